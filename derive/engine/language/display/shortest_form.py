"""Pick the shortest of several equal ways to write a result."""

from collections.abc import Iterator

import sympy as sp

from derive.engine.algebra.normal_form import Generators, as_fraction, exponential, exponentials
from derive.engine.language.display.markup import Label

__all__ = ["length", "tidy"]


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
    return [factor for factor in sp.Mul.make_args(product) if factor.is_Add]


def _at_end(above: sp.Expr, below: sp.Expr, generator: sp.Symbol, end: sp.Expr) -> sp.Expr | None:
    """The value as the generator tends to 0 or infinity, if finite and not zero."""
    pick = 0 if end == sp.oo else -1
    (top_power, top), (bottom_power, bottom) = (
        sp.Poly(part, generator).terms()[pick] for part in (above, below)
    )
    return top / bottom if top_power == bottom_power else None


def _product(rational: sp.Expr, generators: Generators) -> sp.Expr:
    """Factored, with each sum of exponentials written from its lowest or from its highest."""
    constant, factors = generators.factors(rational)
    forms = []
    for pick in (-1,) if _has_bases(generators) else (-1, 0):
        sums, common = [], sp.S.Zero
        for factor, power in factors:
            terms = generators.terms(factor)
            shift = list(terms)[pick] if pick == 0 or len(terms) == 1 else sp.S.Zero
            common += power * shift
            sums.append(({z - shift: c for z, c in terms.items()}, power))
        parts = [_total(terms, 0) ** power for terms, power in sums]
        forms.append(_merged(sp.Mul(constant, *parts, exponential(common))))
        for index, (terms, power) in enumerate(sums):
            if power == 1 and len(terms) > 1 and common != 0:
                others = parts[:index] + parts[index + 1 :]
                forms.append(_merged(sp.Mul(constant, *others, _total(terms, common))))
    return min(forms, key=length)


def _total(terms: dict[sp.Expr, sp.Expr], shift: sp.Expr) -> sp.Expr:
    return sp.Add(*(_merged(_algebraic(c) * exponential(z + shift)) for z, c in terms.items()))


def _algebraic(expression: sp.Expr) -> sp.Expr:
    """A rational function, factored, with each factor grouped by its best variable."""
    above, below = (sp.factor_list(part) for part in as_fraction(expression))
    factors = [*above[1], *((factor, -power) for factor, power in below[1])]
    return sp.Mul(above[0] / below[0], *(_grouped(factor) ** power for factor, power in factors))


def _grouped(polynomial: sp.Expr) -> sp.Expr:
    forms = [polynomial]
    symbols = sorted(polynomial.free_symbols, key=sp.default_sort_key)
    if len(symbols) > 1:
        forms += [sp.collect(polynomial, symbol, sp.factor) for symbol in symbols]
    return min(forms, key=length)


def _merged(product: sp.Expr) -> sp.Expr:
    """`ρ * ρ**C` as `ρ**(C + 1)`."""
    powers: dict[sp.Expr, sp.Expr] = {}
    for factor in sp.Mul.make_args(product):
        base, exponent = (factor, 1) if factor.is_number else factor.as_base_exp()
        powers[base] = powers.get(base, 0) + exponent
    return sp.Mul(*(base**exponent for base, exponent in powers.items()))
