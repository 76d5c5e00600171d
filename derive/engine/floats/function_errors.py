"""The error that a function of the table inherits from its arguments."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from derive.engine.floats.exact_sums import error_times_slope
from derive.engine.floats.portable_values import portable_value, rounded
from derive.engine.floats.tree import Node, Op, Var, fold
from derive.engine.functions import Function
from derive.system.array_types import Floats

__all__ = ["WHOLE_SWING", "inherited_error"]

_UNDERFLOW = 1e-200  # a 0 with a larger error than this is the result of a cancellation
WHOLE_SWING = 2.0**54  # from -1 to 1, in units of 2**-53
_STEP = 2.0**-20  # relative, for a difference quotient


def inherited_error(
    function: Function, result: Floats, values: Sequence[Floats], errors: Sequence[Floats]
) -> Floats:
    """To first order: each argument's error, times the slope by that argument."""
    total = np.zeros_like(result)
    named = {f"x{index}": value for index, value in enumerate(values)}
    for index, (value, error) in enumerate(zip(values, errors, strict=True)):
        if not error.any():
            continue
        if (tree := error_times_slope(function, index)) is not None:
            known: dict[Node, Any] = {Op(function, *map(Var, named)): result}
            carried = abs(fold(tree, {**named, "error": error}, rounded, portable_value, known))
        else:
            moved = [*values[:index], value * (1 + _STEP), *values[index + 1 :]]
            carried = abs((function.portable(*moved) - result) * (error / (value * _STEP)))
        # The slope may be infinite at the end of the domain, as that of sqrt is at 0.
        is_exact = (error == 0) | (value == 0) & (error < _UNDERFLOW) | np.isinf(value)
        total += np.where(is_exact & np.isfinite(result) & ~np.isfinite(carried), 0, carried)
    return np.minimum(total, WHOLE_SWING) if function.name in ("sin", "cos") else total
