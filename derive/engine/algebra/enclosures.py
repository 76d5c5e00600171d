"""Signs by interval arithmetic, on boxes with numbers for bounds."""

from contextlib import suppress

import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.interval_arithmetic import Box, UnboundedError, range_on
from derive.engine.algebra.signs import signs

__all__ = ["is_positive_by_enclosure"]

_MAX_BOXES = 600
_MAX_DERIVATIVE = 5


def _sign_inside(derivatives: list[sp.Expr], box: Box) -> int | None:
    """The strict sign inside a box. A monotone function needs only one end to be right."""
    try:
        low, high = range_on(derivatives[0], box)
    except UnboundedError:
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
    with suppress(UnboundedError):
        low, high = range_on(expression, {symbol: (value, value)})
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
    ends = ((first.lower, first.lower_closed), (first.upper, first.upper_closed))
    points = [end for end, closed in ends if closed]
    boxes = [({each.symbol: (each.lower, each.upper) for each in domain}, 0)]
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
