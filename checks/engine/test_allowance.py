"""The condition number excuses what the promise says that it does, and nothing more."""

import math

import pytest

import derive
from derive.engine.accuracy.properties import check_implementations
from derive.engine.accuracy.reference import allowed_error, condition_number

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


def test_a_value_below_the_doubles_is_no_zero():
    """Moving x down by 1e-12 of itself reaches the peak, where the value is 1."""
    peak = formula_of("exp(-(x - y)^2)", "xy")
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
