"""The token bank and the leaky bucket, which are one counter of missing tokens.

Jobs raise it and ticks lower it. The bank differs in that its clock runs on while it is zero.
"""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from derive.laws.distributions import (
    Batch,
    Distribution,
    DistributionLike,
    two_streams,
)
from derive.laws.exact_numbers import Number, positive_number, whole_between
from derive.laws.stations import rate_of
from derive.simulate.dispersion import Stream, StreamWatch, checked_lag
from derive.simulate.intervals import Interval, Tallies
from derive.simulate.numba_loops import Loop
from derive.simulate.runs import (
    BLOCK,
    COUNT,
    MAX_COUNT,
    GapLaw,
    Progress,
    Result,
    Run,
    heavy_tail,
    time_unit,
)
from derive.system.array_types import Floats
from derive.system.errors import InputError, quoted

__all__ = ["LeakyBucket", "TokenBank", "leaky_bucket", "token_bank"]

_MAX_CAPACITY = 10**15
_MAX_TICKS_PER_JOB = 10_000


@dataclass(frozen=True)
class LeakyBucket(Result):
    """Estimates for a leaky bucket. The two streams are measured only if a `lag` is given."""

    loss_probability: Interval
    job_overflow_rate: Interval
    token_overflow_rate: Interval
    """The refill that goes unused, per unit of time."""
    job_overflow: Stream | None
    accepted: Stream | None


@dataclass(frozen=True)
class TokenBank(Result):
    """Estimates for a token bank. The jobs' streams are measured only if a `lag` is given."""

    loss_probability: Interval
    job_overflow_rate: Interval
    token_overflow_rate: Interval
    mean_tokens: Interval
    """Just before a refill."""
    token_overflow: Stream
    job_overflow: Stream | None
    accepted: Stream | None

    @property
    def token_overflow_scv(self) -> Interval:
        return self.token_overflow.scv


@Loop
def _advance(
    gaps: Floats, periods: Floats, rules: Floats, state: Floats, lost: Floats, spilled: Floats
) -> tuple[int, int, float, float, float, float]:
    """Runs until the gaps or the periods are used up. At a tie, the tick comes first.

    `periods[0]` is the one under way. Gives the jobs and the ticks done, then the totals.
    """
    capacity, grace, per_tick, runs_on = rules[0], rules[1], rules[2], rules[3] > 0
    level, remaining, spent = state[0], state[1], state[2]
    idle = at_ticks = from_zero = from_top = 0.0
    jobs = ticks = 0
    while jobs < len(gaps) and ticks + 1 < len(periods):
        gap = gaps[jobs] - spent
        is_running = runs_on or level > 0
        if is_running and remaining <= gap:
            spent += remaining
            at_ticks += capacity - level
            from_top += level >= capacity
            spilled[ticks] = max(per_tick - level, 0.0)
            level = max(level - per_tick, 0.0)
            ticks += 1
            remaining = periods[ticks]
            continue
        if is_running:
            remaining -= gap
        else:
            idle += gap
        from_zero += level == 0
        fits = level < capacity or (level == capacity and remaining <= grace)
        lost[jobs] = not fits
        level += fits
        jobs += 1
        spent = 0.0
    state[0], state[1], state[2] = level, remaining, spent
    return jobs, ticks, idle, at_ticks, from_zero, from_top


class _Counter:
    """`per_tick` is given for a token bank alone."""

    def __init__(
        self,
        run: Run,
        arrivals: GapLaw,
        periods: Distribution,
        capacity: Fraction,
        lag: int | None,
        per_tick: int | None = None,
    ) -> None:
        # A part of a place admits a job once that little of the current period remains.
        grace = capacity % 1 * Fraction(periods.moment(1))
        unit = time_unit([arrivals, periods], grace)
        self.unit = float(unit or 1)
        self._gaps = run.supply(arrivals, unit)
        self._periods = run.supply(periods, unit, stretch=per_tick or 1)
        scaled = float(grace / (unit or 1)) or -1.0
        self._rules = np.array([math.floor(capacity), scaled, per_tick or 1, bool(per_tick)], float)
        self._state = np.array([0.0, self._periods.peek(1)[0], 0.0])
        self._lost, self._spilled = np.empty(BLOCK), np.empty(BLOCK)
        self._jobs = [StreamWatch(name, lag) for name in ("rejected", "accepted")] if lag else []
        self.tokens = StreamWatch("tokens", lag)
        self._is_bank = per_tick is not None
        self.tallies: Tallies = run.tally(self._step, heavy_tail(2, arrivals, periods))

    def _step(self, size: int) -> Counter[str]:
        gaps, lost, done = self._gaps.take(size), self._lost[:size], 0
        sums: Counter[str] = Counter()
        while done < size:
            periods = self._periods.peek(BLOCK)
            jobs, ticks, *totals = _advance(
                gaps[done:], periods, self._rules, self._state, lost[done:], self._spilled
            )
            self._periods.take(ticks)
            done += jobs
            names = ("idle", "at ticks", "from zero", "from top")
            sums.update(dict(zip(names, totals, strict=True)))
            if self._is_bank:
                spilled = self._spilled[:ticks]
                sums.update(self.tokens.see(periods[:ticks], spilled))
                sums.update({"ticks": ticks, "spilled": spilled.sum()})
        sums.update({"jobs": size, "time": gaps.sum(), "lost": lost.sum()})
        if self._jobs:
            sums.update(self._jobs[0].see(gaps, lost) | self._jobs[1].see(gaps, 1 - lost))
        return sums

    def loss(self) -> Interval:
        return self.tallies.chance("lost", "jobs", "losses", self.tallies.total("from zero"))

    def loss_rate(self, mean_gap: float) -> Interval:
        trials = self.tallies.total("from zero")
        return self.tallies.chance("lost", "time", "losses", trials, 1 / mean_gap, 1 / self.unit)

    def at_zero(
        self, name: str, what: str, most: float | None = None, scale: float = 1
    ) -> Interval:
        return self.tallies.chance(name, "time", what, self.tallies.total("from top"), most, scale)

    def streams(self) -> tuple[Stream | None, Stream | None]:
        if not self._jobs:
            return None, None
        return self._jobs[0].result(self.tallies), self._jobs[1].result(self.tallies)


def leaky_bucket(
    *,
    refill: DistributionLike,
    arrivals: DistributionLike | Batch,
    capacity: Number,
    lag: Number | None = None,
    count: Number = COUNT,
    seed: Number = 0,
    progress: Progress | None = None,
) -> LeakyBucket:
    """A bucket whose refill stops when it is full. With an even refill, any capacity from 1 up."""
    gaps, law = two_streams(arrivals, refill, "refill")
    mean_gap, rate = float(1 / rate_of(gaps, "arrivals")), float(rate_of(law, "refill"))
    if len(law.atoms) == 1:
        places = positive_number(capacity, "capacity")
        if not 1 <= places <= _MAX_CAPACITY:
            raise InputError(f"capacity={quoted(str(capacity))} must be from 1 to 1e+15.")
    else:
        places = Fraction(whole_between(capacity, "capacity", 1, _MAX_CAPACITY))
    counter = _Counter(Run(count, seed, progress), gaps, law, places, checked_lag(lag))
    return LeakyBucket(
        counter.loss(),
        counter.loss_rate(mean_gap),
        counter.at_zero("idle", "token overflows", rate, rate),
        *counter.streams(),
    )


def token_bank(
    *,
    refill: DistributionLike,
    arrivals: DistributionLike | Batch,
    capacity: Number,
    tokens_per_tick: Number = 1,
    lag: Number | None = None,
    count: Number = COUNT,
    seed: Number = 0,
    progress: Progress | None = None,
) -> TokenBank:
    """A bank whose refill runs on when it is full. `refill` counts tokens, not ticks."""
    gaps, law = two_streams(arrivals, refill, "refill")
    mean_gap, rate = float(1 / rate_of(gaps, "arrivals")), float(rate_of(law, "refill"))
    places = Fraction(whole_between(capacity, "capacity", 1, _MAX_CAPACITY))
    per_tick = whole_between(tokens_per_tick, "tokens_per_tick", 1, _MAX_CAPACITY)
    run = Run(count, seed, progress)
    ticks = mean_gap * rate / per_tick
    if ticks > _MAX_TICKS_PER_JOB or ticks * run.count > MAX_COUNT:
        raise InputError(
            f"the refill ticks {ticks:.3g} times for each job, and a run is limited to "
            f"{_MAX_TICKS_PER_JOB:,} a job and {MAX_COUNT:.0e} in all: use `lossq solve`."
        )
    counter = _Counter(run, gaps, law, places, checked_lag(lag), per_tick)
    return TokenBank(
        counter.loss(),
        counter.loss_rate(mean_gap),
        counter.at_zero("spilled", "token overflows", rate, 1 / counter.unit),
        counter.tallies.mean("at ticks", "ticks"),
        counter.tokens.result(counter.tallies),
        *counter.streams(),
    )
