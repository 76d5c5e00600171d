"""Sections 8.3 and 8.4: the SCVs of the overflows, and of the accepted jobs.

Claims here read the simulated cells as printed. `lossq audit --tables` simulates them again.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from statistics import fmean

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.claim import Correction
from derive.engine.findings import FULL, special
from derive.engine.prove.statements import Equal, Statement, Tends, Testable, Verdict
from derive.models import mm1c, rbm
from derive.papers.berger_whitt_1992 import causes, cited
from derive.papers.berger_whitt_1992.evidence import AtMost, Row
from derive.papers.berger_whitt_1992.printed import NOTATION, PAPER, C, job_scv, rho
from derive.papers.berger_whitt_1992.recompute import true, value
from derive.papers.berger_whitt_1992.tables import Cell, Setting, column, setting
from derive.papers.ledger import Ledger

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
    "Section 8.3 where the error is greatest",
    "The relative error of (29) for M/M/1/C",
    mm1c.overflow_scv,
    rbm.overflow_scv,
    scope=FULL,
    correction=Correction(
        lambda: [
            *_error_at(sp.S.One, C, mm1c.DOMAIN.at(rho, 1)),
            Tends(_RELATIVE_ERROR * (C + 1), 1, Domain(), C, sp.oo),
        ],
        "At $C = 1$ it is $(2C + 3)/(2C² + 4C + 3)$, about $1/(C + 1)$ for large $C$.",
        "That is its value at $ρ = 1$.",
        cause=causes.GREATEST_ERROR,
    ),
)
def greatest_error() -> list[Statement]:
    return _error_at(rho, sp.S.One, mm1c.DOMAIN.at(C, 1))


@claim(
    "Section 8.3 other loads",
    "No load has a larger error than load 1",
    scope=cited.AT_POINTS,
    recorded=_CHECKED,
)
def smaller_elsewhere() -> list[Testable]:
    def rows() -> Iterator[Row]:
        for load, capacity in product(("0.01", "0.5", "0.9", "0.99", "1.1", "4"), (1, 3, 10, 100)):
            at = setting(load, capacity, refill_scv=1)
            direct, exact = (value(at, "overflow_scv", method) for method in ("brownian", "mm1c"))
            yield at.inputs, abs(direct / exact - 1), float(_RELATIVE_ERROR.subs(C, capacity))

    return [AtMost("both formulas", rows)]


@claim("(94)", "For a renewal process the index is the SCV at every $n$", scope=FULL)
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
    "Section 8.3 the confidence intervals",
    "How close the simulated overflow SCVs are",
    scope=special("the cells whose exact value is known"),
    correction=Correction(
        lambda: _misses([cell for cell in _poisson_tokens(1) if cell.setting.load >= 1], 0.05),
        "Every 90% interval has a half-width below 5%.",
        "Some are wider. Where the exact value is known, $I(1)$ of the larger overflow stream is "
        "within 5% of it.",
        recorded=_CHECKED,
        cause=causes.CONFIDENCE,
    ),
    note="The witness is a cell's relative error where the exact value is known, against three "
    "such half-widths, which are five standard errors.",
)
def confidence() -> list[Testable]:
    return _misses(_poisson_tokens(1) + _poisson_tokens(100), 3 * 0.05)


def _simulated(table: int, quantity: str) -> dict[Setting, float]:
    return {cell.setting: float(cell.printed) for cell in column(table, "simulation", quantity)}


def _lag_gaps(table: int, index: str) -> dict[Setting, float]:
    """How far I(100) is from I(1), as a share of I(1)."""
    single, hundred = (_simulated(table, f"{index}_{lag}") for lag in (1, 100))
    return {at: abs(hundred[at] / single[at] - 1) for at in single if at in hundred}


@claim(
    "Section 8.3 the first conclusion",
    "Below load 1, the index of the job overflows moves less with $n$ than that of accepted jobs",
    scope=FULL,
    recorded=_CHECKED,
    note="The second conclusion, that the two SCVs are nearly equal, names no figure to test.",
)
def nearly_renewal() -> list[Testable]:
    def rows() -> Iterator[Row]:
        overflows = _lag_gaps(8, "job_overflow_idi") | _lag_gaps(9, "job_overflow_idi")
        for at, gap in _lag_gaps(10, "idi").items():
            if at.load < 1:
                yield at.inputs, overflows[at], gap

    return [AtMost(_PRINTED, rows)]


def _larger_stream(table: int, scv: int | None = None) -> list[Cell]:
    jobs = column(table, "simulation", "job_overflow_idi_1", scv)
    tokens = column(table, "simulation", "token_overflow_idi_1", scv)
    return [c for c in jobs if c.setting.load < 1] + [c for c in tokens if c.setting.load >= 1]


def _mean_error(cells: Sequence[Cell], method: str) -> float:
    quantity = "token_overflow_scv" if method == "exact_batch" else "overflow_scv"
    return fmean(abs(value(c.setting, quantity, method) / float(c.printed) - 1) for c in cells)


@claim(
    "Section 8.3 the third conclusion",
    "The direct SCV beats the GI/G/1 refinement, and the batch model for $c_λ² = 4$",
    scope=FULL,
    recorded=_CHECKED,
    note="By mean relative error on the larger stream, in Tables 8 and 9.",
)
def direct_scv() -> list[Testable]:
    def rows() -> Iterator[Row]:
        rivals = [(8, None, "brownian_gig1"), (9, None, "brownian_gig1"), (9, 4, "exact_batch")]
        for table, scv, rival in rivals:
            cells = _larger_stream(table, scv)
            direct = _mean_error(cells, "brownian")
            yield {"table": table, "against": rival}, direct, _mean_error(cells, rival)

    return [AtMost(_PRINTED, rows)]


@claim(
    "Section 8.3 on Section 6",
    "Its SCV is better far from load 1 than near it",
    scope=special("the ends of Table 9"),
    recorded=_CHECKED,
    note="At the ends of Table 9, against the rows next to load 1.",
)
def far_from_load_one() -> list[Testable]:
    def rows() -> Iterator[Row]:
        for scv in (1, 4):
            cells = column(9, "section6", scv=scv)
            simulated = {cell.setting: float(cell.printed) for cell in _larger_stream(9, scv)}
            errors = [abs(true(cell) / simulated[cell.setting] - 1) for cell in cells]
            for far, near in product((0, -1), (4, 5)):
                yield cells[far].setting.inputs, errors[far], errors[near]

    return [AtMost(_PRINTED, rows)]


@claim(
    "Section 8.4",
    "The accepted jobs are more like the offered ones above load 1 than below it",
    scope=FULL,
    recorded=_CHECKED,
    note="In Table 10 both indices are nearer $c_λ²$ at every $ρ > 1$ than at any $ρ < 1$, where "
    "$I(100) < I(1)$. Just above load 1, $I(100)$ is as low as 56% of $c_λ²$. The recomputed table "
    "differs in one cell: 0.14 should be 0.082.",
)
def accepted_jobs() -> list[Testable]:
    def rows() -> Iterator[Row]:
        single, hundred = (_simulated(10, f"idi_{lag}") for lag in (1, 100))
        yield from ((at.inputs, hundred[at], single[at]) for at in single if at.load < 1)
        for index, above, below in product((single, hundred), single, single):
            if below.load < 1 < above.load and below.arrivals_scv == above.arrivals_scv:
                scv = float(above.arrivals_scv)
                yield above.inputs, abs(index[above] - scv), abs(index[below] - scv)

    return [AtMost(_PRINTED, rows)]
