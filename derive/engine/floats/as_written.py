"""An expression as it is written, with no rewriting."""

from fractions import Fraction
from functools import lru_cache, partial, reduce

import sympy as sp

from derive.engine.algebra.binders import BINDERS
from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.tree import Node, Op, Var
from derive.engine.functions import FUNCTIONS, function_of
from derive.engine.functions.held import Held
from derive.system.errors import StabilizeError

__all__ = ["as_written", "written_trees"]

_RECIPROCALS = {sp.coth: sp.tanh, sp.sech: sp.cosh, sp.csch: sp.sinh}


@lru_cache(maxsize=4096)
def as_written(node: sp.Expr) -> Node:
    if node.is_Symbol:
        return Var(node.name)
    if node.is_Rational:
        return build.const(Fraction(node.p, node.q))
    if node in build.CONSTANTS:
        return build.CONSTANTS[node]
    if node.is_Add:
        return reduce(build.add, map(as_written, node.as_ordered_terms()))
    if node.is_Mul or (node.is_Pow and (node.exp.is_Integer or node.exp == -sp.S.Half)):
        return build.product(Fraction(1), map(_whole_power, node.as_ordered_factors()))
    if node.is_Pow and node.exp == sp.S.Half:
        return Op(ops.SQRT, as_written(node.base))
    if node.is_Pow:
        return Op(ops.POW, as_written(node.base), as_written(node.exp))
    if function := function_of(node):
        if type(node) in _RECIPROCALS:
            return build.reciprocal(as_written(_RECIPROCALS[type(node)](*node.args)))
        if not function.is_emitted and function.definition:
            return as_written(function.definition(*node.args))
        if len(node.args) > function.arity:  # as Min and Max may have
            return reduce(partial(Op, function), map(as_written, node.args))
        return Op(function, *map(as_written, node.args))
    if isinstance(node, Held):
        return _held(node)
    raise StabilizeError(f"{node} has no floating-point form here.")


def _held(call: Held) -> Node:
    operation = call.operation
    if isinstance(operation, str):
        operation = FUNCTIONS.get(operation) or ops.Special(operation)
    if isinstance(operation, Node):
        return operation
    assert isinstance(operation, ops.Operation)
    return Op(operation, *map(as_written, call.args))


def written_trees(expression: sp.Expr) -> list[Node]:
    """Its tree; or, if it calls other formulas or is in pieces, those of its parts."""
    try:
        return (
            [as_written(expression)] if isinstance(expression, sp.Expr) else _of_parts(expression)
        )
    except StabilizeError:
        return [] if isinstance(expression, BINDERS) else _of_parts(expression)


def _of_parts(node: sp.Basic) -> list[Node]:
    parts = [node.lhs - node.rhs] if node.is_Relational else node.args
    return [tree for each in parts for tree in written_trees(each)]


def _whole_power(factor: sp.Expr) -> tuple[Node, int]:
    base, exponent = factor.as_base_exp()
    if exponent == -sp.S.Half:
        return Op(ops.SQRT, as_written(base)), -1
    return (
        (as_written(base), int(exponent))
        if exponent.is_Integer
        else (as_written(base**exponent), 1)
    )
