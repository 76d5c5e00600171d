"""Limits that hold on a whole domain, and the removable singularities of a formula.

`sympy.limit` silently picks a sign that it cannot decide. Here every sign that the answer depends
on needs a certificate, and without one there is no answer.
"""

from dataclasses import dataclass
from functools import cache

import sympy as sp

from derive.domain import Domain
from derive.prove.generators import Generators, as_fraction, is_zero, ordered, reduced
from derive.prove.series import NoSeriesError, series
from derive.prove.sign import by_growth, in_exponents, signs

__all__ = ["Locus", "Singularity", "limit", "loci", "singularities"]

_SMALL = sp.Symbol("small.", positive=True)
_LARGE = sp.Symbol("large.", positive=True)


def limit(
    expression: sp.Expr, variable: sp.Symbol, point: sp.Expr, domain: Domain, side: int = 1
) -> sp.Expr | None:
    """The finite limit for every value of the other symbols in `domain`, or None.

    A finite point is approached from above for `side=1` and from below for `side=-1`.
    """
    if point.is_infinite:
        direction = sp.sign(point)
        approaches = [direction / _SMALL, direction / _SMALL**2]
        unbounded = [direction * _LARGE, direction * sp.exp(_LARGE)]
    else:
        approaches = [point + side * _SMALL, point + side * _SMALL**2]
        unbounded = [point + side / _LARGE, point + side * sp.exp(-_LARGE)]
    for approach in approaches:
        value = _by_series(expression.subs(variable, approach), domain)
        if value is not None:
            return value
    for approach in unbounded:
        value = _by_dominant_terms(expression.subs(variable, approach), domain)
        if value is not None:
            return value
    return None


def _by_series(expression: sp.Expr, domain: Domain | None) -> sp.Expr | None:
    try:
        expansion = series(expression, _SMALL, 0)
    except NoSeriesError:
        return None
    if min(expansion.coefficients, default=0) < 0:
        return None
    if domain is not None and (
        any(0 in signs(pivot, domain) for pivot in expansion.pivots)
        or any(signs(base, domain) != {1} for base in expansion.bases)
    ):
        return None
    return reduced(expansion.coefficients.get(0, sp.S.Zero))


def _by_dominant_terms(expression: sp.Expr, domain: Domain) -> sp.Expr | None:
    """The limit of a ratio of sums of `p(v) exp(a v)` as `v` grows."""
    generators = Generators(expression)
    numerator, denominator = as_fraction(generators.rational(expression))
    if any(not base.is_number and signs(base, domain) != {1} for base in in_exponents(expression)):
        return None
    above = by_growth(generators.terms(numerator), _LARGE)
    below = by_growth(generators.terms(denominator), _LARGE)
    if above is None or below is None:
        return None
    for rate in ordered(below):
        others = [other for other in (*above, *below) if other != rate]
        if all(signs(rate - other, domain) == {1} for other in others):
            ratio = above.get(rate, sp.S.Zero) / below[rate]
            pivot = sp.Poly(below[rate], _LARGE).LC()
            if 0 not in signs(pivot, domain):
                return _by_series(ratio.subs(_LARGE, 1 / _SMALL), domain)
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
    for factor, _ in sp.factor_list(as_fraction(expression)[0])[1]:
        if isinstance(factor, sp.log):
            found += loci(factor.args[0] - 1, domain)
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
    generators = Generators(expression)
    rational = generators.rational(expression)
    divisors = [node.base for node in ordered(rational.atoms(sp.Pow)) if node.exp.is_negative]
    candidates: dict[Locus, None] = {}
    for divisor in divisors:
        for factor, _ in sp.factor_list(as_fraction(divisor)[0])[1]:
            exponents = list(generators.terms(factor))
            vanishing = [z - exponents[0] for z in exponents[1:]] or [factor]
            for locus in (locus for each in vanishing for locus in loci(each, domain)):
                if locus.symbol in domain.symbols and _vanishes(generators.restore(factor), locus):
                    candidates[locus] = None
    found = []
    for locus in candidates:
        if 0 in signs(locus.gap, domain):
            value = _by_series(expression.subs(locus.symbol, locus.value + _SMALL), None)
            if value is not None:
                found.append(Singularity(locus, value))
    return tuple(found)


def _vanishes(expression: sp.Expr, locus: Locus) -> bool:
    return is_zero(expression.subs(locus.symbol, locus.value))
