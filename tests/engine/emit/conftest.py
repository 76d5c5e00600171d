"""Formulas to export, and programs to run them in."""

import os
import subprocess
import sys

import numpy as np
import pytest
import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.emit.rust import RUSTC
from derive.engine.emit.targets import RUNNABLE, TARGETS
from derive.engine.formula import Derivation, Formula
from derive.engine.language.display.notation import Notation
from derive.jobs.export import proved_codes

MOST_STEPS = 200
TOOLS = {name: each.runner.tool for name, each in RUNNABLE.items() if each.runner.tool}
STRICT = ("-Wall", "-Wextra", "-Werror", "-pedantic", "-Wshadow", "-Wconversion", "-O2")
COMPILERS = {
    "c99": ("gcc", "-std=c99", *STRICT),
    "gnu": ("gcc", *STRICT),
    "c++": ("g++", "-xc++", *STRICT),
}


@pytest.fixture(scope="session")
def formula():
    """Make one whose parameters are positive."""

    def made(name, expression, *symbols, title="A formula", meaning=""):
        domain = Domain(
            *(Parameter(s, 0, integer=bool(s.is_integer), meaning=meaning) for s in symbols)
        )
        derivation = Derivation(sp.sympify(expression), ())
        return Formula(name, title, sp.Symbol(name), domain, None, Notation(), lambda: derivation)

    return made


@pytest.fixture(scope="session")
def wordy(formula):
    """Make `x + 1`, with these words for its title and for the meaning of `x`."""
    x = sp.Symbol("x", positive=True)
    return lambda words, name="f": formula(name, x + 1, x, title=words, meaning=words)


@pytest.fixture(scope="session")
def load():
    return lambda target, formulas: TARGETS[target].load(proved_codes(formulas))


@pytest.fixture(scope="session")
def compilers():
    return COMPILERS


@pytest.fixture(params=["python", *TOOLS])
def target(request, tool):
    if request.param in TOOLS:
        tool(TOOLS[request.param])
    return request.param


@pytest.fixture
def shell(tool, tmp_path, monkeypatch):
    """Save the files, run a command beside them, and return what it prints."""
    monkeypatch.setenv("R_ENABLE_JIT", "0")  # compiling would take far longer than the calls

    def run(program, *arguments, files=None):
        for name, text in (files or {}).items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        path = program if os.sep in program else tool(program)
        done = subprocess.run(
            [path, *map(str, arguments)], cwd=tmp_path, capture_output=True, encoding="utf-8"
        )
        assert (done.returncode, done.stderr) == (0, ""), done.stdout + done.stderr
        return done.stdout

    return run


@pytest.fixture
def program(shell):
    """Paste code into one file above a main program, and return the values of some calls."""

    def run(target, code, calls, compiler="c99", files=None):
        files = files or {}
        if target == "python":
            main = "".join(f"print({call})\n" for call in calls)
            printed = shell(sys.executable, "-Werror", "a.py", files={"a.py": code + main, **files})
        elif target == "js":
            main = "".join(f"console.log({call});\n" for call in calls)
            printed = shell("node", "a.mjs", files={"a.mjs": code + main, **files})
        elif target == "r":
            main = "".join(f'cat(sprintf("%.17g\\n", {call}))\n' for call in calls)
            printed = shell("Rscript", "--vanilla", "a.R", files={"a.R": code + main, **files})
        elif target == "octave":
            main = "".join(f"printf('%.17g\\n', {call});\n" for call in calls)
            script = {"a.m": f"1;\n{code}{main}", **files}
            printed = shell("octave-cli", "--norc", "--no-history", "--quiet", "a.m", files=script)
        elif target == "rust":
            main = "".join(f'println!("{{:e}}", {call});' for call in calls)
            shell(*RUSTC, "a.rs", files={"a.rs": f"{code}fn main() {{ {main} }}\n", **files})
            printed = shell("./a")
        else:
            main = "".join(f'printf("%.17g\\n", {call});' for call in calls)
            text = f"#include <stdio.h>\n{code}int main(void) {{ {main} }}\n"
            others = [name for name in files if name.endswith(".c")]
            shell(*COMPILERS[compiler], "a.c", *others, "-lm", files={"a.c": text, **files})
            printed = shell("./a.out")
        return [*map(float, printed.split())]

    return run


def bound_of(end, symbols, columns):
    return float(end) if end.is_number else sp.lambdify(symbols[: len(columns)], end)(*columns)


def drawn(domain, has_loop, count):
    """Of all sizes, and often on or beside a bound, 0, 1 or an earlier parameter."""
    random, columns = np.random.default_rng(0), []
    inside = np.ones(count, dtype=bool)
    for each in domain:
        ends = (bound_of(end, domain.symbols, columns) for end in (each.lower, each.upper))
        low, high = (end + np.zeros(count) for end in ends)
        marks = np.array(
            [low, high, np.zeros(count), np.ones(count), np.full(count, 0.5), *columns]
        )
        centre = marks[random.integers(len(marks), size=count), np.arange(count)]
        step = random.choice([-1, 0, 1, 1], count) * 10 ** random.normal(0, 2, count)
        value = np.where(np.isfinite(centre), centre, 0) + step
        value = np.where((low <= value) & (value <= high), value, np.clip(abs(step), low, high))
        value = np.round(value) if each.integer else value
        inside &= value <= MOST_STEPS if each.integer and has_loop else True
        for end, bound in ((each.lower, low), (each.upper, high)):
            inside &= end.is_Atom or value != bound  # a rounded bound may lie outside
        inside &= value >= low if each.lower_closed else value > low
        inside &= value <= high if each.upper_closed else value < high
        columns.append(value)
    return [each[inside] for each in columns]


@pytest.fixture(scope="session")
def points():
    return drawn
