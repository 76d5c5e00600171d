"""exp, log and their relatives from IEEE arithmetic alone, so that every machine agrees.

They serve to estimate errors, for which a dozen digits are plenty.
"""

from math import factorial

import numpy as np
from numpy.typing import NDArray

__all__ = ["Array", "exp", "expdd", "expm1", "log", "log1p", "phi"]

Array = NDArray[np.float64]

_LOG_2 = 0.6931471805599453
_SATURATED = 800.0


def _remainder_series(order: int, z: Array) -> Array:
    total = np.zeros_like(z)
    for k in range(26, -1, -1):
        total = total * z + 1 / factorial(order + k)
    return total


def exp(z: Array) -> Array:
    z = np.clip(z, -_SATURATED, _SATURATED)
    doublings = np.rint(np.nan_to_num(z) / _LOG_2)
    return np.ldexp(_remainder_series(0, z - doublings * _LOG_2), doublings.astype(np.int32))


def phi(order: int, z: Array) -> Array:
    far = exp(z)
    for k in range(order):
        far = (far - 1 / factorial(k)) / z
    return np.where(abs(z) < 3, _remainder_series(order, z), far)


def expm1(z: Array) -> Array:
    return np.where(abs(z) < 1, z * _remainder_series(1, z), exp(z) - 1)


def _log_of_ratio(s: Array) -> Array:
    """log((1 + s) / (1 - s)), for small s."""
    total = np.zeros_like(s)
    for k in range(25, 0, -2):
        total = total * s * s + 1 / k
    return 2 * s * total


def log(x: Array) -> Array:
    fraction, exponent = np.frexp(x)
    low = fraction < 0.7
    fraction = np.where(low, 2 * fraction, fraction)
    value = _log_of_ratio((fraction - 1) / (fraction + 1)) + (exponent - low) * _LOG_2
    return np.where(x > 0, value, np.where(x == 0, -np.inf, np.nan))


def log1p(x: Array) -> Array:
    return np.where(abs(x) < 0.3, _log_of_ratio(x / (2 + x)), log(1 + x))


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
