"""A statement about a limit, put in terms of a positive distance that tends to zero.

It is about each fixed choice of the other parameters that stays in the domain as the variable
nears its point. So a bound that moves with the variable is a hypothesis, to hold from some time on.
"""

from collections.abc import Callable, Iterator, Set
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits
from sympy.core.function import AppliedUndef

from derive.engine.algebra.domain import ALLOWED_SIGNS, Domain, Parameter
from derive.engine.algebra.limit_rules import eventual_sign, limit_by_parts
from derive.engine.algebra.normal_form import is_zero
from derive.engine.algebra.polynomials import ordered
from derive.engine.algebra.relations import needs_of, with_abs
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import (
    has_kind,
    is_real_and_exact,
    outermost,
    substituted,
    symbols_in,
    totals_in,
)
from derive.engine.algebra.whole_numbers import is_whole, without_negative_base
from derive.engine.functions import Need
from derive.engine.prove.assertion import Approach, Assertion, is_endless, with_parameters
from derive.engine.prove.convergence import converges
from derive.engine.prove.discharge import USUAL_DEPTH, is_met, obligations_in
from derive.engine.prove.obligations import Obligation, obligations_of
from derive.engine.prove.pieces import first_comparison, is_nonzero, is_positive, outside_binders
from derive.engine.prove.roundings import is_rounded, rounded_limit, rounded_sign
from derive.engine.prove.singular_points import is_regular
from derive.engine.prove.totals import closed

__all__ = ["DISTANCE", "Near", "Side", "common_value", "near", "put_in"]

#: The dot keeps it apart from users' names.
DISTANCE = sp.Symbol("distance.", positive=True)
_ALLOWED: dict[str, Set[int]] = {**ALLOWED_SIGNS, "divisor": ALLOWED_SIGNS["nonzero"]}
_COUNT = sp.Symbol("count.", positive=True, integer=True)


@dataclass(frozen=True)
class Side:
    """From above for a `sign` of 1. It is taken only where its `hypotheses` hold near the point."""

    sign: int
    left: sp.Expr
    hypotheses: tuple[Need, ...]
    obligations: tuple[Obligation, ...]

    def changed(self, change: Callable[[sp.Expr], sp.Expr]) -> "Side":
        return Side(
            self.sign,
            change(self.left),
            tuple(Need(change(each.expression), each.kind) for each in self.hypotheses),
            tuple(each.about(change(each.expression)) for each in self.obligations),
        )


@dataclass(frozen=True)
class Near:
    """`domain` has the other parameters, and perhaps more points than the hypotheses allow."""

    sides: tuple[Side, ...]
    right: sp.Expr
    domain: Domain
    #: Does the variable run through the integers?
    is_discrete: bool

    def sign(self, expression: sp.Expr) -> int | None:
        """The one sign that it has near the point, wherever the other parameters are."""
        return _sign_near(expression, self.domain, self.is_discrete)

    def limit(self, expression: sp.Expr) -> sp.Expr | None:
        """Finite or not, wherever the other parameters are."""
        return common_value(self.limits(expression))

    def limits(self, expression: sp.Expr) -> list[sp.Expr | None]:
        """One for each parity of its powers of negative numbers."""
        return _limits(expression, self.domain, self.is_discrete)

    def holds(self, need: Need | Obligation) -> bool | None:
        """Near the point; None if that is not known, or depends on the other parameters."""
        sign = self.sign(need.expression) if need.kind in _ALLOWED else None
        return None if sign is None else sign in _ALLOWED[need.kind]

    def meets(self, obligation: Obligation, depth: int) -> bool:
        if obligation.domain is not None:  # already tried on its own domain
            return False
        is_moving = DISTANCE in symbols_in(obligation.expression)
        if is_moving and (answer := self.holds(obligation)) is not None:
            return answer
        return is_met(obligation, _with_distance(self.domain), depth)

    def decided(self) -> "Near":
        """With the right piece wherever the same one applies throughout, near the point."""

        def chosen(expression: sp.Expr) -> sp.Expr:
            if not has_kind(expression, sp.Piecewise) or has_kind(expression, ExprWithLimits):
                return expression
            for each in ordered(expression.atoms(sp.Rel)):
                if (sign := self.sign(each.lhs - each.rhs)) is not None:
                    expression = expression.xreplace({each: each.func(sign, 0)})
            return expression

        sides = tuple(side.changed(chosen) for side in self.sides)
        return replace(self, sides=sides, right=chosen(self.right))

    def is_excluded(self, side: Side) -> bool:
        return any(self.holds(each) is False for each in side.hypotheses)


@lru_cache(maxsize=256)
def _near(claim: Assertion, approach: Approach, obligations: tuple[Obligation, ...]) -> Near:
    variable, point, signs_of_sides = approach
    whole = claim.whole_domain
    hypotheses = list(_hypotheses(whole, approach))
    pending = [each for each in obligations if not _is_met_throughout(each, whole, variable)]
    pending = [x.about(closed(x.expression, whole)) if _is_sign(x) else x for x in pending]
    left, sides = _with_series(closed(claim.left, whole), approach, whole), []
    for sign in signs_of_sides:
        place = sp.sign(point) / DISTANCE if point.is_infinite else point + sign * DISTANCE
        side = Side(sign, left, tuple(hypotheses), tuple(pending))
        sides.append(side.changed(partial(put_in, variable, place)))
    is_discrete = whole[variable].integer and bool(point.is_infinite)
    found = Near(tuple(sides), closed(claim.right, whole), _others(whole, approach), is_discrete)
    if variable in claim.domain.symbols or not claim.written:
        return found
    inside = [each for each in sides if not _is_meaningless(found, each)]
    return replace(found, sides=tuple(inside or sides))


def _with_series(left: sp.Expr, approach: Approach, domain: Domain) -> sp.Expr:
    """Its limit, if only partial sums of convergent series move and it is continuous in those.

    That is settled before the series are put in, since `n*(series - partial)` would then cancel.
    """
    variable, point, _ = approach
    if point is not sp.oo or not has_kind(left, sp.Sum) or has_kind(left, sp.Piecewise):
        return left
    names, series = {}, {}
    for each in totals_in(left):
        body, index, first, last = outermost(each)
        if isinstance(each, sp.Sum) and (last - variable).is_Integer:
            names[each] = sp.Dummy(real=True)
            series[names[each]] = sp.Sum(body, (index, first, sp.oo))
    frame = left.xreplace(names)
    if is_rounded(frame) or variable in symbols_in(sp.Tuple(frame, *series.values())):
        return left
    moving = (x for x in outside_binders(frame) if not symbols_in(x).isdisjoint(series))
    needs = [need for each in moving for need in needs_of(each)]
    is_continuous = all(converges(each, domain, 1) for each in series.values()) and all(
        is_nonzero(closed(each.xreplace(series), domain), domain, 1) for each, _ in needs
    )
    end = frame.xreplace(series)
    return closed(end, domain) if is_continuous and is_regular(end, domain, thin=False) else left


def near(claim: Assertion) -> Near:
    """A variable that the user gave no interval is not taken from a side without meaning."""
    assert claim.approach is not None
    return _near(claim, claim.approach, tuple(obligations_in(claim)))


def put_in(symbol: sp.Symbol, value: sp.Expr, expression: sp.Expr) -> sp.Expr:
    return substituted(with_abs(expression), {symbol: value})


def _is_sign(obligation: Obligation) -> bool:
    return obligation.domain is None and obligation.kind in _ALLOWED


def _is_met_throughout(obligation: Obligation, domain: Domain, variable: sp.Symbol) -> bool:
    """It is not worth a search if it can be settled near the point."""
    expression = obligation.expression
    if _is_sign(obligation):
        expression = closed(expression, domain)
    is_opaque = has_kind(expression, AppliedUndef, ExprWithLimits) or obligation.domain is not None
    if is_opaque or variable not in symbols_in(expression):
        return is_met(obligation, domain, USUAL_DEPTH if is_opaque else 0)
    if has_kind(expression, sp.Piecewise) or is_rounded(expression):
        return False
    return signs(expression, domain) <= _ALLOWED.get(obligation.kind, set())


def _is_meaningless(found: Near, side: Side) -> bool:
    signed = (each for each in side.obligations if each.kind in ("positive", "nonnegative"))
    moving = (each for each in signed if DISTANCE in symbols_in(each.expression))
    return any(each.domain is None and found.sign(each.expression) == -1 for each in moving)


def _hypotheses(domain: Domain, approach: Approach) -> Iterator[Need]:
    """Whatever the domain asks that involves the variable."""
    variable, point, _ = approach
    for each in domain:
        if each.symbol == variable and point.is_infinite:
            continue
        for end, is_closed, gap in (
            (each.lower, each.lower_closed, each.symbol - each.lower),
            (each.upper, each.upper_closed, each.upper - each.symbol),
        ):
            if not end.is_infinite and variable in symbols_in(gap):
                yield Need(gap, "nonnegative" if is_closed else "positive")
    yield from (each for each in domain.assumed if variable in symbols_in(each.expression))


def _others(domain: Domain, approach: Approach) -> Domain:
    """A bound that moves is replaced by its limit, closed, or by none."""
    variable, point, sides = approach
    others: list[Parameter] = []
    for each in domain:
        if each.symbol == variable:
            continue
        ends: dict[str, Any] = {}
        for name, far in (("lower", -sp.oo), ("upper", sp.oo)):
            if variable in symbols_in(end := getattr(each, name)):
                earlier = Domain.part(*others)
                value = limit_by_parts(with_abs(end), variable, point, earlier, sides[0])
                is_finite = value is not None and not is_endless(value)
                ends |= {name: value if is_finite else far, f"{name}_closed": is_finite}
        others.append(replace(each, **ends))
    fixed = (each for each in domain.assumed if variable not in symbols_in(each.expression))
    return Domain.part(*others, assumed=fixed)


def _with_distance(domain: Domain) -> Domain:
    return with_parameters(domain, *domain, Parameter(DISTANCE, 0))


@lru_cache(maxsize=4096)
def _sign_near(expression: sp.Expr, domain: Domain, is_discrete: bool) -> int | None:
    forms = _regular_forms(expression, domain, is_discrete)
    found = {_sign_of_regular(each, domain) for each in forms or []}
    return found.pop() if len(found) == 1 else None


def _sign_of_regular(expression: sp.Expr, domain: Domain) -> int | None:
    if is_rounded(expression):
        return 0 if is_zero(expression) else rounded_sign(expression, DISTANCE, domain)
    if len(everywhere := signs(expression, _with_distance(domain))) == 1:
        return min(everywhere)
    if DISTANCE in symbols_in(expression):
        return eventual_sign(expression, DISTANCE, sp.S.Zero, domain, 1)
    return next((sign for sign in (1, -1) if is_positive(sign * expression, domain, 1)), None)


@lru_cache(maxsize=4096)
def _limits(expression: sp.Expr, domain: Domain, is_discrete: bool) -> list[sp.Expr | None]:
    return [
        rounded_limit(each, DISTANCE, domain)
        if is_rounded(each)
        else limit_by_parts(each, DISTANCE, sp.S.Zero, domain, 1)
        for each in _regular_forms(expression, domain, is_discrete) or []
    ]


def common_value(values: list[sp.Expr | None]) -> sp.Expr | None:
    """The one limit that all of these are, if they are."""
    known = [each for each in values if each is not None]
    if not known or len(known) < len(values):
        return None
    first, *others = known
    return first if all(each == first or is_zero(each - first) for each in others) else None


def _regular_forms(expression: sp.Expr, domain: Domain, is_discrete: bool) -> list[sp.Expr] | None:
    """What it is near the point, for each parity. None unless no base or divisor is zero there.

    The rules for limits see only these forms, so they have no side condition to forget.
    """
    while (comparison := first_comparison(expression)) is not None:
        sign = _sign_near(comparison.lhs - comparison.rhs, domain, is_discrete)
        if sign is None:
            return None
        expression = expression.xreplace({comparison: comparison.func(sign, 0)})
    expression, beside = with_abs(expression), _with_distance(domain)
    if not is_real_and_exact(expression):
        return None

    def is_integer(exponent: sp.Expr) -> bool:
        counted = substituted(exponent, {DISTANCE: 1 / _COUNT}) if is_discrete else exponent
        return is_whole(counted, domain)

    if variants := without_negative_base(expression, beside, is_integer):
        forms = [_regular_forms(each, domain, is_discrete) for each in variants]
        return None if None in forms else [each for group in forms for each in group or []]
    for each in _watched(expression, beside):
        sign = _sign_near(each.expression, domain, is_discrete)
        if sign not in _ALLOWED[each.kind] and (sign is not None or not is_met(each, beside, 1)):
            return None
    return [expression]


def _watched(expression: sp.Expr, domain: Domain) -> Iterator[Obligation]:
    """Its obligations, made strict. A power of 0 is no exponential of its exponent."""
    for each in obligations_of(expression, domain):
        if each.kind == "divisor":
            yield replace(each, kind="nonzero")
        elif each.kind == "nonnegative":
            yield each
    for power in ordered(expression.atoms(sp.Pow)):
        if not power.exp.is_Rational and DISTANCE in symbols_in(power):
            yield Obligation(power.base, "positive", "")
