"""`lossq list`."""

import click

from derive import installed
from derive.cli.group import json_option
from derive.cli.printing import print_json

__all__ = ["command"]


@click.command()
@json_option
def command(as_json: bool) -> None:
    """List every formula, with its parameters and source."""
    entries = installed.index()
    if as_json:
        print_json(entries)
        return
    from derive.cli.terminal import print_table

    rows = [(e["name"], ", ".join(e["parameters"]), e["title"], e["source"]) for e in entries]
    print_table(("Formula", "Parameters", "What it gives", "Source"), rows)
