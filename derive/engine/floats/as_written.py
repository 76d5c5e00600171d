"""An expression as it is written, with no rewriting."""

from fractions import Fraction
from functools import partial, reduce

import sympy as sp

from derive.engine.algebra.normal_form import no_hyperbolics
from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.tree import Node, Op, Var
from derive.engine.functions import function_of
from derive.system.errors import StabilizeError

__all__ = ["as_written"]


def as_written(expression: sp.Expr) -> Node:
    return _tree(no_hyperbolics(expression))


def _tree(node: sp.Expr) -> Node:
    if node.is_Symbol:
        return Var(node.name)
    if node.is_Rational:
        return build.const(Fraction(node.p, node.q))
    if node in build.CONSTANTS:
        return build.CONSTANTS[node]
    if node.is_Add:
        return reduce(build.add, map(_tree, node.as_ordered_terms()))
    if node.is_Mul or (node.is_Pow and (node.exp.is_Integer or node.exp == -sp.S.Half)):
        return build.product(Fraction(1), map(_whole_power, node.as_ordered_factors()))
    if node.is_Pow and node.exp == sp.S.Half:
        return Op(ops.SQRT, _tree(node.base))
    if node.is_Pow:
        return Op(ops.POW, _tree(node.base), _tree(node.exp))
    if function := function_of(node):
        if not function.is_emitted and function.definition:
            return _tree(function.definition(*node.args))
        if len(node.args) > function.arity:  # as Min and Max may have
            return reduce(partial(Op, function), map(_tree, node.args))
        return Op(function, *map(_tree, node.args))
    raise StabilizeError(f"{node} has no floating-point form here.")


def _whole_power(factor: sp.Expr) -> tuple[Node, int]:
    base, exponent = factor.as_base_exp()
    if exponent == -sp.S.Half:
        return Op(ops.SQRT, _tree(base)), -1
    return (_tree(base), int(exponent)) if exponent.is_Integer else (_tree(base**exponent), 1)
