"""Where `erf(b) - erf(a)` lies in one tail, it is `exp(-a^2)` times a moderate function.

That function is `erf_step(a, b - a)`, with `a` the end nearer to 0. It does not cancel when the
ends are close, and the exponential can cancel symbolically, as in `tails`.
"""

from collections.abc import Iterator
from itertools import combinations

import sympy as sp

from derive.engine.algebra.normal_form import is_zero, ordered
from derive.engine.algebra.polynomials import factor, terms
from derive.engine.algebra.signs import signs
from derive.engine.floats.tree import Condition
from derive.engine.functions.held import held
from derive.engine.stabilize.problem import Problem
from derive.engine.stabilize.special.rewrites import Rewritten, not_negative, within
from derive.engine.stabilize.special.tails import gathered

__all__ = ["tail_steps"]

_STEP = held("erf_step", positive=True)
_MOMENT = held("erf_moment", positive=True)
_DIFFERENCE = sp.Symbol("difference.", real=True)
_COMMENT = "Both ends lie in one tail: the exponential at the nearer one is taken out exactly."


def tail_steps(problem: Problem) -> Iterator[Rewritten]:
    """For the first difference of error functions: each tail, and each order of its ends."""
    in_erf = problem.expression.replace(sp.erfc, lambda z: 1 - sp.erf(z))
    if (found := _first_difference(in_erf)) is None:
        return
    expression, first, second = found
    for sign, low, high in ((1, second, first), (-1, first, second)):
        gap = factor(sp.expand(high - low))
        for nearer in (low, -high):
            if all(1 in signs(each, problem.domain) for each in (gap, nearer)):
                conditions = (*not_negative(gap, problem), *not_negative(nearer, problem))
                value = sign * sp.exp(-(nearer**2)) * _STEP(nearer, gap)
                yield _region(expression.xreplace({_DIFFERENCE: value}), conditions, problem)


def _region(opened: sp.Expr, conditions: tuple[Condition, ...], problem: Problem) -> Rewritten:
    value = gathered(opened, within(problem, problem.samples.holds(conditions)))
    return Rewritten(conditions, value, _COMMENT, _by_moment(value))


def _first_difference(expression: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """The expression with a symbol for `erf(a) - erf(b)` in each sum that has it; `a`; and `b`."""
    for total in ordered(expression.atoms(sp.Add)):
        for first, second in combinations(ordered(total.atoms(sp.erf)), 2):
            for side in (1, -1):
                if (joined := _with_difference(expression, first, side * second)) != expression:
                    return joined, first.args[0], side * second.args[0]
    return None


def _with_difference(node: sp.Expr, first: sp.Expr, second: sp.Expr) -> sp.Expr:
    (other,) = second.atoms(sp.erf)
    if not (node.has(first) and node.has(other)):
        return node
    node = node.func(*(_with_difference(each, first, second) for each in node.args))
    weights = terms(node, first, other) if node.is_Add else None
    if weights is None or not {(1, 0), (0, 1)} <= weights.keys() <= {(1, 0), (0, 1), (0, 0)}:
        return node
    if not is_zero(weights[1, 0] * second + weights[0, 1] * other):
        return node
    return weights[1, 0] * _DIFFERENCE + weights.get((0, 0), 0)


def _by_moment(value: sp.Expr) -> sp.Expr | None:
    """With the fall of the density over the step written in its first moment.

    A truncated normal's mean then comes out as the nearer end plus a positive term.
    """
    for step in ordered(value.atoms(_STEP)):
        z, h = step.args
        falls = [each for each in value.atoms(sp.exp) if is_zero(each.exp + h * (2 * z + h))]
        if falls and value.is_Add:
            fall = 1 - sp.sqrt(sp.pi) * (_MOMENT(z, h) + z * step)
            return _by_calls(value.xreplace(dict.fromkeys(falls, fall)))
    return None


def _by_calls(total: sp.Expr) -> sp.Expr:
    """Multiplied out, with one term for each product of steps and moments."""
    names = {each: sp.Dummy() for each in ordered(total.atoms(_STEP, _MOMENT))}
    parts = sp.collect(sp.expand_mul(total.xreplace(names)), [*names.values()], factor)
    return parts.xreplace({name: call for call, name in names.items()})
