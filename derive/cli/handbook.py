"""`lossq handbook`."""

import time
from pathlib import Path

import click

from derive.cli.group import json_option
from derive.cli.options import file_option, inaccurate_option, names_argument, time_limit_option
from derive.cli.printing import note, print_json
from derive.cli.signals import signals_held
from derive.cli.terminal import progress
from derive.jobs.handbook import build_handbook
from derive.jobs.output_folder import publish, require_folder
from derive.jobs.userfile import CLAIM_SECONDS, FormulaFile
from derive.publish.counts import plural, tally

__all__ = ["command"]


@click.command()
@names_argument
@click.option(
    "--out", "folder", type=Path, required=True, metavar="DIR", help="The folder to write to."
)
@file_option
@inaccurate_option
@time_limit_option(CLAIM_SECONDS)
@json_option
def command(
    names: tuple[str, ...],
    folder: Path,
    file: FormulaFile | None,
    allow_inaccurate: bool,
    time_limit: float,
    as_json: bool,
) -> None:
    """Write the catalogue, or your formulas, as a static site at DIR/index.html.

    The site works from disk, with no network. NAME limits it to some formulas or models.

    Only the whole catalogue has the papers' tables, whose simulated cells need Numba. A second run
    replaces the site's own files and no others. It refuses a folder where another file is in the
    way, or which holds other output of lossq.
    """
    started = time.perf_counter()
    require_folder(folder)
    with progress() as shown:
        files, contents = build_handbook(
            names,
            file,
            allow_inaccurate=allow_inaccurate,
            progress=shown,
            notes=note,
            time_limit=time_limit,
        )
    # Its own source, so that it never takes generated code for an older site and removes it.
    source = f"`lossq handbook --file {file.path.name}`" if file else "`lossq handbook`"
    with signals_held():
        publish(files, folder, source)
    for claim, outcome in contents.outcomes.items():
        if not claim.stands(outcome):
            note(f"the claim {claim.name} is {outcome.printed.verdict}, and the site says so.")
    index, count = folder / "index.html", len(contents.formulas)
    if as_json:
        print_json({"index": str(index), "files": sorted(files)})
    else:
        print(f"{plural(count, 'formula')}; {tally(contents.outcomes)}.")
        print(f"Open {index} ({time.perf_counter() - started:.1f} s).")
