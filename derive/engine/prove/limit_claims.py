"""The proof of a limit, case by case in the other parameters, and the search for a witness."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice

import mpmath
import sympy as sp
from sympy.core.relational import Relational

from derive.engine.algebra.cuts import Case, cut, possible_cases, zeros_of
from derive.engine.algebra.domain import Domain, Point
from derive.engine.algebra.limits import Locus
from derive.engine.algebra.normal_form import exponent_of, exponentials
from derive.engine.algebra.polynomials import ordered
from derive.engine.algebra.relations import with_abs
from derive.engine.algebra.signs import in_exponents
from derive.engine.algebra.values_on_loci import NoValueError
from derive.engine.algebra.walks import has_kind, is_exact, symbols_in
from derive.engine.prove.approaches import DISTANCE, Near, Side, common_value, near, put_in
from derive.engine.prove.assertion import Assertion, is_endless
from derive.engine.prove.comparisons import comparison_proof
from derive.engine.prove.obligations import Obligation
from derive.engine.prove.point_values import exact_at, number_at
from derive.engine.prove.roundings import unrounded
from derive.engine.prove.trial_points import hard_points
from derive.engine.prove.verdicts import Witness
from derive.engine.prove.witnesses import (
    first_witness,
    has_meaning_at,
    point_text,
    sides_at,
    witness_among,
)

__all__ = ["limit_fault", "limit_has_meaning", "limit_proof", "limit_witness"]

_MAX_CUTS = 6
_POINTS = 24
_NUDGE = sp.Rational(1, 10**70)

#: True or false for all of a case, or None if it should be split.
_Test = Callable[[Near], bool | None]


def limit_proof(claim: Assertion, depth: int) -> str | None:
    def test(case: Near) -> bool | None:
        value = common_value([case.limit(side.left) for side in case.sides])
        if value is None:
            return None
        if _is_reached(claim, value, case, depth):
            return True
        if has_kind(case.right, sp.Piecewise):
            return None
        # It may fail only at points that the hypotheses exclude.
        hypotheses = (each for side in case.sides for each in side.hypotheses)
        return False if all(map(case.holds, hypotheses)) else None

    whole = near(claim)
    bare = tuple(replace(side, obligations=()) for side in whole.sides)
    if not _in_cases(replace(whole, sides=bare), test, _MAX_CUTS):
        return None
    if claim.approach is not None and len(whole.sides) < len(claim.approach.sides):
        return f"exact limit from {_side_name(whole.sides[0])}"
    return "exact limit"


def limit_has_meaning(claim: Assertion, depth: int) -> bool:
    """Are its obligations met near the point, and does any point stay in the domain?"""

    def test(steps: int, case: Near) -> bool | None:
        is_met = all(case.meets(each, steps) for side in case.sides for each in side.obligations)
        return is_met or None

    whole = near(claim)
    sides = tuple(replace(side, left=sp.S.Zero) for side in whole.sides)
    bare = replace(whole, sides=sides, right=sp.S.Zero)
    # The signs in each case are far cheaper than a deep proof for the whole.
    is_met = any(_in_cases(bare, partial(test, steps), _MAX_CUTS) for steps in sorted({0, depth}))
    return is_met and _is_inhabited(whole)


def _is_inhabited(whole: Near) -> bool:
    points = islice(whole.domain.simple_points(), _POINTS)
    return any(_sides_taken(whole, point) for point in points)


def _is_reached(claim: Assertion, value: sp.Expr, case: Near, depth: int) -> bool:
    if is_endless(value) or is_endless(case.right):
        return claim.allows(_order(value, case.right))
    reached = Assertion(value, case.right, case.domain, relation=claim.relation)
    has_corners = has_kind(reached.margin, sp.Abs, sp.Min, sp.Max)  # each takes a step to open
    return comparison_proof(reached, max(depth, has_corners)) is not None


def _order(left: sp.Expr, right: sp.Expr) -> int:
    """The sign of `left - right`, of which one is infinite."""
    one, other = ({sp.oo: 1, -sp.oo: -1}.get(each, 0) for each in (left, right))
    return (one > other) - (one < other)


def _in_cases(whole: Near, test: _Test, cuts: int) -> bool:
    whole = replace(whole, sides=tuple(s for s in whole.sides if not whole.is_excluded(s)))
    if not whole.sides:
        return True
    whole = whole.decided()
    if (answer := test(whole)) is not None:
        return answer
    cases = cut(whole.domain, _turning_points(whole)) if cuts else None
    if cases is None:
        return False
    cases = possible_cases(cases)
    # A divisor may be zero on a locus, if it is not so beside it.
    on_locus = _without_divisors(whole) if any(case.locus is None for case in cases) else whole
    parts = (_restricted(on_locus if case.locus else whole, case) for case in cases)
    with suppress(NoValueError):
        return all(_in_cases(each, test, cuts - 1) for each in parts)
    return False


def _without_divisors(whole: Near) -> Near:
    sides = (
        replace(side, obligations=tuple(x for x in side.obligations if x.kind != "divisor"))
        for side in whole.sides
    )
    return replace(whole, sides=tuple(sides))


def _restricted(whole: Near, case: Case) -> Near:
    """A side that is excluded from the case need have no value on it."""

    def restrict(expression: sp.Expr) -> sp.Expr:
        if case.locus is None or not has_kind(expression, sp.Piecewise):
            return case.restrict(with_abs(expression))
        if not is_exact(value := put_in(case.locus.symbol, case.locus.value, expression)):
            raise NoValueError(case.locus)
        return value

    part = replace(whole, domain=case.domain)
    sides = []
    for side in whole.sides:
        if not part.is_excluded(Side(side.sign, sp.S.Zero, side.hypotheses, ()).changed(restrict)):
            sides.append(side.changed(restrict))
    if sides and not is_endless(whole.right):
        part = replace(part, right=restrict(whole.right))
    return replace(part, sides=tuple(sides))


def _turning_points(whole: Near) -> Iterator[Locus]:
    """Where the other parameters may change the way in which the limit is reached."""
    expressions = [side.left for side in whole.sides] + [whole.right]
    for side in whole.sides:
        expressions += [each.expression for each in side.hypotheses]
        expressions += [each.expression for each in side.obligations]
    marks = list(dict.fromkeys(mark for each in expressions for mark in _marks(unrounded(each))))
    at_the_point = (mark.xreplace({DISTANCE: sp.S.Zero}) for mark in marks)
    for group in (marks, at_the_point):
        for mark in group:
            if symbols_in(mark) - {DISTANCE} and is_exact(mark):
                with suppress(ZeroDivisionError):
                    yield from zeros_of(mark, whole.domain)
    for each in whole.domain:
        yield from (Locus(each.symbol, sp.Integer(value)) for value in (0, 1))
    for each in whole.domain:
        ends = ((each.lower, each.lower_closed), (each.upper, each.upper_closed))
        yield from (Locus(each.symbol, end) for end, closed in ends if closed)


def _marks(expression: sp.Expr) -> Iterator[sp.Expr]:
    yield from (each.lhs - each.rhs for each in ordered(expression.atoms(Relational)))
    if has_kind(expression, sp.Piecewise) or not is_exact(expression):
        return
    expression = with_abs(expression)
    yield expression
    yield from ordered(expression.atoms(sp.Add))
    for part in ordered(expression.atoms(sp.exp, sp.Pow)):
        yield from map(exponent_of, exponentials(part))
    for base in ordered(in_exponents(expression)):
        yield from (base - 1, base, base + 1)
    yield from (each.args[0] for each in ordered(expression.atoms(sp.Abs)))


def _side_name(side: Side) -> str:
    return "above" if side.sign == 1 else "below"


def _at(whole: Near, side: Side, point: Point) -> Side | None:
    """With numbers for all but the distance."""

    def exact(expression: sp.Expr) -> sp.Expr:
        if (value := exact_at(expression, point, whole.domain)) is None:
            raise NoValueError
        return value

    with suppress(NoValueError):
        return side.changed(exact)
    return None


def _numeric(whole: Near) -> Near:
    return replace(whole, domain=Domain())


def _sides_taken(whole: Near, point: Point) -> list[Side]:
    """Those from which this point is proved to stay in the domain."""
    taken = []
    for side in whole.sides:
        there = _at(whole, Side(side.sign, sp.S.Zero, side.hypotheses, ()), point)
        if there is not None and all(map(_numeric(whole).holds, there.hypotheses)):
            taken.append(side)
    return taken


def _moving(side: Side) -> Side:
    """With only those obligations that depend on the distance."""
    moving = (each for each in side.obligations if DISTANCE in symbols_in(each.expression))
    return replace(side, obligations=tuple(moving))


def limit_witness(claim: Assertion) -> Witness | None:
    whole = near(claim)
    for side in whole.sides:

        def witness(point: Point, side: Side = side) -> Witness | None:
            return _witness_at(claim, whole, side, point)

        simple = islice(whole.domain.simple_points(), _POINTS)
        found = first_witness(simple, whole.domain, witness, simplify=False)
        suspects = _suspects(claim, whole, side)
        if found := found or first_witness(suspects, whole.domain, witness, simplify=True):
            origin = f" from {_side_name(side)}" if len(whole.sides) > 1 else ""
            return replace(found, remark=f"in the limit{origin}, {found.remark}")
    return None


def _witness_at(claim: Assertion, whole: Near, side: Side, point: Point) -> Witness | None:
    numeric, moving = _numeric(whole), _moving(side)
    there = _at(whole, moving, point)
    if there is None or not all(map(numeric.holds, there.hypotheses)):
        return None
    values = numeric.limits(there.left)
    # A limit is not this one if the even or the odd terms have another.
    if not (claim.relation == "=" and len(values) == 2):
        values = [common_value(values)]
    value = next((x for x in values if x is not None and _differs(claim, whole, x, point)), None)
    if value is None:
        return None
    fixed = [each for each in side.obligations if each not in moving.obligations]
    has_meaning = all(numeric.meets(each, 0) for each in there.obligations)
    has_meaning = has_meaning and has_meaning_at(fixed, point, whole.domain)
    if not (has_meaning or limit_has_meaning(claim, 0)):
        return None
    return sides_at(value, whole.right, point, whole.domain)


def _differs(claim: Assertion, whole: Near, value: sp.Expr, point: Point) -> bool:
    """Is the claim false at this point, if this is the limit?"""
    if is_endless(value) or is_endless(whole.right):
        return not claim.allows(_order(value, whole.right))
    gap = number_at(value - whole.right, point, whole.domain)
    return gap is not None and not claim.allows(int(mpmath.sign(gap)))


def _suspects(claim: Assertion, whole: Near, side: Side) -> Iterator[Point]:
    """Points on the loci where the limit may jump, and those where its formula fails."""
    domain = whole.domain
    for locus in dict.fromkeys(_turning_points(whole)):
        for start in islice(domain.simple_points(), 2):
            for step in (0, 1, -1, _NUDGE, -_NUDGE):
                point = {**start, locus.symbol: locus.value.xreplace(start) + step}
                if point[locus.symbol].is_Rational and domain.contains(point):
                    yield point
    value = whole.limit(side.left)
    if value is not None and not (is_endless(value) or is_endless(whole.right)):
        reached = Assertion(value, whole.right, domain, relation=claim.relation)
        if comparison_proof(reached, 0) is None:
            points = hard_points(reached.margin, domain)
            if found := witness_among(reached, points, simplify=True):
                yield found.point


def limit_fault(claim: Assertion) -> str | None:
    """Why it has no meaning at a simple point."""
    whole = near(claim)
    for point in islice(whole.domain.simple_points(), _POINTS):
        for side in _sides_taken(whole, point):
            if broken := next((x for x in side.obligations if _fails(whole, x, point)), None):
                place = f"at {point_text(point)} " if point else ""
                return f"{place}near the limit, {broken.fault}"
    if not _is_inhabited(whole):
        return "no choice of the other parameters was found that stays in the domain"
    return None


def _fails(whole: Near, obligation: Obligation, point: Point) -> bool:
    if not obligation.is_pointwise:
        return False
    value = exact_at(obligation.expression, point, whole.domain)
    return value is not None and _numeric(whole).holds(obligation.about(value)) is False
