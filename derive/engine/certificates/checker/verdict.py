"""Try each statement in turn, by the argument below."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from sympy import Dummy, Expr

Statement = dict[str, Any]
Conditions = Sequence[Any]


class NotShownError(Exception):
    """The argument does not go through."""


@cache
def rounding_error(kind: type, argument: Expr) -> Dummy:
    """A bounded unknown, for what `floor` or `ceiling` adds to this argument."""
    return Dummy("error", real=True)


def main(statements: list[Statement], prove: Callable[[Statement], None]) -> int:
    for number, statement in enumerate(statements, 1):
        try:
            prove(statement)
        except NotShownError as error:
            print(f"Statement {number} is NOT SHOWN: {error}")
            return 1
        print(f"Statement {number} holds.")
    return 0
