"""The one place where obligations are discharged. No proof counts until they all are."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits
from sympy.core.function import AppliedUndef

from derive.engine.algebra.domain import ALLOWED_SIGNS, Domain
from derive.engine.algebra.normal_form import is_zero
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import has_kind, rebuilt, symbols_in
from derive.engine.algebra.whole_numbers import is_whole
from derive.engine.prove.assertion import Approach, Assertion, is_endless
from derive.engine.prove.convergence import converges, has_termwise_slope, is_finite
from derive.engine.prove.obligations import (
    Kind,
    Obligation,
    angles_in,
    declarations,
    obligations_of,
)
from derive.engine.prove.pieces import branches, is_nonzero, is_positive, with_totals_named
from derive.engine.prove.singular_points import (
    find_jump,
    has_thin_zeros,
    is_smooth,
    vanishing_factors,
)
from derive.engine.prove.totals import closed

__all__ = ["USUAL_DEPTH", "is_met", "obligations_in", "unmet"]

#: Enough steps of proof for the obligations that are met in practice.
USUAL_DEPTH = 2

_NO_VALUE = "{subject} has no finite value somewhere"


def obligations_in(claim: Assertion) -> list[Obligation]:
    """Those of each side by itself. For a limit, they need hold only near its point."""
    domain = claim.whole_domain
    found = list(declarations(set(symbols_in(claim.left) | symbols_in(claim.right))))
    for side in claim.as_written:
        found += obligations_of(side, domain)
    if claim.approach is None:
        found += _integer_divisors(found, claim)
        valued = [claim.left, claim.right]
    else:
        valued = [] if is_endless(claim.right) else [claim.right]
        if not (point := claim.approach.point).is_Atom:
            found += [*obligations_of(point, domain), Obligation(point, "finite", _NO_VALUE)]
        found = [need for each in found for need in _in_a_limit(each, claim.approach)]
    kind: Kind = "unbroken" if claim.relation == "=" else "finite"
    found += [Obligation(each, kind, _NO_VALUE) for each in valued if not each.is_Atom]
    return list(dict.fromkeys(found))


def _in_a_limit(obligation: Obligation, approach: Approach) -> Iterator[Obligation]:
    """What is left of it. A formula may be given a real argument for an integer, but a sum may not
    be given such an end, unless by a variable that could run through the integers.
    """
    variable, point, _ = approach
    expression, domain = obligation.expression, obligation.domain
    if obligation.kind == "integer":
        if domain is not None:
            whole = rebuilt(expression, (sp.floor, sp.ceiling), lambda _: sp.Dummy(integer=True))
            if is_endless(point) and variable in domain.symbols:
                domain = domain.replacing(replace(domain[variable], integer=True))
            yield replace(obligation.about(whole), domain=domain)
    # Near the point no divisor of a slope is 0, and so there is no corner.
    elif obligation.kind != "smooth" or variable not in symbols_in(expression):
        yield obligation


def _integer_divisors(found: list[Obligation], claim: Assertion) -> list[Obligation]:
    """An integer cannot move to give a limit in `(-1)^n` or `sin(pi*n)`."""
    fixed: set[sp.Symbol] = set()
    integers = {each.symbol for each in claim.domain if each.integer}
    if not integers:
        return []
    for angle in (each for side in claim.written or () for each in angles_in(side)):
        if angle.has(sp.pi):
            fixed |= integers & symbols_in(angle)
    for power in sp.Tuple(claim.left, claim.right).atoms(sp.Pow):
        base, exponent = power.args
        is_candidate = symbols_in(exponent) and not has_kind(base, AppliedUndef)
        if is_candidate and is_whole(exponent, claim.domain) and -1 in signs(base, claim.domain):
            fixed |= symbols_in(exponent)
    divisors = (each for each in found if fixed and each.kind == "divisor" and each.domain is None)
    return [
        Obligation(factor, "nonzero", "{subject} is 0, so no value exists")
        for each in divisors
        for factor in vanishing_factors(each.expression)
        if symbols_in(factor) <= fixed
    ]


def unmet(obligations: Iterable[Obligation], domain: Domain, depth: int) -> list[Obligation]:
    return [each for each in obligations if not is_met(each, domain, depth)]


def is_met(obligation: Obligation, domain: Domain, depth: int) -> bool:
    """Is it proved for the whole domain, in `depth` steps?"""
    needed = (obligation.domain or domain).needed_by(obligation.expression)
    return _is_met(obligation.expression, obligation.kind, needed, depth)


@lru_cache(maxsize=8192)
def _is_met(expression: sp.Expr, kind: str, domain: Domain, depth: int) -> bool:
    if has_kind(expression, sp.floor, sp.ceiling):  # the tactics take functions to be continuous
        return False
    if has_kind(expression, AppliedUndef):
        # The statement is about the functions that give it a value, unless none can.
        return kind != "divisor" or not is_zero(expression)
    has_totals = has_kind(expression, ExprWithLimits)
    if has_totals and kind in (*ALLOWED_SIGNS, "divisor"):
        forms = (expression, closed(expression, domain))
        return any(_is_met_with_totals(each, kind, domain, depth) for each in forms)
    if kind in ("positive", "nonnegative"):
        return is_positive(expression, domain, depth, strict=kind == "positive")
    if kind == "nonzero":
        return is_nonzero(expression, domain, depth)
    if kind == "finite":
        return is_finite(expression, domain, depth) or (
            has_totals and is_finite(closed(expression, domain), domain, depth)
        )
    if kind == "unbroken" and has_totals:
        return True  # there are no limits of these to compare
    return all(
        _is_met_on_branch(each.expression, kind, each.domain, depth)
        for each in branches(expression, domain)
        if not (each.thin and kind == "divisor")
    )


def _is_met_with_totals(expression: sp.Expr, kind: str, domain: Domain, depth: int) -> bool:
    for value, part, thin in branches(expression, domain):
        named, where = with_totals_named(value, part)
        # A total that has no known sign may be 0 throughout, unlike a parameter.
        needed = "nonzero" if kind == "divisor" and named != value else kind
        if not ((thin and kind == "divisor") or _is_met(named, needed, where, depth)):
            return False
    return True


def _is_met_on_branch(expression: sp.Expr, kind: str, domain: Domain, depth: int) -> bool:
    if kind == "integer":
        return is_whole(expression, domain)
    if kind == "divisor":
        return has_thin_zeros(expression, domain, depth)
    if kind == "unbroken":
        return find_jump(expression, domain) is None
    if expression == 1:  # in a piece that is not reached
        return True
    if kind == "convergent":
        return converges(expression, domain, depth)
    body, variable = expression.expr, expression.variables[0]
    if kind == "termwise":
        return has_termwise_slope(body, variable, domain)
    return is_smooth(body, variable, domain, depth)
