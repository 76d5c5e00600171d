"""Estimate the rounding error of a tree at sample points, to choose between equal forms.

The choice decides what is emitted, so it must be the same on every machine. Only IEEE arithmetic
takes part; the platform's `exp` and `log` do not.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from derive.engine.floats import operations as ops
from derive.engine.floats import portable_functions
from derive.engine.floats.build import cost
from derive.engine.floats.function_errors import value_and_inherited_error
from derive.engine.floats.piece import Form, Piece
from derive.engine.floats.portable_functions import Array
from derive.engine.floats.tree import NEAR, Condition, Node, fold
from derive.engine.functions import Function

__all__ = ["Estimate", "Mask", "Samples"]

Mask = NDArray[np.bool_]

_TINY = 2.0**-1021  # one rounding unit of a subnormal result, in units of 2**-53
_FLOOR = 1e-240  # smaller results need only absolute accuracy
_AS_GOOD = 2.0


class Estimate(NamedTuple):
    """Values, and first-order bounds on their absolute errors in units of 2**-53."""

    value: Array
    error: Array

    def relative(self, floor: float = _FLOOR) -> Array:
        """Infinite where the value or its error is not finite."""
        with np.errstate(all="ignore"):
            ratio = self.error / (abs(self.value) + floor)
        return np.where(np.isfinite(self.value) & ~np.isnan(ratio), ratio, np.inf)


class Samples:
    """Points, by parameter. `routines` holds whatever a tree may call, and `anchors` the values
    other than 0 that the points crowd."""

    def __init__(
        self,
        inputs: Mapping[str, Estimate],
        size: int,
        routines: Mapping[str, Piece],
        anchors: Sequence[tuple[sp.Symbol, sp.Expr]] = (),
    ) -> None:
        self.anchors = anchors
        self.inputs, self.size, self.routines = inputs, size, routines
        self._known: dict[Node, Estimate] = {}

    def holds(self, conditions: Sequence[Condition]) -> Mask:
        keep = np.ones(self.size, dtype=bool)
        for condition in conditions:
            keep &= condition.test.holds(self.values(condition.value))
        return keep

    def only(self, keep: Mask) -> "Samples":
        inputs = {name: Estimate(v[keep], e[keep]) for name, (v, e) in self.inputs.items()}
        return Samples(inputs, int(keep.sum()), self.routines, self.anchors)

    def values(self, node: Node) -> Array:
        return self.estimate(node).value

    def best(self, candidates: Sequence[Node]) -> Node:
        """The cheapest of the forms that are nowhere much less accurate than another."""
        if len(candidates) == 1 or self.size == 0:
            return min(candidates, key=cost)
        estimates = [self.estimate(each) for each in candidates]
        with np.errstate(all="ignore"):
            errors = np.array([np.where(np.isfinite(v + e), e, np.inf) for v, e in estimates])
            ratios = (errors + 64 * _TINY) / (errors.min(axis=0) + 64 * _TINY)
        ratios = np.minimum(np.nan_to_num(ratios, nan=1.0), 1e6)
        # Among forms that are all hopeless somewhere, prefer the one that is so least often.
        excess = ratios.max(axis=1) + (ratios == 1e6).sum(axis=1)
        fit = [i for i, each in enumerate(excess) if each <= max(_AS_GOOD, excess.min())]
        return candidates[min(fit, key=lambda index: (cost(candidates[index]), excess[index]))]

    def is_as_good(self, node: Node, other: Node) -> bool:
        with np.errstate(all="ignore"):
            ours, theirs = self.estimate(node).relative(), self.estimate(other).relative()
            return not (ours > 2 * _AS_GOOD * np.maximum(theirs, 1)).any()

    def estimate(self, node: Node) -> Estimate:
        with np.errstate(all="ignore"):
            return fold(node, self.inputs, self._constant, self._apply, self._known)

    def run(self, forms: Sequence[Form]) -> Estimate:
        value, error = self.estimate(forms[-1].tree)
        for form in reversed(forms[:-1]):
            taken, branch = self.holds(form.conditions), self.estimate(form.tree)
            value, error = (
                np.where(taken, branch.value, value),
                np.where(taken, branch.error, error),
            )
        return Estimate(value, error)

    def _constant(self, value: Fraction) -> Estimate:
        rounded = float(value) if value < 2**1023 else np.inf
        error = 0.0 if np.isfinite(rounded) and Fraction(rounded) == value else rounded
        return Estimate(np.full(self.size, rounded), np.full(self.size, error))

    def _apply(self, operation: ops.Operation, arguments: list[Estimate]) -> Estimate:
        values, errors = [each.value for each in arguments], [each.error for each in arguments]
        a, b = values[0], values[-1]
        exact: Mask | bool = False
        match operation:
            case ops.RoutineCall(routine):
                piece = self.routines[routine]
                inputs = {s.name: each for s, each in zip(piece.parameters, arguments, strict=True)}
                return Samples(inputs, self.size, self.routines).run(piece.forms)
            case ops.NEG:
                return Estimate(-a, errors[0])
            case ops.POW_BY_LOG:
                near = self._apply(ops.EXP, [self._apply(ops.MUL, arguments[1:])])
                far, is_near = self._apply(ops.POW, arguments[:2]), abs(b) < NEAR
                return Estimate(*(np.where(is_near, *pair) for pair in zip(near, far, strict=True)))
            case ops.EXPDD:
                value, top = portable_functions.expdd(*values), np.max(values, axis=0)
                # A node counts in full near the top one, and by its relative error far below it.
                moved = sum(each.error / np.maximum(1, top - each.value) for each in arguments)
                return Estimate(value, value * (len(arguments) ** 2 + moved) + _TINY)
            case Function(has_corners=True):  # it selects an argument, and rounds nothing
                value = operation.portable(*values)
                selected = [np.where(abs(v) == abs(value), e, 0) for v, e in arguments]
                return Estimate(value, np.max(selected, axis=0))
            case Function():
                value, carried = value_and_inherited_error(operation, values, errors)
            case ops.Remainder(order):
                value = portable_functions.phi(order, a)
                carried = value * (1 + errors[0] / np.maximum(1, -a))
            case ops.BasicOperation():
                value, carried = _arithmetic(operation, a, errors[0], b, errors[1])
                if operation is ops.MUL:
                    exact = _is_power_of_two(a) | _is_power_of_two(b)
                elif operation is ops.DIV:
                    exact = _is_power_of_two(b)
            case _:
                raise ValueError(f"{operation} has no error bound")
        return Estimate(value, carried + np.where(exact, 0, abs(value)) + _TINY)


def _is_power_of_two(values: Array) -> Mask:
    return np.asarray(abs(np.frexp(values)[0]) == 0.5)


def _arithmetic(
    operation: ops.BasicOperation, a: Array, error_a: Array, b: Array, error_b: Array
) -> tuple[Array, Array]:
    """The value, and the error that it inherits."""
    if operation in (ops.ADD, ops.SUB):
        return a + b if operation is ops.ADD else a - b, error_a + error_b
    if operation is ops.MUL:
        return a * b, abs(a) * error_b + abs(b) * error_a
    if operation is ops.DIV:
        return a / b, (error_a + abs(a / b) * error_b) / abs(b)
    if (a == -1).all():
        return 1 - 2 * np.mod(b, 2), error_b
    logarithm = np.where(a == 0, -1e300, ops.LOG.portable(a))
    value = ops.EXP.portable(b * logarithm)
    return value, np.where(a == 0, 0, value * (abs(b / a) * error_a + abs(logarithm) * error_b))
