"""Derive, prove, stabilize and emit the whole catalogue, in memory."""

import json
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from derive import catalogue
from derive.derivation.chain_heavy_traffic import expand
from derive.engine.claim import Claim, Outcome
from derive.engine.emit.descriptions import NOTICE
from derive.engine.emit.record import Codes
from derive.engine.emit.targets import TARGETS
from derive.engine.formula import Model
from derive.jobs.stages import establish
from derive.publish.formula_sheet import formula_sheet
from derive.publish.latex_document import assembled_document, formula_sections
from derive.publish.latex_verdicts import verdict_entry
from derive.publish.verdict_rows import verdict_row
from derive.system.errors import DerivationError
from derive.system.generated_package import SHEETS
from derive.system.workers import Progress, run_all, silent

__all__ = ["Build", "build", "target_files"]


class Build(NamedTuple):
    """The text of each generated file by its relative path, and the verdicts behind it."""

    files: dict[str, str]
    outcomes: dict[Claim, Outcome]


class _Verdict(NamedTuple):
    """A claim as the document prints it and, if it is about a formula, as `show` does."""

    entry: str
    row: dict[str, Any] | None


def build(progress: Progress = silent) -> Build:
    outcomes, codes, verdicts, (sections, sheets) = establish(
        catalogue.formulas(),
        catalogue.claims_and_laws(),
        progress,
        describe=_verdict,
        besides=_derivations,
    )
    for claim, outcome in outcomes.items():
        if not claim.stands(outcome):
            raise DerivationError(
                f"{claim.name} is recorded as {claim.recorded} but does not stand: `lossq check` "
                "shows its verdict. Nothing was written."
            )
    models = catalogue.models()
    entries = [each.entry for each in verdicts.values()]
    rows = {claim.name: each.row for claim, each in verdicts.items() if each.row}
    # Inside the package, so that a wheel has all that `lossq show` prints.
    shown = {"notice": NOTICE, "formulas": sheets, "claims": rows}
    files = {
        "latex/lossq.tex": assembled_document(models, sections, outcomes, entries),
        f"python/lossq/{SHEETS}": json.dumps(shown, indent=1, ensure_ascii=False) + "\n",
    }
    writers = {name: partial(target_files, name, models, codes) for name in TARGETS}
    for written in run_all("Writing the code", writers, progress).values():
        files |= written
    return Build(files, outcomes)


def target_files(target: str, models: Sequence[Model], codes: Codes) -> dict[str, str]:
    """The files of one target, in a folder with its name."""
    return {f"{target}/{name}": text for name, text in TARGETS[target].files(models, codes).items()}


def _verdict(claim: Claim, outcome: Outcome) -> _Verdict:
    row = verdict_row(claim, outcome) if claim.about else None
    return _Verdict(verdict_entry(claim, outcome), row)


def _derivations() -> tuple[list[str], dict[str, dict[str, Any]]]:
    """For the document and for `show`, in one task, since both shorten the same equations."""
    expansions = [expand(formula, 1) for formula in catalogue.formulas("mm1c")]
    sheets = {
        formula.name: {
            **formula_sheet(formula),
            "claims": [claim.name for claim in catalogue.claims_and_laws(formula.name)],
        }
        for formula in catalogue.formulas()
    }
    return formula_sections(catalogue.models(), expansions), sheets
