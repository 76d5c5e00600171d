"""Signs of expressions that may be in pieces, or have a minimum or a maximum."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits
from sympy.core.relational import Relational

from derive.engine.algebra.balls import sign_of_number
from derive.engine.algebra.cell_signs import ANY_SIGN, symbol_with_signs
from derive.engine.algebra.cuts import cut, possible_cases, zeros_of
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.polynomials import ordered
from derive.engine.algebra.relations import with_abs
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import (
    has_kind,
    is_defined,
    is_exact,
    substituted,
    symbols_in,
    totals_in,
)
from derive.engine.functions import Need
from derive.engine.prove.assertion import with_parameters
from derive.engine.prove.inequalities import Goal, holds
from derive.engine.prove.obligations import ranges_of, with_fresh_variable

__all__ = [
    "Branch",
    "assuming",
    "branches",
    "first_comparison",
    "is_nonzero",
    "is_positive",
    "outside_binders",
    "with_totals_named",
]

_MAX_CUTS = 8


class Branch(NamedTuple):
    """An expression with no choice left in it, on a part of a domain that may be `thin`."""

    expression: sp.Expr
    domain: Domain
    thin: bool = False


def first_comparison(expression: sp.Expr) -> Relational | None:
    """Among the conditions of its pieces, one that has no pieces inside it."""
    if not has_kind(expression, sp.Piecewise):
        return None
    return next((each for each in outside_binders(expression) if each.is_Relational), None)


def outside_binders(node: sp.Basic, *, pieces: bool = True) -> Iterator[sp.Basic]:
    """Its parts, the innermost first. A sum, a product or an integral is not looked into."""
    if not isinstance(node, ExprWithLimits) and (pieces or not isinstance(node, sp.Piecewise)):
        for part in node.args:
            yield from outside_binders(part, pieces=pieces)
    yield node


def assuming(domain: Domain, condition: sp.Basic) -> Domain:
    """With those parts of a condition that an assumption can state."""
    parts = condition.args if isinstance(condition, sp.And) else [condition]
    plain = (x for x in parts if x.is_Relational and not has_kind(x, sp.Piecewise, ExprWithLimits))
    needs = [need for each in plain for need in _needs(each)]
    return Domain.part(*domain, assumed=[*domain.assumed, *needs])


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
            reached = comparison if outcome else ~comparison
            part = assuming(domain, reached) if len(outcomes) > 1 else domain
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
        for each, part in _plain_branches(expression, domain)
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
        for each, part in _plain_branches(expression, domain)
    )


def _plain_branches(expression: sp.Expr, domain: Domain) -> Iterator[tuple[sp.Expr, Domain]]:
    return (with_totals_named(each, part) for each, part, _ in branches(expression, domain))


def with_totals_named(expression: sp.Expr, domain: Domain) -> tuple[sp.Expr, Domain]:
    """With each sum, product or integral as a parameter, of which only the sign is known.

    No tactic then mistakes a bound variable for one that stays fixed. A number becomes its sign.
    """
    if not has_kind(expression, ExprWithLimits):
        return expression, domain
    if not symbols_in(expression) and (sign := sign_of_number(expression)) is not None:
        return sp.Integer(sign), domain
    names, parameters = {}, list(domain)
    for binder in ordered(totals_in(expression)):
        possible = _signs_of_total(binder, domain)
        names[binder] = symbol_with_signs(f"total.{len(parameters)}", possible)
        lower = -sp.oo if -1 in possible else 0
        parameters.append(Parameter(names[binder], lower, lower_closed=possible == {0, 1}))
    return expression.xreplace(names), with_parameters(domain, *parameters)


@lru_cache(maxsize=1024)
def _signs_of_total(binder: ExprWithLimits, domain: Domain) -> frozenset[int]:
    if not symbols_in(binder) <= set(domain.symbols):
        return ANY_SIGN
    variable, body = with_fresh_variable(binder, domain)
    first, last = binder.limits[-1][1:]
    ranges = ranges_of(variable, binder, domain)
    width = last - first if isinstance(binder, sp.Integral) else last + 1 - first
    is_endless = first == -sp.oo or last == sp.oo
    has_terms = is_endless or (is_exact(width) and is_positive(width, domain, 0))
    may_run_backwards = isinstance(binder, sp.Integral) and not has_terms
    if may_run_backwards and not (is_exact(width) and is_positive(width, domain, 0, strict=False)):
        return ANY_SIGN
    if all(is_positive(body, each, 1) for each in ranges):
        return frozenset({1} if has_terms or isinstance(binder, sp.Product) else {0, 1})
    if not all(is_positive(body, each, 1, strict=False) for each in ranges):
        return ANY_SIGN
    if isinstance(binder, sp.Sum) and has_terms:
        terms = (substituted(body, {variable: end}) for end in (first, last) if is_exact(end))
        if any(is_defined(each) and is_positive(each, domain, 0) for each in terms):
            return frozenset({1})
    return frozenset({0, 1})
