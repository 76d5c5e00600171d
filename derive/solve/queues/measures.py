"""What people ask of a queue, from the law of the number present. Every sum has positive terms."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from derive.laws.stations import Station
from derive.solve.error_estimates import LEAST_REPORTED
from derive.system.array_types import Floats

__all__ = ["LISTED", "Means", "Occupancy", "Queue", "Waits", "measured"]

LISTED = 100
"""With no limit on the room, so many places of it are listed in `probabilities`."""


@dataclass(frozen=True)
class Queue:
    """The steady state of a queue. A result below 1e-250 is given as zero.

    Times are in the unit of the input, or in seconds if it had units. Waits are those of the
    customers who are admitted, and end when their service starts or they give up.
    """

    blocking_probability: float
    """The fraction of arrivals that find the queue full."""
    mean_in_system: float
    """The time average, with the customers in service."""
    empty_probability: float
    """The fraction of time without customers."""
    probabilities: Floats = field(repr=False, compare=False)
    """The fraction of time with 0, 1, ... customers: all of them, if the capacity is finite."""
    load: float = math.nan
    """The work that is offered to each server in a unit of time."""
    utilization: float = math.nan
    """The fraction of time that a server is busy."""
    throughput: float = math.nan
    """The customers who are served in a unit of time."""
    mean_waiting: float = math.nan
    """The time average of the number who wait."""
    waiting_time: float = math.nan
    response_time: float = math.nan
    """The mean time from arrival to departure."""
    delay_probability: float = math.nan
    """The fraction of those admitted who find every server busy."""
    service_level: float | None = None
    """The fraction of those admitted whose service starts `within` the given time."""
    late_probability: float | None = None
    """The fraction of those admitted who are still waiting after that time."""
    abandon_probability: float | None = None
    """The fraction of all arrivals who give up waiting, if there is a `patience`."""
    method: str = field(default="", compare=False)
    """How it was solved."""


class Waits(NamedTuple):
    """Of the customers who are admitted: those served within a time, and those still waiting."""

    service_level: float
    late_probability: float


class Means(NamedTuple):
    """Time averages of the busy servers and of those who wait, and the chance of a delay."""

    busy: float
    waiting: float
    delayed: float


@dataclass(frozen=True)
class Occupancy:
    """The law of the number present, from 0 on."""

    over_time: Floats
    admitted: Floats
    """What a customer finds who is then admitted."""
    blocking: float
    ratio: float = 0.0
    slack: float = 1.0
    """With unlimited room both laws may stop at the number of servers. They then go on with this
    `ratio`, and `slack` is one less the ratio."""

    def delayed(self, servers: float) -> float:
        return float(self.admitted[self._first_wait(servers) :].sum() / self.slack)

    def undelayed(self, servers: float) -> float:
        return float(self.admitted[: self._first_wait(servers)].sum())

    def means(self, servers: float) -> Means:
        first = self._first_wait(servers)
        free, full = self.over_time[:first], self.over_time[first:]
        busy = (free * np.arange(first)).sum() + first * full.sum() / self.slack
        waiting = (full * np.arange(full.size)).sum() + full.sum() * self.ratio / self.slack**2
        return Means(float(busy), float(waiting), self.delayed(servers))

    def listed(self, station: Station) -> Floats:
        if station.capacity < math.inf or not self.ratio:
            return self.over_time
        further = self.over_time[-1] * self.ratio ** np.arange(1, LISTED + 1)
        return np.append(self.over_time, further)

    def _first_wait(self, servers: float) -> int:
        return int(min(servers, self.over_time.size))


def measured(
    station: Station,
    method: str,
    probabilities: Floats,
    blocking: float,
    means: Means,
    waits: Waits | None = None,
    abandon_rate: float = 0.0,
) -> Queue:
    """The times follow from Little's law."""
    offered = float(station.arrival_rate)
    if station.sources is not None:
        offered *= float((probabilities * (station.sources - np.arange(probabilities.size))).sum())
    throughput = means.busy * float(station.service_rate)
    admitted, present = throughput + abandon_rate, means.busy + means.waiting
    return Queue(
        blocking_probability=_chance(blocking),
        mean_in_system=min(_reported(present), float(station.capacity)),
        empty_probability=_chance(probabilities[0]),
        probabilities=np.where(probabilities < LEAST_REPORTED, 0, np.minimum(probabilities, 1)),
        load=offered / float(station.service_rate) / station.servers,
        utilization=_chance(means.busy / station.servers),
        throughput=throughput,
        mean_waiting=_reported(means.waiting),
        waiting_time=_reported(means.waiting / admitted) if _reported(means.waiting) else 0.0,
        response_time=present / admitted,
        delay_probability=_chance(means.delayed),
        service_level=waits and _chance(waits.service_level),
        late_probability=waits and _chance(waits.late_probability),
        abandon_probability=_chance(abandon_rate / offered) if station.patience else None,
        method=method,
    )


def _reported(value: float) -> float:
    return 0.0 if value < LEAST_REPORTED else float(value)


def _chance(value: float) -> float:
    return min(_reported(value), 1.0)
