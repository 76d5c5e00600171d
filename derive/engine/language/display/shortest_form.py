"""Pick the shortest of several equal ways to write a result."""

from collections.abc import Iterator
from functools import lru_cache

import sympy as sp

from derive.engine.algebra.normal_form import Generators, exponential, exponentials
from derive.engine.algebra.polynomials import as_fraction, factor, factor_list, ordered, terms
from derive.engine.language.display.markup import Label

__all__ = ["length", "tidy"]


@lru_cache(maxsize=1 << 14)
def length(expression: sp.Expr) -> float:
    """Roughly how much there is to read."""
    if expression.is_Atom:
        return 0.2 if expression == -1 else 1.0
    if isinstance(expression, sp.exp) or (expression.is_Pow and not expression.exp.is_number):
        return 2.0 + 0.1 * length(expression.exp)
    if expression.is_Pow and expression.exp == -1:
        return length(expression.base) + 0.5
    return sum(map(length, expression.args)) + (0.5 if expression.is_Add else 0.0)


def tidy(expression: sp.Expr) -> sp.Expr:
    return min(_forms(expression), key=length)


def _forms(expression: sp.Expr) -> Iterator[sp.Expr]:
    generators = Generators(expression)
    generators.absorb_bases(expression)
    rational = generators.rational(expression)
    yield _product(rational, generators)
    symbols = list(generators.exponents)
    numerator, denominator = as_fraction(rational)
    if len(symbols) == 1:
        for end in (0,) if _has_bases(generators) else (0, sp.oo):
            outer = _at_end(numerator, denominator, symbols[0], end)
            if outer is not None:
                inner = _product(rational - outer, generators)
                if not any(total.has(*exponentials(inner)) for total in _sums(sp.numer(inner))):
                    yield _product(outer, generators) + inner
    if symbols and not denominator.has(*symbols):
        parts = generators.terms(numerator).items()
        yield sp.Add(*(_merged(_algebraic(c / denominator) * exponential(z)) for z, c in parts))
    if not symbols or expression.has(Label):
        yield expression


def _has_bases(generators: Generators) -> bool:
    """People write `1 - exp(-x)` readily, but `1 - ρ**-C` hardly ever."""
    return any(exponent.has(sp.log) for exponent in generators.exponents.values())


def _sums(product: sp.Expr) -> list[sp.Expr]:
    return [each for each in sp.Mul.make_args(product) if each.is_Add]


def _at_end(above: sp.Expr, below: sp.Expr, generator: sp.Symbol, end: sp.Expr) -> sp.Expr | None:
    """The value as the generator tends to 0 or infinity, if finite and not zero."""
    pick = max if end == sp.oo else min
    parts = (terms(part, generator) or {(0,): part} for part in (above, below))
    (top_power, top), (bottom_power, bottom) = (pick(part.items()) for part in parts)
    return top / bottom if top_power == bottom_power else None


def _product(rational: sp.Expr, generators: Generators) -> sp.Expr:
    """Factored, with each sum of exponentials written from its lowest or from its highest."""
    constant, factors = generators.factors(rational)
    forms = []
    for pick in (-1,) if _has_bases(generators) else (-1, 0):
        sums, common = [], sp.S.Zero
        for each, power in factors:
            group = generators.terms(each)
            shift = list(group)[pick] if pick == 0 or len(group) == 1 else sp.S.Zero
            common += power * shift
            sums.append(({z - shift: c for z, c in group.items()}, power))
        parts = [_total(group, 0) ** power for group, power in sums]
        forms.append(_merged(sp.Mul(constant, *parts, exponential(common))))
        for index, (group, power) in enumerate(sums):
            if power == 1 and len(group) > 1 and common != 0:
                others = parts[:index] + parts[index + 1 :]
                forms.append(_merged(sp.Mul(constant, *others, _total(group, common))))
    return min(forms, key=length)


def _total(group: dict[sp.Expr, sp.Expr], shift: sp.Expr) -> sp.Expr:
    return sp.Add(*(_merged(_algebraic(c) * exponential(z + shift)) for z, c in group.items()))


@lru_cache(maxsize=4096)
def _algebraic(expression: sp.Expr) -> sp.Expr:
    """A rational function, factored, with each factor grouped by its best variable."""
    constant, factors = factor_list(expression)
    return sp.Mul(constant, *(_grouped(each) ** power for each, power in factors))


@lru_cache(maxsize=4096)
def _grouped(polynomial: sp.Expr) -> sp.Expr:
    forms = [polynomial]
    if len(symbols := ordered(polynomial.free_symbols)) > 1:
        forms += [_collected(polynomial, symbol) for symbol in symbols]
    return min(forms, key=length)


def _collected(polynomial: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    if (parts := terms(polynomial, symbol)) is None:
        return sp.collect(polynomial, symbol, factor)
    return sp.Add(*(symbol**power * factor(c) for (power,), c in parts.items()))


def _merged(product: sp.Expr) -> sp.Expr:
    """`ρ * ρ**C` as `ρ**(C + 1)`."""
    powers: dict[sp.Expr, sp.Expr] = {}
    for each in sp.Mul.make_args(product):
        base, exponent = (each, 1) if each.is_number else each.as_base_exp()
        powers[base] = powers.get(base, 0) + exponent
    return sp.Mul(*(base**exponent for base, exponent in powers.items()))
