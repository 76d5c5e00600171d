"""Equal forms of `first - second` that do not cancel. A new one joins `differences`.

Each is only a proposal: the error bound decides whether it is used, and the proof checks it.
"""

from collections.abc import Iterator
from itertools import starmap
from typing import NamedTuple

import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.polynomials import unknowns
from derive.engine.algebra.signs import signs
from derive.engine.functions.held import Held
from derive.engine.functions.table import cbrt
from derive.engine.stabilize.special.equal_forms import function_differences

__all__ = ["HIGH_POWER", "Expm1", "Rewrite", "differences", "logarithm_of"]

#: From here on a whole power is not multiplied out: that of 1e30 is near overflow.
HIGH_POWER = 10


class Expm1(sp.Function):
    """`exp(x) - 1`, which SymPy leaves in one piece."""


class Rewrite(NamedTuple):
    value: sp.Expr
    #: For the reader of the code, if it would not explain itself.
    comment: str = ""


def logarithm_of(product: sp.Expr, domain: Domain) -> sp.Expr | None:
    """As a sum, if no factor can be negative."""
    terms = []
    for base, exponent in (each.as_base_exp() for each in sp.Mul.make_args(product)):
        if base is sp.E:
            terms.append(exponent)
        elif exponent.is_integer and -1 in signs(base, domain):
            return None
        else:
            terms.append(exponent * sp.log(base))
    return sp.Add(*terms)


def _is_exponential(factor: sp.Expr) -> bool:
    base, exponent = factor.as_base_exp()
    if exponent.is_Integer:
        return bool(base is sp.E or (base.is_Add and abs(exponent) >= HIGH_POWER))
    return not (exponent.is_Rational and exponent.q == 2)


def _exponentials(first: sp.Expr, second: sp.Expr, domain: Domain) -> Iterator[Rewrite]:
    factors = [*sp.Mul.make_args(first), *sp.Mul.make_args(second)]
    if not any(map(_is_exponential, factors)) or any(
        each.is_Add and each.has(sp.Function) for each in factors
    ):
        return
    if any(isinstance(each, Held | sp.erf | sp.erfc) for each in factors):
        return  # their logarithms would cancel in turn
    upper, lower = logarithm_of(first, domain), logarithm_of(second, domain)
    if upper is not None and lower is not None:
        yield Rewrite(second * Expm1(upper - lower))
        yield Rewrite(-first * Expm1(lower - upper))


def _logarithms(first: sp.Expr, second: sp.Expr) -> Iterator[Rewrite]:
    (j, upper), (k, lower) = first.as_coeff_Mul(), second.as_coeff_Mul()
    are_small = all(each.is_Integer and abs(each) <= 2 for each in (j, k))
    if isinstance(upper, sp.log) and isinstance(lower, sp.log) and are_small:
        yield Rewrite(sp.log(upper.args[0] ** j / lower.args[0] ** k))


def _has_root(total: sp.Expr, order: int) -> bool:
    factors = (factor for term in sp.Add.make_args(total) for factor in sp.Mul.make_args(term))
    return any(
        (order == 3 and isinstance(base, cbrt)) or (exponent.is_Rational and exponent.q == order)
        for base, exponent in (each.as_base_exp() for each in factors)
    )


def _raised(total: sp.Expr, order: int) -> sp.Expr:
    """Multiplied out only as far as it takes to lose the roots."""
    power = sp.expand_multinomial(total**order, deep=False) if total.is_Add else total**order
    return power.replace(
        lambda node: node.is_Pow and isinstance(node.base, cbrt) and node.exp % 3 == 0,
        lambda node: node.base.args[0] ** (node.exp / 3),
    )


def _is_beyond_roots(total: sp.Expr) -> bool:
    """Has it a sine, an error function or the like, and none under a root to cancel that?"""
    parts = unknowns(total)
    is_under_root = any(each.is_Pow and each.base.has(sp.Function) for each in parts)
    kinds = (Held, sp.erf, sp.erfc, sp.gamma, sp.sin, sp.cos, sp.asin, sp.acos, sp.atan)
    return any(isinstance(each, kinds) for each in parts) and not is_under_root


def _square_roots(first: sp.Expr, second: sp.Expr) -> Iterator[Rewrite]:
    if (_has_root(first, 2) or _has_root(second, 2)) and not _is_beyond_roots(first + second):
        value = (_raised(first, 2) - _raised(second, 2)) / (first + second)
        yield Rewrite(value, "Multiplied through by the conjugate, so that no root cancels.")


def _cube_roots(first: sp.Expr, second: sp.Expr) -> Iterator[Rewrite]:
    if _has_root(first, 3) or _has_root(second, 3):
        value = (_raised(first, 3) - _raised(second, 3)) / (first**2 + first * second + second**2)
        yield Rewrite(value, "By a^3 - b^3 = (a - b)(a^2 + ab + b^2), so that no root cancels.")


def _hyperbolic(first: sp.Expr, second: sp.Expr) -> Iterator[Rewrite]:
    if first.func is second.func and isinstance(first, sp.sinh | sp.cosh):
        (a,), (b,) = first.args, second.args
        other = sp.cosh if isinstance(first, sp.sinh) else sp.sinh
        yield Rewrite(2 * other((a + b) / 2) * sp.sinh((a - b) / 2), "The difference as a product.")


def differences(first: sp.Expr, second: sp.Expr, domain: Domain) -> Iterator[Rewrite]:
    """For two terms that have no common factor. Either may be negative."""
    yield from _exponentials(first, second, domain)
    for identity in (_logarithms, _square_roots, _cube_roots, _hyperbolic):
        yield from identity(first, second)
    yield from starmap(Rewrite, function_differences(first, second))
