"""Helpers that generated Python carries. The emitter copies the ones that are used."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Array: TypeAlias = NDArray[np.float64]

_Real: TypeAlias = Any  # a float when `xp` is math, an array when it is NumPy

_SCALAR = (float, int, np.floating, np.integer)

_BLOCK = 32768  # elements at a time, so that temporaries stay in the cache


def _doubles(name: str, value: ArrayLike) -> NDArray[Any]:
    array = np.asarray(value)
    if array.dtype.kind in "biuf":
        return array
    try:
        if array.dtype.kind == "O" and not any(isinstance(x, str | bytes) for x in array.flat):
            return np.array([float(x) for x in array.flat]).reshape(array.shape)
    except OverflowError:
        raise ValueError(f"{name} is too large for a double") from None
    except TypeError:
        pass
    raise TypeError(f"{name} must be a real number or an array of them, not {value!r:.60}")


def _blockwise(kernel: Callable[..., _Array], **inputs: ArrayLike) -> float | _Array:
    """Broadcast the inputs and run `kernel` on float64 blocks. NaN in gives NaN out."""
    arrays = [_doubles(name, value) for name, value in inputs.items()]
    result = np.empty(np.broadcast_shapes(*(array.shape for array in arrays)))
    access: Any = [["readonly"]] * len(arrays) + [["writeonly"]]
    blocks = np.nditer(
        [*arrays, result],
        flags=["buffered", "external_loop", "zerosize_ok"],
        op_flags=access,
        op_dtypes=[np.float64] * (len(arrays) + 1),
        casting="same_kind",
        buffersize=_BLOCK,
    )
    with blocks, np.errstate(all="ignore"):
        for *block, out in blocks:
            if any(np.isnan(values).any() for values in block):
                known = ~np.isnan(block).any(axis=0)
                out[:] = np.nan
                out[known] = kernel(*(values[known] for values in block))
            else:
                out[:] = kernel(*block)
    return result if result.ndim else float(result)


def _require(name: str, values: _Array, rule: str, *tests: NDArray[np.bool_]) -> None:
    for holds in tests:
        if not holds.all():
            value = float(values[~holds][0])
            raise ValueError(f"{name}={value!r} is outside the domain: {name} must be {rule}")


def _select(size: int, *branches: tuple[Any, ...]) -> _Array:
    """Evaluate each (condition, function, *arguments) only where it is the first to hold."""
    result = np.empty(size)
    remaining = np.ones(size, dtype=bool)
    for condition, function, *arguments in branches:
        chosen = remaining if condition is True else remaining & condition
        count = np.count_nonzero(chosen)
        if count == size:
            return np.asarray(function(np, *arguments))
        if count:
            rows = np.flatnonzero(chosen)
            result[rows] = function(np, *(values.take(rows) for values in arguments))
            remaining = remaining ^ chosen
    return result


def _phi1(xp: Any, z: _Real) -> _Real:
    """(exp(z) - 1) / z, which is 1 at z = 0."""
    if xp is not np:
        return xp.expm1(z) / z if z else 1.0
    ratio = np.expm1(z) / z
    if not z.all():
        ratio[z == 0.0] = 1.0
    return ratio


def _horner(coefficients: tuple[float, ...], z: _Real) -> _Real:
    total = 0.0 * z + coefficients[0]
    for coefficient in coefficients[1:]:
        total *= z  # in place, for arrays
        total += coefficient
    return total
