"""Options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from derive.cli.printing import note
from derive.system.errors import InputError, quoted

if TYPE_CHECKING:
    from derive.jobs.userfile import FormulaFile

__all__ = ["assignments", "file_option", "inaccurate_option", "time_limit_option"]


def _load(
    context: click.Context, option: click.Parameter, path: Path | None
) -> "FormulaFile | None":
    if path is None:
        return None
    from derive.jobs.userfile import load  # with SymPy

    file = load(path)
    if file.doubt:
        note(file.doubt)
    return file


file_option = click.option(
    "--file",
    type=Path,
    metavar="FILE.toml",
    callback=_load,
    help="Work on your own formulas and claims.",
)
inaccurate_option = click.option(
    "--allow-inaccurate",
    is_flag=True,
    help="Emit code that breaks the accuracy promise, with a warning in its header.",
)
time_limit_option = click.option(
    "--time-limit",
    type=float,
    metavar="SECONDS",
    help="For each of your claims (default 20), or each call of your function (default 2).",
)


def assignments(texts: tuple[str, ...], form: str, usage: str) -> dict[str, str]:
    """`name=text` pairs by name."""
    found: dict[str, str] = {}
    for assignment in texts:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not (name and equals):
            raise InputError(f"{quoted(assignment)} is not of the form {form}. {usage}")
        if name in found:
            raise InputError(f"{name} is given twice: keep one value.")
        found[name] = text
    return found
