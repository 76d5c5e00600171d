"""The true value of a table's cell, by the method that its column names."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from math import sqrt
from typing import Literal

import sympy as sp

from derive.engine.algebra.calls import callee
from derive.engine.algebra.high_precision import evaluate
from derive.engine.formula import Formula
from derive.models import brownian, fluid, gig1_refined, mm1c_refined, poisson
from derive.papers.berger_whitt_1992.evidence import last_digit, rounds_to
from derive.papers.berger_whitt_1992.tables import Cell, Setting
from derive.simulate import counters
from derive.solve.chains.throttles import TokenBank, leaky_bucket, token_bank
from derive.solve.queues.choice import queue

__all__ = ["DEVIATIONS", "FORMULAS", "TableCell", "exact_bank", "recompute", "true", "value"]

_MODELS = {
    "brownian": brownian.MODEL,
    "brownian_mm1c": mm1c_refined.MODEL,
    "brownian_gig1": gig1_refined.MODEL,
    "mm1c": poisson.MODEL,
    "section6": fluid.MODEL,
}
FORMULAS = tuple(formula for model in _MODELS.values() for formula in model.formulas)

#: A simulated cell differs if it is this many standard errors out. Chance alone would put one of
#: the 181 there about once in a hundred papers.
DEVIATIONS = 4
_PAPERS_RUN = 500_000
_TIMES_LONGER = 8
_LAG = 100
_HALF_WIDTH = 2.04  # of the simulator's interval from 32 batches, in standard errors


@dataclass(frozen=True)
class TableCell:
    """A printed cell beside its recomputed value. They agree if within `tolerance`.

    Table 1 holds probabilities, and Tables 5 to 7 hold rates. The exact means of Tables 3 and 4 are
    taken just before a token arrives; those of Table 2 are time averages.
    """

    cell: Cell
    computed: float
    tolerance: float

    @property
    def verdict(self) -> Literal["agrees", "differs"]:
        return "agrees" if self._allows(self.cell.printed) else "differs"

    @property
    def stands(self) -> bool:
        """Does it differ exactly if it is recorded to, and then match the recorded figure?"""
        if not self.cell.corrected:
            return self.verdict == "agrees"
        figure = self.cell.corrected
        matches = (
            self._allows(figure) if self.cell.is_simulated else rounds_to(self.computed, figure)
        )
        return self.verdict == "differs" and matches

    def _allows(self, figure: str) -> bool:
        return abs(self.computed - float(figure)) <= self.tolerance * (1 + 1e-9)


def recompute(cells: Sequence[Cell]) -> list[TableCell]:
    return [_simulated(cell) if cell.is_simulated else _solved(cell) for cell in cells]


def _solved(cell: Cell) -> TableCell:
    return TableCell(cell, true(cell), last_digit(cell.printed))


def true(cell: Cell, method: str = "") -> float:
    """A cell's value, or that of another method in its place."""
    return value(cell.setting, cell.quantity, method or cell.method)


@cache
def value(setting: Setting, quantity: str, method: str) -> float:
    if method in _MODELS:
        formulas = {each.name.partition(".")[2]: each for each in _MODELS[method].formulas}
        return _formula(formulas[quantity], setting)
    if method == "exact_e2_queue":
        return _erlang_queue(setting)[quantity]
    if method in ("exact_batch", "exact_h2"):
        return float(getattr(exact_bank(setting, method.removeprefix("exact_")), quantity))
    lost = _formula(fluid.job_overflow_rate, setting) / setting.arrivals
    if method == "fluid":
        return lost
    assert setting.capacity is not None
    solver = token_bank if method == "token_bank" else leaky_bucket
    return solver(setting.refill, setting.arrivals, setting.capacity).loss_probability - lost


def _formula(formula: Formula, setting: Setting) -> float:
    point = {each: sp.Rational(getattr(setting, each.name)) for each in formula.domain.symbols}
    with_limits = callee(formula.name, formula.domain, formula.expression)
    return float(evaluate(with_limits(*point), point, 53))


def _jobs(setting: Setting, family: str) -> str:
    return f"{family}(rate={setting.arrivals}, scv={setting.arrivals_scv})"


@cache
def exact_bank(setting: Setting, family: str) -> TokenBank:
    """With evenly spaced tokens, and jobs of the family `batch` or `h2`."""
    assert setting.capacity is not None
    return token_bank(setting.refill, _jobs(setting, family), setting.capacity)


@cache
def _erlang_queue(setting: Setting) -> dict[str, float]:
    """Its customers are the tokens, and a job overflows as its server idles."""
    assert setting.capacity is not None
    gaps = (f"erlang(k=2, rate={rate})" for rate in (setting.refill, setting.arrivals))
    solved = queue(next(gaps), next(gaps), setting.capacity)
    return {
        "mean_tokens": solved.mean_in_system,
        "token_overflow_rate": solved.blocking_probability * setting.refill,
        "job_overflow_rate": solved.empty_probability * setting.arrivals,
    }


@cache
def _long_run(setting: Setting) -> counters.TokenBank:
    assert setting.capacity is not None
    return counters.token_bank(
        refill=setting.refill,
        arrivals=_jobs(setting, "h2"),
        capacity=setting.capacity,
        lag=_LAG,
        count=_TIMES_LONGER * _PAPERS_RUN,
        seed=0,
    )


def _simulated(cell: Cell) -> TableCell:
    """The error of the paper's run is that of this one, scaled up for its shorter length."""
    name, _, lag = cell.quantity.partition("_idi_")
    stream = getattr(_long_run(cell.setting), name)
    interval = stream.scv if lag == "1" else stream.dispersion
    error = interval.half_width / _HALF_WIDTH * sqrt(_TIMES_LONGER + 1)
    return TableCell(cell, interval.estimate, DEVIATIONS * error + last_digit(cell.printed))
