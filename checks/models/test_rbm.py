"""The reflected Brownian motion formulas against quadrature of the diffusion's equations."""

import math
from fractions import Fraction

import mpmath
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from checks.oracles import LARGEST_INPUT, SMALLEST_INPUT, diffusion, is_promised, keeps_promise
from lossq import rbm

signs = st.sampled_from([-1, 1])


def decades(low, high):
    return st.builds(lambda m, e: m * 10.0**e, st.floats(1, 10), st.integers(low, high - 1))


magnitudes = decades(-30, 30).filter(is_promised)


@st.composite
def with_tilt(draw, tilts):
    """Parameters with a given |2*drift*capacity/variance|, which alone sets the law's shape."""
    variance, capacity = draw(decades(-5, 5)), draw(decades(-5, 5))
    drift = draw(signs) * draw(tilts) * variance / (2 * capacity)
    assume(is_promised(drift))
    return drift, variance, capacity


REGIMES = {
    "zero drift": st.tuples(st.sampled_from([0.0, -0.0]), magnitudes, magnitudes),
    "drift crowding zero": with_tilt(decades(-18, -1)),
    "moderate drift": with_tilt(st.floats(0.1, 8)),
    "strong drift": with_tilt(st.floats(8, 800)),
    "any magnitudes": st.tuples(
        st.builds(math.copysign, magnitudes, signs), magnitudes, magnitudes
    ),
}
CORNERS = [
    (sign * drift, variance, capacity)
    for sign in (-1, 1)
    for drift in (SMALLEST_INPUT, LARGEST_INPUT)
    for variance in (SMALLEST_INPUT, LARGEST_INPUT)
    for capacity in (SMALLEST_INPUT, LARGEST_INPUT)
]


def motion_of(parameters):
    return diffusion.ReflectedBrownianMotion(*map(Fraction, parameters))


def assert_law_matches(parameters, points):
    motion = motion_of(parameters)
    for name in ("mean", "lower_rate", "upper_rate"):
        assert keeps_promise(getattr(rbm, name)(*parameters), getattr(motion, name)), name
    for x in points:
        assert keeps_promise(rbm.density(*parameters, x), motion.density(Fraction(x))), x
        assert keeps_promise(rbm.cdf(*parameters, x), motion.cdf(Fraction(x))), x


def assert_scv_matches(parameters):
    motion, computed = motion_of(parameters), rbm.overflow_scv(*parameters)
    assert keeps_promise(computed, motion.lower_scv)
    assert keeps_promise(computed, motion.upper_scv)


@pytest.mark.parametrize("regime", REGIMES)
@settings(max_examples=40)
@given(data=st.data(), share=st.floats(0, 1), sliver=decades(-17, 0), depth=decades(-3, 3))
def test_law_and_rates(regime, data, share, sliver, depth):
    drift, variance, capacity = parameters = data.draw(REGIMES[regime])
    # A strong drift leaves the density at 0 everywhere outside one boundary layer.
    layer = depth * variance / abs(2 * drift) if drift else 0.0
    distances = [d for d in (0.0, share * capacity, sliver * capacity, layer) if d <= capacity]
    points = {*distances, *(capacity - d for d in distances)}
    assert_law_matches(parameters, sorted(filter(is_promised, points)))


# Few examples, because each is a pair of nested quadratures.
@pytest.mark.parametrize("regime", REGIMES)
@settings(max_examples=8)
@given(data=st.data())
def test_overflow_scv_at_each_barrier(regime, data):
    assert_scv_matches(data.draw(REGIMES[regime]))


@pytest.mark.parametrize(
    "drift", [0.0, 1e-15, -1e-9, 1e-5, -0.01, 0.1, -0.2, 0.4, -1.5, 4.0, -70.0]
)
def test_from_zero_drift_to_the_tails(drift):
    assert_law_matches((drift, 2.0, 10.0), [0.0, 1e-9, 3.0, 10 - 1e-9, 10.0])
    assert_scv_matches((drift, 2.0, 10.0))


@pytest.mark.parametrize("parameters", CORNERS, ids=str)
def test_corners_of_the_promise(parameters):
    capacity = parameters[-1]
    points = [0.0, SMALLEST_INPUT, capacity / 2, math.nextafter(capacity, 0), capacity]
    assert_law_matches(parameters, filter(is_promised, points))
    assert_scv_matches(parameters)


class TestOracle:
    @pytest.mark.parametrize("size", [1e-200, 1.0, 1e200])
    def test_finds_mass_of_any_size_in_a_vast_interval(self, size):
        with mpmath.workdps(30):
            integral = diffusion.integrate(lambda u: u * mpmath.exp(-u) * size, 1e90)
        assert abs(integral / size - 1) < 10 * diffusion.TOLERANCE

    def test_refuses_an_integral_that_does_not_settle(self):
        with pytest.raises(diffusion.QuadratureError):
            diffusion.integrate(lambda u: abs(3 * u - 1) ** -0.5, 1)

    @pytest.mark.parametrize("drift", [-1e20, -3.0, 0.0, 1e-9, 0.7, 1e20])
    def test_regulators_cancel_the_drift(self, drift):
        motion = motion_of((drift, 1.5, 4.0))
        excess = motion.upper_rate - motion.lower_rate - motion.drift
        assert abs(excess) < 10 * diffusion.TOLERANCE * (motion.upper_rate + motion.lower_rate)

    def test_rejects_the_printed_mean_in_floating_point(self):
        theta, capacity = 1e-9, 10.0
        printed = capacity / (1 - math.exp(-theta * capacity)) - 1 / theta
        assert not keeps_promise(printed, motion_of((theta, 2.0, capacity)).mean)
