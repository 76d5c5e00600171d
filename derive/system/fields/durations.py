"""Fields that hold lengths of time: bare numbers in one unit, or text such as `250ms`."""

import re
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from derive.system.array_types import Floats
from derive.system.cell_numbers import decimal_mark, read_cell
from derive.system.errors import InputError, quoted
from derive.system.fields.cell_blocks import ONE, CellBlock, Times, cleaned, read_numbers
from derive.system.fields.header import Sought
from derive.system.fields.headings import UNITS, unit_named, unit_word, words
from derive.system.fields.source import Field, FieldSource, listed
from derive.system.fields.syntax import read_fields
from derive.system.fields.timestamps import are_instants, cell_kind
from derive.system.text_files import open_unpacked
from derive.system.units import BARE, read_quantity

__all__ = ["DURATION", "Durations", "holds_spans", "mark_of", "read_durations", "read_spans"]

DURATION = {
    *words("gap gaps interarrival inter interval delta diff duration latency response service"),
    *words("wait waiting taken took upstream processing connect rtt between idle"),
}
"""The words by which a heading says that its field holds lengths of time."""

_PART = r"(\d+(?:[.,]\d+)?) ?([^\W\d_]++) ?"
_WITH_UNITS = re.compile(f"(?:{_PART})+")
_ON_A_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_LARGEST = 1 << 62


class Durations(NamedTuple):
    seconds: Floats
    field: str
    unit: str
    """The unit of `units.SECONDS` that the file names, or `BARE`."""
    notes: tuple[str, ...]


def read_spans(cells: list[str], mark: str, unit: str) -> Times:
    """In that unit, to which a cell that states its own is converted."""
    spans = read_numbers(CellBlock(cells), mark)
    for row in np.flatnonzero(spans.bad).tolist():
        seconds = _stated_seconds(cells[row][:100], mark)
        if seconds is not None and seconds / UNITS[unit] < _LARGEST:
            spans.whole[row], spans.fraction[row] = divmod(int(seconds / UNITS[unit] * ONE), ONE)
            spans.bad[row] = False
    return spans


@lru_cache(maxsize=1 << 14)
def _stated_seconds(cell: str, mark: str) -> Fraction | None:
    text = cleaned(cell)
    if clock := _ON_A_CLOCK.fullmatch(text):
        text = "{}h{}m{}s".format(*clock.groups())
    if _WITH_UNITS.fullmatch(text):
        with suppress(InputError):
            return sum(
                (
                    read_cell("", number, mark) * read_quantity("", f"1 {unit}", "time").value
                    for number, unit in re.findall(_PART, text)
                ),
                Fraction(0),
            )
    return None


def holds_spans(field: Field) -> bool:
    cells = [cell for cell in field.sample if cell not in ("", "-")]
    numbers = [cell for cell in cells if cell_kind(cell) == "number"]
    stated = [c for c in cells if any(_stated_seconds(c[:100], m) is not None for m in ".,")]
    return 2 * (len(numbers) + len(stated)) > len(cells) and not are_instants(numbers)


def mark_of(source: FieldSource, fields: Sequence[Field], stated: str | None) -> str:
    """The decimal mark that these fields show. `1,000` alone is refused, not guessed at."""
    cells = [re.sub(r"\D+$", "", cleaned(cell[:100])) for field in fields for cell in field.sample]
    numbers = [cell for cell in cells if cell_kind(cell) == "number"]
    mark = stated or decimal_mark(numbers)
    if mark is None:
        for cell in numbers:
            if "." in cell or "," in cell:
                read_cell(fields[0].title, cell, source.usual_mark, is_certain=False)
    return mark or source.usual_mark


def read_durations(path: Path, column: str | None = None) -> Durations:
    """The times in one field of a table or a log. Bare numbers are seconds, unless it names a unit.

    `column` may be left out if only one field could hold them.
    """
    names = [column] if column and not column.isdigit() else []
    sought = Sought(names, DURATION | {"time", "times"}, has_columns=column is not None)
    with open_unpacked(path) as file:
        source = read_fields(file, sought)
        if source is None:
            raise InputError(f"{file.name} is empty: it needs a column of measured times.")
        field = _only_spans(source) if column is None else source.find(column, "column")
        unit, mark = unit_named(field.name) or "s", mark_of(source, [field], None)
        parts = []
        for block in source.blocks([field]):
            spans = read_spans(block.columns[0], mark, unit)
            for row in np.flatnonzero(spans.bad | (spans.whole < 0))[:1].tolist():
                raise InputError(
                    f"{file.name}, line {block.lines[row]}: {quoted(block.columns[0][row])} is not "
                    "a time of 0 or more, such as 0.25 or 250ms. Correct it, or delete the row."
                )
            parts.append((spans.whole + spans.fraction / ONE) * UNITS[unit].numerator)
    if not parts:
        raise InputError(f"{file.name} has no rows below its header.")
    notes = list(source.notes)
    if unit != "s":
        notes.append(f"{quoted(field.title)} is read in {unit_word(unit)}, and turned to seconds.")
    has_unit = unit_named(field.name) or cell_kind(field.sample[0]) != "number"
    seconds = np.concatenate(parts) / UNITS[unit].denominator
    named = unit.replace("days", "day") if has_unit else BARE
    return Durations(seconds, field.title, named, tuple(notes))


def _only_spans(source: FieldSource) -> Field:
    found = source.fields if len(source.fields) == 1 else list(filter(holds_spans, source.fields))
    if len(found) != 1:
        raise InputError(
            f"{source.file.name} has {len(found) or 'no'} columns that could hold the times: say "
            f"which with column=NAME, from {listed(found or source.fields)}."
        )
    return found[0]
