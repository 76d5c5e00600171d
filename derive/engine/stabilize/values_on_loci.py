"""The value of a formula on a locus, such as `p log(p)` at `p = 0`: exact, or else a limit."""

from functools import cache

import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.limits import Locus, limit
from derive.engine.algebra.normal_form import is_zero, no_hyperbolics, reduced
from derive.engine.algebra.polynomials import factor
from derive.engine.algebra.series import NoSeriesError, series
from derive.engine.algebra.signs import signs

__all__ = ["is_undefined", "value_on"]

_SMALL = sp.Symbol("small.", positive=True)
_DEPTH = sp.Symbol("depth.", positive=True)  # -log(small)


@cache
def value_on(expression: sp.Expr, domain: Domain, locus: Locus) -> sp.Expr | None:
    """None where there is no finite value, or none is found."""
    if (value := _substituted(expression, domain, locus)) is not None:
        return value
    side = -1 if domain[locus.symbol].upper == locus.value else 1
    if (value := _by_series(no_hyperbolics(expression), locus, side)) is not None:
        return value
    others = domain.without(locus.symbol, locus.value)
    if (value := limit(expression, locus.symbol, locus.value, others, side)) is not None:
        return value
    if expression.is_Add or expression.is_Mul or isinstance(expression, sp.exp):
        parts = [value_on(each, domain, locus) for each in expression.args]
        return None if None in parts else expression.func(*parts)
    return None


def is_undefined(expression: sp.Expr, domain: Domain, locus: Locus) -> bool:
    """As it is written."""
    return _substituted(expression, domain, locus) is None


def _substituted(node: sp.Expr, domain: Domain, locus: Locus) -> sp.Expr | None:
    """None if any part has no value there. SymPy would take `0/0` for 0 if it saw only one zero."""
    if not node.has(locus.symbol):
        return node
    if node == locus.symbol:
        return locus.value
    parts = [_substituted(each, domain, locus) for each in node.args]
    if None in parts:
        return None
    if (node.is_Pow or isinstance(node, sp.log)) and is_zero(parts[0]):
        possible = signs(parts[1], domain) if node.is_Pow else frozenset({-1})
        if -1 in possible and not (node.is_Pow and node.exp.free_symbols and 1 in possible):
            return None
        return sp.S.Zero if possible == {1} else sp.Pow(0, parts[1])
    value = node.func(*parts)
    return None if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I) else value


def _by_series(expression: sp.Expr, locus: Locus, side: int) -> sp.Expr | None:
    """In powers of the root of the distance. Its logarithm grows more slowly than any of them, so
    it may stand in the coefficients, as long as it is in no exponent that outlasts the distance."""

    def logarithm(argument: sp.Expr) -> sp.Expr:
        order = min(series(argument, _SMALL, 8).coefficients, default=0)
        return sp.log(factor(argument / _SMALL**order)) - order * _DEPTH

    def opened(node: sp.Expr) -> sp.Expr:
        if node.is_Pow and not node.exp.is_Rational:
            return sp.exp(node.exp * logarithm(node.base), evaluate=False)
        return logarithm(node.args[0]) if isinstance(node, sp.log) else node

    moved = expression.subs(locus.symbol, locus.value + side * _SMALL**2)
    try:
        moved = moved.replace(lambda node: node.has(_SMALL) and bool(node.args), opened)
        for exponent in (each.args[0] for each in moved.atoms(sp.exp) if each.has(_DEPTH)):
            if series(exponent.diff(_DEPTH), _SMALL, 0).coefficients:
                return None
        coefficients = series(moved, _SMALL, 0).coefficients
    except NoSeriesError:
        return None
    value = reduced(coefficients.get(0, sp.S.Zero))
    return None if min(coefficients, default=0) < 0 or value.has(_DEPTH) else value
