"""Long runs of the recursions in `paths`: Whitt's four models, and the unbounded queue."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from derive.laws.distributions import Batch, DistributionLike, require_same_clock, two_streams
from derive.laws.exact_numbers import Number, exact_number, positive_number
from derive.laws.stations import rate_of
from derive.simulate.intervals import Interval
from derive.simulate.paths import Values, checked_model, lengths, recur
from derive.simulate.runs import (
    COUNT,
    Progress,
    Result,
    Run,
    Supply,
    heavy_tail,
    time_unit,
)
from derive.system.array_types import Floats
from derive.system.errors import InputError
from derive.system.units import Kind

__all__ = ["Little", "Whitt", "little", "whitt"]


@dataclass(frozen=True)
class Whitt(Result):
    """Estimates for one of the four recursions of Whitt (2004)."""

    loss_proportion: Interval
    """The fraction of the offered work that overflows."""
    overflow_probability: Interval
    """The fraction of customers who lose some work."""
    mean_content: Interval
    """Of the recursion's W: a waiting time in models 1 and 2, a sojourn time in 3 and 4."""
    idle_proportion: Interval


@dataclass(frozen=True)
class Little(Result):
    """The waiting time `w` and the queue `l` at an arrival, which includes the new customer.

    The difference is `sqrt(|a|) (l - lambda w)`, where `a` is the mean service less the mean gap.
    """

    mean_waiting_time: Interval
    mean_length: Interval
    correlation: Interval
    difference_mean: Interval
    difference_deviation: Interval
    """The standard deviation."""
    difference_cdf: Mapping[float, Interval]
    joint_tail: Mapping[tuple[float, float], Interval]
    """P(w >= x, l > k), by `(x, k)`."""


class _Recursion:
    def __init__(self, model: int, gaps: Supply, services: Supply, capacity: float) -> None:
        self._model, self._capacity, self._level = model, capacity, 0.0
        self._gaps, self._services = gaps, services

    def step(self, size: int) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """The gaps, the services, the content before each step, and both overflows."""
        gaps, services = self._gaps.take(size), self._services.take(size)
        content, lower, upper = np.empty(size + 1), np.empty(size), np.empty(size)
        content[0] = self._level
        recur(self._model, services, gaps, self._capacity, content, lower, upper)
        self._level = content[-1]
        return gaps, services, content[:-1], lower, upper


def whitt(
    model: int,
    *,
    arrivals: DistributionLike | Batch,
    service: DistributionLike,
    capacity: Number,
    count: Number = COUNT,
    seed: Number = 0,
    progress: Progress | None = None,
) -> Whitt:
    """Model 1, 2, 3 or 4 of Whitt (2004), Section 6. `capacity` bounds work, not customers."""
    gaps, law = two_streams(arrivals, service, "service")
    rate_of(gaps, "arrivals")
    rate_of(law, "service")
    require_same_clock(arrivals=gaps, service=law, capacity=capacity)
    limit, run = positive_number(capacity, "capacity", "time"), Run(count, seed, progress)
    unit = time_unit([gaps, law], limit)
    recursion = _Recursion(
        checked_model(model),
        run.supply(gaps, unit),
        run.supply(law, unit),
        float(limit / (unit or 1)),
    )

    def step(size: int) -> dict[str, float]:
        between, work, content, lower, upper = recursion.step(size)
        sums: dict[str, Values] = {
            "time": between,
            "work": work,
            "content": content,
            "idle": lower,
            "lost": upper,
        }
        return _totals(size, sums | {"empty": lower > 0, "full": upper > 0})

    tallies = run.tally(step, heavy_tail(2, gaps, law))
    return Whitt(
        tallies.chance("lost", "work", "losses", tallies.total("empty")),
        tallies.chance("full", "jobs", "losses", tallies.total("empty")),
        tallies.mean("content", "jobs", float(unit or 1)),
        tallies.chance("idle", "time", "idle periods", tallies.total("full")),
    )


def little(
    *,
    arrivals: DistributionLike | Batch,
    service: DistributionLike,
    cdf: Sequence[Number] = (),
    tail: Sequence[tuple[Number, Number]] = (),
    count: Number = COUNT,
    seed: Number = 0,
    progress: Progress | None = None,
) -> Little:
    """The joint law of waiting time and queue length without a capacity (Szczotka 1992).

    `cdf` lists points for the law of the difference, and `tail` pairs `(x, k)`. The memory used
    grows with the longest queue, not with `count`.
    """
    gaps, law = two_streams(arrivals, service, "service")
    mean_gap, mean_service = (
        float(1 / rate_of(gaps, "arrivals")),
        float(1 / rate_of(law, "service")),
    )
    if mean_service >= mean_gap:
        raise InputError(
            f"the load is {mean_service / mean_gap:.6g}, so without a capacity there is no steady "
            "state: lower the arrivals."
        )
    points = [_double(point, "cdf") for point in cdf]
    for wait, _ in tail:
        require_same_clock(service=law, tail=wait)
    corners = [(_double(x, "tail", "time"), _double(k, "tail")) for x, k in tail]
    run, unit = Run(count, seed, progress), time_unit([gaps, law])
    recursion = _Recursion(1, run.supply(gaps, unit), run.supply(law, unit), math.inf)
    pending = np.empty(0)

    def step(size: int) -> dict[str, float]:
        nonlocal pending
        between, work, waits, _, _ = recursion.step(size)
        times = np.cumsum(np.r_[0.0, between])
        length, pending = lengths(times[:-1], waits, work, pending)
        pending = pending - times[-1]
        w = waits if unit is None else waits * unit.numerator / unit.denominator
        d = math.sqrt(mean_gap - mean_service) * (length - w / mean_gap)
        sums: dict[str, Values] = {
            "w": w,
            "l": length,
            "d": d,
            "ww": w * w,
            "ll": length**2.0,
            "dd": d * d,
        }
        sums |= {"wl": w * length, "fresh": waits == 0}
        sums |= {f"cdf {point}": d <= point for point in points}
        sums |= {f"tail {x, k}": (w >= x) & (length > k) for x, k in corners}
        return _totals(size, sums)

    tallies = run.tally(step, heavy_tail(4, law) or heavy_tail(2, gaps))
    fresh = tallies.total("fresh")
    return Little(
        tallies.mean("w", "jobs"),
        tallies.mean("l", "jobs"),
        tallies.smooth(_correlation, "jobs", "w", "l", "ww", "ll", "wl", signed=True),
        tallies.smooth(np.divide, "d", "jobs", signed=True),
        tallies.smooth(
            lambda n, d, dd: np.sqrt(np.maximum(dd / n - (d / n) ** 2, 0)), "jobs", "d", "dd"
        ),
        {point: tallies.chance(f"cdf {point}", "jobs", "such values", fresh) for point in points},
        {pair: tallies.chance(f"tail {pair}", "jobs", "such values", fresh) for pair in corners},
    )


def _totals(size: int, sums: Mapping[str, Values]) -> dict[str, float]:
    return {"jobs": size} | {name: float(values.sum()) for name, values in sums.items()}


def _correlation(n: Floats, x: Floats, y: Floats, xx: Floats, yy: Floats, xy: Floats) -> Floats:
    return (n * xy - x * y) / np.sqrt((n * xx - x * x) * (n * yy - y * y))


def _double(source: Number, label: str, kind: Kind | None = None) -> float:
    value = exact_number(source, label, kind)
    return float(max(min(value, Fraction(10**300)), Fraction(-(10**300))))
