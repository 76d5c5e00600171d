"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from derive.cli.printing import note
from derive.system.errors import InputError, quoted

if TYPE_CHECKING:
    from derive.jobs.userfile import FormulaFile

__all__ = [
    "assignments",
    "file_option",
    "inaccurate_option",
    "name_argument",
    "names_argument",
    "time_limit_option",
]

_OPERATORS = set("+*/^=<>()")
_OWN_FORMULA = """[formula.growth]
expression = "exp(x) - 1"
parameters = { x = "(0, inf)" }"""


def _require_name(context: click.Context, _argument: click.Parameter, name: str) -> str:
    """A newcomer gives a file or an expression where a formula's name belongs."""
    if context.params.get("file"):  # a claim of the user's may have any name
        return name
    if name.endswith(".toml"):
        raise InputError(f"{quoted(name)} is a file, not a formula: put --file before it.")
    if name.endswith(".py"):
        raise InputError(
            f"{quoted(name)} is a file, not a formula. To test a function in it, name the formula "
            f"that it computes, as in `lossq check mm1c.mean --against {Path(name).name}:mean`."
        )
    if _OPERATORS.intersection(name):
        raise InputError(
            f"unknown formula {quoted(name)}. `lossq list WORD` searches the catalogue. For one "
            f"of your own, save an entry like this, and give its name with --file FILE.toml:\n\n"
            f"{_OWN_FORMULA}"
        )
    return name


def _require_names(
    context: click.Context, argument: click.Parameter, names: tuple[str, ...]
) -> tuple[str, ...]:
    return tuple(_require_name(context, argument, name) for name in names)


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


name_argument = click.argument("name", callback=_require_name)
names_argument = click.argument("names", metavar="[NAME]...", nargs=-1, callback=_require_names)
file_option = click.option(
    "--file",
    type=Path,
    metavar="FILE.toml",
    callback=_load,
    help="Work on your own formulas, models and claims.",
)
inaccurate_option = click.option(
    "--allow-inaccurate",
    is_flag=True,
    help="Emit code that breaks the accuracy promise, with a warning in its header.",
)


def time_limit_option(default: float | None, besides: str = "") -> Callable[..., Any]:
    return click.option(
        "--time-limit",
        type=float,
        default=default,
        metavar="SECONDS",
        help=f"For each of your claims (default 20){besides}.",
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
