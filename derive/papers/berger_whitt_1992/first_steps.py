"""Passage times of the M/M/1/C queue, by conditioning on the first event as the paper does."""

from functools import cache

import sympy as sp

from derive.derivation.equations import Solution, solve_boundary
from derive.engine.formula import Equation
from derive.models.mm1c import k, rho

__all__ = ["generator", "passage"]


def generator(f: sp.FunctionClass) -> sp.Expr:
    """The chain's generator applied to `f`, at an interior state `k`."""
    return rho * f(k + 1) + f(k - 1) - (1 + rho) * f(k)


@cache
def passage(target: sp.Expr, wall: sp.Expr, beyond: sp.Expr) -> list[Solution]:
    """Two moments of the time to reach `target`, if a move from `wall` to `beyond` does nothing."""
    moments = [sp.Function(f"m_{order}") for order in (1, 2)]
    solved: list[Solution] = []
    for f, forcing in zip(moments, (sp.S.One, 2 * moments[0](k)), strict=True):
        ends = [Equation(f(target), 0), Equation(f(beyond), f(wall))]
        solved.append(solve_boundary(f(k), Equation(generator(f), -forcing), ends, given=solved))
    return solved
