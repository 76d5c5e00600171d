"""What the numbers have against a proof or a witness, in words; or None.

At a regular point an objection is rigorous. An integral or an infinite sum is only estimated.
A limit is judged by the trend at three distances,
each the square of the one before, which may be wrong; but the worst that it brings is `undecided`.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import islice

import sympy as sp
from flint import arb, ctx, fmpq
from sympy.core.function import AppliedUndef

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.syntax import BINDERS, Syntax
from derive.engine.prove.assertion import Approach, Assertion, is_endless
from derive.engine.prove.second_opinion.places import (
    NO_NUMBER,
    is_surely_inside,
    places_in,
    places_near,
)
from derive.engine.prove.second_opinion.values import (
    NotRealError,
    Number,
    Place,
    Reading,
    SingularError,
    UnknownError,
    is_inside,
    sign_of,
)
from derive.engine.prove.verdicts import Witness

__all__ = ["doubt_about_proof", "doubt_about_witness"]

_BITS = 320
_WITNESS_BITS = (_BITS, 4000, 40_000)
#: Operations to spend on a statement that came from text, and on one of the catalogue's many.
_USERS_EFFORT, _PAPERS_EFFORT = 3000, 300
_FEWEST_PLACES, _ESTIMATED_PLACES, _MOST_PLACES = 4, 10, 48
#: An approach costs about as much as this many places.
_APPROACH_COST = 2
_NEAREST_BITS = 48
#: A sequence is taken to end within this many of its last steps.
_STEPS_LEFT = 1000
_LARGE = 50
#: With a larger parameter in an exponent, a limit may show only beyond the distances tried.
_FARTHEST = 1000


def doubt_about_proof(claim: Assertion) -> str | None:
    sides = claim.as_written
    effort = _USERS_EFFORT if claim.written else _PAPERS_EFFORT
    count = max(_FEWEST_PLACES, min(_MOST_PLACES, effort // _size(sides)))
    if claim.written and _is_estimated(claim):
        count = _ESTIMATED_PLACES
    places = places_in(claim.whole_domain, sides, count)
    with ctx.workprec(_BITS):
        if claim.approach is not None:
            places = islice(_without(claim.approach.variable, places), count // _APPROACH_COST)
        for place in places:
            with suppress(UnknownError):
                if doubt := (_against_limit if claim.approach else _against)(claim, place):
                    return _at(place, doubt)
    return None


def _is_estimated(claim: Assertion) -> bool:
    totals = sp.Tuple(claim.left, claim.right).atoms(sp.Integral, sp.Sum)
    return any(isinstance(each, sp.Integral) or each.has(sp.oo) for each in totals)


def _without(variable: sp.Symbol, places: Iterator[Place]) -> Iterator[Place]:
    seen = set()
    for place in places:
        rest = {symbol: value for symbol, value in place.items() if symbol != variable}
        is_near = all(abs(each) < _FARTHEST for each in rest.values())
        if is_near and (key := str([*rest.values()])) not in seen:
            seen.add(key)
            yield rest


def _nodes(sides: Sequence[Syntax]) -> Iterator[Syntax]:
    seen, waiting = set(), list(sides)
    while waiting:
        node = waiting.pop()
        if id(node) not in seen:
            seen.add(id(node))
            waiting += node.parts
            yield node


def _size(sides: Sequence[Syntax]) -> int:
    return sum(1 for _ in _nodes(sides))


def _at(place: Place, doubt: str) -> str:
    where = ", ".join(f"{symbol} = {value}" for symbol, value in place.items())
    return f"at {where} {doubt}" if where else doubt


def _against(claim: Assertion, place: Place) -> str | None:
    reading = Reading(place)
    try:
        left, right = map(reading.value, claim.as_written)
    except NotRealError:
        return None if _is_general(claim) else "a side is not real"
    except SingularError:
        return None if _is_general(claim) else _against_singular(claim, place)
    return None if claim.allows(sign_of(left - right)) else "it is false"


def _is_general(claim: Assertion) -> bool:
    """A function that was made up need not give it a value."""
    return bool(claim.left.has(AppliedUndef) or claim.right.has(AppliedUndef))


def _against_singular(claim: Assertion, place: Place) -> str | None:
    distances = _distances(claim, place)
    if not _has_value_nearby(claim.as_written, place, distances[0]):
        return "a side has no value, nor any nearby"
    if claim.relation == "=":
        return None
    for side in claim.as_written:
        ends = list(_ends(side, place, claim.domain, distances))
        if any(not each.is_finite() for each in ends):
            return "a side is infinite"
        if any(not each.overlaps(ends[0]) for each in ends):
            return "a side has no limit"
    gap = Syntax("-", claim.as_written, sp.S.Zero)
    for end in _ends(gap, place, claim.domain, distances):
        if not end.contains(0) and not claim.allows(sign_of(end)):
            return "it is false in the limit"
    return None


def _has_value_nearby(sides: Sequence[Syntax], place: Place, distance: fmpq) -> bool:
    for (near,) in places_near(place, [distance]):
        with suppress(SingularError, NotRealError):
            for side in sides:
                Reading(near).value(side)
            return True
    return False


def _distances(claim: Assertion, place: Place) -> list[fmpq]:
    """Well below the finest scale of its numbers."""
    numbers = [*place.values(), *(fmpq(x.p, x.q) for x in _rationals(claim))]
    bits = _NEAREST_BITS + 2 * max((each.height_bits() for each in numbers), default=0)
    return [fmpq(1, 2 ** (bits * power)) for power in (1, 2, 4)]


def _rationals(claim: Assertion) -> set[sp.Rational]:
    bounds = (end for each in claim.domain for end in (each.lower, each.upper))
    return set().union(*map(_rationals_in, (claim.left, claim.right, *bounds)))


@lru_cache(maxsize=256)
def _rationals_in(expression: sp.Expr) -> frozenset[sp.Rational]:
    return frozenset(expression.atoms(sp.Rational))


def _ends(node: Syntax, place: Place, domain: Domain, distances: list[fmpq]) -> Iterator[arb]:
    """Its limits along the lines that stay in the domain, where they are clear."""
    with suppress(SingularError):
        yield arb(Reading(place).value(node))
        return
    integers = [each.symbol for each in domain if each.integer]
    lines = [
        line
        for line in places_near(place, distances)
        if all(is_surely_inside(each, domain, whole=False) for each in line)
    ]
    reals = [line for line in lines if all(line[0][each] == place[each] for each in integers)]
    node = _in_its_pieces(node, Reading(place), {})
    for line in reals or lines:
        with suppress(*NO_NUMBER):
            yield _end_of(node, line, distances)


def _in_its_pieces(node: Syntax, reading: Reading, done: dict[int, Syntax]) -> Syntax:
    """A limit is that of the pieces that apply at the place, and not of those beside it."""
    if node.operation == "pieces":
        with suppress(*NO_NUMBER):
            for value, condition in zip(node.parts[::2], node.parts[1::2], strict=True):
                if reading.value(condition):
                    return _in_its_pieces(value, reading, done)
    if node.operation in ("pieces", *BINDERS):
        return node
    if id(node) not in done:
        parts = tuple(_in_its_pieces(each, reading, done) for each in node.parts)
        done[id(node)] = replace(node, parts=parts)
    return done[id(node)]


def _end_of(node: Syntax, line: Sequence[Place], distances: Sequence[fmpq]) -> arb:
    """A ball around where its values seem to end, or an infinity; or `UnknownError`."""
    first, second, third = (
        _sharp(node, place, distance.height_bits())
        for place, distance in zip(line, distances, strict=True)
    )
    with ctx.workprec(_BITS):
        before, last = abs(second - first), abs(third - second)
        # Growth like a logarithm is no evidence: a small power looks the same for a long way.
        if abs(third) > _LARGE * abs(second) and abs(second) > _LARGE * (1 + abs(first)):
            return arb(sign_of(third)) * arb("inf")
        if last > before:
            raise UnknownError
        noise = (1 + abs(third)) * arb(2) ** -_NEAREST_BITS
        return third + arb(0, (_STEPS_LEFT * last + noise).upper())


def _sharp(node: Syntax, place: Place, scale: int) -> arb:
    """With enough bits to outlast the cancellation at this scale."""
    for multiple in (2, 8):
        with ctx.workprec(_BITS + multiple * scale), suppress(UnknownError):
            value = arb(Reading(place).value(node))
            if value.rad() * 2 ** (2 * _NEAREST_BITS) < 1 + abs(value):
                return value
    raise UnknownError


def _approaches(claim: Assertion, approach: Approach, place: Place) -> Iterator[list[Place]]:
    """Sequences that stay in the domain: one for each side, and for each parity of an integer.

    It raises `UnknownError` if it cannot tell whether one does.
    """
    variable, point, sides = approach
    distances, domain = _distances(claim, place), claim.whole_domain
    if point.is_infinite:
        shifts = (0, 1) if domain[variable].integer else (0,)
        runs = [[shift - sides[0] / each for each in distances] for shift in shifts]
    else:
        with ctx.workprec(_BITS + 8 * distances[-1].height_bits()):
            centre = Reading(place).of(point)
            runs = [[centre + side * each for each in distances] for side in sides]
    for run in runs:
        line: list[Place] = [{**place, variable: each} for each in run]
        with ctx.workprec(_BITS + 2 * distances[-1].height_bits()):
            is_taken = all(is_inside(each, domain) for each in line)
        if is_taken:
            yield line


def _against_limit(claim: Assertion, place: Place) -> str | None:
    assert claim.approach is not None
    left, right = claim.as_written
    distances = _distances(claim, place)
    try:
        lines = list(_approaches(claim, claim.approach, place))
    except (SingularError, NotRealError):
        return None
    unreal = 0
    for line in lines:
        try:
            end = _end_of(left, line, distances)
        except NotRealError:
            unreal += not _is_real_at(left, line[-1], distances[-1])
            continue
        except SingularError:
            with ctx.workprec(_BITS + 8 * distances[-1].height_bits()):
                if not _has_value_nearby([left], line[0], distances[-1]):
                    return "the left side has no value near the limit"
            continue
        with suppress(SingularError, NotRealError):
            if _contradicts(claim, end, _stated(claim.right, right, place)):
                return "the left side seems to have another limit"
    may_skip_a_side = claim.approach.variable not in claim.domain.symbols and unreal < len(lines)
    if unreal and not may_skip_a_side and not _is_general(claim):
        return "the left side is not real near the limit"
    return None


def _is_real_at(node: Syntax, place: Place, distance: fmpq) -> bool:
    try:
        _sharp(node, place, distance.height_bits())
    except NotRealError:
        return False
    except SingularError:
        raise UnknownError from None
    return True


def _stated(value: sp.Expr, written: Syntax, place: Place) -> arb:
    return arb(float(value)) if is_endless(value) else arb(Reading(place).value(written))


def _contradicts(claim: Assertion, end: arb, stated: arb) -> bool:
    if not end.is_finite() and not stated.is_finite():
        return not claim.allows(0 if end == stated else sign_of(end))
    if not stated.is_finite() and end.rad() > 1e-9 * (1 + abs(end.mid())):
        return False  # it may yet grow, slowly
    return not end.overlaps(stated) and not claim.allows(1 if end > stated else -1)


def doubt_about_witness(claim: Assertion, witness: Witness) -> str | None:
    place = {symbol: fmpq(x.p, x.q) for symbol, x in witness.point.items()}
    place = {s: x for s, x in place.items() if s in claim.domain.symbols}
    if claim.approach is not None:
        with ctx.workprec(_BITS):
            doubt = _against_limit_witness(claim, claim.approach, place, witness)
    else:
        doubt = _against_witness(claim, place, witness)
    return doubt and _at(place, doubt)


def _against_witness(claim: Assertion, place: Place, witness: Witness) -> str | None:
    gap = None
    for bits in _WITNESS_BITS:
        with ctx.workprec(bits), suppress(UnknownError):
            if not is_inside(place, claim.domain):
                return "the witness is outside the domain"
            try:
                left, right = map(Reading(place).value, claim.as_written)
            except NotRealError:
                return "a side is not real"
            except SingularError:
                return _against_singular_witness(claim, place, witness)
            gap = left - right
            if type(gap) is arb and gap.contains(0) and not claim.allows(0) and bits > _BITS:
                return None  # no ball shows that two irrational sides are equal
            if type(gap) is arb and gap.contains(0) and _is_estimated(claim):
                return None
            return "it is true" if claim.allows(sign_of(gap)) else None
    return None if gap is None else "the sides cannot be told apart"


def _against_singular_witness(claim: Assertion, place: Place, witness: Witness) -> str | None:
    distances = _distances(claim, place)
    if not _has_value_nearby(claim.as_written, place, distances[0]):
        return "a side has no value, nor any nearby"
    for side, shown in zip(claim.as_written, (witness.left, witness.right), strict=True):
        if not all(_agree(end, shown) for end in _ends(side, place, claim.domain, distances)):
            return "a side has another limit"
    return None


def _against_limit_witness(
    claim: Assertion, approach: Approach, place: Place, witness: Witness
) -> str | None:
    distances = _distances(claim, place)
    with suppress(*NO_NUMBER):
        lines = list(_approaches(claim, approach, place))
        if not lines:
            return "the witness does not stay in the domain"
        if not any(_agree(_end_of(claim.as_written[0], x, distances), witness.left) for x in lines):
            return "the left side seems to have another limit"
    return None


def _agree(end: arb, shown: sp.Expr) -> bool:
    if is_endless(shown):
        is_settled = end.is_finite() and end.rad() < 1e-9 * (1 + abs(end.mid()))
        return not is_settled and (end.is_finite() or end == arb(float(shown)))
    number: Number = arb(fmpq(shown.p, shown.q)) if shown.is_Rational else arb(str(shown))
    return bool(end.is_finite() and end.overlaps(number * arb(1, 1e-25)))
