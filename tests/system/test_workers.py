"""Limits are kept in worker processes, forked or spawned, and leave the caller as it was."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

import flint
import pytest
import sympy as sp

import derive
from derive.system.errors import InputError, TimeLimitError, WorkerDiedError
from derive.system.workers import begin_step, limits, run_all, run_limited, tasks
from derive.system.workers.messages import pack

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these fork, and read /proc")

SHORT = 0.02


def run(task, seconds=60):
    return run_limited(task, seconds, "the work")


def spin(seconds=60):
    end = time.process_time() + seconds
    while time.process_time() < end:
        pass


def factor_for_ever():
    flint.fmpz(2**1277 - 1).factor()


def is_gone(pid):
    """Within a generous wait. An orphan may stay a zombie where nothing collects it."""
    for _ in range(3000):
        try:
            if Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].startswith("Z"):
                return True
        except OSError:
            return True
        time.sleep(0.01)
    return False


def python(script, tmp_path):
    (tmp_path / "script.py").write_text(script)
    return [sys.executable, tmp_path / "script.py"]


def test_a_limit_stops_a_call_into_flint_and_ends_the_worker():
    pid = run(os.getpid)
    assert run(os.getpid) == pid != os.getpid()
    with pytest.raises(TimeLimitError, match=r"the work reached its time limit of 0\.02 s"):
        run(factor_for_ever, SHORT)
    assert is_gone(pid)
    assert run(lambda: 1 + 1) == 2


def test_waiting_is_not_processor_time():
    assert run(lambda: time.sleep(0.3) or "done", 0.1) == "done"


def test_a_thread_keeps_the_limit_where_there_is_no_timer(monkeypatch):
    monkeypatch.setattr(limits, "HAS_TIMER", False)
    monkeypatch.setattr(limits, "OUT_OF_TIME", 155)
    with pytest.raises(TimeLimitError):
        run(spin, SHORT)


@pytest.mark.parametrize(
    "grow", [lambda: bytearray(1 << 36), lambda: flint.fmpz_poly([1]).left_shift(1 << 33)]
)
def test_memory_is_limited(grow):
    with pytest.raises(TimeLimitError, match="the work needed too much memory"):
        run(grow)


def test_an_inner_limit_stops_its_own_task_alone():
    def work():
        with pytest.raises(TimeLimitError, match="a step"):
            run_limited(spin, SHORT, "a step")
        return "done"

    assert run(work) == "done"


@pytest.mark.parametrize("inner", [spin, partial(spin, 0.05)])
def test_time_spent_under_an_inner_limit_counts_for_the_outer_one(inner):
    def work():
        for _ in range(5):
            with suppress(TimeLimitError):
                run_limited(inner, 60, "a step")

    with pytest.raises(TimeLimitError, match="the work"):
        run(work, 0.15)


def test_each_step_has_the_whole_limit_and_gives_its_name():
    def work():
        for name in ("first", "second", "third"):
            begin_step(name)
            spin(0.08)
        spin()

    with pytest.raises(TimeLimitError, match=r"^third reached"):
        run(work, 0.15)


def test_a_bug_comes_back_with_its_traceback():
    def faulty():
        return {}["key"]

    with pytest.raises(KeyError) as raised:
        run(faulty)
    assert "in faulty" in raised.value.__notes__[0]
    with pytest.raises(WorkerDiedError, match=r"(?s)status -6.*Aborted"):
        run(os.abort)


def test_the_caller_is_left_alone(monkeypatch):
    import resource

    caller = os.getpid()

    def refusing(function):
        return lambda *given: function(*given) if os.getpid() != caller else pytest.fail("changed")

    for module, name in ((signal, "signal"), (signal, "setitimer"), (resource, "setrlimit")):
        monkeypatch.setattr(module, name, refusing(getattr(module, name)))
    with pytest.raises(TimeLimitError):
        run(spin, SHORT)
    assert derive.evaluate("mm1c.mean", 1, 4) == 2


def test_a_warm_worker_follows_the_caller_and_holds_none_of_its_files(monkeypatch, tmp_path):
    tasks.stop_workers()
    reading, writing = os.pipe()
    pid = run(os.getpid)
    os.close(writing)
    os.set_blocking(reading, False)
    assert os.read(reading, 1) == b""
    os.close(reading)
    monkeypatch.chdir(tmp_path)
    assert run(lambda: (os.getpid(), Path.cwd())) == (pid, tmp_path)


def test_a_patch_reaches_the_worker(monkeypatch):
    run(os.getpid)
    monkeypatch.setattr(tasks, "_MOST_WARM", 3)
    assert run(lambda: tasks._MOST_WARM) == 3


def test_a_daemonic_process_has_workers_of_its_own():
    ours = run(os.getpid)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        theirs = pool.apply(run_limited, (os.getpid, 60, "the work"))
        pool.close()
        pool.join()
    assert theirs != ours == run(os.getpid)
    assert is_gone(theirs)


def test_threads_get_their_own_results():
    def task(number):
        return run(lambda: time.sleep(0.01) or number)

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(task, range(12))) == list(range(12))


def test_all_tasks_run_once_and_an_error_stops_the_rest(monkeypatch):
    monkeypatch.setattr(tasks, "_cores", lambda: 3)
    squares = run_all("Squaring", {n: partial(pow, n, 2) for n in range(7)})
    assert list(squares.items()) == [(n, n * n) for n in range(7)]
    with pytest.raises(InputError, match="unknown formula"):
        run_all("Failing", {1: spin, 2: partial(derive.formula, "none")})


_PREPARED = []


def _sees_preparation():
    return bool(_PREPARED)


def test_only_early_tasks_run_before_the_preparation_ends(monkeypatch):
    def prepare():
        yield
        _PREPARED.append(True)

    monkeypatch.setattr(tasks, "_cores", lambda: 2)
    monkeypatch.setattr(tasks, "_EARLY_BATCH", 3)
    work = dict.fromkeys(range(20), _sees_preparation)
    seen = run_all("Looking", work, prepare=prepare(), early=range(10))
    _PREPARED.clear()
    assert [key for key in work if not seen[key]] == [7, 8, 9]


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
def test_no_process_outlives_its_parent(ending, tmp_path):
    script = f"""
import flint, os, signal
from derive.system.workers import run_limited
def work(parent=os.getpid()):
    with open({str(tmp_path / "pid")!r}, "w") as file:
        file.write(str(os.getpid()))
    os.kill(parent, {int(ending)})
    flint.fmpz(2**1277 - 1).factor()
signal.signal(signal.SIGINT, signal.default_int_handler)
run_limited(lambda: run_limited(work, 60, "inner"), 60, "outer")
"""
    environment = {**os.environ, "TMPDIR": str(tmp_path)}
    done = subprocess.run(python(script, tmp_path), capture_output=True, env=environment)
    assert done.returncode == -ending
    assert is_gone(int((tmp_path / "pid").read_text()))


def test_expressions_arrive_as_they_left():
    x, f = sp.Symbol("x", positive=True), sp.Function("f")
    huge = sp.Pow(10, 10**12, evaluate=False)
    sent = [sp.Mul(2, x + 1, evaluate=False), huge, sp.Integral(f(x), x), sp.Min(x, 1)]
    assert pickle.loads(pack(sent)) == sent
    assert run(sp.Dummy).dummy_index not in {sp.Dummy().dummy_index for _ in range(3)}


def test_the_catalogue_travels_by_name_and_calls_keep_their_meaning():
    formula, claim = derive.formula("poisson.mean_tokens"), derive.claims()[0]
    composed = derive.formula("brownian.mean_tokens").expression
    assert run(lambda: (formula, claim, composed)) == (formula, claim, composed)


def test_a_script_without_a_guard_works_where_processes_are_spawned(tmp_path):
    script = """
import math, multiprocessing, os
multiprocessing.set_start_method("spawn")
del os.fork
import derive
from derive.testing import assert_matches

print("once")
growth = derive.define("growth", "exp(x) - 1", {"x": "(-1, 1)"})
print(derive.evaluate(growth, 1e-20))
print(derive.decide("(1 + x)^2", "1 + 2*x + x^2", {"x": "(0, 1)"}).verdict)
assert_matches(lambda x: math.expm1(x), growth, examples=5)
try:
    assert_matches(lambda x: sum(iter(int, 1)), growth, examples=1, time_limit=0.05)
except AssertionError as error:
    print("Timeout" in str(error))
"""
    done = subprocess.run(python(script, tmp_path), capture_output=True, text=True)
    assert (done.stdout.split(), done.stderr) == (["once", "1e-20", "proved", "True"], "")
