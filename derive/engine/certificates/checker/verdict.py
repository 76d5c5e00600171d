"""Try each statement in turn."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

Statement = dict[str, Any]
Conditions = Sequence[Any]


class NotShownError(Exception):
    """The argument does not go through."""


def main(statements: list[Statement], prove: Callable[[Statement], None]) -> int:
    for number, statement in enumerate(statements, 1):
        try:
            prove(statement)
        except NotShownError as error:
            print(f"Statement {number} is NOT SHOWN: {error}")
            return 1
        print(f"Statement {number} holds.")
    return 0
