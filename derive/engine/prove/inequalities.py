"""Proofs that an expression is positive, by a search among `tactics` that ends in certificates."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import copy
from functools import lru_cache
from itertools import tee

import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.enclosures import is_positive_by_enclosure
from derive.engine.algebra.polynomials import TooLargeError
from derive.engine.algebra.signs import is_zero_on, signs
from derive.engine.algebra.smooth_cases import smooth_cases
from derive.engine.algebra.values_on_loci import NoValueError
from derive.engine.prove.tactics.algebraic import (
    by_clearing_a_root,
    by_definition,
    by_discriminant,
    by_exponentials,
    by_factors,
    by_logarithms,
    by_real_roots,
)
from derive.engine.prove.tactics.cases import by_cases, by_forgetting, by_ordering
from derive.engine.prove.tactics.goals import Goal, Ways, is_plausible
from derive.engine.prove.tactics.new_variables import (
    by_a_base_as_variable,
    by_a_ratio,
    by_free_waves,
    by_half_angles,
)
from derive.engine.prove.tactics.slopes import by_curvature, by_slope

__all__ = ["Goal", "holds", "require_smooth"]

_CACHED = 20_000


@lru_cache(_CACHED)
def holds(goal: Goal, depth: int) -> bool:
    """True if it is proved, removable singularities included, in `depth` steps or fewer."""
    if not is_plausible(goal):
        return False
    try:
        cases = require_smooth(goal.expression, goal.domain, depth)
    except NoValueError:
        return False
    return all(_holds_where_smooth(Goal(*case, goal.strict), depth) for case in cases)


def require_smooth(expression: sp.Expr, domain: Domain, depth: int) -> list[tuple[sp.Expr, Domain]]:
    """Its smooth cases, or `NoValueError` unless it has a real value or limit at every point."""

    def is_positive(part: sp.Expr, where: Domain, strict: bool) -> bool:
        if signs(part, where) <= Goal(part, where, strict).allowed:
            return True
        return depth > 0 and holds(Goal(part, where, strict), depth - 1)

    try:
        return list(smooth_cases(expression, domain, is_positive))
    except (TooLargeError, ZeroDivisionError):
        raise NoValueError from None


def _holds_where_smooth(goal: Goal, depth: int) -> bool:
    if signs(goal.expression, goal.domain) <= goal.allowed:
        return True
    if not is_plausible(goal):
        return False
    if not goal.strict and is_zero_on(goal.expression, goal.domain):
        return True
    return depth > 0 and any(all(holds(each, depth - 1) for each in way) for way in _ways(goal))


def _by_enclosure(goal: Goal) -> Ways:
    if is_positive_by_enclosure(*goal):
        yield []


_TACTICS: tuple[Callable[[Goal], Ways], ...] = (
    by_forgetting,
    by_real_roots,
    by_factors,
    by_discriminant,
    by_ordering,
    by_a_ratio,
    by_clearing_a_root,
    by_a_base_as_variable,
    _by_enclosure,
    by_definition,
    by_exponentials,
    by_logarithms,
    by_slope,
    by_curvature,
    by_free_waves,
    by_half_angles,
    by_cases,
)


def _ways(goal: Goal) -> Iterator[list[Goal]]:
    """Each is found when it is first wanted, and kept for the deeper searches that follow."""
    return copy(_from_the_start(goal))


@lru_cache(_CACHED)
def _from_the_start(goal: Goal) -> Iterator[list[Goal]]:
    return tee(_plausible_ways(goal), 1)[0]


def _plausible_ways(goal: Goal) -> Ways:
    for tactic in _TACTICS:
        with suppress(NoValueError, TooLargeError, ZeroDivisionError):
            yield from (w for w in tactic(goal) if goal not in w and all(map(is_plausible, w)))
