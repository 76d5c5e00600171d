"""Testing someone else's function: from the command line, and as an assertion."""

import math
import os
import subprocess
import sys
import time
from pathlib import Path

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

def md1k(rho, capacity):
    # The textbook recursion over departures, which subtracts.
    arrive = [math.exp(-rho)]
    for k in range(1, capacity):
        arrive.append(arrive[-1] * rho / k)
    left = [1.0]
    for n in range(capacity - 1):
        inflow = arrive[n] + sum(left[j] * arrive[n - j + 1] for j in range(1, n + 1))
        left.append((left[n] - inflow) / arrive[0])
    return 1 - 1 / (1 / sum(left) + rho)

def unary(rho):
    return rho
"""


@pytest.fixture
def check(cli, tmp_path, monkeypatch):
    (tmp_path / "their_queues.py").write_text(MODULE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    yield lambda function, *options, name=NAME: cli("check", name, "--against", function, *options)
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


def test_md1k_code_is_held_against_the_exact_solver(check):
    options = "their_queues:md1k", "--examples", 30, "--range", "capacity=1:20", "--json"
    name = "md1k.blocking_probability"
    (failure,) = check(*options, name=name).json["formulas"][name]["failures"]
    assert failure["fault"] == "inaccurate"
    assert failure["expected"] < 1e-6
    assert check(*options, "--range", "rho=0.9:2", name=name).status == 0


def test_mg1k_takes_a_service_law():
    def response_time(rho, capacity):
        weights = [rho**n for n in range(capacity)]
        return 2 * sum((n + 1) * each for n, each in enumerate(weights)) / sum(weights)

    options = {"ranges": {"capacity": "1:40"}, "examples": 20}
    testing.assert_matches(response_time, "mg1k.response_time", service="exp(2)", **options)
    with pytest.raises(AssertionError, match="inaccurate"):
        testing.assert_matches(response_time, "mg1k.response_time", service="det(2)", **options)
    assert testing.reference("md1k.blocking_probability", 0.5, 50) == pytest.approx(
        6.0502688172495938e-28, rel=1e-12, abs=0
    )


def test_small_inputs_show_their_faults_before_large_ones_run_out_of_time():
    def function(rho, capacity):
        time.sleep(60 if max(rho, capacity) > 1000 else 0)
        return -1.0

    with pytest.raises(AssertionError, match=r"(?s)inaccurate at [1-9]\d+ of.*Timeout at [3-6] of"):
        testing.assert_matches(function, NAME, examples=60, time_limit=0.5)


@pytest.mark.parametrize(
    ("language", "program"), [("c", "cc"), ("js", "node"), ("r", "Rscript"), ("octave", "octave")]
)
def test_the_guides_bridges_reach_other_languages(
    cli, tool, tmp_path, monkeypatch, language, program
):
    bridges = (Path(__file__).parents[2] / "docs/guides/bridges.py").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.delitem(sys.modules, "bridges", raising=False)
    sources = {
        "bridges.py": bridges,
        "queues.c": "double mean_number(double rho, long k) { return rho / (k + rho); }",
        "queues.js": "exports.meanNumber = (rho, k) => rho / (k + rho);",
        "queues.R": "mean_number <- function(rho, k) rho / (k + rho)",
        "mean_number.m": "function m = mean_number(rho, k)\n m = rho / (k + rho);\nend\n",
    }
    for name, text in sources.items():
        Path(name).write_text(text)
    found = tool(program)
    if language == "c":
        subprocess.run([found, "-shared", "-fPIC", "queues.c", "-o", "queues.so"], check=True)
    options = "--range", "capacity=1", "--examples", 8, "--time-limit", 100
    run = cli("check", "mm1c.mean", "--against", f"bridges:in_{language}", *options)
    assert run.status == 0, run.out


@given(testing.inputs("mm1c.probability", ranges={"rho": (0.5, 2), "capacity": "1:9", "n": (2, 5)}))
def test_the_strategy_keeps_to_the_ranges_and_the_reference_is_right(point):
    rho, capacity, n = point
    assert 0.5 <= rho <= 2
    assert 2 <= n <= min(5, capacity)
    expected = rho**n / sum(rho**k for k in range(capacity + 1))
    assert testing.reference("mm1c.probability", *point) == pytest.approx(expected, rel=1e-14)
