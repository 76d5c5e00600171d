"""Whether an integral, a sum or a product has a finite value."""

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.limit_rules import limit_by_parts
from derive.engine.algebra.normal_form import is_zero
from derive.engine.algebra.relations import is_differentiable
from derive.engine.algebra.values_on_loci import NoValueError
from derive.engine.algebra.walks import (
    has_kind,
    is_exact,
    slope,
    substituted,
    symbols_in,
    totals_in,
)
from derive.engine.prove.antiderivatives import far_limit
from derive.engine.prove.obligations import ranges_of, with_ends, with_fresh_variable
from derive.engine.prove.pieces import branches, is_positive
from derive.engine.prove.singular_points import is_regular, require_finite, vanishing_divisors
from derive.engine.prove.totals import closed
from derive.engine.prove.totals.telescoping import shrinks, term_of

__all__ = ["converges", "has_termwise_slope", "is_finite"]


def converges(binder: ExprWithLimits, domain: Domain, depth: int) -> bool:
    """For its outermost variable, and all parameters but those where a constant is singular."""
    bound, body = with_fresh_variable(binder, domain)
    ranges = ranges_of(bound, binder, domain)
    if isinstance(binder, sp.Product) and any(_infinite_ends(each[bound]) for each in ranges):
        return False
    if isinstance(binder, sp.Sum) and binder.limits[-1][2] == sp.oo:
        term = term_of(binder)
        if is_regular(body, ranges[0], thin=False) and shrinks(term, domain):
            return True
    if all(_is_bounded(body, bound, each, depth) for each in ranges) and all(
        _decays(body, bound, end, domain) for each in ranges for end in _infinite_ends(each[bound])
    ):
        return True
    return not has_kind(closed(binder, domain), ExprWithLimits)


def has_termwise_slope(binder: ExprWithLimits, variable: sp.Symbol, domain: Domain) -> bool:
    """Is its derivative that of its terms? By Leibniz's rule, or by doing them both."""
    if not symbols_in(binder) <= set(domain.symbols):
        return False
    bound, body = with_fresh_variable(binder, domain)
    if is_exact(binder) and not has_kind(body, ExprWithLimits):
        ranges = (with_ends(bound, each) for each in ranges_of(bound, binder, domain))
        parts = (body, slope(body, variable))
        if all(is_regular(part, each, thin=False) for each in ranges for part in parts):
            return True
    value, rate = (closed(each, domain) for each in (binder, binder.diff(variable)))
    is_open = domain[variable].lower != domain[variable].upper
    return is_open and is_differentiable(value) and is_zero(slope(value, variable) - rate)


def is_finite(expression: sp.Expr, domain: Domain, depth: int) -> bool:
    """Has it a finite limit at each singular point? So must the bodies of its totals."""
    for value, part, _ in branches(expression, domain):
        try:
            require_finite(value, part, depth)
        except NoValueError:
            return False
        for total in totals_in(value):
            if vanishing_divisors(total, part, depth):
                bound, body = with_fresh_variable(total, part)
                ranges = ranges_of(bound, total, part)
                if not all(is_finite(body, with_ends(bound, each), depth) for each in ranges):
                    return False
    return True


def _infinite_ends(parameter: Parameter) -> list[sp.Expr]:
    return [end for end in (parameter.lower, parameter.upper) if end.is_infinite]


def _is_bounded(body: sp.Expr, variable: sp.Symbol, inside: Domain, depth: int) -> bool:
    """On each closed and bounded part of the range."""

    def is_bounded(form: sp.Expr, part: Domain) -> bool:
        inner = (each for each in totals_in(form) if variable in symbols_in(each))
        if not all(converges(each, part, depth) for each in inner):
            return False
        divisors = vanishing_divisors(form, part, depth)
        return all(variable not in symbols_in(x) for x in divisors) or is_finite(form, part, depth)

    return any(
        all(is_bounded(each, part) for each, part, _ in branches(form, with_ends(variable, inside)))
        for form in dict.fromkeys([body, closed(body, inside)])
    )


def _decays(body: sp.Expr, variable: sp.Symbol, end: sp.Expr, domain: Domain) -> bool:
    """As fast as the inverse square, or as some power beyond the first."""
    if has_kind(body, ExprWithLimits, sp.Piecewise):
        return False
    far = sp.Symbol(f"{variable.name}.far", positive=True)
    body = substituted(body, {variable: sp.sign(end) * far})
    if far_limit(far**2 * body, far, domain) is not None:
        return True
    power = limit_by_parts(sp.log(body**2) / sp.log(far), far, sp.oo, domain, -1)
    if power is None or power.is_infinite:
        return bool(power == -sp.oo)
    return is_positive(-2 - power, domain, 0)
