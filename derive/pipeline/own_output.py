"""Prove, measure and emit a user's formula file, in memory."""

import os
from pathlib import Path

from derive.emit.document import latex_document
from derive.emit.targets import TARGETS
from derive.errors import DerivationError
from derive.pipeline.measuring import measured_remarks
from derive.pipeline.output import Differences, compare, publish, require_folder
from derive.pipeline.parallel import Notes, Progress, silent
from derive.pipeline.regenerate import Build, judge_all
from derive.pipeline.selection import select
from derive.records import Model
from derive.userfile import CLAIM_SECONDS, FormulaFile
from derive.userfile.expressions import NOTATION

__all__ = ["build_own", "regenerate"]


def build_own(
    file: FormulaFile,
    allow_inaccurate: bool = False,
    time_limit: float = CLAIM_SECONDS,
    progress: Progress = silent,
    notes: Notes = silent,
) -> Build:
    formulas, claims = select([file])
    outcomes = judge_all(claims, progress, time_limit)
    if fallen := [
        f"{c.name} is {o.printed.verdict}" for c, o in outcomes.items() if not c.stands(o)
    ]:
        raise DerivationError(
            f"the claim {', '.join(fallen)}: `lossq check --file {file.path}` says why. Nothing "
            "was written."
        )
    # Python alone, so that the output does not depend on which compilers a machine has.
    remarks = measured_remarks(formulas, "python", allow_inaccurate, progress, notes)
    stem = file.path.stem
    model = Model(stem, f"The formulas of {file.path.name}", file.description, NOTATION, formulas)
    files = {
        f"{folder}/{name}": text
        for folder, target in (TARGETS.items() if formulas else ())
        for name, text in target.files([model], remarks).items()
    }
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
    return (compare if check else publish)(files, Path(out), file.path.name)
