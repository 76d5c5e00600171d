"""Keep the code real at the last inputs that its guards admit.

Some of those are just outside the domain, as the double 0.1 is for `(0, 0.1]`. An argument that
rounding may take out of its function's range there is held at the end of that range.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np

from derive.engine.algebra.domain import Domain
from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.chance import Chance
from derive.engine.floats.crossings import Columns, on_zeros
from derive.engine.floats.domain_tests import nearest_end, requirements
from derive.engine.floats.error_bounds import UNDERFLOW, Estimate, Mask, Samples
from derive.engine.floats.exact_sums import is_low
from derive.engine.floats.lenient_signs import is_lenient
from derive.engine.floats.piece import Piece
from derive.engine.floats.portable_values import values_of
from derive.engine.floats.sample_points import sample
from derive.engine.floats.tree import Node, Op, applies, walk
from derive.engine.functions import FUNCTIONS
from derive.engine.stabilize.last_bits.wide_bounds import UNIT
from derive.engine.stabilize.lost_sizes import taken

__all__ = ["kept_real"]

_DRAWS = 200
_ROOM = 4  # times an error bound, since libraries round otherwise than the portable functions
_NEAR = 1e-9  # an argument that is further from an end of size 1 has passed through a pole
_ABOVE_MINUS_ONE = Fraction(1, 2**53) - 1
#: The least and the greatest argument. A logarithm of 0 has the remedies of `remedies`.
_RANGES: dict[ops.Operation, tuple[Fraction | int, int | None]] = {
    ops.SQRT: (0, None),
    ops.POW: (0, None),
    ops.LOG1P: (_ABOVE_MINUS_ONE, None),
    FUNCTIONS["asin"]: (-1, 1),
    FUNCTIONS["acos"]: (-1, 1),
    FUNCTIONS["acosh"]: (1, None),
}


def kept_real(piece: Piece, routines: Mapping[str, Piece]) -> Piece:
    if not any(applies(each, *_RANGES) for each in piece.nodes()):
        return piece
    limits: dict[Node, dict[ops.Operation, Node]] = {}
    for columns, room in _edges(piece.domain):
        size = len(next(iter(columns.values())))
        inputs = {name: Estimate(each, np.zeros(size)) for name, each in columns.items()}
        samples = Samples(inputs, size, routines)
        for form, rows in zip(piece.forms, taken(piece.forms, samples), strict=True):
            for node in walk(*(each.value for each in form.conditions), form.tree):
                if applies(node, *_RANGES):
                    limits.setdefault(node, {}).update(_limits(node, samples, rows, room))

    @cache
    def tree(node: Node) -> Node:
        if not isinstance(node, Op) or is_low(node):
            return node
        first, *others = map(tree, node.args)
        for operation, limit in limits.get(node, {}).items():
            first = Op(operation, first, limit)
        return Op(node.operation, first, *others)

    return replace(piece, forms=tuple(form.changed(tree) for form in piece.forms))


def _limits(
    node: Op, samples: Samples, rows: Mask, room: float
) -> Iterator[tuple[ops.Operation, Node]]:
    """The `max` or the `min` that its first argument needs at these rows."""
    if applies(node.args[0], ops.MAX, ops.MIN):
        return
    if node.operation is ops.POW:
        exponents = samples.values(node.args[1])
        if (exponents == np.rint(exponents)).all():
            return
    value, error = (each[rows] for each in samples.estimate(node.args[0]))
    for operation, end, inward in zip(
        (ops.MAX, ops.MIN), _RANGES[node.operation], (1, -1), strict=True
    ):
        if end is not None:
            inside = (value - float(end)) * inward
            is_near = abs(inside) < (_NEAR if end else np.inf)
            doubt = np.where(error > UNDERFLOW, room * UNIT * error, 0)
            if (is_near & (inside < doubt)).any():
                yield operation, build.const(end)


def _edges(domain: Domain) -> Iterator[tuple[Columns, float]]:
    """Points that pass the guards, on each end that is no double and on each computed bound. With
    each set comes the room to leave for other libraries' roundings."""
    conditions = [each.condition for each in requirements(domain)]
    ends = [*_rounded_ends(domain)]
    if not conditions and not ends:
        return
    columns = {name: each.value for name, each in sample(domain, (), {}, (), _DRAWS).inputs.items()}
    if not (size := len(columns[domain.names[0]])):
        return
    reals = [each.name for each in domain if not each.integer]
    found = [(columns | {name: np.full(size, end)}, _ROOM) for name, end in ends]
    for each in conditions:
        if zeros := on_zeros(each.value, columns, reals, _DRAWS, Chance(size)):
            found.append((zeros, _ROOM if is_lenient(each.value) else 0))
    for points, room in found:
        keep = np.ones(len(points[domain.names[0]]), bool)
        for each in conditions:
            keep &= each.test.holds(values_of(each.value, points))
        yield {name: column[keep] for name, column in points.items()}, room


def _rounded_ends(domain: Domain) -> Iterator[tuple[str, float]]:
    for each in domain:
        for bound, closed, inward in (
            (each.lower, each.lower_closed, 1),
            (each.upper, each.upper_closed, -1),
        ):
            if bound.is_number and bound.is_finite and not each.integer:
                nearest, side = nearest_end(bound, inward)
                if side == 1 or (side and closed):
                    yield each.name, nearest
