"""First passages of a bank with several phases, or several tokens a tick.

It is the elimination of Grassmann, Taksar and Heyman (1985), kept within the band.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from derive.solve.chains.job_counts import Counts
from derive.solve.chains.long_doubles import CEILING, WIDE, Wide, absorb, least_chance
from derive.solve.chains.unbounded_bank import FirstPassages
from derive.solve.chains.work_budget import afford

__all__ = ["BandPassages", "level_cost", "rises_underflow"]

_SEGMENT = 2**21  # entries of eliminated columns that are held at once
_LEAST_BLAS = 1000  # products a level, below which doubles save no time
_MOST_AMPLIFICATION = 4000  # of a rounding error in the drift, if doubles are to be used
_BRIEF = 3e7  # multiplications that are quick even in long doubles

_Column = tuple[int, Wide, Wide]


def level_cost(phases: int, products: float, dtype: Any) -> float:
    """Nominal nanoseconds for one level, which takes this many products of blocks."""
    per_multiplication = 8 if dtype is WIDE else 0.15 + 1 / phases  # doubles go through BLAS
    calls = 30_000 + 15_000 * phases  # NumPy's overhead, for the level and for each phase
    absorption = 10 * phases**3
    return calls + absorption + per_multiplication * phases**3 * products


def rises_underflow(counts: Counts, tokens: int, dtype: Any) -> bool:
    """Do the likeliest paths to an overflow have steps too rare for this type?"""
    rises = counts.chances[:tokens].sum(axis=(1, 2))
    floor = least_chance(np.empty(0, dtype))
    # In normal deviations, those steps lie twice as far out as any rise does, give or take ten.
    deviations = (np.sqrt(-2 * np.log(floor)) - 10) / 2
    return bool(rises[0] < floor and rises.sum() < np.exp(-(deviations**2) / 2))


def _precision(counts: Counts, tokens: int, levels: int, products: int) -> Any:
    """Doubles where BLAS pays, and the levels do not amplify a rounded drift too much."""
    chances = counts.chances.sum(axis=(1, 2))
    steps = np.abs(np.arange(len(chances)) - tokens)
    benign = levels * (chances @ steps) < _MOST_AMPLIFICATION * (chances @ steps**2)
    pays = counts.phases**3 * products > _LEAST_BLAS
    # Only the SCV of an overflow that never happens needs the range, and it is not worth a wait.
    brief = levels * counts.phases**3 * products < _BRIEF
    if benign and pays and not (brief and rises_underflow(counts, tokens, float)):
        return float
    return WIDE


class BandPassages(FirstPassages):
    """First passages by elimination in Crout's order, by blocks of phases.

    The eliminated columns are as long as the band is wide, so they are not kept: each segment of
    them is computed again, from a checkpoint, on the way down.
    """

    def __init__(self, counts: Counts, tokens: int, bottom: int, steps: Wide) -> None:
        size, levels = counts.phases, len(steps) - bottom
        reach = min(counts.width - tokens + 1, levels)
        dtype = _precision(counts, tokens, levels, min(tokens, reach) * (tokens + 2 * reach))
        chances = _narrowed(counts.chances, dtype)
        rise = tokens - int(np.argmax(np.append(chances[: tokens - 1].any(axis=(1, 2)), True)))
        depth = min(rise, reach)
        afford(
            levels * (level_cost(size, depth * (rise + 2 * reach), dtype) + 20 * size**3 * rise),
            chances.itemsize
            * size**2
            * ((levels + depth) * (2 * rise + depth) + 4 * depth * reach),
        )

        self.bottom, self._tokens, self._size, self._levels = bottom, tokens, size, levels
        # In states: how far a tick rises, how far it falls, and how far back a level looks.
        self._rise, self._reach, self._depth = rise * size, reach * size, depth * size
        self._column, self._first_column = (
            np.ascontiguousarray(blocks[tokens : tokens + reach].reshape(-1, size).T)
            for blocks in (chances, _narrowed(counts.at_least, dtype))
        )
        self._length = max(_SEGMENT // (size**2 * (reach + depth)), depth, int(levels**0.5))
        self._onward = _band((depth + levels) * size, (depth + rise + 1) * size, dtype)
        self._stays = np.empty((levels, size, size), dtype)
        self._checkpoints = [np.zeros((self._depth, self._reach), dtype)]
        self._last_segment: list[_Column] = []
        self.exits = np.empty((levels, size, rise, size), dtype)
        self.rewards = np.empty((levels, size, 2), dtype)
        self.exponents = np.zeros(levels, np.intp)

        rises = chances[tokens - rise : tokens][::-1].transpose(1, 0, 2).reshape(size, -1).copy()
        rises[:, :size] += least_chance(rises)
        steps = _narrowed(steps[bottom:], dtype) + least_chance(rises)
        self._eliminate(rises, counts.at_least[0], steps)

    def _eliminate(self, rises: Wide, from_empty: Wide, steps: Wide) -> None:
        size, rise, reach, depth = self._size, self._rise, self._reach, self._depth
        blank = np.hstack([rises[:, :size], rises, steps[0], np.eye(size, dtype=steps.dtype)])
        rows = np.empty_like(blank)
        within, upward, gained = (
            rows[:, :size],
            rows[:, size : size + rise],
            rows[:, -size - 2 : -size],
        )
        exits = self.exits.reshape(self._levels, size, rise)
        pending = np.zeros((2, self._levels * size + reach), steps.dtype)
        exponent, scale = 0, steps.dtype.type(1)
        for segment in range(math.ceil(self._levels / self._length)):
            self._last_segment = []
            for level, column, earlier in self._columns(segment):
                low, here = level * size, level * size + depth
                above = slice(here + size, here + size + rise)
                owed = pending[:, low : low + reach]
                rows[:], within[:] = blank, column[:, :size].T
                if rise > size:
                    upward += earlier.T @ self._onward[low:here, above]
                elif level + self.bottom == 0:
                    upward[:] = from_empty
                np.add(steps[level] * scale, owed[:, :size].T, out=gained)
                absorb(rows, rise)
                if (largest := gained.max()) > CEILING:
                    shift = int(np.frexp(largest)[1])
                    exponent += shift
                    scale, factor = np.ldexp(steps.dtype.type(1), [-exponent, -shift])
                    gained *= factor
                    owed *= factor
                owed += np.dot(gained.T, column)
                self._onward[here : here + size, above] = exits[level] = upward
                self.rewards[level], self.exponents[level] = gained, exponent
                self._stays[level] = rows[:, -size:]
                self._last_segment.append((level, column, earlier))

    def _columns(self, segment: int) -> Iterator[_Column]:
        """Each level, its column from there on up, and its row of the columns before it."""
        size, reach, depth = self._size, self._reach, self._depth
        levels = range(segment * self._length, min((segment + 1) * self._length, self._levels))
        band = _band(depth + len(levels) * size, depth + reach, self._column.dtype)
        for state, saved in enumerate(self._checkpoints[segment]):
            left = state // size * size + reach - depth
            band[state, depth : depth + left] = saved[:left]
        for index, level in enumerate(levels):
            here, start = index * size + depth, level * size + depth
            earlier = band[here - depth : here, here : here + reach]
            column = band[here : here + size, here : here + reach]
            landing = self._onward[start - depth : start, start : start + size]
            np.matmul(landing.T, earlier, out=column)
            if level + self.bottom > self._tokens:
                column += self._column
            elif level + self.bottom == self._tokens:
                column += self._first_column
            yield level, column, earlier[:, :size]
        if segment + 1 == len(self._checkpoints) and levels.stop < self._levels:
            self._checkpoints.append(band[-depth:, len(band) : len(band) + reach].copy())

    def _columns_downward(self) -> Iterator[_Column]:
        yield from reversed(self._last_segment)
        for segment in reversed(range(len(self._checkpoints) - 1)):
            yield from reversed(list(self._columns(segment)))

    def visits(self, start: Wide) -> Wide:
        size, reach, dtype = self._size, self._reach, self._stays.dtype
        recent = np.zeros(self._levels * size + reach, dtype)
        visits = np.empty((self._levels, size), dtype)
        exponents, exponent = np.empty(self._levels, np.intp), 0
        entering, floor = start.astype(dtype), least_chance(recent)
        for level, column, _ in self._columns_downward():
            window = recent[level * size : level * size + reach]
            visited = np.dot(np.dot(column, window) + entering, self._stays[level])
            window[:size], entering = visited, floor
            if (largest := visited.max()) > CEILING:
                shift = int(np.frexp(largest)[1])
                exponent += shift
                window[:] = np.ldexp(window, -shift)
            visits[level], exponents[level] = window[:size], exponent
        visits = np.ldexp(visits, exponents[:, None] - exponent)
        return np.asarray(visits / visits.sum())

    def ticks_to_top(self) -> Wide:
        size, rise = self._size, self._rise
        ticks = np.append(self._ticks(), np.zeros(rise, self.exits.dtype))
        exits = self.exits.reshape(self._levels, size, rise)
        for level in reversed(range(self._levels)):
            above = (level + 1) * size
            ticks[above - size : above] += np.dot(exits[level], ticks[above : above + rise])
        return ticks[:-rise].reshape(-1, size)


def _narrowed(values: Wide, dtype: Any) -> Wide:
    """Without subnormal numbers, which are slow."""
    return np.where(values < np.finfo(dtype).tiny, 0, values).astype(dtype)


def _band(rows: int, span: int, dtype: Any) -> Wide:
    """A zero matrix with room for `span` entries of each row, from about the diagonal on."""
    flat = np.zeros(rows * (span + 1) + span, dtype)
    return as_strided(flat, (rows, rows + span), (span * flat.itemsize, flat.itemsize))
