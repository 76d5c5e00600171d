"""The two chains behind the queues and throttles (Berger and Whitt 1992, sections 5 and 7).

In a `Bank` the ticks never stop. A `Bucket` stops them while it is full, which makes it a queue:
its tokens are the free places, and its ticks the services.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from derive.solve.chains.band_elimination import BandPassages, rises_underflow
from derive.solve.chains.counted_streams import Streams
from derive.solve.chains.job_counts import Counts
from derive.solve.chains.long_doubles import FLUSHED, WIDE, Wide, stationary_laws, tail_sums, wide
from derive.solve.chains.unbounded_bank import (
    LOSSES,
    TICKS,
    FirstPassages,
    RenewalPassages,
    renew,
    step_rewards,
)
from derive.solve.error_estimates import LEAST_REPORTED
from derive.system.array_types import Floats

__all__ = ["Bank", "Bucket"]


class Bank:
    """A cycle runs from one tick at which tokens overflow to the next."""

    def __init__(self, streams: Streams, capacity: int) -> None:
        self.streams, self.capacity = streams, capacity
        self._counts = streams.counts(capacity)

    @cached_property
    def _passages(self) -> FirstPassages:
        return _first_passages(self.streams, self._counts, self.streams.tokens, self.capacity)

    @cached_property
    def _starts(self) -> Wide:
        """The jobs' phase at an overflow, for each capacity from one tick's worth on."""
        return stationary_laws(self._passages.exits.sum(axis=2))

    @cached_property
    def _cycles(self) -> Wide:
        return np.asarray((self._starts[:, :, None] * self._passages.rewards).sum(axis=1))

    def losses(self) -> Wide:
        """The share of jobs that is lost, at each capacity from 1 on."""
        streams = self.streams
        # Every tick fills a bank that holds no more than one tick's worth.
        small = min(self.capacity, streams.tokens)
        excess = self._counts.resized(max(small, self._counts.width)).excess[1 : small + 1]
        losses = excess @ streams.phase_law / streams.mean_count
        if self.capacity > small:
            losses = np.append(losses, self._cycles[1:, LOSSES] / self._cycles[1:, TICKS])
        return np.asarray(np.minimum(losses, 1))

    def overflow_chances(self) -> Wide:
        """The share of ticks at which tokens overflow, from one tick's worth of capacity on."""
        return np.asarray(np.ldexp(1 / self._cycles[:, TICKS], -self._passages.exponents))

    @cached_property
    def _after_tick(self) -> Wide:
        """The law of the tokens and the jobs' phase."""
        law = np.zeros((self.capacity + 1, self._counts.phases), WIDE)
        if self.capacity < self.streams.tokens:
            law[-1] = self.streams.phase_law
        else:
            law[self.streams.tokens :] = self._passages.visits(self._starts[-1])
        return law

    @cached_property
    def before_tick(self) -> Floats:
        """The law of the tokens just before a refill."""
        return np.asarray(_drained(self._after_tick, self._counts.chances).sum(axis=1))

    def overflow(self) -> tuple[Any, float]:
        """The share of tokens that overflows, and the SCV of the time between two that do."""
        tokens, scv = self.streams.tokens, self.streams.interval.scv
        if self.capacity < tokens:
            others = tokens - self.capacity - 1 + self.before_tick @ np.arange(self.capacity + 1)
            return (1 + others) / tokens, float(others + (1 + others) * scv)
        chance = self.overflow_chances()[-1]
        spills = self._starts[-1] @ self._passages.exits[-1].sum(axis=2)
        others = spills @ np.arange(len(spills))
        share = chance * (1 + others) / tokens
        if scv == math.inf:
            return share, scv
        dtype = self._passages.exits.dtype
        if tokens > 1 and share < LEAST_REPORTED and rises_underflow(self._counts, tokens, dtype):
            return share, math.nan
        # A cycle's second moment is twice its mean times the wait from a random instant to its end.
        biased = self.streams.length_biased(self._counts).chances
        ahead = self._passages.ticks_to_top() / self._cycles[-1, TICKS]
        waits = (_drained(self._after_tick, biased)[:-tokens] * ahead).sum()
        cycle_scv = chance * scv + 2 * waits - self.before_tick[:-tokens].sum()
        return share, float(others + (1 + others) * cycle_scv)


class Bucket:
    """A cycle is a busy period of the queue, and the idle time that follows."""

    def __init__(self, streams: Streams, capacity: int) -> None:
        self.streams, self.capacity = streams, capacity
        self._counts = streams.counts(capacity)
        self._passages = _first_passages(streams, self._counts, 0, capacity - 1)

    @cached_property
    def _larger_batch(self) -> Wide:
        """The chance that the batch which ends an idle time has more than 0, 1, ... jobs."""
        return np.asarray(wide(1 - 1 / self.streams.batch_size) ** np.arange(self.capacity + 1))

    @cached_property
    def _busy_periods(self) -> tuple[Wide, Wide, Wide]:
        """The jobs served and lost at each capacity, over a power of two, and its exponent."""
        passages, streams = self._passages, self.streams
        if isinstance(passages, RenewalPassages) and streams.batch_size > 1:
            # A batch starts the climb lower down. By linearity, that can be put into each step.
            larger = self._larger_batch
            steps = np.ldexp(*renew(larger[1:2], WIDE(1), passages.steps[1:].T))
            rewards, exponents = passages.solve(steps)
            rewards, exponents = np.vstack([[0, 0], rewards.T]), np.append(0, exponents)
            from_empty = larger[:-1, None] * passages.steps[0]
            from_empty[:, LOSSES] += larger[1:] * wide(streams.batch_size) / streams.mean_count
            rewards += np.ldexp(from_empty, -exponents[:, None])
        else:
            rewards, exponents = streams.phases.start @ passages.rewards, passages.exponents
        return rewards[:, TICKS], rewards[:, LOSSES] * streams.mean_count, exponents

    def losses(self) -> Wide:
        """The share of jobs that is lost, at each capacity from 1 on."""
        served, lost, _ = self._busy_periods
        return np.asarray(lost / (served + lost))

    @cached_property
    def _visits(self) -> Wide:
        """The law of the free places and the jobs' phase as a service starts."""
        if isinstance(self._passages, RenewalPassages):
            return self._passages.visits_from(self._larger_batch[-2::-1])
        return self._passages.visits(self.streams.phases.start)

    def left_behind(self) -> Floats:
        """The law of the jobs that a departure leaves, which is what an admitted job finds."""
        return np.asarray(_drained(self._visits, self._counts.chances).sum(axis=1)[::-1])

    def occupancy(self) -> Floats:
        """The share of time with each number of jobs in the queue."""
        passages, phases = self._passages, self.streams.phases
        spent = self._counts.times[:, :, None] * wide(self.streams.token_rate)
        busy = _drained(self._visits, spent)
        served, _, exponents = self._busy_periods
        wait = phases.start @ passages.exits[-1, :, 0] @ phases.waits().sum(axis=1)
        idle = np.ldexp(wait * wide(self.streams.token_rate) / served[-1], -exponents[-1])
        times = np.append(idle, busy[::-1, 0])
        return np.asarray(times / times.sum(), dtype=float)


def _first_passages(streams: Streams, counts: Counts, bottom: int, top: int) -> FirstPassages:
    tokens = streams.tokens
    counts = counts.resized(max(counts.width, tokens))
    steps = step_rewards(counts, top, streams.mean_count)
    if tokens == counts.phases == 1:
        return RenewalPassages(counts, bottom, steps)
    return BandPassages(counts, tokens, bottom, steps)


def _drained(law: Wide, counts: Wide) -> Floats:
    """What becomes of a law of levels and phases when the counts are taken away, down to zero."""
    levels = len(law)
    drained = np.zeros((levels, counts.shape[2]))
    drained[0] = np.einsum("ni,nij->j", law[: len(counts)], tail_sums(counts)[:levels])
    present = np.flatnonzero(law[1:].max(axis=1, initial=0) > FLUSHED) + 1
    if present.size:
        first, high = present[0], present[-1] + 1
        law, counts = _doubles(law[first:high].T), _doubles(counts[: high - 1].transpose(1, 2, 0))
        low = max(first - counts.shape[2] + 1, 1)
        for start, end in np.ndindex(counts.shape[:2]):
            reached = np.convolve(law[start], counts[start, end, ::-1])
            drained[low:high, end] += reached[low - high :]
    return drained


def _doubles(values: Wide) -> Floats:
    return np.ascontiguousarray(np.where(values > FLUSHED, values, 0), dtype=float)
