"""Whether an integral, a sum or a product has a finite value."""

from dataclasses import replace

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.limit_rules import limit_by_parts
from derive.engine.algebra.polynomials import ordered
from derive.engine.algebra.values_on_loci import NoValueError
from derive.engine.algebra.walks import has_kind, substituted, symbols_in
from derive.engine.prove.antiderivatives import far_limit, integrated
from derive.engine.prove.assertion import with_parameters
from derive.engine.prove.obligations import ranges_of, with_fresh_variable
from derive.engine.prove.pieces import branches, is_positive
from derive.engine.prove.singular_points import require_finite, vanishing_divisors

__all__ = ["converges", "with_integrals_named"]


def converges(binder: ExprWithLimits, domain: Domain, depth: int) -> bool:
    """For its outermost variable, and all parameters but those where a constant is singular."""
    bound, body = with_fresh_variable(binder, domain)
    ranges = ranges_of(bound, binder, domain)
    if isinstance(binder, sp.Product) and any(_infinite_ends(each[bound]) for each in ranges):
        return False
    if all(_is_bounded(body, bound, each, depth) for each in ranges) and all(
        _decays(body, bound, end, domain) for each in ranges for end in _infinite_ends(each[bound])
    ):
        return True
    return isinstance(binder, sp.Integral) and not integrated(binder, domain).has(sp.Integral)


def _infinite_ends(parameter: Parameter) -> list[sp.Expr]:
    return [end for end in (parameter.lower, parameter.upper) if end.is_infinite]


def _is_bounded(body: sp.Expr, variable: sp.Symbol, inside: Domain, depth: int) -> bool:
    """On each closed and bounded part of the range."""
    ends = inside[variable]
    closed = inside.replacing(
        replace(
            ends, lower_closed=not ends.lower.is_infinite, upper_closed=not ends.upper.is_infinite
        )
    )
    for expression, part, _ in branches(body, closed):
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
        return power == -sp.oo
    return is_positive(-2 - power, domain, 0)


def with_integrals_named(expression: sp.Expr, domain: Domain) -> tuple[sp.Expr, Domain]:
    """With each integral or sum as a parameter, positive if its terms are and there are some."""
    names, parameters = {}, []
    for index, binder in enumerate(ordered(expression.atoms(ExprWithLimits))):
        is_known = symbols_in(binder) <= set(domain.symbols) and _is_positive(binder, domain)
        names[binder] = sp.Symbol(f"total.{index}", real=True)
        parameters.append(Parameter(names[binder], 0 if is_known else -sp.oo))
    return expression.xreplace(names), with_parameters(domain, *domain, *parameters)


def _is_positive(binder: ExprWithLimits, domain: Domain) -> bool:
    if len(binder.limits) > 1:
        return False
    ((_, first, last),) = binder.limits
    bound, body = with_fresh_variable(binder, domain)
    ranges = ranges_of(bound, binder, domain)
    is_forward = first == -sp.oo or last == sp.oo
    is_forward = is_forward or is_positive(
        last - first, domain, 0, strict=isinstance(binder, sp.Integral)
    )
    return is_forward and all(is_positive(body, each, 1) for each in ranges)
