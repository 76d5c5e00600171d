"""Values that are the same double, or its negative, though they are written differently.

A sum or a product rounds alike in either order, and a sign may stand anywhere in it.
"""

from functools import lru_cache
from typing import NamedTuple

from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.loops import open_variables
from derive.engine.floats.passes.choices import cases_of, choice, is_choice, with_arguments
from derive.engine.floats.tree import Condition, Node, Op, Var, applies

__all__ = ["Unifier", "are_alike", "are_opposite", "with_sign_outside", "without_sign"]

_PRODUCTS = (ops.MUL, ops.DIV, ops.Checked(ops.DIV))
_TWO = build.const(2)


class _Form(NamedTuple):
    """`size` is one key for all the ways to write a value or its negative."""

    is_negated: bool
    size: Node

    @property
    def tree(self) -> Node:
        return Op(ops.NEG, self.size) if self.is_negated else self.size


@lru_cache(maxsize=1 << 14)
def _form(node: Node) -> _Form:
    if not isinstance(node, Op):
        return _Form(False, node)
    operation, forms = node.operation, [*map(_form, node.args)]
    if operation in (ops.NEG, ops.SUB):
        forms[-1] = _Form(not forms[-1].is_negated, forms[-1].size)
    if operation in (ops.ADD, ops.SUB, ops.MUL):
        forms.sort(key=lambda each: hash(each.size))  # any order will do that is always the same
    if operation is ops.NEG:
        return forms[0]
    if operation not in (ops.ADD, ops.SUB, ops.MUL, ops.DIV):
        return _Form(False, Op(operation, *(each.tree for each in forms)))
    (first, a), (second, b) = forms
    if operation is ops.MUL and (factors := _doubled(a, b) or _doubled(b, a)):
        return _Form(first != second, Op(ops.MUL, _TWO, *sorted(factors, key=hash)))
    if operation in (ops.MUL, ops.DIV):
        return _Form(first != second, Op(operation, a, b))
    return _Form(first, Op(ops.ADD if first == second else ops.SUB, a, b))


def _doubled(multiple: Node, other: Node) -> tuple[Node, Node] | None:
    """The `a` and `b` of `(2 * a) * b`, if both are parameters. Doubling either is exact."""
    match multiple, other:
        case Op(ops.MUL, (two, Var() as a) | (Var() as a, two)), Var() if two == _TWO:
            return a, other
    return None


def are_alike(first: Node, second: Node) -> bool:
    return _form(first) == _form(second)


def are_opposite(first: Node, second: Node) -> bool:
    return are_alike(Op(ops.NEG, first), second)


def with_sign_outside(node: Node) -> Node:
    """With no argument of this sum or product negated, which its user can then absorb in turn."""
    match node:
        case Op(ops.NEG, (Op(ops.NEG, (value,)),)):
            return value
        case Op(ops.ADD, (left, right)):
            return build.add(left, right)
        case Op(ops.SUB, (left, right)):
            return build.sub(left, right)
        case Op(operation, (left, right)) if operation in _PRODUCTS:
            (first, a), (second, b) = build.unsigned(left), build.unsigned(right)
            return Op(operation, a, b) if first == second else Op(ops.NEG, Op(operation, a, b))
    return node


def without_sign(node: Node) -> Node:
    """`x * (b - a)` for `-(x * (a - b))`."""
    node = with_sign_outside(node)
    return (_turned(node.args[0]) if applies(node, ops.NEG) else None) or node


def _turned(node: Node) -> Node | None:
    """The negative at no cost, by turning a difference round."""
    match node:
        case Op(ops.SUB, (left, right)):
            return Op(ops.SUB, right, left)
        case Op(ops.ADD, (left, right)) if turned := _turned(left):
            return Op(ops.SUB, turned, right)
        case Op(operation, (left, right)) if operation in _PRODUCTS:
            if turned := _turned(left):
                return Op(operation, turned, right)
            if turned := _turned(right):
                return Op(operation, left, turned)
    return None


class Unifier:
    """Writes each value as it was first written, so that it is computed once."""

    def __init__(self, hints: dict[Node, str]) -> None:
        self._hints = hints
        self._first: dict[_Form, Node] = {}
        #: The values that are computed on the way to the present case.
        self._done: dict[Node, Node] = {}
        self._at_hand: set[_Form] = set()

    def __call__(self, node: Node) -> Node:
        if not isinstance(node, Op):
            return node
        if node not in self._done:
            new = self._choice(node) if is_choice(node) else self._operation(node)
            if node in self._hints:
                self._hints.setdefault(new, self._hints[node])
            self._done[node] = new
        return self._done[node]

    def _choice(self, node: Op) -> Node:
        cases = []
        for case in cases_of(node):
            tests = tuple(Condition(self(each.value), each.test) for each in case.conditions)
            outside = dict(self._done), set(self._at_hand)
            cases.append(case._replace(conditions=tests, tree=self(case.tree)))
            self._done, self._at_hand = outside
        return choice(cases)

    def _operation(self, node: Op) -> Node:
        new = with_arguments(node, map(self, node.args))
        if open_variables(node):  # a loop's updates are written as suits their speed
            return new
        if applies(new, ops.MUL) and are_opposite(*new.args):
            new = Op(ops.MUL, new.args[0], Op(ops.NEG, new.args[0]))
        is_negated, size = build.unsigned(with_sign_outside(new))
        form, opposite = _form(size), _form(Op(ops.NEG, size))
        # `1 - x` says more than `-x_minus_one`, and costs no more.
        is_long = isinstance(size, Op) and any(isinstance(each, Op) for each in size.args)
        if is_long and opposite in self._at_hand:
            is_negated, form = not is_negated, opposite
        self._at_hand.add(form)
        size = self._first.setdefault(form, size)
        return Op(ops.NEG, size) if is_negated else size
