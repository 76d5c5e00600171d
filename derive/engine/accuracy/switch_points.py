"""The quantities on which a program's accuracy turns, and inputs that give them a chosen size."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from derive.engine.accuracy.doubles import Values, bounds, double, ordinal
from derive.engine.algebra.domain import Parameter
from derive.engine.floats.tree import (
    Node,
    Op,
    Program,
    Routine,
    Var,
    fold,
    inline,
    phi_order,
    rewrite,
    walk,
)

__all__ = ["Exponents", "crossing", "exponents_of"]

_OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add, "sub": np.subtract, "mul": np.multiply, "div": np.divide, "neg": np.negative,
    "pow": np.power, "exp": np.exp, "expm1": np.expm1, "log": np.log, "log1p": np.log1p,
    "sqrt": np.sqrt, "abs": np.abs, "min": np.minimum, "max": np.maximum,
    "pow_by_log": lambda base, y, logarithm: np.exp(y * logarithm),
}  # fmt: skip
_SECTIONS = 256


class Exponents(NamedTuple):
    """What the branches test, with the size where they switch; and that with every exponent."""

    switches: list[tuple[Node, float]]
    every: list[Node]


def exponents_of(program: Program) -> Exponents:
    found = [
        (bound, node)
        for bound, node in _within(program, {}, {each.name: each for each in program.routines})
        if all(each.name in _OPERATIONS for each in walk(node) if isinstance(each, Op))
    ]
    switches = dict.fromkeys((node, bound) for bound, node in found if bound)
    return Exponents(list(switches), list(dict.fromkeys(node for _, node in found)))


def _within(
    body: Program | Routine, arguments: dict[Node, Node], routines: dict[str, Routine]
) -> Iterator[tuple[float, Node]]:
    results = []
    for branch in body.branches:
        for each in branch.conditions:
            yield abs(each.test.value[1]), rewrite(inline(each.value, body.prelude), arguments)
        results.append(rewrite(inline(branch.result, body.prelude + branch.assignments), arguments))
    for node in (each for each in walk(*results) if isinstance(each, Op)):
        if node.name in ("exp", "expm1", "expdd") or phi_order(node.name):
            yield from ((0, each) for each in node.args if isinstance(each, Op | Var))
        elif node.name in ("pow", "pow_by_log"):
            yield 0, Op("mul", node.args[1], Op("log", node.args[0]))
        elif node.name.startswith("call:"):
            routine = routines[node.name.removeprefix("call:")]
            passed: dict[Node, Node] = dict(
                zip(map(Var, routine.parameters), node.args, strict=True)
            )
            yield from _within(routine, passed, routines)


def crossing(node: Node, goal: float, parameter: Parameter, point: Values) -> float | None:
    """A double at which `node` passes `goal` as one parameter varies."""
    values: dict[str, Any] = {symbol.name: np.float64(value) for symbol, value in point.items()}
    low, high = map(ordinal, bounds(parameter, point))
    while high - low > 1:
        places = [low + (high - low) * k // _SECTIONS for k in range(_SECTIONS + 1)]
        signed = np.array(places, dtype=np.int64)
        values[parameter.name] = np.copysign(np.abs(signed).view(np.float64), signed)
        with np.errstate(all="ignore"):
            size = fold(node, values, _as_double, lambda name, parts: _OPERATIONS[name](*parts))
        changes = np.flatnonzero(np.diff(np.broadcast_to(size < goal, signed.shape)))
        if not changes.size:
            return None
        low, high = places[changes[-1]], places[changes[-1] + 1]
    return double(high)


def _as_double(value: Fraction) -> Any:
    return np.float64(value if value < 2**1023 else np.inf)
