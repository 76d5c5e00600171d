"""`lossq export` and `lossq regenerate`."""

import time
from collections.abc import Sequence
from pathlib import Path

from derive import catalogue
from derive.cli.printing import note, print_json
from derive.cli.terminal import progress
from derive.cli.verdicts import tally
from derive.pipeline.export import export
from derive.pipeline.output import Differences, compare, publish, require_folder, write_file
from derive.pipeline.regenerate import build

__all__ = ["run_export", "run_regenerate"]


def run_export(names: Sequence[str], to: str, out: Path | None, as_json: bool) -> None:
    text = export(*names, to=to)
    if out is not None:
        write_file(out, text)
    if as_json:
        print_json({"target": to, "code": text})
    elif out is None:
        print(text, end="")


def run_regenerate(folder: Path, only_check: bool, as_json: bool) -> int:
    started = time.perf_counter()
    require_folder(folder)
    with progress() as shown:
        files, outcomes = build(shown)
    found = (compare if only_check else publish)(files, folder)
    problems = {"stale": found.stale, "missing": found.missing, "orphaned": found.orphaned}
    for name in () if only_check else found.strays:
        note(f"{folder / name} was left alone: lossq did not write it, and --check will report it.")
    if as_json:
        print_json({"up_to_date": not found, "files": sorted(files), **problems})
    elif only_check and found:
        for problem, names in problems.items():
            for name in names:
                print(f"{problem}: {folder / name}")
        by_hand = ", and move or delete the orphans that it leaves" if found.strays else ""
        print(f"{folder} is out of date: run `lossq regenerate --out {folder}`{by_hand}.")
    else:
        print(f"{len(catalogue.formulas())} formulas derived and stabilized; {tally(outcomes)}.")
        print(f"{folder}: {_changes(found)} ({time.perf_counter() - started:.1f} s).")
    return int(only_check and bool(found))


def _changes(found: Differences) -> str:
    counts = {"written": len(found.stale + found.missing), "removed": len(found.obsolete)}
    listed = [f"{n} file{'s' * (n != 1)} {what}" for what, n in counts.items() if n]
    return ", ".join(listed) or "up to date"
