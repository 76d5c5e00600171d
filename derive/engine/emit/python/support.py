"""Helpers that generated Python carries. The emitter copies the ones that are used."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Array: TypeAlias = NDArray[np.float64]

_Real: TypeAlias = Any  # a float when `xp` is math, an array when it is NumPy

_SCALAR = (float, int, np.floating, np.integer)

_BLOCK = 131072  # elements at a time, so that temporaries stay in the cache


def _flattened(**inputs: ArrayLike) -> tuple[Any, ...]:
    """The broadcast shape, then each input as flat doubles. Where one is NaN, all are."""
    arrays, missing = [], np.array(False)
    for name, value in inputs.items():
        array = np.asanyarray(value)
        is_real = array.dtype == object and all(hasattr(x, "__float__") for x in array.flat)
        if not (is_real or array.dtype.kind in "biuf"):
            raise TypeError(f"{name} must be a real number or an array of them, not {value!r:.60}")
        try:
            arrays.append(np.ma.filled(array.astype(float, copy=False), np.nan))
        except OverflowError:
            raise ValueError(f"{name} is too large for a double") from None
        missing = missing | np.isnan(arrays[-1])
    arrays = [np.where(missing, np.nan, x) for x in arrays] if missing.any() else arrays
    return missing.shape, *(np.broadcast_to(x, missing.shape).ravel() for x in arrays)


def _check(name: str, values: NDArray[Any], rule: str, holds: NDArray[np.bool_]) -> None:
    if not holds.all() and len(outside := values[~holds & ~np.isnan(values)]):
        raise ValueError(f"{name}={outside[0]} is outside the domain: {name} must be {rule}")


def _doubles(name: str, value: ArrayLike) -> NDArray[Any]:
    if isinstance(value, np.ma.MaskedArray) and value.dtype.kind in "biuf":
        value = np.where(np.ma.getmaskarray(value), np.nan, value.data)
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


def _blockwise(kernel: Callable[..., _Array], /, **inputs: ArrayLike) -> float | _Array:
    """Broadcast the inputs and run `kernel` on float64 blocks. NaN in gives NaN out."""
    arrays = [_doubles(name, value) for name, value in inputs.items()]
    result = np.empty(np.broadcast_shapes(*(array.shape for array in arrays)))
    access: Any = [["readonly"]] * len(arrays) + [["writeonly"]]
    flags: Any = ["buffered", "external_loop", "zerosize_ok"]
    doubles = [np.float64] * len(access)
    blocks = np.nditer(
        [*arrays, result], flags, access, doubles, "C", "same_kind", buffersize=_BLOCK
    )
    # One number beside an array is tested, and computed with, only once.
    parts = [0 if array.size == 1 < result.size else ... for array in arrays]
    with blocks, np.errstate(all="ignore"):
        for *block, out in blocks:
            try:
                out[:] = kernel(*(values[part] for values, part in zip(block, parts, strict=True)))
                continue
            except ValueError:  # a NaN fails the guards too, so only now is it worth looking for
                known = np.flatnonzero(~np.isnan(block).any(axis=0))
            out[:] = np.nan
            out[known] = kernel(*(values[known] for values in block))
    return result if result.ndim else float(result)


def _labelled(kernel: Callable[..., _Array], /, **inputs: ArrayLike) -> float | _Array:
    """As `_blockwise`, but the result keeps labels and masks, and an error names its row."""
    arrays = {name: _doubles(name, value) for name, value in inputs.items()}
    shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    table = _table_among(inputs, shape)
    try:
        result = _blockwise(kernel, **arrays)
    except ValueError:
        if not shape:
            raise
        row, error = _first_refused(kernel, arrays, shape)
        raise ValueError(f"{error}, in row {row if table is None else table.index[row]}") from None
    if table is not None or not shape:
        return result if table is None else type(table)(result, *table.axes)
    for value in inputs.values():
        if isinstance(value, np.ma.MaskedArray):
            mask = np.broadcast_to(np.ma.getmaskarray(value), shape)
            result = np.ma.array(result, mask=mask.copy())
    return result


def _first_refused(
    kernel: Callable[..., _Array], arrays: dict[str, NDArray[Any]], shape: tuple[int, ...]
) -> tuple[int, ValueError]:
    """The first row outside the domain, found by bisection, and its error."""
    row, count = 0, shape[0]
    while row < shape[0]:
        count = (count + 1) // 2
        rows = {name: np.broadcast_to(x, shape)[row : row + count] for name, x in arrays.items()}
        try:
            _blockwise(kernel, **rows)
            row += count
        except ValueError as error:
            if count == 1:
                return row, error
    raise ValueError("an input is outside the domain")


def _table_among(inputs: dict[str, Any], shape: tuple[int, ...]) -> Any:
    """The pandas column or table whose labels the result keeps, if there is one."""
    tables = [each for each in inputs.values() if hasattr(each, "iloc") and each.shape == shape]
    for other in tables[1:]:
        if not all(a.equals(b) for a, b in zip(other.axes, tables[0].axes, strict=True)):
            raise ValueError("the inputs have different indexes: align them, or pass arrays")
    return tables[0] if tables else None


def _require(name: str, values: _Array, rule: str, *tests: NDArray[np.bool_]) -> None:
    if places := [int(holds.argmin()) for holds in tests if not holds.all()]:
        value = float(values.flat[min(places) % values.size])
        raise ValueError(f"{name}={value!r} is outside the domain: {name} must be {rule}")


def _choose(xp: Any, *cases: tuple[Any, ...]) -> _Real:
    """Each (test, function, *arguments) or (test, value) serves where it is the first to hold.

    A case that has nearly all the points runs on them all, which costs less than picking them.
    """
    shape = max(getattr(x, "shape", ()) for case in cases for x in case) if xp is np else ()
    if not shape:
        for case in cases:
            if case[0]:
                return case[1](xp, *case[2:]) if callable(case[1]) else case[1]
    size = math.prod(shape)
    result, remaining, left, picked = np.empty(size), np.ones(size, dtype=bool), size, []
    for test, function, *arguments in cases:
        chosen = remaining if test is True else remaining & test
        count = left if test is True else np.count_nonzero(chosen)
        if count > 0.8 * size:
            value = function(np, *arguments) if callable(function) else function
            is_new = np.shape(value) == shape and all(
                value is not x for x in (function, *arguments)
            )
            result = value if is_new else np.full(shape, value)
        elif count:
            picked.append((chosen.nonzero()[0], function, arguments))
        if count == left:
            break
        if count:
            remaining, left = remaining ^ chosen, left - count
    for rows, function, arguments in picked:
        value, *taken = (
            x.take(rows) if getattr(x, "size", 1) > 1 else x for x in (function, *arguments)
        )
        result[rows] = value(np, *taken) if callable(value) else value
    return result


def _any(xp: Any, test: Any) -> Any:
    return np.any(test) if xp is np else test


def _counting(first: float, last: float) -> Iterable[_Real]:
    """As arrays, which meet other arrays sooner than NumPy's scalars do."""
    return map(np.array, map(float, range(int(first), int(last) + 1)))


def _repeat(xp: Any, loop: Any, steps: _Real, starts: tuple[_Real, ...], *fixed: Any) -> Any:
    """The variables after `loop` has taken each element through the indices 1 to its `steps`."""
    if xp is not np:
        return loop(xp, map(float, range(1, int(steps) + 1)), *starts, *fixed)
    shape = np.broadcast_shapes(*map(np.shape, (steps, *starts, *fixed)))
    values = [np.full(shape, each) for each in starts]
    if np.min(steps, initial=np.inf) >= (most := np.max(steps, initial=0.0)):
        return loop(np, _counting(1, most), *values, *fixed)
    counts = np.broadcast_to(np.fmax(steps, 0.0), shape)
    if not shape:
        return values  # its count is negative or NaN
    # In order of their counts, the elements that are still going are the last ones.
    order = np.argsort(counts)
    values = [each[order] for each in values]
    others = [each[order] if np.ndim(each) else each for each in fixed]
    done = 0.0
    for count, first in zip(*np.unique(counts[order], return_index=True), strict=True):
        going = (each[first:] if np.ndim(each) else each for each in (*values, *others))
        for each, new in zip(values, loop(np, _counting(done + 1, count), *going), strict=True):
            each[first:] = new
        done = count
    places = np.argsort(order)
    return [each[places] for each in values]


def _phi1(xp: Any, z: _Real) -> _Real:
    """(exp(z) - 1) / z, which is 1 at z = 0."""
    if xp is not np:
        return xp.expm1(z) / z if z else 1.0
    ratio = np.expm1(z) / z
    return ratio if np.all(z) else np.where(z == 0.0, 1.0, ratio)


def _pow_by_log(xp: Any, base: _Real, y: _Real, logarithm: _Real) -> _Real:
    """base**y for a rounded base, whose logarithm has the smaller error near 1."""
    near = abs(logarithm) < 2.0
    if xp is not np:
        return xp.exp(y * logarithm) if near else base**y
    value = np.exp(y * logarithm)
    return value if np.all(near) else np.where(near, value, np.power(base, y))


def _horner(coefficients: tuple[float, ...], z: _Real) -> _Real:
    """The highest power comes first. Arrays skip the terms that are too small for any element."""
    if getattr(z, "size", 1) > 1000:  # which repays looking
        size, negligible = max(z.max(), -z.min()), 1e-22 * abs(coefficients[-1])
        while abs(coefficients[0]) * size ** (len(coefficients) - 1) < negligible:
            coefficients = coefficients[1:]
    total: _Real = coefficients[0]
    for coefficient in coefficients[1:]:
        total *= z  # in place, for arrays
        total += coefficient
    return total


def _min(xp: Any, a: _Real, b: _Real) -> _Real:
    """Unlike the built-in, this keeps a NaN."""
    return np.minimum(a, b) if xp is np else a if a < b or a != a else b


def _max(xp: Any, a: _Real, b: _Real) -> _Real:
    """Unlike the built-in, this keeps a NaN."""
    return np.maximum(a, b) if xp is np else a if a > b or a != a else b


def _expdd_series(xp: Any, z: Sequence[_Real]) -> _Real:
    """For close, ascending nodes: the Taylor series about the least, all of it positive."""
    gaps = [node - z[0] for node in z[1:]]
    h = [1.0] * len(gaps)  # the complete homogeneous polynomials in the first 1, 2, ... gaps
    k, weight = len(gaps), 1.0 / math.factorial(len(gaps))
    total: _Real = weight
    going = bool(gaps)
    while going:
        last: _Real = 0.0
        for j, gap in enumerate(gaps):
            last = h[j] = last + gap * h[j]
        k += 1
        weight /= k
        term = weight * last
        total += term
        going = (term > 1e-17 * total).any() if xp is np else term > 1e-17 * total
    return xp.exp(z[0]) * total


def _expdd_sorted(z: Sequence[float]) -> float:
    spread = z[-1] - z[0]
    if spread > 2.0 * (len(z) - 1):
        return (_expdd_sorted(z[1:]) - _expdd_sorted(z[:-1])) / spread
    return float(_expdd_series(math, z))


def _expdd_table(z: _Array) -> _Array:
    """The same for a column of nodes each, summing a series only where its value will be used."""
    table = np.exp(z)
    for n in range(1, len(z)):
        spreads = z[n:] - z[:-n]
        table = (table[1:] - table[:-1]) / spreads
        wide = z[n + 1 :] - z[: -n - 1] > 2.0 * (n + 1)  # in the next row of the table
        for i, spread in enumerate(spreads):
            used = wide[max(i - 1, 0) : i + 1].any(axis=0) if len(wide) else True
            columns = np.flatnonzero(used & (spread <= 2.0 * n))
            if len(columns):
                table[i, columns] = _expdd_series(np, list(z[i : i + n + 1, columns]))
    return np.asarray(table[0])


def _expdd(xp: Any, *nodes: _Real) -> _Real:
    """The divided difference of exp on these nodes."""
    if xp is not np:
        z = sorted(nodes)
        return math.exp(z[-1]) * _expdd_sorted([node - z[-1] for node in z])
    rows = np.sort(np.broadcast_arrays(*nodes), axis=0)
    shifted = (rows - rows[-1]).reshape(len(nodes), -1)
    return np.exp(rows[-1]) * _expdd_table(shifted).reshape(rows.shape[1:])
