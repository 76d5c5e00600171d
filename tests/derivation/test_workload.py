"""The generator of the workload, held against the M/M/1 queue's known law."""

import pytest
import sympy as sp

from derive.derivation.volterra.kernels import arrival_rate, speed, x, y
from derive.derivation.volterra.workload import EMPTY, crossing_chance, level_crossing, trend, v

LOAD = sp.Rational(1, 3)


def at_level_two(expression, decay):
    """For exponential service, and a law whose density falls at this rate."""
    functions = {
        arrival_rate: lambda _: LOAD,
        speed: lambda _: sp.S.One,
        crossing_chance: lambda level, start: sp.exp(start - level),
        v: lambda level: LOAD * decay * sp.exp(-decay * level),
    }
    for name, function in functions.items():
        expression = expression.replace(name, function)
    return float(expression.subs({EMPTY: 1 - LOAD, x: 2}).doit())


@pytest.mark.parametrize(
    "balance", [trend(x), level_crossing(crossing_chance(x, y), v(x)).residual], ids=["x²", "flows"]
)
def test_only_the_stationary_law_is_in_balance(balance):
    assert at_level_two(balance, 1 - LOAD) == pytest.approx(0, abs=1e-15)
    assert abs(at_level_two(balance, sp.Integer(2))) > 1e-3
