"""A high fixed power, such as `(1 + r)**360`, as one case of `(1 + r)**n`.

Multiplied out it is too long to factor, and its terms overflow. With `n` it is one exponential.
"""

from itertools import product
from typing import NamedTuple

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter

__all__ = ["General", "generalized"]

_LEAST_COUNT = 5
_MAX_COUNTS = 2
_MULTIPLES = (1, 2, 3)
_FACTORS = range(2, 9)
_OFFSETS = (0, 1, -1, 2, -2, 3)


class General(NamedTuple):
    """With the `counts` put in, `expression` is the original."""

    expression: sp.Expr
    domain: Domain
    counts: dict[sp.Symbol, sp.Integer]


def generalized(expression: sp.Expr, domain: Domain, above: int) -> General | None:
    """If it has whole exponents `above` this size, and few enough that are unrelated."""
    powers = (each for each in expression.atoms(sp.Pow) if each.exp.is_Integer)
    sizes = sorted({abs(each.exp) for each in powers if abs(each.exp) > above})
    counts: dict[sp.Symbol, sp.Integer] = {}
    related: dict[sp.Expr, sp.Expr] = {}
    names = (name for name in (f"n{k or ''}" for k in range(99)) if name not in domain.names)
    for size in sizes:
        if size in related:
            continue
        count = sp.Symbol(next(names), positive=True, integer=True)
        counts[count] = size
        for multiple, offset in product(_MULTIPLES, _OFFSETS):
            related.setdefault(multiple * size + offset, multiple * count + offset)
    if not 0 < len(counts) <= _MAX_COUNTS:
        return None
    # Coefficients too: in `(1 + r)**12 - 1 - 12*r` the cancellation must hold for every count.
    for count, size in counts.items():
        for factor, offset in product(_FACTORS, _OFFSETS[:3]):
            related.setdefault(factor * (size + offset), factor * (count + offset))
    numbers = {
        each: sp.sign(each) * related.get(abs(each.p), abs(each.p)) / related.get(each.q, each.q)
        for each in expression.atoms(sp.Rational)
        if abs(each.p) in related or each.q in related
    }
    general = expression.xreplace(numbers)
    if general.xreplace(counts) != expression:
        return None
    added = (Parameter(count, _LEAST_COUNT, sp.oo, True, integer=True) for count in counts)
    return General(general, domain.extended(*added), counts)
