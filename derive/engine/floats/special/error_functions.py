"""The error function and its relatives."""

from fractions import Fraction

from flint import arb, ctx

from derive.engine.floats import operations as ops
from derive.engine.floats.special.drafts import Draft, Value, call, polynomial
from derive.engine.floats.special.polynomial_fits import fitted

__all__ = ["erf", "erf_difference", "erfc", "erfcx"]

_MIDDLE = 4  # `t` maps 0, this and infinity to -1, 0 and 1
_VANISHED = 30  # erfc is 0 from here on
_COARSE = 2**32  # added and taken away, it leaves a number below 32 with 25 bits
_GAUSS_PAIRS = 3


def erfcx() -> Draft:
    """The change of variable is that of Shepherd and Laframboise (1981)."""

    def scaled(t: arb) -> arb:
        x = 2 * _MIDDLE / (1 - t) - _MIDDLE
        return (x + 0.5) * (x * x).exp() * x.erfc()

    draft = Draft("exp(x^2) * erfc(x), for x >= 0.", "x")
    (x,) = draft.parameters
    t = draft.let("t", 1 - 2 * _MIDDLE / (x + _MIDDLE))
    return draft.case(polynomial(fitted(scaled, -1, 1), t) / (x + 0.5))


def erfc() -> Draft:
    draft = Draft("1 - erf(x). The square of `head` is exact, so exp magnifies no rounding.", "x")
    (x,) = draft.parameters
    size = draft.let("size", call("min", abs(x), _VANISHED))
    head = draft.let("head", (size + _COARSE) - _COARSE)
    rest = draft.let("rest", call("exp", (head - size) * (head + size)))
    tail = draft.let("tail", call(ops.Special.ERFCX, size) * rest * call("exp", -head * head))
    return draft.case(2 - tail, x < 0).case(tail)


def erf() -> Draft:
    draft = Draft("The error function.", "x")
    (x,) = draft.parameters
    near = fitted(lambda square: square.sqrt().erf() / square.sqrt(), 0, 1)
    draft.case(x * polynomial(near, x * x), abs(x) < 1)
    tail = draft.let("tail", call(ops.Special.ERFCX, abs(x)) * call("exp", -x * x))
    return draft.case(tail - 1, x < 0).case(1 - tail)


def erf_difference() -> Draft:
    draft = Draft("erf(a) - erf(b), given gap = a - b.", "a b gap")
    a, b, gap = draft.parameters
    middle, half = draft.let("middle", (a + b) / 2), draft.let("half", gap / 2)

    def both_sides(index: int) -> Value:
        with ctx.workprec(128):
            node, weight = arb.legendre_p_root(2 * _GAUSS_PAIRS, index, weight=True)
            step, scale = Fraction(float(node)), Fraction(float(2 * weight / arb.pi().sqrt()))
        offset = draft.let(f"offset{index + 1}", step * half)
        pair = scale * call("exp", -offset * offset) * call("cosh", 2 * middle * offset)
        return draft.let(f"pair{index + 1}", pair)

    first, *others = map(both_sides, range(_GAUSS_PAIRS))
    draft.case(
        gap * sum(others, first) * call("exp", -middle * middle),
        abs(gap) * (1 + abs(middle)) < 0.25,
        why="Close together: Gauss's rule for the integral of exp(-t^2).",
    )
    draft.case(call("erfc", -a) - call("erfc", -b), middle < 0)
    return draft.case(call("erfc", b) - call("erfc", a))
