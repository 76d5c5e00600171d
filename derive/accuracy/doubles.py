"""The doubles that a domain and the accuracy promise allow."""

import math
import struct
from fractions import Fraction

import sympy as sp

from derive.domain import Domain, Parameter
from derive.precise import exact_value

__all__ = [
    "LARGEST",
    "LARGEST_INTEGER",
    "SMALLEST",
    "Values",
    "bounds",
    "clamped",
    "double",
    "is_inside",
    "ordinal",
    "stepped",
    "value_of",
]

SMALLEST, LARGEST, LARGEST_INTEGER = 1e-30, 1e30, 1e15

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
    needed = expression.free_symbols & point.keys()
    return exact_value(expression, {symbol: Fraction(point[symbol]) for symbol in needed})


def bounds(parameter: Parameter, point: Values) -> tuple[float, float]:
    """The least and greatest value, given the earlier parameters. They cross if there is none."""
    limit = LARGEST_INTEGER if parameter.integer else LARGEST
    ends = []
    for end, closed, inward in (
        (value_of(parameter.lower, point), parameter.lower_closed, 1),
        (value_of(parameter.upper, point), parameter.upper_closed, -1),
    ):
        if end is None or end * inward < -limit:
            ends.append(-inward * limit)
            continue
        value = float(max(-2 * limit, min(round(end) if parameter.integer else end, 2 * limit)))
        inside = (Fraction(value) - end) * inward
        if inside < 0 or (inside == 0 and not closed):
            value = value + inward if parameter.integer else stepped(value, inward)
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
    return all(lowest <= value <= highest for (lowest, highest), value in ends)
