"""A file as a table that has a column for each of some names, read a row at a time."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from derive.system.cell_numbers import decimal_mark
from derive.system.errors import InputError, quoted
from derive.system.fields.header import Sought
from derive.system.fields.headings import places_of
from derive.system.fields.source import FieldSource, Row, listed
from derive.system.fields.syntax import read_fields
from derive.system.fields.tables import Table
from derive.system.text_files import TextFile

__all__ = ["NamedColumns", "find_columns"]


@dataclass(frozen=True)
class NamedColumns:
    """`columns` gives the place of each name that was found. A log has a column for each field."""

    source: FieldSource
    header: Row
    columns: dict[str, int]

    @property
    def file(self) -> TextFile:
        return self.source.file

    @property
    def delimiter(self) -> str:
        """To write it back with."""
        if not isinstance(self.source, Table):
            return ","
        if len(self.header.cells) > 1:
            return self.source.delimiter
        return ";" if "," in "".join(self.source.fields[0].sample) else ","

    def rows(self) -> Iterator[Row]:
        if isinstance(self.source, Table):
            yield from self.source.rows()
            return
        for block in self.source.blocks(self.source.fields):
            for line, *cells in zip(block.lines, *block.columns, strict=True):
                yield Row(line, cells)

    def decimal_mark(self) -> tuple[str, bool]:
        """The decimal mark in the named columns, and whether a cell shows it beyond doubt."""
        places = self.columns.values()
        shown = decimal_mark(row.cells[place] for row in self.rows() for place in places)
        return shown or ("," if self.delimiter == ";" else "."), shown is not None


def find_columns(
    file: TextFile, names: Sequence[str], optional: Collection[str] = (), way_out: str = ""
) -> NamedColumns:
    """Refuses a file that lacks a name that is not `optional`."""
    source = read_fields(file, Sought(names, has_columns=True))
    if source is None:
        raise InputError(f"{file.name} is empty: it needs a header row with {', '.join(names)}.")
    header = _header(source)
    places = places_of(header.cells, names)
    for name, found_at in places.items():
        if not found_at:
            found_at += [k for k, field in enumerate(source.fields) if field.last_name == name]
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
    return NamedColumns(source, header, columns)


def _header(source: FieldSource) -> Row:
    """Where a table has none, its first row stands in, to be quoted back."""
    if isinstance(source, Table):
        return source.header or source.sample.rows[0]
    source.look_further()
    if any(field.name for field in source.fields):
        # A word that is a `key=value` pair is given by its key.
        source.fields = [f for f in source.fields if f.name or "=" not in "".join(f.sample)]
    return Row(source.header.line if source.header else 1, [f.title for f in source.fields])
