"""Test the sign of an input rather than that of an exponent which is computed from it.

`rho < 1` is known at once, and `(capacity + 1) * log(rho) < 0` only after the logarithm. A
processor that guessed the branch wrongly loses all the time until it knows.
"""

from derive.engine.floats import operations as ops
from derive.engine.floats.build import ONE
from derive.engine.floats.passes.choices import cases_of, choice
from derive.engine.floats.passes.facts import Facts
from derive.engine.floats.tree import Condition, Const, Node, Op, Test, Var

__all__ = ["with_early_tests"]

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


def _sign(node: Node, facts: Facts, least: int) -> Node | None:
    """A parameter or plain difference with the same sign: drops factors of `least` or more."""
    match node:
        case Var() | Op(ops.SUB, (Var() | Const(), Var() | Const())):
            return node
        case Op(ops.LOG, (Var() as base,)):
            return Op(ops.SUB, base, ONE)
        case Op(ops.MUL, (factor, rest)) if facts.values(factor).least >= least:
            return _sign(rest, facts, least)
        case Op(ops.MUL, (rest, factor)) if facts.values(factor).least >= least:
            return _sign(rest, facts, least)
        case Op(ops.DIV, (rest, divisor)) if least == 0 and facts.values(divisor).least > 0:
            return _sign(rest, facts, least)
    return None
