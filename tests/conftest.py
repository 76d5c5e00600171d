import json
import subprocess
import sys
from typing import NamedTuple

import pytest

from derive.cli import main


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run the command in this process, where the derivations are already cached."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["lossq", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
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
