"""The accuracy promise, and the distance of one result from the truth."""

import math
import sys
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import mpmath
from mpmath import mpf

from derive.engine.floats.promise import ABSOLUTE, RELATIVE

__all__ = ["Implementation", "NoResultError", "Trial", "attempt"]

Implementation = Callable[..., float]


class NoResultError(Exception):
    """A call in another process gave no number. The message is `Kind: detail`."""


@dataclass(frozen=True)
class Trial:
    """One call: `got` is its result, or what went wrong. For that or a NaN, `ulp` is inf."""

    label: str
    inputs: tuple[float, ...]
    got: float | str
    expected: mpf
    ulp: float
    passed: bool

    @property
    def fault(self) -> str:
        """For a failure: `inaccurate`, `NaN`, `infinite`, or the name of an exception."""
        if isinstance(self.got, str):
            return self.got.partition(":")[0]
        return (
            "NaN" if math.isnan(self.got) else "infinite" if math.isinf(self.got) else "inaccurate"
        )

    @property
    def relative_error(self) -> float:
        if isinstance(self.got, str) or not math.isfinite(self.got):
            return 0.0 if self.passed else math.inf
        with mpmath.workprec(120):
            return float(abs(self.got - self.expected) / max(abs(self.expected), ABSOLUTE))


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
    except NoResultError as error:
        got = str(error)
    except Exception as error:
        got = f"{type(error).__name__}: {error}"
    ulp, passed = _distance(got, expected, tolerance)
    return Trial(label, tuple(inputs), got, expected, ulp, passed)


@lru_cache(maxsize=8)  # implementations mostly give the same double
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
