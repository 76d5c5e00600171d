"""Integrals at high precision, against their known values."""

import mpmath
import pytest
import sympy as sp

from derive.engine.algebra.high_precision import evaluate
from derive.system.errors import PrecisionError

s, t = sp.symbols("s t", real=True)
FAR, ROOT_PI = sp.Integer(10) ** 30, sp.sqrt(sp.pi)


@pytest.mark.parametrize(
    ("integrand", "low", "high", "true"),
    [
        (sp.exp(-(t**2)), -sp.oo, sp.oo, ROOT_PI),
        (1 / (1 + t**2), 0, sp.oo, sp.pi / 2),
        (t ** sp.Rational(-9, 10), 0, 1, 10),
        (1 + sp.sqrt(1 - t), 0, 1, sp.Rational(5, 3)),
        (sp.sin(t), sp.pi, 0, -2),
        (abs(t**2 - 2), 0, 2, (8 * sp.sqrt(2) - 4) / 3),
        (1 + 10**9 * sp.exp(-(10**9) * t), 0, 1, 2),
        (1 + 10**9 * sp.exp(-((10**9 * t - 3 * 10**8) ** 2)), 0, 1, 1 + ROOT_PI),
        (sp.exp(-((t - FAR) ** 2)), 0, 3 * FAR, ROOT_PI),
        (sp.exp(-FAR * ((t - 1) * (t - 3)) ** 2), 0, sp.Rational(47, 10), ROOT_PI / 10**15),
        (sp.Integral(sp.exp(s), (s, 0, t)) ** 2 * sp.exp(-t), 0, 5, 2 * sp.sinh(5) - 10),
    ],
)
def test_mass_that_is_thin_distant_or_nested(integrand, low, high, true):
    found = evaluate(sp.Integral(integrand, (t, low, high)), {}, 72)
    with mpmath.workprec(100):
        assert abs(found / evaluate(sp.S(true), {}, 90) - 1) < 2**-72


@pytest.mark.parametrize(
    ("integrand", "low", "high"), [(t**-2, -1, 1), (1 / t, 1, sp.oo), (1 / t, 0, 1)]
)
def test_a_divergent_integral_is_refused(integrand, low, high):
    with pytest.raises(PrecisionError):
        evaluate(sp.Integral(integrand, (t, low, high)), {}, 72)
