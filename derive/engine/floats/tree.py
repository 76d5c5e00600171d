"""An ordered tree of floating-point operations, which every target prints as it stands.

SymPy cannot hold one: it reorders sums, spreads constants over differences and lifts terms out of
guarded branches, and each of those changes the rounding.
"""

import math
import operator
from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from fractions import Fraction
from typing import Any, NamedTuple, TypeGuard, TypeVar

from derive.engine.floats.operations import Integral, Operation, RoutineCall

__all__ = [
    "NEAR",
    "NEARER",
    "Assignment",
    "Condition",
    "Const",
    "Form",
    "Guard",
    "Node",
    "Op",
    "Program",
    "Requirement",
    "Routine",
    "Test",
    "Var",
    "applies",
    "fold",
    "renamed",
    "rewrite",
    "walk",
]

#: An exponent of smaller magnitude than this is near its singularity.
NEAR = 2
#: From here on `exp(z) - 1` loses only two bits, so it alone needs no wider treatment.
NEARER = Fraction(1, 4)

_T = TypeVar("_T")
_COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


@dataclass(frozen=True)
class Const:
    value: Fraction

    def __hash__(self) -> int:
        return hash(self.value.as_integer_ratio())  # several times quicker than a Fraction's own


@dataclass(frozen=True)
class Var:
    name: str


@dataclass(frozen=True, init=False, eq=False)
class Op:
    operation: Operation
    args: tuple["Node", ...]
    _hash: int = field(repr=False, compare=False)

    def __init__(self, operation: Operation, *args: "Node") -> None:
        vars(self).update(operation=operation, args=args, _hash=hash((operation, args)))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Op) or self._hash != other._hash:
            return False
        return self.operation == other.operation and self.args == other.args

    def __reduce__(self) -> tuple[type["Op"], tuple[object, ...]]:
        return Op, (self.operation, *self.args)  # the hash differs between processes


Node = Const | Var | Op


def applies(node: Node, *operations: Operation) -> TypeGuard[Op]:
    """Is the node one of these operations?"""
    return isinstance(node, Op) and node.operation in operations


class Test(Enum):
    """A comparison of one value: its operator, its bound, and whether it takes the magnitude."""

    ZERO = ("==", 0, False)
    NEAR_ZERO = ("<", NEAR, True)
    NEARER_ZERO = ("<", float(NEARER), True)
    FAR_BELOW = ("<=", -NEAR, False)
    FAR_ABOVE = (">=", NEAR, False)
    NEGATIVE = ("<", 0, False)
    NOT_NEGATIVE = (">=", 0, False)
    POSITIVE = (">", 0, False)
    NOT_POSITIVE = ("<=", 0, False)
    NOT_ZERO = ("!=", 0, False)
    FINITE = ("<", math.inf, True)

    def holds(self, values: Any) -> Any:
        """For a number or an array."""
        sign, bound, magnitude = self.value
        return _COMPARISONS[sign](abs(values) if magnitude else values, bound)


@dataclass(frozen=True)
class Condition:
    value: Node
    test: Test


@dataclass(frozen=True)
class Assignment:
    name: str
    value: Node


class Form(NamedTuple):
    """The tree to use where the conditions hold and no earlier form's do."""

    conditions: tuple[Condition, ...]
    tree: Node
    #: For the reader of the code: why this form is used.
    comment: str = ""

    def changed(self, change: Callable[[Node], Node]) -> "Form":
        """In its tree and in each value that it tests."""
        conditions = tuple(Condition(change(each.value), each.test) for each in self.conditions)
        return Form(conditions, change(self.tree), self.comment)


@dataclass(frozen=True)
class Guard:
    """The test on one parameter. A missing bound is infinite, and the parameter must be finite."""

    name: str
    lower: Node | None
    lower_closed: bool
    upper: Node | None
    upper_closed: bool
    integer: bool
    rule: str


@dataclass(frozen=True)
class Requirement:
    """A further test that inputs must pass. An error says that `parameter` must be `rule`."""

    parameter: str
    condition: Condition
    rule: str


@dataclass(frozen=True)
class Routine:
    """A part of a formula with branches of its own. It may call the routines listed before it."""

    name: str
    parameters: tuple[str, ...]
    branches: tuple[Form, ...]
    #: What some of its values are called, if they need a name.
    names: tuple[Assignment, ...] = ()
    #: What it computes, in a sentence.
    words: str = field(default="", compare=False)


@dataclass(frozen=True)
class Program:
    """Guards, then branches. The last branch takes whatever is left."""

    guards: tuple[Guard, ...]
    branches: tuple[Form, ...]
    routines: tuple[Routine, ...] = ()
    #: Tested in this order, once the guards have held.
    requirements: tuple[Requirement, ...] = ()

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(guard.name for guard in self.guards)

    def nodes(self) -> Iterator[Node]:
        """Those of the routines too."""
        yield from walk(*(each.condition.value for each in self.requirements))
        parts: tuple[Routine | Program, ...] = (*self.routines, self)
        for part in parts:
            for branch in part.branches:
                yield from walk(*(each.value for each in branch.conditions), branch.tree)


def walk(*roots: Node, leaving_out: Container[Node] = ()) -> Iterator[Node]:
    """Every distinct node, each after its arguments."""
    found: dict[Node, None] = {}

    def visit(nodes: tuple[Node, ...]) -> None:
        for node in nodes:
            if node not in found and node not in leaving_out:
                if isinstance(node, Op):
                    visit(node.args)
                found[node] = None

    visit(roots)
    return iter(found)


def fold(
    node: Node,
    values: Mapping[str, _T],
    constant: Callable[[Fraction], _T],
    apply: Callable[[Operation, list[_T]], _T],
    known: dict[Node, _T] | None = None,
) -> _T:
    """Evaluate a tree in any arithmetic. `known` keeps results from one call to the next."""
    known = {} if known is None else known
    if node not in known:
        if isinstance(node, Const):
            known[node] = constant(node.value)
        elif isinstance(node, Var):
            known[node] = values[node.name]
        else:
            arguments = [fold(each, values, constant, apply, known) for each in node.args]
            known[node] = apply(node.operation, arguments)
    return known[node]


def rewrite(node: Node, replacements: Mapping[Node, Node]) -> Node:
    """Replace subtrees, from the top down."""
    done = dict(replacements)

    def visit(part: Node) -> Node:
        if isinstance(part, Op) and part not in done:
            done[part] = Op(part.operation, *map(visit, part.args))
        return done.get(part, part)

    return visit(node)


def renamed(routine: Routine, names: Mapping[str, str]) -> Routine:
    """With new names for itself and for the routines that it calls."""

    def tree(node: Node) -> Node:
        if not isinstance(node, Op):
            return node
        operation = node.operation
        if isinstance(operation, RoutineCall | Integral):
            operation = replace(operation, routine=names.get(operation.routine, operation.routine))
        return Op(operation, *map(tree, node.args))

    branches = tuple(each.changed(tree) for each in routine.branches)
    return replace(routine, name=names.get(routine.name, routine.name), branches=branches)
