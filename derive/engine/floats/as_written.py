"""An expression as it is written, with no rewriting."""

from fractions import Fraction
from functools import reduce

import sympy as sp

from derive.engine.algebra.normal_form import no_hyperbolics
from derive.engine.floats import build
from derive.engine.floats.tree import Node, Op, Var
from derive.system.errors import StabilizeError

__all__ = ["as_written"]

_UNARY = {sp.exp: "exp", sp.log: "log", sp.Abs: "abs"}
_BINARY = {sp.Min: "min", sp.Max: "max"}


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
    if node.is_Mul or (node.is_Pow and node.exp.is_Integer):
        powers = [each.as_base_exp() for each in node.as_ordered_factors()]
        return build.product(
            Fraction(1),
            [(_tree(b), int(k)) if k.is_Integer else (_tree(b**k), 1) for b, k in powers],
        )
    if node.is_Pow and node.exp == sp.S.Half:
        return Op("sqrt", _tree(node.base))
    if node.is_Pow:
        return Op("pow", _tree(node.base), _tree(node.exp))
    if node.func in _UNARY:
        return Op(_UNARY[node.func], _tree(node.args[0]))
    if node.func in _BINARY:
        return reduce(lambda a, b: Op(_BINARY[node.func], a, b), map(_tree, node.args))
    raise StabilizeError(f"{node} has no floating-point form here.")
