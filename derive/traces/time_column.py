"""Where a file keeps its request times: in an access log's brackets, or in a column of a table."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from itertools import islice, takewhile
from typing import NamedTuple

from derive.system.errors import InputError, quoted
from derive.system.tables import records
from derive.system.text_files import TextFile
from derive.traces.time_cells import cleaned
from derive.traces.timestamps import ZONE, Kind, kind_of

__all__ = ["Column", "find_column", "words"]

_SAMPLE = 300
_DELIMITERS = "\t;|, "
_LOGGED = re.compile(r"\[(\d\d?/[A-Za-z]{3}/\d{4}:[^\]]{5,40}|\d{4}-\d\d-\d\d[T ]\d[^\]]{4,40})\]")
_JSON = re.compile(r'\s*(\{\s*("|$)|\[\s*([{"]|$|[\d.]+\s*,))')
_NO_VALUE = re.compile(r"(?i:nan|nat|n/?a|null|none|-?inf(inity)?)|#[A-Z/0]+[!?]|#N/[AV]")
_TOTALS = {
    form(word) + end
    for word in ("total", "totals", "grand total", "sum", "summe", "gesamt", "totale", "totaal")
    for form in (str.lower, str.upper, str.title, str.capitalize)
    for end in ("", ":")
}
_AFTER_COMMA = re.compile(r"([^,.]*\d)(?:,(\d+)(?:[eE][+-]?\d+|Z| ?[+-]\d\d:?\d\d)?)?")


def words(heading: str) -> list[str]:
    """`arrivalTime_ms` is three words."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cleaned(heading[:200]))
    return re.findall(r"[^\W\d_]+", parted.casefold())


_INSTANT = {
    *words("t ts time times timestamp timestamps stamp datetime date epoch unix unixtime msec"),
    *words("arrival arrivals arrived at when zeit zeitstempel zeitpunkt uhrzeit datum temps heure"),
    *words("horodatage tiempo hora fecha tempo tijd tid czas время 时间 时间戳 時間 時刻 日時"),
}
_MEASURE = {*words("s sec secs second seconds ms millis milliseconds us ns offset elapsed")}
_DURATION = {
    *words("gap gaps interarrival inter interval delta diff duration latency response service"),
    *words("wait waiting taken upstream processing connect rtt between"),
}
_OTHER = {*words("id bytes size length count status user ip phone")}


@dataclass(frozen=True)
class Column:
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
        return _joined(self.headings, self.places).strip()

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
            cell = cells[place] if is_single and place < len(cells) else _joined(cells, places)
            if cells[0][:1] in "#`" and _is_remark(cells[0]) and (place == 0 or not kind_of(cell)):
                continue
            if len(cells) > width and "".join(cells[width:]).strip():
                raise InputError(
                    f"{self.file.name}, line {line}: it has {len(cells)} cells, but the header has "
                    f"{width}. Put quotes around a cell that holds {self.delimiter!r}."
                )
            if held:
                yield held.pop()
            if cells[0] in _TOTALS:
                held.append((line, cell))
            else:
                yield line, cell
        self.notes.extend(f"line {line} is a row of totals, and was left out." for line, _ in held)


def _lines(file: TextFile) -> Iterator[str]:
    """An endless line comes in pieces, so that it cannot fill the memory."""
    file.rewind()
    return iter(partial(file.stream.readline, 1 << 20), "")


def _is_remark(cell: str) -> bool:
    return cell.startswith(("#", "```")) and not _NO_VALUE.fullmatch(cell)


def _joined(cells: Sequence[str], places: Sequence[int]) -> str:
    return " ".join([cells[place].strip() for place in places if place < len(cells)])


class _Sample:
    """The first rows, split at one delimiter."""

    def __init__(self, file: TextFile, delimiter: str) -> None:
        self.file, self.delimiter = file, delimiter
        self.lines: list[int] = []
        self.rows: list[list[str]] = []
        with suppress(InputError):  # it may be the wrong delimiter
            for line, cells in islice(records(file, delimiter, strict=False), _SAMPLE):
                self.lines.append(line)
                self.rows.append(cells)
        classify = lru_cache(maxsize=None)(kind_of)
        self._kinds = [
            [classify(cell) for cell in row[:500]] if row[0][:2] != "# " else []
            for row in self.rows
        ]
        self.columns: dict[int, Kind] = {}
        for place in range(max(map(len, self._kinds), default=0)):
            kinds = [self.kind(row, place) for row in range(len(self.rows))]
            counts = Counter(filter(None, kinds))
            if counts and 2 * counts.total() >= len(kinds) - list(map(bool, kinds)).index(True):
                commonest = counts.most_common(1)[0][0]
                self.columns[place] = (
                    "stamp" if commonest == "date" and counts["stamp"] else commonest
                )
        self.header = self._header() if self.columns else None
        self.headings = self.rows[self.header] if self.header is not None else []

    def kind(self, row: int, place: int) -> Kind | None:
        return self._kinds[row][place] if place < len(self._kinds[row]) else None

    def is_data(self, row: int) -> bool:
        """A mistyped time is data too, so that it is reported and not taken for a title."""
        cells = [self.rows[row][place] for place in self.columns if place < len(self.rows[row])]
        like = [
            kind_of(cell)
            or _NO_VALUE.fullmatch(cell)
            or 2 * sum(map(str.isdigit, cell)) > len(cell)
            for cell in cells
        ]
        return 2 * sum(map(bool, like)) >= len(self.columns) and not _is_remark(self.rows[row][0])

    @property
    def start(self) -> int:
        """The first row of data. A row of units may stand between it and the header."""
        if self.header is None:
            return next((row for row in range(len(self.rows)) if self.is_data(row)), 0)
        return self.header + 1 + bool(self.units)

    @property
    def units(self) -> list[str]:
        below = self.rows[self.header + 1 :][:1] if self.header is not None else []
        text = "".join(below[0]) if below else "0"
        is_units = not any(map(str.isdigit, text)) and (
            _MEASURE & set(words(" ".join(below[0]))) or not text.strip("-=|+: ")
        )
        return below[0] if is_units else []

    def _header(self) -> int | None:
        """Titles come before the header, and may hold dates and numbers of their own."""
        data = [row for row in range(len(self.rows)) if self.is_data(row)]
        if not data:
            return None
        texts = [
            row
            for row in range(data[-1])
            if not any(self._kinds[row]) or (row not in data and self._names_time(row))
            if _width(self.rows[row]) > min(self.columns)
        ]
        above = [row for row in texts if row < data[0]]
        named = [row for row in texts if self._names_time(row)]
        # A title that passes for data is one of a few lines above a header that is clearly one.
        widest = max(named, key=lambda row: min(_width(self.rows[row]), self._breadth), default=0)
        if 0 < sum(row < widest for row in data) < min(4, len(data) / 2):
            return widest
        named = [row for row in named if row in above]
        if named:
            later = [row for row in above if row > named[-1]]
            is_title = later and (
                self.lines[later[0]] > self.lines[named[-1]] + 1
                or _width(self.rows[later[-1]]) > _width(self.rows[named[-1]])
            )
            return later[-1] if is_title else named[-1]
        return above[-1] if above else None

    @property
    def _breadth(self) -> int:
        return max(self.columns) + 1

    def _names_time(self, row: int) -> bool:
        cells = [self.rows[row][place] for place in self.columns if place < len(self.rows[row])]
        return any(
            len(found) <= 4 and (_INSTANT & set(found) or (row == 0 and _MEASURE & set(found)))
            for found in (words(cell) for cell in cells if not any(map(str.isdigit, cell[-2:])))
        )

    @property
    def width(self) -> int:
        return Counter(map(_width, self.rows[self.start :])).most_common(1)[0][0]

    def fit(self) -> tuple[bool, ...]:
        """Larger for the likelier delimiter."""
        is_word_list = self.delimiter == " "
        return (
            not is_word_list,
            bool(self.headings) and len(self.headings) >= self.width,
            self.width > 1,
        )

    def values(self, place: int) -> list[str]:
        return [_joined(row, [place]) for row in self.rows[self.start :]]


def _width(cells: list[str]) -> int:
    return max((place + 1 for place, cell in enumerate(cells) if cell.strip()), default=0)


class _Candidate(NamedTuple):
    rank: int
    """3 for a column that surely holds instants, 2 for one that may, 1 for any other number."""
    places: tuple[int, ...]
    kind: Kind


def find_column(file: TextFile, wanted: str | None, mark: str | None) -> Column:
    """`wanted` is a heading or a position from 1, and `mark` a decimal mark. Both are optional."""
    lines = [(n, text) for n, text in enumerate(islice(_lines(file), _SAMPLE), 1) if text.strip()]
    logged = [(line, match[1]) for line, text in lines if (match := _LOGGED.search(text))]
    if (
        wanted is None
        and logged
        and 2 * len(logged) >= sum(line >= logged[0][0] for line, _ in lines)
    ):
        return Column(file, "stamp", *logged[0])
    if lines and _JSON.match(lines[0][1]):
        raise InputError(
            f"{file.name} holds JSON: write its times one to a line, with jq for instance."
        )
    samples = [sample for each in _DELIMITERS if (sample := _Sample(file, each)).columns]
    if not samples:
        seen = f"line {lines[-1][0]} has {quoted(lines[-1][1].strip())}" if lines else "it is empty"
        raise InputError(
            f"{file.name} has no request times: {seen}. Give a column of seconds or of dates with "
            "times, or an nginx or Apache access log."
        )
    sample = _settle_comma(max(samples, key=_Sample.fit), samples, wanted, mark)
    headings = sample.headings if len(sample.headings) >= sample.width else []
    if sample.delimiter == " " and len(headings) != sample.width:
        headings = []
    if headings and sample.units:
        headings = [f"{each} {_joined(sample.units, [k])}" for k, each in enumerate(headings)]
    _, places, kind = _choose(sample, headings, wanted)
    first = _joined(sample.rows[sample.start], places)
    column = Column(file, kind, sample.lines[sample.start], first, sample.delimiter, places)
    if sample.delimiter == "," and all(len(row) == 1 for row in sample.rows):
        # Nothing shows a delimiter, so a comma further down is part of its cell.
        column = replace(column, delimiter="\t")
    return replace(column, headings=tuple(headings))


def _settle_comma(
    sample: _Sample, samples: list[_Sample], wanted: str | None, mark: str | None
) -> _Sample:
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


def _candidates(sample: _Sample, headings: list[str]) -> list[_Candidate]:
    found: list[_Candidate] = []
    clocks = [place for place, kind in sample.columns.items() if kind == "clock"]
    for place, kind in sample.columns.items():
        if any(place in each.places for each in found):
            continue
        named = set(words(_joined(headings, [place])))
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
            found.append(_Candidate(1 if named & _DURATION else 2, (place,), kind))
        elif named & (_DURATION | _OTHER):
            found.append(_Candidate(1, (place,), kind))
        elif all(map(_is_epoch, sample.values(place)[:5])) or (
            named & _INSTANT and "request" not in named
        ):
            found.append(_Candidate(3, (place,), kind))
        else:
            found.append(_Candidate(2 if named & (_INSTANT | _MEASURE) else 1, (place,), kind))
    return found


def _zones(sample: _Sample, place: int) -> list[int]:
    """The next columns, where they hold PM or an offset."""
    following = range(place + 1, place + 3)
    return list(takewhile(lambda k: all(map(ZONE.fullmatch, sample.values(k))), following))


def _is_epoch(cell: str) -> bool:
    return re.fullmatch(r"1\d{9}(\d{3}){0,3}([.,]\d*)?", cleaned(cell)) is not None


def _choose(sample: _Sample, headings: list[str], wanted: str | None) -> _Candidate:
    name, candidates = sample.file.name, _candidates(sample, headings)

    def listed(places: Sequence[int]) -> str:
        shown = [
            f"{place + 1} ({quoted(_joined(headings, [place]) or sample.values(place)[0], 30)})"
            for place in places[:12]
        ]
        return ", ".join(shown) + ", ..." * (len(places) > 12)

    if wanted is not None:
        titles = [cleaned(each) for each in sample.headings]
        places = [place for place, title in enumerate(titles) if title == wanted.strip()]
        places = places or [
            k for k, title in enumerate(titles) if _key(title) == _key(wanted) != ""
        ]
        if not places and re.fullmatch(r"[0-9]{1,6}", wanted) and 1 <= int(wanted) <= sample.width:
            places = [int(wanted) - 1]
        if len(places) != 1:
            raise InputError(
                f"--column {quoted(wanted)} matches {len(places) or 'no'} columns of {name}: "
                f"give a heading or a number from {listed(range(sample.width))}."
            )
        other = _Candidate(0, (places[0],), "number")
        return next((each for each in candidates if places[0] in each.places), other)
    rank = max(each.rank for each in candidates)
    best = [each for each in candidates if each.rank == rank]
    if len(best) == 1:
        heading = _joined(headings, best[0].places)
        if rank == 1 and _DURATION & set(words(heading)):
            raise InputError(
                f"{name}: {quoted(heading)} sounds like durations, and a trace needs instants. Add "
                f"up gaps first; or, if these are instants, give --column {best[0].places[0] + 1}."
            )
        is_alone = _width(headings) == 1 and not _OTHER & set(words(heading))
        if rank > 1 or not headings or is_alone:
            return best[0]
        raise InputError(
            f"{name}: no column clearly holds times. If it is {listed(best[0].places)}, "
            f"give --column {best[0].places[0] + 1}."
        )
    raise InputError(
        f"{name}: the times could be in column {listed([each.places[0] for each in best])}. "
        "Say which with --column, by heading or by number."
    )


def _key(heading: str) -> str:
    return "".join(filter(str.isalnum, heading.casefold()))
