"""The symbolic kernel of a rule, compiled and bound to a service law and a barrier."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from derive.derivation.volterra import kernels
from derive.derivation.volterra.kernels import (
    K,
    barrier_density,
    barrier_tail,
    service_tail,
    x,
    y,
    z,
)
from derive.laws.families import MOST_VALUES
from derive.laws.law import Distribution
from derive.laws.numpy_functions import vectorize
from derive.system.array_types import Floats
from derive.system.errors import DerivationError, InputError

__all__ = ["Jumps", "KernelFunction", "TailFunction", "require_few_values"]

TailFunction = Callable[[Floats], Floats]
KernelFunction = Callable[[Floats, Floats, Floats, Floats], Floats]
"""A function of `x - y`, `K - y`, `x` and `y`. The differences come unspoilt by rounding."""

_lag, _room = sp.symbols("lag room")
_between, _barrier_cdf = sp.Function("between"), sp.Function("barrier_cdf")
_ROWS_AT_ONCE = 256


class _Compiled(NamedTuple):
    """A probability: `plain + sign * E[averaged(U - y); U > x]` for a barrier U."""

    plain: Callable[..., Floats]
    averaged: Callable[..., Floats] | None
    sign: int


@cache
def _compile(probability: sp.Expr) -> _Compiled:
    averaged, sign = None, 0
    for integral in probability.atoms(sp.Integral):
        integrand = (integral.function / barrier_density(z)).subs(z, y + _lag)
        if sign or integrand.free_symbols != {_lag} or integral.limits[0][2] != sp.oo:
            raise DerivationError(f"the solver cannot evaluate {probability}.")
        averaged, sign = vectorize([_lag, service_tail], integrand), probability.coeff(integral)
        probability -= sign * integral
    plain = (
        probability.xreplace({x - y: _lag, K - y: _room})
        .subs(service_tail(_lag) - service_tail(_room), _between(_lag, _room))
        .subs(1 - barrier_tail(y), _barrier_cdf(y))
    )
    functions = [service_tail, _between, barrier_tail, _barrier_cdf]
    return _Compiled(vectorize([_lag, _room, x, y, K, *functions], plain), averaged, int(sign))


def require_few_values(service: Distribution) -> None:
    if len(service.atoms) > MOST_VALUES:
        raise InputError(
            f"service={service.text!r} takes {len(service.atoms):,} different values, and this "
            f"solver follows at most {MOST_VALUES}: round the times, fit a law to them, or use "
            "`lossq simulate workload`."
        )


class Jumps:
    """What arrivals do to the workload. The barrier is a level, a distribution, or infinity."""

    def __init__(self, rule: str, service: Distribution, barrier: float | Distribution) -> None:
        require_few_values(service)
        self.service = service
        self.barrier = barrier if isinstance(barrier, Distribution) else None
        self.capacity = math.inf if isinstance(barrier, Distribution) else barrier
        symbolic = kernels.kernel(rule, random_barrier=self.barrier is not None)
        self._crossing, self._loss = _compile(symbolic.crossing), _compile(symbolic.loss)
        self.lossy = symbolic.loss != 0

        top = self.barrier.support[1] if self.barrier else self.capacity
        self.reach = top + service.support[1] if _overshoots(rule) else top
        """The workload never exceeds this."""
        self.barrier_corners = self.barrier.corners if self.barrier else (self.capacity,)

    @property
    def averaged(self) -> bool:
        """Has the kernel an integral over the barrier, which `crossing` leaves out?"""
        return self._crossing.averaged is not None

    def crossing(self, tail: TailFunction | None = None) -> KernelFunction:
        """The chance to cross `x` from `y`. `tail` may stand in for the service tail."""
        return self._bound(self._crossing, tail or self.service.tail)

    def integrand(self, tail: TailFunction) -> TailFunction:
        """What the kernel averages over barriers above `x`, given their height over `y`."""
        averaged, sign = self._crossing[1:]
        assert averaged is not None
        return lambda lag: sign * averaged(lag, tail)

    def loss(self, level: Floats, room: Floats) -> Floats:
        """The chance that an arrival who finds `level` is not fully accepted."""
        chance = self._bound(self._loss, self.service.tail)(room, room, level, level)
        averaged, sign = self._loss[1:]
        if averaged is None:
            return chance
        mean = self.mean_above(lambda lag: averaged(lag, self.service.tail), level, level)
        return np.asarray(chance + sign * mean)

    def within_barrier(self, level: Floats) -> Floats:
        """The chance that the barrier lies above `level`, which bounds every kernel."""
        return self.barrier.tail(level) if self.barrier else np.where(level < self.capacity, 1.0, 0)

    def mean_above(self, monotone: TailFunction, floors: Floats, levels: Floats) -> Floats:
        """E[monotone(U - level); U > floor] for each level and its floor."""
        floors, levels = np.broadcast_arrays(floors, levels)
        pairs = np.stack([floors.ravel(), levels.ravel()])
        means = np.empty(levels.size)
        for start in range(0, levels.size, _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            means[rows] = self._mean_above(monotone, *pairs[:, rows, None])
        return means.reshape(levels.shape)

    def _mean_above(self, monotone: TailFunction, floors: Floats, levels: Floats) -> Floats:
        barrier = self.barrier
        assert barrier is not None
        fixed = barrier.cells[barrier.cells > floors.min()]
        cuts = np.hstack([levels + self.service.cells, np.tile(fixed, (len(levels), 1))])
        cuts = np.sort(np.maximum(np.minimum(cuts, barrier.cells[-1]), floors))
        # Values at the cuts bracket each cell's share, and most shares are far too small to count.
        chances = np.maximum(-np.diff(barrier.tail(cuts)), np.diff(barrier.cdf(cuts)))
        sizes = np.abs(monotone(cuts - levels))
        most = chances * np.maximum(sizes[:, 1:], sizes[:, :-1])
        least = chances * np.minimum(sizes[:, 1:], sizes[:, :-1])
        row, cell = np.nonzero(most > 1e-18 * least.sum(axis=1, keepdims=True))
        points, weights = barrier.weigh(cuts[row, cell], cuts[row, cell + 1])
        shares = (weights * monotone(points - levels[row])).sum(axis=1)
        return np.bincount(row, shares, len(levels)).astype(float)

    def _bound(self, compiled: _Compiled, tail: TailFunction) -> KernelFunction:
        barrier = (self.barrier.tail, self.barrier.cdf) if self.barrier else (None, None)
        given = (self.capacity, tail, self.service.between, *barrier)

        def kernel(lag: Floats, room: Floats, level: Floats, origin: Floats) -> Floats:
            values = compiled.plain(lag, room, level, origin, *given)
            return values if np.shape(values) == lag.shape else values + np.zeros(lag.shape)

        return kernel


@cache
def _overshoots(rule: str) -> bool:
    """Can a jump from below the barrier end above it?"""
    return bool(kernels.kernel(rule).crossing.subs({y: 0, K: 1, x: 2}) != 0)
