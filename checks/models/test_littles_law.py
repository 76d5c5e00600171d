"""Szczotka's limit: its formulas beside SciPy and the theorem's mixture, and simulated queues."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, stats

from derive import simulate
from derive.engine.emit.targets import TARGETS
from derive.jobs.export import proved_codes
from derive.models import littles_law as law


@pytest.fixture(scope="module")
def code():
    functions = TARGETS["python"].load(proved_codes(law.MODEL.formulas))
    return {formula.name.partition(".")[2]: function for formula, function in functions.items()}


def test_the_functions_are_those_of_a_laplace_law(code):
    known, x = stats.laplace(scale=0.7), np.array([-300, -2, -1e-9, 0, 0.3, 300])
    for name, expected in (("density", known.pdf), ("cdf", known.cdf), ("tail", known.sf)):
        assert code[name](0.7, x) == pytest.approx(expected(x), rel=1e-12, abs=0)
    p = np.array([1e-30, 0.1, 0.5, 0.500001, 1 - 2**-50])
    assert code["quantile"](0.7, p) == pytest.approx(known.ppf(p), rel=1e-12, abs=0)
    assert code["variance"](0.7) == pytest.approx(known.var())
    assert code["fourth_moment"](0.7) == pytest.approx(known.moment(4))
    assert code["mean_absolute"](0.7) == pytest.approx(known.expect(abs))


@pytest.mark.parametrize("correlation", [-1, 0, 0.6])
def test_the_tail_is_that_of_the_theorem_s_mixture(code, correlation):
    rate, service, gap, x = 2, 0.3, 0.8, 0.9
    wait = stats.expon(scale=(service**2 - 2 * service * gap * correlation + gap**2) / 2)

    def given_wait(m):
        return stats.norm.sf(x / (rate**1.5 * service * math.sqrt(m))) * wait.pdf(m)

    tail = code["tail"](code["scale"](rate, service, gap, correlation), x)
    assert tail == pytest.approx(integrate.quad(given_wait, 0, 40)[0], rel=1e-7)


def test_the_exact_characteristic_function_of_mm1_tends_to_the_limit_s(code):
    exact = sp.lambdify((law.rho, law.s), law.mm1_transform(), "numpy")
    t = np.array([-5, 0.5, 2, 20])
    limit = code["characteristic"](code["load_scale"](1, 1, 1, 0), t)
    errors = [abs(exact(1 - small**2, 1j * small * t) - limit) for small in (1e-3, 1e-4)]
    assert errors[0] / errors[1] == pytest.approx(10, rel=0.05)


def test_the_exact_transform_of_mm1_has_the_simulated_moments():
    transform = law.mm1_transform().subs(law.rho, sp.Rational(1, 2))
    mean, square = (float(transform.diff(law.s, k).subs(law.s, 0)) for k in (1, 2))
    # At load 1/2, |a| is 1.
    run = simulate.little(arrivals=0.5, service="exp(mean=1)", count=500_000, seed=1)
    for found, true in (
        (run.difference_mean, mean),
        (run.difference_deviation, math.sqrt(square - mean**2)),
    ):
        assert abs(found.estimate - true) < 2 * found.half_width < 0.02


@pytest.mark.parametrize(
    ("arrivals", "service", "deviations"),
    [
        ("det(rate={})", "exp(mean=0.25)", (1 / 4, 0)),
        ("exp(rate={})", "erlang(k=4, mean=0.25)", (1 / 8, 1 / 4)),
        ("erlang(k=2, rate={})", "uniform(0, 0.5)", (48**-0.5, 32**-0.5)),
    ],
)
def test_the_simulated_law_nears_the_limit_as_the_load_rises(code, arrivals, service, deviations):
    scale = code["scale"](4, *deviations, 0)
    points = [code["quantile"](scale, p) for p in (0.1, 0.3, 0.5, 0.7, 0.9)]
    runs = [
        simulate.little(
            arrivals=arrivals.format(4 * load), service=service, cdf=points, count=count, seed=1
        )
        for load, count in ((0.6, 200_000), (0.9, 1_000_000), (0.975, 4_000_000))
    ]
    # 1 - rho falls by 4 each time, so the bias halves.
    means = [run.difference_mean.estimate for run in runs]
    assert np.divide(means[:-1], means[1:]) == pytest.approx(2, rel=0.1)
    gaps = [
        max(abs(run.difference_cdf[x].estimate - code["cdf"](scale, x)) for x in points)
        for run in runs
    ]
    assert gaps[0] > gaps[1] > gaps[2]
    spread = runs[-1].difference_deviation.estimate
    assert spread == pytest.approx(math.sqrt(code["variance"](scale)), rel=0.08)


@pytest.mark.parametrize("correlation", [-1, 0.5])
def test_correlated_streams_have_the_limit_s_shape_once_centred(code, correlation):
    generator, load, count = np.random.default_rng(1), 0.98, 4_000_000
    services, others = generator.uniform(0, 2, (2, count))
    tied = services if correlation > 0 else 2 - services
    gaps = np.where(generator.random(count) < abs(correlation), tied, others) / load
    waits, lengths = simulate.waiting_path(gaps, services)
    difference = math.sqrt(1 - load) * (lengths - load * waits)
    scale, p = (
        code["load_scale"](1, 3**-0.5, 3**-0.5, correlation),
        np.array([0.02, 0.1, 0.9, 0.98]),
    )
    centred = np.quantile(difference - difference.mean(), p)
    # Taking the streams for independent would be wrong by a factor of 1.41.
    assert centred == pytest.approx(code["quantile"](scale, p), rel=0.15)
