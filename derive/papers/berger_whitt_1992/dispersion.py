"""Sections 8.3 and 8.4: the SCVs of the overflows, and of the accepted jobs.

Claims here read the simulated cells as printed. `lossq audit --tables` simulates them again.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from statistics import fmean, median

import sympy as sp

from derive.claim import Correction, Ledger
from derive.domain import Domain, Parameter
from derive.models import mm1c, rbm
from derive.papers.berger_whitt_1992.evidence import AtLeast, AtMost, Row
from derive.papers.berger_whitt_1992.printed import NOTATION, PAPER, C, job_scv, rho
from derive.papers.berger_whitt_1992.recompute import true, value
from derive.papers.berger_whitt_1992.tables import Cell, Setting, column, setting
from derive.prove.statements import Equal, Statement, Tends, Testable, Verdict

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

_CHECKED = Verdict.CHECKED
_PRINTED = "the printed simulations"
_RELATIVE_ERROR = (2 * C + 3) / (2 * C**2 + 4 * C + 3)


def _error_at(load: sp.Expr, capacity: sp.Expr, domain: Domain) -> list[Statement]:
    direct = rbm.overflow_scv(load - 1, load + 1, capacity)
    error = 1 - direct / mm1c.overflow_scv(load, capacity)
    return [Equal(error, _RELATIVE_ERROR.subs(C, capacity), domain)]


@claim(
    "Section 8.3 where the error is greatest", "The relative error of (29) for M/M/1/C",
    mm1c.overflow_scv, rbm.overflow_scv,
    correction=Correction(
        lambda: [
            *_error_at(sp.S.One, C, mm1c.DOMAIN.at(rho, 1)),
            Tends(_RELATIVE_ERROR * (C + 1), 1, Domain(), C, sp.oo),
        ],
        "At $C = 1$ it is $(2C + 3)/(2C² + 4C + 3)$, about $1/(C + 1)$ for large $C$.",
        "That is its value at $ρ = 1$.", slip=True,
    ),
)  # fmt: skip
def greatest_error() -> list[Statement]:
    return _error_at(rho, sp.S.One, mm1c.DOMAIN.at(C, 1))


@claim("Section 8.3 other loads", "No load has a larger error than load 1", recorded=_CHECKED)
def smaller_elsewhere() -> list[Testable]:
    def rows() -> Iterator[Row]:
        for load, capacity in product(("0.01", "0.5", "0.9", "0.99", "1.1", "4"), (1, 3, 10, 100)):
            at = setting(load, capacity, refill_scv=1)
            direct, exact = (value(at, "overflow_scv", method) for method in ("brownian", "mm1c"))
            yield at.inputs, abs(direct / exact - 1), float(_RELATIVE_ERROR.subs(C, capacity))

    return [AtMost("both formulas", rows)]


@claim("(94)", "For a renewal process the index is the SCV at every $n$")
def constant_index() -> list[Statement]:
    s, n, mean = sp.symbols("s n mean", positive=True)
    total = (1 - mean * s + (1 + job_scv) * (mean * s) ** 2 / 2) ** n
    first, second = (total.diff(s, order).subs(s, 0) for order in (1, 2))
    domain = Domain(Parameter(n, 1, lower_closed=True), Parameter(mean, 0), Parameter(job_scv, 0))
    return [Equal(n * (second - first**2) / first**2, job_scv, domain)]


def _misses(cells: Sequence[Cell], bound: float) -> list[Testable]:
    """For Poisson jobs the token overflows are a renewal process, whose SCV is known exactly."""

    def rows() -> Iterator[Row]:
        for cell in cells:
            exact = value(cell.setting, "token_overflow_scv", "exact_batch")
            yield cell.setting.inputs, abs(exact / float(cell.printed) - 1), bound

    return [AtMost("the token-bank solver", rows)]


def _poisson_tokens(lag: int) -> list[Cell]:
    return column(9, "simulation", f"token_overflow_idi_{lag}", 1)


@claim(
    "Section 8.3 the confidence intervals", "How close the simulated overflow SCVs are",
    correction=Correction(
        lambda: _misses([cell for cell in _poisson_tokens(1) if cell.setting.load >= 1], 0.05),
        "Every 90% interval has a half-width below 5%.",
        "That holds for $I(1)$ of the larger overflow stream. Rare overflows and $I(100)$ are far "
        "less certain.", recorded=_CHECKED,
    ),
    note="The witness is a cell's relative error where the exact value is known, against three "
    "such half-widths, which are five standard errors.",
)  # fmt: skip
def confidence() -> list[Testable]:
    return _misses(_poisson_tokens(1) + _poisson_tokens(100), 3 * 0.05)


def _simulated(table: int, quantity: str) -> dict[Setting, float]:
    return {cell.setting: float(cell.printed) for cell in column(table, "simulation", quantity)}


def _typical_gap(table: int, first: str, second: str) -> float:
    a, b = _simulated(table, first), _simulated(table, second)
    return median(abs(a[at] / b[at] - 1) for at in a if at in b)


@claim(
    "Section 8.3 the first two conclusions",
    "The overflows are nearly renewal processes, with nearly equal SCVs",
    recorded=_CHECKED, note="Read as median gaps below 10% in each of Tables 8 and 9.",
)  # fmt: skip
def nearly_renewal() -> list[Testable]:
    pairs = [
        (f"{stream}_idi_1", f"{stream}_idi_100") for stream in ("job_overflow", "token_overflow")
    ]
    pairs.append(("job_overflow_idi_1", "token_overflow_idi_1"))
    rows = [({"table": t}, _typical_gap(t, *pair), 0.1) for t, pair in product((8, 9), pairs)]
    return [AtMost(_PRINTED, lambda: rows)]


def _larger_stream(table: int, scv: int) -> list[Cell]:
    jobs = column(table, "simulation", "job_overflow_idi_1", scv)
    tokens = column(table, "simulation", "token_overflow_idi_1", scv)
    return [c for c in jobs if c.setting.load < 1] + [c for c in tokens if c.setting.load >= 1]


def _mean_error(cells: Sequence[Cell], method: str) -> float:
    quantity = "token_overflow_scv" if method == "exact_batch" else "overflow_scv"
    return fmean(abs(value(c.setting, quantity, method) / float(c.printed) - 1) for c in cells)


@claim(
    "Section 8.3 the third conclusion",
    "The direct SCV does well, and better than the batch model or the GI/G/1 refinement",
    recorded=_CHECKED,
    note="Read as a mean error below 10% on the larger stream, but for $c_λ² = 4$, where it is "
    "only compared with the batch model. The M/M/1/C refinement is within 11% of it.",
)  # fmt: skip
def direct_scv() -> list[Testable]:
    def rows() -> Iterator[Row]:
        for table, scv in ((8, 10), (9, 1), (9, 4)):
            cells, inputs = _larger_stream(table, scv), {"table": table, "c_λ²": scv}
            direct = _mean_error(cells, "brownian")
            yield inputs, direct, _mean_error(cells, "exact_batch" if scv == 4 else "brownian_gig1")
            if scv != 4:
                yield inputs, direct, 0.1
        for cell in column(8, "brownian") + column(9, "brownian"):
            yield cell.setting.inputs, abs(true(cell, "brownian_mm1c") / true(cell) - 1), 0.11

    return [AtMost(_PRINTED, rows)]


@claim(
    "Section 8.3 on Section 6", "Its SCV is accurate far from load 1, and poor near it",
    recorded=_CHECKED, note="Read as within 5% for Poisson jobs at the ends of Table 9, and 50% "
    "too large next to load 1.",
)  # fmt: skip
def far_from_load_one() -> list[Testable]:
    def rows(chosen: Sequence[int], bound: float) -> Iterator[Row]:
        cells, larger = column(9, "section6", scv=1), _larger_stream(9, 1)
        simulated = {cell.setting: float(cell.printed) for cell in larger}
        for cell in (cells[index] for index in chosen):
            yield cell.setting.inputs, abs(true(cell) / simulated[cell.setting] - 1), bound

    return [
        AtMost(_PRINTED, lambda: rows((0, 1, -2, -1), 0.05)),
        AtLeast(_PRINTED, lambda: rows((4, 5), 0.5)),
    ]


@claim(
    "Section 8.4", "The accepted jobs are like the offered ones above load 1, and smoother below",
    recorded=_CHECKED,
    note="Read as both indices within 12% of $c_λ²$ from $ρ = 1/0.7$ up, and $I(100)$ below 80% of "
    "$I(1)$ for $ρ < 1$. Just above load 1, $I(100)$ is as low as 56% of $c_λ²$. The recomputed "
    "Table 10 differs in one cell: 0.14 should be 0.082.",
)  # fmt: skip
def accepted_jobs() -> list[Testable]:
    def rows() -> Iterator[Row]:
        single, hundred = (_simulated(10, f"idi_{lag}") for lag in (1, 100))
        for at in single:
            if at.load < 1:
                yield at.inputs, hundred[at] / single[at], 0.8
            elif at.load > 1.4:
                for index in (single[at], hundred[at]):
                    yield at.inputs, abs(index / at.arrivals_scv - 1), 0.12

    return [AtMost(_PRINTED, rows)]
