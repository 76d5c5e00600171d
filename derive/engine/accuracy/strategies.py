"""Hypothesis strategies from a formula's domain, crowding its singularities and branch switches.

Plain `st.floats` all but never lands in heavy traffic, so distances are drawn on a log scale.
"""

import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import product
from typing import TypeVar

from hypothesis import strategies as st

from derive.engine.accuracy.doubles import (
    Values,
    bounds,
    clamped,
    is_inside,
    stepped,
    value_of,
)
from derive.engine.accuracy.switch_points import Exponents, crossing, exponents_of
from derive.engine.accuracy.workloads import workload_of
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.floats.promise import LARGEST, SMALLEST
from derive.engine.floats.sample_points import with_assumed_bounds
from derive.engine.floats.tree import Program
from derive.engine.formula import Formula

__all__ = ["corners", "inputs_or_misses", "plain_draws"]

_MAX_CORNERS = 300
# The last are where exp leaves the normal doubles, and then all of them.
_EDGES = (708.0, 709.78, 712.0, 745.0)
_Point = tuple[float, ...]
_Item = TypeVar("_Item")


class _Chance:
    """Every draw comes from `integer(lowest, highest)`: Hypothesis's, or a plain generator's."""

    def __init__(self, integer: Callable[[int, int], int]) -> None:
        self.integer = integer

    def one_of(self, items: Sequence[_Item]) -> _Item:
        return items[self.integer(0, len(items) - 1)]

    def sign(self) -> int:
        return self.one_of((1, -1))

    def between(self, lowest: float, highest: float) -> float:
        return lowest + (highest - lowest) * self.integer(0, 2**53) / 2**53

    def power_of_ten(self, lowest: int, highest: int) -> float:
        digits = self.between(1, 10) if self.integer(0, 1) else self.integer(1, 9)
        return digits * 10.0 ** self.integer(lowest, highest - 1)

    def distance(self) -> float:
        # Hypothesis favours small exponents, so the far ends need a band of their own.
        band = self.one_of(((-2, 2), (-16, 0), (-30, 30), (16, 30)))
        return self.power_of_ten(*band) ** (self.sign() if band[0] > 0 else 1)

    def count(self) -> int:
        most = self.one_of((4, 200, 0))
        return self.integer(0, most) if most else round(self.power_of_ten(0, 15))

    def share(self) -> float:
        return self.power_of_ten(-16, 0) if self.integer(0, 1) else self.between(0, 1)

    def size(self) -> float:
        """Of an exponent: moderate, tiny, at an edge, about a switch, or about overflow."""
        match self.integer(0, 4):
            case 0:
                return self.power_of_ten(-3, 3)
            case 1:
                return self.power_of_ten(-16, 0)
            case 2:
                return self.one_of(_EDGES)
            case 3:
                return self.between(0.01, 8)
        return self.between(500, 1500)


def _anchors(formula: Formula, parameter: Parameter, point: Values) -> list[float]:
    """The singular values of a parameter, then its finite bounds and zero."""
    singular = [s.locus.value for s in formula.singularities if s.locus.symbol == parameter.symbol]
    values = (value_of(mark, point) for mark in (*singular, parameter.lower, parameter.upper))
    anchors = [float(value) for value in values if value is not None and abs(value) <= LARGEST]
    lowest, highest = bounds(parameter, point)
    return [*anchors, 0.0] if lowest < 0 < highest or not anchors else anchors


def _draw_value(chance: _Chance, formula: Formula, parameter: Parameter, point: Values) -> float:
    lowest, highest = bounds(parameter, point)
    anchors, kind = _anchors(formula, parameter, point), chance.integer(0, 9)
    # A diagonal can cancel without being a singularity, or be one only of a formula that is called.
    diagonals = [each for each in (*point.values(), 1.0) if lowest <= each <= highest]
    # Of the ten kinds of draw, 9 steps off an anchor by ULPs and 6 to 8 by a share of the interval.
    diagonal_kinds = (5,) if formula.singularities else (3, 4, 5)
    if diagonals and kind in diagonal_kinds:
        anchors = diagonals
    anchor = chance.one_of(anchors)
    sign = 1 if anchor <= lowest else -1 if anchor >= highest else chance.sign()
    if kind == 9:
        value = stepped(anchor, sign * chance.integer(0, 2))
    elif kind >= 6 and not (parameter.lower.is_infinite or parameter.upper.is_infinite):
        value = anchor + sign * chance.share() * (highest - lowest)
    elif parameter.integer:
        value = anchor + sign * chance.count()
    else:
        distance = chance.distance() * (abs(anchor) or 1.0)
        value = anchor + sign * distance
        if not lowest <= value <= highest and anchor:  # fold back, as 1 - 5 does to 1/(1 + 5)
            value = anchor / (1 + distance / abs(anchor))
    return clamped(value, parameter, point)


def _aim(chance: _Chance, exponents: Exponents, domain: Domain, point: Values) -> None:
    """Sometimes move one parameter until an exponent has a chosen size."""
    reals = [parameter for parameter in domain if not parameter.integer]
    aim = chance.integer(0, 5) if exponents.every and reals else 0
    if aim < 3:
        return
    if aim == 5 and exponents.switches:
        node, size = chance.one_of(exponents.switches)
    else:
        node, size = chance.one_of(exponents.every), chance.size()
    goal = chance.sign() * size
    steps, first = chance.integer(-2, 2), chance.integer(0, len(reals) - 1)
    for moved in reals[first:] + reals[:first]:
        if (value := crossing(node, goal, moved, bounds(moved, point), point)) is not None:
            point[moved.symbol] = stepped(value, steps)
            return


def _drawing(formula: Formula, program: Program | None) -> Callable[[_Chance], _Point | None]:
    exponents = exponents_of(program) if program else Exponents([], [])
    workload = workload_of(formula, program)
    whole, formula = formula.domain, replace(formula, domain=with_assumed_bounds(formula.domain))

    def draw(chance: _Chance) -> _Point | None:
        point: Values = {}
        for parameter in formula.domain:
            point[parameter.symbol] = _draw_value(chance, formula, parameter, point)
        workload.shorten(point, chance.integer)
        _aim(chance, exponents, formula.domain, point)
        for parameter in formula.domain:
            point[parameter.symbol] = clamped(point[parameter.symbol], parameter, point)
        return tuple(point.values()) if is_inside(whole, point) else None

    return draw


def inputs_or_misses(formula: Formula, program: Program | None) -> st.SearchStrategy[_Point | None]:
    """A miss is None. If it were rejected, a search could climb against a bound without end."""
    drawing, integers = _drawing(formula, program), cache(st.integers)

    @st.composite
    def points(draw: st.DrawFn) -> _Point | None:
        return drawing(_Chance(lambda lowest, highest: draw(integers(lowest, highest))))

    return points() if formula.domain.names else st.just(())


def plain_draws(formula: Formula, program: Program | None, seed: int) -> Iterator[_Point | None]:
    """The same draws without Hypothesis, which costs more and repeats itself. None is a miss."""
    drawing, chance = _drawing(formula, program), _Chance(random.Random(seed).randint)
    while True:
        yield drawing(chance)


def corners(formula: Formula) -> list[tuple[float, ...]]:
    """Combinations of extreme and singular values, which random draws reach too seldom."""

    def options(parameter: Parameter, point: Values) -> list[float]:
        beside = product(_anchors(formula, parameter, point), (0, 1, -1))
        values = [*bounds(parameter, point), 2.0]
        values += [stepped(at, step) if at else step * SMALLEST for at, step in beside]
        return [*dict.fromkeys(clamped(each, parameter, point) for each in values)]

    domain, chance, found = formula.domain, random.Random(0), [Values()]
    for parameter in domain:
        found = [{**at, parameter.symbol: x} for at in found for x in options(parameter, at)]
        if len(found) > _MAX_CORNERS:
            found = sorted(found, key=lambda _: chance.random())[:_MAX_CORNERS]
    return [tuple(point.values()) for point in found if is_inside(domain, point)]
