"""Sums and products as loops. The true values come from plain sums in mpmath."""

import math
from functools import cache

import mpmath
import numpy as np
import pytest
from mpmath import binomial, exp, factorial, fprod, fsum, mpf

import derive
from derive.engine.accuracy.reference import reference
from derive.engine.accuracy.workloads import workload_of
from derive.engine.emit.record import Code
from derive.engine.emit.targets import RUNNABLE, target
from derive.engine.floats.loops import is_loop, parts_of
from derive.engine.stabilize import stabilize
from derive.engine.stabilize.loops import bodies, growth, wide
from derive.engine.stabilize.loops.program import looped_program
from derive.system.errors import PrecisionError, StabilizeError

POSITIVE, COUNT, SOME = "(0, inf)", "integer [0, inf)", "integer [1, inf)"
B = "(a^c/c!) / sum(a^k/k!, k, 0, c)"


def poisson(a, last):
    return [a**k / factorial(k) for k in range(int(last) + 1)]


def erlang_b(a, c):
    weights = poisson(a, c)
    return weights[-1] / fsum(weights)


def two_humps(a, n):
    """The weight falls to about 1e-430 on the way, and ends above where it began."""
    weights = [mpf(1)]
    for k in range(1, int(n) + 1):
        weights.append(weights[-1] * k / a)
    return weights[-1] / fsum(weights)


def spread(a, c):
    weights = poisson(a, c)
    mean = fsum(k * w for k, w in enumerate(weights)) / fsum(weights)
    return fsum((k - mean) ** 2 * w for k, w in enumerate(weights)) / fsum(weights)


def pool_full(a, c, capacity):
    top, rho, places = poisson(a, c)[-1], a / c, capacity - c
    queue = places + 1 if rho == 1 else (1 - rho ** (places + 1)) / (1 - rho)
    return top * rho**places / (fsum(poisson(a, c - 1)) + top * queue)


CASES = {
    "erlang_b": (
        B,
        {"a": "[0, inf)", "c": COUNT},
        erlang_b,
        [(0, 0), (0, 3), (180, 200), (1e30, 40), (1e-30, 5), (1, 300), (2000.5, 2000)],
    ),
    "carried": (
        f"a * (1 - {B})",
        {"a": POSITIVE, "c": SOME},
        lambda a, c: a * (1 - erlang_b(a, c)),
        [(1e20, 3), (2, 400)],
    ),
    "mean_busy": (
        "sum(k * a^k/k!, k, 0, c) / sum(a^k/k!, k, 0, c)",
        {"a": POSITIVE, "c": SOME},
        lambda a, c: a * (1 - erlang_b(a, c)),
        [(1e20, 3), (2, 400), (1e-30, 30), (900, 1000)],
    ),
    "two_humps": (
        "product(k/a, k, 1, n) / sum(product(k/a, k, 1, j), j, 0, n)",
        {"a": POSITIVE, "n": COUNT},
        two_humps,
        [(1000, 2720), (1000, 2400), (3, 0)],
    ),
    "poisson_cdf": (
        "exp(-a) * sum(a^k/k!, k, 0, n)",
        {"a": POSITIVE, "n": COUNT},
        lambda a, n: exp(-a) * fsum(poisson(a, n)),
        [(1500.25, 1500), (1e30, 7), (0.5, 0)],
    ),
    "binomial_cdf": (
        "sum(binomial(n, k) * p^k * (1 - p)^(n - k), k, 0, m)",
        {"p": "[0, 1]", "n": COUNT, "m": "integer [0, n]"},
        lambda p, n, m: fsum(binomial(n, k) * p**k * (1 - p) ** (n - k) for k in range(int(m) + 1)),
        [(1, 5, 5), (1, 5, 4), (0, 5, 0), (0.5, 1500, 700), (1e-14, 1e15, 9)],
    ),
    "spread": (
        "sum(a^j/j! * sum((j - i)^2 * a^i/i!, i, 0, j), j, 0, c) / sum(a^k/k!, k, 0, c)^2",
        {"a": POSITIVE, "c": SOME},
        spread,
        [(1e20, 30), (900, 1000), (1e-20, 2)],
    ),
    "pool_full": (
        "a^K/(c! * c^(K - c))"
        " / (sum(a^k/k!, k, 0, c - 1) + a^c/c! * (1 - (a/c)^(K - c + 1))/(1 - a/c))",
        {"a": POSITIVE, "c": SOME, "K": "integer [c, inf)"},
        pool_full,
        [(10, 2, 1e15), (8, 10, 15), (400, 400, 1e9)],
    ),
    "pool_in_pieces": (
        "a^K/(c! * c^(K - c))"
        " / sum(Piecewise((a^k/k!, k <= c), (a^k/(c! * c^(k - c)), True)), k, 0, K)",
        {"a": POSITIVE, "c": SOME, "K": "integer [c, inf)"},
        pool_full,
        [(8, 10, 15), (700, 1200, 1210), (3, 2, 2)],
    ),
    "in_pieces": (
        "sum(Piecewise((k, k <= c), (x, True)) * log(1 + x/k), k, 1, n)",
        {"x": POSITIVE, "c": SOME, "n": COUNT},
        lambda x, c, n: fsum(
            (k if k <= c else x) * mpmath.log(1 + x / k) for k in range(1, int(n) + 1)
        ),
        [(1e-20, 2, 5), (3, 9, 4), (1, 1, 0)],
    ),
    "square": (
        "sum(sum(1/(i + j + x), i, 0, j), j, 0, n)",
        {"x": POSITIVE, "n": COUNT},
        lambda x, n: fsum(1 / (i + j + x) for j in range(int(n) + 1) for i in range(j + 1)),
        [(0.5, 12), (2, 0)],
    ),
    "poisson_tail": (
        "sum(exp(-a) * a^k/k!, k, m, inf)",
        {"a": POSITIVE, "m": COUNT},
        lambda a, m: mpmath.gammainc(m, 0, a, regularized=True) if m else 1,
        [(3, 0), (1e-9, 4), (900.5, 850)],
    ),
    "late_start": (
        "sum(k * (k - 1) * x^k/k!^2, k, 0, inf)",
        {"x": POSITIVE},
        lambda x: x * mpmath.besseli(2, 2 * mpmath.sqrt(x)),
        [(1e-20,), (400,)],
    ),
    "slow_but_geometric": (
        "sum(k * r^k, k, 0, inf)",
        {"r": "(0, 1)"},
        lambda r: r / (1 - r) ** 2,
        [(1 - 2**-50,), (0.5,)],
    ),
    "birthdays": (
        "product(1 - k/d, k, 1, n - 1)",
        {"d": SOME, "n": "integer [1, d]"},
        lambda d, n: fprod(1 - k / d for k in range(1, int(n))),
        [(365, 23), (500, 500), (7, 1)],
    ),
}


@cache
def formula(name):
    return derive.define(name, *CASES[name][:2])


def program(formula):
    return stabilize(formula.computed, formula.domain)


@cache
def built(name):
    language = target("python", scalar=True) if name == "scalar" else target(name)
    return language.load({each: Code(program(each)) for each in map(formula, CASES)})


@cache
def truth(name, point):
    with mpmath.workdps(120):
        return float(CASES[name][2](*map(mpf, point)))


@pytest.mark.parametrize("language", [*RUNNABLE, "scalar"])
def test_every_target_has_the_true_values(language, tool):
    if language != "scalar" and RUNNABLE[language].runner.tool:
        tool(RUNNABLE[language].runner.tool)
    for name, (*_, points) in CASES.items():
        for point in points:
            got = built(language)[formula(name)](*map(float, point))
            assert got == pytest.approx(truth(name, point), rel=1e-12, abs=1e-250), (name, point)


@pytest.mark.parametrize("name", CASES)
def test_each_element_of_an_array_takes_its_own_count_of_steps(name):
    points = CASES[name][3]
    columns = np.array([*points, [math.nan] * len(points[0])]).T
    *got, missing = built("python")[formula(name)](*columns)
    assert got == pytest.approx([truth(name, each) for each in points], rel=1e-12, abs=1e-250)
    assert math.isnan(missing)


def loops_of(formula):
    return [parts_of(each) for each in program(formula).nodes() if is_loop(each)]


@pytest.mark.parametrize("name", ["erlang_b", "mean_busy"])
def test_a_share_of_poisson_weights_is_one_recursion_in_one_variable(name):
    (loop,) = loops_of(formula(name))
    assert len(loop.starts) == 1


@pytest.mark.parametrize("name", ["two_humps", "spread", "pool_full"])
def test_sums_over_one_range_share_a_loop_even_if_nested(name):
    assert len(loops_of(formula(name))) == 1


@pytest.mark.parametrize(
    ("name", "point", "words"),
    [
        ("erlang_b", (1.0, 1e7 + 1), "c must be at most 10,000,000"),
        ("square", (1.0, 4000.0), "at most 10,000,000"),
        ("poisson_tail", (1e9, 1.0), "converges within 10,000,000 terms"),
    ],
)
def test_too_many_steps_are_refused_before_any_is_taken(name, point, words, tool):
    with pytest.raises(ValueError, match=words):
        built("python")[formula(name)](*point)
    tool("gcc")
    assert math.isnan(built("c")[formula(name)](*point))


def test_a_fixed_count_past_the_limit_has_no_code():
    many = derive.define("many", "sum(1/(k + x), k, 1, 20000000)", {"x": POSITIVE})
    with pytest.raises(StabilizeError, match="the limit is 10,000,000"):
        program(many)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sum(1/k^(1 + x), k, 1, inf)", "rational function"),
        ("sum(1/(k + x)^2, k, 1, inf)", "tends to 1"),
        ("product(1 + x/k^2, k, 1, inf)", "has no end"),
    ],
)
def test_no_loop_runs_without_a_bound_on_its_tail(text, words):
    with pytest.raises(StabilizeError, match=words):
        program(derive.define("endless", text, {"x": POSITIVE}))


def test_the_reference_sums_a_series_to_all_its_digits():
    with mpmath.workdps(60):
        true = CASES["late_start"][2](mpf(400))
        assert abs(reference(formula("late_start"), (400,), bits=150) / true - 1) < 2.0**-150
    with pytest.raises(PrecisionError, match="not known to converge"):
        reference(formula("poisson_tail"), (1e9, 1))


def test_tests_draw_short_sums_and_a_few_at_the_edge_of_the_promise():
    full = formula("pool_full")
    workload = workload_of(full, program(full))
    point = dict(zip(full.domain.symbols, (1.0, 1e9, 1e15), strict=True))
    assert not workload.is_affordable(point)
    workload.shorten(point, max)
    assert list(point.values()) == [1.0, 41.0, 1e15]
    assert 9000 < max(c for _, c, _ in workload.long_points(500, 0)) <= 10_001


def halved(function):
    return lambda *arguments: function(*arguments) / 2


@pytest.mark.parametrize(
    ("module", "name", "mutation"),
    [
        (bodies, "_rescaling", lambda right: lambda *given: right(*given)[:-1]),
        (bodies, "_unit", halved),
        (wide, "shifted", lambda right: lambda value, bits: right(value, -bits)),
        (growth, "Growth", lambda right: lambda first, ratio: right(first, 2 * ratio)),
    ],
)
def test_a_wrong_step_is_not_proved(module, name, mutation, monkeypatch):
    monkeypatch.setattr(module, name, mutation(getattr(module, name)))
    cdf = formula("poisson_cdf")
    with pytest.raises(StabilizeError, match="not proved"):
        looped_program(cdf.expression, cdf.domain, stabilize, stabilize)
