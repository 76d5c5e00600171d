"""The size of a tree's rounding error, as a tree that the generated code can compute."""

from collections.abc import Iterator
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

import numpy as np

from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.crossings import WAVES
from derive.engine.floats.error_bounds import Samples
from derive.engine.floats.exact_sums import (
    Literal,
    error_times_slope,
    high_and_low,
    is_corrected,
)
from derive.engine.floats.tree import Node, Op, Var, applies, rewrite
from derive.engine.functions import FUNCTIONS, Function

__all__ = ["greatest_error", "is_exact", "likely_error"]

_ONE_AT_ZERO = (ops.EXP, FUNCTIONS["cos"], FUNCTIONS["cosh"], FUNCTIONS["erfc"])
_UNDERFLOW = 1e-300  # an error that every product has


def is_exact(samples: Samples, node: Node) -> bool:
    return not (samples.estimate(node).error > _UNDERFLOW).any()


def likely_error(node: Node, samples: Samples) -> Node:
    """To within a factor of 1000. It is 0 where the terms are exact, as in `exp(0) - 1`."""
    return _Rounding(samples, Fraction(1, 10**16), 1000, sees_exact_terms=True).of(node)


def greatest_error(node: Node, samples: Samples) -> Node:
    return _Rounding(samples, Fraction(2, 10**15), 16, sees_exact_terms=False).of(node)


class _Rounding(NamedTuple):
    """A part whose relative error stays within `tolerance` roundings is taken to lose a `unit`."""

    samples: Samples
    unit: Fraction
    tolerance: float
    sees_exact_terms: bool

    def of(self, node: Node) -> Node:
        """With the unit taken out of as many terms as it can be."""
        unit = Literal(self.unit)
        sizes: list[Node] = []
        terms: list[Node] = []
        for size, cap in dict.fromkeys(self._terms(node, is_last=True)):
            if cap is None:
                sizes.append(size)
            else:
                terms.append(Op(ops.MIN, Op(ops.MUL, unit, size), cap))
        if sizes:
            terms.insert(0, Op(ops.MUL, unit, reduce(build.add, sizes)))
        return reduce(build.add, terms) if terms else Literal(Fraction(0))

    def _terms(self, node: Node, is_last: bool = False) -> Iterator[tuple[Node, Node | None]]:
        """Sizes of which about a unit is lost, each with the most that can be, if that is known."""
        if is_exact(self.samples, node):
            return
        if not isinstance(node, Op) or self._is_accurate(node):
            cap = self._cap(node) if self.sees_exact_terms else None
            yield _size(node), cap and _size(cap)
            return
        if is_corrected(node):  # only the sum of its low parts is still rounded
            yield from ((_size(each), None) for each in _summands(high_and_low(node)[1]))
            if not is_last:
                yield _size(node), None
            return
        a = node.args[0]
        if node.operation in (ops.ADD, ops.SUB, ops.NEG, ops.ABS, ops.Special.OFF_ZERO):
            is_sum = node.operation in (ops.ADD, ops.SUB)
            if is_sum and not is_last:  # the last sum is exact where it cancels
                yield _size(node), None
            for each in node.args if is_sum else node.args[:1]:
                yield from self._terms(each, is_last and not is_sum)
        elif node.operation in WAVES[:2]:  # its slope is at most 1, and so is its size
            yield _size(node), None
            yield from ((size, _size(build.ONE)) for size, _ in self._terms(a))
        elif node.operation in ops.WAVES_OF_SUMS:
            yield build.ONE, None
        elif node.operation is ops.LOG and self._is_accurate(a):
            yield build.add(_size(node), build.ONE), None
        else:
            if node.operation not in (ops.MUL, ops.DIV) or all(map(self._is_accurate, node.args)):
                yield _size(node), None
            for each, slope in self._slopes(node):
                if not self._is_accurate(each) or isinstance(node.operation, Function):
                    for size, cap in self._terms(each):
                        yield _scaled(slope, size), cap and _scaled(slope, cap)

    def _is_accurate(self, node: Node) -> bool:
        estimate = self.samples.estimate(node)
        return not (estimate.relative()[np.isfinite(estimate.value)] > self.tolerance).any()

    def _slopes(self, node: Op) -> Iterator[tuple[Node, Node]]:
        """Each argument, and the slope by it times `error`."""
        a, b, error = node.args[0], node.args[-1], Var("error")
        if node.operation is ops.MUL:
            yield from ((a, Op(ops.MUL, b, error)), (b, Op(ops.MUL, a, error)))
        elif node.operation is ops.DIV:
            yield from ((a, Op(ops.DIV, error, b)), (b, Op(ops.DIV, build.mul(node, error), b)))
        elif isinstance(function := node.operation, Function) and function.arity == 1:
            slope = error_times_slope(function, 0)
            if slope:
                yield a, rewrite(slope, {Var("x0"): a})

    def _cap(self, node: Node) -> Node | None:
        """About its distance from a value that is exact."""
        if not isinstance(node, Op):
            return None
        a, b = node.args[0], node.args[-1]
        if node.operation in _ONE_AT_ZERO:
            return a
        if node.operation is ops.POW:
            return build.mul(b, build.sub(a, build.ONE))
        if node.operation is ops.MUL:
            for scale, rest in ((a, b), (b, a)):
                if is_exact(self.samples, scale) and applies(rest, *_ONE_AT_ZERO, ops.POW):
                    return (cap := self._cap(rest)) and build.mul(scale, cap)
        return None


def _summands(node: Node) -> list[Node]:
    if applies(node, ops.ADD, ops.SUB, ops.NEG, ops.Special.IF_FINITE):
        return [part for each in node.args for part in _summands(each)]
    return [node]


def _scaled(slope: Node, size: Node) -> Node:
    return _size(rewrite(slope, {Var("error"): size}))


def _size(node: Node) -> Node:
    return Op(ops.ABS, _unsigned(node))


def _unsigned(node: Node) -> Node:
    """One of the same size, with no sign or magnitude taken on the way to its factors."""
    if applies(node, ops.NEG, ops.ABS):
        return _unsigned(node.args[0])
    if applies(node, ops.MUL, ops.DIV):
        a, b = map(_unsigned, node.args)
        return a if b == build.ONE else Op(node.operation, a, b)
    return node
