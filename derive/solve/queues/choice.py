"""Which exact method solves a queue, and the refusal where none does."""

from __future__ import annotations

import math
from typing import NoReturn

import numpy as np

from derive.laws.distributions import Batch, DistributionLike
from derive.laws.exact_numbers import Number
from derive.laws.stations import Station, is_exponential, is_poisson, read_station
from derive.solve.chains.counted_streams import MAX_CAPACITY, Streams
from derive.solve.chains.queues import QueueModel
from derive.solve.chains.work_budget import WorkLimitError
from derive.solve.queues.any_patience import any_patience
from derive.solve.queues.birth_death import birth_death
from derive.solve.queues.catalogue_formulas import with_catalogue_formulas
from derive.solve.queues.measures import Occupancy, Queue, Waits, measured
from derive.solve.queues.one_server import pollaczek_khinchine, without_limit
from derive.solve.queues.renewal_arrivals import renewal_arrivals
from derive.solve.queues.waiting_times import exponential_waits
from derive.system.errors import InputError

__all__ = ["queue", "solve_station"]

_MOST_SERVICE_TIMES = 10  # every sum of them is a corner of the waiting time's law
_ONE_SERVER = "the embedded chain of one server"


def queue(
    arrivals: DistributionLike | Batch,
    service: DistributionLike,
    capacity: Number | None = None,
    *,
    servers: Number = 1,
    waiting_room: Number | None = None,
    sources: Number | None = None,
    patience: DistributionLike | None = None,
    within: Number | None = None,
) -> Queue:
    """Solve a queue whose customers are served in order, to a relative error of 1e-11.

    `arrivals` is a Poisson rate, or the law of the gaps. `capacity` counts the customers in service
    too, and `waiting_room` does not; with neither, the room is unlimited. With a number of
    `sources`, `arrivals` is for each one that is idle. A waiting customer gives up after a time
    drawn from `patience`. `within` asks for the chance to wait at most that long, or longer.
    Raises `InputError` for a queue without an exact method, and past the limits on size.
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
    return solve_station(station)


def solve_station(station: Station) -> Queue:
    station.require_steady_state()
    for name, count in (("servers", station.servers), ("capacity", station.capacity)):
        if MAX_CAPACITY < count < math.inf:
            raise WorkLimitError(
                f"{name}={count:,} is out of range: give a whole number from 1 to "
                f"{MAX_CAPACITY:,}, or inf."
            )
    try:
        with np.errstate(under="ignore"):
            is_insensitive = _is_memoryless(station) and not station.can_wait
            if is_exponential(station.service) or is_insensitive:
                return _by_number_present(station)
            return _one_general_server(station)
    except WorkLimitError as error:
        reason = str(error).partition(": give")[0]
        raise WorkLimitError(f"{reason}. {_simulation(station)}") from None


def _is_memoryless(station: Station) -> bool:
    """Do the arrivals act as Poisson ones? Of an idle source's time, only the mean matters."""
    if station.sources is None or isinstance(station.arrivals, Batch):
        return is_poisson(station.arrivals)
    return not (station.arrivals.atoms and station.service.atoms)  # these could keep in step


def _by_number_present(station: Station) -> Queue:
    patience = station.patience if station.can_wait else None
    if patience is not None and not is_exponential(patience):
        if not _is_memoryless(station):
            _refuse(
                station, "arrivals that are not Poisson, with a patience that is not exponential"
            )
        occupancy, waits, abandon_rate = any_patience(station)
        return _measured(station, "integrals over the offered wait", occupancy, waits, abandon_rate)
    if _is_memoryless(station):
        method, occupancy = "a birth-death chain", birth_death(station)
    elif station.servers == math.inf:
        _refuse(station, "unlimited servers with arrivals that are not Poisson")
    elif station.has_one_plain_server and station.capacity < math.inf:
        model = QueueModel(station.arrivals, station.service, "service")
        method, occupancy = _ONE_SERVER, model.solve(int(station.capacity))
    else:
        method, occupancy = "the chain that arrivals see", renewal_arrivals(station)
    abandon_rate = occupancy.means(station.servers).waiting / patience.mean if patience else 0.0
    waits = exponential_waits(station, occupancy)
    solved = _measured(station, method, occupancy, waits, abandon_rate)
    return with_catalogue_formulas(station, solved) if _is_memoryless(station) else solved


def _one_general_server(station: Station) -> Queue:
    general = "service that is not exponential"
    if not station.has_one_plain_server:
        if not station.can_wait:
            _refuse(station, f"{general}, with arrivals that are not Poisson")
        other = "finite sources" if station.sources else "impatience"
        other = "several servers" if station.servers > 1 else other
        _refuse(station, f"{general}, with {other} and a waiting room")
    if not Streams.can_count(station.arrivals, station.service):
        _refuse(station, f"{general}, with these arrivals")
    is_open = station.capacity == math.inf
    if station.within and station.can_wait:
        waits = "the chance of a wait within a time"
        if not (is_open and is_poisson(station.arrivals)):
            _refuse(station, f"{waits}, with {general}")
        if len(station.service.atoms) > _MOST_SERVICE_TIMES:
            _refuse(station, f"{waits}, with over {_MOST_SERVICE_TIMES} different service times")
    if is_open and (isinstance(station.arrivals, Batch) or is_poisson(station.arrivals)):
        return pollaczek_khinchine(station)
    model = QueueModel(station.arrivals, station.service, "service")
    occupancy = without_limit(model) if is_open else model.solve(int(station.capacity))
    at_once = Waits(occupancy.undelayed(1), occupancy.delayed(1))
    return _measured(station, _ONE_SERVER, occupancy, None if station.within is None else at_once)


def _measured(
    station: Station,
    method: str,
    occupancy: Occupancy,
    waits: Waits | None,
    abandon_rate: float = 0.0,
) -> Queue:
    law, means = occupancy.listed(station), occupancy.means(station.servers)
    return measured(station, method, law, occupancy.blocking, means, waits, abandon_rate)


def _refuse(station: Station, feature: str) -> NoReturn:
    raise InputError(f"lossq has no exact solver for {feature}. {_simulation(station)}")


def _simulation(station: Station) -> str:
    return f"Simulation answers it:\n  lossq simulate queue {station.as_options()}"
