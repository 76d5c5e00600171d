"""The steady state of a queue whose rates depend on its workload (Bekker 2004)."""

import math
from dataclasses import dataclass, field
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from derive.derivation.volterra.kernels import RULES
from derive.laws.barriers import read_barrier
from derive.laws.distributions import Distribution, DistributionLike, distribution
from derive.laws.exact_numbers import Number
from derive.laws.rates import RateLike, rate
from derive.solve.error_estimates import (
    TOLERANCE,
    Attempt,
    Effort,
    checked_tolerance,
    refine,
    rounding_error,
)
from derive.solve.volterra.adaptive_panels import ARRIVALS, LOSSES, TIME, WORK
from derive.solve.volterra.busy_cycle import BusyCycle, Plan, plan
from derive.solve.volterra.jump_kernel import Jumps
from derive.solve.volterra.rate_pair import RatePair, check_range
from derive.system.array_types import Floats
from derive.system.errors import InputError, unknown_name

__all__ = ["Workload", "workload"]


class _Solves:
    """The solves of one model, kept so that the density costs no new ones."""

    def __init__(self, plan: Plan, tolerance: float) -> None:
        self._plan, self._tolerance = plan, tolerance
        self._cycles: dict[Effort, BusyCycle] = {}

    def summary(self) -> tuple[Floats, float]:
        def run(effort: Effort) -> Attempt:
            cycle = self._cycle(effort)
            return Attempt(_summary(cycle), self._unseen_error(cycle))

        return refine(run, self._tolerance)

    def density(self, levels: Floats) -> tuple[Floats, float]:
        through = float(levels.max(initial=0.0, where=levels < self._plan.jumps.reach))

        def run(effort: Effort) -> Attempt:
            cycle = self._cycle(effort, through)
            values = np.array([cycle.density(level) for level in levels.tolist()])
            return Attempt(values, self._unseen_error(cycle))

        def floor(effort: Effort, index: int) -> float:
            """The change that moving the level by a thousandth would make."""
            near, far = (self._cycles[effort].density(levels[index] * k) for k in (0.999, 0.998))
            return abs(near - far)

        return refine(run, self._tolerance, floor)

    def _cycle(self, effort: Effort, through: float = 0.0) -> BusyCycle:
        if effort not in self._cycles or self._cycles[effort].accurate_to < through:
            self._cycles[effort] = BusyCycle(self._plan, effort, through)
        return self._cycles[effort]

    def _unseen_error(self, cycle: BusyCycle) -> float:
        jumps, values = self._plan.jumps, _summary(cycle)
        span = jumps.capacity
        if span == math.inf:
            span = min(values[2], jumps.barrier.scale if jumps.barrier else math.inf)
        service_times = span / jumps.service.scale if span < math.inf else 0.0
        return cycle.unresolved + rounding_error(values, service_times)


def _summary(cycle: BusyCycle) -> Floats:
    totals = cycle.totals
    loss = min(totals[LOSSES] / totals[ARRIVALS], 1.0)
    return np.array([loss, cycle.empty_probability, totals[WORK] / totals[TIME]])


@dataclass(frozen=True)
class Workload:
    """A result below 1e-250 is given as zero."""

    loss_probability: float
    """The fraction of arrivals that are not accepted in full."""
    empty_probability: float
    """The fraction of time without work."""
    mean_workload: float
    """The time average, which a heavy tail can make infinite."""
    error_estimate: float
    """The largest relative error of the three."""
    _solves: _Solves = field(repr=False, compare=False)

    @overload
    def density(self, x: float) -> float: ...
    @overload
    def density(self, x: ArrayLike) -> Floats: ...
    def density(self, x: ArrayLike) -> float | Floats:
        """The time-average density at each level, held to the same tolerance.

        It integrates to one less the empty probability.
        """
        values = self.density_with_error(x)[0]
        return values if values.ndim else float(values)

    def density_with_error(self, x: ArrayLike) -> tuple[Floats, float]:
        """The density at each level, and an estimate of the largest relative error."""
        try:
            levels = np.asarray(x, dtype=float)
        except (TypeError, ValueError):
            levels = np.array(np.nan)
        if not np.isfinite(levels).all():
            raise InputError("the density needs finite levels: give a number, or an array of them.")
        values, error = self._solves.density(levels.ravel())
        return values.reshape(levels.shape), error


def workload(
    *,
    rule: str,
    arrivals: RateLike,
    service: DistributionLike,
    speed: RateLike = 1,
    capacity: Number | None = None,
    barrier: DistributionLike | None = None,
    tolerance: Number = TOLERANCE,
) -> Workload:
    """Solve for the steady state, to a relative error of `tolerance`.

    `rule` is `partial`, `impatient` or `complete`, with a fixed `capacity` or with a `barrier` that
    is drawn afresh for each arrival; or it is `none`, with neither. `arrivals` and `speed` are
    numbers, or expressions in the workload `x`. Each text is compiled once, so calls in a loop are
    cheap. Raises `InputError` for a bad model, and `PrecisionError` if the tolerance is not met.
    """
    if rule not in RULES:
        raise unknown_name("rule", str(rule), RULES)
    allowed = checked_tolerance(tolerance)
    law = distribution(service, "service")
    jumps = Jumps(rule, law, _barrier(rule, capacity, barrier, law))
    dynamics = RatePair(rate(arrivals, "arrivals"), rate(speed, "speed"))
    solves = _Solves(plan(dynamics, jumps), allowed)
    values, error = solves.summary()
    loss, empty, mean = values.tolist()
    return Workload(loss, empty, mean, error, solves)


def _barrier(
    rule: str, capacity: Number | None, barrier: DistributionLike | None, service: Distribution
) -> float | Distribution:
    law = read_barrier(rule, capacity, barrier)
    if isinstance(law, float):
        if math.isfinite(law):
            check_range(f"capacity={law:.15g}", law, service)
        return law
    check_range(f"the typical size of barrier={law.text!r}", law.scale, service)
    if len(law.atoms) > 1:
        raise InputError(
            f"barrier={law.text!r} takes separate values: give one with a density, or a capacity."
        )
    return law.atoms[0][0] if law.atoms else law
