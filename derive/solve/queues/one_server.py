"""One server whose service is not exponential, with unlimited room."""

import math
from fractions import Fraction

from derive.laws.distributions import Batch
from derive.laws.stations import Station
from derive.solve.chains.counted_streams import MAX_CAPACITY
from derive.solve.chains.queues import QueueModel
from derive.solve.chains.work_budget import WorkLimitError, afford
from derive.solve.queues.measures import LISTED, Means, Occupancy, Queue, Waits, measured
from derive.system.errors import PrecisionError, TimeLimitError

__all__ = ["pollaczek_khinchine", "without_limit"]

_NEGLIGIBLE = 1e-15


def pollaczek_khinchine(station: Station) -> Queue:
    """Poisson arrivals, single or in geometric batches."""
    load, service = station.erlangs, station.service
    batch = station.arrivals.mean_size if isinstance(station.arrivals, Batch) else Fraction(1)
    waiting = math.inf
    if service.moment(2) < math.inf:
        work_ahead = station.arrival_rate**2 * Fraction(service.moment(2)) / 2 + load * (batch - 1)
        waiting = float(work_ahead / (1 - load))
    delayed = (batch - 1 + load) / batch
    means = Means(float(load), waiting, float(delayed))
    # Below the capacity, a finite room leaves the law's proportions as they are.
    first = QueueModel(station.arrivals, service, "service").solve(LISTED + 2).over_time[:-1]
    probabilities = first * (float(1 - load) / first[0])
    method = "Pollaczek and Khinchine's formula"
    return measured(station, method, probabilities, 0.0, means, _waits(station, delayed))


def _waits(station: Station, delayed: Fraction) -> Waits | None:
    """A Poisson arrival waits for the workload that it finds."""
    if station.within is None:
        return None
    if not station.within:
        return Waits(float(1 - delayed), float(delayed))
    from derive.solve.volterra.steady_state import chances_beside  # with SymPy

    try:
        return Waits(*chances_beside(station.within, station.arrival_rate, station.service))
    except (PrecisionError, TimeLimitError):
        raise WorkLimitError(
            "the chance of a wait within this time cannot be computed accurately in a few seconds"
        ) from None


def without_limit(model: QueueModel) -> Occupancy:
    """Phase-type arrivals: the room is doubled until the rest of it is as good as never used."""
    capacity, slack = LISTED + 1, float(1 - model.job_rate / model.token_rate)
    while True:
        found = model.solve(capacity)
        means = found.means(1)
        least = min(means.waiting, means.delayed, slack)
        if found.blocking * (capacity / slack) ** 2 <= _NEGLIGIBLE * least:
            return Occupancy(found.over_time, found.admitted, 0.0)
        afford(math.inf if capacity == MAX_CAPACITY else 0)
        capacity = min(2 * capacity, MAX_CAPACITY)
