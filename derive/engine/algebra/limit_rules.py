"""Limits that no one series gives, from the limits of their parts; and signs near a point."""

from dataclasses import dataclass
from functools import lru_cache

import sympy as sp
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.limits import extended_limit
from derive.engine.algebra.normal_form import is_zero
from derive.engine.algebra.signs import signs

__all__ = ["eventual_sign", "limit_by_parts"]

_REWRITES = 3


def limit_by_parts(
    expression: sp.Expr, variable: sp.Symbol, point: sp.Expr, domain: Domain, side: int
) -> sp.Expr | None:
    """The limit, finite or not, for every value of the other symbols in `domain`; or None."""
    return _limit(expression, _Approach(variable, point, domain, side), _REWRITES)


def eventual_sign(
    expression: sp.Expr, variable: sp.Symbol, point: sp.Expr, domain: Domain, side: int
) -> int | None:
    """The one sign that it has close to the point, wherever the other symbols are; or None."""
    return _sign_near(expression, _Approach(variable, point, domain, side), _REWRITES)


@dataclass(frozen=True)
class _Approach:
    variable: sp.Symbol
    point: sp.Expr
    domain: Domain
    side: int

    def sign(self, value: sp.Expr | None) -> int | None:
        if value is None:
            return None
        found = {int(sp.sign(value))} if value.is_infinite else signs(value, self.domain)
        return min(found) if len(found) == 1 else None


def _sign_near(expression: sp.Expr, approach: _Approach, rewrites: int) -> int | None:
    if is_zero(expression):
        return 0
    sign = approach.sign(_limit(expression, approach, rewrites))
    return approach.sign(_limit(1 / expression, approach, rewrites)) or None if sign == 0 else sign


@lru_cache(maxsize=4096)
def _limit(node: sp.Expr, approach: _Approach, rewrites: int) -> sp.Expr | None:
    for corner in sp.postorder_traversal(node):
        if isinstance(corner, sp.Abs) and corner.has(approach.variable):
            if (sign := _sign_near(corner.args[0], approach, rewrites)) is None:
                return None
            return _limit(node.xreplace({corner: sign * corner.args[0]}), approach, rewrites)
    if node.has(sp.nan, sp.zoo, sp.I):
        return None
    found = extended_limit(node, approach.variable, approach.point, approach.domain, approach.side)
    if found is None and node.has(approach.variable):
        found = _combined(node, approach, rewrites)
    if found is None and rewrites:
        found = _rewritten(node, approach, rewrites - 1)
    return found


def _combined(node: sp.Expr, approach: _Approach, rewrites: int) -> sp.Expr | None:
    """By continuity, unless the form is indeterminate."""
    if isinstance(node, HyperbolicFunction):
        return _limit(node.rewrite(sp.exp, deep=False), approach, rewrites)
    if node.is_Pow and not node.exp.is_Integer:
        if _sign_near(node.base, approach, rewrites) != 1:
            return None
        exponent = _limit(node.exp * sp.log(node.base), approach, rewrites)
        return None if exponent is None else sp.exp(exponent)
    parts = [_limit(part, approach, rewrites) for part in node.args]
    if not parts or any(part is None for part in parts):
        return None
    infinite = {part for part in parts if part in (sp.oo, -sp.oo)}
    if node.is_Add and infinite:
        return infinite.pop() if len(infinite) == 1 else None
    if node.is_Mul and infinite:
        sign = sp.Mul(*(approach.sign(part) or 0 for part in parts))
        return sign * sp.oo if sign else None
    if isinstance(node, sp.log) or (node.is_Pow and node.exp < 0):
        sign = approach.sign(parts[0])
        near = _sign_near(node.args[0], approach, 0) if sign == 0 and not node.is_Pow else sign
        if not near or (near < 0 and not node.is_Pow):
            return None
        if sign == 0:
            return -sp.oo
    known = node.is_Add or node.is_Mul or node.is_Pow or isinstance(node, sp.exp | sp.log)
    return node.func(*parts) if known else None


def _rewritten(node: sp.Expr, approach: _Approach, rewrites: int) -> sp.Expr | None:
    if node.is_Add and node.has(sp.log):  # a difference of logarithms is that of a ratio
        ratio = _limit(sp.exp(node).expand(), approach, rewrites)
        if ratio is not None and (sign := approach.sign(ratio)) in (0, 1):
            return sp.log(ratio) if sign else -sp.oo
    if node.is_Mul and (value := _by_logarithm(node, approach)) is not None:
        return value
    return _by_slopes(node, approach, rewrites) if node.is_Mul else None


def _by_slopes(product: sp.Expr, approach: _Approach, rewrites: int) -> sp.Expr | None:
    """L'Hôpital's rule. These functions end up monotone, so an unbounded one's slope is not 0."""
    bottom = 1 / sp.Mul(*(each for each in product.args if _limit(each, approach, 0) == 0))
    if _limit(bottom, approach, 0) not in (sp.oo, -sp.oo):
        return None
    slopes = sp.diff(product * bottom, approach.variable) / sp.diff(bottom, approach.variable)
    return _limit(slopes, approach, rewrites)


def _by_logarithm(product: sp.Expr, approach: _Approach) -> sp.Expr | None:
    """Zero times infinity, as the exponential of a sum."""
    sign, total = 1, sp.S.Zero
    for factor in product.args:
        base, exponent = factor.as_base_exp()
        near = _sign_near(base, approach, 0)
        if not near or (near < 0 and not exponent.is_Integer):
            return None
        sign *= near**exponent if near < 0 else 1
        total += exponent * sp.log(near * base)
    value = _limit(total, approach, 0)
    return None if value is None else sign * sp.exp(value)
