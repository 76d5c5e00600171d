"""Solving the level-crossing equation upwards, on panels whose widths adapt to the solution."""

import heapq
import math
import time
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from derive.solve.volterra.arrivals_below import Targets
from derive.solve.volterra.jump_kernel import Jumps
from derive.solve.volterra.level_crossing import CrossingEquation
from derive.system.array_types import EPSILON, Floats
from derive.system.errors import PrecisionError, TimeLimitError

__all__ = ["ARRIVALS", "LOSSES", "TIME", "WORK", "PanelSolver"]

TIME, WORK, ARRIVALS, LOSSES = range(4)
"""The totals over a busy cycle: its length, the area under the workload, and two counts."""

RateFunction = Callable[[Floats], tuple[Floats, Floats]]
"""Gives `lambda / r` and `1 / r` at some levels."""

_CROSSINGS = 4  # the row that follows those four, where a panel is tested

_MOST_PANELS = 20_000
_MOST_PAIRS = 1_000_000
_MOST_TRIALS = 1000  # of one panel
_MOST_UNRESOLVED = 1e-6  # the relative error that the narrowest panels may leave, in all
_SMOOTH_ENOUGH = 12  # a jump in this derivative no longer needs a panel edge

# Sums of service times that may be panel edges: if all of them are, and if only the first are.
_MOST_SUMS, _MOST_FIRST_SUMS = 1200, 600
_NEARLY_SMOOTH = 4  # jumps from this derivative on are not worth so many more edges
_ROUGH_WIDTH = 0.04  # of a service or a gap between arrivals: narrower panels would gain little

# The ends of the range of a double.
_RESCALED_ABOVE = 2.0**30
_UNDERFLOW = 1e-280  # a solution below this has died out
_LEAST_SIZE = 1e-290  # of a panel, and of anything that an error is measured against
_TINY = 1e-300  # keeps a divisor from zero

# A panel's error goes as its width to the power of the rule's order. The next width aims a little
# below the tolerance, and after a failure it shrinks by a factor within these bounds.
_AIM_AFTER_FAILURE, _AIM_AFTER_SUCCESS = 0.85, 0.92
_HARSHEST_SHRINK, _MILDEST_SHRINK = 0.25, 0.7
_OVERHANG = 0.1  # of its width, by which a panel is stretched to save another
_FULL_SHARES = 100  # a panel with less than one in this many of a result may err more
_ROUNDING_MISFIT = 3e-14  # what rounding alone leaves, on any panel
_DEEPEST_DIP = 1e-4  # of a row's peak, down to which its relative accuracy is kept
_NEAR_A_ZERO = 1e-2  # of the arrivals' peak, below which their formula may have cancelled


class _Trial(NamedTuple):
    targets: Targets
    crossings: Floats
    arrivals: Floats
    totals: Floats
    error: float
    share: float
    """Roughly the part of any result that depends on this panel."""
    rough_width: float
    """Up to this width, its error is that of the sums of service times that are no edges."""


class PanelSolver:
    """Solves panel after panel, and adds each to `totals`.

    `length` is the shortest distance over which the results are gathered.
    """

    def __init__(
        self,
        equation: CrossingEquation,
        rates: RateFunction,
        totals: Floats,
        *,
        begin: float,
        length: float,
        tolerance: float,
    ) -> None:
        self.equation, self.totals, self.level = equation, totals, begin
        self.stretch = np.zeros((2, 4))
        """What the last call of `advance` but one, and the last, added to the totals."""
        self.unresolved = 0.0
        """The relative error left where a panel could be made no narrower."""
        self.exhausted = False
        """No higher level is reached, or too seldom for a double."""
        self._underflowed = False
        self.last_panel = np.zeros(4)
        self._stops: Floats = np.empty(0)
        self.times_below: Floats = np.empty(0)
        """The total time up to each of the levels that are watched."""
        self.calm_from = math.inf
        """Above this level the solution only dies away, and matters only as much as it adds."""
        self.deadline = math.inf
        """The processor time at which the solve is given up."""

        self._rates, self._length, self._tolerance = rates, length, tolerance
        self._jumps, self._rule = equation.history.jumps, equation.history.rule
        start = equation.history.start
        self._width = min(2 * length, begin - start or math.inf)
        self._usual_slowness = float(rates(np.array([start + length / 2]))[1][0])
        self._peak_ratio = float(rates(start + length * self._rule.nodes)[0].max())
        self._marks: list[tuple[float, int]] = []
        self._smooth_enough = _first_unmarked_derivative(self._jumps, start)
        corners = self._jumps.service.corners
        self.mark((start + corner for corner in corners), 0)
        for top in self._jumps.barrier_corners:
            self.mark([top, *(top - corner for corner in corners)], 1)

    def mark(self, levels: Iterable[float], derivative: int = 1) -> None:
        """Put panel edges at levels where this derivative of the solution may jump."""
        for level in levels:
            if self.level <= level < math.inf:
                heapq.heappush(self._marks, (float(level), derivative))

    def watch(self, levels: Floats) -> None:
        self._stops, self.times_below = levels, np.full(levels.shape, self.totals[TIME])
        self.mark(levels.tolist(), _SMOOTH_ENOUGH)

    def advance(self, end: float) -> None:
        self.stretch = np.stack([self.stretch[1], np.zeros(4)])
        while self.level < end and not self.exhausted:
            self._pass_marks()
            stop = self._marks[0][0] if self._marks else end
            self._step(stop if stop < end - self._rounding(end) else end)

    def require_no_recovery(self, last_overload: float) -> None:
        if self._underflowed and self.level < last_overload:
            raise PrecisionError(
                f"the solution falls below the range of a double at x = {abs(self.level):.6g}, "
                "and an overload further on may bring it back: use a shorter range."
            )

    def _rounding(self, level: float) -> float:
        return 8 * EPSILON * max(abs(level), abs(self.equation.history.start))

    def _pass_marks(self) -> None:
        """A corner of the service tail repeats each mark further up, a little smoother."""
        service, derivative = self._jumps.service, _SMOOTH_ENOUGH
        while self._marks and self._marks[0][0] <= self.level + self._rounding(self.level):
            derivative = min(derivative, heapq.heappop(self._marks)[1])
        derivative += 1 if service.atoms else 2
        if derivative < self._smooth_enough:
            self.mark((self.level + corner for corner in service.corners), derivative)

    def _step(self, stop: float) -> None:
        """Try panels towards `stop` until one is accurate enough, and keep it."""
        left, planned = self.level, self._width
        narrowest = max(64 * EPSILON * abs(left), _LEAST_SIZE)
        for failures in range(_MOST_TRIALS):
            pieces = math.ceil((stop - left) / max(self._width, narrowest) - _OVERHANG)
            right = stop if pieces <= 1 else left + (stop - left) / pieces
            if time.process_time() > self.deadline:
                raise TimeLimitError("the solve has run out of time.")
            trial = self._try(left, right)
            excess = trial.error * min(1.0, _FULL_SHARES * trial.share) / self._tolerance
            if excess <= 1:
                break
            if (
                right - left <= (1 + 2 * _OVERHANG) * trial.rough_width
            ):  # such errors have either sign
                self.unresolved = math.hypot(self.unresolved, trial.error * trial.share)
                break
            if right - left <= 2 * narrowest:
                self._leave_unresolved(trial)
                break
            self._width = max((right - left) * self._shrinkage(excess, failures), trial.rough_width)
        # An error near rounding says nothing of how much wider the panel could be, so double it.
        quiet = excess < 1e-4 or (trial.error < _ROUNDING_MISFIT and excess < 0.3)
        growth = _AIM_AFTER_SUCCESS * max(excess, 1e-12) ** -(1 / self._rule.order)
        self._width = max((right - left) * max(2.0 if quiet else 1.0, growth), trial.rough_width)
        if quiet and right == stop:  # the mark cut this panel short, and the solution did not
            self._width = max(self._width, planned)
        self._keep(trial)

    def _shrinkage(self, excess: float, failures: int) -> float:
        """Repeated failures point to a corner, where the error falls slowly, so shrink faster."""
        factor = _HARSHEST_SHRINK
        if excess < math.inf:
            aimed = _AIM_AFTER_FAILURE * excess ** -(1 / self._rule.order)
            factor = min(_MILDEST_SHRINK, max(_HARSHEST_SHRINK, aimed))
        return factor ** min(1 + failures // 2, 4)

    def _leave_unresolved(self, trial: _Trial) -> None:
        self.unresolved += trial.error * trial.share
        if not self.unresolved < _MOST_UNRESOLVED:
            raise PrecisionError(
                f"the solution cannot be resolved near x = {abs(self.level):.6g}: a rate or a "
                "tail is singular there, or cannot be evaluated accurately."
            )

    def _try(self, left: float, right: float) -> _Trial:
        rule, jumps, width = self._rule, self._jumps, right - left
        offsets = width * rule.points
        inside = math.nextafter(left, right), math.nextafter(right, left)
        levels = np.minimum(np.maximum(left + offsets, inside[0]), max(inside))
        targets = Targets(left, right, offsets, levels)
        ratio, slowness = self._rates(levels)
        crossings, noise, known_error = self.equation.solve(targets, ratio)

        arrivals, spent = crossings * ratio, crossings * slowness
        lost = jumps.loss(levels, (jumps.capacity - left) - offsets)
        # Times the crossings, these give the four totals' integrands and the crossings themselves.
        factors = [slowness, slowness * levels, ratio, ratio * lost, np.ones(levels.size)]
        if jumps.barrier is not None:
            factors.append(ratio * jumps.barrier.tail(levels))
        rows = np.array(factors) * crossings
        sizes = np.abs(rows)
        largest = sizes.max(axis=1)
        # What later panels integrate must be accurate where it is small too, bar a zero at an end.
        inner = sizes[:, [rule.order // 4, -3 - rule.order // 4]].min(axis=1)
        standard = largest.copy()
        for row in (ARRIVALS, *range(_CROSSINGS, len(rows))):
            standard[row] = max(inner[row], _DEEPEST_DIP * largest[row])
        misfits = rule.misfit(rows)
        if noise or known_error:
            misfits[_CROSSINGS] += known_error
            misfits -= noise * np.abs(factors).max(axis=1)
        if jumps.service.corners:
            # A level plus a job's size is rounded, which makes steps of a loss that starts from 0.
            blur = 8 * EPSILON * (abs(right) + max(jumps.service.corners)) / width
            misfits[LOSSES] -= min(blur, 8.0) * np.ptp(lost) * largest[ARRIVALS]
        standard += _LEAST_SIZE
        error = float((misfits / standard).max())
        if error > self._tolerance and (rate_noise := self._rate_noise(left, width, ratio)):
            error = float(((misfits - 8 * rate_noise * largest) / standard).max())

        mean_ratio, mean_slowness = np.array([ratio, slowness])[:, : rule.order] @ rule.weights
        relative_slowness = mean_slowness / (self._usual_slowness + _TINY)
        share = width * max(mean_ratio, max(1.0, relative_slowness) / self._length)
        if left >= min(self.calm_from, jumps.capacity):
            share = min(share, 10 * self._part_of_totals(width * largest[:_CROSSINGS]))
        totals = width * (rows[:_CROSSINGS, : rule.order] @ rule.weights)
        if not (math.isfinite(error) and np.isfinite(spent).all()):
            error, share = math.inf, 1.0
        else:
            error = min(max(error, 0.0), 1.0)
        rough_width = self._rough_width(factors) if error < 1 else 0.0
        return _Trial(targets, crossings, arrivals, totals, error, share, rough_width)

    def _rough_width(self, factors: list[Floats]) -> float:
        """Zero if every sum is an edge, or if a rate needs a narrower panel."""
        if self._smooth_enough == _SMOOTH_ENOUGH:
            return 0.0
        rows = np.array(factors)
        if (self._rule.misfit(rows) > self._tolerance * np.abs(rows).max(axis=1)).any():
            return 0.0
        return _ROUGH_WIDTH / max(1 / self._length, float(rows[ARRIVALS].max()))

    def _rate_noise(self, left: float, width: float, ratio: Floats) -> float:
        """The relative rounding error where a rate cancels, as `1 + sin(x)` does beside a zero.

        No panel is narrow enough to fit that. It is what remains of the misfit in a short window.
        """
        largest = ratio.max()
        if not 0 < largest < _NEAR_A_ZERO * self._peak_ratio:
            return 0.0
        windows = left + width * (np.array([[0.2], [0.7]]) + self._rule.points / 32)
        misfit = self._rule.misfit(self._rates(windows)[0]).min()
        return float(min(misfit, 64 * EPSILON * self._peak_ratio) / largest)

    def _part_of_totals(self, added: Floats) -> float:
        """Any arrival here may lead to a loss further up, so it is set against the losses."""
        against = ARRIVALS if not self._jumps.lossy else LOSSES
        totals = self.totals[[TIME, WORK, against]]
        return float((added[:LOSSES] / (totals + _TINY)).max())

    def _keep(self, trial: _Trial) -> None:
        self.equation.accept(trial.targets, trial.arrivals)
        self.level = trial.targets.right
        self.totals += trial.totals
        self.stretch[1] += trial.totals
        ahead = self._stops >= self.level - 2 * self._rounding(self.level)
        self.times_below[ahead] = self.totals[TIME]
        history = self.equation.history
        if history.count > _MOST_PANELS or history.pairs > _MOST_PAIRS:
            cause = (
                "the rates change too often for their range. Lower the capacity, or make the rates "
                "steady at high workloads, as in sin(Min(x, 100))."
            )
            if len(self._jumps.service.atoms) > 2:
                cause = "the service takes too many values. Round them, or use `lossq simulate`."
            raise PrecisionError(
                f"{history.count:,} panels reach only x = {abs(self.level):.6g}: {cause}"
            )
        largest = np.abs(trial.crossings).max()
        if largest < _UNDERFLOW:
            self.exhausted = True
            self._underflowed = largest > 0
        else:
            self._peak_ratio = max(self._peak_ratio, np.abs(trial.arrivals).max() / largest)
        self.last_panel = trial.totals
        if largest > _RESCALED_ABOVE:
            factor = math.ldexp(1, -math.frexp(largest)[1])
            self.equation.rescale(factor)
            self.totals *= factor
            self.stretch *= factor
            self.times_below *= factor


def _first_unmarked_derivative(jumps: Jumps, start: float) -> int:
    """A derivative jumps at each sum of so many service times, and these may be too many."""
    values, tops = np.array(jumps.service.corners), np.array(jumps.barrier_corners)
    levels, below_tops = start + values, np.subtract.outer(tops, values).ravel()
    marked = 0
    for _ in range(_SMOOTH_ENOUGH - 1 if len(jumps.service.atoms) > 1 else 0):
        levels = np.unique(levels[(start < levels) & (levels < jumps.reach)])
        levels = levels[np.diff(levels, prepend=-np.inf) > 8 * EPSILON * np.abs(levels)]
        if levels.size <= _MOST_FIRST_SUMS:
            marked += 1
        elif levels.size > _MOST_SUMS or marked >= _NEARLY_SMOOTH:
            return max(marked, 1)
        levels = np.concatenate([levels, below_tops, np.add.outer(levels, values).ravel()])
    return _SMOOTH_ENOUGH
