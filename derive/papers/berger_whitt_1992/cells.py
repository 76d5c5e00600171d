"""A claim for each table that is computed, and what the text says of Table 1 and of the models."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

from derive.engine.claim import Correction
from derive.engine.findings import FULL
from derive.engine.prove.statements import Testable, Verdict
from derive.papers.berger_whitt_1992 import causes
from derive.papers.berger_whitt_1992.evidence import AtLeast, AtMost, Close, Rounds, Row
from derive.papers.berger_whitt_1992.printed import NOTATION, PAPER
from derive.papers.berger_whitt_1992.recompute import true, value
from derive.papers.berger_whitt_1992.tables import METHODS, TITLES, Cell, cells, column, setting
from derive.papers.ledger import Ledger

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

_CHECKED = Verdict.CHECKED
_SOLVERS = "the exact solvers"
_SECTIONS = {"7": [1], "8.1": [2, 3, 4], "8.2": [5, 6, 7], "8.3": [8, 9]}


def _figures(chosen: Sequence[Cell], corrected: bool) -> list[Testable]:
    def rows() -> Iterator[Row]:
        for cell in chosen:
            figure = cell.corrected if corrected else cell.printed
            yield {**cell.setting.inputs, "column": METHODS[cell.method]}, true(cell), figure

    return [Rounds("the formulas and the exact solvers", rows)]


def _listed(wrong: Sequence[Cell], corrected: bool) -> str:
    def where(cell: Cell) -> str:
        inputs, rows = cell.setting.inputs, column(cell.table, cell.method)
        varied = [name for name in inputs if len({c.setting.inputs[name] for c in rows}) > 1]
        row = ", ".join(f"${name} = {float(inputs[name]):g}$" for name in varied)
        return f" ({METHODS[cell.method]}, {row})"

    figures = (cell.corrected if corrected else cell.printed + where(cell) for cell in wrong)
    return "; ".join(figures) + "."


def _enter(section: str, table: int) -> None:
    computed = [cell for cell in cells() if cell.table == table and not cell.is_simulated]
    wrong = [cell for cell in computed if cell.corrected]
    correction = Correction(
        partial(_figures, wrong, True),
        _listed(wrong, False),
        _listed(wrong, True),
        recorded=_CHECKED,
        cause=causes.TABLE_6 if table == 6 else causes.TABLE_CELLS,
    )
    register = claim(
        f"Section {section} Table {table}",
        f"{TITLES[table]}: {len(computed)} computed cells",
        scope=FULL,
        recorded=_CHECKED,
        correction=correction if wrong else None,
    )
    register(partial(_figures, computed, False))


for _section, _tables in _SECTIONS.items():
    for _table in _tables:
        _enter(_section, _table)


def _headline(figures: tuple[str, str], per_job: bool) -> list[Testable]:
    last = [column(6, method)[-1] for method in ("exact_batch", "exact_h2")]
    scale = last[0].setting.arrivals if per_job else 1
    rows = [(c.setting.inputs, true(c) / scale, f) for c, f in zip(last, figures, strict=True)]
    return [Rounds(_SOLVERS, lambda: rows[::-1])]


@claim(
    "Section 1 the example from Table 6",
    "Two streams with the same two moments, blocked at very different rates",
    scope=FULL,
    correction=Correction(
        lambda: [
            *_headline(("0.11e-4", "0.15e-16"), per_job=False),
            *_headline(("0.22e-4", "0.31e-16"), per_job=True),
        ],
        "The blocking probabilities are 0.11e-4 and 0.72e-15.",
        "The overflow rates are 0.11e-4 and 0.15e-16; with $λ = 1/2$, the probabilities are "
        "0.22e-4 and 0.31e-16.",
        recorded=_CHECKED,
        cause=causes.TABLE_6,
    ),
)
def headline() -> list[Testable]:
    return _headline(("0.11e-4", "0.72e-15"), per_job=True)


@claim(
    "Section 7 on Table 1, the fluid",
    "The fluid throughput is furthest off at load 1",
    scope=FULL,
    recorded=_CHECKED,
)
def worst_fluid() -> list[Testable]:
    def error(cell: Cell) -> float:
        return true(cell) / (1 - true(cell) - true(cell, "fluid"))

    def rows() -> Iterator[Row]:
        for cell in column(1, "token_bank") + column(1, "leaky_bucket"):
            balanced = replace(cell, setting=replace(cell.setting, arrivals=Fraction(1)))
            yield cell.setting.inputs, error(cell), error(balanced)

    return [AtMost(_SOLVERS, rows)]


@claim(
    "Section 7 on Table 1, the two throttles",
    "At $C = 5$ they are 10% to 50% apart; the bucket of 11 lies between the banks of 11 and 10",
    scope=FULL,
    recorded=_CHECKED,
    note="The per cents are of the bank's excess blocking, to the nearest ten.",
)
def two_throttles() -> list[Testable]:
    def gap(load: str) -> float:
        at = setting(load, 5)
        bank, bucket = (value(at, "excess", method) for method in ("token_bank", "leaky_bucket"))
        return 100 * (bucket / bank - 1)

    def ends() -> Iterator[Row]:
        gaps = [gap(f"{tenths / 10}") for tenths in range(7, 15)]
        yield {"end": "least"}, round(min(gaps), -1), 10
        yield {"end": "most"}, round(max(gaps), -1), 50

    def bounds(capacity: int) -> Iterator[Row]:
        for cell in column(1, "leaky_bucket"):
            if cell.setting.capacity == 11:
                bank = value(replace(cell.setting, capacity=capacity), cell.quantity, "token_bank")
                yield cell.setting.inputs, true(cell), bank

    return [
        Close(_SOLVERS, ends),
        AtLeast(_SOLVERS, partial(bounds, 11)),
        AtMost(_SOLVERS, partial(bounds, 10)),
    ]


def _same_cases(tables: Sequence[int], capacities: Sequence[int]) -> list[Testable]:
    def rows() -> Iterator[Row]:
        for table, stated in zip(tables, capacities, strict=True):
            yield {"table": table}, _capacity(table), stated

    return [Close("the tables' captions", rows)]


def _capacity(table: int) -> int:
    return column(table, "brownian")[0].setting.capacity or 0


@claim(
    "Section 8.2 the model of Table 5",
    "Its capacity",
    scope=FULL,
    correction=Correction(
        lambda: _same_cases([5], [11]),
        "E2/E2/1/1 and M/M/1/1.",
        "E2/E2/1/11 and M/M/1/11.",
        recorded=_CHECKED,
        cause=causes.GARBLED_SYMBOLS,
    ),
)
def model_of_table_5() -> list[Testable]:
    return _same_cases([5], [1])


@claim(
    "Section 8.3 the cases of Tables 8 and 9",
    "The earlier tables whose cases they share",
    scope=FULL,
    correction=Correction(
        lambda: _same_cases([8, 9], [_capacity(3), _capacity(4)]),
        "Tables 2 and 3.",
        "Tables 3 and 4.",
        recorded=_CHECKED,
        cause=causes.EARLIER_TABLES,
    ),
    note="The witness is the capacity. The end of Section 8.1 seems to mean these two as well.",
)
def cases_of_tables_8_and_9() -> list[Testable]:
    return _same_cases([8, 9], [_capacity(2), _capacity(3)])
