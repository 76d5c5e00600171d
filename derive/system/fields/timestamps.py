"""Dates and times of day, in the forms that programs and spreadsheets write."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np

from derive.system.errors import InputError, quoted
from derive.system.fields.cell_blocks import (
    CellBlock,
    Integers,
    ShapeGroup,
    Times,
    cleaned,
    is_number,
)

__all__ = [
    "ZONE",
    "CellKind",
    "Stamps",
    "are_instants",
    "cell_kind",
    "is_instant",
    "likely_orders",
    "time_zone",
]

CellKind = Literal["number", "stamp", "date", "clock"]

_DAY = 86_400
_MONTHS = "january february march april may june july august september october november december"
_NAMED_OFFSETS = {"z": 0, "ut": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2}
_NAMED_OFFSETS |= {"eet": 2, "eest": 3, "jst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
_NAMED_OFFSETS |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6}
_NAMED_OFFSETS |= {"pst": -8, "pdt": -7}

_OFFSET = r"(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?"
_ZONE = (
    rf"\s*(?P<zone>z|ut|utc|[a-z]{{2,3}}t)?\s*(?:{_OFFSET}(?: [a-z]+| \([^()]*\))?)?(?:\[[\w/+-]+)?"
)
ZONE = re.compile(r"[+-]\d\d:?\d\d|Z|UTC|GMT|[CEW]ET|(?!POST|TEST)[A-Z]{1,2}[SD]T|(?i:[ap]m)")
"""What may follow a time of day as a word of its own."""
_SECONDS = r"(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?"
_REST = rf"\s*(?:(?P<half>[ap])\.? ?m\.?)?{_ZONE}"
_TIME = rf"(?P<hour>\d\d?)(?P<colon>[:.])(?P<minute>\d\d)(?:(?P=colon){_SECONDS})?{_REST}"
_THEN = rf"(?:(?:[t_:-]|,?\s+(?:(?:at|@|-)\s+)?|,){_TIME})?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
_NAME = r"(?P<name>[a-z]{3,9})\.?"
_DAY_OF_MONTH = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"(?P<year>\d{{4}})[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)[日.]?{_THEN}",
        rf"{_WEEKDAY}(?P<first>\d\d?)(?P<between>[-/.]) ?(?P<middle>\d\d?)(?P=between) ?"
        rf"(?P<year>\d{{4}}|\d\d){_THEN}",
        rf"{_WEEKDAY}{_DAY_OF_MONTH}[-/ ]*{_NAME}[-/, ]*(?P<year>\d{{4}}|\d\d){_THEN}",
        rf"{_WEEKDAY}{_NAME}[-/ ]+{_DAY_OF_MONTH}[-/, ]+(?P<year>\d{{4}}){_THEN}",
        rf"{_WEEKDAY}{_NAME} +{_DAY_OF_MONTH} +{_TIME} (?P<year>\d{{4}})",
        rf"(?P<year>\d{{4}})[-/ ]{_NAME}[-/ ]{_DAY_OF_MONTH}{_THEN}",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)[t_ -]?"
        rf"(?P<hour>\d\d):?(?P<minute>\d\d):?{_SECONDS}{_ZONE}",
        rf"{_WEEKDAY}{_NAME} +(?P<day>\d\d?) +{_TIME}",
        rf"(?P<hour>\d{{1,4}}):(?P<minute>\d\d)(?::{_SECONDS})?{_REST}",
    )
]
_COMPACT = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d([0-5]\d){2}([.,]\d+)?")
_PLAIN_NUMBER = re.compile(r"[0-9]{1,13}(\.[0-9]{1,20})?")
_SINCE_1970 = re.compile(r"1\d{9}(\d{3}){0,3}([.,]\d*)?|1[.,]\d+[eE]\+?(0?9|12|15|18)")
_LEAP_YEAR = 2000  # for syslog, which writes none


@lru_cache(maxsize=4096)
def _form(text: str) -> re.Match[str] | None:
    match = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    name = match and match.groupdict().get("name")
    return None if name and not _month(name) else match


def _month(name: str) -> int:
    found = (k for k, month in enumerate(_MONTHS.split(), 1) if month.startswith(name.lower()))
    return next(found, 0)


def cell_kind(cell: str) -> CellKind | None:
    text = cleaned(cell)
    return _kind_of(text) if len(text) <= 100 else None


@lru_cache(maxsize=1 << 14)
def _kind_of(text: str) -> CellKind | None:
    if _PLAIN_NUMBER.fullmatch(text):
        return "number"
    match = _form(text)
    if match and (_COMPACT.fullmatch(text) or not is_number(text)):
        if not {"year", "day"} & set(match.groupdict()):
            return "clock"
        return "stamp" if match["hour"] else "date"
    return "number" if is_number(text) else None


def is_instant(cell: str) -> bool:
    """A date, a time of day, or a number that looks like a time since 1970."""
    kind = cell_kind(cell)
    return bool(_SINCE_1970.fullmatch(cleaned(cell)) if kind == "number" else kind)


def are_instants(cells: Sequence[str]) -> bool:
    """Of the cells that are numbers or times, are most instants?"""
    return 2 * sum(map(is_instant, cells)) > sum(map(bool, map(cell_kind, cells)))


def likely_orders(cell: str) -> tuple[str, ...]:
    """The orders of day, month and year that a date written like this one may have."""
    match = _form(cleaned(cell))
    between = match and match.groupdict().get("between")
    if between == ".":
        return ("dmy",)
    is_short = match is not None and between == "-" and len(match["year"]) == 2
    return ("dmy", "mdy", "ymd") if is_short else ("dmy", "mdy")


def time_zone(name: str) -> tzinfo:
    if name.lower() in ("z", "utc", "gmt"):
        return timezone(timedelta(0))
    try:
        if match := re.fullmatch(_OFFSET, name):
            offset = timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
            return timezone(-offset if match["sign"] == "-" else offset)
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"unknown time zone {quoted(name)}: name one such as UTC, +01:00 or Europe/Paris."
        ) from None


class Stamps:
    """Reads seconds since 1970. `zone` is that of the stamps that do not state their own."""

    def __init__(self, order: str, zone: tzinfo | None) -> None:
        self._order, self._zone = order, zone

    def read(self, block: CellBlock) -> tuple[Times, dict[str, int]]:
        """The times, and a row for each clock that they are on: only one clock can be trusted."""
        times, clocks = Times.unread(block.count), dict[str, int]()
        for group in block.groups():
            if match := _form(group.shape):
                values, clock = self._read(block, group, match)
                times.put(group.rows, values)
                if not values.bad.all():
                    clocks.setdefault(clock, int(group.rows[~values.bad][0]))
        return times, clocks

    def _read(self, block: CellBlock, group: ShapeGroup, match: re.Match[str]) -> tuple[Times, str]:
        found = {name: text for name, text in match.groupdict().items() if text}
        field = {
            name: group.integer(*match.span(name)) for name, text in found.items() if text.isdigit()
        }
        zero = np.zeros(len(group.rows), np.int64)
        hour, minute, second = (field.get(name, zero) for name in ("hour", "minute", "second"))
        bad = (minute > 59) | (second > 60)
        if "half" in found:
            bad |= hour > 12
            hour = hour % 12 + (12 if found["half"].lower() == "p" else 0)
        whole = (hour * 60 + minute) * 60 + second
        is_dated = "year" in found or "day" in found
        if is_dated:
            days, impossible = self._days(found, field)
            bad |= np.logical_or(impossible, whole > _DAY)
            whole += days * _DAY
        fraction = block.decimal(group, list(range(*match.span("fraction"))), 0).fraction

        label = found.get("zone", "").lower()
        clock = "UTC"
        if "sign" in found:
            hours, minutes = field["hours"], field.get("minutes", zero)
            bad |= (hours > 23) | (minutes > 59)
            whole -= (hours * 60 + minutes) * (-60 if found["sign"] == "-" else 60)
        elif label in _NAMED_OFFSETS:
            whole -= _NAMED_OFFSETS[label] * 3600
        elif self._zone is not None and "year" in found:
            whole[~bad] -= _offsets(whole[~bad], self._zone)
        else:
            clock = label.upper() or "local"
        return Times(whole, fraction, bad), clock if is_dated else "no date"

    def _days(
        self, found: dict[str, str], field: dict[str, Integers]
    ) -> tuple[Integers, np.ndarray[tuple[int, ...], np.dtype[np.bool_]]]:
        year = field["year"] if "year" in found else field["day"] * 0 + _LEAP_YEAR
        if "first" in found:
            parts = dict(zip(self._order, (field["first"], field["middle"], year), strict=True))
            day, month, year = parts["d"], parts["m"], parts["y"]
        else:
            day = field["day"]
            month = field["month"] if "month" in found else day * 0 + _month(found["name"])
        if len(found.get("year", "")) == 2:
            year = year + np.where(year < 69, 2000, 1900)
        months = (year - 1970) * 12 + month - 1
        first, following = (
            (months + step).astype("M8[M]").astype("M8[D]").astype(np.int64) for step in (0, 1)
        )
        is_valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
        return first + day - 1, ~is_valid | (year < 1000) | (year > 9998)


def _offsets(local: Integers, zone: tzinfo) -> Integers:
    """Clocks change on a quarter of an hour. An hour that is repeated is read as its first time."""
    quarters, places = np.unique(local // 900, return_inverse=True)
    moments = (datetime(1970, 1, 1) + timedelta(seconds=900 * each) for each in quarters.tolist())
    offsets = [(zone.utcoffset(moment) or timedelta(0)).total_seconds() for moment in moments]
    return np.array(offsets, np.int64)[places]
