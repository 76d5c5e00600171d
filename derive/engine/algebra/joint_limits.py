"""Whether a value on a locus is the limit from every direction.

`x*y/(x**2 + y**2)` is 0 on `x = 0`, and the substitution hides that it has no limit at the origin.
So each place on a locus where a further divisor vanishes, a meeting, needs an argument of its own.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import sympy as sp

from derive.engine.algebra.cuts import Case, cut, zeros_of
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.limit_rules import limit_by_parts
from derive.engine.algebra.limits import Locus, generic_limit
from derive.engine.algebra.normal_form import Generators, irreducible_factors, is_zero
from derive.engine.algebra.polynomials import coefficients, ordered, unknowns
from derive.engine.algebra.relations import needs_of
from derive.engine.algebra.series import NoSeriesError, series
from derive.engine.algebra.signs import signs
from derive.engine.algebra.values_on_loci import NoValueError, value_on, written_value
from derive.engine.algebra.walks import is_exact, substituted, symbols_in
from derive.engine.functions import function_of

__all__ = ["joint_value"]

_MAX_CUTS = 4
_NEAR = sp.Symbol("near.", positive=True)
_SHARE = Parameter(sp.Symbol("share.", nonnegative=True), 0, 1, True, True)

HasValues = Callable[[sp.Expr, Domain], bool]
"""Is an expression proved to have a value, or a limit, everywhere on a domain?"""


def joint_value(expression: sp.Expr, domain: Domain, case: Case, has_values: HasValues) -> sp.Expr:
    """The expression on one case of a cut of `domain`, right at each point; or `NoValueError`."""
    if case.locus is None:
        return expression
    face = _Face(domain, case.locus, case.domain, case.sides, has_values)
    if not face.is_defined(expression):
        if (value := face.where_an_interval_closes(expression)) is not None:
            return value
        if not face.has_limits(expression):
            raise NoValueError(case.locus)
    return case.restrict(expression)


def _divisors(expression: sp.Expr, domain: Domain, roots: bool = False) -> Iterator[sp.Expr]:
    """What must not be zero for it to have a value; with `roots`, for it to be analytic."""
    for node in ordered(expression.atoms(sp.Pow, sp.Function)):
        if node.is_Pow:
            if (roots and not node.exp.is_Integer) or -1 in signs(node.exp, domain):
                yield node.base
        elif function := function_of(node):
            yield from (each for each, kind in needs_of(node) if roots or kind != "nonnegative")
            if roots and function.name in ("abs", "cbrt"):
                yield node.args[0]


@dataclass(frozen=True)
class _Face:
    """A locus in `domain`, with the `rest` of the parameters and the sides that lead to it."""

    domain: Domain
    locus: Locus
    rest: Domain
    sides: tuple[int, ...]
    has_values: HasValues

    def is_defined(self, node: sp.Expr) -> bool:
        """As it is written, at every point."""
        values = (
            written_value(each, self.locus, self.rest) for each in _divisors(node, self.domain)
        )
        return all(each is not None and 0 not in signs(each, self.rest) for each in values)

    def where_an_interval_closes(self, node: sp.Expr) -> sp.Expr | None:
        """The limit within the domain, if the locus leaves a later parameter just one value."""
        for each in self.domain:
            width = each.upper - each.lower
            if self.locus.symbol in each.depends_on and is_zero(self.locus.put_into(width)):
                inside = substituted(node, {each.symbol: each.lower + _SHARE.symbol * width})
                rest = self.rest.without(each.symbol, self.locus.put_into(each.lower))
                near = [self._moved(inside, side * _NEAR) for side in self.sides]
                if (value := _shared_limit(near, rest)) is not None:
                    return value
        return None

    def has_limits(self, node: sp.Expr) -> bool:
        """At each point where it has no value as written."""
        if self.is_defined(node):
            return True
        if self.locus.symbol not in symbols_in(node):
            return self.has_values(node, self.rest)
        return self._as_a_whole(node) or self._by_parts(node)

    def _moved(self, node: sp.Expr, step: sp.Expr) -> sp.Expr:
        return substituted(node, {self.locus.symbol: self.locus.value + step})

    def _as_a_whole(self, node: sp.Expr) -> bool:
        """A limit whose pivots are not zero is uniform nearby. Where one is, there is a meeting."""
        try:
            value = value_on(node, self.locus, self.rest, self.sides)
        except NoValueError:
            return False
        pivots = [x for x in _divisors(node, self.domain) if self.locus.symbol not in symbols_in(x)]
        symbol, point = self.locus.symbol, self.locus.value
        if any(limit_by_parts(node, symbol, point, self.rest, s) is None for s in self.sides):
            try:
                found = series(self._moved(node, self.sides[0] * _NEAR**2), _NEAR, 0)
            except NoSeriesError:
                return False
            pivots += [*found.pivots, *found.bases]
        return all(self._at_meetings(node, value, each, self.rest, _MAX_CUTS) for each in pivots)

    def _at_meetings(
        self, node: sp.Expr, value: sp.Expr, pivot: sp.Expr, part: Domain, cuts: int
    ) -> bool:
        if 0 not in signs(pivot, part):
            return True
        if not cuts or (cases := cut(part, zeros_of(pivot, part))) is None:
            return self.has_values(1 / pivot, part)
        return all(
            self._at_meetings(node, value, pivot, each.domain, cuts - 1)
            if each.locus is None
            else self._is_analytic(node, each.locus, each.domain)
            or self._along_rays(node, value, each.locus, each)
            for each in cases
        )

    def _is_analytic(self, node: sp.Expr, other: Locus, rest: Domain) -> bool:
        """A fraction of analytic functions is, if each simple factor of its divisor divides out."""

        def is_apart(part: sp.Expr) -> bool:
            there = written_value(part, self.locus, self.rest)
            there = None if there is None else written_value(there, other, rest)
            return there is not None and 0 not in signs(there, rest)

        def divides_out(part: sp.Expr) -> bool:
            if is_apart(part):
                return True
            if (simpler := _with_the_same_zeros(part)) is not None:
                return all(map(divides_out, irreducible_factors(simpler)))
            for symbol in ordered(symbols_in(part)):
                match coefficients(part, symbol):
                    case [slope, offset] if is_apart(slope):
                        return generic_limit(node, Locus(symbol, -offset / slope)) is not None
            return False

        inner = (x for atom in unknowns(node) for x in _divisors(atom, self.domain, roots=True))
        if not all(map(is_apart, inner)):
            return False
        generators = Generators(node)
        divisors = irreducible_factors(generators.fraction(node)[1])
        return all(divides_out(generators.restore(each)) for each in divisors)

    def _along_rays(self, node: sp.Expr, value: sp.Expr, other: Locus, meeting: Case) -> bool:
        """It has one limit along all the rays to the meeting, uniformly in their slope."""
        is_tied = bool(self.domain[other.symbol].depends_on)  # it may have more room off the locus
        steps = [(_NEAR, _SHARE.symbol * _NEAR), (_SHARE.symbol * _NEAR, _NEAR)]
        rays = [
            substituted(self._moved(node, a * u), {other.symbol: other.value + b * v})
            for a, b, (u, v) in product(self.sides, (-1, 1) if is_tied else meeting.sides, steps)
        ]
        found = _shared_limit(rays, meeting.domain)
        try:
            return found is not None and is_zero(found - meeting.restrict(value))
        except NoValueError:
            return False

    def _by_parts(self, node: sp.Expr) -> bool:
        parts = list(node.args)
        if node.is_Add or node.is_Mul:
            steady, moving = node.as_independent(self.locus.symbol, as_Add=node.is_Add)
            parts = parts if moving == node else [steady, moving]
        elif node.is_Pow and not (node.exp.is_Rational and node.exp > 0):
            parts = [node.exp * sp.log(node.base)]
        elif not (node.is_Pow or (function_of(node) and not needs_of(node))):
            return False
        return all(map(self.has_limits, parts))


def _shared_limit(forms: list[sp.Expr], rest: Domain) -> sp.Expr | None:
    """The one finite limit that they all have as `_NEAR` tends to 0, whatever `_SHARE` is."""
    domain, found = Domain.part(*rest, _SHARE, assumed=rest.assumed), None
    for each in forms:
        value = limit_by_parts(each, _NEAR, sp.S.Zero, domain, 1)
        if value is None or not is_exact(value) or _SHARE.symbol in symbols_in(value):
            return None
        if found is not None and not is_zero(found - value):
            return None
        found = value
    return found


def _with_the_same_zeros(part: sp.Expr) -> sp.Expr | None:
    """`a - b` for `exp(a) - exp(b)` and for `log(a) - log(b)`: the ratio is analytic and not 0."""
    if isinstance(joined := sp.logcombine(part), sp.log):
        return joined.args[0] - 1
    generators = Generators(part)
    match [*generators.terms(generators.fraction(part)[0]).items()]:
        case [(a, c), (b, d)] if c.is_Rational and c + d == 0:
            return a - b
    return None
