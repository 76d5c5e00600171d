"""Derive formulas, judge claims and find programs, with every core at work."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from derive.engine.claim import Claim, Outcome
from derive.engine.emit.record import Code
from derive.engine.formula import Formula
from derive.jobs.userfile import CLAIM_SECONDS, OwnClaim
from derive.system.workers import Progress, run_all, silent

__all__ = ["Established", "derive_all", "establish", "judge_all"]


class Established(NamedTuple):
    outcomes: dict[Claim, Outcome]
    codes: dict[Formula, Code]
    #: What `describe` said of each claim, and the result of the task that was run `besides`.
    descriptions: dict[Claim, Any]
    besides: Any


def derive_all(formulas: Sequence[Formula], progress: Progress = silent) -> None:
    """In this process, so that every worker forked from now on inherits the results."""
    for _ in _deriving(formulas, progress):
        pass


def _deriving(formulas: Sequence[Formula], progress: Progress) -> Iterator[None]:
    for done, formula in enumerate(formulas):
        progress("Deriving formulas", done, len(formulas))
        yield
        _ = formula.cases
    if formulas:
        progress("Deriving formulas", len(formulas), len(formulas))


def judge_all(
    claims: Sequence[Claim], progress: Progress, seconds: float = CLAIM_SECONDS
) -> dict[Claim, Outcome]:
    """Each of a user's claims has a time limit."""
    return establish([], claims, progress, seconds).outcomes


def establish(
    formulas: Sequence[Formula],
    claims: Sequence[Claim],
    progress: Progress,
    seconds: float = CLAIM_SECONDS,
    *,
    describe: Callable[[Claim, Outcome], object] | None = None,
    besides: Callable[[], object] | None = None,
) -> Established:
    """Programs for formulas of the catalogue, and verdicts on any claims.

    The tasks are one list, with the long ones first, so that no core waits at the end of a stage.
    While the formulas are derived, the other cores judge claims that are about none.
    """
    tasks: dict[object, Callable[[], Any]] = {besides: besides} if besides else {}
    tasks |= {formula: partial(_code, formula) for formula in formulas}
    tasks |= {claim: partial(_judged, claim, seconds, describe) for claim in claims}
    found: dict[object, Any] = run_all(
        "Proving and stabilizing" if formulas else "Proving claims",
        tasks,
        progress,
        prepare=_deriving(formulas, progress),
        early=[claim for claim in claims if not claim.about],
    )
    return Established(
        outcomes={claim: found[claim][0] for claim in claims},
        codes={formula: found[formula] for formula in formulas},
        descriptions={claim: found[claim][1] for claim in claims},
        besides=found.get(besides),
    )


def _judged(
    claim: Claim, seconds: float, describe: Callable[[Claim, Outcome], object] | None
) -> tuple[Outcome, object]:
    outcome = claim.judge(seconds) if isinstance(claim, OwnClaim) else claim.judge()
    return outcome, describe(claim, outcome) if describe else None


def _code(formula: Formula) -> Code:
    from derive.engine.stabilize import stabilize  # which a file of claims never needs

    return Code(stabilize(formula.computed, formula.domain))
