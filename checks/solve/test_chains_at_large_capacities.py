"""The exact solvers where no dense chain can follow: long bands, and drifts that add up."""

from dataclasses import asdict
from fractions import Fraction

import numpy as np
import pytest

from checks.oracles import dense, walk
from checks.oracles.dense import text
from derive.laws.families import ExponentialMixture
from derive.solve.chains import band_elimination, job_counts
from derive.solve.chains.throttles import leaky_bucket, token_bank
from derive.solve.queues.choice import queue
from lossq import mm1c


def close(true, tolerance=1e-11):
    return pytest.approx(true, rel=tolerance, abs=1e-240)


def assert_same(result, other):
    for name, value in asdict(result).items():
        np.testing.assert_allclose(value, getattr(other, name), 1e-11, 1e-240, False, name)


@pytest.mark.parametrize(
    ("law", "rate", "capacity"),
    [
        (("det", 1), "0.9977", 100_000),
        (("det", 1), "0.999999999", 100_000),
        (("det", 1), "1.0023", 100_000),
        (("uniform", 0, 2), "0.997", 100_000),
        (("gamma", "0.5", 1), "0.9932", 100_000),
        (("gamma", "0.02", 1), "0.5", 15_000),
    ],
    ids=str,
)
def test_light_tails_agree_with_the_dominant_pole(law, rate, capacity):
    blocking, empty = walk.by_residues(law, rate, capacity)
    assert min(blocking, empty) > 1e-210
    result = queue(rate, text(law), capacity)
    assert (result.blocking_probability, result.empty_probability) == close((blocking, empty))


@pytest.mark.parametrize(
    ("law", "rate", "capacity", "digits"),
    [
        (("det", 1), "0.5", 360, 260),
        (("uniform", 0, 2), "0.01", 90, 260),
        (("h2", 1, 4), "0.02", 180, 260),
        (("h2", 1, 1000), "1", 700, 40),
        (("gamma", "0.01", 1), "1.5", 700, 40),
        (("gamma", "1e-4", 1), "1", 700, 40),
        (("lomax", "1.5", "0.5"), "1", 40, 40),
        (("lomax", "40.5", "39.5"), "0.01", 60, 160),
    ],
    ids=str,
)
def test_long_bands_agree_with_the_balance_equations(law, rate, capacity, digits):
    true = walk.by_balance(law, rate, capacity, digits=digits)
    result = queue(rate, text(law), capacity)
    assert result.blocking_probability == close(true["probabilities"][-1])
    np.testing.assert_allclose(result.probabilities, true["probabilities"], 1e-11)


@pytest.mark.parametrize("rate", ["1", "0.875", "1.125"])
def test_two_equal_phases_are_a_poisson_stream(rate):
    disguised = ExponentialMixture([Fraction(1, 3), Fraction(2, 3)], [Fraction(rate)] * 2)
    assert_same(token_bank(1, disguised, 1700), token_bank(1, rate, 1700))
    assert_same(token_bank(1, disguised, 600, 40), token_bank(1, rate, 600, 40))
    assert_same(leaky_bucket("h2(1, 4)", disguised, 1000), leaky_bucket("h2(1, 4)", rate, 1000))


@pytest.mark.parametrize("rho", [0.5, 1 - 2**-30, 1, 1.0625, 1024])
@pytest.mark.parametrize("capacity", [1, 600, 20_000])
def test_poisson_streams_agree_with_the_closed_forms(rho, capacity):
    bank = token_bank(f"exp(rate={Fraction(rho)})", 1, capacity)
    assert bank.loss_probability == close(mm1c.empty_probability(rho, capacity))
    assert bank.token_overflow_rate == close(rho * mm1c.blocking_probability(rho, capacity))
    assert bank.mean_tokens == close(mm1c.mean(rho, capacity))
    assert bank.token_overflow_scv == close(mm1c.overflow_scv(rho, capacity))


@pytest.mark.parametrize(
    ("refill", "arrivals", "capacity", "tokens"),
    [
        (1, "h2(2, 4)", 400, 1),
        (1, "erlang(3, 1.2)", 300, 2),
        ("erlang(2, 1)", "h2(0.7, 9)", 250, 3),
        (1, "batch(0.3, 3)", 500, 1),
        (1, 0.9, 500, 60),
        (1, 1.3, 400, 50),
    ],
)
def test_no_shortcut_changes_a_result(monkeypatch, refill, arrivals, capacity, tokens):
    quick = token_bank(refill, arrivals, capacity, tokens)
    monkeypatch.setattr(job_counts.Counts, "material_width", lambda self, _: self.width)
    monkeypatch.setattr(band_elimination, "_precision", lambda *_: np.longdouble)
    monkeypatch.setattr(band_elimination, "_SEGMENT", 1)
    assert_same(quick, token_bank(refill, arrivals, capacity, tokens))


def test_the_two_large_oracles_agree_with_the_dense_chain():
    law = ("uniform", 0, 2)
    true = dense.queue(("exp", "1.25"), law, 30)["probabilities"]
    assert walk.by_balance(law, "0.8", 30)["probabilities"] == close(true, 1e-15)
    assert walk.by_residues(law, "0.8", 30) == close((true[-1], true[0]), 1e-14)
