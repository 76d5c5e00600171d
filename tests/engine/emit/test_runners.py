"""How lossq builds and calls exported code."""

import os
import tempfile
from functools import partial

import pytest
import sympy as sp

from derive.engine.emit import interpreters, js
from derive.engine.emit.c import GCC
from derive.engine.emit.targets import RUNNABLE, TARGETS
from derive.system import workers
from derive.system.errors import LossqError

TOOLS = {name: each.runner.tool for name, each in RUNNABLE.items() if each.runner.tool}
r, x = sp.symbols("r x", positive=True)


def test_runners_work_in_workers_and_leave_nothing(target, tmp_path, monkeypatch, wordy, load):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(workers.tasks, "_cores", lambda: 2)
    (function,) = load(target, [wordy("F")]).values()

    def work(start):
        (own,) = load(target, [wordy("F")]).values()
        return [own(start + k) for k in range(300)]

    results = workers.run_all("Calling", {start: partial(work, start) for start in (1, 1000)})
    for start, values in results.items():
        assert values == [start + k + 1 for k in range(300)]
    assert function(1) == 2
    assert not any(tmp_path.iterdir())


def test_node_is_started_again_after_it_dies(tool, wordy, load):
    tool("node")
    (function,) = load("js", [wordy("F")]).values()
    process = interpreters._RUNNING[os.getpid(), js._NODE].process
    process.kill()
    process.wait()
    with pytest.raises(LossqError, match="node stopped"):
        function(1)
    assert function(1) == 2


def test_a_warning_stops_the_build(tool):
    tool(GCC[0])
    with pytest.raises(LossqError, match="unused parameter"):
        TARGETS["c"].runner.load("double f(double x) { return 1; }", {"f": 1})


def test_a_missing_toolchain_is_named(monkeypatch, tmp_path, wordy, load):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert {name: each.missing_tool() for name, each in RUNNABLE.items()} == {
        "python": None,
        **TOOLS,
    }
    with pytest.raises(LossqError, match="rustc is not on the PATH"):
        load("rust", [wordy("F")])
