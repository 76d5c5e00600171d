"""Test the sign of an input rather than that of an exponent which is computed from it.

`rho < 1` is known at once, and `(capacity + 1) * log(rho) < 0` only after the logarithm. A
processor that guessed the branch wrongly loses all the time until it knows.
"""

from dataclasses import replace
from fractions import Fraction

from derive.engine.floats import operations as ops
from derive.engine.floats.build import ONE
from derive.engine.floats.tree import Condition, Const, Node, Op, Program, Test, Var, inline

__all__ = ["with_early_tests"]

_SIGNS = {Test.FAR_BELOW: Test.NEGATIVE, Test.FAR_ABOVE: Test.NOT_NEGATIVE}


def with_early_tests(program: Program) -> Program:
    """A program that takes the same branch for every input, unless an exponent is NaN."""
    bounds = {g.name: g.lower.value for g in program.guards if isinstance(g.lower, Const)}
    far: set[Node] = set()  # known not to be near zero, since an earlier branch would have run

    def early(condition: Condition) -> Condition:
        test, value = condition.test, inline(condition.value, program.prelude)
        if test in (*_SIGNS, *_SIGNS.values()) and condition.value in far:
            test, simpler = _SIGNS.get(test, test), _sign(value, bounds, 0)
        elif test in _SIGNS.values():
            simpler = _sign(value, bounds, 1)  # a smaller factor could make it underflow to 0
        else:
            return condition
        return condition if simpler is None else Condition(simpler, test)

    branches = []
    for branch in program.branches:
        branches.append(replace(branch, conditions=tuple(map(early, branch.conditions))))
        if [each.test for each in branch.conditions] in ([Test.NEAR_ZERO], [Test.NEARER_ZERO]):
            far.add(branch.conditions[0].value)
    return replace(program, branches=tuple(branches))


def _sign(node: Node, bounds: dict[str, Fraction], least: int) -> Node | None:
    """A parameter or plain difference with the same sign: drops factors of `least` or more."""
    match node:
        case Var() | Op(ops.SUB, (Var() | Const(), Var() | Const())):
            return node
        case Op(ops.LOG, (Var() as base,)):
            return Op(ops.SUB, base, ONE)
        case Op(ops.MUL, (factor, rest)) if _at_least(factor, bounds, least):
            return _sign(rest, bounds, least)
        case Op(ops.MUL, (rest, factor)) if _at_least(factor, bounds, least):
            return _sign(rest, bounds, least)
        case Op(ops.DIV, (rest, divisor)) if least == 0 and _at_least(divisor, bounds, 0):
            return _sign(rest, bounds, least)
    return None


def _at_least(node: Node, bounds: dict[str, Fraction], least: int) -> bool:
    """For a `least` of 0 or 1, which sums and products keep."""
    match node:
        case Const(value):
            return value >= least
        case Var(name):
            return name in bounds and bounds[name] >= least
        case Op(ops.ADD | ops.MUL, arguments):
            return all(_at_least(each, bounds, least) for each in arguments)
    return False
