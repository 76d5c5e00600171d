"""The option `--certificates`, which `audit` and `check` share."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import click

from derive.cli.printing import note
from derive.cli.signals import signals_held
from derive.cli.terminal import progress
from derive.engine.claim import Claim, Outcome
from derive.jobs.output_folder import publish, require_folder, require_same_source
from derive.publish.counts import plural

__all__ = ["certificates_option", "require_place", "write_certificates"]

_LONGEST_REASON = 200

certificates_option = click.option(
    "--certificates",
    type=Path,
    metavar="DIR",
    help="Write a script that redoes each proved equality and limit.",
)


def require_place(folder: Path, file: Path | None) -> None:
    """Refuse a folder that cannot take them, before any claim is judged."""
    require_folder(folder, "--certificates")
    require_same_source(folder, _source(file))


def write_certificates(
    folder: Path, outcomes: Mapping[Claim, Outcome], everything: Sequence[Claim], file: Path | None
) -> dict[str, object]:
    """All or nothing. It names each claim that has none, and returns a record for `--json`."""
    from derive.jobs.certificates import certificates

    with progress() as shown:
        files, written, missing = certificates(outcomes, everything, folder, shown)
    with signals_held():
        publish(files, folder, _source(file))
    for name, reason in missing.items():
        cut = reason if len(reason) <= _LONGEST_REASON else f"{reason[:_LONGEST_REASON]}..."
        note(f"{name} is proved, but has no certificate: {cut}.")
    note(f"{plural(len(written), 'certificate')} written to {folder}.")
    return {"folder": str(folder), "written": written, "missing": missing}


def _source(file: Path | None) -> str:
    return f"`--certificates` for {file.name if file else 'the papers'}"
