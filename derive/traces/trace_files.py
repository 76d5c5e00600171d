"""A recorded trace: the exact times of its requests, in order."""

import bz2
import gzip
import lzma
import math
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import IO, Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from derive.system.errors import InputError, quoted, unknown_name
from derive.system.text_files import open_text
from derive.traces.heading_words import words
from derive.traces.time_cells import ONE, CellBlock, Integers, Times, cleaned, read_numbers
from derive.traces.time_column import TimeColumn, find_column
from derive.traces.time_units import UNITS, in_seconds
from derive.traces.timestamps import Stamps, kind_of, likely_orders, time_zone

__all__ = ["MAX_ROWS", "Layout", "Trace", "read_trace"]

MAX_ROWS = 100_000_000
_BLOCK = 1 << 15
_MARKS = {"point": ".", "comma": ","}
_ORDERS = ("dmy", "mdy", "ymd")
_PACKED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


@dataclass(frozen=True, kw_only=True)
class Layout:
    """What a file may leave in doubt. Each is worked out from the file when it is None."""

    column: str | None = None
    unit: str | None = None
    date_order: str | None = None
    timezone: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_unreadable: bool = False


@dataclass(frozen=True)
class Trace:
    """Each request came `(whole + fraction / ONE) * unit` seconds after the first."""

    whole: Integers
    fraction: Integers
    unit: Fraction
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.whole)

    @property
    def duration(self) -> Fraction:
        return (int(self.whole[-1]) + Fraction(int(self.fraction[-1]), ONE)) * self.unit

    @property
    def step(self) -> Fraction:
        """The seconds of which every time is a whole multiple."""
        return Fraction(self._grain, ONE) * self.unit

    @cached_property
    def _grain(self) -> int:
        if self.fraction.any():
            return math.gcd(int(np.gcd.reduce(self.fraction)), ONE)
        return ONE * (int(np.gcd.reduce(self.whole)) or 1)

    def steps(self, factor: int) -> Iterator[NDArray[Any]]:
        """The times in steps, times `factor`, in blocks. Past 62 bits they are Python integers."""
        grain = self._grain
        is_short = (self.duration / self.step + 1) * factor < 1 << 62
        for start in range(0, len(self), _BLOCK):
            whole, parts = self.whole[start : start + _BLOCK], self.fraction[start : start + _BLOCK]
            whole = whole if is_short else whole.astype(object)
            if grain >= ONE:
                yield whole // (grain // ONE) * factor
            else:
                yield (whole * (ONE // grain) + parts // grain) * factor

    def seconds(self) -> NDArray[np.float64]:
        return (self.whole + self.fraction / ONE) * float(self.unit)


class _Cell(NamedTuple):
    line: int
    text: str


_NO_CELL = _Cell(0, "")


@dataclass
class _Reading:
    """The column under one assumption: a decimal mark, or an order of day and month."""

    choice: str
    read: Callable[[CellBlock], tuple[Times, dict[str, int]]]
    wholes: list[Integers] = field(default_factory=list)
    fractions: list[Integers] = field(default_factory=list)
    clocks: dict[str, _Cell] = field(default_factory=dict)
    faults: int = 0
    first_fault: _Cell = _NO_CELL

    def add(self, block: CellBlock, rows: list[tuple[int, str]], heading: str) -> None:
        times, clocks = self.read(block)
        self.clocks = {clock: _Cell(*rows[row]) for clock, row in clocks.items()} | self.clocks
        # Files that were joined end to end repeat their header.
        wrong = (_Cell(*rows[row]) for row in np.flatnonzero(times.bad).tolist())
        faults = [cell for cell in wrong if not heading or cleaned(cell.text) != heading]
        if faults and not self.faults:
            self.first_fault = faults[0]
        self.faults += len(faults)
        self.wholes.append(times.whole[~times.bad])
        self.fractions.append(times.fraction[~times.bad])

    def share(self, other: "_Reading") -> None:
        """Where two assumptions agree, one copy serves."""
        for mine, theirs in ((self.wholes, other.wholes), (self.fractions, other.fractions)):
            if np.array_equal(mine[-1], theirs[-1]):
                mine[-1] = theirs[-1]

    def has_gaps_of(self, other: "_Reading") -> bool:
        firsts = [next(part[0] for part in each.wholes if part.size) for each in (self, other)]
        pairs = zip(self.wholes, other.wholes, self.fractions, other.fractions, strict=True)
        return all(
            np.array_equal(a - firsts[0], b - firsts[1]) and np.array_equal(c, d)
            for a, b, c, d in pairs
        )


def read_trace(path: Path, layout: Layout) -> Trace:
    """`-` is standard input. A file may be compressed with gzip, bzip2 or xz."""
    for kind, given, known in (
        ("unit", layout.unit, UNITS),
        ("date order", layout.date_order, _ORDERS),
        ("decimal mark", layout.decimal, _MARKS),
    ):
        if given is not None and given not in known:
            raise unknown_name(kind, str(given), known)
    warnings: list[str] = []
    try:
        with open_text(path, layout.encoding, unpack=_unpacked) as file:
            column = find_column(file, layout.column, _MARKS.get(layout.decimal or ""))
            reading = _read(column, layout, warnings)
    except (EOFError, zlib.error, lzma.LZMAError, OSError) as error:
        if isinstance(error, OSError) and error.errno:
            raise
        raise InputError(
            f"{path} is compressed, and is cut short or damaged ({error}): copy it again, or "
            "unpack what is there and replay that."
        ) from None
    whole, fraction = _drained(reading.wholes), _drained(reading.fractions)
    unit = Fraction(1)
    if column.kind == "number":
        whole, fraction, unit = in_seconds(whole, fraction, column, layout.unit, warnings)
    elif "no date" in reading.clocks and 43_200 < np.ptp(whole) < 86_400:
        warnings.append("the times have no dates, so they are all read as of one day.")
    others = {" ".join(words(each)) for each in column.headings if each.strip() != column.heading}
    if others & {"count", "hits", "requests", "weight", "cost"}:
        warnings.append("each row is read as one request: the column of counts is not used.")
    _order(whole, fraction)
    return Trace(whole, fraction, unit, tuple(warnings))


def _unpacked(raw: IO[bytes]) -> IO[bytes]:
    raw.seek(0)
    start = raw.read(8)
    raw.seek(0)
    opener = next((each for sign, each in _PACKED.items() if start.startswith(sign)), None)
    return raw if opener is None else cast(IO[bytes], opener(raw))


def _drained(parts: list[Integers]) -> Integers:
    joined = np.concatenate(parts)
    parts.clear()
    return joined


def _order(whole: Integers, fraction: Integers) -> None:
    """Sort in place, and count from the first."""
    is_late = (whole[1:] < whole[:-1]) | (
        (whole[1:] == whole[:-1]) & (fraction[1:] < fraction[:-1])
    )
    if is_late.any():
        order = np.lexsort((fraction, whole))
        whole[:] = whole[order]
        fraction[:] = fraction[order]
    whole -= whole[0]
    fraction -= fraction[0]
    whole -= fraction < 0
    fraction %= ONE


def _assumptions(column: TimeColumn, layout: Layout) -> list[_Reading]:
    zone = None if layout.timezone is None else time_zone(layout.timezone)
    if column.kind != "number":
        orders = [layout.date_order] if layout.date_order else likely_orders(column.first_cell)
        return [_Reading(order, Stamps(order, zone).read) for order in orders]

    def with_mark(name: str) -> _Reading:
        return _Reading(name, lambda block: (read_numbers(block, _MARKS[name]), {}))

    marks = [layout.decimal] if layout.decimal else list(_MARKS)
    return [with_mark(name) for name in marks]


def _read(column: TimeColumn, layout: Layout, warnings: list[str]) -> _Reading:
    """Reads under every assumption at once, and drops each that meets a cell it cannot read."""
    name, readings = column.file.name, _assumptions(column, layout)
    cells, count, was_cut = column.cells(), 0, False
    telling: _Cell | None = None
    while rows := list(islice(cells, _BLOCK)):
        if (count := count + len(rows)) > MAX_ROWS:
            raise InputError(f"{name} has more than {MAX_ROWS:,} rows: replay a part of it.")
        block = CellBlock([text for _, text in rows])
        for reading in readings:
            reading.add(block, rows, cleaned(column.heading))
            reading.share(readings[0])
        was_cut |= block.was_cut
        marked = (_Cell(*row) for row in rows if column.kind != "number" or {*row[1]} & {*".,"})
        if telling is None and readings[-1].wholes[-1] is not readings[0].wholes[-1]:
            telling = next(marked, None)
        if not layout.skip_unreadable:
            if all(each.faults for each in readings):
                raise _unreadable(column, max(each.first_fault for each in readings))
            readings = [each for each in readings if not each.faults]
    fewest = min(each.faults for each in readings)
    reading, *rivals = [each for each in readings if each.faults == fewest]
    if not any(part.size for part in reading.wholes):
        raise _unreadable(column, _Cell(column.first_line, column.first_cell))
    if not all(reading.has_gaps_of(rival) for rival in rivals):
        reading = _settled(column, [reading, *rivals], telling or _Cell(column.first_line, ""))
    if len(reading.clocks) > 1:
        one, other = sorted(reading.clocks.values())[:2]
        way_out = (
            "Give the zone of those without an offset with --timezone, such as --timezone UTC."
        )
        if "no date" in reading.clocks:
            way_out = "Write them all alike."
        raise InputError(
            f"{name}: {quoted(one.text)} on line {one.line} and {quoted(other.text)} on line "
            f"{other.line} may be on different clocks. {way_out}"
        )
    if reading.faults:
        warnings.append(
            f"rows without a readable time were left out: {reading.faults:,}, the first on line "
            f"{reading.first_fault.line}."
        )
    warnings += column.notes
    if was_cut:
        warnings.append("digits after the 18th decimal were dropped.")
    return reading


def _settled(column: TimeColumn, readings: list[_Reading], cell: _Cell) -> _Reading:
    """A mark that is the usual one for the file's delimiter is a decimal mark."""
    place = f"{column.file.name}, line {cell.line}: {quoted(cell.text)}"
    if column.kind != "number":
        options = " or ".join(f"--date-order {each.choice}" for each in readings)
        raise InputError(
            f"{place} could have the day or the month first: say which with {options}."
        )
    usual = "comma" if column.delimiter == ";" else "point"
    if _MARKS[usual] in cell.text:
        return next(each for each in readings if each.choice == usual)
    raise InputError(
        f"{place} could be a decimal or a number of thousands: "
        "say which with --decimal point or --decimal comma."
    )


def _unreadable(column: TimeColumn, cell: _Cell) -> InputError:
    kind = kind_of(cell.text)
    if not cleaned(cell.text):
        fault = "the time is missing"
    elif kind is None:
        fault = f"{quoted(cell.text)} {'is not a' if column.delimiter else 'has no readable'} time"
    elif (kind == "number") != (column.kind == "number"):
        fault = f"{quoted(cell.text)} is not written like {quoted(column.first_cell)}"
    elif kind == "number":
        fault = f"{quoted(cell.text)} is above 4.6e18, or its decimal mark is not that of the rest"
    else:
        fault = f"{quoted(cell.text)} is not a real date and time, read in the order of the rest"
    return InputError(
        f"{column.file.name}, line {cell.line}: {fault}. Correct it, or leave such rows out with "
        "--skip-unreadable."
    )
