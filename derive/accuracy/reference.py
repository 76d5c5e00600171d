"""The true value of a formula. It evaluates the derived expression, never the stabilized one."""

from collections.abc import Sequence
from fractions import Fraction

import mpmath
import sympy as sp
from mpmath import mpf

from derive.domain import Domain
from derive.errors import PrecisionError
from derive.precise import SingularPointError, evaluate
from derive.prove.limits import singularities
from derive.records import Formula

__all__ = ["condition_number", "reference"]

_BELOW_ANY_DOUBLE = mpmath.ldexp(1, -1200)
_NUDGE_BITS = 120


def reference(
    formula: Formula,
    inputs: Sequence[float | Fraction],
    bits: int = 80,
    negligible: mpf | float = _BELOW_ANY_DOUBLE,
) -> mpf:
    """The value at these exact inputs, with a relative error below `2**-bits`."""
    point = dict(zip(formula.domain.symbols, (Fraction(x) for x in inputs), strict=True))
    return _value(formula.expression, formula.domain, point, bits, negligible)


def _value(
    expression: sp.Expr,
    domain: Domain,
    point: dict[sp.Symbol, Fraction],
    bits: int,
    negligible: mpf | float,
) -> mpf:
    for each in singularities(expression, domain):
        if evaluate(each.locus.gap, point, 8) == 0:
            return _value(each.value, domain, point, bits, negligible)
    try:
        return evaluate(expression, point, bits, negligible=negligible)
    except SingularPointError:
        at = ", ".join(f"{symbol}={value}" for symbol, value in point.items())
        raise PrecisionError(f"the formula has no finite real value at {at}.") from None


def condition_number(formula: Formula, inputs: Sequence[float]) -> float:
    """The sum of |d log f / d log x| over the real parameters. Integers are not perturbed."""
    exact = [Fraction(value) for value in inputs]
    bits = _NUDGE_BITS + 30
    with mpmath.workprec(bits):
        centre = reference(formula, exact, bits)
        total = mpf(0)
        for index, parameter in enumerate(formula.domain):
            if not parameter.integer and exact[index] != 0:
                moved = [*exact]
                moved[index] *= 1 - Fraction(1, 2**_NUDGE_BITS)
                total += abs(reference(formula, moved, bits) - centre)
        return float(mpmath.ldexp(total / abs(centre), _NUDGE_BITS)) if centre else float("inf")
