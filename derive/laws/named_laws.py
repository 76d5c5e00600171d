"""The families that may be named in text, the parameters of each, and how they are read."""

import math
import re
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import mpmath

from derive.laws.exact_numbers import exact_number, positive_number, zero_or_positive
from derive.laws.families import (
    Batch,
    Discrete,
    ExponentialMixture,
    Gamma,
    Lognormal,
    Lomax,
    Pareto,
    Uniform,
    Weibull,
    exponential,
)
from derive.laws.law import Distribution, exact_fraction, precise
from derive.system.errors import InputError, quoted, unknown_name
from derive.system.units import BARE, Kind, kind_of, unit_of

__all__ = ["FAMILIES", "named_law"]

_LEAST_SCV = Fraction(1, 10**6)
_RECIPROCALS = {"mean": "rate", "rate": "mean"}
_KINDS: dict[str, Kind] = {
    "rate": "rate",
    **dict.fromkeys(("mean", "median", "scale", "minimum", "low", "high"), "time"),
}


class _Form(NamedTuple):
    """One way to write a family. Either of `mean` and `rate` may stand for the other."""

    build: Callable[..., Distribution | Batch]
    names: tuple[str, ...]
    example: str

    @property
    def known(self) -> list[str]:
        return [*self.names, *(_RECIPROCALS[name] for name in self.names if name in _RECIPROCALS)]


def named_law(family: str, arguments: str) -> tuple[Distribution | Batch, frozenset[str]]:
    """The law of `family(arguments)`, and the units that its times and rates were typed in."""
    forms = FAMILIES[family]
    advice = f"Write it like {' or '.join(form.example for form in forms)}."
    items = [item.rpartition("=") for item in arguments.split(",")] if arguments.strip() else []
    form = _fitting(forms, [key.strip() for key, equals, _ in items if equals], advice)
    if len(items) > len(form.names):
        raise InputError(f"too many parameters. {advice}")
    values: dict[str, Fraction] = {}
    units = set()
    for position, (key, equals, typed) in zip(form.names, items, strict=False):
        text = typed.strip()
        name = key.strip() if equals else _meant(position, text)
        value = _value(name, text)
        if name in _KINDS and value:
            units.add(unit_of(text))
        if name not in form.names:
            name, value = _RECIPROCALS[name], 1 / value
        if name in values:
            raise InputError(f"{name} is given twice. {advice}")
        values[name] = value
    if missing := [name for name in form.names if name not in values]:
        raise InputError(f"{missing[0]} is missing. {advice}")
    return form.build(*(values[name] for name in form.names)), frozenset(units or {BARE})


def _fitting(forms: tuple[_Form, ...], keys: list[str], advice: str) -> _Form:
    known = list(dict.fromkeys(name for form in forms for name in form.known))
    for key in keys:
        if key not in known:
            raise unknown_name("parameter", key, known, advice)
    for form in forms:
        if set(keys) <= set(form.known):
            return form
    raise InputError(f"{' and '.join(keys)} do not go together. {advice}")


def _meant(position: str, text: str) -> str:
    """A unit shows whether a number without a name is the mean or the rate."""
    if position not in _RECIPROCALS or kind_of(text) != _KINDS[_RECIPROCALS[position]]:
        return position
    if re.search(r"/ *[\d.]", text):
        raise InputError(
            f"{quoted(text)} could be a rate or a fraction of a time: write rate={text}, or the "
            "mean as a decimal."
        )
    return _RECIPROCALS[position]


def _value(name: str, text: str) -> Fraction:
    if name == "mu":
        return exact_number(text, name)
    read = zero_or_positive if name == "low" else positive_number
    return read(text, name, _KINDS.get(name))


def _require(holds: bool, name: str, value: Fraction, rule: str) -> None:
    if not holds:
        shown = f"{float(value):.15g}" if abs(value) < 10**300 else "a huge number"
        raise InputError(f"{name}={shown} must be {rule}.")


def _exponential(mean: Fraction) -> Distribution:
    return exponential(1 / mean)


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


def _lognormal_by_median(median: Fraction, sigma: Fraction) -> Distribution:
    _require(Fraction(1, 1000) <= sigma <= 8, "sigma", sigma, "from 0.001 to 8")
    with mpmath.workdps(40):
        variance = precise(sigma**2)
        mean, scv = median * exact_fraction(mpmath.exp(variance / 2)), mpmath.expm1(variance)
        return Lognormal(mean, exact_fraction(scv))


def _lognormal_by_logarithm(mu: Fraction, sigma: Fraction) -> Distribution:
    _require(abs(mu) <= 69, "mu", mu, "from -69 to 69, since it is the mean of the logarithm")
    with mpmath.workdps(40):
        return _lognormal_by_median(exact_fraction(mpmath.exp(precise(mu))), sigma)


def _weibull(shape: Fraction, mean: Fraction) -> Distribution:
    _require(Fraction(1, 20) <= shape <= 1000, "shape", shape, "from 0.05 to 1000")
    return _exponential(mean) if shape == 1 else Weibull(shape, mean)


def _weibull_by_scale(shape: Fraction, scale: Fraction) -> Distribution:
    return _weibull(shape, scale * Weibull.unit_moment(max(shape, Fraction(1, 20)), 1))


def _pareto_by_mean(alpha: Fraction, mean: Fraction) -> Distribution:
    _require(alpha > 1, "alpha", alpha, "above 1 for the mean to be finite")
    return Pareto(alpha, mean * (alpha - 1) / alpha)


def _uniform(low: Fraction, high: Fraction) -> Distribution:
    _require(float(high) > float(low), "high", high, f"above low={float(low):.15g}")
    return Uniform(low, high)


def _batch(rate: Fraction, scv: Fraction) -> Batch:
    _require(scv >= 1, "scv", scv, "at least 1, which is a Poisson stream")
    return Batch(rate, scv)


FAMILIES: dict[str, tuple[_Form, ...]] = {
    "exp": (_Form(_exponential, ("mean",), "exp(mean=1)"),),
    "det": (_Form(_deterministic, ("mean",), "det(1)"),),
    "erlang": (_Form(_erlang, ("k", "mean"), "erlang(k=2, mean=1)"),),
    "gamma": (_Form(_gamma, ("shape", "mean"), "gamma(shape=0.5, mean=1)"),),
    "h2": (_Form(_hyperexponential, ("mean", "scv"), "h2(mean=1, scv=4)"),),
    "uniform": (_Form(_uniform, ("low", "high"), "uniform(0, 2)"),),
    "lognormal": (
        _Form(_lognormal, ("mean", "scv"), "lognormal(mean=1, scv=2)"),
        _Form(_lognormal_by_logarithm, ("mu", "sigma"), "lognormal(mu=0, sigma=1)"),
        _Form(_lognormal_by_median, ("median", "sigma"), "lognormal(median=1, sigma=1)"),
    ),
    "weibull": (
        _Form(_weibull, ("shape", "mean"), "weibull(shape=1.5, mean=1)"),
        _Form(_weibull_by_scale, ("shape", "scale"), "weibull(shape=1.5, scale=1)"),
    ),
    "lomax": (_Form(Lomax, ("alpha", "scale"), "lomax(alpha=2.5, scale=1.5)"),),
    "pareto": (
        _Form(Pareto, ("alpha", "minimum"), "pareto(alpha=2.5, minimum=1)"),
        _Form(_pareto_by_mean, ("alpha", "mean"), "pareto(alpha=2.5, mean=1)"),
    ),
    "batch": (_Form(_batch, ("rate", "scv"), "batch(rate=1, scv=4)"),),
}
