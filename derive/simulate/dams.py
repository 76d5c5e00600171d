"""A queue whose arrival rate and speed depend on its workload (Bekker 2004, Section 2)."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from derive.laws.barriers import exit_levels, read_barrier, read_levels
from derive.laws.distributions import Distribution, DistributionLike, distribution
from derive.laws.exact_numbers import Number, positive_number
from derive.laws.rates import Rate, RateLike, read_dynamics
from derive.simulate.intervals import Interval
from derive.simulate.numba_loops import Loop
from derive.simulate.rate_tables import RateTables
from derive.simulate.runs import BLOCK, COUNT, Progress, Result, Run, heavy_tail
from derive.system.array_types import Floats
from derive.system.errors import InputError, unknown_name

__all__ = ["Workload", "cycle_maximum", "first_exit", "workload"]

_RULES = ("partial", "impatient", "complete", "none")
_PARTIAL, _IMPATIENT, _EXIT = _RULES.index("partial"), _RULES.index("impatient"), len(_RULES)


@dataclass(frozen=True)
class Workload(Result):
    """Estimates of what `derive.solve.Workload` holds, under the same names."""

    loss_probability: Interval
    """The fraction of arrivals that are not accepted in full."""
    empty_probability: Interval
    mean_workload: Interval
    density: Mapping[float, Interval]
    """The time-average density at each level that was asked for."""


@Loop
def _advance(
    rule: int, tables: Floats, draws: Floats, state: Floats, path: Floats, first: int
) -> tuple[int, float, float, float, float, float]:
    """From arrival `first` until the last, or until the workload is above the tables.

    The rows of `draws` are exponentials, sizes and barriers. `path` gets the workload before and
    after each fall. Under `_EXIT`, passing the barrier or reaching the floor starts a new trial.
    """
    edges, hazards, times, areas = tables[0], tables[1], tables[2], tables[3]
    hazard_slopes, time_slopes = tables[4], tables[5]
    level, floor, restart = state[0], state[1], state[2]
    busy = area = unused = fresh = lost = 0.0
    k = first
    while k < draws.shape[1] and level <= edges[-1]:
        upper = np.searchsorted(edges, level, side="right") - 1
        above = level - edges[upper]
        target = hazards[upper] + hazard_slopes[upper] * above - draws[0, k]
        lower, found = 0, 0.0
        if target <= hazards[0]:
            unused += hazards[0] - target
        else:
            lower = min(np.searchsorted(hazards, target, side="right") - 1, upper)
            found = level
            if hazard_slopes[lower] > 0:
                found = min(edges[lower] + (target - hazards[lower]) / hazard_slopes[lower], level)
        high, low = time_slopes[upper] * above, time_slopes[lower] * (found - edges[lower])
        busy += (times[upper] - times[lower]) + (high - low)
        area += areas[upper] - areas[lower]
        area += (high * (level + edges[upper]) - low * (found + edges[lower])) / 2
        path[0, k], path[1, k] = level, found
        size, barrier = draws[1, k], draws[2, k]
        level = found + size
        if found <= floor:
            fresh += 1
            if rule == _EXIT:
                level = size if restart == 0 else restart
        if (found if rule == _IMPATIENT else level) > barrier:
            lost += 1
            if rule == _EXIT:
                level = restart
            elif rule == _PARTIAL:
                level = max(found, barrier)
            else:
                level = found
        k += 1
    state[0] = level
    return k, busy, area, unused, fresh, lost


class _Dam:
    def __init__(
        self,
        run: Run,
        rule: int,
        tables: RateTables,
        service: Distribution,
        barrier: Distribution | float,
        floor: float = 0,
        start: float = 0,
    ) -> None:
        self._rule, self._tables, self._barrier = rule, tables, barrier
        laws = [distribution("exp(1)"), service]
        if isinstance(barrier, Distribution):
            laws.append(barrier)
        self._supplies = [run.supply(law) for law in laws]
        self._state = np.array([start, floor, start], float)
        self.path = np.empty((2, BLOCK))

    def step(self, size: int) -> Counter[str]:
        draws = np.full((3, size), self._barrier if isinstance(self._barrier, float) else 0.0)
        for row, supply in zip(draws, self._supplies, strict=False):
            row[:] = supply.take(size)
        sums: Counter[str] = Counter(jobs=size)
        for busy, area, unused, fresh, lost in self._stretches(draws):
            idle = unused / self._tables.rate_when_empty
            sums.update({"time": busy + idle, "idle": idle, "area": area})
            sums.update({"fresh": fresh, "lost": lost})
        return sums

    def _stretches(self, draws: Floats) -> Iterator[list[float]]:
        done = 0
        while done < draws.shape[1]:
            if self._state[0] > self._tables.rows[0, -1]:
                self._tables.extend(float(self._state[0]))
            done, *totals = _advance(
                self._rule, self._tables.rows, draws, self._state, self.path, done
            )
            yield totals


def workload(
    *,
    rule: str,
    arrivals: RateLike,
    service: DistributionLike,
    speed: RateLike = 1,
    capacity: Number | None = None,
    barrier: DistributionLike | None = None,
    density: Sequence[Number] = (),
    count: Number = COUNT,
    seed: Number = 0,
    progress: Progress | None = None,
) -> Workload:
    """The model of `derive.solve.workload`. The speed may also be one that never empties it."""
    if rule not in _RULES:
        raise unknown_name("rule", str(rule), _RULES)
    limit = read_barrier(rule, capacity, barrier)
    random = None if isinstance(limit, float) else limit
    inflow, outflow, law = read_dynamics(
        arrivals, speed, service, capacity=capacity, barrier=random
    )
    levels = read_levels(density, "density", law)
    run = Run(count, seed, progress)
    reach = limit if isinstance(limit, float) else limit.support[1]
    if rule == "impatient":
        reach += law.support[1]
    tables = RateTables(inflow, outflow, law.scale, reach)
    if rule == "none":
        _require_stable(inflow, outflow, law)
    dam = _Dam(run, _RULES.index(rule), tables, law, limit)

    def step(size: int) -> Counter[str]:
        sums = dam.step(size)
        before, after = dam.path[:, :size]
        for level in levels:
            mark = level or math.ulp(0)
            sums[f"below {level}"] = int(np.count_nonzero((after < mark) & (mark <= before)))
        return sums

    is_open = rule in ("none", "impatient")
    tallies = run.tally(step, heavy_tail(2, law) if is_open else "")
    fresh, zero = tallies.total("fresh"), Interval(0.0, 0.0)
    mean = tallies.mean("area", "time")
    if is_open and outflow.constant is not None:
        mean = mean._replace(caution=mean.caution or heavy_tail(4, law))
        if heavy_tail(2, law):
            mean = Interval(mean.estimate, math.inf, f"with {law.text} the true mean is infinite")

    def density_at(level: float) -> Interval:
        """Each fall through a level spends `dx / speed` there."""
        if level > reach:
            return zero
        with np.errstate(all="ignore"):
            slowness = float(1 / outflow(np.array([level]))[0])
        most = slowness * tallies.total("jobs") / tallies.total("time")
        return tallies.chance(f"below {level}", "time", "visits", fresh, most, slowness)

    return Workload(
        zero if rule == "none" else tallies.chance("lost", "jobs", "losses", fresh),
        tallies.chance("idle", "time", "idle periods", tallies.total("lost"))
        if tables.empties
        else zero,
        mean,
        {level: density_at(level) for level in levels},
    )


def cycle_maximum(
    level: Number,
    *,
    arrivals: RateLike,
    service: DistributionLike,
    speed: RateLike = 1,
    count: Number = COUNT,
    seed: Number = 0,
    progress: Progress | None = None,
) -> Interval:
    """The chance that the workload exceeds `level` during a busy period."""
    top = float(positive_number(level, "level", "time"))
    model = read_dynamics(arrivals, speed, service, level=level)
    return _exit(Run(count, seed, progress), *model, 0.0, 0.0, top)


def first_exit(
    start: Number,
    *,
    lower: Number = 0,
    upper: Number,
    arrivals: RateLike,
    service: DistributionLike,
    speed: RateLike = 1,
    count: Number = COUNT,
    seed: Number = 0,
    progress: Progress | None = None,
) -> Interval:
    """The chance that the workload, from `start`, exceeds `upper` before it falls to `lower`."""
    bottom, level, top = exit_levels(lower, start, upper)
    run = Run(count, seed, progress)
    if level == bottom:
        return Interval(0.0, 0.0)
    model = read_dynamics(arrivals, speed, service, lower=lower, start=start, upper=upper)
    return _exit(run, *model, bottom, level, top)


def _exit(
    run: Run,
    arrivals: Rate,
    speed: Rate,
    law: Distribution,
    floor: float,
    start: float,
    top: float,
) -> Interval:
    """Trials end to end. From a `start` of zero, each begins with an arrival."""
    tables = RateTables(arrivals, speed, law.scale, top)
    if floor == 0 and not tables.empties:
        raise InputError(
            "at this speed the workload never reaches zero: give a lower level above it."
        )
    dam = _Dam(run, _EXIT, tables, law, top, floor, start)

    def step(size: int) -> dict[str, float]:
        sums = dam.step(size)
        return {"exits": sums["lost"], "trials": sums["fresh"] + (sums["lost"] if start else 0)}

    tallies = run.tally(step)
    if not tallies.total("trials"):
        return Interval(math.nan, math.inf, "the workload reached neither level")
    return tallies.chance("exits", "trials", "exits above", tallies.total("trials"))


def _require_stable(arrivals: Rate, speed: Rate, service: Distribution) -> None:
    if arrivals.constant is not None and speed.constant is not None:
        load = arrivals.constant * service.mean / speed.constant
        if load >= 1:
            raise InputError(
                f"the load is {load:.6g}, so without a barrier there is no steady state: "
                "lower the arrivals, or choose a rule and a capacity."
            )
