"""Section 8.1: how accurate the approximate means are."""

from collections.abc import Callable, Iterator
from itertools import product
from statistics import fmean

import numpy as np
import sympy as sp

from derive.derivation.equations import solve_linear
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.claim import Correction
from derive.engine.findings import FULL, given, special
from derive.engine.prove.piecewise_linear import LinearLess
from derive.engine.prove.statements import Equal, Less, Statement, Tends, Testable, Verdict
from derive.models import mm1c, rbm
from derive.papers.berger_whitt_1992 import causes
from derive.papers.berger_whitt_1992.evidence import AtMost, Rounds, Row
from derive.papers.berger_whitt_1992.printed import NOTATION, PAPER, C, rho
from derive.papers.berger_whitt_1992.recompute import exact_bank, true, value
from derive.papers.berger_whitt_1992.tables import METHODS, Cell, column
from derive.papers.ledger import Ledger
from derive.papers.pathwise import K, between, capped, from_zero, positive

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

_CHECKED = Verdict.CHECKED
_RECOMPUTED = "the recomputed tables"
_LIGHT = Domain(Parameter(rho, 0, 1))
_APPROXIMATIONS = ("brownian", "brownian_mm1c", "brownian_gig1", "mm1c")


@claim(
    "(88)",
    "For M/M/1/∞ the direct mean is too large by exactly 1/2",
    mm1c.mean,
    rbm.mean,
    scope=FULL,
)
def half_too_large() -> list[Statement]:
    direct = (1 + rho) / (2 * (1 - rho))
    return [
        Tends(rbm.mean(rho - 1, rho + 1, C), direct, _LIGHT, C, sp.oo),
        Tends(mm1c.mean.expression + sp.S.Half, direct, _LIGHT, C, sp.oo),
        Equal(direct, rho / (1 - rho) + sp.S.Half, _LIGHT),
    ]


@claim(
    "Section 8.1 after (88), finite capacity",
    "For M/M/1/C it is within 1/2",
    mm1c.mean,
    rbm.mean,
    scope=FULL,
    note="Both means are written with that of an exponential law cut at a width. The error is odd "
    "under $ρ → 1/ρ$, and 0 at load 1.",
)
def within_a_half() -> list[Statement]:
    decay, width = sp.symbols("decay width", positive=True)
    laws = Domain(Parameter(decay, 0), Parameter(width, 0))
    light = mm1c.DOMAIN.below(rho, 1)
    direct, exact = 2 * (1 - rho) / (1 + rho), -sp.log(rho)

    def cut(rate: sp.Expr, at: sp.Expr) -> sp.Expr:
        return at / (sp.exp(rate * at) - 1)

    def mean(rate: sp.Expr, at: sp.Expr) -> sp.Expr:
        return 1 / rate - cut(rate, at)

    error = rbm.mean(rho - 1, rho + 1, C) - mm1c.mean.expression
    return [
        Equal(error, -error.subs(rho, 1 / rho), mm1c.DOMAIN),
        Equal(rbm.mean(0, 2, C), mm1c.mean(1, C), mm1c.DOMAIN),
        Less(direct, exact, _LIGHT),
        # Below 1/2, since the cut takes less from the faster and wider law.
        Equal(error, sp.S.Half - cut(direct, C) + cut(exact, C + 1), light),
        *(Less(cut(decay, width).diff(by), 0, laws) for by in (decay, width)),
        # Above -1/2, since one more unit of width adds less than 1/2 to a mean.
        Equal(error, mean(direct, C) - mean(exact, C + 1) + mean(exact, 1), light),
        Less(0, mean(decay, width), laws),
        Less(mean(decay, width).diff(decay), 0, laws),
        Less(mean(decay, width).diff(width), sp.S.Half, laws),
    ]


@claim(
    "Section 8.1 after (88), another variance",
    "$σ² = r (c_r² + c_λ²)$ removes that error",
    scope=FULL,
)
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
    "Section 8.1 the last line of Table 2",
    "The mean absolute errors",
    scope=FULL,
    correction=Correction(
        lambda: [_averages(2, "0.10 0.13 0.09 0.68")],
        "0.08 for the GI/G/1 refinement.",
        "0.09.",
        recorded=_CHECKED,
        cause=causes.MEAN_ERROR,
    ),
    note="Its printed column gives 0.12. The other three follow from their printed columns, and "
    "the order of merit is as the text says.",
)
def averages_of_table_2() -> list[Testable]:
    return [_averages(2, "0.10 0.13 0.08 0.68")]


@claim(
    "Section 8.1 the last line of Table 3",
    "The mean absolute errors",
    scope=FULL,
    recorded=_CHECKED,
    note="They follow from the printed cells, the wrong 6.7 included.",
)
def averages_of_table_3() -> list[Testable]:
    return [_averages(3, "2.1 2.9 1.2 1.1 10.3", read=lambda cell: float(cell.printed))]


@claim(
    "Section 8.1 the last lines of Table 4",
    "The mean absolute errors",
    scope=FULL,
    recorded=_CHECKED,
)
def averages_of_table_4() -> list[Testable]:
    return [
        _averages(4, "0.00 0.49 0.45 0.23 0.73", 1),
        _averages(4, "0.41 0.73 0.28 0.16 0.46", 4),
    ]


@claim(
    "Section 8.1 on Tables 2 to 4",
    "The GI/G/1 refinement is best; the direct mean beats the other refinement only in Table 2",
    scope=FULL,
    recorded=_CHECKED,
    note="By mean absolute error.",
)
def order_of_merit() -> list[Testable]:
    def rows() -> Iterator[Row]:
        for table, scv in ((2, None), (3, None), (4, 1), (4, 4)):
            direct, first, second = (_error(table, each, scv) for each in _APPROXIMATIONS[:3])
            better, worse = (direct, first) if table == 2 else (first, direct)
            yield {"table": table}, second, better
            yield {"table": table}, better, worse

    return [AtMost(_RECOMPUTED, rows)]


@claim(
    "(89)",
    "With balanced means, SCV 1 is the exponential law, so both models are D/M/1/C",
    scope=FULL,
)
def common_case() -> list[Statement]:
    p, first, second = sp.symbols("p m_1 m_2", positive=True)
    balanced = [p * first - (1 - p) * second, p * first + (1 - p) * second - 1]
    means = solve_linear(balanced, [first, second])
    scv = (2 * p * first**2 + 2 * (1 - p) * second**2 - 1).xreplace(means)
    weights = Domain(Parameter(p, 0, 1))
    return [
        *(Less(1, scv, side(p, sp.S.Half)) for side in (weights.below, weights.above)),
        *(Equal(each.subs(p, sp.S.Half), 1, Domain()) for each in (scv, *means.values())),
    ]


@claim(
    "Section 8.1 before (90)",
    "The time average exceeds the mean before a token by less than 1",
    scope=given("averaging the two bounds over the stationary chain"),
    note="For even tokens and any jobs. Between two tokens the content is at least what the "
    "second finds, and at most one more than the first found. One job makes each bound strict.",
)
def time_average() -> list[Statement]:
    found, so_far, in_all = sp.symbols("found so_far in_all", real=True)
    domain = Domain(
        Parameter(K, 1, lower_closed=True),
        between(found, 0, K),
        *from_zero(in_all),
        between(so_far, 0, in_all),
    )
    now, last = (positive(capped(found + 1) - jobs) for jobs in (so_far, in_all))
    return [
        LinearLess(last, now, domain),
        LinearLess(now, found + 1, domain),
        LinearLess(last.subs(in_all, 1), now.subs(so_far, 0), domain, strict=True),
        LinearLess(now.subs(so_far, 1), found + 1, domain, strict=True),
    ]


@claim("(90) and (91)", "Each of those two means from the other", scope=given("(68)"))
def two_means() -> list[Statement]:
    # The sums of π(k) and of k π(k) over k < C.
    mass, moment, full = sp.symbols("mass moment full", positive=True)
    sums = Domain(Parameter(mass, 0, 1), Parameter(moment, 0), *mm1c.DOMAIN)
    full = solve_linear([mass + full - 1], [full])[full]
    before, at_any_time = moment + C * full, rho * (moment + mass)
    return [
        Equal(at_any_time, rho * (before + 1 - (C + 1) * full), sums),
        Equal(before, at_any_time / rho - 1 + (C + 1) * full, sums),
    ]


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
    "Section 8.1 after (91)",
    "The refined means of Table 4, moved to just before a token",
    scope=FULL,
    correction=Correction(
        lambda: _converted("0.25 0.45 0.80 1.48 2.75", "0.08"),
        "0.25, 0.45, 0.80, 1.45 and 2.50; the mean error falls from 0.36 to 0.14.",
        "0.25, 0.45, 0.80, 1.48 and 2.75; it falls to 0.08.",
        recorded=_CHECKED,
        cause=causes.CONVERTED_MEANS,
    ),
    note="Without the last term of (91), the last two would be 1.45 and 2.60.",
)
def converted_means() -> list[Testable]:
    return _converted("0.25 0.45 0.80 1.45 2.50", "0.14")


@claim(
    "Section 8.1 the last paragraph",
    "The ratio of successive probabilities changes most at an end of the bank",
    scope=special("three loads of Table 3"),
    recorded=_CHECKED,
    note="For the first, the middle and the last load of Table 3.",
)
def nearly_geometric() -> list[Testable]:
    def rows() -> Iterator[Row]:
        for cell, family in product(column(3, "exact_h2")[::7], ("batch", "h2")):
            changes = abs(np.diff(np.log(exact_bank(cell.setting, family).probabilities), 2))
            yield cell.setting.inputs, changes[1:-1].max(), max(changes[0], changes[-1])

    return [AtMost("the token-bank solver", rows)]
