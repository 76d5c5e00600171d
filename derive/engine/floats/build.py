"""Constructors for the tree. They move signs and drop ones, which changes no rounding."""

import math
import sys
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache, reduce
from typing import TypeGuard

import sympy as sp

from derive.engine.floats import operations as ops
from derive.engine.floats.tree import Const, Node, Op, applies

__all__ = [
    "CONSTANTS",
    "LARGEST",
    "ONE",
    "ZERO",
    "add",
    "cancelled",
    "const",
    "cost",
    "less_one",
    "mul",
    "neg",
    "power",
    "powers_of",
    "product",
    "reciprocal",
    "sub",
    "times",
    "unsigned",
]

ZERO, ONE = Const(Fraction(0)), Const(Fraction(1))
LARGEST = Const(Fraction(sys.float_info.max))
CONSTANTS: dict[sp.Expr, Node] = {
    sp.pi: Const(Fraction(math.pi)),
    sp.E: Op(ops.EXP, ONE),
    sp.EulerGamma: Const(Fraction(float(sp.EulerGamma))),  # in limits of gamma
}
_COSTS: dict[ops.Operation, int] = {ops.ADD: 1, ops.SUB: 1, ops.MUL: 1, ops.NEG: 1, ops.DIV: 2}
_FUNCTION_COST = 8
_MOST_DECIMALS = 20
_SHORT_DIVISOR = 16


def const(value: Fraction | int) -> Node:
    return Const(Fraction(value)) if value >= 0 else Op(ops.NEG, Const(Fraction(-value)))


def unsigned(node: Node) -> tuple[bool, Node]:
    """Whether the node is a negation, and what it negates."""
    if applies(node, ops.NEG):
        return True, node.args[0]
    return False, node


def neg(node: Node) -> Node:
    negative, magnitude = unsigned(node)
    return magnitude if negative else _turned(node) or Op(ops.NEG, node)


def _turned(node: Node) -> Node | None:
    """The negative at no cost, by turning a difference round."""
    if not isinstance(node, Op):
        return None
    if node.operation is ops.SUB:
        return Op(ops.SUB, *reversed(node.args))
    if node.operation in (ops.MUL, ops.DIV):
        left, right = node.args
        if turned := _turned(left):
            return Op(node.operation, turned, right)
        if turned := _turned(right):
            return Op(node.operation, left, turned)
    return None


def add(left: Node, right: Node) -> Node:
    (left_negative, a), (right_negative, b) = unsigned(left), unsigned(right)
    if left_negative == right_negative:
        return Op(ops.NEG, Op(ops.ADD, a, b)) if left_negative else Op(ops.ADD, a, b)
    return Op(ops.SUB, b, a) if left_negative else Op(ops.SUB, a, b)


def sub(left: Node, right: Node) -> Node:
    negative, magnitude = unsigned(right)
    return add(left, magnitude if negative else Op(ops.NEG, right))


def less_one(node: Node) -> Node:
    """Unlike the others this may save a rounding: it gives `x` for `x + 1`."""
    if applies(node, ops.ADD) and ONE in node.args:
        return node.args[1 - node.args.index(ONE)]
    return sub(node, ONE)


def mul(left: Node, right: Node) -> Node:
    return product(1, [(left, 1), (right, 1)])


def reciprocal(node: Node) -> Node:
    if applies(node, ops.DIV):
        return node.args[1] if node.args[0] == ONE else Op(ops.DIV, *reversed(node.args))
    return Op(ops.DIV, ONE, node)


def times(factor: Node, tree: Node) -> Node:
    """A product that puts `factor` in place of the 1 of a reciprocal."""
    if applies(tree, ops.DIV) and tree.args[0] == ONE:
        return Op(ops.DIV, factor, tree.args[1])
    return mul(tree, factor)


def power(base: Node, exponent: int) -> Node:
    """A positive integer power, by squaring."""
    if exponent == 1:
        return base
    half = power(base, exponent // 2)
    square = Op(ops.MUL, half, half)
    return Op(ops.MUL, square, base) if exponent % 2 else square


def product(scale: Fraction | int, factors: Iterable[tuple[Node, int]]) -> Node:
    """`scale` times integer powers, with one division at most."""
    above: list[Node] = []
    below: list[Node] = []
    scale, factors = _with_one_constant_root(_whole(scale), [*factors])
    for factor, exponent in factors:
        negative, magnitude = unsigned(factor)
        if negative and exponent % 2:
            scale = -scale
        if isinstance(magnitude, Const) and magnitude not in CONSTANTS.values():
            scale *= _whole(magnitude.value) if exponent == 1 else magnitude.value**exponent
        elif exponent:
            (above if exponent > 0 else below).append(power(magnitude, abs(exponent)))
    size = scale if scale >= 0 else -scale
    if max(size.numerator, size.denominator) > 2**53 or _reads_as_decimal(size, bool(below)):
        above.insert(0, Const(Fraction(size)))
    else:
        for side, whole in ((above, size.numerator), (below, size.denominator)):
            if whole != 1:
                side.insert(0, Const(Fraction(whole)))
    result = reduce(_times, above or [ONE])
    if below:
        result = Op(ops.DIV, result, reduce(_times, below))
    return neg(result) if scale < 0 else result


def _with_one_constant_root(
    scale: Fraction | int, factors: list[tuple[Node, int]]
) -> tuple[Fraction | int, list[tuple[Node, int]]]:
    """`x / sqrt(2)` and `sqrt(2 pi)`, where SymPy has `sqrt(2) x / 2` and `sqrt(2) sqrt(pi)`."""
    roots, others = [], []
    for node, count in factors:
        if isinstance(node, Op) and node.operation is ops.SQRT and isinstance(node.args[0], Const):
            roots.append((node.args[0], count))
        else:
            others.append((node, count))
    if not roots or any(abs(count) != 1 for _, count in roots):
        return scale, factors
    share = Fraction(scale) * math.prod(
        each.value**count for each, count in others if _is_rational(each)
    )
    others = [pair for pair in others if not _is_rational(pair[0])]
    for place, (radicand, count) in enumerate(roots):
        if (
            count > 0
            and radicand.value.denominator == 1
            and share.denominator % radicand.value == 0
        ):
            share, roots[place] = share * radicand.value, (radicand, -1)
    side = max(count for _, count in roots)
    root = Op(ops.SQRT, product(1, [(radicand, side * count) for radicand, count in roots]))
    return share, [(root, side), *others]


def _is_rational(node: Node) -> TypeGuard[Const]:
    return isinstance(node, Const) and node not in CONSTANTS.values()


def _whole(number: Fraction | int) -> Fraction | int:
    """An `int` if it is one, whose arithmetic is many times quicker."""
    return number.numerator if number.denominator == 1 else number


def cancelled(factors: Iterable[tuple[Node, int]]) -> Node:
    """As `product`, with inner products opened so that equal factors cancel."""
    return product(Fraction(1), powers_of(factors).items())


def powers_of(factors: Iterable[tuple[Node, int]]) -> dict[Node, int]:
    """How often each tree that is no product or quotient is a factor."""
    powers: dict[Node, int] = defaultdict(int)

    def visit(node: Node, count: int) -> None:
        if applies(node, ops.MUL, ops.DIV):
            visit(node.args[0], count)
            visit(node.args[1], count if node.operation is ops.MUL else -count)
        elif applies(node, ops.NEG):
            powers[const(-1)] += count
            visit(node.args[0], count)
        else:
            powers[node] += count

    for factor, count in factors:
        visit(factor, count)
    return powers


def _reads_as_decimal(size: Fraction | int, has_divisor: bool) -> bool:
    """As `0.27061 * x`, which rounds no more often than `27061 * x / 100000`."""
    is_decimal = size.denominator > 1 and 10**_MOST_DECIMALS % size.denominator == 0
    is_long = size.denominator > _SHORT_DIVISOR
    return is_decimal and size.numerator > 1 and (is_long or not has_divisor)


def _times(left: Node, right: Node) -> Node:
    return Op(ops.MUL, left, right)


@lru_cache(maxsize=1 << 14)
def cost(node: Node) -> int:
    """Of its distinct operations."""
    seen, left, total = set(), [node], 0
    while left:
        if type(each := left.pop()) is Op and each not in seen:
            seen.add(each)
            left += each.args
            total += _COSTS.get(each.operation, _FUNCTION_COST)
    return total
