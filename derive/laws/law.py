"""What every solver may ask of the distribution of a positive quantity."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

import mpmath
import numpy as np
from numpy.typing import ArrayLike

from derive.laws.gauss_legendre import gauss
from derive.system.array_types import Floats
from derive.system.errors import PrecisionError
from derive.system.units import BARE

__all__ = ["NEGLIGIBLE", "Distribution", "Exact", "exact_fraction", "precise"]

Exact = Fraction | float
"""A fraction where the value is known exactly, and a float where it is not, or is infinite."""

NEGLIGIBLE = 1e-295
_MOST_CELLS = 5000
_OCTAVES = 240
_STEEPEST_FALL = 2e3  # of a tail within one cell
_NARROWEST_CELL, _LOWEST_CELL = 2.0**-44, 2.0**-400  # of its own place, and of the typical size

_Resolved = tuple[Callable[[Floats], Floats], float]  # a function, and its smallest value to matter


def precise(value: Exact) -> mpmath.mpf:
    """The value at mpmath's working precision."""
    if isinstance(value, Fraction):
        return mpmath.mpf(value.numerator) / value.denominator
    return mpmath.mpf(value)


def exact_fraction(value: mpmath.mpf) -> Fraction:
    """A positive value, exactly."""
    return Fraction(int(value.man)) * Fraction(2) ** int(value.exp)


class Distribution(ABC):
    """The law of a positive quantity B. Both tails keep their relative accuracy when small."""

    text: str = ""
    """How it was written."""
    units: frozenset[str] = frozenset({BARE})
    """The units of time that it was written in. With any, its values are in seconds."""
    notes: tuple[str, ...] = ()
    """For measured times, what was assumed in reading their file."""
    support: tuple[float, float] = (0.0, math.inf)
    atoms: tuple[tuple[float, float], ...] = ()
    """Each value and its probability. A law has either atoms or a density, never both."""
    analytic = True
    """Is it certain that the tail is smooth everywhere but at zero and the `corners`?"""
    _smallest_cdf = 1e-30  # a lower tail is resolved down to here

    def __repr__(self) -> str:
        return f"distribution({self.text!r})"

    def tail(self, t: ArrayLike) -> Floats:
        """P(B > t)."""
        with np.errstate(all="ignore"):
            return self._tail(np.maximum(t, 0.0))

    def cdf(self, t: ArrayLike) -> Floats:
        """P(B <= t)."""
        with np.errstate(all="ignore"):
            return self._cdf(np.maximum(t, 0.0))

    def density(self, t: ArrayLike) -> Floats:
        """The density, which is zero for a law with atoms."""
        with np.errstate(all="ignore"):
            return np.where(np.less(t, 0), 0.0, self._density(np.maximum(t, 0.0)))

    def between(self, low: ArrayLike, high: ArrayLike) -> Floats:
        """P(low < B <= high), from whichever tail cancels less."""
        beyond = self.tail(high)
        chance = self.tail(low) - beyond
        early = beyond > 0.9
        if early.any():
            low, high, early, chance = np.broadcast_arrays(low, high, early, chance)
            chance = chance.copy()
            chance[early] = self.cdf(high[early]) - self.cdf(low[early])
        return chance

    @abstractmethod
    def moment(self, order: int) -> Exact:
        """E[B^order], which may be infinite."""

    @abstractmethod
    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        """Independent draws."""

    @property
    @abstractmethod
    def tail_rate(self) -> Exact:
        """E[exp(s B)] is finite for `s` below this. It is zero for a heavy tail."""

    def transform(self, s: Exact | mpmath.mpf, order: int = 0) -> mpmath.mpf:
        """E[B^order exp(-s B)] for real `s`.

        It has mpmath's working precision if `has_exact_transform`, and about 14 digits if not.
        """
        s = precise(s)
        if s == 0:
            return precise(self.moment(order))
        return mpmath.inf if -s >= precise(self.tail_rate) else self._transform(s, order)

    @property
    def has_exact_transform(self) -> bool:
        return type(self)._transform is not Distribution._transform

    @cached_property
    def mean(self) -> float:
        return float(self.moment(1))

    @cached_property
    def scv(self) -> float:
        """The variance over the squared mean."""
        second = self.moment(2)
        return math.inf if second == math.inf else float(second / self.moment(1) ** 2 - 1)

    @cached_property
    def scale(self) -> float:
        """A typical size: the mean, or about the median where the mean is infinite."""
        if math.isfinite(self.mean):
            return self.mean
        sizes = 2.0 ** np.arange(-500, 500)
        return float(sizes[np.argmax(self.tail(sizes) <= 0.5)])

    @cached_property
    def corners(self) -> tuple[float, ...]:
        """The positive points where the tail is known to jump or bend."""
        points = {*self.support, *(value for value, _ in self.atoms)}
        return tuple(sorted(point for point in points if 0 < point < math.inf))

    @cached_property
    def cells(self) -> Floats:
        """Edges from 0 to where the tail is negligible. Between two, a 16-point rule is exact.

        They include the corners, and crowd towards every other point where the tail is not smooth.
        """
        edges = self._octaves(4 * self.scale, self.tail)
        edges = np.unique([0.0, *self.corners, *edges[edges < self.support[1]]])
        return self._refined(edges, (self.tail, NEGLIGIBLE), (self.cdf, self._smallest_cdf))

    def quadrature(self, cuts: ArrayLike = ()) -> tuple[Floats, Floats]:
        """Points and weights for E[h(B)], where `h` is smooth between neighbouring `cuts`."""
        if self.atoms:
            values, chances = np.array(self.atoms).T
            return values, chances
        edges = np.union1d(self.cells, np.clip(cuts, 0, self.cells[-1]))
        points, weights = self.weigh(edges[:-1], edges[1:])
        return points.ravel(), weights.ravel()

    def weigh(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """A row of points and of probabilities for each interval, which must lie within a cell."""
        rule = gauss(20)
        points = low[:, None] + (high - low)[:, None] * rule.nodes
        weights = self.density(points) * rule.weights
        weights[~np.isfinite(weights)] = 0
        total = weights.sum(axis=1)
        plain = total * (high - low)
        # Where the density is infinite the rule misses mass, which the tails still know.
        exact = self.between(low, high)
        missed = np.abs(plain - exact) > 1e-13 * np.minimum(self.tail(low), self.cdf(high))
        weights = np.where(total[:, None] > 0, weights, rule.weights)
        weights /= weights.sum(axis=1)[:, None]
        return points, weights * np.where(missed, exact, plain)[:, None]

    @staticmethod
    def _octaves(start: float, decaying: Callable[[Floats], Floats]) -> Floats:
        edges = start * 2.0 ** np.arange(_OCTAVES)
        return edges[: np.argmin(np.append(decaying(edges) > NEGLIGIBLE, False)) + 1]

    def _refined(self, edges: Floats, *functions: _Resolved) -> Floats:
        found, low, high = [edges], edges[:-1], edges[1:]
        while low.size:
            rough = self._rough(low, high, *functions)
            low, high = low[rough], high[rough]
            middle = np.where(low == 0, high / 4, (low + high) / 2)
            found.append(middle)
            low, high = np.append(low, middle), np.append(middle, high)
            if sum(map(len, found)) > _MOST_CELLS:
                raise PrecisionError(
                    f"the tail of {self.text} is too rough or too noisy near {low[0]:.6g} "
                    "to be integrated accurately."
                )
        return np.unique(np.concatenate(found))

    def _rough(
        self, low: Floats, high: Floats, *functions: _Resolved
    ) -> np.typing.NDArray[np.bool_]:
        """Which cells are too wide for a polynomial to follow the functions?"""
        rule = gauss(24)
        width = high - low
        points = low[:, None] + width[:, None] * rule.points
        rough = np.zeros(low.shape, dtype=bool)
        for function, floor in functions:
            values = function(points)
            top, bottom = values.max(axis=1), values[:, [5, 18]].min(axis=1)
            # The rounding of a small tail's exponent, and of the points in a narrow cell.
            noise = 1e-13 * (1 - np.log(top + NEGLIGIBLE) / 10) + 4e-15 * high / width
            if not self.analytic:  # another library may have shifted the argument, and rounded it
                noise += 4e-15 * self.scale / width * (1 - bottom / (top + NEGLIGIBLE))
            rough |= (top > floor) & (
                (rule.misfit(values) > noise * top) | (top > _STEEPEST_FALL * bottom)
            )
        return rough & (width > _NARROWEST_CELL * high) & (high > _LOWEST_CELL * self.scale)

    def _transform(self, s: mpmath.mpf, order: int) -> mpmath.mpf:
        rate = float(s)
        points, weights = self.quadrature(np.arange(0, 740, 4) / abs(rate))
        with np.errstate(all="ignore"):
            terms = np.exp(np.log(weights) - rate * points) * points**order
            total = terms.sum()
            if rate < 0 and self.support[1] == math.inf:
                unseen = terms[self.tail(points) < 1e-270].sum()
                if not unseen <= 1e-15 * total:
                    raise PrecisionError(
                        f"E[exp({-rate:.6g} B)] for {self.text} depends on probabilities "
                        "too small for a double."
                    )
            if rate < 0:
                # Added to the moment in high precision, a small change keeps its digits.
                plain = weights * points**order
                gains = np.where(
                    -rate * points < 1, plain * np.expm1(-rate * points), terms - plain
                )
                return precise(self.moment(order)) + float(gains.sum())
        return mpmath.mpf(float(total))

    @abstractmethod
    def _tail(self, t: Floats) -> Floats: ...

    @abstractmethod
    def _cdf(self, t: Floats) -> Floats: ...

    @abstractmethod
    def _density(self, t: Floats) -> Floats: ...
