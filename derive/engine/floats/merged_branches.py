"""Compute both sides of a sign test and pick one, where they can share their function calls.

With loads on either side of 1 in no order, a processor guesses that branch wrongly half the time,
and each wrong guess costs more than the arithmetic of the other side. No rounding changes.
"""

from dataclasses import replace
from typing import TypeGuard

from derive.engine.floats import operations as ops
from derive.engine.floats.naming import Namer
from derive.engine.floats.tree import (
    Branch,
    Node,
    Op,
    Program,
    Test,
    inline,
    rewrite,
    walk,
)

__all__ = ["with_merged_sides"]

_MOST_ARITHMETIC = 40


def with_merged_sides(program: Program) -> Program:
    """The last two branches as one, which uses `pick(x, a, b)`: `a` if `x < 0`, and else `b`."""
    if len(program.branches) < 2:
        return program
    *earlier, below, above = program.branches
    if [each.test for each in below.conditions] != [Test.NEGATIVE]:
        return program
    sign = below.conditions[0].value
    sides = [inline(each.result, each.assignments) for each in (below, above)]
    if sum(isinstance(each, Op) for each in walk(*sides)) > _MOST_ARITHMETIC:
        return program
    ours, theirs = ([*filter(_is_call, walk(each))] for each in sides)
    shared: list[dict[Node, Node]] = [{}, {}]
    for call in [each for each in ours if each not in theirs]:
        twins = (
            e for e in theirs if e.operation == call.operation and e not in (*ours, *shared[1])
        )
        if (twin := next(twins, None)) is None:
            return program
        pairs = zip(call.args, twin.args, strict=True)
        arguments = (_pick(sign, rewrite(a, shared[0]), rewrite(b, shared[1])) for a, b in pairs)
        shared[0][call] = shared[1][twin] = Op(call.operation, *arguments)
    if not shared[0] or any(each not in (*ours, *shared[1]) for each in theirs):
        return program
    first, second = map(rewrite, sides, shared)
    namer = Namer([*program.parameters, *(each.name for each in program.prelude)])
    result = Op(ops.Compound.PICK, sign, first, second)
    names: dict[Node, str | None] = {first: "below", second: "above"}
    assignments = namer.assign([result], dict.fromkeys(shared[0].values()) | names)
    comment = "Both sides share their calls: a wrongly guessed branch would cost more."
    return replace(
        program, branches=(*earlier, Branch("sides", comment, (), assignments, namer.short(result)))
    )


def _is_call(node: Node) -> TypeGuard[Op]:
    return isinstance(node, Op) and not ops.is_cheap(node.operation)


def _pick(sign: Node, negative: Node, otherwise: Node) -> Node:
    return negative if negative == otherwise else Op(ops.Compound.PICK, sign, negative, otherwise)
