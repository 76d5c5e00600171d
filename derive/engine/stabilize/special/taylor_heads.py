"""Where several arguments are small, the first Taylor terms of their functions cancel exactly.

Each function is written as those terms and a remainder, which `expansions` fits. A sine of `x + h`
is first opened by the addition formula. So this serves sums that are no function of one quantity,
such as `sin(x + h) - sin(x) - h cos(x)`.
"""

from collections.abc import Iterator
from fractions import Fraction
from math import factorial

import numpy as np
import sympy as sp

from derive.engine.algebra.limits import Locus
from derive.engine.algebra.normal_form import ordered
from derive.engine.algebra.polynomials import as_fraction, cancel, factor, terms
from derive.engine.algebra.values_on_loci import written_value
from derive.engine.functions import function_of
from derive.engine.functions.held import Held
from derive.engine.stabilize.problem import Problem
from derive.engine.stabilize.special.expansions import DISTANCE, fitted_remainder, near
from derive.engine.stabilize.special.rewrites import (
    LOST,
    Rewritten,
    best_form,
    values_at,
)

__all__ = ["taylor_heads"]

_CLOSE = 2.0**-9  # samples this near show whether the formula cancels at the place
_MOST_CALLS = 6
_MOST_PRODUCTS = 8  # of remainders, in one sum
_ADDITION = {
    sp.sin: lambda a, b: sp.sin(a) * sp.cos(b) + sp.cos(a) * sp.sin(b),
    sp.cos: lambda a, b: sp.cos(a) * sp.cos(b) - sp.sin(a) * sp.sin(b),
    sp.tan: lambda a, b: sp.tan(a) + sp.sin(b) / (sp.cos(a) * sp.cos(a + b)),
    sp.exp: lambda a, b: sp.exp(a) * sp.exp(b),
}


def taylor_heads(problem: Problem, order: int) -> Iterator[Rewritten]:
    """Each function keeps its terms below this order."""
    origins = [Locus(each, sp.S.Zero) for each in ordered(problem.expression.free_symbols)]
    for locus in dict.fromkeys([*problem.limits, *origins]):
        moved = problem.expression.xreplace({locus.symbol: locus.value + DISTANCE})
        opened = moved.replace(lambda node: node.func in _ADDITION, lambda f: _opened(f, problem))
        calls = [each for each in opened.atoms(sp.Function) if _is_small(each, problem)]
        if 0 < len(calls) <= _MOST_CALLS:
            yield from _region(opened, ordered(calls), order, locus, problem)


def _at_the_place(value: sp.Expr, problem: Problem) -> sp.Expr | None:
    return written_value(value, Locus(DISTANCE, sp.S.Zero), problem.domain)


def _opened(call: sp.Expr, problem: Problem) -> sp.Expr:
    (argument,) = call.args
    start = _at_the_place(argument, problem)
    if start is None or start == 0 or not argument.has(DISTANCE):
        return call
    return _ADDITION[call.func](start, factor(argument - start))


def _is_small(call: sp.Expr, problem: Problem) -> bool:
    """Does its argument vanish at the place, or for a logarithm become 1?"""
    function = function_of(call)
    if function is None or function.arity > 1 or function.has_corners or not call.has(DISTANCE):
        return False
    return _at_the_place(_step(call), problem) == 0 and not _step(call).has(sp.Function)


def _step(call: sp.Expr) -> sp.Expr:
    return call.args[0] - int(isinstance(call, sp.log))


def _region(
    opened: sp.Expr, calls: list[sp.Expr], order: int, locus: Locus, problem: Problem
) -> Iterator[Rewritten]:
    back = {DISTANCE: locus.gap}
    sizes = [abs(values_at(_step(each).xreplace(back), problem)) for each in calls]
    plain = problem.samples.estimate(best_form(problem.expression, problem, quick=True).tree)
    telling = (np.sum(sizes, axis=0) < _CLOSE) & (plain.value != 0)  # a 0 may well be exact
    if not (plain.relative()[telling] > LOST).any():
        return
    parts, reaches = {}, dict[sp.Expr, Fraction]()
    for call in calls:
        step = _step(call)
        function = call.func(DISTANCE + call.args[0] - step)
        slopes = [function.diff(DISTANCE, k).subs(DISTANCE, 0) for k in range(order)]
        if not all(each.is_finite for each in slopes):
            return
        head = sp.Add(*(c * DISTANCE**k / factorial(k) for k, c in enumerate(slopes)))
        if (found := fitted_remainder(function - head, step)) is None:
            return
        parts[call] = head.xreplace({DISTANCE: step}) + found[0]
        _narrow(reaches, step, found[1])
    conditions = tuple(near(each.xreplace(back), reach) for each, reach in reaches.items())
    names = " and ".join(dict.fromkeys(each.func.__name__ for each in calls))
    comment = f"The first Taylor terms of {names} cancel, so only what follows them is computed."
    yield Rewritten(conditions, _collected(opened.xreplace(parts)).xreplace(back), comment)


def _narrow(reaches: dict[sp.Expr, Fraction], step: sp.Expr, reach: Fraction) -> None:
    """Steps that are multiples of each other share one test."""
    for other in reaches:
        if (ratio := abs(cancel(other / step))).is_Rational:
            reaches[other] = min(reaches[other], reach * Fraction(ratio.p, ratio.q))
            return
    reaches[step] = reach


def _collected(node: sp.Expr) -> sp.Expr:
    """With each sum multiplied out by its remainders, and the distance taken out of it."""
    if isinstance(node, Held) or not node.has(Held):
        return node
    if not node.is_Add:
        return node.func(*map(_collected, node.args))
    above, below = as_fraction(node)
    remainders = ordered(above.atoms(Held))
    weights = terms(above, *remainders)
    if weights is None or len(weights) > _MOST_PRODUCTS:
        return node
    products = (factor(c) * sp.Mul(*map(sp.Pow, remainders, k)) for k, c in weights.items())
    return sp.factor_terms(sp.Add(*products)) / factor(below)
