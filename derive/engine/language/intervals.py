"""A domain from intervals such as `(0, inf)` and `integer [0, N]`."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace

import sympy as sp

from derive.engine.algebra.cell_signs import symbol_with_signs
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.signs import signs
from derive.engine.language.parse import parse_expression, require_name
from derive.system.errors import InputError, quoted

__all__ = ["infinity", "parse_domain", "parse_interval", "require_name"]

MAX_PARAMETERS = 12

_INTERVAL = re.compile(r"\s*(?:(integer|real)\s*)?([(\[])(.*)([)\]])\s*", re.IGNORECASE | re.DOTALL)
_INFINITY = re.compile(r"\s*([-−–+]?)\s*(inf|infinity|oo|∞)\s*", re.IGNORECASE)


def infinity(text: str, symbols: Mapping[str, sp.Expr]) -> sp.Expr | None:
    """The infinity that `text` spells, unless that is a declared name."""
    found = _INFINITY.fullmatch(text[:100])
    if found is None or found[2] in symbols:
        return None
    return sp.oo if found[1] in ("", "+") else -sp.oo


def parse_domain(intervals: Mapping[str, str], label: str) -> Domain:
    """Each symbol assumes only what its interval implies."""
    if len(intervals) > MAX_PARAMETERS:
        raise InputError(f"{label} has {len(intervals)} parameters: the limit is {MAX_PARAMETERS}.")
    parameters: list[Parameter] = []
    for name, text in intervals.items():
        require_name(name, label)
        earlier = {each.name: each.symbol for each in parameters}
        # So that a later parameter called e is not taken for the constant.
        later = {each: sp.Dummy(each) for each in intervals if each not in earlier}
        plain = sp.Symbol(name, real=True)
        where = f"{label}, parameter {name}"
        parameter = parse_interval(plain, text, earlier | later, where)
        if misplaced := [key for key, dummy in later.items() if dummy in parameter.depends_on]:
            raise InputError(
                f"{where}: {quoted(text)} mentions {misplaced[0]}, but a bound may use only the "
                "parameters before it: reorder them."
            )
        possible = signs(plain, Domain.part(*parameters, parameter))
        whole = {"integer": True} if parameter.integer else {}
        symbol = symbol_with_signs(name, possible, **whole)
        parameters.append(replace(parameter, symbol=symbol))
    try:
        return Domain(*parameters)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None


def parse_interval(
    symbol: sp.Symbol, text: str, symbols: Mapping[str, sp.Expr], label: str
) -> Parameter:
    found = _INTERVAL.fullmatch(unicodedata.normalize("NFC", text)) if len(text) < 1000 else None
    commas = _top_commas(found[3]) if found else []
    if found is None or len(commas) != 1:
        raise InputError(
            f"{label}: {quoted(text)} is not an interval: write it like (0, inf), [0, 0.5) or "
            "integer [1, N]."
        )
    comma = found.start(3) + commas[0]
    ends = []
    for start, stop in ((found.start(3), comma), (comma + 1, found.end(3))):
        end = " " * start + found.string[start:stop]  # padded, to keep the columns
        ends.append(infinity(end.strip(), symbols) or parse_expression(end, symbols, label=label))
    lower, upper = ends
    if lower == sp.oo or upper == -sp.oo:
        raise InputError(f"{label}: {quoted(text)} is empty: put the lower bound first.")
    closed = found[2] == "[" and lower != -sp.oo, found[4] == "]" and upper != sp.oo
    return Parameter(symbol, lower, upper, *closed, integer=(found[1] or "").lower() == "integer")


def _top_commas(text: str) -> list[int]:
    return [
        at
        for at, character in enumerate(text)
        if character == "," and text.count("(", 0, at) == text.count(")", 0, at)
    ]
