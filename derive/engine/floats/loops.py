"""A bounded loop as a node of the tree.

Its count, its starting values and the values in its body are all arguments of that node, so a pass
that rewrites arguments needs to know nothing about loops. `final` reads a variable afterwards.
"""

from functools import lru_cache
from typing import NamedTuple, TypeGuard

from derive.engine.floats import operations as ops
from derive.engine.floats.tree import Assignment, Condition, Node, Op, Var

__all__ = [
    "LoopParts",
    "Stage",
    "is_loop",
    "loop_variable",
    "open_variables",
    "parts_of",
    "word_of",
]

_MARK = "@"


class Stage(NamedTuple):
    """Assignments in turn. A name that has no starting value is local to the stage.

    A stage with conditions runs if any holds; one that `is_exit` leaves the loop if none does. On
    arrays one element decides for all, so it must do no harm to run a stage, or to go on, in vain.
    """

    assignments: tuple[Assignment, ...] = ()
    conditions: tuple[Condition, ...] = ()
    comment: str = ""
    is_exit: bool = False


class LoopParts(NamedTuple):
    """The stages run for `counter` from 1 to `steps`."""

    counter: str
    steps: Node
    starts: tuple[Assignment, ...]
    stages: tuple[Stage, ...]
    comment: str = ""

    @property
    def node(self) -> Op:
        arguments = [self.steps, *(each.value for each in self.starts)]
        shapes = []
        for assignments, conditions, comment, is_exit in self.stages:
            arguments += [*(c.value for c in conditions), *(each.value for each in assignments)]
            targets = tuple(each.name for each in assignments)
            shapes.append(
                ops.StageShape(targets, tuple(c.test for c in conditions), comment, is_exit)
            )
        variables = tuple(each.name for each in self.starts)
        return Op(ops.Loop(self.counter, variables, tuple(shapes), self.comment), *arguments)

    def final(self, variable: str) -> Op:
        return Op(ops.FinalValue(variable), self.node)

    def computing(self, wanted: set[str]) -> "LoopParts":
        """Without the variables that these do not depend on."""
        live, count = set(wanted), -1
        while count < len(live):
            count = len(live)
            for stage in self.stages:
                values = [each.value for each in stage.assignments if each.name in live]
                if values or stage.is_exit:
                    values += [each.value for each in stage.conditions]
                live.update(*map(open_variables, values))

        def kept(assignments: tuple[Assignment, ...]) -> tuple[Assignment, ...]:
            return tuple(each for each in assignments if each.name in live)

        stages = (each._replace(assignments=kept(each.assignments)) for each in self.stages)
        needed = tuple(each for each in stages if each.assignments or each.is_exit)
        return self._replace(starts=kept(self.starts), stages=needed)


def is_loop(node: Node) -> TypeGuard[Op]:
    return isinstance(node, Op) and isinstance(node.operation, ops.Loop)


def parts_of(node: Op) -> LoopParts:
    loop, values = node.operation, iter(node.args)
    assert isinstance(loop, ops.Loop)
    steps = next(values)
    starts = tuple(Assignment(name, next(values)) for name in loop.variables)
    stages = []
    for targets, tests, comment, is_exit in loop.stages:
        conditions = tuple(Condition(next(values), test) for test in tests)
        assignments = tuple(Assignment(name, next(values)) for name in targets)
        stages.append(Stage(assignments, conditions, comment, is_exit))
    return LoopParts(loop.index, steps, starts, tuple(stages), loop.comment)


def loop_variable(word: str, number: int) -> str:
    """A name that no parameter has. The number must set it apart from all others in a program."""
    return f"{word}{_MARK}{number}"


def word_of(name: str) -> str:
    return name.partition(_MARK)[0]


@lru_cache(maxsize=1 << 14)
def open_variables(node: Node) -> frozenset[str]:
    """The variables that it reads of loops around it."""
    if isinstance(node, Var):
        return frozenset([node.name] if _MARK in node.name else [])
    if not isinstance(node, Op):
        return frozenset()
    found = frozenset[str]().union(*map(open_variables, node.args))
    return found - node.operation.bound if isinstance(node.operation, ops.Loop) else found
