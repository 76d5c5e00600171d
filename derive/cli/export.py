"""`lossq export`."""

from pathlib import Path

import click

from derive.cli.group import json_option
from derive.cli.options import file_option, inaccurate_option, names_argument
from derive.cli.printing import note, print_json
from derive.cli.terminal import progress
from derive.engine.emit.targets import TARGETS
from derive.jobs.export import export
from derive.jobs.userfile import FormulaFile
from derive.system.atomic_writes import require_file, write_file
from derive.system.errors import InputError

__all__ = ["command"]


@click.command()
@names_argument
@click.option(
    "--to",
    required=True,
    metavar="TARGET",
    help=f"One of {', '.join(TARGETS)}. For MATLAB, choose octave.",
)
@click.option("--scalar", is_flag=True, help="For python: plain functions that import only math.")
@click.option("--out", type=Path, metavar="FILE", help="Write to this file.")
@file_option
@inaccurate_option
@json_option
def command(
    names: tuple[str, ...],
    to: str,
    scalar: bool,
    out: Path | None,
    file: FormulaFile | None,
    allow_inaccurate: bool,
    as_json: bool,
) -> None:
    """Print a self-contained snippet. A model's name stands for all its formulas, and no name for
    all those of --file.
    """
    if out is not None:
        require_file(out)
        if file and out.exists() and file.path.exists() and out.samefile(file.path):
            raise InputError(f"--out {out} is the formula file: name another.")
    with progress() as shown:
        text = export(
            *names,
            to=to,
            scalar=scalar,
            file=file,
            allow_inaccurate=allow_inaccurate,
            progress=shown,
            notes=note,
        )
    if out is not None:
        write_file(out, text)
    if as_json:
        print_json({"target": to, "code": text})
    elif out is None:
        print(text, end="")
