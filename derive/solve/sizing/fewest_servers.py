"""The fewest servers that meet targets for the loss and the waits, and the least room for them."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from derive.laws.distributions import Batch, DistributionLike, require_same_clock
from derive.laws.exact_numbers import Number, exact_number, positive_number
from derive.laws.stations import Station, read_station
from derive.solve.chains.counted_streams import MAX_CAPACITY
from derive.solve.queues.choice import solve_station
from derive.solve.queues.measures import Queue
from derive.system.errors import InputError, quoted

__all__ = ["Staffing", "Target", "fewest_servers", "least_room", "loss_target"]

_SMALLEST_LOSS = Fraction(1, 10**240)
_TIE = 1e-14  # a result that equals its target, as a loss of 1/5 can, may be rounded either way


class Target(NamedTuple):
    """A bound on `loss_probability`, `service_level` or `waiting_time`."""

    name: str
    bound: float

    def value(self, queue: Queue) -> float:
        if self.name == "loss_probability":
            return queue.blocking_probability + (queue.abandon_probability or 0.0)
        return float(getattr(queue, self.name))

    def is_met(self, queue: Queue) -> bool:
        if self.name == "service_level":
            return self.value(queue) >= self.bound * (1 - _TIE)
        return self.value(queue) <= self.bound * (1 + _TIE)


@dataclass(frozen=True)
class Staffing:
    """The fewest servers that meet the targets, and how the queue then behaves."""

    servers: int
    queue: Queue
    one_fewer: Queue | None
    """With a server less. None if there is then no server, or no steady state."""
    station: Station = field(repr=False, compare=False)
    targets: tuple[Target, ...] = field(repr=False, compare=False)
    with_servers: Callable[[int], Queue | None] = field(repr=False, compare=False)
    """Solves the same queue with another number of servers, if it has a steady state."""


def fewest_servers(
    arrivals: DistributionLike | Batch,
    service: DistributionLike,
    *,
    loss: Number | None = None,
    within: Number | None = None,
    service_level: Number | None = None,
    waiting_time: Number | None = None,
    waiting_room: Number | None = None,
    capacity: Number | None = None,
    sources: Number | None = None,
    patience: DistributionLike | None = None,
) -> Staffing:
    """The fewest servers that meet every target that is given.

    `loss` bounds the share of arrivals that are turned away or give up. `service_level` is the
    least share to be served `within` a time, and `waiting_time` bounds the mean wait. The other
    arguments are those of `queue`. Unless a room is given, there is none for a `loss` alone, and
    an unlimited one for a target on the waits or with a `patience`.
    """
    targets = _targets(loss, within, service_level, waiting_time)
    if capacity is None and waiting_room is None and patience is None and loss is not None:
        if len(targets) > 1:
            raise InputError(
                "without a waiting room nobody waits, and with an unlimited one nobody is lost: "
                "give the waiting room, or drop a target."
            )
        waiting_room = 0
    single = read_station(
        arrivals,
        service,
        capacity,
        waiting_room=waiting_room,
        sources=sources,
        patience=patience,
        within=within,
    )
    require_same_clock(arrivals=single.arrivals, service=single.service, waiting_time=waiting_time)

    def staffed(servers: int) -> Station:
        room = single.waiting_room if capacity is None else single.waiting_room + 1 - servers
        return replace(single, servers=servers, waiting_room=room)

    @cache
    def solved(servers: int) -> Queue | None:
        station = staffed(servers)
        is_valid = servers > 0 and station.waiting_room >= 0 and station.is_stable
        return solve_station(station) if is_valid else None

    def is_enough(servers: int) -> bool:
        queue = solved(servers)
        return queue is not None and all(target.is_met(queue) for target in targets)

    offered = single.erlangs
    if single.sources is not None:
        offered *= single.sources / (1 + offered)
    most = int(min(MAX_CAPACITY, math.inf if capacity is None else single.waiting_room + 1))
    servers = _least(is_enough, math.floor(offered) + 1, most)
    if servers is None or (queue := solved(servers)) is None:
        limit = "the solver's limit" if most == MAX_CAPACITY else "all that the capacity holds"
        raise InputError(
            f"the target cannot be met by {most:,} servers, which is {limit}: the arrivals bring "
            f"{float(offered):.6g} erlangs of work. Relax the target, or raise the capacity."
        )
    return Staffing(servers, queue, solved(servers - 1), staffed(servers), targets, solved)


def least_room(station: Station, target: Target) -> tuple[int, float]:
    """The least capacity for these servers, and the loss there."""

    @cache
    def solved(capacity: int) -> Queue:
        return solve_station(replace(station, waiting_room=capacity - servers))

    servers = int(station.servers)
    capacity = _least(lambda each: each >= servers and target.is_met(solved(each)), servers)
    if capacity is None:
        raise InputError(
            f"loss={target.bound:.15g} cannot be met within the solver's limit, a capacity of "
            f"{MAX_CAPACITY:,}. Allow more loss, or add servers."
        )
    return capacity, min(target.value(solved(capacity)), target.bound)


def loss_target(loss: Number) -> Fraction:
    target = exact_number(loss, "loss", "share")
    if not _SMALLEST_LOSS <= target < 1:
        raise InputError(
            f"loss={quoted(str(loss))} is out of range: give a fraction of the arrivals, "
            "from 1e-240 and below 1, such as 1e-6 or 1%."
        )
    return target


def _targets(
    loss: Number | None,
    within: Number | None,
    service_level: Number | None,
    waiting_time: Number | None,
) -> tuple[Target, ...]:
    targets = []
    if loss is not None:
        targets.append(Target("loss_probability", float(loss_target(loss))))
    if service_level is not None:
        level = exact_number(service_level, "service_level", "share")
        if not 0 < level < 1:
            raise InputError(
                f"service_level={quoted(str(service_level))} is out of range: give a share above 0 "
                "and below 1, such as 0.8 or 80%."
            )
        if within is None:
            raise InputError("a service level needs a time to be served within, such as 20s.")
        targets.append(Target("service_level", float(level)))
    if waiting_time is not None:
        mean = positive_number(waiting_time, "waiting_time", "time")
        targets.append(Target("waiting_time", float(mean)))
    if not targets:
        raise InputError(
            "there is no target: give a loss such as 1%, or a service level such as 80% within "
            "20s, or a mean waiting time."
        )
    return tuple(targets)


def _least(is_enough: Callable[[int], bool], guess: int, most: int = MAX_CAPACITY) -> int | None:
    """The least count up to `most` that is enough, if more is never worse."""
    short, high = 0, min(guess, most)
    step = math.isqrt(high)
    while not is_enough(high):
        if high == most:
            return None
        short, high, step = high, min(high + step, most), 2 * step
    return short + 1 + bisect_left(range(short + 1, high), True, key=is_enough)
