"""The states of a model, cut into spans on which each rate has one form."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import combinations
from typing import Any, NamedTuple

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.polynomials import cancel, coefficients
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import substituted, symbols_in
from derive.engine.algebra.whole_numbers import floor_of, is_whole, tightened

__all__ = ["Axis", "BetweenEnds", "Span"]

_MAX_CUTS = 4  # in a row; a rate that still has pieces keeps them inside its sum or integral


class Span(NamedTuple):
    """The states above `start` and up to `end`, which may be none, and each rate's form there.

    The ends are clamped to the range. `floors` and `ceilings` are the thresholds as they were.
    """

    start: sp.Expr
    end: sp.Expr
    forms: tuple[sp.Expr, ...]
    floors: tuple[sp.Expr, ...] = ()
    ceilings: tuple[sp.Expr, ...] = ()


class BetweenEnds:
    """A stretch that takes its ends from its law."""

    law: Any

    @property
    def start(self) -> sp.Expr:
        return self.law.start

    @property
    def end(self) -> sp.Expr:
        return self.law.end


class _Switch(NamedTuple):
    """`node` is `below` up to a cut and `above` after it. Any one of the `cuts` serves."""

    node: sp.Basic
    cuts: list[sp.Expr]
    below: sp.Basic
    above: sp.Basic


@dataclass(frozen=True)
class Axis:
    """The states from 0 to `capacity`, which may be infinite. `domain` has the parameters."""

    domain: Domain
    state: sp.Symbol
    capacity: sp.Expr
    is_discrete: bool
    #: Only continuous states can leave it out.
    holds_zero: bool = True

    @cached_property
    def with_state(self) -> Domain:
        meaning = "a state" if self.is_discrete else "a level"
        return self.domain.extended(
            replace(self.between(sp.S.Zero, self.capacity), meaning=meaning)
        )

    def between(self, low: sp.Expr, high: sp.Expr) -> Parameter:
        closed = self.holds_zero or low != 0, high != sp.oo
        return Parameter(self.state, low, high, *closed, integer=self.is_discrete)

    @cached_property
    def tight(self) -> Domain:
        """The same domain, with each integer's interval closed."""
        parameters = (tightened(each, self.domain) for each in self.domain)
        return Domain.part(*parameters, assumed=self.domain.assumed)

    def at_most(self, low: sp.Expr, high: sp.Expr) -> bool:
        """Is `low <= high` proved for all parameters?"""
        if sp.oo in (low, high):
            return bool(high == sp.oo)
        return _is_nonnegative(sp.expand(high - low, deep=False), self.tight)

    def ranges(self, span: Span) -> Iterator[Domain]:
        """Domains for the state, each of which holds the whole span."""
        step = 1 if self.is_discrete else 0
        for low in reversed(span.floors):
            for high in (*reversed(span.ceilings), sp.oo):
                state = self.between(low + step, high)
                yield Domain.part(*self.tight, state, assumed=self.domain.assumed)

    def split(self, *rates: sp.Expr) -> list[Span]:
        """In order, from 0 to the capacity."""
        forms = tuple(map(self._without_equalities, rates))
        whole = Span(sp.S.Zero, self.capacity, forms, (sp.S.Zero,), (self.capacity,))
        return self.cut(whole)

    def cut(self, span: Span) -> list[Span]:
        return list(self._split(span, _MAX_CUTS))

    def at(self, rate: sp.Expr, state: sp.Expr) -> sp.Expr:
        """Its value in one state, in one form if the domain settles which."""
        span = Span(state - 1, state, (self._without_equalities(rate),), (state - 1,), (state,))
        return substituted(next(self._split(span, 0)).forms[0], {self.state: state})

    def _without_equalities(self, rate: sp.Expr) -> sp.Expr:
        found = {}
        for each in rate.atoms(sp.Eq, sp.Ne):
            if self.state in symbols_in(each):
                both = sp.And(sp.Le(*each.args), sp.Ge(*each.args))
                holds = both if self.is_discrete else sp.false  # one point has no weight
                found[each] = holds if isinstance(each, sp.Eq) else ~holds
        return rate.xreplace(found)

    def _split(self, span: Span, cuts_left: int) -> Iterator[Span]:
        def choosing(node: sp.Basic, choice: sp.Basic) -> Span:
            return span._replace(forms=tuple(f.xreplace({node: choice}) for f in span.forms))

        switches = list(self._switches(span.forms))
        for node, cuts, below, above in switches:
            if any(self.at_most(high, cut) for high in span.ceilings for cut in cuts):
                yield from self._split(choosing(node, below), cuts_left)
                return
            if any(self.at_most(cut, low) for low in span.floors for cut in cuts):
                yield from self._split(choosing(node, above), cuts_left)
                return
        if not switches or cuts_left == 0:
            yield span
            return
        node, cuts, below, above = switches[0]
        middle, cut = min(((self._clamped(cut, span), cut) for cut in cuts), key=_is_clamped)
        left = choosing(node, below)._replace(end=middle, ceilings=(*span.ceilings, cut))
        right = choosing(node, above)._replace(start=middle, floors=(*span.floors, cut))
        yield from self._split(left, cuts_left - 1)
        yield from self._split(right, cuts_left - 1)

    def _clamped(self, cut: sp.Expr, span: Span) -> sp.Expr:
        inside = cut if self.at_most(span.start, cut) else sp.Max(cut, span.start)
        return inside if self.at_most(cut, span.end) else sp.Min(inside, span.end)

    def _switches(self, forms: tuple[sp.Expr, ...]) -> Iterator[_Switch]:
        """Those whose place can be solved for."""
        for node in sp.postorder_traversal(sp.Tuple(*forms)):
            if node.is_Relational:
                outcomes = (node.func(sp.Integer(sign), 0) for sign in (-1, 0, 1))
                yield from self._switch(node, node.lhs - node.rhs, *outcomes)
            elif isinstance(node, sp.Abs):
                yield from self._switch(node, node.args[0], -node.args[0], None, node.args[0])
            elif isinstance(node, sp.Min | sp.Max):
                for one, other in combinations(node.args, 2):
                    rest = [each for each in node.args if each not in (one, other)]
                    gap = one - other if isinstance(node, sp.Min) else other - one
                    first, second = node.func(one, *rest), node.func(other, *rest)
                    yield from self._switch(node, gap, first, None, second)

    def _switch(
        self,
        node: sp.Basic,
        gap: sp.Expr,
        negative: sp.Basic,
        zero: sp.Basic | None,
        positive: sp.Basic,
    ) -> Iterator[_Switch]:
        """For each sign of `gap`, what `node` is. With no `zero`, either side is right there."""
        line = coefficients(gap, self.state) if self.state in symbols_in(gap) else None
        if line is None or len(line) != 2 or signs(line[0], self.tight) not in ({1}, {-1}):
            return
        is_rising = signs(line[0], self.tight) == {1}
        below, above = (negative, positive) if is_rising else (positive, negative)
        place = cancel(-line[1] / line[0])
        if not self.is_discrete:
            yield _Switch(node, [place], below, above)
        elif is_whole(place, self.domain):
            sides = ((place, below), (place - 1, above))
            yield _Switch(node, [at for at, side in sides if zero in (None, side)], below, above)
        elif floor := floor_of(place):
            yield _Switch(node, [floor[0]], below, above)


def _is_clamped(choice: tuple[sp.Expr, sp.Expr]) -> bool:
    return bool(choice[0] != choice[1])


@lru_cache(maxsize=4096)
def _is_nonnegative(gap: sp.Expr, domain: Domain) -> bool:
    for term in sp.Add.make_args(gap):
        weight, extreme = term.as_coeff_Mul()
        if isinstance(extreme, sp.Min | sp.Max):
            choices = (gap - term + weight * each for each in extreme.args)
            takes_largest = isinstance(extreme, sp.Max) == bool(weight > 0)
            return (any if takes_largest else all)(_is_nonnegative(c, domain) for c in choices)
    if -1 not in signs(gap, domain):
        return True
    return is_whole(gap, domain) and signs(gap + 1, domain) == {1}
