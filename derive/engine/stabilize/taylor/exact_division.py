"""Near a singularity: divide the vanishing power out of a sum of exponentials, exactly.

Write phi_0 for exp. Each phi_k(z) equals 1/k! + z phi_(k+1)(z), so the difference between a
polynomial in them and its value at t = 0 can be divided by t, one variable at a time. That is an
identity, not a truncation, and it does not raise the polynomial's degree.
"""

from collections.abc import Iterator
from math import factorial
from typing import NamedTuple

import sympy as sp

from derive.engine.algebra.limits import Locus
from derive.engine.algebra.polynomials import cancel, factor

__all__ = ["Divided", "PhiSymbols", "divide_out"]

_MAX_ORDER = 16


class PhiSymbols:
    """A symbol for each phi_k(z) in use."""

    def __init__(self) -> None:
        self.meanings: dict[sp.Symbol, tuple[int, sp.Expr]] = {}
        self._exponents: list[sp.Expr] = []

    def __call__(self, order: int, exponent: sp.Expr) -> sp.Symbol:
        exponent = factor(exponent)
        if exponent not in self._exponents:
            self._exponents.append(exponent)
        symbol = sp.Symbol(f"phi.{self._exponents.index(exponent)}.{order}", positive=True)
        self.meanings[symbol] = order, exponent
        return symbol


class Divided(NamedTuple):
    """The original equals `small**order * rest`."""

    small: sp.Expr
    order: int
    rest: sp.Expr


def divide_out(
    polynomial: sp.Expr, locus: Locus, logarithmic: bool, phi: PhiSymbols
) -> Iterator[Divided]:
    """Equal forms of a polynomial in the phi_0's, with its zero on the locus taken out.

    With `logarithmic`, the locus is `base == 1` and the small quantity is `log(base)`.
    """
    small = sp.log(locus.symbol) if logarithmic else locus.gap
    for backwards in (False, True):
        order, rest = 0, polynomial
        while order < _MAX_ORDER:
            start, slope = _split(rest, locus, small, phi, backwards)
            if start != 0:
                break
            order, rest = order + 1, slope
        yield Divided(small, order, rest)
        if order == 0:
            yield Divided(small, 0, start + small * slope)


def _split(
    expression: sp.Expr, locus: Locus, small: sp.Expr, phi: PhiSymbols, backwards: bool
) -> tuple[sp.Expr, sp.Expr]:
    """The `start` and `slope` with `expression == start + small * slope`."""
    variables = [
        (symbol, sp.Rational(1, factorial(order)), cancel(z / small) * phi(order + 1, z))
        for symbol, (order, z) in list(phi.meanings.items())
        if expression.has(symbol) and not sp.denom(cancel(z / small)).has(small)
    ]
    if isinstance(small, sp.log):
        variables.append((locus.symbol, sp.S.One, phi(1, small)))
        variables = variables[::-1] if backwards else variables
        variables.insert(0, (small, sp.S.Zero, sp.S.One))
    else:
        variables.append((locus.symbol, locus.value, sp.S.One))
        variables = variables[::-1] if backwards else variables
    slope = sp.S.Zero
    for variable, at_zero, rate in variables:
        reduced = expression.xreplace({variable: at_zero})
        slope += rate * cancel((expression - reduced) / (variable - at_zero))
        expression = reduced
    return cancel(expression), cancel(slope)
