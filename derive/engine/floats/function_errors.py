"""The value of a function of the table at sample points, and the error that it inherits."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from derive.engine.floats import operations as ops
from derive.engine.floats.as_written import as_written
from derive.engine.floats.tree import Node, Op, Var, fold
from derive.engine.functions import Function
from derive.system.array_types import Floats
from derive.system.errors import StabilizeError

__all__ = ["NUMPY_ARITHMETIC", "value_and_inherited_error"]

NUMPY_ARITHMETIC: dict[ops.Operation, Any] = {
    ops.ADD: np.add,
    ops.SUB: np.subtract,
    ops.MUL: np.multiply,
    ops.DIV: np.divide,
    ops.NEG: np.negative,
}
_STEP = 2.0**-20  # relative, for a difference quotient


def value_and_inherited_error(
    function: Function, values: Sequence[Floats], errors: Sequence[Floats]
) -> tuple[Floats, Floats]:
    """To first order: each argument's error, times the slope by that argument."""
    result, total = function.portable(*values), np.zeros_like(values[0])
    named = {f"x{index}": value for index, value in enumerate(values)}
    for index, (value, error) in enumerate(zip(values, errors, strict=True)):
        if (tree := _error_times_slope(function, index)) is not None:
            known: dict[Node, Any] = {Op(function, *map(Var, named)): result}
            carried = abs(fold(tree, {**named, "error": error}, np.float64, _portable, known))
        else:
            moved = [*values[:index], value * (1 + _STEP), *values[index + 1 :]]
            carried = abs((function.portable(*moved) - result) * (error / (value * _STEP)))
        # The slope may be infinite at the end of the domain, as that of sqrt is at 0.
        is_exact = (error == 0) | (value == 0)
        total += np.where(is_exact & np.isfinite(result) & ~np.isfinite(carried), 0, carried)
    return result, total


@cache
def _error_times_slope(function: Function, index: int) -> Node | None:
    """None if the table cannot compute the slope, as for gamma."""
    slope = function.slopes(*sp.symbols(f"x:{function.arity}", real=True))[index]
    try:
        return as_written(sp.Symbol("error") * slope)
    except StabilizeError:
        return None


def _portable(operation: ops.Operation, arguments: list[Any]) -> Any:
    if isinstance(operation, Function):
        return operation.portable(*map(np.asarray, arguments))
    return NUMPY_ARITHMETIC[operation](*arguments)
