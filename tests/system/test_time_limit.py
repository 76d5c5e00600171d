"""A time limit interrupts code at any point, and must leave the process as it found it."""

import gc
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module

import pytest

from derive.system.errors import TimeLimitError
from derive.system.time_limits import time_limit

SHORT = 0.01


@pytest.fixture(params=["main thread", "other thread"])
def run(request):
    if request.param == "main thread":
        yield lambda function: function()
    else:
        with ThreadPoolExecutor(1) as pool:
            yield lambda function: pool.submit(function).result()


def spin(seconds=20):
    end = time.process_time() + seconds
    while time.process_time() < end:
        pass


def expire(run, work):
    def limited():
        with time_limit(SHORT, "the work"):
            work()
            spin()

    with pytest.raises(TimeLimitError, match=r"the work reached its time limit of 0\.01 s"):
        run(limited)


def in_a_destructor():
    class Slow:
        def __del__(self):
            spin(0.2)

    Slow()


def in_the_garbage_collector():
    gc.callbacks.append(lambda phase, info: phase == "start" and spin(0.2))
    try:
        gc.collect(0)
    finally:
        gc.callbacks.pop()


def in_a_catch_all():
    with suppress(BaseException):
        spin()


@pytest.mark.parametrize("work", [in_a_destructor, in_the_garbage_collector, in_a_catch_all])
def test_an_interruption_that_is_swallowed_is_repeated_in_silence(run, work, monkeypatch):
    complaints = []
    monkeypatch.setattr(sys, "unraisablehook", complaints.append)
    expire(run, work)
    assert complaints == []


def test_other_faults_in_destructors_are_still_reported(monkeypatch):
    class Faulty:
        def __del__(self):
            raise KeyError

    complaints = []
    monkeypatch.setattr(sys, "unraisablehook", complaints.append)
    with time_limit(60, "the work"):
        Faulty()
    assert [each.exc_type for each in complaints] == [KeyError]


def test_no_module_is_left_half_imported(run, tmp_path, monkeypatch):
    (tmp_path / "slow_to_load.py").write_text(
        "import time\nend = time.process_time() + 0.2\nwhile time.process_time() < end: pass\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    expire(run, lambda: import_module("slow_to_load"))
    assert sys.modules.pop("slow_to_load").end > 0


def test_time_spent_under_an_inner_limit_counts_for_the_outer_one(run):
    def work():
        with suppress(TimeLimitError), time_limit(60, "a step"):
            spin()
        pytest.fail("the outer limit did not stop the step")

    expire(run, work)


def test_an_inner_limit_stops_its_own_block_alone(run):
    def work():
        with time_limit(60, "the whole"):
            with pytest.raises(TimeLimitError, match="a step"), time_limit(SHORT, "a step"):
                spin()
            spin(0.1)
            return "done"

    assert run(work) == "done"


@pytest.mark.skipif(sys.platform != "linux", reason="signals and resource limits")
def test_a_limit_that_ends_with_its_block_leaves_nothing_behind(run):
    import resource

    def state():
        timer = signal.getsignal(signal.SIGPROF), signal.getitimer(signal.ITIMER_PROF)
        return timer, resource.getrlimit(resource.RLIMIT_DATA), sys.unraisablehook

    def races():
        # Most of the time goes in entering and leaving the inner limit.
        for _ in range(15):
            with suppress(TimeLimitError), time_limit(1e-6, "the whole"):
                while True:
                    with time_limit(1e-6, "a step"):
                        pass
        spin(0.3)

    before = state()
    run(races)
    assert state() == before
