"""The named distributions. Parameters are kept as fractions, so that moments are exact."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import mpmath
import numpy as np
import scipy

from derive.laws.law import Distribution, Exact, exact_fraction, precise
from derive.system.array_types import Floats
from derive.system.units import BARE

__all__ = [
    "MOST_VALUES",
    "Batch",
    "Discrete",
    "ExponentialMixture",
    "Gamma",
    "Lognormal",
    "Lomax",
    "Pareto",
    "Uniform",
    "Weibull",
    "exponential",
]

MOST_VALUES = 200
"""That a `Discrete` law may have, each of which is kept as a fraction."""


@dataclass(frozen=True)
class Batch:
    """Poisson batches of geometric size. `rate` counts jobs; `scv` is that of the gaps between."""

    rate: Fraction
    scv: Fraction
    units: frozenset[str] = field(default=frozenset({BARE}), compare=False, repr=False)
    typed: str = field(default="", compare=False, repr=False)

    @property
    def text(self) -> str:
        return self.typed or f"batch(rate={float(self.rate):.15g}, scv={float(self.scv):.15g})"

    @property
    def mean_size(self) -> Fraction:
        return (self.scv + 1) / 2

    @property
    def batch_rate(self) -> Fraction:
        return self.rate / self.mean_size

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        """Gaps between jobs, which are zero within a batch."""
        gaps = generator.exponential(float(1 / self.batch_rate), count)
        return np.where(generator.random(count) < float(1 / self.mean_size), gaps, 0.0)


class ExponentialMixture(Distribution):
    """With each of `chances`, an exponential of the matching rate. One phase is the plain case."""

    def __init__(self, chances: Sequence[Fraction], rates: Sequence[Fraction]) -> None:
        self.phases = tuple(zip(chances, rates, strict=True))
        self._rounded = [(float(chance), float(rate)) for chance, rate in self.phases]

    def moment(self, order: int) -> Exact:
        return math.factorial(order) * sum(chance / rate**order for chance, rate in self.phases)

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        chances, rates = np.array(self._rounded).T
        chosen = rates[0] if len(rates) == 1 else generator.choice(rates, count, p=chances)
        return np.asarray(generator.standard_exponential(count) / chosen)

    @property
    def tail_rate(self) -> Exact:
        return min(rate for _, rate in self.phases)

    def _transform(self, s: mpmath.mpf, order: int) -> mpmath.mpf:
        return math.factorial(order) * mpmath.fsum(
            precise(chance * rate) / (precise(rate) + s) ** (order + 1)
            for chance, rate in self.phases
        )

    def _tail(self, t: Floats) -> Floats:
        return np.asarray(sum(chance * np.exp(-rate * t) for chance, rate in self._rounded))

    def _cdf(self, t: Floats) -> Floats:
        return np.asarray(sum(-chance * np.expm1(-rate * t) for chance, rate in self._rounded))

    def _density(self, t: Floats) -> Floats:
        return np.asarray(sum(chance * rate * np.exp(-rate * t) for chance, rate in self._rounded))


def exponential(rate: Fraction) -> ExponentialMixture:
    return ExponentialMixture([Fraction(1)], [rate])


class Gamma(Distribution):
    """Erlang's distribution is the case of a whole shape."""

    _LONGEST_SUM = 8  # up to here a sum of Poisson terms is faster than the incomplete gamma

    def __init__(self, shape: Fraction, rate: Fraction) -> None:
        self.shape, self.rate = shape, rate
        self._shape, self._rate = float(shape), float(rate)

    def moment(self, order: int) -> Exact:
        return math.prod((self.shape + k for k in range(order)), start=self.rate**-order)

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        return generator.gamma(self._shape, 1 / self._rate, count)

    @property
    def tail_rate(self) -> Exact:
        return self.rate

    def _transform(self, s: mpmath.mpf, order: int) -> mpmath.mpf:
        power = precise(self.shape + order)
        return precise(self.moment(order)) * (1 + s / precise(self.rate)) ** -power

    def _tail(self, t: Floats) -> Floats:
        events = self._rate * t
        if self.shape.denominator > 1 and self.shape < 2:
            near, tail = events < 1.25, np.empty(events.shape)
            tail[near] = self._near_tail(events[near])
            tail[~near] = scipy.special.gammaincc(self._shape, events[~near])
            return tail
        if self.shape.denominator > 1 or self.shape > self._LONGEST_SUM:
            return np.asarray(scipy.special.gammaincc(self._shape, events))
        events = np.minimum(events, 1e3)
        total = np.ones_like(events)
        for k in range(int(self.shape) - 1, 0, -1):
            total = 1 + total * events / k
        return np.asarray(total * np.exp(-events))

    def _near_tail(self, events: Floats) -> Floats:
        """The power series, which SciPy takes microseconds a point to sum."""
        log_factorial, coefficients = self._series
        leading = self._shape * np.log(events) - log_factorial
        return -np.expm1(leading) - np.exp(leading) * events * np.polyval(coefficients, events)

    @cached_property
    def _series(self) -> tuple[float, list[float]]:
        shape = self.shape
        terms = [(-1) ** n * shape / (math.factorial(n) * (shape + n)) for n in range(20, 0, -1)]
        with mpmath.workdps(60):
            return float(mpmath.loggamma(precise(1 + shape))), [float(term) for term in terms]

    def _cdf(self, t: Floats) -> Floats:
        return np.asarray(scipy.special.gammainc(self._shape, self._rate * t))

    def _density(self, t: Floats) -> Floats:
        shape, events = self._shape, self._rate * t
        if shape < 20:
            power = np.minimum(events, 1e3) ** (shape - 1)
            return np.asarray(self._rate * power * np.exp(-events) / math.gamma(shape))
        # Stirling's series, since the logarithms of the power and of the factorial would cancel.
        excess = events / shape - 1
        logarithm = np.where(excess > -0.5, np.log1p(excess), np.log(events / shape))
        correction = (
            np.polyval([1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12], shape**-2) / shape
        )
        exponent = (shape - 1) * logarithm - shape * excess - correction
        return np.asarray(self._rate * np.exp(exponent) / math.sqrt(2 * math.pi * shape))


class Discrete(Distribution):
    """Finitely many values, in increasing order. One value is the deterministic case."""

    def __init__(self, values: Sequence[Fraction], chances: Sequence[Fraction]) -> None:
        self.outcomes = tuple(zip(values, chances, strict=True))
        self.atoms = tuple((float(value), float(chance)) for value, chance in self.outcomes)
        self._values, self._chances = np.array(self.atoms).T
        self._below = np.append(0.0, np.cumsum(self._chances))
        self._above = np.append(np.cumsum(self._chances[::-1])[::-1], 0.0)
        self.support = (self.atoms[0][0], self.atoms[-1][0])

    def moment(self, order: int) -> Exact:
        return sum(chance * value**order for value, chance in self.outcomes)

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        return np.asarray(generator.choice(self._values, count, p=self._chances))

    @property
    def tail_rate(self) -> Exact:
        return math.inf

    def _transform(self, s: mpmath.mpf, order: int) -> mpmath.mpf:
        return mpmath.fsum(
            precise(chance * value**order) * mpmath.exp(-s * precise(value))
            for value, chance in self.outcomes
        )

    def _tail(self, t: Floats) -> Floats:
        return np.asarray(self._above[np.searchsorted(self._values, t, side="right")])

    def _cdf(self, t: Floats) -> Floats:
        return np.asarray(self._below[np.searchsorted(self._values, t, side="right")])

    def _density(self, t: Floats) -> Floats:
        return np.zeros_like(t)


class Uniform(Distribution):
    def __init__(self, low: Fraction, high: Fraction) -> None:
        self.low, self.high = low, high
        self.support = (float(low), float(high))
        self._width = self.support[1] - self.support[0]

    def moment(self, order: int) -> Exact:
        power = order + 1
        return (self.high**power - self.low**power) / (power * (self.high - self.low))

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        return generator.uniform(*self.support, count)

    @property
    def tail_rate(self) -> Exact:
        return math.inf

    def _transform(self, s: mpmath.mpf, order: int) -> mpmath.mpf:
        low, width = precise(self.low), precise(self.high - self.low)
        # B = low + width V, and E[V^k exp(-u V)] is Kummer's function: every term is positive.
        return mpmath.exp(-s * low) * mpmath.fsum(
            math.comb(order, k)
            * low ** (order - k)
            * width**k
            * mpmath.hyp1f1(k + 1, k + 2, -s * width)
            / (k + 1)
            for k in range(order + 1)
        )

    def _tail(self, t: Floats) -> Floats:
        return np.asarray(np.clip((self.support[1] - t) / self._width, 0, 1))

    def _cdf(self, t: Floats) -> Floats:
        return np.asarray(np.clip((t - self.support[0]) / self._width, 0, 1))

    def _density(self, t: Floats) -> Floats:
        return np.where((self.support[0] <= t) & (t <= self.support[1]), 1 / self._width, 0.0)


class Lognormal(Distribution):
    def __init__(self, mean: Fraction, scv: Fraction) -> None:
        self._mean, self._scv = mean, scv
        self._median = float(mean) / math.sqrt(1 + scv)
        self._sigma = math.sqrt(math.log1p(scv))

    def moment(self, order: int) -> Exact:
        return self._mean**order * (1 + self._scv) ** math.comb(order, 2)

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        return self._median * generator.lognormal(0, self._sigma, count)

    @property
    def tail_rate(self) -> Exact:
        return Fraction(0)

    def _score(self, t: Floats) -> Floats:
        return np.log(t / self._median) / self._sigma

    def _tail(self, t: Floats) -> Floats:
        return np.asarray(scipy.special.ndtr(-self._score(t)))

    def _cdf(self, t: Floats) -> Floats:
        return np.asarray(scipy.special.ndtr(self._score(t)))

    def _density(self, t: Floats) -> Floats:
        bell = np.exp(-(self._score(t) ** 2) / 2) / (self._sigma * math.sqrt(2 * math.pi))
        return np.where(t > 0, bell / t, 0.0)


class Lomax(Distribution):
    """The tail is `(1 + t/size)**-alpha`."""

    def __init__(self, alpha: Fraction, size: Fraction) -> None:
        self.alpha, self.size = alpha, size
        self._alpha, self._size = float(alpha), float(size)

    def moment(self, order: int) -> Exact:
        if order >= self.alpha:
            return math.inf
        factors = (k * self.size / (self.alpha - k) for k in range(1, order + 1))
        return math.prod(factors, start=Fraction(1))

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        return self._size * generator.pareto(self._alpha, count)

    @property
    def tail_rate(self) -> Exact:
        return Fraction(0)

    def _log_tail(self, t: Floats) -> Floats:
        return -self._alpha * np.log1p(t / self._size)

    def _tail(self, t: Floats) -> Floats:
        return np.exp(self._log_tail(t))

    def _cdf(self, t: Floats) -> Floats:
        return -np.expm1(self._log_tail(t))

    def _density(self, t: Floats) -> Floats:
        return self._alpha / (self._size + t) * self._tail(t)


class Pareto(Distribution):
    """The tail is `(t/minimum)**-alpha`, from the minimum on."""

    def __init__(self, alpha: Fraction, minimum: Fraction) -> None:
        self.alpha, self.minimum = alpha, minimum
        self._excess = Lomax(alpha, minimum)
        self.support = (float(minimum), math.inf)

    def moment(self, order: int) -> Exact:
        if order >= self.alpha:
            return math.inf
        return self.alpha * self.minimum**order / (self.alpha - order)

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        return self.support[0] + self._excess.sample(generator, count)

    @property
    def tail_rate(self) -> Exact:
        return Fraction(0)

    def _tail(self, t: Floats) -> Floats:
        return self._excess.tail(t - self.support[0])

    def _cdf(self, t: Floats) -> Floats:
        return self._excess.cdf(t - self.support[0])

    def _density(self, t: Floats) -> Floats:
        return self._excess.density(t - self.support[0])


class Weibull(Distribution):
    """The tail is `exp(-(t/size)**shape)`, for the size that gives this mean."""

    def __init__(self, shape: Fraction, mean: Fraction) -> None:
        self.shape, self.size = shape, mean / self.unit_moment(shape, 1)
        self._shape, self._size = float(shape), float(self.size)

    @staticmethod
    def unit_moment(shape: Fraction, order: int) -> Fraction:
        """The moment at size 1, to 40 digits."""
        with mpmath.workdps(40):
            return exact_fraction(mpmath.gamma(precise(1 + order / shape)))

    def moment(self, order: int) -> Exact:
        return self.size**order * self.unit_moment(self.shape, order)

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        return self._size * generator.weibull(self._shape, count)

    @property
    def tail_rate(self) -> Exact:
        if self.shape == 1:
            return 1 / self.size
        return math.inf if self.shape > 1 else Fraction(0)

    def _hazard(self, t: Floats) -> Floats:
        return np.asarray((t / self._size) ** self._shape)

    def _tail(self, t: Floats) -> Floats:
        return np.exp(-self._hazard(t))

    def _cdf(self, t: Floats) -> Floats:
        return -np.expm1(-self._hazard(t))

    def _density(self, t: Floats) -> Floats:
        tail = self._tail(t)
        slope = self._shape / self._size * (t / self._size) ** (self._shape - 1)
        return np.where(tail > 0, slope * tail, 0.0)
