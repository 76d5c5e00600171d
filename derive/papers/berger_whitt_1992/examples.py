"""Section 9: the worked numbers."""

import math
from collections.abc import Iterator
from itertools import pairwise

import sympy as sp

from derive.engine.findings import FULL
from derive.engine.prove.statements import Testable, Verdict
from derive.models import rbm
from derive.papers.berger_whitt_1992 import cited
from derive.papers.berger_whitt_1992.design import NEEDED, elasticity
from derive.papers.berger_whitt_1992.evidence import AtMost, Exactly, Rounds, Row
from derive.papers.berger_whitt_1992.printed import (
    NOTATION,
    PAPER,
    C,
    exponent,
    job_scv,
    mu,
    rho,
    theta,
    variance,
)
from derive.papers.ledger import Ledger
from derive.solve.chains.throttles import BankModel

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

_CHECKED = Verdict.CHECKED
_SOLVER = "the token-bank solver"


_TARGET = 10**6


def _estimate(load: str, scv: int) -> int:
    point = {rho: sp.Rational(load), job_scv: scv, exponent: sp.log(_TARGET)}
    return int(sp.ceiling(NEEDED.subs(point)))


def _losses(load: str, scv: int) -> list[float]:
    """By capacity, from 0."""
    return [1.0, *BankModel(load, f"batch(rate=1, scv={scv})").losses(70 * scv)]


def _needed(losses: list[float]) -> int:
    return next(capacity for capacity, loss in enumerate(losses) if loss <= 1 / _TARGET)


def _sizing(scv: int, estimate: int, loss: str, needed: int) -> list[Testable]:
    inputs, losses = {"ρ": 1.1, "c_λ²": scv}, _losses("1.1", scv)
    capacities = [(inputs, _estimate("1.1", scv), estimate), (inputs, _needed(losses), needed)]
    return [
        Exactly(f"(98) and {_SOLVER}", lambda: capacities),
        Rounds(_SOLVER, lambda: [({**inputs, "C": estimate}, losses[estimate], loss)]),
    ]


@claim(
    "Section 9 the Poisson example",
    "For a loss of 1e-6, (98) says 58, which loses 1.76e-6; 62 do",
    scope=FULL,
    recorded=_CHECKED,
)
def poisson_example() -> list[Testable]:
    return _sizing(1, 58, "1.76e-6", 62)


@claim(
    "Section 9 the batch example",
    "With SCV 2 it says 116, which loses 2.2e-6; 125 do",
    scope=FULL,
    recorded=_CHECKED,
)
def batch_example() -> list[Testable]:
    return _sizing(2, 116, "2.2e-6", 125)


@claim(
    "Section 9 after the examples",
    "The estimate gets worse as $ρ$ grows",
    scope=cited.AT_POINTS,
    recorded=_CHECKED,
)
def worse_with_load() -> list[Testable]:
    def rows() -> Iterator[Row]:
        loads = ("1.1", "1.3", "1.5", "2")
        for scv in (1, 2):
            shortfalls = [_needed(_losses(load, scv)) / _estimate(load, scv) for load in loads]
            for load, pair in zip(loads, pairwise(shortfalls), strict=False):
                yield {"ρ": load, "c_λ²": scv}, *pair

    return [AtMost(_SOLVER, rows)]


@claim(
    "Section 9 after (100)",
    "$γ = 13.8$, and $|log(ρ − 1)|$ is at most 0.69 from 1.5 to 3",
    scope=FULL,
    recorded=_CHECKED,
)
def rough_numbers() -> list[Testable]:
    ends = [({"ρ": load}, abs(math.log(load - 1)), "0.69") for load in (1.5, 3)]
    return [Rounds("the logarithm", lambda: [({}, math.log(_TARGET), "13.8"), *ends])]


@claim(
    "Section 9 after (108)",
    "The worked sensitivities",
    rbm.lower_rate,
    scope=FULL,
    recorded=_CHECKED,
    note="An equivalent increase in $r$ is one by the same amount, not the same per cent.",
)
def worked_sensitivities() -> list[Testable]:
    point, rate = {mu: sp.Rational(1, 10), variance: 10, C: 100}, rbm.lower_rate.expression

    def per_cent(symbol: sp.Symbol) -> sp.Expr:
        return 100 * (rate.subs(symbol, symbol * sp.Rational(101, 100)) / rate - 1)

    figures = {
        "θ": (theta, "0.02"),
        "θC": (theta * C, "2.0"),
        "λ′": (rate, "0.0157"),
        "∂λ′/∂σ²": (rate.diff(variance), "0.00362"),
        "e(λ′, σ²)": (elasticity(variance), "2.313"),
        "e(λ′, μ)": (elasticity(mu), "-1.313"),
        "1% more μ": (per_cent(mu), "-1.3"),
        "1% more σ²": (per_cent(variance), "2.3"),
    }
    rows = [({"figure": name}, float(f.subs(point)), text) for name, (f, text) in figures.items()]
    return [Rounds("(25)", lambda: rows)]
