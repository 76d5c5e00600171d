"""The value of a tree on arrays, with the same doubles on every machine."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial
from math import factorial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from derive.engine.floats import operations as ops
from derive.engine.floats.special.routines import parameters_and_forms
from derive.engine.floats.tree import NEAR, Node, fold
from derive.engine.functions import Function
from derive.engine.functions.portable import exp, log, remainder_series

__all__ = ["NUMPY_ARITHMETIC", "Array", "portable_value", "rounded", "values_of"]

Array = NDArray[np.float64]

NUMPY_ARITHMETIC: dict[ops.Operation, Callable[..., Any]] = {
    ops.ADD: np.add,
    ops.SUB: np.subtract,
    ops.MUL: np.multiply,
    ops.DIV: np.divide,
    ops.NEG: np.negative,
}
_CLUSTER_TERMS = 22
_LOG_OF_ZERO = -1e300  # finite, so that 0**0 is 1


def values_of(node: Node, inputs: Mapping[str, Array]) -> Array:
    """For a tree that calls no routine."""
    with np.errstate(all="ignore"):
        return np.asarray(fold(node, inputs, rounded, portable_value))


def rounded(value: Fraction) -> Any:
    try:
        return np.float64(value)
    except OverflowError:
        return np.float64(math.inf if value > 0 else -math.inf)


def portable_value(operation: ops.Operation, arguments: list[Any]) -> Any:
    if operation in NUMPY_ARITHMETIC:
        return NUMPY_ARITHMETIC[operation](*arguments)
    arguments = [*np.broadcast_arrays(*arguments)]
    match operation:
        case Function():
            return operation.portable(*arguments)
        case ops.Remainder(order):
            return _phi(order, *arguments)
        case ops.Polynomial(coefficients):
            return np.polyval(coefficients, *arguments)
        case ops.Special() | ops.SUM_ERROR | ops.PRODUCT_ERROR:
            return _by_its_routine(operation, arguments)
        case ops.POW_BY_LOG:
            base, y, logarithm = arguments
            return np.where(abs(logarithm) < NEAR, exp(y * logarithm), _power(base, y))
    return _COMPOUNDS[operation](*arguments)


def _by_its_routine(operation: ops.Operation, arguments: list[Array]) -> Array:
    names, forms = parameters_and_forms(operation)
    inputs = dict(zip(names, arguments, strict=True))
    value_of = partial(fold, values=inputs, constant=rounded, apply=portable_value, known={})
    value = value_of(forms[-1].tree)
    for conditions, tree, _ in reversed(forms[:-1]):
        taken = [each.test.holds(value_of(each.value)) for each in conditions]
        value = np.where(np.all(taken, axis=0), value_of(tree), value)
    return np.asarray(value)


def _power(base: Array, y: Array) -> Array:
    size = exp(y * np.where(base == 0, _LOG_OF_ZERO, log(abs(base))))
    sign = np.where(y == np.rint(y), 1 - 2 * np.mod(y, 2), np.nan)
    return np.where(base < 0, sign * size, size)


def _phi(order: int, z: Array) -> Array:
    far = exp(z)
    for k in range(order):
        far = (far - 1 / factorial(k)) / z
    return np.where(abs(z) < 3, remainder_series(order, z), far)


def _expdd(*nodes: Array) -> Array:
    z = np.sort(nodes, axis=0)
    table = [exp(each) for each in z]
    for order in range(1, len(z)):
        for i in range(len(z) - order):
            spread = z[i + order] - z[i]
            table[i] = np.array((table[i + 1] - table[i]) / spread)
            if (close := spread < NEAR).any():
                table[i][close] = _clustered(z[i : i + order + 1][:, close])
    return table[0]


def _clustered(z: Array) -> Array:
    offsets, total = z - z[0], np.zeros_like(z[0])
    homogeneous = np.ones_like(z)
    for k in range(_CLUSTER_TERMS):
        total = total + homogeneous[-1] / factorial(len(z) - 1 + k)
        homogeneous *= offsets
        for row in range(1, len(z)):
            homogeneous[row] += homogeneous[row - 1]
    return np.asarray(exp(z[0]) * total)


_COMPOUNDS: dict[ops.Operation, Callable[..., Array]] = {
    ops.POW: _power,
    ops.Scaling.NEAREST: np.rint,
    ops.EXPDD: _expdd,
}
