"""Tactics that follow one parameter along its interval."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from derive.engine.algebra.cuts import zeros_of
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.limit_rules import eventual_sign, limit_by_parts
from derive.engine.algebra.limits import Locus
from derive.engine.algebra.polynomials import coefficients, ordered, unknowns
from derive.engine.algebra.relations import is_differentiable, needs_of
from derive.engine.algebra.signs import is_zero_on, signs
from derive.engine.algebra.walks import is_exact, slope
from derive.engine.functions import function_of
from derive.engine.prove.tactics.goals import Goal, Ways, as_reals, likely_sign

__all__ = ["by_curvature", "by_slope"]


def _lines(goal: Goal) -> Iterator[tuple[Parameter, Domain]]:
    """Each parameter that can move while the others stay, and the domain where it is real."""
    expression, domain, _ = goal
    if not is_differentiable(expression):
        return
    for parameter in domain.free_in(expression):
        yield parameter, domain.replacing(replace(parameter, integer=False))


def _at_end(goal: Goal, parameter: Parameter, side: int) -> Goal | None:
    """The goal's limit at the lower end for `side=1`, and at the upper for `side=-1`."""
    end = parameter.lower if side == 1 else parameter.upper
    rest = goal.domain.without(parameter.symbol, end)
    value = limit_by_parts(goal.expression, parameter.symbol, end, rest, side)
    return Goal(value, rest, goal.strict) if value is not None and is_exact(value) else None


def by_slope(goal: Goal) -> Ways:
    """A function that starts at or above zero and rises stays there."""
    expression, domain, _ = goal
    yield from _rising(goal, [])
    for atom in ordered(filter(_goes_with_one_derivative, unknowns(expression))):
        match coefficients(expression, atom):
            case [weight, rest] if not weight.is_number and (sign := likely_sign(weight, domain)):
                alone = goal.about(sign * (atom + rest / weight))
                yield from _rising(alone, [Goal(sign * weight, as_reals(domain), True)])


def _goes_with_one_derivative(atom: sp.Expr) -> bool:
    """As a logarithm or an arctangent does, if it stands alone."""
    function = function_of(atom)
    if function is None or function.arity != 1 or isinstance(atom, sp.exp):
        return False
    (rate,) = function.slopes(sp.Symbol("argument."))
    return all(isinstance(each, sp.exp) for each in rate.atoms(sp.Function))


def _rising(goal: Goal, conditions: list[Goal]) -> Ways:
    for parameter, line in _lines(goal):
        rate = slope(goal.expression, parameter.symbol)
        if (side := likely_sign(rate, line)) is None:
            continue
        if (start := _at_end(goal, parameter, side)) is None:
            continue
        rises = Goal(side * rate, line, False)
        yield [*conditions, start, rises]
        if goal.strict and not (parameter.lower_closed if side == 1 else parameter.upper_closed):
            yield [*conditions, start._replace(strict=False), rises._replace(strict=True)]
            end = parameter.lower if side == 1 else parameter.upper
            if eventual_sign(goal.expression, parameter.symbol, end, start.domain, side) == 1:
                yield [*conditions, rises]


def by_curvature(goal: Goal) -> Ways:
    """A convex function is least where its slope is zero, and a concave one at an end."""
    for parameter, line in _lines(goal):
        if not _is_twice_differentiable(goal.expression, line):
            continue
        rate = slope(goal.expression, parameter.symbol)
        curvature = slope(rate, parameter.symbol)
        side = likely_sign(curvature, line)
        if side == 1:
            for least in _at_turning_points(goal, parameter, rate):
                yield [least, Goal(curvature, line, False)]
        if side == -1 or curvature == 0:
            ends = [end for each in (1, -1) if (end := _at_end(goal, parameter, each))]
            if len(ends) == 2:
                yield [*ends, Goal(-curvature, line, False)]
                if goal.strict and not (parameter.lower_closed or parameter.upper_closed):
                    weak = (each._replace(strict=False) for each in ends)
                    yield [*weak, Goal(-curvature, line, True)]


def _is_twice_differentiable(expression: sp.Expr, line: Domain) -> bool:
    """A smooth case may still hold a root whose base touches zero, and has a corner there."""
    needs = (need for node in expression.atoms(sp.Pow, sp.Function) for need in needs_of(node))
    return all(signs(each, line) == {1} for each, kind in needs if kind == "nonnegative")


def _at_turning_points(goal: Goal, parameter: Parameter, rate: sp.Expr) -> Iterator[Goal]:
    symbol = parameter.symbol
    rest = goal.domain.without(symbol, symbol)
    last = Domain.part(*rest, parameter, assumed=rest.assumed)
    plain = (Locus(symbol, each) for each in (*rest.symbols, sp.S.Zero, sp.S.One))
    for locus in dict.fromkeys([*zeros_of(rate, last), *plain]):
        ends = ((parameter.lower, 1), (parameter.upper, -1))
        gaps = (side * (locus.value - end) for end, side in ends if not end.is_infinite)
        is_real = signs(sp.exp(locus.value), rest) == {1}
        is_inside = is_real and all(signs(each, rest) == {1} for each in gaps)
        if locus.symbol == symbol and is_inside and is_zero_on(locus.put_into(rate), rest):
            yield Goal(locus.put_into(goal.expression), rest, goal.strict)
