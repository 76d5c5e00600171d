"""Hypothesis strategies from a formula's domain, crowding its singularities and branch switches.

Plain `st.floats` all but never lands in heavy traffic, so distances are drawn on a log scale.
"""

import math
import struct
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import islice, product

import numpy as np
import sympy as sp
from hypothesis import assume
from hypothesis import strategies as st

from derive.domain import Domain, Parameter
from derive.records import Formula
from derive.stabilize import stabilize
from derive.tree import NEAR, Node, Op, Program, fold, inline, walk

__all__ = ["LARGEST", "LARGEST_INTEGER", "SMALLEST", "corners", "inputs"]

SMALLEST, LARGEST, LARGEST_INTEGER = 1e-30, 1e30, 1e15

_Point = dict[sp.Symbol, float]
_MAX_CORNERS = 400
# Where exp leaves the normal doubles, and then all of them.
_EDGES_OF_EXP = (708.0, 709.78, 712.0, 745.0)


def _powers_of_ten(lowest: int, highest: int) -> st.SearchStrategy[float]:
    return st.builds(
        lambda exponent, digits: digits * 10.0**exponent,
        st.integers(lowest, highest - 1),
        st.integers(2**52, 10 * 2**52).map(lambda n: n / 2**52) | st.integers(1, 9),
    )


_SIGNS = st.sampled_from([1, -1])
_DISTANCES = st.one_of(_powers_of_ten(-2, 2), _powers_of_ten(-16, 0), _powers_of_ten(-30, 30))
_COUNTS = st.one_of(st.integers(0, 4), st.integers(0, 200), _powers_of_ten(0, 15).map(round))


def _bounds(parameter: Parameter, point: _Point) -> tuple[float, float]:
    """The least and the greatest double that the domain and the promise both allow."""
    exact = {symbol: sp.Rational(value) for symbol, value in point.items()}
    ends = []
    for end, closed, inward in (
        (parameter.lower.xreplace(exact), parameter.lower_closed, 1),
        (parameter.upper.xreplace(exact), parameter.upper_closed, -1),
    ):
        limit = LARGEST_INTEGER if parameter.integer else LARGEST
        value = max(-limit, min(float(end), limit))
        value = float(round(value)) if parameter.integer else value
        inside = (sp.Rational(value) - end) * inward
        if inside < 0 or (inside == 0 and not closed):
            value = (
                value + inward if parameter.integer else math.nextafter(value, inward * math.inf)
            )
        if 0 < abs(value) < SMALLEST:
            value = math.copysign(SMALLEST, value) if value * inward > 0 else 0.0
        ends.append(value)
    return ends[0], ends[1]


def _clamped(value: float, parameter: Parameter, point: _Point) -> float:
    lowest, highest = _bounds(parameter, point)
    value = max(lowest, min(value, highest))
    if parameter.integer:
        return float(round(value))
    return value if abs(value) >= SMALLEST else max(lowest, min(0.0, highest))


def _anchors(formula: Formula, parameter: Parameter, point: _Point) -> list[float]:
    """The singular values of a parameter, then its finite bounds and zero."""
    marks = [each.locus.value for each in formula.singularities
             if each.locus.symbol == parameter.symbol]  # fmt: skip
    exact = {symbol: sp.Rational(value) for symbol, value in point.items()}
    values = [mark.xreplace(exact) for mark in (*marks, parameter.lower, parameter.upper)]
    anchors = [float(value) for value in values if value.is_number and value.is_finite]
    lowest, highest = _bounds(parameter, point)
    return anchors + [0.0] * (lowest < 0 < highest or not anchors)


def _draw_value(draw: st.DrawFn, formula: Formula, parameter: Parameter, point: _Point) -> float:
    lowest, highest = _bounds(parameter, point)
    anchor = draw(st.sampled_from(_anchors(formula, parameter, point)))
    sign = 1 if anchor <= lowest else -1 if anchor >= highest else draw(_SIGNS)
    kind = draw(st.integers(0, 9))
    if kind == 9:
        value = _stepped(anchor, sign * draw(st.integers(0, 3)))
    elif kind >= 6 and not (parameter.lower.is_infinite or parameter.upper.is_infinite):
        share = draw(st.floats(0, 1) if kind > 6 else _powers_of_ten(-16, 0))
        value = anchor + sign * share * (highest - lowest)
    elif parameter.integer:
        value = anchor + sign * draw(_COUNTS)
    else:
        distance = draw(_DISTANCES) * (abs(anchor) or 1.0)
        value = anchor + sign * distance
        if not lowest <= value <= highest and anchor:  # fold back, as 1 - 5 does to 1/(1 + 5)
            value = anchor / (1 + distance / abs(anchor))
    return _clamped(value, parameter, point)


def _ordinal(value: float) -> int:
    """The place of a double among all doubles."""
    (bits,) = struct.unpack("<q", struct.pack("<d", abs(value)))
    return int(bits if value >= 0 else -bits)


def _double(ordinal: int) -> float:
    return math.copysign(struct.unpack("<d", struct.pack("<q", abs(ordinal)))[0], ordinal)


def _stepped(value: float, steps: int) -> float:
    return _double(_ordinal(value) + steps)


_OPERATIONS: dict[str, Callable[..., np.float64]] = {
    "add": np.add, "sub": np.subtract, "mul": np.multiply, "div": np.divide, "neg": np.negative,
    "pow": np.power, "exp": np.exp, "expm1": np.expm1, "log": np.log, "log1p": np.log1p,
}  # fmt: skip


def _exponents(program: Program) -> tuple[list[Node], list[Node]]:
    """The switches, and every exponent that the program takes."""
    tests = [each for branch in program.branches for each in branch.conditions]
    switches = [inline(each.value, program.prelude) for each in tests if each.test.value[1]]
    results = [inline(b.result, program.prelude + b.assignments) for b in program.branches]
    calls = [node for node in walk(*results) if isinstance(node, Op)]
    exponents = [node.args[0] for node in calls if node.name in ("exp", "expm1")]
    exponents += [
        Op("mul", node.args[1], Op("log", node.args[0])) for node in calls if node.name == "pow"
    ]
    plain = [
        node
        for node in dict.fromkeys([*switches, *exponents])
        if all(each.name in _OPERATIONS for each in walk(node) if isinstance(each, Op))
    ]
    return list(dict.fromkeys(switches)), plain


def _crossing(node: Node, goal: float, parameter: Parameter, point: _Point) -> float | None:
    """The double at which `node` passes `goal` as one parameter varies, by bisection."""
    values = {symbol.name: np.float64(value) for symbol, value in point.items()}

    def is_below(ordinal: int) -> bool:
        values[parameter.name] = np.float64(_double(ordinal))
        with np.errstate(all="ignore"):
            return bool(fold(node, values, _as_double, lambda f, xs: _OPERATIONS[f](*xs)) < goal)

    low, high = map(_ordinal, _bounds(parameter, point))
    start = is_below(low)
    if start == is_below(high):
        return None
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if is_below(middle) == start else (low, middle)
    return _double(high)


def _as_double(value: Fraction) -> np.float64:
    return np.float64(float(value))


def _is_inside(domain: Domain, point: _Point) -> bool:
    return domain.contains({symbol: sp.Rational(value) for symbol, value in point.items()})


def inputs(
    formula: Formula, program: Program | None = None
) -> st.SearchStrategy[tuple[float, ...]]:
    """Tuples of arguments, inside the domain and the range of the accuracy promise."""
    switches, exponents = _exponents(program or stabilize(formula.expression, formula.domain))
    reals = [parameter for parameter in formula.domain if not parameter.integer]

    @st.composite
    def points(draw: st.DrawFn) -> tuple[float, ...]:
        point: _Point = {}
        for parameter in formula.domain:
            point[parameter.symbol] = _draw_value(draw, formula, parameter, point)
        aim = draw(st.integers(0, 5)) if exponents and reals else 0
        if aim >= 3:  # move one parameter until an exponent has a chosen size
            on_switch = aim == 5 and bool(switches)
            node = draw(st.sampled_from(switches if on_switch else exponents))
            sizes = st.one_of(
                st.floats(0.01, 8), _powers_of_ten(-3, 3), st.sampled_from(_EDGES_OF_EXP)
            )
            goal = draw(_SIGNS) * (NEAR if on_switch else draw(sizes))
            steps, first = draw(st.integers(-2, 2)), draw(st.integers(0, len(reals) - 1))
            for moved in reals[first:] + reals[:first]:
                if (value := _crossing(node, goal, moved, point)) is not None:
                    point[moved.symbol] = _stepped(value, steps)
                    break
            for parameter in formula.domain:
                point[parameter.symbol] = _clamped(point[parameter.symbol], parameter, point)
        assume(_is_inside(formula.domain, point))
        return tuple(point.values())

    return points()


def corners(formula: Formula) -> list[tuple[float, ...]]:
    """Combinations of extreme and singular values, which random draws reach too seldom."""

    def extend(point: _Point, rest: tuple[Parameter, ...]) -> Iterator[_Point]:
        if not rest:
            yield point
            return
        parameter = rest[0]
        beside = product(_anchors(formula, parameter, point), (0, 1, -1))
        values = [*_bounds(parameter, point), 2.0]
        values += [_stepped(at, step) if at else step * SMALLEST for at, step in beside]
        for value in dict.fromkeys(_clamped(each, parameter, point) for each in values):
            yield from extend({**point, parameter.symbol: value}, rest[1:])

    found = list(islice(extend({}, formula.domain.parameters), 25 * _MAX_CORNERS))
    spaced = found[:: 1 + len(found) // _MAX_CORNERS]
    return [tuple(point.values()) for point in spaced if _is_inside(formula.domain, point)]
