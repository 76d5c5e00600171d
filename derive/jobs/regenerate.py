"""Derive, prove, stabilize and emit the whole catalogue, in memory."""

import json
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from derive import catalogue
from derive.derivation.chain_heavy_traffic import expand
from derive.engine.claim import Claim, Outcome
from derive.engine.emit.descriptions import NOTICE
from derive.engine.emit.record import Codes
from derive.engine.emit.targets import TARGETS
from derive.engine.formula import Model
from derive.jobs.stages import derive_all, establish, judge_all
from derive.publish.formula_sheet import formula_sheet
from derive.publish.latex_document import latex_document
from derive.publish.verdict_rows import verdict_row
from derive.system.errors import DerivationError
from derive.system.generated_package import SHEETS
from derive.system.workers import Progress, run_all, silent

__all__ = ["Build", "build", "derive_all", "judge_all", "target_files"]


class Build(NamedTuple):
    """The text of each generated file by its relative path, and the verdicts behind it."""

    files: dict[str, str]
    outcomes: dict[Claim, Outcome]


def build(progress: Progress = silent) -> Build:
    outcomes, codes, besides = establish(
        catalogue.formulas(), catalogue.claims(), progress, besides={"sheets": _sheets}
    )
    for claim, outcome in outcomes.items():
        if not claim.stands(outcome):
            raise DerivationError(
                f"{claim.name} is recorded as {claim.recorded} but does not stand: `lossq check` "
                "shows its verdict. Nothing was written."
            )
    writers: dict[str, Callable[[], dict[str, str]]] = {
        "document": partial(_document, outcomes),
        "sheets": partial(_recorded_sheets, besides["sheets"], outcomes),
        **{name: partial(target_files, name, catalogue.models(), codes) for name in TARGETS},
    }
    written = run_all("Writing", writers, progress).values()
    return Build({path: text for files in written for path, text in files.items()}, outcomes)


def target_files(target: str, models: Sequence[Model], codes: Codes) -> dict[str, str]:
    """The files of one target, in a folder with its name."""
    return {f"{target}/{name}": text for name, text in TARGETS[target].files(models, codes).items()}


def _sheets() -> dict[str, dict[str, Any]]:
    return {
        formula.name: {
            **formula_sheet(formula),
            "claims": [claim.name for claim in catalogue.claims(formula.name)],
        }
        for formula in catalogue.formulas()
    }


def _recorded_sheets(
    sheets: Mapping[str, object], outcomes: Mapping[Claim, Outcome]
) -> dict[str, str]:
    """All that `lossq show` prints, inside the package so that a wheel has it."""
    rows = {claim.name: verdict_row(claim, each) for claim, each in outcomes.items() if claim.about}
    document = {"notice": NOTICE, "formulas": sheets, "claims": rows}
    return {f"python/lossq/{SHEETS}": json.dumps(document, indent=1, ensure_ascii=False) + "\n"}


def _document(outcomes: Mapping[Claim, Outcome]) -> dict[str, str]:
    expansions = [expand(formula, 1) for formula in catalogue.formulas("mm1c")]
    return {"latex/lossq.tex": latex_document(catalogue.models(), expansions, outcomes)}
