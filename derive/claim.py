"""A paper's statement as printed, with the check that judges it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from derive.display.markup import escape, one_line, prose_to_latex, prose_to_text
from derive.display.notation import Notation
from derive.prove.statements import Judgement, Testable, Verdict, judge
from derive.records import Formula
from derive.sources import Source

__all__ = ["Claim", "Correction", "Ledger", "Outcome"]

Statements = Callable[[], Sequence[Testable]]
_S = TypeVar("_S", bound=Statements)


class Outcome(NamedTuple):
    """The judgement on a claim, and on its corrected form if it has one."""

    printed: Judgement
    corrected: Judgement | None = None


@dataclass(frozen=True)
class Correction:
    """What a false claim should have said, and the verdict expected for that.

    `printed` and `corrected` are prose with `$...$`; without them the statements are displayed.
    A `slip` is a fault of notation that changes no result.
    """

    statements: Statements
    printed: str = ""
    corrected: str = ""
    slip: bool = False
    recorded: Verdict = Verdict.PROVED


@dataclass(frozen=True, eq=False)
class Claim:
    """`recorded` is the verdict that is expected. It never stands in for the one that is found."""

    name: str
    title: str
    statements: Statements | None = field(repr=False)
    notation: Notation = field(repr=False)
    source: Source | None = None
    about: tuple[str, ...] = ()
    recorded: Verdict = Verdict.PROVED
    correction: Correction | None = field(default=None, repr=False)
    note: str = ""

    @property
    def heading(self) -> str:
        """Where it comes from and what it says, on one line."""
        title = self.text(self.title)
        where = str(self.source or self.name)
        return where if title in ("", where) else f"{where}: {title}"

    def text(self, prose: str) -> str:
        """Its title or note as plain text. Only a paper's claim has `$...$` markup."""
        return prose_to_text(prose) if self.source else one_line(prose)

    def latex(self, prose: str) -> str:
        return prose_to_latex(prose) if self.source else escape(prose)

    def judge(self) -> Outcome:
        if self.statements is None:
            return Outcome(Judgement(Verdict.CITED, self.note))
        corrected = judge(self.correction.statements()) if self.correction else None
        return Outcome(judge(self.statements()), corrected)

    def stands(self, outcome: Outcome) -> bool:
        """Are the verdicts on it and on its correction the recorded ones?"""
        found = outcome.corrected and outcome.corrected.verdict
        expected = self.correction and self.correction.recorded
        return outcome.printed.verdict is self.recorded and found is expected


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
