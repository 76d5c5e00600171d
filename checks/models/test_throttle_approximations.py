"""The generated approximations against the paper's own steps, and against the exact solvers."""

import math
import random
import sys

import mpmath
import numpy as np
import pytest
import sympy as sp
from mpmath import mpf

import derive
import lossq
from checks import printed_approximations as oracle
from derive.solve.chains.throttles import leaky_bucket, token_bank
from lossq import design

QUANTITIES = ("mean_tokens", "job_overflow_rate", "token_overflow_rate", "overflow_scv")
METHODS = ("brownian", "half_step", "mm1c_refined", "gig1_refined")


def points(count, *, wide):
    """Loads on, beside and far from 1, with capacities that keep the exponent moderate.

    The strategies of `lossq check` seldom put two rates within a few ULP of each other.
    """
    draw = random.Random(count)
    for _ in range(count):
        arrivals = 10 ** draw.uniform(-12, 12)
        gap = draw.choice([0, *(10 ** draw.uniform(low, 1) for low in (-15, -15, -3, -1))])
        refill = arrivals * (1 + gap) ** draw.choice([1, -1])
        spread = 8 if wide else 1.5
        scvs = (draw.choice([0.0, 1.0, 10 ** draw.uniform(-spread, spread)]) for _ in range(2))
        size = 10 ** draw.uniform(-2, 2.5) / (gap or 1e-3)
        yield refill, arrivals, *scvs, float(min(math.ceil(size), 10**15))


def assert_close(got, expected, point, scale=0):
    if abs(expected) > sys.float_info.max:
        assert got == math.inf, point
    else:
        assert abs(got - expected) <= 1e-12 * (abs(expected) + scale) + 1e-250, point


@pytest.fixture(autouse=True)
def _precision():
    with mpmath.workdps(150):
        yield


@pytest.mark.parametrize("method", METHODS)
def test_each_method_follows_the_paper(method):
    drawn = [*points(500, wide=False), *points(300, wide=True)]
    functions = [getattr(getattr(lossq, method), name) for name in QUANTITIES]
    arrays = [function(*np.array(drawn).T) for function in functions]
    for index, point in enumerate(drawn):
        truth = getattr(oracle, method)(*map(mpf, point))
        for name, function, array, value in zip(QUANTITIES, functions, arrays, truth, strict=True):
            crosses_zero = (method, name) == ("half_step", "mean_tokens")
            for got in function(*point), array[index]:
                assert_close(got, value, (name, point), scale=0.5 * crosses_zero)


def test_poisson_and_fluid_follow_the_paper():
    for refill, arrivals, *_, capacity in points(600, wide=False):
        rates, exact = (refill, arrivals), (mpf(refill), mpf(arrivals))
        for name, value in zip(QUANTITIES, oracle.poisson(*exact, mpf(capacity)), strict=True):
            assert_close(getattr(lossq.poisson, name)(*rates, capacity), value, (name, rates))
        for name, value in zip(QUANTITIES[1:3], oracle.fluid(*exact), strict=True):
            assert_close(getattr(lossq.fluid, name)(*rates), value, (name, rates))
        theta = 2 * (exact[0] - exact[1]) / sum(exact)
        error = theta - mpmath.log(exact[0] / exact[1])
        assert_close(lossq.half_step.exponent_error(*rates), error, rates)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "point", [(1, 2, 0, 4, 10), (3, 2, 2, 0, 7), (1, 1, 0, 4, 10), (1, 1, 0, 0, 3), (2, 1, 0, 0, 3)]
)
def test_the_records_give_exact_values_on_each_side_and_at_load_one(method, point):
    truth = getattr(oracle, method)(*map(mpf, point))
    for name, value in zip(QUANTITIES, truth, strict=True):
        exact = derive.formula(f"{method}.{name}")(*point)
        assert abs(mpf(sp.N(exact, 40)) - value) <= 1e-35 * abs(value)


def test_values_that_the_paper_prints():
    table_7 = (0.8, 1, 0, 4, 10)
    rates = [getattr(lossq, each).token_overflow_rate(*table_7) for each in METHODS]
    assert [rates[0], *rates[2:]] == pytest.approx([0.116, 0.090, 0.065], abs=6e-4)
    assert lossq.fluid.job_overflow_scv(0.8, 1, 0, 4) == pytest.approx(20)
    assert lossq.fluid.token_overflow_scv(1, 0.8, 0, 4) == pytest.approx(16)
    assert [math.ceil(design.capacity(1.1, 1, 0, scv, 1e-6)) for scv in (1, 2)] == [58, 116]
    example = (1.1, 1, 0, 10, 100)
    assert design.variance_sensitivity(*example) == pytest.approx(0.00362, abs=5e-6)
    assert design.variance_elasticity(*example) == pytest.approx(2.313, abs=5e-4)
    assert design.drift_elasticity(*example) == pytest.approx(-1.313, abs=5e-4)


def test_the_capacity_inverts_the_overflow_rate():
    draw = random.Random(0)
    for *streams, _ in points(200, wide=True):
        excess, (refill, arrivals, *scvs) = 10 ** draw.uniform(-20, -0.1), map(mpf, streams)
        capacity = design.capacity(*streams, excess)
        if not any(scvs):
            assert capacity == 0
            continue
        smaller = min(oracle.brownian(refill, arrivals, *scvs, mpf(capacity))[1:3])
        assert_close(excess, smaller / arrivals, streams)


def test_the_derivatives_match_difference_quotients():
    def slope(function, at, step):
        return (function(at + step) - function(at - step)) / (2 * step)

    for point in points(150, wide=False):
        r, lam, r_scv, lam_scv, capacity = exact = [*map(mpf, point)]
        if not lam_scv or abs(r - lam) * capacity > 40 * (r * r_scv + lam * lam_scv):
            continue
        variance, tiny = r * r_scv + lam * lam_scv, mpf(10) ** -30

        def by(index, exact=exact, tiny=tiny):
            def moved(x):
                return oracle.brownian(*exact[:index], x, *exact[index + 1 :])[1]

            return slope(moved, exact[index], tiny * exact[index])

        rate, by_refill, by_variance, by_capacity = (
            oracle.brownian(*exact)[1],
            by(0),
            by(3) / lam,
            by(4),
        )
        for function, value in {
            design.variance_sensitivity: by_variance,
            design.capacity_sensitivity: by_capacity,
            design.variance_elasticity: by_variance * variance / rate,
            design.capacity_elasticity: by_capacity * capacity / rate,
            design.drift_elasticity: (by_refill - r_scv * by_variance) * (r - lam) / rate,
            design.capacity_slope: -lam * by_refill / by_capacity,
        }.items():
            assert_close(function(*point), value, (function.__name__, point))


@pytest.mark.parametrize(("refill", "scv"), [(0.3, 1), (1, 1), (1, 4), (2.5, 9), (1e9, 1)])
def test_one_token_agrees_with_the_chains(refill, scv):
    model = refill, f"batch(rate=1, scv={scv})", 1
    assert lossq.single_token.token_bank_loss(refill, 1, scv) == pytest.approx(
        token_bank(*model).loss_probability, rel=1e-11, abs=0
    )
    assert lossq.single_token.leaky_bucket_loss(refill, 1, scv) == pytest.approx(
        leaky_bucket(*model).loss_probability, rel=1e-11, abs=0
    )
