"""Limits that hold on a whole domain, and the removable singularities of a formula.

`sympy.limit` silently picks a sign that it cannot decide. Here every sign that the answer depends
on needs a certificate, and without one there is no answer.
"""

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import sympy as sp
from sympy.core.function import Application

from derive.engine.algebra.cell_signs import by_growth
from derive.engine.algebra.domain import Domain
from derive.engine.algebra.fixed_powers import General, generalized
from derive.engine.algebra.normal_form import (
    Generators,
    irreducible_factors,
    is_zero,
    no_hyperbolics,
    reduced,
)
from derive.engine.algebra.polynomials import (
    TooLargeError,
    as_fraction,
    coefficients,
    factor,
    ordered,
    unknowns,
)
from derive.engine.algebra.relations import has_relations
from derive.engine.algebra.series import DEPTH, NoSeriesError, series
from derive.engine.algebra.signs import in_exponents, signs
from derive.engine.algebra.walks import has_kind, kinds, substituted, symbols_in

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
# A series of these has the same terms on both sides of a point.
_SMOOTH = (sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh)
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
    atoms = expression.atoms(sp.Pow)
    orders = [p.exp.q for p in atoms if p.exp.is_Rational and variable in symbols_in(p)]
    if has_kind(expression, sp.acosh):
        orders.append(2)
    order = min(math.lcm(*orders), _MAX_ROOT)
    powers = dict.fromkeys([1, min(order, 2), order])

    def at_distance(distance: sp.Expr) -> sp.Expr:
        place = sp.sign(point) / distance if point.is_infinite else point + side * distance
        return substituted(expression, {variable: place})

    for power in powers:
        if (value := _by_series(at_distance(_SMALL**power), domain)) is not None:
            return value
    growing = (
        each for each in unknowns(no_hyperbolics(expression)) if variable in symbols_in(each)
    )
    if not any(map(has_relations, growing)):
        for distance in (*(_LARGE**-power for power in powers), sp.exp(-_LARGE)):
            if (value := _by_dominant_terms(at_distance(distance), domain)) is not None:
                return value
    return None


def generic_limit(expression: sp.Expr, locus: "Locus", side: int = 1) -> sp.Expr | None:
    """The finite limit on a locus for almost all values of the other symbols, or None.

    It may be wrong where a further divisor vanishes. `limit` rules that out.
    """
    return _by_series(substituted(expression, {locus.symbol: locus.value + side * _SMALL}), None)


def _by_series(expression: sp.Expr, domain: Domain | None) -> sp.Expr | None:
    try:
        expansion = series(expression, _SMALL, 0, logarithms=True)
    except NoSeriesError:
        return None
    lowest = min(expansion.coefficients, default=0)
    value, growth = _at_depth(expansion.coefficients.get(lowest, sp.S.Zero))
    pivots = [_at_depth(each)[0] for each in expansion.pivots]
    if domain is not None and any(0 in signs(each, domain) for each in pivots):
        return None
    bases = (each for each in expansion.bases if domain is not None or each.is_number)
    if any(signs(each, domain or Domain()) != {1} for each in bases):
        return None
    if lowest < 0 or growth > 0:
        return None if domain is None else _infinity(value, domain)
    if growth < 0:
        return sp.S.Zero
    with suppress(TooLargeError):
        value = reduced(value)
    return value


def _at_depth(coefficient: sp.Expr) -> tuple[sp.Expr, int]:
    """The `c` and `k` for which it is close to `c * DEPTH**k`."""
    if DEPTH not in symbols_in(coefficient):
        return coefficient, 0
    above, below = (coefficients(each, DEPTH) or [each] for each in as_fraction(coefficient))
    return above[0] / below[0], len(above) - len(below)


def _infinity(coefficient: sp.Expr, domain: Domain) -> sp.Expr | None:
    found = signs(coefficient, domain)
    return min(found) * sp.oo if found in ({1}, {-1}) else None


def _by_dominant_terms(expression: sp.Expr, domain: Domain) -> sp.Expr | None:
    """The limit of a ratio of sums of `p(v) exp(a v)` as `v` grows."""
    if any(signs(base, domain) != {1} for base in in_exponents(expression)):
        return None
    try:
        generators = Generators(expression)
        parts = [generators.terms(part) for part in generators.fraction(expression)]
        above, below = (by_growth(terms, _LARGE) for terms in parts)
    except (ZeroDivisionError, TooLargeError):
        return None
    if above is None or below is None or (rate := _dominant(below, below, domain)) is None:
        return None
    pivot = below[rate][0]
    if 0 in signs(pivot, domain):
        return None
    if _dominant([rate], above, domain) is not None:
        top = above.get(rate, [])
        if len(top) <= len(below[rate]):
            return reduced(top[0] / pivot) if len(top) == len(below[rate]) else sp.S.Zero
        return _infinity(top[0] * pivot, domain)
    if (fastest := _dominant(above, [*above, rate], domain)) is not None:
        return _infinity(above[fastest][0] * pivot, domain)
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

    def put_into(self, expression: sp.Expr) -> sp.Expr:
        """Plainly, with no care for zero over zero."""
        return substituted(expression, {self.symbol: self.value})


def loci(expression: sp.Expr, domain: Domain) -> list[Locus]:
    """Where a product of polynomials and logarithms may vanish, solved for a parameter."""
    # A real parameter can approach the locus; the last one may depend on the others.
    preferred = sorted(domain, key=lambda each: (each.integer, -domain.parameters.index(each)))
    found = []
    for part in irreducible_factors(expression):
        if part.is_Pow and part.exp.is_positive:
            found += loci(part.base, domain)
        elif has_kind(part, sp.log) and isinstance(joined := sp.logcombine(part), sp.log):
            found += loci(joined.args[0] - 1, domain)  # log(a) - log(b) vanishes where a = b
        else:
            for parameter in preferred:
                match coefficients(part, parameter.symbol):
                    case [slope, offset]:
                        found.append(Locus(parameter.symbol, factor(-offset / slope)))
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
    if any(each is sp.Piecewise or hasattr(each, "definition") for each in kinds(expression)):
        return ()  # its cases, and the formulas that it calls, look after their own
    found = []
    for locus in at_any_degree(_zero_divisors, expression, domain):
        if 0 in signs(locus.gap, domain):
            value = _limit_from_inside(expression, locus, domain)
            if value is not None:
                found.append(Singularity(locus, value))
    return tuple(found)


def _limit_from_inside(expression: sp.Expr, locus: Locus, domain: Domain) -> sp.Expr | None:
    """The sides can differ by a root of what vanishes there, as in `sqrt(x**2 + x**4)/x`, or by a
    function with a corner or a branch point, as in `abs(x)/x` and `acos(1 - x**2)/x`."""
    powers = [x for x in expression.atoms(sp.Pow) if locus.symbol in symbols_in(x)]
    if any(each.base == 0 for each in powers):  # its value need not be its limit
        return None
    calls = (x for x in expression.atoms(Application) if locus.symbol in symbols_in(x))
    is_smooth = all(isinstance(each, _SMOOTH) for each in calls) and not any(
        not x.exp.is_Integer and is_zero(locus.put_into(x.base)) for x in powers
    )
    if is_smooth:
        return generic_limit(expression, locus)
    own = domain[locus.symbol]
    sides = [side for side, end in ((1, own.upper), (-1, own.lower)) if end != locus.value]
    values = [generic_limit(expression, locus, side) for side in sides or [1]]
    first, last = values[0], values[-1]
    return None if first is None or last is None or not is_zero(first - last) else first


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
    divisors = (each.base for each in ordered(rational.atoms(sp.Pow)) if each.exp.is_negative)
    for part in (part for each in divisors for part in irreducible_factors(each)):
        exponents = list(generators.terms(part))
        vanishing = [z - exponents[0] for z in exponents[1:]] or [part]
        for locus in (locus for each in vanishing for locus in loci(each, domain)):
            if locus.symbol in domain.symbols and is_zero(locus.put_into(generators.restore(part))):
                yield locus
