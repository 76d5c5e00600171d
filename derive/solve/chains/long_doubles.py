"""Long doubles, and the linear algebra of chains without a subtraction.

Near load 1, an error in the drift is multiplied by the capacity, so doubles would lose five digits
at a capacity of 100,000. Nothing here relies on the wider range. Where a long double is a double,
only that margin is lost, and `require_precision` refuses what would have needed it.
"""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from derive.laws.law import Exact
from derive.solve.error_estimates import LEAST_REPORTED, TOLERANCE
from derive.system.array_types import Floats
from derive.system.errors import PrecisionError

__all__ = [
    "CEILING",
    "FLUSHED",
    "WIDE",
    "Wide",
    "absorb",
    "least_chance",
    "reported",
    "require_precision",
    "stationary_laws",
    "tail_sums",
    "wide",
    "widened",
]

WIDE: Any = np.longdouble
Wide = NDArray[Any]

CEILING = 1e10
"""Growing values are rescaled once they pass this, so that dividing by the floor is safe."""

FLUSHED = 1e-300
"""Smaller values become zero when narrowed to doubles, since subnormal numbers are slow."""

_FLOOR_OVER_TINY = 1e28  # so that a value far above the ceiling can be divided by the floor
_ROUNDINGS = 4  # of the drift, in units of the last place
_HALF_E_FOLDS = 300  # results that are not reported lie beyond twice as many


def require_precision(levels: int, load: float, variability: float) -> None:
    """Refuse a walk over so many levels that a rounded drift would break the tolerance.

    `variability` is the sum of the two streams' SCVs. A result falls by a factor of about
    `exp(2 (1 - load) / variability)` a level, until it is too small to be reported.
    """
    reach = min(levels / min(variability, 1), _HALF_E_FOLDS / max(abs(1 - load), 1e-300))
    error = _ROUNDINGS * float(np.finfo(WIDE).eps) * reach
    if error > TOLERANCE:
        raise PrecisionError(
            f"the tolerance {TOLERANCE:g} cannot be met: this platform's long double is too short "
            f"for a capacity of {levels:,} at load {load:.9g}, and the relative error may be "
            f"{error:.1e}. Give a capacity up to {int(levels * TOLERANCE / error):,}, or use "
            "Linux on x86-64."
        )


def least_chance(values: Wide) -> Any:
    """A probability that is too small to matter, and large enough to divide by."""
    return np.finfo(values.dtype).tiny * _FLOOR_OVER_TINY


def wide(value: Exact) -> Any:
    rounded = float(value)
    return WIDE(rounded) + float(Fraction(value) - Fraction(rounded))


def widened(values: Iterable[Exact]) -> Wide:
    return np.array([wide(value) for value in values], dtype=WIDE)


def reported(values: Any) -> Floats:
    """Doubles, with zero for what is below the promised range."""
    return np.where(values < LEAST_REPORTED, 0, values).astype(float)


def tail_sums(values: Wide) -> Wide:
    """The sum from each index on, along the first axis."""
    return np.cumsum(values[::-1], axis=0)[::-1]


def absorb(rows: Wide, exits: int) -> Wide:
    """Follow a chain until it leaves a set of states (Grassmann, Taksar and Heyman 1985).

    A row holds the chances, or rates, of moving within the set, then those of `exits` ways out,
    then rewards for each step. Returns the chance of each way out, and the total rewards.
    `rows` is overwritten.
    """
    size = len(rows)
    for state, row in enumerate(rows):
        row[: state + 1] = 0  # whole rows are quicker than slices of them
        row /= np.add.reduce(row[: size + exits])
        if size > 1:
            rows += np.dot(rows[:, state, None], row[None])
    return rows[:, size:]


def stationary_laws(chains: Wide) -> Wide:
    """The stationary law of each transition matrix of a stack."""
    chains = chains + least_chance(chains)
    size = chains.shape[-1]
    leaving = np.ones(chains.shape[:-1], chains.dtype)
    for last in range(size - 1, 0, -1):
        leaving[:, last] = chains[:, last, :last].sum(axis=1)
        onward = chains[:, last, :last] / leaving[:, last, None]
        chains[:, :last, :last] += chains[:, :last, last, None] * onward[:, None]
    laws = np.zeros_like(leaving)
    laws[:, 0] = 1
    for state in range(1, size):
        laws[:, state] = (laws * chains[:, :, state]).sum(axis=1) / leaving[:, state]
        laws /= laws.sum(axis=1)[:, None]
    return laws
