"""One solve of the workload model: the totals over a busy cycle, and the density."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from derive.laws.gauss_legendre import gauss
from derive.solve.error_estimates import Effort
from derive.solve.volterra.adaptive_panels import ARRIVALS, LOSSES, TIME, WORK, PanelSolver
from derive.solve.volterra.arrivals_below import ArrivalsBelow
from derive.solve.volterra.jump_kernel import Jumps
from derive.solve.volterra.level_crossing import equation_for
from derive.solve.volterra.rate_pair import Origin, RatePair
from derive.system.array_types import Floats
from derive.system.errors import InputError, PrecisionError

__all__ = ["BusyCycle", "Plan", "plan"]

_DOUBLINGS = 180
_SUM_ROUNDING = 2e-15  # the relative error of a total, which a difference from it magnifies
# Relative to a total: an addition that is lost in rounding, and one that is lost even if it grows.
_ROUNDED_AWAY, _NEGLIGIBLE = 1e-15, 1e-20
# Three doublings show a geometric series if its ratio, or its sum, changes by less than this.
_STEADY_RATIO, _STEADY_SUM = 1e-10, 1e-13


@dataclass(frozen=True)
class Plan:
    """A model that has been checked, and what every solve of it needs to know beforehand."""

    dynamics: RatePair
    jumps: Jumps
    length: float
    first_end: float
    """The top of the range or, if it has none, the level from which the range is doubled."""
    last_overload: float
    origin: Origin
    idle_time: float
    known_time: float | None
    """The mean length of a cycle, where its sum would settle too slowly but the load gives it."""
    deadline: float = math.inf
    """The processor time at which any solve is given up."""


def plan(dynamics: RatePair, jumps: Jumps) -> Plan:
    service = jumps.service
    barrier = jumps.barrier.scale if jumps.barrier else jumps.capacity
    length = min(service.scale, barrier)
    first_end = jumps.reach
    if first_end == math.inf:
        first_end = jumps.capacity if jumps.capacity < math.inf else 4 * service.scale
    with np.errstate(all="ignore"):
        dynamics.survey(0.0, first_end)
        idle_time = 1 / dynamics.arrival_rate_when_empty()
        dynamics.require_atom()
        if jumps.reach == math.inf:
            for rate in dynamics:
                if 2 * rate.last_landmark > first_end:
                    rate.survey(first_end, 2 * rate.last_landmark)
        last_overload = dynamics.overloads(jumps, 0.0, min(jumps.reach, jumps.capacity))[1]
        origin = dynamics.origin(jumps, length)
    known_time = None
    arrivals, speed = dynamics.arrivals.constant, dynamics.speed.constant
    if arrivals and speed and not jumps.lossy and service.moment(2) == math.inf > service.mean:
        load = dynamics.arrivals.exact * service.moment(1) / dynamics.speed.exact
        known_time = idle_time / float(1 - load) if load < 1 else None
    return Plan(dynamics, jumps, length, first_end, last_overload, origin, idle_time, known_time)


class BusyCycle:
    """The density keeps its relative accuracy at least as far as `through`.

    The time at or below each of the `watched` levels is kept. With `split`, the time above the
    plan's first end is summed by itself, so that it keeps its digits however small it is.
    """

    def __init__(
        self,
        plan: Plan,
        effort: Effort,
        through: float = 0.0,
        *,
        watched: Sequence[float] = (),
        split: bool = False,
    ) -> None:
        self.plan, self._watched = plan, np.array(watched, dtype=float)
        dynamics, jumps, origin = plan.dynamics, plan.jumps, plan.origin
        zero = np.zeros(1)
        lost = float(jumps.loss(zero, zero + jumps.capacity)[0])
        history = ArrivalsBelow(jumps, gauss(effort.order), 0.0, 1.0)
        self._equation = equation_for(history)

        # Arrivals below the origin's width act as if they had found the system empty.
        self._accepted = self._equation.at(0.0) if origin.width else 0.0
        history.source = math.exp(self._accepted * origin.exposure)
        time = plan.idle_time
        if origin.width:
            time += math.expm1(self._accepted * origin.exposure) / float(
                dynamics.arrivals(zero + origin.width)[0]
            )
        solver = PanelSolver(
            self._equation,
            dynamics.rates,
            np.array([time, 0.0, history.source, history.source * lost]),
            begin=origin.width,
            length=plan.length,
            tolerance=effort.misfit,
        )
        self._first_source = history.source
        if jumps.reach == math.inf:
            landmarks = (rate.last_landmark for rate in dynamics)
            solver.calm_from = max(plan.first_end, plan.last_overload, through, *landmarks)
        solver.deadline = plan.deadline
        solver.watch(self._watched)
        solver.mark(dynamics.survey(0.0, plan.first_end))
        solver.advance(plan.first_end)
        self.time_below, self.time_above = float(solver.totals[TIME]), 0.0
        self.unresolved = origin.rounding_error
        if plan.known_time is not None:
            solver.advance(solver.calm_from)
            self.totals = np.array([plan.known_time, math.inf, 1.0, 0.0])
            self.time_above = plan.known_time - self.time_below
            if split:
                self.unresolved += _SUM_ROUNDING * plan.known_time / abs(self.time_above)
        elif split:
            solver.totals[TIME] = 0
            self.totals = self._to_infinity(solver, self.time_below)
            self.time_above = float(self.totals[TIME])
            self.totals[TIME] += self.time_below
        else:
            self.totals = solver.totals if jumps.reach < math.inf else self._to_infinity(solver)
        solver.require_no_recovery(plan.last_overload)
        self.unresolved += solver.unresolved
        self._times_below = solver.times_below
        self.accurate_to = math.inf if solver.exhausted else solver.calm_from
        self._top = solver.level

    @property
    def empty_probability(self) -> float:
        return float(self._scale * self.plan.idle_time / self.totals[TIME])

    @property
    def _scale(self) -> float:
        """One cycle's worth, in the unit to which the totals have been rescaled."""
        return self._equation.history.source / self._first_source

    def density(self, level: float) -> float:
        """At zero and at the top of the range, the limit from within."""
        origin = self.plan.origin
        if not 0 <= level <= self._top:
            return 0.0
        if level == 0 and self.plan.dynamics.speed.power_at_zero > 1e-9:
            return math.inf
        level = min(max(level, math.ulp(0)), math.nextafter(self._top, 0))
        crossings = self._equation.at(level)
        if level < origin.width:
            higher = origin.exposure * (1 - (level / origin.width) ** (1 - origin.power))
            crossings *= math.exp(-self._accepted * higher)
        return float(crossings / self.totals[TIME] / self.plan.dynamics.speed(np.array([level]))[0])

    def cdf(self) -> Floats:
        """At the watched levels."""
        origin, times = self.plan.origin, self._times_below.copy()
        if (low := self._watched < origin.width).any():
            reached = (np.maximum(self._watched[low], 0) / origin.width) ** (1 - origin.power)
            busy = np.expm1(self._accepted * origin.exposure * reached)
            busy /= self.plan.dynamics.arrivals(np.array([origin.width]))
            times[low] = self._scale * (self.plan.idle_time + busy)
        return np.where(self._watched < 0, 0.0, np.minimum(times / self.totals[TIME], 1))

    def _to_infinity(self, solver: PanelSolver, time_so_far: float = 0.0) -> Floats:
        """Double the range until each total settles, or its additions form a geometric series."""
        limits: list[Floats] = []
        ratios: list[Floats] = []
        for _ in range(_DOUBLINGS):
            if solver.exhausted:
                totals = solver.totals[:LOSSES] + np.array([time_so_far, 0, 0])
                if np.any(solver.last_panel[:LOSSES] > _ROUNDED_AWAY * totals):
                    break
                return solver.totals
            solver.mark(self.plan.dynamics.survey(solver.level, 2 * solver.level))
            begin = solver.level
            solver.advance(2 * solver.level)
            if begin < solver.calm_from:
                continue
            totals, (before, added) = solver.totals, np.abs(solver.stretch)
            against = totals.copy()
            if self.plan.jumps.lossy:
                against[ARRIVALS] = totals[LOSSES]
            settled = (added <= _ROUNDED_AWAY * against) & (
                (added <= before) | (added < _NEGLIGIBLE * against)
            )
            ratio = added / before
            limit = np.where(ratio < 1 - 1e-9, totals + added * ratio / (1 - ratio), np.inf)
            limits.append(np.where(settled, totals, limit))
            ratios.append(ratio)
            if len(limits) >= 3:
                steady = np.ptp(ratios[-3:], axis=0) < _STEADY_RATIO * ratio
                settled |= np.where(
                    limit == np.inf, steady, np.ptp(limits[-3:], axis=0) < _STEADY_SUM * limit
                )
            if settled.all():
                if np.isinf(np.delete(limits[-1], WORK)).any():
                    raise InputError(
                        "there is no steady state: the mean length of a busy period, or its number "
                        "of arrivals, is infinite. Use a lighter service tail, a speed that keeps "
                        "up at high workloads, or partial or complete rejection at a capacity."
                    )
                return limits[-1]
        service = self.plan.jumps.service
        if service.tail_rate == 0:
            raise PrecisionError(
                f"the tail of {service.text} is so heavy that the totals have not settled by "
                f"x = {solver.level:.3g}. Use a lighter tail, or partial or complete rejection at "
                "a capacity."
            )
        raise PrecisionError(
            f"the totals have not settled by x = {solver.level:.3g}, so there may be no steady "
            "state. Use a speed that keeps up at high workloads."
        )
