"""`a * expm1(x)` is finite for a while after `expm1(x)` has overflowed. So is `a * sinh(x)`."""

from fractions import Fraction
from functools import reduce

import numpy as np

from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.error_bounds import Samples
from derive.engine.floats.tree import Node, Op, applies
from derive.engine.functions import FUNCTIONS

__all__ = ["is_extreme", "with_growth_last"]

_SINH, _COSH, _TANH = (FUNCTIONS[name] for name in ("sinh", "cosh", "tanh"))
_TWO = build.const(2)
_MOST_BITS = 1000  # in the exponent of a double


def with_growth_last(product: Node, samples: Samples) -> Node | None:
    """Each factor that overflows is taken at half its argument, and its large parts come last."""
    powers = build.powers_of([(product, 1)])
    growing = [
        each
        for each, count in powers.items()
        if count == 1 and applies(each, ops.EXPM1, _SINH, _COSH)
        if np.isinf(samples.values(each)).any()
    ]
    others = {each: count for each, count in powers.items() if each not in growing}
    # Beside a factor that may underflow, a half that has overflowed would not be too large.
    is_unfit = any(applies(each, *ops.POWERS) or is_extreme(each, samples) for each in others)
    if not growing or len(powers) == 1 or is_unfit:
        return None
    rest = build.product(Fraction(1), others.items())
    may_vanish = len(growing) > 1 or bool((samples.values(rest) == 0).any())
    splits = [_split(each, may_vanish, is_alone=len(growing) == 1) for each in growing]
    first, *later = [*(each[0] for each in splits), *(x for each in splits for x in each[1:])]
    return reduce(build.mul, later, build.times(first, rest))


def is_extreme(factor: Node, samples: Samples, power: int = 2) -> bool:
    """Does this power of it overflow or underflow somewhere?"""
    values = samples.values(factor)
    bits = abs(np.frexp(values)[1] * int(power))
    return bool(((bits > _MOST_BITS) | np.isinf(values)).any())


def _split(call: Op, may_vanish: bool, is_alone: bool) -> tuple[Node, ...]:
    """A factor that is bounded, unless it `is_alone`, and then factors of at least 1."""
    half = build.cancelled([(call.args[0], 1), (_TWO, -1)])
    large: Node = Op(ops.EXPM1 if call.operation is ops.EXPM1 else _COSH, half)
    if may_vanish:  # 0 times infinity would be NaN
        large = Op(ops.MIN, large, build.LARGEST)
    if call.operation is ops.EXPM1:
        above = build.add(large, _TWO)
        return (large, above) if is_alone else (Op(ops.DIV, large, above), above, above)
    if call.operation is _SINH:
        return build.mul(_TWO, Op(_TANH, half)), large, large
    return build.sub(_TWO, build.product(1, [(large, -2)])), large, large
