"""The limit at a 0/0 that no locus accounts for, from the values at nearby points."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction

import mpmath
import sympy as sp
from mpmath import mpf

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.evaluator import SingularPointError
from derive.engine.algebra.high_precision import exact_value
from derive.engine.stabilize.singular_places import delicate_places, zeros_of_divisors
from derive.system.errors import PrecisionError

__all__ = ["numeric_limit"]

_Point = dict[sp.Symbol, Fraction]

# How many bits away each line of approach ends, the first parameter's step, and roughly the ratio
# of each further one's to the last. Every parameter comes from both sides.
_LINES = ((700, 3, 3), (800, -5, -5), (800, 7, -7))
_HUGGING = 5  # times as many bits from a divisor's zeros as from the point
_LOPSIDED_BITS = 50
_VANISHING_BITS = 40


def numeric_limit(
    expression: sp.Expr, domain: Domain, point: _Point, bits: int, value: Callable[[_Point], mpf]
) -> mpf | None:
    """What several approaches agree on. Integers stay whole if they can, since a negative base has
    no other powers."""
    has_integers = any(each.integer for each in domain)
    for integers_too in sorted({False, has_integers}):
        nearby = [
            _nudged(point, domain, Fraction(first, 2 ** (bits + far)), ratio, integers_too)
            for far, first, ratio in _LINES
        ]
        try:
            first, *nearer = map(value, nearby)
            if (limit := _agreed(first, nearer, bits)) is None:
                return None
            step = Fraction(1, 2 ** (_HUGGING * (bits + _LINES[-1][0])))
            curved = [*_along_poles(expression, domain, point, nearby[-1], step)]
            curved += _lopsided(point, domain, bits + _LINES[-1][0], integers_too)
            held = _with_one_held(domain, point, nearby[-1], value)
            is_same = _agreed(first, [*nearer, *map(value, curved), *held], bits) is not None
            return limit if is_same else None
        except (SingularPointError, PrecisionError):
            continue
    return None


def _agreed(first: mpf, nearer: list[mpf], bits: int) -> mpf | None:
    with mpmath.workprec(bits + 20):
        if all(abs(each) < mpmath.ldexp(min(abs(first), 1), -_VANISHING_BITS) for each in nearer):
            return mpf(0)
        closeness = mpmath.ldexp(1, 4 - bits)
        return first if all(mpmath.almosteq(first, x, closeness, 0) for x in nearer) else None


def _lopsided(point: _Point, domain: Domain, distance: int, integers: bool) -> list[_Point]:
    """One on which the later parameters move far more, since a factor of 1e-30 can hide them."""
    moving = sum(integers or not each.integer for each in domain)
    first = Fraction(1, 2 ** (distance + _LOPSIDED_BITS * len(domain.names)))
    return [_nudged(point, domain, first, 2**_LOPSIDED_BITS, integers)] if moving > 1 else []


def _with_one_held(
    domain: Domain, point: _Point, nearby: _Point, value: Callable[[_Point], mpf]
) -> Iterator[mpf]:
    """With each parameter in turn left where it is. `x/(x + y z)` is near 1 on a line into the
    origin, unless `x` stays 0. An approach on which it has no value says nothing."""
    for symbol in domain.symbols:
        held = {**nearby, symbol: point[symbol]}
        if held not in (point, nearby) and _is_between_bounds(held, domain):
            with suppress(SingularPointError, PrecisionError):
                yield value(held)


def _along_poles(
    expression: sp.Expr, domain: Domain, point: _Point, nearby: _Point, step: Fraction
) -> Iterator[_Point]:
    """`x^2/y` tends to 0 on every line into the origin, but not on a curve that hugs `y = 0`."""
    places = (*delicate_places(expression, domain), *zeros_of_divisors(expression, domain))
    for locus in dict.fromkeys(places):
        at = exact_value(locus.value, nearby)
        if at is not None and exact_value(locus.gap, point) == 0:
            sides = ({**nearby, locus.symbol: at + side * step} for side in (1, -1))
            yield from [each for each in sides if _is_between_bounds(each, domain)][:1]


def _is_between_bounds(point: _Point, domain: Domain) -> bool:
    for each in domain:
        lower, upper = exact_value(each.lower, point), exact_value(each.upper, point)
        value = point[each.symbol]
        if (lower is not None and value < lower) or (upper is not None and value > upper):
            return False
    return True


def _nudged(point: _Point, domain: Domain, first: Fraction, spacing: int, integers: bool) -> _Point:
    """A point beside this one, and in the domain: beyond an end there may be no real value."""
    moved: _Point = {}
    for index, each in enumerate(domain):
        moves = integers or not each.integer
        # On steps in one ratio, `a*d - b*c` would always be 0.
        step = first * spacing**index * (index**2 + 2) / 2 if moves else Fraction(0)
        value = point[each.symbol] + step
        lower, upper = exact_value(each.lower, moved), exact_value(each.upper, moved)
        if step and lower is not None and value <= lower:
            value = lower + abs(step)
        if step and upper is not None and value >= upper:
            room = abs(step) if lower is None else (upper - lower) / abs(spacing)
            value = upper - min(abs(step), room)
        moved[each.symbol] = value
    return moved
