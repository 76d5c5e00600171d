"""The fixed points at which equal forms are compared. The property tests draw others."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.limits import Locus
from derive.engine.algebra.signs import narrowed
from derive.engine.floats.as_written import as_written
from derive.engine.floats.chance import Chance
from derive.engine.floats.crossings import Columns, beside_crossings
from derive.engine.floats.domain_tests import is_tested_exactly, nearest_end, sampled_conditions
from derive.engine.floats.error_bounds import Estimate, Mask, Samples
from derive.engine.floats.piece import Piece
from derive.engine.floats.portable_values import Array, values_of
from derive.engine.floats.promise import LARGEST, LARGEST_INTEGER, SMALLEST
from derive.engine.floats.tree import Node
from derive.system.errors import StabilizeError

__all__ = ["inside", "sample", "with_assumed_bounds"]

_POINTS_PER_PARAMETER = 400
_MOST_PARAMETERS = 4  # that add to the number of points
_DRAWS_PER_CROSSING = 20
_SPREADS = np.array([2, 2, 6, 30, 99])  # in powers of two
_ROWS_PER_CORNER = 6
_TRIES = 12  # for each coordinate
_ROUNDED_BOUND = 1e-10  # relative; the portable functions have a dozen digits


def sample(
    domain: Domain,
    loci: Sequence[Locus],
    routines: Mapping[str, Piece],
    trees: Sequence[Node] = (),
    draws: int | None = None,
    seed: int = 0,
    hints: Columns | None = None,
) -> Samples:
    """Points of all sizes, on and beside the loci, the diagonals and the ends of each interval.
    Before those come any `hints`, and points beside the delicate places of the `trees`."""
    draws = draws or _POINTS_PER_PARAMETER * max(1, min(len(domain.names), _MOST_PARAMETERS))
    columns = _drawn(domain, tuple(loci), draws, seed)
    reals = [each.name for each in domain if not each.integer]
    edges = [each.value for each in sampled_conditions(domain)]
    count, chance = 1 + draws // _DRAWS_PER_CROSSING, Chance(seed + 1)
    crossed = [*beside_crossings([*edges, *trees], columns, reals, count, chance), columns]
    if hints and columns.keys() <= hints.keys():
        crossed.insert(0, hints)
    columns = inside(domain, {n: np.concatenate([c[n] for c in crossed]) for n in columns})
    size = len(columns[domain.names[0]]) if columns else 1
    inputs = {name: Estimate(values, np.zeros(size)) for name, values in columns.items()}
    marks = [(each.symbol, end) for each in domain for end in (each.lower, each.upper)]
    marks += [(locus.symbol, locus.value) for locus in loci]
    anchors = [(s, at) for s, at in dict.fromkeys(marks) if at != 0 and _is_polynomial(at)]
    return Samples(inputs, size, routines, anchors)


def with_assumed_bounds(domain: Domain) -> Domain:
    """For drawing from: with what is assumed as bounds, where that keeps the parameters' order."""
    narrow = narrowed(domain) if domain.assumed else None
    return narrow if narrow is not None and narrow.names == domain.names else domain


def _is_polynomial(mark: sp.Expr) -> bool:
    return bool(mark.is_Rational or (mark.free_symbols and mark.is_polynomial()))


@lru_cache(maxsize=256)
def _drawn(domain: Domain, loci: tuple[Locus, ...], draws: int, seed: int) -> Columns:
    chance, columns = Chance(seed), Columns()
    with np.errstate(all="ignore"):
        for each in with_assumed_bounds(domain):
            marks = [locus.value for locus in loci if locus.symbol == each.symbol]
            columns[each.name] = _column(each, marks, columns, draws, chance)
    return columns


def _values(mark: sp.Expr, columns: Columns, size: int) -> Array:
    """NaN where the mark has no value yet."""
    if mark.is_number:
        return np.full(size, float(mark) if mark.is_extended_real else np.nan)
    try:
        if all(each.name in columns for each in mark.free_symbols):
            return values_of(as_written(mark), columns)
    except StabilizeError:
        pass
    return np.full(size, np.nan)


def _column(
    parameter: Parameter, marks: list[sp.Expr], earlier: Columns, size: int, chance: Chance
) -> Array:
    """NaN in the rows for which no value was found."""
    lower, upper, *singular = (
        _values(each, earlier, size) for each in (parameter.lower, parameter.upper, *marks)
    )
    zero = np.zeros(size)
    usual = [each for each in (lower, upper, zero, zero, *singular * 2) if np.isfinite(each).any()]
    anchors = np.array([*usual, np.ones(size), *earlier.values()])
    choices = np.where(chance.below(3, size) == 0, len(anchors), len(usual))
    column, rows = np.full(size, np.nan), np.arange(size)
    widest = int(LARGEST_INTEGER if parameter.integer else LARGEST).bit_length() - 1
    for _ in range(_TRIES):
        count = rows.size
        anchor = anchors[chance.below(choices[rows], count), rows]
        spread = _SPREADS[chance.below(len(_SPREADS), count)]
        bits = chance.below(2 * spread, count) - spread
        # In some rows most coordinates are far from 1, so that a product of several is extreme.
        far = np.sign(bits) * (widest - 1 - chance.below(widest // 2, count))
        bits = np.where(rows % _ROWS_PER_CORNER == 1, far, bits)
        distance = np.ldexp(1 + chance.shares(count), bits)
        distance *= np.where((anchor != 0) & (chance.below(4, count) > 0), abs(anchor), 1)
        # In some rows most coordinates sit on their anchors, where several loci meet.
        is_on = chance.below(12, count) < np.where(rows % _ROWS_PER_CORNER == 0, 9, 1)
        distance *= ~is_on * (1 - 2 * chance.below(2, count))
        between = lower[rows] + (upper - lower)[rows] * chance.shares(count)
        is_between = np.isfinite(between) & (chance.below(12, count) == 0)
        value = np.where(is_between, between, anchor + distance)
        value = np.rint(value) + 0.0 if parameter.integer else value  # which leaves no -0.0
        found = _admits(parameter, value, lower[rows], upper[rows])
        column[rows[found]], rows = value[found], rows[~found]
        if not rows.size:
            break
    return column


def _admits(parameter: Parameter, value: Array, lower: Array, upper: Array) -> Mask:
    largest = LARGEST_INTEGER if parameter.integer else LARGEST
    is_promised = (value == 0) | ((abs(value) >= SMALLEST) & (abs(value) <= largest))
    above = value >= lower if parameter.lower_closed else value > lower
    below = value <= upper if parameter.upper_closed else value < upper
    return np.asarray(is_promised & above & below)


def inside(domain: Domain, columns: Columns, margin: float = _ROUNDED_BOUND) -> Columns:
    """The points that are in it, and by a relative `margin` where a bound is rounded."""
    if not columns:
        return columns
    size = len(columns[domain.names[0]])
    keep = np.ones(size, dtype=bool)
    for each in domain:
        lower = _end(each.lower, 1, margin, each, domain, columns)
        upper = _end(each.upper, -1, margin, each, domain, columns)
        keep &= _admits(each, columns[each.name], lower, upper)
    for condition in sampled_conditions(domain):
        keep &= condition.test.holds(values_of(condition.value, columns))
    return {name: column[keep] for name, column in columns.items()}


def _end(
    bound: sp.Expr,
    inward: int,
    margin: float,
    parameter: Parameter,
    domain: Domain,
    columns: Columns,
) -> Array:
    """Moved inward if it is rounded, and out of the way if a requirement tests it."""
    size = len(columns[parameter.name])
    if is_tested_exactly(parameter, inward, domain):
        return np.full(size, -inward * np.inf)
    end = _values(bound, columns, size)
    if bound.is_number and abs(bound) < LARGEST:
        nearest, side = nearest_end(bound, inward)
        closed = parameter.lower_closed if inward == 1 else parameter.upper_closed
        is_misjudged = side == (-1 if closed else 1)
        return np.full(
            size, np.nextafter(nearest, -side * inward * np.inf) if is_misjudged else nearest
        )
    if bound.is_number or bound.is_integer or bound.is_Symbol or (-bound).is_Symbol:
        return end
    return np.where(np.isfinite(end), end * (1 + inward * np.sign(end) * margin), end)
