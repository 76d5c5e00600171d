"""Sections 8.2 and 10: how accurate the approximate overflow rates are."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from statistics import fmean

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.claim import Correction
from derive.engine.findings import FULL, special
from derive.engine.prove.statements import Equal, Less, Statement, Tends, Testable, Verdict
from derive.models import rbm
from derive.papers.berger_whitt_1992 import causes
from derive.papers.berger_whitt_1992.evidence import AtLeast, AtMost, Exactly, Rounds, Row
from derive.papers.berger_whitt_1992.printed import (
    NOTATION,
    PAPER,
    C,
    job_rate,
    mu,
    rho,
    theta,
    variance,
)
from derive.papers.berger_whitt_1992.recompute import true, value
from derive.papers.berger_whitt_1992.tables import Cell, Setting, column, setting
from derive.papers.ledger import Ledger

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

_CHECKED = Verdict.CHECKED
_FORMULAS, _RECOMPUTED = "both formulas", "the recomputed tables"
_SPILLED = "token_overflow_rate"


@claim(
    "Section 8.2 the exponent",
    "Below load 1, $θC$ is $−C$ over the mean of an unlimited bank",
    scope=FULL,
)
def exponent_from_the_mean() -> list[Statement]:
    falling = Domain(Parameter(mu, upper=0), Parameter(variance, 0))
    return [Tends(-1 / rbm.mean.expression, theta, falling, C, sp.oo)]


_EXAMPLES = (
    ("0.999", 1000, "0.0005806", "0.0005815"),
    ("0.99", 100, "0.00568", "0.00577"),
    ("0.9", 100, "0.24e-5", "0.27e-5"),
    ("0.5", 10, "0.24e-3", "0.64e-3"),
    ("0.5", 100, "0.20e-30", "0.56e-29"),
)


def _poisson(load: str, capacity: int) -> Setting:
    return setting(load, capacity, refill_scv=1)


@claim(
    "Section 8.2 five examples",
    "The exact and the direct rate of M/M/1/C",
    scope=FULL,
    recorded=_CHECKED,
)
def examples() -> list[Testable]:
    def rows() -> Iterator[Row]:
        for load, capacity, *figures in _EXAMPLES:
            at = _poisson(load, capacity)
            for method, figure in zip(("mm1c", "brownian"), figures, strict=True):
                yield at.inputs, value(at, _SPILLED, method), figure

    return [Rounds(_FORMULAS, rows)]


@claim(
    "Section 8.2 the trend",
    "The error shrinks in heavy traffic, and grows with $|(1 − ρ) C|$",
    scope=special("the five examples"),
    recorded=_CHECKED,
    note="It is so at a fixed load or capacity, but not from the fourth example to the third.",
)
def trend() -> list[Testable]:
    def rows() -> Iterator[Row]:
        cases = [_poisson(load, capacity) for load, capacity, *_ in _EXAMPLES]
        errors = [value(at, _SPILLED, "brownian") / value(at, _SPILLED, "mm1c") for at in cases]
        for at, (error, larger) in zip(cases, pairwise(errors), strict=False):
            yield at.inputs, error, larger

    return [AtMost(_FORMULAS, rows)]


def _other_variance(rate: str, digits: int) -> list[Testable]:
    def found() -> float:
        return float(rbm.upper_rate(-sp.S.Half, 1, 100))

    at = _poisson("0.5", 100)
    lost = round(math.log10(value(at, _SPILLED, "mm1c") / found()))
    return [
        Rounds("(26)", lambda: [(at.inputs, found(), rate)]),
        Exactly(_FORMULAS, lambda: [(at.inputs, lost, digits)]),
    ]


@claim(
    "Section 8.2 another variance",
    "The token overflow rate with $σ² = r (c_r² + c_λ²)$",
    scope=FULL,
    correction=Correction(
        lambda: _other_variance("0.2e-43", 13),
        "0.2e-45, too small by a factor of $10^{15}$.",
        "0.2e-43, too small by a factor of $10^{13}$.",
        recorded=_CHECKED,
        cause=causes.OTHER_VARIANCE,
    ),
)
def other_variance() -> list[Testable]:
    return _other_variance("0.2e-45", 15)


_EXACT, _ERROR = sp.symbols("exact error", positive=True)


def _relative_errors(rate: Callable[[sp.Expr], sp.Expr]) -> list[sp.Expr]:
    """Of a rate that follows from one too large by `_ERROR`, and from one too small by it."""
    exact = rate(_EXACT)
    return [abs(rate(_EXACT + error) - exact) / exact for error in (_ERROR, -_ERROR)]


@claim("(92)", "The larger overflow rate has the smaller relative error", scope=FULL)
def larger_rate() -> list[Statement]:
    domain = Domain(Parameter(rho, 0, 1), Parameter(_EXACT, 0), Parameter(_ERROR, 0))
    middle = _ERROR / (1 - rho + _EXACT)
    errors = _relative_errors(lambda tokens: 1 - rho + tokens)
    return [
        *(Equal(each, middle, domain) for each in errors),
        Less(middle, _ERROR / _EXACT, domain),
    ]


@claim("(93)", "The throughput has a smaller one still, if less than half is lost", scope=FULL)
def throughput() -> list[Statement]:
    domain = Domain(Parameter(_EXACT, 0), Parameter(job_rate, 2 * _EXACT), Parameter(_ERROR, 0))
    errors = _relative_errors(lambda lost: job_rate - lost)
    return [Less(each, _ERROR / _EXACT, domain) for each in errors]


def _factor(cell: Cell, method: str) -> float:
    """By which a method misses this cell's value, either way."""
    ratio = true(cell, method) / true(cell)
    return max(ratio, 1 / ratio)


@claim(
    "Section 8.2 on Table 5",
    "The direct rate beats both refinements, and its own record on M/M/1",
    scope=FULL,
    recorded=_CHECKED,
)
def on_table_5() -> list[Testable]:
    def rows() -> Iterator[Row]:
        exact = column(5, "exact_e2_queue")
        poisson = [
            replace(cell, method="mm1c", setting=_poisson(cell.columns["r"], 11)) for cell in exact
        ]
        direct = fmean(_factor(cell, "brownian") for cell in exact)
        others = {"brownian_mm1c": exact, "brownian_gig1": exact, "brownian": poisson}
        for method, rivals in others.items():
            yield {"against": method}, direct, fmean(_factor(cell, method) for cell in rivals)

    return [AtMost(_RECOMPUTED, rows)]


@claim(
    "Section 8.2 on Tables 6 and 7",
    "The exact models part, and the direct rate strays, as the load leaves 1; the GI/G/1 "
    "refinement is the worst Brownian column of Table 6 for $ρ ≤ 0.8$, and the best of Table 7",
    scope=FULL,
    recorded=_CHECKED,
    note="By the factor between two rates. The direct rate also beats M/M/1/C throughout Table 6.",
)
def on_tables_6_and_7() -> list[Testable]:
    large, small = column(6, "exact_h2"), column(7, "exact_h2")

    def at_most() -> Iterator[Row]:
        for method in ("exact_batch", "brownian"):
            near = max(_factor(cell, method) for cell in large[4:-4])  # 0.8 < ρ < 1/0.8
            for outwards in (large[3::-1], large[-4:]):
                factors = [near, *(_factor(cell, method) for cell in outwards)]
                for cell, pair in zip(outwards, pairwise(factors), strict=True):
                    yield cell.setting.inputs, *pair
        for cell in large:
            yield cell.setting.inputs, _factor(cell, "brownian"), _factor(cell, "mm1c")
        for method in ("brownian", "brownian_mm1c"):
            for cell in large[:4]:
                yield cell.setting.inputs, _factor(cell, method), _factor(cell, "brownian_gig1")
            best, other = (fmean(_factor(c, m) for c in small) for m in ("brownian_gig1", method))
            yield {"against": method}, best, other

    return [AtMost(_RECOMPUTED, at_most)]


@claim(
    "Section 10 the accuracy",
    "For D/M/1 at a low load the direct mean is over 5% off, and worse than any direct value for "
    "E2/E2/1/11",
    scope=special("load 1/2"),
    recorded=_CHECKED,
    note="At load 1/2, against Tables 2 and 5.",
)
def five_per_cent() -> list[Testable]:
    def rows() -> Iterator[Row]:
        at = setting("0.5", 100)
        exact = at.load * (value(at, "mean_tokens", "exact_batch") + 1)  # (90)
        factor = value(at, "mean_tokens", "brownian") / exact
        yield at.inputs, factor, 1.05
        for cell in column(2, "exact_e2_queue") + column(5, "exact_e2_queue"):
            yield cell.setting.inputs, factor, _factor(cell, "brownian")

    return [AtLeast(_RECOMPUTED, rows)]
