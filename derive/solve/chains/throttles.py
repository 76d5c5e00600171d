"""The token bank and the leaky bucket (Berger and Whitt 1992, sections 5 and 7)."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from derive.laws.distributions import Batch, DistributionLike, two_streams
from derive.laws.exact_numbers import Number
from derive.solve.chains.counted_streams import Streams, stream_text, whole_number
from derive.solve.chains.embedded_chains import Bank
from derive.solve.chains.long_doubles import reported, wide
from derive.solve.chains.queues import QueueModel
from derive.system.array_types import Floats
from derive.system.errors import InputError, quoted

__all__ = ["BankModel", "LeakyBucket", "TokenBank", "bucket_model", "leaky_bucket", "token_bank"]


@dataclass(frozen=True)
class TokenBank:
    """The steady state of a token bank. A result below 1e-250 is given as zero."""

    loss_probability: float
    """The fraction of jobs that find no token."""
    job_overflow_rate: float
    token_overflow_rate: float
    mean_tokens: float
    """Just before a refill."""
    token_overflow_scv: float
    """Of the time from one lost token to the next, which is zero within a tick.

    With several tokens a tick, it can be NaN if `token_overflow_rate` is zero.
    """
    probabilities: Floats = field(repr=False, compare=False)
    """The chance of 0, 1, ... `capacity` tokens just before a refill."""


@dataclass(frozen=True)
class LeakyBucket:
    """The steady state of a leaky bucket. A result below 1e-250 is given as zero."""

    loss_probability: float
    """The fraction of jobs that find no token."""
    job_overflow_rate: float
    token_overflow_rate: float
    """The refill rate, times the fraction of time that the bucket holds all of its tokens."""
    probabilities: Floats = field(repr=False, compare=False)
    """The fraction of time with 0, 1, ... `capacity` whole tokens."""


class BankModel:
    """A token bank of any capacity."""

    def __init__(
        self,
        refill: DistributionLike,
        arrivals: DistributionLike | Batch,
        tokens_per_tick: Number = 1,
    ) -> None:
        self.arrivals, interval = two_streams(arrivals, refill, "refill")
        self.tokens_per_tick = whole_number(tokens_per_tick, "tokens_per_tick")
        if not Streams.can_count(self.arrivals, interval):
            raise InputError(
                f"arrivals={quoted(stream_text(self.arrivals))} with "
                f"refill={quoted(stream_text(interval))} has no exact solver. Give Poisson or "
                "batch arrivals, or phase-type arrivals (erlang or h2) with a phase-type or det "
                "refill; or use lossq simulate."
            )
        self._streams = Streams(self.arrivals, interval, self.tokens_per_tick)
        self.job_rate, self.token_rate = self._streams.job_rate, self._streams.token_rate

    def losses(self, capacity: int) -> Floats:
        """The loss probability at each capacity from 1 on."""
        with np.errstate(under="ignore"):
            return reported(Bank(self._streams, capacity).losses())

    def loss_floor(self, capacity: int) -> float:
        """A lower bound on the loss, which costs no solve."""
        return self._streams.excess_in_one_tick(capacity) / float(self._streams.mean_count)

    def solve(self, capacity: int) -> TokenBank:
        with np.errstate(under="ignore"):
            bank = Bank(self._streams, capacity)
            loss, law = reported(bank.losses()[-1]), np.minimum(bank.before_tick, 1)
            overflow, scv = bank.overflow()
            return TokenBank(
                loss_probability=float(loss),
                job_overflow_rate=float(loss * wide(self.job_rate)),
                token_overflow_rate=float(reported(overflow) * wide(self.token_rate)),
                mean_tokens=min(float(reported(law @ np.arange(capacity + 1))), capacity),
                token_overflow_scv=scv,
                probabilities=reported(law),
            )


def bucket_model(refill: DistributionLike, arrivals: DistributionLike | Batch) -> QueueModel:
    """A leaky bucket is the queue whose services are its refills."""
    return QueueModel(*two_streams(arrivals, refill, "refill"), "refill")


def token_bank(
    refill: DistributionLike,
    arrivals: DistributionLike | Batch,
    capacity: Number,
    tokens_per_tick: Number = 1,
) -> TokenBank:
    """Solve the bank that is refilled on a timer, which runs on while the bank is full.

    `refill` is the rate of evenly spaced tokens, or the distribution of the time for each token.
    A tick lasts `tokens_per_tick` times as long, so the rate stays in tokens. `arrivals` is a
    Poisson rate, batches or phase-type gaps; a batch is admitted as far as the tokens go.
    Raises `InputError` for a model without an exact solver, and past the limits on size.
    """
    return BankModel(refill, arrivals, tokens_per_tick).solve(whole_number(capacity, "capacity"))


def leaky_bucket(
    refill: DistributionLike, arrivals: DistributionLike | Batch, capacity: Number
) -> LeakyBucket:
    """Solve the bucket whose refill stops while it is full, and restarts with the next job.

    The arguments are those of `token_bank`.
    """
    model = bucket_model(refill, arrivals)
    solved = model.solve(whole_number(capacity, "capacity"))
    loss, law = float(reported(np.array(solved.blocking))), reported(solved.over_time)
    return LeakyBucket(
        loss_probability=loss,
        job_overflow_rate=loss * float(model.job_rate),
        token_overflow_rate=float(law[0]) * float(model.token_rate),
        probabilities=law[::-1],
    )
