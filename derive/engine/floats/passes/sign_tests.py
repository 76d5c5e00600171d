"""Test the sign of an input rather than that of an exponent which is computed from it.

`rho < 1` is known at once, and `(capacity + 1) * log(rho) < 0` only after the logarithm. A
processor that guessed the branch wrongly loses all the time until it knows.
"""

from derive.engine.floats import operations as ops
from derive.engine.floats.build import ONE
from derive.engine.floats.passes.choices import cases_of, choice
from derive.engine.floats.passes.facts import Facts
from derive.engine.floats.passes.likeness import are_opposite
from derive.engine.floats.passes.ranges import INF
from derive.engine.floats.tree import Condition, Const, Node, Op, Test, Var

__all__ = ["excess_in", "plain_sign", "same_sign", "with_early_tests"]

_SIGNS = {Test.FAR_BELOW: Test.NEGATIVE, Test.FAR_ABOVE: Test.NOT_NEGATIVE}


def with_early_tests(tree: Node, facts: Facts) -> Node:
    """A choice that takes the same case for every input, unless an exponent is NaN."""
    far: set[Node] = set()  # known not to be near zero, since an earlier case would have run

    def early(condition: Condition) -> Condition:
        test, value = condition.test, condition.value
        if test in (*_SIGNS, *_SIGNS.values()) and value in far:
            test, simpler = _SIGNS.get(test, test), _sign(value, facts, 0)
        elif test in _SIGNS.values():
            simpler = _sign(value, facts, 1)  # a smaller factor could make it underflow to 0
        else:
            return condition
        return Condition(simpler or value, test)

    cases = []
    for case in cases_of(tree):
        cases.append(case._replace(conditions=tuple(map(early, case.conditions))))
        if [each.test for each in case.conditions] in ([Test.NEAR_ZERO], [Test.NEARER_ZERO]):
            far.add(case.conditions[0].value)
    return choice(cases)


def plain_sign(node: Node, facts: Facts) -> Node:
    """`a - b` for the logarithm of `a / b`, however that is computed. Otherwise the node."""
    return _sign(node, facts, INF) or node


def same_sign(first: Node, second: Node, facts: Facts) -> bool:
    """Is the first never on the other side of 0 than the second, and 0 where that is?"""
    return first == second or (_sign(first, facts, 0) or first) == plain_sign(second, facts)


def _is_size(node: Node, facts: Facts) -> bool:
    return facts.values(node).least > 0 and facts.values(node).greatest < INF


def _sign(node: Node, facts: Facts, least: float) -> Node | None:
    """A parameter or plain difference with the same sign: drops factors of `least` or more."""
    match node:
        case Var() | Op(ops.SUB, (Var() | Const(), Var() | Const())):
            return node
        case Op(ops.LOG, (Var() as base,)):
            return Op(ops.SUB, base, ONE)
        case Op(ops.LOG, (Op(ops.DIV, (a, b)),)) if _is_size(a, facts) and _is_size(b, facts):
            return _sign(Op(ops.SUB, a, b), facts, least)
        case Op(ops.LOG1P, (excess,)):
            return _sign(excess, facts, least)
        case Op(ops.DIV, (Op(ops.SUB, ends) as gap, end)) if end in ends and _is_size(end, facts):
            return _sign(gap, facts, least)
        case Op(ops.SUB, (left, right)) if (up := excess_in(left)) and (down := excess_in(right)):
            first, second = _sign(up, facts, INF), _sign(down, facts, INF)
            return first if first and second and are_opposite(first, second) else None
        case Op(ops.Choice()):
            first, *others = (_sign(each.tree, facts, least) for each in cases_of(node))
            return first if all(each == first for each in others) else None
        case Op(ops.MUL, (factor, rest)) if least <= facts.values(factor).least < INF:
            return _sign(rest, facts, least)
        case Op(ops.MUL, (rest, factor)) if least <= facts.values(factor).least < INF:
            return _sign(rest, facts, least)
        case Op(ops.DIV, (rest, divisor)) if least == 0 and facts.values(divisor).least > 0:
            return _sign(rest, facts, least)
    return None


def excess_in(node: Node) -> Node | None:
    """The `x` of `log1p(max(x, 0))`."""
    match node:
        case Op(ops.LOG1P, (Op(ops.MAX, (excess, Const(floor))),)) if floor == 0:
            return excess
    return None
