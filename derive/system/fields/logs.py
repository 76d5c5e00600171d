"""Logs with one record on each line, made of words, of `key=value` pairs, of JSON, or of all."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby

from derive.system.fields.header import Sample, Sought, is_remark
from derive.system.fields.json_records import cells_at, parse_lines, paths_in
from derive.system.fields.line_patterns import BRACKETED_TIME, LABEL, Grammar
from derive.system.fields.lines import LineReader, Lines
from derive.system.fields.source import Block, Field, FieldSource, Place, Row
from derive.system.fields.templates import cells_by_template
from derive.system.fields.timestamps import are_instants, is_instant
from derive.system.text_files import TextFile

__all__ = ["W3C_FIELDS", "Log"]

W3C_FIELDS = re.compile(r"#\s?fields[:\t]\s*(.*)", re.IGNORECASE)
_MOST_KEYS = 400


class Log(FieldSource):
    """`top` is the first of the lines that `read` gives. JSON alone has no `grammar`."""

    def __init__(
        self, file: TextFile, read: LineReader, top: Lines, grammar: Grammar | None, sought: Sought
    ) -> None:
        super().__init__(file)
        self._read, self._grammar = read, grammar
        self.remarks = "\n".join(filter(is_remark, top.texts))
        lines = {n: text for n, text in zip(*top, strict=True) if not is_remark(text)}
        self._texts = list(lines.values())
        self.has_json = 2 * sum(map(bool, parse_lines(self._texts))) >= max(len(lines), 1)
        self._heading, self._first_line, self._likely_start = "", 0, 0
        names = self._names(top, sought) if grammar else []
        rows = {n: text for n, text in lines.items() if n >= self._first_line}
        self._texts = list(rows.values())
        widths = [len(grammar.split(self._before_json(text))) for text in self._texts if grammar]
        names += [""] * (max(widths, default=0) - len(names))
        if grammar and grammar.anchor is not None and grammar.anchor < len(names):
            names[grammar.anchor] = names[grammar.anchor] or "bracketed_time"
        self._add([Field(place, name, []) for place, name in enumerate(names)])
        self._add_keys(self._texts)
        if self.header is None:
            self._start_at_first_row(list(rows))

    @property
    def has_instants(self) -> bool:
        return any(map(_holds_instants, self.fields))

    def _before_json(self, text: str) -> str:
        return text.partition("{")[0] if self.has_json else text

    def _names(self, top: Lines, sought: Sought) -> list[str]:
        """Of the positions, if a line above the rows gives them."""
        assert self._grammar is not None
        texts = dict(zip(*top, strict=True))
        if self._grammar.is_w3c:
            line = next(n for n, text in texts.items() if W3C_FIELDS.match(text))
            self._heading, self._first_line = texts[line], line
            self._leave_out([n for n, text in texts.items() if n < line and not is_remark(text)])
            self.header = Row(line, _w3c_names(self._heading))
            return list(self.header.cells)
        if self._grammar.separator != " " or self.has_json:
            return []
        rows = [Row(n, self._grammar.split(text.lstrip("# ")) or [""]) for n, text in texts.items()]
        rows = [
            Row(row.line, [cell.strip('"') for cell in row.cells])
            for row in rows
            if not is_remark(texts[row.line]) or not any(map(str.isdigit, texts[row.line]))
        ]
        sample = Sample(rows, sought, is_ragged=True)
        if sample.header is None or any(map(LABEL.match, sample.header.cells)):
            self._likely_start = sample.rows[sample.start].line if sample.data else 0
            return []
        self.header, self._heading = sample.header, texts[sample.header.line]
        self._first_line = sample.data[0].line if sample.data else sample.rows[-1].line + 1
        self._leave_out(sample.lost_lines)
        return sample.headings

    def _start_at_first_row(self, numbers: list[int]) -> None:
        """A server writes other things while it starts."""
        anchor = self._grammar and self._grammar.anchor
        clocks = [field.sample for field in self.fields if _holds_instants(field)]
        if isinstance(anchor, int):
            is_row = [bool(BRACKETED_TIME.search(text)) for text in self._texts]
        elif self.has_json:
            is_row = ["{" in text for text in self._texts]
        elif clocks:
            is_row = [any(map(str.isdigit, "".join(row))) for row in zip(*clocks, strict=True)]
        else:
            is_row = [line >= self._likely_start for line in numbers]
        if True in is_row:
            start = is_row.index(True)
            self._leave_out(numbers[:start])
            self._first_line, self._texts = numbers[start], self._texts[start:]
            for field in self.fields:
                del field.sample[:start]

    def _add(self, fields: list[Field]) -> None:
        columns = self._cells(self._texts, [field.place for field in fields])
        for field, column in zip(fields, columns, strict=True):
            field.sample = [cell.strip() for cell in column]
        self.fields += fields

    def _add_keys(self, texts: Sequence[str]) -> None:
        counts: Counter[Place] = Counter()
        if self._grammar is not None and self.header is None:
            words = (w for text in texts for w in self._grammar.split(self._before_json(text)))
            counts.update(label[1] for word in words if (label := LABEL.match(word)))
        if self.has_json:
            counts.update(path for record in parse_lines(texts) for path in paths_in(record))
        common = {place for place, _ in counts.most_common(_MOST_KEYS)}
        new = common - {field.place for field in self.fields}
        self._add([Field(place, _name_of(place), []) for place in counts if place in new])

    def look_further(self, name: str = "") -> None:
        if self.header is not None:
            return
        for _, texts in self._read():
            holding = [t for t in texts if not name or f'"{name}"' in t or f"{name}=" in t]
            if holding and len(self.fields) < 10 * _MOST_KEYS:
                self._add_keys(holding)
                if name:
                    return

    def _cells(self, texts: Sequence[str], places: Sequence[Place]) -> list[list[str]]:
        found: dict[Place, list[str]] = {}
        words = [place for place in places if not isinstance(place, tuple)]
        if texts and words and self._grammar is not None:
            found.update(self._grammar.cells(texts, words).items())
        if texts and (paths := [place for place in places if isinstance(place, tuple)]):
            records = parse_lines(texts)
            found.update((path, cells_at(records, path)) for path in paths)
        return [found.get(place, []) for place in places]

    def _blocks(self, fields: Sequence[Field]) -> Iterator[Block]:
        heading = self._heading
        places = [field.place for field in fields]
        for lines in self._read():
            for numbers, texts in self._runs(lines):
                if not is_remark(texts[0]):
                    slowly = partial(self._cells, places=places)
                    columns = cells_by_template(texts, places, self._grammar, slowly)
                    yield Block(numbers, texts, columns, heading)
                elif self._grammar and self._grammar.is_w3c:
                    # IIS writes a new line of fields whenever its settings change.
                    heading = next(filter(W3C_FIELDS.match, reversed(texts)), heading)
                    names = _w3c_names(heading)
                    places = [[*names, f.name].index(f.name) for f in fields]  # or past the last

    def _runs(self, lines: Lines) -> Iterator[Lines]:
        """Stretches of rows, and of comments."""
        starts = "".join([text[0] for text in lines.texts])
        if lines.numbers[0] >= self._first_line and "#" not in starts and "`" not in starts:
            yield lines
            return
        pairs = (pair for pair in zip(*lines, strict=True) if pair[0] >= self._first_line)
        for _, run in groupby(pairs, key=lambda pair: is_remark(pair[1])):
            numbers, texts = zip(*run, strict=True)
            yield Lines(numbers, list(texts))


def _holds_instants(field: Field) -> bool:
    cells = field.sample
    return are_instants(cells) and 4 * sum(map(is_instant, cells)) >= len(cells)


def _w3c_names(line: str) -> list[str]:
    return re.sub(r"(?i)#\s?fields:?", "", line, count=1).split()


def _name_of(place: Place) -> str:
    return ".".join(place) if isinstance(place, tuple) else str(place)
