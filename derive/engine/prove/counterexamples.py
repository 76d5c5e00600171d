"""The statement that some others do not always hold."""

from collections.abc import Sequence
from dataclasses import dataclass

from derive.engine.prove.second_opinion import doubt_about_witness
from derive.engine.prove.statements import Statement, Witness

__all__ = ["Unless"]


@dataclass(frozen=True)
class Unless:
    """These statements have an exception. One witness proves it, and their proofs refute it."""

    statements: Sequence[Statement]
    case: str = ""

    def proof(self) -> str | None:
        for each in self.statements:
            found = None if each.proof() else each.witness()
            if found and not doubt_about_witness(found.instance or each, found):
                return "an example"
        return None

    def witness(self) -> Witness | None:
        """A point to illustrate that there is none."""
        if not all(each.proof() for each in self.statements):
            return None
        first = self.statements[0]
        point = next(first.domain.simple_points())
        return Witness(point, first.left.xreplace(point), first.right.xreplace(point))

    def evidence(self) -> None:
        return None

    def summary(self) -> "Unless":
        return self
