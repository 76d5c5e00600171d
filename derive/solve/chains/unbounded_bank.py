"""The tokens in a bank without a top, seen just after each refill.

From level `n`, `k` jobs and a refill of `m` tokens lead to `max(n - k, 0) + m`. Levels are
eliminated from the bottom, without a subtraction. That gives, for every level at once, what
happens until the bank first climbs above it, which is one cycle of the bank with that capacity.
"""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from derive.solve.chains.job_counts import Counts
from derive.solve.chains.long_doubles import CEILING, FLUSHED, WIDE, Wide, least_chance, tail_sums
from derive.system.array_types import Indices

__all__ = ["LOSSES", "TICKS", "FirstPassages", "RenewalPassages", "renew", "step_rewards"]

TICKS, LOSSES = 0, 1

_BLOCK = 64  # values of a renewal equation that one convolution gives
_NEAR = 512  # lags that are summed in long doubles; the rest are summed in doubles
_FORGOTTEN_E_FOLDS = 60  # a value that was so much smaller no longer shows in a long double
_WIDEST_SHIFT = 900  # in bits: rescaled by more, the doubles kept for the far lags all vanish


class FirstPassages(ABC):
    """What happens from each level until the bank first climbs above it.

    Arrays are indexed by the level, less `bottom`, and then by the jobs' phase.
    """

    bottom: int
    exits: Wide
    """The chance of landing 1, 2, ... `m` levels higher, and in each phase."""
    rewards: Wide
    """The mean `TICKS` and `LOSSES` on the way, over `2**exponents`."""
    exponents: Indices

    @abstractmethod
    def visits(self, start: Wide) -> Wide:
        """The share of ticks that begin in each state, on a climb from the top level."""

    @abstractmethod
    def ticks_to_top(self) -> Wide:
        """The mean ticks until the top level is passed, over `2**exponents[-1]`."""

    def _ticks(self) -> Wide:
        shifts = self.exponents - self.exponents[-1]
        return np.asarray(np.ldexp(self.rewards[:, :, TICKS], shifts[:, None]))


def step_rewards(counts: Counts, top: int, mean_count: Any) -> Wide:
    """The ticks and losses of one step from levels 0 to `top`. A loss is `mean_count` jobs."""
    steps = np.ones((top + 1, counts.phases, 2), WIDE)
    # The floor keeps decaying values from becoming subnormal, which is slow.
    steps[:, :, LOSSES] = least_chance(steps)
    steps[: counts.width + 1, :, LOSSES] += counts.excess[: top + 1] / mean_count
    return steps


class RenewalPassages(FirstPassages):
    """With one token and one phase, no level is skipped, and a renewal equation remains."""

    def __init__(self, counts: Counts, bottom: int, steps: Wide) -> None:
        self.bottom, self.steps = bottom, steps[:, 0]
        self._falls = counts.at_least[2:, 0, 0]
        self._rise = counts.chances[0, 0, 0] + least_chance(steps)
        rewards, exponents = self.solve(self.steps[1:].T)
        self.rewards = np.vstack([self.steps[:1], rewards.T])[bottom:, None]
        self.exponents = np.append(0, exponents)[bottom:]
        self.exits = np.ones((len(self.rewards), 1, 1, 1), WIDE)

    def solve(self, steps: Wide) -> tuple[Wide, Indices]:
        """The rewards of climbing from levels 1, 2, ..., for each row of rewards of one step."""
        return renew(self._falls, self._rise, steps)

    def visits(self, start: Wide) -> Wide:
        at_or_below = np.zeros(len(self.steps), WIDE)
        at_or_below[-1] = 1
        return self.visits_from(at_or_below)

    def visits_from(self, at_or_below: Wide) -> Wide:
        """The same for a random start, given the chance that it is at or below each level."""
        values, exponents = self.solve(at_or_below[None, :0:-1] + least_chance(at_or_below))
        exponents = np.append(0, exponents[::-1])
        visits = np.ldexp(np.append(at_or_below[0], values[0, ::-1]), exponents - exponents.max())
        return np.asarray(visits[self.bottom :, None] / visits.sum())

    def ticks_to_top(self) -> Wide:
        return tail_sums(self._ticks())


def renew(weights: Wide, divisor: Any, forcing: Wide) -> tuple[Wide, Indices]:
    """Solve `divisor x[n] = forcing[n] + weights[0] x[n-1] + ...` along each row.

    The weights decrease. Returns values and their powers of two. A block of values is the
    convolution of what the past contributes with the response to an impulse.
    """
    length = forcing.shape[1]
    weights = np.append(weights[:length], WIDE(0))
    if weights[0] > 2 * divisor:  # then each value dwarfs those that came a little earlier
        weights = weights[: 2 + int(_FORGOTTEN_E_FOLDS / (np.log(weights[0]) - np.log(divisor)))]
    block = _block_length(weights, divisor, length)
    near = np.pad(weights[:_NEAR], (0, max(block - len(weights), 0)))
    response = _impulse_response(near, divisor, block)
    # A long jump is taken too few times for its rounding to add up, and doubles are far faster.
    far = np.where(weights[_NEAR:] > FLUSHED, weights[_NEAR:], 0).astype(float)[::-1].copy()
    memory = len(near) + len(far)
    recent = np.zeros((len(forcing), memory + length), WIDE)
    rounded = np.zeros(recent.shape if far.size else 0)
    values, exponents, exponent = np.empty_like(forcing), np.empty(length, np.intp), 0
    for first in range(0, length, block):
        last, now = min(first + block, length), memory + first
        end = memory + last
        for row, given in enumerate(np.ldexp(forcing[:, first:last], -exponent)):
            given += np.convolve(recent[row, now - len(near) : end - 1], near, "valid")
            if (lags := min(len(far), last - _NEAR)) > 0:
                past = rounded[row, now - _NEAR - lags : end - _NEAR - 1]
                given += np.correlate(past, far[-lags:], "valid")
            recent[row, now:end] = np.convolve(given, response)[: last - first]
        if (largest := recent[:, now:end].max()) > CEILING:
            shift = int(np.frexp(largest)[1])
            exponent += shift
            recent[:, end - len(near) : end] *= np.ldexp(WIDE(1), -shift)
            if end - len(near) > now:
                recent[:, now : end - len(near)] *= np.ldexp(WIDE(1), -shift)
            if far.size:
                rounded[:, first:now] *= math.ldexp(1, -shift) if shift < _WIDEST_SHIFT else 0
        values[:, first:last], exponents[first:last] = recent[:, now:end], exponent
        if far.size:
            rounded[:, now:end] = np.where(recent[:, now:end] > FLUSHED, recent[:, now:end], 0)
    return values, exponents


def _block_length(weights: Wide, divisor: Any, length: int) -> int:
    """Values are rescaled only between blocks, so within one they must not outgrow their range."""
    growth = float(np.log(max(weights.sum(), divisor)) - np.log(divisor))
    room = float(np.log(divisor) - np.log(least_chance(weights)))
    return max(1, min(_BLOCK, length, int(room / (growth + 1e-9))))  # the growth may be 0


def _impulse_response(weights: Wide, divisor: Any, length: int) -> Wide:
    response = np.full(length, 1 / divisor, WIDE)
    for lag in range(1, length):
        response[lag] = np.dot(weights[:lag], response[lag - 1 :: -1]) / divisor
    return response
