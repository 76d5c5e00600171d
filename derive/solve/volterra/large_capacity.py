"""The loss under complete rejection as the capacity grows (Zwart 2003, Theorems 3.1 and 3.2).

Far below the capacity K the workload density is Lundberg's `gamma C exp(-gamma x)`. Jumps from
there act on the last stretch below K like a first customer with the tail

    E(x) = lambda * integral over t > 0 of exp(gamma t) P(B > x + t).

So D is the loss of one finite problem, on a stretch so long that E has died away. This is the sum
(3.11), written as a Volterra equation whose terms are all positive.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction

import mpmath
import numpy as np

from derive.laws.distributions import (
    Distribution,
    DistributionLike,
    arrival_process,
    require_same_clock,
    two_streams,
)
from derive.laws.exact_numbers import Number, positive_number
from derive.laws.gauss_legendre import gauss
from derive.laws.law import precise
from derive.laws.stations import is_exponential, rate_of
from derive.solve.error_estimates import (
    TOLERANCE,
    Attempt,
    Effort,
    checked_tolerance,
    refine,
    rounding_error,
)
from derive.solve.volterra.adaptive_panels import LOSSES, PanelSolver
from derive.solve.volterra.arrivals_below import ArrivalsBelow
from derive.solve.volterra.jump_kernel import Jumps, require_few_values
from derive.solve.volterra.level_crossing import CrossingEquation
from derive.system.array_types import EPSILON, Floats
from derive.system.errors import InputError, PrecisionError, quoted

__all__ = ["Tail", "poisson_rate", "tail"]

# Distances from 0 at which a bracket for the decay rate is sought, on its logarithmic scale.
_LADDER = (1, 2, 4, 8, 16, 32, 64, 128, 256, 512)


@dataclass(frozen=True)
class Tail:
    """The loss is asymptotically `prefactor * exp(-decay_rate * K)`.

    For heavy-tailed service there is no such rate, both are None, and the asymptote is P(B > K).
    """

    decay_rate: float | None
    prefactor: float | None
    error_estimate: float
    """The larger relative error of the two."""
    _service: Distribution = field(repr=False, compare=False)

    def asymptote(self, capacity: Number) -> float:
        """The approximate loss probability at this capacity."""
        level = float(positive_number(capacity, "capacity", "time"))
        require_same_clock(service=self._service, capacity=capacity)
        if self.decay_rate is None or self.prefactor is None:
            return float(self._service.tail(level))
        return self.prefactor * math.exp(-self.decay_rate * level)


def tail(
    *, arrivals: DistributionLike, service: DistributionLike, tolerance: Number = TOLERANCE
) -> Tail:
    """How the loss of the M/G/1 queue with complete rejection falls with its capacity."""
    allowed = checked_tolerance(tolerance)
    rate, law = poisson_rate(arrivals, "arrivals"), two_streams(arrivals, service, "service")[1]
    require_few_values(law)
    load = rate * law.moment(1)
    if load >= 1:
        raise InputError(
            f"arrivals={float(rate):g} and service={quoted(law.text)} give the load "
            f"{float(load):.15g}, and the asymptote needs a load below 1: lower the arrivals, or "
            "use `lossq solve workload` at a given capacity."
        )
    if law.tail_rate == 0:
        return Tail(None, None, 0.0, law)

    slack = float(1 - load)
    gamma, constant = _lundberg(rate, law)
    unseen = 0.0 if law.has_exact_transform else 64 * EPSILON / slack
    with np.errstate(all="ignore"):
        inflow = _Inflow(float(rate), gamma, law)
        depth = inflow.depth(1e-18 * slack**2)

    def run(effort: Effort) -> Attempt:
        solver = _last_stretch(float(rate), law, inflow, depth, effort)
        prefactor = gamma * constant / float(rate) * math.exp(gamma * depth) * solver.totals[LOSSES]
        rounding = rounding_error([solver.totals[LOSSES]], min(depth / law.scale, 1 / slack))
        return Attempt(np.array([prefactor]), unseen + solver.unresolved + rounding)

    values, error = refine(run, allowed)
    return Tail(gamma, float(values[0]), error, law)


def poisson_rate(arrivals: DistributionLike, label: str) -> Fraction:
    stream = arrival_process(arrivals, label)
    if not is_exponential(stream):
        shown = stream.text if isinstance(stream, Distribution) else str(arrivals)
        raise InputError(f"{label}={quoted(shown)} is not Poisson: give a rate, such as 0.8.")
    return rate_of(stream, label)


def _lundberg(rate: Fraction, service: Distribution) -> tuple[float, float]:
    """The root gamma of (2.4), and the constant C of (2.6)."""
    limit = service.tail_rate

    def exponent(position: mpmath.mpf) -> mpmath.mpf:
        """The root may crowd either end of its range, so the search is on a logarithmic scale."""
        if limit == math.inf:
            return mpmath.exp(position) / service.mean
        return precise(limit) / (1 + mpmath.exp(-position))

    def excess(position: mpmath.mpf) -> mpmath.mpf:
        s = exponent(position)
        try:
            return precise(rate) * (service.transform(-s) - 1) / s - 1
        except PrecisionError:
            return mpmath.inf

    with mpmath.workdps(500):
        low = next((-step for step in _LADDER if excess(-step) < 0), None)
        high = next((step for step in _LADDER if excess(step) > 0), None)
    if low is not None and high is not None:
        with mpmath.workdps(40 + max(-low, high)):
            below, above = mpmath.mpf(low), mpmath.mpf(high)
            while above - below > 1e-18:
                middle = (below + above) / 2
                below, above = (middle, above) if excess(middle) < 0 else (below, middle)
            if excess(above) < 1e-13:
                gamma = exponent(above)
                slack = 1 - precise(rate) * precise(service.moment(1))
                slope = precise(rate) * service.transform(-gamma, 1) - 1
                return float(gamma), float(slack / slope)
    raise PrecisionError(
        f"no decay rate was found for service={quoted(service.text)} at this load: Zwart's (2.4) "
        "has no root, or one too close to where E[exp(s B)] ends. Use `lossq solve workload`."
    )


class _Inflow:
    """E(x), from the probability density `lambda exp(gamma t) P(B > t)`."""

    def __init__(self, rate: float, gamma: float, service: Distribution) -> None:
        self._rate, self._gamma, self._service = rate, gamma, service
        cells = service.cells
        self._edges = np.union1d(cells, np.arange(0, min(cells[-1], 700 / gamma), 2 / gamma))
        masses = self._mass(self._edges[:-1], self._edges[1:])
        unseen = masses[service.tail(self._edges[1:]) < 1e-250].sum()
        if service.support[1] < math.inf or unseen < 1e-18:
            self._beyond = np.append(np.cumsum(masses[::-1])[::-1], 0.0)
        else:
            # In light traffic the density outlasts the range of a double, but its total is known.
            self._beyond = 1 - np.append(0.0, np.cumsum(masses))

    def __call__(self, levels: Floats) -> Floats:
        after = np.minimum(np.searchsorted(self._edges, levels), self._edges.size - 1)
        beyond = self._beyond[after] + self._mass(levels, self._edges[after])
        return np.asarray(np.exp(-self._gamma * levels) * beyond)

    def depth(self, negligible: float) -> float:
        """A level at which E has fallen that low."""
        return float(self._edges[np.argmax(self(self._edges) <= negligible)])

    def _mass(self, low: Floats, high: Floats) -> Floats:
        rule = gauss(24)
        points = low[:, None] + (high - low)[:, None] * rule.nodes
        density = np.exp(self._gamma * points + np.log(self._service.tail(points)))
        return self._rate * (high - low) * (density @ rule.weights)


def _last_stretch(
    rate: float,
    service: Distribution,
    inflow: Callable[[Floats], Floats],
    depth: float,
    effort: Effort,
) -> PanelSolver:
    rejected = float(inflow(np.array([depth]))[0])
    history = ArrivalsBelow(Jumps("complete", service, depth), gauss(effort.order), 0.0, 0.0)
    solver = PanelSolver(
        CrossingEquation(history, lambda levels: inflow(levels) - rejected),
        lambda levels: (np.full(levels.shape, rate), np.ones(levels.shape)),
        np.array([0.0, 0.0, 0.0, rejected]),
        begin=0.0,
        length=service.scale,
        tolerance=effort.misfit,
    )
    solver.advance(depth)
    return solver
