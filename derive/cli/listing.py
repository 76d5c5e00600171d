"""`lossq list`."""

from typing import TYPE_CHECKING

import click

from derive.cli.group import json_option
from derive.cli.options import file_option
from derive.cli.printing import print_json
from derive.system import generated_package

if TYPE_CHECKING:
    from derive.jobs.userfile import FormulaFile

__all__ = ["command"]


@click.command()
@file_option
@json_option
def command(file: "FormulaFile | None", as_json: bool) -> None:
    """List every formula, with its parameters and source."""
    if file is not None:
        _list_own(file, as_json)
        return
    entries = generated_package.index()
    if as_json:
        print_json(entries)
        return
    from derive.cli.terminal import print_table

    rows = [(e["name"], ", ".join(e["parameters"]), e["title"], e["source"]) for e in entries]
    print_table(("Formula", "Parameters", "What it gives", "Source"), rows)


def _list_own(file: "FormulaFile", as_json: bool) -> None:
    from derive.cli.terminal import print_table
    from derive.engine.emit.python.files import index_entry
    from derive.engine.language.display.markup import one_line
    from derive.jobs.selection import select

    if as_json:
        print_json([index_entry(each) for each in select([file]).formulas])
        return
    formulas = [
        (name, ", ".join(each.domain.names), one_line(each.title) if each.title != name else "")
        for name, each in file.formulas.items()
    ]
    claims = [(name, one_line(each.title)) for name, each in file.claims.items()]
    if formulas:
        print_table(("Formula", "Parameters", "What it gives"), formulas)
    if claims:
        print(end="\n" * bool(formulas))
        print_table(("Claim", "What it says"), claims)
