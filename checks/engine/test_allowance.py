"""The condition number excuses what the promise says that it does, and nothing more."""

import math

import pytest

import derive
from derive.engine.accuracy.culprits import culprit
from derive.engine.accuracy.properties import check_implementations
from derive.engine.accuracy.reference import allowed_error, condition_number
from derive.engine.accuracy.screening import suspects
from derive.engine.stabilize import stabilize

REAL = "(-inf, inf)"


def close_to(value):
    return pytest.approx(value, rel=1e-3, abs=0)


def formula_of(text, names):
    return derive.define("f", text, dict.fromkeys(names, REAL))


def test_the_bound_is_scaled_by_the_condition_number():
    difference = formula_of("x - y", "xy")
    assert allowed_error(difference, (3.0, 2.0), 1e-12) == close_to(5e-12)


def test_the_bound_is_never_scaled_down():
    assert allowed_error(formula_of("1 + x", "x"), (1e-9,), 1e-12) == close_to(1e-12)


@pytest.mark.parametrize(("text", "bound"), [("x - y", 4e-12), ("(x - y)^2", 8e-24)])
def test_at_a_zero_the_bound_is_the_change_beside_it(text, bound):
    assert allowed_error(formula_of(text, "xy"), (2.0, 2.0), 1e-12) == close_to(bound)


def test_a_wave_has_an_allowance_at_a_round_zero():
    assert allowed_error(formula_of("sin(pi*x/180)", "x"), (9e19,), 1e-12) > 1e-3


@pytest.mark.parametrize("text", ["exp(-(x - y)^2)", "max(x, 0)*exp(-(x - y)^2)"])
def test_a_value_below_the_doubles_is_no_zero(text):
    """Moving x down by 1e-12 of itself reaches the peak."""
    peak = formula_of(text, "xy")
    assert allowed_error(peak, (1e15, 1e15 - 1000), 1e-12) < 1e-200


def test_the_condition_number_is_a_slope_however_steep():
    x = 2.0**80
    assert condition_number(formula_of("sin(x)", "x"), (x,)) == pytest.approx(abs(x / math.tan(x)))


def test_an_infinity_beside_a_pole_is_not_excused():
    formula = formula_of("1/(exp(x) - 2)", "x")
    beside = derive.define("f", "x", {"x": "[0.6931471805599452, 0.6931471805599454]"}).domain
    report = check_implementations(
        formula,
        {"infinite": lambda _: math.inf},
        program=None,
        examples=3,
        conditioned=True,
        within=beside,
    )
    assert [each.fault for each in report.failures] == ["infinite"]
    assert not report.excused


@pytest.mark.parametrize(("angles", "is_excused"), [("[1, 1.5]", False), ("[1e20, 2e20]", True)])
def test_an_overflow_may_have_the_wrong_sign_only_where_no_digit_is_promised(angles, is_excused):
    formula = derive.define("f", "exp(y)*cos(x)", {"x": angles, "y": "[800, 900]"})
    wrong = {"turned": lambda x, _: -math.inf * math.cos(x)}
    report = check_implementations(formula, wrong, program=None, examples=3, conditioned=True)
    assert report.passed == is_excused


def test_long_code_does_not_hide_a_zero_of_the_formula():
    """Here one polynomial's exact sums outnumber the places that the screen can visit."""
    formula = formula_of("(x^3 + y*x + z)/(x^4 + 43.34*x^3 + 263.5*x^2 + 313.4*x + 47.07)", "xyz")
    program = stabilize(formula.computed, formula.domain)
    assert any(
        abs(x**3 + y * x + z) < 1e-9 * abs(z) and x not in (0, 1, -1)
        for x, y, z in suspects(formula, program, 60, 0)
    )


def test_the_screen_keeps_integers_whole():
    counts = dict.fromkeys("nk", "integer [0, inf)")
    formula = derive.define("f", "(n*x + k*y)/(n + k)", counts | dict.fromkeys("xy", REAL))
    points = [*suspects(formula, stabilize(formula.computed, formula.domain), 200, 0)]
    assert points
    assert all(n.is_integer() and k.is_integer() for n, k, _, _ in points)


def test_a_power_is_named_where_no_sum_is_to_blame():
    formula = derive.define("f", "z^n*exp(-x)", {"z": "(0, inf)", "n": REAL, "x": REAL})
    found = culprit(formula.expression, formula.domain, (2.0, 1e6, 693147.0), inherent=True)
    assert found.text in ("z^n", "exp(-x)")
