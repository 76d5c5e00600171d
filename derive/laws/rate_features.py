"""Where an expression in one variable jumps, bends, vanishes or has a narrow peak.

Each such point is a zero or an extremum of some part of the expression. A rational part is solved
exactly. Any other is scanned, on a grid that holds the points already found for its own parts.
"""

from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np
import sympy as sp

from derive.laws.numpy_functions import vectorize
from derive.system.array_types import Floats
from derive.system.errors import InputError

__all__ = ["Landmarks", "grid"]

_MOST_LANDMARKS = 5000
_HIGHEST_DEGREE = 24
_EVEN = np.linspace(0, 1, 2049)
_CROWDED = np.union1d(_EVEN[1:], 2.0 ** -np.arange(4, 50, 0.25))
_ZOOM = np.linspace(0, 1, 17)
_ZOOMS = 18  # each narrows a bracket 8 or 16 times, so these reach a double's last bit

_Function = Callable[[Floats], Floats]


def grid(low: float, high: float) -> Floats:
    """Points across the interval, which crowd towards zero but leave it out."""
    return np.minimum(low + (high - low) * (_EVEN if low else _CROWDED), high)


def _distinct(points: Floats) -> Floats:
    """Sorted, and without those that differ from the one before by rounding alone."""
    points = np.sort(points)
    return points[np.diff(points, prepend=-np.inf) > 2e-15 * np.abs(points)]


class Landmarks:
    """The points where a rate jumps, bends, vanishes or peaks, which no panel may straddle."""

    def __init__(self, expression: sp.Expr, variable: sp.Symbol, shown: str) -> None:
        self._shown = shown
        self._scans: list[tuple[_Function, bool]] = []
        roots: list[float] = []
        for part, stepped in dict.fromkeys([*_parts(expression), (expression, False)]):
            if not part.has(variable):
                continue
            exact = None if stepped else _zeros_and_extrema(part, variable)
            if exact is None:
                self._scans.append((vectorize([variable], part), stepped))
            roots += exact or []
        self.exact = _distinct(np.array([root for root in roots if 0 < root < np.inf]))
        """Those that are known without a scan, however far out they lie."""

    def within(self, low: float, high: float) -> Floats:
        found = self.exact[(low <= self.exact) & (self.exact <= high)]
        for function, stepped in self._scans:
            points = np.union1d(grid(low, high), found)
            dips = np.empty(0) if stepped else _dips(function, points)
            changes = self._changes(function, stepped, np.union1d(points, dips))
            found = _distinct(np.concatenate([found, dips, changes]))
        return found

    def _changes(self, function: _Function, stepped: bool, points: Floats) -> Floats:
        """Where the sign, or the whole part, takes a new value."""
        rows = points[None, :]
        for _ in range(_ZOOMS):
            labels = (np.floor if stepped else np.sign)(function(rows))
            labels[np.isnan(labels)] = 0.5
            changed = labels[:, 1:] != labels[:, :-1]
            low, high = rows[:, :-1][changed], rows[:, 1:][changed]
            if low.size > _MOST_LANDMARKS:
                raise InputError(
                    f"{self._shown} has more than {_MOST_LANDMARKS} jumps or corners below "
                    f"x = {points[-1]:.6g}: use fewer steps, or a smooth rate."
                )
            if np.all(high <= np.nextafter(low, np.inf)):
                break
            rows = _divided(low, high)
        return np.asarray(high)


def _parts(expression: sp.Expr) -> Iterator[tuple[sp.Expr, bool]]:
    """Inner parts first, each marked true if it matters at every whole value and not just at 0."""
    for node in sp.postorder_traversal(expression):
        if isinstance(node, sp.core.relational.Relational):
            yield node.lhs - node.rhs, False
        elif isinstance(node, sp.Min | sp.Max):
            yield from ((one - other, False) for one, other in combinations(node.args, 2))
        elif isinstance(node, sp.floor | sp.ceiling):
            yield node.args[0], True
        elif isinstance(node, sp.tan):
            yield sp.cos(node.args[0]), False
        elif isinstance(node, sp.Pow | sp.Function) and not isinstance(node, sp.Piecewise):
            yield from ((each, False) for each in node.args if isinstance(each, sp.Expr))


def _zeros_and_extrema(part: sp.Expr, variable: sp.Symbol) -> list[float] | None:
    """None, unless the part is a ratio of short polynomials with rational coefficients."""
    powers = [each.exp for each in part.atoms(sp.Pow)]
    if part.atoms(sp.Function, sp.NumberSymbol, sp.Min, sp.Max):
        return None
    if not all(each.is_Integer for each in powers) or sum(map(abs, powers)) > _HIGHEST_DEGREE:
        return None
    top, bottom = (sp.Poly(each, variable, domain=sp.QQ) for each in part.as_numer_denom())
    if top.degree() + bottom.degree() > _HIGHEST_DEGREE:
        return None
    roots = []
    for polynomial in (top, top.diff() * bottom - top * bottom.diff()):
        if polynomial.degree() > 0:
            simple = polynomial.sqf_part()
            for low, high in simple.intervals(inf=0, sqf=True, fast=True):
                if low < high:
                    low, high = simple.refine_root(low, high, eps=high / 10**30, fast=True)
                roots.append(float((low + high) / 2))
    return roots


def _dips(function: _Function, points: Floats) -> Floats:
    """Where the function comes far closer to zero than the grid around it shows."""
    size = np.abs(function(points))
    inner = np.flatnonzero((size[1:-1] < size[:-2]) & (size[1:-1] <= size[2:]))
    # Only a minimum that is steep for its height can hide a zero.
    around = np.maximum(size[inner], size[inner + 2])
    inner = inner[size[inner + 1] < 0.99 * around]
    low, high = points[inner], points[inner + 2]
    every = np.arange(inner.size)
    if not inner.size:
        return np.empty(0)
    for _ in range(_ZOOMS):
        rows = _divided(low, high)
        best = np.clip(np.argmin(np.abs(function(rows)), axis=1), 1, _ZOOM.size - 2)
        low, high = rows[every, best - 1], rows[every, best + 1]
    return (low + high) / 2


def _divided(low: Floats, high: Floats) -> Floats:
    rows = low[:, None] + (high - low)[:, None] * _ZOOM
    rows[:, -1] = high
    return rows
