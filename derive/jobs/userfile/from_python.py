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
from derive.system.errors import InputError, quoted, unknown_name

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
        short = name.removeprefix(f"{self.path}.")
        if short not in self._short_names():
            raise unknown_name("formula", name, self._short_names())
        return self.formulas[f"{self.path}.{short}"]

    __getitem__ = formula

    def __getattr__(self, name: str) -> Formula:
        if not vars(self):  # while it is unpickled
            raise AttributeError(name)
        try:
            return self.formula(name)
        except InputError as error:
            raise AttributeError(str(error)) from None

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._short_names()]

    def __repr__(self) -> str:
        return f"<model {self.path}: {', '.join(self._short_names())}>"

    def _short_names(self) -> list[str]:
        return [name.partition(".")[2] for name in self.formulas]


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
    **unknown: Written,
) -> OwnModel:
    """A model of your own, as in a `[model]` entry. Its formulas are attributes, such as `.mean`.

    The kind `birth-death` takes `births` and `deaths` in the state `n`. A `diffusion` takes `drift`
    and `variance` in `x`. A `workload` takes `rule`, `arrivals`, `speed` and `service`.
    An `unknown` key is refused as it is in a file.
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
    given = {key: value for key, value in keys.items() if value is not None} | unknown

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
    if not isinstance(parameters, Mapping):
        raise InputError(f'{label}: give each parameter an interval, as in {{"x": "(0, inf)"}}.')
    for name, interval in parameters.items():
        if not isinstance(interval, str):
            raise InputError(f'{label}: the interval of {name} must be text, such as "(0, inf)".')
    return parse_domain({str(name): interval for name, interval in parameters.items()}, label)
