"""Rational rates as small whole multiples of a few steps.

One common step would make `exp(-0.0123457*t)` beside `exp(-1.3*t)` a polynomial of degree
13,000,000. With a step for each, both are of degree 1.
"""

from collections.abc import Iterable
from functools import reduce
from itertools import product

import sympy as sp

__all__ = ["Multiples", "small_multiples"]

Multiples = dict[sp.Rational, int]
"""Each step, and how often it is taken."""

_DEGREE_FOR_EACH = 40  # many rates on one grid are related in too many ways to be parted
_MAX_RATIO = 12
_COEFFICIENTS = (0, 1, -1, 2, -2, 3, -3)
_MAX_COMBINED = 4


def small_multiples(
    rates: Iterable[sp.Rational], common: sp.Rational
) -> dict[sp.Rational, Multiples]:
    """Each rate as a sum of multiples of steps. `common` divides them all, and is tried first."""
    rates = set(rates)
    if all(abs(rate) <= _DEGREE_FOR_EACH * len(rates) * common for rate in rates):
        return {rate: {common: int(rate / common)} for rate in rates}
    steps: list[sp.Rational] = []
    found = {}
    for family in _families(sorted(set(map(abs, rates)))):
        step = reduce(sp.gcd, family)
        if (parts := _combination(step, steps[:_MAX_COMBINED])) is None:
            steps.append(step)
            parts = {step: 1}
        for rate in rates:
            if abs(rate) in family:
                found[rate] = {each: count * int(rate / step) for each, count in parts.items()}
    return found


def _families(sizes: list[sp.Rational]) -> list[list[sp.Rational]]:
    """Sizes that are in simple ratios to the smallest of their family."""
    families: list[list[sp.Rational]] = []
    for size in sizes:
        near = (each for each in families if (size / each[0]).p <= _MAX_RATIO)
        if (family := next(near, None)) is None:
            families.append([size])
        else:
            family.append(size)
    return families


def _combination(size: sp.Rational, steps: list[sp.Rational]) -> Multiples | None:
    for counts in product(_COEFFICIENTS, repeat=len(steps)):
        if sum(count * step for count, step in zip(counts, steps, strict=True)) == size:
            return {step: count for count, step in zip(counts, steps, strict=True) if count}
    return None
