"""A paper's statement as printed, with the check that judges it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from derive.display.notation import Notation
from derive.prove.statements import Judgement, Statement, Verdict, judge
from derive.records import Formula
from derive.sources import Source

__all__ = ["Claim", "Ledger", "Outcome"]

Statements = Callable[[], Sequence[Statement]]


class Outcome(NamedTuple):
    """The judgement on a claim, and on its corrected form if it has one."""

    printed: Judgement
    corrected: Judgement | None = None


@dataclass(frozen=True, eq=False)
class Claim:
    """`recorded` is the verdict that is expected. It never stands in for the one that is found."""

    source: Source
    title: str
    about: tuple[str, ...]
    notation: Notation = field(repr=False)
    recorded: Verdict
    statements: Statements | None = field(repr=False)
    correction: Statements | None = field(default=None, repr=False)
    note: str = ""

    @property
    def name(self) -> str:
        return f"{self.source.paper} {self.source.place}"

    def judge(self) -> Outcome:
        if self.statements is None:
            return Outcome(Judgement(Verdict.CITED, self.note))
        corrected = judge(self.correction()) if self.correction else None
        return Outcome(judge(self.statements()), corrected)

    def stands(self, outcome: Outcome) -> bool:
        """Is the verdict the recorded one, with any correction proved?"""
        corrected = outcome.corrected is None or outcome.corrected.verdict is Verdict.PROVED
        return outcome.printed.verdict is self.recorded and corrected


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
        correction: Statements | None = None,
        note: str = "",
    ) -> Callable[[Statements], Statements]:
        """Decorate a function that gives the printed statements. A false one needs a correction."""

        def register(statements: Statements) -> Statements:
            recorded = Verdict.REFUTED if correction else Verdict.PROVED
            self._add(place, title, about, recorded, statements, correction, note)
            return statements

        return register

    def cite(self, place: str, title: str, note: str) -> None:
        """A statement beyond algebra. `note` points to the consequences that are checked."""
        self._add(place, title, (), Verdict.CITED, None, None, note)

    def _add(
        self,
        place: str,
        title: str,
        about: Sequence[Formula],
        recorded: Verdict,
        statements: Statements | None,
        correction: Statements | None,
        note: str,
    ) -> None:
        names = tuple(formula.name for formula in about)
        source = Source(self.paper, place)
        self.claims.append(
            Claim(source, title, names, self.notation, recorded, statements, correction, note)
        )
