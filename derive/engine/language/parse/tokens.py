"""Splitting an expression into numbers, names and operators, however it was pasted."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Literal, NamedTuple

from derive.system.errors import InputError, quoted

__all__ = ["Fault", "Token", "require_name", "tokenize"]

MAX_NAME = 60
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_NUMBER = re.compile(rf"(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][+-]?[0-9]+)?")
_OPERATOR = re.compile(r"\*\*|<=|>=|==|!=|[-+*/^(),<>!&|]")
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_SUPERSCRIPT = re.compile(f"⁻?[{_RAISED[:-1]}]+")
_LOWERED = str.maketrans(_RAISED, "0123456789-")
# One character for one, so that columns stay right.
_PASTED = str.maketrans("−–—‐‑－×·⋅∙∗÷∕⁄＋（），\u200b\u2060\ufeff", "------*****///+(),   ")
_SPELLINGS = {"**": "^", "≤": "<=", "≥": ">=", "≠": "!=", "⩽": "<=", "⩾": ">="}
_ADVICE = {
    **dict.fromkeys("[]{}", "use round brackets"),
    "=": "give only the right-hand side",
    "\\": "write plain text such as exp(x)/2, not LaTeX",
    "√": "write sqrt(x)",
    "%": "write 5% as 0.05",
}


class Fault(Exception):
    """What is wrong, and the offset in the text where it is."""

    def __init__(self, offset: int, problem: str) -> None:
        super().__init__(problem)
        self.offset = offset


class Token(NamedTuple):
    kind: Literal["number", "name", "operator", "end"]
    text: str
    offset: int


def _is_name(text: str) -> bool:
    """Is this one word of letters, digits and underscores, such as `rho`, `ρ` or `k₁`?"""
    return text[:1].isidentifier() and all(map(_continues_name, text))


def require_name(name: str, label: str) -> None:
    if not _is_name(name) or len(name) > MAX_NAME:
        raise InputError(
            f"{label}: {quoted(name)} cannot be a name: use up to {MAX_NAME} letters, digits and "
            "underscores, starting with a letter."
        )


def _continues_name(character: str) -> bool:
    visible = unicodedata.category(character) != "Cf"
    return visible and (f"a{character}".isidentifier() or character in "₀₁₂₃₄₅₆₇₈₉")


def tokenize(text: str) -> Iterator[Token]:
    text = text.translate(_PASTED)
    at = 0
    while at < len(text):
        end = at + 1
        if match := _NUMBER.match(text, at):
            end = match.end()
            yield Token("number", match[0], at)
        elif match := _SUPERSCRIPT.match(text, at):
            end = match.end()
            yield Token("operator", "^", at)
            yield Token("number", match[0].translate(_LOWERED), at)
        elif match := _OPERATOR.match(text, at):
            end = match.end()
            yield Token("operator", _SPELLINGS.get(match[0], match[0]), at)
        elif text[at] in _SPELLINGS:
            yield Token("operator", _SPELLINGS[text[at]], at)
        elif text[at] == "∞":
            yield Token("name", "inf", at)
        elif text[at].isidentifier():
            end = _end_of_name(text, at)
            yield Token("name", text[at:end], at)
        elif not text[at].isspace():
            advice = _ADVICE.get(text[at], "use numbers, names, + - * / ^ and round brackets")
            raise Fault(at, f"{quoted(text[at])} is not allowed: {advice}.")
        at = end
    yield Token("end", "", len(text))


def _end_of_name(text: str, at: int) -> int:
    """A dot joins two words, as in `mm1c.mean`."""
    while at < len(text) and (
        _continues_name(text[at]) or (text[at] == "." and text[at + 1 : at + 2].isidentifier())
    ):
        at += 1
    return at
