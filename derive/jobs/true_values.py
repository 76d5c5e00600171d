"""A formula's true value: as the nearest double, or to any number of digits."""

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import partial
from numbers import Rational, Real

import mpmath
import sympy as sp

from derive.engine.accuracy.reference import reference
from derive.engine.algebra.domain import Point
from derive.engine.algebra.high_precision import SingularPointError
from derive.engine.algebra.high_precision import evaluate as to_bits
from derive.engine.algebra.normal_form import is_zero
from derive.engine.formula import Formula
from derive.engine.prove.point_values import exact_at
from derive.jobs.selection import one_formula
from derive.system.errors import InputError, PrecisionError, TimeLimitError
from derive.system.numerals import MAX_DIGITS, parse_number
from derive.system.workers import run_limited

__all__ = ["evaluate", "true_value"]

_MAX_INTEGRAL_DIGITS = 300
_GUARD_BITS = 64
_SECONDS = 60


def evaluate(
    formula: Formula | str, *arguments: float | Fraction | str, digits: int | None = None
) -> float | str:
    """The value at exact arguments, in order. With `digits` it is a string of any magnitude.

    A float is taken as the double that it is; write `"0.1"` for the decimal.
    """
    record = one_formula(formula)
    names = record.domain.names
    if len(arguments) != len(names):
        raise InputError(
            f"{record.name} takes ({', '.join(names)}), not {len(arguments)} arguments."
        )
    if digits is not None and not 1 <= digits <= MAX_DIGITS:
        raise InputError(f"digits={digits} is out of range: it must be from 1 to {MAX_DIGITS}.")
    given = dict(zip(names, arguments, strict=True))
    values = {name: _exact(name, value) for name, value in given.items()}
    return true_value(record, values, {name: str(each) for name, each in given.items()}, digits)


def _exact(name: str, value: object) -> Fraction:
    if isinstance(value, Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, Real) and math.isfinite(value):
        return Fraction(float(value))
    return parse_number(name, str(value))


def true_value(
    formula: Formula, values: Mapping[str, Fraction], typed: Mapping[str, str], digits: int | None
) -> float | str:
    """`typed` has the values as the user wrote them, for messages."""
    point = formula.domain.exact_point(values, typed)
    at = ", ".join(f"{name}={typed[name]}" for name in formula.domain.names)
    try:
        task = partial(_value, formula, point, digits)
        value = run_limited(task, _SECONDS, f"{formula.name} at {at}")
    except TimeLimitError as error:
        is_summed = formula.expression.has(sp.Sum)
        advice = (
            "its exported code takes long sums far sooner" if is_summed else "ask for fewer digits"
        )
        raise TimeLimitError(f"{error}: {advice}.") from None
    if value is None:
        raise InputError(f"{formula.name} has no finite real value at {at}: move off that point.")
    if digits is None:
        return float(value)
    text = str(mpmath.nstr(value, digits, strip_zeros=False, min_fixed=-5))
    return text.replace(".e", "e").removesuffix(".") if value else "0"


def _value(formula: Formula, point: Point, digits: int | None) -> mpmath.mpf | None:
    if (digits or 0) > _MAX_INTEGRAL_DIGITS and formula.expression.has(sp.Integral):
        raise InputError(
            f"digits={digits} is out of range: {formula.name} needs an integral, so it must be "
            f"from 1 to {_MAX_INTEGRAL_DIGITS}."
        )
    inputs = [Fraction(each.p, each.q) for each in point.values()]
    bits = math.ceil((digits or 17) * math.log2(10)) + _GUARD_BITS
    try:
        return (
            reference(formula, inputs, bits, negligible=0) if digits else reference(formula, inputs)
        )
    except PrecisionError as error:
        failure = error
    # No precision shows that a value is zero, or finds a limit from one side.
    exact = exact_at(formula.expression, point, formula.domain)
    if exact is not None and not exact.has(sp.I) and is_zero(exact):
        return mpmath.mpf(0)
    try:
        return to_bits(
            formula.expression if exact is None else exact, point, bits, max_bits=4 * bits
        )
    except SingularPointError:
        return None
    except PrecisionError:
        raise failure from None
