"""The stable solver beside series in mpmath, its limits, and the exact dam."""

import math
import sys
from fractions import Fraction
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

from checks.oracles.stable import Motion
from derive import solve
from derive.models import heavy_traffic
from derive.solve.stable.reflected_motion import stable_limit


def assert_agrees(alpha, gamma, eta, kappa, share):
    """The error must be within the solver's own estimate, and that within the promise."""
    inputs = [Fraction(repr(each)) for each in (alpha, gamma, eta, kappa)]
    result = stable_limit(alpha=alpha, gamma=gamma, eta=eta, kappa=kappa)
    x, oracle = inputs[-1] * Fraction(share), Motion(*inputs)
    level = result.at(x)
    found = result.loss_rate, result.idle_rate, result.mean_content, level.cdf, level.density
    estimates = [result.error_estimate] * 3 + [level.error_estimate] * 2
    assert max(estimates) <= 1e-13
    for value, true, estimate in zip(
        found, oracle.summary() + oracle.at(x), estimates, strict=True
    ):
        if true > sys.float_info.max:
            assert value == math.inf
        else:
            assert abs(value - true) <= estimate * true + 1e-250


def powers(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


INDICES = st.floats(1.05, 1.99) | powers(-8, -2).map(lambda gap: 2 - gap)
SIGNS = st.sampled_from([1, -1])
SHARES = powers(-8, 0) | powers(-8, -0.1).map(lambda gap: 1 - gap)


@settings(max_examples=25)
@given(INDICES, powers(-3, 3), SIGNS, powers(-5, 5), powers(-6, 8), SHARES)
def test_any_input(alpha, gamma, sign, drift, kappa, share):
    assert_agrees(alpha, gamma, sign * drift, kappa, share)


@pytest.mark.parametrize("kappa", [1e-6, 1e8])
@pytest.mark.parametrize("eta", [-1000, -1, 0, 1, 1000])
@pytest.mark.parametrize("alpha", [1.05, 1.5, 1.99])
def test_the_corners(alpha, eta, kappa):
    assert_agrees(alpha, 1, eta, kappa, 1)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("alpha", [1.05, 1.6, 1.99])
@pytest.mark.parametrize("size", [0.4999999, 0.5000001, 0.97, 1.03])
def test_beside_each_change_of_method(size, alpha, sign):
    c = math.gamma(2 - alpha) / (alpha - 1)
    assert_agrees(alpha, 1, sign * size * c, 1, 0.75)


@pytest.mark.parametrize("eta", [1e-3, 1, 21, 1e6])
def test_the_elementary_case_of_index_three_halves(eta):
    tail = special.erfcx(eta / (2 * math.sqrt(math.pi)))
    result = stable_limit(alpha=1.5, gamma=1, eta=eta, kappa=1)
    assert result.loss_rate == pytest.approx(eta * tail / (1 - tail), rel=1e-11)


@pytest.mark.parametrize("alpha", [1.000001, 1.05, 1.5, 1.999999])
def test_without_drift_the_law_is_a_power(alpha):
    result, b = stable_limit(alpha=alpha, gamma=3, eta=0, kappa=5), alpha - 1
    assert result.loss_rate == pytest.approx(3 * math.pi / math.sin(math.pi * b) / 5**b, rel=1e-9)
    assert result.at(2).cdf == pytest.approx(0.4**b, rel=1e-14)


@pytest.mark.parametrize("eta", [-2, 0.5, 3])
def test_near_index_two_the_loss_is_brownian(eta):
    # Then c is gamma/(2 - alpha), and stands for half of the variance.
    result = stable_limit(alpha="1.99999999", gamma=1e-8, eta=eta, kappa=1)
    assert result.loss_rate == pytest.approx(float(heavy_traffic.blocking(eta, 1, 2)), rel=1e-6)


@pytest.mark.parametrize("eta", [0.1, 10])
@pytest.mark.parametrize("alpha", [1.3, 1.9])
def test_the_corrected_theorem_for_a_large_barrier(alpha, eta):
    result = stable_limit(alpha=alpha, gamma=2, eta=eta, kappa=1e30)
    assert result.loss_rate == pytest.approx(result.asymptote, rel=1e-6, abs=0)


@pytest.mark.parametrize("eta", [1, 0, -1])
@pytest.mark.parametrize(("alpha", "within"), [(1.2, 3e-3), (1.5, 1e-6), (1.8, 1e-3)])
def test_the_dam_with_lomax_service_tends_to_the_corrected_rate(alpha, within, eta):
    b = round(alpha - 1, 10)
    limit = stable_limit(alpha=alpha, gamma=b**alpha, eta=eta, kappa=1).loss_rate

    def ratio(capacity):
        load, service = 1 - eta / capacity**b, f"lomax(alpha={alpha}, scale={b})"
        empty = solve.workload(
            rule="partial", arrivals=load, service=service, capacity=capacity, tolerance=1e-7
        ).empty_probability
        return (empty - (1 - load)) / load * capacity**b / limit

    ratios = [ratio(capacity) for capacity in (25, 100, 400, 1600, 6400)]
    assert ratios == sorted(ratios)
    # The error is a series in capacity**-min(b, 1 - b), so it falls slowly near either end.
    for power in range(1, len(ratios)):
        shrink = 4 ** (-power * min(b, 1 - b))
        ratios = [(later - shrink * each) / (1 - shrink) for each, later in pairwise(ratios)]
    assert ratios == [pytest.approx(1, abs=within)]
