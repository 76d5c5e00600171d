"""Points beside the places where a tree is delicate, which random draws all but never reach.

Those are where a sum passes through 0 or the argument of a logarithm through 1, where an
exponential is about to leave the doubles, where a power of a rounded base is moderate, and where
a sine or a cosine is 0 or at a peak.
"""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from derive.engine.floats import operations as ops
from derive.engine.floats.chance import Chance
from derive.engine.floats.portable_values import Array, values_of
from derive.engine.floats.tree import Node, Op, Var, applies, walk
from derive.engine.functions import FUNCTIONS

__all__ = ["GROWING", "WAVES", "Columns", "beside_crossings", "doubles", "on_zeros"]

Columns = dict[str, Array]
_Places = NDArray[np.int64]

_ZERO = (0.0,)
# Just past overflow, of an exponential or of its square, and among the subnormal numbers.
_EDGES = (709.9, 710.2, 711.0, 712.0, 714.0, 718.0, 740.0, 356.0, -710.0, -713.0, -740.0, -356.0)
# A power of this size is neither close to 1 nor negligible, so the rounding of its base shows.
_MODERATE = (2.5, 5.0, 12.0, -2.5, -5.0, -12.0)
_QUARTER_TURNS = tuple(k * math.pi / 2 for k in (1, 2, 3, 4, -1, -2))
WAVES = (FUNCTIONS["sin"], FUNCTIONS["cos"], FUNCTIONS["tan"])
GROWING = (ops.EXP, ops.EXPM1, FUNCTIONS["sinh"], FUNCTIONS["cosh"])
_MOST_TARGETS = 16
_PAIRS_PER_POINT = 8
_SECTIONS = 16
_WIDEST_STEP = 44  # as a power of two, in ULP


def _ordinals(values: Array) -> _Places:
    """The place of each double among all doubles."""
    places = np.abs(values).view(np.int64)
    return np.where(values < 0, -places, places)


def doubles(places: _Places) -> Array:
    return np.copysign(np.abs(places).view(np.float64), places)


def beside_crossings(
    trees: Iterable[Node], columns: Columns, reals: Sequence[str], count: int, chance: Chance
) -> Iterator[Columns]:
    """Up to `count` points for each place, made by moving one of the `reals` of a given point.
    Those beside an overflow come first."""
    outermost = _targets(trees)[-_MOST_TARGETS:]
    for node, goals in sorted(outermost, key=lambda each: each[1] is not _EDGES):
        names = [name for name in reals if Var(name) in set(walk(node))]
        if names and (found := _beside(node, goals, columns, names, count, chance)):
            yield found


def on_zeros(
    node: Node, columns: Columns, names: Sequence[str], count: int, chance: Chance
) -> Columns | None:
    """Points at which the node is as near 0 as moving one of these coordinates can bring it."""
    names = [name for name in names if Var(name) in set(walk(node))]
    is_fit = names and _stands_alone(node)
    return _beside(node, _ZERO, columns, names, count, chance, widest=1) if is_fit else None


def _targets(trees: Iterable[Node]) -> list[tuple[Node, tuple[float, ...]]]:
    found: list[tuple[Node, tuple[float, ...]]] = []
    for node in walk(*trees):
        if applies(node, ops.ADD, ops.SUB, ops.LOG):
            found.append((node, _ZERO))
        elif applies(node, *GROWING):
            found.append((node.args[0], _EDGES))
        elif applies(node, *WAVES):
            found.append((node.args[0], _QUARTER_TURNS))
        elif applies(node, ops.POW, ops.POW_BY_LOG):
            size = Op(ops.LOG, Op(ops.ABS, node.args[0]))
            exponent = Op(ops.MUL, node.args[1], size)
            found.append((exponent, _EDGES))
            if isinstance(node.args[0], Op):
                found.append((exponent, _MODERATE))
    return [(node, goals) for node, goals in dict.fromkeys(found) if _stands_alone(node)]


def _stands_alone(tree: Node) -> bool:
    operations = (node.operation for node in walk(tree) if isinstance(node, Op))
    return not any(isinstance(each, ops.RoutineCall | ops.Integral) for each in operations)


def _beside(
    node: Node,
    goals: tuple[float, ...],
    columns: Columns,
    names: list[str],
    count: int,
    chance: Chance,
    widest: int = _WIDEST_STEP,
) -> Columns | None:
    """Two points that differ in one coordinate, and lie on either side, enclose a crossing."""
    pairs, size = count * _PAIRS_PER_POINT, len(columns[names[0]])
    rows, partners = chance.below(size, pairs), chance.below(size, pairs)
    moved, goal = chance.below(len(names), pairs), np.array(goals)[chance.below(len(goals), pairs)]
    table = np.array([columns[name] for name in names])
    low, high = np.sort(_ordinals(np.array([table[moved, rows], table[moved, partners]])), axis=0)

    def points(places: _Places) -> Columns:
        found = {name: column[rows] for name, column in columns.items()}
        values = doubles(places)
        return found | {n: np.where(moved == k, values, found[n]) for k, n in enumerate(names)}

    ends = values_of(node, points(np.array([low, high]))) - goal
    kept = np.flatnonzero(np.sign(ends[0]) * np.sign(ends[1]) < 0)[:count]
    if not kept.size:
        return None
    rows, moved, goal, low, high = rows[kept], moved[kept], goal[kept], low[kept], high[kept]
    each, starts_below = np.arange(kept.size), ends[0, kept] < 0
    while (high > low + 1).any():
        step = np.maximum(high // _SECTIONS - low // _SECTIONS, 1)  # high - low may overflow
        places = np.minimum(low + step * np.arange(_SECTIONS + 1)[:, None], high)
        places[-1] = high
        has_crossed = (values_of(node, points(places)) < goal) != starts_below
        first = np.maximum(has_crossed.argmax(axis=0), 1)
        low, high = places[first - 1, each], places[first, each]
    steps = (1 << chance.below(widest, kept.size)) * (chance.below(3, kept.size) - 1)
    return points(np.where(chance.below(2, kept.size), low, high) + steps)
