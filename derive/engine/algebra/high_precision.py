"""The value of a SymPy expression at exact inputs, to as many bits as are asked for."""

import math
from collections.abc import Mapping
from fractions import Fraction

import sympy as sp
from flint import arb, fmpq

from derive.engine.algebra.balls import ArbBalls, enclose
from derive.engine.algebra.evaluator import SingularPointError
from derive.system.errors import PrecisionError

__all__ = ["SingularPointError", "evaluate", "exact_value", "rough_size"]

_QUICK_BITS = 120

evaluate = ArbBalls.settled


def exact_value(expression: sp.Expr, point: Mapping[sp.Symbol, Fraction]) -> Fraction | None:
    """A quick value, exact if it is rational; None if it is infinite or a symbol is missing."""
    if expression.is_Rational:
        return to_fraction(expression)
    if expression.is_Symbol or expression in (sp.oo, -sp.oo):
        return point.get(expression)
    if not expression.free_symbols <= point.keys():
        return None
    try:
        value = enclose(expression, point, _QUICK_BITS)
    except (ArithmeticError, PrecisionError):
        return None
    if isinstance(value, fmpq):
        return to_fraction(value)
    return Fraction(float(value)) if abs(value) < 1e300 else None


def rough_size(number: sp.Expr) -> float:
    """At least its magnitude. It is infinite if that cannot be found."""
    try:
        if number.is_Rational:
            return abs(int(number.p) / int(number.q))
        return float(arb(enclose(number, {}, _QUICK_BITS)).abs_upper())
    except (ArithmeticError, PrecisionError):
        rounded = abs(number.evalf(5))  # with a function that only a rate may have
        return float(rounded) if rounded.is_Number else math.inf


def to_fraction(value: Fraction | sp.Rational | fmpq) -> Fraction:
    return Fraction(int(value.numerator), int(value.denominator))
