"""An expression that a Python caller built in SymPy, read with the same checks as text."""

from functools import partial, reduce

import sympy as sp

from derive.engine.algebra.syntax import Operator, Syntax
from derive.engine.functions import function_of
from derive.engine.language.parse.binders import BINDERS, bound, bound_variable, differentiated
from derive.engine.language.parse.grammar import Names
from derive.engine.language.parse.operations import COMPARISONS, applied, as_number, operated
from derive.engine.language.parse.size_limits import Refused
from derive.system.errors import InputError, quoted

__all__ = ["adopt"]

_OPERATORS: dict[type, Operator] = {
    sp.Add: "+",
    sp.Mul: "*",
    sp.Pow: "^",
    sp.And: "and",
    sp.Or: "or",
    **{kind: sign for sign, kind in COMPARISONS.items()},
}
_BINDER_NAMES = {kind: name for name, kind in BINDERS.items()}


def adopt(given: object, symbols: Names, *, label: str) -> Syntax:
    """In the declared symbols of the same names. A float is the decimal that it shows."""
    try:
        expression = sp.sympify(given, strict=True)
    except sp.SympifyError:
        expression = None
    if not isinstance(expression, sp.Expr):
        raise InputError(f"{label}: {quoted(repr(given))} is not text or a SymPy expression.")
    try:
        whole = _adopted(expression, symbols)
        as_number(whole)
    except Refused as error:
        raise InputError(f"{label}: {error}") from None
    return whole


def _adopted(node: sp.Basic, symbols: Names) -> Syntax:
    if node.is_Symbol:
        if node.name not in symbols:
            raise Refused(f"{quoted(node.name)} has no interval: add it to parameters.")
        declared = symbols[node.name]
        return declared if isinstance(declared, Syntax) else Syntax.leaf(declared)
    if node.is_Float:
        return Syntax.leaf(sp.Rational(repr(float(node)) if node._prec <= 53 else str(node)))
    if node.is_Rational or node in (sp.pi, sp.E, sp.true, sp.false) or node.is_NumberSymbol:
        return Syntax.leaf(node)
    if isinstance(node, sp.Piecewise):
        return operated("pieces", *(_adopted(x, symbols) for pair in node.args for x in pair.args))
    if type(node) in _BINDER_NAMES:
        return _adopted_binder(node, symbols)
    if isinstance(node, sp.Derivative):
        variables = (_adopted(each, symbols) for each in node.variables)
        return reduce(differentiated, variables, _adopted(node.expr, symbols))
    if function := function_of(node):
        build = partial(applied, function)
    elif type(node) in _OPERATORS:
        build = partial(operated, _OPERATORS[type(node)])
    else:
        raise Refused(
            f"{quoted(str(node))} is not supported: use arithmetic, powers and the functions that "
            "a formula file may use."
        )
    parts = [_adopted(part, symbols) for part in node.args]
    return build(*parts) if len(parts) == 1 else reduce(build, parts)


def _adopted_binder(node: sp.Expr, symbols: Names) -> Syntax:
    binder, (*inner, (symbol, *ends)) = _BINDER_NAMES[type(node)], node.limits
    if len(ends) != 2:
        raise Refused(f"{quoted(str(node))} needs both of its ends.")
    low, high = (Syntax.leaf(end) if end.is_infinite else _adopted(end, symbols) for end in ends)
    variable = bound_variable(binder, symbol.name, low.value, high.value, symbols)
    body = node.func(node.function, *inner) if inner else node.function
    return bound(binder, _adopted(body, {**symbols, symbol.name: variable}), variable, low, high)
