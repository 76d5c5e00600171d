"""Sign certificates for expressions in positive variables.

A polynomial whose terms share a sign has that sign. A sum of exponentials `F(v)` has the sign that
`F(0)` and `F' - a F` share, for any `a`; choosing `a` to remove a term makes that argument finite.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import lru_cache, reduce

import sympy as sp
from flint import fmpz_mpoly

from derive.engine.algebra.balls import sign_of_number
from derive.engine.algebra.domain import ALLOWED_SIGNS
from derive.engine.algebra.high_precision import exact_value
from derive.engine.algebra.normal_form import Generators, exponentials, is_zero, no_hyperbolics
from derive.engine.algebra.polynomials import (
    Field,
    TooLargeError,
    cancel,
    coefficients,
    ordered,
    unknowns,
)
from derive.engine.algebra.relations import has_relations, needs_of, with_abs
from derive.engine.algebra.walks import has_kind, is_real_and_exact, substituted, symbols_in
from derive.engine.functions import Function, function_of

__all__ = [
    "ANY_SIGN",
    "Signs",
    "by_growth",
    "signs_in_cell",
    "signs_of_power",
    "signs_of_product",
    "symbol_with_signs",
]

Signs = frozenset[int]
ANY_SIGN: Signs = frozenset({-1, 0, 1})

_ZERO, _POSITIVE = frozenset({0}), frozenset({1})
_MAX_MULTIPLE = 8
_ASSUMPTIONS = {
    frozenset({1}): "positive",
    frozenset({-1}): "negative",
    frozenset({0, 1}): "nonnegative",
    frozenset({-1, 0}): "nonpositive",
}


def symbol_with_signs(name: str, possible: Signs, **more: bool) -> sp.Symbol:
    return sp.Symbol(name, **{_ASSUMPTIONS.get(possible, "real"): True}, **more)


def signs_of_product(factors: Iterable[Signs]) -> Signs:
    return reduce(lambda s, t: frozenset(a * b for a in s for b in t), factors, _POSITIVE)


def signs_of_power(base: Signs, count: int) -> Signs:
    """A divisor that may be zero leaves the sign open."""
    return ANY_SIGN if count < 0 and 0 in base else frozenset(s ** abs(count) for s in base)


def _signs_of_sum(terms: Iterable[Signs]) -> Signs:
    total = _ZERO
    for each in terms:
        if any(a * b < 0 for a in total for b in each) or {-1, 1} <= each:
            return ANY_SIGN
        total = frozenset(a or b for a in total for b in each)
    return total


def _signs(expression: sp.Expr) -> Signs:
    return signs_in_cell(expression) or ANY_SIGN


@lru_cache(maxsize=1 << 16)
def signs_in_cell(expression: sp.Expr) -> Signs | None:
    """The signs that its symbols' assumptions leave it. None if it may not even be real."""
    if expression.is_Rational:
        return frozenset({int(sp.sign(expression))})
    if not is_real_and_exact(expression):
        return None
    if not symbols_in(expression) and (sign := sign_of_number(expression)) is not None:
        return frozenset({sign})
    if (atoms := unknowns(expression)) == {expression}:
        return _of_atom(expression)
    if any(signs_in_cell(each) is None for each in atoms):
        return None
    try:
        return _of_rational_function(expression)
    except ZeroDivisionError:
        return None
    except TooLargeError:
        return ANY_SIGN


def _assumed(node: sp.Expr) -> Signs:
    ruled_out = {-1: node.is_nonnegative, 0: node.is_nonzero, 1: node.is_nonpositive}
    return frozenset(sign for sign, is_out in ruled_out.items() if not is_out)


def _of_atom(node: sp.Expr) -> Signs | None:
    function = function_of(node)
    if not (function or node.is_Pow):
        return _assumed(node) if symbols_in(node) else ANY_SIGN
    if any(signs_in_cell(atom) is None for part in node.args for atom in unknowns(part)):
        return None
    if isinstance(node, sp.Min | sp.Max):
        pick, parts = min if isinstance(node, sp.Min) else max, map(_signs, node.args)
        found = reduce(lambda s, t: frozenset(pick(a, b) for a in s for b in t), parts)
        return found if len(found) == 1 else found & _signs(with_abs(node))
    if function:
        is_real = all(_signs(each) <= ALLOWED_SIGNS[kind] for each, kind in needs_of(node))
        return _of_function(function, node) if is_real else None
    base = _signs(node.base)
    return base if base == _POSITIVE or (-1 not in base and _signs(node.exp) == _POSITIVE) else None


def _of_function(function: Function, node: sp.Expr) -> Signs:
    if isinstance(node, sp.exp):
        return _POSITIVE
    inside = node.args[0]
    if isinstance(node, sp.sin | sp.cos):
        return _of_sine(inside + sp.pi / 2 if isinstance(node, sp.cos) else inside)
    if function.direction:  # it is analytic, and so it rises or falls strictly
        for zero in (sp.S.Zero, sp.S.One):
            if function.symbolic(zero) == 0:
                return frozenset(function.direction * sign for sign in _signs(inside - zero))
        if function.symbolic(-function.direction * sp.oo) == 0:
            return _POSITIVE
    if function.definition:
        return _signs(function.definition(*node.args))
    # What SymPy knows of the function itself, such as that gamma is positive above 0.
    return _assumed(function.symbolic(symbol_with_signs("argument.", _signs(inside))))


def _of_sine(angle: sp.Expr) -> Signs:
    """If the angle stays within the half turn in which one sample of it lies."""
    sample = substituted(angle, dict.fromkeys(symbols_in(angle), sp.S.One)) / sp.pi
    for turns in range(-_MAX_MULTIPLE, _MAX_MULTIPLE):
        if sign_of_number(sample - turns - 1) == -1:
            past, short = _signs(angle - turns * sp.pi), _signs((turns + 1) * sp.pi - angle)
            if -1 not in past | short:
                return signs_of_product([past, short, frozenset({-1 if turns % 2 else 1})])
            break
    return ANY_SIGN


def _of_rational_function(expression: sp.Expr) -> Signs | None:
    found = ANY_SIGN
    if expression.is_Pow or expression.is_Mul:
        parts = [signs_in_cell(each) for each in expression.args]
        known = [each for each in parts if each is not None]
        if len(known) < len(parts):
            return None
        if expression.is_Mul:
            found = signs_of_product(known)
        elif known[0] == _ZERO and expression.exp < 0:
            return None
        else:
            found = signs_of_power(known[0], int(expression.exp))
        if len(found) == 1:
            return found
    plain = no_hyperbolics(expression)
    if all(_signs(each) == _POSITIVE for each in exponentials(plain)):
        found &= _in_generators(plain)
    if len(found) > 1 and expression.is_Add:
        found &= _signs_of_sum(map(_signs, expression.args))
    if len(found) > 1 and 0 in found and is_zero(expression):
        return _ZERO
    return found


def _in_generators(expression: sp.Expr) -> Signs:
    generators = Generators(expression)
    field = generators.field(expression)
    value = field(expression)
    above, below = _by_terms(value.above, field), _by_terms(value.below, field)
    found = signs_of_product([above, signs_of_power(below, -1)])
    if len(found) == 1:  # no need to factor, which is slow at a high degree
        return found
    constant, factors = field.factors(expression)
    parts = [signs_of_power(_of_factor(each, generators), k) for each, k in factors]
    return found & signs_of_product([_signs(constant), *parts])


def _by_terms(polynomial: fmpz_mpoly, field: Field) -> Signs:
    doubtful = [(k, s) for k, atom in enumerate(field.atoms) if (s := _signs(atom)) != _POSITIVE]
    return _signs_of_sum(
        signs_of_product(
            [frozenset({1 if c > 0 else -1}), *(signs_of_power(s, int(n[k])) for k, s in doubtful)]
        )
        for n, c in polynomial.terms()
    )


def _of_factor(factor: sp.Expr, generators: Generators) -> Signs:
    whole = generators.restore(factor)
    if not symbols_in(whole) and (sign := sign_of_number(whole)) is not None:
        return frozenset({sign})
    field = Field.of(factor)  # SymPy may have turned a power of an unknown into another
    if len(found := _by_terms(field(factor).above, field)) == 1:
        return found
    terms = generators.terms(factor)
    if len(terms) == 2:
        (one, weight), (other, opposite) = terms.items()
        if weight == -opposite and not has_kind(one - other, sp.log):  # exp rises
            return found & signs_of_product([_signs(weight), _signs(one - other)])
    for variable in ordered(frozenset().union(*map(symbols_in, terms))):
        if variable.is_positive and len(found := found & _by_derivatives(terms, variable)) == 1:
            return found
    if factor == whole and has_kind(factor, sp.log) and not has_relations(factor):
        found &= _of_logarithms(factor)
    return found


def _of_logarithms(total: sp.Expr) -> Signs:
    """A polynomial plus small multiples of logarithms has the sign of its exponential less 1."""
    product = sp.S.One
    for term, count in total.as_coefficients_dict().items():
        is_logarithm = isinstance(term, sp.log) and not has_kind(term.args[0], sp.log)
        if is_logarithm and abs(count) <= _MAX_MULTIPLE:
            product *= term.args[0] ** count
        elif all(each.is_Symbol for each in unknowns(term)):
            product *= sp.exp(count * term)
        else:
            return ANY_SIGN
    return _signs(product - 1)


Growths = dict[sp.Expr, list[sp.Expr]]
"""`{a: p}` for the sum of `p(v) exp(a v)`, with the coefficients of `p` from the highest."""


def by_growth(terms: dict[sp.Expr, sp.Expr], variable: sp.Symbol) -> Growths | None:
    """The sum of `c exp(z)` over `{z: c}`, if it has that form."""
    grouped: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for exponent, coefficient in terms.items():
        match coefficients(exponent, variable):
            case [rate, rest]:
                grouped[rate] += coefficient * sp.exp(rest)
            case [rest]:
                grouped[sp.S.Zero] += coefficient * sp.exp(rest)
            case _:
                return None
    found = {rate: p for rate, each in grouped.items() if (p := coefficients(each, variable))}
    return found if len(found) == len(grouped) else None


def _by_derivatives(terms: dict[sp.Expr, sp.Expr], variable: sp.Symbol) -> Signs:
    if (grouped := by_growth(terms, variable)) is None:
        return ANY_SIGN
    # Any order of removal is sound. A monotone one is the most likely to succeed.
    rates = sorted(ordered(grouped), key=_typical_size)
    for order in (rates, rates[::-1]):
        found = _signs_of_sum(map(_signs, _starts({rate: grouped[rate] for rate in order})))
        if found != ANY_SIGN:
            break
    return found


def _typical_size(rate: sp.Expr) -> Fraction:
    large = dict.fromkeys(symbols_in(rate), Fraction(97))
    return exact_value(rate, large) or Fraction(0)


def _starts(terms: Growths) -> Iterator[sp.Expr]:
    """The value at 0 of the sum, and of what is left each time that its first term is lowered."""
    while terms:
        yield sp.Add(*(each[-1] for each in terms.values()))
        removed, derived = next(iter(terms)), {}
        for rate, p in terms.items():
            slopes = [c * power for power, c in zip(range(len(p) - 1, 0, -1), p, strict=False)]
            if rate != removed:
                pairs = zip([0, *slopes], p, strict=True)
                slopes = [cancel(d + (rate - removed) * c) for d, c in pairs]
            derived[rate] = slopes
        terms = {rate: p for rate, p in derived.items() if p}
