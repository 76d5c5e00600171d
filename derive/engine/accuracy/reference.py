"""The true value of a formula. It evaluates the derived expression, never the stabilized one."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache, partial

import mpmath
import sympy as sp
from mpmath import mpf

from derive.engine.accuracy.mpmath_balls import MpmathBalls
from derive.engine.algebra.domain import Domain
from derive.engine.algebra.evaluator import SingularPointError
from derive.engine.algebra.exact_or_ball import MAX_BITS, HugeExponentError
from derive.engine.algebra.high_precision import exact_value
from derive.engine.algebra.limits import singularities
from derive.engine.floats.promise import ABSOLUTE
from derive.engine.formula import Formula
from derive.engine.stabilize.nearby_values import numeric_limit
from derive.system.errors import PrecisionError

__all__ = ["allowed_error", "condition_number", "is_value_of", "reference"]

_BELOW_ANY_DOUBLE = mpmath.ldexp(1, -1100)
_BITS = 72
# The second is for a value that changes too quickly for the first to show its slope.
_NUDGE_BITS, _FINE_BITS = 64, 160
_FINE_STEP = Fraction(1, 2**_FINE_BITS)
_UNEVEN = Fraction(10006, 10007)  # a round step could be whole periods of a wave
_SPARE_BITS = _BITS - _NUDGE_BITS
_NEARBY_BITS = 1 << 14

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
    expression = expression.xreplace(dict.fromkeys(_on_cuts(expression, point), sp.pi))
    try:
        return MpmathBalls.settled(
            expression, point, bits, negligible=negligible, max_bits=_most_bits(bits)
        )
    except HugeExponentError:
        raise  # a nearby point may have quite another value
    except (SingularPointError, PrecisionError) as error:
        limit = _limit(expression, domain, point, bits, negligible)
        if limit is None and isinstance(error, PrecisionError):
            raise
    if limit is None:
        at = ", ".join(f"{symbol}={value}" for symbol, value in point.items())
        raise PrecisionError(f"the formula has no finite real value at {at}.")
    return limit


def _limit(
    expression: sp.Expr, domain: Domain, point: _Point, bits: int, negligible: mpf | float
) -> mpf | None:
    """The singular terms must have one by themselves, since a large term would hide their jump."""

    def of(part: sp.Expr) -> mpf | None:
        nearby = partial(
            MpmathBalls.settled, part, bits=bits, negligible=negligible, max_bits=_NEARBY_BITS
        )
        return numeric_limit(part, domain, point, bits, nearby)

    limit = of(expression)
    if limit is not None and expression.is_Add:
        singular = [each for each in expression.args if _is_singular(each, point)]
        if 0 < len(singular) < len(expression.args) and of(sp.Add(*singular)) is None:
            return None
    return limit


def _is_singular(term: sp.Expr, point: _Point) -> bool:
    try:
        MpmathBalls.settled(term, point, _BITS, negligible=_BELOW_ANY_DOUBLE, max_bits=_NEARBY_BITS)
    except (SingularPointError, PrecisionError):
        return True
    return False


def _on_cuts(expression: sp.Expr, point: _Point) -> Iterator[sp.Expr]:
    """The prover gives `atan2` no value on the negative x axis, where it jumps. A caller does."""
    for angle in _angles(expression):
        y, x = angle.args
        if exact_value(y, point) == 0 and (exact_value(x, point) or 0) < 0:
            yield angle


@lru_cache(maxsize=64)
def _angles(expression: sp.Expr) -> set[sp.Expr]:
    return set(expression.atoms(sp.atan2))


def _most_bits(bits: int) -> int:
    return 1 << 14 if bits <= _BITS else MAX_BITS


@lru_cache(maxsize=64)  # each implementation asks for it at the same point
def condition_number(formula: Formula, inputs: tuple[float, ...]) -> float:
    """The sum of |d log f / d log x| over the real parameters. Integers are not perturbed."""
    size, change = _change(formula, inputs, Fraction(1, 2**_NUDGE_BITS), _BITS)
    if not size:
        return math.inf
    if change < mpmath.ldexp(size, -_SPARE_BITS):
        return float(mpmath.ldexp(change / size, _NUDGE_BITS))
    with suppress(PrecisionError):  # more bits may be out of reach
        _, fine = _change(formula, inputs, _FINE_STEP, _FINE_BITS + _SPARE_BITS)
        return float(mpmath.ldexp(fine / size, _FINE_BITS))
    return float(mpmath.ldexp(change / size, _NUDGE_BITS))


@lru_cache(maxsize=64)
def allowed_error(formula: Formula, inputs: tuple[float, ...], tolerance: float) -> mpf:
    """The promise's bound, times the condition number. At a zero that number is infinite, and the
    bound is the change from moving the inputs by the tolerance."""
    if size := abs(reference(formula, inputs)):
        return (tolerance * size + ABSOLUTE) * max(1, condition_number(formula, inputs))
    # A value that is merely below the doubles is still so a very short step away.
    _, beside = _change(formula, inputs, _FINE_STEP, _BITS)
    has_corner = _is_cut_off(formula, inputs)
    if not (beside or has_corner):
        return mpf(ABSOLUTE)
    steps = (side * Fraction(tolerance) * _UNEVEN for side in ((1, -1) if has_corner else (1,)))
    return ABSOLUTE + max(_change(formula, inputs, step, _BITS)[1] for step in steps)


def _is_cut_off(formula: Formula, inputs: tuple[float, ...]) -> bool:
    """Is it exactly 0 by a max or a min? Then it may leave 0 on one side alone."""
    with suppress(PrecisionError):
        has_corner = formula.expression.has(sp.Max, sp.Min)
        return bool(has_corner and not reference(formula, inputs, negligible=0))
    return False


def is_value_of(
    expression: sp.Expr,
    formula: Formula,
    inputs: tuple[float, ...],
    value: mpf | float,
    tolerance: float,
) -> bool:
    """Of another expression in the formula's parameters, within the error that is allowed there."""
    point = dict(zip(formula.domain.symbols, map(Fraction, inputs), strict=True))
    try:
        true = _value(expression, formula.domain, point, _BITS, _BELOW_ANY_DOUBLE)
    except PrecisionError:
        return False
    error = abs(value - true)
    return bool(
        error <= tolerance * abs(true) or error <= allowed_error(formula, inputs, tolerance)
    )


def _change(
    formula: Formula, inputs: tuple[float, ...], step: Fraction, bits: int
) -> tuple[mpf, mpf]:
    """The value's size, and the sum of its changes as each real input moves by this share."""
    exact = [Fraction(value) for value in inputs]
    with mpmath.workprec(2 * bits):
        centre, total = reference(formula, exact, bits), mpf(0)
        for index, parameter in enumerate(formula.domain):
            if parameter.integer or not exact[index]:
                continue
            for factor in (1 - step, 1 + step):
                moved = [*exact[:index], exact[index] * factor, *exact[index + 1 :]]
                with suppress(PrecisionError):  # the other way may stay in the domain
                    total += abs(reference(formula, moved, bits) - centre)
                    break
        return abs(centre), total
