"""Cutting the range of a sum, a product or an integral where its body changes its form."""

from collections.abc import Iterator

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.polynomials import coefficients, ordered
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import has_kind, rebuilt, symbols_in
from derive.engine.algebra.whole_numbers import floor_of, is_whole
from derive.engine.prove.assertion import is_endless
from derive.engine.prove.obligations import ranges_of, with_fresh_variable
from derive.engine.prove.pieces import is_positive, outside_binders

__all__ = ["without_a_corner"]

_CORNERS = (sp.Abs, sp.Min, sp.Max)


def without_a_corner(binder: ExprWithLimits, domain: Domain) -> sp.Expr | None:
    """The same with one choice fewer in its body, or None if none can be settled."""
    if not has_kind(binder, sp.Piecewise, *_CORNERS):
        return None
    variable, body = with_fresh_variable(binder, domain)
    body = rebuilt(body, (sp.Eq, sp.Ne), _by_inequalities)
    first, last = binder.limits[-1][1:]
    ranges = ranges_of(variable, binder, domain)
    for choice in _choices(body, variable):
        gap = _gap(choice)
        forms = {sign: body.xreplace({choice: _chosen(choice, sign)}) for sign in (-1, 0, 1)}
        # Where the gap is 0, a corner has both of its forms.
        at_zero = [s for s in (-1, 1) if not choice.is_Relational or forms[s] == forms[0]]
        for sign in (-1, 1):
            strict = sign not in at_zero
            if all(is_positive(sign * gap, each, 0, strict=strict) for each in ranges):
                return binder.func(forms[sign], (variable, first, last))
        line = coefficients(gap, variable) or []
        if len(line) != 2 or (rise := signs(line[0], domain)) not in ({1}, {-1}):
            continue
        side, place = min(rise), -line[1] / line[0]
        parts = binder.func, variable, forms[-side], forms[side]
        if isinstance(binder, sp.Integral):
            forwards = _parted(*parts, first, place, last, domain)
            if _is_ordered(first, last, domain):
                return forwards
            backwards = -_parted(*parts, last, place, first, domain)
            return sp.Piecewise((forwards, last >= first), (backwards, True))
        found = (place, True) if is_whole(place, domain) else floor_of(place)
        if found is not None:
            start = found[0] if found[1] and -side not in at_zero else found[0] + 1
            return _parted(*parts, first, start, last + 1, domain)
    return None


def _by_inequalities(test: sp.Basic) -> sp.Basic:
    is_equal = sp.And(test.lhs <= test.rhs, test.lhs >= test.rhs)
    return is_equal if isinstance(test, sp.Eq) else sp.Or(test.lhs < test.rhs, test.lhs > test.rhs)


def _choices(body: sp.Expr, variable: sp.Symbol) -> Iterator[sp.Basic]:
    for node in outside_binders(body):
        if (node.is_Relational or isinstance(node, _CORNERS)) and variable in symbols_in(node):
            yield node


def _gap(choice: sp.Basic) -> sp.Expr:
    """Its sign decides the choice, or that between the first two of many parts."""
    if isinstance(choice, sp.Abs):
        return choice.args[0]
    one, other, *_ = choice.args if choice.is_Relational else ordered(choice.args)
    return one - other


def _chosen(choice: sp.Basic, sign: int) -> sp.Basic:
    if choice.is_Relational:
        return choice.func(sign, 0)
    if isinstance(choice, sp.Abs):
        return sign * choice.args[0]
    one, other, *rest = ordered(choice.args)
    return choice.func(one if (sign > 0) == isinstance(choice, sp.Max) else other, *rest)


def _is_ordered(low: sp.Expr, high: sp.Expr, domain: Domain) -> bool:
    if is_endless(low) or is_endless(high):
        return bool(low == -sp.oo or high == sp.oo)
    return is_positive(high - low, domain, 0, strict=False)


def _parted(
    kind: type[ExprWithLimits],
    variable: sp.Symbol,
    before: sp.Expr,
    after: sp.Expr,
    low: sp.Expr,
    place: sp.Expr,
    high: sp.Expr,
    domain: Domain,
) -> sp.Expr:
    """From `low` to just before `high`, with the body `after` from `place` on."""

    def over(body: sp.Expr, start: sp.Expr, stop: sp.Expr) -> sp.Expr:
        return kind(body, (variable, start, stop if kind is sp.Integral else stop - 1))

    rows = []
    if not _is_ordered(low, place, domain):
        rows.append((over(after, low, high), place < low))
    if not _is_ordered(place, high, domain):
        rows.append((over(before, low, high), place > high))
    join = sp.Mul if kind is sp.Product else sp.Add
    return sp.Piecewise(*rows, (join(over(before, low, place), over(after, place, high)), True))
