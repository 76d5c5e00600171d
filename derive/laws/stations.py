"""A queue as it was asked for: its streams, servers and room. The solvers and simulator read it."""

import math
import shlex
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from derive.laws.distributions import (
    Batch,
    Distribution,
    DistributionLike,
    distribution,
    require_same_clock,
    two_streams,
)
from derive.laws.exact_numbers import Number, whole_between, zero_or_positive
from derive.laws.families import ExponentialMixture
from derive.system.errors import InputError, quoted
from derive.system.units import unit_of

__all__ = ["Station", "is_exponential", "is_poisson", "rate_of", "read_station"]

_MOST = 10**15
_UNLIMITED = ("inf", "infinity", "infinite", "unlimited", "∞")


def rate_of(stream: Distribution | Batch, label: str) -> Fraction:
    if isinstance(stream, Batch):
        return stream.rate
    if stream.mean == math.inf:
        raise InputError(
            f"{label}={quoted(stream.text)} has an infinite mean, so there is no long-run "
            "rate: give a lighter tail, such as lomax with alpha above 1."
        )
    return 1 / Fraction(stream.moment(1))


def is_exponential(stream: Distribution | Batch) -> bool:
    return isinstance(stream, ExponentialMixture) and len(stream.phases) == 1


def is_poisson(stream: Distribution | Batch) -> bool:
    return stream.scv == 1 if isinstance(stream, Batch) else is_exponential(stream)


@dataclass(frozen=True)
class Station:
    """Customers are served in the order of arrival. A count is an `int`, or infinite."""

    arrivals: Distribution | Batch
    """With `sources`, the time for which one of them stays idle."""
    service: Distribution
    servers: float
    waiting_room: float
    sources: int | None = None
    patience: Distribution | None = None
    within: Fraction | None = None
    has_units: bool = False
    """Was any rate or time typed with a unit? All are then in seconds."""

    @property
    def capacity(self) -> float:
        """The most customers that can be present, with those in service."""
        return min(self.servers + self.waiting_room, self.sources or math.inf)

    @property
    def can_wait(self) -> bool:
        return self.capacity > self.servers

    @property
    def has_one_plain_server(self) -> bool:
        is_patient = self.patience is None or not self.can_wait
        return self.servers == 1 and self.sources is None and is_patient

    @cached_property
    def arrival_rate(self) -> Fraction:
        return rate_of(self.arrivals, "arrivals")

    @cached_property
    def service_rate(self) -> Fraction:
        """Of one server."""
        return rate_of(self.service, "service")

    @cached_property
    def erlangs(self) -> Fraction:
        """The work that arrives in a unit of time; with `sources`, from one that is idle."""
        return self.arrival_rate / self.service_rate

    @property
    def haste(self) -> Fraction:
        """The rate at which one who waits gives up, over that of a service."""
        if self.patience is None or not self.can_wait:
            return Fraction(0)
        return rate_of(self.patience, "patience") / self.service_rate

    @property
    def is_stable(self) -> bool:
        if self.capacity < math.inf or self.patience is not None:
            return True
        return self.erlangs < self.servers

    def require_steady_state(self) -> None:
        if not self.is_stable:
            raise InputError(
                f"the load is {float(self.erlangs / int(self.servers)):.6g} for each server, so "
                "with an unlimited waiting room the queue grows for ever. Give at least "
                f"{math.floor(self.erlangs) + 1:,} servers, a capacity or a patience. "
                f"The arrival rate was read as {float(self.arrival_rate):.6g}, and the mean "
                f"service time as {self.service.mean:.6g}."
            )

    def as_options(self) -> str:
        """The options of `lossq solve queue` or `simulate queue` that give this queue."""
        within = None if self.within is None else f"{float(self.within):.15g}"
        options = {
            "arrivals": self.arrivals.text,
            "service": self.service.text,
            "servers": self.servers,
            "capacity": self.servers + self.waiting_room,
            "sources": self.sources,
            "patience": self.patience and self.patience.text,
            "within": within and within + ("s" if self.has_units else ""),
        }
        given = ((name, value) for name, value in options.items() if value is not None)
        return " ".join(f"--{name} {shlex.quote(str(value))}" for name, value in given)


def read_station(
    arrivals: DistributionLike | Batch,
    service: DistributionLike,
    capacity: Number | None = None,
    *,
    servers: Number = 1,
    waiting_room: Number | None = None,
    sources: Number | None = None,
    patience: DistributionLike | None = None,
    within: Number | None = None,
) -> Station:
    """With neither a capacity nor a waiting room, the room is unlimited."""
    gaps, law = two_streams(arrivals, service, "service")
    rate_of(gaps, "arrivals")
    rate_of(law, "service")
    staff = _count(servers, "servers", 1)
    impatience = None if patience is None else distribution(patience, "patience")
    time = None if within is None else zero_or_positive(within, "within", "time")
    require_same_clock(arrivals=gaps, service=law, patience=impatience, within=within)
    if sources is not None and isinstance(gaps, Batch):
        raise InputError("a source sends one customer at a time: drop the batches or the sources.")
    return Station(
        gaps,
        law,
        staff,
        _waiting_room(staff, capacity, waiting_room),
        None if sources is None else _finite(_count(sources, "sources", 1)),
        impatience,
        time,
        any({*gaps.units, *law.units, *getattr(impatience, "units", ()), unit_of(within)}),
    )


def _finite(sources: float) -> int:
    if sources == math.inf:
        raise InputError("sources must be finite: leave it out, and give the rate of all arrivals.")
    return int(sources)


def _waiting_room(servers: float, capacity: Number | None, waiting_room: Number | None) -> float:
    if capacity is None:
        return math.inf if waiting_room is None else _count(waiting_room, "waiting_room", 0)
    if waiting_room is not None:
        raise InputError(
            "give either the capacity or the waiting room: the capacity is the servers and the "
            "waiting room together."
        )
    places = _count(capacity, "capacity", 1)
    if places < servers:
        raise InputError(
            f"capacity={places} is below servers={servers}, and it counts those in service too: "
            f"for {places} places to wait in, give the waiting room instead."
        )
    return places if places == math.inf else places - servers


def _count(source: Number, label: str, least: int) -> float:
    if isinstance(source, str | float) and str(source).strip().lower() in _UNLIMITED:
        return math.inf
    return whole_between(source, label, least, _MOST, ", or inf")
