"""Distributions as people write them: `erlang(k=2, mean=1)`, a bare rate, or one from SciPy."""

import math
import numbers
import re
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Literal

import numpy as np

from derive.laws.exact_numbers import Number, exact_number, positive_number
from derive.laws.families import Discrete, ExponentialMixture, Gamma, Lognormal, Lomax, Uniform
from derive.laws.law import Distribution
from derive.laws.scipy_laws import ScipyLaw, from_scipy
from derive.system.array_types import Floats
from derive.system.errors import InputError, quoted, unknown_name

__all__ = ["Batch", "Distribution", "DistributionLike", "arrival_process", "distribution"]

DistributionLike = Number | Distribution | ScipyLaw

_LEAST_SCV = Fraction(1, 10**6)
_MAX_LENGTH = 500
_CALL = re.compile(r"\s*([A-Za-z_][\w.]*)\s*(?:\((.*)\))?\s*", re.DOTALL)


@dataclass(frozen=True)
class Batch:
    """Poisson batches of geometric size. `rate` counts jobs; `scv` is that of the gaps between."""

    rate: Fraction
    scv: Fraction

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


def distribution(
    source: DistributionLike, label: str = "distribution", *, bare: Literal["exp", "det", ""] = ""
) -> Distribution:
    """The distribution that `source` describes; `label` starts any error message.

    A bare number is the rate of the family `bare`, and an error if there is none.
    """
    law = _read(source, label, bare)
    if isinstance(law, Batch):
        raise InputError(
            f"{label}={quoted(str(source))} describes a stream of arrivals: "
            "give a distribution such as exp(mean=1)."
        )
    return law


def arrival_process(source: DistributionLike | Batch, label: str) -> Distribution | Batch:
    """The gaps between arrivals, or batches. A bare number is a Poisson rate."""
    return source if isinstance(source, Batch) else _read(source, label, "exp")


def _read(source: DistributionLike, label: str, bare: str) -> Distribution | Batch:
    if isinstance(source, Distribution):
        return source
    if isinstance(source, str) and re.match(r"\s*[A-Za-z_]", source):
        return _parse(source, label)
    if isinstance(source, ScipyLaw):
        return from_scipy(source, label)
    if not bare and re.fullmatch(r"[\d.][\d._/eE+-]{0,30}", number := str(source)):
        raise InputError(
            f"{label}={quoted(number)} is not a distribution: write det({number}) for that "
            f"constant, or one like exp(mean={number}) or exp(rate={number})."
        )
    if not bare or not isinstance(source, str | numbers.Real):
        raise InputError(
            f"{label}={quoted(str(source))} is not a distribution: "
            "write one like exp(mean=1), det(1) or uniform(0, 2)."
        )
    return _parse(f"{bare}(rate={positive_number(source, label)})", label)


@lru_cache(maxsize=128)
def _parse(text: str, label: str) -> Distribution | Batch:
    shown = f"{label}={quoted(text)}"
    call = _CALL.fullmatch(text) if len(text) <= _MAX_LENGTH else None
    if call is None:
        raise InputError(
            f"{shown} is not a distribution: write one like erlang(k=2, mean=1), "
            f"in at most {_MAX_LENGTH} characters."
        )
    try:
        if call[1] not in _FAMILIES:
            raise unknown_name("distribution", call[1], _FAMILIES)
        build, names, example = _FAMILIES[call[1]]
        law = build(*_arguments(call[2] or "", names, example))
    except InputError as error:
        raise InputError(f"{shown}: {error}") from None
    if isinstance(law, Distribution):
        law.text = " ".join(text.split())
    return law


def _arguments(text: str, names: tuple[str, ...], example: str) -> list[Fraction]:
    """The values in the order of `names`. Either of `mean` and `rate` may stand for the other."""
    reciprocals = {"mean": "rate", "rate": "mean"}
    known = [*names, *(reciprocals[name] for name in names if name in reciprocals)]
    items = text.split(",") if text.strip() else []
    if len(items) > len(names):
        raise InputError(f"too many parameters. Write it like {example}.")
    values: dict[str, Fraction] = {}
    for position, item in enumerate(items):
        key, equals, number = (part.strip() for part in item.rpartition("="))
        name = key if equals else names[position]
        if name not in known:
            raise unknown_name("parameter", name, known, f"Write it like {example}.")
        at_zero = name == "low" and exact_number(number, name) == 0
        value = Fraction(0) if at_zero else positive_number(number, name)
        if name not in names:
            name, value = reciprocals[name], 1 / value
        if name in values:
            raise InputError(f"{name} is given twice. Write it like {example}.")
        values[name] = value
    if missing := [name for name in names if name not in values]:
        raise InputError(f"{missing[0]} is missing. Write it like {example}.")
    return [values[name] for name in names]


def _require(holds: bool, name: str, value: Fraction, rule: str) -> None:
    if not holds:
        raise InputError(f"{name}={float(value):.15g} must be {rule}.")


def _exponential(mean: Fraction) -> Distribution:
    return ExponentialMixture([Fraction(1)], [1 / mean])


def _deterministic(mean: Fraction) -> Distribution:
    return Discrete([mean], [Fraction(1)])


def _erlang(k: Fraction, mean: Fraction) -> Distribution:
    _require(k.denominator == 1, "k", k, "a whole number; gamma(shape=..., mean=...) takes others")
    return _gamma(k, mean)


def _gamma(shape: Fraction, mean: Fraction) -> Distribution:
    _require(1 / shape >= _LEAST_SCV, "shape", shape, "at most 1e6; det(...) is the limit")
    return _exponential(mean) if shape == 1 else Gamma(shape, shape / mean)


def _hyperexponential(mean: Fraction, scv: Fraction) -> Distribution:
    """Each phase contributes half of the mean."""
    _require(scv >= 1, "scv", scv, "at least 1; gamma(shape=1/scv, mean=...) has less")
    if scv == 1:
        return _exponential(mean)
    unit = 10**80  # the square root is kept to 80 decimals
    root = Fraction(math.isqrt(int((scv - 1) / (scv + 1) * unit**2)), unit)
    chances = [(1 + root) / 2, (1 - root) / 2]
    return ExponentialMixture(chances, [2 * chance / mean for chance in chances])


def _lognormal(mean: Fraction, scv: Fraction) -> Distribution:
    _require(scv >= _LEAST_SCV, "scv", scv, "at least 1e-6; det(...) is the limit")
    return Lognormal(mean, scv)


def _uniform(low: Fraction, high: Fraction) -> Distribution:
    _require(float(high) > float(low), "high", high, f"above low={float(low):.15g}")
    return Uniform(low, high)


def _batch(rate: Fraction, scv: Fraction) -> Batch:
    _require(scv >= 1, "scv", scv, "at least 1, which is a Poisson stream")
    return Batch(rate, scv)


_FAMILIES: dict[str, tuple[Callable[..., Distribution | Batch], tuple[str, ...], str]] = {
    "exp": (_exponential, ("mean",), "exp(mean=1)"),
    "det": (_deterministic, ("mean",), "det(1)"),
    "erlang": (_erlang, ("k", "mean"), "erlang(k=2, mean=1)"),
    "gamma": (_gamma, ("shape", "mean"), "gamma(shape=0.5, mean=1)"),
    "h2": (_hyperexponential, ("mean", "scv"), "h2(mean=1, scv=4)"),
    "uniform": (_uniform, ("low", "high"), "uniform(0, 2)"),
    "lognormal": (_lognormal, ("mean", "scv"), "lognormal(mean=1, scv=2)"),
    "lomax": (Lomax, ("alpha", "scale"), "lomax(alpha=2.5, scale=1.5)"),
    "batch": (_batch, ("rate", "scv"), "batch(rate=1, scv=4)"),
}
