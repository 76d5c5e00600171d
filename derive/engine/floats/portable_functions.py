"""Taylor remainders and divided differences of exp, with the same doubles on every machine."""

from math import factorial

import numpy as np
from numpy.typing import NDArray

from derive.engine.functions.portable import exp, remainder_series

__all__ = ["Array", "expdd", "phi"]

Array = NDArray[np.float64]


def phi(order: int, z: Array) -> Array:
    far = exp(z)
    for k in range(order):
        far = (far - 1 / factorial(k)) / z
    return np.where(abs(z) < 3, remainder_series(order, z), far)


def expdd(*nodes: Array) -> Array:
    z = np.sort(nodes, axis=0)
    table = [exp(each) for each in z]
    for order in range(1, len(z)):
        table = [
            np.where(
                z[i + order] - z[i] < 2,
                _clustered(z[i : i + order + 1]),
                (table[i + 1] - table[i]) / (z[i + order] - z[i]),
            )
            for i in range(len(table) - 1)
        ]
    return table[0]


def _clustered(z: Array) -> Array:
    offsets, total = z - z[0], np.zeros_like(z[0])
    homogeneous = np.ones_like(z)
    for k in range(24):
        total = total + homogeneous[-1] / factorial(len(z) - 1 + k)
        homogeneous = np.cumsum(offsets * homogeneous, axis=0)
    return np.asarray(exp(z[0]) * total)
