"""Which formulas and claims a command is about: the catalogue's, or a user's."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from derive import catalogue
from derive.engine.claim import Claim
from derive.engine.formula import Formula
from derive.jobs.userfile import FormulaFile
from derive.jobs.userfile.expressions import OwnFormula
from derive.jobs.userfile.loading import read_limited
from derive.system.errors import InputError, unknown_name
from derive.system.workers import Progress, silent

__all__ = ["Selection", "Wanted", "one_formula", "select", "select_formulas"]

#: A record, a loaded file, or the name of a formula, a model or a file's claim.
Wanted = Formula | FormulaFile | str

_DERIVING = "Deriving formulas"


class Selection(NamedTuple):
    formulas: list[Formula]
    claims: list[Claim]


def select(
    wanted: Sequence[Wanted], file: FormulaFile | None = None, progress: Progress = silent
) -> Selection:
    """The named formulas and the claims about them, or everything if nothing is named."""
    everything = [file] if file else catalogue.MODEL_NAMES
    parts = [_selected(each, file) for each in wanted or everything]
    formulas = dict.fromkeys(formula for part in parts for formula in part.formulas)
    claims = dict.fromkeys(claim for part in parts for claim in part.claims)
    _prepare(list(formulas), progress)
    return Selection(
        list(formulas), list(claims) if wanted or file else catalogue.claims_and_laws()
    )


def select_formulas(
    wanted: Sequence[Wanted], file: FormulaFile | None = None, progress: Progress = silent
) -> list[Formula]:
    """The formulas of `select`, without loading the papers for their claims."""
    formulas: dict[Formula, None] = {}
    for each in wanted or ([file] if file else catalogue.MODEL_NAMES):
        if isinstance(each, str) and file is None:
            formulas |= dict.fromkeys(catalogue.formulas(each))
        elif isinstance(each, Formula):
            formulas[each] = None
        else:
            formulas |= dict.fromkeys(_selected(each, file).formulas)
    _prepare(list(formulas), progress)
    return list(formulas)


def one_formula(
    wanted: Formula | str, file: FormulaFile | None = None, progress: Progress = silent
) -> Formula:
    if isinstance(wanted, str):
        wanted = file.formula(wanted) if file else catalogue.formula(wanted)
    _prepare([wanted], progress)
    return wanted


def _prepare(formulas: list[Formula], progress: Progress) -> None:
    """Derive users' formulas, and find their singular cases, under time limits."""
    own = [each for each in formulas if isinstance(each, OwnFormula) and "cases" not in vars(each)]
    of_models = [each for each in own if each.written is None]
    for done, formula in enumerate(of_models):
        progress(_DERIVING, done, len(of_models))
        _ = formula.expression
    for formula in own:
        find = partial(getattr, formula, "cases")
        vars(formula)["cases"] = read_limited(f"formula {formula.name}", find)
    if of_models:
        progress(_DERIVING, len(of_models), len(of_models))


def _selected(wanted: Wanted, file: FormulaFile | None) -> Selection:
    if isinstance(wanted, FormulaFile):
        return Selection(list(wanted.formulas.values()), list(wanted.claims.values()))
    if isinstance(wanted, OwnFormula):
        return Selection([wanted], [])
    if isinstance(wanted, Formula):
        is_listed = wanted in catalogue.formulas()
        return Selection([wanted], catalogue.claims_and_laws(wanted.name) if is_listed else [])
    if not isinstance(wanted, str):
        raise InputError(f"{wanted!r:.60} is not a formula: make it one with derive.define.")
    if file is None:
        return Selection(catalogue.formulas(wanted), catalogue.claims_and_laws(wanted))
    formulas = [file.formulas[wanted]] if wanted in file.formulas else file.of_model(wanted)
    if not formulas and wanted not in file.claims:
        way_out = f"`lossq list --file {file.path}` shows them all."
        raise unknown_name("name", wanted, [*file.formulas, *file.claims], way_out)
    names = {each.name for each in formulas}
    claims = [x for x in file.claims.values() if x.name == wanted or names.intersection(x.about)]
    return Selection(formulas, list(claims))
