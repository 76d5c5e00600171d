"""Sizing a leaky bucket whose clock shows only whole milliseconds, as nginx's does.

The requests of one millisecond meet no refill between them. With `m` tokens a millisecond, any
requests that a continuous bucket of capacity `C` admits fit into one of `C + m` on this clock, so
the answer lies between the two. A Markov chain over the milliseconds finds it.
"""

import math
from bisect import bisect_left
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np

from derive.laws.distributions import Batch, DistributionLike, arrival_process, distribution
from derive.laws.exact_numbers import Number, exact_number
from derive.solve.chains.counted_streams import Streams
from derive.solve.chains.long_doubles import stationary_laws
from derive.solve.sizing.least_capacity import Sizing, loss_curve, size
from derive.solve.sizing.limiter_settings import NGINX_CLOCK, even_rate
from derive.system.array_types import Floats
from derive.system.errors import InputError

__all__ = ["loss_on_clock", "size_on_clock"]

_MOST_STATES = 500
_NEGLIGIBLE = 1e-150  # so that no product is a subnormal number, which is slow
_SMALLEST_TARGET = 1e-120
_FINEST_PERIOD = 10**7  # milliseconds


def size_on_clock(
    continuous: Sizing, loss: Number, refill: DistributionLike, arrivals: DistributionLike | Batch
) -> Sizing:
    """The answer for a continuous refill; or, with a note, a larger one if the clock needs it."""
    rate, least = even_rate(refill, "nginx"), int(continuous.capacity)
    target, tokens = float(exact_number(loss, "loss", "share")), rate * NGINX_CLOCK
    if rate < 1:  # a millisecond then brings less than nginx can count
        return continuous
    jobs = arrival_process(arrivals, "arrivals")
    found = _least(rate, jobs, target, least)
    caveat = ""
    if found is None:
        found = _enough(continuous, refill, jobs, target, tokens)
        caveat = " That is enough, and a little less may be."
    if found.capacity <= least:
        return continuous
    note = (
        f"nginx refills once a millisecond, so the requests within one arrive together. That "
        f"raises the capacity from {least} to {found.capacity}.{caveat}"
    )
    return replace(found, notes=(note,))


def _least(
    rate: Fraction, jobs: DistributionLike | Batch, target: float, least: int
) -> Sizing | None:
    """None if the chain would be too large."""
    tokens = rate * NGINX_CLOCK
    with suppress(InputError):
        if tokens.denominator == 1:  # no part of a token is ever left: this is a bank
            return _bank(jobs, target, int(tokens))
        loss = cache(lambda capacity: loss_on_clock(rate, jobs, capacity))
        most = min(least + math.ceil(tokens), _MOST_STATES // len(_streams(rate, jobs).phase_law))
        if least <= most and target >= _SMALLEST_TARGET:
            untried = range(least, most + 1)
            place = bisect_left(untried, True, key=lambda capacity: loss(capacity) <= target)
            if place < len(untried):
                return Sizing(untried[place], loss(untried[place]))
    return None


def _enough(
    continuous: Sizing,
    refill: DistributionLike,
    jobs: DistributionLike | Batch,
    target: float,
    tokens: Fraction,
) -> Sizing:
    """From the bound `C + m`, or from a slower bank. The loss is then a bound too."""
    least, reached = int(continuous.capacity), continuous.loss_probability
    found = [Sizing(least + math.ceil(tokens), reached)]
    if tokens >= 1:
        with suppress(InputError):
            found.append(_bank(jobs, target, math.floor(tokens)))
    elif least > 1:
        # The loss at the capacity `least - tokens` is taken to lie on a geometric decay.
        before = float(loss_curve("leaky-bucket", [least - 1], refill=refill, arrivals=jobs)[0])
        if reached ** float(1 - tokens) * before ** float(tokens) <= target:
            return continuous
    return min(found, key=lambda each: each.capacity)


def _bank(jobs: DistributionLike | Batch, target: float, tokens: int) -> Sizing:
    refill = f"{tokens / NGINX_CLOCK}/s"  # with its unit, in case the arrivals have one
    return size("token-bank", target, refill=refill, arrivals=jobs, tokens_per_tick=tokens)


def _streams(rate: Fraction, arrivals: DistributionLike | Batch) -> Streams:
    """The jobs in one millisecond."""
    tokens = math.ceil(rate * NGINX_CLOCK)
    gap = distribution(tokens / NGINX_CLOCK, "refill", bare="det")
    return Streams(arrival_process(arrivals, "arrivals"), gap, tokens)


def loss_on_clock(rate: Fraction, arrivals: DistributionLike | Batch, capacity: int) -> float:
    """The state is the whole tokens that are missing, and the phase of the arrivals.

    From the moment that the bucket was last full, milliseconds and whole tokens come in a fixed
    pattern. One step of the chain runs through that pattern, or until the bucket is full again.
    """
    streams = _streams(rate, arrivals)
    millisecond, token = _moves(streams, capacity)
    tokens = (rate * NGINX_CLOCK).limit_denominator(_FINEST_PERIOD)
    with np.errstate(under="ignore"):
        step = _pattern(millisecond, token, tokens)
        phases = len(streams.phase_law)
        states = (capacity + 1) * phases
        chain = step[:states, :states].copy()
        chain[:, :phases] += step[:states, states:-2]
        lost, milliseconds = stationary_laws(chain[None])[0] @ step[:states, -2:]
    return float(lost / (milliseconds * float(streams.mean_count)))


def _moves(streams: Streams, capacity: int) -> tuple[Floats, Floats]:
    """After the states come: full again, in each phase; the jobs lost; and the time that passed."""
    counts = streams.counts(capacity).resized(capacity)
    phases = counts.phases
    states = (capacity + 1) * phases
    millisecond = np.eye(states + phases + 2)
    token = millisecond.copy()
    millisecond[:states, :states] = token[:states, :states] = 0
    for missing in range(capacity + 1):
        rows, free = slice(missing * phases, (missing + 1) * phases), capacity - missing
        chances = [*counts.chances[:free], counts.at_least[free]]
        millisecond[rows, rows.start : states] = np.hstack(chances)
        millisecond[rows, -2], millisecond[rows, -1] = counts.excess[free], 1
        below = slice(rows.start - phases, rows.start) if missing > 1 else slice(states, -2)
        token[rows, below] = np.eye(phases)
    millisecond[:phases, states:-2] = millisecond[:phases, :phases]
    millisecond[:phases, :phases] = 0
    return millisecond * (millisecond > _NEGLIGIBLE), token


def _pattern(millisecond: Floats, token: Floats, tokens: Fraction) -> Floats:
    """The product of q milliseconds and p tokens, evenly mixed, by Euclid's algorithm on p/q."""
    p, q = tokens.numerator, tokens.denominator
    while p and q:
        if p >= q:
            count, p = divmod(p, q)
            millisecond = _times(millisecond, _power(token, count))
        else:
            count = (q - 1) // p
            q -= count * p
            token = _times(_power(millisecond, count), token)
    return millisecond


def _times(left: Floats, right: Floats) -> Floats:
    product = left @ right
    return product * (product > _NEGLIGIBLE)


def _power(matrix: Floats, count: int) -> Floats:
    if count == 1:
        return matrix
    half = _power(_times(matrix, matrix), count // 2)
    return _times(half, matrix) if count % 2 else half
