"""Cells that hold numbers or times, read many at once and exactly.

The shape of a cell is its text with every digit made a 1. A long column has few shapes, so a
pattern is matched once for each, and the digits at the places that it finds are read as arrays.
"""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from itertools import repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from derive.system.cell_numbers import read_cell
from derive.system.errors import InputError

__all__ = [
    "ONE",
    "CellBlock",
    "Integers",
    "ShapeGroup",
    "Times",
    "cleaned",
    "is_number",
    "read_numbers",
]

_DECIMALS = 18
ONE: int = 10**_DECIMALS
_LONGEST = 100
_LARGEST = 1 << 62

Integers = NDArray[np.int64]

_NUMBER = re.compile(
    r"(?P<sign>[+-]?)(?P<digits>[.,]?\d(?:[\d., '_]*\d)?\.?)"
    r"(?:e(?P<down>[+-]?)(?P<power>\d{1,3}))?",
    re.IGNORECASE,
)
_PLAIN = str.maketrans("−–’", "--'", "\u200b\u200e\u200f\ufeff\x1a")
_WRAPPING = " \t\r\n\"'=[]\x1a"


class Times(NamedTuple):
    """Each is `whole + fraction / ONE`, unless it is `bad`."""

    whole: Integers
    fraction: Integers
    bad: NDArray[np.bool_]

    @classmethod
    def unread(cls, count: int) -> "Times":
        return cls(np.zeros(count, np.int64), np.zeros(count, np.int64), np.ones(count, bool))

    def put(self, rows: NDArray[np.intp], values: "Times") -> None:
        for target, source in zip(self, values, strict=True):
            target[rows] = source


class ShapeGroup(NamedTuple):
    """The cells of one shape: where they are, and the digit at each place of each."""

    shape: str
    rows: NDArray[np.intp]
    digits: NDArray[np.uint8]

    def integer(self, start: int, end: int) -> Integers:
        """Zero for the span of a group that did not match."""
        value = np.zeros(len(self.rows), np.int64)
        for place in range(start, end):
            value = value * 10 + self.digits[:, place]
        return value


def cleaned(cell: str) -> str:
    """Without padding, quotes, invisible marks and typographic forms."""
    if not cell.isascii():
        plain = unicodedata.normalize("NFKC", cell[:1000]).translate(_PLAIN)
        cell = "".join(str(unicodedata.decimal(letter, letter)) for letter in plain)
    return cell.strip(_WRAPPING)


class CellBlock:
    """Many cells, sorted by their shapes."""

    def __init__(self, cells: list[str]) -> None:
        self.count = len(cells)
        self.was_cut = False
        """Did a cell have more decimals than are kept?"""
        is_ascii = "".join(cells).isascii()
        plain = list(map(str.strip, cells, repeat(_WRAPPING)) if is_ascii else map(cleaned, cells))
        if max(map(len, plain)) > _LONGEST:
            plain = [cell if len(cell) <= _LONGEST else "" for cell in plain]
        texts = np.array(plain)
        codes = texts.view(np.uint32).reshape(self.count, -1)
        digits = codes - np.uint32(ord("0"))
        codes[digits < 10] = ord("1")
        self._digits = digits.astype(np.uint8)
        if (codes == codes[0]).all():
            self._shapes, self._kinds = [str(texts[0])], np.zeros(self.count, np.intp)
        else:
            shapes = texts.tolist()
            self._shapes = list(dict.fromkeys(shapes))
            index = {shape: kind for kind, shape in enumerate(self._shapes)}
            self._kinds = np.fromiter(map(index.__getitem__, shapes), np.intp, self.count)

    def groups(self) -> Iterator[ShapeGroup]:
        order = np.argsort(self._kinds, kind="stable")
        parts = np.split(order, np.cumsum(np.bincount(self._kinds))[:-1])
        for shape, rows in zip(self._shapes, parts, strict=True):
            yield ShapeGroup(shape, rows, np.asfortranarray(self._digits[rows]))

    def decimal(self, group: ShapeGroup, places: list[int], before: int) -> Times:
        """The number whose digits are at `places`, with `before` of them before the mark."""
        count = len(group.rows)
        whole, fraction = np.zeros(count, np.uint64), np.zeros(count, np.uint64)
        bad = np.zeros(count, bool)
        for power, place in zip(range(before - 1, -2000, -1), places, strict=False):
            digit = group.digits[:, place].astype(np.uint64)
            if power > _DECIMALS:
                bad |= digit > 0
            elif power >= 0:
                whole += digit * np.uint64(10**power)
            elif power >= -_DECIMALS:
                fraction += digit * np.uint64(10 ** (_DECIMALS + power))
            else:
                self.was_cut |= bool(digit.any())
        return Times(whole.astype(np.int64), fraction.astype(np.int64), bad | (whole >= _LARGEST))


def read_numbers(block: CellBlock, mark: str) -> Times:
    times = Times.unread(block.count)
    for group in block.groups():
        match = _NUMBER.fullmatch(group.shape)
        if match is None or not is_number(group.shape, mark):
            continue
        text, start = match["digits"], match.start("digits")
        places = [start + place for place, letter in enumerate(text) if letter == "1"]
        front = text.partition(mark)[0]
        powers = group.integer(*match.span("power")) * (-1 if match["down"] == "-" else 1)
        for power in np.unique(powers).tolist():
            chosen = powers == power
            part = (
                group if chosen.all() else ShapeGroup("", group.rows[chosen], group.digits[chosen])
            )
            whole, fraction, bad = block.decimal(part, places, front.count("1") + power)
            if front.strip("1"):  # digits in groups never start with a zero
                bad |= part.digits[:, places[0]] == 0
            if match["sign"] == "-":
                whole, fraction = -whole - (fraction > 0), -fraction % ONE
            times.put(part.rows, Times(whole, fraction, bad))
    return times


def is_number(text: str, marks: str = ".,") -> bool:
    """With one of these decimal marks?"""
    if not _NUMBER.fullmatch(text):
        return False
    for mark in marks:
        with suppress(InputError):
            read_cell("", text.lower().partition("e")[0], mark)
            return True
    return False
