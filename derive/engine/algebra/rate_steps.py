"""Exponents, or angles, as small whole multiples of a few steps.

One common step would make `exp(-0.0123457*t)` beside `exp(-1.3*t)` a polynomial of degree
13,000,000. With a step for each, both are of degree 1.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import product
from math import gcd, lcm

import sympy as sp
from flint import fmpq_mpoly, fmpq_mpoly_ctx

from derive.engine.algebra.polynomials import Field, ordered

__all__ = ["Multiples", "by_unit", "common_step", "small_multiples"]

Multiples = dict[sp.Rational, int]
"""Each step, and how often it is taken."""

_DEGREE_FOR_EACH = 40  # many rates on one grid are related in too many ways to be parted
_MAX_RATIO = 12
_COEFFICIENTS = (0, 1, -1, 2, -2, 3, -3)
_MAX_COMBINED = 4


def by_unit(
    values: Sequence[sp.Expr], divide: bool = False
) -> dict[sp.Expr, dict[int, sp.Rational]]:
    """Independent units, and the rational multiple of each that the value in each place holds.

    Over one denominator, different monomials of the numerators are independent. With `divide`,
    whole parts are taken out first, so that `(a + 2)/(a + 1)` is seen to hold a 1.
    """
    field = Field.of(*values)
    fractions = [field(each) for each in values]
    denominator = field.one.below
    for each in fractions:
        denominator *= each.below / each.below.gcd(denominator)
    content, denominator = denominator.primitive()
    ring = fmpq_mpoly_ctx.from_context(field.ring)
    below, written = fmpq_mpoly(denominator, ring), field.expression(denominator)
    found: dict[sp.Expr, dict[int, sp.Rational]] = defaultdict(dict)
    for place, each in enumerate(fractions):
        above = fmpq_mpoly(each.above * (content * denominator / each.below), ring) / content
        whole, rest = divmod(above, below) if divide else (0 * above, above)
        for part, divisor in ((whole, sp.S.One), (rest, written)):
            for powers, count in part.terms():
                scale, unit = (field.term(powers) / divisor).as_coeff_Mul()
                share = scale * sp.Rational(int(count.p), int(count.q))
                found[unit][place] = found[unit].get(place, 0) + share
    return {unit: found[unit] for unit in ordered(found)}


def common_step(rates: Iterable[sp.Rational]) -> sp.Rational:
    """The greatest number of which each is a whole multiple, or 1 if all are zero."""
    rates = list(rates)
    return sp.Rational(gcd(*(each.p for each in rates)) or 1, lcm(*(each.q for each in rates)))


def small_multiples(
    rates: Iterable[sp.Rational], common: sp.Rational
) -> dict[sp.Rational, Multiples]:
    """Each rate as a sum of multiples of steps. `common` divides them all, and is tried first."""
    rates = set(rates)
    if all(abs(rate) <= _DEGREE_FOR_EACH * len(rates) * common for rate in rates):
        return {rate: {common: int(rate / common)} for rate in rates}
    steps: list[sp.Rational] = []
    found: dict[sp.Rational, Multiples] = {sp.S.Zero: {}}
    for family in _families(sorted(set(map(abs, rates)) - {0})):
        step = common_step(family)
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
