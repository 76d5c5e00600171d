"""Poisson arrivals or finite sources: the number present is a birth-death chain.

Its law is a product of ratios of rates. Rounding one ratio near 1 would cost a digit for each
tenfold of the capacity, so each logarithm is taken from the exact difference of the two rates, and
the logarithms are added without rounding. Doubles are then enough on any platform.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from derive.laws.stations import Station
from derive.solve.chains.work_budget import afford
from derive.solve.queues.measures import Occupancy
from derive.system.array_types import Floats

__all__ = [
    "LinearRate",
    "birth_death",
    "births",
    "from_logarithms",
    "log_ratios",
    "log_weights",
    "occupancy_of",
    "poisson_reach",
]

_E_FOLDS, _DEVIATIONS = 750, 40  # after which a chance is below every double
_GRID = 2.0**-30  # sums of its multiples are exact, as far as they matter
_BYTES_A_STATE = 100


class LinearRate(NamedTuple):
    """A rate in the state `n`: `constant + slope * n`."""

    constant: Fraction
    slope: Fraction = Fraction(0)

    def at(self, first: int, end: int) -> Floats:
        """From `first` to before `end`. It is measured from its zero, so that nothing cancels."""
        root = round(-self.constant / self.slope) if self.slope else first
        pivot = min(max(root, first), max(end - 1, first))
        steps = np.arange(first - pivot, end - pivot)
        return float(self.constant + self.slope * pivot) + float(self.slope) * steps


def log_ratios(up: LinearRate, down: LinearRate, first: int, end: int) -> Floats:
    """The logarithms of `up / down`, each with a small relative error."""
    below = down.at(first, end)
    excess = LinearRate(up.constant - down.constant, up.slope - down.slope).at(first, end) / below
    far = np.log(up.at(first, end) / below)
    return np.where(excess > -0.5, np.log1p(np.maximum(excess, -0.5)), far)


def log_weights(steps: Floats, origin: int | None = None) -> Floats:
    """Running sums that are zero at `origin`: by default, at the peak of falling `steps`."""
    origin = int(np.count_nonzero(steps > 0)) if origin is None else origin
    before, after = _running_sums(-steps[:origin][::-1]), _running_sums(steps[origin:])
    return np.concatenate([before[::-1], [0.0], after])


def _running_sums(steps: Floats) -> Floats:
    coarse = np.rint(steps / _GRID) * _GRID
    return np.cumsum(coarse) + np.cumsum(steps - coarse)


def from_logarithms(logarithms: Floats) -> Floats:
    """The law that is proportional to their exponentials."""
    weights = np.exp(logarithms - logarithms.max())
    return np.asarray(weights / weights.sum())


def poisson_reach(mean: float) -> float:
    """A count that a Poisson variable passes with a chance below every double."""
    return mean + _DEVIATIONS * math.sqrt(mean) + 200


def births(station: Station) -> LinearRate:
    """In units of the service rate."""
    if station.sources is None:
        return LinearRate(station.erlangs)
    return LinearRate(station.erlangs * station.sources, -station.erlangs)


def birth_death(station: Station) -> Occupancy:
    """Any patience is exponential. If nobody waits, only the mean of the service matters."""
    haste = station.haste
    top = _last_state(station, haste)
    afford(200.0 * top, _BYTES_A_STATE * top)
    servers, up = int(min(station.servers, top)), births(station)
    starting = log_ratios(up, LinearRate(Fraction(1), Fraction(1)), 0, servers)
    queueing = log_ratios(up, LinearRate(servers + haste * (1 - servers), haste), servers, top)
    weights = np.exp(log_weights(np.append(starting, queueing)))
    if station.capacity == math.inf and station.can_wait and not haste:
        load = station.erlangs / servers
        law = weights / (weights[:-1].sum() + weights[-1] / float(1 - load))
        return Occupancy(law, law, 0.0, float(load), float(1 - load))
    return occupancy_of(station, weights / weights.sum())


def occupancy_of(station: Station, law: Floats) -> Occupancy:
    """Arrivals see each state as often as they come in it."""
    seen = law if station.sources is None else law * (station.sources - np.arange(law.size))
    if law.size <= station.capacity:
        return Occupancy(law, seen / seen.sum(), 0.0)
    return Occupancy(law, seen[:-1] / seen[:-1].sum(), float(seen[-1] / seen.sum()))


def _last_state(station: Station, haste: Fraction) -> int:
    """The capacity, or where the law turns geometric, or where it has died away."""
    if station.capacity < math.inf:
        return int(station.capacity)
    if not station.can_wait:
        return int(poisson_reach(float(station.erlangs)))
    servers = int(station.servers)
    if not haste:
        return servers
    crowd = station.erlangs / haste
    beyond = poisson_reach(float(crowd)) - float(min(crowd, servers / haste))
    if station.erlangs < servers:
        beyond = min(beyond, _E_FOLDS / math.log1p(servers / station.erlangs - 1) + 1)
    return servers + int(max(beyond, 200))
