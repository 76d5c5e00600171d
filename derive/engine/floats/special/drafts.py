"""Write a routine with Python's own operators. They build the tree in the order written."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Union

from flint import arb, ctx

from derive.engine.floats import operations as ops
from derive.engine.floats.build import const
from derive.engine.floats.tree import Assignment, Condition, Form, Node, Op, Routine, Test, Var
from derive.engine.functions import FUNCTIONS

__all__ = ["Draft", "Value", "call", "gauss_rule", "polynomial"]

_Operand = Union["Value", Fraction, float]
_GAUSS_NODES = 6


def _node(operand: _Operand) -> Node:
    return operand.node if isinstance(operand, Value) else const(Fraction(operand))


def call(operation: ops.Operation | str, *arguments: _Operand) -> "Value":
    """A function of the table goes by its name."""
    operation = FUNCTIONS[operation] if isinstance(operation, str) else operation
    return Value(Op(operation, *map(_node, arguments)))


def polynomial(coefficients: Sequence[float], argument: "Value") -> "Value":
    return call(ops.Polynomial(tuple(coefficients)), argument)


def gauss_rule() -> Iterator[tuple[float, float]]:
    """Nodes from 0 to 1, and weights that add up to 1."""
    for index in range(_GAUSS_NODES):
        with ctx.workprec(128):
            root, weight = arb.legendre_p_root(_GAUSS_NODES, index, weight=True)
            pair = float((1 - root) / 2), float(weight / 2)
        yield pair


def _forward(operation: ops.Operation) -> Callable[["Value", _Operand], "Value"]:
    return lambda value, other: call(operation, value, other)


def _reflected(operation: ops.Operation) -> Callable[["Value", _Operand], "Value"]:
    return lambda value, other: call(operation, other, value)


@dataclass(frozen=True)
class Value:
    node: Node

    __add__, __radd__ = _forward(ops.ADD), _reflected(ops.ADD)
    __sub__, __rsub__ = _forward(ops.SUB), _reflected(ops.SUB)
    __mul__, __rmul__ = _forward(ops.MUL), _reflected(ops.MUL)
    __truediv__, __rtruediv__ = _forward(ops.DIV), _reflected(ops.DIV)

    def __neg__(self) -> "Value":
        return call(ops.NEG, self)

    def __abs__(self) -> "Value":
        return call(ops.ABS, self)

    def __lt__(self, bound: _Operand) -> Condition:
        return Condition((self if bound == 0 else self - bound).node, Test.NEGATIVE)

    def test(self, test: Test) -> Condition:
        return Condition(self.node, test)


class Draft:
    """A routine as it is being written. `words` say what it computes. If it is `unsigned`, its
    callers pass no negative argument."""

    def __init__(self, words: str, parameters: str, *, unsigned: bool = False) -> None:
        self.words, self._names, self.unsigned = words, tuple(parameters.split()), unsigned
        self.parameters = [Value(Var(name)) for name in self._names]
        self._steps: list[Assignment] = []
        self._branches: list[Form] = []

    def let(self, name: str, value: Value) -> Value:
        """It is computed only in the cases that use it."""
        self._steps.append(Assignment(name, value.node))
        return value

    def integral(self, operation: ops.Special, start: Value, step: Value) -> Value:
        """Over a step that is short beside the distance to any singularity."""
        first, *others = (
            self.let(f"y{index}", weight * call(operation, start + node * step))
            for index, (node, weight) in enumerate(gauss_rule(), 1)
        )
        return step * sum(others, first)

    def case(self, result: _Operand, *conditions: Condition, why: str = "") -> "Draft":
        """The last case has no conditions."""
        self._branches.append(Form(conditions, _node(result), why))
        return self

    @property
    def routine(self) -> Routine:
        return Routine("", self._names, tuple(self._branches), tuple(self._steps), self.words)
