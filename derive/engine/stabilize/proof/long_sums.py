"""A zero test for long sums of fractions, such as divided differences.

Keeping each partial sum in lowest terms costs a greatest common divisor at every step, which can
take minutes. Here a denominator stays a list of factors, and only the numerator is multiplied out.
"""

from collections import Counter
from functools import cache
from math import prod

import sympy as sp
from sympy.polys.rings import PolyElement, PolyRing

from derive.engine.algebra.normal_form import Generators, ordered, unknowns

__all__ = ["cancels"]

_Fraction = tuple[PolyElement, Counter[PolyElement]]


def cancels(expression: sp.Expr) -> bool:
    """True if the expression is proved to vanish wherever it is defined."""
    if expression.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.Float):
        return False
    rational = Generators(expression).rational(expression, roots=True)
    atoms = ordered(unknowns(rational)) or [sp.Dummy()]
    ring = PolyRing(atoms, sp.QQ)
    variables = dict(zip(atoms, ring.gens, strict=True))

    def expanded(factors: Counter[PolyElement]) -> PolyElement:
        return prod((factor**count for factor, count in factors.items()), start=ring.one)

    @cache
    def fraction(node: sp.Expr) -> _Fraction:
        if node in variables or node.is_Rational:
            return variables.get(node) or ring(node), Counter()
        if node.is_Pow:
            (above, below), power = fraction(node.base), abs(int(node.exp))
            if node.exp < 0:
                if not above:
                    raise ZeroDivisionError
                constant, factors = above.factor_list()
                above, below = expanded(below) * (1 / constant), Counter(dict(factors))
            return above**power, Counter({each: k * power for each, k in below.items()})
        parts = [*map(fraction, node.args)]
        common = Counter[PolyElement]()
        for _, below in parts:
            common = common | below if node.is_Add else common + below
        if node.is_Add:
            return sum((a * expanded(common - b) for a, b in parts), ring.zero), common
        return prod((above for above, _ in parts), start=ring.one), common

    try:
        return not fraction(rational)[0]
    except ZeroDivisionError:
        return False
