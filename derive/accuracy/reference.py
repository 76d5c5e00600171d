"""The true value of a formula. It evaluates the derived expression, never the stabilized one."""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

import mpmath
import sympy as sp
from mpmath import mpf

from derive.domain import Domain
from derive.errors import PrecisionError
from derive.precise import MAX_BITS, SingularPointError, evaluate, exact_value
from derive.prove.limits import singularities
from derive.records import Formula

__all__ = ["condition_number", "reference"]

_BELOW_ANY_DOUBLE = mpmath.ldexp(1, -1200)
_BITS = 72
_NUDGE_BITS = 64

_Point = dict[sp.Symbol, Fraction]


def reference(
    formula: Formula,
    inputs: Sequence[float | Fraction],
    bits: int = _BITS,
    negligible: mpf | float = _BELOW_ANY_DOUBLE,
) -> mpf:
    """The value at these exact inputs, with a relative error below `2**-bits`."""
    point = dict(zip(formula.domain.symbols, (Fraction(x) for x in inputs), strict=True))
    return _value(formula.expression, formula.domain, point, bits, negligible)


def _value(
    expression: sp.Expr, domain: Domain, point: _Point, bits: int, negligible: mpf | float
) -> mpf:
    for each in singularities(expression, domain):
        if exact_value(each.locus.gap, point) == 0:
            return _value(each.value, domain, point, bits, negligible)
    try:
        return evaluate(expression, point, bits, negligible=negligible, max_bits=_most_bits(bits))
    except (SingularPointError, PrecisionError) as error:
        limit = _numeric_limit(expression, point, bits, negligible)
        if limit is None and isinstance(error, PrecisionError):
            raise
    if limit is None:
        at = ", ".join(f"{symbol}={value}" for symbol, value in point.items())
        raise PrecisionError(f"the formula has no finite real value at {at}.")
    return limit


def _most_bits(bits: int) -> int:
    return 1 << 14 if bits <= _BITS else MAX_BITS


def _numeric_limit(
    expression: sp.Expr, point: _Point, bits: int, negligible: mpf | float
) -> mpf | None:
    """For a 0/0 that no locus accounts for: the value that two lines of approach agree on."""
    values = []
    for distance, spacing in ((bits + 700, 3), (bits + 800, 7)):
        moved = {
            symbol: value + Fraction(index**2 + spacing, 2**distance)
            for index, (symbol, value) in enumerate(point.items())
        }
        try:
            values.append(
                evaluate(expression, moved, bits, negligible=negligible, max_bits=1 << 14)
            )
        except (SingularPointError, PrecisionError):
            return None
    with mpmath.workprec(bits + 20):
        if abs(values[1]) < mpmath.ldexp(min(abs(values[0]), 1), -40):
            return mpf(0)
        return values[1] if mpmath.almosteq(*values, mpmath.ldexp(1, 4 - bits), 0) else None


def condition_number(formula: Formula, inputs: Sequence[float]) -> float:
    """The sum of |d log f / d log x| over the real parameters. Integers are not perturbed."""
    exact = [Fraction(value) for value in inputs]
    with mpmath.workprec(2 * _BITS):
        centre, total = reference(formula, exact), mpf(0)
        for index, parameter in enumerate(formula.domain):
            for direction in (-1, 1) if exact[index] and not parameter.integer else ():
                moved = [*exact]
                moved[index] *= 1 + Fraction(direction, 2**_NUDGE_BITS)
                with suppress(PrecisionError):  # the other way may stay in the domain
                    total += abs(reference(formula, moved) - centre)
                    break
        return float(mpmath.ldexp(total / abs(centre), _NUDGE_BITS)) if centre else float("inf")
