"""Which formulas and claims a command is about: the catalogue's, or a user's."""

from collections.abc import Sequence
from typing import NamedTuple

from derive import catalogue
from derive.engine.claim import Claim
from derive.engine.formula import Formula
from derive.jobs.userfile import FormulaFile
from derive.jobs.userfile.expressions import OwnFormula
from derive.jobs.userfile.loading import reading
from derive.system.errors import InputError, unknown_name

__all__ = ["Selection", "Wanted", "one_formula", "select"]

#: A record, a loaded file, or the name of a formula, a model or a file's claim.
Wanted = Formula | FormulaFile | str


class Selection(NamedTuple):
    formulas: list[Formula]
    claims: list[Claim]


def select(wanted: Sequence[Wanted], file: FormulaFile | None = None) -> Selection:
    """The named formulas and the claims about them, or everything if nothing is named."""
    everything = [file] if file else [model.name for model in catalogue.MODELS]
    parts = [_selected(each, file) for each in wanted or everything]
    formulas = dict.fromkeys(formula for part in parts for formula in part.formulas)
    claims = dict.fromkeys(claim for part in parts for claim in part.claims)
    for formula in formulas:
        _find_cases(formula)
    return Selection(list(formulas), list(claims) if wanted or file else catalogue.claims())


def one_formula(wanted: Formula | str, file: FormulaFile | None = None) -> Formula:
    if isinstance(wanted, str):
        wanted = file.formula(wanted) if file else catalogue.formula(wanted)
    _find_cases(wanted)
    return wanted


def _find_cases(formula: Formula) -> None:
    """Everything else needs a formula's singular cases, so find them under a time limit."""
    if isinstance(formula, OwnFormula):
        with reading(f"formula {formula.name}"):
            _ = formula.cases


def _selected(wanted: Wanted, file: FormulaFile | None) -> Selection:
    if isinstance(wanted, FormulaFile):
        return Selection(list(wanted.formulas.values()), list(wanted.claims.values()))
    if isinstance(wanted, Formula):
        is_listed = wanted in catalogue.formulas()
        return Selection([wanted], catalogue.claims(wanted.name) if is_listed else [])
    if not isinstance(wanted, str):
        raise InputError(f"{wanted!r:.60} is not a formula: make it one with derive.define.")
    if file is None:
        return Selection(catalogue.formulas(wanted), catalogue.claims(wanted))
    if wanted not in file.formulas and wanted not in file.claims:
        way_out = f"`lossq list --file {file.path}` shows them all."
        raise unknown_name("name", wanted, [*file.formulas, *file.claims], way_out)
    claims = [each for each in file.claims.values() if wanted in (each.name, *each.about)]
    return Selection([file.formulas[wanted]] if wanted in file.formulas else [], list(claims))
