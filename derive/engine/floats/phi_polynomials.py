"""The polynomials for phi_m, derived in exact rationals and rounded once."""

from fractions import Fraction
from functools import cache
from math import factorial

from derive.engine.floats.tree import NEAR

__all__ = ["phi_coefficients"]

_TAYLOR_TERMS = 40
_RELATIVE_ERROR = Fraction(1, 2**55)


@cache
def phi_coefficients(order: int, reach: Fraction | int = NEAR) -> tuple[float, ...]:
    """Highest power first. Before rounding, the relative error on |z| <= reach is below 2**-55.

    Chebyshev economization trades the top Taylor term for lower ones at a known cost, and ends
    about a quarter shorter than plain truncation.
    """
    terms = [Fraction(1, factorial(order + k)) for k in range(_TAYLOR_TERMS)]
    spent = Fraction(2 * reach**_TAYLOR_TERMS, factorial(order + _TAYLOR_TERMS))
    least = sum(term * (-reach) ** k for k, term in enumerate(terms)) - spent  # phi_m increases
    while True:
        chebyshev = _chebyshev(len(terms) - 1, reach)
        multiple = terms[-1] / chebyshev[-1]
        spent += abs(multiple)
        if spent > least * _RELATIVE_ERROR:
            return tuple(float(term) for term in reversed(terms))
        terms = [term - multiple * c for term, c in zip(terms, chebyshev, strict=True)][:-1]


@cache
def _chebyshev(degree: int, reach: Fraction | int) -> tuple[Fraction, ...]:
    """Coefficients of T_degree(z / reach), lowest power first."""
    if degree < 2:
        return (Fraction(1),) if degree == 0 else (Fraction(0), Fraction(1, reach))
    shifted = (Fraction(0), *_chebyshev(degree - 1, reach))
    padded = (*_chebyshev(degree - 2, reach), Fraction(0), Fraction(0))
    return tuple(2 * a / reach - b for a, b in zip(shifted, padded, strict=True))
