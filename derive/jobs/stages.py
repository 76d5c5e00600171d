"""Derive formulas, judge claims and find programs, with every core at work."""

from collections.abc import Callable, Mapping, Sequence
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
    #: The results of the tasks that were run `besides`.
    others: dict[str, Any]


def derive_all(formulas: Sequence[Formula], progress: Progress = silent) -> None:
    """In this process, so that every worker forked from now on inherits the results."""
    for done, formula in enumerate(formulas):
        progress("Deriving formulas", done, len(formulas))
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
    besides: Mapping[str, Callable[[], object]] | None = None,
) -> Established:
    """Programs for formulas of the catalogue, and verdicts on any claims.

    The tasks are one list, so that no core waits at the end of a stage. The long ones lie at its
    ends, where the workers start. While the formulas are derived, the claims about none are judged.
    """
    others = besides or {}
    tasks: dict[object, Callable[[], Any]] = {each: partial(_code, each) for each in formulas}
    for claim in claims:
        tasks[claim] = partial(claim.judge, seconds) if isinstance(claim, OwnClaim) else claim.judge
    found = run_all(
        "Proving and stabilizing" if formulas else "Proving claims",
        {**tasks, **others},
        progress,
        prepare=partial(derive_all, formulas, progress) if formulas else None,
        early=[claim for claim in claims if not claim.about],
    )
    return Established(
        {claim: found[claim] for claim in claims},
        {formula: found[formula] for formula in formulas},
        {name: found[name] for name in others},
    )


def _code(formula: Formula) -> Code:
    from derive.engine.stabilize import stabilize  # which a file of claims never needs

    return Code(stabilize(formula.expression, formula.domain))
