"""`lossq replay`, against limiters written out in fractions."""

import csv
import json
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from derive import simulate
from derive.simulate import trace_buckets
from derive.traces import trace_files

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
    monkeypatch.setattr(trace_buckets, "_WORTH_COMPILING", 0)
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


def test_sizing_for_the_size_command(cli, saved):
    options = ("--trace", saved([0, 0, 0, 0, 0.5, 9.1]), "--refill", "60/min", "--loss", "20%")
    sized = cli("size", "token-bank", *options, "--json").json
    numbers = [sized[key] for key in ("capacity", "loss_probability", "arrivals", "rejected")]
    assert numbers == [4, 1 / 6, 6, 1]
    assert "worst bursts" in sized["warnings"][0]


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


def refused_rows(model, rows, refill, capacity, per_tick):
    """Each key's rows through a bucket of their own, in the order of their times."""
    refused = []
    for key in {key for _, key, _ in rows}:
        own = sorted(
            (Fraction(t), k, Fraction(c)) for k, (t, its, c) in enumerate(rows) if its == key
        )
        tokens, supplied = capacity, 0
        for time, place, cost in own:
            due = (time - own[0][0]) * refill
            due = due // per_tick * per_tick if model == "token-bank" else due
            tokens, supplied = min(capacity, tokens + due - supplied), due
            if cost <= tokens:
                tokens -= cost
            else:
                refused.append(place)
    return sorted(refused)


costs = st.sampled_from(["1", "1", "1", "0", "2", "7", "0.5", "2.000000000000000001"])


@settings(max_examples=80)
@given(
    st.sampled_from(MODELS),
    st.lists(st.tuples(near_tenths, st.sampled_from("abc"), costs), min_size=1, max_size=30),
    refills,
    st.integers(1, 8),
    st.sampled_from(["0", "0.1", "1/3"]),
)
def test_keys_and_costs_are_exact(saved, model, rows, refill, capacity, loss):
    lines = [",".join(map(str, row)) for row in rows]
    path, per_tick = saved(["time,user,tokens", *lines]), 2 if model == "token-bank" else 1
    layout = simulate.Layout(key="user", cost="tokens", unit="s")
    options = {"refill": refill, "tokens_per_tick": per_tick, "layout": layout}

    def expected(size):
        return refused_rows(model, rows, Fraction(refill), size, per_tick)

    out = path.with_name("rejected.csv")
    found = simulate.replay(model, path, capacity=capacity, rejected=out, **options)
    assert out.read_text().split() == ["time,user,tokens", *(lines[k] for k in expected(capacity))]
    assert found.rejected == len(expected(capacity)) == sum(each.rejected for each in found.worst)
    assert found.oversized == sum(Fraction(cost) > capacity for _, _, cost in rows)
    assert found.keys == len({key for _, key, _ in rows})
    least = next(c for c in range(1, 300) if len(expected(c)) <= Fraction(loss) * len(rows))
    assert simulate.least_capacity(model, path, loss=loss, **options).capacity == least


def test_more_capacity_may_reject_more_when_costs_differ(saved, monkeypatch):
    path = saved(["t,n", "0,8", *["0,1"] * 5])
    options = {"refill": 1, "loss": "1/6", "layout": simulate.Layout(cost="n")}
    assert simulate.least_capacity("leaky-bucket", path, **options).capacity == 5
    monkeypatch.setattr(trace_buckets, "_MOST_STEPS_TO_SCAN", 0)
    hurried = simulate.least_capacity("leaky-bucket", path, **options)
    assert (hurried.capacity, hurried.rejected) == (12, 1)
    assert "not all were tried" in hurried.warnings[-1]


@pytest.mark.parametrize("model", MODELS)
def test_keys_across_blocks_compiled_or_not(saved, monkeypatch, poisson, model):
    rows = [(f"{time:.3f}", f"u{k * k % 7}", "1") for k, time in enumerate(poisson[:3000])]
    path, layout = saved(["t,user,n", *map(",".join, rows)]), simulate.Layout(key="user")
    monkeypatch.setattr(trace_buckets, "BLOCK", 100)
    for worth_compiling in (10**9, 0):
        monkeypatch.setattr(trace_buckets, "_WORTH_COMPILING", worth_compiling)
        found = simulate.replay(model, path, refill=3, capacity=2, layout=layout)
        assert found.rejected == len(refused_rows(model, rows, 3, 2, 1)) > 0


def test_users_text_stays_text(cli, saved):
    keys = ["=1+1", "@SUM(A1)", "-2+3", 'a"\x1b[2J,b', "\0infinity"]
    path = saved(json.dumps({"t": -1.5, "user": key}) for key in keys * 2)
    command = ("replay", "leaky-bucket", path, "--refill", 1, "--capacity", 1, "--key", "user")
    table, lines = path.with_name("rows.csv"), path.with_name("rows.jsonl")
    found = cli(*command, "--rejected", table, "--json").json
    assert found["worst"] == [
        {"key": key, "arrivals": 2, "rejected": 1, "loss_probability": 0.5} for key in sorted(keys)
    ]
    assert (found["keys"], found["predictions"]) == (5, {})
    guarded = [["-1.5", f"'{key}" if key[0] in "=@-" else key] for key in keys]
    assert list(csv.reader(table.read_text().splitlines())) == [["t", "user"], *guarded]
    assert "\x1b" not in cli(*command, "--rejected", lines).out
    assert lines.read_text().splitlines() == path.read_text().splitlines()[5:]


def test_the_log_is_not_overwritten(cli, saved):
    path = saved([1, 1])
    run = cli("replay", "leaky-bucket", path, "--refill", 1, "--capacity", 1, "--rejected", path)
    assert (run.status, path.read_text()) == (2, "1\n1\n")


def test_a_long_log_shows_its_progress(cli, saved, monkeypatch):
    monkeypatch.setattr(trace_files, "_ROWS_WORTH_PROGRESS", 1)
    run = cli("replay", "leaky-bucket", saved([1, 2]), "--refill", 1, "--capacity", 1, "--json")
    assert run.json["arrivals"] == 2
    assert "Reading megabytes" in run.err


@pytest.mark.parametrize(
    ("options", "zone", "burst"),
    [
        ([], "everyone", 3),
        (["--key", "address"], "$binary_remote_addr", 1),
        (["--key", "remote_addr"], "$binary_remote_addr", 1),
        (["--key", "X-Api-Key"], "$http_x_api_key", 2),
        (["--key", "plan; x"], "$plan_x", 3),
    ],
)
def test_a_setting_is_for_the_key_that_was_sized(cli, saved, options, zone, burst):
    path = saved(
        json.dumps(
            {"t": 0, "remote_addr": f"::{k % 2}", "headers": {"X-Api-Key": [k > 0]}, "plan; x": 1}
        )
        for k in range(4)
    )
    sizing = ("size", "leaky-bucket", "--trace", path, "--refill", 1, "--loss", 0, "--for", "nginx")
    found = cli(*sizing, *options, "--json").json
    assert (found["line"].split()[1], found["setting"]) == (zone, {"burst": burst})


def test_nginx_sees_a_trace_in_whole_milliseconds(cli, saved):
    path = saved(f"7.{k:04}" for k in range(5, 100))
    sizing = ("size", "leaky-bucket", "--trace", path, "--refill", 20_000, "--loss", 0, "--json")
    assert cli(*sizing, "--for", "go").json["capacity"] == 1
    assert cli(*sizing, "--for", "nginx").json["capacity"] == 10
    assert "drop --cost" in cli(*sizing, "--for", "nginx", "--cost", "1").err


@pytest.mark.parametrize("command", ["solve", "size", "simulate", "replay"])
def test_a_token_bucket_may_be_either_model(cli, saved, command):
    run = cli(command, "token-bucket", saved([1]), "--refill", 1, "--capacity", 1)
    assert run.status == 2
    assert all(word in run.err for word in ("leaky-bucket", "Go", "token-bank", "timer"))


def test_a_bank_that_cannot_hold_a_tick(cli, saved):
    bank = ("--refill", 10, "--tokens-per-tick", 10)
    for command in (
        ("solve", "token-bank", "--arrivals", 1, "--capacity", 4),
        ("simulate", "token-bank", "--arrivals", 1, "--capacity", 4, "--count", 1000),
        ("size", "token-bank", "--arrivals", 1, "--loss", 0.01),
        ("replay", "token-bank", saved([1, 2]), "--capacity", 4),
    ):
        assert "capped at 40% of the refill rate" in cli(*command, *bank).err
    assert "capped" not in cli("solve", "token-bank", "--arrivals", 1, "--capacity", 10, *bank).err
