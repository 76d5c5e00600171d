"""Derive, prove, stabilize and emit the whole catalogue, in memory."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from derive import catalogue
from derive.claim import Claim, Outcome
from derive.emit.describe import NOTICE
from derive.emit.document import latex_document
from derive.emit.latex import latex_snippet
from derive.emit.python import python_functions
from derive.emit.python_files import python_package
from derive.errors import DerivationError
from derive.models import mm1c
from derive.models.scaling import expand
from derive.pipeline.parallel import Progress, run_all, silent
from derive.records import Formula

__all__ = ["Build", "build", "derive_all", "judge_all"]


class Build(NamedTuple):
    """The text of each generated file by its relative path, and the verdicts behind it."""

    files: dict[str, str]
    outcomes: dict[Claim, Outcome]


def derive_all(formulas: Sequence[Formula], progress: Progress) -> None:
    """In this process, so that every worker inherits the results."""
    tasks = {formula: partial(getattr, formula, "cases") for formula in formulas}
    run_all("Deriving formulas", tasks, progress, fork=False)


def judge_all(claims: Sequence[Claim], progress: Progress) -> dict[Claim, Outcome]:
    return run_all("Proving claims", {claim: claim.judge for claim in claims}, progress)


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
    tasks = {f.name: partial(python_functions, f, f.name.rpartition(".")[2]) for f in formulas}
    functions = run_all("Stabilizing", tasks, progress)
    package = python_package(catalogue.MODELS, functions)
    expansions = [expand(formula, 1) for formula in mm1c.MODEL.formulas]
    files = {
        **{f"python/lossq/{name}": text for name, text in package.items()},
        **{f"latex/{f.identifier}.tex": f"% {NOTICE}\n{latex_snippet([f])}" for f in formulas},
        "latex/lossq.tex": latex_document(catalogue.MODELS, expansions, outcomes),
    }
    return Build(files, outcomes)
