"""Hypothesis strategies from a formula's domain, crowding its singularities and branch switches.

Plain `st.floats` all but never lands in heavy traffic, so distances are drawn on a log scale.
"""

from collections.abc import Iterator
from itertools import islice, product

from hypothesis import assume
from hypothesis import strategies as st

from derive.accuracy.doubles import (
    LARGEST,
    LARGEST_INTEGER,
    SMALLEST,
    Values,
    bounds,
    clamped,
    is_inside,
    stepped,
    value_of,
)
from derive.accuracy.exponents import Exponents, crossing, exponents_of
from derive.domain import Parameter
from derive.errors import StabilizeError
from derive.records import Formula
from derive.stabilize import stabilize
from derive.tree import NEAR, Program

__all__ = ["LARGEST", "LARGEST_INTEGER", "SMALLEST", "corners", "inputs"]

_MAX_CORNERS = 300


def _powers_of_ten(lowest: int, highest: int) -> st.SearchStrategy[float]:
    digits = st.integers(1, 9) | st.integers(2**52, 10 * 2**52).map(lambda n: n / 2**52)
    return st.builds(lambda power, d: d * 10.0**power, st.integers(lowest, highest - 1), digits)


_SIGNS = st.sampled_from([1, -1])
# Hypothesis favours small exponents, so the far ends need a band of their own.
_EXTREMES = st.builds(pow, _powers_of_ten(16, 30), _SIGNS)
_DISTANCES = _powers_of_ten(-2, 2) | _powers_of_ten(-16, 0) | _powers_of_ten(-30, 30) | _EXTREMES
_COUNTS = st.integers(0, 4) | st.integers(0, 200) | _powers_of_ten(0, 15).map(round)
_SHARES = st.floats(0, 1) | _powers_of_ten(-16, 0)
# The last are where exp leaves the normal doubles, and then all of them.
_SIZES = (
    st.floats(0.01, 8)
    | _powers_of_ten(-3, 3)
    | _powers_of_ten(-16, 0)
    | st.sampled_from([708.0, 709.78, 712.0, 745.0])
)
_KINDS, _AIMS, _STEPS = st.integers(0, 9), st.integers(0, 5), st.integers(-2, 2)


def _anchors(formula: Formula, parameter: Parameter, point: Values) -> list[float]:
    """The singular values of a parameter, then its finite bounds and zero."""
    singular = [s.locus.value for s in formula.singularities if s.locus.symbol == parameter.symbol]
    values = (value_of(mark, point) for mark in (*singular, parameter.lower, parameter.upper))
    anchors = [float(value) for value in values if value is not None and abs(value) <= LARGEST]
    lowest, highest = bounds(parameter, point)
    return anchors + [0.0] * (lowest < 0 < highest or not anchors)


def _draw_value(draw: st.DrawFn, formula: Formula, parameter: Parameter, point: Values) -> float:
    lowest, highest = bounds(parameter, point)
    anchors, kind = _anchors(formula, parameter, point), draw(_KINDS)
    # A diagonal can cancel without being a singularity, or be one only of a formula that is called.
    diagonals = [each for each in (*point.values(), 1.0) if lowest <= each <= highest]
    if diagonals and kind in ((5,) if formula.singularities else (3, 4, 5)):
        anchors = diagonals
    anchor = anchors[draw(st.integers(0, len(anchors) - 1))]
    sign = 1 if anchor <= lowest else -1 if anchor >= highest else draw(_SIGNS)
    if kind == 9:
        value = stepped(anchor, sign * abs(draw(_STEPS)))
    elif kind >= 6 and not (parameter.lower.is_infinite or parameter.upper.is_infinite):
        value = anchor + sign * draw(_SHARES) * (highest - lowest)
    elif parameter.integer:
        value = anchor + sign * draw(_COUNTS)
    else:
        distance = draw(_DISTANCES) * (abs(anchor) or 1.0)
        value = anchor + sign * distance
        if not lowest <= value <= highest and anchor:  # fold back, as 1 - 5 does to 1/(1 + 5)
            value = anchor / (1 + distance / abs(anchor))
    return clamped(value, parameter, point)


def _aim(draw: st.DrawFn, exponents: Exponents, reals: list[Parameter], point: Values) -> None:
    """Sometimes move one parameter until an exponent has a chosen size."""
    aim = draw(_AIMS) if exponents.every and reals else 0
    if aim < 3:
        return
    on_switch = aim == 5 and bool(exponents.switches)
    nodes = exponents.switches if on_switch else exponents.every
    node = nodes[draw(st.integers(0, len(nodes) - 1))]
    goal = draw(_SIGNS) * (NEAR if on_switch else draw(_SIZES))
    steps, first = draw(_STEPS), draw(st.integers(0, len(reals) - 1))
    for moved in reals[first:] + reals[:first]:
        if (value := crossing(node, goal, moved, point)) is not None:
            point[moved.symbol] = stepped(value, steps)
            return


def inputs(
    formula: Formula, program: Program | None = None
) -> st.SearchStrategy[tuple[float, ...]]:
    """Tuples of arguments, inside the domain and the range of the accuracy promise."""
    try:
        exponents = exponents_of(program or stabilize(formula.expression, formula.domain))
    except StabilizeError:
        exponents = Exponents([], [])
    reals = [parameter for parameter in formula.domain if not parameter.integer]

    @st.composite
    def points(draw: st.DrawFn) -> tuple[float, ...]:
        point: Values = {}
        for parameter in formula.domain:
            point[parameter.symbol] = _draw_value(draw, formula, parameter, point)
        _aim(draw, exponents, reals, point)
        for parameter in formula.domain:
            point[parameter.symbol] = clamped(point[parameter.symbol], parameter, point)
        assume(is_inside(formula.domain, point))
        return tuple(point.values())

    return points() if formula.domain.names else st.just(())


def corners(formula: Formula) -> list[tuple[float, ...]]:
    """Combinations of extreme and singular values, which random draws reach too seldom."""

    def extend(point: Values, rest: tuple[Parameter, ...]) -> Iterator[Values]:
        if not rest:
            yield point
            return
        parameter = rest[0]
        beside = product(_anchors(formula, parameter, point), (0, 1, -1))
        values = [*bounds(parameter, point), 2.0]
        values += [stepped(at, step) if at else step * SMALLEST for at, step in beside]
        for value in dict.fromkeys(clamped(each, parameter, point) for each in values):
            yield from extend({**point, parameter.symbol: value}, rest[1:])

    found = list(islice(extend({}, formula.domain.parameters), 25 * _MAX_CORNERS))
    # An odd stride, so that it does not fall in step with the number of a parameter's values.
    spaced = found[:: (len(found) // _MAX_CORNERS + 1) | 1]
    return [tuple(point.values()) for point in spaced if is_inside(formula.domain, point)]
