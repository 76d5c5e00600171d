"""The law of measured times, from an array or a file: each is drawn with the same chance."""

import math
import re
from fractions import Fraction
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from derive.laws.exact_numbers import GREATEST_INPUT, INPUT_RANGE, LEAST_INPUT
from derive.laws.families import MOST_VALUES, Discrete
from derive.laws.law import Distribution, Exact
from derive.system.array_types import Floats, Indices
from derive.system.errors import InputError, quoted
from derive.system.units import BARE, SECONDS, unit_of

__all__ = ["Measured", "is_array", "law_of_array", "law_of_file"]

# Within a panel, this many points stand for all of the values.
_POINTS = 12
_PANELS_AN_OCTAVE, _PANELS_A_CUT = 64, 8
_OPTION = re.compile(r"(.*),\s*(column|unit)\s*=(.*)", re.DOTALL)


class Measured(Distribution):
    """Too many values to keep as fractions. Its `corners` are only the least and the greatest."""

    def __init__(self, times: Floats) -> None:
        self._times = np.sort(times)
        self._values, counts = np.unique(self._times, return_counts=True)
        self._chances = counts / times.size
        self.support = (float(self._values[0]), float(self._values[-1]))
        self.corners = tuple(end for end in self.support if end > 0)
        self.moment = lru_cache(self.moment)  # type: ignore[method-assign]

    @cached_property
    def atoms(self) -> tuple[tuple[float, float], ...]:  # type: ignore[override]
        return tuple(zip(self._values.tolist(), self._chances.tolist(), strict=True))

    @cached_property
    def cells(self) -> Floats:
        return np.union1d([0.0], self._values)

    def moment(self, order: int) -> Exact:
        """The sum is kept to twice a double's digits, since a capacity multiplies its error."""
        powers = (self._times**order).tolist()
        total = math.fsum(powers)
        return (Fraction(total) + Fraction(math.fsum([*powers, -total]))) / len(powers)

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        return self._times[generator.integers(self._times.size, size=count)]

    @property
    def tail_rate(self) -> Exact:
        return math.inf

    def quadrature(self, cuts: ArrayLike = ()) -> tuple[Floats, Floats]:
        """Each narrow panel that is crowded gets the Gauss rule of its own values."""
        values, chances = self._values, self._chances
        edges = np.unique(np.append(cuts, 0.0))
        with np.errstate(divide="ignore"):
            by_size = np.floor(_PANELS_AN_OCTAVE * np.log2(values))
        by_cut = np.floor(_PANELS_A_CUT * np.interp(values, edges, np.arange(edges.size)))
        changes = (by_size[1:] != by_size[:-1]) | (by_cut[1:] != by_cut[:-1])
        sizes = np.diff(np.flatnonzero(np.r_[True, changes, True]))
        is_crowded = sizes > 2 * _POINTS
        if not is_crowded.any():
            return values, chances
        crowd = np.repeat(is_crowded, sizes)
        points, weights = _gauss_rules(values[crowd], chances[crowd], sizes[is_crowded])
        return np.append(values[~crowd], points), np.append(chances[~crowd], weights)

    def _tail(self, t: Floats) -> Floats:
        count = self._times.size
        return np.asarray((count - np.searchsorted(self._times, t, side="right")) / count)

    def _cdf(self, t: Floats) -> Floats:
        return np.asarray(np.searchsorted(self._times, t, side="right") / self._times.size)

    def _density(self, t: Floats) -> Floats:
        return np.zeros_like(t)


def _gauss_rules(values: Floats, chances: Floats, sizes: Indices) -> tuple[Floats, Floats]:
    """For consecutive runs of these sizes, by Lanczos's recurrence and Golub and Welsch (1969)."""
    starts = np.cumsum(sizes) - sizes
    low, width = values[starts], values[starts + sizes - 1] - values[starts]
    places = (values - np.repeat(low, sizes)) / np.repeat(width, sizes)
    mass = np.add.reduceat(chances, starts)
    jacobi = np.zeros((sizes.size, _POINTS + 1, _POINTS + 1))
    current, behind = np.sqrt(chances / np.repeat(mass, sizes)), np.zeros(values.size)
    for row in range(_POINTS):
        following = places * current - behind
        jacobi[:, row, row] = np.add.reduceat(following * current, starts)
        following -= np.repeat(jacobi[:, row, row], sizes) * current
        jacobi[:, row + 1, row] = np.sqrt(np.add.reduceat(following**2, starts))
        norms = np.repeat(jacobi[:, row + 1, row], sizes)
        current, behind = following / np.maximum(norms, 1e-300), norms * current
    nodes, vectors = np.linalg.eigh(jacobi[:, :-1, :-1])
    points = low[:, None] + width[:, None] * np.clip(nodes, 0, 1)
    return points.ravel(), (mass[:, None] * vectors[:, 0] ** 2).ravel()


def is_array(source: object) -> bool:
    return isinstance(source, list | tuple) or getattr(source, "ndim", 0) > 0


def law_of_array(source: Any, label: str) -> Distribution:
    """Time spans, as pandas and NumPy hold them, count in seconds. A masked value is left out."""
    try:
        array = source.compressed() if np.ma.isMaskedArray(source) else np.asarray(source)
        is_span = array.dtype.kind == "m"
        if is_span:
            array = array / np.timedelta64(1, "s")
        times = array.astype(float) if array.dtype.kind in "iufO" else None
    except (TypeError, ValueError, OverflowError):
        times = None
    if times is None or times.shape[1:] not in ((), (1,)):
        raise InputError(f"{label} is not one column of measured times: give an array of numbers.")
    times = times.ravel()
    if (wrong := np.flatnonzero(~(np.isfinite(times) & (times >= 0)))).size:
        raise InputError(
            f"{label} has {times[wrong[0]]:g} at position {wrong[0]}, which is not a time: drop "
            "the values that are missing or negative."
        )
    return _law(times, label, f"data({times.size:,} times)", "s" if is_span else BARE)


def law_of_file(arguments: str) -> Distribution:
    """What `data(FILE, column=NAME, unit=UNIT)` holds between its brackets."""
    options: dict[str, str] = {}
    name = arguments
    while (found := _OPTION.fullmatch(name)) and found[2] not in options:
        name, options[found[2]] = found[1], _unquoted(found[3])
    if not (name := _unquoted(name)):
        raise InputError("the file is missing. Write it like data(times.csv, column=seconds).")
    path = Path(name).expanduser()
    version: object = None
    if path.is_file():  # a pipe has no version, and can be read only once
        version = path.resolve(), path.stat().st_mtime_ns, path.stat().st_size
    text = f"data({' '.join(arguments.split())})"
    return _read_once(path, options.get("column"), options.get("unit"), text, version)


@lru_cache(maxsize=4)
def _read_once(
    path: Path, column: str | None, stated: str | None, text: str, _version: object
) -> Distribution:
    """A command solves several times over, so a file that has not changed is not read again."""
    from derive.system.fields.durations import read_durations

    if stated is not None and unit_of(f"1{stated}") == BARE:
        raise InputError(f"unit={quoted(stated)} is unknown: choose from {', '.join(SECONDS)}.")
    found = read_durations(path, column)
    times, unit = found.seconds, found.unit if stated is None else unit_of(f"1{stated}")
    if found.unit == BARE and unit != BARE:
        times = times * SECONDS[unit].numerator / SECONDS[unit].denominator
    elif found.unit != unit:
        raise InputError(f"{path} says that its times are in {found.unit}: drop unit={stated}.")
    law = _law(times, str(path), text, unit)
    law.notes = found.notes
    return law


def _unquoted(text: str) -> str:
    text = text.strip()
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text


def _law(times: Floats, label: str, text: str, unit: str) -> Distribution:
    positive = times[times > 0]
    if not positive.size:
        raise InputError(f"{label} has no time above zero.")
    if positive.min() < float(LEAST_INPUT) or positive.max() > float(GREATEST_INPUT):
        raise InputError(f"{label} has a time that is out of range: give 0, or {INPUT_RANGE}.")
    values, counts = np.unique(times, return_counts=True)
    law: Distribution
    if values.size > MOST_VALUES:
        law = Measured(times)
    else:
        chances = [Fraction(count, times.size) for count in counts.tolist()]
        law = Discrete([Fraction(repr(value)) for value in values.tolist()], chances)
    law.text, law.units = text, frozenset({unit})
    return law
