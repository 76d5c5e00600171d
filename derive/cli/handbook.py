"""`lossq handbook`."""

import time
from pathlib import Path

import click

from derive.cli.group import json_option
from derive.cli.options import file_option, inaccurate_option, time_limit_option
from derive.cli.printing import note, print_json
from derive.cli.terminal import progress
from derive.cli.verdicts import tally
from derive.jobs.handbook import build_handbook
from derive.jobs.output_folder import publish, require_folder
from derive.jobs.userfile import CLAIM_SECONDS, FormulaFile

__all__ = ["command"]


@click.command()
@click.argument("names", nargs=-1, metavar="[NAME]...")
@click.option(
    "--out", "folder", type=Path, required=True, metavar="DIR", help="The folder to write to."
)
@file_option
@inaccurate_option
@time_limit_option
@json_option
def command(
    names: tuple[str, ...],
    folder: Path,
    file: FormulaFile | None,
    allow_inaccurate: bool,
    time_limit: float | None,
    as_json: bool,
) -> None:
    """Write the catalogue, or your formulas, as a static site at DIR/index.html.

    The site works from disk, with no network. NAME limits it to some formulas or models.
    """
    started = time.perf_counter()
    require_folder(folder)
    with progress() as shown:
        files, contents = build_handbook(
            names, file, allow_inaccurate=allow_inaccurate, progress=shown, notes=note,
            time_limit=CLAIM_SECONDS if time_limit is None else time_limit,
        )  # fmt: skip
    # Its own source, so that it never takes generated code for an older site and removes it.
    publish(files, folder, f"`lossq handbook{f' --file {file.path.name}' if file else ''}`")
    for claim, outcome in contents.outcomes.items():
        if not claim.stands(outcome):
            note(f"the claim {claim.name} is {outcome.printed.verdict}, and the site says so.")
    index, count = folder / "index.html", len(contents.formulas)
    if as_json:
        print_json({"index": str(index), "files": sorted(files)})
    else:
        print(f"{count} formula{'s' * (count != 1)}; {tally(contents.outcomes)}.")
        print(f"Open {index} ({time.perf_counter() - started:.1f} s).")
