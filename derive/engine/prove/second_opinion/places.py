"""Where to look: ends, corners, small integers, and the zeros of bases and divisors."""

import random
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache

import sympy as sp
from flint import arb, fmpq

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.syntax import BINDERS, Syntax
from derive.engine.functions import Function
from derive.engine.prove.assertion import is_endless
from derive.engine.prove.second_opinion.values import (
    NotRealError,
    Place,
    Reading,
    SingularError,
    UnknownError,
    is_inside,
)

__all__ = ["NO_NUMBER", "is_surely_inside", "places_in", "places_near"]

NO_NUMBER = (SingularError, NotRealError, UnknownError)

_SMALL = [fmpq(n) for n in (0, 1, -1, 2, -2, 3, 4)] + [fmpq(1, 2), fmpq(-1, 2)]
_FAR = [fmpq(101), fmpq(-100), fmpq(10**6)]
_JUST_INSIDE = fmpq(1, 2**40)
_MAX_WATCHED = 12
#: One place in so many is also tried with two of its coordinates equal.
_TIE_PERIOD = 4
#: Each next coordinate moves by this multiple of the one before.
_SLANTS = (fmpq(2, 5), fmpq(5, 2), fmpq(-2, 5))


def is_surely_inside(place: Place, domain: Domain, *, whole: bool = True) -> bool:
    with suppress(UnknownError):
        return is_inside(place, domain, whole=whole)
    return False


def places_in(domain: Domain, sides: Sequence[Syntax], count: int) -> Iterator[Place]:
    """About `count` different ones, and the same each time."""
    seen: set[str] = set()
    for turn, (place, insiders) in enumerate(_drawn(domain, count)):
        if turn in (2, 3) and place and count > 4 * len(place):
            watched = _watched(sides)
            zeros = (each for symbol in place for each in _zeros(watched, place, symbol))
            insiders = insiders | _inside(zeros, domain)
        yield from (each for key, each in insiders.items() if key not in seen)
        seen.update(insiders)


def _inside(places: Iterable[Place], domain: Domain) -> dict[str, Place]:
    distinct = {str([*each.values()]): each for each in places}
    return {key: each for key, each in distinct.items() if is_surely_inside(each, domain)}


@lru_cache(maxsize=1024)
def _drawn(domain: Domain, count: int) -> list[tuple[Place, dict[str, Place]]]:
    """For each turn a place, and those like it that are in the domain. Statements share them."""
    chance, turns = random.Random(0), []
    for turn in range(count if domain.parameters else 1):
        place = _draw(domain, turn, chance)
        variants = [] if place is None else [place]
        if place and turn % _TIE_PERIOD == 0 and len(place) > 1:
            one, other = chance.sample(list(place), 2)
            variants.append({**place, one: place[other]})
        turns.append((place or {}, _inside(variants, domain)))
    return turns


def _draw(domain: Domain, turn: int, chance: random.Random) -> Place | None:
    place: dict[sp.Symbol, fmpq] = {}
    for parameter in domain:
        if not (values := _values(parameter, place)):
            return None
        if len(domain.parameters) == 1 or turn < 2:  # the first two are corners
            place[parameter.symbol] = values[turn % len(values)]
        else:
            place[parameter.symbol] = chance.choice(values[: chance.choice((4, 8, None))])
    return place


def _values(parameter: Parameter, earlier: Place) -> list[fmpq]:
    """Those in its interval, the most telling first."""
    if earlier and not parameter.depends_on:
        return _fixed_values(parameter)
    try:
        lower, upper = (_end(end, earlier) for end in (parameter.lower, parameter.upper))
    except NO_NUMBER:
        return []
    flags = parameter.lower_closed, parameter.upper_closed, parameter.integer
    return _values_between(*(None if end is None else str(end) for end in (lower, upper)), *flags)


@lru_cache(maxsize=1024)
def _fixed_values(parameter: Parameter) -> list[fmpq]:
    return _values(parameter, {})


@lru_cache(maxsize=1024)
def _values_between(
    low: str | None, high: str | None, lower_closed: bool, upper_closed: bool, integer: bool
) -> list[fmpq]:
    """Rationals are keyed by their text here, since FLINT's are slow to hash."""
    lower, upper = (None if end is None else fmpq(end) for end in (low, high))
    ends = [end for end in (lower, upper) if end is not None]
    values = [*ends, *_SMALL]
    if len(ends) == 2:
        values += [ends[0] + (ends[1] - ends[0]) * fmpq(k, 7) for k in (3, 1, 6)]
    values += [end + step for end in ends for step in (_JUST_INSIDE, -_JUST_INSIDE, 1, -1, 2, -2)]
    values += _FAR
    if integer:
        values = [fmpq(each.ceil()) for each in values]
    return [
        each
        for each in {str(value): value for value in values}.values()
        if (lower is None or each > lower or (each == lower and lower_closed))
        and (upper is None or each < upper or (each == upper and upper_closed))
    ]


def _end(end: sp.Expr, earlier: Place) -> fmpq | None:
    """Itself, or a rational close to it."""
    if is_endless(end):
        return None
    value = Reading(earlier).of(end)
    if type(value) is fmpq:
        return value
    mantissa, exponent = arb(value).mid().man_exp()
    if abs(exponent) > 4000:
        raise UnknownError
    return mantissa * fmpq(2) ** int(exponent)


def _watched(sides: Sequence[Syntax]) -> list[Syntax]:
    """The difference of the sides, and whatever a division, a power or a function may trip on."""
    found = [Syntax("-", tuple(sides), sp.S.Zero)]
    seen, waiting = set(), list(sides)
    while waiting and len(found) < _MAX_WATCHED:
        node = waiting.pop()
        if id(node) in seen:
            continue
        seen.add(id(node))
        if node.operation not in BINDERS:
            waiting += node.parts
        if node.operation in ("/", "^") or isinstance(node.operation, Function):
            part = node.parts[1] if node.operation == "/" else node.parts[0]
            inner = () if part.operation in BINDERS else part.parts
            found += [each for each in (part, *inner) if each.parts]
        elif node.value.is_Relational:
            found.append(Syntax("-", node.parts, sp.S.Zero))
    return found


def _zeros(watched: list[Syntax], start: Place, symbol: sp.Symbol) -> Iterator[Place]:
    """One secant step finds the zero of whatever is linear in this symbol."""
    here = start[symbol]
    readings = [Reading({**start, symbol: here + step}) for step in (0, fmpq(1, 64))]
    for node in watched:
        with suppress(*NO_NUMBER):
            one, other = (each.value(node) for each in readings)
            if type(one) is fmpq and type(other) is fmpq and one != other:
                zero = here + one / (64 * (one - other))
                if zero.height_bits() < 400:
                    yield {**start, symbol: zero}


def places_near(place: Place, distances: Sequence[fmpq]) -> Iterator[list[Place]]:
    """For each of a few lines out of a place, the places on it at these distances."""
    directions = [{symbol: fmpq(1)} for symbol in place]
    if len(place) > 1:
        directions += [{s: slant**k for k, s in enumerate(place)} for slant in _SLANTS]
    for direction in directions:
        for side in (1, -1):
            yield [
                {s: x + side * distance * direction.get(s, 0) for s, x in place.items()}
                for distance in distances
            ]
