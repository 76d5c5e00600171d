"""`lossq solve` and `lossq size` for queues and throttles, and the functions behind them."""

import math
import sys

import pytest

from derive.solve.approximations import compare
from derive.solve.sizing.brownian_capacity import brownian_size
from derive.solve.sizing.loss_plot import plot_loss
from derive.system.errors import InputError

BANK = ("token-bank", "--refill", 1.1, "--arrivals", 1)
BUCKET = ("leaky-bucket", "--refill", 1, "--arrivals", 0.9)
QUEUE = ("queue", "--arrivals", 0.5, "--service", "det(1)")
MEASURES = {
    *("mean_in_system", "empty_probability", "load", "utilization", "throughput", "mean_waiting"),
    *("waiting_time", "response_time", "delay_probability", "model", "method"),
}
RATES = {"job_overflow_rate", "token_overflow_rate"}
WORKLOAD = ("workload", "--rule", "partial", "--service", "exp(1)", "--arrivals")


def notes(result, method, quantity):
    return " ".join(result.approximations[method][quantity].notes)


@pytest.mark.parametrize(
    ("model", "capacity", "key", "value", "others"),
    [
        (QUEUE, 50, "blocking_probability", 6.0502688172495938e-28, MEASURES),
        (BUCKET, 10, "loss_probability", 0.01663174783, RATES),
        (
            ("token-bank", *BUCKET[1:], "--tokens-per-tick", 10),
            10,
            "loss_probability",
            0.0859121116,
            {*RATES, "mean_tokens", "token_overflow_scv"},
        ),
    ],
)
def test_json_has_the_exact_values_at_its_top_level(cli, model, capacity, key, value, others):
    document = cli("solve", *model, "--capacity", capacity, "--json").json
    assert set(document) == {key, *others, "approximations", "notes"}
    assert document[key] == pytest.approx(value, rel=1e-9, abs=0)
    brownian = document["approximations"]["brownian"][key]
    assert brownian["relative_error"] == pytest.approx(brownian["value"] / value - 1)


def test_the_table_starts_with_the_exact_row_and_explains_its_marks(cli):
    lines = cli("solve", *QUEUE, "--capacity", 50, "--approximations").out.splitlines()
    rows = {line.split()[0]: line for line in lines if line}
    assert list(rows)[13:16] == ["method", "exact", "fluid"]
    assert "x low" in rows["brownian"]
    assert "is 25, above 10" in rows[rows["brownian"].split()[-1]]


def test_a_queue_is_read_as_in_tables_2_and_5():
    result = compare("queue", 11, arrivals="erlang(k=2, rate=0.6)", service="erlang(k=2, mean=1)")
    methods = [result.approximations[m] for m in ("brownian", "mm1c_refined", "gig1_refined")]
    means = [each["mean_in_system"].value for each in methods]
    assert means == pytest.approx([1.00, 0.76, 0.99], abs=0.01)
    assert 0.6 * methods[0]["blocking_probability"].value == pytest.approx(6.7e-6, abs=1e-7)
    assert "heavy_traffic" not in result.approximations


@pytest.mark.parametrize("load", [0.5, 1, 3])
def test_three_methods_are_exact_for_poisson_streams(load):
    result = compare("token-bank", 8, refill="exp(rate=1)", arrivals=load)
    for method in ("poisson", "mm1c_refined", "gig1_refined"):
        assert len(result.approximations[method]) == 5
        assert all(abs(a.relative_error) < 1e-11 for a in result.approximations[method].values())
    assert not notes(result, "poisson", "loss_probability")


@pytest.mark.parametrize(
    ("arrivals", "service", "following"),
    [("exp(rate=0.99)", "det(1)", -0.2658517), ("det(rate=0.99)", "exp(1)", -0.5675440)],
)
def test_the_next_term_improves_the_heavy_traffic_limit(arrivals, service, following):
    found = compare("queue", 101, arrivals=arrivals, service=service).approximations
    limit, better = (
        found[method]["blocking_probability"] for method in ("heavy_traffic", "heavy_traffic_next")
    )
    assert limit.value == pytest.approx(0.01 / math.expm1(2))
    assert better.value - limit.value == pytest.approx(following / 100**2)
    assert abs(better.relative_error) < abs(limit.relative_error) / 20


def test_only_the_smaller_overflow_is_doubted_far_from_heavy_traffic():
    result = compare("token-bank", 100, refill=0.5, arrivals="h2(rate=1, scv=20)")
    assert not notes(result, "brownian", "loss_probability")
    assert "above 10" in notes(result, "brownian", "token_overflow_rate")
    overloaded = compare("queue", 100, arrivals=1.5, service="det(1)")
    assert "above 10" in notes(overloaded, "heavy_traffic", "blocking_probability")
    at_the_edge = compare("token-bank", 100, refill=1.1, arrivals=1)
    assert not notes(at_the_edge, "brownian", "loss_probability")


def test_impossible_values_are_flagged():
    result = compare("token-bank", 100, refill=0.5, arrivals="h2(rate=1, scv=20)")
    assert round(result.approximations["gig1_refined"]["token_overflow_rate"].value) == 38509
    for name in ("loss_probability", "job_overflow_rate", "token_overflow_rate"):
        assert "more than arrives" in notes(result, "gig1_refined", name)
    smooth = compare("queue", 5, arrivals=0.1, service="det(1)")
    assert "Impossible" in notes(smooth, "half_step", "mean_in_system")


@pytest.mark.parametrize(
    ("alpha", "last", "word"),
    [(1.5, "poisson", "variance"), (2.5, "heavy_traffic", "third moment")],
)
def test_a_missing_moment_drops_the_methods_that_need_it(alpha, last, word):
    result = compare("queue", 20, arrivals=0.3, service=f"lomax(alpha={alpha}, scale=1)")
    assert list(result.approximations)[-1] == last
    assert word in result.notes[0]


@pytest.mark.parametrize("capacity", [1, 3000])
@pytest.mark.parametrize("arrivals", ["1e-9", "batch(rate=2, scv=50)", "erlang(k=3, rate=1)"])
@pytest.mark.parametrize("model", ["token-bank", "leaky-bucket"])
def test_extreme_values_still_print(cli, model, arrivals, capacity):
    run = cli("solve", model, "--refill", 1, "--arrivals", arrivals, "--capacity", capacity)
    assert run.status == 0
    assert "nan" not in run.out


@pytest.mark.parametrize(
    ("arrivals", "exact", "formula", "its_loss"),
    [(1, 62, 58, 1.76e-6), ("batch(rate=1, scv=2)", 125, 116, 2.2e-6)],
)
def test_the_papers_sizing_examples(cli, arrivals, exact, formula, its_loss):
    document = cli("size", *BANK[:-1], arrivals, "--loss", "1e-6", "--json").json
    assert (document["capacity"], document["setting"]) == (exact, None)
    assert document["brownian"]["capacity"] == formula
    assert document["brownian"]["exact_loss_probability"] == pytest.approx(its_loss, rel=0.02)


@pytest.mark.parametrize(("limiter", "burst"), [("nginx", 22), ("go", 23)])
def test_a_setting_comes_with_its_assumption(cli, limiter, burst):
    command = ("size", *BUCKET, "--loss", "1e-3", "--for", limiter)
    document, text = cli(*command, "--json").json, cli(*command).out
    assert (document["capacity"], document["setting"]) == (23, {"burst": burst})
    assert document["line"] in text
    assert "Poisson" in text


@pytest.mark.parametrize(("load", "loss"), [(0.9, 1e-4), (1, 1e-3), (1.2, 0.17)])
def test_elasticities_are_slopes_of_the_estimate(load, loss):
    def estimate(rate=1, scv=1):
        arrivals = f"h2(rate={load * rate}, scv={4 * scv})"
        return brownian_size("queue", loss, arrivals=arrivals, service="erlang(k=2, mean=1)")

    centre = estimate()
    for cause, found in (("rate", centre.by_rate), ("scv", centre.by_burstiness)):
        up, down = (estimate(**{cause: 1 + step}).capacity for step in (1e-7, -1e-7))
        assert found.capacity_elasticity == pytest.approx(math.log(up / down) / 2e-7, rel=1e-5)
        assert found.loss_factor > 1
    assert centre.by_burstiness.capacity_factor == pytest.approx(
        estimate(scv=1.01).capacity / centre.capacity
    )


def test_a_little_more_traffic_may_put_the_target_out_of_reach(cli):
    run = cli("size", "leaky-bucket", "--refill", 1, "--arrivals", 0.999, "--loss", "1e-3")
    assert "no capacity meets the target" in run.out


@pytest.mark.parametrize(
    ("rule", "ratio"), [("partial", 1), ("impatient", 1), ("complete", 2 / math.e)]
)
def test_the_workload_estimate_in_heavy_traffic(cli, rule, ratio):
    """Under complete rejection the estimate takes a lost job for 2 mean jobs, and it is e."""
    model = ("workload", "--rule", rule, "--arrivals", 0.33, "--speed", 1, "--service", "exp(3)")
    document = cli("size", *model, "--loss", "0.003", "--json").json
    assert document["brownian"]["exact_loss_probability"] == pytest.approx(0.003 * ratio, rel=0.05)


def test_without_an_estimate_the_exact_answer_stands(cli):
    run = cli("size", *WORKLOAD, "2/(1+x)", "--loss", "0.01", "--json")
    assert run.json["loss_probability"] <= 0.01
    assert run.json["brownian"] is None
    assert "constant rates" in run.err


@pytest.mark.parametrize(("loss", "capacity", "rejected"), [("0.1", 4, 1), ("0.05", 5, 0)])
def test_a_trace_stands_in_for_the_arrivals(cli, tmp_path, loss, capacity, rejected):
    trace = tmp_path / "requests.csv"
    times = [0, 0, 0, 0, 0, 10_000, 20_000, 30_000, 40_000, 50_000]
    trace.write_text("user,at\n" + "".join(f"7,{time}\n" for time in times))
    options = ("--refill", 1, "--trace", trace, "--column", "at", "--unit", "ms", "--loss", loss)
    document = cli("size", "leaky-bucket", *options, "--for", "nginx", "--json").json
    assert (document["capacity"], document["rejected"]) == (capacity, rejected)
    assert document["setting"] == {"burst": capacity - 1}
    assert f"{rejected} of 10" in cli("size", "token-bank", *options).out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("size", *BUCKET[:3], "--loss", "1e-3"), "exactly one"),
        (("size", *BUCKET, "--trace", "a.log", "--loss", "1e-3"), "exactly one"),
        (("size", *BUCKET, "--unit", "ms", "--loss", "1e-3"), "add --trace"),
        (("size", *BUCKET[:3], "--trace", "a.log", "--loss", "1e-3"), "a.log"),
        (("size", "leaky-bucket", "--refill", 1, "--arrivals", 2, "--loss", "1e-3"), "half"),
        (("size", *BANK, "--loss", "1e-3", "--for", "go"), "leaky-bucket"),
        (("size", *QUEUE, "--loss", "1e-3", "--for", "nginx"), "leaky-bucket"),
        (("size", *BUCKET, "--loss", "1e-3", "--for", "ngnix"), "Did you mean nginx"),
        (("size", *BUCKET, "--loss", "2"), "out of range"),
        (("size", "tokenbank"), "Did you mean token-bank"),
        (("solve", *BANK, "--capacity", "2.5"), "whole number"),
        (
            ("solve", "queue", "--arrivals", "det(2)", *QUEUE[3:], "--capacity", 3),
            "no exact solver",
        ),
        (("solve", *BANK, "--capacity", 5, "--plot", "loss.txt"), ".png"),
        (("solve", *BANK, "--capacity", 5, "--plot", "missing/loss.png"), "folder"),
    ],
)
def test_bad_input_is_refused(cli, arguments, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = cli(*arguments)
    assert (run.status, run.out) == (2, "")
    assert words in run.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("queue", {"refill": 1}),
        ("leaky-bucket", {"refill": 1, "service": "det(1)"}),
        ("leaky-bucket", {"refill": 1, "tokens_per_tick": 2}),
    ],
)
def test_an_option_of_another_model_is_refused(model, options):
    with pytest.raises(InputError, match=r"takes|timer"):
        compare(model, 5, arrivals=0.5, **options)


def test_the_plot_shows_the_exact_curve_and_each_method():
    pytest.importorskip("matplotlib")
    (axes,) = plot_loss("token-bank", 58, refill=1.1, arrivals=1, target=1e-6).axes
    curves = {line.get_label(): dict(line.get_xydata()) for line in axes.lines}
    assert curves["exact"][58] == pytest.approx(1.76e-6, rel=0.01)
    assert curves["brownian"][58] == pytest.approx(0.1 / math.expm1(11.6))
    assert "fluid" not in curves


@pytest.mark.parametrize(
    ("command", "name", "start"),
    [
        (("solve", *QUEUE, "--capacity", 900), "loss.PNG", b"\x89PNG"),
        (("size", *BANK, "--loss", "1e-3"), "loss.svg", b"<?xml"),
    ],
)
def test_a_plot_is_written_beside_the_json(cli, tmp_path, command, name, start):
    pytest.importorskip("matplotlib")
    assert cli(*command, "--plot", tmp_path / name, "--json").json
    assert [path.read_bytes()[: len(start)] for path in tmp_path.iterdir()] == [start]


def test_without_matplotlib_the_message_names_the_extra(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    run = cli("solve", *BANK, "--capacity", 5, "--plot", tmp_path / "loss.png")
    assert (run.status, run.out) == (2, "")
    assert "pip install matplotlib" in run.err
