"""Telling a file's syntax from its first lines."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from derive.system.errors import InputError, quoted
from derive.system.fields.header import Sample, Sought, is_remark
from derive.system.fields.json_records import (
    LIST_OPENING,
    cells_at,
    document_lines,
    parse_lines,
)
from derive.system.fields.line_patterns import BRACKETED_TIME, LABEL, Grammar
from derive.system.fields.lines import BLANK, LineReader, Lines, text_lines
from derive.system.fields.logs import W3C_FIELDS, Log
from derive.system.fields.source import SAMPLE_ROWS, FieldSource
from derive.system.fields.tables import Table, first_rows
from derive.system.fields.timestamps import cell_kind
from derive.system.text_files import TextFile

__all__ = ["read_fields"]

_DELIMITERS = "\t;|,"
_WITHIN_A_WORD = re.compile(r'(?<= )(?:"[^"]*"(?!\S)|\[[^\]]*\]|(?:[A-Za-z][\w:.+=-]*)?/\S*)')
_COMMA_IN_A_TIME = re.compile(r":\d\d,\d{3,9}[ \]]")
_AFTER_COMMA = re.compile(r"([^,.]*\d)(?:,(\d+)(?:[eE][+-]?\d+|Z| ?[+-]\d\d:?\d\d)?)?")
_WRAPPED_LINES = ("log", "message")
_MOST_IN_A_WRAPPER = 4


def read_fields(file: TextFile, sought: Sought) -> FieldSource | None:
    """None if the file is empty."""
    read: LineReader = partial(document_lines if _is_document(file) else text_lines, file)
    top = _top(read)
    if not top.texts:
        return None
    if not _are_objects(_rows(top)):
        return _not_json(file, read, top, sought)
    if key := _wrapping_key(top):
        read = partial(_unwrapped, read, key)
        top = _top(read)
        if not _are_objects(top.texts):
            return Log(file, read, top, _words(top), sought)
    return Log(file, read, top, None, sought)


def _not_json(file: TextFile, read: LineReader, top: Lines, sought: Sought) -> FieldSource:
    rows = _rows(top)
    if any(map(W3C_FIELDS.match, top.texts)):
        between = "\t" if _mostly(lambda text: "\t" in text, rows) else " "
        return Log(file, read, _under_one_heading(top), Grammar(between, is_w3c=True), sought)
    delimiter, table = _likeliest_table(file, rows, sought)
    grammar = _words(top)
    is_access_log = grammar.anchor is not None and not table.instants and not table.names_found
    if _has_wide_header(table) and not is_access_log:
        return Table(file, delimiter, table)
    if separator := _between_labels(rows):
        return Log(file, read, top, Grammar(separator), sought)
    log = Log(file, read, top, grammar, sought)
    is_log = (
        is_access_log
        or (log.has_json and log.has_instants)
        or not table.columns
        or _is_within_words(delimiter, table, rows)
        or (delimiter == "," and table.width > 1 and _mostly(_COMMA_IN_A_TIME.search, rows))
        or (log.has_instants and not table.instants and 0 not in table.columns)
    )
    if is_log and not table.names_found and (table.columns or len(log.fields) > 1):
        return log
    return Table(file, delimiter, table)


def _top(read: LineReader) -> Lines:
    numbers: list[int] = []
    texts: list[str] = []
    for lines in read():
        numbers += lines.numbers[:SAMPLE_ROWS]
        texts += lines.texts[:SAMPLE_ROWS]
        if len(texts) >= SAMPLE_ROWS:
            break
    return Lines(numbers[:SAMPLE_ROWS], texts[:SAMPLE_ROWS])


def _rows(top: Lines) -> list[str]:
    return [text for text in top.texts if not is_remark(text)]


def _under_one_heading(top: Lines) -> Lines:
    """The first stretch of a W3C log that has rows, up to a line that names other fields."""
    start, heading, has_rows = 0, "", False
    for index, text in enumerate(top.texts):
        if W3C_FIELDS.match(text) and text.split() != heading.split():
            if has_rows:
                return Lines(top.numbers[start:index], top.texts[start:index])
            start, heading = index if heading else 0, text
        has_rows |= bool(heading) and not is_remark(text)
    return Lines(top.numbers[start:], top.texts[start:])


def _mostly(
    test: Callable[[str], object], texts: Sequence[str], *, from_first: bool = False
) -> bool:
    """With `from_first`, whatever comes before the first line that passes does not count."""
    passed = [bool(test(text)) for text in texts]
    if True not in passed:
        return False
    return 2 * sum(passed) >= len(passed) - (passed.index(True) if from_first else 0)


def _are_objects(texts: Sequence[str]) -> bool:
    ends = (text[0] + text.rstrip(f",{BLANK}")[-1:] for text in texts)
    return _mostly("{}".__eq__, list(ends), from_first=True)


def _is_document(file: TextFile) -> bool:
    """JSON that has not one record to a line."""
    file.rewind()
    start = file.stream.read(1 << 16).strip()
    lines = start.splitlines()
    if LIST_OPENING.match(start):
        return len(lines) == 1 or start[0] == "[" or not parse_lines(lines[:1])[0]
    return bool(lines) and lines[0].strip() == "{"


def _wrapping_key(top: Lines) -> str | None:
    """Docker and the like keep a server's line as a string in a small record of their own."""
    records = parse_lines(top.texts)
    if max(map(len, records)) > _MOST_IN_A_WRAPPER:
        return None
    for key in _WRAPPED_LINES:
        inner = cells_at(records, (key,))
        if _mostly(lambda t: t[:2] == '{"' or BRACKETED_TIME.search(t), inner, from_first=True):
            return key
    return None


def _unwrapped(read: LineReader, key: str) -> Iterator[Lines]:
    for numbers, texts in read():
        inner = cells_at(parse_lines(texts), (key,))
        pairs = zip(inner, texts, strict=True)
        yield Lines(numbers, [" ".join(a.splitlines()).strip(BLANK) or b for a, b in pairs])


def _words(top: Lines) -> Grammar:
    rows = _rows(top)
    if not _mostly(BRACKETED_TIME.search, rows, from_first=True):
        return Grammar()
    times = filter(None, map(BRACKETED_TIME.search, rows))
    places = Counter(len(Grammar().split(time.string[: time.start()])) for time in times)
    return Grammar(anchor=places.most_common(1)[0][0])


def _between_labels(rows: list[str]) -> str | None:
    """The delimiter of lines such as `a:1<tab>b:2`, unless spaces part more such pairs."""

    def labelled(text: str, separator: str) -> tuple[int, int]:
        cells = Grammar(separator).split(text)
        return sum(1 for cell in cells if LABEL.match(cell)), len(cells)

    def is_between(separator: str, text: str) -> bool:
        count, cells = labelled(text, separator)
        is_most = count >= 2 and 2 * count >= cells
        return is_most and (separator == "\t" or count >= labelled(text, " ")[0])

    return next((each for each in _DELIMITERS if _mostly(partial(is_between, each), rows)), None)


def _likeliest_table(file: TextFile, rows: list[str], sought: Sought) -> tuple[str, Sample]:
    samples = {each: Sample(first_rows(file, each, SAMPLE_ROWS), sought) for each in _DELIMITERS}

    def fit(delimiter: str) -> tuple[int, ...]:
        sample = samples[delimiter]
        is_whole = sample.header is not None and len(sample.header.cells) >= sample.width
        return (
            sample.names_found,
            bool(sample.columns),
            _has_wide_header(sample),
            not _is_within_words(delimiter, sample, rows),
            is_whole,
            sample.width > 1,
        )

    best = max(_DELIMITERS, key=fit)
    whole = samples["\t"]
    is_in_doubt = best == "," and not _has_wide_header(samples[best]) and whole.width == 1
    if is_in_doubt and whole.columns and _is_one_column(file, whole, sought):
        best = "\t"
    return best, samples[best]


def _has_wide_header(sample: Sample) -> bool:
    return sample.header is not None and len(sample.header.cells) > 1


def _is_within_words(delimiter: str, sample: Sample, rows: list[str]) -> bool:
    """Does it seldom stand outside the URLs, quotes and brackets of a line of words?"""
    if not any(len(row.cells) > 1 for row in sample.rows) or 0 in sample.columns:
        return False
    return not _mostly(lambda text: delimiter in _WITHIN_A_WORD.sub("", text[:5000]), rows)


def _is_one_column(file: TextFile, whole: Sample, sought: Sought) -> bool:
    """Without a header, `12,5` is one number or two."""
    cells = whole.values(0)
    matches = [_AFTER_COMMA.fullmatch(cell) for cell in cells]
    if not all(matches):
        is_grouped = len({cell.count(",") for cell in cells}) > 1 and all(map(cell_kind, cells))
        return is_grouped and not sought.has_columns
    if sought.mark == "," or sought.has_columns:
        return sought.mark == ","
    after = [match[2] or "" for match in matches if match]
    if sought.mark == "." or any(not each or (each[0] == "0" and len(each) > 1) for each in after):
        return True
    raise InputError(
        f"{file.name}, line {whole.data[0].line}: {quoted(cells[0])} could be one time or two "
        "columns. Say which with --decimal comma or --column 1."
    )
