"""A running error bound that still holds where an error is as large as its value.

The usual one is of first order. It cannot see that a divisor may round to 0, or that a Gaussian
which has underflowed may in truth be at its peak.
"""

import sys
from collections.abc import Sequence

import numpy as np

from derive.engine.floats import operations as ops
from derive.engine.floats.error_bounds import UNDERFLOW, Estimate, Mask, Samples
from derive.engine.floats.exact_sums import is_low
from derive.engine.floats.portable_values import Array
from derive.engine.floats.tree import Form, Node, Op, applies
from derive.engine.functions import FUNCTIONS, Function

__all__ = ["UNIT", "WideSamples"]

UNIT = 2.0**-53
_STEEP = (ops.EXP, ops.EXPM1, *(FUNCTIONS[x] for x in ("sinh", "cosh", "tanh", "erf", "erfc")))
_SATURATED = 750  # from here on, each of those is constant in doubles
_CURVED = 2.0**-6  # an error in an exponent, from which first order no longer serves
_ALLOWED_FOR = 2.0**49  # a relative error that leaves no digit, and yet keeps the sign
_ROOM = 64  # times its error bound, by which a sum may be moved


class WideSamples(Samples):
    def run(self, forms: Sequence[Form]) -> Estimate:
        """Where a test could go either way, the step from one form to the next is an error."""
        found = super().run(forms)
        for index, form in enumerate(forms[:-1]):
            tested = (self.estimate(x.value) for x in form.conditions if x.test.value[1] == 0)
            is_open = np.any([*map(_may_be_zero, tested)], axis=0) & self._reach(forms, index)
            if is_open.any():
                with np.errstate(all="ignore"):
                    step = abs(self.values(form.tree) - super().run(forms[index + 1 :]).value)
                    step = np.where(is_open & np.isfinite(step), step / UNIT, 0)
                found = Estimate(found.value, np.maximum(found.error, step))
        return found

    def _reach(self, forms: Sequence[Form], index: int) -> Mask:
        """The samples that no earlier form takes, and that no sure test turns away from this."""
        rows = ~np.any([self.holds(each.conditions) for each in forms[:index]], axis=0)
        for each in forms[index].conditions:
            rows = rows & (self.holds([each]) | _may_be_zero(self.estimate(each.value)))
        return np.asarray(rows)

    def _estimate(self, node: Node) -> Estimate:
        is_moved = applies(node, ops.Special.OFF_ZERO, ops.MAX) and is_low(node.args[1])
        if is_moved and isinstance(node, Op) and node not in self._known:
            (total, error), (least, _) = map(self._estimate, node.args)
            value = super()._estimate(node).value
            is_fit = least <= _ROOM * UNIT * error
            allowed_for = np.fmin(error, _ALLOWED_FOR * abs(value))
            error = np.where(is_fit, allowed_for, error + abs(value - total) / UNIT)
            self._known[node] = Estimate(value, error)
        return super()._estimate(node)

    def _apply(
        self, operation: ops.Operation, arguments: list[Estimate], rounds: bool = True
    ) -> Estimate:
        value, error = super()._apply(operation, arguments, rounds)
        first, last = arguments[0], arguments[-1]
        match operation:
            case ops.SQRT:
                error = np.where(_may_be_zero(last), np.sqrt(last.error / UNIT), error)
            case ops.DIV | ops.LOG:
                error = np.where(_may_be_zero(last), np.inf, error)
            case ops.LOG1P:
                error = np.where(_may_be_zero(Estimate(1 + last.value, last.error)), np.inf, error)
            case ops.POW:
                error = np.fmax(error, _swing(ops.EXP, _exponent(first, last)))
                error = np.where(_may_be_zero(first), np.inf, error)
            case ops.Special.LOWERED:
                # What it leaves is an exponential below the true one, whose error is that one.
                is_below = (last.value > 1) & (last.value >= UNIT * first.error)
                error = np.where(is_below, _CURVED / UNIT, error)
            case Function() if operation in _STEEP:
                error = np.fmax(error, _swing(operation, first))
        return Estimate(value, np.fmin(error, sys.float_info.max))


def _may_be_zero(estimate: Estimate) -> Mask:
    return (2 * UNIT * estimate.error > abs(estimate.value)) & (estimate.error > UNDERFLOW)


def _exponent(base: Estimate, power: Estimate) -> Estimate:
    logarithm = ops.LOG.portable(abs(base.value))
    error = abs(power.value / base.value) * base.error + abs(logarithm) * power.error
    return Estimate(power.value * logarithm, error)


def _swing(function: Function, argument: Estimate) -> Array:
    """How far the function moves across its argument's error, where that is large."""
    found, reach = np.zeros_like(argument.value), UNIT * argument.error
    rows = (reach > _CURVED) & (abs(argument.value) - reach < _SATURATED)
    if rows.any():
        ends = [function.portable(argument.value[rows] + side * reach[rows]) for side in (-1, 1)]
        middle = function.portable(argument.value[rows])
        found[rows] = np.fmax(abs(ends[0] - middle), abs(ends[1] - middle)) / UNIT
    return found
