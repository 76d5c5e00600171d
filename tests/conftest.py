import json
import multiprocessing
import subprocess
import sys
from typing import NamedTuple
from unittest import mock

import pytest

from derive.cli import main
from derive.system.workers import stop_workers

# A worker must be forked to inherit a test's patches, even beside the threads of pytest-xdist.
if sys.platform == "linux":
    multiprocessing.set_start_method("fork", force=True)


class Patches(pytest.MonkeyPatch):
    """A warm worker has the code as it was when it was forked, so each change ends it."""

    is_used = False

    def setattr(self, *arguments, **options):
        self.is_used = True
        stop_workers()
        super().setattr(*arguments, **options)

    def setitem(self, *arguments):
        self.is_used = True
        stop_workers()
        super().setitem(*arguments)

    def undo(self):
        if self.is_used:
            stop_workers()
        super().undo()


@pytest.fixture
def monkeypatch():
    with Patches.context() as patches:
        yield patches


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(capsys):
    """Run the command in this process, where the derivations are already cached."""

    def run(*arguments):
        typed = mock.patch.object(sys, "argv", ["lossq", *map(str, arguments)])
        with typed, pytest.raises(SystemExit) as stop:
            main()
        return Run(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def pdflatex(tool, tmp_path):
    """Compile a document, or a body under amsmath alone, and return the log."""

    def compile_(text):
        if r"\documentclass" not in text:
            opening = r"\documentclass{article}\usepackage{amsmath}\begin{document}"
            text = f"{opening}\n{text}\n\\end{{document}}\n"
        (tmp_path / "main.tex").write_text(text, encoding="utf-8")
        command = [tool("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "main.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="latin-1")
        assert done.returncode == 0, done.stdout[-2000:]
        return done.stdout

    return compile_
