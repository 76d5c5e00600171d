"""Integrals by the one quadrature routine. The true values are mpmath's special functions."""

import math
from functools import cache

import mpmath
import numpy as np
import pytest
from mpmath import mpf

import derive
from derive.engine.emit.record import Code
from derive.engine.emit.targets import RUNNABLE, target
from derive.engine.stabilize import stabilize
from derive.engine.stabilize.loops import integrands
from derive.engine.stabilize.loops.program import looped_program
from derive.system.errors import StabilizeError

POSITIVE = "(0, inf)"


def bell(m, x):
    sign = -1 if m > x else 1  # in the tail that does not cancel
    return (
        sign * mpmath.sqrt(mpmath.pi) / 2 * (mpmath.erfc(-sign * m) - mpmath.erfc(sign * (x - m)))
    )


CASES = {
    "peak_anywhere": (
        "integral(exp(-(t - m)^2), t, 0, x)",
        {"m": "(-inf, inf)", "x": POSITIVE},
        bell,
        [(1e20, 1e30), (-9, 1e30), (25, 3), (0.5, 1e-30)],
    ),
    "pole_and_no_end": (
        "integral(t^(a - 1) * exp(-t), t, 0, inf)",
        {"a": POSITIVE},
        mpmath.gamma,
        [(1e-20,), (0.5,), (1,), (40.5,)],
    ),
    "pole_at_the_top": (
        "integral(1/sqrt((1 - t^2) * (1 - m*t^2)), t, 0, 1)",
        {"m": "(0, 1)"},
        mpmath.ellipk,
        [(0.5,), (1 - 2**-50,)],
    ),
    "heights_cancel": (
        "1 / (a * integral(exp(-a*t) * (1 + t)^c, t, 0, inf))",
        {"a": POSITIVE, "c": "[0, inf)"},
        lambda a, c: a**c * mpmath.exp(-a) / mpmath.gammainc(c + 1, a),
        [(180, 200), (1e4, 1e4), (1e30, 2.5), (3, 0)],
    ),
    "corner": (
        "integral(min(t, c) * exp(-t), t, 0, x)",
        {"c": POSITIVE, "x": POSITIVE},
        lambda c, x: 1 - mpmath.exp(-min(c, x)) - min(c, x) * mpmath.exp(-x),
        [(1, 3), (3, 1), (1e-20, 1e20)],
    ),
    "backwards": (
        "integral(1/(1 + t^2), t, 1, x)",
        {"x": POSITIVE},
        lambda x: mpmath.atan(x) - mpmath.pi / 4,
        [(1e-9,), (1,), (1 + 2**-40,), (1e30,)],
    ),
    "small_part_far_away": (
        "integral(1 + exp(-t), t, 0, x)",
        {"x": POSITIVE},
        lambda x: x - mpmath.expm1(-x),
        [(1e9,), (1e11,)],
    ),
    "nested_in_an_exponent": (
        "integral((1 - exp(t - x)) * exp(integral(1 - exp(s - x), s, 0, t)), t, 0, x)",
        {"x": "(0, 100]"},
        lambda x: mpmath.expm1(x + mpmath.expm1(-x)),
        [(1e-14,), (30,)],
    ),
    "nested": (
        "integral(exp(-t^2) * integral(exp(-s^2), s, 0, t)^2, t, 0, x)",
        {"x": POSITIVE},
        lambda x: (mpmath.sqrt(mpmath.pi) / 2 * mpmath.erf(x)) ** 3 / 3,
        [(1.5,)],
    ),
}
NO_ANSWER = ("integral(sin(t)^2, t, 0, x)", {"x": POSITIVE})


@cache
def formula(name):
    return derive.define(name, *CASES.get(name, NO_ANSWER)[:2])


@cache
def built(name):
    language = target("python", scalar=True) if name == "scalar" else target(name)
    formulas = map(formula, [*CASES, "waves"])
    return language.load({each: Code(stabilize(each.computed, each.domain)) for each in formulas})


def truth(name, point):
    with mpmath.workdps(150):
        return float(CASES[name][2](*map(mpf, point)))


@pytest.mark.parametrize("language", [*RUNNABLE, "scalar"])
def test_every_target_has_the_true_values(language, tool):
    if language != "scalar" and RUNNABLE[language].runner.tool:
        tool(RUNNABLE[language].runner.tool)
    for name, (*_, points) in CASES.items():
        for point in (
            () if "nested" in name and language not in ("c", "js", "rust") else points
        ):  # slow
            got = built(language)[formula(name)](*map(float, point))
            assert got == pytest.approx(truth(name, point), rel=1e-12, abs=1e-250), (name, point)


@pytest.mark.parametrize("name", [each for each in CASES if "nested" not in each])
def test_the_elements_of_an_array_have_their_own_scales(name):
    points = CASES[name][3]
    got = built("python")[formula(name)](*np.array(points).T)
    assert list(got) == pytest.approx([truth(name, each) for each in points], rel=1e-12, abs=1e-250)


def test_python_nests_integrals():
    got = built("python")[formula("nested")](1.5)
    assert got == pytest.approx(truth("nested", (1.5,)), rel=1e-12)


def test_a_rule_that_does_not_settle_gives_nan():
    waves = built("python")[formula("waves")]
    assert waves(10.0) == pytest.approx(5 - math.sin(20) / 4, rel=1e-13)
    assert math.isnan(waves(1e9))


def test_a_wrong_form_of_an_integrand_is_not_proved(monkeypatch):
    right = integrands.terms_in
    monkeypatch.setattr(integrands, "terms_in", lambda total, t: right(total + t, t))
    one = formula("backwards")
    with pytest.raises(StabilizeError, match="not proved"):
        looped_program(one.expression, one.domain, stabilize, stabilize)
