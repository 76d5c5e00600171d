"""How wide LaTeX will set a formula, near enough to choose line breaks."""

import re

__all__ = ["width"]

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
_FREE = {r"\left", r"\right", r"\bigl", r"\bigr", r"\displaystyle", r"\text", r"\mathit"}
_WIDE = {"=": 2.6, "+": 2.4, "-": 2.4, r"\quad": 2.0, r"\qquad": 4.0, r"\sum": 3.0, r"\int": 2.0}
_WIDE |= {r"\log": 3.0, r"\exp": 3.0, r"\sqrt": 2.0, "<": 2.6, "(": 0.8, ")": 0.8, "'": 0.4}


def width(latex: str) -> float:
    """In widths of a digit. A line of the document holds about 82."""
    return _group(_TOKEN.findall(latex)[::-1])


def _group(tokens: list[str]) -> float:
    total = 0.0
    while tokens and tokens[-1] != "}":
        total += _item(tokens)
    del tokens[-1:]
    return total


def _item(tokens: list[str]) -> float:
    token = tokens.pop()
    if token == "{":
        return _group(tokens)
    if token == r"\frac":
        return max(_item(tokens), _item(tokens)) + 0.5
    if token in ("^", "_"):
        return 0.65 * _item(tokens)
    return 0.0 if token in _FREE else _WIDE.get(token, 1.15)
