"""Records in JSON. Numbers stay text, so that no digit of a time is lost."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from operator import itemgetter
from typing import Any

from derive.system.errors import InputError
from derive.system.fields.lines import Lines
from derive.system.text_files import TextFile

__all__ = ["LIST_OPENING", "cells_at", "document_lines", "parse_lines", "paths_in"]

Record = dict[str, Any]

_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
_OBJECT = re.compile(r'\{\s*"')
_DEEPEST = 8
_LONGEST_RECORD = 1 << 20
_BETWEEN = re.compile(r"[\s,]*")
_CLOSING = re.compile(r"\]\s*\}?")
LIST_OPENING = re.compile(
    r'\s*(?:\{\s*"[^"]*"\s*:\s*\[(?=\s*\{)|\[(?=\s*(?:\{|"[^"]*"\s*,|[\d.]+\s*,\s*[\d.]+\s*[,\]])))'
)
"""A list of records or of single values, which may be the first member of an object."""


def parse_lines(texts: Sequence[str]) -> list[Record]:
    """The object that each line ends with. It is empty where there is none."""
    with suppress(ValueError, RecursionError):
        records: list[Record] = _DECODER.decode(f"[{','.join(texts)}]")
        if len(records) == len(texts) and set(map(type, records)) == {dict}:
            return records
    return [_parse(text) for text in texts]


def _parse(text: str) -> Record:
    if opening := _OBJECT.search(text):
        tail = text[opening.start() :].rstrip(", \t\x1a")
        # Unless it is told to write JSON, nginx escapes a byte as \x22.
        for attempt in (tail, tail.replace("\\x", "\\u00")):
            with suppress(ValueError, RecursionError):
                record: Record = _DECODER.decode(attempt)
                return record
    return {}


def paths_in(record: Record, above: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    for key, value in record.items():
        if isinstance(value, dict) and len(above) < _DEEPEST:
            yield from paths_in(value, (*above, key))
        else:
            yield (*above, key)


def cells_at(records: Sequence[Record], path: tuple[str, ...]) -> list[str]:
    values: Sequence[Any] = records
    for key in path:
        try:
            values = list(map(itemgetter(key), values))
        except (KeyError, TypeError):
            values = [each.get(key) if isinstance(each, dict) else None for each in values]
    return list(values if set(map(type, values)) == {str} else map(_text, values))


def _text(value: object) -> str:
    """A list, such as the values of an HTTP header, is joined by commas."""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, list) and all(isinstance(each, str) for each in value):
        return ", ".join(value)
    return json.dumps(value, ensure_ascii=False)


def document_lines(file: TextFile) -> Iterator[Lines]:
    """The records of a list, or of indented objects, each as if it were on one line."""
    file.rewind()
    text, line = "", 1
    while (more := file.stream.read(2 * _LONGEST_RECORD)) or text:
        text += more
        found = Lines(numbers := list[int](), [])
        position = counted = 0
        while position < len(text) - (_LONGEST_RECORD if more else 0):
            skipped = (each.match(text, position) for each in (LIST_OPENING, _CLOSING, _BETWEEN))
            end = max(match.end() for match in skipped if match)
            if end == position:
                line, counted = line + text.count("\n", counted, position), position
                end = _end_of_value(file, text, position, line)
                record = " ".join(re.split(r"\s*[\r\n]\s*", text[position:end]))
                numbers.append(line)
                found.texts.append(record if record[0] == "{" else f'{{"value": {record}}}')
            position = end
        line, text = line + text.count("\n", counted, position), text[position:]
        if numbers:
            yield found


def _end_of_value(file: TextFile, text: str, start: int, line: int) -> int:
    try:
        return _DECODER.raw_decode(text, start)[1]
    except (ValueError, RecursionError):
        raise InputError(
            f"{file.name}, line {line}: this is not a whole JSON record. Give one list of "
            "records, or one record on each line, as jq -c writes them."
        ) from None
