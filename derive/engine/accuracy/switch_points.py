"""The quantities on which a program's accuracy turns, and inputs that give them a chosen size."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from derive.engine.accuracy.doubles import Values, double, ordinal
from derive.engine.algebra.domain import Parameter
from derive.engine.floats import operations as ops
from derive.engine.floats.crossings import GROWING, doubles
from derive.engine.floats.loops import open_variables
from derive.engine.floats.portable_values import NUMPY_ARITHMETIC, rounded
from derive.engine.floats.tree import (
    Node,
    Op,
    Program,
    Routine,
    Var,
    fold,
    rewrite,
    walk,
)
from derive.engine.functions import Function

__all__ = ["Exponents", "crossing", "exponents_of", "size_at"]

_ON_ARRAYS: dict[ops.Operation, Callable[..., Any]] = {
    **NUMPY_ARITHMETIC,
    ops.POW: np.power,
    ops.POW_BY_LOG: lambda base, y, logarithm: np.exp(y * logarithm),
}
_SECTIONS = 256
_STEPS = np.arange(_SECTIONS + 1)


class Exponents(NamedTuple):
    """What the branches test, with the size where they switch; and that with every exponent."""

    switches: list[tuple[Node, float]]
    every: list[Node]


def exponents_of(program: Program) -> Exponents:
    found = [
        (bound, node)
        for bound, node in _within(program, {}, {each.name: each for each in program.routines})
        if _has_size(node)
    ]
    switches = dict.fromkeys((node, bound) for bound, node in found if bound)
    return Exponents(list(switches), list(dict.fromkeys(node for _, node in found)))


def _has_size(node: Node) -> bool:
    operations = (each.operation for each in walk(node) if isinstance(each, Op))
    return not open_variables(node) and all(map(_on_arrays, operations))


def size_at(node: Node, point: Values) -> float:
    """Roughly; and 0 if it has a branch or a loop in it."""
    values = {symbol.name: np.float64(value) for symbol, value in point.items()}
    with np.errstate(all="ignore"):
        return float(fold(node, values, rounded, _apply)) if _has_size(node) else 0.0


def _within(
    body: Program | Routine, arguments: dict[Node, Node], routines: dict[str, Routine]
) -> Iterator[tuple[float, Node]]:
    results = []
    for branch in body.branches:
        for each in branch.conditions:
            yield abs(each.test.value[1]), rewrite(each.value, arguments)
        results.append(rewrite(branch.tree, arguments))
    for node in (each for each in walk(*results) if isinstance(each, Op)):
        if node.operation in (*GROWING, ops.EXPDD) or isinstance(node.operation, ops.Remainder):
            yield from ((0, each) for each in node.args if isinstance(each, Op | Var))
        elif node.operation in (ops.POW, ops.POW_BY_LOG):
            yield 0, Op(ops.MUL, node.args[1], Op(ops.LOG, node.args[0]))
        elif isinstance(node.operation, ops.RoutineCall):
            routine = routines[node.operation.routine]
            passed: dict[Node, Node] = dict(
                zip(map(Var, routine.parameters), node.args, strict=True)
            )
            yield from _within(routine, passed, routines)


def crossing(
    node: Node, goal: float, parameter: Parameter, ends: tuple[float, float], point: Values
) -> float | None:
    """A double at which `node` passes `goal` as one parameter varies."""
    values: dict[str, Any] = {symbol.name: np.float64(value) for symbol, value in point.items()}
    low, high = map(ordinal, ends)
    while high - low > 1:
        places = np.minimum(low + max((high - low) // _SECTIONS, 1) * _STEPS, high)
        places[-1] = high
        values[parameter.name] = doubles(places)
        with np.errstate(all="ignore"):
            size = fold(node, values, rounded, _apply)
        below = np.ravel(size < goal)
        (changes,) = (below[1:] != below[:-1]).nonzero()
        if not changes.size:
            return None
        low, high = int(places[changes[-1]]), int(places[changes[-1] + 1])
    return double(high)


def _on_arrays(operation: ops.Operation) -> Callable[..., Any] | None:
    if not isinstance(operation, Function):
        return _ON_ARRAYS.get(operation)
    spelling = operation.spelling("numpy")
    return getattr(np, spelling) if spelling else operation.portable


def _apply(operation: ops.Operation, arguments: list[Any]) -> Any:
    function = _on_arrays(operation)
    assert function is not None, "`exponents_of` leaves such trees out"
    return function(*arguments)
