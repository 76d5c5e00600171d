"""Estimate the rounding error of a tree at sample points, to choose between equal forms.

The choice decides what is emitted, so it must be the same on every machine. Only IEEE arithmetic
and mpmath take part; the platform's `exp` and `log` do not.
"""

import math
import random
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import mpmath
import numpy as np
import sympy as sp
from numpy.typing import NDArray

from derive.domain import Domain, Parameter
from derive.prove.limits import Locus
from derive.stabilize.build import cost
from derive.tree import Condition, Node, fold, phi_order

__all__ = ["Samples", "sample"]

_Array = NDArray[np.float64]
_POINTS = 400
_TINY = 2.0**-1021  # one rounding unit of a subnormal result, in units of 2**-53
_SATURATED = 800.0
_AS_GOOD = 2.0


class _Estimate(NamedTuple):
    """Values, and first-order bounds on their absolute errors in units of 2**-53."""

    value: _Array
    error: _Array


class Samples:
    def __init__(self, columns: dict[str, _Array], size: int) -> None:
        self.columns = columns
        self.size = size
        self._inputs = {name: _Estimate(v, np.zeros(size)) for name, v in columns.items()}
        self._known: dict[Node, _Estimate] = {}

    def where(self, conditions: Sequence[Condition]) -> "Samples":
        keep = np.ones(self.size, dtype=bool)
        for condition in conditions:
            keep &= np.array([condition.test.holds(v) for v in self.values(condition.value)], bool)
        return Samples({name: v[keep] for name, v in self.columns.items()}, int(keep.sum()))

    def values(self, node: Node) -> _Array:
        return self._estimate(node).value

    def errors(self, node: Node) -> _Array:
        value, error = self._estimate(node)
        return np.where(np.isfinite(value) & ~np.isnan(error), error, np.inf)

    def best(self, candidates: Sequence[Node]) -> Node:
        """The cheapest of the forms that are nowhere much less accurate than another."""
        if len(candidates) == 1 or self.size == 0:
            return min(candidates, key=cost)
        errors = np.array([self.errors(each) for each in candidates])
        with np.errstate(all="ignore"):
            excess = np.nan_to_num(errors / errors.min(axis=0), nan=1.0).max(axis=1)
        limit = max(_AS_GOOD, excess.min())
        fit = [index for index, each in enumerate(excess) if each <= limit]
        return candidates[min(fit, key=lambda index: (cost(candidates[index]), excess[index]))]

    def _estimate(self, node: Node) -> _Estimate:
        with np.errstate(all="ignore"):
            return fold(node, self._inputs, self._constant, _apply, self._known)

    def _constant(self, value: Fraction) -> _Estimate:
        error = 0.0 if Fraction(float(value)) == value else float(value)
        return _Estimate(np.full(self.size, float(value)), np.full(self.size, error))


def _apply(name: str, arguments: list[_Estimate]) -> _Estimate:
    (a, error_a), (b, error_b) = arguments[0], arguments[-1]
    if name == "neg":
        return _Estimate(-a, error_a)
    if name in ("add", "sub"):
        value, carried = a + b if name == "add" else a - b, error_a + error_b
    elif name == "mul":
        value, carried = a * b, abs(a) * error_b + abs(b) * error_a
    elif name == "div":
        value = a / b
        carried = (error_a + abs(value) * error_b) / abs(b)
    elif name == "pow":
        logarithm = _each(_log, a)
        value = _each(_exp, b * logarithm)
        carried = value * (abs(b / a) * error_a + abs(logarithm) * error_b)
    elif name in ("exp", "expm1"):
        growth = _each(_exp, a)
        value, carried = growth if name == "exp" else _each(_expm1, a), growth * error_a
    elif name in ("log", "log1p"):
        value = _each(_log, a) if name == "log" else _each(_log1p, a)
        carried = error_a / (a if name == "log" else 1 + a)
    elif order := phi_order(name):
        value = _each(lambda z: _phi(order, z), a)
        carried = value * (1 + error_a / np.maximum(1, -a))
    else:
        raise ValueError(f"unknown operation {name}")
    return _Estimate(value, carried + abs(value) + _TINY)


def _each(function: Callable[[float], float], values: _Array) -> _Array:
    with mpmath.workprec(53):
        return np.array([math.nan if math.isnan(v) else function(v) for v in values.tolist()])


def _exp(z: float) -> float:
    return float(mpmath.exp(max(-_SATURATED, min(z, _SATURATED))))


def _expm1(z: float) -> float:
    return z * _phi(1, z) if abs(z) < 1 else _exp(z) - 1


def _log(z: float) -> float:
    return float(mpmath.log(z)) if z >= 0 else math.nan


def _log1p(z: float) -> float:
    return z if abs(z) < 1e-8 else _log(1 + z)


def _phi(order: int, z: float) -> float:
    if abs(z) > 4:
        return (_exp(z) if order == 1 else _phi(order - 1, z)) / z - 1 / (
            math.factorial(order - 1) * z
        )
    total = 0.0
    for k in range(30, -1, -1):
        total = total * z + 1 / math.factorial(order + k)
    return total


def sample(domain: Domain, loci: Sequence[Locus]) -> Samples:
    """Fixed points of all sizes, crowding the loci and the ends of each interval."""
    chance = random.Random(0)
    rows = []
    for index in range(_POINTS):
        spread = (2, 6, 30, 99)[index % 4]
        point: dict[sp.Symbol, sp.Rational] = {}
        for parameter in domain:
            point[parameter.symbol] = _draw(parameter, point, loci, chance, spread)
        if domain.contains(point):
            rows.append([float(value) for value in point.values()])
    columns = np.array(rows).reshape(len(rows), len(domain.names)).T
    return Samples(dict(zip(domain.names, columns, strict=True)), len(rows))


def _draw(
    parameter: Parameter,
    earlier: dict[sp.Symbol, sp.Rational],
    loci: Sequence[Locus],
    chance: random.Random,
    spread: int,
) -> sp.Rational:
    def pick(count: int) -> int:
        return int(chance.random() * count)  # only random() is stable across Python versions

    marks = [parameter.lower, parameter.upper, sp.S.Zero]
    marks += [locus.value for locus in loci if locus.symbol == parameter.symbol] * 2
    anchors = [float(at) for mark in marks if (at := mark.xreplace(earlier)).is_Rational]
    for _ in range(30):
        anchor = anchors[pick(len(anchors))]
        distance = math.ldexp(1 + chance.random(), pick(2 * spread) - spread)
        distance *= abs(anchor) if anchor and pick(2) else 1.0
        value = anchor + (distance if pick(2) else -distance)
        exact = sp.Rational(round(value) if parameter.integer else value)
        in_range = abs(value) <= (1e15 if parameter.integer else 1e30)
        if in_range and parameter.admits(exact, earlier):
            return exact
    return next(iter(parameter.simple_values(earlier)), sp.S.Zero)
