"""Two waves of one amplitude, which keep no digit as written where they cancel at their peaks.

The forms here are no better elsewhere, so a comparison without condition numbers passes them over.
"""

from collections.abc import Iterator
from functools import partial

import sympy as sp

from derive.engine.algebra.polynomials import ordered
from derive.engine.floats.as_written import as_written
from derive.engine.floats.piece import Form
from derive.engine.floats.tree import Condition, Test
from derive.engine.stabilize.direct.builder import Effort, short_form
from derive.engine.stabilize.problem import Attempt, Problem

__all__ = ["beats"]

_BY_PEAKS = "Each wave is measured from a peak, so that the 1 and the -1 cancel exactly."


def beats(problem: Problem) -> Iterator[Attempt]:
    for total in ordered(problem.expression.atoms(sp.Add)):
        waves = ordered(total.atoms(sp.sin, sp.cos))
        # Two sines are both small at small angles, where their distances from peaks would cancel.
        if len(waves) == 2 and total.has(sp.cos):
            first, second = waves
            weight = total.coeff(first)
            for sign in (1, -1):
                if total == weight * first + sign * weight * second:
                    yield partial(_forms, problem, total, weight, first, sign * second)


def _forms(
    problem: Problem, total: sp.Expr, weight: sp.Expr, first: sp.Expr, second: sp.Expr
) -> list[Form]:
    """`total` is `weight * (first + second)`."""

    def form(pair: sp.Expr) -> Form:
        whole = problem.expression.xreplace({total: weight * pair})
        return short_form(problem, whole, Effort.SHARP)

    low_first = form(_from_peak(first, -1) + _from_peak(second, 1))
    low_second = form(_from_peak(second, -1) + _from_peak(first, 1))
    is_low = Condition(as_written(first), Test.NEGATIVE)
    return [Form((is_low,), low_first.tree, _BY_PEAKS), low_second]


def _from_peak(term: sp.Expr, peak: int) -> sp.Expr:
    """`term - peak`, for a sine or a cosine with either sign, and a peak of 1 or -1."""
    sign, wave = term.as_coeff_Mul()
    half = wave.args[0] / 2
    if isinstance(wave, sp.sin):
        return -peak * (sp.cos(half) - sign * peak * sp.sin(half)) ** 2
    return -2 * peak * (sp.sin(half) if sign == peak else sp.cos(half)) ** 2
