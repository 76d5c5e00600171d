"""Limits that hold on a whole domain, and the removable singularities of a formula.

`sympy.limit` silently picks a sign that it cannot decide. Here every sign that the answer depends
on needs a certificate, and without one there is no answer.
"""

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cache

import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.fixed_powers import General, generalized
from derive.engine.algebra.normal_form import (
    Generators,
    as_fraction,
    irreducible_factors,
    is_zero,
    ordered,
    reduced,
)
from derive.engine.algebra.series import NoSeriesError, series
from derive.engine.algebra.signs import by_growth, in_exponents, signs

__all__ = [
    "Locus",
    "Singularity",
    "at_any_degree",
    "extended_limit",
    "generic_limit",
    "limit",
    "loci",
    "singularities",
]

_MAX_FACTORED = 64  # the degree beyond which factoring is slow
_MAX_ROOT = 12
_SMALL = sp.Symbol("small.", positive=True)
_LARGE = sp.Symbol("large.", positive=True)


def limit(
    expression: sp.Expr, variable: sp.Symbol, point: sp.Expr, domain: Domain, side: int = 1
) -> sp.Expr | None:
    """The finite limit for every value of the other symbols in `domain`, or None.

    A finite point is approached from above for `side=1` and from below for `side=-1`.
    """
    value = extended_limit(expression, variable, point, domain, side)
    return None if value in (sp.oo, -sp.oo) else value


def extended_limit(
    expression: sp.Expr, variable: sp.Symbol, point: sp.Expr, domain: Domain, side: int = 1
) -> sp.Expr | None:
    """As `limit`, but it may be infinite."""
    orders = [each.exp.q for each in expression.atoms(sp.Pow) if each.exp.is_Rational]
    powers = dict.fromkeys([1, 2, min(math.lcm(*orders), _MAX_ROOT)])

    def at_distance(distance: sp.Expr) -> sp.Expr:
        place = sp.sign(point) / distance if point.is_infinite else point + side * distance
        return expression.subs(variable, place)

    for power in powers:
        if (value := _by_series(at_distance(_SMALL**power), domain)) is not None:
            return value
    for distance in (*(_LARGE**-power for power in powers), sp.exp(-_LARGE)):
        if (value := _by_dominant_terms(at_distance(distance), domain)) is not None:
            return value
    return None


def generic_limit(expression: sp.Expr, locus: "Locus", side: int = 1) -> sp.Expr | None:
    """The finite limit on a locus for almost all values of the other symbols, or None."""
    return _by_series(expression.subs(locus.symbol, locus.value + side * _SMALL), None)


def _by_series(expression: sp.Expr, domain: Domain | None) -> sp.Expr | None:
    try:
        expansion = series(expression, _SMALL, 0)
    except NoSeriesError:
        return None
    if domain is not None and (
        any(0 in signs(pivot, domain) for pivot in expansion.pivots)
        or any(signs(base, domain) != {1} for base in expansion.bases)
    ):
        return None
    if (lowest := min(expansion.coefficients, default=0)) < 0:
        return None if domain is None else _infinity(expansion.coefficients[lowest], domain)
    return reduced(expansion.coefficients.get(0, sp.S.Zero))


def _infinity(coefficient: sp.Expr, domain: Domain) -> sp.Expr | None:
    found = signs(coefficient, domain)
    return min(found) * sp.oo if found in ({1}, {-1}) else None


def _by_dominant_terms(expression: sp.Expr, domain: Domain) -> sp.Expr | None:
    """The limit of a ratio of sums of `p(v) exp(a v)` as `v` grows."""
    if any(signs(base, domain) != {1} for base in in_exponents(expression)):
        return None
    generators = Generators(expression)
    numerator, denominator = as_fraction(generators.rational(expression))
    above = by_growth(generators.terms(numerator), _LARGE)
    below = by_growth(generators.terms(denominator), _LARGE)
    if above is None or below is None or (rate := _dominant(below, below, domain)) is None:
        return None
    pivot = sp.Poly(below[rate], _LARGE).LC()
    if 0 in signs(pivot, domain):
        return None
    if _dominant([rate], above, domain) is not None:
        ratio = above.get(rate, sp.S.Zero) / below[rate]
        return _by_series(ratio.subs(_LARGE, 1 / _SMALL), domain)
    if (top := _dominant(above, [*above, rate], domain)) is not None:
        return _infinity(sp.Poly(above[top], _LARGE).LC() * pivot, domain)
    return None


def _dominant(
    rates: Collection[sp.Expr], others: Collection[sp.Expr], domain: Domain
) -> sp.Expr | None:
    for rate in ordered(rates):
        if all(signs(rate - other, domain) == {1} for other in others if other != rate):
            return rate
    return None


@dataclass(frozen=True)
class Locus:
    """The set `symbol == value`, such as `rho == 1` or `b == a`."""

    symbol: sp.Symbol
    value: sp.Expr

    @property
    def gap(self) -> sp.Expr:
        return self.symbol - self.value


def loci(expression: sp.Expr, domain: Domain) -> list[Locus]:
    """Where a product of polynomials and logarithms may vanish, solved for a parameter."""
    found = []
    for factor in irreducible_factors(expression):
        if factor.is_Pow and factor.exp.is_positive:
            found += loci(factor.base, domain)
            continue
        if isinstance(factor, sp.log):
            found += loci(factor.args[0] - 1, domain)
            continue
        if factor.has(sp.log) and isinstance(joined := sp.logcombine(factor), sp.log):
            found += loci(joined.args[0] - 1, domain)  # log(a) - log(b) vanishes where a = b
            continue
        # A real parameter can approach the locus; the last one may depend on the others.
        for parameter in reversed(sorted(domain, key=lambda each: not each.integer)):  # noqa: C413
            polynomial = factor.as_poly(parameter.symbol)
            if polynomial is not None and polynomial.degree() == 1:
                slope, offset = polynomial.all_coeffs()
                found.append(Locus(parameter.symbol, sp.factor(-offset / slope)))
                break
    return list(dict.fromkeys(found))


@dataclass(frozen=True)
class Singularity:
    """A locus in the domain where the formula reads 0/0, and its limit there."""

    locus: Locus
    value: sp.Expr


@cache
def singularities(expression: sp.Expr, domain: Domain) -> tuple[Singularity, ...]:
    """The removable singularities. A limit may itself have some, where two loci meet."""
    if expression.has(sp.Piecewise) or any(
        hasattr(type(each), "definition") for each in expression.atoms(sp.Function)
    ):
        return ()  # its cases, and the formulas that it calls, look after their own
    found = []
    for locus in at_any_degree(_zero_divisors, expression, domain):
        if 0 in signs(locus.gap, domain):
            value = generic_limit(expression, locus)
            if value is not None:
                found.append(Singularity(locus, value))
    return tuple(found)


def at_any_degree(
    find: Callable[[sp.Expr, Domain], Iterable[Locus]], expression: sp.Expr, domain: Domain
) -> list[Locus]:
    """The distinct loci that `find` gives, with any power that is too high to factor left open."""
    general = generalized(expression, domain, _MAX_FACTORED) or General(expression, domain, {})
    found = find(general.expression, general.domain)
    own = (each for each in found if each.symbol not in general.counts)
    return list(dict.fromkeys(Locus(x.symbol, x.value.xreplace(general.counts)) for x in own))


def _zero_divisors(expression: sp.Expr, domain: Domain) -> Iterator[Locus]:
    generators = Generators(expression)
    rational = generators.rational(expression)
    for power in ordered(rational.atoms(sp.Pow)):
        for factor in irreducible_factors(power.base) if power.exp.is_negative else ():
            exponents = list(generators.terms(factor))
            vanishing = [z - exponents[0] for z in exponents[1:]] or [factor]
            for locus in (locus for each in vanishing for locus in loci(each, domain)):
                if locus.symbol in domain.symbols and _vanishes(generators.restore(factor), locus):
                    yield locus


def _vanishes(expression: sp.Expr, locus: Locus) -> bool:
    return is_zero(expression.subs(locus.symbol, locus.value))
