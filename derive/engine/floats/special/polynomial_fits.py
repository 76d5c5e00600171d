"""Polynomials for smooth functions, by Chebyshev interpolation in Arb, rounded once.

Arb's results do not depend on the machine, and so neither do the coefficients.
"""

from collections.abc import Callable
from fractions import Fraction

from flint import arb, arb_poly, ctx, fmpq

__all__ = ["NoFitError", "fitted"]

_BITS = 256
_LEFT_OUT = 2.0**-55  # relative to the function's least magnitude
_SPARE_NODES = 12  # the terms that they add must all be negligible


class NoFitError(ArithmeticError):
    """The function has a zero, or is not smooth enough for a polynomial of this degree."""


def fitted(
    function: Callable[[arb], arb], low: Fraction | int, high: Fraction | int, degree: int = 28
) -> tuple[float, ...]:
    """Highest power first, and of no higher degree than is needed for the last bit.

    The function is never called at an end or in the middle, where it may read 0/0.
    """
    size = 2 * ((degree + _SPARE_NODES) // 2)
    with ctx.workprec(_BITS):
        middle, radius = _ball(Fraction(low + high, 2)), _ball(Fraction(high - low, 2))
        cosines = [arb.cos_pi_fmpq(fmpq(k, 2 * size)) for k in range(4 * size)]
        odd = range(1, 2 * size, 2)
        values = [function((middle + radius * cosines[k]).mid()) for k in odd]
        if not (all(each > 0 for each in values) or all(each < 0 for each in values)):
            raise NoFitError
        terms = [
            sum(value * cosines[n * k % (4 * size)] for k, value in zip(odd, values, strict=True))
            * fmpq(2 if n else 1, size)
            for n in range(size)
        ]
        allowed = min(abs(each).mid() for each in values) * _LEFT_OUT
        while abs(terms[-1]) < allowed:
            allowed -= abs(terms.pop())
        if len(terms) > degree + 1:
            raise NoFitError
        powers = _in_powers(terms, arb_poly([-middle / radius, 1 / radius]))
        return tuple(float(each) for each in reversed(powers.coeffs()))


def _ball(number: Fraction) -> arb:
    return arb(fmpq(number.numerator, number.denominator))


def _in_powers(terms: list[arb], variable: arb_poly) -> arb_poly:
    """The sum of `terms[n] * T_n(variable)`."""
    total, current, following = arb_poly([]), arb_poly([1]), variable
    for term in terms:
        total += term * current
        current, following = following, 2 * variable * following - current
    return total
