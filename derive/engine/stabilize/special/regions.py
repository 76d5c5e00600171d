"""The method for special functions: a branch for each region in which a rewrite saves digits."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import sympy as sp

from derive.engine.floats.portable_values import Array
from derive.engine.floats.tree import Condition, Form, Test
from derive.engine.functions.held import Held
from derive.engine.stabilize.parts.nested_parts import is_opaque
from derive.engine.stabilize.problem import Attempt, Problem
from derive.engine.stabilize.special.expansions import expansions
from derive.engine.stabilize.special.gamma_products import gamma_forms
from derive.engine.stabilize.special.rewrites import LOST, Rewritten, best_form, errors_of, within
from derive.engine.stabilize.special.tail_steps import tail_steps
from derive.engine.stabilize.special.tails import ERROR_FUNCTIONS, tails
from derive.engine.stabilize.special.taylor_heads import taylor_heads
from derive.engine.stabilize.special.twin_tails import twin_tails

__all__ = ["expansion_forms", "special_forms"]

_Source = Callable[[Problem], Iterator[Rewritten]]
_MUCH = 16  # times the error
_MAX_TAILS = 4
_TAYLOR_ORDERS = (2, 3, 4)


def special_forms(problem: Problem) -> Iterator[Attempt]:
    expression = problem.expression
    if not any(map(is_opaque, expression.atoms(sp.Function))):
        return
    has_tails = 0 < len(expression.atoms(*ERROR_FUNCTIONS)) <= _MAX_TAILS
    for pairs in (tail_steps, twin_tails, partial(twin_tails, apart=True)) if has_tails else ():
        if any(pairs(problem)):
            yield partial(_by_regions, problem, pairs, partial(tails, start=1))
    if has_tails:
        yield partial(_by_regions, problem, partial(tails, start=0))
    is_univariate = len(expression.free_symbols) == 1
    if is_univariate:
        yield partial(_by_regions, problem, expansions)
    yield from gamma_forms(problem)
    if has_tails:
        yield partial(_by_regions, problem, expansions, partial(tails, start=1))
    elif not is_univariate:
        yield partial(_by_regions, problem, expansions)
    if not is_univariate:
        for order in _TAYLOR_ORDERS:
            yield partial(_by_regions, problem, partial(taylor_heads, order=order))


def expansion_forms(problem: Problem) -> Iterator[Attempt]:
    """A last resort for exp, log and roots too."""
    if not any(map(is_opaque, problem.expression.atoms(sp.Function))):
        yield partial(_by_regions, problem, expansions)


def _by_regions(problem: Problem, *sources: _Source) -> list[Form]:
    """Each region is kept if it does much better than the form for what is left."""
    forms: list[Form] = []
    left = problem
    for region in (each for source in sources for each in source(problem)):
        rows = left.samples.holds(region.conditions)
        here = within(left, rows)
        before = errors_of([best_form(problem.expression, left, quick=True)], here)
        # Beside one tail, another may underflow on a band too narrow for the samples to find.
        is_free = not region.conditions and problem.expression.has(Held)
        if not (is_free or (before > LOST).any()):
            continue
        inner = _forms_in(region, here, sources)
        gains, losses = _compared(errors_of(inner, here), before)
        if gains < 2 * losses or not (gains or is_free):
            continue
        if not region.conditions or _completes(region, forms):
            return [*forms, *inner]
        forms += [f._replace(conditions=(*region.conditions, *f.conditions)) for f in inner]
        left = within(left, ~rows)
    return [*forms, best_form(problem.expression, left)]


def _forms_in(region: Rewritten, problem: Problem, sources: tuple[_Source, ...]) -> list[Form]:
    """One rewrite of a tail leaves the other tails for regions within this one."""
    expression = region.expression
    if expression.has(Held) and expression.has(*ERROR_FUNCTIONS):
        further = (each for each in sources if each is not expansions)
        forms = _by_regions(replace(problem, expression=expression), *further)
    else:
        forms = [best_form(expression, problem)]
    if region.rival is not None and (before := errors_of(forms, problem)).max(initial=0) > LOST:
        others = _forms_in(region._replace(expression=region.rival, rival=None), problem, sources)
        gains, losses = _compared(errors_of(others, problem), before)
        forms = others if gains > losses else forms
    return [form._replace(comment=region.comment) for form in forms]


def _compared(after: Array, before: Array) -> tuple[int, int]:
    """At how many samples the error is much less, and much more."""

    def count_worse(these: Array, those: Array) -> int:
        return int(((these > LOST) & (these / _MUCH > those)).sum())

    with np.errstate(all="ignore"):
        return count_worse(before, after), count_worse(after, before)


def _completes(region: Rewritten, earlier: list[Form]) -> bool:
    """Is its condition the opposite of one that has had its turn?"""
    first, *others = region.conditions
    opposite = (Condition(first.value, Test.NEGATIVE),)
    is_taken = any(form.conditions == opposite for form in earlier)
    return is_taken and first.test is Test.NOT_NEGATIVE and not others
