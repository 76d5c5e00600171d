"""The error function and its relatives."""

import math

from flint import arb

from derive.engine.floats import operations as ops
from derive.engine.floats.special.drafts import Draft, call, gauss_rule, polynomial
from derive.engine.floats.special.polynomial_fits import fitted

__all__ = [
    "erf",
    "erf_difference",
    "erf_moment",
    "erf_step",
    "erfc",
    "erfc_pair",
    "erfcx",
    "erfcx_difference",
    "ierfcx",
]

_MIDDLE = 4  # `t` maps 0, this and infinity to -1, 0 and 1
_VANISHED = 30  # erfc is 0 from here on
_COARSE = 2**32  # added and taken away, it leaves a number below 32 with 25 bits


def erfcx() -> Draft:
    """The change of variable is that of Shepherd and Laframboise (1981)."""

    def scaled(t: arb) -> arb:
        x = 2 * _MIDDLE / (1 - t) - _MIDDLE
        return (x + 0.5) * (x * x).exp() * x.erfc()

    draft = Draft("exp(x^2) * erfc(x), for x >= 0.", "x", unsigned=True)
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


def ierfcx() -> Draft:
    def scaled(t: arb) -> arb:
        x = 2 * _MIDDLE / (1 - t) - _MIDDLE
        return (x + 1) ** 2 * (1 / arb.pi().sqrt() - x * (x * x).exp() * x.erfc())

    draft = Draft("1/sqrt(pi) - x exp(x^2) erfc(x), for x >= 0.", "x", unsigned=True)
    (x,) = draft.parameters
    t = draft.let("t", 1 - 2 * _MIDDLE / (x + _MIDDLE))
    return draft.case(polynomial(fitted(scaled, -1, 1), t) / ((x + 1) * (x + 1)))


def erfcx_difference() -> Draft:
    draft = Draft("erfcx(a) - erfcx(b) for a and b >= 0, given gap = a - b.", "a b gap")
    a, b, gap = draft.parameters
    fall = 2 * draft.integral(ops.Special.IERFCX, b, gap)
    draft.case(-fall, abs(gap) / (1 + b) < 0.125, why="Gauss's rule for the slope.")
    return draft.case(call(ops.Special.ERFCX, a) - call(ops.Special.ERFCX, b))


def erfc_pair() -> Draft:
    draft = Draft("erfc(a) - exp(b^2 - a^2) erfc(b), where b = a + h and h >= 0.", "a h")
    a, h = draft.parameters
    b, density = draft.let("b", a + h), draft.let("density", call("exp", -a * a))
    fall = ops.Special.ERFCX_DIFFERENCE
    rise = call("expm1", h * (a + b))
    draft.case(density * call(fall, -b, -a, -h) - 2 * rise, b < 0, why="By reflection.")
    up_to_zero = call("erf", -a) - call("expm1", -a * a)
    draft.case(up_to_zero + density * call(fall, 0, b, -b), a < 0, why="In two steps, by way of 0.")
    return draft.case(density * call(fall, a, b, -h))


def _by_gauss(draft: Draft, power: int) -> None:
    """The case of a short step, for 2/sqrt(pi) times the integral of s^power exp(-s (2 z + s))."""
    z, h = draft.parameters
    terms = []
    for index, (node, weight) in enumerate(gauss_rule(), 1):
        scale = 2 * weight * (node if power else 1) / math.sqrt(math.pi)
        s = draft.let(f"s{index}", node * h)
        terms.append(draft.let(f"y{index}", scale * call("exp", -s * (2 * z + s))))
    total = h * sum(terms[1:], terms[0])
    draft.case(h * total if power else total, h * (1 + z) < 0.25, why="A short step: Gauss's rule.")


def erf_step() -> Draft:
    draft = Draft("exp(z^2) * (erf(z + h) - erf(z)), for z >= 0 and h >= 0.", "z h", unsigned=True)
    z, h = draft.parameters
    _by_gauss(draft, 0)
    fall = draft.let("fall", call("exp", -h * (2 * z + h)))
    return draft.case(call(ops.Special.ERFCX, z) - fall * call(ops.Special.ERFCX, z + h))


def erf_moment() -> Draft:
    words = "2/sqrt(pi) times the integral of s exp(-s (2 z + s)) from 0 to h, for z and h >= 0."
    draft = Draft(words, "z h", unsigned=True)
    z, h = draft.parameters
    _by_gauss(draft, 1)
    fall = draft.let("fall", call("exp", -h * (2 * z + h)))
    beyond = call(ops.Special.IERFCX, z + h) + h * call(ops.Special.ERFCX, z + h)
    return draft.case(call(ops.Special.IERFCX, z) - fall * draft.let("beyond", beyond))


def erf_difference() -> Draft:
    draft = Draft("erf(a) - erf(b), given gap = a - b.", "a b gap")
    a, b, gap = draft.parameters
    draft.case(call("erf", a) - call("erf", b), a * b < 0)
    nearer = draft.let("nearer", call("min", abs(a), abs(b)))
    size = call("exp", -nearer * nearer) * call(ops.Special.ERF_STEP, nearer, abs(gap))
    return draft.case(-size, gap < 0).case(size)
