"""The quadratures behind `mm1_complete`, against the incomplete gamma function and each other."""

import mpmath
import pytest

import derive
import lossq
from derive.engine.accuracy.reference import reference


@pytest.mark.parametrize("rho", [1e-3, 0.5, 0.999, 1.001, 7.5, 40.25])
@pytest.mark.parametrize("capacity", [1e-3, 1.0, 30.0, 300.0])
def test_the_reference_agrees_with_the_incomplete_gamma_function(rho, capacity):
    found = reference(derive.formula("mm1_complete.loss_probability"), (rho, capacity))
    with mpmath.workdps(200):
        load = mpmath.mpf(rho)
        lowest = load * mpmath.exp(-capacity)
        at_the_barrier = mpmath.exp((load - 1) * capacity - load + lowest)
        below = mpmath.exp(lowest) * lowest ** (1 - load) * mpmath.gammainc(load - 1, lowest, load)
        assert abs(found * (at_the_barrier + below) / at_the_barrier - 1) < 2**-72


@pytest.mark.parametrize("gap", [-1e-15, -1e-9, 1e-15, 1e-12, 1e-9, 1e-6])
def test_huge_terms_of_an_exponent_cancel_before_they_are_rounded(gap):
    rho, capacity = 1 + gap, 20 / abs(gap)
    x = capacity - 1 / abs(gap)
    true = reference(derive.formula("mm1_complete.density"), (rho, capacity, x))
    assert abs(lossq.mm1_complete.density(rho, capacity, x) / true - 1) < 1e-13
