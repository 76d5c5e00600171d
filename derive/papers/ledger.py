"""How a paper's claims are entered."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from derive.engine.claim import Claim, Correction, Statements
from derive.engine.formula import Formula
from derive.engine.language.display.notation import Notation
from derive.engine.prove.statements import Verdict
from derive.sources import Source

__all__ = ["Ledger"]

_S = TypeVar("_S", bound=Statements)


@dataclass(eq=False)
class Ledger:
    """Collects the claims of one part of a paper."""

    paper: str
    notation: Notation
    claims: list[Claim] = field(default_factory=list)

    def claim(
        self,
        place: str,
        title: str,
        *about: Formula,
        recorded: Verdict = Verdict.PROVED,
        correction: Correction | None = None,
        note: str = "",
    ) -> Callable[[_S], _S]:
        """Decorate a function that gives the printed statements. A false one needs a correction."""

        def register(statements: _S) -> _S:
            names = tuple(formula.name for formula in about)
            expected = Verdict.REFUTED if correction else recorded
            self.claims.append(
                Claim(
                    f"{self.paper} {place}", title, statements, self.notation,
                    Source(self.paper, place), names, expected, correction, note,
                )
            )  # fmt: skip
            return statements

        return register

    def cite(self, place: str, title: str, note: str) -> None:
        """A statement beyond algebra. `note` points to the consequences that are checked."""
        name, source = f"{self.paper} {place}", Source(self.paper, place)
        self.claims.append(
            Claim(name, title, None, self.notation, source, recorded=Verdict.CITED, note=note)
        )
