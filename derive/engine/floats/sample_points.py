"""The fixed points at which equal forms are compared. The property tests draw others."""

import math
import random
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cache

import numpy as np
import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.high_precision import exact_value
from derive.engine.algebra.limits import Locus
from derive.engine.floats.error_bounds import Estimate, Samples
from derive.engine.floats.piece import Piece
from derive.engine.floats.portable_functions import Array
from derive.engine.floats.promise import is_promised

__all__ = ["sample"]

_Point = dict[sp.Symbol, float]

_POINTS_PER_PARAMETER = 400
_SPREADS = (2, 2, 6, 30, 99)  # in powers of two


def sample(
    domain: Domain,
    loci: Sequence[Locus],
    routines: Mapping[str, Piece],
    draws: int | None = None,
    seed: int = 0,
) -> Samples:
    """Points of all sizes, on and beside the loci, the diagonals and the ends of each interval."""
    draws = draws or _POINTS_PER_PARAMETER * max(1, min(len(domain.names), 4))
    columns = _columns(domain, tuple(loci), draws, seed)
    inputs = {n: Estimate(v, np.zeros(len(v))) for n, v in zip(domain.names, columns, strict=True)}
    marks = [(each.symbol, end) for each in domain for end in (each.lower, each.upper)]
    marks += [(locus.symbol, locus.value) for locus in loci]
    anchors = [(s, at) for s, at in dict.fromkeys(marks) if at != 0 and _is_polynomial(at)]
    return Samples(inputs, columns.shape[1], routines, anchors)


def _is_polynomial(mark: sp.Expr) -> bool:
    return bool(mark.is_Rational or (mark.free_symbols and mark.is_polynomial()))


@cache
def _columns(domain: Domain, loci: tuple[Locus, ...], draws: int, seed: int) -> Array:
    chance, rows = random.Random(seed), []
    marks = [
        [each.lower, each.upper, *(locus.value for locus in loci if locus.symbol == each.symbol)]
        for each in domain
    ]
    evaluators = [[*map(_evaluator, each)] for each in marks]
    for _ in range(draws):
        point: _Point = {}
        for parameter, functions in zip(domain, evaluators, strict=True):
            value = _draw(parameter, [f(point) for f in functions], [*point.values()], chance)
            if value is None:
                break
            point[parameter.symbol] = value
        else:
            rows.append([*point.values()])
    return np.array(rows).reshape(len(rows), len(marks)).T


def _evaluator(mark: sp.Expr) -> Callable[[_Point], float]:
    """NaN where the mark has no value yet."""
    if mark.is_number:
        constant = float(mark) if mark.is_extended_real else math.nan
        return lambda point: constant
    if mark.is_Symbol:
        return lambda point: point.get(mark, math.nan)

    def evaluate(point: _Point) -> float:
        value = exact_value(mark, {symbol: Fraction(each) for symbol, each in point.items()})
        return math.nan if value is None or abs(value) > 1e300 else float(value)

    return evaluate


def _draw(
    parameter: Parameter, marks: list[float], earlier: list[float], chance: random.Random
) -> float | None:
    def pick(count: int) -> int:
        return int(chance.random() * count)  # only random() is stable across Python versions

    lower, upper, *singular = marks
    diagonals = [1.0, *earlier] * (pick(3) == 0)
    anchors = [each for each in (*marks, 0.0, 0.0, *singular, *diagonals) if abs(each) < 1e31]
    for _ in range(30):
        anchor, spread = anchors[pick(len(anchors))], _SPREADS[pick(len(_SPREADS))]
        distance = math.ldexp(1 + chance.random(), pick(2 * spread) - spread) * (pick(12) > 0)
        distance *= abs(anchor) if anchor and pick(4) else 1.0
        value = anchor + (distance if pick(2) else -distance)
        value = float(round(value)) if parameter.integer else value
        if (
            is_promised(value, parameter.integer)
            and (lower < value or (lower == value and parameter.lower_closed))
            and (value < upper or (value == upper and parameter.upper_closed))
        ):
            return value
    return None
