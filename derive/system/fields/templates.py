"""A fast way through the lines of a log that are built just like its first.

A template is that line with a simple pattern in place of each value. It matches several times
faster than a grammar for any line, which still reads the lines that do not fit.
"""

import re
from collections.abc import Callable, Sequence
from itertools import compress
from operator import itemgetter
from typing import NamedTuple

from derive.system.fields.json_records import cells_at, parse_lines
from derive.system.fields.line_patterns import LABEL, TIME, Grammar
from derive.system.fields.source import Place

__all__ = ["cells_by_template"]

Columns = list[list[str]]

_WORTH_A_TEMPLATE = 100  # lines
_LONGEST = 10_000
_JSON_VALUE = re.compile(r'"(?:[^"\\]|\\.)*"(\s*:)?|-?\d[-+.\deE]*')
_RUN = "{0,2000}+"  # bounded, since for speed it does not stop at the end of a line
_IN_QUOTES = rf'[^"]{_RUN}(?<!\\)'


class _Value(NamedTuple):
    """What stands before a value, the pattern for it, and the places that mean it."""

    before: str
    pattern: str
    places: Sequence[Place] = ()


def cells_by_template(
    texts: Sequence[str],
    places: Sequence[Place],
    grammar: Grammar | None,
    slowly: Callable[[Sequence[str]], Columns],
) -> Columns:
    """What `slowly` gives for these lines: the cells of each place."""
    text = "\n".join(texts) + "\n"
    has_tabs_for_spaces = grammar is not None and grammar.separator == " " and "\t" in text
    if len(texts) < _WORTH_A_TEMPLATE or len(texts[0]) > _LONGEST or has_tabs_for_spaces:
        return slowly(texts)
    values = _json_values(texts[0], places) if grammar is None else _words(texts[0], grammar)
    holders = [next((k for k, v in enumerate(values) if p in v.places), -1) for p in places]
    if -1 in holders:
        return slowly(texts)
    groups = sorted(set(holders))
    pattern = "".join(
        re.escape(value.before) + (f"({value.pattern})" if k in groups else value.pattern)
        for k, value in enumerate(values)
    )
    found = re.findall(rf"{pattern}\n|(.*)\n", text)
    if len(found) != len(texts):  # a line that was cut short took the next with it
        return slowly(texts)
    columns = [list(map(itemgetter(groups.index(k)), found)) for k in holders]
    if [column[:1] for column in columns] != slowly(texts[:1]):
        return slowly(texts)
    if odd := list(compress(range(len(texts)), map(itemgetter(-1), found))):
        for column, cells in zip(columns, slowly([texts[row] for row in odd]), strict=True):
            for row, cell in zip(odd, cells, strict=True):
                column[row] = cell
    return columns


def _words(text: str, grammar: Grammar) -> list[_Value]:
    separator, values, before = grammar.separator, [], ""
    if separator not in " \t":
        return []
    words = Grammar(separator, is_w3c=grammar.is_w3c).split(text)
    for position, word in enumerate(words):
        place: Place = position
        if label := LABEL.match(word):
            place, before, word = label[1], before + label[0], word[label.end() :]
        inside = {'""': _IN_QUOTES, "[]": rf"[^\]]{_RUN}"}.get(word[:1] + word[1:][-1:])
        if position == grammar.anchor:
            inside = f"(?:{TIME})"
        if inside:
            values.append(_Value(before + word[0], inside, [place]))
            before = word[-1]
        else:
            end = "\\n" if position == len(words) - 1 else ""
            values.append(
                _Value(before, rf'[^{separator}"\[{{\n][^{separator}{end}]{_RUN}', [place])
            )
            before = ""
        before += separator
    return [*values, _Value(before[:-1], "")]


def _json_values(text: str, places: Sequence[Place]) -> list[_Value]:
    """Which value a path leads to shows when the line is parsed with each value's number."""
    found = [match for match in _JSON_VALUE.finditer(text) if not match[1]]
    edges = [0, *(edge for match in found for edge in match.span()), len(text)]
    between = [text[start:end] for start, end in zip(edges[::2], edges[1::2], strict=True)]
    numbered = parse_lines(
        ["".join(f"{part}{k}" for k, part in enumerate(between[:-1])) + between[-1]]
    )
    leads_to = {p: cells_at(numbered, p)[0] for p in places if isinstance(p, tuple)}
    values, closing = [], ""
    for k, match in enumerate(found):
        quote = '"' if match[0][0] == '"' else ""
        own: list[Place] = [place for place, number in leads_to.items() if number == str(k)]
        pattern = r"[-+.\deE]++" if not quote else rf'[^"\\]{_RUN}' if own else _IN_QUOTES
        values.append(_Value(closing + between[k] + quote, pattern, own))
        closing = quote
    return [*values, _Value(closing + between[-1], "")]
