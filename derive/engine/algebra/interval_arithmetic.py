"""Bounds on an expression over a box that may be wide, or unbounded.

A ball cannot hold `[1, inf)`, so an interval here is a pair of ends, each rounded outwards by Arb.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import sympy as sp
from flint import arb, ctx, fmpq

from derive.engine.algebra.balls import ArbBalls
from derive.engine.algebra.evaluator import Arithmetic
from derive.engine.functions import FUNCTIONS, Function

__all__ = ["Box", "Range", "UnboundedError", "range_on"]

_BITS = 300
_SATURATED = arb((1, 200))  # beyond this, a monotone function is bounded by its limit

#: The least and the greatest value of each symbol. They are numbers, and may be infinite.
Box = Mapping[sp.Symbol, tuple[sp.Expr, sp.Expr]]


class UnboundedError(ArithmeticError):
    """The box may hold a point where the expression is not continuous."""


class Range(NamedTuple):
    """Both ends are exact. An infinite one is not reached."""

    low: arb
    high: arb


def range_on(expression: sp.Expr, box: Box) -> Range:
    """An interval with all its values, or `UnboundedError`."""
    arithmetic = _Intervals()
    with ctx.workprec(_BITS):
        point = {
            symbol: Range(arithmetic.value(low, {}).low, arithmetic.value(high, {}).high)
            for symbol, (low, high) in box.items()
        }
        return arithmetic.value(expression, point)


def _hull(*balls: arb) -> Range:
    if any(each.is_nan() or not each.rad().is_finite() for each in balls):
        raise UnboundedError
    return Range(min(each.lower() for each in balls), max(each.upper() for each in balls))


class _Intervals(Arithmetic[Range]):
    def rational(self, number: fmpq) -> Range:
        return _hull(arb(number))

    def constant(self, node: sp.Expr) -> Range:
        if node in (sp.oo, -sp.oo):
            return _hull(arb(float(node)))
        if not node.is_NumberSymbol:
            raise UnboundedError
        return _hull(ArbBalls(_BITS, _BITS).constant(node))

    def add(self, terms: list[Range]) -> Range:
        return _hull(sum(each.low for each in terms), sum(each.high for each in terms))

    def multiply(self, factors: list[Range]) -> Range:
        product = factors[0]
        for factor in factors[1:]:
            pairs = [(x, y) for x in product for y in factor]
            product = _hull(*(arb(0) if x == 0 or y == 0 else x * y for x, y in pairs))
        return product

    def divide(self, dividend: Range, divisor: Range) -> Range:
        if not (divisor.low > 0 or divisor.high < 0):
            raise UnboundedError
        inverse = _hull(*(1 / end if end.is_finite() else arb(0) for end in divisor))
        return self.multiply([dividend, inverse])

    def sign(self, number: Range) -> int:
        if not (number.low > 0 or number.high < 0):
            raise UnboundedError
        return 1 if number.low > 0 else -1

    def power(self, base: Range, exponent: Range) -> Range:
        if not (exponent.low == exponent.high and exponent.low.is_integer()):
            logarithm = self.apply(FUNCTIONS["log"], [base])
            return self.apply(FUNCTIONS["exp"], [self.multiply([exponent, logarithm])])
        count = int(exponent.low.unique_fmpz())
        if count <= 0:
            one = _hull(arb(1))
            return self.divide(one, self.power(base, _hull(-exponent.low))) if count else one
        ends = [end**count if end.is_finite() else end if count % 2 else abs(end) for end in base]
        return _hull(*ends, arb(0)) if base.low < 0 < base.high else _hull(*ends)

    def apply(self, function: Function, arguments: list[Range]) -> Range:
        names, needs, definition = function.generic
        for need in needs:
            low, high = self.value(need.expression, dict(zip(names, arguments, strict=True)))
            is_met = low >= 0 if need.kind == "nonnegative" else low > 0
            if not (is_met or (need.kind == "nonzero" and high < 0)):
                raise UnboundedError
        if function.has_corners:  # each is linear between the ends and 0
            inside = [[*each, arb(0)] if each.low < 0 < each.high else each for each in arguments]
            first, *others = inside
            corners = [(x, y) for x in first for y in others[0]] if others else zip(first)
            return _hull(*(function.precise(*corner) for corner in corners))
        if function.direction:
            ((low, high),) = arguments
            return _hull(*_beyond(function, low, -1), *_beyond(function, high, 1))
        if definition is not None and not definition.has(sp.gamma):
            point = dict(zip(names, arguments, strict=True))
            return self.value(definition, point)
        balls = [
            each.low.union(each.high) if _is_bounded(each) else arb(0, "inf") for each in arguments
        ]
        return _hull(function.enclosure(*balls))

    def whole_number(self, number: Range) -> int:
        if not (number.low == number.high and number.low.is_integer()):
            raise UnboundedError
        return int(number.low.unique_fmpz())

    def unknown(self, node: sp.Expr, arguments: list[Range], point: Mapping[Any, Any]) -> Any:
        raise UnboundedError


def _is_bounded(interval: Range) -> bool:
    return bool(interval.low.is_finite() and interval.high.is_finite())


def _beyond(function: Function, end: arb, side: int) -> list[arb]:
    """Balls whose hull holds a monotone function's value at the end on this side."""
    if abs(end) < _SATURATED:
        return [function.enclosure(end)]
    if side * end < 0:  # the whole interval lies far out
        return [function.enclosure(-side * _SATURATED)]
    far = function.symbolic(side * sp.oo)
    is_known = far.is_finite and far.is_real
    return (
        [*_Intervals().value(far, {})]
        if is_known
        else [arb(side * function.direction) * arb("inf")]
    )
