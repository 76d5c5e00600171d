"""Section 8.1: how accurate the approximate means are."""

from collections.abc import Callable, Iterator
from itertools import product
from statistics import fmean

import numpy as np
import sympy as sp

from derive.claim import Correction, Ledger
from derive.domain import Domain, Parameter
from derive.models import mm1c, rbm
from derive.papers.berger_whitt_1992.embedded import EVEN, chains
from derive.papers.berger_whitt_1992.evidence import AtLeast, AtMost, Close, Rounds, Row
from derive.papers.berger_whitt_1992.printed import NOTATION, PAPER, C, rho
from derive.papers.berger_whitt_1992.recompute import exact_bank, true, value
from derive.papers.berger_whitt_1992.tables import METHODS, Cell, column, setting
from derive.prove.statements import Equal, Statement, Tends, Testable, Verdict
from derive.solve.arrays import Floats

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

_CHECKED = Verdict.CHECKED
_RECOMPUTED = "the recomputed tables"
_LIGHT = Domain(Parameter(rho, 0, 1))
_APPROXIMATIONS = ("brownian", "brownian_mm1c", "brownian_gig1", "mm1c")


@claim("(88)", "For M/M/1/∞ the direct mean is too large by exactly 1/2", mm1c.mean, rbm.mean)
def half_too_large() -> list[Statement]:
    direct = (1 + rho) / (2 * (1 - rho))
    return [
        Tends(rbm.mean(rho - 1, rho + 1, C), direct, _LIGHT, C, sp.oo),
        Tends(mm1c.mean.expression + sp.S.Half, direct, _LIGHT, C, sp.oo),
        Equal(direct, rho / (1 - rho) + sp.S.Half, _LIGHT),
    ]


@claim("Section 8.1 after (88), finite capacity", "For M/M/1/C it is within 1/2", recorded=_CHECKED)
def within_a_half() -> list[Testable]:
    def rows() -> Iterator[Row]:
        for load, capacity in product(("0.01", "0.5", "0.9", "0.99", "1.1", "4"), (1, 3, 10, 100)):
            at = setting(load, capacity, refill_scv=1)
            direct, exact = (value(at, "mean_tokens", method) for method in ("brownian", "mm1c"))
            yield at.inputs, abs(direct - exact), 0.5

    return [AtMost("both formulas", rows)]


@claim("Section 8.1 after (88), another variance", "$σ² = r (c_r² + c_λ²)$ removes that error")
def other_variance() -> list[Statement]:
    return [Tends(rbm.mean(rho - 1, 2 * rho, C), rho / (1 - rho), _LIGHT, C, sp.oo)]


def _error(
    table: int, method: str, scv: int | None = None, read: Callable[[Cell], float] = true
) -> float:
    """The mean absolute error of a column."""
    exact = column(table, "exact_e2_queue" if table == 2 else "exact_h2", scv=scv)
    pairs = zip(column(table, method, scv=scv), exact, strict=True)
    return fmean(abs(read(a) - read(b)) for a, b in pairs)


def _averages(
    table: int, figures: str, scv: int | None = None, read: Callable[[Cell], float] = true
) -> Testable:
    methods = _APPROXIMATIONS if table == 2 else ("exact_batch", *_APPROXIMATIONS)
    return Rounds(
        _RECOMPUTED if read is true else "the printed columns",
        lambda: (
            ({"column": METHODS[method]}, _error(table, method, scv, read), figure)
            for method, figure in zip(methods, figures.split(), strict=True)
        ),
    )


@claim(
    "Section 8.1 the last line of Table 2", "The mean absolute errors",
    correction=Correction(
        lambda: [_averages(2, "0.10 0.14 0.09 0.68")], "0.10, 0.13, 0.08 and 0.68.",
        "0.10, 0.14, 0.09 and 0.68.", recorded=_CHECKED,
    ),
    note="The printed column gives 0.12 for the third. The order of merit is as the text says.",
)  # fmt: skip
def averages_of_table_2() -> list[Testable]:
    return [_averages(2, "0.10 0.13 0.08 0.68")]


@claim(
    "Section 8.1 the last line of Table 3", "The mean absolute errors", recorded=_CHECKED,
    note="They follow from the printed cells, the wrong 6.7 included.",
)  # fmt: skip
def averages_of_table_3() -> list[Testable]:
    return [_averages(3, "2.1 2.9 1.2 1.1 10.3", read=lambda cell: float(cell.printed))]


@claim("Section 8.1 the last lines of Table 4", "The mean absolute errors", recorded=_CHECKED)
def averages_of_table_4() -> list[Testable]:
    return [
        _averages(4, "0.00 0.49 0.45 0.23 0.73", 1),
        _averages(4, "0.41 0.73 0.28 0.16 0.46", 4),
    ]


@claim(
    "Section 8.1 on Tables 2 to 4",
    "The GI/G/1 refinement is best; the direct mean beats the other refinement only in Table 2",
    recorded=_CHECKED,
    note="By mean absolute error. The direct mean is also within twice the gap between the two "
    "exact models, which is how its being about as good as either is read.",
)  # fmt: skip
def order_of_merit() -> list[Testable]:
    def rows() -> Iterator[Row]:
        for table, scv in ((2, None), (3, None), (4, 1), (4, 4)):
            direct, first, second = (_error(table, each, scv) for each in _APPROXIMATIONS[:3])
            better, worse = (direct, first) if table == 2 else (first, direct)
            yield {"table": table}, second, better
            yield {"table": table}, better, worse
            if table > 2 and scv != 1:
                yield {"table": table}, direct, 2 * _error(table, "exact_batch", scv)

    return [AtMost(_RECOMPUTED, rows)]


@claim(
    "(89)", "With balanced means and SCV 1 the two exact models are both D/M/1/C", recorded=_CHECKED
)
def common_case() -> list[Testable]:
    poisson = column(4, "exact_h2", scv=1)
    return [
        Close(
            _RECOMPUTED,
            lambda: ((c.setting.inputs, true(c), true(c, "exact_batch")) for c in poisson),
        )
    ]


def _mean(law: Floats) -> float:
    return float(np.dot(law, np.arange(len(law))))


@claim(
    "Section 8.1 before (90)", "The time average exceeds the mean before a token by less than 1",
    recorded=_CHECKED,
)  # fmt: skip
def time_average() -> list[Testable]:
    def rows(bound: int) -> Iterator[Row]:
        return ((c.inputs, _mean(c.time_law) - _mean(c.law), bound) for c in chains([EVEN]))

    method = "the chain of Section 5"
    return [AtLeast(method, lambda: rows(0)), AtMost(method, lambda: rows(1))]


@claim("(90) and (91)", "Each of those two means from the other", recorded=_CHECKED)
def two_means() -> list[Testable]:
    def rows() -> Iterator[Row]:
        for chain in chains(batches=[1]):
            before, at_any_time = _mean(chain.law), _mean(chain.time_law)
            spilled = (chain.capacity + 1) * chain.law[-1]
            yield chain.inputs, at_any_time, chain.load * (before + 1 - spilled)
            yield chain.inputs, before, at_any_time / chain.load - 1 + spilled

    return [Close("the time spent in each state between two tokens", rows)]


def _converted(figures: str, error: str) -> list[Testable]:
    def before_a_token(cell: Cell) -> float:
        at = cell.setting
        spilled = value(at, "token_overflow_rate", cell.method) / at.refill
        return true(cell) / at.load - 1 + ((at.capacity or 0) + 1) * spilled

    def rows() -> Iterator[Row]:
        light = column(4, "brownian_gig1", scv=1)[:5]
        for cell, figure in reversed(list(zip(light, figures.split(), strict=True))):
            yield cell.setting.inputs, before_a_token(cell), figure
        for mean, stated in ((true, "0.36"), (before_a_token, error)):
            gaps = (abs(mean(cell) - true(cell, "exact_h2")) for cell in light)
            yield {"figure": "mean error"}, fmean(gaps), stated

    return [Rounds("(91) and the GI/G/1 refinement", rows)]


@claim(
    "Section 8.1 after (91)", "The refined means of Table 4, moved to just before a token",
    correction=Correction(
        lambda: _converted("0.25 0.45 0.80 1.48 2.75", "0.08"),
        "0.25, 0.45, 0.80, 1.45 and 2.50; the mean error falls from 0.36 to 0.14.",
        "0.25, 0.45, 0.80, 1.48 and 2.75; it falls to 0.08.", recorded=_CHECKED,
    ),
    note="Without the last term of (91), the last two would be 1.45 and 2.60.",
)  # fmt: skip
def converted_means() -> list[Testable]:
    return _converted("0.25 0.45 0.80 1.45 2.50", "0.14")


@claim(
    "Section 8.1 the last paragraph", "Away from both ends, the law is nearly geometric",
    recorded=_CHECKED, note="Read as successive ratios within 1% over the middle half, in Table 3.",
)  # fmt: skip
def nearly_geometric() -> list[Testable]:
    def rows() -> Iterator[Row]:
        for cell, family in product(column(3, "exact_h2")[::7], ("batch", "h2")):
            middle = exact_bank(cell.setting, family).probabilities[25:76]
            ratios = middle[1:] / middle[:-1]
            yield cell.setting.inputs, ratios.max() / ratios.min(), 1.01

    return [AtMost("the token-bank solver", rows)]
