"""`lossq simulate`, and the Python behind it."""

import math
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from derive import simulate
from derive.system.errors import InputError

QUEUE = ["queue", "--arrivals", "0.9", "--service", "exp(mean=1)", "--capacity", "10"]
LIMITER = ["--refill", "1", "--arrivals", "batch(rate=1, scv=4)", "--capacity", "5"]
DAM = ["--rule", "complete", "--arrivals", "2/(1+x)", "--service", "det(1)", "--capacity", "3"]
MEASURES = {
    *("blocking_probability", "mean_in_system", "empty_probability", "load", "utilization"),
    *("throughput", "mean_waiting", "waiting_time", "response_time", "delay_probability"),
}
RATES = {"loss_probability", "job_overflow_rate", "token_overflow_rate"}
STREAMS = {f"{a}_{b}" for a in ("job_overflow", "accepted") for b in ("scv", "dispersion")}


@pytest.mark.parametrize(
    ("arguments", "keys"),
    [
        (QUEUE, MEASURES),
        (["token-bank", *LIMITER], {*RATES, "mean_tokens", "token_overflow_scv"}),
        (["leaky-bucket", *LIMITER, "--dispersion", "10"], RATES | STREAMS),
        (
            [
                "workload",
                *DAM,
                "--density",
                "0,1.5",
                "--cycle-maximum",
                "2",
                "--first-exit",
                *"012",
            ],
            {
                "loss_probability",
                "empty_probability",
                "mean_workload",
                "density(0)",
                "density(1.5)",
                "cycle_maximum",
                "first_exit",
            },
        ),
        (
            ["whitt", "--model", "2", *QUEUE[1:]],
            {"loss_proportion", "overflow_probability", "mean_content", "idle_proportion"},
        ),
        (
            ["little", "--arrivals", "0.5", "--service", "det(1)", "--cdf", "1", "--tail", *"12"],
            {
                "mean_waiting_time",
                "mean_length",
                "correlation",
                "difference_mean",
                "difference_deviation",
                "difference_cdf(1)",
                "joint_tail(1, 2)",
            },
        ),
    ],
)
def test_json(cli, arguments, keys):
    run = cli("simulate", *arguments, "--count", "5e4", "--json")
    assert (run.status, run.err, set(run.json)) == (0, "", keys)
    for name, interval in run.json.items():
        assert list(interval) == ["estimate", "half_width"]
        assert name == "load" or 0 < interval["half_width"] < interval["estimate"]


def test_the_seed_decides(cli):
    first, again, other = (cli("simulate", *QUEUE, "--count", 5000, "--seed", s) for s in (1, 1, 2))
    assert first.out == again.out != other.out


def test_the_same_bits_without_numba(cli):
    pytest.importorskip("numba")
    commands = [
        ["simulate", *each, "--count", "3000", "--json"]
        for each in (
            ["token-bank", *LIMITER, "--dispersion", "5"],
            [*QUEUE, "--servers", "2", "--sources", "5", "--patience", "exp(1)", "--within", "1"],
            ["workload", *DAM, "--speed", "sqrt(x)", "--first-exit", *"012"],
            ["whitt", "--model", "3", *QUEUE[1:]],
        )
    ]
    script = (
        "import sys; sys.modules['numba'] = None; from derive.cli.group import group\n"
        f"for each in {commands}: group(each, standalone_mode=False)"
    )
    plain = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert plain.stdout == "".join(cli(*each).out for each in commands)
    assert "pip install numba" in plain.stderr


def test_no_losses_is_not_a_loss_of_zero(cli):
    run = cli("simulate", *QUEUE[:-1], 200, "--count", 20_000, "--json")
    loss = run.json["blocking_probability"]
    assert loss["estimate"] == 0 < loss["half_width"] < 0.01
    assert "too few losses" in run.err
    assert "too few losses" in loss["caution"]


def test_nothing_but_losses_is_not_a_loss_of_one():
    result = simulate.queue(arrivals=1e9, service="det(1)", capacity=1, count=1000)
    assert result.blocking_probability.estimate == 1
    assert result.blocking_probability.half_width > 0


def test_an_unseen_stream_is_unknown(cli):
    model = ["simulate", "token-bank", "--refill", 1, "--arrivals", 5, "--capacity", 50]
    assert cli(*model, "--count", 5000, "--json").json["token_overflow_scv"]["estimate"] is None
    assert "unknown" in cli(*model, "--count", 5000).out


def test_cautions():
    growing = simulate.queue(arrivals=2, service="exp(1)", capacity=10**9, count=20_000)
    assert "settle" in growing.mean_in_system.caution
    heavy = simulate.queue(arrivals=0.5, service="lomax(1.9, 0.9)", capacity=3, count=20_000)
    assert "heavy" in heavy.blocking_probability.caution
    model = {"rule": "impatient", "arrivals": 1, "service": "lomax(1.9, 0.9)", "capacity": 3}
    assert simulate.workload(**model, count=1000).mean_workload.half_width == math.inf


def test_ties_are_exact():
    """In doubles, three gaps of 0.1 are not a service time of 0.3."""
    model = {"arrivals": "det(0.1)", "capacity": 1, "count": 30_000}
    for loss in (
        simulate.queue(service="det(0.3)", **model).blocking_probability,
        simulate.leaky_bucket(refill="10/3", **model).loss_probability,
        simulate.token_bank(refill="10/3", **model).loss_probability,
    ):
        assert loss.estimate == 2 / 3


def test_progress_reaches_its_total():
    seen = []
    simulate.whitt(
        1,
        arrivals=1,
        service="det(1)",
        capacity=2,
        count=1000,
        progress=lambda *at: seen.append(at),
    )
    assert seen == sorted(set(seen))
    assert seen[-1] == (1100, 1100)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([*QUEUE, "--count", "0"], "count='0' must be a whole number"),
        ([*QUEUE, "--count", "1e30"], "count='1e30'"),
        ([*QUEUE, "--seed", "-1"], "seed='-1'"),
        ([*QUEUE, "--capacity", "2.5"], "capacity='2.5'"),
        ([*QUEUE, "--service", "lomax(1, 1)"], "infinite mean"),
        ([*QUEUE, "--dispersion", "0"], "lag='0'"),
        (["token-bank", *LIMITER, "--refill", "1e9"], "for each job"),
        (["leaky-bucket", *LIMITER, "--capacity", "0.5"], "from 1"),
        (["workload", *DAM, "--rule", "partal"], "Did you mean partial"),
        (["workload", *DAM, "--barrier", "exp(1)"], "exactly one"),
        (["workload", *DAM, "--speed", "2 - x"], "x = 2"),
        (["workload", *DAM, "--arrivals", "x"], "at x = 0"),
        (["workload", *DAM[:-2], "--rule", "none", "--arrivals", "1"], "no steady state"),
        (["whitt", "--model", "5", *QUEUE[1:]], "1, 2, 3 or 4"),
        (["little", "--arrivals", "1", "--service", "det(1)"], "no steady state"),
        (["queu"], "Did you mean queue"),
    ],
)
def test_bad_input(cli, arguments, message):
    run = cli("simulate", *arguments)
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_paths_keep_the_kind_of_their_numbers():
    assert simulate.reflect([0, 3, -1], 2).content.dtype == np.float64
    exact = simulate.reflect([0, Decimal("0.1"), Decimal("0.4")], Decimal("0.3"))
    assert list(exact.upper) == [0, 0, Fraction(1, 10)]


@pytest.mark.parametrize(
    "arguments",
    [
        ([], 1),
        ([[0]], 1),
        ([0, math.nan], 1),
        (["0"], 1),
        ([0, None], 1),
        ([2], 1),
        ([0], 0),
        ([0], math.nan),
        ([0], "1"),
    ],
)
def test_bad_paths(arguments):
    with pytest.raises(InputError):
        simulate.reflect(*arguments)


@pytest.mark.parametrize(("gaps", "message"), [([1], "one of each"), ([1, -1], "negative")])
def test_bad_customers(gaps, message):
    with pytest.raises(InputError, match=message):
        simulate.whitt_path(1, gaps, [1, 1], 2)


def test_every_public_name_loads():
    assert all(getattr(simulate, name).__name__ == name for name in simulate.__all__)
