"""Sums, products, integrals and derivatives: the operations that name a variable."""

from collections.abc import Collection
from typing import Literal

import sympy as sp

from derive.engine.algebra.syntax import Syntax
from derive.engine.functions import function_of
from derive.engine.language.parse.operations import as_number
from derive.engine.language.parse.size_limits import Refused, check_size

__all__ = ["BINDERS", "Binder", "bound", "bound_variable", "differentiated"]

Binder = Literal["sum", "product", "integral"]
BINDERS: dict[Binder, type] = {"sum": sp.Sum, "product": sp.Product, "integral": sp.Integral}


def bound_variable(
    binder: Binder, name: str, low: sp.Expr, high: sp.Expr, taken: Collection[str]
) -> sp.Symbol:
    """It assumes only what its range implies, and is renamed if it would hide another name."""
    while name in taken:
        name += "_"
    if binder == "integral":
        if low.is_infinite and low == high:
            raise Refused("both ends of this integral are the same infinity.")
        is_nonnegative = low.is_extended_nonnegative and high.is_extended_nonnegative
        return sp.Symbol(name, **{"nonnegative" if is_nonnegative else "real": True})
    if low.is_infinite or high == -sp.oo:
        raise Refused(f"a {binder} starts at a whole number, and may end at inf.")
    for end in (low, high):
        if end.is_number and end.is_finite and not end.is_Integer:
            raise Refused(f"the ends of a {binder} are whole numbers, and {end} is not.")
    sign = "positive" if low.is_positive else "nonnegative" if low.is_nonnegative else "real"
    return sp.Symbol(name, integer=True, **{sign: True})


def bound(binder: Binder, body: Syntax, variable: sp.Symbol, low: Syntax, high: Syntax) -> Syntax:
    value = BINDERS[binder](as_number(body), (variable, as_number(low), as_number(high)))
    check_size(value)
    return Syntax(binder, (body, Syntax.leaf(variable), low, high), value)


def differentiated(body: Syntax, variable: Syntax) -> Syntax:
    symbol = variable.value
    if not (variable.operation == "leaf" and symbol.is_Symbol) or symbol.is_integer:
        raise Refused("write diff(f, x), where x is a parameter that is not an integer.")
    smooth = as_number(body)
    value = smooth.diff(symbol)
    for node in sp.preorder_traversal(sp.Tuple(smooth, value)):
        function = function_of(node)
        has_corners = isinstance(node, sp.Piecewise) or (function and function.has_corners)
        if has_corners and node.has(symbol):
            raise Refused("this may have a corner: differentiate each piece by itself.")
    if value.has(sp.polygamma, sp.Derivative, sp.Subs):
        raise Refused("this derivative needs a function that lossq lacks, such as digamma.")
    check_size(value)
    return Syntax("diff", (body, variable), value)
