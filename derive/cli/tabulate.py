"""`lossq eval --input`. Nothing is printed or written until every row has its result."""

import codecs
import sys
import tempfile
from collections.abc import Callable, Mapping
from fractions import Fraction
from itertools import count, islice
from pathlib import Path
from typing import NamedTuple

from derive.cli.printing import note, print_json
from derive.jobs.result_column import Column, Evaluator
from derive.system.atomic_writes import replacing, require_file
from derive.system.errors import InputError, quoted
from derive.system.fields.named_columns import NamedColumns, find_columns
from derive.system.fields.tables import Table, is_total
from derive.system.text_files import open_unpacked

__all__ = ["TableOptions", "tabulate"]

_FEW_ROWS = 2000


class TableOptions(NamedTuple):
    out: Path | None
    column: str | None
    decimal: str | None
    encoding: str | None
    as_json: bool


def tabulate(
    name: str,
    path: Path,
    evaluator: Evaluator,
    in_bulk: Callable[[], Evaluator],
    fixed: Mapping[str, tuple[Fraction, str]],
    layout: TableOptions,
) -> None:
    if layout.out is not None:
        require_file(layout.out)
    if len(fixed) == len(evaluator.parameters):
        raise InputError(f"{name} has no parameter left to read from {path}: drop --input.")
    with open_unpacked(path, layout.encoding) as file:
        table = find_columns(file, evaluator.parameters, fixed, ", or give its value as name=value")
        _require_no_clash(table, path, fixed, layout.out)
        if evaluator.many is None and next(islice(table.rows(), _FEW_ROWS, None), None):
            evaluator = in_bulk()
        stated = layout.decimal and ("," if layout.decimal == "comma" else ".")
        mark, is_certain = (stated, True) if stated else table.decimal_mark()
        column = Column(table, evaluator, fixed, mark, is_certain)
        heading = _heading(table, name, layout.column)
        if layout.out is None:
            _print(column, heading, layout.as_json)
        else:
            with replacing(layout.out) as stream:
                column.write_csv(stream, heading, as_it_came=True)
                file.stream.close()  # it may be the file that is about to be replaced
    if not isinstance(table.source, Table):
        for each in table.source.notes:
            note(each)
    elif table.source.sample.titles:
        note(f"the header is on line {table.header.line}; the rows above it were left out.")
    if column.last is not None and any(map(is_total, column.last.cells)):
        note(
            f"line {column.last.line} looks like a row of totals, but was evaluated like the rest."
        )
    if file.encoding.guessed and layout.out is None:
        note(f"{file.name} is not Unicode, and was read as cp1252; --encoding names another.")
    if layout.out is not None and layout.as_json:
        print_json({"rows": column.rows, "column": heading, "out": str(layout.out)})


def _require_no_clash(
    table: NamedColumns, path: Path, fixed: Mapping[str, object], out: Path | None
) -> None:
    for name in fixed:
        if name in table.columns:
            raise InputError(f"{name} is both given and a column of {table.file.name}: keep one.")
    if out is None or not (out.exists() and path.exists() and out.samefile(path)):
        return
    if not isinstance(table.source, Table) or table.file.is_packed:
        raise InputError(f"--out {out} would turn it into a plain table: write to another file.")
    if table.source.sample.titles:
        raise InputError(
            f"--out {out} would lose the rows above its header on line {table.header.line}: "
            "write to another file."
        )


def _heading(table: NamedColumns, name: str, chosen: str | None) -> str:
    taken = {cell.strip() for cell in table.header.cells}
    if chosen in taken:
        raise InputError(f"--column {quoted(chosen)} is already a heading: choose another.")
    headings = (f"{name}_{number}" if number > 1 else name for number in count(1))
    return chosen or next(each for each in headings if each not in taken)


def _print(column: Column, heading: str, as_json: bool) -> None:
    with tempfile.TemporaryFile() as held:
        if as_json:
            column.write_json(held)
        else:
            column.write_csv(held, heading, as_it_came=False)
        held.seek(0)
        for text in codecs.iterdecode(iter(lambda: held.read(1 << 16), b""), "utf-8"):
            sys.stdout.write(text)
