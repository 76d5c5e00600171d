"""How long a customer waits for exponential servers, given how many it finds before it."""

import math
from fractions import Fraction

import mpmath
import numpy as np

from derive.laws.law import exact_fraction, precise
from derive.laws.stations import Station
from derive.solve.queues.birth_death import LinearRate, log_ratios, log_weights
from derive.solve.queues.measures import Occupancy, Waits
from derive.system.array_types import Floats

__all__ = ["exponential_waits"]

_DIGITS = 100  # two inputs may be sixty decades apart
_NEGLIGIBLE = 1e-17


def exponential_waits(station: Station, occupancy: Occupancy) -> Waits | None:
    """Any patience is exponential too."""
    if station.within is None:
        return None
    at_once, delayed = occupancy.undelayed(station.servers), occupancy.delayed(station.servers)
    if not delayed or not station.within:
        return Waits(at_once, delayed)
    servers = int(station.servers)
    services = servers * station.service_rate * station.within
    if station.capacity == math.inf and station.patience is None:
        exponent = float(services) * occupancy.slack
        return Waits(at_once - delayed * math.expm1(-exponent), delayed * math.exp(-exponent))
    found = occupancy.admitted[servers:]
    found = found[: np.flatnonzero(found)[-1] + 1]
    lapses = Fraction(0)
    if station.patience is not None:
        lapses = station.within / Fraction(station.patience.moment(1))
    # Given that a customer stays until its turn, the queue before it has moved as if with one more
    # customer's impatience. The chance that it does stay is a product that telescopes.
    stays = float(services) / (float(services) + float(lapses) * np.arange(1, found.size + 1))
    served = stays * _Advances(services + lapses, lapses).more_than(found.size)
    late = math.exp(-lapses) * _Advances(services, lapses).at_most(found.size)
    return Waits(at_once + float((found * served).sum()), float((found * late).sum()))


class _Advances:
    """A count whose law tells whether a customer's turn has come: it has, if the count is above
    the number who waited before it.

    In the time allowed, `services` end on average, and a patience runs out `lapses` times. The
    count is negative binomial, or Poisson if nobody gives up.
    """

    def __init__(self, services: Fraction, lapses: Fraction) -> None:
        self._services, self._lapses = services, lapses
        self._up = LinearRate(services)
        if lapses:
            with mpmath.workdps(_DIGITS):
                leaves = exact_fraction(-mpmath.expm1(-precise(lapses)))
            self._up = LinearRate(services / lapses * leaves, leaves)

    def at_most(self, places: int) -> Floats:
        return np.cumsum(self._terms(places - 1))

    def more_than(self, places: int) -> Floats:
        below = self.at_most(places)
        if below[-1] <= 0.5:
            return 1 - below
        last = 2 * places + 50
        while (terms := self._terms(last))[-1] * last > _NEGLIGIBLE * terms[places:].max():
            last *= 2
        return np.cumsum(terms[::-1])[::-1][1 : places + 1]

    def _terms(self, last: int) -> Floats:
        """The largest is computed outright, and the others from it."""
        steps = log_ratios(self._up, LinearRate(Fraction(1), Fraction(1)), 0, last)
        peak = int(np.count_nonzero(steps > 0))
        with mpmath.workdps(_DIGITS):
            if self._lapses:
                shape = precise(self._services / self._lapses)
                rising = mpmath.loggamma(shape + peak) - mpmath.loggamma(shape)
                power = rising + peak * mpmath.log(precise(self._up.slope))
            else:
                power = peak * mpmath.log(precise(self._services))
            largest = float(power - precise(self._services) - mpmath.loggamma(peak + 1))
        return np.exp(largest + log_weights(steps, peak))
