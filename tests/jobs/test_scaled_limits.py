"""`expand --scale`, and claims that a scaled chain tends to a diffusion."""

import mpmath
import pytest
import sympy as sp

import derive
from derive.engine.prove.statements import Verdict

REAL, POSITIVE = "(-inf, inf)", "(0, inf)"
SPEEDS = {"a": POSITIVE, "s": POSITIVE, "T": "integer [1, inf)", "K": "integer [T, inf)"}
SCALE = {"a": "1 + mu/sqrt(n)", "s": "1 + nu/sqrt(n)", "T": "b*sqrt(n)", "K": "c*sqrt(n)"}
TOTAL = "(a^(T + 1) - 1)/(a - 1) + a^T*(a/s)*((a/s)^(K - T) - 1)/(a/s - 1)"


def read(text):
    return sp.sympify(str(text))


def two_speed_weights(a, s, threshold, capacity):
    ratios = (a if k <= threshold else a / s for k in range(1, capacity + 1))
    weights = [mpmath.mpf(1)]
    for ratio in ratios:
        weights.append(weights[-1] * ratio)
    return weights


@pytest.mark.parametrize("kind", ["typed", "derived"])
def test_each_case_of_two_drifts_leaves_an_error_of_the_next_order(kind):
    if kind == "typed":
        formula, mean_of = derive.define("idle", f"1/({TOTAL})", SPEEDS), lambda k: k == 0
    else:
        rates = {"births": "a", "deaths": "Piecewise((1, n <= T), (s, True))", "capacity": "K"}
        formula, mean_of = derive.model("two", "birth-death", SPEEDS, **rates).mean, lambda k: k
    found, root = derive.expand(formula, 1, scale=SCALE), 1000
    assert found.domain.conditions == ["b > 0", "c > b"]
    assert len(found.cases) == 4
    for mu, nu in [(1, -1), (-1, 2), (0, 1), (1, 1), (0, 0)]:
        values = {"mu": mu, "nu": nu, "b": 1, "c": 3}
        (case,) = (c for c in found.cases if all(read(x).subs(values) for x in c.conditions))
        weights = two_speed_weights(1 + mu / root, 1 + nu / root, root, 3 * root)
        exact = sum(mean_of(k) * each for k, each in enumerate(weights)) / sum(weights)
        series = sum(read(each).subs(values) / root**k for k, each in enumerate(case.coefficients))
        assert abs(exact * root ** int(2 * found.exponent) - float(series)) < 20 / root**2
    assert (found.coefficients, found.at_zero_drift) == (
        found.cases[0].coefficients,
        found.cases[-1].coefficients,
    )


@pytest.mark.parametrize(
    ("expression", "scale", "exponent", "step", "coefficients"),
    [
        ("binomial(2*x, x)/4^x", "n", "1/2", "1/2", "[1/sqrt(pi), 0, -1/(8*sqrt(pi))]"),
        ("erfc(x)*exp(x^2)*sqrt(pi)", "sqrt(n)", "1/2", "1/2", "[1, 0, -1/2]"),
        ("(1 + x)^(-p)", "sqrt(n)", "p/2", "1/2", "[1, -p, p*(p + 1)/2]"),
        ("1/(1 + sqrt(x))", "sqrt(n)", "1/4", "1/4", "[1, -1, 1]"),
        ("log(1 + x)", "n^(1/3)", "0", "1/3", "[log(n)/3, 1, -1/2]"),
        ("log(1 + exp(x)) + atan(x)", "sqrt(n)", "-1/2", "1/2", "[1, pi/2, -1]"),
        ("max(x, 1/x) + abs(1 - x)", "sqrt(n)", "-1/2", "1/2", "[2, -1, 0]"),
        ("sum(x^k, k, 0, 3)", "1 + 1/sqrt(n)", "0", "1/2", "[4, 6, 4]"),
    ],
)
def test_the_leading_power_is_found(expression, scale, exponent, step, coefficients):
    formula = derive.define("f", expression, {"x": POSITIVE, "p": POSITIVE})
    found = derive.expand(formula, 2, scale={"x": scale})
    assert (str(found.exponent), str(found.step), found.at_zero_drift) == (exponent, step, ())
    gaps = zip(found.coefficients, read(coefficients), strict=True)
    assert [sp.expand(read(one) - other) for one, other in gaps] == [0, 0, 0]


def test_the_released_scaling_can_be_typed(cli):
    released = cli("expand", "mm1c.mean", "--json").json
    scales = ("--scale", "rho = 1 + mu/sqrt(n)", "--scale", "capacity=c*sqrt(n)")
    typed = cli("expand", "mm1c.mean", *scales, "--json").json
    assert typed == {**released, "assumed": ["c > 0"]}


def test_a_vanishing_term_is_not_dropped_beside_a_pole():
    formula = derive.define("pole", "1 + exp(-x)*gamma(exp(-x))", {"x": POSITIVE})  # it tends to 2
    with pytest.raises(derive.InputError, match="near a pole"):
        derive.expand(formula, 1, scale={"x": "n"})


def test_a_series_may_differ_with_a_sign():
    scale = {"rho": "1 + mu/sqrt(n)", "capacity": "n"}
    found = derive.expand("mm1c.mean", 0, scale=scale)
    assert [read(found.coefficients[0]).subs("mu", mu) for mu in (-1, 1)] == [0, 1]
    assert (found.exponent, found.at_zero_drift) == (-1, (sp.S.Half,))
    light = derive.expand("mm1c.mean", 0, scale=scale, assume=["mu < 0"])
    assert (str(light.exponent), str(light.coefficients)) == ("-1/2", "(-1/mu,)")


@pytest.mark.parametrize(
    ("scales", "message"),
    [
        ("size=n", "unknown parameter 'size'"),
        ("capacity", "not of the form"),
        ("capacity=10", "no scale depends on n"),
        ("capacity=1/n", "capacity must be an integer >= 1"),
        ("capacity=n;rho=1/2", "vanishes faster than any power"),
        ("capacity=n;rho=1+1/capacity", "capacity is scaled too"),
        ("capacity=n;rho=2+sin(n)", "no series is known for sin"),
    ],
)
def test_a_bad_scaling_is_refused(cli, scales, message):
    options = [word for each in scales.split(";") for word in ("--scale", each)]
    run = cli("expand", "mm1c.blocking_probability", *options)
    assert (run.status, run.out) == (2, "")
    assert message in " ".join(run.err.split())


@pytest.mark.parametrize(
    ("left", "right", "verdict"),
    [
        ("ceiling(c*n)/n", "c", Verdict.PROVED),
        ("(1 + c/n)^floor(n)", "exp(c)", Verdict.PROVED),
        ("floor(c*n)/n", "2*c", Verdict.REFUTED),
        ("floor(c*n) - c*n", "0", Verdict.UNDECIDED),
        ("n*(floor(n)/n - 1)", "0", Verdict.UNDECIDED),
        ("floor(c/n)", "1", Verdict.UNDECIDED),
        ("n*(n - floor(n))", "inf", Verdict.UNDECIDED),
        ("log(n - floor(n))/n", "0", Verdict.UNDECIDED),
    ],
)
def test_a_rounded_value_is_not_taken_for_its_argument(left, right, verdict):
    assert derive.decide(left, right, {"c": POSITIVE}, limit="n -> inf").verdict is verdict


@pytest.mark.parametrize("left", ["floor(c) + 1/n", "sign(n)"])
def test_no_other_jump_is_allowed(left):
    with pytest.raises(derive.InputError, match="cannot be used here"):
        derive.decide(left, "1", {"c": POSITIVE}, limit="n -> inf")


def test_a_queue_with_two_servers_tends_to_brownian_motion():
    left = "sqrt(n)*mmck.blocking_probability(2 + mu/sqrt(n), 2, c*sqrt(n))"
    names = {"mu": REAL, "c": POSITIVE}
    found = derive.decide(left, "rbm.upper_rate(mu, 4, c)/2", names, limit="n -> inf")
    assert found.verdict is Verdict.PROVED


def test_a_call_keeps_a_piece_for_one_point():
    spike = derive.define("spike", "Piecewise((1, x == 0), (0, True))", {"x": REAL})
    y = sp.Symbol("y", real=True)
    assert derive.decide(spike(y), 0, {y: REAL}).witness.point == {y: 0}
