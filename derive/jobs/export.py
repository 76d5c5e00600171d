"""Self-contained snippets."""

from collections.abc import Sequence

from derive.engine.emit.record import Code
from derive.engine.emit.targets import target
from derive.engine.formula import Formula
from derive.engine.stabilize import stabilize
from derive.jobs.selection import Wanted, select_formulas
from derive.jobs.userfile import FormulaFile
from derive.jobs.userfile.expressions import OwnFormula
from derive.system.errors import InputError
from derive.system.workers import Notes, Progress, silent

__all__ = ["export", "proved_codes"]


def export(
    *formulas: Wanted,
    to: str,
    scalar: bool = False,
    file: FormulaFile | None = None,
    allow_inaccurate: bool = False,
    progress: Progress = silent,
    notes: Notes = silent,
) -> str:
    """Source text for the formulas, given as records or by name.

    With `scalar`, Python's functions take one number for each parameter and import only `math`.

    The code for a formula of your own is measured first. If it breaks the accuracy promise, this
    raises `AccuracyError`, or with `allow_inaccurate` says so in the code's header.
    """
    language = target(to, scalar=scalar)
    chosen = select_formulas(formulas, file, progress) if formulas or file else []
    if not chosen:
        raise InputError("nothing to export: name a formula.")
    if language.runner is None:
        return language.snippet(chosen, {})
    own = [each for each in chosen if isinstance(each, OwnFormula)]
    codes = proved_codes([each for each in chosen if each not in own])
    if own:
        from derive.jobs.measuring import measured_codes  # Hypothesis is slow to load

        codes |= measured_codes(own, to, allow_inaccurate, progress, notes)
    return language.snippet(chosen, codes)


def proved_codes(formulas: Sequence[Formula]) -> dict[Formula, Code]:
    """Found in this process, with no time limit, and not measured."""
    return {each: Code(stabilize(each.computed, each.domain)) for each in formulas}
