"""Users' models against oracles that know only their rates.

Both the formula as it is shown and its form for code are evaluated, each at high precision.
"""

import math
from fractions import Fraction

import pytest
import sympy as sp

import derive
from checks.oracles import chain, varying_diffusion
from derive import solve
from derive.engine.accuracy.reference import reference
from derive.engine.algebra.high_precision import evaluate

POSITIVE, REAL, COUNT = "(0, inf)", "(-inf, inf)", "integer [1, inf)"
HALF = Fraction(1, 2)


def assert_both_forms(formula, arguments, true, tolerance):
    point = dict(zip(formula.domain.symbols, map(sp.Rational, arguments), strict=True))
    shown = float(reference(formula, arguments))
    computed = evaluate(formula.computed, point, 40, negligible=1e-60)
    near = pytest.approx(float(true), rel=tolerance, abs=1e-50)
    assert (shown, float(computed)) == (near, near), (formula.name, arguments)


MEANS = {"power": lambda n: 2**n, "gap": lambda n: abs(n - 3)}
CHAINS = {
    "servers and capacity in either order": (
        {"births": "a", "deaths": "mu*min(n, c)", "means": {"power": "2^n"}},
        {"a": POSITIVE, "mu": POSITIVE, "c": COUNT, "K": COUNT},
        lambda a, mu, c, top: (lambda n: a, lambda n: mu * min(n, c)),
        [(3, 1, 3, 7), (1, HALF, 5, 3)],
    ),
    "two thresholds in either order": (
        {
            "births": "Piecewise((a, n < T), (1, True))",
            "deaths": "Piecewise((1, n < U), (2, True))",
        },
        {"a": POSITIVE, "T": COUNT, "U": COUNT, "K": COUNT},
        lambda a, t, u, top: (lambda n: a if n < t else 1, lambda n: 1 if n < u else 2),
        [(2, 5, 2, 8), (1, 1, 9, 4)],
    ),
    "impatience that may be absent": (
        {"births": "a", "deaths": "min(n, 2) + theta*max(n - 2, 0)"},
        {"a": POSITIVE, "theta": "[0, inf)", "K": "integer [2, inf)"},
        lambda a, theta, top: (lambda n: a, lambda n: min(n, 2) + theta * max(n - 2, 0)),
        [(3, HALF, 7), (2, 0, 2)],
    ),
    "a first customer of its own, and letters that the derivation would use": (
        {"births": "Piecewise((G, n == 0), (j*k^n, True))", "deaths": "1"},
        {"G": POSITIVE, "j": POSITIVE, "k": "(0, 1]", "K": COUNT},
        lambda g, j, k, top: (lambda n: j * k**n if n else g, lambda n: 1),
        [(3, 2, HALF, 5), (3, 2, 1, 1)],
    ),
    "machines that all may fail": (
        {"births": "(K - n)*r", "deaths": "1", "means": {"gap": "abs(n - 3)"}},
        {"r": POSITIVE, "K": COUNT},
        lambda r, top: (lambda n: (top - n) * r, lambda n: 1),
        [(HALF, 6)],
    ),
}


@pytest.mark.parametrize(("keys", "parameters", "rates", "points"), CHAINS.values(), ids=CHAINS)
def test_a_chain(keys, parameters, rates, points):
    model = derive.model("m", "birth-death", parameters, capacity="K", **keys)
    for point in points:
        oracle = chain.BirthDeath(*rates(*map(Fraction, point)), point[-1])
        true = oracle.measures | {x: oracle.mean_of(MEANS[x]) for x in keys.get("means", ())}
        assert {f"m.{name}" for name in [*true, "probability"]} == set(model.formulas)
        for name, value in true.items():
            assert_both_forms(model[name], point, value, 1e-11)
        for n in (0, point[-1] // 2, point[-1]):
            assert_both_forms(model.probability, (*point, n), oracle.stationary_law[n], 1e-11)


@pytest.mark.parametrize(
    ("births", "deaths", "capacity", "true"),
    [
        (8, "min(n, 10)", 15, (0.03003803365241954, 8.391550462102046, 5.884908329421866)),
        (
            "1.5",
            "Piecewise((1, n <= 4), (2, True))",
            12,
            (0.01887285072872384, 4.97299845758132, 5.393027822282406),
        ),
        ("3/(n + 1)", 1, 8, (0.002845299985949136, 2.975602681808547, 2.036633981248246)),
        ("(20 - n)/5", "n", 6, (0.05592243575474265, 3.176531779881411, 2.40264679592479)),
        (
            10,
            "min(n, 9) + max(n - 9, 0)/2",
            40,
            (2.056706411603838e-08, 11.57687332579142, 2.416376987680756),
        ),
    ],
)
def test_chains_of_plain_numbers(births, deaths, capacity, true):
    model = derive.model("m", "birth-death", births=births, deaths=deaths, capacity=capacity)
    found = map(derive.evaluate, (model.blocking_probability, model.mean, model.overflow_scv))
    assert tuple(found) == pytest.approx(true, rel=1e-15, abs=0)


DIFFUSIONS = {
    "linear drift": (
        {"drift": "m - x", "variance": "2"},
        lambda m: (lambda x: m - x, lambda x: 2),
    ),
    "two drifts": (
        {
            "drift": "Piecewise((m, x <= 1), (-1, True))",
            "variance": "Piecewise((1, x < 1), (3, True))",
        },
        lambda m: (lambda x: m if x <= 1 else -1, lambda x: 1 if x < 1 else 3),
    ),
    "growing variance": (
        {"drift": "m", "variance": "1 + x"},
        lambda m: (lambda x: m, lambda x: 1 + x),
    ),
    "no closed form": (
        {"drift": "m - x^2", "variance": "1"},
        lambda m: (lambda x: m - x**2, lambda x: 1),
    ),
}


@pytest.mark.parametrize(("keys", "rates"), DIFFUSIONS.values(), ids=DIFFUSIONS)
def test_a_diffusion(keys, rates):
    model = derive.model("m", "diffusion", {"m": REAL, "C": POSITIVE}, capacity="C", **keys)
    for m, capacity in ((1.5, 1.25), (0, 0.25)):
        level = 0.625 * capacity
        for name, true in varying_diffusion.measures(*rates(m), capacity, level).items():
            at = (m, capacity, level) if name in ("density", "cdf") else (m, capacity)
            assert_both_forms(model[name], at, true, 1e-8)


def test_a_linear_drift_gives_erf_to_any_digits():
    model = derive.model("m", "diffusion", drift="2 - x", variance=2, capacity=5)
    assert not model.mean.expression.has(sp.Integral)
    names = ("mean", "lower_rate", "upper_rate", "overflow_scv")
    true = (2.050782989674879, 0.05532428340178248, 0.004541293726903502, 0.761962908951092)
    assert [derive.evaluate(model[name]) for name in names] == pytest.approx(true, rel=1e-15, abs=0)
    assert derive.evaluate(model.overflow_scv, digits=60).startswith("0.76196290895109")


def test_a_diffusion_with_no_upper_barrier():
    model = derive.model("m", "diffusion", drift="-x", variance=2, capacity="inf")
    assert_both_forms(model.mean, (), math.sqrt(2 / math.pi), 1e-11)


@pytest.mark.parametrize(
    ("rule", "arrivals", "speed"),
    [
        ("partial", "{a}/(1 + x)", "1"),
        ("partial", "Piecewise(({a}, x <= 2), (1, True))", "Piecewise((1, x <= {a}), (2, True))"),
        ("partial", "{a}", "sqrt(x)"),
        ("impatient", "{a}", "Piecewise((1, x <= 4), (2, True))"),
        ("complete", "{a}", "1"),
    ],
)
def test_a_dam(rule, arrivals, speed):
    def rates(a):
        return {"arrivals": arrivals.format(a=a), "speed": speed.format(a=a), "rule": rule}

    model = derive.model("m", "workload", {"a": POSITIVE, "K": POSITIVE}, **rates("a"))
    true = solve.workload(service="exp(mean=1)", capacity=3, **rates(1))
    assert_both_forms(model.density, (1, 3, 2.5), true.density(2.5), 1e-9)
    assert_both_forms(model.empty_probability, (1, 3), true.empty_probability, 1e-9)
    assert_both_forms(model.loss_probability, (1, 3), true.loss_probability, 1e-9)
