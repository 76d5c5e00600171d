"""Tables as spreadsheets save them, with one delimiter between the cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice, repeat

from derive.system.errors import InputError
from derive.system.fields.header import Sample, is_remark
from derive.system.fields.lines import BLANK, next_block, next_line, split_lines
from derive.system.fields.source import Block, Field, FieldSource, Row
from derive.system.fields.timestamps import cell_kind
from derive.system.text_files import TextFile

__all__ = ["Table", "first_rows", "is_total"]

_TOTALS = {
    f"{kind}{word}{end}"
    for kind in ("", "grand ", "sub")
    for word in ("total", "totals", "sum", "summe", "gesamt", "totale", "totaal")
    for end in ("", ":")
}
_ROWS_FOR_WIDTH = 20_000
_MOST_UNNAMED = 500


class Table(FieldSource):
    def __init__(self, file: TextFile, delimiter: str, sample: Sample) -> None:
        super().__init__(file)
        self.delimiter, self.sample, self.header = delimiter, sample, sample.header
        data = sample.rows[sample.start :]
        self._first_line = data[0].line if data else sample.rows[-1].line + 1
        names = sample.headings
        if not names:  # rows of another kind, further down, may be wider
            rows = first_rows(file, delimiter, _ROWS_FOR_WIDTH)
            names = [""] * min(max(len(row.cells) for row in rows), _MOST_UNNAMED)
        self.fields = [Field(place, name, sample.values(place)) for place, name in enumerate(names)]
        self.usual_mark = "," if delimiter == ";" and len(names) > 1 else "."
        self._leave_out(sample.lost_lines)

    def rows(self) -> Iterator[Row]:
        """Every row below the header that is not empty, as wide as the header."""
        after = self.header.line if self.header else self._first_line - 1
        for row in _rows(self.file, self.delimiter, _all_lines(self.file), 1, after=after):
            yield self._fitted(row)

    def _fitted(self, row: Row) -> Row:
        width = len(self.fields)
        if len(row.cells) == width or (len(row.cells) > width and not self.header):
            return row
        if "".join(row.cells[width:]).strip():
            raise InputError(
                f"{self.file.name}, line {row.line}: it has {len(row.cells)} cells, but the header "
                f"has {width}. Put quotes around a cell that holds {self.delimiter!r}."
            )
        return Row(row.line, row.cells[:width] + [""] * (width - len(row.cells)))

    def _blocks(self, fields: Sequence[Field]) -> Iterator[Block]:
        """Without comments, and without a last row of totals."""
        held = None
        for block in self._all_blocks([f.place for f in fields if isinstance(f.place, int)]):
            if block.lines:
                if held:
                    yield held
                held = block
        if held is None:
            return
        if is_total(self.cells(held.rows[-1])[0]):
            note = f"line {held.lines[-1]} is a row of totals, and was left out."
            self.notes += [note] if note not in self.notes else []
            held = held.only([line != held.lines[-1] for line in held.lines])
        yield held

    def cells(self, row: str | list[str]) -> list[str]:
        return row.split(self.delimiter) if isinstance(row, str) else row

    def _all_blocks(self, places: list[int]) -> Iterator[Block]:
        line = 1 + sum(1 for _ in islice(_all_lines(self.file), self._first_line - 1))
        while text := next_block(self.file):
            block = self._plain_block(text, line, places)
            if block is None:
                block, line = self._any_block(text, line, places)
            else:
                line += len(block.lines)
            yield block

    def _plain_block(self, text: str, line: int, places: list[int]) -> Block | None:
        """Split all at once, if every line is a full row."""
        texts, width = split_lines(text), len(self.fields)
        rows: Sequence[str | list[str]] = texts
        if '"' in text:
            reader = csv.reader(texts, delimiter=self.delimiter, skipinitialspace=True, strict=True)
            try:
                rows = list(reader)
            except csv.Error:
                return None
            if len(rows) != len(texts) or set(map(len, rows)) != {width}:
                return None
            cells = list(chain.from_iterable(rows))
        elif set(map(str.count, texts, repeat(self.delimiter))) == {width - 1}:
            cells = self.delimiter.join(texts).split(self.delimiter)
        else:
            return None
        firsts = "".join(cells[::width])
        columns = [cells[place::width] for place in places]
        if "#" in firsts or "`" in firsts or not all(map(str.strip, columns[0], repeat(BLANK))):
            return None
        return Block(range(line, line + len(texts)), rows, columns)

    def _any_block(self, text: str, line: int, places: list[int]) -> tuple[Block, int]:
        """Also the line that comes next, since a quoted cell may run on past the text."""
        lines = io.StringIO(text, newline="").readlines()
        run_on: list[str] = []

        def further() -> Iterator[str]:
            while more := next_line(self.file):
                run_on.append(more)
                yield more

        rows = [
            self._fitted(row)
            for row in _rows(self.file, self.delimiter, chain(lines, further()), line, len(lines))
            if not _is_comment(row.cells, places[0])
        ]
        columns = [[row.cells[place] for row in rows] for place in places]
        block = Block([row.line for row in rows], [row.cells for row in rows], columns)
        return block, line + len(lines) + len(run_on)


def _is_comment(cells: list[str], place: int) -> bool:
    """A row whose first cell begins with # is data if it has a value where one is wanted."""
    is_marked = is_remark(cells[0]) or (cells[0][:1] == "#" and cells[0][1:2].isdigit())
    return is_marked and not (0 < place < len(cells) and cell_kind(cells[place]))


def first_rows(file: TextFile, delimiter: str, count: int) -> list[Row]:
    """As many as can be read. The delimiter may be wrong, so a fault is left for the full pass."""
    rows: list[Row] = []
    with suppress(InputError):
        rows.extend(islice(_rows(file, delimiter, _all_lines(file), 1, strict=False), count))
    return rows


def is_total(cell: str) -> bool:
    """Is it the label of a spreadsheet's row of sums?"""
    return cell.strip().lower() in _TOTALS


def _all_lines(file: TextFile) -> Iterator[str]:
    file.rewind()
    return iter(partial(next_line, file), "")


def _rows(
    file: TextFile,
    delimiter: str,
    lines: Iterable[str],
    first: int,
    count: int | None = None,
    *,
    after: int = 0,
    strict: bool = True,
) -> Iterator[Row]:
    """The rows that are not empty and start on one of `count` lines, numbered from `first`."""
    # Spaces after a closing quote are only padding.
    padded = re.compile(rf'(?<=[^"{delimiter} ])" +(?={re.escape(delimiter)}|\r|$)')
    unpadded = (padded.sub('"', line) if '" ' in line else line for line in lines)
    first += sum(1 for _ in islice(unpadded, max(after - first, 0)))
    reader = csv.reader(unpadded, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = first
    try:
        for cells in reader:
            if line > after and "".join(cells).strip(BLANK):
                yield Row(line, cells)
            if count is not None and reader.line_num >= count:
                return
            line = first + reader.line_num
    except csv.Error as error:
        raise InputError(
            f"{file.name}, line {line}: its quotes do not match, or a cell is too long ({error})."
        ) from None
