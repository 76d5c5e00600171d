"""The accuracy promise, and the distance of one result from the truth."""

import math
import sys
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import mpmath
from mpmath import mpf

__all__ = ["ABSOLUTE", "RELATIVE", "Implementation", "Trial", "attempt"]

RELATIVE = 1e-12
ABSOLUTE = 1e-250

Implementation = Callable[..., float]


@dataclass(frozen=True)
class Trial:
    """One call: `got` is its result, or what went wrong. For that or a NaN, `ulp` is inf."""

    label: str
    inputs: tuple[float, ...]
    got: float | str
    expected: mpf
    ulp: float
    passed: bool


def attempt(
    label: str,
    function: Implementation,
    inputs: Sequence[float],
    expected: mpf,
    tolerance: float = RELATIVE,
) -> Trial:
    got: float | str
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            got = float(function(*inputs))
    except Exception as error:
        got = f"{type(error).__name__}: {error}"
    ulp, passed = _distance(got, expected, tolerance)
    return Trial(label, tuple(inputs), got, expected, ulp, passed)


def _distance(got: float | str, expected: mpf, tolerance: float) -> tuple[float, bool]:
    if isinstance(got, str) or math.isnan(got):
        return math.inf, False
    with mpmath.workprec(120):
        if math.isinf(got):
            overflows = (got > 0) == (expected > 0) and abs(expected) > sys.float_info.max
            return (0.0, True) if overflows else (math.inf, False)
        error = abs(got - expected)
        # Below the promise's floor, a unit in the last place stays the size that it has there.
        size = float(min(max(abs(expected), ABSOLUTE), sys.float_info.max))
        return float(error / math.ulp(size)), bool(error <= tolerance * abs(expected) + ABSOLUTE)
