"""Add a column of results to a table, a batch of rows at a time. Nothing here loads SymPy."""

import csv
import io
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from itertools import islice
from typing import IO, Any

import numpy as np

from derive.engine.floats.promise import LARGEST, SMALLEST
from derive.system.cell_numbers import read_cell
from derive.system.errors import InputError, quoted
from derive.system.fields.named_columns import NamedColumns
from derive.system.fields.source import Row
from derive.system.numerals import to_double

__all__ = ["Column", "Evaluator"]

_BATCH_CELLS = 40_000
_BATCH_CHARACTERS = 4_000_000

Value = float | str


@dataclass(frozen=True)
class Evaluator:
    """`one` takes exact values and their spellings. `many`, if there is one, takes arrays."""

    parameters: Sequence[str]
    one: Callable[[Mapping[str, Fraction], Mapping[str, str]], Value]
    many: Callable[..., Any] | None = None


@dataclass
class Column:
    """The results for a table. `fixed` gives the parameters that have no column."""

    table: NamedColumns
    evaluator: Evaluator
    fixed: Mapping[str, tuple[Fraction, str]]
    mark: str
    mark_is_certain: bool
    rows: int = field(default=0, init=False)
    last: Row | None = field(default=None, init=False)

    def batches(self) -> Iterator[tuple[list[Row], list[Value]]]:
        rows = self.table.rows()
        size = 100
        while batch := list(islice(rows, size)):
            values = self._together(batch) or [self._alone(row) for row in batch]
            self.rows, self.last = self.rows + len(batch), batch[-1]
            yield batch, values
            length = sum(sum(map(len, row.cells)) for row in batch[:100]) // 100 + 1
            size = 1 + min(_BATCH_CELLS // len(batch[0].cells), _BATCH_CHARACTERS // length)

    def _alone(self, row: Row) -> Value:
        """The slow way, which names the row if it is bad."""
        try:
            values = {name: value for name, (value, _) in self.fixed.items()}
            typed = {name: text for name, (_, text) in self.fixed.items()}
            for name, place in self.table.columns.items():
                typed[name] = row.cells[place].strip()
                values[name] = _read(name, typed[name], self.mark, self.mark_is_certain)
            return self.evaluator.one(values, typed)
        except InputError as error:
            raise InputError(f"{self.table.file.name}, line {row.line}: {error}") from None

    def _together(self, batch: list[Row]) -> list[Value] | None:
        """None if any row needs a closer look."""
        if self.evaluator.many is None:
            return None
        try:
            arrays = [self._doubles(name, batch) for name in self.evaluator.parameters]
            results = np.broadcast_to(self.evaluator.many(*arrays), len(batch))
        except ValueError:
            return None
        values: list[Value] = results.tolist()
        is_odd = ~np.isfinite(results)
        for array in arrays:  # beyond the accuracy promise
            is_odd |= (array != 0) & ((abs(array) < SMALLEST) | (abs(array) > LARGEST))
        for index in np.flatnonzero(is_odd):
            values[index] = self._alone(batch[index])
        return values

    def _doubles(self, name: str, batch: list[Row]) -> np.ndarray[Any, Any]:
        if name in self.fixed:
            value, text = self.fixed[name]
            return np.array(to_double(name, text, value))
        place = self.table.columns[name]
        cells = [row.cells[place] for row in batch]
        joined = "\0".join(cells)
        try:
            if not joined.isascii() or ("." if self.mark == "," else ",") in joined:
                raise ValueError
            array = np.array(list(map(float, joined.replace(",", ".").split("\0"))))
            suspects = np.flatnonzero((array == 0) | ~np.isfinite(array)).tolist()
        except ValueError:
            array, suspects = np.empty(len(cells)), list(range(len(cells)))
        if len(array) != len(cells):
            raise ValueError
        for index in suspects:
            value = _read(name, cells[index], self.mark, self.mark_is_certain)
            array[index] = to_double(name, cells[index], value)
        return array

    def write_csv(self, stream: IO[bytes], heading: str, *, as_it_came: bool) -> None:
        """The table and its new column: in its own encoding, or else in UTF-8."""
        file = self.table.file
        name, errors = (
            (file.encoding.name, file.encoding.errors) if as_it_came else ("utf-8", "replace")
        )
        file.rewind()
        ending = "\r\n" if as_it_came and file.stream.readline(1 << 20).endswith("\r\n") else "\n"
        text = io.TextIOWrapper(stream, name, errors, newline="")
        try:
            if as_it_came and file.encoding.marked:
                text.write("\ufeff")
            writer = csv.writer(text, delimiter=self.table.delimiter, lineterminator=ending)
            writer.writerow([*self.table.header.cells, heading])
            for batch, values in self.batches():
                for row, value in zip(batch, values, strict=True):
                    row.cells.append(str(value).replace(".", self.mark))
                writer.writerows(row.cells for row in batch)
        except UnicodeEncodeError:
            raise InputError(
                f"the heading {quoted(heading)} cannot be written in {name}: choose a --column."
            ) from None
        finally:
            text.detach()

    def write_json(self, stream: IO[bytes]) -> None:
        stream.write(b'{\n  "value": [')
        separator = "\n    "
        for _, values in self.batches():
            stream.write((separator + ",\n    ".join(map(_json, values))).encode())
            separator = ",\n    "
        stream.write(b"\n  ]\n}\n")


def _json(value: Value) -> str:
    if isinstance(value, str):
        return f'"{value}"'
    if math.isfinite(value):
        return repr(value)
    return "-1e999" if value < 0 else "1e999"


@lru_cache(maxsize=4096)
def _read(name: str, cell: str, mark: str, is_certain: bool) -> Fraction:
    return read_cell(name, cell, mark, is_certain=is_certain)
