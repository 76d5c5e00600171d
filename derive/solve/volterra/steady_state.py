"""The steady state of a queue whose rates depend on its workload (Bekker 2004)."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from derive.derivation.volterra.kernels import RULES
from derive.laws.barriers import read_barrier
from derive.laws.distributions import Distribution, DistributionLike
from derive.laws.exact_numbers import Number
from derive.laws.rates import RateLike, constant_rate, rate, read_dynamics
from derive.solve.error_estimates import (
    EFFORTS,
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

__all__ = ["Solves", "Workload", "chances_beside", "check_rule", "checked_plan", "workload"]

_SECONDS = 8  # of processor time, for the chances beside a level


class Solves:
    """The solves of one model, kept so that the density costs no new ones."""

    def __init__(self, plan: Plan, tolerance: float) -> None:
        self._plan, self._tolerance = plan, tolerance
        self._cycles: dict[Effort, BusyCycle] = {}

    def summary(self) -> tuple[Floats, float]:
        def run(effort: Effort) -> Attempt:
            cycle = self._cycle(effort)
            return Attempt(_summary(cycle), self._unseen_error(cycle))

        return refine(run, self._tolerance)

    def rough_loss(self) -> float:
        """From the cheapest solve alone, which nothing has checked."""
        with np.errstate(all="ignore"):
            return float(_summary(self._cycle(EFFORTS[0]))[0])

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

    def cdf(self, levels: Floats) -> tuple[Floats, float]:
        through = float(levels.max(initial=0.0, where=levels < self._plan.jumps.reach))

        def run(effort: Effort) -> Attempt:
            cycle = BusyCycle(self._plan, effort, through, watched=levels.tolist())
            return Attempt(cycle.cdf(), self._unseen_error(cycle))

        return refine(run, self._tolerance) if levels.size else (levels, 0.0)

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
    """The steady state of a workload model. A result below 1e-250 is given as zero."""

    loss_probability: float
    """The fraction of arrivals that are not accepted in full."""
    empty_probability: float
    """The fraction of time without work."""
    mean_workload: float
    """The time average, which a heavy tail can make infinite."""
    error_estimate: float
    """The largest relative error of the three."""
    _solves: Solves = field(repr=False, compare=False)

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
        levels = _levels(x, "density")
        values, error = self._solves.density(levels.ravel())
        return values.reshape(levels.shape), error

    @overload
    def cdf(self, x: float) -> float: ...
    @overload
    def cdf(self, x: ArrayLike) -> Floats: ...
    def cdf(self, x: ArrayLike) -> float | Floats:
        """The fraction of time with a workload of at most `x`, held to the same tolerance.

        Each call costs a solve, so give all the levels at once.
        """
        values = self.cdf_with_error(x)[0]
        return values if values.ndim else float(values)

    def cdf_with_error(self, x: ArrayLike) -> tuple[Floats, float]:
        """The distribution function at each level, and an estimate of the largest error."""
        levels = _levels(x, "distribution function")
        values, error = self._solves.cdf(levels.ravel())
        return values.reshape(levels.shape), error


def _levels(x: ArrayLike, what: str) -> Floats:
    try:
        levels = np.asarray(x, dtype=float)
    except (TypeError, ValueError):
        levels = np.array(np.nan)
    if not np.isfinite(levels).all():
        raise InputError(f"the {what} needs finite levels: give a number, or an array of them.")
    return levels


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
    cheap; for the same saving, pass a SciPy law or an array through `distribution` first. Raises
    `InputError` for a bad model, and `PrecisionError` if the tolerance is not met.
    """
    check_rule(rule)
    allowed = checked_tolerance(tolerance)
    limit = read_barrier(rule, capacity, barrier)
    random = None if isinstance(limit, float) else limit
    inflow, outflow, law = read_dynamics(
        arrivals, speed, service, capacity=capacity, barrier=random
    )
    solves = Solves(checked_plan(rule, RatePair(inflow, outflow), law, limit), allowed)
    values, error = solves.summary()
    loss, empty, mean = values.tolist()
    return Workload(loss, empty, mean, error, solves)


def check_rule(rule: str) -> None:
    if rule not in RULES:
        raise unknown_name("rule", str(rule), RULES)


def checked_plan(
    rule: str, dynamics: RatePair, service: Distribution, barrier: float | Distribution
) -> Plan:
    is_plain = dynamics.speed.constant == 1 and dynamics.arrivals.constant is not None
    has_asymptote = rule == "complete" and is_plain
    return plan(dynamics, Jumps(rule, service, _checked_barrier(barrier, service, has_asymptote)))


def chances_beside(
    level: Fraction, arrivals: Fraction, service: Distribution
) -> tuple[float, float]:
    """That the workload of M/G/1 is at most the level, and that it is above it."""
    dynamics = RatePair(constant_rate(arrivals), rate(1, "speed"))
    whole = plan(dynamics, Jumps("none", service, math.inf))
    up_to_level = replace(whole, first_end=float(level), deadline=time.process_time() + _SECONDS)

    def run(effort: Effort) -> Attempt:
        cycle = BusyCycle(up_to_level, effort, split=True)
        values = np.array([cycle.time_below, cycle.time_above]) / cycle.totals[TIME]
        span = min(float(level) / service.scale, 1000 / (1 - float(arrivals) * service.mean))
        return Attempt(values, cycle.unresolved + rounding_error(values, span))

    below, above = refine(run, TOLERANCE)[0].tolist()
    return below, above


def _checked_barrier(
    law: float | Distribution, service: Distribution, has_asymptote: bool
) -> float | Distribution:
    if isinstance(law, float):
        if math.isfinite(law):
            advice = " Below load 1, `lossq solve tail` gives the asymptote of the loss."
            check_range(f"capacity={law:.15g}", law, service, advice if has_asymptote else "")
        return law
    check_range(f"the typical size of barrier={law.text!r}", law.scale, service)
    if len(law.atoms) > 1:
        raise InputError(
            f"barrier={law.text!r} takes separate values: give one with a density, or a capacity."
        )
    return law.atoms[0][0] if law.atoms else law
