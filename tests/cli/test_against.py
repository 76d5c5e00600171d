"""Testing someone else's function: from the command line, and as an assertion."""

import math
import os
import sys
import time

import pytest
from hypothesis import given

from derive import testing

NAME = "mm1c.empty_probability"
MODULE = """
import math
print("loading")

def textbook(rho, capacity):
    print("called")
    return math.nan if rho == 1 else (1 - rho) / (1 - rho ** (capacity + 1))

def summed(rho, capacity):
    return 1 / sum(rho**n for n in range(capacity + 1))

def unary(rho):
    return rho
"""


@pytest.fixture
def check(cli, tmp_path, monkeypatch):
    (tmp_path / "their_queues.py").write_text(MODULE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    yield lambda function, *options: cli("check", NAME, "--against", function, *options)
    sys.modules.pop("their_queues", None)


def test_every_kind_of_failure_is_reported_with_a_short_input(check):
    run = check("their_queues:textbook", "--examples", 200, "--json")
    report = run.json["formulas"][NAME]
    failures = {each["fault"]: each["input"] for each in report["failures"]}
    assert (run.status, set(failures)) == (1, {"inaccurate", "NaN", "OverflowError"})
    assert failures["NaN"] == {"rho": 1, "capacity": 1}
    assert failures["inaccurate"] == report["worst_input"]
    assert abs(report["worst_input"]["rho"] - 1) < 1e-3


@pytest.mark.parametrize(
    "options",
    [
        "their_queues:textbook --range rho=0.1:0.9",
        "their_queues:textbook --range rho=(0,1) --tolerance 1e-7",
        "their_queues.py:summed --range rho=..2 --range capacity=1:50",
    ],
)
def test_a_tolerance_or_ranges_can_make_it_pass(check, options):
    run = check(*options.split(), "--examples", 40)
    assert run.status == 0
    assert f"matches {NAME}" in run.out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("their_queues", "not like mypackage.queues:mean"),
        ("absent_queues:f", "cannot be imported"),
        ("their_queues:sumed", "Did you mean summed?"),
        ("their_queues:unary", "cannot be called with (rho, capacity)"),
        ("their_queues:summed --range load=1:2", "unknown parameter"),
        ("their_queues:summed --range rho=-2:-1", "no point"),
        ("their_queues:summed --range rho=1:2:3", "not like 0.1:10"),
        ("their_queues:summed --tolerance 2", "between 0 and 1"),
    ],
)
def test_bad_input(check, options, message):
    run = check(*options.split())
    assert (run.status, run.out) == (2, "")
    assert message in run.err


@pytest.mark.parametrize(
    ("misbehave", "fault"),
    [
        (lambda: time.sleep(60), "Timeout"),
        (lambda: os._exit(3), "Crash"),
        (sys.exit, "SystemExit"),
        (lambda: None, "returned None"),
        (lambda: math.inf, "infinite"),
    ],
)
def test_the_assertion_survives_a_function_that_misbehaves(misbehave, fault):
    def function(rho, capacity):
        return misbehave() if rho == 1 else 1 / (1 + rho)

    seconds = 1 if fault == "Timeout" else 600  # a busy machine must not change the fault
    with pytest.raises(AssertionError, match=f"(?s)rho=1.0.*{fault}"):
        testing.assert_matches(
            function, NAME, ranges={"capacity": "1"}, examples=5, time_limit=seconds
        )


@given(testing.inputs("mm1c.probability", ranges={"rho": (0.5, 2), "capacity": "1:9", "n": (2, 5)}))
def test_the_strategy_keeps_to_the_ranges_and_the_reference_is_right(point):
    rho, capacity, n = point
    assert 0.5 <= rho <= 2
    assert 2 <= n <= min(5, capacity)
    expected = rho**n / sum(rho**k for k in range(capacity + 1))
    assert testing.reference("mm1c.probability", *point) == pytest.approx(expected, rel=1e-14)
