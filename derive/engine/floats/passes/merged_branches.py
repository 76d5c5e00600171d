"""Compute both sides of a sign test and pick one, where they can share their function calls.

With loads on either side of 1 in no order, a processor guesses that branch wrongly half the time,
and each wrong guess costs more than the arithmetic of the other side. No rounding changes.
"""

from typing import TypeGuard

from derive.engine.floats import operations as ops
from derive.engine.floats.passes.choices import cases_of, choice, is_choice
from derive.engine.floats.passes.facts import Facts
from derive.engine.floats.passes.mirrors import mirrored
from derive.engine.floats.tree import NEAR, Const, Form, Node, Op, Test, applies, rewrite, walk

__all__ = ["with_merged_sides"]

_MOST_ARITHMETIC = 40
_COMMENT = "Both sides share their calls: a wrongly guessed branch would cost more."


def with_merged_sides(tree: Node, facts: Facts, hints: dict[Node, str]) -> Node:
    """The last two cases as one, which uses `pick(x, a, b)`: `a` if `x < 0`, and else `b`."""
    cases = cases_of(tree)
    if len(cases) < 2 or [each.test for each in cases[-2].conditions] != [Test.NEGATIVE]:
        return tree
    sign, sides = cases[-2].conditions[0].value, [each.tree for each in cases[-2:]]
    if _is_of_size(sign):
        return tree
    operations = [each for each in walk(*sides) if isinstance(each, Op)]
    if len(operations) > _MOST_ARITHMETIC or not all(map(_takes_any_input, operations)):
        return tree

    def pick(negative: Node, otherwise: Node) -> Node:
        if negative == otherwise:
            return negative
        either = mirrored(otherwise, negative, sign, facts)
        return either or Op(ops.Compound.PICK, sign, negative, otherwise)

    ours, theirs = ([*filter(_is_call, walk(each))] for each in sides)
    shared: list[dict[Node, Node]] = [{}, {}]
    for call in [each for each in ours if each not in theirs]:
        twins = (
            e for e in theirs if e.operation == call.operation and e not in (*ours, *shared[1])
        )
        if (twin := next(twins, None)) is None:
            return tree
        pairs = zip(call.args, twin.args, strict=True)
        arguments = (pick(*map(rewrite, pair, shared)) for pair in pairs)
        shared[0][call] = shared[1][twin] = Op(call.operation, *arguments)
    if not shared[0] or any(each not in (*ours, *shared[1]) for each in theirs):
        return tree
    below, above = map(rewrite, sides, shared)
    if below != above:
        hints |= {below: "below", above: "above"}
    return choice([*cases[:-2], Form((), pick(below, above), _COMMENT)])


def _is_of_size(tested: Node) -> bool:
    """Nearly all inputs fall on one side of a large bound, so that the guess is right."""
    bound = tested.args[1] if applies(tested, ops.SUB) else None
    return isinstance(bound, Const) and bound.value > NEAR


def _takes_any_input(node: Op) -> bool:
    """A choice or a routine may have been pruned for its own side."""
    return not is_choice(node) and not isinstance(node.operation, ops.RoutineCall)


def _is_call(node: Node) -> TypeGuard[Op]:
    return isinstance(node, Op) and not ops.is_cheap(node.operation)
