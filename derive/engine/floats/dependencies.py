"""What a tree depends on, and rearrangements for printing that change no rounding."""

import sys
from fractions import Fraction

from derive.engine.floats import operations as ops
from derive.engine.floats.loops import is_loop
from derive.engine.floats.tree import Const, Node, Op, Var, walk

__all__ = ["in_range", "variables"]

_LEAST, _MOST = Fraction(sys.float_info.min), Fraction(sys.float_info.max)
_STEP = 1000  # a power of 2 that a double holds, as does its reciprocal
_SATURATED = 3 * _STEP  # takes any double out of range


def variables(*roots: Node) -> set[str]:
    """But for those of the loops inside."""
    nodes = list(walk(*roots))
    loops = (each.operation for each in nodes if is_loop(each))
    bound = (each.bound for each in loops if isinstance(each, ops.Loop))
    return {node.name for node in nodes if isinstance(node, Var)}.difference(*bound)


def in_range(node: Node) -> Node:
    """The same value, with no constant that a double cannot hold.

    Such a constant leaves its power of 2 to the end of its product, where the other factors may
    have made room for it: 200! * x**-20 is often finite.
    """
    if not any(map(_is_beyond, walk(node))):
        return node
    node, exponent = _split(node)
    exponent = max(-_SATURATED, min(exponent, _SATURATED))
    while exponent:
        step = max(-_STEP, min(exponent, _STEP))
        node = Op(ops.MUL, node, Const(Fraction(2) ** step))
        exponent -= step
    return node


def _is_beyond(node: Node) -> bool:
    return isinstance(node, Const) and node.value != 0 and not _LEAST <= abs(node.value) <= _MOST


def _split(node: Node) -> tuple[Node, int]:
    """A tree, and the power of 2 that it must be multiplied by."""
    if isinstance(node, Const) and _is_beyond(node):
        exponent = node.value.numerator.bit_length() - node.value.denominator.bit_length()
        return Const(node.value / Fraction(2) ** exponent), exponent
    if not isinstance(node, Op):
        return node, 0
    if node.operation not in (ops.MUL, ops.DIV, ops.NEG):
        return Op(node.operation, *map(in_range, node.args)), 0
    factors, exponents = zip(*map(_split, node.args), strict=True)
    exponent = exponents[0] - exponents[1] if node.operation is ops.DIV else sum(exponents)
    return Op(node.operation, *factors), exponent
