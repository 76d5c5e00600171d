"""Prove, measure and emit a user's formula file, in memory."""

import os
from pathlib import Path

from derive.engine.emit.targets import TARGETS
from derive.engine.formula import Model
from derive.jobs.measuring import measured_codes
from derive.jobs.output_folder import Differences, differences, publish, require_folder
from derive.jobs.regenerate import Build, target_files
from derive.jobs.selection import select
from derive.jobs.stages import judge_all
from derive.jobs.userfile import CLAIM_SECONDS, FormulaFile
from derive.jobs.userfile.expressions import NOTATION
from derive.publish.latex_document import latex_document
from derive.system.errors import DerivationError
from derive.system.workers import Notes, Progress, silent

__all__ = ["build_own", "regenerate"]


def build_own(
    file: FormulaFile,
    allow_inaccurate: bool = False,
    time_limit: float = CLAIM_SECONDS,
    progress: Progress = silent,
    notes: Notes = silent,
) -> Build:
    formulas, claims = select([file], progress=progress)
    outcomes = judge_all(claims, progress, time_limit)
    fallen = [
        f"{claim.name} is {outcome.printed.verdict}"
        for claim, outcome in outcomes.items()
        if not claim.stands(outcome)
    ]
    if fallen:
        raise DerivationError(
            f"the claim {', '.join(fallen)}: `lossq check --file {file.path}` says why. Nothing "
            "was written."
        )
    # Python alone, so that the output does not depend on which compilers a machine has.
    codes = measured_codes(formulas, "python", allow_inaccurate, progress, notes)
    stem = file.path.stem
    model = Model(stem, f"The formulas of {file.path.name}", file.description, NOTATION, formulas)
    files: dict[str, str] = {}
    if formulas:
        for target in TARGETS:
            files |= target_files(target, [model], codes)
    files["latex/all-formulas.tex"] = latex_document([model], [], outcomes)
    return Build(files, outcomes)


def regenerate(
    file: FormulaFile,
    out: str | os.PathLike[str],
    *,
    check: bool = False,
    allow_inaccurate: bool = False,
    time_limit: float = CLAIM_SECONDS,
) -> Differences:
    """Write a file's code and LaTeX to `out`, or only `check` it. True if it was out of date."""
    require_folder(Path(out))
    files = build_own(file, allow_inaccurate, time_limit).files
    return (differences if check else publish)(files, Path(out), file.path.name)
