"""What the name of a field says: its words, its unit, and whether it is the one asked for."""

import re
import unicodedata
from collections.abc import Callable, Sequence

from derive.system.fields.cell_blocks import cleaned
from derive.system.units import SECONDS

__all__ = ["UNITS", "letters", "places_of", "unit_named", "unit_word", "words"]

_SPELLINGS = {
    "s": "seconds s sec secs second sekunden secondes segundos",
    "ms": "milliseconds ms msec msecs milli millis millisecond",
    "us": "microseconds us μs usec usecs micro micros microsec microsecond",
    "ns": "nanoseconds ns nsec nano nanos nanosecond",
    "min": "minutes min mins",
    "h": "hours h hrs",
    "days": "days serial",
}
UNITS = {unit: SECONDS["day" if unit == "days" else unit] for unit in _SPELLINGS}
_UNIT_OF = {word: unit for unit, spellings in _SPELLINGS.items() for word in spellings.split()}


def words(heading: str) -> list[str]:
    """`arrivalTime_ms` is three words."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cleaned(heading[:200]))
    return re.findall(r"[^\W\d_]+", parted.casefold())


def unit_named(heading: str) -> str | None:
    return next((_UNIT_OF[word] for word in reversed(words(heading)) if word in _UNIT_OF), None)


def unit_word(unit: str) -> str:
    return _SPELLINGS[unit].split()[0]


def letters(heading: str) -> str:
    """A unit in brackets counts, so that `time (s)` and `time (ms)` stay apart."""
    return "".join(filter(str.isalnum, heading[:200].casefold()))


def _spelled_out(heading: str) -> str:
    """`Max Rate`, `max_rate` and `MAX-RATE (1/s)` are one heading, as are `ρ` and `rho`."""
    text = re.sub(r"(?<=.)[(\[][^()\[\]]*[)\]]$", "", unicodedata.normalize("NFKC", heading[:200]))
    if not text.isascii():
        names = (unicodedata.name(letter, "") for letter in text)
        text = "".join(
            name.split()[-1].replace("LAMDA", "LAMBDA") if name.startswith("GREEK") else letter
            for name, letter in zip(names, text, strict=True)
        )
    return letters(text)


def places_of(
    cells: Sequence[str], names: Sequence[str], key: Callable[[str], str] = _spelled_out
) -> dict[str, list[int]]:
    """The columns that each name heads: exactly, since `N` and `n` may differ, or else by `key`."""
    headings = [cell.strip() for cell in cells]
    keys = [None if heading in names else key(heading) for heading in headings]
    found = {}
    for name, wanted in zip(names, map(key, names), strict=True):
        exact = [place for place, heading in enumerate(headings) if heading == name]
        found[name] = exact or [place for place, each in enumerate(keys) if each and each == wanted]
    return found
