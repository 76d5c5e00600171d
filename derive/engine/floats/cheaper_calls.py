"""Last passes over a branch, for speed and for the reader."""

from collections.abc import Collection, Mapping
from fractions import Fraction
from math import factorial

from derive.engine.floats import build
from derive.engine.floats.error_bounds import Samples
from derive.engine.floats.tree import Node, Op, phi_order, rewrite, walk

__all__ = ["orient", "reuse_functions"]


def reuse_functions(tree: Node, far_decays: Mapping[Node, Node]) -> Node:
    """Replace a function call by a cheaper one, or by one that the branch makes anyway.

    `far_decays` maps `expm1(z)` to `exp(z)` where `z` is far enough below 0 to subtract safely.
    """
    nodes = list(walk(tree))
    cheaper: dict[Node, Node] = {
        expm1: Op("sub", decay if decay in nodes else Op("exp", *expm1.args), build.ONE)
        for expm1, decay in far_decays.items()
        if isinstance(expm1, Op)
    }
    phis = [node for node in nodes if isinstance(node, Op) and phi_order(node.name)]
    for node in phis:
        highest = max(phi_order(other.name) for other in phis if other.args == node.args)
        value: Node = Op(f"phi{highest}", *node.args)
        for order in range(highest - 1, phi_order(node.name) - 1, -1):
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
        if node.name == "neg":
            return _negated(parts[0])
        if node.name in ("mul", "div"):
            (first, a), (second, b) = map(build.unsigned, parts)
            result = Op(node.name, a, b)
            return result if first == second else Op("neg", result)
        if node.name not in ("add", "sub"):
            return Op(node.name, *map(settled, parts))
        negative, total = build.unsigned((build.add if node.name == "add" else build.sub)(*parts))
        values = samples.values(total)
        if (
            isinstance(total, Op)
            and total.name == "sub"
            and (values < 0).any() > (values > 0).any()
        ):
            negative, total = not negative, Op("sub", *reversed(total.args))
        return Op("neg", total) if negative else total

    def settled(node: Node) -> Node:
        negative, magnitude = build.unsigned(node)
        return build.neg(magnitude) if negative and magnitude not in fixed else node

    return settled(visit(tree))


def _negated(node: Node) -> Node:
    negative, magnitude = build.unsigned(node)
    return magnitude if negative else Op("neg", node)
