"""The places at which a formula or its code changes abruptly, if a rounded value decides where.

An error bound describes the side that was computed. It cannot see that the true one is the other.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from derive.engine.algebra.binders import BINDERS, holds
from derive.engine.algebra.polynomials import ordered
from derive.engine.floats import operations as ops
from derive.engine.floats.as_written import written_trees
from derive.engine.floats.error_bounds import UNDERFLOW, Estimate, Mask, Samples
from derive.engine.floats.exact_sums import TRACED
from derive.engine.floats.piece import Piece
from derive.engine.floats.tree import Form, Node, Op, Var, applies, rewrite, walk
from derive.engine.functions import Function

__all__ = ["Jump", "edges_of", "is_on_edge", "open_jumps"]

_NO_DIGIT = 2.0**51  # a relative error, in units of 2**-53


class Jump(NamedTuple):
    """The formula may jump where `gap` passes through 0. `beyond` is its other side, continued."""

    gap: sp.Expr
    beyond: sp.Expr


@lru_cache(maxsize=16)
def _jumps(expression: sp.Expr) -> list[Jump]:
    """At a test, at a sign, at the cut of `atan2`, and at a pole that a function keeps bounded."""
    if holds(expression, *BINDERS):
        return []
    found = [
        Jump(each.lhs - each.rhs, expression.xreplace({each: sp.Not(each)}))
        for each in ordered(expression.atoms(sp.Rel))
    ]
    for call in ordered(expression.atoms(sp.Function)):
        if isinstance(call, sp.Abs):
            found.append(Jump(call.args[0], expression.xreplace({call: -call})))
        elif isinstance(call, sp.atan2):  # along the x axis, it also jumps at the origin
            y, x = call.args
            found.append(Jump(y, expression.xreplace({call: sp.atan2(-y, x)})))
            found.append(Jump(x, expression.xreplace({call: sp.atan2(y, -x)})))
        elif isinstance(call, sp.atan | sp.tanh | sp.erf | sp.erfc | sp.exp):
            turned = call.func(-call.args[0])
            found += [Jump(x, expression.xreplace({call: turned})) for x in _poles(call.args[0])]
    return found


def _poles(part: sp.Expr) -> list[sp.Expr]:
    divisors = [each.base for each in part.atoms(sp.Pow) if each.exp.is_negative]
    divisors += [sp.cos(each.args[0]) for each in part.atoms(sp.tan)]
    return ordered(each for each in divisors if not each.is_Atom)


def edges_of(
    expression: sp.Expr, forms: Sequence[Form], routines: Mapping[str, Piece]
) -> list[Node]:
    """Each is 0 at a jump or a corner of the formula, or at a test or a wave's zero in its code."""
    gaps = [each.gap for each in _jumps(expression)]
    gaps += [x.args[0] - x.args[1] for x in ordered(expression.atoms(sp.Min, sp.Max))]
    written = (tree for each in gaps for tree in written_trees(each))
    return [*dict.fromkeys((*written, *_coded_edges(forms, routines)))]


def _coded_edges(forms: Sequence[Form], routines: Mapping[str, Piece]) -> Iterator[Node]:
    for form in forms:
        yield from (each.value for each in form.conditions if each.test.value[1] == 0)
    for node in walk(*(form.tree for form in forms)):
        if applies(node, *ops.WAVES_OF_SUMS):
            yield node
        elif isinstance(node, Op) and isinstance(node.operation, ops.RoutineCall):
            called = routines[node.operation.routine]
            names = (Var(each.name) for each in called.parameters)
            passed: dict[Node, Node] = dict(zip(names, node.args, strict=True))
            yield from (rewrite(each, passed) for each in _coded_edges(called.forms, routines))


def is_on_edge(edge: Node, samples: Samples) -> Mask:
    """So near that rounding may have changed its sign."""
    value, error = samples.estimate(edge)
    return np.asarray((error / _NO_DIGIT > abs(value)) & (error > UNDERFLOW))


def open_jumps(expression: sp.Expr, point: Mapping[str, float]) -> Iterator[Jump]:
    """Those whose side no code can tell at this point: the gap is within its rounding of 0, and
    holds a function, such as a sine, whose rounding cannot be added back."""
    for jump, tree in _without_low_parts(expression):
        inputs = {name: Estimate(np.array([x]), np.zeros(1)) for name, x in point.items()}
        if is_on_edge(tree, Samples(inputs, 1, {})).all():
            yield jump


@lru_cache(maxsize=16)
def _without_low_parts(expression: sp.Expr) -> list[tuple[Jump, Node]]:
    pairs = ((jump, tree) for jump in _jumps(expression) for tree in written_trees(jump.gap))
    return [(jump, tree) for jump, tree in pairs if any(map(_has_no_low_part, walk(tree)))]


def _has_no_low_part(node: Node) -> bool:
    if not isinstance(node, Op) or not isinstance(node.operation, Function):
        return False
    return not (node.operation in TRACED or node.operation.has_corners)
