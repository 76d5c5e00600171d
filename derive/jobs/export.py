"""Self-contained snippets."""

from derive.engine.emit.targets import target
from derive.jobs.selection import Wanted, select
from derive.jobs.userfile import FormulaFile
from derive.jobs.userfile.expressions import OwnFormula
from derive.system.errors import InputError
from derive.system.workers import Notes, Progress, silent

__all__ = ["export"]


def export(
    *formulas: Wanted,
    to: str,
    file: FormulaFile | None = None,
    allow_inaccurate: bool = False,
    progress: Progress = silent,
    notes: Notes = silent,
) -> str:
    """Source text for the formulas, given as records or by name.

    The code for a formula of your own is measured first. If it breaks the accuracy promise, this
    raises `AccuracyError`, or with `allow_inaccurate` says so in the code's header.
    """
    write = target(to).snippet
    chosen = select(formulas, file).formulas if formulas or file else []
    if not chosen:
        raise InputError("nothing to export: name a formula.")
    if to == "latex" or not any(isinstance(each, OwnFormula) for each in chosen):
        return write(chosen, {})
    from derive.jobs.measuring import measured_remarks  # Hypothesis is slow to load

    return write(chosen, measured_remarks(chosen, to, allow_inaccurate, progress, notes))
