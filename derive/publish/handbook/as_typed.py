"""A formula in doubles, as someone would type it in from the page."""

from collections.abc import Iterable, Mapping
from functools import reduce
from operator import add, mul

import numpy as np
import sympy as sp
from scipy import integrate, special

from derive.engine.accuracy.trials import Implementation
from derive.engine.algebra.calls import Call
from derive.engine.formula import Formula
from derive.papers.berger_whitt_1992.printed import FORMS
from derive.system.errors import DerivationError

__all__ = ["naive", "naive_label"]

_Point = Mapping[sp.Symbol, np.float64]
_FUNCTIONS = {
    sp.exp: np.exp, sp.log: np.log, sp.Abs: np.abs, sp.sign: np.sign, sp.sinh: np.sinh,
    sp.cosh: np.cosh, sp.tanh: np.tanh, sp.coth: lambda x: 1 / np.tanh(x), sp.Min: min, sp.Max: max,
    sp.gamma: special.gamma, sp.Eq: np.equal, sp.Ne: np.not_equal, sp.Lt: np.less,
    sp.Le: np.less_equal, sp.Gt: np.greater, sp.Ge: np.greater_equal,
    sp.And: lambda *parts: all(parts), sp.Or: lambda *parts: any(parts),
}  # fmt: skip


def _printed(formula: Formula) -> sp.Expr | None:
    return FORMS[formula.name].general if formula.source and formula.name in FORMS else None


def naive_label(formula: Formula) -> str:
    return "as written" if _printed(formula) is None else "as printed"


def naive(formula: Formula) -> Implementation:
    """The displayed cases, with the paper's general line if it prints this formula."""
    *special, general = formula.cases
    printed = _printed(formula)
    rows = [(case.value, sp.Eq(case.symbol, case.at, evaluate=False)) for case in special]
    rows.append((general.value if printed is None else printed, sp.true))
    rows = [(value.xreplace(formula.notation.abbreviations), when) for value, when in rows]

    def function(*inputs: float) -> float:
        point = dict(zip(formula.domain.symbols, map(np.float64, inputs), strict=True))
        with np.errstate(all="ignore"):
            return float(_chosen(rows, point))

    return function


def _value(node: sp.Basic, point: _Point) -> np.float64:
    if node.is_Atom:
        return point[node] if node.is_Symbol else np.float64(node is sp.true or float(node))
    if isinstance(node, sp.Piecewise):
        return _chosen(node.args, point)
    if isinstance(node, sp.Integral):
        return _integral(node, point)
    if node.is_Mul:
        return _quotient(node, point)
    parts = [_value(each, point) for each in node.args]
    if isinstance(node, Call):
        symbols, body = node.definition
        return _value(body, dict(zip(symbols, parts, strict=True)))
    if node.is_Add:
        return reduce(add, parts)
    if node.is_Pow:
        return parts[0] ** parts[1]
    if node.func not in _FUNCTIONS:
        raise DerivationError(f"{node.func} has no plain floating-point form.")
    return np.float64(_FUNCTIONS[node.func](*parts))


def _chosen(rows: Iterable[tuple[sp.Expr, sp.Basic]], point: _Point) -> np.float64:
    return _value(next(value for value, when in rows if _value(when, point)), point)


def _quotient(product: sp.Mul, point: _Point) -> np.float64:
    """One division, as a fraction is read."""
    above, below = [np.float64(1)], [np.float64(1)]
    for factor in product.args:
        if factor.is_Pow and factor.exp.is_number and factor.exp.is_negative:
            below.append(_value(factor.base, point) ** -float(factor.exp))
        else:
            above.append(_value(factor, point))
    return reduce(mul, above) / reduce(mul, below)


def _integral(integral: sp.Integral, point: _Point) -> np.float64:
    """SciPy's quadrature at its defaults. The full output takes the place of its warnings."""
    *inner, (variable, lower, upper) = integral.limits
    body = sp.Integral(integral.function, *inner) if inner else integral.function

    def integrand(at: float) -> np.float64:
        return _value(body, {**point, variable: np.float64(at)})

    ends = _value(lower, point), _value(upper, point)
    return np.float64(integrate.quad(integrand, *ends, full_output=True)[0])
