"""Formulas and claims given in Python, as SymPy expressions or as text."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.formula import Formula
from derive.engine.language.intervals import parse_domain
from derive.engine.prove.statements import Judgement
from derive.jobs.userfile.claims import CLAIM_SECONDS, OwnClaim, own_claim
from derive.jobs.userfile.expressions import Written
from derive.jobs.userfile.formulas import own_formula
from derive.jobs.userfile.loading import FormulaFile, read_limited
from derive.jobs.userfile.models import ModelEntry
from derive.system.errors import InputError, quoted

__all__ = ["decide", "define", "model"]

Intervals = Mapping[str, str] | Mapping[sp.Symbol, str]


def define(
    name: str,
    expression: Written,
    parameters: Intervals,
    *,
    description: str = "",
    assume: Sequence[str] = (),
    where: Mapping[str, str] | None = None,
) -> Formula:
    """A formula of your own. `parameters` gives intervals such as `"(0, inf)"`, in order."""
    label = f"formula {quoted(name)}"

    def read() -> Formula:
        domain, conditions = _domain(parameters, label), _conditions(assume)
        return own_formula(
            name, expression, domain, description, label, {}, assume=conditions, where=where
        )

    return read_limited(label, read)


class OwnModel(FormulaFile):
    """A file of one model. Its `pool.mean` is also `.mean` and `.formula("mean")`."""

    def formula(self, name: str) -> Formula:
        return super().formula(name if "." in name else f"{self.path}.{name}")

    __getitem__ = formula

    def __getattr__(self, name: str) -> Formula:
        fields = vars(self)  # empty while it is unpickled
        if (full := f"{fields.get('path')}.{name}") not in fields.get("formulas", ()):
            raise AttributeError(f"this model has no formula {name!r}: see its `formulas`.")
        return self.formulas[full]


def model(
    name: str,
    kind: str,
    parameters: Intervals | None = None,
    *,
    capacity: Written | None = None,
    births: Written | None = None,
    deaths: Written | None = None,
    drift: Written | None = None,
    variance: Written | None = None,
    rule: str | None = None,
    arrivals: Written | None = None,
    speed: Written | None = None,
    service: str | None = None,
    means: Mapping[str, Written] | None = None,
    description: str = "",
    assume: Sequence[str] = (),
    where: Mapping[str, str] | None = None,
) -> OwnModel:
    """A model of your own, as in a `[model]` entry. Its formulas are attributes, such as `.mean`.

    The kind `birth-death` takes `births` and `deaths` in the state `n`. A `diffusion` takes `drift`
    and `variance` in `x`. A `workload` takes `rule`, `arrivals`, `speed` and `service`.
    """
    label = f"model {quoted(name)}"
    keys = {
        "kind": kind,
        "description": description,
        "capacity": capacity,
        "births": births,
        "deaths": deaths,
        "drift": drift,
        "variance": variance,
        "rule": rule,
        "arrivals": arrivals,
        "speed": speed,
        "service": service,
    }
    given = {key: value for key, value in keys.items() if value is not None}

    def read() -> dict[str, Formula]:
        domain, conditions = _domain(parameters or {}, label), _conditions(assume)
        return ModelEntry(
            name, label, given, domain, means or {}, conditions, where or {}
        ).formulas()

    return OwnModel(Path(name), description, read_limited(label, read), {})


def decide(
    left: Written,
    right: Written,
    parameters: Intervals | None = None,
    *,
    relation: str = "=",
    limit: str | None = None,
    assume: Sequence[str] = (),
    where: Mapping[str, str] | None = None,
    time_limit: float = CLAIM_SECONDS,
) -> Judgement:
    """The `verdict` on a claim, with its `reason` and, if it is refuted, a `witness`."""
    label = "the claim"

    def read() -> OwnClaim:
        return own_claim(
            "claim",
            (left, right),
            _domain(parameters or {}, label),
            relation=relation,
            limit=limit,
            description="",
            label=label,
            formulas={},
            assume=_conditions(assume),
            where=where,
        )

    return read_limited(label, read).judge(time_limit).printed


def _conditions(assume: Sequence[str]) -> Sequence[str]:
    return [assume] if isinstance(assume, str) else assume


def _domain(parameters: Intervals, label: str) -> Domain:
    for name, interval in parameters.items():
        if not isinstance(interval, str):
            raise InputError(f'{label}: the interval of {name} must be text, such as "(0, inf)".')
    return parse_domain({str(name): interval for name, interval in parameters.items()}, label)
