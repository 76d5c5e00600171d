"""The exact solvers against dense chains in high precision, and against the laws of the papers."""

import math
from dataclasses import asdict
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from checks.oracles import dense
from checks.oracles.dense import text
from derive.solve.chains.throttles import leaky_bucket, token_bank
from derive.solve.queues.choice import queue
from derive.solve.sizing.least_capacity import loss_curve

TOLERANCE = 1e-11
examples = settings(max_examples=25)

# Mean gaps between jobs, for intervals of mean 1.
GAPS = st.one_of(
    st.just(Fraction(1)),
    st.builds(
        lambda s, k: 1 + s * Fraction(10) ** -k, st.sampled_from([-1, 1]), st.integers(1, 15)
    ),
    st.integers(-130, 400).map(lambda k: Fraction(f"{10 ** (k / 100):.3g}")),
)
SCVS = st.sampled_from(["1.01", "2", "4", "30", "1000"])


def phase_types(mean):
    return st.one_of(
        st.just(("exp", mean)),
        st.tuples(st.just("erlang"), st.integers(2, 3), st.just(mean)),
        st.tuples(st.just("h2"), st.just(mean), SCVS),
    )


def poissons(gap):
    return st.just(("exp", gap)) | st.tuples(st.just("batch"), st.just(1 / gap), SCVS)


REGULAR = st.just(("det", 1)) | phase_types(1)
GENERAL = REGULAR | st.sampled_from(
    [
        *(("gamma", shape, 1) for shape in ("1e-5", "0.05", "0.5", "1.5", "400.5")),
        *(("uniform", low, 2 - Fraction(low)) for low in ("0", "0.5", "0.999")),
        *(
            ("lomax", alpha, Fraction(alpha) - 1)
            for alpha in ("1.001", "1.1", "1.5", "2.5", "40.5")
        ),
    ]
)
POISSON_PAIRS = st.tuples(GAPS.flatmap(poissons), GENERAL)
PAIRS = POISSON_PAIRS | st.tuples(GAPS.flatmap(phase_types), REGULAR)


def assert_close(computed, true, name=""):
    assert np.all(np.asarray(computed) >= 0), name
    np.testing.assert_allclose(computed, true, TOLERANCE, 1e-240, equal_nan=False, err_msg=name)


def assert_agrees(result, oracle, *arguments):
    """The oracle subtracts, so it gets more digits than the least of the results needs."""
    values = asdict(result)
    if "blocking_probability" in values:  # test_servers checks a queue's other measures
        names = "blocking_probability", "mean_in_system", "empty_probability", "probabilities"
        values = {name: values[name] for name in names}
    least = min(np.min(value) for value in values.values())
    true = oracle(*arguments, digits=50 - int(1.1 * math.log10(max(least, 1e-280))))
    for name, value in values.items():
        assert_close(value, true[name], name)


@examples
@given(PAIRS, st.integers(1, 7))
def test_queue_agrees_with_the_dense_chain(pair, capacity):
    assert_agrees(queue(*map(text, pair), capacity), dense.queue, *pair, capacity)


@examples
@given(GENERAL, GAPS, st.integers(1, 10))
def test_exponential_service_agrees_with_the_dense_chain(arrivals, service, capacity):
    result = queue(text(arrivals), f"exp({service})", capacity)
    assert_agrees(result, dense.exponential_queue, arrivals, service, capacity)


@settings(examples, max_examples=2 * examples.max_examples)
@given(PAIRS, st.integers(1, 7), st.just(1) | st.integers(2, 5))
def test_token_bank_agrees_with_the_dense_chain(pair, capacity, tokens):
    jobs, refill = pair
    result = token_bank(text(refill), text(jobs), capacity, tokens)
    assert_agrees(result, dense.token_bank, refill, jobs, capacity, tokens)


@pytest.mark.parametrize(
    ("refill", "jobs", "capacity", "tokens"),
    [
        (("det", 1), ("exp", 1000), 22, 1),
        (("det", 1), ("exp", "1/20"), 22, 1),
        (("det", 1), ("exp", "1/12"), 30, 7),
        (("det", 1), ("erlang", 2, 1000), 11, 1),
        (("det", 1), ("h2", "1/50", 4), 10, 2),
        (("uniform", 0, 2), ("exp", "1e8"), 22, 1),
        (("uniform", "0.9", "1.1"), ("exp", "1/400"), 1, 1),
        (("gamma", "1e-3", 1), ("exp", "1/500"), 12, 1),
        (("lomax", "1.2", "0.2"), ("exp", "1e20"), 4, 1),
        (("lognormal", 1, 2), ("exp", "1.25"), 4, 1),
        (("lognormal", 1, 100), ("batch", 3, 4), 3, 2),
    ],
    ids=str,
)
def test_far_from_load_one(refill, jobs, capacity, tokens):
    result = token_bank(text(refill), text(jobs), capacity, tokens)
    assert_agrees(result, dense.token_bank, refill, jobs, capacity, tokens)


def test_the_comparison_fails_for_a_slightly_different_model():
    result = token_bank(1, "0.9000000001", 10)
    with pytest.raises(AssertionError):
        assert_agrees(result, dense.token_bank, ("det", 1), ("exp", "10/9"), 10)


def rate(jobs):
    return float(1 / dense.mean(jobs))


@examples
@given(PAIRS, st.integers(1, 200), st.integers(1, 12))
def test_jobs_and_tokens_are_admitted_at_one_rate(pair, capacity, tokens):
    """Berger and Whitt's (2), which no solver uses."""
    jobs, refill = map(text, pair)
    for result in token_bank(refill, jobs, capacity, tokens), leaky_bucket(refill, jobs, capacity):
        assert_close(rate(pair[0]) + result.token_overflow_rate, 1 + result.job_overflow_rate)
        assert_close(result.probabilities.sum(), 1)


@examples
@given(GENERAL, GAPS, st.integers(1, 300))
def test_duality(law, gap, capacity):
    """Whitt's Theorem 5.1. A departure leaves behind what an accepted arrival finds."""
    dual = queue(1 / gap, text(law), capacity + 1).probabilities
    blocking = queue(text(law), f"exp({gap})", capacity).blocking_probability
    assert_close(blocking, dual[0] / dual[:-1].sum())


@examples
@given(GENERAL, GAPS)
def test_a_bucket_loses_no_more_than_a_bank_with_one_token_less(refill, gap):
    """Berger and Whitt's Theorem 7.3(b)."""
    options = {"refill": text(refill), "arrivals": 1 / gap}
    bucket = loss_curve("leaky-bucket", range(2, 101), **options)
    assert np.all(bucket <= loss_curve("token-bank", range(1, 100), **options) * (1 + TOLERANCE))


@examples
@given(GENERAL, GAPS.filter(lambda gap: gap > 1), st.integers(1, 300))
def test_tokens_overflow_at_least_as_the_fluid_does(refill, gap, capacity):
    """Berger and Whitt's Theorem 7.3(c)."""
    overflow = token_bank(text(refill), 1 / gap, capacity).token_overflow_rate
    assert overflow >= (1 - 1 / gap) * (1 - TOLERANCE)


@examples
@given(GAPS)
def test_an_evenly_refilled_bank_loses_no_more_than_the_bucket(gap):
    """Berger and Whitt's Theorem 7.4."""
    bank, bucket = (
        loss_curve(model, range(1, 301), refill=1, arrivals=1 / gap)
        for model in ("token-bank", "leaky-bucket")
    )
    assert np.all(bank <= bucket * (1 + TOLERANCE))


@examples
@given(PAIRS, st.integers(1, 150), st.integers(1, 4))
def test_one_solve_gives_every_smaller_capacity(pair, capacity, tokens):
    jobs, refill = map(text, pair)
    for model, result, more in (
        ("token-bank", token_bank(refill, jobs, capacity, tokens), {"tokens_per_tick": tokens}),
        ("leaky-bucket", leaky_bucket(refill, jobs, capacity), {}),
    ):
        losses = loss_curve(model, range(1, 301), refill=refill, arrivals=jobs, **more)
        assert_close(losses[capacity - 1], result.loss_probability)
        assert np.all(losses[1:] <= losses[:-1] * (1 + TOLERANCE))
