"""Branches as nodes of the tree, so that a routine can take the place of its call."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple, TypeGuard

from derive.engine.floats.operations import BasicOperation, Choice, Polynomial, Remainder
from derive.engine.floats.tree import Condition, Form, Node, Op, Var, walk
from derive.engine.functions import Function

__all__ = [
    "CaseGroup",
    "always_computed",
    "cases_of",
    "choice",
    "common_to",
    "groups_of",
    "is_choice",
    "keeps_nan",
    "occurrences",
    "transformed",
    "with_arguments",
]


class CaseGroup(NamedTuple):
    """Neighbouring cases with one value. It is taken if all the tests of an alternative hold."""

    alternatives: tuple[tuple[Condition, ...], ...]
    tree: Node
    comment: str

    @property
    def tested(self) -> list[Node]:
        return [each.value for conditions in self.alternatives for each in conditions]


def is_choice(node: Node) -> TypeGuard[Op]:
    return isinstance(node, Op) and isinstance(node.operation, Choice)


def cases_of(node: Node) -> list[Form]:
    """A node that is no choice has one case."""
    if not (isinstance(node, Op) and isinstance(node.operation, Choice)):
        return [Form((), node)]
    values = iter(node.args)
    return [
        Form(tuple(Condition(next(values), test) for test in tests), next(values), comment)
        for tests, comment in zip(node.operation.tests, node.operation.comments, strict=True)
    ]


def groups_of(node: Node) -> list[CaseGroup]:
    groups = []
    for tree, run in groupby(cases_of(node), key=lambda case: case.tree):
        cases = list(run)
        is_agreed = all(each.comment == cases[0].comment for each in cases)
        alternatives = tuple(each.conditions for each in cases)
        groups.append(CaseGroup(alternatives, tree, cases[0].comment if is_agreed else ""))
    return groups


def choice(cases: Sequence[Form]) -> Node:
    """The last case takes what is left. A choice of one case is there only for its comment."""
    bare = []
    for case in cases:
        tree, inner = _without_comment(case.tree)
        comment = " ".join(dict.fromkeys(filter(None, (case.comment, inner))))
        bare.append(Form(case.conditions, tree, comment))
    last = bare.pop()._replace(conditions=())
    while bare and bare[-1].tree == last.tree:  # the last can take its inputs too
        last = last if bare.pop().comment == last.comment else last._replace(comment="")
    if not bare and (not last.comment or is_choice(last.tree)):
        return last.tree
    bare.append(last)
    arguments: list[Node] = []
    for case in bare:
        arguments += [*(_without_comment(each.value)[0] for each in case.conditions), case.tree]
    tests = tuple(tuple(each.test for each in case.conditions) for case in bare)
    return Op(Choice(tests, tuple(case.comment for case in bare)), *arguments)


def _without_comment(node: Node) -> tuple[Node, str]:
    if isinstance(node, Op) and isinstance(node.operation, Choice) and len(node.args) == 1:
        return node.args[0], node.operation.comments[0]
    return node, ""


def with_arguments(node: Op, arguments: Iterable[Node]) -> Node:
    if isinstance(node.operation, Choice):
        return choice(cases_of(Op(node.operation, *arguments)))
    return Op(node.operation, *(_without_comment(each)[0] for each in arguments))


def transformed(tree: Node, change: Callable[[Node], Node], hints: dict[Node, str]) -> Node:
    """With `change` applied to each node after its arguments. A new node keeps the hint."""
    done: dict[Node, Node] = {}

    def visit(node: Node) -> Node:
        if node not in done:
            rebuilt = node
            if isinstance(node, Op):
                arguments = [*map(visit, node.args)]
                if any(new is not old for new, old in zip(arguments, node.args, strict=True)):
                    rebuilt = with_arguments(node, arguments)
            done[node] = change(rebuilt)
            if node in hints:
                hints.setdefault(_without_comment(done[node])[0], hints[node])
        return done[node]

    return visit(tree)


def always_computed(*roots: Node) -> set[Op]:
    """The operations that are needed whichever cases are taken. Every test counts as needed."""
    found: set[Op] = set()
    waiting = list(roots)
    while waiting:
        node = waiting.pop()
        if isinstance(node, Op) and node not in found:
            found.add(node)
            if isinstance(node.operation, Choice):
                found |= _before_choosing(node)
            else:
                waiting += node.args
    return found


def common_to(trees: Sequence[Node]) -> set[Op]:
    return set.intersection(*(always_computed(each) for each in trees))


@lru_cache(maxsize=2048)
def _before_choosing(node: Op) -> frozenset[Op]:
    groups = groups_of(node)
    tested = always_computed(*(value for group in groups for value in group.tested))
    return frozenset(tested | common_to([group.tree for group in groups]))


def keeps_nan(tree: Node) -> bool:
    """Is it NaN if all the parameters are? A choice, even within a call, may give a constant."""
    nodes = list(walk(_without_comment(tree)[0]))
    plain = (BasicOperation, Function, Polynomial, Remainder)
    is_plain = all(isinstance(each.operation, plain) for each in nodes if isinstance(each, Op))
    return is_plain and any(isinstance(each, Var) for each in nodes)


def occurrences(tree: Node, known: frozenset[Op] = frozenset()) -> Iterator[Op]:
    """Each operation, once for each place where it would be printed."""
    here = always_computed(tree) - known
    yield from here
    for node in filter(is_choice, here):
        for group in groups_of(node):
            yield from occurrences(group.tree, known | here)
