"""The questions that people bring about servers and waits, as they would type them."""

import inspect
import shlex
import subprocess
import sys

import pytest

from derive import simulate, solve, testing

POOL = "--arrivals 20 --service exp(0.3)"
CALLS = "--arrivals 100/30min --service exp(mean=3min)"


@pytest.fixture
def ask(cli):
    return lambda line: cli(*shlex.split(line))


@pytest.mark.parametrize(
    ("question", "answers"),
    [
        (
            f"solve queue {POOL} --servers 25 --capacity 25",
            {"blocking_probability": 4.5432714943132558e-9, "load": 0.24},
        ),
        (f"size servers {POOL} --loss 1%", {"servers": 13}),
        (
            "solve queue --arrivals 180 --service lognormal(1,4) --servers 200 --waiting-room 0",
            {"blocking_probability": 0.010324995204982297},
        ),
        (
            f"solve queue {CALLS} --servers 14 --capacity inf --within 20s",
            {"delay_probability": 0.17413193359504984, "service_level": 0.88835001917946688},
        ),
        (f"size servers {CALLS} --within 20s --service-level 80%", {"servers": 14}),
        (
            "solve queue --arrivals 3 --service exp(rate=4) --capacity 7",
            {
                "empty_probability": 0.27781263247138618,
                "mean_waiting": 1.3878083933870284,
                "response_time": 0.73041839825315207,
            },
        ),
        (
            "solve queue --arrivals 3/h --service exp(4/h) --capacity 7",
            {"response_time": 3600 * 0.73041839825315207},
        ),
        (
            "solve queue --arrivals 1e-9 --service exp(1) --capacity 10",
            {"mean_waiting": 1.000000001e-18},
        ),
        (
            "solve workload --rule none --arrivals 0.05 --service lomax(1.1,1)",
            {"empty_probability": 0.5},
        ),
        (
            "size queue --arrivals 9 --service exp(1) --servers 10 --loss 20%",
            {"capacity": 10, "waiting_room": 0},
        ),
    ],
)
def test_the_right_answer(ask, question, answers):
    found = ask(f"{question} --json").json
    assert {name: found[name] for name in answers} == pytest.approx(answers, rel=1e-13, abs=0)


@pytest.mark.parametrize(
    ("options", "module"),
    [
        ("--capacity 9", "mm1c"),
        ("--servers 7 --capacity 9", "mmck"),
        ("--servers 7", "erlang"),
        ("--servers 7 --capacity 7 --sources 9", "engset"),
    ],
)
def test_the_catalogues_formula_is_used_where_there_is_one(ask, options, module):
    assert ask(f"solve queue {POOL} {options} --json").json["method"].endswith(f"lossq.{module}")


@pytest.mark.parametrize(
    ("arrivals", "reading", "load"),
    [("4", "rate 4, so the mean gap is 0.25", "0.4"), ("exp(4)", "mean gap is 4", "0.025")],
)
def test_the_output_opens_with_how_the_model_was_read(ask, arrivals, reading, load):
    opening = ask(f"solve queue --arrivals {arrivals} --service exp(0.1)").out.split("\n\n")[0]
    assert reading in opening
    assert opening.endswith(f"1 server and unlimited waiting room. The load is {load}.")


def test_a_pool_taken_for_one_server_is_pointed_out(ask):
    assert "--servers 25" in ask(f"solve queue {POOL} --capacity 25").err
    assert "size servers" in ask(f"size queue {POOL} --loss 1%").err


@pytest.mark.parametrize(
    ("with_units", "without"),
    [
        (
            "solve leaky-bucket --refill 600r/m --arrivals 9/s --capacity 5",
            "solve leaky-bucket --refill 10 --arrivals 9 --capacity 5",
        ),
        (
            "size token-bank --refill 10r/s --arrivals 9 --loss 0.1%",
            "size token-bank --refill 10 --arrivals 9 --loss 0.001",
        ),
        (
            "simulate leaky-bucket --refill 60/min --arrivals 1/2s --capacity 2 --count 1000",
            "simulate leaky-bucket --refill 1 --arrivals 0.5 --capacity 2 --count 1000",
        ),
        (
            "solve workload --rule complete --arrivals 30/min --service det(500ms) --capacity 2s "
            "--cdf 250ms --first-exit 0 1s 1500ms",
            "solve workload --rule complete --arrivals 0.5 --service det(0.5) --capacity 2 "
            "--cdf 0.25 --first-exit 0 1 1.5",
        ),
        (
            "size workload --rule partial --arrivals 30/min --service exp(500ms) --loss 1%",
            "size workload --rule partial --arrivals 0.5 --service exp(0.5) --loss 0.01",
        ),
        (
            "solve tail --arrivals 30/min --service det(1s) --capacity 0.1min",
            "solve tail --arrivals 0.5 --service det(1) --capacity 6",
        ),
    ],
)
def test_units_work_in_every_model(ask, with_units, without):
    converted = ask(f"{with_units} --json")
    assert (converted.status, converted.json) == (0, ask(f"{without} --json").json)


@pytest.mark.parametrize(
    ("question", "words"),
    [
        ("solve queue --arrivals 100/h --service exp(3)", "service='exp(3)' has a number without"),
        (f"solve queue {CALLS} --servers 14 --within 20", "within='20' has a number without"),
        (f"size servers {CALLS} --waiting-time 20", "waiting_time='20' has a number without"),
        ("solve leaky-bucket --refill 600r/m --arrivals 9 --capacity 5", "without a unit"),
        (
            "solve workload --rule partial --arrivals 1/h --service det(1h) --capacity 3",
            "capacity=",
        ),
        ("solve queue --arrivals 5min --service exp(1s)", "is a time"),
        (f"solve queue {POOL} --servers 6", "at least 7 servers"),
        (f"simulate queue {POOL} --servers 6", "at least 7 servers"),
        (f"solve queue {POOL} --servers 9 --capacity 5", "waiting room instead"),
        (f"solve queue {POOL} --capacity 5 --waiting-room 2", "either"),
        (f"solve queue {POOL} --servers 2.5", "whole number"),
        (f"solve queue {POOL} --servers 9 --approximations", "one server"),
        (f"size servers {POOL}", "no target"),
        (f"size servers {POOL} --service-level 80%", "needs a time"),
        (f"size servers {POOL} --within 1 --service-level 80", "such as 0.8 or 80%"),
        (f"size servers {POOL} --within 1 --service-level 0.8 --loss 1%", "give the waiting room"),
        (f"size servers {POOL} --loss 1% --capacity 9", "cannot be met by 9 servers"),
    ],
)
def test_refusals(ask, question, words):
    run = ask(question)
    assert (run.status, run.out) == (2, "")
    assert words in run.err


@pytest.mark.parametrize(
    "options",
    [
        "--arrivals 100/30min --service det(3min) --servers 14 --within 20s",
        "--arrivals det(1) --service exp(2) --servers 2 --waiting-room 3 --patience det(1)",
        "--arrivals 0.1 --service uniform(0,2) --sources 5",
        "--arrivals erlang(2,1) --service det(2) --servers 3 --capacity 3",
    ],
)
def test_a_queue_without_an_exact_method_gets_the_command_that_simulates_it(ask, options):
    offered = ask(f"solve queue {options}").err.splitlines()[-1].strip().removeprefix("lossq ")
    run = ask(f"{offered} --count 2000 --json")
    assert (run.status, run.json) == (0, ask(f"simulate queue {options} --count 2000 --json").json)


def test_the_tail_does_not_advise_itself(ask):
    run = ask("solve tail --arrivals 0.8 --service det(1) --capacity 10666")
    assert run.status == 0
    assert "solve tail" not in run.err
    assert "10^-1996.3" in run.err


def test_a_hopeless_search_for_a_workload_is_stopped(ask, monkeypatch):
    monkeypatch.setattr("derive.solve.sizing.workload_capacity._SECONDS", 0.2)
    run = ask("size workload --rule partial --arrivals 2+sin(x) --service uniform(0,2) --loss 1%")
    assert run.status == 2
    assert "that a search may take" in run.err


def test_the_plot_of_servers_marks_the_answer():
    pytest.importorskip("matplotlib")
    losses, busy = solve.plot_servers(solve.fewest_servers(20, "exp(0.3)", loss=0.01)).axes
    curve = dict(losses.lines[0].get_xydata())
    assert curve[13] < 0.01 < curve[12]
    assert list(losses.lines[-1].get_xdata()) == list(busy.lines[-1].get_xdata()) == [13]


@pytest.mark.parametrize("module", [solve, simulate, testing])
def test_help_shows_real_arguments(module):
    for function in filter(inspect.isfunction, (getattr(module, name) for name in module.__all__)):
        signature = str(inspect.signature(function))
        assert "**" not in signature, function
        assert "numpy._typing" not in signature, function
        assert "ScipyLaw" not in signature, function


def test_the_solvers_are_found_from_the_top_package():
    script = "import derive; print(derive.solve.__name__)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "derive.solve\n"
