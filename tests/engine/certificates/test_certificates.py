"""A certificate passes as it is written, and fails once its claim is false."""

import ast
import json
import subprocess
import sys

import pytest

import derive
from derive.engine.certificates.checker_text import Checker, obstacle, run_text
from derive.engine.certificates.claim_text import FROM_SYMPY
from derive.engine.certificates.scripts import certificate

ARGUMENTS = ("by_cancelling", "by_taylor", "by_cases")
FILE = r"""
[claim.fractions]
left = "(x^2 - 1)/(x - 1)"
right = "x + 1"
parameters = { x = "(1, inf)" }

[claim."../Fractions; import os"]
description = "\"\"\"\nraise SystemExit(7)\r# coding: utf-7"
left = "abs(lambda)/lambda"
right = "-1"
limit = "lambda -> 0-"

[claim.unequal]
left = "x"
relation = "<"
right = "x + 1"
parameters = { x = "(0, 1)" }

[claim.beyond]
left = "sin(x)/x"
right = "0"
limit = "x -> inf"
"""


def failure(script):
    return obstacle(run_text(script), script.rpartition("claim(), ")[2].strip(")\n"))


def verdicts(statement):
    """Which arguments pass a statement that is typed as in a script?"""
    claim = f"""
def claim():
    x, y, t = symbols("x y t", real=True)
    (n, k), f = symbols("n k", integer=True), Function("f")
    with evaluate(False):
        return [dict({statement})]
"""
    checker = Checker(FROM_SYMPY)
    return {each for each in ARGUMENTS if checker.obstacle(claim, each) is None}


def limit(left, right, point, domain="", sides="+-"):
    return (
        f"left={left}, right={right}, variable=x, point={point}, sides={sides!r}, domain=[{domain}]"
    )


def equal(left, right, domain=""):
    return f"left={left}, right={right}, domain=[{domain}]"


def integral(body, ends, hint, right):
    whole = f"Integral({body}, (t, {ends}))"
    return f"{equal(whole, right, 'x > 0')}, antiderivatives={{{whole}: {hint}}}"


def total(body, last, right, hint=0, domain="n >= 0"):
    whole = f"Sum({body}, (k, 0, {last}))"
    return f"{equal(whole, right, domain)}, antiderivatives={{{whole}: {hint}}}"


# Each false statement differs from a true one only at an end, a pole, a parity or in a late term.
PAIRS = [
    (equal("x/x", 1, "x > 0"), equal("x/x", 1, "x >= 0")),
    (equal("exp(log(x))", "x", "x > 0"), equal("exp(log(x))", "x", "x > -1")),
    (equal("sqrt(x**2)", "x", "x >= 0"), equal("sqrt(x**2)", "x", "x > -1")),
    (
        equal("log(x*y)", "log(x) + log(y)", "x > 0, y > x"),
        equal("log(x*y)", "log(x) + log(y)", "x < 0, y < x"),
    ),
    (
        equal("(x**n - 1)/(x**n - 1)", 1, "x > 1, n >= 1"),
        equal("(x**n - 1)/(x**n - 1)", 1, "x > 1, n >= 0"),
    ),
    (equal("x**n*x", "x**(n + 1)", "n >= 0"), equal("x**n/x", "x**(n - 1)", "n >= 1")),
    (equal("(-1)**(2*n)", 1), equal("(-1)**(3*n)", 1)),
    (equal("Max(x, y) + Min(x, y)", "x + y"), equal("Max(x, y)", "x", "x > 0, y < 1")),
    (
        equal("Piecewise((x/x, x > 0), (1, True))", 1),
        equal("Piecewise((1, Ne(x, 0)), (0, True))", 1),
    ),
    (limit("log(1 + exp(x*y))/x", "y", "oo", "y > 0"), limit("log(1 + exp(x*y))/x", "y", "oo")),
    (equal("sin(2*x)", "2*sin(x)*cos(x)"), equal("tan(x)*cos(x)", "sin(x)")),
    (equal("gamma(x + 1)", "x*gamma(x)", "x > 0"), equal("gamma(x + 1)", "x*gamma(x)", "x >= 0")),
    (limit("y**(1/x)", 1, "oo", "y > 0, y <= 1"), limit("y**(1/x)", 1, "oo", "y >= 0, y <= 1")),
    (limit("x/(x + y)", 0, 0, "y > 0"), limit("x/(x + y)", 0, 0, "y >= 0")),
    (limit("y**x", 0, "oo", "y > 0, y < 1"), limit("y**x", 0, "oo", "y > 0, y <= 1")),
    (limit("Abs(x)/x", 1, 0, sides="+"), limit("Abs(x)/x", 1, 0)),
    (limit("x*log(x)", 0, 0, sides="+"), limit("x*log(x)", 0, 0)),
    (limit("(exp(x**9) - 1)/x**9", 1, 0), limit("(exp(x**9) - 1)/x**9", 0, 0)),
    (limit("exp(x)/x**y", "oo", "oo"), limit("exp(y*x)", "oo", "oo", "y >= 0")),
    (limit("floor(x*y)/x", "y", "oo"), limit("floor(x*y) - x*y", 0, "oo")),
    (limit("(floor(x) - x)/x", 0, "oo"), limit("x*(x - floor(x))", "oo", "oo")),
    (
        limit("Piecewise((1, Eq(1 + y/x, 1)), (0, True))", 0, "oo", "y > 0"),
        limit("Piecewise((1, Eq(1 + y/x, 1)), (0, True))", 0, "oo") + ", special_values=[(y, 0)]",
    ),
    (
        equal("(exp(x*y) - exp(y) + y)/(exp(x*y) - exp(y) + y)", 1, "x > 1, y > 0"),
        equal("(exp(x*y) - exp(y) + y)/(exp(x*y) - exp(y) + y)", 1, "x > 0, y > 0"),
    ),
    (limit("x/(x + 1)", 1, "oo"), limit("Integral(x*exp(-x*t), (t, 0, oo))/x", 1, "oo")),
    (
        "left=y**n, right=0, variable=n, point=oo, domain=[y > -1, y < 1], by_parity=True",
        "left=y**n, right=1, variable=n, point=oo, domain=[y >= -1, y <= -1], by_parity=True",
    ),
    (limit("(exp(1)/3)**x", 0, "oo"), limit("(pi/3)**x", 0, "oo")),
    (total(1, "n", "n + 1", "k"), total(1, "n", "n + 1", "k", domain="n >= -2")),
    (
        total("1/((k + 1)*(k + 2))", "n", "1 - 1/(n + 2)", "-1/(k + 1)"),
        total("1/((k - 2)*(k - 1))", "n", "-1/(n - 1) - Rational(1, 2)", "-1/(k - 2)", "n >= 5"),
    ),
    (
        total("x**k", "oo", "1/(1 - x)", "x**k/(x - 1)", "x > -1, x < 1"),
        total("x**k", "oo", "1/(1 - x)", "x**k/(x - 1)", "x >= -1, x < 1"),
    ),
    (
        total("x**k/factorial(k)", "oo", "exp(x)", 0, "x > 0"),
        total("x**k/factorial(k + 1)", "oo", "exp(x)", 0, "x > 0"),
    ),
    (
        equal("Sum(f(k), (k, 0, n))", "Sum(f(n - k), (k, 0, n))", "n >= 0"),
        equal("Sum(f(k), (k, 0, n))", "Sum(f(n - k), (k, 1, n + 1))", "n >= 0"),
    ),
    (
        equal("Sum(1/k, (k, 1, n))/Sum(1/k, (k, 1, n))", 1, "n >= 1"),
        equal("Sum(1/k, (k, 1, n))/Sum(1/k, (k, 1, n))", 1, "n >= 0"),
    ),
    (integral("log(t)", "0, 1", "t*log(t) - t", -1), integral("1/t", "0, 1", "log(t)", 0)),
    (integral("1/t**2", "1, 2", "-1/t", "Rational(1, 2)"), integral("1/t**2", "-1, 1", "-1/t", -2)),
    (
        integral("exp(-x*t)", "0, oo", "-exp(-x*t)/x", "1/x"),
        integral("exp(-x*t)", "0, oo", "-exp(-x*t)", 1),
    ),
    (
        equal("Integral(f(x - t), (t, 0, x))", "Integral(f(t), (t, 0, x))"),
        equal("Integral(1, (t, 0, oo))", "Integral(1, (t, 1, oo))"),
    ),
]


@pytest.mark.parametrize(("true", "false"), PAIRS)
def test_no_argument_passes_a_false_statement(true, false):
    assert verdicts(true)
    assert not verdicts(false)


@pytest.mark.parametrize(
    ("name", "argument"),
    [
        ("berger-whitt-1992 Theorem 3.1 (6)", "by_cancelling"),
        ("berger-whitt-1992 Theorem 4.1 (29)", "by_cancelling"),
        ("berger-whitt-1992 Theorem 4.5 (50)", "by_taylor"),
        ("bekker-2004 Corollary 7.2", "by_cases"),
    ],
)
def test_the_main_results_have_one(name, argument):
    (claim,) = (each for each in derive.claims() if each.name == name)
    script = certificate([name], claim.statements()[:1])
    assert f"main(claim(), {argument})" in script
    assert failure(script.replace("right=", "right=Rational(1, 10**40) + ", 1))


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("erlang.b(x, n + 1)", "x*erlang.b(x, n)/(n + 1 + x*erlang.b(x, n))"),
        ("product(x/k, k, 1, n)", "x^n/n!"),
        ("integral(exp(-abs(t)/x), t, -inf, inf)", "2*x"),
    ],
)
def test_the_provers_hints_suffice(left, right):
    found = derive.decide(left, right, {"x": "(0, inf)", "n": "integer [1, inf)"})
    script = certificate([left], found.statements)
    assert "provided=" not in script
    assert failure(script.replace("right=", "right=Rational(1, 10**40) + ", 1))


def test_a_limit_is_shown_at_zero_drift_too(tmp_path):
    (tmp_path / "mine.toml").write_text("""
        [claim.idle]
        left = "sqrt(n)*mm1c.empty_probability(1 + mu/sqrt(n), floor(c*sqrt(n)))"
        limit = "n -> inf"
        right = "mu/(exp(mu*c) - 1)"
        parameters = { mu = "(-inf, inf)", c = "(0, inf)" }
    """)
    script = certificate(["idle"], [derive.load(tmp_path / "mine.toml").claims["idle"].statement])
    assert "provided=" not in script
    assert failure(script.replace("(1/c, Eq(mu, 0))", "(2/c, Eq(mu, 0))"))


def test_a_script_has_only_the_rules_that_it_uses():
    statement = derive.decide("(x + 1)^2", "x^2 + 2*x + 1", {"x": "(0, 1)"}).statements[0]
    script = certificate(["square"], [statement])
    defined = {each.name for each in ast.parse(script).body if isinstance(each, ast.FunctionDef)}
    assert defined == {"claim", "main", "by_cancelling", "rational"}


def test_a_users_claims(cli, tmp_path):
    (tmp_path / "mine.toml").write_text(FILE)
    folder, options = tmp_path / "proofs", ("--file", tmp_path / "mine.toml", "--json")
    run = cli("check", *options, "--certificates", folder)
    record = run.json["certificates"]
    names = sorted(path.name for path in folder.glob("*.py"))
    assert names == sorted(record["written"].values())
    assert names == ["Fractions-import-os.py", "fractions-claim.py"]
    assert (run.status, list(record["missing"])) == (0, ["beyond"])
    assert "beyond is proved, but has no certificate" in run.err
    assert failure((folder / names[0]).read_text()) is None

    path = folder / names[1]
    script = path.read_text()
    imports = [each for each in ast.parse(script).body if isinstance(each, ast.ImportFrom)]
    assert {each.module.partition(".")[0] for each in imports} - sys.stdlib_module_names == {
        "sympy"
    }
    assert "left=(x**2 - 1)/(x - 1)" in script
    assert failure(script.replace("x > 1", "x >= 1"))
    for text, status in ((script, 0), (script.replace("right=x + 1", "right=x + 2"), 1)):
        path.write_text(text)
        assert (
            subprocess.run([sys.executable, "-O", path], capture_output=True).returncode == status
        )

    cli("check", "fractions", *options, "--certificates", folder)
    assert sorted(json.loads((folder / "manifest.json").read_text())["sha256"]) == names
    assert path.read_text() == script
