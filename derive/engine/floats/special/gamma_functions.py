"""The gamma function and its relatives, all by way of the remainder in Stirling's formula."""

import math
from fractions import Fraction

from flint import arb, ctx, fmpq

from derive.engine.floats import operations as ops
from derive.engine.floats.special.drafts import Draft, Value, call, polynomial
from derive.engine.floats.special.polynomial_fits import fitted
from derive.engine.floats.tree import Test

__all__ = [
    "deviance",
    "gamma",
    "gamma_from_one",
    "lgamma",
    "lgamma1p",
    "lgamma_difference",
    "stirling",
    "stirling_difference",
    "stirling_from_one",
    "stirling_slope",
    "stirling_slope_from_one",
]

_HALF = Fraction(1, 2)
_REMAINDER = "lgamma(x) less Stirling's (x - 1/2) log(x) - x + log(2 pi)/2"
_WHOLE = 3 * 2**51  # added and taken away, it rounds to a whole number
_EXACT_BELOW = 19  # gamma's error is under 1/2 up to 17!
_OVERFLOWED = 200  # gamma is infinite from here on
_STEPS_UP = 8  # from here on, the terms of Stirling's series below are enough
_STIRLING_TERMS = 8


def _rounded(x: Value) -> Value:
    return (x + _WHOLE) - _WHOLE


def stirling_from_one() -> Draft:
    def scaled(t: arb) -> arb:
        x = (3 - t) / (1 + t)
        return x * (x.lgamma() - (x - 0.5) * x.log() + x - (2 * arb.pi()).log() / 2)

    draft = Draft(f"{_REMAINDER}, for x >= 1.", "x", unsigned=True)
    (x,) = draft.parameters
    return draft.case(polynomial(fitted(scaled, -1, 1), draft.let("t", 4 / (x + 1) - 1)) / x)


def stirling() -> Draft:
    draft = Draft(f"{_REMAINDER}, for x > 0.", "x", unsigned=True)
    (x,) = draft.parameters
    step = (x + 0.5) * call("log1p", 1 / x) - 1
    draft.case(call(ops.Special.STIRLING_FROM_ONE, x + 1) + step, x < 1)
    return draft.case(call(ops.Special.STIRLING_FROM_ONE, x))


def stirling_slope_from_one() -> Draft:
    def scaled(t: arb) -> arb:
        x = (3 - t) / (1 + t)
        return x * x * (x.digamma() - x.log() + 0.5 / x)

    draft = Draft(f"The derivative of {_REMAINDER}, for x >= 1.", "x", unsigned=True)
    (x,) = draft.parameters
    t = draft.let("t", 4 / (x + 1) - 1)
    return draft.case(polynomial(fitted(scaled, -1, 1), t) / (x * x))


def stirling_slope() -> Draft:
    draft = Draft(f"The derivative of {_REMAINDER}, for x > 0.", "x", unsigned=True)
    (x,) = draft.parameters
    step = call("log1p", 1 / x) - (x + 0.5) / (x * (x + 1))
    draft.case(call(ops.Special.STIRLING_SLOPE_FROM_ONE, x + 1) + step, x < 1)
    return draft.case(call(ops.Special.STIRLING_SLOPE_FROM_ONE, x))


def stirling_difference() -> Draft:
    draft = Draft(f"The change from b to a in {_REMAINDER}, given gap = a - b.", "a b gap")
    a, b, gap = draft.parameters
    change = draft.integral(ops.Special.STIRLING_SLOPE, b, gap)
    draft.case(change, abs(gap) / b < 0.125, why="Gauss's rule for the slope.")
    return draft.case(call(ops.Special.STIRLING, a) - call(ops.Special.STIRLING, b))


def gamma_from_one() -> Draft:
    draft = Draft("gamma(x) for x >= 1. The power is taken in halves, or it would overflow.", "x")
    y = draft.let("y", call("min", draft.parameters[0], _OVERFLOWED))
    half = draft.let("half", call(ops.POW, y, y / 2 - 0.25))
    scale = math.sqrt(math.tau) * call("exp", call(ops.Special.STIRLING_FROM_ONE, y))
    value = draft.let("value", scale * call("exp", -y) * half * half)
    is_whole = (y - _rounded(y)).test(Test.ZERO)
    draft.case(_rounded(value), y < _EXACT_BELOW, is_whole, why="A factorial comes out whole.")
    return draft.case(value)


def gamma() -> Draft:
    draft = Draft("The gamma function.", "x")
    (x,) = draft.parameters
    size = draft.let("size", abs(x))
    from_one = ops.Special.GAMMA_FROM_ONE
    sine = draft.let("sine", call(ops.Special.SINPI, x))
    reflected = "By reflection."
    draft.case(math.pi / sine / call(from_one, size + 1), x < 0, size < 1, why=reflected)
    draft.case(math.pi / (sine * size) / call(from_one, size), x < 0, why=reflected)
    return draft.case(call(from_one, x + 1) / x, x < 1).case(call(from_one, x))


def lgamma1p() -> Draft:
    draft = Draft("lgamma(1 + t) for t from 0 to 1, at both of which it is 0.", "t")
    (t,) = draft.parameters
    coefficients = fitted(lambda s: (s + 1.5).lgamma() / (s * s - 0.25), -_HALF, _HALF)
    return draft.case(t * (t - 1) * polynomial(coefficients, draft.let("s", t - 0.5)))


def lgamma() -> Draft:
    draft = Draft("log(gamma(x)), for x > 0.", "x")
    (x,) = draft.parameters
    near = ops.Special.LGAMMA1P
    draft.case(call(near, x) - call("log", x), x < 1)
    draft.case(call(near, x - 1), x < 2)
    draft.case(call(near, x - 2) + call("log", x - 1), x < 3)
    with ctx.workprec(128):
        constant = float(((2 * arb.pi()).log() - 1) / 2)
    rest = constant + call(ops.Special.STIRLING_FROM_ONE, x)
    return draft.case((x - 0.5) * (call("log", x) - 1) + rest, why="Stirling's formula.")


def lgamma_difference() -> Draft:
    """By `gamma(x + 1) = x gamma(x)` up to where Stirling's series serves, term by term."""
    draft = Draft("lgamma(a) - lgamma(b) for positive a and b, given gap = a - b.", "a b gap")
    a, b, gap = draft.parameters
    low, size = draft.let("low", call("min", a, b)), draft.let("size", abs(gap))
    first, *others = (call("log1p", size / (low + k if k else low)) for k in range(_STEPS_UP))
    steps = draft.let("steps", sum(others, first))
    y = draft.let("y", low + _STEPS_UP)
    growth = draft.let("growth", call("log1p", size / y))
    inverse_square, series = draft.let("inverse_square", 1 / (y * y)), None
    for n in range(2 * _STIRLING_TERMS, 0, -2):
        weight = fmpq.bernoulli(n) / (n * (n - 1))
        term = Fraction(int(weight.p), int(weight.q)) * call("expm1", (1 - n) * growth)
        series = term if series is None else term + inverse_square * series
    assert series is not None
    main = (y - 0.5) * growth + size * (call("log", y + size) - 1)
    rise = draft.let("rise", main + draft.let("series", series) / y - steps)
    return draft.case(-rise, gap < 0).case(rise)


def deviance() -> Draft:
    """The series is Loader's (2000)."""
    draft = Draft(
        "x log(x / mean) - gap, for positive x and mean, and gap = x - mean.", "x mean gap"
    )
    x, mean, gap = draft.parameters
    v = draft.let("v", gap / (x + mean))
    odd = fitted(
        lambda square: 2 * (square.sqrt().atanh() / square.sqrt() - 1) / square, 0, _HALF**2
    )
    draft.case(v * (gap + x * (v * v) * polynomial(odd, v * v)), abs(v) < _HALF)
    return draft.case(x * call("log", x / mean) - gap)
