"""The distributions of `scipy.stats`, frozen or of the newer classes, behind our own interface."""

import math
import warnings
from fractions import Fraction
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from derive.laws.families import (
    MOST_VALUES,
    Discrete,
    Gamma,
    Lognormal,
    Lomax,
    Uniform,
    exponential,
)
from derive.laws.gauss_legendre import gauss
from derive.laws.law import NEGLIGIBLE, Distribution, Exact
from derive.system.array_types import Floats
from derive.system.errors import InputError, PrecisionError

__all__ = ["ScipyLaw", "from_scipy", "is_scipy_law"]


class ScipyLaw(Protocol):
    """Such as `scipy.stats.weibull_min(1.5)` or `scipy.stats.Uniform(a=1, b=2)`."""

    def cdf(self, x: Any, /) -> Any: ...
    def support(self) -> Any: ...


class _AsFrozen:
    """A distribution of SciPy's newer classes, under the names that a frozen one has."""

    def __init__(self, newer: Any) -> None:
        self.support, self.cdf = newer.support, newer.cdf
        self.sf, self.isf = newer.ccdf, newer.iccdf
        self.pdf, self.logpdf = newer.pdf, newer.logpdf
        self.mean, self.median, self.moment = newer.mean, newer.median, newer.moment
        self._sample = newer.sample
        # The continuous ones have a pmf too, and SciPy does not export the class that differs.
        if any(each.__name__ == "DiscreteDistribution" for each in type(newer).__mro__):
            self.pmf = newer.pmf

    def rvs(self, size: int, random_state: np.random.Generator) -> Any:
        return self._sample(size, rng=random_state)


def is_scipy_law(source: object) -> bool:
    has_tail = hasattr(source, "sf") or hasattr(source, "ccdf")
    return has_tail and hasattr(source, "cdf") and hasattr(source, "support")


def from_scipy(source: Any, label: str) -> Distribution:
    frozen = source if hasattr(source, "sf") else _AsFrozen(source)
    family = getattr(frozen, "dist", frozen)
    given = [*map(str, getattr(frozen, "args", ()))]
    given += [f"{key}={value}" for key, value in getattr(frozen, "kwds", {}).items()]
    text = f"{getattr(family, 'name', type(family).__name__)}({', '.join(given)})"
    if frozen is not source:
        text = source.__name__ if isinstance(source, type) else " ".join(str(source).split())
    if isinstance(source, type) or (family is frozen and getattr(family, "shapes", None)):
        raise InputError(f"{label}={text} has no parameters yet: call it with them first.")
    low, high = frozen.support()
    if np.ndim(low) or math.isnan(low):
        raise InputError(f"{label}={text} is not one valid distribution: check its parameters.")
    if low < 0 or frozen.cdf(0) > 0:
        raise InputError(f"{label}={text} can be zero or negative: shift it with loc, or cut it.")
    if hasattr(frozen, "pmf"):
        law: Distribution = _discrete(frozen, family, f"{label}={text}")
    else:
        law = _named(frozen, family) or _Continuous(frozen, float(low), float(high), text)
    law.text = text
    return law


def _discrete(frozen: Any, family: Any, shown: str) -> Discrete:
    low, high = frozen.support()
    listed = hasattr(family, "xk")
    if (len(family.xk) if listed else high - low + 1) > MOST_VALUES:
        raise InputError(f"{shown} takes more than {MOST_VALUES} values: cut it to that many.")
    values = family.xk + (low - family.xk[0]) if listed else np.arange(low, high + 0.5)
    chances = family.pk if listed else frozen.pmf(values)
    exact = [Fraction(float(chance)) for chance in chances[chances > 0]]
    total = sum(exact)
    return Discrete(
        [Fraction(float(value)) for value in values[chances > 0]], [each / total for each in exact]
    )


def _named(frozen: Any, family: Any) -> Distribution | None:
    """Our own version of the family, if there is one: it is faster, and knows its transform."""
    if family is frozen or not type(family).__module__.startswith("scipy."):
        return None
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1, **dict(zip(names, frozen.args, strict=False)), **frozen.kwds}
    if family.name not in ("uniform", "expon", "gamma", "erlang", "lomax", "lognorm"):
        return None
    *shapes, start, size = (Fraction(float(given[name])) for name in names)
    if family.name == "uniform":
        return Uniform(start, start + size)
    if start != 0:
        return None
    if family.name == "expon":
        return exponential(1 / size)
    if family.name == "lognorm":
        variance = shapes[0] ** 2
        return Lognormal(size * Fraction(math.exp(variance / 2)), Fraction(math.expm1(variance)))
    if family.name != "lomax" and shapes[0] == 1:
        return exponential(1 / size)
    return Lomax(shapes[0], size) if family.name == "lomax" else Gamma(shapes[0], 1 / size)


class _Continuous(Distribution):
    analytic = False
    _smallest_cdf = 0.01  # SciPy often gets one tail by subtracting the other from 1

    def __init__(self, frozen: Any, low: float, high: float, text: str) -> None:
        self._frozen, self.support, self.text = frozen, (low, high), text
        mean = self._stated_moment(1)
        self.scale = mean if mean < math.inf else float(frozen.median())

    def moment(self, order: int) -> Exact:
        """SciPy may integrate to only eight digits, so it is trusted for slow tails alone."""
        stated = self._stated_moment(order) if order else 1.0
        if order == 0 or stated == math.inf:
            return stated
        points, weights = self.quadrature()
        with np.errstate(all="ignore"):
            terms = np.where(weights > 0, weights * points**order, 0)
        slow = self.support[1] == math.inf and not terms[-100:].sum() < 1e-17 * terms.sum()
        return stated if slow else float(terms.sum())

    def _stated_moment(self, order: int) -> float:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            value = float(self._frozen.mean() if order == 1 else self._frozen.moment(order))
        # SciPy gives NaN, or a negative number, for a moment that diverges.
        return value if value > 0 else math.inf

    @cached_property
    def _far_tail(self) -> tuple[Floats, Floats] | None:
        """Edges and the integral of the density beyond each, if SciPy's own tail is less exact."""
        if self.support[1] < math.inf:
            return None
        edges = self._octaves(float(self._frozen.isf(0.05)), self.density)
        try:
            edges = self._refined(edges, (self.density, NEGLIGIBLE))
        except PrecisionError:
            return None
        masses = self._mass(edges[:-1], edges[1:])
        beyond = np.append(np.cumsum(masses[::-1])[::-1], 0.0)
        stated = self._frozen.sf(edges)
        if not abs(beyond[0] / stated[0] - 1) < 1e-13:
            return None
        telling = beyond > max(1e-270, 1e16 * masses[-1])
        agrees = np.abs(stated / beyond - 1) < 3e-14 * (1 - np.log(beyond) / 20)
        return None if agrees[telling].all() else (edges, beyond)

    def _mass(self, low: Floats, high: Floats) -> Floats:
        rule = gauss(16)
        density = self.density(low[:, None] + (high - low)[:, None] * rule.nodes)
        return (high - low) * (np.nan_to_num(density) @ rule.weights)

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        return np.asarray(self._frozen.rvs(size=count, random_state=generator), dtype=float)

    @cached_property
    def tail_rate(self) -> Exact:
        """The slope of the log density, read so far out that any power has died away."""
        if self.support[1] < math.inf:
            return math.inf
        far = self.scale * np.array([1e20, 1e40])
        with np.errstate(all="ignore"):
            nearer, farther = -self._frozen.logpdf(far) / far
        if farther < 0.999 * nearer:
            return 0.0
        return float(farther) if farther < 1.001 * nearer else math.inf

    def _tail(self, t: Floats) -> Floats:
        if self._far_tail is None:
            return np.asarray(self._frozen.sf(t), dtype=float)
        edges, beyond = self._far_tail
        t = np.minimum(t, edges[-1])
        far, tail = t > edges[0], np.empty(t.shape)
        after = np.searchsorted(edges, t[far])
        tail[far] = beyond[after] + self._mass(t[far], edges[after])
        tail[~far] = self._frozen.sf(t[~far])
        return tail

    def _cdf(self, t: Floats) -> Floats:
        return np.asarray(self._frozen.cdf(t), dtype=float)

    def _density(self, t: Floats) -> Floats:
        return np.asarray(self._frozen.pdf(t), dtype=float)
