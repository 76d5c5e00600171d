"""Sums and products of exact inputs, as if in twice the precision.

`2 - (x + y)` and `b*b - 4*a*c` round before they cancel, and so may come out as 0 or with the wrong
sign. Each of those roundings can be computed exactly, and added back at the end (Ogita, Rump and
Oishi 2005).
"""

from collections.abc import Collection
from fractions import Fraction
from functools import lru_cache, reduce

from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.tree import Const, Node, Op, Var, applies, walk

__all__ = ["compensated", "is_compensated", "is_polynomial"]

_RING = (ops.ADD, ops.SUB, ops.MUL, ops.NEG)
_CACHED = 4096
_LARGEST_CONSTANT = 2**500


def is_polynomial(tree: Node, exact: Collection[str]) -> bool:
    """Is it made of sums and products of these inputs, their magnitudes, and rational constants?"""

    def belongs(node: Node) -> bool:
        if isinstance(node, Op):
            return node.operation in _RING or (node.operation is ops.ABS and _is_leaf(node))
        if isinstance(node, Var):
            return node.name in exact
        return abs(node.value) < _LARGEST_CONSTANT and node not in build.CONSTANTS.values()

    return all(map(belongs, walk(tree)))


def compensated(tree: Node) -> Node:
    """A polynomial with its roundings added back, if one of them comes before a sum."""
    if applies(tree, ops.NEG, ops.MUL):
        return Op(tree.operation, *map(compensated, tree.args))
    if not isinstance(tree, Op) or all(_low_part(each) is None for each in tree.args):
        return tree
    low = _of_operands(tree)
    assert low is not None
    return _corrected(tree, low)


def _corrected(high: Node, low: Node) -> Node:
    is_negative, size = build.unsigned(low)
    return Op(ops.SUB if is_negative else ops.ADD, high, size)


def is_compensated(node: Op) -> bool:
    high = node.args[0]
    if not (node.operation in (ops.ADD, ops.SUB) and applies(high, ops.ADD, ops.SUB)):
        return False
    low = _of_operands(high) if _has_errors(node.args[1]) else None
    return low is not None and node == _corrected(high, low)


@lru_cache(_CACHED)
def _has_errors(node: Node) -> bool:
    is_error = applies(node, ops.SUM_ERROR, ops.PRODUCT_ERROR)
    return is_error or (applies(node, *_RING) and any(map(_has_errors, node.args)))


def _is_leaf(node: Op) -> bool:
    return not isinstance(node.args[0], Op)


@lru_cache(_CACHED)
def _low_part(node: Node) -> Node | None:
    """The true value of a polynomial less the computed one, to first order. None if it is 0."""
    if isinstance(node, Const):
        high = Fraction(float(node.value))
        if high == node.value:
            return None
        return Op(ops.SUM_ERROR, Const(high), build.const(node.value - high))
    if not applies(node, *_RING):
        return None
    return _total([_own_rounding(node), _of_operands(node)])


def _own_rounding(node: Op) -> Node | None:
    a, b = node.args[0], node.args[-1]
    if node.operation is ops.NEG:
        return None
    if node.operation is ops.MUL:
        is_exact = _is_power_of_two(a) or _is_power_of_two(b)
        return None if is_exact else Op(ops.PRODUCT_ERROR, a, b)
    return Op(ops.SUM_ERROR, a, b if node.operation is ops.ADD else Op(ops.NEG, b))


def _of_operands(node: Op) -> Node | None:
    """What it inherits. A sum that cancels is exact, so the last one needs no more than this."""
    a, b = node.args[0], node.args[-1]
    low_a, low_b = _low_part(a), _low_part(b)
    if node.operation is ops.NEG:
        return low_a and build.neg(low_a)
    if node.operation is ops.MUL:
        return _total([low_a and Op(ops.MUL, low_a, b), low_b and Op(ops.MUL, a, low_b)])
    return _total([low_a, low_b if node.operation is ops.ADD else low_b and build.neg(low_b)])


def _total(terms: list[Node | None]) -> Node | None:
    present = [each for each in terms if each is not None]
    return reduce(build.add, present) if present else None


def _is_power_of_two(node: Node) -> bool:
    _, size = build.unsigned(node)
    return (
        isinstance(size, Const) and (size.value.numerator * size.value.denominator).bit_count() == 1
    )
