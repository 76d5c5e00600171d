"""Distributions as people give them: `erlang(k=2, mean=1)`, a rate, SciPy's, or measured times."""

from __future__ import annotations

import numbers
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Literal

from derive.laws.exact_numbers import Number, positive_number
from derive.laws.families import Batch
from derive.laws.law import Distribution
from derive.laws.measured_times import is_array, law_of_array, law_of_file
from derive.laws.named_laws import FAMILIES, named_law
from derive.laws.scipy_laws import ScipyLaw, from_scipy, is_scipy_law
from derive.system.array_types import Floats
from derive.system.errors import InputError, quoted, unknown_name
from derive.system.numerals import exact_text
from derive.system.units import kind_of, require_one_clock, unit_of

__all__ = [
    "Batch",
    "Distribution",
    "DistributionLike",
    "arrival_process",
    "distribution",
    "require_same_clock",
    "two_streams",
]

DistributionLike = Number | Distribution | ScipyLaw | Floats | Sequence[float]

_MAX_LENGTH = 500
_CALL = re.compile(r"\s*([A-Za-z_][\w.]*)\s*(?:\((.*)\))?\s*", re.DOTALL)


def distribution(
    source: DistributionLike, label: str = "distribution", *, bare: Literal["exp", "det", ""] = ""
) -> Distribution:
    """The distribution that `source` describes; `label` starts any error message.

    `source` is text such as `"exp(mean=250ms)"`, a distribution of `scipy.stats`, or an array of
    measured times. A bare number is the rate of the family `bare`, and an error if there is none.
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


def two_streams(
    arrivals: DistributionLike | Batch, supply: DistributionLike, label: str
) -> tuple[Distribution | Batch, Distribution]:
    """The arrivals, and the `service` or the `refill` that `label` names, on one clock."""
    interval = distribution(supply, label, bare="det" if label == "refill" else "")
    jobs = arrival_process(arrivals, "arrivals")
    require_same_clock(**{"arrivals": jobs, label: interval})
    return jobs, interval


def require_same_clock(**inputs: object) -> None:
    """Refuse a model's laws, rates and times if some have a unit and others may mean another."""
    units = {}
    for label, given in inputs.items():
        if hasattr(given, "units") and hasattr(given, "text"):  # a law or a rate, once read
            units[f"{label}={quoted(given.text)}"] = given.units
        elif given is not None and str(given) not in ("0", "0.0"):
            units[f"{label}={quoted(str(given))}"] = frozenset({unit_of(given)})
    require_one_clock(units)


def _read(source: DistributionLike, label: str, bare: str) -> Distribution | Batch:
    if isinstance(source, Distribution):
        return source
    if isinstance(source, str) and re.match(r"\s*[A-Za-z_]", source):
        return _parse(source, label)
    if is_scipy_law(source):
        return from_scipy(source, label)
    if is_array(source):
        return law_of_array(source, label)
    text, kind = str(source).strip(), kind_of(source)
    shown = f"{label}={quoted(text)}"
    if kind == "time":
        raise InputError(
            f"{shown} is a time, which may be fixed or a mean: write det({text}) for that "
            f"constant, or one like exp(mean={text})."
        )
    if bare and isinstance(source, str | numbers.Real):
        rate = positive_number(source, label, "rate")
        return _parse(f"{bare}(rate={text if kind else exact_text(rate)})", label)
    if kind == "rate":
        advice = f"write one like exp(rate={text}), or det(rate={text}) for a constant time"
    elif re.fullmatch(r"[\d.][\d._/eE+-]{0,30}", text):
        advice = (
            f"write det({text}) for that constant, or one like exp(mean={text}) or exp(rate={text})"
        )
    else:
        advice = "write one like exp(mean=1), det(1) or uniform(0, 2)"
    raise InputError(f"{shown} is not a distribution: {advice}.")


def _parse(text: str, label: str) -> Distribution | Batch:
    shown = f"{label}={quoted(text)}"
    call = _CALL.fullmatch(text) if len(text) <= _MAX_LENGTH else None
    if call is None:
        raise InputError(
            f"{shown} is not a distribution: write one like erlang(k=2, mean=1), "
            f"in at most {_MAX_LENGTH} characters."
        )
    try:
        if call[1] == "data":
            return law_of_file(call[2] or "")
        law = _named(call[1], call[2] or "", " ".join(text.split()))
    except InputError as error:
        raise InputError(f"{shown}: {error}") from None
    require_one_clock({shown: law.units})
    return law


@lru_cache(maxsize=128)
def _named(family: str, arguments: str, text: str) -> Distribution | Batch:
    if family not in FAMILIES:
        raise unknown_name("distribution", family, [*FAMILIES, "data"])
    law, units = named_law(family, arguments)
    if isinstance(law, Batch):
        return replace(law, units=units, typed=text)
    law.text, law.units = text, units
    return law
