import math
import subprocess
import sys

import numpy as np
import pytest
import sympy as sp

from derive import solve
from derive.laws import rates

MODEL = {"rule": "partial", "arrivals": "0.8", "service": "exp(mean=1)", "capacity": "5"}


def options(**changes):
    given = {**MODEL, **changes}
    return ["solve", "workload", *(f"--{k}={v}" for k, v in given.items() if v is not None)]


def test_json_with_everything_on_request(cli):
    extras = ["--density", "0,2", "--density", 6, "--cycle-maximum", 5, "--first-exit", 0, 1, 5]
    document = cli(*options(), *extras, "--json").json
    empty = 0.2 / (1 - 0.8 / math.e)
    assert document.pop("error_estimate") < 1e-11
    density = document.pop("density")
    assert [each["x"] for each in density] == [0, 2, 6]
    assert [each["value"] for each in density] == pytest.approx(
        [0.8 * empty, 0.8 * empty * math.exp(-0.4), 0]
    )
    assert document == pytest.approx(
        {
            "loss_probability": empty / math.e,
            "empty_probability": empty,
            "mean_workload": 20 * empty * (1 - 2 / math.e),
            "cycle_maximum": empty / math.e,
            "first_exit": 1 - (1 - 0.8 * math.exp(-0.8)) / (1 - 0.8 / math.e),
        }
    )


def test_the_asymptote_stands_beside_the_exact_loss(cli):
    document = cli(*options(rule="complete"), "--json").json
    assert document["approximations"]["large_capacity"]["value"] == pytest.approx(
        0.2 * math.exp(-1.8)
    )
    assert "approximations" not in cli(*options(rule="complete", arrivals=2), "--json").json


def test_results_beyond_a_double_are_explained(cli):
    run = cli(*options(arrivals=0.1, capacity=900), "--json")
    assert run.json["loss_probability"] == 0
    assert "below 1e-250" in run.err
    run = cli(*options(rule="impatient", service="lomax(1.5, 0.5)"), "--json")
    assert run.json["mean_workload"] == math.inf
    assert "infinite" in run.err


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rule": "complet"}, "Did you mean complete"),
        ({"capacity": None}, "exactly one"),
        ({"barrier": "exp(1)"}, "exactly one"),
        ({"rule": "none"}, "leave out the capacity"),
        ({"capacity": "-1"}, "must be positive"),
        ({"capacity": "1e9"}, "the limit is 10,000"),
        ({"capacity": None, "barrier": "exp(1e9)"}, "the limit is 10,000"),
        ({"arrivals": "1e6"}, "overloads"),
        ({"arrivals": "1 - x/4"}, "--arrivals='1 - x/4' is negative just above x = 4"),
        ({"arrivals": "1 - x/900", "rule": "impatient"}, "negative just above x = 900"),
        ({"arrivals": "(x - 2)^2 - 10^-10"}, "negative just above x = 1.99999"),
        ({"arrivals": "sqrt(2 - x)"}, "not a real number just above x = 2"),
        ({"arrivals": "1/Abs(x - 2)"}, "infinite at x = 2"),
        ({"arrivals": "x"}, "is 0 at x = 0"),
        ({"arrivals": "rho"}, "--arrivals, column 1: unknown name 'rho'"),
        ({"arrivals": "1 + floor(10^5*x)/10^6"}, "more than 5000 jumps"),
        ({"speed": "(x - 2)^2"}, "--speed='(x - 2)^2' vanishes at x = 2"),
        ({"speed": "1 + cos(x)"}, "x = 3.14159"),
        ({"speed": "Piecewise((2 - x, x < 2), (1, True))"}, "vanishes at x = 2"),
        ({"speed": "0"}, "vanishes just above x = 0"),
        ({"speed": "x"}, "no atom at zero"),
        ({"speed": "1 - exp(-x)"}, "no atom at zero"),
        ({"speed": "open('f')"}, "--speed, column"),
        ({"rule": "impatient", "service": "lomax(0.9, 1)"}, "no steady state"),
        ({"rule": "none", "capacity": None, "arrivals": "1"}, "no steady state"),
        ({"service": "erlang(k=1e9, mean=1)"}, "at most 1e6"),
        ({"density": "-1"}, "--density"),
        ({"tolerance": "0"}, "tolerance=0 is out of range"),
    ],
)
def test_bad_models(cli, changes, message):
    run = cli(*options(**changes))
    assert (run.status, run.out) == (2, "")
    assert message in run.err


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tolerance": "1e-15"}, "cannot be met"),
        ({"speed": "x*log(1 + 1/x)"}, "may be no atom"),
        ({"arrivals": "Piecewise((0.1, x < 800), (3, True))", "capacity": 1500}, "bring it back"),
    ],
)
def test_refusal_rather_than_a_guess(cli, changes, message):
    run = cli(*options(**changes))
    assert (run.status, run.out) == (1, "")
    assert message in run.err


def test_tail(cli):
    light = cli("solve", "tail", "--arrivals", 0.8, "--service", "exp(1)", "--json").json
    assert (light["decay_rate"], light["prefactor"]) == pytest.approx((0.2, 0.2 * math.exp(-0.8)))
    heavy = cli("solve", "tail", "--arrivals", 0.8, "--service", "lomax(2.5, 1.5)", "--json").json
    assert (heavy["decay_rate"], heavy["prefactor"], heavy["asymptote"]) == (None, None, "P(B > K)")
    for arrivals, message in (("1", "load below 1"), ("det(2)", "not Poisson")):
        run = cli("solve", "tail", "--arrivals", arrivals, "--service", "exp(1)")
        assert run.status == 2
        assert message in run.err


def test_python_takes_numbers_sympy_and_a_fixed_barrier():
    expected = solve.workload(**MODEL, speed="1 + x/2")
    changes = {"arrivals": np.float64(0.8), "capacity": None, "barrier": "det(5)"}
    assert solve.workload(**{**MODEL, **changes}, speed=1 + sp.Symbol("x") / 2) == expected
    assert isinstance(expected.density(1), float)
    assert expected.density([[1, 2]]).shape == (1, 2)
    with pytest.raises(ValueError, match="Python function"):
        solve.workload(**MODEL, speed=math.sqrt)
    with pytest.raises(ValueError, match="out of order"):
        solve.first_exit(6, upper=5, arrivals=1, service="det(1)")


def test_density_where_it_vanishes():
    solution = solve.workload(**{**MODEL, "rule": "complete", "service": "det(1)"})
    near, nearer, top = solution.density([5 - 1e-6, 5 - 1e-7, 5])
    assert (near / nearer, top) == (pytest.approx(10, rel=1e-5), 0)


def test_expressions_are_compiled_once(monkeypatch):
    solve.workload(**MODEL, speed="1 + x/7")
    monkeypatch.setattr(rates, "parse_expression", pytest.fail)
    monkeypatch.setattr(sp, "lambdify", pytest.fail)
    assert solve.workload(**{**MODEL, "capacity": 9}, speed="1 + x/7").loss_probability > 0


def test_help_and_the_package_load_nothing_heavy():
    code = (
        "import sys, derive.solve, derive.cli.solve_workload, derive.cli.solve_tail;"
        "sys.exit(bool({'sympy', 'scipy'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
