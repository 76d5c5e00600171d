"""Inputs at which a program looks worst, out of many more than the reference could afford.

The running error bound is cheap, and it sees an underflow or a cancellation that is confined to a
small part of the domain. It only chooses the inputs: the reference still judges them.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np
import sympy as sp

from derive.engine.accuracy.doubles import is_inside
from derive.engine.accuracy.edges import edges_of, is_on_edge
from derive.engine.algebra.binders import BINDERS, holds
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.floats import operations as ops
from derive.engine.floats.as_written import written_trees
from derive.engine.floats.chance import Chance
from derive.engine.floats.crossings import WAVES, Columns, beside_crossings, on_zeros
from derive.engine.floats.error_bounds import Estimate, Samples
from derive.engine.floats.piece import Piece
from derive.engine.floats.portable_values import Array
from derive.engine.floats.promise import LARGEST, SMALLEST
from derive.engine.floats.sample_points import inside, sample
from derive.engine.floats.tree import (
    Const,
    Form,
    Node,
    Op,
    Program,
    Routine,
    applies,
    walk,
)
from derive.engine.formula import Formula
from derive.engine.stabilize.last_bits.faults import Faults
from derive.engine.stabilize.last_bits.wide_bounds import WideSamples
from derive.engine.stabilize.lost_sizes import has_lost_size
from derive.engine.stabilize.singular_places import delicate_places

__all__ = ["piece_of", "suspects"]

_DRAWS_PER_EXAMPLE = 30
_MAX_DRAWS = 100_000
_SAMPLES_PER_COINCIDENCE = 30  # for each place
_FAR_QUARTER_TURNS = (10**7, 10**7 + 1)
_EXAMPLES_PER_SUSPECT = 12  # of each kind
# Errors, in units of 2**-53. Above the last, differences cannot show the condition number.
_HARMLESS, _DOUBTFUL, _CEILING = 16.0, 2000.0, 1e10
_CLIMBERS, _MOVES, _ROUNDS = 12, 24, 12
# What a person would type. Several at once make terms equal, or put a test exactly on its bound.
_ROUND = np.array([0, 0, 1, 1, 2, 3, 4, 8, 10, 100, 1e8, 1e15, LARGEST, 0.5, 0.1, 1e-8, SMALLEST])
_DRAWS_PER_ROUND_POINT = 6
_MOST_EDGES = 8
_DRAWS_PER_EDGE_SUSPECT = 8


def suspects(
    formula: Formula, program: Program, examples: int, seed: int
) -> Iterator[tuple[float, ...]]:
    """Some of each kind: NaN, infinite, a doubtful zero, an error that the condition number does
    not account for, one that it does, and a result that has come through an overflow. Then
    those that a climb reaches, those on an edge, and those at which a last bit may be magnified."""
    domain = formula.domain
    if not domain.names or holds(formula.computed, *BINDERS):
        return
    loci = [each.locus for each in formula.singularities]
    loci += delicate_places(formula.expression, domain)
    routines = {each.name: piece_of(each) for each in program.routines}
    forms = piece_of(program).forms
    written, coded = written_trees(formula.expression), [form.tree for form in forms]
    draws = min(_DRAWS_PER_EXAMPLE * examples, _MAX_DRAWS)
    samples = sample(domain, loci, routines, [*coded, *written], draws, seed + 1)
    # Only so many places of a group are visited, and long code must not crowd out the formula's.
    groups = (written, coded, [*_far_peaks([*written, *coded])])
    samples = _with_coincidences(samples, groups, domain, Chance(seed + 3))
    excess, count = _excess(forms, samples, domain), 1 + examples // _EXAMPLES_PER_SUSPECT
    yield from _of_each_kind(forms, samples, excess, domain, count)
    tops = _climbed(forms, samples, excess, domain, Chance(seed))
    for row in np.flatnonzero(_excess(forms, tops, domain) > _DOUBTFUL).tolist():
        yield from _point(tops, row, domain)
    typed = _exact(inside(domain, _round_points(domain, draws, Chance(seed + 4))), samples)
    if typed.size:  # apart, so that they do not crowd out the others
        yield from _of_each_kind(
            forms, typed, _excess(forms, typed, domain), domain, 1 + count // 3
        )
        samples = _joined(samples, [{x: each.value for x, each in typed.inputs.items()}], domain)
    edges = [x for x in edges_of(formula.expression, forms, routines) if _rounds(x, samples)]
    for index, edge in enumerate(edges[:_MOST_EDGES]):
        yield from _on_edge(edge, forms, samples, domain, count, Chance(seed + index))
    whole = Piece(formula.expression, domain, forms)
    for point in Faults(whole, routines, None).points(whole, routines):
        if is_inside(domain, {symbol: point[symbol.name] for symbol in domain.symbols}):
            yield tuple(point[name] for name in domain.names)


def _of_each_kind(
    forms: Sequence[Form], samples: Samples, excess: Array, domain: Domain, count: int
) -> Iterator[tuple[float, ...]]:
    estimate = samples.run(forms)
    value, errors = estimate.value, estimate.relative()
    is_plain, is_unexplained = np.isfinite(value) & (value != 0), ~(excess <= _DOUBTFUL)
    kinds = [
        each & is_unexplained for each in (np.isnan(value), np.isinf(value), value == 0, is_plain)
    ]
    is_explained = (errors > _DOUBTFUL) & ~is_unexplained
    for kind in (*kinds, is_explained, is_plain & has_lost_size(forms, samples)):
        rows = np.flatnonzero(kind)
        worst = rows[np.argsort(-errors[rows], kind="stable")[: 1 + count // 2]]
        for row in (*worst, *rows[:: 1 + 2 * len(rows) // count]):
            yield from _point(samples, row, domain)


def _with_coincidences(
    samples: Samples, groups: Sequence[Sequence[Node]], domain: Domain, chance: Chance
) -> Samples:
    """Points beside one delicate place are moved to a second, as where both terms of
    `cos(a t) + cos(b t)` peak. Integers move too: no allowance excuses `n - k sqrt(2)`."""
    if not samples.size:
        return samples
    columns = {name: each.value for name, each in samples.inputs.items()}
    count = 1 + samples.size // _SAMPLES_PER_COINCIDENCE
    moved = [
        each
        for trees in groups
        for each in beside_crossings(trees, columns, domain.names, count, chance)
    ]
    return _joined(samples, moved, domain)


def _round_points(domain: Domain, draws: int, chance: Chance) -> Columns:
    size, found = draws // _DRAWS_PER_ROUND_POINT, Columns()
    for each in domain:
        sizes = _ROUND[chance.below(len(_ROUND), size)]
        sizes = np.rint(sizes) if each.integer else sizes
        may_turn = (sizes == 0) | (not each.lower.is_nonnegative)  # -0.0 is in [0, 1] too
        found[each.name] = np.where(may_turn & (chance.below(2, size) == 0), -sizes, sizes)
    rows = np.unique(np.array([*found.values()]).view(np.int64), axis=1).view(np.float64)
    return dict(zip(domain.names, rows, strict=True))


def _rounds(edge: Node, samples: Samples) -> bool:
    return bool((samples.estimate(edge).relative() > _HARMLESS).any())


def _on_edge(
    edge: Node, forms: Sequence[Form], samples: Samples, domain: Domain, count: int, chance: Chance
) -> Iterator[tuple[float, ...]]:
    """Samples that are on it already, as a tie of round numbers is, and others moved onto it."""
    columns = {name: each.value for name, each in samples.inputs.items()}
    moved = on_zeros(edge, columns, domain.names, _DRAWS_PER_EDGE_SUSPECT * count, chance)
    there = _joined(samples.only(is_on_edge(edge, samples)), [moved] if moved else [], domain)
    rows = np.flatnonzero(is_on_edge(edge, there))
    sizes = abs(np.array([each.value[rows] for each in there.inputs.values()]))
    ties = rows[np.isin(sizes, _ROUND).all(axis=0)]
    # The wide bound counts the step from one branch to the next.
    errors = WideSamples(there.inputs, there.size, there.routines).run(forms).relative()
    steps = rows[(errors[rows] > _DOUBTFUL) & np.isfinite(errors[rows])]
    for kind in (ties, steps, rows):
        for row in kind[:: 1 + 2 * len(kind) // count].tolist():
            yield from _point(there, row, domain)


def _joined(samples: Samples, more: Sequence[Columns], domain: Domain) -> Samples:
    """With those of the further points that are in the domain, once their integers are whole."""
    if not more:
        return samples
    columns = {name: each.value for name, each in samples.inputs.items()}
    found = {name: np.concatenate([each[name] for each in more]) for name in columns}
    found |= {each.name: np.rint(found[each.name]) + 0.0 for each in domain if each.integer}
    found = inside(domain, found)
    return _exact({name: np.append(columns[name], found[name]) for name in columns}, samples)


def _far_peaks(trees: Sequence[Node]) -> Iterator[Node]:
    """Each is 0 at a peak of a wave. The angle is large there, and yet earns no allowance."""
    for angle in dict.fromkeys(each.args[0] for each in walk(*trees) if applies(each, *WAVES)):
        for quarters in _FAR_QUARTER_TURNS:
            yield Op(ops.SUB, angle, Const(Fraction(quarters * math.pi / 2)))


def _exact(columns: Columns, like: Samples) -> Samples:
    inputs = {name: Estimate(each, np.zeros_like(each)) for name, each in columns.items()}
    return Samples(inputs, next(iter(columns.values())).size, like.routines)


def _point(samples: Samples, row: int, domain: Domain) -> Iterator[tuple[float, ...]]:
    point = {s: float(samples.inputs[s.name].value[row]) for s in domain.symbols}
    if is_inside(domain, point):
        yield tuple(point.values())


def _excess(forms: Sequence[Form], samples: Samples, domain: Domain) -> Array:
    """The error bound over the condition number, where that could matter."""
    excess = samples.run(forms).relative()
    rows, reals = excess > _HARMLESS, [each.name for each in domain if not each.integer]
    with np.errstate(all="ignore"):
        excess[rows] /= np.fmax(1, samples.only(rows).condition(forms, reals))
    return excess


def _climbed(
    forms: Sequence[Form], samples: Samples, excess: Array, domain: Domain, chance: Chance
) -> Samples:
    """The worst points, each moved for as long as it gets worse. That finds a sum that touches 0
    without passing through it, as `x^2 - 6 x + 9 + y^2` does."""
    reals = [each.name for each in domain if not each.integer]
    for round_ in range(_ROUNDS):
        heights = np.where(samples.run(forms).relative() < _CEILING, excess, 0)
        rows = np.argsort(-heights, kind="stable")[:_CLIMBERS]
        rows = rows[heights[rows] > _HARMLESS]
        if not (rows.size and reals) or round_ == _ROUNDS - 1:
            break
        size = rows.size * _MOVES
        columns = {name: np.tile(each.value[rows], _MOVES) for name, each in samples.inputs.items()}
        moved = chance.below(len(reals), size)
        moved[: rows.size] = -1  # each point is kept beside its moves
        steps = np.ldexp(2 * chance.shares(size) - 1, -chance.below(4 + 2 * round_, size))
        for index, name in enumerate(reals):
            columns[name] = columns[name] * np.where(moved == index, 1 + steps, 1)
        samples = _exact(inside(domain, columns), samples)
        excess = _excess(forms, samples, domain)
    return samples.only(np.isin(np.arange(samples.size), rows))


def piece_of(body: Program | Routine) -> Piece:
    symbols = [sp.Symbol(name) for name in body.parameters]
    return Piece(sp.Add(*symbols), Domain.part(*map(Parameter, symbols)), body.branches)
