"""Bound the tail of a series whose terms have a rational ratio."""

from functools import lru_cache
from itertools import zip_longest

import sympy as sp

from derive.engine.algebra.polynomials import as_fraction, coefficients, factor
from derive.engine.algebra.walks import has_kind, symbols_in

__all__ = ["later_ratios", "term_ratio"]


@lru_cache(maxsize=256)
def term_ratio(term: sp.Expr, index: sp.Symbol) -> sp.Expr | None:
    """The next term over this one, if that is a rational function of the index."""
    ratio, rest = sp.S.One, sp.S.One
    for each in sp.Mul.make_args(term):
        base, power = each.as_base_exp()
        if index not in symbols_in(each):
            continue
        if not (isinstance(base, sp.Product) and len(base.limits) == 1 and power.is_Integer):
            rest *= each
            continue
        ((variable, low, high),) = base.limits
        if index in symbols_in(base.function) | symbols_in(low) | symbols_in(high - index):
            return None
        ratio *= base.function.xreplace({variable: high + 1}) ** power
    others = None if has_kind(rest, sp.Sum, sp.Product, sp.Piecewise) else sp.hypersimp(rest, index)
    return None if others is None else ratio * others


@lru_cache(maxsize=256)
def later_ratios(ratio: sp.Expr, index: sp.Symbol) -> tuple[tuple[sp.Expr, sp.Expr], ...] | None:
    """Quotients, in the index. Wherever their divisors all have one sign, the largest of their
    sizes bounds that of the ratio at the index and at every later one.

    They pair the coefficients above and below in powers of the distance from the index, and the
    first is the ratio's limit. None if it is not rational, or has no finite limit.
    """
    distance = sp.Dummy(nonnegative=True)
    sides = as_fraction(ratio.xreplace({index: index + distance}))
    above, below = (coefficients(each, distance) for each in sides)
    if above is None or below is None or len(above) > len(below):
        return None
    pairs = zip_longest(above[::-1], below[::-1], fillvalue=sp.S.Zero)
    return tuple((factor(p), factor(q)) for p, q in pairs)[::-1]
