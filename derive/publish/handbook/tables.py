"""The papers' tables laid out again, each printed figure beside its recomputed value."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from derive.papers.berger_whitt_1992.recompute import TableCell
from derive.papers.berger_whitt_1992.tables import METHODS, QUANTITIES, TITLES

__all__ = ["PrintedTable", "recomputed_text", "tables"]

#: The columns of a cell's row that say where it is, and their symbols.
_INPUTS = {"r": "$r$", "lam": "$λ$", "C": "$C$", "scv_job": "$c_λ²$", "scv_token": "$c_r²$"}


class PrintedTable(NamedTuple):
    """`fixed` are the inputs that all its rows share, and `inputs` head those that vary."""

    number: int
    title: str
    fixed: list[str]
    inputs: list[str]
    columns: list[tuple[str, str]]
    rows: list[tuple[list[str], list[TableCell | None]]]
    cells: list[TableCell]


def tables(cells: Sequence[TableCell]) -> Iterator[PrintedTable]:
    for number, group in groupby(cells, lambda each: each.cell.table):
        yield _table(number, list(group))


def _table(number: int, cells: list[TableCell]) -> PrintedTable:
    varying = [key for key in _INPUTS if len({each.cell.columns[key] for each in cells}) > 1]
    fixed = [
        f"{symbol[:-1]} = {cells[0].cell.columns[key]}$"
        for key, symbol in _INPUTS.items()
        if key not in varying and cells[0].cell.columns[key]
    ]
    # Where each row has one quantity, it is named beside the row and the columns are the methods.
    pairs = {(each.cell.setting, each.cell.quantity) for each in cells}
    methods = {each.cell.method for each in cells}
    quantities = {quantity for _, quantity in pairs}
    by_row = len(quantities) > 1 and len(pairs) * len(methods) == len(cells)
    grid: dict[tuple[str, ...], dict[tuple[str, str], TableCell]] = {}
    for each in cells:
        quantity = QUANTITIES[each.cell.quantity]
        row, method = tuple(each.cell.columns[key] for key in varying), METHODS[each.cell.method]
        if by_row:
            grid.setdefault((*row, quantity), {})[method, ""] = each
        else:
            grid.setdefault(row, {})[method, quantity] = each
    order = list(METHODS.values())
    found = dict.fromkeys(column for row in grid.values() for column in row)
    columns = sorted(found, key=lambda column: order.index(column[0]))
    rows = [(list(key), [row.get(column) for column in columns]) for key, row in grid.items()]
    inputs = [_INPUTS[key] for key in varying]
    if by_row:
        inputs.append("of")
    return PrintedTable(number, TITLES[number], fixed, inputs, columns, rows, cells)


def recomputed_text(each: TableCell) -> str:
    """In the printed figure's form, with one more digit unless it is simulated."""
    figure, e, power = each.cell.printed.lower().partition("e")
    places = len(figure.partition(".")[2]) + (not each.cell.is_simulated)
    scaled = each.computed / 10.0 ** int(power or 0)
    if 0 < abs(scaled) < 10.0**-places:
        return f"{each.computed:.1e}".replace("e-0", "e-")
    return f"{scaled:.{places}f}{e}{power}"
