"""A stream of jobs, counted over the intervals of a second stream, and the limits on both."""

import math
from fractions import Fraction
from functools import cached_property

import numpy as np

from derive.laws.distributions import Batch
from derive.laws.exact_numbers import Number, as_given, exact_number
from derive.laws.families import ExponentialMixture, Gamma
from derive.laws.law import Distribution
from derive.laws.stations import is_exponential, rate_of
from derive.solve.chains.band_elimination import level_cost
from derive.solve.chains.job_counts import Counts
from derive.solve.chains.long_doubles import WIDE, Wide, require_precision, wide
from derive.solve.chains.phase_type_counts import Phases, phase_count
from derive.solve.chains.poisson_counts import in_batches, length_biased, poisson_counts
from derive.solve.chains.work_budget import afford
from derive.system.errors import InputError, quoted

__all__ = ["MAX_CAPACITY", "Streams", "is_fixed", "stream_text", "whole_number"]

MAX_CAPACITY = 1_000_000
MAX_PHASES = 100
_TAIL_LENGTHS = 50  # a geometric tail of counts still matters after this many of its mean lengths


def whole_number(source: Number, label: str) -> int:
    value = exact_number(source, label)
    if value.denominator != 1 or not 1 <= value <= MAX_CAPACITY:
        shown = as_given(source, value)
        fault = "has a fractional part" if 1 < value < MAX_CAPACITY else "is out of range"
        raise InputError(
            f"{label}={shown} {fault}: give a whole number from 1 to {MAX_CAPACITY:,}."
        )
    return int(value)


def stream_text(stream: Distribution | Batch) -> str:
    return stream.text or type(stream).__name__


def is_fixed(stream: Distribution | Batch) -> bool:
    return isinstance(stream, Distribution) and len(stream.atoms) == 1


class Streams:
    """`jobs`, and ticks that each bring `tokens`. A tick lasts `tokens` times an `interval`."""

    def __init__(self, jobs: Distribution | Batch, interval: Distribution, tokens: int = 1) -> None:
        self.jobs, self.interval, self.tokens = jobs, interval, tokens
        self.job_rate, self.token_rate = rate_of(jobs, "arrivals"), rate_of(interval, "refill")
        self.mean_count = wide(tokens * self.job_rate / self.token_rate)
        self.batch_size = jobs.mean_size if isinstance(jobs, Batch) else Fraction(1)
        self._size = 1 if isinstance(jobs, Batch) else phase_count(jobs)
        if self._size > MAX_PHASES:
            raise InputError(
                f"arrivals={quoted(stream_text(jobs))} has {self._size} phases: "
                f"give at most {MAX_PHASES}."
            )

    @staticmethod
    def can_count(jobs: Distribution | Batch, interval: Distribution) -> bool:
        if isinstance(jobs, Batch) or is_exponential(jobs):
            return True
        return phase_count(jobs) > 0 and (is_fixed(interval) or phase_count(interval) > 0)

    @cached_property
    def phases(self) -> Phases:
        """Of the gaps between jobs, or between batches, in units of `tokens` times the time."""
        if isinstance(self.jobs, Batch):
            rate = wide(self.jobs.batch_rate * self.tokens)
            return Phases(np.ones(1, WIDE), np.zeros((1, 1), WIDE), np.array([rate]))
        plain = Phases.of(self.jobs)
        return Phases(plain.start, plain.moves * self.tokens, plain.ends * self.tokens)

    @cached_property
    def phase_law(self) -> Wide:
        """The phase of the jobs at a random instant, such as a tick."""
        times = self.phases.start @ self.phases.waits()
        return np.asarray(times / times.sum())

    def counts(self, capacity: int) -> Counts:
        """The counts in one tick, as far as they matter up to this capacity."""
        variability = float(self.jobs.scv) + self.tokens * self.interval.scv
        require_precision(capacity, float(self.job_rate / self.token_rate), variability)
        tokens = min(self.tokens, capacity)
        width = min(self._least_width(), capacity)
        self._check_size(capacity, width)
        # These tails fall steadily, so a short stretch shows that the rest is immaterial.
        steady = is_fixed(self.interval) or isinstance(self.interval, ExponentialMixture | Gamma)
        width = min(3 * max(width, tokens) // 2 + 100, capacity) if steady else capacity
        while True:
            counts = self._counts(width)
            material = counts.material_width(tokens)
            self._check_size(capacity, material)
            if material < width or width == capacity:
                return counts.resized(material)
            width = min(2 * width, capacity)

    def excess_in_one_tick(self, capacity: int) -> float:
        """A lower bound on the mean number of jobs beyond `capacity` that come in one tick.

        It is Jensen's, and is close for a heavy tail, where one long tick causes most losses.
        """
        if self.interval.tail_rate > 0:
            return 0.0
        rate = float(self.tokens * self.job_rate)
        lengths, chances = self.interval.quadrature([capacity / rate])
        return float(np.maximum(rate * lengths - capacity, 0) @ chances)

    def _least_width(self) -> int:
        """A count that is sure to matter, from the tails of the batches and of the ticks."""
        if self.interval.tail_rate == 0:
            return MAX_CAPACITY
        per_tail = self.tokens * self.job_rate / self.interval.tail_rate
        longest = max(float(per_tail), float(self.batch_size - 1))
        return int(max(_TAIL_LENGTHS * longest, float(self.mean_count)))

    def length_biased(self, counts: Counts) -> Counts:
        """The chances of the counts in the tick that covers a random instant."""
        return counts if is_fixed(self.interval) else self._counts(counts.width, biased=True)

    def _counts(self, width: int, *, biased: bool = False) -> Counts:
        if self._size > 1:
            afford(5 * self._size**3 * self._convolutions(width, biased))
            return self.phases.counts(self.interval, width, length_biased=biased)
        rate = self.tokens * self.job_rate / self.batch_size
        counts = (length_biased if biased else poisson_counts)(self.interval, rate, width)
        if self.batch_size == 1:
            return counts
        afford(width * (20 * counts.width + 8000))
        return in_batches(counts, self.batch_size, width)

    def _convolutions(self, width: int, biased: bool) -> float:
        """About how many products of blocks the counts of phase-type jobs take."""
        if isinstance(self.interval, ExponentialMixture):
            return width * len(self.interval.phases) * (width if biased else 10)
        if isinstance(self.interval, Gamma):
            return 1.5 * width**2 * math.log2(self.interval.shape + 1)
        mean = float(self.mean_count)
        spread = 60 * math.sqrt(mean / self._size) + 200 / self._size
        return min(width, 2 * mean + spread) ** 2 * math.log2(4 + mean / width)

    def _check_size(self, capacity: int, width: int) -> None:
        """Refuse by the least that the chain will cost, in nominal nanoseconds, at this width."""
        size, tokens = self._size, self.tokens
        levels = max(capacity - tokens + 1, 0)
        if tokens == size == 1:
            afford(levels * (8 * min(width, 512) + 0.6 * width))
        else:
            afford(levels * level_cost(size, 2 * max(min(width - tokens, levels), 0), float))
