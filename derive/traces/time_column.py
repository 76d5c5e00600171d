"""Where a file keeps its request times: in an access log's brackets, or in a column of a table."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice, takewhile
from typing import NamedTuple

from derive.system.errors import InputError, quoted
from derive.system.tables import Row, is_total, listed, places_of, records, too_wide
from derive.system.text_files import TextFile
from derive.traces.heading_words import DURATION, INSTANT, MEASURE, OTHER, words
from derive.traces.table_sample import (
    SAMPLE_ROWS,
    TableSample,
    filled_width,
    is_remark,
    joined_cells,
)
from derive.traces.time_cells import cleaned
from derive.traces.timestamps import ZONE, Kind, kind_of

__all__ = ["TimeColumn", "find_column"]

_DELIMITERS = "\t;|, "
_LOGGED = re.compile(r"\[(\d\d?/[A-Za-z]{3}/\d{4}:[^\]]{5,40}|\d{4}-\d\d-\d\d[T ]\d[^\]]{4,40})\]")
_JSON = re.compile(r'\s*(\{\s*("|$)|\[\s*([{"]|$|[\d.]+\s*,))')
_AFTER_COMMA = re.compile(r"([^,.]*\d)(?:,(\d+)(?:[eE][+-]?\d+|Z| ?[+-]\d\d:?\d\d)?)?")


@dataclass(frozen=True)
class TimeColumn:
    """An access log has no `delimiter`. Several `places` are a date, a time of day and a zone."""

    file: TextFile
    kind: Kind
    first_line: int
    first_cell: str
    delimiter: str = ""
    places: tuple[int, ...] = ()
    headings: tuple[str, ...] = ()
    notes: list[str] = field(default_factory=list)
    """What `cells` has left out."""

    @property
    def heading(self) -> str:
        return joined_cells(self.headings, self.places).strip()

    def cells(self) -> Iterator[tuple[int, str]]:
        """Each row's line, and the text that should be its time."""
        return self._in_table() if self.delimiter else self._in_log()

    def _in_log(self) -> Iterator[tuple[int, str]]:
        search = _LOGGED.search
        lines = enumerate(_lines(self.file), 1)
        for line, text in islice(lines, self.first_line - 1, None):
            if match := search(text):
                yield line, match[1]
            elif cleaned(text) and not text.startswith("#"):
                yield line, text.strip()

    def _in_table(self) -> Iterator[tuple[int, str]]:
        places, place, is_single = self.places, self.places[0], len(self.places) == 1
        width = len(self.headings) if self.headings and self.delimiter != " " else 1 << 30
        rows = records(self.file, self.delimiter, self.first_line - 1, strict=self.delimiter != " ")
        held: list[tuple[int, str]] = []
        for line, cells in rows:
            cell = cells[place] if is_single and place < len(cells) else joined_cells(cells, places)
            if cells[0][:1] in "#`" and is_remark(cells[0]) and (place == 0 or not kind_of(cell)):
                continue
            if len(cells) > width and "".join(cells[width:]).strip():
                raise too_wide(self.file, self.delimiter, Row(line, cells), width)
            if held:
                yield held.pop()
            if is_total(cells[0]):
                held.append((line, cell))
            else:
                yield line, cell
        self.notes.extend(f"line {line} is a row of totals, and was left out." for line, _ in held)


def _lines(file: TextFile) -> Iterator[str]:
    """An endless line comes in pieces, so that it cannot fill the memory."""
    file.rewind()
    return iter(partial(file.stream.readline, 1 << 20), "")


class _Candidate(NamedTuple):
    rank: int
    """3 for a column that surely holds instants, 2 for one that may, 1 for any other number."""
    places: tuple[int, ...]
    kind: Kind


def find_column(file: TextFile, wanted: str | None, mark: str | None) -> TimeColumn:
    """`wanted` is a heading or a position from 1, and `mark` a decimal mark. Both are optional."""
    lines = [
        (n, text) for n, text in enumerate(islice(_lines(file), SAMPLE_ROWS), 1) if text.strip()
    ]
    logged = [(line, match[1]) for line, text in lines if (match := _LOGGED.search(text))]
    if (
        wanted is None
        and logged
        and 2 * len(logged) >= sum(line >= logged[0][0] for line, _ in lines)
    ):
        return TimeColumn(file, "stamp", *logged[0])
    if lines and _JSON.match(lines[0][1]):
        raise InputError(
            f"{file.name} holds JSON: write its times one to a line, with jq for instance."
        )
    samples = [sample for each in _DELIMITERS if (sample := TableSample(file, each)).columns]
    if not samples:
        seen = f"line {lines[-1][0]} has {quoted(lines[-1][1].strip())}" if lines else "it is empty"
        raise InputError(
            f"{file.name} has no request times: {seen}. Give a column of seconds or of dates with "
            "times, or an nginx or Apache access log."
        )
    sample = _settle_comma(max(samples, key=TableSample.fit), samples, wanted, mark)
    headings = sample.headings if len(sample.headings) >= sample.width else []
    if sample.delimiter == " " and len(headings) != sample.width:
        headings = []
    if headings and sample.units:
        headings = [f"{each} {joined_cells(sample.units, [k])}" for k, each in enumerate(headings)]
    _, places, kind = _choose(sample, headings, wanted)
    first = joined_cells(sample.rows[sample.start], places)
    column = TimeColumn(file, kind, sample.lines[sample.start], first, sample.delimiter, places)
    if sample.delimiter == "," and all(len(row) == 1 for row in sample.rows):
        # Nothing shows a delimiter, so a comma further down is part of its cell.
        column = replace(column, delimiter="\t")
    return replace(column, headings=tuple(headings))


def _settle_comma(
    sample: TableSample, samples: list[TableSample], wanted: str | None, mark: str | None
) -> TableSample:
    """Without a header, `12,5` is one number or two."""
    whole = next((each for each in samples if each.width == 1 and each.delimiter != ","), None)
    if sample.delimiter != "," or len(sample.headings) > 1 or whole is None:
        return sample
    matches = [_AFTER_COMMA.fullmatch(cell) for cell in whole.values(0)]
    if not all(matches):
        commas = {cell.count(",") for cell in whole.values(0)}
        is_grouped = len(commas) > 1 and all(map(kind_of, whole.values(0)))
        return whole if is_grouped and wanted is None else sample
    after = [match[2] or "" for match in matches if match]
    if mark == "," or (wanted is None and mark == "."):
        return whole
    if wanted is not None:
        return sample
    if any(not each or (each[0] == "0" and len(each) > 1) for each in after):
        return whole
    raise InputError(
        f"{sample.file.name}, line {whole.lines[whole.start]}: {quoted(whole.values(0)[0])} "
        "could be one time or two columns. Say which with --decimal comma or --column 1."
    )


def _candidates(sample: TableSample, headings: list[str]) -> list[_Candidate]:
    found: list[_Candidate] = []
    clocks = [place for place, kind in sample.columns.items() if kind == "clock"]
    for place, kind in sample.columns.items():
        if any(place in each.places for each in found):
            continue
        named = set(words(joined_cells(headings, [place])))
        if kind == "date" and clocks:
            clock = min(clocks, key=lambda other: abs(other - place - 0.5))
            found = [each for each in found if each.places[0] != clock]
            found.append(_Candidate(3, (place, clock, *_zones(sample, clock)), "stamp"))
        elif kind == "stamp":
            found.append(_Candidate(3, (place, *_zones(sample, place)), kind))
        elif kind == "date" and "stamp" not in sample.columns.values():
            # Beside dates that change, a number headed "time" may be only the time of day.
            found.append(_Candidate(3 if len(set(sample.values(place))) > 1 else 2, (place,), kind))
        elif kind != "number":
            found.append(_Candidate(1 if named & DURATION else 2, (place,), kind))
        elif named & (DURATION | OTHER):
            found.append(_Candidate(1, (place,), kind))
        elif all(map(_is_epoch, sample.values(place)[:5])) or (
            named & INSTANT and "request" not in named
        ):
            found.append(_Candidate(3, (place,), kind))
        else:
            found.append(_Candidate(2 if named & (INSTANT | MEASURE) else 1, (place,), kind))
    return found


def _zones(sample: TableSample, place: int) -> list[int]:
    """The next columns, where they hold PM or an offset."""
    following = range(place + 1, place + 3)
    return list(takewhile(lambda k: all(map(ZONE.fullmatch, sample.values(k))), following))


def _is_epoch(cell: str) -> bool:
    return re.fullmatch(r"1\d{9}(\d{3}){0,3}([.,]\d*)?", cleaned(cell)) is not None


def _choose(sample: TableSample, headings: list[str], wanted: str | None) -> _Candidate:
    name, candidates = sample.file.name, _candidates(sample, headings)

    def title(place: int) -> str:
        return joined_cells(headings, [place]) or sample.values(place)[0]

    def columns(places: Sequence[int]) -> str:
        return listed(f"{place + 1} ({quoted(title(place), 30)})" for place in places)

    if wanted is not None:
        titles = [cleaned(each) for each in sample.headings]
        (places,) = places_of(titles, [wanted.strip()], _letters).values()
        if not places and re.fullmatch(r"[0-9]{1,6}", wanted) and 1 <= int(wanted) <= sample.width:
            places = [int(wanted) - 1]
        if len(places) != 1:
            raise InputError(
                f"--column {quoted(wanted)} matches {len(places) or 'no'} columns of {name}: "
                f"give a heading or a number from {columns(range(sample.width))}."
            )
        other = _Candidate(0, (places[0],), "number")
        return next((each for each in candidates if places[0] in each.places), other)
    rank = max(each.rank for each in candidates)
    best = [each for each in candidates if each.rank == rank]
    if len(best) == 1:
        heading = joined_cells(headings, best[0].places)
        if rank == 1 and DURATION & set(words(heading)):
            raise InputError(
                f"{name}: {quoted(heading)} sounds like durations, and a trace needs instants. Add "
                f"up gaps first; or, if these are instants, give --column {best[0].places[0] + 1}."
            )
        is_alone = filled_width(headings) == 1 and not OTHER & set(words(heading))
        if rank > 1 or not headings or is_alone:
            return best[0]
        raise InputError(
            f"{name}: no column clearly holds times. If it is {columns(best[0].places)}, "
            f"give --column {best[0].places[0] + 1}."
        )
    raise InputError(
        f"{name}: the times could be in column {columns([each.places[0] for each in best])}. "
        "Say which with --column, by heading or by number."
    )


def _letters(heading: str) -> str:
    """A unit in brackets counts, so that `time (s)` and `time (ms)` stay apart."""
    return "".join(filter(str.isalnum, heading.casefold()))
