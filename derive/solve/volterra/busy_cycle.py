"""One solve of the workload model: the totals over a busy cycle, and the density."""

import math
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
    return Plan(dynamics, jumps, length, first_end, last_overload, origin, idle_time)


class BusyCycle:
    """The density keeps its relative accuracy at least as far as `through`."""

    def __init__(self, plan: Plan, effort: Effort, through: float = 0.0) -> None:
        self.plan = plan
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
        solver.mark(dynamics.survey(0.0, plan.first_end))
        solver.advance(plan.first_end)
        self.totals = solver.totals if jumps.reach < math.inf else self._to_infinity(solver)
        solver.require_no_recovery(plan.last_overload)
        self.unresolved = solver.unresolved + origin.rounding_error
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

    def _to_infinity(self, solver: PanelSolver) -> Floats:
        """Double the range until each total settles, or its additions form a geometric series."""
        limits: list[Floats] = []
        ratios: list[Floats] = []
        for _ in range(_DOUBLINGS):
            if solver.exhausted:
                if np.any(solver.last_panel[:LOSSES] > _ROUNDED_AWAY * solver.totals[:LOSSES]):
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
        raise PrecisionError(
            f"the totals have not settled by x = {solver.level:.3g}, so there may be no steady "
            "state. Use a lighter service tail, or a speed that keeps up at high workloads."
        )
