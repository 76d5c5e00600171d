"""The columns of a trace while it is read: they grow by a block at a time, and are never copied."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from derive.system.errors import InputError, quoted
from derive.system.fields.cell_blocks import ONE, CellBlock, Integers, Times, read_numbers
from derive.system.fields.durations import read_spans
from derive.system.fields.headings import UNITS
from derive.system.fields.source import Field
from derive.traces.request_fields import Key
from derive.traces.trace import Costs, Keys

__all__ = ["CostColumn", "DurationColumn", "Faults", "Growing", "KeyColumn"]

_LONGEST = 10**8  # seconds, so that a sum of several fits 63 bits as nanoseconds
_MOST_TOKENS = 10**15


class Growing:
    def __init__(self, dtype: DTypeLike) -> None:
        self._dtype, self._bytes = np.dtype(dtype), bytearray()

    def __len__(self) -> int:
        return len(self._bytes) // self._dtype.itemsize

    def add(self, values: NDArray[Any]) -> None:
        self._bytes += values.astype(self._dtype, copy=False).tobytes()

    def take(self) -> NDArray[Any]:
        """The whole column, which is then the caller's alone."""
        held, self._bytes = self._bytes, bytearray()
        return np.frombuffer(held, self._dtype)


class Faults:
    """Cells that cannot be read. The first stops the run, unless such rows are to be left out."""

    def __init__(self, file_name: str, may_skip: bool) -> None:
        self._file_name, self.may_skip = file_name, may_skip

    def error(self, line: int, fault: str) -> InputError:
        return InputError(
            f"{self._file_name}, line {line}: {fault}. Correct it, or leave such rows out with "
            "--skip-unreadable."
        )

    def check(
        self, bad: NDArray[np.bool_], lines: Sequence[int], cells: list[str], due: str
    ) -> None:
        if bad.any() and not self.may_skip:
            row = int(bad.argmax())
            raise self.error(lines[row], f"{quoted(cells[row].strip())} is not {due}")


def _zero_where(values: Times, cells: list[str], absent: Sequence[str]) -> int:
    """Let these spellings of "none" count as 0, and say how many there were."""
    odd = np.flatnonzero(values.bad | (values.whole < 0)).tolist()
    rows = np.array([row for row in odd if cells[row].strip() in absent], np.intp)
    values.whole[rows] = values.fraction[rows] = 0
    values.bad[rows] = False
    return len(rows)


class DurationColumn:
    """The sum of some fields, in nanoseconds."""

    def __init__(self, fields: Sequence[Field], unit: str, mark: str, faults: Faults) -> None:
        self.fields, self._unit, self._mark, self._faults = fields, unit, mark, faults
        self._nanoseconds = Growing(np.int64)
        self.missing = 0

    def add(self, lines: Sequence[int], columns: dict[Field, list[str]]) -> NDArray[np.bool_]:
        """Which rows are unreadable."""
        scale = int(UNITS[self._unit] / UNITS["ns"])
        total, unreadable = np.zeros(len(lines), np.int64), np.zeros(len(lines), bool)
        missing = 0
        for field in self.fields:
            spans = read_spans(columns[field], self._mark, self._unit)
            # AWS and HAProxy write -1 for a stage that was not reached.
            missing = max(missing, _zero_where(spans, columns[field], ("", "-", "-1")))
            bad = spans.bad | (spans.whole < 0) | (spans.whole > int(_LONGEST / UNITS[self._unit]))
            self._faults.check(bad, lines, columns[field], f"a duration, in field {field}")
            total += spans.whole * scale + np.rint(spans.fraction * (scale / ONE)).astype(np.int64)
            unreadable |= bad
        self.missing += missing
        self._nanoseconds.add(total)
        return unreadable

    def take(self) -> Integers:
        return self._nanoseconds.take()


class CostColumn:
    """The sum of some fields, exactly."""

    def __init__(self, fields: Sequence[Field], mark: str, faults: Faults) -> None:
        self.fields, self._mark, self._faults = fields, mark, faults
        self._whole = Growing(np.int64)
        self._fractions: dict[int, Integers] = {}
        """Of the blocks that have any, by their first row."""
        self.missing = 0

    def add(self, lines: Sequence[int], columns: dict[Field, list[str]]) -> NDArray[np.bool_]:
        """Which rows are unreadable."""
        whole, fraction, unreadable = Times.unread(len(lines))
        unreadable[:] = False
        for field in self.fields:
            costs = read_numbers(CellBlock(columns[field]), self._mark)
            self.missing += _zero_where(costs, columns[field], ("-",))
            bad = costs.bad | (costs.whole < 0) | (costs.whole > _MOST_TOKENS)
            self._faults.check(
                bad, lines, columns[field], f"a cost from 0 to 1e15, in field {field}"
            )
            carry, fraction = np.divmod(fraction + costs.fraction * ~bad, ONE)
            whole += costs.whole * ~bad + carry
            unreadable |= bad
        if fraction.any():
            self._fractions[len(self._whole)] = fraction
        self._whole.add(whole)
        return unreadable

    def take(self) -> Costs:
        grain = int(np.gcd.reduce([ONE, *map(np.gcd.reduce, self._fractions.values())]))
        costs, scale = self._whole.take(), ONE // grain
        if (int(costs.max()) + 1) * scale >= 1 << 62:
            costs = costs.astype(object)
        costs *= scale
        while self._fractions:
            start, fraction = self._fractions.popitem()
            costs[start : start + len(fraction)] += (fraction // grain).astype(costs.dtype)
        return Costs(costs, Fraction(1, scale))


class KeyColumn:
    def __init__(self, key: Key) -> None:
        self._key, self._numbers = key, Growing(np.int32)
        self._known: dict[str, int] = defaultdict(count().__next__)

    def add(self, columns: dict[Field, list[str]]) -> None:
        values = self._key.values(columns[self._key.field])
        self._numbers.add(np.fromiter(map(self._known.__getitem__, values), np.int32, len(values)))

    def take(self) -> Keys:
        names, self._known = list(self._known), {}
        field = "address" if self._key.is_address else self._key.field.title
        return Keys(self._numbers.take(), names, field)
