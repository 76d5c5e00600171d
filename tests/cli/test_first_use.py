"""What a newcomer types by analogy with another command, and what a script relies on."""

import copy
import shlex
import sys

import click
import pytest

import derive
from derive.cli.group import group

REFUTED = """
[formula.half]
expression = "x / 2"
parameters = { x = "(0, inf)" }

[claim.whole]
left = "half(x)"
right = "x"
parameters = { x = "(0, inf)" }
"""
DAM = ("workload", "--rule", "partial", "--service", "exp(1)")
BUCKET = ("leaky-bucket", "--refill", 1, "--arrivals", 1)


@pytest.fixture
def trace(tmp_path):
    path = tmp_path / "trace.txt"
    path.write_text("0\n0.1\n0.3\n0.6\n0.9\n")
    return path


def test_status_one_comes_with_a_json_document(cli, tmp_path):
    file = tmp_path / "draft.toml"
    file.write_text(REFUTED)
    command = ("regenerate", "--file", file, "--out", tmp_path / "out")
    run = cli(*command, "--json")
    assert run.status == 1
    assert "whole is refuted" in run.json["error"]
    assert run.json["error"] in run.err
    assert cli(*command)[:2] == (1, "")


def test_replay_has_the_same_keys_for_a_single_request(cli, trace):
    command = ("replay", "leaky-bucket", trace, "--refill", 1, "--capacity", 1, "--json")
    keys = list(cli(*command).json)
    trace.write_text("5\n")
    single = cli(*command).json
    assert list(single) == keys
    assert single["rate"] is None


@pytest.mark.parametrize("refill", ["10/3", "det(0.3)", "det(rate=10/3)"])
def test_a_trace_takes_an_even_refill_however_it_is_written(cli, trace, refill):
    options = ("--refill", refill, "--json")
    assert cli("replay", "leaky-bucket", trace, "--capacity", 1, *options).json["rejected"] == 1
    sized = cli("size", "token-bank", "--trace", trace, "--loss", 0, *options)
    assert sized.json["capacity"] == 2


@pytest.mark.parametrize(
    ("refill", "message"), [("exp(rate=3)", "is random"), ("1e300", "is out of range")]
)
def test_a_refill_that_cannot_be_replayed(cli, trace, refill, message):
    run = cli("replay", "token-bank", trace, "--refill", refill, "--capacity", 1)
    assert run.status == 2
    assert message in run.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("solve", *DAM, "--capacity", 2, "--arrivals", "exp(mean=2)"), "takes a rate"),
        (("simulate", *DAM, "--capacity", 2, "--arrivals", "h2(1, 4)"), "takes a rate"),
        (("size", *DAM, "--loss", 0.1, "--arrivals", 1, "--speed", "det(2)"), "takes a rate"),
        (("size", *DAM, "--rule", "none", "--loss", 0.1, "--arrivals", 0.5), "no capacity to size"),
        (("solve", *DAM, "--arrivals", 1, "--barrier", 3), "det(3)"),
        (("solve", "queue", "--arrivals", 1, "--service", 2, "--capacity", 3), "exp(rate=2)"),
        (("solve", *BUCKET, "--capacity", 2.5), "fractional"),
        (("size", *BUCKET, "--loss", 1e-12), "a capacity of 1,000,000"),
    ],
)
def test_a_refusal_names_the_real_fault(cli, arguments, message):
    run = cli(*arguments, "--json")
    assert (run.status, run.out) == (2, "")
    assert message in run.err


@pytest.mark.parametrize(("arrivals", "is_noted"), [("exp(2)", True), ("exp(-x)", False)])
def test_a_rate_that_looks_like_a_distribution_gets_a_note(cli, arrivals, is_noted):
    run = cli("solve", *DAM, "--capacity", 2, "--arrivals", arrivals)
    assert run.status == 0
    assert ("not a distribution" in run.err) == is_noted


def test_help_is_also_a_word(cli):
    assert cli("help") == cli("--help")
    assert "--servers" in cli("help", "solve", "queue").out


def test_a_model_is_answered_with_its_formulas(cli):
    run = cli("show", "erlang")
    assert run.status == 2
    assert "is a model" in run.err
    assert "erlang.b, erlang.c" in run.err


@pytest.mark.parametrize(
    "values", [(-0.5, 2, 10), ("-5e-1", 2, "capacity=10"), ("-1/2", "capacity=10", "variance=2")]
)
def test_values_go_by_position_too(cli, values):
    by_name = cli("eval", "rbm.mean", "drift=-0.5", "variance=2", "capacity=10")
    assert by_name.status == 0
    assert cli("eval", "rbm.mean", *values) == by_name


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("eval erlang.b 10 12 14", "'14' is one value too many"),
        ("eval erlang.b 10 erlangs=12", "erlangs is given twice"),
        ("eval erlang.b servers=12 10", "'10' is not of the form parameter=value"),
        ("eval erlang.b 10", "needs a value for servers"),
        ("eval erlang.b 10 12 --digit=3", "unknown option '--digit'. Did you mean --digits?"),
        ("eval -d 3 erlang.b 10 12", "unknown option '-d'"),
        ("eval erlang.b 10 12 --digits many", "'many' is not a valid integer"),
        ("export erlang.b", "--to is missing. One of python"),
        ("export exp(x)-1 --to c", "[formula.growth]"),
        ("check mine.toml", "put --file before it"),
        ("check mylib.py", "--against mylib.py:mean"),
        ("replay access.log", "FILE is missing"),
        ("size leaky-bucket --rate 100", "unknown option '--rate'. `lossq size leaky-bucket"),
        ("size nginx", "--for nginx"),
    ],
)
def test_a_wrong_command_line_shows_a_right_one(cli, typed, message):
    run = cli(*typed.split())
    assert (run.status, run.out) == (2, "")
    assert run.err.startswith("error: ")
    assert message in run.err


def leaves(command, path):
    if not isinstance(command, click.Group):
        return [(path, command)]
    context = click.Context(command, info_name=path)
    names = command.list_commands(context)
    return [x for n in names for x in leaves(command.get_command(context, n), f"{path} {n}")]


@pytest.mark.parametrize(("path", "command"), leaves(group, "lossq"), ids=str)
def test_each_help_ends_with_an_example(path, command, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.toml").write_text(REFUTED)
    typed = shlex.split(cli(*path.split()[1:], "--help").out.splitlines()[-1])
    words = path.split()
    assert typed[: len(words)] == words
    if words[1] in ("list", "show", "eval", "solve", "size"):
        assert cli(*typed[1:]).status == 0
    else:  # slow, or in need of the reader's files
        command.make_context(path, typed[len(words) :])


def test_a_model_in_python_names_its_formulas():
    model = derive.model("lines", "birth-death", births=1, deaths="n", capacity=2)
    assert repr(model).startswith("<model lines: probability, empty_probability")
    assert "mean" in dir(model)
    assert model.mean is model["mean"] is model.formula("lines.mean")
    assert copy.copy(model).mean is model.mean
    with pytest.raises(AttributeError, match="Did you mean mean"):
        _ = model.meen
    with pytest.raises(derive.InputError, match="give each parameter an interval"):
        derive.model("lines", "birth-death", ["a"], births="a", deaths="n", capacity=2)


def test_list_searches(cli, tmp_path):
    def names(*words):
        return [each["name"] for each in cli("list", *words, "--json").json]

    assert names("M/M/c/K", "Busy period") == ["mmck.busy_period_mean"]
    assert names("ERLANG", "B", "arrivals") == ["erlang.b"]
    assert "nothing matches 'zebra'" in cli("list", "zebra").err
    (file := tmp_path / "draft.toml").write_text(REFUTED)
    assert (names("hal", "--file", file), names("whole", "--file", file)) == (["half"], [])
    assert "Formula" not in cli("list", "whole", "--file", file).out


def test_list_suits_a_narrow_terminal(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    first, second = cli("list", "mm1c.mean").out.splitlines()[:2]
    assert "mm1c.mean(rho, capacity)" in first
    assert second.startswith("    Mean number in the system. Berger")
