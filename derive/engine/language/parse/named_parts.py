"""The `where` of an entry: parts of an expression that have names of their own."""

from collections.abc import Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

import sympy as sp

from derive.engine.algebra.syntax import Syntax
from derive.engine.language.parse.grammar import Formulas, parse
from derive.engine.language.parse.tokens import Fault, require_name, tokenize
from derive.system.errors import InputError

__all__ = ["with_named_parts"]

_MAX_PARTS = 30
_MAX_NODES = 10_000  # a part that is used twice in each of ten others is written out 1024 times


def with_named_parts(
    symbols: Mapping[str, sp.Expr], where: Mapping[str, str], *, label: str, functions: Formulas
) -> dict[str, sp.Expr | Syntax]:
    """The names for `parse`. The parts may use one another in any order, but not in a circle."""
    if len(where) > _MAX_PARTS:
        raise InputError(f"{label}: where has {len(where)} names, and the limit is {_MAX_PARTS}.")
    names: dict[str, sp.Expr | Syntax] = dict(symbols)
    uses = {name: _words(text) & where.keys() for name, text in where.items()}
    try:
        order = list(TopologicalSorter({n: sorted(u) for n, u in uses.items()}).static_order())
    except CycleError as error:
        circle = " needs ".join(reversed(error.args[1]))
        raise InputError(f"{label}, where: {circle}, which is a circle.") from None
    for name in order:
        require_name(name, f"{label}, where")
        if name in symbols:
            raise InputError(f"{label}, where: {name} is already a parameter: rename one of them.")
        part = parse(where[name], names, label=f"{label}, where {name}", functions=functions)
        if any(count == _MAX_NODES for count, _ in enumerate(part.walk())):
            raise InputError(f"{label}, where {name}: written out, it is too long: simplify it.")
        names[name] = part if part.operation == "call" else replace(part, name=name)
    return names


def _words(text: str) -> set[str]:
    try:
        return {token.text for token in tokenize(text) if token.kind == "name"}
    except Fault:  # the parser will say where
        return set()
