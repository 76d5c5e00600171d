"""`lossq replay`, against limiters written out in fractions."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from derive import simulate
from derive.cli.replay import size_for_trace
from derive.simulate import trace_replay

MODELS = ["token-bank", "leaky-bucket"]


def rejections(model, times, refill, capacity, per_tick=1):
    times = sorted(map(Fraction, times))
    tokens, supplied, rejected = capacity, 0, 0
    for time in times:
        due = (time - times[0]) * refill
        due = due // per_tick * per_tick if model == "token-bank" else due
        tokens, supplied = min(capacity, tokens + due - supplied), due
        rejected += tokens < 1
        tokens -= tokens >= 1
    return rejected


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("traces") / "trace.txt"

    def save(times):
        path.write_text("".join(f"{time}\n" for time in times))
        return path

    return save


# Tenths that often just fit, some of them early or late by the least that can be written.
near_tenths = st.builds(
    lambda tenths, nudge: Decimal(tenths) / 10 + Decimal(nudge) / 10**18,
    st.integers(0, 60),
    st.sampled_from([0, 0, 0, 1, -1]),
)
refills = st.sampled_from(["10", "2.5", "10/3", "0.3333333333333333", "1e-30", "1e30"])


@settings(max_examples=100, deadline=None, derandomize=True, database=None)
@given(
    st.sampled_from(MODELS),
    st.lists(near_tenths, min_size=1, max_size=40),
    refills,
    st.sampled_from([1, 2, 3, 10**15]),
    st.integers(1, 3),
    st.sampled_from(["0", "0.1", "1/3"]),
)
def test_replay_and_sizing_are_exact(saved, model, times, refill, capacity, extra, loss):
    per_tick = extra if model == "token-bank" else 1
    capacity -= 0 if model == "token-bank" or capacity == 1 else Fraction(extra, 3)
    path, options = saved(times), {"refill": refill, "tokens_per_tick": per_tick}

    def expected(size):
        return rejections(model, times, Fraction(refill), size, per_tick)

    assert simulate.replay(model, path, capacity=capacity, **options).rejected == expected(capacity)
    least = simulate.least_capacity(model, path, loss=loss, **options)
    assert least.rejected == expected(least.capacity) <= Fraction(loss) * len(times)
    assert expected(least.capacity - 1) > Fraction(loss) * len(times)


@pytest.mark.parametrize("model", MODELS)
def test_a_request_that_just_fits_is_admitted(saved, model):
    path = saved(f"{1_700_000_000 + k // 10}.{k % 10}" for k in range(100))
    assert simulate.replay(model, path, refill=10, capacity=1) == simulate.Replay(100, 0, 1, ())


@pytest.fixture(scope="module")
def poisson():
    return np.cumsum(np.random.default_rng(0).exponential(0.1, 34_000))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("form", ["{:.3f}", "{:.17f}"])
def test_long_traces_compiled_or_not(saved, monkeypatch, poisson, model, form):
    times = [form.format(time) for time in poisson]
    path, expected = saved(times), rejections(model, times, Fraction(21, 2), 4)
    assert simulate.replay(model, path, refill=10.5, capacity=4).rejected == expected
    monkeypatch.setattr(trace_replay, "_WORTH_COMPILING", 0)
    least = simulate.least_capacity(model, path, refill=10.5, loss=Fraction(expected, len(times)))
    assert (least.capacity, least.rejected) == (4, expected)


@pytest.mark.parametrize("model", MODELS)
def test_predictions_follow_the_dispersion(cli, saved, poisson, model):
    sizes = np.random.default_rng(1).geometric(1 / 2.5, len(poisson))
    path = saved(f"{time:.6f}" for time in np.repeat(poisson, sizes))
    run = cli("replay", model, path, "--refill", 28, "--capacity", 15, "--json")
    found, predicted = run.json, run.json["predictions"]
    assert (run.status, run.err, found["arrivals"]) == (0, "", sizes.sum())
    assert [found[key] for key in ("rate", "scv", "dispersion")] == pytest.approx(
        [25, 4, 4], rel=0.05
    )
    assert predicted["matched"]["rejected"] == pytest.approx(found["rejected"], rel=0.1)
    assert predicted["brownian"]["rejected"] == pytest.approx(found["rejected"], rel=0.3)
    assert predicted["poisson"]["rejected"] < found["rejected"] / 5


@pytest.mark.parametrize(
    "times", [[5], [5] * 100, range(100), [0, 1e15], [*range(100), 1_700_000_000]], ids=len
)
def test_odd_traces_are_reported(cli, saved, times):
    run = cli(
        "replay", "leaky-bucket", saved(times), "--refill", 1, "--capacity", 2.5, "--unit", "s"
    )
    assert run.status == 0
    assert f"rejected    {rejections('leaky-bucket', times, 1, Fraction(5, 2))} " in run.out


def test_a_coarse_clock_is_pointed_out(saved, poisson):
    def warnings(form, refill):
        path = saved(form.format(time) for time in poisson[:500])
        return " ".join(simulate.replay("leaky-bucket", path, refill=refill, capacity=5).warnings)

    assert "too coarse" in warnings("{:.0f}.000", 10)
    assert not warnings("{:.0f}", 0.1)
    assert not warnings("{:.3f}", 10)


def test_sizing_for_the_size_command(saved):
    sized = size_for_trace("token-bank", saved([0, 0, 0, 0, 0.5, 9.1]), refill="1", loss="0.2")
    assert sized[:4] == (4, 1 / 6, 6, 1)
    assert "worst bursts" in sized.warnings[0]


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("token-bnak", [], "Did you mean token-bank"),
        ("token-bank", ["--capacity", "2.5"], "a whole number"),
        ("leaky-bucket", ["--capacity", "0"], "capacity='0'"),
        ("leaky-bucket", ["--refill", "0"], "must be positive"),
        ("leaky-bucket", ["--refill", "exp(1)"], "is random"),
        ("leaky-bucket", ["--tokens-per-tick", "2"], "no ticks"),
        ("leaky-bucket", ["--unit", "weeks"], "unknown unit"),
        ("leaky-bucket", ["--column", "9"], "matches no columns"),
        ("leaky-bucket", ["--timezone", "Mars/Olympus"], "unknown time zone"),
        ("leaky-bucket", ["--encoding", "nonsense"], "unknown encoding"),
    ],
)
def test_bad_options(cli, saved, model, options, message):
    run = cli("replay", model, saved([1, 2]), "--refill", 1, "--capacity", 2, *options)
    assert (run.status, run.out) == (2, "")
    assert message in run.err
