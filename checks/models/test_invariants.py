"""Laws that the generated functions obey, over ranges that no oracle can reach.

No tolerance is chosen by hand. Each result becomes the interval in which the accuracy promise
puts the true value, and a law fails when no values in those intervals satisfy it.
"""

import math
import sys
from fractions import Fraction

import numpy as np
from hypothesis import assume, given
from hypothesis import strategies as st
from mpmath.ctx_iv import MPIntervalContext

from checks.oracles import ABSOLUTE_ERROR, LARGEST_INTEGER, RELATIVE_ERROR, is_promised
from lossq import mm1c, rbm

iv = MPIntervalContext()
iv.prec = 100
exact = iv.mpf


def plus_or_minus(radius):
    return iv.mpf([-1, 1]) * radius.numerator / radius.denominator


RELATIVE, ABSOLUTE = 1 + plus_or_minus(RELATIVE_ERROR), plus_or_minus(ABSOLUTE_ERROR)
MAY_OVERFLOW = (mm1c.busy_period_mean, mm1c.busy_period_second_moment)


def true(function, *arguments):
    """The interval that holds the function's true value, if it keeps the promise."""
    assume(is_promised(*arguments))
    computed = function(*arguments)
    if computed == math.inf and function in MAY_OVERFLOW:
        return iv.mpf([sys.float_info.max, math.inf])
    assert math.isfinite(computed)
    return (computed + ABSOLUTE) / RELATIVE


def ordered(*values):
    """Whether the intervals allow the values to be nondecreasing."""
    intervals = [exact(value) for value in values]
    return all(low.a <= high.b for i, low in enumerate(intervals) for high in intervals[i + 1 :])


def equal(left, right):
    return ordered(left, right) and ordered(right, left)


def hull(*intervals):
    return iv.mpf([min(x.a for x in intervals), max(x.b for x in intervals)])


def decades(low, high):
    return st.builds(lambda m, e: m * 10.0**e, st.floats(1, 10), st.integers(low, high - 1))


def signed(sizes):
    return st.builds(math.copysign, sizes, st.sampled_from([-1, 1]))


magnitudes = decades(-30, 30)
# A close pair shows a step where the code switches branch; a distant one, a wrong trend.
growth_factors = decades(-16, 2).map(lambda gap: 1 + gap)
# The exponent capacity*log(rho), or 2*drift*capacity/variance, which sets the law's shape.
tilts = signed(decades(-18, 3)) | st.floats(-8, 8) | st.floats(-800, 800)
shares = st.floats(0, 1) | decades(-17, 0) | decades(-17, 0).map(lambda gap: 1 - gap)
capacities = st.integers(1, 30) | decades(0, 15).map(int)


@st.composite
def queues(draw, capacities=capacities):
    capacity = draw(capacities)
    tilted = tilts.map(lambda tilt: math.exp(max(-60, min(tilt / capacity, 60))))
    crowding_one = signed(decades(-16, -1)).map(lambda gap: 1 + gap)
    return draw(tilted | crowding_one | magnitudes | st.just(1.0)), capacity


@st.composite
def motions(draw, magnitudes=magnitudes):
    variance, capacity = draw(magnitudes), draw(magnitudes)
    tilted = tilts.map(lambda tilt: tilt * variance / (2 * capacity)).filter(is_promised)
    return draw(tilted | signed(magnitudes) | st.just(0.0)), variance, capacity


class TestQueue:
    @given(queues())
    def test_admissions_equal_departures(self, queue):
        rho, _ = queue
        admitted = rho * (1 - true(mm1c.blocking_probability, *queue))
        assert equal(admitted, 1 - true(mm1c.empty_probability, *queue))

    @given(queues(), shares)
    def test_flow_balances_across_each_level(self, queue, share):
        rho, capacity = queue
        n = round(share * (capacity - 1))
        assert equal(rho * true(mm1c.probability, *queue, n), true(mm1c.probability, *queue, n + 1))

    @given(queues())
    def test_law_ends_at_the_empty_and_blocking_probabilities(self, queue):
        _, capacity = queue
        full = true(mm1c.probability, *queue, capacity)
        assert equal(full, true(mm1c.blocking_probability, *queue))
        assert equal(true(mm1c.probability, *queue, 0), true(mm1c.empty_probability, *queue))

    @given(queues(st.integers(1, 3000)))
    def test_law_has_mass_one_and_the_stated_mean(self, queue):
        assume(is_promised(*queue))
        states = np.arange(queue[1] + 1)
        law = mm1c.probability(*queue, states)

        def expectation(weights):
            # Each product rounds once, and fsum once more.
            total = math.fsum(weights * law) * (1 + plus_or_minus(Fraction(1, 2**51)))
            return (total + int(weights.sum()) * ABSOLUTE) / RELATIVE

        assert equal(expectation(np.ones_like(states)), 1)
        assert equal(expectation(states), true(mm1c.mean, *queue))

    @given(queues())
    def test_idle_time_is_its_share_of_a_cycle(self, queue):
        rho, _ = queue
        idle_share = 1 / (1 + rho * true(mm1c.busy_period_mean, *queue))
        assert equal(true(mm1c.empty_probability, *queue), idle_share)

    @given(queues())
    def test_busy_period_nests_those_of_a_queue_with_one_place_fewer(self, queue):
        rho, capacity = queue
        assume(capacity > 1)
        # One service, during which each arrival starts a busy period in the remaining places.
        mean = 1 + rho * true(mm1c.busy_period_mean, rho, capacity - 1)
        second = 2 * mean**2 + rho * true(mm1c.busy_period_second_moment, rho, capacity - 1)
        assert equal(true(mm1c.busy_period_mean, *queue), mean)
        assert equal(true(mm1c.busy_period_second_moment, *queue), second)

    @given(queues())
    def test_free_places_form_the_queue_with_the_reciprocal_load(self, queue):
        rho, capacity = queue
        # 1/rho is seldom a float, but each function is monotone between the two beside it.
        nearest = 1 / rho
        rounding = 1 / Fraction(rho) - Fraction(nearest)
        other = math.nextafter(nearest, math.inf if rounding > 0 else 0) if rounding else nearest

        def dual(function):
            return hull(true(function, nearest, capacity), true(function, other, capacity))

        assert equal(true(mm1c.empty_probability, *queue), dual(mm1c.blocking_probability))
        assert equal(true(mm1c.blocking_probability, *queue), dual(mm1c.empty_probability))
        assert equal(true(mm1c.overflow_scv, *queue), dual(mm1c.overflow_scv))
        assert equal(true(mm1c.mean, *queue) + dual(mm1c.mean), capacity)

    @given(st.integers(1, 99), capacities, st.integers(0, 30))
    def test_reciprocal_load_reverses_the_law(self, power, capacity, n):
        n = min(n, capacity)
        reverse = true(mm1c.probability, 2.0**power, capacity, capacity - n)
        assert equal(true(mm1c.probability, 2.0**-power, capacity, n), reverse)

    @given(queues(), growth_factors)
    def test_monotone_in_load(self, queue, factor):
        rho, capacity = queue
        heavier = rho * factor, capacity
        for rising in (mm1c.blocking_probability, mm1c.mean, *MAY_OVERFLOW):
            assert ordered(true(rising, *queue), true(rising, *heavier)), rising.__name__
        assert ordered(true(mm1c.empty_probability, *heavier), true(mm1c.empty_probability, *queue))

    @given(queues(), growth_factors)
    def test_scv_rises_to_a_peak_at_load_one(self, queue, factor):
        rho, capacity = queue
        farther = rho * factor if rho > 1 else rho / factor
        assert ordered(1, *(true(mm1c.overflow_scv, r, capacity) for r in (farther, rho, 1.0)))

    @given(queues(), growth_factors)
    def test_monotone_in_capacity(self, queue, factor):
        rho, capacity = queue
        larger = rho, min(int(capacity * factor) + 1, LARGEST_INTEGER)
        for rising in (mm1c.mean, mm1c.overflow_scv, *MAY_OVERFLOW):
            assert ordered(true(rising, *queue), true(rising, *larger)), rising.__name__
        for falling in (mm1c.empty_probability, mm1c.blocking_probability):
            assert ordered(true(falling, *larger), true(falling, *queue)), falling.__name__

    @given(queues())
    def test_bounds(self, queue):
        rho, capacity = exact(queue[0]), exact(queue[1])
        empty, full = true(mm1c.empty_probability, *queue), true(mm1c.blocking_probability, *queue)
        mean, busy = true(mm1c.mean, *queue), true(mm1c.busy_period_mean, *queue)
        assert ordered(1 - rho, empty, 1)
        assert ordered(1 - 1 / rho, full, 1)
        assert ordered(capacity * full, mean, capacity * (1 - empty))
        assert ordered(1, busy, busy**2, true(mm1c.busy_period_second_moment, *queue) / 2)
        if queue[0] != 1:
            assert ordered(true(mm1c.overflow_scv, *queue), (1 + rho) / abs(1 - rho))
        if queue[0] < 1:
            assert ordered(0, full, 1 / (capacity + 1), empty)
            assert ordered(mean, rho / (1 - rho))
            assert ordered(busy, 1 / (1 - rho))
        else:
            assert ordered(0, empty, 1 / (capacity + 1), full)


class TestBrownianMotion:
    @given(motions())
    def test_regulators_cancel_the_drift(self, motion):
        drift, _, _ = motion
        assert equal(true(rbm.upper_rate, *motion) - true(rbm.lower_rate, *motion), drift)

    @given(motions())
    def test_rates_follow_the_density_at_their_barriers(self, motion):
        _, variance, capacity = motion
        for rate, barrier in ((rbm.lower_rate, 0.0), (rbm.upper_rate, capacity)):
            assert equal(2 * true(rate, *motion), variance * true(rbm.density, *motion, barrier))

    @given(motions())
    def test_second_moment_is_stationary(self, motion):
        drift, variance, capacity = motion
        # Ito's formula for Z^2.
        gain = 2 * drift * true(rbm.mean, *motion) + variance
        assert equal(gain, 2 * capacity * true(rbm.upper_rate, *motion))

    @given(motions())
    def test_total_mass_is_one(self, motion):
        _, _, capacity = motion
        assert equal(true(rbm.cdf, *motion, 0.0), 0)
        assert equal(true(rbm.cdf, *motion, capacity), 1)

    @given(motions(), shares, growth_factors)
    def test_cdf_accumulates_a_monotone_density(self, motion, share, factor):
        drift, _, capacity = motion
        low = share * capacity
        high = min(low * factor, capacity)
        thin, dense = (low, high) if drift > 0 else (high, low)
        least, most = true(rbm.density, *motion, thin), true(rbm.density, *motion, dense)
        mass, width = true(rbm.cdf, *motion, high) - true(rbm.cdf, *motion, low), exact(high) - low
        assert ordered(0, least, most)
        assert ordered(0, least * width, mass, most * width)

    @given(motions(), shares)
    def test_opposite_drift_mirrors_the_process(self, motion, share):
        drift, variance, capacity = motion
        mirror = -drift, variance, capacity
        # Subtracting twice leaves two floats whose sum is exactly the capacity.
        y = capacity - share * capacity
        x = capacity - y
        assert equal(true(rbm.lower_rate, *motion), true(rbm.upper_rate, *mirror))
        assert equal(true(rbm.overflow_scv, *motion), true(rbm.overflow_scv, *mirror))
        assert equal(true(rbm.mean, *motion) + true(rbm.mean, *mirror), capacity)
        assert equal(true(rbm.density, *motion, x), true(rbm.density, *mirror, y))
        assert equal(true(rbm.cdf, *motion, x) + true(rbm.cdf, *mirror, y), 1)

    @given(motions(), growth_factors, shares)
    def test_monotone_in_drift(self, motion, factor, share):
        drift, variance, capacity = motion
        low, high = ((d, variance, capacity) for d in sorted([drift, drift * factor]))
        x = share * capacity
        assert ordered(true(rbm.mean, *low), true(rbm.mean, *high))
        assert ordered(true(rbm.upper_rate, *low), true(rbm.upper_rate, *high))
        assert ordered(true(rbm.lower_rate, *high), true(rbm.lower_rate, *low))
        assert ordered(true(rbm.cdf, *high, x), true(rbm.cdf, *low, x))

    @given(motions(), growth_factors)
    def test_scv_rises_to_a_peak_at_zero_drift(self, motion, factor):
        drift, variance, capacity = motion
        drifts = drift * factor, drift, 0.0
        assert ordered(0, *(true(rbm.overflow_scv, d, variance, capacity) for d in drifts))

    @given(motions(), growth_factors)
    def test_monotone_in_variance(self, motion, factor):
        drift, variance, capacity = motion
        noisier = drift, variance * factor, capacity
        for rising in (rbm.lower_rate, rbm.upper_rate, rbm.overflow_scv):
            assert ordered(true(rising, *motion), true(rising, *noisier)), rising.__name__
        means = [true(rbm.mean, *motion), true(rbm.mean, *noisier), capacity / 2]
        assert ordered(*(means if drift < 0 else reversed(means)))

    @given(motions(), growth_factors, shares)
    def test_monotone_in_capacity(self, motion, factor, share):
        drift, variance, capacity = motion
        larger, x = (drift, variance, capacity * factor), share * capacity
        for rising in (rbm.mean, rbm.overflow_scv):
            assert ordered(true(rising, *motion), true(rising, *larger)), rising.__name__
        for falling in (rbm.lower_rate, rbm.upper_rate):
            assert ordered(true(falling, *larger), true(falling, *motion)), falling.__name__
        for falling in (rbm.density, rbm.cdf):
            assert ordered(true(falling, *larger, x), true(falling, *motion, x)), falling.__name__

    @given(motions(), shares)
    def test_bounds(self, motion, share):
        drift, variance, capacity = motion
        mean, driftless_rate = true(rbm.mean, *motion), exact(variance) / (2 * capacity)
        assert ordered(0, mean, capacity)
        assert ordered(0, true(rbm.cdf, *motion, share * capacity), 1)
        for rate, push in ((rbm.lower_rate, max(-drift, 0)), (rbm.upper_rate, max(drift, 0))):
            assert ordered(push, true(rate, *motion), push + driftless_rate), rate.__name__
        if drift:
            assert ordered(true(rbm.overflow_scv, *motion), exact(variance) / abs(drift))
        if drift < 0:
            assert ordered(mean, exact(variance) / (-2 * drift))

    @given(motions(decades(-10, 10)), shares, st.integers(1, 511), st.integers(1, 511))
    def test_change_of_units(self, motion, share, length, speed):
        # Rounded to 24 bits, the inputs stay exact when multiplied by three 9-bit factors.
        drift, variance, capacity, x = (float(np.float32(v)) for v in (*motion, share * motion[2]))
        motion = drift, variance, capacity
        scaled = drift * length * speed, variance * length**2 * speed, capacity * length
        for size in (rbm.mean, rbm.overflow_scv):
            assert equal(true(size, *scaled), length * true(size, *motion)), size.__name__
        for rate in (rbm.lower_rate, rbm.upper_rate):
            assert equal(true(rate, *scaled), length * speed * true(rate, *motion)), rate.__name__
        assert equal(length * true(rbm.density, *scaled, x * length), true(rbm.density, *motion, x))
        assert equal(true(rbm.cdf, *scaled, x * length), true(rbm.cdf, *motion, x))


@given(st.integers(-128, 128), st.integers(1, 256), st.integers(0, 16))
def test_scaled_queue_converges_to_brownian_motion(drift_steps, capacity_steps, x_steps):
    """Theorem 4.5 of Berger and Whitt (1992), with h = 1/sqrt(n), at the rate O(h)."""
    # Binary fractions keep the load exact and the capacity and the state whole.
    drift, capacity = drift_steps / 16, capacity_steps / 16
    x = capacity * x_steps / 16
    motion = drift, 2.0, capacity
    for h in (2.0**-18, 2.0**-27, 2.0**-36, 2.0**-45):
        rho, _ = queue = 1 + drift * h, capacity / h
        # To first order the lattice changes the drift by the fraction h*drift/2, as log(rho) is
        # not rho - 1; each boundary term by as much; and the capacity by the fraction h/capacity.
        # No condition number exceeds 1 + |drift|*capacity. The factor 2 covers higher orders.
        first_order = h * (abs(drift) + 1 / capacity) * (1 + abs(drift) * capacity)
        lattice = 1 + plus_or_minus(Fraction(2 * first_order))
        for scaled, limit in (
            (true(mm1c.probability, *queue, x / h) / h, true(rbm.density, *motion, x)),
            (true(mm1c.mean, *queue) * h, true(rbm.mean, *motion)),
            (true(mm1c.empty_probability, *queue) / h, true(rbm.lower_rate, *motion)),
            (true(mm1c.blocking_probability, *queue) * rho / h, true(rbm.upper_rate, *motion)),
            (true(mm1c.overflow_scv, *queue) * h, true(rbm.overflow_scv, *motion)),
        ):
            assert equal(scaled, limit * lattice), h
