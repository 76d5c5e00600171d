"""Integrals of users' rates that need a change of variable or a special function."""

import mpmath
import pytest
import sympy as sp

from derive.derivation.volterra.rate_antiderivatives import checked_antiderivative

y, a = sp.symbols("y a", positive=True)


def numeric(expression):
    return sp.lambdify([y], expression.subs(a, sp.Rational(7, 10)), "mpmath")


@pytest.mark.parametrize(
    "shape",
    [
        sp.exp(2 * sp.sqrt(y) - y) / sp.sqrt(y),
        1 / (1 + sp.cbrt(y)),
        1 / (1 + 2**y),
        1 - sp.tanh(y),
        y * (1 + 2 * y) ** a * sp.exp(-y),
        sp.exp(-y) / (y + a) ** 2,
        y**2 * sp.exp(a * y**2),
        sp.sqrt(1 + y**2),
        1 / sp.sqrt(16 - y**2),
    ],
    ids=str,
)
def test_an_antiderivative_agrees_with_quadrature(shape):
    found = numeric(checked_antiderivative(shape, y, sp.S.Zero, for_code=False))
    area = mpmath.quad(numeric(shape), [0.5, 3])
    assert float(found(3) - found(0.5)) == pytest.approx(float(area), rel=1e-12)


@pytest.mark.parametrize("shape", [sp.exp(sp.atan(y) - y), (1 + y) ** a * sp.exp(y)], ids=str)
def test_none_is_given_where_none_is_known_to_be_real(shape):
    assert checked_antiderivative(shape, y, sp.S.Zero, for_code=False) is None


def test_code_gets_no_difference_of_two_tails():
    shape = sp.exp(-y) / sp.sqrt(1 + y)
    assert checked_antiderivative(shape, y, sp.S.Zero, for_code=False).has(sp.erf)
    assert checked_antiderivative(shape, y, sp.S.Zero, for_code=True) is None
