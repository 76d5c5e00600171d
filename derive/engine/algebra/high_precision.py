"""Evaluate a SymPy expression at exact inputs, to as many bits as are asked for.

Rational parts are computed exactly. Everything else carries a radius that bounds its error, so
cancellation is measured rather than guessed from two precisions, which can agree on a wrong zero.
"""

from collections.abc import Callable, Mapping
from contextvars import ContextVar
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple

import mpmath
import sympy as sp
from mpmath import mp, mpf
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from derive.system.errors import PrecisionError

__all__ = [
    "MAX_BITS",
    "HugeExponentError",
    "SingularPointError",
    "evaluate",
    "exact_value",
    "to_fraction",
]

MAX_BITS = 1 << 17
_MAX_EXACT_POWER_BITS = 1 << 13
_MAX_EXPONENT_BITS = 1 << 14
_HUGE = "an exponent is too large to evaluate."
_WANTED = ContextVar("bits", default=53)


class SingularPointError(ArithmeticError):
    """The expression has no real value at this point, as written."""


class HugeExponentError(PrecisionError):
    """The expression has a value here, but an exponent is too large to find it."""


class _TooCoarseError(ArithmeticError):
    """A radius swallowed a divisor or an argument; more bits may help."""


class _CoarseExponentError(_TooCoarseError):
    """The radius of an exponent is above 1."""


class _Ball(NamedTuple):
    middle: mpf
    radius: mpf


_Number = Fraction | _Ball


def evaluate(
    expression: sp.Expr,
    point: Mapping[sp.Symbol, Fraction | sp.Rational],
    bits: int = 80,
    *,
    negligible: mpf | float = 0,
    max_bits: int = MAX_BITS,
) -> mpf:
    """The value, with a relative error below `2**-bits`; zero if it is below `negligible`."""
    exact = {symbol: to_fraction(value) for symbol, value in point.items()}
    working = bits + 60
    _WANTED.set(bits)
    while True:
        with mp.workprec(working):
            try:
                value = _ball(_value(expression, dict(exact)))
                if value.radius <= mpmath.ldexp(abs(value.middle), -bits):
                    return value.middle
                if abs(value.middle) + value.radius < negligible:
                    return mpf(0)
            except _TooCoarseError as error:
                if working >= max_bits and isinstance(error, _CoarseExponentError):
                    raise HugeExponentError(_HUGE) from None
        if working >= max_bits:
            raise PrecisionError(
                f"the value did not settle with {max_bits} bits: it is zero, or its terms cancel "
                "further than that."
            )
        working = min(3 * working, max_bits)


def exact_value(expression: sp.Expr, point: Mapping[sp.Symbol, Fraction]) -> Fraction | None:
    """A quick value, exact if it is rational; None if it is infinite or a symbol is missing."""
    if expression.is_Rational:
        return Fraction(expression.p, expression.q)
    if expression.is_Symbol or expression in (sp.oo, -sp.oo):
        return point.get(expression)
    if not expression.free_symbols <= point.keys():
        return None
    try:
        with mp.workprec(120):
            value = _value(expression, dict(point))
    except (ArithmeticError, PrecisionError):
        return None
    if isinstance(value, Fraction):
        return value
    return Fraction(float(value.middle)) if abs(value.middle) < 1e300 else None


def to_fraction(value: Fraction | sp.Rational) -> Fraction:
    return Fraction(int(value.numerator), int(value.denominator))


def _value(expression: sp.Expr, known: dict[sp.Expr, _Number]) -> _Number:
    if expression not in known:
        known[expression] = _compute(expression, known)
    return known[expression]


def _compute(expression: sp.Expr, known: dict[sp.Expr, _Number]) -> _Number:
    if expression.is_Rational or expression.is_Float:
        return to_fraction(sp.Rational(expression))
    if expression.is_NumberSymbol:
        return _rounded(mpf(expression.evalf(mp.dps + 10)), mpf(0))
    if expression in (sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I):
        raise SingularPointError
    if isinstance(expression, HyperbolicFunction):
        return _value(expression.rewrite(sp.exp, deep=False), known)
    if isinstance(expression, sp.Integral) and len(expression.limits[0]) == 3:
        return _integral(expression, known)
    if isinstance(expression, sp.Piecewise):
        return _value(next(v for v, when in expression.args if _holds(when, known)), known)
    if definition := getattr(expression, "definition", None):  # a call to another formula
        parameters, body = definition
        arguments = (_value(each, known) for each in expression.args)
        return _value(body, dict(zip(parameters, arguments, strict=True)))
    if expression.func not in _OPERATIONS:
        raise PrecisionError(f"cannot evaluate {expression} to high precision.")
    return _OPERATIONS[expression.func](*(_value(part, known) for part in expression.args))


def _holds(condition: sp.Basic, known: dict[sp.Expr, _Number]) -> bool:
    if condition is sp.true:
        return True
    if isinstance(condition, sp.Or):
        return any(_holds(each, known) for each in condition.args)
    if not condition.is_Relational:
        raise PrecisionError(f"cannot decide {condition}: it is not one comparison.")
    right = _multiply(Fraction(-1), _value(condition.rhs, known))
    gap = _add(_value(condition.lhs, known), right)
    if isinstance(gap, _Ball):
        _relative_radius(gap)
    middle = gap if isinstance(gap, Fraction) else gap.middle
    return bool(condition.func(int(middle > 0) - int(middle < 0), 0))


def _integral(integral: sp.Integral, known: dict[sp.Expr, _Number]) -> _Number:
    """Its radius is an estimate, not a bound."""
    from derive.engine.algebra.quadrature import integrate

    ends = [
        end for each in integral.limits[0][1:] if isinstance(end := _value(each, known), Fraction)
    ]
    point = {s: v for s in integral.free_symbols if isinstance(v := known.get(s), Fraction)}
    if len(ends) < 2 or len(integral.limits) > 1 or len(point) < len(integral.free_symbols):
        raise PrecisionError(f"cannot evaluate {integral} to high precision.")
    # A retry is usually for a huge exponent elsewhere, so the integral gains bits more slowly.
    bits = _WANTED.get() + 6 + 40 * ((mp.prec - _WANTED.get()) // 1000)
    value = integrate(integral, point, (ends[0], ends[1]), bits)
    return _rounded(+value, mpmath.ldexp(abs(value), -bits))


def _rounded(middle: mpf, radius: mpf) -> _Ball:
    # Four units in the last place cover mpmath's rounding and that of the radius itself.
    return _Ball(middle, radius + mpmath.ldexp(abs(middle) + radius, 3 - mp.prec))


def _ball(number: _Number) -> _Ball:
    if isinstance(number, Fraction):
        return _rounded(mpf(number.numerator) / number.denominator, mpf(0))
    return number


def _add(left: _Number, right: _Number) -> _Number:
    if isinstance(left, Fraction) and isinstance(right, Fraction):
        return left + right
    a, b = _ball(left), _ball(right)
    return _rounded(a.middle + b.middle, a.radius + b.radius)


def _multiply(left: _Number, right: _Number) -> _Number:
    if isinstance(left, Fraction) and isinstance(right, Fraction):
        return left * right
    if left == 0 or right == 0:
        return Fraction(0)
    a, b = _ball(left), _ball(right)
    spread = abs(a.middle) * b.radius + abs(b.middle) * a.radius + a.radius * b.radius
    return _rounded(a.middle * b.middle, spread)


def _relative_radius(ball: _Ball) -> mpf:
    if not 2 * ball.radius < abs(ball.middle):
        raise _TooCoarseError
    return ball.radius / abs(ball.middle)


def _exp(argument: _Number) -> _Number:
    if argument == 0:
        return Fraction(1)
    ball = _ball(argument)
    if mpmath.mag(ball.middle) > _MAX_EXPONENT_BITS:
        if ball.middle + ball.radius < -(2**_MAX_EXPONENT_BITS):
            return _Ball(mpf(0), mpmath.ldexp(1, -(2**_MAX_EXPONENT_BITS)))
        raise HugeExponentError(_HUGE)
    if ball.radius > 1:
        raise _CoarseExponentError
    middle = mpmath.exp(ball.middle)
    return _rounded(middle, 2 * middle * ball.radius)


def _log(argument: _Number) -> _Number:
    if argument == 1:
        return Fraction(0)
    if argument == 0:
        raise SingularPointError
    ball = _ball(argument)
    spread = 2 * _relative_radius(ball)
    if ball.middle < 0:
        raise SingularPointError
    return _rounded(mpmath.log(ball.middle), spread)


def _power(base: _Number, exponent: _Number) -> _Number:
    if base == 1 or exponent == 0:
        return Fraction(1)
    if base == 0:
        ball = _ball(exponent)
        _relative_radius(ball)
        if ball.middle < 0:
            raise SingularPointError
        return Fraction(0)
    if isinstance(exponent, Fraction) and exponent.denominator == 1:
        return _integer_power(base, exponent.numerator)
    return _exp(_multiply(exponent, _log(base)))


def _integer_power(base: _Number, exponent: int) -> _Number:
    if isinstance(base, Fraction):
        size = max(base.numerator.bit_length(), base.denominator.bit_length())
        if size * abs(exponent) <= _MAX_EXACT_POWER_BITS or abs(exponent) == 1:
            return base**exponent
    if 0 < exponent <= 8:
        return reduce(_multiply, [base] * exponent)
    sign = Fraction(-1 if exponent % 2 and _ball(base).middle < 0 else 1)
    return _multiply(sign, _exp(_multiply(Fraction(exponent), _log(_absolute(base)))))


def _absolute(number: _Number) -> _Number:
    if isinstance(number, Fraction):
        return abs(number)
    return _Ball(abs(number.middle), number.radius)


def _extreme(pick: Callable[..., Any], numbers: tuple[_Number, ...]) -> _Number:
    if all(isinstance(number, Fraction) for number in numbers):
        return Fraction(pick(numbers))
    balls = [_ball(number) for number in numbers]
    low, high = (pick(each.middle + side * each.radius for each in balls) for side in (-1, 1))
    return _rounded((low + high) / 2, (high - low) / 2)


def _exact_first(numbers: tuple[_Number, ...]) -> list[_Number]:
    return sorted(numbers, key=lambda number: not isinstance(number, Fraction))


_OPERATIONS: dict[type, Callable[..., _Number]] = {
    sp.Add: lambda *terms: reduce(_add, _exact_first(terms)),
    sp.Mul: lambda *factors: reduce(_multiply, _exact_first(factors)),
    sp.Pow: _power,
    sp.exp: _exp,
    sp.log: _log,
    sp.Abs: _absolute,
    sp.Min: lambda *numbers: _extreme(min, numbers),
    sp.Max: lambda *numbers: _extreme(max, numbers),
}
