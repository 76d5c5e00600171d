"""A recorded trace through a limiter, in exact arithmetic."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from derive.laws.exact_numbers import GREATEST_INPUT, INPUT_RANGE, LEAST_INPUT, Number
from derive.simulate.numba_loops import Loop, is_compiled
from derive.system.errors import InputError, quoted, unknown_name
from derive.system.numerals import parse_number
from derive.traces.trace import Trace
from derive.traces.trace_files import Layout, read_trace

__all__ = ["Limiter", "Replay", "least_capacity", "replay"]

_MODELS = ("token-bank", "leaky-bucket")
_WORTH_COMPILING = 500_000
_MAX_CAPACITY = 10**15
# In seconds. Times in whole days, hours or minutes show a coarse clock only if some are equal.
_COARSE_CLOCKS = [Fraction(86_400), Fraction(3600), Fraction(60)]
_DECIMAL_CLOCKS = [Fraction(1, 10**k) for k in range(28)]  # down to 18 decimals of a nanosecond


@dataclass(frozen=True)
class Replay:
    arrivals: int
    rejected: int
    capacity: Fraction
    warnings: tuple[str, ...]

    @property
    def loss_probability(self) -> float:
        return self.rejected / self.arrivals


@Loop
def _admit(refills: Any, cost: Any, limit: Any, missing: Any) -> tuple[int, Any]:
    """`refills[k]` comes before request `k`, which passes if at most `limit` is then missing."""
    rejected = 0
    for refill in refills:
        missing = missing - refill if missing > refill else 0 * missing
        if missing <= limit:
            missing += cost
        else:
            rejected += 1
    return rejected, missing


class Limiter:
    """A limiter of any capacity, which is full at the first request. A bank's ticks start there."""

    def __init__(self, model: str, refill: Number, tokens_per_tick: Number = 1) -> None:
        if model not in _MODELS:
            raise unknown_name("model", str(model), _MODELS)
        self.is_bank = model == "token-bank"
        self.refill = _refill_rate(refill)
        if not LEAST_INPUT <= self.refill <= GREATEST_INPUT:
            rule = "must be positive" if self.refill <= 0 else "is out of range"
            raise InputError(
                f"refill={quoted(str(refill))} {rule}: give the tokens a second, {INPUT_RANGE}."
            )
        self.tokens_per_tick = int(_count(tokens_per_tick, "tokens_per_tick", is_whole=True))
        if self.tokens_per_tick != 1 and not self.is_bank:
            raise InputError("a leaky bucket has no ticks: leave out tokens_per_tick.")

    def capacity(self, given: Number) -> Fraction:
        return _count(given, "capacity", is_whole=self.is_bank)

    def replay(self, trace: Trace, capacity: Fraction) -> Replay:
        rejected = _Refills(self, trace).rejected(capacity)
        return Replay(len(trace), rejected, capacity, self._warnings(trace))

    def least(self, trace: Trace, loss: Fraction) -> Replay:
        """More capacity never rejects more, and a place for every request rejects none."""
        refills, allowed = _Refills(self, trace), int(loss * len(trace))
        guess = 1 if refills.is_short else _least(refills.roughly_rejected, allowed, 1)[0]
        capacity, rejected = _least(refills.rejected, allowed, guess)
        return Replay(len(trace), rejected, Fraction(capacity), self._warnings(trace))

    def _warnings(self, trace: Trace) -> tuple[str, ...]:
        warnings = list(trace.warnings)
        gaps = np.diff(trace.seconds())
        has_ties = bool((gaps == 0).any())
        clocks = [*_COARSE_CLOCKS, *_DECIMAL_CLOCKS] if has_ties else _DECIMAL_CLOCKS
        step = trace.step
        clock = next((each for each in clocks if step % each == 0), step)
        tokens = clock * self.refill
        if len(gaps) and not trace.duration:
            warnings.append("every request has the same time: is the clock too coarse?")
        elif len(gaps) and (tokens > 1 or (has_ties and 2 * tokens >= 1)):
            gained = "one token comes" if tokens == 1 else f"{float(tokens):.6g} tokens come"
            warnings.append(
                f"the clock is too coarse for this refill: the times have a resolution of "
                f"{float(clock):g} s, in which {gained}. Requests that were "
                "spread out arrive together, so the rejections may be overstated. Record finer "
                "times, such as nginx's $msec."
            )
        if len(gaps) >= 20 and gaps.max() > 0.9 * trace.duration > 0:
            warnings.append(
                f"one gap, of {gaps.max():.6g} s, is most of the trace: is a time mistyped?"
            )
        return tuple(warnings)


class _Refills:
    """What the limiter gains before each request, in units of which a request costs `cost`."""

    def __init__(self, limiter: Limiter, trace: Trace) -> None:
        self._limiter, self._trace = limiter, trace
        self._ticks = trace.step * limiter.refill / limiter.tokens_per_tick
        self._cost = 1 if limiter.is_bank else self._ticks.denominator
        # More than a token for every request is never needed.
        self._most = self._cost * len(trace)
        self.is_short = self._most < 1 << 61
        self._is_fast = len(trace) >= _WORTH_COMPILING and is_compiled()

    def rejected(self, capacity: Fraction | int) -> int:
        limit = min(int((capacity - 1) * self._cost), self._most)
        blocks = self._short if self.is_short else self._blocks()
        return self._run(blocks, self._cost, limit)

    def roughly_rejected(self, capacity: int) -> int:
        return self._run(self._rounded, 1.0, capacity - 1.0)

    @cached_property
    def _short(self) -> list[NDArray[Any]]:
        return [block.astype(np.int64) for block in self._blocks()]

    @cached_property
    def _rounded(self) -> list[NDArray[Any]]:
        tokens = np.diff(self._trace.seconds(), prepend=0) * float(self._limiter.refill)
        return np.array_split(tokens, 1 + len(tokens) // 100_000)

    def _blocks(self) -> Iterator[NDArray[Any]]:
        before, per_tick = 0, self._limiter.tokens_per_tick
        for block in self._trace.steps(self._ticks.numerator):
            if max(self._ticks.denominator, self._most * per_tick) >= 1 << 62:
                block = block.astype(object)
            if self._limiter.is_bank:
                block = block // self._ticks.denominator
            gains = block.copy()
            gains[1:] -= block[:-1]
            gains[0] -= before
            before = int(block[-1])
            yield np.minimum(np.minimum(gains, self._most) * per_tick, self._most)

    def _run(
        self, blocks: Iterator[NDArray[Any]] | list[NDArray[Any]], cost: Any, limit: Any
    ) -> int:
        total, missing = 0, 0 * cost
        for block in blocks:
            if self._is_fast and block.dtype != object:
                rejected, missing = _admit(block, cost, limit, missing)
            else:
                rejected, missing = _admit.plain(block.tolist(), cost, limit, missing)
            total += rejected
        return total


def _least(rejected: Callable[[int], int], allowed: int, guess: int) -> tuple[int, int]:
    """The least capacity to reject at most `allowed`, and how many it does. `guess` is near it."""
    counts: dict[int, int] = {}

    def is_enough(capacity: int) -> bool:
        if capacity > 0 and capacity not in counts:
            counts[capacity] = rejected(capacity)
        return capacity > 0 and counts[capacity] <= allowed

    low, high, stride = guess - 1, guess, 1
    while not is_enough(high):
        low, high, stride = high, high + stride, 2 * stride
    while is_enough(low):
        low, high, stride = max(low - stride, 0), low, 2 * stride
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high, counts[high]


def replay(
    model: str,
    path: str | os.PathLike[str],
    *,
    refill: Number,
    capacity: Number,
    tokens_per_tick: Number = 1,
    layout: Layout | None = None,
) -> Replay:
    """Run the requests in a file through a `token-bank` or a `leaky-bucket` that starts full.

    `refill` is in tokens a second. A float stands for the shortest decimal that rounds to it.
    """
    limiter = Limiter(model, refill, tokens_per_tick)
    size = limiter.capacity(capacity)
    return limiter.replay(read_trace(Path(path), layout or Layout()), size)


def least_capacity(
    model: str,
    path: str | os.PathLike[str],
    *,
    refill: Number,
    loss: Number,
    tokens_per_tick: Number = 1,
    layout: Layout | None = None,
) -> Replay:
    """The replay at the least whole capacity that rejects at most the fraction `loss`."""
    limiter, target = Limiter(model, refill, tokens_per_tick), _number(loss, "loss")
    if not 0 <= target < 1:
        raise InputError(f"loss={quoted(str(loss))} must be at least 0 and below 1, such as 0.001.")
    return limiter.least(read_trace(Path(path), layout or Layout()), target)


def _number(source: Number, label: str) -> Fraction:
    return parse_number(label, str(source))


def _refill_rate(source: Number) -> Fraction:
    """A rate, or even gaps as the solvers take them: `det(0.01)` is 100 tokens a second."""
    if "(" not in str(source):
        return _number(source, "refill")
    from derive.laws.distributions import distribution  # with SciPy

    gaps = distribution(source, "refill")
    if len(gaps.atoms) != 1:
        raise InputError(
            f"refill={quoted(str(source))} is random, and a trace is replayed against an even "
            "refill: give the tokens a second, such as 100."
        )
    return 1 / Fraction(gaps.moment(1))


def _count(source: Number, label: str, *, is_whole: bool) -> Fraction:
    value = _number(source, label)
    if not 1 <= value <= _MAX_CAPACITY or (is_whole and value.denominator != 1):
        kind = "a whole number" if is_whole else "a number"
        raise InputError(f"{label}={quoted(str(source))} must be {kind} from 1 to 1e15.")
    return value
