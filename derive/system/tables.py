"""Tables as spreadsheets save them, read a row at a time.

Every reader of tables finds its header from `first_rows`, and its columns with `places_of`.
"""

import csv
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple

from derive.system.cell_numbers import decimal_mark
from derive.system.errors import InputError, quoted
from derive.system.text_files import TextFile

__all__ = [
    "Row",
    "Table",
    "find_table",
    "first_rows",
    "is_total",
    "listed",
    "places_of",
    "records",
    "too_wide",
]

_DELIMITERS = ",;\t|"
_TOTALS = {
    f"{kind}{word}{end}"
    for kind in ("", "grand ", "sub")
    for word in ("total", "totals", "sum", "summe", "gesamt", "totale", "totaal")
    for end in ("", ":")
}
_MOST_LISTED = 12
_MAX_LINE = 1 << 20
_MAX_ROWS_ABOVE = 100


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def is_total(self) -> bool:
        return any(map(is_total, self.cells))


@dataclass(frozen=True)
class Table:
    """`columns` gives the place of each name that was found. `titles` are rows above the header."""

    file: TextFile
    delimiter: str
    header: Row
    columns: dict[str, int]
    titles: int

    def rows(self) -> Iterator[Row]:
        """Every row below the header that is not empty, as wide as the header. One pass at once."""
        width = len(self.header.cells)
        for line, cells in records(self.file, self.delimiter, self.header.line):
            if len(cells) != width:
                if "".join(cells[width:]).strip():
                    raise too_wide(self.file, self.delimiter, Row(line, cells), width)
                cells = cells[:width] + [""] * (width - len(cells))
            yield Row(line, cells)

    def decimal_mark(self) -> tuple[str, bool]:
        """The decimal mark in the named columns, and whether a cell shows it beyond doubt."""
        places = self.columns.values()
        shown = decimal_mark(row.cells[place] for row in self.rows() for place in places)
        return shown or ("," if self.delimiter == ";" else "."), shown is not None


def find_table(
    file: TextFile, names: Sequence[str], optional: Collection[str] = (), way_out: str = ""
) -> Table:
    """The table whose header has a column for each name that is not `optional`."""
    best: tuple[tuple[int, ...], str, Row, int] | None = None
    for delimiter in _DELIMITERS:
        for above, row in enumerate(first_rows(file, delimiter, _MAX_ROWS_ABOVE)):
            found = sum(map(bool, places_of(row.cells, names).values()))
            # The most names, and then the earliest row. With none, the widest row is quoted back.
            score = (found, -above, len(row.cells)) if found else (0, len(row.cells), -above)
            if best is None or score > best[0]:
                best = score, delimiter, row, above
    if best is None:
        list(islice(records(file, ","), 1))
        raise InputError(f"{file.name} is empty: it needs a header row with {', '.join(names)}.")
    _, delimiter, header, titles = best
    places = places_of(header.cells, names)
    for name, found_at in places.items():
        if len(found_at) > 1:
            raise InputError(
                f"{file.name}, line {header.line}: columns {found_at[0] + 1} and "
                f"{found_at[1] + 1} are both headed {name}: rename one."
            )
        if not found_at and name not in optional:
            headings = [cell.strip() for cell in header.cells]
            close = get_close_matches(name, [each[:100] for each in headings], n=1)
            shown = listed(map(quoted, headings))
            raise InputError(
                f"{file.name} has no column headed {name}: line {header.line} has {shown}. "
                f"Rename {quoted(close[0]) if close else 'a column'}{way_out}."
            )
    columns = {name: found_at[0] for name, found_at in places.items() if found_at}
    if len(header.cells) == 1:  # nothing shows the delimiter, so a comma is a decimal mark
        below = islice(records(file, ";", header.line, strict=False), _MAX_ROWS_ABOVE)
        delimiter = ";" if any("," in cells[0] for _, cells in below) else ","
    return Table(file, delimiter, header, columns, titles)


def _key(heading: str) -> str:
    """`Max Rate`, `max_rate` and `MAX-RATE (1/s)` are one heading, as are `ρ` and `rho`."""
    text = re.sub(r"(?<=.)[(\[][^()\[\]]*[)\]]$", "", unicodedata.normalize("NFKC", heading[:200]))
    names = (unicodedata.name(letter, "") for letter in text)
    spelled = (
        name.split()[-1].replace("LAMDA", "LAMBDA") if name.startswith("GREEK") else letter
        for name, letter in zip(names, text, strict=True)
    )
    return "".join(filter(str.isalnum, "".join(spelled))).casefold()


def places_of(
    cells: Sequence[str], names: Sequence[str], key: Callable[[str], str] = _key
) -> dict[str, list[int]]:
    """The columns that each name heads: exactly, since `N` and `n` may differ, or else by `key`."""
    headings = [cell.strip() for cell in cells]
    keys = [None if heading in names else key(heading) for heading in headings]
    return {
        name: [place for place, heading in enumerate(headings) if heading == name]
        or [place for place, each in enumerate(keys) if each and each == key(name)]
        for name in names
    }


def first_rows(file: TextFile, delimiter: str, count: int) -> list[Row]:
    """As many as can be read. The delimiter may be wrong, so a fault is left for the full pass."""
    rows = []
    with suppress(InputError):
        for line, cells in islice(records(file, delimiter, strict=False), count):
            rows.append(Row(line, cells))
    return rows


def is_total(cell: str) -> bool:
    """Is it the label of a spreadsheet's row of sums?"""
    return cell.strip().lower() in _TOTALS


def too_wide(file: TextFile, delimiter: str, row: Row, width: int) -> InputError:
    return InputError(
        f"{file.name}, line {row.line}: it has {len(row.cells)} cells, but the header has "
        f"{width}. Put quotes around a cell that holds {delimiter!r}."
    )


def listed(columns: Iterable[str]) -> str:
    """The first few, for a message."""
    first = list(islice(columns, _MOST_LISTED + 1))
    if len(first) > _MOST_LISTED:
        first[-1] = "..."
    return ", ".join(first)


def _lines(file: TextFile, delimiter: str) -> Iterator[str]:
    padded = re.compile(rf'(?<=[^"{delimiter} ])" +(?={re.escape(delimiter)}|\r|$)')
    file.rewind()
    read = file.stream.readline
    while line := read(_MAX_LINE):
        if len(line) == _MAX_LINE:
            raise InputError(
                f"{file.name} has a line of over {_MAX_LINE} characters: is it a table?"
            )
        # Spaces after a closing quote are only padding.
        yield padded.sub('"', line) if '" ' in line else line


def records(
    file: TextFile, delimiter: str, after: int = 0, *, strict: bool = True
) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not empty, with the line on which each starts."""
    lines = _lines(file, delimiter)
    skipped = sum(1 for _ in islice(lines, max(after - 1, 0)))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = skipped + 1
    try:
        for cells in reader:
            if line > after and "".join(cells).strip(" \t\u00a0\ufeff\x1a"):
                yield line, cells
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{file.name}, line {line}: its quotes do not match, or a cell is too long ({error})."
        ) from None
