"""Signs by interval arithmetic, on boxes with numbers for bounds."""

from contextlib import suppress
from functools import reduce
from typing import NamedTuple

import mpmath
import sympy as sp
from mpmath import mpf
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.signs import signs

__all__ = ["is_positive_by_enclosure"]

_BITS = 300
_MAX_BOXES = 600
_MAX_DERIVATIVE = 5
_MAX_EXPONENT = 2**200

_Box = dict[sp.Symbol, tuple[sp.Expr, sp.Expr]]


class _Interval(NamedTuple):
    low: mpf
    high: mpf


class _UnboundedError(Exception):
    """The box may hold a point where the expression is not continuous."""


def _around(*values: mpf) -> _Interval:
    """Rounded outwards, by far more than mpmath's own error."""
    low, high, slack = min(values), max(values), mpmath.ldexp(1, 10 - _BITS)
    return _Interval(
        low * (1 + (slack if low < 0 else -slack)), high * (1 + (slack if high > 0 else -slack))
    )


def _add(a: _Interval, b: _Interval) -> _Interval:
    return _around(a.low + b.low, a.high + b.high)


def _multiply(a: _Interval, b: _Interval) -> _Interval:
    return _around(*(x * y if x and y else mpf(0) for x in a for y in b))


def _exp(a: _Interval) -> _Interval:
    low = mpmath.exp(min(a.low, _MAX_EXPONENT)) if a.low > -_MAX_EXPONENT else mpf(0)
    high = mpmath.exp(max(a.high, -_MAX_EXPONENT)) if a.high < _MAX_EXPONENT else mpmath.inf
    return _around(low, high)


def _log(a: _Interval) -> _Interval:
    if a.low <= 0:
        raise _UnboundedError
    return _around(mpmath.log(a.low), mpmath.log(a.high))


def _whole_power(a: _Interval, exponent: int) -> _Interval:
    has_zero = a.low <= 0 <= a.high
    if has_zero and exponent < 0:
        raise _UnboundedError
    return _around(a.low**exponent, a.high**exponent, *[mpf(0)] * has_zero)


def _enclose(node: sp.Expr, box: _Box) -> _Interval:
    if node in box:
        return _Interval(_enclose(box[node][0], {}).low, _enclose(box[node][1], {}).high)
    if node.is_Rational:
        return _around(mpf(node.p) / node.q)
    if node in (sp.oo, -sp.oo):
        return _around(mpf(float(node)))
    if node.is_NumberSymbol:
        return _around(mpf(node.evalf(_BITS)))
    if isinstance(node, HyperbolicFunction):
        return _enclose(node.rewrite(sp.exp, deep=False), box)
    parts = [_enclose(part, box) for part in node.args]
    if node.is_Add or node.is_Mul:
        return reduce(_add if node.is_Add else _multiply, parts)
    if node.is_Pow and node.exp.is_Integer:
        return _whole_power(parts[0], int(node.exp))
    if node.is_Pow:
        return _exp(_multiply(parts[1], _log(parts[0])))
    if isinstance(node, sp.exp | sp.log):
        return (_exp if isinstance(node, sp.exp) else _log)(parts[0])
    raise _UnboundedError


def _sign_inside(derivatives: list[sp.Expr], box: _Box) -> int | None:
    """The strict sign inside a box. A monotone function needs only one end to be right."""
    try:
        low, high = _enclose(derivatives[0], box)
    except _UnboundedError:
        return None
    if low > 0 or high < 0:
        return 1 if low > 0 else -1
    if len(derivatives) == 1 or (slope := _sign_inside(derivatives[1:], box)) is None:
        return None
    ((symbol, ends),) = box.items()
    for end, sign in zip(ends, (slope, -slope), strict=True):
        if not end.is_infinite and -sign not in _signs_at(derivatives[0], symbol, end):
            return sign
    return None


def _signs_at(expression: sp.Expr, symbol: sp.Symbol, value: sp.Expr) -> frozenset[int]:
    """By enclosure if possible: for an exact power such as `x**x`, SymPy factors huge integers."""
    with suppress(_UnboundedError):
        low, high = _enclose(expression, {symbol: (value, value)})
        if low > 0 or high < 0:
            return frozenset({1 if low > 0 else -1})
    return signs(expression.xreplace({symbol: value}), Domain())


def _middle(low: sp.Expr, high: sp.Expr) -> sp.Expr:
    if low.is_infinite and high.is_infinite:
        return sp.S.Zero
    if low.is_infinite or high.is_infinite:
        return high - 1 - abs(high) if low.is_infinite else low + 1 + abs(low)
    return (low + high) / 2


def is_positive_by_enclosure(expression: sp.Expr, domain: Domain, strict: bool) -> bool:
    """By bisection. With one parameter, it may touch zero at an end or at a midpoint."""
    if not domain.parameters or any(each.depends_on for each in domain):
        return False
    first, alone = domain.parameters[0], len(domain.parameters) == 1
    if not alone and any(each.lower.is_infinite or each.upper.is_infinite for each in domain):
        return False
    derivatives = [expression]
    while alone and len(derivatives) <= _MAX_DERIVATIVE and sp.count_ops(derivatives[-1]) < 150:
        derivatives.append(sp.diff(derivatives[-1], first.symbol))
    # In several dimensions an enclosure covers the faces of its box. In one, points are left over.
    points = [first.lower] * first.lower_closed + [first.upper] * first.upper_closed
    boxes = [({each.symbol: (each.lower, each.upper) for each in domain}, 0)]
    with mpmath.workprec(_BITS):
        for _ in range(_MAX_BOXES):
            box, depth = boxes.pop()
            sign = _sign_inside(derivatives, box)
            if sign == -1 or depth > 30 * len(box):
                return False
            if sign is None:
                symbol = domain.symbols[depth % len(box)]
                low, high = box[symbol]
                points.append(middle := _middle(low, high))
                if abs(middle) > 10**4 and (low.is_infinite or high.is_infinite):
                    return False
                boxes += [({**box, symbol: h}, depth + 1) for h in ((low, middle), (middle, high))]
            if not boxes:
                allowed = {1} if strict else {0, 1}
                at_points = (_signs_at(expression, first.symbol, each) for each in points)
                return not alone or all(found <= allowed for found in at_points)
    return False
