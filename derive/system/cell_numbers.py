"""Numbers in the cells of a table: decimal commas, grouped digits and percentages."""

import re
from collections.abc import Iterable
from fractions import Fraction

from derive.system.errors import InputError, quoted
from derive.system.numerals import parse_number

__all__ = ["decimal_mark", "read_cell"]

_OTHER = {".": ",", ",": "."}
_WORDS = {".": "point", ",": "comma"}
_PLAIN = str.maketrans("−–\u00a0\u202f\u2009’'", "--     ", "\u200b\u200e\u200f\ufeff")
_PLAIN |= {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # full-width forms of ASCII
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_NUMERIC = re.compile(r"[+-]?[0-9., ]+(?:[eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"([+-]?[1-9][0-9]{0,2}([., ])(?:[0-9]{2,3}\2)*[0-9]{3})(?![0-9]|\2)(.*)")


def _bare(cell: str) -> tuple[str, int]:
    """The number alone, and what to divide it by."""
    text = cell.translate(_PLAIN).strip()
    return (text[:-1].rstrip(), 100) if text.endswith("%") else (text, 1)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark shown by the first cell that can be read in only one way."""
    for cell in cells:
        if "." in cell or "," in cell:
            text, _ = _bare(cell)
            if _NUMERIC.fullmatch(text) and not _EITHER.fullmatch(text):
                last = text[max(map(text.rfind, _OTHER))]
                return last if text.count(last) == 1 else _OTHER[last]
    return None


def read_cell(name: str, cell: str, mark: str, *, is_certain: bool = True) -> Fraction:
    """The exact value. Unless the decimal `mark` is certain, `1,000` is refused, not guessed at."""
    text, divisor = _bare(cell)
    if not text:
        raise InputError(f"{name} is empty: fill it in, or delete the row.")
    if not is_certain and _OTHER[mark] in text and _EITHER.fullmatch(text):
        raise InputError(
            f"{name}={quoted(cell)} could be a decimal or a number of thousands: "
            "say which with --decimal point or --decimal comma."
        )
    if (grouped := _GROUPED.fullmatch(text)) and grouped[2] != mark:
        text = grouped[1].replace(grouped[2], "") + grouped[3]
    if _OTHER[mark] in text and _NUMERIC.fullmatch(text):
        raise InputError(
            f"{name}={quoted(cell)} is not a number with a decimal {_WORDS[mark]}, as the others "
            "are: write them all alike."
        )
    try:
        return parse_number(name, text.replace(mark, ".")) / divisor
    except InputError:
        return parse_number(name, cell)  # to fail in the words that the user typed
