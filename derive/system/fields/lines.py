"""The lines of a file, many at a time."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from derive.system.errors import InputError
from derive.system.text_files import TextFile

__all__ = ["BLANK", "LineReader", "Lines", "next_block", "next_line", "split_lines", "text_lines"]

BLANK = " \t\u00a0\ufeff\x1a"
_BLOCK = 1 << 20  # characters
_LONGEST_LINE = 1 << 20
_UNUSUAL_START = re.compile(f"\n[\n{BLANK}]")


class Lines(NamedTuple):
    numbers: Sequence[int]
    texts: list[str]


LineReader = Callable[[], Iterator[Lines]]


def next_line(file: TextFile) -> str:
    line = file.stream.readline(_LONGEST_LINE)
    if len(line) == _LONGEST_LINE:
        raise InputError(
            f"{file.name} has a line of over {_LONGEST_LINE} characters: is it a table or a log?"
        )
    return line


def next_block(file: TextFile) -> str:
    """Whole lines, with their ends as they are."""
    return file.stream.read(_BLOCK) + next_line(file)


def split_lines(text: str) -> list[str]:
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.removesuffix("\n").split("\n")


def text_lines(file: TextFile) -> Iterator[Lines]:
    """Those that are not blank, from the top."""
    file.rewind()
    first = 1
    while text := next_block(file):
        texts = split_lines(text)
        numbers = range(first, first + len(texts))
        first += len(texts)
        if not _UNUSUAL_START.search("\n".join(["", *texts, "."])):
            yield Lines(numbers, texts)
        elif kept := [k for k, each in enumerate(texts) if each.strip(BLANK)]:
            yield Lines([numbers[k] for k in kept], [texts[k].lstrip(BLANK) for k in kept])
