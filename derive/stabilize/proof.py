"""Read a finished program back into SymPy and prove each branch equal to the formula."""

from collections.abc import Callable
from fractions import Fraction
from math import factorial

import sympy as sp

from derive.domain import Domain
from derive.errors import StabilizeError
from derive.prove.generators import is_zero
from derive.prove.limits import singularities
from derive.tree import Branch, Node, Program, Test, fold, inline, phi_order

__all__ = ["meaning", "prove_program"]

_OPERATIONS: dict[str, Callable[..., sp.Expr]] = {
    "add": lambda a, b: a + b,
    "sub": lambda a, b: a - b,
    "mul": lambda a, b: a * b,
    "div": lambda a, b: a / b,
    "neg": lambda a: -a,
    "pow": lambda a, b: a**b,
    "exp": sp.exp,
    "expm1": lambda z: sp.exp(z) - 1,
    "log": sp.log,
    "log1p": lambda z: sp.log(1 + z),
}


def _apply(name: str, arguments: list[sp.Expr]) -> sp.Expr:
    if order := phi_order(name):
        (z,) = arguments
        return (sp.exp(z) - sum(z**k / factorial(k) for k in range(order))) / z**order
    return _OPERATIONS[name](*arguments)


def meaning(node: Node, domain: Domain) -> sp.Expr:
    """What a tree would compute without rounding."""

    def constant(value: Fraction) -> sp.Expr:
        return sp.Rational(value.numerator, value.denominator)

    return fold(node, dict(zip(domain.names, domain.symbols, strict=True)), constant, _apply)


def prove_program(program: Program, expression: sp.Expr, domain: Domain) -> None:
    for branch in program.branches:
        value = meaning(inline(branch.result, program.prelude + branch.assignments), domain)
        if not is_zero(value - _target(branch, program, expression, domain)):
            raise StabilizeError(f"the branch {branch.name} is not proved equal to {expression}.")


def _target(branch: Branch, program: Program, expression: sp.Expr, domain: Domain) -> sp.Expr:
    """The formula, or its limit for a branch that is taken only at a singularity."""
    for condition in branch.conditions:
        gap = meaning(inline(condition.value, program.prelude), domain)
        for each in singularities(expression, domain) if condition.test is Test.ZERO else ():
            if is_zero(gap - each.locus.gap):
                return each.value
    return expression
