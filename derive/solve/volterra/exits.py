"""First exit and cycle maximum, without a barrier (Bekker 2004, Lemmas 5.2 and 5.3).

Both are read from the dual: a dam that is turned upside down, so that it starts at the upper level
and overflows at the lower one. Its levels are the negatives of the workload, since doubles are
dense near zero, where the speed may vanish.
"""

from __future__ import annotations

import math

import numpy as np

from derive.laws.barriers import exit_levels
from derive.laws.distributions import Distribution, DistributionLike
from derive.laws.exact_numbers import Number, positive_number
from derive.laws.gauss_legendre import gauss
from derive.laws.rates import Rate, RateLike, read_dynamics
from derive.solve.error_estimates import (
    TOLERANCE,
    Attempt,
    Effort,
    Estimate,
    checked_tolerance,
    refine,
    rounding_error,
)
from derive.solve.volterra.adaptive_panels import ARRIVALS, LOSSES, PanelSolver
from derive.solve.volterra.arrivals_below import ArrivalsBelow
from derive.solve.volterra.jump_kernel import Jumps
from derive.solve.volterra.level_crossing import CrossingEquation
from derive.solve.volterra.rate_pair import Origin, RatePair, check_range
from derive.system.array_types import EPSILON, Floats

__all__ = ["cycle_maximum", "first_exit"]


def cycle_maximum(
    level: Number,
    *,
    arrivals: RateLike,
    service: DistributionLike,
    speed: RateLike = 1,
    tolerance: Number = TOLERANCE,
) -> Estimate:
    """The chance that the workload exceeds `level` during a busy period."""
    upper = float(positive_number(level, "level", "time"))
    model = read_dynamics(arrivals, speed, service, level=level)
    return _Dual(*model, 0.0, None, upper).estimate(tolerance)


def first_exit(
    start: Number,
    *,
    lower: Number = 0,
    upper: Number,
    arrivals: RateLike,
    service: DistributionLike,
    speed: RateLike = 1,
    tolerance: Number = TOLERANCE,
) -> Estimate:
    """The chance that the workload, from `start`, exceeds `upper` before it falls to `lower`."""
    model = read_dynamics(arrivals, speed, service, lower=lower, start=start, upper=upper)
    dual = _Dual(*model, *exit_levels(lower, start, upper))
    return dual.estimate(tolerance)


class _Dual:
    """Without a `start`, the workload starts from the job that opens a busy period."""

    def __init__(
        self,
        arrivals: Rate,
        speed: Rate,
        law: Distribution,
        lower: float,
        start: float | None,
        upper: float,
    ) -> None:
        check_range(f"the range from {lower:g} to {upper:g}", upper - lower, law)
        dynamics = RatePair(arrivals, speed)
        self._dynamics, self._lower, self._upper = dynamics, lower, upper
        self._jumps = Jumps("partial", law, -lower)
        self._start = start
        self._length = min(law.scale, (start if start and start > lower else upper) - lower)
        self._marks = -dynamics.survey(lower, upper)
        self._origin = Origin()
        with np.errstate(all="ignore"):
            if lower == 0:
                dynamics.require_atom()
                self._origin = dynamics.origin(self._jumps, self._length)
            self._overloads = dynamics.overloads(Jumps("partial", law, upper), lower, upper)

    def estimate(self, tolerance: Number) -> Estimate:
        values, error = refine(self._run, checked_tolerance(tolerance))
        return Estimate(min(float(values[0]), 1.0), error)

    def _rates(self, levels: Floats) -> tuple[Floats, Floats]:
        """Only arrivals are counted, so time is measured in them."""
        ratio = self._dynamics.rates(-levels)[0]
        return ratio, ratio

    def _run(self, effort: Effort) -> Attempt:
        start = self._start
        jumps, origin, span = self._jumps, self._origin, self._upper - self._lower
        equation = CrossingEquation(ArrivalsBelow(jumps, gauss(effort.order), -self._upper, 1.0))
        lost = float(jumps.service.tail(span))
        solver = PanelSolver(
            equation,
            self._rates,
            np.array([1.0, 0.0, 1.0, lost]),
            begin=-self._upper,
            length=self._length,
            tolerance=effort.misfit,
        )
        solver.mark(self._marks)
        end = -max(self._lower, origin.width)
        solver.advance(end if start is None else min(-start, end))
        solver.advance(end)
        solver.require_no_recovery(-self._overloads[0])

        # The dual's arrivals that lie within the origin's width all overflow.
        crossings = equation.at(end) if origin.width else 0.0
        last = crossings * math.expm1(origin.exposure)
        if start is None:
            wanted = solver.totals[LOSSES] + last
        else:
            wanted = solver.stretch[1, ARRIVALS] + last if start > self._lower else 0.0
        value = wanted / (solver.totals[ARRIVALS] + last)
        rounding = origin.rounding_error + rounding_error([value], span / jumps.service.scale)
        if start is not None and start > self._lower:
            rounding += EPSILON * start / (start - self._lower)
        return Attempt(np.array([value]), solver.unresolved + rounding)
