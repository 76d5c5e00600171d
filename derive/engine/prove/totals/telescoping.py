"""Writing a term as a difference `T(k + 1) - T(k)`, plus multiples of other terms.

The search is Gosper's where the ratio of successive terms is rational, and otherwise a guess among
the term's own parts. Whatever it finds is proved by the zero test.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.engine.algebra.combinations import combination
from derive.engine.algebra.domain import Domain
from derive.engine.algebra.normal_form import is_zero, reduced
from derive.engine.algebra.polynomials import (
    as_fraction,
    cancel,
    coefficients,
    factor_list,
    lcm,
    ordered,
    unknowns,
)
from derive.engine.algebra.relations import in_fewest_functions
from derive.engine.algebra.walks import outermost, rebuilt, substituted, symbols_in
from derive.engine.prove.antiderivatives import shapes_in
from derive.engine.prove.pieces import is_nonzero, is_positive
from derive.engine.prove.totals.products import with_products_joined

__all__ = [
    "INDEX",
    "Telescope",
    "far_value",
    "shrinks",
    "step_ratio",
    "telescope",
    "term_at",
    "term_of",
]

#: Every sum is counted by this, from 0.
INDEX = sp.Symbol("index.", integer=True, nonnegative=True)

_MAX_SHIFT = 12
_MAX_DEGREE = 24


class Telescope(NamedTuple):
    """A term is the difference of `partial`, plus these `weights` times the other terms."""

    weights: list[sp.Expr]
    partial: sp.Expr


def term_of(total: sp.Sum) -> sp.Expr:
    body, index, first, _ = outermost(total)
    return term_at(substituted(body, {index: first + INDEX}), INDEX)


def term_at(term: sp.Expr, place: sp.Expr | int) -> sp.Expr:
    moved = substituted(term, {INDEX: place})
    return rebuilt(moved, (AppliedUndef,), lambda call: call.func(*map(sp.expand, call.args)))


def _comparable(terms: sp.Expr) -> sp.Expr:
    """With the fewest products, and `(-x)**k` as `(-1)**k * x**k` whatever the sign of `x`."""

    def apart(power: sp.Pow) -> sp.Expr:
        is_counted = power.exp.is_integer and INDEX in symbols_in(power.exp)
        return sp.expand_power_base(power, deep=False) if is_counted else power

    return rebuilt(with_products_joined(terms), (sp.Pow,), apart)


@lru_cache(maxsize=4096)
def _rational(quotient: sp.Expr) -> sp.Expr | None:
    """The same as a rational function of the index, if it is one."""
    plain = reduced(in_fewest_functions(_comparable(quotient), reduced))
    is_hidden = any(INDEX in symbols_in(each) for each in unknowns(plain) - {INDEX})
    return None if is_hidden or plain == 0 else plain


def step_ratio(term: sp.Expr) -> sp.Expr | None:
    """The next term over this one, if that is a rational function of the index."""
    return None if is_zero(term) else _rational(term_at(term, INDEX + 1) / term)


def far_value(ratio: sp.Expr, domain: Domain) -> sp.Expr | None:
    """The finite limit of a rational function, as the index grows."""
    above, below = (coefficients(each, INDEX) or [] for each in as_fraction(ratio))
    if not 0 < len(above) <= len(below) or not is_nonzero(below[0], domain, 0):
        return None
    return cancel(above[0] / below[0]) if len(above) == len(below) else sp.S.Zero


def shrinks(term: sp.Expr, domain: Domain) -> bool:
    """Does it pass the ratio test?"""
    ratio = step_ratio(term)
    rate = None if ratio is None else far_value(ratio, domain)
    return rate is not None and all(is_positive(1 + s * rate, domain, 1) for s in (1, -1))


def telescope(term: sp.Expr, others: Sequence[sp.Expr]) -> Telescope | None:
    """An identity wherever its parts have values."""
    ratio = step_ratio(term)
    found = _by_own_parts(term, others) if ratio is None else _by_gosper(term, ratio, others)
    if found is None:
        return None
    rest = sp.Add(*(weight * each for weight, each in zip(found.weights, others, strict=True)))
    gap = _difference(found.partial) + rest - term
    return found if is_zero(_comparable(gap)) else None


def _difference(partial: sp.Expr) -> sp.Expr:
    return term_at(partial, INDEX + 1) - partial


def _by_own_parts(term: sp.Expr, others: Sequence[sp.Expr]) -> Telescope | None:
    shifted = (term_at(term, INDEX + shift) for shift in (0, -1, 1, -2))
    guesses = list(dict.fromkeys(x for each in shifted for x in ordered(shapes_in(each, INDEX))))
    weights = combination([*others, *map(_difference, guesses)], term, INDEX)
    if weights is None:
        return None
    pairs = zip(weights[len(others) :], guesses, strict=True)
    return Telescope(weights[: len(others)], sp.Add(*(weight * each for weight, each in pairs)))


def _by_gosper(term: sp.Expr, ratio: sp.Expr, others: Sequence[sp.Expr]) -> Telescope | None:
    """With the other terms on the right side too, as in Zeilberger's method."""
    shares = [_rational(each / term) or sp.S.Zero for each in others]
    common = sp.S.One
    for each in shares:
        common = lcm(common, as_fraction(each)[1])
    above, below, surplus = _without_shifts(ratio * common / term_at(common, INDEX + 1))
    below = term_at(below, INDEX - 1)
    sides = [cancel(surplus * common * each) for each in (*shares, sp.S.One)]
    degree = max(map(_degree, sides)) + 1
    if degree > _MAX_DEGREE:
        return None
    powers = range(degree + 1)
    steps = [above * (INDEX + 1) ** k - below * INDEX**k for k in powers]
    # A term that telescopes by itself needs no other.
    weights = combination([*steps, *sides[:-1]], sides[-1], INDEX)
    if weights is None:
        return None
    polynomial = sp.Add(*(weights[k] * INDEX**k for k in powers))
    return Telescope(weights[len(steps) :], reduced(below * polynomial / (surplus * common) * term))


def _degree(polynomial: sp.Expr) -> int:
    return len(coefficients(polynomial, INDEX) or [0]) - 1


def _without_shifts(ratio: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """Polynomials with `ratio = a/b * c(k + 1)/c(k)`, and no factor of `a` ahead of one of `b`."""
    constant, factors = factor_list(ratio)
    above = [each for each, power in factors for _ in range(power)]
    below = [each for each, power in factors for _ in range(-power)]
    surplus = sp.S.One
    for top in list(above):
        for bottom, shift, scale in _shifts_of(top, below):
            above.remove(top)
            below.remove(bottom)
            constant *= scale
            surplus *= sp.Mul(*(term_at(bottom, INDEX + k) for k in range(shift)))
            break
    return sp.Mul(constant, *above), sp.Mul(*below), surplus


def _shifts_of(top: sp.Expr, others: list[sp.Expr]) -> Iterator[tuple[sp.Expr, int, sp.Expr]]:
    """Each polynomial of which `top` is a multiple some steps later, the steps and the multiple."""
    mine = coefficients(top, INDEX) or []
    for each in others:
        theirs = coefficients(each, INDEX) or []
        if len(mine) == len(theirs) > 1:
            shift = cancel((mine[1] / mine[0] - theirs[1] / theirs[0]) / (len(mine) - 1))
            scale = mine[0] / theirs[0]
            is_near = shift.is_Integer and 0 < shift <= _MAX_SHIFT
            if is_near and is_zero(top - scale * term_at(each, INDEX + shift)):
                yield each, int(shift), scale
