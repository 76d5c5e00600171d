"""exp, log and their relatives from IEEE arithmetic alone, so that every machine agrees.

They serve to estimate errors, for which a dozen digits are plenty.
"""

from math import factorial

import numpy as np

from derive.system.array_types import Floats

__all__ = ["cosh", "exp", "expm1", "hypot", "log", "log1p", "remainder_series", "sinh", "tanh"]

_LOG_2 = 0.6931471805599453
_SATURATED = 800.0  # exp is 0 or infinite from here on
_SHORT_SERIES = 14  # terms, which reach log(2) / 2


def remainder_series(order: int, z: Floats, terms: int = 27) -> Floats:
    """`exp(z)` less its first `order` Taylor terms, over `z**order`. 27 terms reach `|z| = 3`."""
    total = z / factorial(order + terms - 1)
    for k in range(terms - 2, 0, -1):
        total += 1 / factorial(order + k)
        total *= z
    return total + 1 / factorial(order)


def exp(z: Floats) -> Floats:
    z = np.minimum(np.maximum(z, -_SATURATED), _SATURATED)
    doublings = np.rint(np.fmin(z, _SATURATED) / _LOG_2)  # which is a number even for NaN
    rest = remainder_series(0, z - doublings * _LOG_2, _SHORT_SERIES)
    return np.ldexp(rest, doublings.astype(np.int32))


def expm1(z: Floats) -> Floats:
    return np.where(abs(z) < _LOG_2 / 2, z * remainder_series(1, z, _SHORT_SERIES), exp(z) - 1)


def sinh(z: Floats) -> Floats:
    half = exp(abs(z) / 2)  # exp itself overflows a little sooner
    return np.copysign(-expm1(-2 * abs(z)) / 2 * half * half, z)


def cosh(z: Floats) -> Floats:
    return 1 + 2 * sinh(z / 2) ** 2


def tanh(z: Floats) -> Floats:
    fall = expm1(-2 * abs(z))
    return np.copysign(fall / (2 + fall), z)


def hypot(x: Floats, y: Floats) -> Floats:
    _, scale = np.frexp(np.maximum(abs(x), abs(y)))
    x, y = np.ldexp(x, -scale), np.ldexp(y, -scale)
    return np.ldexp(np.sqrt(x * x + y * y), scale)


def _log_of_ratio(s: Floats) -> Floats:
    """log((1 + s) / (1 - s)), for small s."""
    total, square = np.zeros_like(s), s * s
    for k in range(21, 0, -2):
        total *= square
        total += 1 / k
    return 2 * s * total


def log(x: Floats) -> Floats:
    fraction, exponent = np.frexp(x)
    low = fraction < 0.7
    fraction = np.where(low, 2 * fraction, fraction)
    value = _log_of_ratio((fraction - 1) / (fraction + 1)) + (exponent - low) * _LOG_2
    value = np.where(np.isinf(x), x, value)
    return np.where(x > 0, value, np.where(x == 0, -np.inf, np.nan))


def log1p(x: Floats) -> Floats:
    return np.where(abs(x) < 0.3, _log_of_ratio(x / (2 + x)), log(1 + x))
