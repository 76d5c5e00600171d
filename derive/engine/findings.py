"""How much of a claim its statements cover, and why a printed statement is false."""

from dataclasses import dataclass
from enum import StrEnum

__all__ = ["FULL", "Cause", "Coverage", "Scope", "Severity", "given", "special"]


class Scope(StrEnum):
    FULL = "full"
    GIVEN = "given"
    SPECIAL = "special"


@dataclass(frozen=True)
class Coverage:
    """A scope, with the steps that are cited and the part that is covered, as prose."""

    scope: Scope
    cites: tuple[str, ...] = ()
    covers: str = ""


#: The statements say all that the title says, from the model's own definition.
FULL = Coverage(Scope.FULL)


def given(step: str, *more: str) -> Coverage:
    """The title follows from the statements and from these steps, which are not checked."""
    return Coverage(Scope.GIVEN, (step, *more))


def special(covers: str, *cites: str) -> Coverage:
    """The statements cover only a special case or a single step, such as "exponential service"."""
    return Coverage(Scope.SPECIAL, cites, covers)


class Severity(StrEnum):
    """From the gravest down."""

    RESULT = "result"
    MISPRINT = "misprint"
    NUMBER = "number"
    STEP = "step"
    SCAN = "scan"


@dataclass(frozen=True)
class Cause:
    """The one root of some refuted rows. `title` and `account` are prose with `$...$`."""

    id: str
    severity: Severity
    title: str
    account: str
