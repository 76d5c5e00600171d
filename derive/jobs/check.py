"""Prove the claims and property-test the generated code."""

from dataclasses import dataclass, field
from functools import partial

from derive.engine.accuracy.properties import Report
from derive.engine.claim import Claim, Outcome
from derive.engine.emit.targets import RUNNABLE
from derive.engine.floats.tree import Program
from derive.engine.formula import Formula
from derive.jobs.measuring import EXAMPLES, find_programs, measure, scratch_home
from derive.jobs.selection import Wanted, select
from derive.jobs.stages import establish
from derive.jobs.userfile import CLAIM_SECONDS, FormulaFile
from derive.jobs.userfile.expressions import OwnFormula
from derive.system.errors import InputError, unknown_name
from derive.system.workers import Progress, run_all, silent

__all__ = ["Results", "check", "require_examples"]

_MAX_EXAMPLES = 1_000_000


@dataclass(frozen=True)
class Results:
    """`notes` says which formulas were left as written, and why."""

    formulas: dict[str, Report]
    claims: dict[Claim, Outcome]
    notes: list[str] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        """Every formula keeps the promise, and every claim has its recorded verdict.

        For a claim of your own, that is `proved`.
        """
        return all(report.passed for report in self.formulas.values()) and all(
            claim.stands(outcome) for claim, outcome in self.claims.items()
        )


def require_examples(examples: int) -> None:
    if not 1 <= examples <= _MAX_EXAMPLES:
        raise InputError(
            f"examples={examples} is out of range: it must be from 1 to {_MAX_EXAMPLES}."
        )


def check(
    *names: Wanted,
    file: FormulaFile | None = None,
    examples: int = EXAMPLES,
    seed: int = 0,
    target: str = "python",
    time_limit: float = CLAIM_SECONDS,
    progress: Progress = silent,
) -> Results:
    """Check these formulas and the claims about them, or all of the `file` or the catalogue."""
    require_examples(examples)
    if target not in RUNNABLE:
        raise unknown_name("target", target, RUNNABLE)
    formulas, claims = select(names, file, progress)
    own = [each for each in formulas if isinstance(each, OwnFormula)]
    listed = [each for each in formulas if each not in own]
    outcomes, proved, *_ = establish(listed, claims, progress, time_limit)
    found = find_programs(own, progress)
    notes = [
        f"{formula.name} could not be stabilized, so its code is a plainer form: {each.obstacle}."
        for formula, each in found.items()
        if each.obstacle
    ]
    tasks = {}
    for formula in formulas:
        program = found[formula].program if formula in found else proved[formula].program
        tasks[formula.name] = partial(_measured, formula, program, target, examples, seed)
    return Results(run_all("Testing against mpmath", tasks, progress), outcomes, notes)


def _measured(formula: Formula, program: Program, target: str, examples: int, seed: int) -> Report:
    with scratch_home():
        return measure(formula, program, target, examples, seed)
