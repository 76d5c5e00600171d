"""The first rows of a trace's table: which columns look like times, and where the data starts.

A trace's headings are not known beforehand, so its header is told by the cells below it.
"""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from derive.system.tables import first_rows
from derive.system.text_files import TextFile
from derive.traces.heading_words import INSTANT, MEASURE, words
from derive.traces.timestamps import Kind, kind_of

__all__ = ["SAMPLE_ROWS", "TableSample", "filled_width", "is_remark", "joined_cells"]

SAMPLE_ROWS = 300
_MOST_COLUMNS = 500
_NO_VALUE = re.compile(r"(?i:nan|nat|n/?a|null|none|-?inf(inity)?)|#[A-Z/0]+[!?]|#N/[AV]")


def is_remark(cell: str) -> bool:
    return cell.startswith(("#", "```")) and not _NO_VALUE.fullmatch(cell)


def joined_cells(cells: Sequence[str], places: Sequence[int]) -> str:
    return " ".join([cells[place].strip() for place in places if place < len(cells)])


class TableSample:
    """The first rows, split at one delimiter."""

    def __init__(self, file: TextFile, delimiter: str) -> None:
        self.file, self.delimiter = file, delimiter
        rows = first_rows(file, delimiter, SAMPLE_ROWS)
        self.lines, self.rows = [row.line for row in rows], [row.cells for row in rows]
        classify = lru_cache(maxsize=None)(kind_of)
        self._kinds = [
            [classify(cell) for cell in row[:_MOST_COLUMNS]] if row[0][:2] != "# " else []
            for row in self.rows
        ]
        self.columns: dict[int, Kind] = {}
        for place in range(max(map(len, self._kinds), default=0)):
            kinds = [self.kind(row, place) for row in range(len(self.rows))]
            counts = Counter(filter(None, kinds))
            # From its first time on, at least half of a column's cells must be times.
            if counts and 2 * counts.total() >= len(kinds) - list(map(bool, kinds)).index(True):
                commonest = counts.most_common(1)[0][0]
                self.columns[place] = (
                    "stamp" if commonest == "date" and counts["stamp"] else commonest
                )
        self.header = self._header() if self.columns else None
        self.headings = self.rows[self.header] if self.header is not None else []

    def kind(self, row: int, place: int) -> Kind | None:
        return self._kinds[row][place] if place < len(self._kinds[row]) else None

    def is_data(self, row: int) -> bool:
        """A mistyped time is data too, so that it is reported and not taken for a title."""
        cells = [self.rows[row][place] for place in self.columns if place < len(self.rows[row])]
        like = [
            kind_of(cell)
            or _NO_VALUE.fullmatch(cell)
            or 2 * sum(map(str.isdigit, cell)) > len(cell)
            for cell in cells
        ]
        return 2 * sum(map(bool, like)) >= len(self.columns) and not is_remark(self.rows[row][0])

    @property
    def start(self) -> int:
        """The first row of data. A row of units may stand between it and the header."""
        if self.header is None:
            return next((row for row in range(len(self.rows)) if self.is_data(row)), 0)
        return self.header + (2 if self.units else 1)

    @property
    def units(self) -> list[str]:
        """The row below the header, if it names units or is only a rule of dashes."""
        if self.header is None or self.header + 1 == len(self.rows):
            return []
        below = self.rows[self.header + 1]
        text = "".join(below)
        if any(map(str.isdigit, text)):
            return []
        return below if MEASURE & set(words(" ".join(below))) or not text.strip("-=|+: ") else []

    def _header(self) -> int | None:
        """Titles come before the header, and may hold dates and numbers of their own."""
        data = [row for row in range(len(self.rows)) if self.is_data(row)]
        if not data:
            return None
        texts = [
            row
            for row in range(data[-1])
            if not any(self._kinds[row]) or (row not in data and self._names_time(row))
            if filled_width(self.rows[row]) > min(self.columns)
        ]
        above = [row for row in texts if row < data[0]]
        named = [row for row in texts if self._names_time(row)]
        # A title that passes for data is one of a few lines above a header that is clearly one.
        widest = max(
            named, key=lambda row: min(filled_width(self.rows[row]), self._breadth), default=0
        )
        if 0 < sum(row < widest for row in data) < min(4, len(data) / 2):
            return widest
        named = [row for row in named if row in above]
        if named:
            later = [row for row in above if row > named[-1]]
            is_title = later and (
                self.lines[later[0]] > self.lines[named[-1]] + 1
                or filled_width(self.rows[later[-1]]) > filled_width(self.rows[named[-1]])
            )
            return later[-1] if is_title else named[-1]
        return above[-1] if above else None

    @property
    def _breadth(self) -> int:
        return max(self.columns) + 1

    def _names_time(self, row: int) -> bool:
        cells = [self.rows[row][place] for place in self.columns if place < len(self.rows[row])]
        return any(
            len(found) <= 4 and (INSTANT & set(found) or (row == 0 and MEASURE & set(found)))
            for found in (words(cell) for cell in cells if not any(map(str.isdigit, cell[-2:])))
        )

    @property
    def width(self) -> int:
        return Counter(map(filled_width, self.rows[self.start :])).most_common(1)[0][0]

    def fit(self) -> tuple[bool, ...]:
        """Larger for the likelier delimiter."""
        is_word_list = self.delimiter == " "
        return (
            not is_word_list,
            bool(self.headings) and len(self.headings) >= self.width,
            self.width > 1,
        )

    def values(self, place: int) -> list[str]:
        return [joined_cells(row, [place]) for row in self.rows[self.start :]]


def filled_width(cells: list[str]) -> int:
    return max((place + 1 for place, cell in enumerate(cells) if cell.strip()), default=0)
