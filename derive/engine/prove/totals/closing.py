"""The walk that does each sum, product and integral of an expression."""

from contextlib import suppress
from functools import lru_cache

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.polynomials import TooLargeError
from derive.engine.algebra.walks import has_kind, is_defined, outermost, substituted
from derive.engine.prove.antiderivatives import integrated
from derive.engine.prove.obligations import ranges_of, with_fresh_variable
from derive.engine.prove.pieces import assuming
from derive.engine.prove.totals.corners import without_a_corner
from derive.engine.prove.totals.lengths import MAX_EXTRA_TERMS, length_of
from derive.engine.prove.totals.products import closed_product, with_products_joined
from derive.engine.prove.totals.sums import in_fewest_sums

__all__ = ["closed"]


@lru_cache(maxsize=4096)
def closed(expression: sp.Expr, domain: Domain) -> sp.Expr:
    """Those that stay are in one standard form, so that equal ones are likely to cancel."""
    if not has_kind(expression, sp.Sum, sp.Product):
        if not has_kind(expression, sp.Integral):
            return expression
        return _each_alone(expression, domain)
    with suppress(TooLargeError, ZeroDivisionError):
        related = in_fewest_sums(_each_alone(expression, domain), domain)
        return with_products_joined(_each_alone(related, domain))
    return expression


@lru_cache(maxsize=4096)
def _each_alone(node: sp.Expr, domain: Domain) -> sp.Expr:
    if not has_kind(node, ExprWithLimits):
        return node
    if isinstance(node, sp.Piecewise):
        return _by_pieces(node, domain)
    if isinstance(node, ExprWithLimits):
        return _done(node, domain)
    return node.func(*(_each_alone(each, domain) for each in node.args))


def _by_pieces(pieces: sp.Piecewise, domain: Domain) -> sp.Expr:
    """A sum in a piece need have a value only there, so it is related to none outside."""
    rows = []
    for value, condition in pieces.args:
        rows.append((closed(value, assuming(domain, condition)), condition))
        domain = assuming(domain, ~condition)
    return sp.Piecewise(*rows)


def _done(binder: ExprWithLimits, domain: Domain) -> sp.Expr:
    if not isinstance(binder, sp.Integral) and (short := _unrolled(binder)) is not None:
        return _each_alone(short, domain)
    if (parted := without_a_corner(binder, domain)) is not None:
        return _each_alone(parted, domain)
    if not isinstance(binder, sp.Integral) or has_kind(binder, sp.Sum, sp.Product):
        binder = _with_body(binder, domain)
    if isinstance(binder, sp.Product):
        return closed_product(binder, domain)
    return integrated(binder, domain) if isinstance(binder, sp.Integral) else binder


def _unrolled(binder: ExprWithLimits) -> sp.Expr | None:
    """Term by term, if there are only a few."""
    body, index, first, _ = outermost(binder)
    length = length_of(binder)
    if not (length.is_Integer and 0 <= length <= MAX_EXTRA_TERMS):
        return None
    terms = [substituted(body, {index: first + k}) for k in range(length)]
    join = sp.Add if isinstance(binder, sp.Sum) else sp.Mul
    return join(*terms) if all(map(is_defined, terms)) else None


def _with_body(binder: ExprWithLimits, domain: Domain) -> sp.Expr:
    """With the sums, products and integrals inside it done."""
    variable, body = with_fresh_variable(binder, domain)
    ranges = ranges_of(variable, binder, domain)
    if len(ranges) != 1 or (done := closed(body, ranges[0])) == body:
        return binder
    return binder.func(done, (variable, *binder.limits[-1][1:]))
