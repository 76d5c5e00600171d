"""Roots, inverse hyperbolic functions, and sines of multiples of pi."""

import math
from fractions import Fraction

from derive.engine.floats import operations as ops
from derive.engine.floats.special.drafts import Draft, Value, call
from derive.engine.floats.tree import Test

__all__ = [
    "acosh",
    "asinh",
    "atanh",
    "cbrt",
    "cospi",
    "hypot",
    "scaled_exp",
    "sinpi",
    "sinpi_of_ratio",
]

_HUGE = 1e9  # from here on, x*x + 1 rounds to x*x
_EVEN = 2**53  # from here on, every double is even


def _odd(draft: Draft, magnitude: Value) -> Draft:
    return draft.case(-magnitude, draft.parameters[0] < 0).case(magnitude)


def cbrt() -> Draft:
    draft = Draft("The real cube root. One step of Newton's mends the rounding of 1/3.", "x")
    (x,) = draft.parameters
    rough = draft.let("rough", call(ops.POW, abs(x), Fraction(1, 3)))
    root = draft.let("root", rough - (rough - abs(x) / (rough * rough)) / 3)
    draft.case(x, x.test(Test.ZERO))
    draft.case(-root, x.test(Test.FINITE), x < 0).case(root, x.test(Test.FINITE))
    return draft.case(x)


def hypot() -> Draft:
    draft = Draft("sqrt(x^2 + y^2), without overflow or underflow.", "x y")
    x, y = draft.parameters
    larger = draft.let("larger", call("max", abs(x), abs(y)))
    ratio = draft.let("ratio", call("min", abs(x), abs(y)) / larger)
    return draft.case(0, larger.test(Test.ZERO)).case(larger * call("sqrt", 1 + ratio * ratio))


def asinh() -> Draft:
    draft = Draft("The inverse of sinh.", "x")
    (x,) = draft.parameters
    size = draft.let("size", abs(x))
    excess = draft.let("excess", size + size * (size / (1 + call("hypot", 1, size))))
    magnitude = draft.let("magnitude", call("log1p", excess))
    draft.case(-magnitude, size < _HUGE, x < 0).case(magnitude, size < _HUGE)
    return _odd(draft, draft.let("far", call("log", size) + call("log", 2)))


def acosh() -> Draft:
    draft = Draft("The inverse of cosh.", "x")
    (x,) = draft.parameters
    draft.case(call("log1p", (x - 1) + call("sqrt", x - 1) * call("sqrt", x + 1)), x < _HUGE)
    return draft.case(call("log", x) + call("log", 2))


def atanh() -> Draft:
    draft = Draft("The inverse of tanh.", "x")
    size = draft.let("size", abs(draft.parameters[0]))
    return _odd(draft, draft.let("magnitude", call("log1p", 2 * size / (1 - size)) / 2))


def _within_a_half_turn(draft: Draft) -> Value:
    """The size of the argument less the nearest even number, which is exact."""
    size = draft.let("size", call("min", abs(draft.parameters[0]), _EVEN))
    return draft.let("rest", size - ((size + _EVEN) - _EVEN))


def sinpi() -> Draft:
    draft = Draft("sin(pi x), which is exactly 0 at every whole number.", "x")
    rest = _within_a_half_turn(draft)
    folded = draft.let("folded", call("max", -1 - rest, call("min", rest, 1 - rest)))
    return _odd(draft, draft.let("sine", call("sin", math.pi * folded)))


def cospi() -> Draft:
    draft = Draft("cos(pi x), which is exactly 0 halfway between whole numbers.", "x")
    return draft.case(call("sin", math.pi * (0.5 - abs(_within_a_half_turn(draft)))))


def sinpi_of_ratio() -> Draft:
    draft = Draft("sin(pi a / b) for whole numbers, of which the remainder is exact.", "a b")
    a, b = draft.parameters
    size = draft.let("size", abs(a / b))
    whole = draft.let("whole", (size + _EVEN // 2) - _EVEN // 2)
    sine = call("sin", math.pi * (abs(a) - whole * abs(b)) / abs(b))
    signed = draft.let("signed", call(ops.Special.COSPI, whole) * sine)
    return draft.case(-signed, a * b < 0).case(signed)


def scaled_exp() -> Draft:
    draft = Draft("scale * exp(z), where exp(z) alone may overflow or underflow.", "scale z")
    scale, z = draft.parameters
    half = draft.let("half", call("exp", z / 2))
    return draft.case(0, scale.test(Test.ZERO)).case(scale * half * half)
