"""Whether an integral, a sum or a product has a finite value."""

from dataclasses import replace

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.limit_rules import limit_by_parts
from derive.engine.algebra.normal_form import is_zero
from derive.engine.algebra.relations import is_differentiable
from derive.engine.algebra.values_on_loci import NoValueError
from derive.engine.algebra.walks import has_kind, slope, substituted, symbols_in
from derive.engine.prove.antiderivatives import far_limit
from derive.engine.prove.obligations import ranges_of, with_fresh_variable
from derive.engine.prove.pieces import branches, is_positive
from derive.engine.prove.singular_points import is_regular, require_finite, vanishing_divisors
from derive.engine.prove.totals import closed
from derive.engine.prove.totals.telescoping import shrinks, term_of

__all__ = ["converges", "has_termwise_slope"]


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
    """Is its derivative that of its terms? Both are done, and compared."""
    if not symbols_in(binder) <= set(domain.symbols):
        return False
    value, rate = (closed(each, domain) for each in (binder, binder.diff(variable)))
    is_open = domain[variable].lower != domain[variable].upper
    return is_open and is_differentiable(value) and is_zero(slope(value, variable) - rate)


def _infinite_ends(parameter: Parameter) -> list[sp.Expr]:
    return [end for end in (parameter.lower, parameter.upper) if end.is_infinite]


def _is_bounded(body: sp.Expr, variable: sp.Symbol, inside: Domain, depth: int) -> bool:
    """On each closed and bounded part of the range."""
    ends = inside[variable]
    whole = inside.replacing(
        replace(
            ends, lower_closed=not ends.lower.is_infinite, upper_closed=not ends.upper.is_infinite
        )
    )
    for expression, part, _ in branches(body, whole):
        if any(variable in symbols_in(x) for x in vanishing_divisors(expression, part, depth)):
            try:
                require_finite(expression, part, depth)
            except NoValueError:
                return False
    return True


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
