"""Maps of sample paths: the two-sided reflection, Whitt's recursions and the unbounded queue.

Each computes in doubles, or in exact fractions if any input is a `Fraction` or a `Decimal`.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from derive.simulate.numba_loops import Loop
from derive.system.errors import InputError, quoted

__all__ = [
    "Regulated",
    "Values",
    "Waiting",
    "checked_model",
    "lengths",
    "recur",
    "reflect",
    "waiting_path",
    "whitt_path",
]

Values = NDArray[Any]
SamplePath = ArrayLike | Sequence[Fraction | Decimal | float]
Capacity = float | Fraction | Decimal

_WORTH_COMPILING = 100_000


class Regulated(NamedTuple):
    """Three arrays as long as the input. Both totals start at zero."""

    content: Values
    lower: Values
    """The total added so far at zero: jobs lost by a token bank, or a server's idle time."""
    upper: Values
    """The total removed so far at the capacity: tokens or work lost."""


class Waiting(NamedTuple):
    """What each customer meets in a queue with one server and no capacity."""

    waiting_time: Values
    """From each customer's arrival to the start of its service."""
    length: NDArray[np.intp]
    """The number in the system at each arrival, the new customer included."""


@Loop
def recur(
    model: int,
    inputs: Values,
    outputs: Values,
    capacity: Any,
    content: Values,
    lower: Values,
    upper: Values,
) -> None:
    """From `content[0]`, step `k` adds `inputs[k]`, takes `outputs[k]` and notes the overflows."""
    level = content[0]
    zero = level - level
    for k in range(len(inputs)):
        if model == 1:
            level = level + (inputs[k] - outputs[k])
            lower[k] = -level if level < 0 else zero
            upper[k] = level - capacity if level > capacity else zero
            level = min(max(level, zero), capacity)
        elif model == 2:
            level = level + inputs[k]
            upper[k] = level - capacity if level > capacity else zero
            level = min(level, capacity) - outputs[k]
            lower[k] = -level if level < 0 else zero
            level = max(level, zero)
        else:
            level = level - outputs[k]
            lower[k] = -level if level < 0 else zero
            level = max(level, zero) + inputs[k]
            upper[k] = level - capacity if level > capacity else zero
            level = min(level, capacity)
        content[k + 1] = level


def reflect(path: SamplePath, capacity: Capacity) -> Regulated:
    """Keep a step function within `[0, capacity]` by the least pushing at each barrier.

    This is (17)-(18) of Berger and Whitt (1992): `content = path + lower - upper`. The capacity may
    be infinite. Like the other maps of a path, it takes input that is dependent in any way, and it
    computes in doubles, or exactly if any input is a `Fraction` or a `Decimal`.
    """
    (values,), limit = _read(capacity, path=path)
    if not 0 <= values[0] <= limit:
        raise InputError(f"path starts at {values[0]}: start it between 0 and capacity={limit}.")
    return _regulate(1, values[0], values[1:], values[:-1], limit)


def whitt_path(model: int, gaps: SamplePath, services: SamplePath, capacity: Capacity) -> Regulated:
    """Recursion (6.1), (6.2), (6.3) or (6.4) of Whitt (2004), for `model` 1, 2, 3 or 4.

    Customer `k` arrives `gaps[k]` after the one before, bringing `services[k]`. Counting from 1,
    entry `k` holds his `W[k]`, and `L[k-1]` at each barrier. Model 4 starts from the first service
    time, cut to the capacity; the others start from zero.
    """
    checked_model(model)
    (between, work), limit = _customers(gaps, services, capacity)
    if model == 4:
        return _regulate(model, min(work[0], limit), work[1:], between[1:], limit)
    return _regulate(model, work[0] * 0, work[:-1], between[1:], limit)


def waiting_path(gaps: SamplePath, services: SamplePath) -> Waiting:
    """An unbounded queue, served in order of arrival. At a tie, the departure comes first."""
    (between, work), limit = _customers(gaps, services, math.inf)
    waits = _regulate(1, work[0] * 0, work[:-1], between[1:], limit).content
    return Waiting(waits, lengths(np.cumsum(between), waits, work, work[:0])[0])


def lengths(
    times: Values, waits: Values, services: Values, pending: Values
) -> tuple[NDArray[np.intp], Values]:
    """The queue at each arrival, and the departures that are pending after the last."""
    departures = np.concatenate([pending, times + waits + services])
    ahead = len(pending) + np.arange(len(times))
    # Whoever waits has someone ahead, and nobody else has, however the sums were rounded.
    gone = np.minimum(np.searchsorted(departures, times, side="right"), ahead - 1)
    gone = np.where(waits > 0, gone, ahead)
    return ahead - gone + 1, departures[gone[-1] :]


def checked_model(model: object) -> int:
    if (
        isinstance(model, bool)
        or not isinstance(model, numbers.Integral)
        or not 1 <= int(model) <= 4
    ):
        raise InputError(f"model={quoted(str(model))} is not one of Whitt's: give 1, 2, 3 or 4.")
    return int(model)


def _regulate(model: int, start: Any, inputs: Values, outputs: Values, limit: Any) -> Regulated:
    content, lower, upper = (np.full(len(inputs) + 1, start * 0, inputs.dtype) for _ in range(3))
    content[0] = start
    is_long = inputs.dtype != object and len(inputs) >= _WORTH_COMPILING
    (recur if is_long else recur.plain)(
        int(model), inputs, outputs, limit, content, lower[1:], upper[1:]
    )
    return Regulated(content, np.cumsum(lower), np.cumsum(upper))


def _customers(
    gaps: SamplePath, services: SamplePath, capacity: Capacity
) -> tuple[list[Values], Any]:
    arrays, limit = _read(capacity, gaps=gaps, services=services)
    if len(arrays[0]) != len(arrays[1]):
        raise InputError(
            f"there are {len(arrays[0])} gaps and {len(arrays[1])} services: "
            "give one of each for every customer."
        )
    for name, values in zip(("gaps", "services"), arrays, strict=True):
        if values.min() < 0:
            raise InputError(f"{name} holds {values.min()}: a time cannot be negative.")
    return arrays, limit


def _read(capacity: Capacity, **given: SamplePath) -> tuple[list[Values], Any]:
    """The arrays and the capacity, all as doubles or all as fractions."""
    if not isinstance(capacity, numbers.Real | Decimal) or capacity != capacity or capacity <= 0:
        raise InputError(f"capacity={quoted(str(capacity))} must be a positive number.")
    arrays = {name: _array(name, values) for name, values in given.items()}
    if isinstance(capacity, Fraction | Decimal) or any(a.dtype == object for a in arrays.values()):
        exact = [_fractions(values) for values in arrays.values()]
        return exact, math.inf if capacity == math.inf else _fraction(capacity)
    return [np.ascontiguousarray(values, float) for values in arrays.values()], float(capacity)


def _array(name: str, values: SamplePath) -> Values:
    try:
        array = np.asarray(values)
        if array.ndim == 1 and array.size and array.dtype.kind in "biufO":
            if array.dtype == object:
                return _fractions(array)
            if np.isfinite(array).all():
                return array
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be a one-dimensional array of finite numbers, and not empty.")


def _fractions(values: Values) -> Values:
    return np.array([_fraction(value) for value in values.tolist()], dtype=object)


def _fraction(value: Any) -> Fraction:
    if isinstance(value, str):
        raise TypeError(value)
    return Fraction(value.item() if isinstance(value, np.generic) else value)
