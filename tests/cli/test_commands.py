import math
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import pytest
import sympy as sp

import derive
from derive import catalogue
from derive.engine.prove.statements import Verdict
from derive.system import generated_package

MEAN = ("eval", "mm1c.mean")


def test_list(cli):
    entries = {entry["name"]: entry["parameters"] for entry in cli("list", "--json").json}
    assert entries == {formula.name: list(formula.domain.names) for formula in derive.formulas()}
    assert entries["rbm.cdf"] == ["drift", "variance", "capacity", "x"]
    assert "Berger and Whitt (1992), (4)" in cli("list").out


def test_show_gives_the_formula_its_steps_and_its_claims(cli):
    text = cli("show", "mm1c.busy_period_mean").out
    for part in ("(1 - ρ^C) / (1 - ρ)", "an integer >= 1", "w(n) = ρ^n", "refuted", "Corrected"):
        assert part in text
    assert cli("show", "rbm.mean", "--json").json["steps"]


def test_show_reads_the_record_without_sympy():
    blocked = "import sys; sys.modules['sympy'] = None; from derive.cli import main; main()"
    command = [sys.executable, "-c", blocked, "show", "mm1c.overflow_scv"]
    assert "proved  Berger" in subprocess.check_output(command, encoding="utf-8")


@pytest.mark.parametrize("half", ["0.5", ".5", "5e-1", "1/2", "5_000/10_000", "+0.50", " 1 / 2 "])
def test_eval_reads_every_spelling(cli, half):
    run = cli("eval", "mm1c.blocking_probability", "capacity=1e1", f"rho={half}", "--json")
    assert run.json == {"value": pytest.approx(1 / 2047, rel=1e-15)}


@pytest.mark.parametrize(
    ("arguments", "value"),
    [
        ("mm1c.blocking_probability rho=1 capacity=10 --digits 8", "0.090909091"),
        ("mm1c.mean rho=1.000000001 capacity=10 --digits 20", "5.0000000099999999950"),
        ("mm1c.mean rho=1 capacity=10 --digits 1", "5"),
        ("mm1c.busy_period_mean rho=10 capacity=1e15 --digits 3", "1.11e+999999999999999"),
        ("rbm.mean drift=−1e-900 variance=1 capacity=1 --digits 4", "0.5000"),
        ("rbm.cdf drift=1 variance=1 capacity=1 x=0 --digits 5", "0"),
    ],
)
def test_eval_with_digits(cli, arguments, value):
    assert cli("eval", *arguments.split(), "--json").json == {"value": value}


def test_a_thousand_digits_are_all_right(cli):
    weights = [Fraction(9, 10) ** n for n in range(2001)]
    true = sum(n * weight for n, weight in enumerate(weights)) / sum(weights)
    found = Fraction(cli(*MEAN, "rho=0.9", "capacity=2000", "--digits", 1000).out)
    assert abs(found - true) <= Fraction(5, 10**1000)


def test_overflow_is_valid_json_with_a_way_out(cli):
    run = cli("eval", "mm1c.busy_period_mean", "rho=2", "capacity=2000", "--json")
    assert run.json == {"value": math.inf}
    assert "--digits" in run.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("evl", "Did you mean eval?"),
        ("eval mm1c.maen", "Did you mean mm1c.mean?"),
        ("show blocking_probability", "Did you mean mm1c.blocking_probability"),
        ("eval mm1c.mean roh=1 capacity=1", "Did you mean rho?"),
        ("eval mm1c.mean rho=1", "needs a value for capacity"),
        ("eval mm1c.mean rho=0.9 10", "parameter=value"),
        ("eval mm1c.mean rho=1 rho=2 capacity=1", "twice"),
        ("eval mm1c.mean rho=-1 capacity=1", "rho must be a finite number > 0"),
        ("eval mm1c.mean rho=-1 capacity=1 --digits 5", "rho must be a finite number > 0"),
        ("eval mm1c.mean rho=1 capacity=2.00000000000000000001", "must be an integer"),
        ("eval mm1c.mean rho=nan capacity=1", "not a finite number"),
        ("eval mm1c.mean rho=0,9 capacity=1", "write it like 0.9"),
        ("eval mm1c.mean rho=9**9**9 capacity=1", "not a finite number"),
        ("eval mm1c.mean rho=1/0 capacity=1", "divides by zero"),
        ("eval mm1c.mean rho=1e-400 capacity=1", "--digits"),
        ("eval mm1c.mean rho=1e999999999 capacity=1 --digits 5", "between -1000 and 1000"),
        ("eval mm1c.mean rho=1 capacity=1 --digits 0", "from 1 to 1000"),
        ("eval mm1c.mean rho=1 capacity=1 --digits 1001", "from 1 to 1000"),
        ("eval mm1_complete.loss_probability rho=1 capacity=1 --digits 301", "from 1 to 300"),
        ("density --rule partial --arrivals exp(mean=2) --capacity 3", "takes a rate"),
        ("export mm1c.mean --to pyton", "Did you mean python?"),
        ("export mm1c.mean", "--to"),
        ("export mm1c.mean --to latex --out absent/mean.tex", "no folder"),
        ("expand rbm.mean", "only the mm1c formulas"),
        ("expand mm1c.mean --order 17", "from 0 to 16"),
        ("expand mm1c.mean --order -1", "from 0 to 16"),
        ("check --examples 0", "from 1 to"),
        ("check --target cobol", "unknown target"),
    ],
)
def test_bad_input(cli, arguments, message):
    run = cli(*arguments.split())
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_export_to_a_file(cli, tmp_path):
    path = tmp_path / "mean.tex"
    assert cli("export", "mm1c.mean", "--to", "latex", "--out", path)[:2] == (0, "")
    assert path.read_text() == cli("export", "mm1c.mean", "--to", "latex").out
    assert list(tmp_path.iterdir()) == [path]


def test_expand(cli):
    found = cli("expand", "mm1c.empty_probability", "--order", 2, "--json").json["coefficients"]
    mu, c = sp.symbols("mu c")
    assert len(found) == 3
    assert sp.cancel(sp.sympify(found[0]) - mu / (sp.exp(mu * c) - 1)) == 0


def test_check_is_reproducible_and_reports_the_errata(cli):
    arguments = ("check", "mm1c.busy_period_mean", "--examples", 30, "--seed", 7, "--json")
    first, second = cli(*arguments), cli(*arguments)
    assert (first.status, first.out) == (0, second.out)
    report = first.json["formulas"]["mm1c.busy_period_mean"]
    assert report["passed"]
    assert set(report["worst_input"]) == {"rho", "capacity"}
    erratum = first.json["claims"]["berger-whitt-1992 (13)"]
    assert (erratum["verdict"], erratum["witness"]["rho"]) == ("refuted", 2)


def test_check_fails_on_inaccurate_code(cli, monkeypatch):
    def naive(rho, capacity):
        return (1 - rho) / (1 - rho ** (capacity + 1))

    monkeypatch.setattr(generated_package, "function", lambda name: naive)
    run = cli("check", "mm1c.empty_probability", "--examples", 30)
    assert run.status == 1
    assert all(part in run.out for part in ("FAILED", "got", "expected", "ULP"))


def test_check_fails_when_a_verdict_changes(cli, monkeypatch):
    claim = derive.claims("rbm.cdf")[0]
    monkeypatch.setattr(catalogue, "claims", lambda *_: [replace(claim, recorded=Verdict.REFUTED)])
    run = cli("check", "rbm.cdf", "--examples", 5)
    assert run.status == 1
    assert "1 not as recorded" in run.out
