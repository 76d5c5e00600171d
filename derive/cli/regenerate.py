"""`lossq regenerate`."""

import time
from pathlib import Path

import click

from derive import catalogue
from derive.cli.group import json_option
from derive.cli.options import file_option, inaccurate_option, time_limit_option
from derive.cli.printing import note, print_json
from derive.cli.signals import signals_held
from derive.cli.terminal import progress
from derive.jobs.output_folder import Differences, differences, publish, require_folder
from derive.jobs.regenerate import build
from derive.jobs.userfile import CLAIM_SECONDS, FormulaFile
from derive.publish.counts import plural, tally
from derive.system.garbage import stop_collecting

__all__ = ["command"]


@click.command()
@click.option(
    "--out",
    "folder",
    type=Path,
    default="generated",
    show_default=True,
    metavar="DIR",
    help="The folder to write to.",
)
@click.option("--check", "only_check", is_flag=True, help="Write nothing; fail if out of date.")
@file_option
@inaccurate_option
@time_limit_option(CLAIM_SECONDS)
@json_option
def command(
    folder: Path,
    only_check: bool,
    file: FormulaFile | None,
    allow_inaccurate: bool,
    time_limit: float,
    as_json: bool,
) -> int:
    """Derive, prove, stabilize and emit the catalogue, or your own formulas.

    With the versions in constraints.txt, the bytes are the same on every run and any number of
    cores. Nothing is written until everything is built. A failed write is rolled back, and Ctrl-C
    waits for the last file.

    manifest.json records what was written. A file is removed only if it is listed there and
    unchanged since, and a file of yours that is in the way stops the run. --check fails on a file
    that is stale, missing or orphaned. An orphan is any other file in a subfolder that lossq writes
    to, except hidden files and what Python and TeX leave behind.

    With --file, every claim must be proved and the code must be accurate. The output is one
    self-contained file for each target, named after the formula file; Octave gets a file for each
    formula. Each formula file needs a folder of its own.
    """
    started = time.perf_counter()
    require_folder(folder)
    with progress() as shown:
        if file is None:
            stop_collecting()
            files, outcomes = build(shown)
        else:
            from derive.jobs.regenerate_file import build_own  # with Hypothesis

            files, outcomes = build_own(file, allow_inaccurate, time_limit, shown, note)
    source = file.path.name if file else None
    if only_check:
        found = differences(files, folder, source)
    else:
        with signals_held():
            found = publish(files, folder, source)
        for name in found.strays:
            why = "lossq did not write it, and --check will report it"
            note(f"{folder / name} was left alone: {why}.")
    problems = {"stale": found.stale, "missing": found.missing, "orphaned": found.orphaned}
    if as_json:
        print_json({"up_to_date": not found, "files": sorted(files), **problems})
    elif only_check and found:
        for problem, names in problems.items():
            for name in names:
                print(f"{problem}: {folder / name}")
        by_hand = ", and move or delete the orphans that it leaves" if found.strays else ""
        own = f" --file {file.path}" if file else ""
        if file and allow_inaccurate:
            own += " --allow-inaccurate"
        print(f"{folder} is out of date: run `lossq regenerate{own} --out {folder}`{by_hand}.")
    else:
        count = len(file.formulas if file else catalogue.formulas())
        done = "measured" if file else "derived and stabilized"
        print(f"{plural(count, 'formula')} {done}; {tally(outcomes)}.")
        print(f"{folder}: {_changes(found)} ({time.perf_counter() - started:.1f} s).")
    return int(only_check and bool(found))


def _changes(found: Differences) -> str:
    counts = {"written": len(found.stale + found.missing), "removed": len(found.obsolete)}
    listed = [f"{plural(n, 'file')} {what}" for what, n in counts.items() if n]
    return ", ".join(listed) or "up to date"
