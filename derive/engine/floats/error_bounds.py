"""Estimate the rounding error of a tree at sample points, to choose between equal forms.

The choice decides what is emitted, so it must be the same on every machine. Only IEEE arithmetic
takes part; the platform's `exp` and `log` do not.
"""

import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from derive.engine.floats import operations as ops
from derive.engine.floats.build import cost
from derive.engine.floats.exact_sums import TRACED, high_and_low, is_carried, is_corrected
from derive.engine.floats.function_errors import WHOLE_SWING, inherited_error
from derive.engine.floats.piece import Piece
from derive.engine.floats.portable_values import Array, portable_value, rounded
from derive.engine.floats.special.routines import parameters_and_forms
from derive.engine.floats.tree import NEAR, Condition, Const, Form, Node, Op, Var
from derive.engine.functions import Function

__all__ = ["UNDERFLOW", "Estimate", "Mask", "Samples"]

Mask = NDArray[np.bool_]

#: Every product may have this much error, by underflow. Less has not come from a cancellation.
UNDERFLOW = 1e-290
_TINY = 2.0**-1021  # one rounding unit of a subnormal result, in units of 2**-53
_FLOOR = 1e-240  # smaller results need only absolute accuracy
_OF_OVERFLOW = 2.0**-971  # the most that the reciprocal of an overflow can be, in those units
_NEGLIGIBLE = 2.0**-960  # an error of 1e-305, when forms are compared
_IN_HALF_TURNS = (ops.Special.SINPI, ops.Special.COSPI, ops.Special.SINPI_OF_RATIO)
_BOUNDED_HERE = (*_IN_HALF_TURNS, *ops.WAVES_OF_SUMS, ops.Special.RESIDUAL, ops.Special.LOG_ERROR)
_OF_LOG_ERROR = 2.0**-48  # relative to a large logarithm; a small one loses up to 10 bits more
_AS_GOOD = 2.0
_AS_EXACT = 0.125  # of one rounding
_NUDGE = 2.0**-38
_FRACTION_BITS = 2**52 - 1
_HOPELESS = 1e6  # times the error of the best form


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
        self._remaining: dict[Node, Estimate] = {}

    def holds(self, conditions: Sequence[Condition]) -> Mask:
        keep = np.ones(self.size, dtype=bool)
        for condition in conditions:
            keep &= condition.test.holds(self.values(condition.value))
        return keep

    def only(self, keep: Mask) -> "Samples":
        inputs = {name: Estimate(v[keep], e[keep]) for name, (v, e) in self.inputs.items()}
        return type(self)(inputs, int(keep.sum()), self.routines, self.anchors)

    def values(self, node: Node) -> Array:
        return self.estimate(node).value

    def best(self, candidates: Sequence[Node]) -> Node:
        """The cheapest of the forms that are nowhere much less accurate than another."""
        if len(candidates) == 1 or self.size == 0:
            return min(candidates, key=cost)
        with np.errstate(all="ignore"):
            estimates = [*map(self._estimate, candidates)]
            errors = np.array([each.error for each in estimates])
            errors[~np.isfinite([each.value for each in estimates]) | np.isnan(errors)] = np.inf
            # Where one form happens to be exact, another is not hopeless for rounding once.
            sizes = np.nan_to_num(np.abs([each.value for each in estimates]), posinf=0)
            errors = np.maximum(errors, _AS_EXACT * sizes) + _NEGLIGIBLE
            ratios = errors / errors.min(axis=0)
        # Among forms that are all hopeless somewhere, prefer the one that is so least often.
        excess = np.minimum(np.fmax.reduce(ratios, axis=1, initial=1), _HOPELESS)
        excess += (ratios >= _HOPELESS).sum(axis=1)
        enough = max(_AS_GOOD, excess.min())
        fit = [index for index, each in enumerate(excess) if each <= enough]
        return candidates[min(fit, key=lambda index: (cost(candidates[index]), excess[index]))]

    def is_as_good(self, node: Node, other: Node) -> bool:
        with np.errstate(all="ignore"):
            ours, theirs = self.estimate(node).relative(), self.estimate(other).relative()
            return not (ours > 2 * _AS_GOOD * np.maximum(theirs, 1)).any()

    def estimate(self, node: Node) -> Estimate:
        if (known := self._known.get(node)) is not None:
            return known
        with np.errstate(all="ignore"):
            return self._estimate(node)

    def run(self, forms: Sequence[Form]) -> Estimate:
        value, error = self.estimate(forms[-1].tree)
        for form in reversed(forms[:-1]):
            taken, branch = self.holds(form.conditions), self.estimate(form.tree)
            value, error = (
                np.where(taken, branch.value, value),
                np.where(taken, branch.error, error),
            )
        return Estimate(value, error)

    def condition(self, forms: Sequence[Form], reals: Iterable[str]) -> Array:
        """The condition number in these parameters, by differences. Over so long a step, forms
        that lose digits cannot pass their own noise off for it."""
        value, total = self.run(forms).value, np.zeros(self.size)
        for name in reals:
            beside = self._nudged(name, -_NUDGE).run(forms).value
            if np.isnan(beside).any():  # beyond the end of the domain
                beside = np.where(
                    np.isnan(beside), self._nudged(name, _NUDGE).run(forms).value, beside
                )
            with np.errstate(all="ignore"):
                total += np.nan_to_num(
                    abs(beside - value) / (abs(value) + _FLOOR) / _NUDGE, posinf=0
                )
        return total

    def _nudged(self, name: str, share: float) -> "Samples":
        value, error = self.inputs[name]
        moved = {**self.inputs, name: Estimate(value * (1 + share), error)}
        return Samples(moved, self.size, self.routines)

    def _constant(self, value: Fraction) -> Estimate:
        double = rounded(value)
        is_exact = np.isfinite(double) and Fraction(double) == value and double != math.pi
        error = 0.0 if is_exact else abs(double)
        return Estimate(np.full(self.size, double), np.full(self.size, error))

    def _estimate(self, node: Node) -> Estimate:
        if (known := self._known.get(node)) is not None:
            return known
        if isinstance(node, Var):
            return self.inputs[node.name]
        if isinstance(node, Const):
            known = self._constant(node.value)
        else:
            known = self._apply(node.operation, [*map(self._estimate, node.args)])
            if is_corrected(node):  # its low part has taken back every rounding but the last
                known = Estimate(known.value, abs(known.value) + self._left_by_correction(node))
        self._known[node] = known
        return known

    def _left_by_correction(self, node: Op) -> Array:
        high, low = high_and_low(node)
        if isinstance(high, Op) and is_corrected(high):  # a second one corrects the first
            return self._estimate(low).error + sum(self._beyond_low(x).error for x in high.args)
        return self._estimate(low).error + self._beyond_low(high).error

    def _beyond_low(self, node: Node) -> Estimate:
        """With the error that its low part does not account for."""
        if node not in self._remaining:
            value, error = self._estimate(node)
            if isinstance(node, Const):
                error = np.zeros(self.size)
            elif isinstance(node, Op) and is_corrected(node):
                error = self._left_by_correction(node)
            elif isinstance(node, Op) and is_carried(node.operation):
                arguments = [*map(self._beyond_low, node.args)]
                error = self._apply(node.operation, arguments, node.operation not in TRACED).error
            self._remaining[node] = Estimate(value, error)
        return self._remaining[node]

    def _apply(
        self, operation: ops.Operation, arguments: list[Estimate], rounds: bool = True
    ) -> Estimate:
        values, errors = [each.value for each in arguments], [each.error for each in arguments]
        a, b = values[0], values[-1]
        if isinstance(operation, ops.RoutineCall):
            piece = self.routines[operation.routine]
            inputs = {s.name: each for s, each in zip(piece.parameters, arguments, strict=True)}
            return type(self)(inputs, self.size, self.routines).run(piece.forms)
        if isinstance(operation, ops.Special) and operation not in _BOUNDED_HERE:
            names, forms = parameters_and_forms(operation)
            return type(self)(dict(zip(names, arguments, strict=True)), self.size, {}).run(forms)
        if operation is ops.POW_BY_LOG:
            near = self._apply(ops.EXP, [self._apply(ops.MUL, arguments[1:])])
            far, is_near = self._apply(ops.POW, arguments[:2]), abs(b) < NEAR
            return Estimate(*(np.where(is_near, *pair) for pair in zip(near, far, strict=True)))
        value = portable_value(operation, values)
        size = abs(value)
        own = size if rounds else np.zeros(self.size)
        match operation:
            case ops.NEG:
                return Estimate(value, errors[0])
            case ops.ADD | ops.SUB:
                inherited = errors[0] + errors[1]
                is_whole = (a == np.rint(a)) & (b == np.rint(b)) & (size < 2.0**53)
                error = np.fmin(inherited + own + _TINY, sys.float_info.max)
                return Estimate(value, np.where(is_whole & (inherited == 0), 0.0, error))
            case ops.MUL:
                rounding = np.where(_is_power_of_two(a) | _is_power_of_two(b), 0.0, own)
                both = 2.0**-53 * errors[0] * errors[1]  # all there is if each has cancelled to 0
                error = abs(a) * errors[1] + abs(b) * errors[0] + both + rounding
            case ops.DIV:
                rounding = np.where(_is_power_of_two(b), 0, own)
                error = (errors[0] + size * errors[1]) / abs(b) + rounding
                error = np.where(np.isinf(b), abs(a) * _OF_OVERFLOW, error)
            case ops.POW:
                share = abs(b / a) * errors[0] + abs(ops.LOG.portable(abs(a))) * errors[1]
                error = np.where((a == 0) | (value == 0) & np.isfinite(a), 0, own + size * share)
            case ops.SUM_ERROR | ops.PRODUCT_ERROR | ops.Special.RESIDUAL:
                return Estimate(value, np.zeros(self.size))
            case ops.Special.LOG_ERROR:
                error = size + _OF_LOG_ERROR * np.clip(32, abs(b), 1024 * abs(b))
            case ops.EXPDD:
                top = np.max(values, axis=0)
                # A node counts in full near the top one, and by its relative error far below it.
                moved = sum(each.error / np.maximum(1, top - each.value) for each in arguments)
                error = value * (len(arguments) ** 2 + moved)
            case Function(has_corners=True):  # it selects an argument, and rounds nothing
                selected = [np.where(abs(v) == size, e, 0) for v, e in arguments]
                return Estimate(value, np.max(selected, axis=0))
            case Function():
                error = inherited_error(operation, value, values, errors) + own
            case ops.Special() if (
                operation in ops.WAVES_OF_SUMS
            ):  # the low part makes up for the angle's
                error = 4 * (size + np.minimum(abs(b), 1)) + errors[1]
            case ops.Special.SINPI_OF_RATIO:  # of whole numbers, which are exact
                error = 3 * size
            case ops.Special():  # the argument is reduced exactly, which a running bound cannot see
                error = 2 * size + np.minimum(np.pi * errors[0], WHOLE_SWING)
            case ops.Remainder():
                error = value * (2 + errors[0] / np.maximum(1, -a))
            case ops.Polynomial(coefficients):
                slope = np.polyval(np.polyder(coefficients), a)
                error = 2 * np.polyval(np.abs(coefficients), abs(a)) + abs(slope) * errors[0]
            case _:
                raise ValueError(f"{operation} has no error bound")
        # An error is counted in so small a unit that it would overflow before its value does.
        error = np.fmin(error + _TINY, sys.float_info.max)
        if operation in (ops.MUL, ops.DIV):  # a multiple of an exact 0 has not underflowed
            is_exact = (a == 0) & (errors[0] == 0) | (b == 0) & (errors[1] == 0)
            error = np.where(is_exact & (value == 0), 0.0, error)
        return Estimate(value, error)


def _is_power_of_two(values: Array) -> Mask:
    return np.asarray(values.view(np.int64) & _FRACTION_BITS == 0)
