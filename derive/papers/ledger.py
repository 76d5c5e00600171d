"""How a paper's claims are entered."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from derive.engine.claim import Claim, Correction, Statements
from derive.engine.findings import Coverage, given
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
        scope: Coverage,
        recorded: Verdict = Verdict.PROVED,
        correction: Correction | None = None,
        note: str = "",
    ) -> Callable[[_S], _S]:
        """Decorate a function that gives the printed statements. A false one needs a correction.

        `scope` says how much of the title they cover, and for a false one how much of the
        correction.
        """

        def register(statements: _S) -> _S:
            claim = Claim(
                name=f"{self.paper} {place}",
                title=title,
                statements=statements,
                notation=self.notation,
                source=Source(self.paper, place),
                about=tuple(formula.name for formula in about),
                recorded=Verdict.REFUTED if correction else recorded,
                correction=correction,
                note=note,
                coverage=scope,
            )
            self.claims.append(claim)
            return statements

        return register

    def cite(self, place: str, title: str, note: str) -> None:
        """A statement beyond algebra. `note` points to the consequences that are checked."""
        source = Source(self.paper, place)
        claim = Claim(
            name=f"{self.paper} {place}",
            title=title,
            statements=None,
            notation=self.notation,
            source=source,
            recorded=Verdict.CITED,
            note=note,
            coverage=given(str(source)),
        )
        self.claims.append(claim)
