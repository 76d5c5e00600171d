"""`lossq eval`. In double precision it runs the generated code and never loads SymPy."""

import re
from collections.abc import Sequence
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from derive.cli.evaluators import evaluator
from derive.cli.group import json_option
from derive.cli.options import assignments, file_option, name_argument
from derive.cli.printing import print_json
from derive.system.errors import InputError, quoted, unknown_name
from derive.system.numerals import MAX_DIGITS, parse_number

if TYPE_CHECKING:
    from derive.jobs.userfile import FormulaFile

__all__ = ["command"]


# Click would take a negative value for an option.
@click.command(context_settings={"ignore_unknown_options": True})
@name_argument
@click.argument("given", metavar="[PARAMETER=]VALUE...", nargs=-1)
@click.option(
    "--digits", type=int, help=f"Take the inputs exactly and give 1 to {MAX_DIGITS} digits."
)
@file_option
@click.option(
    "--input",
    "table",
    type=Path,
    metavar="FILE.csv",
    help="Add a column of results to this table; - is standard input.",
)
@click.option("--out", type=Path, metavar="FILE", help="Write the table to this file.")
@click.option("--column", metavar="HEADING", help="The new column's heading.")
@click.option("--decimal", type=click.Choice(["point", "comma"]), help="The table's decimal mark.")
@click.option("--encoding", metavar="NAME", help="The table's encoding, if not Unicode or cp1252.")
@json_option
def command(
    name: str,
    given: tuple[str, ...],
    digits: int | None,
    file: "FormulaFile | None",
    table: Path | None,
    as_json: bool,
    **layout: Any,
) -> None:
    """Evaluate a formula. Values without names come first, in the order of its parameters."""
    for word in (name, *given):
        if re.match(r"--|-(?!inf)[^\W\d]", word):
            raise click.NoSuchOption(word.partition("=")[0], ctx=click.get_current_context())
    if digits is not None and not 1 <= digits <= MAX_DIGITS:
        raise InputError(f"--digits {digits} is out of range: it must be from 1 to {MAX_DIGITS}.")
    found = evaluator(name, file, digits)
    parameters = found.parameters
    words = [
        name,
        *(f"{each}=..." for each in parameters),
        *([f"--file {file.path}"] if file else []),
    ]
    usage = f"Write `lossq eval {' '.join(words)}`."
    typed = _typed_values(given, parameters, usage)
    exact = {parameter: parse_number(parameter, text) for parameter, text in typed.items()}
    if table is not None:
        from derive.cli.tabulate import TableOptions, tabulate

        fixed = {each: (exact[each], text) for each, text in typed.items()}
        in_bulk = partial(evaluator, name, file, digits, in_bulk=True)
        tabulate(name, table, found, in_bulk, fixed, TableOptions(as_json=as_json, **layout))
        return
    for option, chosen in layout.items():
        if chosen is not None:
            raise InputError(f"--{option} is for a table: add --input FILE, or leave it out.")
    if missing := [each for each in parameters if each not in typed]:
        raise InputError(f"{name} needs a value for {' and '.join(missing)}. {usage}")
    value = found.one(exact, typed)
    if as_json:
        print_json({"value": value})
    else:
        print(value)


def _typed_values(given: Sequence[str], parameters: Sequence[str], usage: str) -> dict[str, str]:
    """As in a call in Python: by position, and then by name."""
    bare = list(takewhile(lambda word: "=" not in word, given))
    if len(bare) > len(parameters):
        raise InputError(f"{quoted(bare[len(parameters)])} is one value too many. {usage}")
    named = [f"{parameter}={text}" for parameter, text in zip(parameters, bare, strict=False)]
    typed = assignments((*named, *given[len(bare) :]), "parameter=value", usage)
    for parameter in typed:
        if parameter not in parameters:
            raise unknown_name("parameter", parameter, parameters, usage)
    return typed
