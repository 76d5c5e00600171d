"""Tactics that cut the domain."""

from collections.abc import Iterator
from itertools import combinations

import sympy as sp

from derive.engine.algebra.cuts import zeros_of
from derive.engine.algebra.domain import Domain
from derive.engine.algebra.limits import Locus
from derive.engine.algebra.normal_form import exponent_of, exponentials
from derive.engine.algebra.polynomials import ordered
from derive.engine.algebra.relations import is_differentiable
from derive.engine.algebra.signs import in_exponents
from derive.engine.algebra.walks import has_kind, slope
from derive.engine.prove.tactics.goals import Goal, Ways, in_cases

__all__ = ["by_cases", "by_forgetting", "by_ordering"]

_MAX_ORDERED = 4
_FAR = sp.Integer(8)


def by_forgetting(goal: Goal) -> Ways:
    """What is assumed ties the parameters together, and may not be needed."""
    if goal.domain.assumed:
        yield [goal._replace(domain=goal.domain.box)]


def by_ordering(goal: Goal) -> Ways:
    """With its variables in order, a symmetric polynomial often has positive coefficients."""
    if goal.expression.is_polynomial() and 1 < len(goal.domain.names) <= _MAX_ORDERED:
        way = list(_in_every_order(goal, 2 * _MAX_ORDERED))
        if len(way) > 1:
            yield way


def _in_every_order(goal: Goal, cuts: int) -> Iterator[Goal]:
    way = next(in_cases(goal, _ties(goal.domain)), None) if cuts else None
    if way is None:
        yield goal
    else:
        for part in way:
            yield from _in_every_order(part, cuts - 1)


def _ties(domain: Domain) -> list[Locus]:
    return [Locus(later, earlier) for earlier, later in combinations(domain.symbols, 2)]


def by_cases(goal: Goal) -> Ways:
    """Cut at a base of 1 or an exponent of 0, a turning point, an integer's start, or a tie."""
    expression, domain, _ = goal
    marks = [base - 1 for base in ordered(in_exponents(expression))]
    marks += [exponent_of(power) for power in exponentials(expression)]
    yield from in_cases(goal, (locus for mark in marks for locus in zeros_of(mark, domain)))
    if domain.symbols and is_differentiable(expression):
        yield from in_cases(goal, zeros_of(slope(expression, domain.symbols[0]), domain))
    if has_kind(expression, sp.sin, sp.cos):
        yield from in_cases(goal, zeros_of(expression, domain))
    counts = (each for each in domain if each.integer and not each.lower.is_infinite)
    yield from in_cases(goal, (Locus(each.symbol, each.lower) for each in counts))
    yield from in_cases(goal, _ties(domain))
    if len(domain.symbols) == 1 and has_kind(expression, sp.sin, sp.cos):  # far out, waves are free
        yield from in_cases(goal, (Locus(domain.symbols[0], side * _FAR) for side in (1, -1)))
    yield from in_cases(goal, (Locus(s, sp.Integer(k)) for k in (0, 1) for s in domain.symbols))
