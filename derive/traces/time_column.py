"""The times of a trace, read under every assumption at once until its cells leave only one."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from derive.system.errors import InputError, quoted
from derive.system.fields.cell_blocks import CellBlock, Times, cleaned, read_numbers
from derive.system.fields.source import Block, FieldSource
from derive.system.fields.tables import Table
from derive.system.fields.timestamps import Stamps, cell_kind, likely_orders, time_zone
from derive.traces.clocks import Clock
from derive.traces.columns import Faults, Growing
from derive.traces.layout import MARKS, Layout

__all__ = ["TimeColumn"]


class _Cell(NamedTuple):
    line: int
    text: str


@dataclass
class _Reading:
    """The column under one assumption: a decimal mark, or an order of day and month."""

    choice: str
    read: Callable[[CellBlock], tuple[Times, dict[str, int]]]
    patches: dict[int, Times] = field(default_factory=dict)
    """The blocks where it differs from what was stored, by their first row."""
    clocks: dict[str, _Cell] = field(default_factory=dict)
    faults: int = 0
    first_fault: tuple[int, str] = (0, "")

    def patched(self, stored: Times) -> Times:
        for start, patch in self.patches.items():
            stored.put(np.arange(start, start + len(patch.bad)), patch)
        return stored


class TimeColumn:
    def __init__(self, source: FieldSource, clock: Clock, layout: Layout, faults: Faults) -> None:
        self._source, self._clock, self._faults = source, clock, faults
        self._example = next(filter(cell_kind, clock.sample), "")
        self._readings = self._assumptions(layout)
        self._stored = [Growing(np.int64), Growing(np.int64), Growing(bool)]
        self._telling: _Cell | None = None
        """A cell that two readings take differently."""
        self.was_cut = self.has_no_dates = False

    def _assumptions(self, layout: Layout) -> list[_Reading]:
        zone = None if layout.timezone is None else time_zone(layout.timezone)
        if self._clock.kind != "number":
            orders = [layout.date_order] if layout.date_order else likely_orders(self._example)
            return [_Reading(order, Stamps(order, zone).read) for order in orders]

        def with_mark(name: str) -> _Reading:
            return _Reading(name, lambda block: (read_numbers(block, MARKS[name]), {}))

        return [with_mark(name) for name in ([layout.decimal] if layout.decimal else MARKS)]

    def add(self, block: Block, cells: list[str]) -> None:
        shapes, start = CellBlock(cells), len(self._stored[0])
        first: Times | None = None
        for reading in self._readings:
            times, clocks = reading.read(shapes)
            for clock, row in clocks.items():
                reading.clocks.setdefault(clock, _Cell(block.lines[row], cells[row].strip()))
            if times.bad.any() and not reading.faults:
                row = int(times.bad.argmax())
                reading.first_fault = block.lines[row], self._fault(cells[row], block.rows[row])
            reading.faults += int(times.bad.sum())
            first = first or times
            differs = (times.whole != first.whole) | (times.fraction != first.fraction)
            if differs.any() or (times.bad != first.bad).any():
                reading.patches[start] = times
                row = int(differs.argmax())
                self._telling = self._telling or _Cell(block.lines[row], cells[row].strip())
        for column, values in zip(self._stored, first or (), strict=True):
            column.add(values)
        self.was_cut |= shapes.was_cut
        if not self._faults.may_skip:
            if all(each.faults for each in self._readings):
                raise self._faults.error(*max(each.first_fault for each in self._readings))
            self._readings = [each for each in self._readings if not each.faults]

    def take(self) -> Times:
        stored = Times(*(column.take() for column in self._stored))
        fewest = min(each.faults for each in self._readings)
        readings = [each for each in self._readings if each.faults == fewest]
        if fewest == len(stored.bad):
            raise self._faults.error(*readings[0].first_fault)
        reading = readings[0]
        if len(readings) > 1 and any(each.patches for each in readings):
            versions = (each.patched(deepcopy(stored)) for each in readings)
            one = next(versions)
            if not all(_have_the_same_gaps(one, other) for other in versions):
                reading = self._settled(readings)
        self._require_one_clock(reading)
        self.has_no_dates = "no date" in reading.clocks
        return reading.patched(stored)

    def _require_one_clock(self, reading: _Reading) -> None:
        if len(reading.clocks) <= 1:
            return
        one, other = sorted(reading.clocks.values())[:2]
        way_out = (
            "Give the zone of those without an offset with --timezone, such as --timezone UTC."
        )
        if "no date" in reading.clocks:
            way_out = "Write them all alike."
        raise InputError(
            f"{self._source.file.name}: {quoted(one.text)} on line {one.line} and "
            f"{quoted(other.text)} on line {other.line} may be on different clocks. {way_out}"
        )

    def _settled(self, readings: list[_Reading]) -> _Reading:
        """A mark that is the usual one for the file's delimiter is a decimal mark."""
        line, text = self._telling or _Cell(0, "")
        place = f"{self._source.file.name}, line {line}: {quoted(text)}"
        if self._clock.kind != "number":
            options = " or ".join(f"--date-order {each.choice}" for each in readings)
            raise InputError(
                f"{place} could have the day or the month first: say which with {options}."
            )
        if self._source.usual_mark in text:
            return next(each for each in readings if MARKS[each.choice] == self._source.usual_mark)
        raise InputError(
            f"{place} could be a decimal or a number of thousands: "
            "say which with --decimal point or --decimal comma."
        )

    def _fault(self, cell: str, row: str | list[str]) -> str:
        kind, shown = cell_kind(cell), quoted(cell.strip())
        if kind is None and not isinstance(self._source, Table):
            return f"{quoted(''.join(row))} has no readable time"
        if not cleaned(cell):
            return "the time is missing"
        if kind is None:
            return f"{shown} is not a time"
        if (kind == "number") != (self._clock.kind == "number"):
            return f"{shown} is not written like {quoted(self._example)}"
        if kind == "number":
            return f"{shown} is above 4.6e18, or its decimal mark is not that of the rest"
        return f"{shown} is not a real date and time, read in the order of the rest"


def _have_the_same_gaps(one: Times, other: Times) -> bool:
    if not np.array_equal(one.bad, other.bad):
        return False
    shifts = (one.whole - other.whole)[~one.bad]
    return bool((shifts == shifts[0]).all() and (one.fraction == other.fraction)[~one.bad].all())
