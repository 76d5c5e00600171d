"""Any independent gaps between arrivals, and exponential servers and patience: GI/M/c/K.

Between arrivals the number present only falls, from `i` at a rate `d(i)` that grows with `i`. What
a gap does to it is a matrix `P` that commutes with the generator, which gives each row from the one
above it, by positive terms alone:

    d(i) P(i-1, j) = (d(i) - d(j)) P(i, j) + d(j+1) P(i, j+1)

So only the top row is computed outright, by uniformization. On the way down, the arrivals that step
up across each level are balanced against the gaps that fall across it.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import scipy

from derive.laws.distributions import Batch, Distribution
from derive.laws.families import exponential
from derive.laws.stations import Station
from derive.solve.chains.job_counts import Counts
from derive.solve.chains.long_doubles import (
    CEILING,
    FLUSHED,
    WIDE,
    Wide,
    least_chance,
    require_precision,
    wide,
)
from derive.solve.chains.poisson_counts import mixing_rule, poisson_counts
from derive.solve.chains.work_budget import afford
from derive.solve.queues.birth_death import poisson_reach
from derive.solve.queues.measures import Occupancy

__all__ = ["renewal_arrivals"]

_CHANCES, _TIMES = 0, 1
_FORGOTTEN, _E_FOLDS = 60, 750
_STEP_NANOSECONDS, _ENTRY_NANOSECONDS = 25_000, 25
_HEAVY_STEP_NANOSECONDS = 80_000  # with the quadrature of its chance
_NEGLIGIBLE = 1e-280  # of the chance to be full, for a room that stands for an unlimited one


class _Deaths(NamedTuple):
    """The rates of leaving, from 0 customers to the top, in units of the service rate."""

    rates: Wide
    serving: Wide
    waiting: Wide
    haste: Wide

    @staticmethod
    def up_to(top: int, servers: int, haste: Fraction) -> "_Deaths":
        states = np.arange(top + 1, dtype=WIDE)
        serving = np.minimum(states, servers)
        waiting = states - serving
        return _Deaths(serving + wide(haste) * waiting, serving, waiting, wide(haste))

    def less(self, high: int, states: slice) -> Wide:
        """`d(high) - d(j)`, from whole numbers."""
        queue = self.haste * (self.waiting[high] - self.waiting[states])
        return np.asarray(self.serving[high] - self.serving[states] + queue)


def renewal_arrivals(station: Station) -> Occupancy:
    servers, haste = int(station.servers), station.haste
    if station.capacity < math.inf:
        return _solve(station, int(station.capacity), haste)
    if not haste:
        return _solve(station, servers, haste, *_geometric_ratio(station))
    room = 64
    while (found := _solve(station, servers + room, haste)).blocking > _NEGLIGIBLE:
        room *= 2
    return Occupancy(found.over_time, found.admitted, 0.0)


def _solve(
    station: Station, top: int, haste: Fraction, ratio: float = 0.0, slack: float = 1.0
) -> Occupancy:
    """With a `ratio`, the law goes on geometrically above the `top`."""
    servers, is_open = int(station.servers), station.capacity == math.inf and not haste
    afford(top * _STEP_NANOSECONDS)
    if not haste:
        load = float(station.erlangs / servers)
        require_precision(top - servers, load, 1 + float(station.arrivals.scv))
    deaths = _Deaths.up_to(top, servers, haste)
    fastest = min(servers, top) + haste * max(top - servers, 0)
    lingering = _FORGOTTEN / slack if is_open else 0.0
    counts = _counts(station, fastest, top - servers + lingering, top)
    row, from_above = _top_rows(counts, deaths, ratio, top)
    seen, idle = _downwards(row, from_above, deaths, is_open)

    if is_open:
        seen[top] = ratio * seen[top - 1]
    total = seen[:top].sum() + seen[top] / slack
    seen, idle = seen / total, idle / total
    law = np.append(idle * wide(station.arrival_rate), seen[:top] / deaths.rates[1:])
    law[1:] *= wide(station.erlangs)
    if is_open:
        return Occupancy(law.astype(float), seen.astype(float), 0.0, ratio, slack)
    admitted = seen[:top] / seen[:top].sum()
    return Occupancy(law.astype(float), admitted.astype(float), float(seen[top]))


def _counts(station: Station, fastest: Fraction, queue: float, top: int) -> Counts:
    """Events at the `fastest` rate in one gap, until every customer has as good as surely left."""
    gaps, rate = station.arrivals, fastest * station.service_rate
    typical_gap = min(2 * float(getattr(gaps, "mean_size", 1) / station.erlangs), _E_FOLDS)
    emptying = typical_gap + _FORGOTTEN + math.log(top) + queue / station.servers
    width = int(poisson_reach(float(fastest) * emptying))
    if isinstance(gaps, Distribution):
        if gaps.tail_rate > 0:
            longest = float(gaps.cells[-1])
            width = int(min(width, poisson_reach(float(rate) * longest) + 1))
        afford(width * (_STEP_NANOSECONDS if gaps.tail_rate > 0 else _HEAVY_STEP_NANOSECONDS))
        return poisson_counts(gaps, rate, width)
    afford(width * _STEP_NANOSECONDS)
    between = poisson_counts(exponential(gaps.batch_rate), rate, width)
    at_once = Counts(np.ones((1, 1, 1), WIDE), np.zeros((1, 1), WIDE), np.zeros(1, WIDE))
    last = 1 / gaps.mean_size
    return Counts.mixture([(wide(last), between), (wide(1 - last), at_once)])


def _top_rows(counts: Counts, deaths: _Deaths, ratio: float, top: int) -> tuple[Wide, Wide]:
    """Where a gap ends and where it is spent: from the top, and from `m` above it with the weight
    `ratio**m`."""
    weights = np.stack([counts.chances[:, 0, 0], counts.times[:, 0]], axis=1)
    starts = 2 if ratio else 1
    rows = np.zeros((2, 2, top + 1), WIDE)
    for weight, (low, state) in zip(
        weights, _walk(deaths, starts, ratio, len(weights)), strict=False
    ):
        rows[:starts, :, low : low + state.shape[1]] += weight[:, None] * state[:, None]
    return rows[0], rows[1]


def _walk(deaths: _Deaths, starts: int, ratio: float, steps: int) -> Iterator[tuple[int, Wide]]:
    """After each event, the lowest state that is reached, and the chances from there up."""
    top = len(deaths.rates) - 1
    falls, stays = (
        deaths.rates / deaths.rates[top],
        deaths.less(top, slice(None)) / deaths.rates[top],
    )
    state = np.zeros((starts, top + 1), WIDE)
    state[0, top] = 1
    low, high, work = top, top + 1, 0
    for step in range(1, steps + 1):
        yield low, state[:, low:high]
        low = max(low - 1, 0)
        falling = state[:, low + 1 : high] * falls[low + 1 : high]
        state[:, low:high] *= stays[low:high]
        state[:, low : high - 1] += falling
        if ratio:
            state[1, top] = WIDE(ratio) ** step
        while low < high - 1 and state[:, high - 1].max() < FLUSHED:
            high -= 1
            state[:, high] = 0
        while low < high - 1 and state[:, low].max() < FLUSHED:
            state[:, low] = 0
            low += 1
        work += _STEP_NANOSECONDS + 2 * _ENTRY_NANOSECONDS * starts * (high - low)
        afford(work)


def _downwards(row: Wide, fallen: Wide, deaths: _Deaths, is_open: bool) -> tuple[Wide, Wide]:
    """How often arrivals find each number, and the idle time that goes with them.

    `fallen` gathers the rows of the arrivals that are known so far.
    """
    top, floor = len(deaths.rates) - 1, least_chance(row)
    reached = np.flatnonzero(row.max(axis=0) > FLUSHED)
    band = top - int(reached[0]) + 1
    afford(top * (_STEP_NANOSECONDS + 2 * _ENTRY_NANOSECONDS * min(band, top / 2)))
    seen, exponents, exponent = np.zeros(top + 1, WIDE), np.zeros(top + 1, np.intp), 0
    if not is_open:  # an arrival who is turned away leaves the queue as full as it was
        seen[top], fallen = 1, row.copy()
    for present in range(top, 0, -1):
        low = 0 if is_open else max(present - band, 0)
        below, upto = slice(low, present), slice(low, present + 1)
        arrivals = fallen[_CHANCES, below].sum() / (row[_CHANCES, present] + floor)
        if is_open and present == top:  # the weights above the top were relative to this one
            arrivals = WIDE(1)
        if arrivals > CEILING:
            shift = int(np.frexp(arrivals)[1])
            exponent, arrivals = exponent + shift, np.ldexp(arrivals, -shift)
            fallen[:, upto] = np.ldexp(fallen[:, upto], -shift)
        seen[present - 1], exponents[present - 1] = arrivals, exponent
        fallen[:, upto] += arrivals * row[:, upto]
        rate, above = deaths.rates[present], slice(low + 1, present + 1)
        staying = deaths.less(present, below) / rate
        row[:, below] = staying * row[:, below] + deaths.rates[above] / rate * row[:, above]
    return np.ldexp(seen, exponents - exponent), fallen[_TIMES, 0]


def _geometric_ratio(station: Station) -> tuple[float, float]:
    """The root of `ratio = E[ratio^N]`, where `N` services could end in a gap, and one less it."""
    gaps, load = station.arrivals, station.erlangs / int(station.servers)
    if isinstance(gaps, Batch):
        exact = (1 - load) / gaps.mean_size
        return float(1 - exact), float(exact)
    rule = mixing_rule(gaps, int(station.servers) * station.service_rate, _E_FOLDS)
    means, weights, remote = (np.asarray(each, dtype=float) for each in rule)
    if weights @ np.exp(-means / 2) < 0.5:
        ratio = 0.0
        for _ in range(100):  # Newton's steps rise to the root, since the function is convex
            terms = weights * np.exp(-means * (1 - ratio))
            ratio += (terms.sum() - ratio) / (1 - terms @ means)
        return ratio, 1 - ratio

    def excess(logarithm: float) -> float:
        """The same equation without its root at 1, and with the exact spare capacity."""
        spare = weights @ (means * _unused_share(means * math.exp(logarithm))) + remote
        return math.log(spare / float(1 / load - 1))

    slack = math.exp(scipy.optimize.brentq(excess, -160, 0, xtol=1e-300, rtol=1e-15))
    return 1 - slack, slack


def _unused_share(z: Wide) -> Wide:
    """`1 - (1 - exp(-z)) / z`, by its series where that cancels."""
    small = np.minimum(z, 1)
    series = small * np.polyval([1 / math.factorial(k) for k in range(20, 1, -1)], -small)
    return np.where(z < 1, series, 1 + np.expm1(-z) / np.maximum(z, 1))
