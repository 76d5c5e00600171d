"""Two cases that are mirror images become one, in terms of `max`, `min` and `abs`.

`a + log1p(exp(b - a))` where `a >= b`, and the same with `a` and `b` swapped where not, is
`max(a, b) + log1p(exp(-abs(a - b)))`. Each input takes the same roundings.
"""

from functools import cache

from derive.engine.floats import operations as ops
from derive.engine.floats.loops import open_variables
from derive.engine.floats.passes.choices import with_arguments
from derive.engine.floats.passes.facts import Facts
from derive.engine.floats.passes.likeness import are_opposite
from derive.engine.floats.passes.sign_tests import same_sign
from derive.engine.floats.tree import Form, Node, Op, Test, applies

__all__ = ["mirrored", "with_mirror_images_joined"]

_ABOVE, _BELOW = (Test.POSITIVE, Test.NOT_NEGATIVE), (Test.NEGATIVE, Test.NOT_POSITIVE)


def with_mirror_images_joined(
    cases: list[Form], facts: Facts, hints: dict[Node, str]
) -> list[Form]:
    """The last two, if the sign of one value parts them."""
    if len(cases) < 2 or len(cases[-2].conditions) != 1:
        return cases
    *earlier, first, last = cases
    (condition,), comments = first.conditions, {first.comment, last.comment} - {""}
    gap = condition.value
    if condition.test not in (*_ABOVE, *_BELOW) or len(comments) > 1:
        return cases
    if open_variables(gap):  # a loop may test a value so as to pass over a NaN
        return cases

    @cache
    def joined(above: Node, below: Node) -> Node | None:
        found = above if above == below else mirrored(above, below, gap, facts)
        if found is None and isinstance(above, Op) and applies(below, above.operation):
            found = from_arguments(above, below)
            if found is not None and above in hints:
                hints.setdefault(found, hints[above])
        return found

    def from_arguments(above: Op, below: Op) -> Node | None:
        is_symmetric = applies(above, ops.ADD, ops.MUL)
        orders = [below.args, below.args[::-1]] if is_symmetric else [below.args]
        for others in (each for each in orders if len(each) == len(above.args)):
            arguments = [x for x in map(joined, above.args, others) if x is not None]
            if len(arguments) == len(others):
                return with_arguments(above, arguments)
        return None

    sides = (first.tree, last.tree) if condition.test in _ABOVE else (last.tree, first.tree)
    tree = joined(*sides)
    return cases if tree is None else [*earlier, Form((), tree, "".join(comments))]


def mirrored(above: Node, below: Node, gap: Node, facts: Facts) -> Node | None:
    """What is the first where the gap is positive, and the second where it is negative."""
    if applies(gap, ops.SUB) and {above, below} == set(gap.args):
        return Op(ops.MAX if above == gap.args[0] else ops.MIN, *gap.args)
    if are_opposite(above, below):
        if same_sign(above, gap, facts):
            return Op(ops.ABS, above)
        if same_sign(below, gap, facts):
            return Op(ops.NEG, Op(ops.ABS, below))
    return None
