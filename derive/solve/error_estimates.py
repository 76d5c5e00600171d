"""An answer is accepted once two solves, of different order and on different panels, agree."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from derive.laws.exact_numbers import Number, exact_number
from derive.system.array_types import EPSILON, Floats
from derive.system.errors import InputError, PrecisionError

__all__ = [
    "EFFORTS",
    "LEAST_REPORTED",
    "TOLERANCE",
    "Attempt",
    "Effort",
    "Estimate",
    "checked_tolerance",
    "refine",
    "rounding_error",
]

TOLERANCE = 1e-11
LEAST_REPORTED = 1e-250
"""A result below this is given as zero."""


class Effort(NamedTuple):
    """Gauss rules converge twice as fast as the polynomials do, so `misfit` can be generous."""

    order: int
    misfit: float


EFFORTS = (Effort(16, 1e-10), Effort(20, 1e-11), Effort(24, 2e-12), Effort(28, 5e-13))


class Estimate(NamedTuple):
    """A number, and an estimate of its relative error."""

    value: float
    error_estimate: float


class Attempt(NamedTuple):
    """The results of one solve, and the relative error that comparing two would not reveal."""

    values: Floats
    unseen_error: float


def checked_tolerance(tolerance: Number) -> float:
    value = exact_number(tolerance, "tolerance")
    if not (0 < value < 1 and float(value) >= 1e-15):
        raise InputError(f"tolerance={tolerance} is out of range: give 1e-15 or more, and below 1.")
    return float(value)


def rounding_error(values: Iterable[float], service_times: float) -> float:
    """The effect of rounding the rates, which grows with the range and each result's exponent."""
    exponents = (abs(math.log(value)) for value in values if LEAST_REPORTED < value < math.inf)
    # In ulps: a fixed allowance, one that builds up along the range, and that of an exponential.
    return EPSILON * (16 + 1.5 * service_times + 2 * max(exponents, default=0.0))


def refine(
    solve: Callable[[Effort], Attempt],
    tolerance: float,
    floor: Callable[[Effort, int], float] | None = None,
) -> tuple[Floats, float]:
    """The results, and their largest relative error, which is within the tolerance.

    A result beside a zero crossing has no relative accuracy. If it falls short, `floor` is asked
    for a size to measure its error against.
    """
    best = math.inf
    with np.errstate(all="ignore"):
        coarse = solve(EFFORTS[0]).values
        for effort in EFFORTS[1:]:
            fine, unseen = solve(effort)
            same = (fine == coarse) | (np.maximum(np.abs(fine), np.abs(coarse)) < LEAST_REPORTED)
            errors = np.where(same, 0, np.abs(coarse / fine - 1))
            shown = np.where(np.abs(fine) < LEAST_REPORTED, 0.0, fine)
            for index in np.flatnonzero((errors + unseen > tolerance) | (fine < 0)).tolist():
                if floor is not None and (size := floor(effort, index)) > abs(fine[index]):
                    errors[index] = abs(coarse[index] - fine[index]) / size
                    shown[index] = fine[index] if fine[index] > TOLERANCE * size else 0.0
            error = float(errors.max(initial=0) + unseen)
            if error <= tolerance and shown.min(initial=0) >= 0:
                return shown, error
            best, coarse = min(best, error), fine
            if unseen > tolerance:
                break
    advice = "Ask for a larger tolerance." if best < 0.1 else "No digit can be trusted."
    raise PrecisionError(
        f"the tolerance {tolerance:g} cannot be met: the relative error may be {best:.1e}. {advice}"
    )
