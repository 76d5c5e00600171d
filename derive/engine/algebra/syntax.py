"""An expression as its author wrote it.

SymPy turns `x/x` into 1 and `sqrt(x)**2` into `x` as it builds them, and so forgets where they had
no value. This tree keeps every operation, beside what SymPy made of it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import sympy as sp

from derive.engine.functions import Function

__all__ = ["BINDERS", "Operator", "Syntax"]

#: A `leaf` is a number or a symbol. A `call` is to another formula. The parts of `pieces` are a
#: value, its condition, the next value, and so on. Those of a sum, a product or an integral are
#: its body, its variable and its two ends, and those of `diff` are its body and its variable.
Operator = Literal[
    "leaf",
    "call",
    "pieces",
    "neg",
    "+",
    "-",
    "*",
    "/",
    "^",
    "<",
    "<=",
    ">",
    ">=",
    "==",
    "!=",
    "and",
    "or",
    "not",
    "sum",
    "product",
    "integral",
    "diff",
]
BINDERS = ("sum", "product", "integral")


@dataclass(frozen=True)
class Syntax:
    """`value` is SymPy's form of the whole. `name` is that of a called formula or a named part."""

    operation: Operator | Function
    parts: tuple["Syntax", ...]
    value: sp.Basic
    name: str = ""

    @staticmethod
    def leaf(value: sp.Basic) -> "Syntax":
        return Syntax("leaf", (), value)

    def walk(self) -> Iterator["Syntax"]:
        """Every node, each after its parts."""
        for part in self.parts:
            yield from part.walk()
        yield self
