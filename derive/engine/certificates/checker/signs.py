"""Which signs a value can have in a case. Each method rules some out."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import reduce
from itertools import product
from operator import add, mul
from typing import Any

from flint import arb, ctx, fmpq_mpoly
from sympy import Dummy, E, Eq, Expr, Pow, Rel, asin, atan, cos, erf, exp, gamma, log, pi, sin

from derive.engine.certificates.checker.ratios import (
    RING,
    Case,
    Ratio,
    factored,
    ratio,
    rule,
    substituted,
)
from derive.engine.certificates.checker.verdict import NotShownError

ANY = {-1, 0, 1}
ALLOWED = {"<": {-1}, "<=": {-1, 0}, "==": {0}, "!=": {-1, 1}, ">=": {0, 1}, ">": {1}}
SIGN_METHODS: list[Callable[[Ratio, Case], set[int]]] = []


class SplitError(Exception):
    """The argument needs separate cases. It lists their conditions, which leave nothing out."""


def sign_method(method: Callable[[Ratio, Case], set[int]]) -> None:
    SIGN_METHODS.append(method)


def signs(value: Ratio, case: Case) -> set[int]:
    if value.number is not None:
        return {int(value.number > 0) - int(value.number < 0)}
    possible = ANY
    for method in SIGN_METHODS:
        if len(possible) > 1:
            possible = possible & method(value, case)
    return possible


def require(value: Ratio, relation: str, case: Case) -> None:
    """A side condition, which must hold all over the case."""
    if not signs(value, case) <= ALLOWED[relation]:
        raise NotShownError(f"{case.expression(value)} {relation} 0 is not shown")


@rule(Pow)
def whole_power(node: Pow, case: Case) -> Ratio | None:
    exponent = ratio(node.exp, case).number
    if exponent is None or exponent.q != 1:
        return None
    base = ratio(node.base, case)
    if exponent < 0:
        require(base, "!=", case)
    return base ** int(exponent.p)


def choice(value: Ratio, relations: list[str], case: Case) -> str:
    """The one of these relations to 0 that holds. If none does throughout, the case is split."""
    possible = signs(value, case)
    for relation in relations:
        if possible <= ALLOWED[relation]:
            return relation
    open_factors = [p for p, _ in factored(value)[1] if len(signs(p, case)) > 1]
    if open_factors and (value / open_factors[0]).number is None:
        choice(open_factors[0], ["<", "==", ">"], case)
    gap = case.expression(value)
    if gap.has(Dummy) or possible.difference(*(ALLOWED[each] for each in relations)):
        raise NotShownError(f"the sign of {gap} is not known")
    conditions = {each: Rel(gap, 0, each, evaluate=False) for each in relations}
    for symbol in sorted(gap.free_symbols, key=str):
        if (slope := gap.diff(symbol)).is_Rational and slope:
            conditions["=="] = Eq(symbol, (symbol - gap / slope).expand(), evaluate=False)
    raise SplitError(*(conditions[each] for each in relations if possible & ALLOWED[each]))


@sign_method
def by_facts(value: Ratio, case: Case) -> set[int]:
    """A multiple of a known quantity; a factor of one that is not 0; a multiple of one that is."""
    possible = ANY
    for known, allowed in case.facts:
        if known.number is None and (scale := (value / known).number) is not None:
            possible = possible & {each if scale > 0 else -each for each in allowed}
        elif 0 not in allowed and known.top % value.top == 0:
            possible = possible - {0}
        elif allowed == {0} and known.number is None and value.top % known.top == 0:
            return {0}
    return possible


@sign_method
def by_factors(value: Ratio, case: Case) -> set[int]:
    constant, factors = factored(value)
    if [n for _, n in factors] == [1]:
        return ANY
    possible = signs(Ratio(constant), case)
    for factor, n in factors:
        its = signs(factor, case) - ({0} if n < 0 else set())
        possible = {each * sign ** abs(n) for each in possible for sign in its}
    return possible


@sign_method
def by_bounds(value: Ratio, case: Case) -> set[int]:
    return signs_of_coefficients(value, case)


def signs_of_coefficients(value: Ratio, case: Case) -> set[int]:
    """Write each unknown through one that is positive, and look at the coefficients."""
    possible: set[int] = set()
    for each in in_positives(value, len(case.unknowns), case):
        top, bottom = ({c > 0 for c in part.coeffs()} for part in (each.top, each.bottom))
        if len(top) > 1 or len(bottom) > 1:
            return ANY
        possible.add(0 if not top else 1 if top == bottom else -1)
    return possible


def in_positives(value: Ratio, done: int, case: Case) -> Iterator[Ratio]:
    """The value at each closed end of an unknown's interval and inside it, the last one first."""
    left = [k for k in value.unknowns if k < done]
    if not left:
        yield value
        return
    k, ends = left[-1], {}
    t = Ratio(RING.gen(k))
    for known, allowed in case.facts:
        is_last = known.unknowns[-1:] == [k] and known.bottom.derivative(k) == 0
        slope = Ratio(known.top.derivative(k), known.bottom).number if is_last else None
        if slope and allowed - {0} in ({1}, {-1}):
            is_lower = (slope > 0) == (1 in allowed)
            ends[is_lower] = t - known / Ratio(slope), 0 in allowed
    if len(ends) == 2:
        places = [(ends[True][0] + ends[False][0] * t) / (Ratio(1) + t)]
    else:
        places = [end + t if is_lower else end - t for is_lower, (end, _) in ends.items()]
    places += [end for end, is_closed in ends.values() if is_closed]
    for place in places or [t, Ratio(0), Ratio(-t.top)]:
        top, bottom = substituted(value, k, place)
        if bottom.number != 0:  # every divisor has been shown not to be 0
            yield from in_positives(top / bottom, k, case)


@sign_method
def by_enclosure(value: Ratio, case: Case) -> set[int]:
    """A constant such as log(3) - 1 has the sign of an interval that is sure to hold it."""
    if any(case.unknowns[k].free_symbols for k in value.unknowns):
        return ANY
    with ctx.workprec(1000):
        ball = enclosure(case.expression(value))
    return {1} if ball > 0 else {-1} if ball < 0 else ANY


def enclosure(node: Expr) -> arb:
    if node.is_Rational:
        return arb(node.p) / node.q
    if node in (E, pi):
        return arb.pi() if node == pi else arb.const_e()
    if node.is_Add or node.is_Mul or node.is_Pow:
        return reduce(
            add if node.is_Add else mul if node.is_Mul else pow, map(enclosure, node.args)
        )
    is_known = node.func in (asin, atan, cos, erf, exp, gamma, log, sin)
    return getattr(enclosure(node.args[0]), node.func.__name__)() if is_known else arb("nan")


@sign_method
def by_elimination(value: Ratio, case: Case) -> set[int]:
    """Fourier and Motzkin's method, for a value that is linear in the unknowns."""
    if value.bottom != 1 or value.top.total_degree() > 1:
        return ANY

    def rows(polynomial: fmpq_mpoly, allowed: set[int]) -> list[tuple[fmpq_mpoly, bool]]:
        return [(sign * polynomial, 0 not in allowed) for sign in (1, -1) if -sign not in allowed]

    linear = [fact for fact in case.facts if fact[0].bottom == 1 and fact[0].top.total_degree() < 2]
    order = list(value.unknowns)
    for k in order:  # it grows by every unknown that a fact links to these
        order += {j for each, _ in linear if k in each.unknowns for j in each.unknowns} - {*order}
    linked = (fact for fact in linear if set(fact[0].unknowns) <= set(order))
    known = [row for each, allowed in linked for row in rows(each.top, allowed)]
    return {sign for sign in ANY if is_feasible(known + rows(value.top, {sign}), order)}


def is_feasible(rows: list[tuple[fmpq_mpoly, bool]], left: list[int]) -> bool:
    """Can each of these linear polynomials be positive, or zero where its flag is not set?"""
    if not left:
        return all(p.leading_coefficient() > 0 or (p == 0 and not strict) for p, strict in rows)
    sides: dict[int, list[Any]] = {-1: [], 0: [], 1: []}
    for p, strict in {str(row): row for row in rows}.values():
        slope = p.derivative(left[-1]).leading_coefficient()
        sides[int(slope > 0) - int(slope < 0)].append((p / (abs(slope) or 1), strict))
    pairs = product(sides[1], sides[-1])
    joined = [(p + q, one or other) for (p, one), (q, other) in pairs]
    return is_feasible(sides[0] + joined, left[:-1])
