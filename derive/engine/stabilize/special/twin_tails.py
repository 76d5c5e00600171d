"""`A erfc(a) - B erfc(b)`, where `A exp(-a^2)` and `B exp(-b^2)` are equal.

Such is the price of an option, or the chance that a Brownian motion has not yet met a barrier. It
is `A` times a function of `a` and `b - a` alone, which one routine computes from positive terms.
"""

from collections.abc import Iterator
from itertools import combinations, product

import sympy as sp

from derive.engine.algebra.normal_form import is_zero, ordered
from derive.engine.algebra.polynomials import factor, terms
from derive.engine.algebra.signs import signs
from derive.engine.functions.held import held
from derive.engine.stabilize.problem import Problem
from derive.engine.stabilize.special.rewrites import Rewritten, not_negative, within
from derive.engine.stabilize.special.tails import gathered

__all__ = ["twin_tails"]

_PAIR = held("erfc_pair", positive=True)
_FALL = held("erfcx_difference", positive=True)
_COMMENT = "The two error functions share one density, so their difference need not cancel."


def twin_tails(problem: Problem, apart: bool = False) -> Iterator[Rewritten]:
    """With `apart`, the exponential is taken out in the tail, as a logarithm needs."""
    in_erf = problem.expression.replace(sp.erfc, lambda z: 1 - sp.erf(z))
    for total, weight, a, b in _twins(in_erf):
        gap = factor(sp.expand(b - a))
        far = [((gap, a), sp.exp(-(a**2)) * _FALL(a, b, -gap))] if apart else []
        for bounds, value in (*far, ((gap,), _PAIR(a, gap))):
            if all(1 in signs(each, problem.domain) for each in bounds):
                conditions = tuple(c for each in bounds for c in not_negative(each, problem))
                there = within(problem, problem.samples.holds(conditions))
                opened = gathered(in_erf.xreplace({total: weight * value}), there)
                yield Rewritten(conditions, opened, _COMMENT)


def _twins(expression: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr, sp.Expr, sp.Expr]]:
    """A sum of that kind with its `A`, `a` and `b`, in both orders."""
    for total in ordered(expression.atoms(sp.Add)):
        for first, second in combinations(ordered(total.atoms(sp.erf)), 2):
            weights = terms(total, first, second)
            if not weights or weights.keys() - {(0, 0)} != {(1, 0), (0, 1)}:
                continue
            for j, k in product((1, -1), repeat=2):
                a, b = j * first.args[0], k * second.args[0]
                upper, lower = factor(-j * weights[1, 0]), factor(k * weights[0, 1])
                is_whole = is_zero(weights.get((0, 0), 0) - upper + lower)
                if is_whole and is_zero(upper * sp.exp(sp.expand(b**2 - a**2)) - lower):
                    yield from ((total, upper, a, b), (total, -lower, b, a))
                    return
