"""Arguments for an equality or an inequality, wherever both of its sides have a value."""

from collections.abc import Iterator

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits

from derive.engine.algebra.domain import ALLOWED_SIGNS, Domain
from derive.engine.algebra.limits import Locus
from derive.engine.algebra.normal_form import is_zero
from derive.engine.algebra.relations import with_abs
from derive.engine.algebra.signs import is_zero_on, signs
from derive.engine.algebra.values_on_loci import written_value
from derive.engine.algebra.walks import has_kind, outermost, substituted
from derive.engine.functions import Need
from derive.engine.prove.assertion import Assertion, is_endless
from derive.engine.prove.induction_steps import Kind, induction_steps
from derive.engine.prove.inverses import is_zero_by_an_inverse
from derive.engine.prove.pieces import branches, is_positive, outside_binders, with_totals_named
from derive.engine.prove.singular_points import is_regular
from derive.engine.prove.totals import closed
from derive.engine.prove.totals.standard_ranges import integrals_cancel

__all__ = ["comparison_proof"]


def comparison_proof(claim: Assertion, depth: int) -> str | None:
    """The kind of argument that was found, in `depth` steps or fewer."""
    domain = _inhabited(claim.domain) if depth else claim.domain
    kind: Kind = "zero" if claim.relation == "=" else "weak" if claim.allows(0) else "strict"
    for steps in induction_steps(claim.margin, kind, domain) if depth else []:
        if all(_holds(*each, depth) for each in steps):
            return "induction"
    is_plain = not has_kind(claim.margin, ExprWithLimits, sp.Piecewise)
    if depth and kind == "zero" and is_plain and is_zero_by_an_inverse(claim.margin, domain, depth):
        return "inverse"
    if not _holds(claim.margin, kind, domain, depth):
        return None
    if kind != "zero":
        return "sign certificate"
    if has_kind(claim.margin, sp.Sum, sp.Product):
        return "telescoping"
    if has_kind(claim.margin, sp.Integral):
        return "normal form with integrals"
    return "normal form" if is_zero(claim.margin) else "cases"


def _holds(margin: sp.Expr, kind: Kind, domain: Domain, depth: int) -> bool:
    has_totals = has_kind(margin, ExprWithLimits)
    margin = closed(margin, domain)
    if kind == "zero" and is_zero(margin):
        return True
    if kind == "zero" and not (depth or has_totals):
        return False
    for gap, part, _ in branches(margin, domain):
        forms = _forms(gap, part) if has_totals else [gap]
        if not any(_holds_plainly(each, kind, part, depth) for each in forms):
            return False
    return True


def _forms(gap: sp.Expr, domain: Domain) -> Iterator[sp.Expr]:
    """Of a sum only the sign is used, so it is also tried with an end term set apart."""
    yield (gap := closed(gap, domain))
    totals = [each for each in outside_binders(gap) if isinstance(each, sp.Sum)]
    for side in (0, 1):
        peeled = {}
        for total in totals:
            body, index, *ends = outermost(total)
            if not is_endless(ends[1]) and is_positive(ends[1] + 1 - ends[0], domain, 0):
                rest = sp.Sum(body, (index, ends[0] + 1 - side, ends[1] - side))
                peeled[total] = substituted(body, {index: ends[side]}) + rest
        if peeled:
            yield gap.xreplace(peeled)


def _holds_plainly(gap: sp.Expr, kind: Kind, domain: Domain, depth: int) -> bool:
    if kind != "zero":
        return is_positive(gap, domain, depth, strict=kind == "strict")
    if has_kind(gap, sp.Integral) and integrals_cancel(gap):
        return True
    gap, domain = with_totals_named(gap, domain)
    if is_zero_on(gap, domain) or is_zero_on(_at_fixed_values(gap, domain), domain):
        return True
    return all(is_positive(sign * gap, domain, depth, strict=False) for sign in (1, -1))


def _at_fixed_values(gap: sp.Expr, domain: Domain) -> sp.Expr:
    """With each parameter that has just one value put in, if that leaves no 0/0."""
    for each in reversed(domain.parameters):
        if each.lower == each.upper:
            rest = domain.without(each.symbol, each.lower)
            value = written_value(gap, Locus(each.symbol, each.lower), rest)
            if value is not None and is_regular(value, rest, thin=False):
                gap = value
    return gap


def _inhabited(domain: Domain) -> Domain:
    """A later interval that is empty rules out the earlier values too."""
    needs = []
    for each in domain:
        if each.depends_on and not (is_endless(each.lower) or is_endless(each.upper)):
            is_closed = each.lower_closed and each.upper_closed
            width = with_abs(each.upper - each.lower)
            need = Need(width, "nonnegative" if is_closed else "positive")
            is_known = signs(width, domain) <= ALLOWED_SIGNS[need.kind]
            if not (is_known or has_kind(width, sp.Piecewise)):
                needs.append(need)
    return Domain.part(*domain, assumed=[*domain.assumed, *needs])
