"""What every solver may ask of the distribution of a positive quantity."""

import math
from abc import ABC, abstractmethod
from fractions import Fraction
from functools import cached_property

import mpmath
import numpy as np
from numpy.typing import ArrayLike

from derive.errors import PrecisionError
from derive.solve.arrays import Floats
from derive.solve.gauss import gauss

__all__ = ["NEGLIGIBLE", "Distribution", "Exact", "precise"]

Exact = Fraction | float
"""A fraction where the value is known exactly, and a float where it is not, or is infinite."""

NEGLIGIBLE = 1e-295
_MOST_CELLS = 5000
_OCTAVES = 240


def precise(value: Exact) -> mpmath.mpf:
    """The value at mpmath's working precision."""
    if isinstance(value, Fraction):
        return mpmath.mpf(value.numerator) / value.denominator
    return mpmath.mpf(value)


class Distribution(ABC):
    """The law of a positive quantity B. Both tails keep their relative accuracy when small."""

    text: str = ""
    """How it was written."""
    support: tuple[float, float] = (0.0, math.inf)
    atoms: tuple[tuple[float, float], ...] = ()
    """Each value and its probability. A law has either atoms or a density, never both."""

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
        return np.where(early, self.cdf(high) - self.cdf(low), chance) if early.any() else chance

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
        edges = self.scale * 2.0 ** np.arange(2, _OCTAVES)
        edges = edges[: np.count_nonzero(self.tail(edges) > NEGLIGIBLE) + 1]
        edges = np.unique([0.0, *self.corners, *edges[edges < self.support[1]]])
        found, low, high = [edges], edges[:-1], edges[1:]
        while low.size:
            rough = self._rough(low, high)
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

    def _rough(self, low: Floats, high: Floats) -> np.typing.NDArray[np.bool_]:
        rule = gauss(24)
        width = high - low
        points = low[:, None] + width[:, None] * rule.points
        rough = np.zeros(low.shape, dtype=bool)
        # A small lower tail matters to a few dozen digits, and a small upper tail to the last.
        for values, floor in ((self.tail(points), NEGLIGIBLE), (self.cdf(points), 1e-30)):
            top, bottom = values.max(axis=1), values[:, [5, 18]].min(axis=1)
            noise = 1e-13 * (1 - np.log(top + NEGLIGIBLE) / 10) + 4e-15 * high / width
            rough |= (top > floor) & ((rule.misfit(values) > noise * top) | (top > 2e3 * bottom))
        return rough & (width > 2.0**-44 * high) & (high > 2.0**-400 * self.scale)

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
        return mpmath.mpf(float(total))

    @abstractmethod
    def _tail(self, t: Floats) -> Floats: ...

    @abstractmethod
    def _cdf(self, t: Floats) -> Floats: ...

    @abstractmethod
    def _density(self, t: Floats) -> Floats: ...
