"""A statement as its author wrote it, with the check that judges it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from derive.engine.citations import Citation
from derive.engine.findings import FULL, Cause, Coverage
from derive.engine.language.display.markup import escape, one_line, prose_to_latex, prose_to_text
from derive.engine.language.display.notation import Notation
from derive.engine.prove.statements import Judgement, Testable, Verdict, judge

__all__ = ["Claim", "Correction", "Outcome", "Statements"]

Statements = Callable[[], Sequence[Testable]]


class Outcome(NamedTuple):
    """The judgement on a claim, and on its corrected form if it has one."""

    printed: Judgement
    corrected: Judgement | None = None


@dataclass(frozen=True)
class Correction:
    """What a false claim should have said, and the verdict expected for that.

    `printed` and `corrected` are prose with `$...$`; without them the statements are displayed.
    Rows with one root share a `cause`.
    """

    statements: Statements
    printed: str = ""
    corrected: str = ""
    recorded: Verdict = Verdict.PROVED
    cause: Cause = field(kw_only=True)


@dataclass(frozen=True, eq=False)
class Claim:
    """`recorded` is the verdict that is expected. It never stands in for the one that is found.

    A user's claim is its own statement, so its `coverage` is full.
    """

    name: str
    title: str
    statements: Statements | None = field(repr=False)
    notation: Notation = field(repr=False)
    source: Citation | None = None
    about: tuple[str, ...] = ()
    recorded: Verdict = Verdict.PROVED
    correction: Correction | None = field(default=None, repr=False)
    note: str = ""
    coverage: Coverage = field(default=FULL, kw_only=True)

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
