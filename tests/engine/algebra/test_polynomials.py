"""FLINT's rational functions, against SymPy's."""

import pytest
import sympy as sp
from sympy.abc import C, a, b, rho, x, y

from derive.engine.algebra import polynomials
from derive.engine.algebra.polynomials import TooLargeError

EXPRESSIONS = [
    sp.S.Zero,
    sp.Rational(-3, 4),
    2 * a - 2 * x,
    x**2 / 7 - sp.Rational(1, 7 * 10**60),
    (a**2 - x**2) / (3 * b - 3 * y),
    1 / (1 - rho) - (C + 1) * rho / (1 - rho) ** 2,
    (x / 2 - a / 3) ** 3 / (a - x) ** 2,
    (sp.log(x) ** 2 - 1) * y / (sp.log(x) - 1),
    (x + 1) ** 2 - x**2 - 2 * x - 1,
]


@pytest.mark.parametrize("expression", EXPRESSIONS, ids=str)
def test_forms_and_signs_are_those_of_sympy(expression):
    assert polynomials.cancel(expression) == sp.cancel(expression)
    assert polynomials.factor(expression) == sp.factor(expression)
    above, below = polynomials.as_fraction(expression)
    assert sp.cancel(above / below - expression) == 0
    assert sp.gcd(above, below) == 1


def test_coefficients_are_given_only_for_a_polynomial():
    assert polynomials.coefficients((x + a) ** 2 / b - 2 * a * x / b, x) == [1 / b, 0, a**2 / b]
    assert polynomials.coefficients(x + sp.log(x), x) is None
    assert polynomials.coefficients(1 / x, x) is None
    assert polynomials.terms(a * x * y + 2, x, y) == {(1, 1): a, (0, 0): 2}


def test_a_divisor_that_is_zero_in_disguise_is_noticed():
    with pytest.raises(ZeroDivisionError):
        polynomials.cancel(1 / EXPRESSIONS[-1])


@pytest.mark.parametrize("expression", [(a + b + x + y + 1) ** 200 + 1, x**10**9 + 1], ids=str)
def test_what_would_explode_is_refused(expression):
    with pytest.raises(TooLargeError):
        polynomials.factor(expression)


def test_a_high_power_is_factored_without_being_multiplied_out():
    assert polynomials.factor_list((x**2 - 1) ** 10**6) == (1, [(x - 1, 10**6), (x + 1, 10**6)])
