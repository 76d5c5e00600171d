"""The first rows of a file, split into cells: which is the header, and where the data start."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import NamedTuple

from derive.system.fields.headings import places_of, unit_named, words
from derive.system.fields.source import Row
from derive.system.fields.timestamps import CellKind, are_instants, cell_kind, is_instant

__all__ = ["Sample", "Sought", "is_remark", "typed_columns"]

_MOST_COLUMNS = 500
_MOST_ROWS_ABOVE = 100
_MOST_DATED_TITLES = 3
_NUMBERED = re.compile(r"#\d{1,8}(?:[\s,;|]|$)")
_NO_VALUE = re.compile(r"(?i:nan|nat|n/?a|null|none|-?inf(inity)?)|#[A-Z/0]+[!?]|#N/[AV]")


class Sought(NamedTuple):
    """What the caller knows of the file."""

    names: Sequence[str] = ()
    """Fields that it should have."""
    hints: Collection[str] = ()
    """Words that a heading is likely to hold."""
    mark: str | None = None
    """The decimal mark."""
    has_columns: bool = False
    """Whether a comma that could be a decimal mark is known to part two columns."""


def is_remark(cell: str) -> bool:
    """A spreadsheet's `#N/A` is none, and neither is a number such as `#12`."""
    is_marked = cell.startswith(("#", "```"))
    return is_marked and not _NO_VALUE.fullmatch(cell) and not _NUMBERED.match(cell)


def _filled_width(cells: Sequence[str]) -> int:
    return max((place + 1 for place, cell in enumerate(cells) if cell.strip()), default=0)


def typed_columns(columns: Sequence[Sequence[str]]) -> dict[int, CellKind]:
    """Those whose cells are mostly numbers or times, from the first such cell on."""
    found: dict[int, CellKind] = {}
    totals = {}
    for place, cells in enumerate(columns[:_MOST_COLUMNS]):
        kinds = [cell_kind(cell) for cell in cells]
        counts = Counter(filter(None, kinds))
        if counts and 2 * counts.total() >= len(kinds) - list(map(bool, kinds)).index(True):
            commonest = counts.most_common(1)[0][0]
            found[place] = "stamp" if commonest == "date" and counts["stamp"] else commonest
            totals[place] = counts.total()
    most = max(totals.values(), default=0)
    return {place: kind for place, kind in found.items() if 4 * totals[place] >= most}


class Sample:
    """With `is_ragged`, as between spaces, a header must be exactly as wide as the data."""

    def __init__(self, rows: list[Row], sought: Sought, *, is_ragged: bool = False) -> None:
        self.rows, self._sought, self._is_ragged = rows, sought, is_ragged
        widest = min(max((len(row.cells) for row in rows), default=0), _MOST_COLUMNS)
        plain = [row for row in rows if not row.cells[0].startswith("# ")]
        columns = [_column(plain, place) for place in range(widest)]
        self.columns = typed_columns(columns)
        self.instants = [place for place in self.columns if are_instants(columns[place])]
        self._data = [index for index, row in enumerate(rows) if self._is_data(row.cells)]
        self._header = self._find_header()

    @cached_property
    def start(self) -> int:
        """The first row of data. A row of units may stand between it and the header."""
        if self._header is None:
            return self._data[0] if self._data else 0
        return self._header + (2 if self.units else 1)

    @property
    def data(self) -> list[Row]:
        return [
            row
            for row in self.rows[self.start :]
            if not is_remark(row.cells[0]) or self._is_data(["", *row.cells[1:]])
        ]

    @cached_property
    def width(self) -> int:
        widths = Counter(_filled_width(row.cells) for row in self.data)
        return widths.most_common(1)[0][0] if widths else 0

    @cached_property
    def header(self) -> Row | None:
        """None also if it is too narrow to name the data, unless it holds a name that is sought."""
        if self._header is None:
            return None
        row = self.rows[self._header]
        if self._is_ragged:
            return row if len(row.cells) == self.width or not self.width else None
        return row if len(row.cells) >= self.width or self._names_in(self._header) else None

    @property
    def names_found(self) -> int:
        return self._names_in(self._header) if self.header and self._header is not None else 0

    @property
    def headings(self) -> list[str]:
        if self.header is None:
            return []
        headings = [cell.strip() for cell in self.header.cells]
        for place, cell in enumerate(self.units[: len(headings)]):
            if unit := unit_named(cell):
                headings[place] += f" ({unit})"
        return headings

    @property
    def titles(self) -> list[Row]:
        """The rows above the header, or above the data where there is none."""
        return self.rows[: self._header if self.header else self.start]

    @property
    def lost_lines(self) -> list[int]:
        """The titles that a reader could take for data."""
        return [
            row.line
            for index, row in enumerate(self.titles)
            if index in self._data or not (self.header or is_remark(row.cells[0]))
        ]

    @cached_property
    def units(self) -> list[str]:
        """The row below the header, if it names units or is only a rule of dashes."""
        if self._header is None or self._header + 1 == len(self.rows):
            return []
        below = self.rows[self._header + 1].cells
        text = "".join(below)
        if any(map(str.isdigit, text)):
            return []
        has_unit = any(unit_named(below[place]) for place in self.columns if place < len(below))
        return below if has_unit or not text.strip("-=|+: ") else []

    def values(self, place: int) -> list[str]:
        return _column(self.data, place)

    def _is_data(self, cells: list[str]) -> bool:
        """A mistyped value is data too, so that it is reported and not taken for a title."""
        telling = self.instants or self.columns
        like = [
            cell_kind(cell)
            or _NO_VALUE.fullmatch(cell)
            or 2 * sum(map(str.isdigit, cell)) > len(cell)
            for cell in (cells[place] for place in telling if place < len(cells))
        ]
        return 2 * sum(map(bool, like)) >= max(len(telling), 1) and not is_remark(cells[0])

    def _find_header(self) -> int | None:
        """The row with most of the names that are sought; or else the text just above the data.

        Titles come before a header, and may hold dates and numbers of their own.
        """
        first = self._data[0] if self._data else len(self.rows)
        breadth = max(self.columns, default=0) + 1

        def fit(index: int) -> tuple[int, int]:
            return self._names_in(index), min(_filled_width(self.rows[index].cells), breadth)

        early = range(min(len(self.rows), _MOST_ROWS_ABOVE))
        best = max((k for k in early if k <= first or k not in self._data), key=fit, default=None)
        if best is not None and self._names_in(best):
            return best
        if not self._data:
            return None
        texts = [
            index
            for index, row in enumerate(self.rows[: self._data[-1]])
            if not any(map(cell_kind, row.cells[:_MOST_COLUMNS]))
            or (index not in self._data and self._is_hinted(index))
            if _filled_width(row.cells) > min(self.columns)
        ]
        hinted = [index for index in texts if self._is_hinted(index)]
        # A title that passes for data is one of a few lines above a header that is clearly one.
        widest = max(hinted, key=fit, default=0)
        dated = sum(index < widest for index in self._data)
        if 0 < dated <= _MOST_DATED_TITLES and 2 * dated < len(self._data):
            return widest
        above = [index for index in texts if index < first]
        hinted = [index for index in hinted if index < first]
        if hinted and not self._is_title(hinted[-1], [k for k in above if k > hinted[-1]]):
            return hinted[-1]
        return above[-1] if above else None

    def _is_title(self, index: int, later: list[int]) -> bool:
        """Does more text follow it after an empty line, or in more columns?"""
        row = self.rows[index]
        return bool(later) and (
            self.rows[later[0]].line > row.line + 1
            or _filled_width(self.rows[later[-1]].cells) > _filled_width(row.cells)
        )

    def _names_in(self, index: int) -> int:
        cells = self.rows[index].cells
        if not self._sought.names or (index in self._data and any(map(is_instant, cells))):
            return 0
        return sum(map(bool, places_of(cells, self._sought.names).values()))

    def _is_hinted(self, index: int) -> bool:
        row = self.rows[index].cells
        cells = [row[place] for place in self.columns if place < len(row)]
        return any(
            len(words(cell)) <= 4
            and (set(words(cell)) & set(self._sought.hints) or (index == 0 and unit_named(cell)))
            for cell in cells
            if not any(map(str.isdigit, cell[-2:]))
        )


def _column(rows: Sequence[Row], place: int) -> list[str]:
    return [row.cells[place].strip() if place < len(row.cells) else "" for row in rows]
