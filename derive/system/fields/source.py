"""What every syntax gives: fields with names, and their cells a block of rows at a time."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress, islice
from typing import NamedTuple

from derive.system.errors import InputError, quoted
from derive.system.fields.cell_blocks import cleaned
from derive.system.fields.headings import letters, places_of
from derive.system.text_files import TextFile

__all__ = ["SAMPLE_ROWS", "Block", "Field", "FieldSource", "Place", "Row", "listed"]

SAMPLE_ROWS = 300
_MOST_LISTED = 16

Place = int | str | tuple[str, ...]
"""A position from 0, the label before an `=` or a `:`, or the keys that lead into JSON."""


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(eq=False)
class Field:
    place: Place
    name: str
    """Empty for a position that has no heading."""
    sample: list[str]
    """Its cells in the first rows."""

    @property
    def title(self) -> str:
        """What an option calls it."""
        return str(self.place + 1) if isinstance(self.place, int) and not self.name else self.name

    @property
    def last_name(self) -> str:
        """Without the keys of the objects around it."""
        return self.place[-1] if isinstance(self.place, tuple) else self.name

    def __str__(self) -> str:
        if not isinstance(self.place, int):
            return quoted(self.name, 40)
        shown = self.name or next(filter(None, self.sample), "")
        return f"{self.place + 1} ({quoted(shown, 30)})"


@dataclass(frozen=True)
class Block:
    lines: Sequence[int]
    rows: Sequence[str | list[str]]
    """Each row whole: its text, or its cells where they had to be unquoted."""
    columns: list[list[str]]
    """The cells of each field that was asked for."""
    heading: str = ""
    """The line of a log that names the fields of these rows."""

    def only(self, keep: Sequence[bool]) -> "Block":
        return replace(
            self,
            lines=list(compress(self.lines, keep)),
            rows=list(compress(self.rows, keep)),
            columns=[list(compress(column, keep)) for column in self.columns],
        )


class FieldSource(ABC):
    """A file whose syntax is known. Only one pass over it may be under way at a time."""

    def __init__(self, file: TextFile) -> None:
        self.file = file
        self.fields: list[Field] = []
        self.header: Row | None = None
        self.remarks = ""
        """The comments above the rows."""
        self.notes: list[str] = []
        """What has been left out."""
        self.usual_mark = "."

    @abstractmethod
    def _blocks(self, fields: Sequence[Field]) -> Iterator[Block]: ...

    def blocks(self, fields: Sequence[Field]) -> Iterator[Block]:
        """Files that were joined end to end repeat their header, which the first field shows."""
        place, heading = fields[0].place, ""
        if self.header and isinstance(place, int) and place < len(self.header.cells):
            heading = cleaned(self.header.cells[place])
        for block in self._blocks(fields):
            if heading and heading in "\n".join(block.columns[0]):
                block = block.only([cleaned(cell) != heading for cell in block.columns[0]])
            if block.lines:
                yield block

    def look_further(self, name: str = "") -> None:
        """Add the fields that first appear below the sample: all, or those of a row with `name`."""
        return

    def find(self, name: str, option: str) -> Field:
        """By its heading, its number from 1, its key, or the end of its dotted path."""
        found = self._matching(name.strip())
        if not found:
            self.look_further(name.strip().rpartition(".")[2])
            found = self._matching(name.strip())
        if len(found) != 1:
            raise InputError(
                f"{option} {quoted(name)} matches {len(found) or 'no'} columns of "
                f"{self.file.name}: give a name or a number from {listed(found or self.fields)}."
            )
        return found[0]

    def has(self, name: str) -> bool:
        return bool(self._matching(name.strip()))

    def _matching(self, name: str) -> list[Field]:
        names = [cleaned(field.name) for field in self.fields]
        places = places_of(names, [name], letters)[name] or places_of(names, [name])[name]
        return (
            [self.fields[place] for place in places if name]
            or [f for f in self.fields if isinstance(f.place, int) and str(f.place + 1) == name]
            or [f for f in self.fields if f.name.casefold().endswith(f".{name.casefold()}")]
        )

    def _leave_out(self, lines: Sequence[int]) -> None:
        if lines:
            self.notes.append(
                f"lines above the first row were left out: {len(lines):,}, from line {lines[0]}."
            )


def listed(things: Iterable[object]) -> str:
    """The first few, for a message."""
    first = [str(each) for each in islice(things, _MOST_LISTED + 1)]
    if len(first) > _MOST_LISTED:
        first[-1] = "..."
    return ", ".join(first)
