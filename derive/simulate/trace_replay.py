"""A recorded trace through a limiter, in exact arithmetic."""

import heapq
import os
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from derive.laws.exact_numbers import (
    GREATEST_INPUT,
    INPUT_RANGE,
    LEAST_INPUT,
    Number,
    exact_number,
)
from derive.laws.throttle_remarks import capped_throughput, unknown_model
from derive.simulate.trace_buckets import Buckets
from derive.system.atomic_writes import require_file
from derive.system.errors import InputError, quoted
from derive.system.numerals import parse_number
from derive.traces.layout import Layout
from derive.traces.row_export import write_rows
from derive.traces.trace import Keys, Trace
from derive.traces.trace_files import Progress, open_log, read_trace

__all__ = ["KeyLoss", "Limiter", "Replay", "least_capacity", "loss_target", "replay"]

_MODELS = ("token-bank", "leaky-bucket")
_MAX_CAPACITY = 10**15
_MOST_WORST = 10
# In seconds. Times in whole days, hours or minutes show a coarse clock only if some are equal.
_COARSE_CLOCKS = [Fraction(86_400), Fraction(3600), Fraction(60)]
_DECIMAL_CLOCKS = [Fraction(1, 10**k) for k in range(28)]  # down to 18 decimals of a nanosecond


class KeyLoss(NamedTuple):
    key: str
    arrivals: int
    rejected: int


@dataclass(frozen=True)
class Replay:
    """What a limiter of one capacity did with the requests of a log."""

    arrivals: int
    rejected: int
    capacity: Fraction
    warnings: tuple[str, ...]
    """Rows that were left out, and doubts about how the log was read."""
    keys: int | None = None
    """The number of buckets, if there is one for each key."""
    worst: tuple[KeyLoss, ...] = ()
    """The `key`, `arrivals` and `rejected` of the ten keys that lost most."""
    oversized: int = 0
    """The rejected requests that cost more than the capacity."""
    time_field: str = field(default="", compare=False)
    """Where the arrival times came from, such as `msec - request_time`."""

    @property
    def loss_probability(self) -> float:
        """The fraction of the requests that were rejected."""
        return self.rejected / self.arrivals


class Limiter:
    """A limiter of any capacity. With a `clock`, in seconds, it sees only whole steps of that."""

    def __init__(
        self,
        model: str,
        refill: Number,
        tokens_per_tick: Number = 1,
        clock: Fraction | None = None,
    ) -> None:
        if model not in _MODELS:
            raise unknown_model(str(model), _MODELS)
        self.is_bank, self._clock = model == "token-bank", clock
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

    def replay(
        self,
        path: Path,
        layout: Layout,
        capacity: Fraction,
        rejected: Path | None = None,
        progress: Progress | None = None,
    ) -> tuple[Replay, Trace]:
        if rejected is not None:
            require_file(rejected, "--rejected")
            if rejected.exists() and path.exists() and rejected.samefile(path):
                raise InputError(f"--rejected {rejected} is the log itself: name another file.")
        with open_log(path, layout) as log:
            trace = log.trace(progress, with_rows=rejected is not None)
            marks = self._buckets(trace).rejections(capacity)
            if rejected is not None and trace.rows is not None:
                write_rows(log, trace.rows[marks], rejected)
        return self._result(trace, capacity, marks), trace

    def least(self, trace: Trace, loss: Fraction) -> Replay:
        buckets = self._buckets(trace)
        capacity, is_certain = buckets.least(int(loss * len(trace)))
        marks = buckets.rejections(capacity)
        del buckets
        found = self._result(trace, Fraction(capacity), marks)
        if is_certain:
            return found
        doubt = (
            "with unequal costs a smaller capacity can reject fewer requests, and not all were "
            "tried: this one meets the target and one less does not."
        )
        return replace(found, warnings=(*found.warnings, doubt))

    def _buckets(self, trace: Trace) -> Buckets:
        seen = trace if self._clock is None else trace.on_clock(self._clock)
        return Buckets(seen, self.refill, self.tokens_per_tick if self.is_bank else None)

    def _result(self, trace: Trace, capacity: Fraction, marks: NDArray[np.bool_]) -> Replay:
        warnings = [*trace.warnings, *self._clock_warnings(trace)]
        warnings += capped_throughput(capacity, self.tokens_per_tick)
        oversized = 0
        if trace.costs is not None:
            costs = trace.costs.of_request
            oversized = int((costs > min(int(capacity / trace.costs.unit), costs.max())).sum())
        if oversized:
            warnings.append(
                "requests that cost more than the capacity are always rejected, however long the "
                f"bucket has rested: {oversized:,}."
            )
        return Replay(
            len(trace),
            int(marks.sum()),
            capacity,
            tuple(warnings),
            len(trace.keys.names) if trace.keys else None,
            _worst(trace.keys, marks) if trace.keys else (),
            oversized,
            trace.time_field,
        )

    def _clock_warnings(self, trace: Trace) -> list[str]:
        if len(trace) == 1:
            return []
        if not trace.duration:
            return ["every request has the same time: is the clock too coarse?"]
        warnings, gaps = [], np.diff(trace.seconds())
        has_ties = bool((gaps == 0).any())
        clocks = [*_COARSE_CLOCKS, *_DECIMAL_CLOCKS] if has_ties else _DECIMAL_CLOCKS
        step = trace.logged_step or trace.step
        clock = next((each for each in clocks if step % each == 0), step)
        tokens = clock * self.refill
        cost = (
            Fraction(float(trace.costs.of_request.mean())) * trace.costs.unit if trace.costs else 1
        )
        is_coarse = tokens > cost or (has_ties and 2 * tokens >= cost)
        if is_coarse and clock > (self._clock or 0):
            gained = "one token comes" if tokens == 1 else f"{float(tokens):.6g} tokens come"
            example = ", such as nginx's $msec" if clock > Fraction(1, 1000) else ""
            warnings.append(
                f"the clock is too coarse for this refill: the times have a resolution of "
                f"{float(clock):g} s, in which {gained}. Requests that were "
                "spread out arrive together, so the rejections may be overstated. Record finer "
                f"times{example}."
            )
        if len(gaps) >= 20 and gaps.max() > 0.9 * trace.duration:
            warnings.append(
                f"one gap, of {gaps.max():.6g} s, is most of the trace: is a time mistyped?"
            )
        return warnings


def _worst(keys: Keys, marks: NDArray[np.bool_]) -> tuple[KeyLoss, ...]:
    """Equal losses are in the order of their keys, so that the order of the rows does not show."""
    arrivals = np.bincount(keys.of_request)
    rejected = np.bincount(keys.of_request[marks], minlength=len(arrivals))
    least = max(np.sort(rejected)[-_MOST_WORST:][0], 1)
    losers = np.flatnonzero(rejected >= least).tolist()
    worst = heapq.nsmallest(_MOST_WORST, losers, key=lambda k: (-rejected[k], keys.names[k]))
    return tuple(KeyLoss(keys.names[k], int(arrivals[k]), int(rejected[k])) for k in worst)


def replay(
    model: str,
    path: str | os.PathLike[str],
    *,
    refill: Number,
    capacity: Number,
    tokens_per_tick: Number = 1,
    layout: Layout | None = None,
    rejected: str | os.PathLike[str] | None = None,
) -> Replay:
    """Run the requests in a file through a `token-bank` or a `leaky-bucket` that starts full.

    `refill` is in tokens a second. A float stands for the shortest decimal that rounds to it.
    `layout` gives keys, costs and conditions, and `rejected` names a file for the rejected rows.
    """
    limiter = Limiter(model, refill, tokens_per_tick)
    out = None if rejected is None else Path(rejected)
    return limiter.replay(Path(path), layout or Layout(), limiter.capacity(capacity), out)[0]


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
    limiter, target = Limiter(model, refill, tokens_per_tick), loss_target(loss)
    return limiter.least(read_trace(Path(path), layout or Layout()), target)


def loss_target(loss: Number) -> Fraction:
    target = exact_number(str(loss), "loss", "share")
    if not 0 <= target < 1:
        raise InputError(f"loss={quoted(str(loss))} must be at least 0 and below 1, such as 0.001.")
    return target


def _refill_rate(source: Number) -> Fraction:
    """A rate, or even gaps as the solvers take them: `det(0.01)` is 100 tokens a second."""
    if "(" not in str(source):
        return exact_number(str(source), "refill", "rate")
    from derive.laws.distributions import distribution  # with mpmath

    gaps = distribution(source, "refill")
    if len(gaps.atoms) != 1:
        raise InputError(
            f"refill={quoted(str(source))} is random, and a trace is replayed against an even "
            "refill: give the tokens a second, such as 100."
        )
    return 1 / Fraction(gaps.moment(1))


def _count(source: Number, label: str, *, is_whole: bool) -> Fraction:
    value = parse_number(label, str(source))
    if not 1 <= value <= _MAX_CAPACITY or (is_whole and value.denominator != 1):
        kind = "a whole number" if is_whole else "a number"
        raise InputError(f"{label}={quoted(str(source))} must be {kind} from 1 to 1e15.")
    return value
