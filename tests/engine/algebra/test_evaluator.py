"""The evaluator's arithmetics against each other, and the signs that SymPy now gets from Arb."""

from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from derive.engine.accuracy.mpmath_balls import MpmathBalls
from derive.engine.algebra.balls import ArbBalls, enclose, sign_of_number
from derive.engine.algebra.evaluator import SingularPointError
from derive.engine.algebra.interval_arithmetic import UnboundedError, range_on
from derive.engine.functions import FUNCTIONS
from derive.system.errors import PrecisionError

x = sp.Symbol("x", real=True)
TINY = Fraction(1, 10**40)
each_kind = pytest.mark.parametrize("balls", [ArbBalls, MpmathBalls])
each_function = pytest.mark.parametrize("function", FUNCTIONS.values(), ids=str)


def called(function, argument):
    return function.symbolic(*(argument, sp.Rational(1, 3))[: function.arity])


@each_kind
@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ((sp.exp(x) - 1 - x) / x**2, 0.5),
        ((1 - sp.cos(x)) / x**2, 0.5),
        (sp.log(1 + x) / x, 1),
        (sp.acosh(1 + x) ** 2 / x, 2),
        (sp.loggamma(1 + x) / x, -mpmath.euler),
        (sp.erf(x) / x * sp.sqrt(sp.pi), 2),
        (sp.Min(3, 5 + x, sp.exp(1 / x)), 3),
        (sp.Piecewise((sp.log(-x), x < 0), (7, (x > 0) & (x < 1)), (0, True)), 7),
        ((x - 2) ** 1001 / 2**1000, -2),
    ],
    ids=str,
)
def test_cancellation_costs_no_digits(balls, expression, expected):
    assert float(balls.settled(expression, {x: TINY})) == pytest.approx(float(expected), rel=1e-15)


@each_kind
@pytest.mark.parametrize(
    "expression",
    [1 / (x + 1), sp.log(x), sp.sqrt(x), sp.gamma(x), sp.atanh(x), sp.asin(2 * x), (x + 1) ** x],
    ids=str,
)
def test_no_value(balls, expression):
    with pytest.raises(SingularPointError):
        balls.settled(expression, {x: Fraction(-1)})


@each_kind
@pytest.mark.parametrize("base", [Fraction(-1), Fraction(0), Fraction(-1001, 1000)], ids=str)
def test_a_sum_of_high_powers(balls, base):
    k = sp.Symbol("k", integer=True)
    total = sp.Sum(k * x**k, (k, 9000, 9010))
    true = sum(n * base**n for n in range(9000, 9011))
    assert float(balls.settled(total, {x: base})) == pytest.approx(float(true), rel=1e-15)


@each_kind
def test_a_zero_in_disguise_is_never_given_a_sign(balls):
    with pytest.raises(PrecisionError):
        balls.settled(sp.sin(x) ** 2 + sp.cos(x) ** 2 - 1, {x: Fraction(1)}, max_bits=500)


@each_function
def test_both_kinds_of_ball_agree_on_every_function(function):
    expression = called(function, sp.exp(x) if function.name == "acosh" else sp.exp(-x))
    first, second = (k.settled(expression, {x: TINY}, 100) for k in (ArbBalls, MpmathBalls))
    assert abs(first - second) <= abs(first) * 2.0**-98


FINITE = map(sp.Rational, (-1e70, -3, -1, "-1/3", 0, 0.5, 1, 4, 1e70))
ENDS = st.sampled_from([-sp.oo, *FINITE, sp.oo])


@given(st.sampled_from(list(FUNCTIONS.values())), ENDS, ENDS, st.sampled_from([1, 2, 3, -1]))
def test_an_interval_holds_every_value(function, low, high, power):
    expression = called(function, x) ** power
    try:
        bounds = range_on(expression, {x: (min(low, high), max(low, high))})
    except UnboundedError:
        return
    for inside in map(sp.Rational, ["-20", "-3", "-1", "-1/7", "0", "1/2", "1", "3/2", "20"]):
        if min(low, high) <= inside <= max(low, high):
            value = enclose(expression, {x: inside}, 400)
            assert not bounds.low > value
            assert not bounds.high < value


def test_intervals_reach_infinity():
    assert tuple(range_on(1 / (1 + sp.exp(-x)), {x: (sp.S.Zero, sp.oo)})) == (0.5, 1)
    assert range_on(2 + sp.sin(x), {x: (-sp.oo, sp.oo)}).low > 0.99


def test_sympy_gets_the_sign_of_a_number_from_arb():
    small = sp.Rational(1, 10**12)
    gap = sp.log(1 + small) - small / 10
    assert sign_of_number(gap) == 1
    assert gap.is_positive
    assert sp.sqrt(gap**2) == sp.Abs(gap) == sp.Max(gap, 0) == gap
    assert sp.log(1 + small) > small / 10
    assert sp.Eq(sp.log(1 + small), 0) is sp.false
    assert (sp.sin(1) ** 2 + sp.cos(1) ** 2 - 1).is_positive is None


@each_kind
def test_a_tail_of_erf_has_digits_however_far_out(balls):
    assert float(balls.settled(1 - sp.erf(sp.sqrt(1 / (2 * x))), {x: Fraction(1, 100)})) == (
        pytest.approx(1.5239706048321052e-23, rel=1e-15, abs=0)
    )
    far = balls.settled(sp.log(1 + sp.erf(x)) + x**2, {x: Fraction(-(10**20))}, max_bits=2000)
    assert float(far) == pytest.approx(-float(sp.log(10**20 * sp.sqrt(sp.pi))), rel=1e-15)


@each_kind
def test_sums_and_products(balls):
    j, k, n = sp.symbols("j k n", integer=True)
    series = sp.Sum(sp.Product(x / j, (j, 1, k)), (k, 0, n))
    assert float(balls.settled(series, {x: Fraction(1, 3), n: 2000})) == pytest.approx(
        mpmath.exp(1 / 3), rel=1e-15
    )
    assert balls.settled(sp.Sum(j * k, (j, 1, k), (k, 1, n)), {n: 3}) == 25
    assert balls.settled(series, {x: TINY, n: -1}) == 0
    for end in (-2, Fraction(1, 2)):
        with pytest.raises(SingularPointError):
            balls.settled(series, {x: TINY, n: end})
    with pytest.raises(PrecisionError, match="limit"):
        balls.settled(series, {x: TINY, n: 10**15})


@each_kind
def test_a_wave_is_exact_at_a_quarter_turn(balls):
    whole = {x: Fraction(10**20 + 1)}
    assert balls.settled(sp.sqrt(1 + sp.cos(sp.pi * x)), whole, max_bits=200) == 0
    with pytest.raises(SingularPointError):
        balls.settled(sp.sin(sp.pi * x) / sp.sin(2 * sp.pi * x), whole)
