"""Zwart's decay rate and prefactor against closed forms and the limit of the exact loss."""

import math

import mpmath as mp
import pytest
from scipy import stats

from derive import solve


def assert_tail(result, decay_rate, prefactor):
    assert result.error_estimate <= 1e-11
    expected = (float(decay_rate), float(prefactor))
    tolerance = result.error_estimate + 1e-15
    assert (result.decay_rate, result.prefactor) == pytest.approx(expected, rel=tolerance, abs=0)


@pytest.mark.parametrize(
    ("service", "decay_rate", "prefactor"),
    [
        ("exp(mean=1)", 0.2, 0.08986579282344431),
        ("det(1)", 0.430842209784259, 0.266598169142156),
        ("erlang(k=2, mean=1)", 0.27335008385784004, 0.13476841969742986),
    ],
)
def test_examples(service, decay_rate, prefactor):
    assert_tail(solve.tail(arrivals="0.8", service=service), decay_rate, prefactor)


@pytest.mark.parametrize("load", ["1e-9", "0.001", "0.05", "0.08", "0.5", "0.999", "0.999999999"])
def test_closed_forms_at_every_load(load):
    with mp.workdps(60):
        rho = mp.mpf(load)
        result = solve.tail(arrivals=str(2 * rho), service="exp(rate=2)")
        assert_tail(result, 2 * (1 - rho), (1 - rho) * mp.exp(-rho))
        gamma = -mp.lambertw(-rho * mp.exp(-rho), -1).real - rho
        prefactor = (1 - rho) ** 2 * mp.exp(gamma) / (rho * mp.exp(gamma) - 1)
        assert_tail(solve.tail(arrivals=load, service="det(1)"), gamma, prefactor)


@pytest.mark.parametrize(
    ("service", "load", "capacity"),
    [
        ("gamma(shape=0.5, mean=1)", 0.6, 110),
        ("h2(mean=1, scv=4)", 0.8, 250),
        ("uniform(0, 2)", 0.3, 50),
        ("erlang(k=12, mean=1)", 0.9, 30),
        (stats.weibull_min(2), 0.9, 40),
        (stats.expon(loc=0.5), 0.5, 80),
    ],
    ids=lambda value: getattr(getattr(value, "dist", None), "name", None),
)
def test_limit_of_the_exact_loss(service, load, capacity):
    model = {"arrivals": load, "service": service}
    tail = solve.tail(**model)
    # The loss differs from its asymptote by a multiple of exp(-gamma K), which is removed.
    levels = (capacity, capacity + 10)
    ratios = [
        solve.workload(rule="complete", capacity=level, **model).loss_probability
        / tail.asymptote(level)
        for level in levels
    ]
    small = [math.exp(-tail.decay_rate * level) for level in levels]
    correction = (1 / ratios[0] - 1 / ratios[1]) / (small[0] - small[1]) if small[0] > 1e-13 else 0
    assert 1 / ratios[1] - correction * small[1] == pytest.approx(1, rel=1e-11)


@pytest.mark.parametrize(
    "service", ["lomax(alpha=2.5, scale=1.5)", "lognormal(1, 2)", stats.weibull_min(0.9, scale=0.5)]
)
def test_heavy_tails_have_no_rate(service):
    tail = solve.tail(arrivals=0.8, service=service)
    assert (tail.decay_rate, tail.prefactor) == (None, None)
    assert tail.asymptote(30) == solve.distribution(service).tail(30)


def test_heavy_tail_is_approached_slowly():
    model = {"arrivals": 0.8, "service": "lomax(alpha=2.5, scale=1.5)"}
    loss = solve.workload(rule="complete", capacity=2000, **model).loss_probability
    assert loss / solve.tail(**model).asymptote(2000) == pytest.approx(1.04, abs=0.005)


def test_a_light_tail_without_a_root_is_refused():
    with pytest.raises(solve.PrecisionError, match="no decay rate"):
        solve.tail(arrivals=0.05, service=stats.invgauss(1))
