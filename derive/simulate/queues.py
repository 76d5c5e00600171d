"""A queue with any laws, servers, room, sources and patience.

Service is in the order of arrival, so a customer's whole fate is known as it arrives: the server
that comes free first, the wait for it, and whether the customer's patience lasts that long.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from derive.laws.distributions import Batch, DistributionLike
from derive.laws.exact_numbers import Number
from derive.laws.stations import Station, read_station
from derive.simulate.dispersion import Stream, StreamWatch, checked_lag
from derive.simulate.intervals import Interval, Tallies
from derive.simulate.numba_loops import Loop
from derive.simulate.runs import BLOCK, COUNT, Progress, Result, Run, heavy_tail, time_unit
from derive.system.array_types import Floats
from derive.system.errors import InputError

__all__ = ["Queue", "queue"]

_MOST_HELD = 2_000_000  # customers or sources, each of which takes memory
_TOTALS = (
    *("area", "busy area", "waiting area", "idle", "from zero", "from top"),
    *("waits", "stays", "delayed", "in time", "late", "abandoned"),
)


@dataclass(frozen=True)
class Queue(Result):
    """Estimates of what `derive.solve.Queue` holds, under the same names."""

    blocking_probability: Interval
    mean_in_system: Interval
    """The time average."""
    empty_probability: Interval
    """The fraction of time without customers."""
    job_overflow: Stream | None
    accepted: Stream | None
    load: Interval | None = None
    utilization: Interval | None = None
    throughput: Interval | None = None
    mean_waiting: Interval | None = None
    waiting_time: Interval | None = None
    response_time: Interval | None = None
    delay_probability: Interval | None = None
    service_level: Interval | None = None
    late_probability: Interval | None = None
    abandon_probability: Interval | None = None


@Loop
def _serve(
    draws: Floats, rules: Floats, heaps: tuple[Floats, Floats, Floats], seen: Floats
) -> tuple[int, Floats, tuple[Floats, Floats, Floats]]:
    """`draws` has rows of gaps, services and patiences. At a tie, the departure comes first.

    The heaps hold the times, from now, at which customers leave, servers come free and idle sources
    call. `seen` gets the gaps between arrivals and the losses. Gives the services used, `_TOTALS`
    and the heaps.
    """

    # Numba runs `heapq` several times slower than these.
    def push(heap: Floats, size: int, time: float) -> None:
        place = size
        while place > 0 and heap[(place - 1) // 2] > time:
            heap[place] = heap[(place - 1) // 2]
            place = (place - 1) // 2
        heap[place] = time

    def replace_first(heap: Floats, size: int, time: float) -> None:
        place, child = 0, 1
        while child < size:
            child += child + 1 < size and heap[child + 1] < heap[child]
            if heap[child] >= time:
                break
            heap[place] = heap[child]
            place, child = child, 2 * child + 1
        heap[place] = time

    servers, capacity, within, has_sources = rules[0], rules[1], rules[2], rules[3] > 0
    present, taken, spare = len(heaps[0]), len(heaps[1]), np.empty(draws.shape[1])
    leaving, freeing, calling = np.append(heaps[0], spare), np.append(heaps[1], spare), heaps[2]
    now = area = busy_area = waiting_area = idle = from_zero = from_top = 0.0
    waits = stays = delayed = in_time = late = abandoned = 0.0
    served = 0
    for job in range(draws.shape[1]):
        gap, patience = draws[0, job], draws[2, job]
        arrival = calling[0] if has_sources else now + gap
        seen[0, job] = arrival - now if has_sources else gap
        while True:
            departs = present > 0 and leaving[0] <= arrival
            until = leaving[0] if departs else arrival
            area += present * (until - now)
            busy_area += min(present, servers) * (until - now)
            waiting_area += max(present - servers, 0.0) * (until - now)
            idle += (present == 0) * (until - now)
            now = until
            if not departs:
                break
            from_top += present >= capacity
            present -= 1
            replace_first(leaving, present, leaving[present])
        while taken > 0 and freeing[0] <= now:
            taken -= 1
            replace_first(freeing, taken, freeing[taken])
        if present == 0 and not has_sources:
            now = 0.0  # a small clock keeps short times from being rounded away
        from_zero += present == 0
        seen[1, job] = present >= capacity
        stay = 0.0
        if present < capacity:
            is_delayed = taken >= servers
            wait = freeing[0] - now if is_delayed else 0.0
            if wait > patience:
                wait = stay = patience
                abandoned += 1
            else:
                stay = wait + draws[1, served]
                served += 1
                in_time += wait <= within
                if is_delayed:
                    replace_first(freeing, taken, now + stay)
                else:
                    push(freeing, taken, now + stay)
                    taken += 1
            push(leaving, present, now + stay)
            present += 1
            delayed += is_delayed
            late += wait > within
            waits += wait
            stays += stay
        if has_sources:
            replace_first(calling, len(calling), now + stay + gap)
    over_time = np.array([area, busy_area, waiting_area, idle, from_zero, from_top])
    by_customer = np.array([waits, stays, delayed, in_time, late, abandoned])
    heaps = leaving[:present] - now, freeing[:taken] - now, calling - now
    return served, np.append(over_time, by_customer), heaps


class _Simulation:
    def __init__(self, station: Station, run: Run, lag: int | None) -> None:
        self._station, within = station, station.within or Fraction(0)
        laws = [station.arrivals, station.service, *filter(None, [station.patience])]
        unit = time_unit(laws, within)
        self._unit = float(unit or 1)
        self._gaps, self._services, *self._patiences = (run.supply(law, unit) for law in laws)
        sources = station.sources or 0
        limit = float(within / (unit or 1))
        self._rules = np.array([station.servers, station.capacity, limit, sources], float)
        blocks = [self._gaps.take(min(BLOCK, sources - done)) for done in range(0, sources, BLOCK)]
        self._heaps = np.empty(0), np.empty(0), np.sort(np.concatenate([[], *blocks]))
        self._streams = [StreamWatch(name, lag) for name in ("rejected", "accepted")] if lag else []
        self._tallies: Tallies = run.tally(self._step, heavy_tail(2, *laws[:2]))

    def _step(self, size: int) -> dict[str, float]:
        patiences = self._patiences[0].take(size) if self._patiences else np.full(size, np.inf)
        draws = np.stack([self._gaps.take(size), self._services.peek(size), patiences])
        gaps, lost = seen = np.empty((2, size))
        served, totals, self._heaps = _serve(draws, self._rules, self._heaps, seen)
        self._services.take(served)
        if self._heaps[0].size > _MOST_HELD:
            raise InputError(
                f"the queue has grown past {_MOST_HELD:,} customers, which is more than a run can "
                "hold: lower the load or the capacity."
            )
        sums = dict(zip(_TOTALS, totals.tolist(), strict=True))
        sums |= {"jobs": size, "time": gaps.sum(), "lost": lost.sum(), "served": served}
        sums["admitted"] = size - sums["lost"]
        if self._streams:
            sums |= self._streams[0].see(gaps, lost) | self._streams[1].see(gaps, 1 - lost)
        return sums

    def result(self) -> Queue:
        station, tallies, unit = self._station, self._tallies, self._unit
        can_lose = station.capacity < (station.sources or math.inf)
        offered = float(station.arrival_rate) / float(station.service_rate) / station.servers
        load = Interval(offered, 0.0)
        if station.sources is not None:
            load = tallies.mean("jobs", "time", station.service.mean / station.servers / unit)
        streams = [watch.result(tallies) for watch in self._streams]
        delay = self._share("delayed", "admitted", "waits", station.can_wait)
        level = late = abandon = None
        if station.within is not None:
            late = self._share("late", "admitted", "long waits", station.can_wait)
            level = self._share("in time", "admitted", "short waits", True)
            level = level if station.can_wait else Interval(1.0, 0.0)
        if station.patience is not None:
            abandon = self._share("abandoned", "jobs", "abandonments", station.can_wait)
        return Queue(
            self._share("lost", "jobs", "losses", can_lose),
            tallies.mean("area", "time"),
            tallies.chance("idle", "time", "idle periods", tallies.total("from top")),
            job_overflow=streams[0] if streams else None,
            accepted=streams[1] if streams else None,
            load=load,
            utilization=tallies.mean("busy area", "time", 1 / station.servers),
            throughput=tallies.mean("served", "time", 1 / unit),
            mean_waiting=self._of_waits(tallies.mean("waiting area", "time"), delay),
            waiting_time=self._of_waits(tallies.mean("waits", "admitted", unit), delay),
            response_time=self._of_waits(tallies.mean("stays", "admitted", unit)),
            delay_probability=delay,
            service_level=level,
            late_probability=late,
            abandon_probability=abandon,
        )

    def _share(self, events: str, among: str, what: str, is_possible: bool) -> Interval:
        if not is_possible:
            return Interval(0.0, 0.0)
        return self._tallies.chance(events, among, what, self._tallies.total("from zero"))

    def _of_waits(self, mean: Interval, delay: Interval | None = None) -> Interval:
        """A mean wait is as doubtful as its waits are few, or as their tail is heavy."""
        station = self._station
        if delay is not None and delay.caution and delay.estimate < 0.5:
            return Interval(mean.estimate, mean.half_width or math.inf, delay.caution)
        if station.capacity == math.inf and station.can_wait and station.patience is None:
            return mean._replace(caution=mean.caution or heavy_tail(4, station.service))
        return mean


def queue(
    *,
    arrivals: DistributionLike | Batch,
    service: DistributionLike,
    capacity: Number | None = None,
    servers: Number = 1,
    waiting_room: Number | None = None,
    sources: Number | None = None,
    patience: DistributionLike | None = None,
    within: Number | None = None,
    lag: Number | None = None,
    count: Number = COUNT,
    seed: Number = 0,
    progress: Progress | None = None,
) -> Queue:
    """The queue of `derive.solve.queue`, with any laws.

    With `lag`, the rejected and the accepted streams are measured too.
    """
    station = read_station(
        arrivals,
        service,
        capacity,
        servers=servers,
        waiting_room=waiting_room,
        sources=sources,
        patience=patience,
        within=within,
    )
    station.require_steady_state()
    if (station.sources or 0) > _MOST_HELD:
        raise InputError(
            f"sources={station.sources:,} is more than the {_MOST_HELD:,} that a run can hold: "
            "leave it out, and give the rate of all arrivals."
        )
    return _Simulation(station, Run(count, seed, progress), checked_lag(lag)).result()
