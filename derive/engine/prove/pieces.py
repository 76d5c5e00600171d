"""Signs of expressions that may be in pieces, or have a minimum or a maximum."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import sympy as sp
from sympy.core.relational import Relational

from derive.engine.algebra.cuts import Case, cut, zeros_of
from derive.engine.algebra.domain import ALLOWED_SIGNS, Domain
from derive.engine.algebra.relations import with_abs
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import has_kind
from derive.engine.functions import Need
from derive.engine.prove.inequalities import Goal, holds

__all__ = ["Branch", "branches", "first_comparison", "is_nonzero", "is_positive", "possible_cases"]

_MAX_CUTS = 8


class Branch(NamedTuple):
    """An expression with no choice left in it, on a part of a domain that may be `thin`."""

    expression: sp.Expr
    domain: Domain
    thin: bool = False


def possible_cases(cases: list[Case]) -> list[Case]:
    """Without those on which an assumption fails throughout."""

    def is_empty(domain: Domain) -> bool:
        return any(
            signs(x, domain.box).isdisjoint(ALLOWED_SIGNS[kind]) for x, kind in domain.assumed
        )

    return [case for case in cases if not is_empty(case.domain)]


def first_comparison(expression: sp.Expr) -> Relational | None:
    """Among the conditions of its pieces, one that has no pieces inside it."""
    if not has_kind(expression, sp.Piecewise):
        return None
    return next((n for n in sp.postorder_traversal(expression) if n.is_Relational), None)


def branches(expression: sp.Expr, domain: Domain, cuts: int = _MAX_CUTS) -> Iterator[Branch]:
    """They cover the domain. Where a condition cannot be solved, each outcome is assumed."""
    if (comparison := first_comparison(expression)) is None:
        yield Branch(with_abs(expression), domain)
        return
    gap = with_abs(comparison.lhs - comparison.rhs)
    outcomes = {comparison.func(sign, 0) for sign in _possible_signs(gap, domain)}
    cases = cut(domain, zeros_of(gap, domain)) if len(outcomes) > 1 and cuts else None
    if cases is None:
        for outcome in sorted(outcomes, key=bool):
            needs = _needs(comparison if outcome else ~comparison) if len(outcomes) > 1 else []
            part = Domain.part(*domain, assumed=[*domain.assumed, *needs])
            yield from branches(expression.xreplace({comparison: outcome}), part, cuts)
    for case in possible_cases(cases or []):
        if case.locus is None:
            yield from branches(expression, case.domain, cuts - 1)
        else:  # the parameter stays, so that a singular piece can still take its limit
            value = case.locus.value
            fixed = replace(domain[case.locus.symbol], lower=value, upper=value)
            there = domain.replacing(replace(fixed, lower_closed=True, upper_closed=True))
            yield from (each._replace(thin=True) for each in branches(expression, there, cuts - 1))


def _needs(comparison: Relational) -> list[Need]:
    gap = with_abs(comparison.lhs - comparison.rhs)
    return {
        ">": [Need(gap, "positive")],
        "<": [Need(-gap, "positive")],
        ">=": [Need(gap, "nonnegative")],
        "<=": [Need(-gap, "nonnegative")],
        "==": [Need(gap, "nonnegative"), Need(-gap, "nonnegative")],
        "!=": [Need(gap, "nonzero")],
    }[comparison.rel_op]


def _possible_signs(expression: sp.Expr, domain: Domain) -> set[int]:
    possible = set(signs(expression, domain))
    for sign in (1, -1):
        if len(possible) > 1 and is_positive(sign * expression, domain, 1, strict=False):
            possible.discard(-sign)
            if len(possible) > 1 and is_positive(sign * expression, domain, 1):
                possible.discard(0)
    return possible


def is_positive(expression: sp.Expr, domain: Domain, depth: int, *, strict: bool = True) -> bool:
    """Is it proved positive, or not negative, in `depth` steps? A singularity takes its limit."""
    allowed = {1} if strict else {0, 1}
    return all(
        signs(each, part) <= allowed or holds(Goal(each, part, strict), depth)
        for each, part, _ in branches(expression, domain)
    )


@lru_cache(maxsize=8192)
def is_nonzero(expression: sp.Expr, domain: Domain, depth: int) -> bool:
    """Is it proved to have no zero, wherever it has a value?"""
    if expression.is_Mul:
        return all(is_nonzero(factor, domain, depth) for factor in expression.args)
    if expression.is_Pow or isinstance(expression, sp.Abs):
        return is_nonzero(expression.args[0], domain, depth)
    if isinstance(expression, sp.exp | sp.gamma | sp.factorial):
        return True
    return all(
        0 not in signs(each, part) or any(holds(Goal(s * each, part, True), depth) for s in (1, -1))
        for each, part, _ in branches(expression, domain)
    )
