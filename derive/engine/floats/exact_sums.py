"""Values as if in twice the precision.

`b*b - 4*a*c` and `log(x) - m` round before they cancel, and so may come out as 0 or with the wrong
sign. Each of those roundings can be computed, carried through the later operations to first order,
and added back at the end (Ogita, Rump and Oishi 2005). What is carried is the value's low part.
"""

import operator
from collections.abc import Callable, Collection
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache, reduce

import sympy as sp
from flint import arb, ctx, fmpq

from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.as_written import as_written
from derive.engine.floats.build import ZERO
from derive.engine.floats.passes.likeness import with_sign_outside
from derive.engine.floats.tree import Const, Node, Op, Var, applies, fold, rewrite, walk
from derive.engine.functions import Function
from derive.system.errors import StabilizeError

__all__ = [
    "TRACED",
    "Literal",
    "compensated",
    "corrected",
    "error_times_slope",
    "high_and_low",
    "inherited_part",
    "is_carried",
    "is_corrected",
    "is_low",
    "is_polynomial",
    "low_part",
    "unrounded",
    "with_literals",
]

#: Tells the parts that are known not to round, as a sum of two integers does not.
IsExact = Callable[[Node], bool]

#: The operations whose own rounding `_rounding_of` finds.
TRACED = (*ops.BasicOperation, ops.SQRT, ops.LOG, ops.LOG1P, ops.EXP, ops.EXPM1)

_RING = (ops.ADD, ops.SUB, ops.MUL, ops.NEG)
_ERRORS = (ops.SUM_ERROR, ops.PRODUCT_ERROR, ops.Special.RESIDUAL, ops.Special.LOG_ERROR)
_WAVES = ("sin", "cos", "tan")  # the low part of a large angle is too large for first order
_ARITHMETIC: dict[ops.Operation, Callable[..., arb]] = {
    ops.ADD: operator.add,
    ops.SUB: operator.sub,
    ops.MUL: operator.mul,
    ops.DIV: operator.truediv,
    ops.NEG: operator.neg,
    ops.POW: operator.pow,
}
_CACHED = 4096
_LARGEST_CONSTANT = 2**500
_BITS = 240  # of a constant: enough for the low part of its low part


@dataclass(frozen=True)
class Literal(Const):
    """A constant that stands for `meaning`. One that only makes up for rounding stands for 0."""

    meaning: Node = ZERO


def is_polynomial(tree: Node, exact: Collection[str]) -> bool:
    """Is it made of sums and products of these inputs, their magnitudes, and rational constants?"""

    def belongs(node: Node) -> bool:
        if isinstance(node, Op):
            is_size = node.operation is ops.ABS and not isinstance(node.args[0], Op)
            return node.operation in _RING or is_size
        if isinstance(node, Var):
            return node.name in exact
        return abs(node.value) < _LARGEST_CONSTANT and node not in build.CONSTANTS.values()

    return all(map(belongs, walk(tree)))


def compensated(tree: Node) -> Node:
    """A polynomial with its roundings added back, if one of them comes before a sum."""
    if applies(tree, ops.NEG, ops.MUL):
        return Op(tree.operation, *map(compensated, tree.args))
    # A sum that cancels is exact, so the last one needs no more than what it inherits.
    return corrected(tree, inherited_part(tree)) if isinstance(tree, Op) else tree


def corrected(high: Node, low: Node | None) -> Node:
    if low is None:
        return high
    is_negative, size = build.unsigned(low)
    return Op(ops.SUB if is_negative else ops.ADD, high, size)


def is_corrected(node: Node) -> bool:
    return applies(node, ops.ADD, ops.SUB) and is_low(node.args[0]) != is_low(node.args[1])


def high_and_low(node: Op) -> list[Node]:
    """Of a corrected value, but for their signs. A change of its own sign turns them round."""
    return sorted(node.args, key=is_low)


@lru_cache(4 * _CACHED)
def is_low(node: Node) -> bool:
    """Would it be 0 if nothing were rounded?"""
    if not isinstance(node, Op):
        return isinstance(node, Literal) and node.meaning == ZERO
    match node.operation:
        case ops.ADD | ops.SUB:
            return all(map(is_low, node.args))
        case ops.MUL:
            return any(map(is_low, node.args))
        case ops.NEG | ops.ABS | ops.DIV | ops.Special.IF_FINITE:
            return is_low(node.args[0])
        case ops.MIN:
            return is_low(node.args[0]) and applies(node.args[1], ops.ABS)
    return node.operation in _ERRORS


@lru_cache(4 * _CACHED)
def unrounded(node: Node) -> Node:
    """What the tree comes to if nothing is rounded. That is what a proof is about."""
    if is_low(node):
        return ZERO
    if not isinstance(node, Op):
        return node.meaning if isinstance(node, Literal) else node
    arguments = [*map(unrounded, node.args)]
    if is_low(node.args[-1]):
        if node.operation in (ops.ADD, ops.SUB, ops.Special.OFF_ZERO, ops.Special.LOWERED):
            return arguments[0]
        if node.operation is ops.Special.LOWERED_POWER:
            return Op(ops.POW, *arguments[:2])
        if node.operation is ops.MAX:  # the root makes the proof show that x >= 0 in max(x, 0)
            return build.power(Op(ops.SQRT, arguments[0]), 2)
    return Op(node.operation, *arguments)


def _nothing_is_exact(node: Node) -> bool:
    return False


@lru_cache(_CACHED)
def low_part(node: Node, is_exact: IsExact = _nothing_is_exact) -> Node | None:
    """The true value less the computed one, to first order. None if it is 0.

    It leaves out the roundings that `_rounding_of` does not know, and all beneath an operation
    that is not carried.
    """
    if isinstance(node, Const):
        value = _constant(node)
        low = value - Fraction(float(value))
        return _literal(low) if low else None
    if not isinstance(node, Op) or is_exact(node):
        return None
    if is_corrected(node) and isinstance(high := high_and_low(node)[0], Op):
        is_negated = node.operation is ops.SUB and high == node.args[1]
        lost = _rounding_of(high)
        return _total(_rounding_of(node), lost and _negated(lost) if is_negated else lost)
    return _total(_rounding_of(node), inherited_part(node, is_exact))


def is_carried(operation: ops.Operation) -> bool:
    """Do the low parts of its arguments pass through it?"""
    if isinstance(operation, Function):
        slopes = (error_times_slope(operation, index) for index in range(operation.arity))
        return not (operation.has_corners or operation.name in _WAVES) and all(slopes)
    return isinstance(operation, ops.BasicOperation)


def inherited_part(node: Op, is_exact: IsExact = _nothing_is_exact) -> Node | None:
    """The share of its low part that comes from its arguments."""
    if not is_carried(node.operation):
        return None
    lows = [low_part(each, is_exact) for each in node.args]
    a, b, low_a, low_b = node.args[0], node.args[-1], lows[0], lows[-1]
    match node.operation:
        case ops.NEG:
            return low_a and build.neg(low_a)
        case ops.ADD:
            return _total(low_a, low_b)
        case ops.SUB:
            return _total(low_a, low_b and build.neg(low_b))
        case ops.MUL:
            return _total(_times(low_a, b), _times(low_b, a))
        case ops.DIV:
            return _over(_total(low_a, low_b and _times(build.neg(low_b), node)), b)
        case ops.POW:
            return _times(_total(_over(_times(low_a, b), a), _times(low_b, Op(ops.LOG, a))), node)
    assert isinstance(node.operation, Function)
    passed: dict[Node, Node] = {Var(f"x{index}"): each for index, each in enumerate(node.args)}
    slopes = [error_times_slope(node.operation, index) for index in range(len(lows))]
    pairs = zip(slopes, lows, strict=True)
    return _total(*(s and low and rewrite(s, passed | {Var("error"): low}) for s, low in pairs))


@cache
def error_times_slope(function: Function, index: int) -> Node | None:
    """In `error`, `x0`, `x1`... None if the table cannot compute the slope, as for gamma."""
    slope = function.slopes(*sp.symbols(f"x:{function.arity}", real=True))[index]
    try:
        return as_written(sp.Symbol("error") * slope)
    except StabilizeError:
        return None


def _rounding_of(node: Op) -> Node | None:
    """What its own operation loses, with the arguments as they are. None if 0 or not known."""
    a, b = node.args[0], node.args[-1]
    match node.operation:
        case ops.ADD | ops.SUB:
            return Op(ops.SUM_ERROR, a, b if node.operation is ops.ADD else _negated(b))
        case ops.MUL if not (_is_power_of_two(a) or _is_power_of_two(b)):
            return Op(ops.PRODUCT_ERROR, a, b)
        case ops.DIV if not _is_power_of_two(b):
            return _over(Op(ops.Special.RESIDUAL, a, node, b), b)
        case ops.SQRT:
            return _over(Op(ops.Special.RESIDUAL, a, node, node), Op(ops.MUL, build.const(2), node))
        case ops.LOG:
            return _log_error(a, ZERO, node)
        case ops.LOG1P:
            return _log_error(build.ONE, a, node)
        # An exponential is too large by the share that its logarithm exceeds the exponent.
        case ops.EXP:
            return _times(_negated(_log_error(node, ZERO, a)), node)
        case ops.EXPM1:
            return _times(_negated(_log_error(build.ONE, node, a)), Op(ops.ADD, node, build.ONE))
        case ops.POW:
            logarithm = Op(ops.LOG, a)
            exponent = Op(ops.MUL, b, logarithm)
            missing = _total(_rounding_of(exponent), _times(_rounding_of(logarithm), b))
            return _times(_total(missing, _negated(_log_error(node, ZERO, exponent))), node)
    return None


def with_literals(tree: Node) -> Node:
    """With each constant part, such as `log(3)`, as a number: libraries differ in its last bit."""
    constants = (node for node in walk(tree) if isinstance(node, Op) and _is_constant(node))
    return rewrite(tree, {node: _literal(_constant(node), node) for node in constants})


def _is_constant(node: Node) -> bool:
    if not isinstance(node, Op):
        return isinstance(node, Const)
    is_known = isinstance(node.operation, Function | ops.BasicOperation)
    is_signed_number = node.operation is ops.NEG and isinstance(node.args[0], Const)
    return (
        is_known
        and not is_signed_number
        and all(_is_constant(build.unsigned(each)[1]) for each in node.args)
    )


def _literal(value: Fraction, meaning: Node = ZERO) -> Node:
    if value > 0:
        return Literal(value, meaning)
    return Op(ops.NEG, Literal(-value, meaning if meaning == ZERO else Op(ops.NEG, meaning)))


def _constant(tree: Node) -> Fraction:
    if isinstance(tree, Const) and tree not in build.CONSTANTS.values():
        return tree.value

    def apply(operation: ops.Operation, arguments: list[arb]) -> arb:
        if isinstance(operation, Function):
            return operation.enclosure(*arguments)
        return _ARITHMETIC[operation](*arguments)

    with ctx.workprec(_BITS):
        known = {
            build.CONSTANTS[sp.pi]: arb.pi(),
            build.CONSTANTS[sp.EulerGamma]: arb.const_euler(),
        }
        ball = fold(tree, {}, lambda x: arb(fmpq(x.numerator, x.denominator)), apply, known)
        mantissa, exponent = ball.mid().man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def _log_error(a: Node, b: Node, logarithm: Node) -> Node:
    return Op(ops.Special.LOG_ERROR, a, b, logarithm)


def _negated(node: Node) -> Node:
    return with_sign_outside(Op(ops.NEG, node))


def _times(low: Node | None, factor: Node) -> Node | None:
    return low and with_sign_outside(Op(ops.MUL, low, factor))


def _over(low: Node | None, divisor: Node) -> Node | None:
    return low and with_sign_outside(Op(ops.DIV, low, divisor))


def _total(*terms: Node | None) -> Node | None:
    present = [each for each in terms if each is not None]
    return reduce(build.add, present) if present else None


def _is_power_of_two(node: Node) -> bool:
    _, size = build.unsigned(node)
    return (
        isinstance(size, Const) and (size.value.numerator * size.value.denominator).bit_count() == 1
    )
