"""Doubles have a second zero. A divisor and `atan2` tell the two apart, and a formula does not."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial

import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.signs import signs
from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.exact_sums import Literal
from derive.engine.floats.tree import Condition, Form, Node, Op, Program, Test, Var, rewrite
from derive.engine.functions import FUNCTIONS

__all__ = ["with_unsigned_zeros"]

_COMMENT = "Adding 0 turns -0 into 0, whose sign matters here."
# A plain 0 would be dropped from a sum, and one that stands for 0 would count as a low part.
_ZERO = Literal(Fraction(0), Op(ops.ABS, build.ZERO))
_BOUNDED = (sp.exp, sp.atan, sp.tanh, sp.erf, sp.erfc)  # on one side at least


def with_unsigned_zeros(program: Program, expression: sp.Expr, domain: Domain) -> Program:
    """`atan2(-y, -1)` is pi at `y = 0`, and `exp(-1/x)` on `[0, 1]` is 0 at `x = -0.0`."""
    if any(_meets_cut(each, domain) for each in expression.atoms(sp.atan2)):
        program = _changed(program, _on_cut)
    powers = (each for call in expression.atoms(*_BOUNDED) for each in call.atoms(sp.Pow))
    divisors = {each.base for each in powers if each.exp.is_negative}
    for each in domain:
        has_case = (Condition(Var(each.name), Test.ZERO),) in (
            form.conditions for form in program.branches
        )
        if each.symbol in divisors and each.lower == 0 and each.lower_closed and not has_case:
            program = _changed(program, partial(_in_divisor, Var(each.name)))
    return program


def _meets_cut(angle: sp.Expr, domain: Domain) -> bool:
    """A height that may underflow is left alone, since its zero then has the true sign."""
    y, x = angle.args
    may_underflow = y.has(sp.exp) or any(not each.exp.is_number for each in y.atoms(sp.Pow))
    return not may_underflow and 0 in signs(y, domain) and -1 in signs(x, domain)


def _on_cut(node: Op) -> Node:
    if node.operation is not FUNCTIONS["atan2"]:
        return node
    return Op(node.operation, Op(ops.ADD, node.args[0], _ZERO), node.args[1])


def _in_divisor(name: Node, node: Op) -> Node:
    if node.operation is not ops.DIV:
        return node
    return Op(ops.DIV, node.args[0], rewrite(node.args[1], {name: Op(ops.ADD, name, _ZERO)}))


def _changed(program: Program, change: Callable[[Op], Node]) -> Program:
    @cache
    def tree(node: Node) -> Node:
        return change(Op(node.operation, *map(tree, node.args))) if isinstance(node, Op) else node

    def form(old: Form) -> Form:
        new = old.changed(tree)
        if new == old or _COMMENT in old.comment:
            return new
        return new._replace(comment=f"{old.comment} {_COMMENT}".strip())

    routines = tuple(replace(x, branches=tuple(map(form, x.branches))) for x in program.routines)
    return replace(program, branches=tuple(map(form, program.branches)), routines=routines)
