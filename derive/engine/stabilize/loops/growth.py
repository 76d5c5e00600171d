"""Factors that soon leave the range of a double, though each step only multiplies them."""

from typing import NamedTuple

import sympy as sp

from derive.engine.algebra.polynomials import coefficients
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import outermost, symbols_in
from derive.engine.algebra.whole_numbers import is_whole
from derive.engine.stabilize.loops.induction import prove_ratio
from derive.engine.stabilize.loops.runs import Run

__all__ = ["FACTORIALS", "Growth", "growth_of", "without_shift"]

FACTORIALS = (sp.factorial, sp.gamma, sp.binomial)
_MOST_FACTORS = 8  # that a factorial gains in one step


class Growth(NamedTuple):
    """A factor's value at the index 0, and what the step to an index multiplies it by."""

    first: sp.Expr
    ratio: sp.Expr


def growth_of(factor: sp.Expr, run: Run) -> Growth | None:
    """None unless the ratio is proved to have a value at each step of the run."""
    base, power = factor.as_base_exp()
    if run.index in symbols_in(power):
        found = _of_power(base, power, run)
    elif not (power.is_Integer and run.index in symbols_in(base)):
        return None
    elif isinstance(base, sp.Product):
        return _of_product(base, power, run)
    else:
        found = _of_factorials(base, power, run) if isinstance(base, FACTORIALS) else None
    if found:
        prove_ratio(factor, found.ratio, run.index)
    return found


def _of_power(base: sp.Expr, exponent: sp.Expr, run: Run) -> Growth | None:
    line = coefficients(exponent, run.index)
    if run.index in symbols_in(base) or line is None or len(line) != 2:
        return None
    slope, offset = line
    possible = signs(base, run.domain)
    is_plain = slope.is_Integer and (
        0 not in possible or (slope > 0 and signs(offset, run.domain) <= {0, 1})
    )
    return Growth(base**offset, base**slope) if is_plain or possible == {1} else None


def _of_factorials(base: sp.Expr, power: sp.Integer, run: Run) -> Growth | None:
    top = base.args[0] + (0 if isinstance(base, sp.gamma) else 1)
    gammas = [(top, power)]
    if isinstance(base, sp.binomial):
        gammas += [(base.args[1] + 1, -power), (top - base.args[1], -power)]
    ratio = sp.S.One
    for argument, count in gammas:
        line = coefficients(argument, run.index)
        slope = sp.S.Zero if line is None or len(line) < 2 else line[0]
        if line is None or len(line) > 2 or not slope.is_Integer or abs(slope) > _MOST_FACTORS:
            return None
        gained = range(-slope, 0) if slope > 0 else range(-slope)
        exponent = count * sp.sign(slope)
        for each in (sp.expand(argument + shift) for shift in gained):
            if exponent < 0 and 0 in run.signs(each):
                return None
            ratio *= each**exponent
    if signs(top.xreplace({run.index: sp.S.Zero}), run.domain) != {1}:
        return None
    return Growth(base.xreplace({run.index: sp.S.Zero}) ** power, ratio)


def _of_product(product: sp.Product, power: sp.Integer, run: Run) -> Growth | None:
    factor, variable, low, high = outermost(product)
    before = high - run.index
    if run.index in symbols_in(factor) | symbols_in(low) | symbols_in(before):
        return None
    if not signs(before - low + 1, run.domain) <= {0, 1}:
        return None
    known = {-1: sp.S.One, 0: factor.xreplace({variable: low})}
    first = known.get(before - low) or sp.Product(factor, (variable, low, before))
    return Growth(first**power, factor.xreplace({variable: high}) ** power)


def without_shift(factor: sp.Expr, run: Run) -> sp.Expr:
    """`n!/n` for `(n - 1)!`, and the like, so that it can share the weight that `n!` has."""
    base, power = factor.as_base_exp()
    if not isinstance(base, sp.factorial | sp.gamma):
        return factor
    shift = base.args[0] - int(isinstance(base, sp.gamma)) - run.steps
    if not (shift.is_Integer and abs(shift) <= _MOST_FACTORS and is_whole(run.steps, run.domain)):
        return factor
    return (sp.factorial(run.steps) * sp.rf(run.steps + 1, shift)) ** power
