"""Equal forms of a sum, in SymPy: with two terms joined by an identity, or in factors."""

from collections.abc import Iterator
from itertools import combinations
from math import gcd

import sympy as sp

from derive.engine.algebra import polynomials
from derive.engine.algebra.domain import Domain
from derive.engine.algebra.polynomials import factor_list, ordered, unknowns
from derive.engine.algebra.signs import signs
from derive.engine.stabilize.direct.identities import (
    HIGH_POWER,
    Expm1,
    Rewrite,
    differences,
    logarithm_of,
)

__all__ = [
    "MAX_PAIRED",
    "as_squares",
    "by_identities",
    "factored",
    "in_powers",
    "is_short",
    "named",
    "with_exponential_inside",
    "with_exponential_outside",
]

#: In a sum of more terms, not every pair is tried.
MAX_PAIRED = 4
_MAX_TERMS = 12  # once multiplied out
_MAX_ATOMS = 5
_MAX_SQUARED = 6  # quantities
_SMALL_DIVISORS = 4
_LEAST_FOR_HORNER = 4  # terms


def by_identities(total: sp.Expr, domain: Domain) -> Iterator[Rewrite]:
    terms = total.as_ordered_terms()
    if len(terms) > 2:  # a root against all the others
        for first in terms:
            if any(each.is_Pow and each.exp.is_Rational for each in unknowns(first)):
                yield from _differences(first, total - first, domain)
    for first, second in combinations(terms, 2):
        rest = total - first - second
        for value, comment in _differences(first, second, domain):
            yield Rewrite(sp.Add(value, rest, evaluate=rest == 0), comment)


def _differences(first: sp.Expr, second: sp.Expr, domain: Domain) -> Iterator[Rewrite]:
    """Forms of `first + second`."""
    common = _common_factor(first, second)
    if first.could_extract_minus_sign():
        first, second = second, first
    if first.could_extract_minus_sign():
        common = -common
    for value, comment in differences(first / common, -second / common, domain):
        yield Rewrite(common * value, comment)


def _common_factor(first: sp.Expr, second: sp.Expr) -> sp.Expr:
    (j, upper), (k, lower) = first.as_coeff_Mul(), second.as_coeff_Mul()
    shared = set(sp.Mul.make_args(upper)) & set(sp.Mul.make_args(lower))
    is_simple = abs(j) == abs(k) or j.q * k.q <= _SMALL_DIVISORS
    return sp.Mul(sp.gcd(j, k) if is_simple else 1, *shared)


def with_exponential_inside(product: sp.Expr) -> Iterator[Rewrite]:
    """`exp(x)/(exp(x) - 1)` as `1/(1 - exp(-x))`, in which nothing meets an infinity."""
    for outer in (each for each in product.args if not each.as_base_exp()[1].is_number):
        for factor in product.args:
            total, count = factor.as_base_exp()
            if total.is_Add and count.is_Integer:
                share = sp.powdenest(outer ** (1 / count))
                terms = [sp.powsimp(each * share, combine="exp") for each in total.args]
                if any(each.is_number for each in terms):
                    yield Rewrite(product / outer / factor * sp.Add(*terms) ** count)


def with_exponential_outside(product: sp.Expr, domain: Domain) -> Iterator[Rewrite]:
    """`a/(exp(x) - 1)` as `a exp(-x)/(1 - exp(-x))` for `x >= 0`, in which no sum overflows."""
    for factor in product.args:
        total, count = factor.as_base_exp()
        constant, power = total.as_coeff_Add()
        sign, power = power.as_coeff_Mul()
        is_fit = count.is_Integer and abs(constant) == abs(sign) and not power.is_Add
        if is_fit and not power.as_base_exp()[1].is_number:
            exponent = logarithm_of(power, domain)
            if exponent is not None and -1 not in signs(exponent, domain):
                rest = -Expm1(-exponent) if constant == -sign else 1 + 1 / power
                yield Rewrite(product / factor * (sign * power * rest) ** count)


def named(total: sp.Expr) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]:
    """As a rational function of symbols, with one for each root however it is raised."""
    names: dict[sp.Expr, sp.Symbol] = {}

    def name(meaning: sp.Expr) -> sp.Symbol:
        return names.setdefault(meaning, sp.Symbol(f"atom.{len(names)}", real=True))

    def visit(node: sp.Expr) -> sp.Expr:
        if node.is_Symbol or node.is_Rational:
            return node
        if node.is_Add or node.is_Mul:
            return node.func(*map(visit, node.args))
        if not (node.is_Pow and node.exp.is_Rational and node.exp.q <= 3):
            return name(node)
        if node.exp.is_Integer:
            is_long = node.base.is_Add and abs(node.exp) >= HIGH_POWER
            return name(node) if is_long else visit(node.base) ** node.exp
        return name(node.base ** sp.Rational(1, node.exp.q)) ** node.exp.p

    return visit(total), {symbol: meaning for meaning, symbol in names.items()}


def factored(total: sp.Expr) -> sp.Expr | None:
    """Over one denominator and in factors, if that is not just the sum multiplied out."""
    rational, meanings = named(total)
    constant, factors = factor_list(rational)
    longest = _longest(factors)
    is_whole = [power for _, power in factors] == [1]
    if longest > (max(MAX_PAIRED, len(total.args)) if is_whole else _MAX_TERMS):
        return None
    return sp.Mul(constant, *(each.xreplace(meanings) ** power for each, power in factors))


def as_squares(total: sp.Expr) -> Iterator[Rewrite]:
    """A quadratic form, such as a variance, with each product taken into a square of two terms."""
    rational, meanings = named(total)
    names = ordered(rational.free_symbols)
    by_powers = polynomials.terms(rational, *names) if len(names) <= _MAX_SQUARED else None
    if not by_powers or any(sum(each) != 2 for each in by_powers):
        return
    squares, left = [], dict.fromkeys(names, sp.S.Zero)
    for powers, weight in by_powers.items():
        first, *others = (name for name, power in zip(names, powers, strict=True) if power)
        if not others:
            left[first] += weight
        for second in others:
            squares.append(abs(weight) / 2 * (first + sp.sign(weight) * second) ** 2)
            left[first] -= abs(weight) / 2
            left[second] -= abs(weight) / 2
    if squares and min(left.values()) >= 0:
        value = sp.factor_terms(sp.Add(*squares, *(k * name**2 for name, k in left.items())))
        yield Rewrite(value.xreplace(meanings), "As a sum of squares, in which nothing cancels.")


def is_short(rational: sp.Expr) -> bool:
    """Enough to try its groupings, of which it has some?"""
    has_few_atoms = len(rational.free_symbols) <= _MAX_ATOMS
    return has_few_atoms and 2 < _longest(factor_list(rational)[1]) <= _MAX_TERMS


def _longest(factors: list[tuple[sp.Expr, int]]) -> int:
    return max((len(sp.Add.make_args(each)) for each, _ in factors), default=0)


def in_powers(total: sp.Expr) -> tuple[sp.Expr, list[sp.Expr]] | None:
    """A long sum that is written in powers of one quantity: that, and the coefficients from the
    constant one up."""
    if len(total.args) < _LEAST_FOR_HORNER:
        return None
    bases = [
        each.base for each in total.atoms(sp.Pow) if each.exp.is_Integer and each.base.is_Symbol
    ]
    for base in sorted(set(bases), key=lambda each: (-bases.count(each), each.name))[:1]:
        pairs = [term.as_coeff_exponent(base) for term in total.args]
        if any(c.has(base) or not k.is_Integer for c, k in pairs):
            return None
        powers = {int(k) for _, k in pairs}
        step = gcd(*powers) * (1 if max(powers) > 0 else -1)
        if len(powers) >= _LEAST_FOR_HORNER and min(powers) * max(powers) >= 0:
            degree = max(power // step for power in powers)
            return base**step, [
                sp.Add(*(c for c, k in pairs if k == j * step)) for j in range(degree + 1)
            ]
    return None
