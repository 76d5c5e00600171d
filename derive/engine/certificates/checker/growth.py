"""Limits of sums of exponentials and powers, by the terms that grow fastest."""

from __future__ import annotations

from sympy import Dummy, Expr, S, atan, erf, log

from derive.engine.certificates.checker.exponentials import exponential, logarithm
from derive.engine.certificates.checker.limits import (
    LARGE,
    Limit,
    infinity,
    limit_method,
    limit_of,
    moving,
    require_leading,
)
from derive.engine.certificates.checker.ratios import (
    Case,
    Ratio,
    collected,
    monomial,
    ratio,
    read_back,
    substituted,
    unknowns_in,
)
from derive.engine.certificates.checker.signs import ANY, choice, sign_method, signs
from derive.engine.certificates.checker.verdict import NotShownError


@limit_method
def by_growth(node: Expr, case: Case) -> Limit:
    return quotient_limit(ratio(node, case), case)


@limit_method
def by_growth_in_logarithms(node: Expr, case: Case) -> Limit:
    """The logarithm of a sum is that of its greatest term, plus one that settles."""
    value = ratio(node, case)
    for k in moving(value, case):
        if isinstance(case.unknowns[k], log) and case.unknowns[k] != log(LARGE):
            inside = read_back(case.unknowns[k].args[0], case)
            scale = leading(Ratio(inside.top), case)[1] / leading(Ratio(inside.bottom), case)[1]
            settles = case.unknown(log(case.expression(inside / scale), evaluate=False))
            top, bottom = substituted(value, k, logarithm(scale, case) + settles)
            value = top / bottom
    return quotient_limit(value, case)


def quotient_limit(value: Ratio, case: Case) -> Limit:
    """Divide above and below by the greatest term below."""
    weight, scale = leading(Ratio(value.bottom), case)
    require_leading(weight, case)
    found = relative_limit(settled_terms(Ratio(value.top), case), scale, case)
    if found is not None:
        return found / weight
    top_weight, top_scale = leading(Ratio(value.top), case)
    if limit_of_product(top_scale / scale, case) is not None:
        raise NotShownError("the rates of growth have no order")
    return infinity(top_weight / weight, case)


@sign_method
def in_the_end(value: Ratio, case: Case) -> set[int]:
    """Once LARGE is large enough, a sum has the sign of its greatest terms."""
    if not moving(value, case) or value.bottom != 1 or len(value.top) == 1:
        return ANY
    if case.expression(value).atoms(Dummy) != {LARGE}:  # it might not hold all over an integral
        return ANY
    try:
        possible = signs(leading(value, case)[0], case)
    except NotShownError:
        return ANY
    return ANY if 0 in possible else possible


def leading(polynomial: Ratio, case: Case) -> tuple[Ratio, Ratio]:
    """A weight and a positive scale, where the polynomial over the scale tends to the weight."""
    terms = settled_terms(polynomial, case)
    scale = terms[0][1]
    for _, size in terms:
        scale = size if limit_of_product(size / scale, case) is None else scale
    if (weight := relative_limit(terms, scale, case)) is None:
        raise NotShownError("no term is the greatest")
    return weight, scale


def relative_limit(terms: list[tuple[Ratio, Ratio]], scale: Ratio, case: Case) -> Ratio | None:
    total = Ratio(0)
    for coefficient, size in terms:
        if (share := limit_of_product(size / scale, case)) is None:
            return None
        total += coefficient * share
    return total


def settled_terms(polynomial: Ratio, case: Case) -> list[tuple[Ratio, Ratio]]:
    """For each term: the limit of the factors that settle, and the product of the others."""
    chosen = moving(polynomial, case)
    terms = []
    for powers, coefficient in collected(polynomial.top, chosen).items():
        size = Ratio(1)
        for k, n in zip(chosen, powers, strict=True):
            meaning = case.unknowns[k]
            if k in case.logarithms or meaning in (LARGE, log(LARGE)):
                size *= monomial([k], [n])
            elif n and isinstance(meaning, log | atan | erf):  # these are continuous
                inner = limit_of(meaning.args[0], case)
                at = case.expression(inner) if isinstance(inner, Ratio) else S(inner)
                coefficient *= read_back(meaning.func(at), case) ** n
            elif n:
                raise NotShownError(f"the limit of {meaning} is not known")
        terms.append((coefficient, size))
    return terms


def limit_of_product(size: Ratio, case: Case) -> Ratio | None:
    """Of exp(z) log(LARGE)**n, or None if it is infinite."""
    slow = logarithm(case.unknown(LARGE), case)
    (k,) = unknowns_in(slow.top)
    n = int(size.top.degrees()[k] - size.bottom.degrees()[k])
    z = logarithm(size / slow**n, case)
    if n and z.number == 0:
        return None if n > 0 else Ratio(0)
    found = limit_of(case.expression(z / slow if n else z), case)
    if not isinstance(found, Ratio):
        return None if found == "oo" else Ratio(0)
    if not n:
        return exponential(found, case)
    require_leading(found, case)
    return None if choice(found, [">", "<"], case) == ">" else Ratio(0)
