"""Derive, prove, stabilize and emit the whole catalogue, in memory."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from derive import catalogue
from derive.derivation.chain_heavy_traffic import expand
from derive.engine.claim import Claim, Outcome
from derive.engine.emit.record import Code
from derive.engine.emit.targets import TARGETS
from derive.engine.formula import Formula
from derive.engine.stabilize import stabilize
from derive.jobs.userfile import CLAIM_SECONDS, OwnClaim
from derive.models import mm1c
from derive.publish.latex_document import latex_document
from derive.system.errors import DerivationError
from derive.system.workers import Progress, run_all, silent

__all__ = ["Build", "build", "derive_all", "judge_all", "stabilize_all"]


class Build(NamedTuple):
    """The text of each generated file by its relative path, and the verdicts behind it."""

    files: dict[str, str]
    outcomes: dict[Claim, Outcome]


def derive_all(formulas: Sequence[Formula], progress: Progress) -> None:
    """In this process, so that every worker inherits the results."""
    tasks = {formula: partial(getattr, formula, "cases") for formula in formulas}
    run_all("Deriving formulas", tasks, progress, processes="this")


def judge_all(
    claims: Sequence[Claim], progress: Progress, seconds: float = CLAIM_SECONDS
) -> dict[Claim, Outcome]:
    """Each of a user's claims has a time limit."""
    tasks: dict[Claim, Callable[[], Outcome]] = {
        claim: partial(claim.judge, seconds) if isinstance(claim, OwnClaim) else claim.judge
        for claim in claims
    }
    own = any(isinstance(claim, OwnClaim) for claim in claims)
    return run_all("Proving claims", tasks, progress, processes="own" if own else "shared")


def stabilize_all(formulas: Sequence[Formula], progress: Progress) -> dict[Formula, Code]:
    tasks = {each: partial(stabilize, each.expression, each.domain) for each in formulas}
    programs = run_all("Stabilizing", tasks, progress, processes="shared")
    return {formula: Code(program) for formula, program in programs.items()}


def build(progress: Progress = silent) -> Build:
    formulas = catalogue.formulas()
    derive_all(formulas, progress)
    outcomes = judge_all(catalogue.claims(), progress)
    for claim, outcome in outcomes.items():
        if not claim.stands(outcome):
            raise DerivationError(
                f"{claim.name} is recorded as {claim.recorded} but does not stand: `lossq check` "
                "shows its verdict. Nothing was written."
            )
    codes = stabilize_all(formulas, progress)
    files = {
        f"{folder}/{name}": text
        for folder, target in TARGETS.items()
        for name, text in target.files(catalogue.MODELS, codes).items()
    }
    expansions = [expand(formula, 1) for formula in mm1c.MODEL.formulas]
    files["latex/lossq.tex"] = latex_document(catalogue.MODELS, expansions, outcomes)
    return Build(files, outcomes)
