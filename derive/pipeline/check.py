"""Prove the claims and property-test the generated code."""

from dataclasses import dataclass
from functools import partial

from derive import catalogue
from derive.accuracy.properties import Report, check_implementations
from derive.accuracy.runners import RUNNERS
from derive.claim import Claim, Outcome
from derive.errors import InputError, unknown_name
from derive.pipeline.parallel import Progress, run_all, silent
from derive.pipeline.regenerate import derive_all, judge_all

__all__ = ["MAX_EXAMPLES", "Results", "check"]

MAX_EXAMPLES = 1_000_000


@dataclass(frozen=True)
class Results:
    formulas: dict[str, Report]
    claims: dict[Claim, Outcome]

    @property
    def passed(self) -> bool:
        """Every formula keeps the promise, and every claim has its recorded verdict."""
        return all(report.passed for report in self.formulas.values()) and all(
            claim.stands(outcome) for claim, outcome in self.claims.items()
        )


def check(
    *names: str,
    examples: int = 300,
    seed: int = 0,
    target: str = "python",
    progress: Progress = silent,
) -> Results:
    """Check the named formulas and the claims about them, or the whole catalogue."""
    if not 1 <= examples <= MAX_EXAMPLES:
        raise InputError(
            f"examples={examples} is out of range: it must be from 1 to {MAX_EXAMPLES}."
        )
    if target not in RUNNERS:
        raise unknown_name("target", target, RUNNERS)
    formulas = catalogue.formulas(*names)
    tasks = {
        formula.name: partial(
            check_implementations, formula, RUNNERS[target](formula), examples=examples, seed=seed
        )
        for formula in formulas
    }
    derive_all(formulas, progress)
    outcomes = judge_all(catalogue.claims(*names), progress)
    return Results(run_all("Testing against mpmath", tasks, progress), outcomes)
