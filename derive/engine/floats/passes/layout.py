"""A function as the steps, cases and loops that a writer prints, in terms of named values."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from derive.engine.floats.tree import Condition, Node, Requirement, Var, walk

__all__ = [
    "Cases",
    "Check",
    "CodeBlock",
    "CodeCase",
    "CodeLayout",
    "CodeLoop",
    "CodeStage",
    "CodeStep",
    "reads",
    "with_comment_in_place",
    "with_comment_outside",
]


class CodeStep(NamedTuple):
    name: str
    value: "Node | Cases | CodeLoop"
    #: Does it change a variable of a loop?
    is_update: bool = False
    #: Comments: one on this step, and one on the lines that follow it.
    comment: str = ""
    sequel: str = ""


class CodeStage(NamedTuple):
    """As a `loops.Stage`, with what must be computed `before` its test."""

    comment: str
    before: tuple[CodeStep, ...]
    alternatives: tuple[tuple[Condition, ...], ...]
    steps: tuple[CodeStep, ...]
    is_exit: bool


@dataclass(frozen=True)
class CodeLoop:
    """The value of a step that is named after the index. Its variables outlive it."""

    comment: str
    steps: Node
    starts: tuple[tuple[str, Node], ...]
    stages: tuple[CodeStage, ...]
    #: Those of its variables that are read afterwards.
    results: frozenset[str]

    @cached_property
    def inputs(self) -> set[str]:
        """The names that its body uses and does not define: its index and variables too."""
        names: set[str] = set()
        for stage in reversed(self.stages):
            tested = (reads(c.value) for conditions in stage.alternatives for c in conditions)
            names = _reads(stage.before, _reads(stage.steps, names).union(*tested))
        return names


class CodeBlock(NamedTuple):
    comment: str
    steps: tuple[CodeStep, ...]
    result: "Node | Cases"


class CodeCase(NamedTuple):
    """Taken if no earlier case is, and all the tests of an alternative hold. The last has none."""

    name: str
    #: To be computed just before its test.
    before: tuple[CodeStep, ...]
    alternatives: tuple[tuple[Condition, ...], ...]
    block: CodeBlock
    #: Its value, with no names for the parts.
    tree: Node


Cases = tuple[CodeCase, ...]


class Check(NamedTuple):
    steps: tuple[CodeStep, ...]
    requirement: Requirement


class CodeLayout(NamedTuple):
    checks: tuple[Check, ...]
    body: CodeBlock
    #: Of all the steps.
    names: tuple[str, ...]


def reads(part: CodeBlock | Node | Cases) -> set[str]:
    """The names that it uses and does not define."""
    if isinstance(part, CodeBlock):
        return _reads(part.steps, reads(part.result))
    if not isinstance(part, tuple):
        return {node.name for node in walk(part) if isinstance(node, Var)}
    names: set[str] = set()
    for case in reversed(part):
        tested = (reads(c.value) for conditions in case.alternatives for c in conditions)
        names = _reads(case.before, names.union(reads(case.block), *tested))
    return names


def with_comment_outside(step: CodeStep) -> CodeStep:
    """Above a choice of two values, which can then be one line, if it says when it applies."""
    match step.value:
        case (CodeCase() as first, CodeCase(block=CodeBlock("", (), _)) as last):
            comment, steps, result = first.block
            if comment.startswith("Near ") and not steps:
                bare = first._replace(block=CodeBlock("", (), result))
                return step._replace(value=(bare, last), comment=comment)
    return step


def with_comment_in_place(block: CodeBlock) -> CodeBlock:
    """Below its first steps, if those only serve a part that has a comment of its own."""
    comment, steps, result = block
    for place in reversed(range(len(steps)) if comment else ()):
        needed = _serving(steps[: place + 1])
        if _has_comment(steps[place]) and all(each.name in needed for each in steps[:place]):
            moved = steps[place]._replace(sequel=comment)
            return CodeBlock("", (*steps[:place], moved, *steps[place + 1 :]), result)
    return block


def _has_comment(step: CodeStep) -> bool:
    cases = step.value if isinstance(step.value, tuple) else ()
    return bool(step.comment) or any(each.block.comment for each in cases)


def _serving(steps: Sequence[CodeStep]) -> set[str]:
    """The names of those that have comments, and of all that they need."""
    names: set[str] = set()
    for step in reversed(steps):
        if step.name in names or _has_comment(step):
            names |= {step.name, *_reads([step], set())}
    return names


def _reads(steps: Sequence[CodeStep], afterwards: set[str]) -> set[str]:
    for step in reversed(steps):
        if isinstance(loop := step.value, CodeLoop):
            own = {step.name, *(name for name, _ in loop.starts)}
            starts = (reads(value) for _, value in loop.starts)
            afterwards = ((afterwards | loop.inputs) - own).union(reads(loop.steps), *starts)
        else:
            afterwards = (afterwards - {step.name}) | reads(loop)
    return afterwards
