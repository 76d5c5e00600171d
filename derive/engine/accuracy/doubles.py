"""The doubles that a domain and the accuracy promise allow."""

import math
import struct
from fractions import Fraction
from functools import lru_cache

import sympy as sp

from derive.engine.algebra.balls import enclosed_sign
from derive.engine.algebra.domain import ALLOWED_SIGNS, Domain, Parameter
from derive.engine.algebra.high_precision import exact_value
from derive.engine.algebra.polynomials import ordered
from derive.engine.algebra.walks import symbols_in
from derive.engine.floats.promise import LARGEST, LARGEST_INTEGER, SMALLEST
from derive.engine.functions import Need
from derive.system.errors import PrecisionError

__all__ = [
    "Values",
    "bounds",
    "clamped",
    "double",
    "is_inside",
    "ordinal",
    "stepped",
    "value_of",
]

Values = dict[sp.Symbol, float]


def ordinal(value: float) -> int:
    """The place of a double among all doubles."""
    (bits,) = struct.unpack("<q", struct.pack("<d", abs(value)))
    return int(bits if value >= 0 else -bits)


def double(place: int) -> float:
    return math.copysign(struct.unpack("<d", struct.pack("<q", abs(place)))[0], place)


def stepped(value: float, steps: int) -> float:
    return double(ordinal(value) + steps)


def value_of(expression: sp.Expr, point: Values) -> Fraction | None:
    needed = symbols_in(expression) & point.keys()
    return exact_value(expression, {symbol: Fraction(point[symbol]) for symbol in needed})


def bounds(parameter: Parameter, point: Values) -> tuple[float, float]:
    """The least and greatest value, given the earlier parameters. They cross if there is none."""
    return _bounds(parameter, tuple(point.get(each) for each in _depends_on(parameter)))


@lru_cache(maxsize=1024)
def _depends_on(parameter: Parameter) -> list[sp.Symbol]:
    return ordered(parameter.depends_on)


@lru_cache(maxsize=1024)
def _bounds(parameter: Parameter, earlier: tuple[float | None, ...]) -> tuple[float, float]:
    point = {s: x for s, x in zip(_depends_on(parameter), earlier, strict=True) if x is not None}
    limit = LARGEST_INTEGER if parameter.integer else LARGEST
    ends = []
    for bound, closed, inward in (
        (parameter.lower, parameter.lower_closed, 1),
        (parameter.upper, parameter.upper_closed, -1),
    ):
        end = value_of(bound, point)
        if end is None or end * inward < -limit:
            ends.append(-inward * limit)
            continue
        value = float(max(-2 * limit, min(round(end) if parameter.integer else end, 2 * limit)))
        inside = (Fraction(value) - end) * inward
        if parameter.integer:
            value += inward if inside < 0 or (inside == 0 and not closed) else 0
        elif abs(value) <= limit:
            gap = inward * (parameter.symbol - bound)
            need = Need(gap, "nonnegative" if closed else "positive")
            if not _holds(need, {**point, parameter.symbol: value}):
                value = stepped(value, inward)
        if 0 < abs(value) < SMALLEST:
            value = math.copysign(SMALLEST, value) if value * inward > 0 else 0.0
        ends.append(value)
    return ends[0], ends[1]


def clamped(value: float, parameter: Parameter, point: Values) -> float:
    lowest, highest = bounds(parameter, point)
    value = max(lowest, min(value, highest))
    if parameter.integer:
        return float(round(value))
    return value if abs(value) >= SMALLEST else max(lowest, min(0.0, highest))


def is_inside(domain: Domain, point: Values) -> bool:
    ends = ((bounds(each, point), point[each.symbol]) for each in domain)
    if not all(lowest <= value <= highest for (lowest, highest), value in ends):
        return False
    return all(_holds(need, point) for need in domain.assumed)


def _holds(need: Need, point: Values) -> bool:
    """False too where it cannot be told."""
    values = {symbol: Fraction(point[symbol]) for symbol in symbols_in(need.expression)}
    try:
        return enclosed_sign(need.expression, values) in ALLOWED_SIGNS[need.kind]
    except (ArithmeticError, PrecisionError):
        return False
