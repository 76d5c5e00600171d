"""Rates, times and shares as people type them: `600/min`, `250ms`, `1%`. The base is a second."""

import re
from collections.abc import Mapping, Set
from fractions import Fraction
from typing import Literal, NamedTuple

from derive.system.errors import InputError, quoted
from derive.system.numerals import parse_number

__all__ = [
    "BARE",
    "SECONDS",
    "Kind",
    "Quantity",
    "kind_of",
    "read_quantity",
    "require_one_clock",
    "unit_of",
]

Kind = Literal["rate", "time", "share"]

BARE = ""
"""The unit of a number that was typed without one."""

SECONDS = {
    "ns": Fraction(1, 10**9),
    "us": Fraction(1, 10**6),
    "ms": Fraction(1, 10**3),
    "s": Fraction(1),
    "min": Fraction(60),
    "h": Fraction(3600),
    "day": Fraction(86_400),
    "week": Fraction(604_800),
}
_OTHER_SPELLINGS = {
    "ns": "nsec nanosecond nanoseconds",
    "us": "µs μs usec microsecond microseconds",
    "ms": "msec millisecond milliseconds",
    "s": "sec secs second seconds",
    "min": "m mins minute minutes",
    "h": "hr hrs hour hours",
    "day": "d days",
    "week": "wk weeks",
}
_UNITS = {word: unit for unit, words in _OTHER_SPELLINGS.items() for word in (unit, *words.split())}

_NUMBER = r"[+−-]?[0-9.][0-9._]{0,2000}(?:[eE][+-]?[0-9]{1,9})?"
_WORD = r"[^\W\d_]+"
_COUNTED = r"(?:r|req|reqs|requests?|calls?|jobs?|tokens?)"
_FORMS: dict[Kind, re.Pattern[str]] = {
    "rate": re.compile(
        rf"(?P<number>{_NUMBER}) *{_COUNTED}? *(?:/|per ) *(?P<span>{_NUMBER})? *(?P<unit>{_WORD})"
    ),
    "time": re.compile(rf"(?P<number>{_NUMBER}) *(?P<unit>{_WORD})"),
    "share": re.compile(rf"(?P<number>{_NUMBER}) *%"),
}
_RATE_WORDS = {"rps": "/s", "qps": "/s", "tps": "/s", "hz": "/s", "rpm": "/min"}
_EXAMPLES = {"rate": "10/s or 100/30min", "time": "250ms or 15min", "share": "0.01 or 1%"}


class Quantity(NamedTuple):
    """A value in seconds or a second, and the unit of time that it was typed in."""

    value: Fraction
    unit: str = BARE


def _parts(text: str) -> tuple[Kind, dict[str, str]] | None:
    text = text.strip()
    for word, meaning in _RATE_WORDS.items():
        if text.lower().endswith(word):
            text = text[: -len(word)] + meaning
    for kind, form in _FORMS.items():
        if found := form.fullmatch(text):
            return kind, found.groupdict("")
    return None


def _unit(word: str) -> str | None:
    """`M` may be a million or a month, so it is no minute."""
    return None if word == "M" else _UNITS.get(word.lower())


def kind_of(source: object) -> Kind | None:
    """What the unit makes of a text. None if it has no unit that is known."""
    found = _parts(source) if isinstance(source, str) else None
    return found[0] if found and _unit(found[1].get("unit", "s")) else None


def unit_of(source: object) -> str:
    """The unit of time in a typed rate or time, or `BARE`."""
    found = _parts(source) if isinstance(source, str) else None
    return (found and _unit(found[1].get("unit", ""))) or BARE


def read_quantity(label: str, text: str, kind: Kind) -> Quantity:
    """The exact value of a plain number, or of one with a unit of this kind."""
    found = _parts(text)
    if found is None:
        return Quantity(parse_number(label, text))
    typed, parts = found
    shown, advice = f"{label}={quoted(text)}", f"write it like {_EXAMPLES[kind]}"
    unit = _unit(parts.get("unit", "s"))
    if unit is None:
        known = "" if kind == "share" else f" The units are {', '.join(SECONDS)}."
        raise InputError(f"{shown} has the unknown unit {quoted(parts['unit'])}: {advice}.{known}")
    if typed != kind:
        raise InputError(f"{shown} is a {typed}, and a {kind} is needed: {advice}.")
    number = parse_number(label, parts["number"])
    if kind == "share":
        return Quantity(number / 100)
    if kind == "time":
        return Quantity(number * SECONDS[unit], unit)
    span = parse_number(label, parts["span"] or "1")
    if span <= 0:
        raise InputError(f"{shown} counts over no time at all: {advice}.")
    return Quantity(number / (span * SECONDS[unit]), unit)


def require_one_clock(units: Mapping[str, Set[str]]) -> None:
    """Refuse a bare number beside any unit but the second: it may be in that unit, or in seconds.

    `units` has the units in each input, by the words that a message names it with.
    """
    bare = [shown for shown, its in units.items() if BARE in its]
    others = [(shown, unit) for shown, its in units.items() for unit in sorted(its - {BARE, "s"})]
    if bare and others:
        shown, unit = others[0]
        beside = "another of its numbers" if shown == bare[0] else shown
        raise InputError(
            f"{bare[0]} has a number without a unit, while {beside} is in {unit}, so it could be "
            f"in {unit} or in seconds. Give every rate and time its unit, as in 5/{unit} and "
            f"exp(mean=2{unit}), or give none."
        )
