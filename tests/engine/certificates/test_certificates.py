"""A certificate passes as it is written, and fails once its claim or its argument is false."""

import ast
import json
import re
import subprocess
import sys

import pytest
import sympy as sp

import derive
from derive.engine.certificates.checker_text import NotShownError, whole_checker
from derive.engine.certificates.printer import FROM_SYMPY
from derive.engine.certificates.scripts import NoCertificateError, certificate, failure
from tests.engine.prove.claim_lines import stated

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
left = "1/x"
relation = "<"
right = "1"
limit = "x -> inf"
"""


def script_for(line):
    return certificate([line], [stated(line)])


def falsified(script):
    """With the first right side moved by 1e-40, or made finite."""
    return re.sub(
        r"right=(-?oo\b)?", lambda x: "right=0" if x[1] else "right=S(10)**-40 + ", script, count=1
    )


# After each true claim stands an edit of its script. Most leave it false only at an end, a pole or
# one parity, and the others spoil a step.
EDITS = [
    ("x/x | = | 1 | x:+", "x > 0", "x >= 0"),
    ("exp(log(x)) | = | x | x:+", "x > 0", "x > -1"),
    ("sqrt(x^2) | = | x | x:0+", "x >= 0", "x > -1"),
    ("log(x*y) | = | log(x) + log(y) | x:+; y:+", "x > 0, y > 0", "x < 0, y < 0"),
    ("(x^n - 1)/(x^n - 1) | = | 1 | x:(1, inf); n:N", "n >= 1", "n >= 0"),
    ("(-1)^(2*n) | = | 1 | n:N", "left=(-1)**(2*n)", "left=(-1)**(3*n)"),
    ("max(x, 0)*min(x, 0) + abs(x)^3 | = | x^2*abs(x) | x:R", "x <= 0: [], ", ""),
    ("abs(x)^3 | = | x^2*max(x, -x) + abs(x*x) - x^2 | x:R", "x**2*Max", "x*Abs(x)*Max"),
    ("tan(x)*cos(x) | = | sin(x) | x:[0, 1.5]", "x <= Rational(3, 2)", "x <= Rational(8, 5)"),
    ("asin(sin(x)) | = | pi - x | x:[2, 4]", "x <= 4", "x <= 5"),
    ("gamma(x + 1) | = | x*gamma(x) | x:+", "x > 0", "x >= 0"),
    ("gamma(x)*gamma(1 - x) | = | pi/sin(pi*x) | x:unit", "x < 1", "x <= 1"),
    ("diff(abs(x)^3 + abs(x), x) | = | 3*x^2 + 1 | x:+", "x > 0", "x >= 0"),
    ("y^(1/x) | x -> inf | 1 | y:unit", "y > 0", "y >= 0"),
    ("x/(x + y) | x -> 0 | 0 | y:+", "y > 0", "y >= 0"),
    ("y^x | x -> inf | 0 | y:unit", "y < 1", "y <= 1"),
    ("y^n | n -> inf | 0 | y:(-1, 0); n:N", "y > -1", "y >= -1"),
    ("abs(x)/x | x -> 0+ | 1 |", 'sides="+"', 'sides="+-"'),
    ("x*log(x) | x -> 0+ | 0 |", 'sides="+"', 'sides="+-"'),
    ("exp(y*x)/x | x -> inf | inf | y:+", "y > 0", "y >= 0"),
    ("(1 - cos(x))/x^2 | x -> 0 | 1/2 |", "/x**2", "/x**3"),
    ("floor(x*y)/x | x -> inf | y | y:+", "floor(x*y)/x", "floor(x*y) - x*y + y"),
    ("sin(x)/x | x -> inf | 0 |", "left=sin(x)/x", "left=sin(x)"),
    ("log(1 + exp(x*y))/x | x -> inf | y | y:+", "y > 0", "y > -1"),
    ("sum(k, k, 1, n) | = | n*(n + 1)/2 | n:N0", "n >= 0", "n >= -1"),
    (
        "sum(1/((k + 1)*(k + 2)), k, m, m + 3*n) | = | 1/(m + 1) - 1/(m + 3*n + 2) | m:N0; n:N0",
        "m >= 0",
        "m >= -9",
    ),
    ("sum(x^k, k, 0, inf) | = | 1/(1 - x) | x:(-1, 1)", "x > -1", "x >= -1"),
    ("sum(x^k/k, k, 1, inf) | = | -log(1 - x) | x:unit", "x > 0", "x > -2"),
    ("sum((-1)^k*binomial(n, k), k, 0, n) | = | 0 | n:N", "n >= 1", "n >= 0"),
    ("sum(binomial(n, k), k, 0, n) | = | 2^n | n:N0", "right=2**n", "right=2**(n + 1)"),
    ("sum(1/k!, k, n, inf) | = | e - sum(1/k!, k, 0, n - 1) | n:N0", "n >= 0", "n >= -1"),
    ("sum(k*x^k, k, 0, n) | = | 0 | x:[0, 0]; n:N", "left=Sum(k*", "left=Sum("),
    ("product(x/k, k, 1, n) | = | x^n/n! | x:+; n:N", "n >= 1", "n >= -1"),
    ("integral(1/t^2, t, x, 2) | = | 1/x - 1/2 | x:unit", "x > 0", "Ne(x, 0)"),
    ("integral(x/(x + t)^2, t, 0, inf) | = | 1 | x:+", "x > 0", "x >= 0"),
    ("integral(exp(1/t)/t^2, t, 0, -1) | = | -exp(-1) |", "1/t", "-1/t"),
    ("integral(t^(x - 1)*exp(-t), t, 0, inf) | = | gamma(x) | x:+", "x > 0", "x > -1, Ne(x, 0)"),
    ("integral(1/t, t, -2, x) | = | log(-x/2) | x:(-2, 0)", "x < 0", "x <= 0"),
    ("integral(abs(t), t, 0, x) | = | x*abs(x)/2 | x:R", "x*Abs(x)/2", "x*x/2"),
    ("a^n/n! | n -> inf | 0 | a:+; n:N", "a**n/", "n**n/"),
    ("integral(abs(t - x), t, 0, 1) | = | x^2 - x + 1/2 | x:unit", "x < 1", "x < 2"),
    ("sum(k/k, k, 1, n) | = | n | n:N", "left=Sum(k/k", "left=Sum((k - 1)/(k - 1)"),
    (
        "diff(abs(x), x) | = | 1 | x:+",
        "left=Derivative(Abs(x)",
        "left=Derivative(Abs(x)*(x - 1)/(x - 1)",
    ),
    ("diff(integral(sin(t)/t, t, 0, x), x) | = | sin(x)/x | x:+", "sin(", "cos("),
    ("sqrt(1 - sin(x)^2) | = | cos(x) | x:[0, 1]", "x <= 1", "x <= 2"),
    ("asinh(tan(x)) | = | log(tan(x/2 + pi/4)) | x:(-pi/2, pi/2)", "x < pi/2", "x <= pi/2"),
    ("atan(x) + atan(y) | = | atan((x + y)/(1 - x*y)) | x:unit; y:unit", "x < 1", "x < 2"),
]


@pytest.mark.parametrize(("line", "old", "new"), EDITS)
def test_a_script_fails_once_it_is_false(line, old, new):
    script = script_for(line)
    claim = script[script.index("def claim") : script.index("def prove")]
    assert "provided=" not in claim
    assert old in claim
    edited = script.replace(claim, claim.replace(old, new))
    assert failure(edited.replace("from sympy", "from sympy import Abs, Ne\nfrom sympy", 1))
    assert failure(falsified(script))


@pytest.mark.parametrize(
    "line",
    [
        "abs(x*y) | = | x*y | x:R; y:R",
        "atan(2) + atan(3) | = | -pi/4 |",
        "x*(x - floor(x)) | x -> inf | inf |",
        "sum(x^k/(k + 1)!, k, 0, inf) | = | exp(x) | x:+",
        "integral(1/t^2, t, -1, 1) | = | -2 |",
        "integral(t^n, t, 0, inf) | = | integral(t^n, t, 0, inf) | n:N",
        "n^2*(sum(1/k^3, k, 1, inf) - sum(1/k^3, k, 1, n)) | n -> inf | 0 | n:N",
        "sum(k/k, k, 0, n) | = | n + 1 | n:N",
        "sum((k + 1)/k - 1/k, k, 0, n) | = | n + 1 | n:N",
        "sum(exp(-k^2/n^2), k, 0, n + 20) - sum(exp(-k^2/n^2), k, 0, n) | n -> inf | 0 | n:N",
        "diff(integral(cos(t)/t, t, 0, x), x) | = | cos(x)/x | x:+",
    ],
)
def test_no_steps_are_found_for_a_false_claim(line):
    with pytest.raises(NoCertificateError):
        script_for(line)


@pytest.mark.parametrize(
    "statement",
    [
        # With no terms, each root would pass for a multiple of x.
        'left=sqrt(sin(x))*sqrt(atan(x))/x, right=0, variable=x, point=0, sides="+", steps=['
        "(by_series, sin(x), 2), (by_series, atan(x), 2),"
        "(by_series, sqrt(sin(x))*sqrt(atan(x))/x, 0)]",
        # The two indices must keep apart in the unknown that stands for a double sum.
        "left=Sum(atan(j + 2*k), (j, 0, n), (k, 0, m)),"
        "right=Sum(atan(2*j + k), (j, 0, n), (k, 0, m)), domain=[n > 0, m > 0]",
        # With x for t, the derivative would be by the other factor too.
        "left=Integral(0, (t, y, x)), right=x, steps=["
        "(by_antiderivative, Integral(0, (t, y, x)), Derivative(t*x, t))]",
    ],
)
def test_the_checker_refuses_steps_that_would_show_a_false_claim(statement):
    checker = whole_checker(FROM_SYMPY, False)
    checker.x, checker.y, checker.t = sp.symbols("x y t", real=True)
    checker.j, checker.k, checker.m, checker.n = sp.symbols("j k m n", integer=True)
    with sp.evaluate(False):
        claim = eval(f"dict({statement})", vars(checker))
    with pytest.raises(NotShownError):
        checker.prove({}, claim)


def test_a_script_says_what_it_assumes(capsys):
    script = script_for("(x^2 - 1)/(x - 1) | = | x + 1 | x:+")
    assert "`provided` lists is assumed, not shown" in script
    exec(script, {"__name__": "__main__"})
    assert capsys.readouterr().out == "Statement 1 holds.\n  It is shown only where Ne(x, 1).\n"


@pytest.mark.parametrize(
    ("name", "rule"),
    [
        ("berger-whitt-1992 Theorem 3.1 (6)", "by_logarithms"),
        ("berger-whitt-1992 Theorem 4.1 (29)", "by_logarithms"),
        ("berger-whitt-1992 Theorem 4.5 (50)", "by_series"),
        ("bekker-2004 (35)", "by_antiderivative"),
        ("zwart-2003 Theorem 3.1", "by_domination"),
    ],
)
def test_the_main_results_have_one(name, rule):
    (claim,) = (each for each in derive.claims() if each.name == name)
    script = certificate([name], claim.statements()[:3])
    assert f"({rule}," in script
    assert failure(falsified(script))


def test_a_recurrence_of_the_catalogue_needs_no_proviso():
    left, right = "erlang.b(x, n + 1)", "x*erlang.b(x, n)/(n + 1 + x*erlang.b(x, n))"
    found = derive.decide(left, right, {"x": "(0, inf)", "n": "integer [1, inf)"})
    script = certificate([left], found.statements)
    assert not re.search("provided=|nonzero=", script)
    assert failure(falsified(script))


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
    script = script_for("(x + 1)^2 | = | x^2 + 2*x + 1 | x:unit")
    defined = {each.name for each in ast.parse(script).body if isinstance(each, ast.FunctionDef)}
    assert defined == {"claim", "prove", "assume", "require", "value", "signs"}
    assert "# optional" not in script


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
