"""A polynomial of high degree overflows at a large input, though a ratio of two need not."""

from collections.abc import Iterator
from functools import partial

import sympy as sp

from derive.engine.algebra.polynomials import coefficients
from derive.engine.floats.tree import Condition, Form, Test, Var
from derive.engine.stabilize.direct.builder import Effort, short_form
from derive.engine.stabilize.problem import Attempt, Problem

__all__ = ["large_inputs"]

_DEGREES = range(9, 41)  # a lower power of 1e30 is a double, and a higher one is too long


def large_inputs(problem: Problem) -> Iterator[Attempt]:
    for symbol in problem.domain.symbols:
        if _degree(problem.expression, symbol) in _DEGREES:
            yield partial(_forms, problem, symbol)


def _degree(node: sp.Expr, symbol: sp.Symbol) -> int:
    """The highest that any part has, as it is written."""
    if node.is_Pow and node.exp.is_Integer:
        return _degree(node.base, symbol) * abs(int(node.exp))
    parts = [_degree(each, symbol) for each in node.args]
    return sum(parts) if node.is_Mul else max(parts, default=int(node == symbol))


def _forms(problem: Problem, symbol: sp.Symbol) -> list[Form]:
    small = short_form(problem, problem.expression, Effort.THRIFTY)
    large = short_form(problem, _from_the_top(problem.expression, symbol), Effort.SHARP)
    comment = f"Each polynomial is divided by its highest power of {symbol}, which could overflow."
    return [
        small._replace(conditions=(Condition(Var(symbol.name), Test.NEAR_ZERO),)),
        large._replace(comment=comment),
    ]


def _from_the_top(node: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    if node.is_Add and node.has(symbol) and (found := coefficients(node, symbol)):
        return symbol ** (len(found) - 1) * sp.Add(*(c / symbol**k for k, c in enumerate(found)))
    return node.func(*(_from_the_top(each, symbol) for each in node.args)) if node.args else node
