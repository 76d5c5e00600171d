"""Which field of a log tells when a request arrived."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction
from functools import cached_property
from itertools import takewhile

from derive.system.errors import InputError, quoted
from derive.system.fields.cell_blocks import ONE, CellBlock, read_numbers
from derive.system.fields.durations import DURATION
from derive.system.fields.header import typed_columns
from derive.system.fields.headings import letters, words
from derive.system.fields.source import Field, FieldSource, listed
from derive.system.fields.timestamps import (
    ZONE,
    CellKind,
    Stamps,
    are_instants,
    cell_kind,
    is_instant,
    likely_orders,
)

__all__ = ["INSTANT", "Clock", "Moment", "best_clock", "find_clocks", "given_clock", "joined_cells"]

INSTANT = {
    *words("t ts time times timestamp timestamps stamp datetime date epoch unix unixtime msec"),
    *words("arrival arrivals arrived at when zeit zeitstempel zeitpunkt uhrzeit datum temps heure"),
    *words("horodatage tiempo hora fecha tempo tijd tid czas время 时间 时间戳 時間 時刻 日時"),
}
_MEASURE = {*words("s sec secs second seconds ms millis milliseconds us ns offset elapsed")}
_OTHER = {*words("id bytes size length count status user ip phone")}
_ARRIVAL = {*words("arrival arrivals arrived")}
_START = {*words("start started starttime begin began received accept accepted creation")}
_END = {*words("end ended endtime finish finished complete completed completion stop response")}
_NEUTRAL = {*words("request req edge utc local iso rfc http tls connection nano micro bracketed")}
_LOG_WRITE = {"msec", "timelocal", "timeiso8601"}
_NO_VALUE = ("", "-")
_ZONES_DIFFER_BY = 900  # seconds, or a multiple


class Moment(IntEnum):
    """What a field's name says that it is the time of. The greater is the better arrival time."""

    UNRELATED = 0
    END = 1
    UNSAID = 2
    LOG_WRITE = 3
    START = 4
    ARRIVAL = 5


class _Rank(IntEnum):
    ANY_NUMBER = 1
    MAYBE = 2
    SURE = 3


@dataclass(frozen=True)
class Clock:
    """Several `fields` are the parts of one time, such as a date, a time of day and a zone."""

    fields: tuple[Field, ...]
    kind: CellKind
    rank: _Rank = _Rank.SURE

    @property
    def heading(self) -> str:
        return " ".join(field.last_name for field in self.fields).strip()

    @property
    def title(self) -> str:
        titles = " ".join(field.title for field in self.fields)
        return titles if self.heading else f"field {titles.replace(' ', '+')}"

    @cached_property
    def sample(self) -> list[str]:
        return joined_cells([field.sample for field in self.fields])

    @property
    def moment(self) -> Moment:
        named, name = set(words(self.heading)), letters(self.heading)
        is_nested = any(re.search(r"(?i)header", field.name) for field in self.fields)
        if is_nested or not named or named - INSTANT - _MEASURE - _NEUTRAL - _START - _END:
            return Moment.UNRELATED
        if name in _LOG_WRITE:
            return Moment.LOG_WRITE
        if named & _END:
            return Moment.END
        if named & _ARRIVAL:
            return Moment.ARRIVAL
        return Moment.START if named & _START or name == "requestdate" else Moment.UNSAID

    @cached_property
    def seconds(self) -> list[Fraction | None]:
        """The sample in seconds since 1970, as far as it can be read without further thought."""
        if self.kind not in ("number", "stamp") or not are_instants(self.sample):
            return [None] * len(self.sample)
        block = CellBlock(self.sample)
        if self.kind == "number":
            times = read_numbers(block, "," if "," in "".join(self.sample) else ".")
        else:
            times = Stamps(likely_orders(self.sample[0])[0], None).read(block)[0]
        values: list[Fraction | None] = []
        for whole, fraction, is_bad in zip(*(part.tolist() for part in times), strict=True):
            scale = 1000 ** max((len(str(whole)) - 10) // 3, 0)
            values.append(None if is_bad else (whole + Fraction(fraction, ONE)) / scale)
        return values

    @cached_property
    def resolution(self) -> Fraction:
        """A power of ten, of a second at most."""
        denominators = {each.denominator for each in self.seconds if each is not None}
        steps = (10**k for k in range(30) if not any(10**k % each for each in denominators))
        return Fraction(1, next(steps))

    def leads(self, other: "Clock") -> list[Fraction]:
        """By how much it is earlier in each row, whatever the zones."""
        half = _ZONES_DIFFER_BY // 2
        return [
            (b - a + half) % _ZONES_DIFFER_BY - half if abs(b - a) < 86_400 else b - a
            for a, b in zip(self.seconds, other.seconds, strict=True)
            if a is not None and b is not None
        ]

    def agrees_with(self, other: "Clock") -> bool:
        slack, leads = max(self.resolution, other.resolution), self.leads(other)
        return 10 * sum(abs(lead) <= slack for lead in leads) > 9 * len(self.sample)

    def __str__(self) -> str:
        return str(self.fields[0])


def joined_cells(columns: Sequence[list[str]]) -> list[str]:
    if len(columns) == 1:
        return columns[0]
    return [" ".join(map(str.strip, cells)).strip() for cells in zip(*columns, strict=True)]


def find_clocks(source: FieldSource) -> list[Clock]:
    """Every field, or run of fields, that holds times or numbers."""
    typed = typed_columns([field.sample for field in source.fields])
    stamps = list(_split_stamps(source.fields, typed))
    taken = {field for stamp in stamps for field in stamp.fields}
    has_stamps = bool(stamps) or "stamp" in typed.values()
    return stamps + [
        Clock((field, *_zones(source.fields, place, kind)), kind, _rank(field, kind, has_stamps))
        for place, kind in typed.items()
        if (field := source.fields[place]) not in taken
    ]


def _split_stamps(fields: list[Field], typed: dict[int, CellKind]) -> Iterator[Clock]:
    """A time of day, with the words before it that make a date, or else with the nearest date."""
    dates = [place for place, kind in typed.items() if kind == "date"]
    times = [place for place, kind in typed.items() if kind == "clock"]
    for place in times:
        after = _zones(fields, place, "clock")
        following = fields[place + 1 + len(after) :][:1]
        year = [each for each in following if re.fullmatch(r"(19|20)\d\d", each.sample[0])]
        runs = [[*fields[max(place - back, 0) : place + 1], *after] for back in (3, 2)]
        runs.insert(1, runs[1] + year)
        runs += [
            [fields[date], fields[place], *after]
            for date in sorted(dates, key=lambda date: abs(place - date - 0.5))
            if place == min(times, key=lambda other: abs(other - date - 0.5))
        ]
        for run in runs:
            clock = Clock(tuple(run), "stamp")
            if 2 * list(map(cell_kind, clock.sample)).count("stamp") > len(clock.sample):
                yield clock
                break


def _zones(fields: list[Field], place: int, kind: CellKind) -> list[Field]:
    """The next columns, where they hold PM or an offset."""
    following = fields[place + 1 : place + 3] if kind in ("stamp", "clock") else []
    return list(takewhile(lambda field: all(map(ZONE.fullmatch, field.sample)), following))


def _rank(field: Field, kind: CellKind, has_stamps: bool) -> _Rank:
    named = set(words(field.last_name))
    if kind == "stamp":
        return _Rank.SURE
    if kind == "date" and not has_stamps:
        # Beside dates that change, a number headed "time" may be only the time of day.
        return _Rank.SURE if len(set(field.sample)) > 1 else _Rank.MAYBE
    if named & DURATION or (kind == "number" and named & _OTHER):
        return _Rank.ANY_NUMBER
    if kind != "number":
        return _Rank.MAYBE
    if are_instants(field.sample) or (named & INSTANT and "request" not in named):
        return _Rank.SURE
    return _Rank.MAYBE if named & (INSTANT | _MEASURE) else _Rank.ANY_NUMBER


def given_clock(source: FieldSource, clocks: list[Clock], name: str) -> Clock:
    """Where brackets hold a time and its zone, a number may have counted them as two fields."""
    has_brackets = any(" " in field.sample[0] for field in source.fields[:8] if field.sample)
    if name.isdecimal() and len(name) < 6 and has_brackets and source.has("time_local"):
        dated = [c for c in clocks if is_instant(c.sample[0])]
        found = (c for k in (1, 2) for c in dated if c.fields[0].place == int(name) - k)
        if clock := next(found, None):
            return clock
    field = source.find(name, "--column")
    return next((each for each in clocks if field in each.fields), Clock((field,), "number"))


def best_clock(source: FieldSource, clocks: list[Clock], *, wants_end: bool = False) -> Clock:
    """The likeliest arrival time, or end, on the finest clock that shows it."""
    rank = max(clock.rank for clock in clocks)
    best = [clock for clock in clocks if clock.rank == rank]
    dated = [clock for clock in best if any(clock.seconds)]
    if len(best) == 1 and rank == _Rank.ANY_NUMBER:
        _require_alone(source, best[0])
    elif dated and (dated == best or any(len(set(clock.sample)) > 1 for clock in dated)):
        best = _likeliest(dated, wants_end)
    elif rank == _Rank.SURE and (named := [c for c in best if c.moment >= Moment.START]):
        best = [clock for clock in named if clock.moment == max(c.moment for c in named)]
    if len(best) > 1:
        raise InputError(
            f"{source.file.name}: the times could be in column {listed(best)}. "
            "Say which with --column, by heading or by number."
        )
    return best[0]


def _likeliest(clocks: list[Clock], wants_end: bool) -> list[Clock]:
    """One clock, or else several that are equally likely and disagree."""

    def merit(clock: Clock) -> tuple[bool, int]:
        filled = sum(cell not in _NO_VALUE for cell in clock.sample)
        is_usual = 2 * filled > len(clock.sample)
        if clock.moment < Moment.START:
            # A time without a name is likelier than one whose name is of something else.
            return is_usual, 2 * clock.moment if clock.heading else 1
        # A collector may stamp a row as "received" well after the request.
        others = [each for each in clocks if each.moment in (Moment.UNSAID, Moment.LOG_WRITE)]
        is_late = any(_is_later(clock, other) for other in others)
        return is_usual, 1 if is_late or wants_end else 2 * clock.moment

    greatest = max(map(merit, clocks))
    best = [clock for clock in clocks if merit(clock) == greatest]
    if not all(clock.agrees_with(best[0]) for clock in best[1:]):
        return best
    if best[0].moment not in (Moment.START, Moment.ARRIVAL):
        best += [c for c in clocks if c.moment < Moment.START and c.agrees_with(best[0])]
    return [min(best, key=lambda clock: clock.resolution)]


def _is_later(clock: Clock, other: Clock) -> bool:
    leads = clock.leads(other)
    return 2 * sum(lead < -other.resolution for lead in leads) > len(leads)


def _require_alone(source: FieldSource, clock: Clock) -> None:
    """A number with no sign of being a time will do only if nothing says that it is another."""
    name, (field,) = source.file.name, clock.fields[:1]
    option = f"--column {field.place + 1 if isinstance(field.place, int) else field.name}"
    named = set(words(field.name))
    if named & DURATION:
        raise InputError(
            f"{name}: {quoted(field.name)} sounds like durations, and a trace needs instants. Add "
            f"up gaps first; or, if these are instants, give {option}."
        )
    if named & _OTHER or any(each.name for each in source.fields if each is not field):
        raise InputError(f"{name}: no column clearly holds times. If it is {field}, give {option}.")
