"""Limits that no one series gives, from the limits of their parts; and signs near a point."""

from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from derive.engine.algebra.domain import ALLOWED_SIGNS, Domain, Parameter
from derive.engine.algebra.interval_arithmetic import UnboundedError, range_on
from derive.engine.algebra.limits import extended_limit
from derive.engine.algebra.normal_form import exponent_of, exponentials, is_zero
from derive.engine.algebra.relations import (
    by_definitions,
    has_relations,
    needs_of,
    opened,
    with_abs,
)
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import has_kind, is_real_and_exact, slope, symbols_in
from derive.engine.functions import Function, function_of
from derive.engine.functions.table import cbrt

__all__ = ["eventual_sign", "limit_by_parts"]

_REWRITES = 3
_INFINITIES = (sp.oo, -sp.oo)
_WAVES = (sp.sin, sp.cos)


def limit_by_parts(
    expression: sp.Expr, variable: sp.Symbol, point: sp.Expr, domain: Domain, side: int
) -> sp.Expr | None:
    """The limit, finite or not, for every value of the other symbols in `domain`; or None."""
    return _limit(with_abs(expression), _Approach(variable, point, domain, side), _REWRITES)


def eventual_sign(
    expression: sp.Expr, variable: sp.Symbol, point: sp.Expr, domain: Domain, side: int
) -> int | None:
    """The one sign that it has close to the point, wherever the other symbols are; or None."""
    return _sign_near(with_abs(expression), _Approach(variable, point, domain, side), _REWRITES)


@dataclass(frozen=True)
class _Approach:
    variable: sp.Symbol
    point: sp.Expr
    domain: Domain
    side: int

    @property
    def around(self) -> Domain:
        """With the variable anywhere on its side of the point."""
        if self.point.is_infinite:
            ends = (sp.S.One, sp.oo) if self.point is sp.oo else (-sp.oo, -sp.S.One)
        else:
            ends = (self.point, sp.oo) if self.side == 1 else (-sp.oo, self.point)
        moving = Parameter(self.variable, *ends)
        return Domain.part(*self.domain, moving, assumed=self.domain.assumed)

    def sign(self, value: sp.Expr | None) -> int | None:
        if value is None:
            return None
        found = {int(sp.sign(value))} if value in _INFINITIES else signs(value, self.domain)
        return min(found) if len(found) == 1 else None


def _sign_near(expression: sp.Expr, approach: _Approach, rewrites: int) -> int | None:
    if is_zero(expression):
        return 0
    sign = approach.sign(_limit(expression, approach, rewrites))
    if sign == 0:
        sign = approach.sign(_limit(1 / expression, approach, rewrites)) or None
    if sign is None and (everywhere := signs(expression, approach.around)) in ({1}, {-1}):
        return min(everywhere)
    return sign


@lru_cache(maxsize=4096)
def _limit(node: sp.Expr, approach: _Approach, rewrites: int) -> sp.Expr | None:
    if has_kind(node, sp.Abs, cbrt):
        corners = (each for each in sp.postorder_traversal(node) if isinstance(each, sp.Abs | cbrt))
        for corner in (each for each in corners if approach.variable in symbols_in(each)):
            if (sign := _sign_near(corner.args[0], approach, rewrites)) is None:
                return _combined(node, approach, rewrites)
            return _limit(node.xreplace({corner: opened(corner, sign)}), approach, rewrites)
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
    if (function := function_of(node)) and not isinstance(node, sp.log):
        return _of_function(function, node, approach, rewrites)
    if node.is_Pow and not node.exp.is_Integer:
        if _sign_near(node.base, approach, rewrites) != 1:
            return None
        exponent = _limit(node.exp * sp.log(node.base), approach, rewrites)
        return None if exponent is None else sp.exp(exponent)
    if not (node.is_Add or node.is_Mul or node.is_Pow or isinstance(node, sp.log)):
        return None
    limits = {part: _limit(part, approach, rewrites) for part in node.args}
    parts = [limits[part] for part in node.args if limits[part] is not None]
    infinite = {part for part in parts if part in _INFINITIES}
    if len(parts) < len(node.args):
        if not all(_is_bounded(part) for part, value in limits.items() if value is None):
            return None
        if node.is_Mul and not infinite and sp.S.Zero in parts:
            return sp.S.Zero
        return infinite.pop() if node.is_Add and len(infinite) == 1 else None
    if node.is_Add and infinite:
        return infinite.pop() if len(infinite) == 1 else None
    if node.is_Mul and infinite:
        sign = sp.Mul(*(approach.sign(part) or 0 for part in parts))
        return sign * sp.oo if sign else None
    if isinstance(node, sp.log):
        sign = approach.sign(parts[0])
        if sign == 0 and _sign_near(node.args[0], approach, 0) == 1:
            return -sp.oo
        return sp.log(parts[0]) if sign == 1 else None
    if node.is_Pow and node.exp < 0 and not approach.sign(parts[0]):
        return None
    return node.func(*parts)


def _of_function(
    function: Function, node: sp.Expr, approach: _Approach, rewrites: int
) -> sp.Expr | None:
    ends = [_limit(part, approach, rewrites) for part in node.args]
    if None in ends:
        return None
    if any(each in _INFINITIES for each in ends):
        value = function.symbolic(*ends) if function.arity == 1 else sp.nan
        if value in _INFINITIES or (is_real_and_exact(value) and not value.has(sp.AccumBounds)):
            return value
    elif _stays_in_domain(node, ends, approach):
        return function.symbolic(*ends)
    if function.definition is None:
        return None
    return _limit(function.definition(*node.args), approach, rewrites)


def _stays_in_domain(node: sp.Expr, ends: list[sp.Expr], approach: _Approach) -> bool:
    needs = needs_of(node.func(*ends, evaluate=False))
    if not all(signs(each, approach.domain) <= ALLOWED_SIGNS[kind] for each, kind in needs):
        return False
    closed = (each for each, kind in needs_of(node) if kind == "nonnegative")
    return all(_sign_near(each, approach, 0) in (0, 1) for each in closed)


def _is_bounded(part: sp.Expr) -> bool:
    """By the bounds of its sines and cosines alone."""
    names = {each: sp.Dummy() for each in part.atoms(*_WAVES)}
    plain = part.xreplace(names)
    if not symbols_in(plain) <= set(names.values()):
        return False
    try:
        ends = range_on(plain, dict.fromkeys(names.values(), (-sp.S.One, sp.S.One)))
    except UnboundedError:
        return False
    return all(each.is_finite() for each in ends)


def _rewritten(node: sp.Expr, approach: _Approach, rewrites: int) -> sp.Expr | None:
    if node.is_Add and has_kind(node, sp.log):  # a difference of logarithms is that of a ratio
        ratio = _limit(sp.Mul(*map(sp.exp, node.args)), approach, rewrites)
        if ratio is not None and (sign := approach.sign(ratio)) in (0, 1):
            return sp.log(ratio) if sign else -sp.oo
    if not node.is_Mul:
        return None
    if (equivalent := _by_stirling(node, approach)) != node:
        return _limit(equivalent, approach, rewrites)
    parted = _with_a_largest_term(node, approach)
    if parted is not None and (value := _limit(parted, approach, rewrites)) is not None:
        return value
    spread = sp.expand_mul(node, deep=False) if has_kind(node, *_WAVES) else node
    if spread != node and (value := _limit(spread, approach, rewrites)) is not None:
        return value
    if (value := _by_logarithm(node, approach)) is not None:
        return value
    return _by_slopes(node, approach, rewrites)


def _with_a_largest_term(product: sp.Expr, approach: _Approach) -> sp.Expr | None:
    """The logarithm of a sum of exponentials is that of the largest, plus one that settles."""
    for each in product.args:
        if isinstance(each, sp.log) and (total := each.args[0]).is_Add and exponentials(total):
            for term in total.args:
                share = _limit(total / term, approach, 0)
                if share not in _INFINITIES and approach.sign(share) == 1:
                    rest = product / each
                    largest = exponent_of(sp.exp(sp.log(term), evaluate=False))
                    return rest * largest + rest * sp.log(total / term)
    return None


def _by_stirling(product: sp.Expr, approach: _Approach) -> sp.Expr:
    """With Stirling's formula for each gamma of a growing argument: their ratio tends to 1."""
    if not has_kind(product, sp.gamma, sp.factorial, sp.binomial):
        return product
    factors = []
    for each in sp.Mul.make_args(by_definitions(product)):
        base, power = each.as_base_exp()
        x = base.args[0] if isinstance(base, sp.gamma) and power.is_Rational else sp.S.One
        if _limit(x, approach, 0) is sp.oo:
            factors.append((sp.sqrt(2 * sp.pi / x) * sp.exp(x * sp.log(x) - x)) ** power)
        else:
            factors.append(each)
    return sp.Mul(*factors)


def _by_slopes(product: sp.Expr, approach: _Approach, rewrites: int) -> sp.Expr | None:
    """L'Hôpital's rule. It needs a divisor that ends up monotone, as all do that have no waves."""
    vanishing = sp.Mul(*(each for each in product.args if _limit(each, approach, 0) == 0))
    if vanishing == 1 or _may_swing(product, approach):
        return None
    # Infinity over infinity; and zero over zero, which rids the top of a function like erfc.
    forms = [(product / vanishing, 1 / vanishing, [*_INFINITIES])]
    if has_relations(vanishing):
        top = sp.Mul(*(each for each in sp.Mul.make_args(vanishing) if has_relations(each)))
        forms.insert(0, (top, top / product, [sp.S.Zero]))
    for top, bottom, ends in forms:
        if _limit(bottom, approach, 0) in ends:
            ratio = slope(top, approach.variable) / slope(bottom, approach.variable)
            if (value := _limit(ratio, approach, rewrites)) is not None:
                return value
    return None


def _may_swing(expression: sp.Expr, approach: _Approach) -> bool:
    for each in expression.atoms(sp.Function):
        if approach.variable not in symbols_in(each):
            continue
        function = function_of(each)
        if function is None or function.has_corners:
            return True
        has_period = isinstance(each, (*_WAVES, sp.tan, sp.gamma))  # gamma has, below 0
        if has_period and _limit(each.args[0], approach, 0) in (None, *_INFINITIES):
            return True
    return False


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
