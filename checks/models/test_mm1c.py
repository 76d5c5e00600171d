"""The M/M/1/C formulas against the chain, solved in exact rationals."""

import math
import sys
from fractions import Fraction

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import derive
from checks.oracles import LARGEST_INPUT, SMALLEST_INPUT, chain, is_promised, keeps_promise
from lossq import mm1c

ORACLES = {
    "empty_probability": lambda queue: queue.stationary_law[0],
    "blocking_probability": lambda queue: queue.stationary_law[-1],
    "mean": lambda queue: queue.mean,
    "overflow_scv": lambda queue: queue.job_interoverflow.scv,
    "busy_period_mean": lambda queue: queue.busy_period.mean,
    "busy_period_second_moment": lambda queue: queue.busy_period.second,
}

SMALL_QUEUES = [
    chain.Queue(Fraction(rho), capacity)
    for rho in ("1/1000", "1/2", "99/100", "1", "1000001/1000000", "7/3", "50")
    for capacity in (1, 2, 3, 10, 25)
]
BALANCED = [queue for queue in SMALL_QUEUES if queue.rho == 1]
UNBALANCED = [queue for queue in SMALL_QUEUES if queue.rho != 1]


def decades(low, high):
    return st.builds(lambda m, e: m * 10.0**e, st.floats(1, 10), st.integers(low, high - 1))


def assert_matches_chain(rho, capacity):
    queue = chain.Queue(Fraction(rho), capacity)
    for name, oracle in ORACLES.items():
        assert keeps_promise(getattr(mm1c, name)(rho, capacity), oracle(queue)), name
    for n, probability in enumerate(queue.stationary_law):
        assert keeps_promise(mm1c.probability(rho, capacity, n), probability), n


def rational(x):
    return sympy.Rational(x.numerator, x.denominator)


@settings(max_examples=150)
@given(gap=decades(-16, -1), side=st.sampled_from([-1, 1]), capacity=st.integers(1, 30))
def test_loads_crowding_one(gap, side, capacity):
    assert_matches_chain(1 + side * gap, capacity)


@settings(max_examples=150)
@given(exponent=st.floats(-8, 8), capacity=st.integers(1, 30))
def test_loads_between_heavy_traffic_and_the_tails(exponent, capacity):
    assert_matches_chain(math.exp(exponent / capacity), capacity)


@given(rho=decades(-30, 30).filter(is_promised), capacity=st.integers(1, 20))
def test_loads_of_any_magnitude(rho, capacity):
    assert_matches_chain(rho, capacity)


@pytest.mark.parametrize("capacity", [1, 2, 11, 40])
@pytest.mark.parametrize(
    "rho", [SMALLEST_INPUT, math.nextafter(1, 0), 1.0, math.nextafter(1, 2), LARGEST_INPUT]
)
def test_load_one_its_neighbours_and_the_extremes(rho, capacity):
    assert_matches_chain(rho, capacity)


# A load with few bits keeps the rationals of a long chain short.
@pytest.mark.parametrize(
    ("rho", "capacity"),
    [(1.0, 2000), (0.5, 2000), (2.0, 2000), (1 - 2**-7, 300), (1 + 2**-7, 300), (1 + 1e-9, 100)],
)
def test_long_queues(rho, capacity):
    assert_matches_chain(rho, capacity)


@pytest.mark.parametrize("capacity", [510, 511, 512, 1023, 1025])
def test_busy_period_moments_on_both_sides_of_overflow(capacity):
    assert_matches_chain(2.0, capacity)


@pytest.mark.parametrize("name", ORACLES)
def test_derived_expression_equals_the_chain(name):
    formula = derive.formula(f"mm1c.{name}")
    for queue in SMALL_QUEUES:
        assert formula(rational(queue.rho), queue.capacity) == rational(ORACLES[name](queue))


def test_derived_law_equals_the_chain():
    formula = derive.formula("mm1c.probability")
    for queue in SMALL_QUEUES:
        for n, probability in enumerate(queue.stationary_law):
            assert formula(rational(queue.rho), queue.capacity, n) == rational(probability)


def test_token_overflows_have_the_same_scv_as_job_overflows():
    for queue in SMALL_QUEUES:
        assert queue.token_interoverflow.scv == queue.job_interoverflow.scv
        computed = mm1c.overflow_scv(float(queue.rho), queue.capacity)
        rounded = chain.Queue(Fraction(float(queue.rho)), queue.capacity)
        assert keeps_promise(computed, rounded.token_interoverflow.scv)


class TestPaper:
    """Berger and Whitt (1992), (13) and (14), with their lambda = 1 and r = rho."""

    @staticmethod
    def printed_14_away_from_load_one(rho, c):
        bracket = 1 - (2 * c + 1) * rho**c + (2 * c + 1) * rho ** (c + 1) - rho ** (2 * c + 1)
        return 2 * (1 + rho) ** 2 / (1 - rho) ** 3 * bracket

    def test_13_is_right_at_load_one(self):
        for queue in BALANCED:
            assert queue.busy_period_steps.mean == 2 * queue.capacity

    def test_13_lacks_a_factor_at_other_loads(self):
        for queue in UNBALANCED:
            printed = (1 - queue.rho**queue.capacity) / (1 - queue.rho)
            assert queue.busy_period_steps.mean != printed
            assert queue.busy_period_steps.mean == (1 + queue.rho) * printed

    def test_14_is_wrong_at_load_one(self):
        for queue in BALANCED:
            c, second = queue.capacity, queue.busy_period_steps.second
            assert second != (4 * c + 1) * (2 * c + 1) / (3 * (1 + queue.rho) ** 2)
            assert second == Fraction(2 * c * (4 * c**2 + 6 * c - 1), 3)

    def test_14_is_too_large_by_the_mean_at_other_loads(self):
        for queue in UNBALANCED:
            printed = self.printed_14_away_from_load_one(queue.rho, queue.capacity)
            steps = queue.busy_period_steps
            assert steps.second != printed
            assert steps.second == printed - steps.mean


class TestOracle:
    def test_stationary_law_balances_every_state(self):
        for queue in SMALL_QUEUES:
            law, generator = queue.stationary_law, queue.generator
            assert sum(law) == 1
            for j in generator:
                assert sum(law[i] * row.get(j, 0) for i, row in generator.items()) == 0

    def test_time_between_overflows_is_the_reciprocal_of_their_rate(self):
        for queue in SMALL_QUEUES:
            assert queue.job_interoverflow.mean * queue.stationary_law[0] == 1
            assert queue.token_interoverflow.mean * queue.rho * queue.stationary_law[-1] == 1

    def test_busy_period_is_a_sum_of_exponential_steps(self):
        for queue in SMALL_QUEUES:
            steps, clock = queue.busy_period_steps, 1 + queue.rho
            assert queue.busy_period.mean == steps.mean / clock
            assert queue.busy_period.second == (steps.second + steps.mean) / clock**2

    def test_rejects_the_printed_mean_in_floating_point(self):
        rho, c = 1 + 1e-9, 10
        printed = rho / (1 - rho) - (c + 1) * rho ** (c + 1) / (1 - rho ** (c + 1))
        assert not keeps_promise(printed, chain.Queue(Fraction(rho), c).mean)

    @pytest.mark.parametrize("computed", [math.nan, math.inf, -math.inf, 1 + 2e-12, 1 - 2e-12])
    def test_rejects_what_the_promise_forbids(self, computed):
        assert not keeps_promise(computed, Fraction(1))

    def test_accepts_only_infinity_beyond_the_largest_float(self):
        assert keeps_promise(math.inf, Fraction(10**309))
        assert not keeps_promise(sys.float_info.max, Fraction(10**309))
