"""The first method: one tree with no branch, at each level of effort in turn."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import sympy as sp

from derive.engine.floats.tree import Form
from derive.engine.functions.table import cbrt
from derive.engine.stabilize.coordinates import Space
from derive.engine.stabilize.direct.angles import has_several_waves
from derive.engine.stabilize.direct.builder import Effort, short_form
from derive.engine.stabilize.factors import Terms, factorize
from derive.engine.stabilize.parts.corners import root_cuts
from derive.engine.stabilize.parts.nested_parts import is_nested
from derive.engine.stabilize.parts.simpler_problems import BEFORE_FULL_EFFORT
from derive.engine.stabilize.problem import Attempt, Problem
from derive.engine.stabilize.singular_places import special_values
from derive.engine.stabilize.special.peaks import GAMMAS
from derive.engine.stabilize.special.tails import ERROR_FUNCTIONS
from derive.system.errors import StabilizeError

__all__ = ["direct", "direct_after_all"]


def direct(problem: Problem) -> Iterator[Attempt]:
    put_off = _put_off(problem)
    return (partial(_forms, problem, effort) for effort in Effort if effort not in put_off)


def direct_after_all(problem: Problem) -> Iterator[Attempt]:
    """The rewrites that `direct` put off."""
    return (partial(_forms, problem, effort) for effort in _put_off(problem))


def _put_off(problem: Problem) -> tuple[Effort, ...]:
    """The efforts that would take long, where a later method is likelier to succeed."""
    if _calls_for_series(problem):
        return Effort.THRIFTY, Effort.FULL
    expression = problem.expression
    has_halves = expression.has(sp.log, cbrt) and root_cuts(expression, problem.domain)
    is_slow = expression.has(*ERROR_FUNCTIONS, *GAMMAS) or has_several_waves(expression)
    has_simpler = any(any(method(problem)) for method in BEFORE_FULL_EFFORT)
    return (Effort.FULL,) if has_halves or is_slow or has_simpler else ()


def _forms(problem: Problem, effort: Effort) -> list[Form]:
    return [short_form(problem, problem.expression, effort)]


def _calls_for_series(problem: Problem) -> bool:
    """Has it a 0/0, and a sum that is more than one `expm1`? Identities then seldom suffice."""
    expression, domain = problem.expression, problem.domain
    with suppress(StabilizeError):
        if not is_nested(expression) and special_values(expression, domain):
            return any(_is_long(terms) for terms, _ in factorize(Space(expression, domain)).sums)
    return False


def _is_long(terms: Terms) -> bool:
    return len(terms) > 2 or any(sp.expand(coefficient).is_Add for _, coefficient in terms)
