"""Near a place where it cancels, a function of one quantity is a power times a polynomial.

That is its Taylor remainder there: `(x - sin(x)) / x^3`, or `(atan(n + 1) - atan(n)) n^2` in `1/n`.
The operation means that remainder exactly, and its coefficients are fitted to it in Arb.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import mpmath
import sympy as sp
from flint import arb

from derive.engine.algebra.high_precision import SingularPointError, evaluate
from derive.engine.algebra.normal_form import ordered
from derive.engine.algebra.polynomials import as_fraction, cancel, coefficients, factor, factor_list
from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.as_written import as_written
from derive.engine.floats.special.polynomial_fits import NoFitError, fitted
from derive.engine.floats.tree import Condition, Op, Test
from derive.engine.functions import function_of
from derive.engine.functions.held import held
from derive.engine.stabilize.coordinates import is_root
from derive.engine.stabilize.problem import Problem
from derive.engine.stabilize.special.rewrites import (
    LOST,
    Rewritten,
    values_at,
    within,
)
from derive.system.errors import PrecisionError

__all__ = ["DISTANCE", "expansions", "fitted_remainder", "near"]

DISTANCE = sp.Symbol("distance.", real=True)
_REACHES = tuple(Fraction(1, 2**k) for k in (0, 1, 2, 3, 4, 6, 9))
_CLOSE = 2.0**-9  # samples this near show whether a part cancels at the place
_PROBE = Fraction(1, 2**40)  # values this near show its leading power
_ORDER_STEPS = 6  # that power may be a half or a third
_DEGREE, _NEAR_DEGREE = 12, 20  # a short reach would leave terms that still cancel
_BITS, _MAX_BITS = 120, 3000
_MAX_QUANTITIES = 4
_CENTRES = (0, 1, -1, 2)
_ANGLES = tuple(sp.pi * k / 2 for k in (1, -1, 2, -2, 4))
_COMMENT = "Where terms would cancel or overflow: a polynomial, fitted to what is left of them."


class _Place(NamedTuple):
    """Where `distance` is small; if `one_sided`, and not negative. There `symbol` is `value`."""

    distance: sp.Expr
    one_sided: bool
    symbol: sp.Symbol
    value: sp.Expr


class _Fit(NamedTuple):
    order: sp.Rational
    operation: ops.Expansion
    reach: Fraction


def expansions(problem: Problem) -> Iterator[Rewritten]:
    expression = problem.expression
    has_angles = expression.has(sp.pi) and expression.has(sp.sin, sp.cos, sp.tan)
    for quantity in _quantities(expression):
        gaps = (quantity.xreplace({each.symbol: each.value}) for each in problem.limits)
        centres = [*_CENTRES, *(_ANGLES if has_angles else ())]
        centres += [each for each in gaps if each.is_Rational and each not in centres]
        for distance in (*(quantity - centre for centre in centres), 1 / quantity):
            yield from _around(distance, problem)


def _quantities(expression: sp.Expr) -> list[sp.Expr]:
    """The one parameter, if that is all; and the arguments of functions, but for a constant."""
    calls = (each for each in expression.atoms(sp.Function) if function_of(each))
    arguments = {part.as_coeff_Add()[1] for call in calls for part in call.args}
    found = [each for each in ordered(arguments) if each.free_symbols]
    found = [each for each in found if each.is_rational_function()]
    symbols = ordered(expression.free_symbols)
    chosen: list[sp.Expr] = []
    for each in [*sorted(found, key=sp.count_ops), *symbols]:
        if not any(cancel(each * other**k).is_number for other in chosen for k in (1, -1)):
            chosen.append(each)
    return chosen[:_MAX_QUANTITIES]


def _around(distance: sp.Expr, problem: Problem) -> Iterator[Rewritten]:
    """On both sides at once if that can be done, and otherwise on each."""
    values = values_at(distance, problem)
    close = abs(values) < _CLOSE
    sides = [side for side in (1, -1) if (close & (side * values > 0)).any()]
    if len(sides) == 2 and (both := _at(distance, False, within(problem, close))):
        yield both
        return
    for side in sides:
        if found := _at(side * distance, True, within(problem, close & (side * values > 0))):
            yield found


def _at(distance: sp.Expr, one_sided: bool, problem: Problem) -> Rewritten | None:
    for symbol in ordered(distance.free_symbols):
        line = coefficients(as_fraction(distance - DISTANCE)[0], symbol)
        if line is not None and len(line) == 2:
            break
    else:
        return None
    expander = _Expander(_Place(distance, one_sided, symbol, -line[1] / line[0]), problem)
    expression = expander.expanded(problem.expression)
    if not expander.reaches:
        return None
    return Rewritten(_conditions(distance, one_sided, min(expander.reaches)), expression, _COMMENT)


def _conditions(distance: sp.Expr, one_sided: bool, reach: Fraction) -> tuple[Condition, ...]:
    above, below = distance.as_numer_denom()
    if above in (1, -1) and not below.is_number:  # at infinity
        far = as_written(below * above)
        size = far if one_sided else Op(ops.ABS, far)
        return (Condition(build.sub(size, build.const(1 / reach)), Test.POSITIVE),)
    tree = as_written(distance)
    if not one_sided:
        return (near(distance, reach),)
    below = Condition(build.sub(tree, build.const(reach)), Test.NEGATIVE)
    return Condition(tree, Test.NOT_NEGATIVE), below


def near(distance: sp.Expr, reach: Fraction) -> Condition:
    size = Op(ops.ABS, build.unsigned(as_written(distance))[1])
    return Condition(build.sub(size, build.const(reach)), Test.NEGATIVE)


def fitted_remainder(
    function: sp.Expr, distance: sp.Expr, one_sided: bool = False
) -> tuple[sp.Expr, Fraction] | None:
    """A function of `DISTANCE` as a power of `distance` times a polynomial, and its reach."""
    if (fit := _fit(function, one_sided)) is None:
        return None
    remainder = held(f"remainder of {function}", fit.operation)(distance)
    return distance**fit.order * remainder, fit.reach


class _Expander:
    """Takes the largest parts that lose digits at the problem's samples and can be fitted."""

    def __init__(self, place: _Place, problem: Problem) -> None:
        self.place, self.problem = place, problem
        self.reaches: list[Fraction] = []

    def expanded(self, node: sp.Expr) -> sp.Expr:
        if not node.args or not node.has(self.place.symbol) or not self._loses(node):
            return node
        own, others = self._separated(node)
        distance, one_sided = self.place.distance, self.place.one_sided
        if not own.is_rational_function() and (fit := fitted_remainder(own, distance, one_sided)):
            self.reaches.append(fit[1])
            return sp.Mul(fit[0], *(each.xreplace({DISTANCE: distance}) for each in others))
        return node.func(*map(self.expanded, node.args))

    def _loses(self, node: sp.Expr) -> bool:
        return bool((self.problem.samples.estimate(as_written(node)).relative() > LOST).any())

    def _separated(self, node: sp.Expr) -> tuple[sp.Expr, list[sp.Expr]]:
        """The factor that is a function of the distance alone, and factors that do not have it."""
        moved = node.xreplace({self.place.symbol: self.place.value})
        if moved.free_symbols == {DISTANCE}:
            return moved, []
        moved = moved.replace(function_of, lambda call: call.func(*map(cancel, call.args)))
        moved = moved.replace(is_root, lambda root: factor(root.base) ** root.exp)
        constant, factors = factor_list(moved)
        own = [each**power for each, power in factors if each.free_symbols == {DISTANCE}]
        others = [each**power for each, power in factors if not each.has(DISTANCE)]
        if len(own) + len(others) < len(factors):
            return sp.S.One, []
        return sp.Mul(constant, *own), others


@lru_cache(maxsize=256)
def _fit(function: sp.Expr, one_sided: bool) -> _Fit | None:
    try:
        order = _order(function)
        if order is None or not (one_sided or order.is_Integer):
            return None
        remainder = function / DISTANCE**order
        steps = (2, 1) if _looks_even(remainder) else (1,)
    except (SingularPointError, PrecisionError):
        return None
    for reach in _REACHES:
        for step in steps:
            with suppress(NoFitError, SingularPointError, PrecisionError):
                terms = _polynomial(remainder, reach, step, one_sided)
                return _Fit(order, ops.Expansion(terms, sp.Lambda(DISTANCE, remainder)), reach)
    return None


def _value(function: sp.Expr, distance: Fraction) -> mpmath.mpf:
    return evaluate(function, {DISTANCE: distance}, _BITS, max_bits=_MAX_BITS)


def _order(function: sp.Expr) -> sp.Rational | None:
    """The power of the distance that it behaves like."""
    close, closer = _value(function, 2 * _PROBE), _value(function, _PROBE)
    if close * closer <= 0 or not 2.0**-40 < close / closer < 2.0**40:
        return None
    steps = _ORDER_STEPS * math.log2(close / closer)
    return sp.Rational(round(steps), _ORDER_STEPS) if abs(steps - round(steps)) < 1e-6 else None


def _looks_even(remainder: sp.Expr) -> bool:
    """Has it no slope? The fit itself will tell the rest."""
    close, closer = _value(remainder, 2 * _PROBE), _value(remainder, _PROBE)
    return bool(abs(mpmath.fsub(close, closer, exact=True)) < abs(close) * float(_PROBE) ** 1.5)


def _polynomial(
    remainder: sp.Expr, reach: Fraction, step: int, one_sided: bool
) -> tuple[float, ...]:
    """In powers of the distance. With a `step` of 2, the odd ones are 0."""

    def function(power: arb) -> arb:
        mantissa, exponent = map(
            int, power.root(step).mid().man_exp() if step > 1 else power.man_exp()
        )
        negative, digits, scale, _ = _value(remainder, mantissa * Fraction(2) ** exponent)._mpf_
        return arb((-int(digits) if negative else int(digits), int(scale)))

    if step == 2 and not one_sided:
        right, left = (_value(remainder, side * reach * Fraction(7, 8)) for side in (1, -1))
        if abs(mpmath.fsub(right, left, exact=True)) > abs(right) * 2.0 ** (8 - _BITS):
            raise NoFitError
    low = 0 if one_sided or step == 2 else -reach
    terms = fitted(function, low, reach**step, _DEGREE if 8 * reach > 1 else _NEAR_DEGREE)
    return terms if step == 1 else tuple(c for term in terms for c in (0.0, term))[1:]
