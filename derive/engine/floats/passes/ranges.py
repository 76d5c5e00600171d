"""Which doubles an operation can give. Rounding is monotonic, so the ends of ranges decide it."""

import math
import operator
import sys
from collections.abc import Callable, Iterable, Sequence
from enum import Flag, auto
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import mpmath
from flint import arb, ctx

from derive.engine.floats import operations as ops
from derive.engine.functions import Function

__all__ = [
    "ANYTHING",
    "INF",
    "LARGEST_DOUBLE",
    "TINY",
    "DoubleRanges",
    "Hazard",
    "closed_range",
    "doubles",
    "outcome",
]

INF, LARGEST_DOUBLE, TINY = math.inf, sys.float_info.max, math.ulp(0.0)

_Span = tuple[float, float]
_SIGNS = ((-INF, -TINY), (0.0, 0.0), (TINY, INF))
_SLACK = 2.0**-48  # relative: how far a library's function may be from the true value
_BITS = 64
# From these arguments on, they fall from at most 1 towards 0.
_FALLING_FROM: dict[ops.Operation, float] = {ops.Special.ERFCX: 0, ops.Special.STIRLING_FROM_ONE: 1}
_MODERATE = 500  # an exponent for which 4^z, a bound on exp(z), is still a double
_VAST = 1e4  # at this, a function that grows like exp has long overflowed


class Hazard(Flag):
    """What some languages make an error, a warning or a complex number of."""

    NONE = 0
    #: An overflow, or a pole.
    INFINITE = auto()
    NOT_REAL = auto()


class DoubleRanges(NamedTuple):
    """Closed ranges in ascending order, each of one sign; and whether NaN is possible too."""

    spans: tuple[_Span, ...]
    nan: bool = False

    def within(self, other: "DoubleRanges") -> "DoubleRanges":
        overlaps = ((max(a, c), min(b, d)) for a, b in self.spans for c, d in other.spans)
        return DoubleRanges(
            tuple(each for each in overlaps if each[0] <= each[1]), self.nan & other.nan
        )

    def union(self, other: "DoubleRanges") -> "DoubleRanges":
        return doubles([*self.spans, *other.spans], self.nan or other.nan)

    def complement(self) -> "DoubleRanges":
        gaps, start = [], -INF
        for low, high in self.spans:
            if start < low:
                gaps.append((start, math.nextafter(low, -INF)))
            start = math.nextafter(high, INF)
        if not self.spans or self.spans[-1][1] < INF:
            gaps.append((start, INF))
        return doubles(gaps, not self.nan)

    def negated(self) -> "DoubleRanges":
        return DoubleRanges(tuple((-high, -low) for low, high in reversed(self.spans)), self.nan)

    @property
    def signs(self) -> set[int]:
        return {(low > 0) - (low < 0) for low, _ in self.spans}

    @property
    def least(self) -> float:
        return self.spans[0][0] if self.spans else INF

    @property
    def greatest(self) -> float:
        return self.spans[-1][1] if self.spans else -INF


def doubles(spans: Iterable[_Span], nan: bool = False) -> DoubleRanges:
    merged: list[_Span] = []
    for low, high in sorted(spans):
        if merged and low <= math.nextafter(merged[-1][1], INF):
            merged[-1] = (merged[-1][0], max(high, merged[-1][1]))
        else:
            merged.append((low, high))
    return DoubleRanges(tuple(merged), nan).within(DoubleRanges(_SIGNS, nan))


def closed_range(low: float, high: float) -> DoubleRanges:
    return doubles([(low, high)])


ANYTHING = DoubleRanges(_SIGNS, nan=True)
_ROUNDED: dict[ops.Operation, Callable[[float, float], float]] = {
    ops.ADD: operator.add,
    ops.SUB: operator.sub,
    ops.MUL: operator.mul,
    ops.DIV: operator.truediv,
    ops.MIN: min,
    ops.MAX: max,
}


@lru_cache(maxsize=8192)
def outcome(operation: ops.Operation, *arguments: DoubleRanges) -> tuple[DoubleRanges, Hazard]:
    """The possible results, and what can go wrong in this operation itself."""
    first, nan = arguments[0], any(each.nan for each in arguments)
    match operation:
        case ops.NEG:
            return first.negated(), Hazard.NONE
        case ops.ABS:
            return first.union(first.negated()).within(DoubleRanges(_SIGNS[1:], nan)), Hazard.NONE
        case ops.POW:
            return _power(*arguments)
        case _ if operation in _ROUNDED:
            return _arithmetic(operation, *arguments)
        case Function(name="atan2"):
            return doubles([(-4.0, 4.0)], nan), Hazard.NONE
        case Function(name="tan") if first.least > -INF and first.greatest < INF:
            return doubles(
                [(-LARGEST_DOUBLE, LARGEST_DOUBLE)], nan
            ), Hazard.NONE  # no double is a pole
        case _ if first.least >= _FALLING_FROM.get(operation, math.nan):
            return doubles([(0.0 if first.greatest == INF else TINY, 2.0)], nan), Hazard.NONE
        case Function():
            return _function(operation, arguments)
        case ops.PHI1:  # it increases, through 1 at 0, and is at least 1 / (1 - z) below that
            least = 0.5 / (1 - min(first.least, 0.0))
            most = 4.0 ** math.ceil(max(first.greatest, 1.0)) if first.greatest < _MODERATE else INF
            return doubles([(least, most)], nan or first.greatest == INF), Hazard.NONE
        case ops.Remainder(order):  # near 0, where it is near its first Taylor term
            return doubles([(0.25 / math.factorial(order), 2.0)], nan), Hazard.NONE
    return ANYTHING, Hazard.NONE


def _arithmetic(
    operation: ops.Operation, left: DoubleRanges, right: DoubleRanges
) -> tuple[DoubleRanges, Hazard]:
    apply, nan, hazard = _ROUNDED[operation], left.nan or right.nan, Hazard.NONE
    spans = []
    for second in right.spans:
        if operation is ops.DIV and second[0] == 0:
            spans += [(-INF, -INF), (INF, INF)]
            nan, hazard = nan or 0 in left.signs, Hazard.INFINITE
            continue
        for first in left.spans:
            corners = [apply(a, b) for a in first for b in second]
            numbers = [each for each in corners if not math.isnan(each)]
            nan = nan or len(numbers) < len(corners)
            if numbers:
                spans.append((min(numbers), max(numbers)))
    return doubles(spans, nan), hazard


def _power(base: DoubleRanges, exponent: DoubleRanges) -> tuple[DoubleRanges, Hazard]:
    """Of a negative base, only the size is known."""
    sizes = outcome(ops.ABS, base)[0]
    # With a NaN, the result can still be 1.
    spans = [(1.0, 1.0)] if base.nan or exponent.nan else []
    for first, second in product(sizes.spans, exponent.spans):
        corners = [_pow(a, b) for a in first for b in second]
        spans.append(_widened(min(corners), max(corners)))
    result = doubles(spans, base.nan or exponent.nan)
    hazard = Hazard.INFINITE if result.greatest == INF else Hazard.NONE
    if -1 in base.signs:
        return result.union(result.negated())._replace(nan=True), hazard | Hazard.NOT_REAL
    return result, hazard


def _pow(base: float, exponent: float) -> float:
    try:
        return math.pow(base, exponent)
    except (OverflowError, ValueError):  # the second is for 0 to a negative power
        return INF


def _widened(low: float, high: float) -> _Span:
    """A value stays on its side of 0."""
    shrunk, grown = 1 - _SLACK, 1 + _SLACK
    return low * (shrunk if low > 0 else grown), high * (grown if high > 0 else shrunk)


def _function(function: Function, arguments: Sequence[DoubleRanges]) -> tuple[DoubleRanges, Hazard]:
    spans, nan, hazard = [], any(each.nan for each in arguments), Hazard.NONE
    for box in product(*(each.spans for each in arguments)):
        span = _monotonic(function, box) if function.direction else _enclosed(function, box)
        if span is None:
            return ANYTHING, Hazard.INFINITE | Hazard.NOT_REAL
        spans.append(_widened(*span))
        # An infinite argument gives an infinite result with no error.
        finite = [(max(low, -LARGEST_DOUBLE), min(high, LARGEST_DOUBLE)) for low, high in box]
        if function.direction and all(low <= high for low, high in finite):
            span = _monotonic(function, finite) or span
        if INF in map(abs, _widened(*span)):
            hazard = Hazard.INFINITE
    return doubles(spans, nan), hazard


def _monotonic(function: Function, box: Sequence[_Span]) -> _Span | None:
    """None if it has no real value at an end."""
    ends = [_value(function, *corner) for corner in zip(*box, strict=True)]
    return None if any(map(math.isnan, ends)) else (min(ends), max(ends))


@lru_cache(maxsize=1024)
def _value(function: Function, *arguments: float) -> float:
    """In mpmath, so that every machine prints the same code."""
    with mpmath.workprec(_BITS):
        # Far out, mpmath can take long to find what a double cannot hold.
        if any(abs(each) > _VAST for each in arguments):
            nearer = function.precise(*(max(-_VAST, min(each, _VAST)) for each in arguments))
            if not mpmath.im(nearer) and abs(float(nearer)) in (0, INF):
                return float(nearer)
        value = function.precise(*map(mpmath.mpf, arguments))
        return math.nan if mpmath.im(value) else float(mpmath.re(value))


def _enclosed(function: Function, box: Sequence[_Span]) -> _Span | None:
    """None if Arb finds no bounds."""
    if any(math.isinf(end) for span in box for end in span):
        return None
    with ctx.workprec(_BITS):
        ball = function.enclosure(*(arb(low).union(arb(high)) for low, high in box))
        return (float(ball.lower()), float(ball.upper())) if ball.is_finite() else None
