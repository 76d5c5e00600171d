"""The buckets that a trace runs through, one for each key, in whole numbers."""

import math
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from derive.simulate.numba_loops import Loop, is_compiled
from derive.traces.trace import BLOCK, Trace

__all__ = ["Buckets", "Least"]

_WORTH_COMPILING = 500_000
_MOST_STEPS_TO_SCAN = 30_000_000
_STEPS_IN_A_START = 300


class Least(NamedTuple):
    capacity: int
    is_certain: bool
    """False if some smaller capacities were neither tried nor ruled out."""


class _Stretch(NamedTuple):
    requests: slice | NDArray[np.int32]
    refills: NDArray[Any]
    """What the bucket gains before each request. It is filled before a key's first."""
    costs: NDArray[Any]


class _Outcome(NamedTuple):
    rejected: int
    needed: Any
    """The least room with which one of the rejected requests would have passed."""
    steps: int


@Loop
def _admit(
    refills: Any, costs: Any, room: Any, missing: Any, needed: Any, refused: Any
) -> tuple[int, Any, Any]:
    """Lists the places of the rejected requests in `refused`, and stops when that is full."""
    rejected = 0
    for place in range(len(refills)):
        missing = missing - refills[place] if missing > refills[place] else 0 * missing
        wanted = missing + costs[place]
        if wanted <= room:
            missing = wanted
            continue
        if wanted < needed:
            needed = wanted
        refused[rejected] = place
        rejected += 1
        if rejected == len(refused):
            break
    return rejected, missing, needed


class Buckets:
    """Each is full at its key's first request, where a bank's timer starts too.

    `tokens_per_tick` is None for a refill that is continuous.
    """

    def __init__(self, trace: Trace, refill: Fraction, tokens_per_tick: int | None) -> None:
        self._trace, self._refill, self._per_tick = trace, refill, tokens_per_tick
        self._ticks = trace.step * refill / (tokens_per_tick or 1)
        self._cost = 1 if tokens_per_tick else self._ticks.denominator
        self._cost_parts = trace.costs.unit.denominator if trace.costs else 1
        self._token = self._cost * self._cost_parts
        dearest = max(int(trace.costs.of_request.max()), 1) if trace.costs else 1
        self._most = self._cost * dearest * len(trace)
        """No bucket ever lacks more."""
        self._is_short = self._most < 1 << 61
        self._is_fast = len(trace) >= _WORTH_COMPILING and is_compiled()

    def rejections(self, capacity: Fraction | int) -> NDArray[np.bool_]:
        marks = np.zeros(len(self._trace), bool)
        self._run(self._stretches(), self._room(capacity), len(marks), marks)
        return marks

    def least(self, allowed: int) -> Least:
        """The least whole capacity that rejects at most `allowed` requests."""
        guess = 1
        if not self._is_short:
            rounded = list(self._rounded())
            guess = _search(lambda size: self._run(rounded, float(size), allowed)[0] <= allowed, 1)
        kept = list(self._stretches()) if self._is_short else None

        def outcome(capacity: int) -> _Outcome:
            return self._run(kept or self._stretches(), self._room(capacity), allowed)

        enough = _search(lambda capacity: outcome(capacity).rejected <= allowed, guess)
        costs = self._trace.costs
        if costs is None or not allowed or costs.of_request.min() == costs.of_request.max():
            return Least(enough, True)
        # More room may admit a dear request that crowds out many cheap ones, so look below too.
        dearest = np.partition(costs.of_request, -allowed - 1)[-allowed - 1]
        capacity, steps = max(math.ceil(int(dearest) * costs.unit), 1), 0
        while capacity < enough and steps < _MOST_STEPS_TO_SCAN:
            found = outcome(capacity)
            if found.rejected <= allowed:
                return Least(capacity, True)
            capacity = -(-int(found.needed) // self._token)
            steps += found.steps + _STEPS_IN_A_START
        return Least(enough, capacity >= enough)

    def _room(self, capacity: Fraction | int) -> int:
        return min(int(capacity * self._token), self._most)

    @cached_property
    def _by_key(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """The requests in the order of their keys, and the first request of each key."""
        assert self._trace.keys is not None
        keys = self._trace.keys.of_request
        order, counts = np.argsort(keys, kind="stable").astype(np.int32), np.bincount(keys)
        return order, order[np.cumsum(counts) - counts]

    def _gains(
        self, supplied: Callable[[slice | NDArray[np.int32]], NDArray[Any]], full: Any
    ) -> Iterator[tuple[slice | NDArray[np.int32], NDArray[Any]]]:
        """Blocks of requests, with the rise in `supplied` since the request before each."""
        before = 0
        for start in range(0, len(self._trace), BLOCK):
            part = slice(start, start + BLOCK)
            requests = part if self._trace.keys is None else self._by_key[0][part]
            totals = supplied(requests)
            gains = totals.copy()
            gains[1:] -= totals[:-1]
            gains[0] -= before
            before = totals[-1]
            if self._trace.keys is not None:
                gains[self._firsts(requests) == requests] = full
            yield requests, gains

    def _firsts(self, requests: slice | NDArray[np.int32]) -> NDArray[np.int32]:
        assert self._trace.keys is not None
        return self._by_key[1][self._trace.keys.of_request[requests]]

    def _stretches(self) -> Iterator[_Stretch]:
        trace, ticks = self._trace, self._ticks
        gain = (self._per_tick or 1) * self._cost_parts
        is_long = max(ticks.denominator, self._most * gain) >= 1 << 62

        def supplied(requests: slice | NDArray[np.int32]) -> NDArray[Any]:
            steps = trace.steps_of(requests, ticks.numerator)
            if self._per_tick and trace.keys is not None:
                steps = steps - trace.steps_of(self._firsts(requests), ticks.numerator)
            steps = steps.astype(object) if is_long else steps
            return steps // ticks.denominator if self._per_tick else steps

        dtype = np.int64 if self._is_short else object
        for requests, gains in self._gains(supplied, self._most):
            refills = np.minimum(np.minimum(gains, self._most) * gain, self._most)
            yield _Stretch(
                requests, refills.astype(dtype), self._costs(requests, self._cost, dtype)
            )

    def _rounded(self) -> Iterator[_Stretch]:
        """In tokens and in doubles, to guess quickly where exact numbers are long."""
        seconds = self._trace.seconds()
        for requests, gaps in self._gains(seconds.__getitem__, math.inf):
            costs = self._costs(requests, 1 / self._cost_parts, float)
            yield _Stretch(requests, gaps * float(self._refill), costs)

    def _costs(self, requests: slice | NDArray[np.int32], each: float, dtype: type) -> NDArray[Any]:
        if self._trace.costs is None:
            return np.broadcast_to(np.array(each, dtype), len(self._trace.whole[requests]))
        return self._trace.costs.of_request[requests].astype(dtype) * each

    def _run(
        self,
        stretches: Iterable[_Stretch],
        room: float,
        allowed: int,
        marks: NDArray[np.bool_] | None = None,
    ) -> _Outcome:
        """It stops once more than `allowed` are rejected."""
        total, steps, missing = 0, 0, 0 * room
        needed = math.inf if isinstance(room, float) else 2 * self._most
        for requests, refills, costs in stretches:
            refused: Any = np.empty(min(allowed + 1 - total, len(refills)), np.intp)
            if self._is_fast and refills.dtype != object:
                rejected, missing, needed = _admit(refills, costs, room, missing, needed, refused)
            else:
                refused, lists = refused.tolist(), (refills.tolist(), costs.tolist())
                rejected, missing, needed = _admit.plain(*lists, room, missing, needed, refused)
            if marks is not None:
                places = np.array(refused[:rejected], np.intp)
                is_slice = isinstance(requests, slice)
                marks[places + steps if is_slice else np.asarray(requests)[places]] = True
            total, steps = total + rejected, steps + len(refills)
            if total > allowed:
                break
        return _Outcome(total, needed, steps)


def _search(is_enough: Callable[[int], bool], guess: int) -> int:
    """A capacity near `guess` that is enough, where one less is not."""
    known = {0: False}

    def holds(capacity: int) -> bool:
        if capacity not in known:
            known[capacity] = is_enough(capacity)
        return known[capacity]

    low, high, stride = guess - 1, guess, 1
    while not holds(high):
        low, high, stride = high, high + stride, 2 * stride
    while holds(low):
        low, high, stride = max(low - stride, 0), low, 2 * stride
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high
