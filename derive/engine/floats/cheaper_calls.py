"""Last passes over a branch, for speed and for the reader."""

from collections.abc import Collection, Mapping
from fractions import Fraction
from math import factorial

from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.error_bounds import Samples
from derive.engine.floats.passes.likeness import with_sign_outside
from derive.engine.floats.tree import Node, Op, applies, rewrite, walk

__all__ = ["orient", "reuse_functions"]


def reuse_functions(tree: Node, far_decays: Mapping[Node, Node]) -> Node:
    """Replace a function call by a cheaper one, or by one that the branch makes anyway.

    `far_decays` maps `expm1(z)` to `exp(z)` where `z` is far enough below 0 to subtract safely.
    """
    nodes = list(walk(tree))
    cheaper: dict[Node, Node] = {
        expm1: Op(ops.SUB, decay if decay in nodes else Op(ops.EXP, *expm1.args), build.ONE)
        for expm1, decay in far_decays.items()
        if applies(expm1, ops.EXPM1)
    }
    orders = {
        node: node.operation.order
        for node in nodes
        if isinstance(node, Op) and isinstance(node.operation, ops.Remainder)
    }
    for node, own in orders.items():
        highest = max(order for other, order in orders.items() if other.args == node.args)
        value: Node = Op(ops.Remainder(highest), *node.args)
        for order in range(highest - 1, own - 1, -1):
            first = build.const(Fraction(1, factorial(order)))
            value = build.add(first, build.mul(node.args[0], value))
        cheaper[node] = value
    return rewrite(tree, cheaper)


def orient(tree: Node, samples: Samples, fixed: Collection[Node]) -> Node:
    """Turn differences round so that they are positive, which leaves every rounding as it was."""

    def visit(node: Node) -> Node:
        if node in fixed or not isinstance(node, Op):
            return node
        parts = [visit(each) for each in node.args]
        if node.operation not in (ops.NEG, ops.MUL, ops.DIV, ops.ADD, ops.SUB):
            return Op(node.operation, *map(settled, parts))
        found = with_sign_outside(Op(node.operation, *parts))
        negative, total = build.unsigned(found)
        if not (applies(node, ops.ADD, ops.SUB) and applies(total, ops.SUB)):
            return found
        values = samples.values(total)
        if (values < 0).any() and not (values > 0).any():
            negative, total = not negative, Op(ops.SUB, *reversed(total.args))
        return Op(ops.NEG, total) if negative else total

    def settled(node: Node) -> Node:
        negative, magnitude = build.unsigned(node)
        return build.neg(magnitude) if negative and magnitude not in fixed else node

    return settled(visit(tree))
