"""Heavy-traffic series against the exact formulas at a large n."""

import pytest
import sympy as sp

import derive

ORDER = 3
ROOT = 10**6
POINT = {"c": 2, "x": sp.Rational(1, 2)}


@pytest.mark.parametrize("drift", [-1, 0, sp.Rational(3, 2)])
@pytest.mark.parametrize("formula", derive.formulas("mm1c"), ids=lambda formula: formula.name)
def test_the_remainder_is_of_the_next_order(formula, drift):
    expansion = derive.expand(formula.name, ORDER)
    terms = expansion.coefficients if drift else expansion.at_zero_drift
    values = {**POINT, "mu": drift}
    partial = sum(sp.sympify(str(term)).subs(values) / ROOT**k for k, term in enumerate(terms))
    sizes = (POINT["c"] * ROOT, POINT["x"] * ROOT)[: len(formula.domain.names) - 1]
    load = 1 + sp.Float(drift, 90) / ROOT if drift else 1
    scaled = formula(load, *sizes) * sp.Integer(ROOT) ** (2 * expansion.exponent)
    assert abs(sp.N(scaled - partial, 60)) < 1e4 / ROOT ** (ORDER + 1)


def test_the_scalings_are_those_of_theorem_4_5():
    exponents = {f.name: derive.expand(f.name, 0).exponent * 2 for f in derive.formulas("mm1c")}
    assert exponents == {
        "mm1c.probability": 1,
        "mm1c.empty_probability": 1,
        "mm1c.blocking_probability": 1,
        "mm1c.mean": -1,
        "mm1c.overflow_scv": -1,
        "mm1c.busy_period_mean": -1,
        "mm1c.busy_period_second_moment": -3,
        "mm1c.variance": -2,
        "mm1c.throughput": 0,
        "mm1c.utilization": 0,
        "mm1c.mean_waiting": -1,
        "mm1c.response_time": -1,
        "mm1c.waiting_time": -1,
    }
