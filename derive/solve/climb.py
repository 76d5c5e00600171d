"""The tokens in a bank without a top, seen just after each refill.

From level `n`, `k` jobs and a refill of `m` tokens lead to `max(n - k, 0) + m`. Levels are
eliminated from the bottom, without a subtraction. That gives, for every level at once, what
happens until the bank first climbs above it, which is one cycle of the bank with that capacity.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from derive.solve.arrays import Indices
from derive.solve.counts import Counts
from derive.solve.wide import CEILING, WIDE, Wide, absorb, floor_of, tail_sums

__all__ = ["LOSSES", "TICKS", "Climb", "climb", "renew"]

TICKS, LOSSES = 0, 1

_BLOCK = 64
_NEAR = 512
_SEGMENT = 2**20  # entries of eliminated columns that are held at once


class Climb(ABC):
    """Arrays are indexed by the level, less `bottom`, and then by the jobs' phase."""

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


def climb(counts: Counts, tokens: int, bottom: int, top: int, mean_count: Any) -> Climb:
    """`bottom` is `tokens`, or 0 for one token a tick. Losses are in units of `mean_count`."""
    counts = counts.resized(max(counts.width, tokens))
    steps = np.ones((top + 1, counts.phases, 2), WIDE)
    # The floor keeps decaying values from becoming subnormal, which is slow.
    steps[:, :, LOSSES] = floor_of(steps)
    steps[: counts.width + 1, :, LOSSES] += counts.excess[: top + 1] / mean_count
    if tokens == counts.phases == 1:
        return Crossings(counts, bottom, steps[:, 0])
    return _Elimination(counts, tokens, bottom, steps[bottom:])


class Crossings(Climb):
    """With one token and one phase, no level is skipped, and a renewal equation remains."""

    def __init__(self, counts: Counts, bottom: int, steps: Wide) -> None:
        self.bottom, self.steps = bottom, steps
        self._falls = counts.at_least[2:, 0, 0]
        self._rise = counts.chances[0, 0, 0] + floor_of(steps)
        rewards, exponents = self.solve(steps[1:].T)
        self.rewards = np.vstack([steps[:1], rewards.T])[bottom:, None]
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
        values, exponents = self.solve(at_or_below[None, :0:-1] + floor_of(at_or_below))
        exponents = np.append(0, exponents[::-1])
        visits = np.ldexp(np.append(at_or_below[0], values[0, ::-1]), exponents - exponents.max())
        return np.asarray(visits[self.bottom :, None] / visits.sum())

    def ticks_to_top(self) -> Wide:
        return tail_sums(self._ticks())


def renew(weights: Wide, divisor: Any, forcing: Wide) -> tuple[Wide, Indices]:
    """Solve `divisor x[n] = forcing[n] + weights[0] x[n-1] + ...` along each row.

    Returns values and their powers of two. A block of values is the convolution of what the past
    contributes with the response to an impulse.
    """
    length = forcing.shape[1]
    weights = np.append(weights[:length], WIDE(0))
    growth = float(np.log(max(weights.sum(), divisor)) - np.log(divisor))
    room = float(np.log(divisor) - np.log(floor_of(weights)))
    block = max(1, min(_BLOCK, length, int(room / (growth + 1e-9))))
    response = np.full(block, 1 / divisor, WIDE)
    near = np.pad(weights[:_NEAR], (0, max(block - len(weights), 0)))
    for lag in range(1, block):
        response[lag] = np.dot(near[:lag], response[lag - 1 :: -1]) / divisor
    # A long jump is taken too few times for its rounding to add up, and doubles are far faster.
    far = np.where(weights[_NEAR:] > 1e-300, weights[_NEAR:], 0).astype(float)[::-1].copy()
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
                rounded[:, first:now] *= math.ldexp(1, -shift) if shift < 900 else 0
        values[:, first:last], exponents[first:last] = recent[:, now:end], exponent
        if far.size:
            rounded[:, now:end] = np.where(recent[:, now:end] > 1e-300, recent[:, now:end], 0)
    return values, exponents


class _Elimination(Climb):
    """Crout's order, by blocks of phases, within the band.

    The eliminated columns are as long as the band is wide, so they are not kept: each segment of
    them is computed again, from a checkpoint, on the way down.
    """

    def __init__(self, counts: Counts, tokens: int, bottom: int, steps: Wide) -> None:
        self.bottom, self._tokens, self._size = bottom, tokens, counts.phases
        self._levels = levels = len(steps)
        self._reach = min(counts.width - tokens + 1, levels)
        size, rising = self._size, tokens * self._size
        self._column = self._stacked(counts.chances[tokens:])
        self._first_column = self._stacked(counts.at_least[tokens:])
        self._length = max(tokens, _SEGMENT // (size * size * (self._reach + tokens)), 64)
        self._onward = _band((tokens + levels) * size, (2 * tokens + 1) * size, steps.dtype)
        self._stays = np.empty((levels, size, size), steps.dtype)
        self._checkpoints = [np.zeros((rising, rising + self._reach * size), steps.dtype)]
        self.exits = np.empty((levels, size, tokens, size), steps.dtype)
        self.rewards, self.exponents = np.empty_like(steps), np.empty(levels, np.intp)
        rises = np.hstack(list(counts.chances[tokens - 1 :: -1]))
        rises[:, :size] += floor_of(steps)
        self._eliminate(rises, counts.at_least[0], steps)

    def _stacked(self, blocks: Wide) -> Wide:
        """A column of blocks, transposed so that it is contiguous."""
        return np.ascontiguousarray(blocks[: self._reach].reshape(-1, self._size).T)

    def _eliminate(self, rises: Wide, from_empty: Wide, steps: Wide) -> None:
        size, rising, reach = self._size, self._tokens * self._size, self._reach * self._size
        blank = np.hstack([rises[:, :size], rises, steps[0], np.eye(size, dtype=steps.dtype)])
        pending = np.zeros((2, self._levels * size + reach), steps.dtype)
        exponent, scale = 0, steps.dtype.type(1)
        for segment in range(-(-self._levels // self._length)):
            for level, column, earlier in self._columns(segment):
                low, here = level * size, level * size + rising
                above = slice(here + size, here + size + rising)
                rows = blank.copy()
                rows[:, :size] = column[:, :size].T
                if rising > size:
                    rows[:, size : size + rising] += earlier.T @ self._onward[low:here, above]
                elif level + self.bottom == 0:
                    rows[:, size : size + rising] = from_empty
                rows[:, -size - 2 : -size] = steps[level] * scale + pending[:, low : low + size].T
                solved = absorb(rows, rising)
                rewards = solved[:, rising:-size]
                if (largest := rewards.max()) > CEILING:
                    shift = int(np.frexp(largest)[1])
                    exponent += shift
                    scale, factor = np.ldexp(steps.dtype.type(1), [-exponent, -shift])
                    rewards *= factor
                    pending[:, low : low + reach] *= factor
                pending[:, low : low + reach] += rewards.T @ column
                self._onward[here : here + size, above] = solved[:, :rising]
                self.exits[level].flat = solved[:, :rising]
                self.rewards[level], self.exponents[level] = rewards, exponent
                self._stays[level] = solved[:, -size:]

    def _columns(self, segment: int) -> Iterator[tuple[int, Wide, Wide]]:
        """Each level, the chance of next meeting it from there on up, and its own row's part."""
        size, rising, reach = self._size, self._tokens * self._size, self._reach * self._size
        levels = range(segment * self._length, min((segment + 1) * self._length, self._levels))
        band = _band(rising + len(levels) * size, rising + reach, self._column.dtype)
        for state, saved in enumerate(self._checkpoints[segment]):
            band[state, rising : state // size * size + reach] = saved[
                : max(state // size * size + reach - rising, 0)
            ]
        for index, level in enumerate(levels):
            low, here, start = index * size, index * size + rising, level * size
            earlier = band[low:here, here : here + reach]
            column = band[here : here + size, here : here + reach]
            landing = self._onward[start : start + rising, start + rising : start + rising + size]
            np.matmul(landing.T, earlier, out=column)
            if level + self.bottom > self._tokens:
                column += self._column
            elif level + self.bottom == self._tokens:
                column += self._first_column
            yield level, column, earlier[:, :size]
        if segment + 1 == len(self._checkpoints) and levels.stop < self._levels:
            self._checkpoints.append(band[-rising:, len(band) : len(band) + reach].copy())

    def visits(self, start: Wide) -> Wide:
        size, reach = self._size, self._reach * self._size
        recent = np.zeros(self._levels * size + reach, self._stays.dtype)
        visits = np.empty((self._levels, size), recent.dtype)
        exponents, exponent, floor = np.empty(self._levels, np.intp), 0, floor_of(recent)
        for segment in reversed(range(len(self._checkpoints))):
            for level, column, _ in reversed(list(self._columns(segment))):
                window = recent[level * size : level * size + reach]
                entries = start if level == self._levels - 1 else np.dot(column, window) + floor
                window[:size] = np.dot(entries.astype(recent.dtype), self._stays[level])
                if (largest := window[:size].max()) > CEILING:
                    shift = int(np.frexp(largest)[1])
                    exponent += shift
                    window[:] = np.ldexp(window, -shift)
                visits[level], exponents[level] = window[:size], exponent
        visits = np.ldexp(visits, exponents[:, None] - exponent)
        return np.asarray(visits / visits.sum())

    def ticks_to_top(self) -> Wide:
        size, rising = self._size, self._tokens * self._size
        ticks = np.append(self._ticks(), np.zeros(rising, self.exits.dtype))
        exits = self.exits.reshape(self._levels, size, rising)
        for level in reversed(range(self._levels)):
            above = (level + 1) * size
            ticks[above - size : above] += np.dot(exits[level], ticks[above : above + rising])
        return ticks[:-rising].reshape(-1, size)


def _band(rows: int, span: int, dtype: Any) -> Wide:
    """A zero matrix with room for `span` entries of each row, from about the diagonal on."""
    flat = np.zeros(rows * (span + 1) + span, dtype)
    return as_strided(flat, (rows, rows + span), (span * flat.itemsize, flat.itemsize))
