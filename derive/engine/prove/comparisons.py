"""Arguments for an equality or an inequality, wherever both of its sides have a value."""

import sympy as sp

from derive.engine.algebra.domain import ALLOWED_SIGNS, Domain
from derive.engine.algebra.normal_form import is_zero
from derive.engine.algebra.relations import with_abs
from derive.engine.algebra.signs import is_zero_on, signs
from derive.engine.algebra.walks import has_kind
from derive.engine.functions import Need
from derive.engine.prove.antiderivatives import integrated
from derive.engine.prove.assertion import Assertion, is_endless
from derive.engine.prove.pieces import branches, is_positive

__all__ = ["comparison_proof"]


def comparison_proof(claim: Assertion, depth: int) -> str | None:
    """The kind of argument that was found, in `depth` steps or fewer."""
    margin, domain = claim.margin, _inhabited(claim.domain) if depth else claim.domain
    if has_kind(margin, sp.Integral):
        margin = integrated(margin, domain)
    if claim.relation != "=":
        holds = is_positive(margin, domain, depth, strict=not claim.allows(0))
        return "sign certificate" if holds else None
    if is_zero(margin):
        return "normal form"
    if depth == 0:
        return None
    for gap, part, _ in branches(margin, domain):
        both_ways = (is_positive(sign * gap, part, depth, strict=False) for sign in (1, -1))
        if not (is_zero_on(gap, part) or all(both_ways)):
            return None
    return "cases"


def _inhabited(domain: Domain) -> Domain:
    """A later interval that is empty rules out the earlier values too."""
    needs = []
    for each in domain:
        if each.depends_on and not (is_endless(each.lower) or is_endless(each.upper)):
            kind = "nonnegative" if each.lower_closed and each.upper_closed else "positive"
            width = with_abs(each.upper - each.lower)
            if not signs(width, domain) <= ALLOWED_SIGNS[kind] and not has_kind(
                width, sp.Piecewise
            ):
                needs.append(Need(width, kind))
    return Domain.part(*domain, assumed=[*domain.assumed, *needs])
