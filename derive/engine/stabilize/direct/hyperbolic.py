"""Recognise sinh, cosh, tanh and their inverses where they are written in exp and log."""

from collections.abc import Iterator

import sympy as sp

from derive.engine.algebra.normal_form import Generators, exponentials, no_hyperbolics
from derive.engine.algebra.polynomials import cancel, factor_list
from derive.engine.functions import FUNCTIONS
from derive.engine.stabilize.coordinates import is_root
from derive.engine.stabilize.direct.identities import Expm1

__all__ = ["as_hyperbolic", "as_inverse_hyperbolic"]

_MAX_OPERATIONS = 24


def as_hyperbolic(expression: sp.Expr) -> Iterator[sp.Expr]:
    """For a rational function of one exponential `g = exp(z)` that is made of `g - 1`, `g + 1`
    and `g^2 + 1`: those are `sinh(z/2)`, `cosh(z/2)` and `cosh(z)`, but for powers of `g`."""
    powers = exponentials(no_hyperbolics(expression))
    if not powers or expression.has(Expm1) or sp.count_ops(expression) > _MAX_OPERATIONS:
        return
    generators = Generators(expression)
    if not all(isinstance(each, sp.exp) for each in powers) or len(generators.exponents) != 1:
        return
    ((g, z),) = generators.exponents.items()
    constant, factors = factor_list(generators.rational(expression))
    counts = dict(factors)
    odd, even, wide, bare = (counts.pop(each, 0) for each in (g - 1, g + 1, g**2 + 1, g))
    if any(each.has(g) for each in counts) or odd + even + 2 * (wide + bare) != 0:
        return
    if odd == even:  # 2 sinh(z/2) cosh(z/2) is sinh(z)
        value = _powers(z, odd, wide)
    else:
        value = _powers(z / 2, odd, even) * _powers(z, 0, wide)
    yield sp.Mul(constant, value, *(each**power for each, power in counts.items()))


def _powers(z: sp.Expr, odd: int, even: int) -> sp.Expr:
    """Of `2 sinh(z)` and `2 cosh(z)`."""
    if odd == -even:
        return sp.tanh(z) ** odd
    return (2 * sp.sinh(z)) ** odd * (2 * sp.cosh(z)) ** even


def as_inverse_hyperbolic(argument: sp.Expr) -> Iterator[sp.Expr]:
    """Forms of `log(argument)`."""
    for root in filter(is_root, sp.Add.make_args(argument)):
        rest = argument - root
        if root.exp == sp.S.Half and (offset := cancel(root.base - rest**2)) in (1, -1):
            yield FUNCTIONS["asinh" if offset == 1 else "acosh"].symbolic(rest)
    above, below = argument.as_numer_denom()
    if below.is_Add and (total := cancel(above + below)).is_Rational and total != 0:
        yield 2 * sp.atanh(cancel((above - below) / total))
