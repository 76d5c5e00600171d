"""`lossq export`."""

from pathlib import Path

import click

from derive.cli.group import json_option
from derive.cli.printing import print_json
from derive.pipeline.export import export
from derive.pipeline.output import write_file

__all__ = ["command"]


@click.command()
@click.argument("names", metavar="NAME...", nargs=-1, required=True)
@click.option("--to", required=True, metavar="TARGET", help="python or latex.")
@click.option("--out", type=Path, metavar="FILE", help="Write to this file.")
@json_option
def command(names: tuple[str, ...], to: str, out: Path | None, as_json: bool) -> None:
    """Print a self-contained snippet. A model's name stands for all its formulas."""
    text = export(*names, to=to)
    if out is not None:
        write_file(out, text)
    if as_json:
        print_json({"target": to, "code": text})
    elif out is None:
        print(text, end="")
