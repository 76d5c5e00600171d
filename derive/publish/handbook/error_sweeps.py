"""Measure a formula as written, and its generated code, along lines where rounding bites.

The lines tried are an approach to each special value, and the growth of each parameter. Of each
kind, the first on which the two forms part clearly is measured against the reference.
"""

import math
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import sympy as sp

from derive.engine.accuracy.doubles import Values, bounds, is_inside, value_of
from derive.engine.accuracy.reference import reference
from derive.engine.accuracy.trials import Implementation, Trial, attempt
from derive.engine.accuracy.workloads import workload_of
from derive.engine.algebra.domain import Parameter
from derive.engine.floats.promise import ABSOLUTE, RELATIVE
from derive.engine.formula import Formula
from derive.publish.handbook.as_typed import naive
from derive.system.errors import PrecisionError

__all__ = ["Line", "Sample", "Sweep", "sweeps"]

_POINTS = 30
_POINTS_OF_AN_INTEGRAL = 8  # whose reference is slow
_POINTS_OF_A_SUM = 14
_NEAREST, _FURTHEST = 15, 6  # decades
_MOST_TERMS = 300  # of a sum, which is past where a factorial overflows
_HEAVIER = 20
_PROBES = (0.55, 0.8, 1.0)


@dataclass(frozen=True)
class Line:
    """`parameter` moves from `start`: to `anchor` from one `side`, or upwards if there is none."""

    parameter: Parameter
    start: Values
    anchor: sp.Expr | None = None
    side: int = 1
    #: The most that it grows, as a factor.
    reach: float = 10.0**_FURTHEST

    def at(self, share: float) -> tuple[float, Values]:
        """The abscissa and the point, a `share` of the way along."""
        symbol = self.parameter.symbol
        if self.anchor is None:
            lowest, highest = bounds(self.parameter, self.start)
            first = max(lowest, 1.0)
            value = first * min(highest / first, self.reach) ** share
            value = float(round(value)) if self.parameter.integer else value
            return value, {**self.start, symbol: value}
        centre = float(value_of(self.anchor, self.start) or 0)
        # Not powers of ten, which round more kindly than most numbers.
        gap = 0.7 * (abs(centre) or 1) * 10 ** (-_NEAREST * share)
        value = centre + self.side * gap
        return abs(value - centre), {**self.start, symbol: value}


class Sample(NamedTuple):
    x: float
    written: Trial
    generated: Trial


class Sweep(NamedTuple):
    line: Line
    samples: list[Sample]

    @property
    def worst(self) -> Sample:
        """For the code if it fails, and otherwise as written. A wrong number beats a NaN."""
        if failed := [each for each in self.samples if not each.generated.passed]:
            return max(failed, key=lambda each: each.generated.relative_error)
        errors = [each.written.relative_error for each in self.samples]
        wrong = [error for error in errors if 1e-3 < error < math.inf]
        return self.samples[errors.index(max(wrong or errors))]


def sweeps(formula: Formula, generated: Implementation, start: Values) -> list[Sweep]:
    written = naive(formula)

    def parting(line: Line) -> float:
        points = [line.at(share)[1] for share in _PROBES]
        inside = [each for each in points if is_inside(formula.domain, each)]
        return max((_parting(written, generated, each) for each in inside), default=-1)

    approach = max(_approaches(formula, start), key=parting, default=None)
    starts = [start, *_either_side(formula, approach), *_heavier(formula, start)]
    growth = max(_growths(formula, starts), key=parting, default=None)
    lines = filter(None, (approach, growth))
    found = [Sweep(line, list(_samples(formula, line, written, generated))) for line in lines]
    return [each for each in found if len(each.samples) > 1]


def _approaches(formula: Formula, start: Values) -> Iterator[Line]:
    """The singular values come first, so that they win a tie."""
    marks = [(each.locus.symbol, each.locus.value) for each in formula.singularities]
    # A composed formula lists none, but two rates that start close together may meet at one.
    pairs = combinations(formula.domain.symbols, 2)
    marks += [(a, b) for a, b in pairs if math.isclose(start[a], start[b], rel_tol=0.2)]
    for each in formula.domain:
        marks += [(each.symbol, mark) for mark in (each.upper, each.lower, sp.S.Zero, sp.S.One)]
    for symbol, mark in dict.fromkeys(marks):
        if not formula.domain[symbol].integer and value_of(mark, start) is not None:
            yield from (Line(formula.domain[symbol], start, mark, side) for side in (1, -1))


def _either_side(formula: Formula, approach: Line | None) -> Iterator[Values]:
    """A power overflows on one side of its singular value only."""
    if approach and approach.anchor is not None:
        centre = float(value_of(approach.anchor, approach.start) or 0)
        for value in (2 * centre, centre / 2) if centre else (1.0, -1.0):
            point = {**approach.start, approach.parameter.symbol: value}
            if is_inside(formula.domain, point):
                yield point


def _heavier(formula: Formula, start: Values) -> Iterator[Values]:
    """A power and a factorial in a sum overflow together, but only under a large load."""
    if formula.expression.has(sp.Sum):
        point = {symbol: value * _HEAVIER for symbol, value in start.items()}
        if is_inside(formula.domain, point):
            yield point


def _growths(formula: Formula, starts: Sequence[Values]) -> Iterator[Line]:
    """A capacity comes late among the parameters, and wins a tie."""
    for each in reversed(formula.domain.parameters):
        for start in starts:
            lowest, highest = bounds(each, start)
            line = Line(each, start)
            if workload_of(formula, None).steps(line.at(1)[1]) > _MOST_TERMS:
                line = Line(each, start, reach=_MOST_TERMS / max(lowest, 1.0))
            if highest > 1 and line.reach > 1:
                yield line


def _parting(written: Implementation, generated: Implementation, point: Values) -> float:
    """0 if the two forms agree, 1 if they part, and 2 if they part widely or one is NaN."""
    try:
        good = generated(*point.values())
    except (ArithmeticError, ValueError):
        return 0
    if not math.isfinite(good):
        return 0
    gap = abs(written(*point.values()) - good) / max(abs(good), ABSOLUTE)
    return 0 if gap <= RELATIVE else 1 if gap < 1e-10 else 2


def _samples(
    formula: Formula, line: Line, written: Implementation, generated: Implementation
) -> Iterator[Sample]:
    """A point is left out if it has no true value among the doubles."""
    count = _POINTS_OF_A_SUM if formula.expression.has(sp.Sum) else _POINTS
    count = _POINTS_OF_AN_INTEGRAL if formula.expression.has(sp.Integral) else count
    for x, point in dict(line.at(step / (count - 1)) for step in range(count)).items():
        inputs = tuple(point.values())
        with suppress(PrecisionError):
            if x > 0 and is_inside(formula.domain, point):
                true = reference(formula, inputs)
                if abs(true) <= sys.float_info.max:
                    yield Sample(x, *(attempt("", f, inputs, true) for f in (written, generated)))
