"""The series that no telescoping gives, and to which others are brought."""

from collections.abc import Iterator

import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.polynomials import as_fraction, coefficients
from derive.engine.algebra.signs import signs
from derive.engine.prove.totals.telescoping import INDEX, far_value, shrinks, step_ratio

__all__ = ["series_like"]

_HIGHEST_POWER = 12


def series_like(term: sp.Expr, domain: Domain) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Each term that falls as this one does, with its sum from the index 0."""
    k = INDEX
    if (ratio := step_ratio(term)) is None:
        return
    if term.is_rational_function(k):  # Euler's sums, which are rational multiples of powers of pi
        degree = len(coefficients(as_fraction(term)[1], k) or []) - 1
        for power in range(2, min(degree, _HIGHEST_POWER) + 1, 2):
            yield (k + 1) ** -power, sp.zeta(power)
    elif x := far_value(k * ratio, domain):
        yield x**k / sp.factorial(k), sp.exp(x)
    elif square := far_value(4 * k**2 * ratio, domain):
        for sign, waves in ((1, (sp.cosh, sp.sinh)), (-1, (sp.cos, sp.sin))):
            if -sign not in signs(square, domain):
                factors = sp.Mul.make_args(sp.sqrt(sign * square))  # either root will do
                x = sp.Mul(*(each.args[0] if each.func is sp.Abs else each for each in factors))
                for power, wave in enumerate(waves):
                    yield sign**k * x ** (2 * k + power) / sp.factorial(2 * k + power), wave(x)
    elif (x := far_value(ratio, domain)) and shrinks(term, domain):
        yield x ** (k + 1) / (k + 1), -sp.log(1 - x)
