"""How many times faster three commands are than in the release, commit 881b68d.

The release is taken from git into a temporary folder. It runs without python-flint, as it was
published. Each command starts a new process and keeps nothing from an earlier one but Python's
bytecode. The two versions take turns, and each figure is the median of its wall-clock times.
"""

import argparse
import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "881b68d"
FORMULA_FILE = """\
[formula.variance]
expression = "r/(1-r)^2 - (C+1)^2*r^(C+1)/(1-r^(C+1))^2"
parameters = { r = "(0, inf)", C = "integer [1, inf)" }
"""


class Job(NamedTuple):
    arguments: str
    #: The least ratio that the project aims for.
    target: float
    runs: int


JOBS = (
    Job("regenerate", 2.5, 1),
    Job("export variance --file formulas.toml --to python", 3, 3),
    Job("show mm1c.overflow_scv", 5, 3),  # the slowest formula in the release
    Job("show single_token.token_bank_loss", 5, 3),  # one that it spent on little but imports
)


class Version(NamedTuple):
    root: Path
    environment: dict[str, str]

    def compile(self) -> None:
        folders = (self.root / "derive", self.root / "generated" / "python")
        subprocess.run([sys.executable, "-m", "compileall", "-q", *folders], check=True)

    def seconds(self, job: Job) -> float:
        """In a new folder, so that `regenerate` starts from nothing."""
        path = os.pathsep.join([str(self.root), str(self.root / "generated" / "python")])
        environment = {**os.environ, **self.environment, "PYTHONPATH": path}
        command = [sys.executable, "-m", "derive", *job.arguments.split()]
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "formulas.toml").write_text(FORMULA_FILE)
            started = time.perf_counter()
            done = subprocess.run(command, cwd=folder, env=environment, capture_output=True)
            elapsed = time.perf_counter() - started
        if done.returncode:
            sys.exit(f"lossq {job.arguments} failed in {self.root}:\n{done.stderr.decode()}")
        return elapsed


def released(folder: Path) -> Version:
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        sys.exit(f"commit {RELEASE} is needed: run this in a clone with the whole history.")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return Version(folder, {"SYMPY_GROUND_TYPES": "python"})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = sorted({job.arguments.split()[0] for job in JOBS})
    parser.add_argument("--only", choices=commands, help="time just this command")
    only = parser.parse_args().only
    with tempfile.TemporaryDirectory() as folder:
        versions = released(Path(folder)), Version(ROOT, {})
        for version in versions:
            version.compile()
        print(f"{'lossq':50}{'release':>9}{'now':>9}{'ratio':>7}{'target':>8}")
        for job in JOBS:
            if only and not job.arguments.startswith(only):
                continue
            rounds = [[version.seconds(job) for version in versions] for _ in range(job.runs)]
            before, now = (statistics.median(times) for times in zip(*rounds, strict=True))
            figures = f"{before:7.2f} s{now:7.2f} s{before / now:7.1f}{job.target:8}"
            print(f"{job.arguments:50}{figures}", flush=True)


if __name__ == "__main__":
    main()
