"""When a request arrived: a start if the log has one, or else an end less a duration."""

import re
from dataclasses import dataclass
from fractions import Fraction

from derive.system.errors import InputError, quoted
from derive.system.fields.durations import holds_spans
from derive.system.fields.headings import letters, unit_named, unit_word
from derive.system.fields.source import Field, FieldSource, listed
from derive.traces.clocks import Clock, Moment, best_clock, find_clocks, given_clock
from derive.traces.layout import Layout
from derive.traces.servers import Timing, mostly, timing_of

__all__ = ["Arrival", "find_arrival", "summed_fields"]

_FINE_ENOUGH = Fraction(1, 1000)  # seconds
_WHOLE_DURATION = re.compile(r".*(duration|latency|elapsed|taken|took|re(quest|sponse)time).*|rt")
_EFFECT = (
    "Answers that take different times spread a burst out, so the rejections may be far too few "
    "and a capacity too small."
)


@dataclass(frozen=True)
class Arrival:
    clock: Clock
    durations: tuple[Field, ...] = ()
    """Their sum is taken from the clock's time."""
    unit: str = "s"
    """Of the durations."""
    warning: str = ""

    def __str__(self) -> str:
        names = [field.name or f"field {field.title}" for field in self.durations]
        is_bare = self.durations and not mostly(".*[^\\d]", self.durations[0].sample)
        unit = f" (in {unit_word(self.unit)})" if is_bare and self.unit != "s" else ""
        return " - ".join([self.clock.title, *names]) + unit


def summed_fields(source: FieldSource, names: str, option: str) -> tuple[Field, ...]:
    """`A+B`, unless that is itself a heading."""
    is_one = any(field.name == names for field in source.fields)
    return tuple(source.find(name, option) for name in ([names] if is_one else names.split("+")))


def find_arrival(source: FieldSource, layout: Layout) -> Arrival:
    clocks, timing = find_clocks(source), timing_of(source)
    if not clocks:
        cells = [cell for field in source.fields for cell in field.sample[-1:] if cell]
        seen = f"a row is {listed(map(quoted, cells))}" if cells else "it has no rows"
        raise InputError(
            f"{source.file.name} has no request times: {seen}. Give a column of seconds or of "
            "dates with times, or an access log."
        )
    if layout.column is not None:
        clock = given_clock(source, clocks, layout.column.strip())
    else:
        clock = best_clock(source, clocks, wants_end=layout.duration is not None)
    if layout.duration is not None:
        return _with_given_duration(source, clock, timing, layout.duration, layout.duration_unit)
    if layout.column is None and timing is not None and not timing.logs_start:
        end = _finer_end(clocks, clock) if clock.moment >= Moment.START else clock
        if end is not None:
            return Arrival(end, tuple(timing.durations), layout.duration_unit or timing.unit)
    if layout.duration_unit is not None:
        raise InputError("--duration-unit describes a field of durations: add --duration.")
    return Arrival(clock, warning=_doubt(source, clock, timing))


def _finer_end(clocks: list[Clock], start: Clock) -> Clock | None:
    """An end less a duration is better than a start only where the start is coarse."""
    ends = [clock for clock in clocks if Moment.END <= clock.moment <= Moment.LOG_WRITE]
    finer = [end for end in ends if any(end.seconds) and end.resolution < start.resolution]
    if start.resolution <= _FINE_ENOUGH or not finer:
        return None
    return min(finer, key=lambda clock: clock.resolution)


def _with_given_duration(
    source: FieldSource, clock: Clock, timing: Timing | None, names: str, given_unit: str | None
) -> Arrival:
    fields = summed_fields(source, names, "--duration")
    if set(fields) & set(clock.fields):
        raise InputError(
            f"--duration {quoted(names)} is the field of times: name the one that says how long "
            "each request took."
        )
    stated = {unit_named(field.name) for field in fields}
    if len(stated) > 1 and given_unit is None:
        raise InputError(f"--duration {quoted(names)} adds fields whose units differ: name one.")
    documented = timing.unit if timing and fields[0] in timing.durations else None
    unit, warning = given_unit or stated.pop() or documented, ""
    if unit is None and mostly(r"\d{2,}", fields[0].sample):
        warning = f"--duration {quoted(names)} is read as seconds; --duration-unit says otherwise."
    return Arrival(clock, fields, unit or "s", warning)


def _doubt(source: FieldSource, clock: Clock, timing: Timing | None) -> str:
    """What the answer suffers if the clock shows the end of each request."""
    if clock.moment >= Moment.START or (timing is not None and timing.logs_start):
        return ""
    likely = timing.durations if timing else _likely_durations(source, clock)[:1]
    option = "--duration " + "+".join(field.title for field in likely)
    name = quoted(clock.title) if clock.heading else clock.title
    if clock.moment == Moment.LOG_WRITE:
        claim = f"nginx writes {name} when a request ends, not when it arrives"
        if letters(clock.heading) == "timelocal":
            claim += " (Apache writes the arrival)"
        advice = "Log $msec and $request_time, and name the latter with --duration."
    elif clock.moment == Moment.END or timing is not None or _logs_ends(source):
        claim = f"{name} is when a request ended, not when it arrived"
        advice = "Log how long each took, and name that field with --duration."
    elif likely:
        return f"{name} is read as the arrival. If it is the end, give {option}. {_EFFECT}"
    else:
        return ""
    if likely:
        advice = f"If field {likely[0]} is how long each took, give {option}."
    return f"{claim}. {_EFFECT} {advice}"


def _logs_ends(source: FieldSource) -> bool:
    """The W3C format does, and so do Caddy, Traefik's `time` and k6."""
    signs = ("c-ip", "cs-uri-stem", "request.remote_ip", "ClientHost", "metric_value", "data.value")
    return any(field.name in signs for field in source.fields)


def _likely_durations(source: FieldSource, clock: Clock) -> list[Field]:
    return [
        field
        for field in source.fields
        if field not in clock.fields
        if _WHOLE_DURATION.fullmatch(letters(field.name))
        or (not field.name and mostly(r"\d{1,4}\.\d{3}|[\d.]+[mµ]?s", field.sample))
        if holds_spans(field)
    ]
