"""From a file to a trace. No row is left out without a warning that counts it."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from derive.system.errors import InputError, quoted
from derive.system.fields.cell_blocks import ONE, Integers
from derive.system.fields.durations import mark_of
from derive.system.fields.headings import UNITS
from derive.system.fields.source import Block, Field, FieldSource, listed
from derive.system.fields.syntax import read_fields
from derive.system.text_files import open_unpacked
from derive.traces.clocks import joined_cells
from derive.traces.columns import CostColumn, DurationColumn, Faults, Growing, KeyColumn
from derive.traces.layout import Layout
from derive.traces.request_fields import RowCondition, as_typed, find_request_fields, sought_in
from derive.traces.time_column import TimeColumn
from derive.traces.time_units import in_seconds
from derive.traces.trace import BLOCK, Keys, Trace

__all__ = ["MAX_ROWS", "Layout", "Progress", "RequestLog", "open_log", "read_trace"]

MAX_ROWS = 100_000_000
_MEGABYTE = 10**6
_ROWS_WORTH_PROGRESS = 200_000

Progress = Callable[[str, int, int], None]


class RequestLog:
    """An open file, and what its fields mean."""

    def __init__(self, source: FieldSource, layout: Layout) -> None:
        self.source, self.layout = source, layout
        self.meaning = find_request_fields(source, layout)

    def blocks(self, *further: Field) -> Iterator[Block]:
        """Every pass gives the same rows. The columns are of `meaning.fields` and then these."""
        return self.source.blocks([*self.meaning.fields, *further])

    def trace(self, progress: Progress | None = None, *, with_rows: bool = False) -> Trace:
        reader, file = _Reader(self, with_rows), self.source.file
        stage, total, is_shown = "Reading megabytes", -(-file.size // _MEGABYTE), False
        for block in self.blocks():
            reader.add(block)
            if progress is not None and reader.count > _ROWS_WORTH_PROGRESS:
                progress(stage, file.stored.tell() // _MEGABYTE if is_shown else 0, total)
                is_shown = True
        if progress is not None and is_shown:
            progress(stage, total, total)
        return reader.trace()


@contextmanager
def open_log(path: Path, layout: Layout) -> Iterator[RequestLog]:
    """`-` is standard input. A file may be compressed with gzip, bzip2 or xz."""
    with open_unpacked(path, layout.encoding, may_mix=True) as file:
        source = read_fields(file, sought_in(layout))
        if source is None:
            raise InputError(f"{file.name} has no request times: it is empty.")
        yield RequestLog(source, layout)


def read_trace(path: Path, layout: Layout, progress: Progress | None = None) -> Trace:
    with open_log(path, layout) as log:
        return log.trace(progress)


class _Reader:
    def __init__(self, log: RequestLog, with_rows: bool) -> None:
        source, layout, meaning = log.source, log.layout, log.meaning
        self._source, self._layout, self._meaning = source, layout, meaning
        faults, arrival = Faults(source.file.name, layout.skip_unreadable), meaning.arrival
        self._times = TimeColumn(source, arrival.clock, layout, faults)
        self._durations = self._costs = None
        if arrival.durations:
            mark = mark_of(source, [*arrival.durations, *arrival.clock.fields], layout.mark)
            self._durations = DurationColumn(arrival.durations, arrival.unit, mark, faults)
        if meaning.costs:
            mark = mark_of(source, [*meaning.costs, *arrival.clock.fields], layout.mark)
            self._costs = CostColumn(meaning.costs, mark, faults)
        self._keys = KeyColumn(meaning.key) if meaning.key else None
        self._rows = Growing(np.int32) if with_rows else None
        self._lines = Growing(np.uint32) if layout.skip_unreadable else None
        self._unreadable = Growing(bool)
        self._clients: set[str] = set()
        self._left_out: Counter[RowCondition] = Counter()
        self._warnings = list(meaning.warnings)
        self.count = 0

    def add(self, block: Block) -> None:
        meaning, fields = self._meaning, self._meaning.fields
        rows = np.arange(self.count, self.count + len(block.lines))
        self.count += len(rows)
        if self.count > MAX_ROWS:
            name = self._source.file.name
            raise InputError(f"{name} has more than {MAX_ROWS:,} rows: replay a part of it.")
        for condition in meaning.conditions:
            passes = condition.passes(block.columns[fields.index(condition.key.field)])
            if not all(passes):
                self._left_out[condition] += passes.count(False)
                block, rows = block.only(passes), rows[passes]
        if not block.lines:
            return
        columns = dict(zip(fields, block.columns, strict=True))
        self._times.add(
            block, joined_cells([columns[each] for each in meaning.arrival.clock.fields])
        )
        unreadable = np.zeros(len(rows), bool)
        for amounts in (self._durations, self._costs):
            if amounts is not None:
                unreadable |= amounts.add(block.lines, columns)
        self._unreadable.add(unreadable)
        if self._keys is not None:
            self._keys.add(columns)
        if self._rows is not None:
            self._rows.add(rows)
        if self._lines is not None:
            self._lines.add(np.array(block.lines))
        if meaning.client is not None and len(self._clients) < 2:
            self._clients |= set(meaning.client.values(columns[meaning.client.field])) - {"", "-"}

    def trace(self) -> Trace:
        if not len(self._unreadable):
            raise self._no_rows()
        whole, fraction, bad = self._times.take()
        bad |= self._unreadable.take()
        keys = self._keys.take() if self._keys else None
        costs = self._costs.take() if self._costs else None
        columns: dict[str, NDArray[Any]] = {"whole": whole, "fraction": fraction}
        columns |= {"keys": keys.of_request} if keys else {}
        columns |= {"costs": costs.of_request} if costs else {}
        columns |= {"rows": self._rows.take()} if self._rows is not None else {}
        columns |= {"durations": self._durations.take()} if self._durations else {}
        if bad.any():
            self._leave_out(bad, columns)
        unit, logged_step = self._in_seconds(columns), None
        if self._durations is not None:
            logged_step = Trace(columns["whole"], columns["fraction"], unit).step
            _subtract(columns["whole"], columns["fraction"], columns.pop("durations"), unit)
        start = _sort(columns) * unit
        keys = keys and _used_keys(keys._replace(of_request=columns["keys"]))
        self._warn(keys)
        return Trace(
            columns["whole"],
            columns["fraction"],
            unit,
            tuple(self._warnings),
            start,
            logged_step,
            str(self._meaning.arrival),
            keys,
            costs and costs._replace(of_request=columns["costs"]),
            columns.get("rows"),
            has_other_fields=len(self._source.fields) > 1,
        )

    def _no_rows(self) -> InputError:
        name = self._source.file.name
        if not self._left_out:
            return InputError(f"{name} has no request times: it has no rows.")
        condition = list(self._left_out)[-1]
        seen = dict.fromkeys(condition.key.values(condition.key.field.sample))
        return InputError(
            f"{condition} leaves no row of {name}: that field has {listed(map(quoted, seen))}."
        )

    def _leave_out(self, bad: NDArray[np.bool_], columns: dict[str, NDArray[Any]]) -> None:
        assert self._lines is not None
        read = {"time": self._times, "duration": self._durations, "cost": self._costs}
        parts = [name for name, column in read.items() if column]
        if bad.all():
            raise InputError(f"{self._source.file.name} has no row with a readable {parts[-1]}.")
        self._warnings.append(
            f"rows without a readable {' or '.join(parts)} were left out: {int(bad.sum()):,}, the "
            f"first on line {self._lines.take()[bad.argmax()]}."
        )
        kept = int((~bad).sum())
        for name, column in columns.items():
            column[:kept] = column[~bad]
            columns[name] = column[:kept]

    def _in_seconds(self, columns: dict[str, NDArray[Any]]) -> Fraction:
        """The seconds in one unit of the times."""
        clock, whole = self._meaning.arrival.clock, columns["whole"]
        if clock.kind != "number":
            if self._times.has_no_dates and 43_200 < np.ptp(whole) < 86_400:
                self._warnings.append(
                    "the times have no dates, so they are all read as of one day."
                )
            return Fraction(1)
        columns["whole"], columns["fraction"], unit = in_seconds(
            whole,
            columns["fraction"],
            self._source.file.name,
            clock.heading,
            self._layout.unit,
            self._warnings,
        )
        return unit

    def _warn(self, keys: Keys | None) -> None:
        add = self._warnings.append
        for condition, count in self._left_out.items():
            share = f"{count:,} of the {self.count:,} rows"
            if condition.is_given:
                add(f"{condition} left out {share}.")
            else:
                add(f"{share} are not requests, and were left out as by {condition}.")
        self._warnings += self._source.notes
        if (client := self._meaning.client) and len(self._clients) > 1:
            name = "address" if client.is_address else as_typed(client.field.title)
            add(f"the file's many clients share one bucket. For one each, give --key {name}.")
        if keys and not {"", "-"}.isdisjoint(keys.names):
            add("requests without a key share one bucket; nginx would not limit them at all.")
        if self._durations and self._durations.missing:
            add(f"rows without a duration keep their logged time: {self._durations.missing:,}.")
        if self._costs and self._costs.missing:
            add(f"costs written as - count as 0: {self._costs.missing:,}.")
        if self._times.was_cut:
            add("digits after the 18th decimal were dropped.")


def _subtract(whole: Integers, fraction: Integers, nanoseconds: Integers, unit: Fraction) -> None:
    if unit > 1:
        raise InputError("durations cannot be taken from times in minutes or hours: give seconds.")
    scale = int(unit / UNITS["ns"])
    for start in range(0, len(whole), BLOCK):
        part = slice(start, start + BLOCK)
        units, rest = np.divmod(nanoseconds[part], scale)
        borrowed, fraction[part] = np.divmod(fraction[part] - rest * (ONE // scale), ONE)
        whole[part] += borrowed - units


def _sort(columns: dict[str, NDArray[Any]]) -> Fraction:
    """Sort by time in place, and count from the first, which is returned. Ties keep their order."""
    whole, fraction = columns["whole"], columns["fraction"]
    is_late = (whole[1:] < whole[:-1]) | (
        (whole[1:] == whole[:-1]) & (fraction[1:] < fraction[:-1])
    )
    if is_late.any():
        order = np.lexsort((fraction, whole))
        for column in columns.values():
            column[:] = column[order]
    first = int(whole[0]) + Fraction(int(fraction[0]), ONE)
    whole -= whole[0]
    fraction -= fraction[0]
    whole -= fraction < 0
    fraction %= ONE
    return first


def _used_keys(keys: Keys) -> Keys:
    """Without those whose rows were all left out."""
    is_used = np.zeros(len(keys.names), bool)
    is_used[keys.of_request] = True
    if is_used.all():
        return keys
    numbers = (np.cumsum(is_used) - 1).astype(np.int32)
    names = [name for name, used in zip(keys.names, is_used.tolist(), strict=True) if used]
    return Keys(numbers[keys.of_request], names, keys.field)
