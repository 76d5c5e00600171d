"""Where a logarithm or a power is taken of a part that has left the doubles.

The part would have come back into range, as in `exp(-d * log1p(x**c))` for a small `d`. The result
is then finite and wrong, and its running error bound is small, since nothing was left to bound.
"""

from collections.abc import Sequence

import numpy as np

from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.error_bounds import Mask, Samples
from derive.engine.floats.tree import Form, Node, Op, walk
from derive.engine.functions import FUNCTIONS

__all__ = ["has_lost_size", "taken"]

_LOGARITHMS = (ops.LOG, ops.LOG1P, FUNCTIONS["asinh"], FUNCTIONS["acosh"])
_POWERS = (ops.POW, ops.POW_BY_LOG, ops.SQRT, FUNCTIONS["cbrt"])


def taken(forms: Sequence[Form], samples: Samples) -> list[Mask]:
    """The samples that each form computes."""
    left, found = np.ones(samples.size, dtype=bool), []
    for form in forms[:-1]:
        found.append(left & samples.holds(form.conditions))
        left = left & ~found[-1]
    return [*found, left]


def has_lost_size(forms: Sequence[Form], samples: Samples) -> Mask:
    found = np.zeros(samples.size, dtype=bool)
    for form, rows in zip(forms, taken(forms, samples), strict=True):
        for node in walk(form.tree):
            found |= rows & _is_lost(node, samples)
    return found


def _is_lost(node: Node, samples: Samples) -> Mask | bool:
    if not isinstance(node, Op):
        return False
    if node.operation in _LOGARITHMS:
        return np.isinf(samples.values(node))
    if node.operation is ops.MIN and node.args[1] == build.LARGEST:
        return np.isinf(samples.values(node.args[0]))
    if node.operation in _POWERS:
        base = samples.estimate(node.args[0])
        return np.asarray(np.isinf(base.value) | (base.value == 0) & (base.error > 0))
    if isinstance(node.operation, ops.RoutineCall):
        piece = samples.routines[node.operation.routine]
        pairs = zip(piece.parameters, map(samples.estimate, node.args), strict=True)
        inputs = {symbol.name: estimate for symbol, estimate in pairs}
        return has_lost_size(piece.forms, Samples(inputs, samples.size, samples.routines))
    return False
