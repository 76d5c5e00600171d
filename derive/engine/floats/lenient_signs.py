"""The sign of a value that doubles cannot hold, with any doubt settled in favour of positive.

The code adds a bound on the value's own rounding error. Where every rounding has a low part, that
is added back first, and the doubt shrinks to the 26th digit.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import reduce

from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.dependencies import variables
from derive.engine.floats.exact_sums import (
    TRACED,
    compensated,
    error_times_slope,
    inherited_part,
    is_corrected,
    is_polynomial,
    low_part,
    with_literals,
)
from derive.engine.floats.tree import Const, Node, Op, Var, applies, rewrite, walk
from derive.engine.functions import FUNCTIONS, Function

__all__ = ["is_lenient", "lenient_sign"]

# Shares of the terms' size that may be lost: with low parts, by a special function, and by a run
# of other operations.
_CARRIED, _SPECIAL, _OF_A_RUN = Fraction("1e-26"), Fraction("1e-12"), Fraction("2e-15")
_RUN = 8
_UNDERFLOW = Const(Fraction(1, 10**300))
_WIDEST_LOG = build.const(745)  # of a double
_SPECIAL_FUNCTIONS = tuple(FUNCTIONS[name] for name in ("erfc", "gamma", "lgamma"))
_MAY_UNDERFLOW = (ops.EXP, ops.POW, FUNCTIONS["erfc"], FUNCTIONS["gamma"])
_GENTLE = (FUNCTIONS["sin"], FUNCTIONS["cos"])  # their slope is at most 1


def is_lenient(tree: Node) -> bool:
    return any(applies(each, ops.Special.AT_MOST) for each in walk(tree))


def lenient_sign(tree: Node) -> Node:
    """Positive where the tree's true value is, and negative only where that is."""
    tree = _prepared(with_literals(tree))
    nodes = [each for each in walk(tree) if isinstance(each, Op)]
    sizes: list[Node] = [Op(ops.ABS, each) for each in dict.fromkeys(_magnified(tree))]
    floor = [_UNDERFLOW] if any(applies(each, *_MAY_UNDERFLOW) for each in nodes) else []
    if not sizes and not floor:
        return tree
    calls = [each for each in nodes if _is_call(each)]
    is_plain = all(map(_has_plain_arguments, calls))
    value = tree if is_plain else Op(ops.Special.IF_FINITE, tree)

    def raised(share: Fraction, *low: Node) -> Node:
        slack = [Op(ops.MUL, Const(share), reduce(build.add, sizes))] if sizes else []
        return Op(ops.Special.AT_MOST, value, reduce(build.add, [*low, *slack, *floor]))

    is_special = any(applies(each, *_SPECIAL_FUNCTIONS) for each in calls)
    rough = raised(_SPECIAL if is_special else _OF_A_RUN * (1 + len(nodes) // _RUN))
    is_traced = all(each.operation in TRACED for each in calls) and is_plain
    if not (is_traced and sizes and isinstance(tree, Op) and (low := inherited_part(tree))):
        return rough
    if all(applies(each, ops.LOG, ops.LOG1P) for each in calls):
        return raised(_CARRIED, low)
    return Op(ops.MIN, rough, raised(_CARRIED, low))  # these have no low part at 0


def _is_call(node: Node) -> bool:
    return isinstance(node, Op) and (
        isinstance(node.operation, Function) or node.operation is ops.POW
    )


def _has_plain_arguments(call: Op) -> bool:
    """Otherwise first order may not serve, and an infinity may come from rounding or overflow."""
    if call.operation is ops.LOG1P:
        return not _is_rounded(call.args[0])
    is_nested = any(map(_is_call, walk(*call.args)))
    return not is_nested and not any(any(_magnified(each)) for each in call.args)


def _is_polynomial(node: Node) -> bool:
    return is_polynomial(node, variables(node))


def _prepared(node: Node) -> Node:
    """With `log1p` and `expm1` put in, and no polynomial that cancels as an argument."""
    match node:
        case Op(ops.LOG, (Op(ops.ADD, (Op(ops.EXP, (x,)), build.ONE)),)):  # exp(x) may overflow
            small = Op(ops.EXP, Op(ops.NEG, Op(ops.ABS, x)))
            node = Op(ops.ADD, Op(ops.MAX, x, build.const(0)), Op(ops.LOG1P, small))
        case Op(ops.LOG, (Op(_, (a, b)) as x,)) if _is_polynomial(x) and (
            low_part(a) or low_part(b)
        ):
            pass  # log1p would magnify the rounding of a term near -1
        case Op(ops.LOG, (Op(ops.ADD, (x, build.ONE)),)):
            node = Op(ops.LOG1P, x)
        case Op(ops.LOG, (Op(ops.SUB, (build.ONE, x)),)):
            node = Op(ops.LOG1P, build.neg(x))
        case Op(ops.SUB, (Op(ops.EXP, (x,)), build.ONE)):
            node = Op(ops.EXPM1, x)
        case Op(ops.SUB, (build.ONE, Op(ops.EXP, (x,)))):
            node = Op(ops.NEG, Op(ops.EXPM1, x))
    if not isinstance(node, Op):
        return node
    arguments = (
        compensated(each) if _is_call(node) and _is_polynomial(each) else _prepared(each)
        for each in node.args
    )
    return Op(node.operation, *arguments)


def _is_rounded(node: Node) -> bool:
    if applies(node, ops.NEG, ops.ABS):
        return _is_rounded(node.args[0])
    return _is_call(node) or low_part(node) is not None


def _sizes(node: Node) -> Iterator[Node]:
    """Its error is a few roundings of these."""
    if _is_rounded(node):
        yield build.unsigned(node)[1]
        yield from _magnified(node)


def _magnified(node: Node) -> Iterator[Node]:
    """Those of its sizes that may be far larger than it is."""
    if not isinstance(node, Op) or is_corrected(node):
        return
    a, b = node.args[0], node.args[-1]
    match node.operation:
        case ops.ADD | ops.SUB:
            if _is_rounded(a) or _is_rounded(b):
                yield from (*_sizes(a), *_sizes(b))
        case ops.NEG | Function(has_corners=True):
            yield from (size for each in node.args for size in _magnified(each))
        case ops.MUL:
            yield from (build.mul(size, b) for size in _magnified(a))
            yield from (build.mul(size, a) for size in _magnified(b))
        case ops.DIV:
            yield from (Op(ops.DIV, size, b) for size in _magnified(a))
            yield from (Op(ops.DIV, build.mul(size, node), b) for size in _magnified(b))
        case ops.SQRT:
            yield from (Op(ops.DIV, size, node) for size in _magnified(a))
        case ops.LOG:
            yield from [build.ONE] * _is_rounded(a)
            yield from (Op(ops.DIV, size, a) for size in _magnified(a))
        case ops.POW:
            yield from [build.mul(b, node)] * _is_rounded(a)
            yield from (
                Op(ops.DIV, build.mul(size, build.mul(b, node)), a) for size in _magnified(a)
            )
            yield from [build.mul(_WIDEST_LOG, node)] * _is_rounded(b)
            yield from (build.mul(size, build.mul(_WIDEST_LOG, node)) for size in _magnified(b))
        case Function() as function:
            passed: dict[Node, Node] = {Var(f"x{k}"): each for k, each in enumerate(node.args)}
            for index, argument in enumerate(node.args):
                slope = Var("error") if function in _GENTLE else error_times_slope(function, index)
                slope = slope or build.mul(Var("error"), Op(ops.MAX, Op(ops.ABS, node), build.ONE))
                yield from (rewrite(slope, passed | {Var("error"): x}) for x in _sizes(argument))
