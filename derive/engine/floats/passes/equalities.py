"""A case for an equality is not needed where the later cases give the very same double.

The series for `(x - sin(x))/x^3` is 1/6 at 0, so the limit there needs no test of its own.
"""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import cache

from derive.engine.floats import operations as ops
from derive.engine.floats.build import ONE, ZERO
from derive.engine.floats.passes.choices import cases_of, choice, is_choice
from derive.engine.floats.passes.facts import Facts
from derive.engine.floats.passes.likeness import are_alike
from derive.engine.floats.passes.ranges import INF
from derive.engine.floats.phi_polynomials import phi_coefficients
from derive.engine.floats.tree import Const, Form, Node, Op, Test, Var

__all__ = ["without_needless_equalities"]

_ARITHMETIC: dict[ops.Operation, Callable[..., float]] = {
    ops.ADD: operator.add,
    ops.SUB: operator.sub,
    ops.MUL: operator.mul,
    ops.DIV: operator.truediv,
    ops.NEG: operator.neg,
    ops.ABS: abs,
}
# Every library gives these exactly.
_EXACT: dict[Node, Node] = {
    Op(ops.EXP, ZERO): ONE,
    Op(ops.EXPM1, ZERO): ZERO,
    Op(ops.LOG, ONE): ZERO,
    Op(ops.LOG1P, ZERO): ZERO,
}


class _UnknownError(Exception):
    pass


def without_needless_equalities(cases: list[Form], facts: Facts) -> list[Form]:
    kept = cases[-1:]
    for case in reversed(cases[:-1]):
        if not _is_needless(case, kept, facts):
            kept.insert(0, case)
    return kept


def _is_needless(case: Form, later: list[Form], facts: Facts) -> bool:
    """A value of 0 keeps its case, since the others might give -0."""
    if [each.test for each in case.conditions] != [Test.ZERO]:
        return False
    match gap := case.conditions[0].value:
        case Op(ops.SUB, (Var() as name, Var() | Const() as other)):
            known: dict[Node, Node] = {name: other}
        case _:
            known = {gap: ZERO}

    @cache
    def there(node: Node) -> Node:
        node = known.get(node, node)
        if not isinstance(node, Op):
            return _number(float(node.value)) if isinstance(node, Const) else node
        if not is_choice(node):
            return _folded(Op(node.operation, *map(there, node.args)), facts)
        for each in cases_of(node):
            if all(c.test.holds(_float(there(c.value))) for c in each.conditions):
                break
        return there(each.tree)

    try:
        return there(case.tree) != ZERO and are_alike(there(case.tree), there(choice(later)))
    except (_UnknownError, ArithmeticError):
        return False


def _number(value: float) -> Const:
    return Const(Fraction(value))


def _float(node: Node) -> float:
    if not isinstance(node, Const):
        raise _UnknownError
    return float(node.value)


def _folded(node: Op, facts: Facts) -> Node:
    """The same double, given arguments that are folded."""

    def is_finite(part: Node) -> bool:
        values = facts.values(part)
        return not values.nan and values.least > -INF and values.greatest < INF

    if node.operation in _ARITHMETIC and all(isinstance(each, Const) for each in node.args):
        return _number(_ARITHMETIC[node.operation](*map(_float, node.args)))
    match node:
        case Op(ops.Polynomial(coefficients), (z,)) if z == ZERO:
            return _number(coefficients[-1])
        case Op(ops.Remainder(order), (z,)) if z == ZERO:
            return _number(phi_coefficients(order)[-1])
        case Op(ops.SUB, (a, b)) if a == b and is_finite(a):
            return ZERO
        case Op(ops.ADD | ops.SUB, (a, b)) if ZERO in (a, b):
            return a if b == ZERO else b if node.operation is ops.ADD else Op(ops.NEG, b)
        case Op(ops.MUL, (a, b)) if ZERO in (a, b) and is_finite(a) and is_finite(b):
            return ZERO
        case Op(ops.MUL, (a, b)) if ONE in (a, b):
            return a if b == ONE else b
        case Op(ops.DIV, (a, b)) if a == ZERO and is_finite(b) and 0 not in facts.values(b).signs:
            return ZERO
        case Op(ops.DIV, (a, Const(power))) if math.frexp(power)[0] == 1 / 2:
            return _folded(Op(ops.MUL, a, Const(1 / power)), facts)
    if isinstance(node.operation, ops.RoutineCall | ops.Integral | ops.Loop):
        raise _UnknownError  # it may have been pruned for the inputs that the case leaves
    if ZERO in node.args and node not in _EXACT:
        raise _UnknownError  # the sign of that 0 may matter
    return _EXACT.get(node, node)
