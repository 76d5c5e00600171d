"""Exponential servers, and customers whose patience has any law.

Time is counted in mean gaps between services while all servers are busy, and `H(x)` is the integral
of the patience's tail up to `x`. With `j` waiting, the wait that is offered to an arrival has a
density proportional to `H(x)^j exp(-x)`, whose integral also weighs that state (Baccelli and
Hebuterne 1981 for unlimited room; Brandt and Brandt 1999 for arrivals that depend on the state).
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from derive.laws.gauss_legendre import gauss
from derive.laws.law import Distribution
from derive.laws.stations import Station
from derive.solve.chains.work_budget import WorkLimitError, afford
from derive.solve.queues.birth_death import (
    LinearRate,
    births,
    from_logarithms,
    log_ratios,
    log_weights,
    occupancy_of,
    poisson_reach,
)
from derive.solve.queues.measures import Occupancy, Waits
from derive.system.array_types import Floats

__all__ = ["any_patience"]

_ORDER = 24
_STEEPEST = 24.0  # the most that an integrand's logarithm may change within a panel
_E_FOLDS = 750
_LARGEST_EXPONENT = 20_000  # a larger one is rounded too coarsely for the tolerance
_PANELS_AT_ONCE = 8


class _Nodes(NamedTuple):
    """A row for each panel."""

    times: Floats
    weights: Floats
    crowds: Floats
    """`H` times the arrival rate: the mean number who came since then and are still waiting."""


def any_patience(station: Station) -> tuple[Occupancy, Waits | None, float]:
    """The law, the waits, and the rate at which customers give up."""
    assert station.patience is not None
    servers, up = int(station.servers), births(station)
    first_birth = up.constant + up.slope * servers
    unit = float(1 / (servers * station.service_rate))
    within = float(station.within or 0) / unit
    room = station.capacity - servers
    nodes = _nodes(station.patience, unit, float(first_birth / servers), room, within)
    stays, leaves = (f(unit * nodes.times) for f in (station.patience.tail, station.patience.cdf))
    is_early = nodes.times < within
    parts = np.stack([np.ones_like(stays), leaves, stays * is_early, ~is_early], axis=-1)

    places = int(room if room < math.inf else poisson_reach(nodes.crowds.max()))
    afford(0, 100.0 * (servers + places))
    logarithms, (gives_up, in_time, too_late) = _integrals(nodes, parts, places)
    logarithms += log_weights(log_ratios(up, LinearRate(first_birth), servers, servers + places), 0)
    starting = log_ratios(up, LinearRate(Fraction(1), Fraction(1)), 0, servers)
    free = log_weights(starting)
    occupancy = occupancy_of(station, from_logarithms(np.append(free[:-1], free[-1] + logarithms)))

    found = occupancy.admitted[servers:]
    waits = None
    if station.within is not None:
        level = occupancy.undelayed(servers) + float(found @ in_time[: found.size])
        still_there = float(station.patience.tail(float(station.within)))
        waits = Waits(level, still_there * float(found @ too_late[: found.size]))
    comes = up.at(servers, servers + found.size) * float(station.service_rate)
    waiting = occupancy.over_time[servers : servers + found.size]
    return occupancy, waits, float((waiting * comes) @ gives_up[: found.size])


def _nodes(patience: Distribution, unit: float, load: float, room: float, within: float) -> _Nodes:
    """Panels are halved until no integrand that matters is steep in any."""
    rule = gauss(_ORDER)
    end = _horizon(patience, unit, load, room)
    cuts = np.append(patience.cells / unit, [within, end])
    edges = np.union1d(np.arange(0, end, _STEEPEST / 2), cuts[cuts <= end])
    # Below this, even the second customer in the queue hardly counts.
    near_zero = 1e-3 * min(1.0, 1 / load, patience.scale / unit, within or 1.0)
    while True:
        afford(50.0 * _ORDER * edges.size * min(room + 1, 200))
        widths = np.diff(edges)
        times = edges[:-1, None] + widths[:, None] * rule.nodes
        joining = load * widths[:, None] * patience.tail(unit * times)
        crowds = log_weights(joining @ rule.weights, 0)
        powers = np.minimum([poisson_reach(crowd) for crowd in crowds[1:]], room)
        growth = powers * np.log(crowds[1:] / np.maximum(crowds[:-1], 1e-300))
        is_steep = (growth + widths > _STEEPEST) & (edges[1:] > near_zero)
        if not is_steep.any():
            inside = crowds[:-1, None] + joining @ rule.running[:_ORDER].T
            return _Nodes(times, widths[:, None] * rule.weights, inside)
        edges = np.union1d(edges, (edges[:-1] + widths / 2)[is_steep])


def _horizon(patience: Distribution, unit: float, load: float, room: float) -> float:
    """An offered wait beyond which every integrand has died away."""
    times = np.append(0, np.geomspace(1e-3, 2 * _LARGEST_EXPONENT, 4000))
    # The tail falls, so these sums are above and below the crowds.
    tail, steps = patience.tail(unit * times), load * np.diff(times)
    most, least = np.cumsum(steps * tail[:-1]), np.cumsum(steps * tail[1:])

    def exponents(crowds: Floats) -> Floats:
        """Of the largest term, which a full room caps."""
        waiting = np.maximum(np.minimum(crowds, room), 1e-300)
        return np.asarray(waiting * (1 + np.log(np.maximum(crowds / waiting, 1))) - times[1:])

    last = np.flatnonzero(exponents(most) > exponents(least).max() - _E_FOLDS)[-1]
    if max(times[last + 1], min(most[last], room)) > _LARGEST_EXPONENT:
        raise WorkLimitError(
            f"with this patience a wait may span over {_LARGEST_EXPONENT:,} services or "
            "customers, which is too many to keep the accuracy: give an exponential patience."
        )
    return float(times[last + 2])


def _integrals(nodes: _Nodes, parts: Floats, places: int) -> tuple[Floats, Floats]:
    """For each `j`: the logarithm of the integral of `crowd^j exp(-x) / j!`, and the later `parts`
    as shares of it."""
    counts = np.arange(places + 1.0)
    # The logarithm of j^j exp(-j) / j!, which is small where its factors are not.
    stirling = log_weights(counts[:-1] * np.log1p(1 / np.maximum(counts[:-1], 1)) - 1, 0)
    reaches = np.minimum([poisson_reach(crowd) for crowd in nodes.crowds[:, -1]], places) + 1
    afford(25.0 * _ORDER * reaches.sum())
    peaks, sums = np.full(places + 1, -1e300), np.zeros((places + 1, parts.shape[-1]))
    for first in range(0, len(reaches), _PANELS_AT_ONCE):
        panels = slice(first, first + _PANELS_AT_ONCE)
        times, weights, crowds = (each[panels].ravel() for each in nodes)
        rows = slice(int(reaches[panels].max()))
        waiting = counts[rows, None]
        logs = np.log(np.maximum(crowds, 1e-300) / np.maximum(waiting, 1))
        exponents = waiting * (1 + logs) - times
        highest = np.maximum(peaks[rows], exponents.max(axis=1))
        sums[rows] *= np.exp(peaks[rows] - highest)[:, None]
        weighted = weights[:, None] * parts[panels].reshape(times.size, -1)
        sums[rows] += np.exp(exponents - highest[:, None]) @ weighted
        peaks[rows] = highest
    totals = np.maximum(sums[:, 0], 1e-300)
    return stirling + peaks + np.log(totals), sums[:, 1:].T / totals
