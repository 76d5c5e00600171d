"""Sign certificates on a domain.

The domain is cut into cells, each the image of positive variables. On a cell, a polynomial whose
coefficients share a sign has that sign. A sum of exponentials `F(v)` has the sign that `F(0)` and
`F' - a F` share, for any `a`; choosing `a` to remove a term makes that argument finite.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.high_precision import SingularPointError, evaluate
from derive.engine.algebra.normal_form import (
    Generators,
    as_fraction,
    exponent_of,
    exponentials,
    ordered,
    unknowns,
)
from derive.system.errors import PrecisionError

__all__ = ["ANY_SIGN", "by_growth", "in_exponents", "signs"]

Signs = frozenset[int]
ANY_SIGN: Signs = frozenset({-1, 0, 1})

_CONSTANT_BITS = 2000
_MAX_MULTIPLE = 8
_Chart = dict[sp.Symbol, sp.Expr]


@cache
def signs(expression: sp.Expr, domain: Domain) -> Signs:
    """A set that is proved to hold every sign that `expression` takes on the domain."""
    found: set[int] = set()
    for chart in _cells(domain.needed_by(expression).parameters, in_exponents(expression), {}):
        sign = _sign(expression.xreplace(chart))
        if sign is None:
            return ANY_SIGN
        found.add(sign)
    return frozenset(found)


def in_exponents(expression: sp.Expr) -> set[sp.Expr]:
    """The arguments of logarithms, those implied by a power like `rho**C` included."""
    powers = [exponent_of(power) for power in exponentials(expression)]
    return {log.args[0] for each in (expression, *powers) for log in each.atoms(sp.log)}


def _cells(
    parameters: tuple[Parameter, ...], bases: set[sp.Expr], chart: _Chart
) -> Iterator[_Chart]:
    if not parameters:
        yield chart
        return
    first = parameters[0]
    lower, upper = first.lower.xreplace(chart), first.upper.xreplace(chart)
    v = sp.Symbol(f"v.{len(chart)}", positive=True)
    ends = [end for end, closed in ((lower, first.lower_closed), (upper, first.upper_closed))
            if closed]  # fmt: skip
    if first.symbol in bases and lower in (0, 1) and upper in (1, sp.oo):
        inside = [sp.exp(-v)] * (lower == 0) + [sp.exp(v)] * (upper == sp.oo)
        inside += [sp.S.One] * (len(inside) == 2)
    elif lower.is_infinite and upper.is_infinite:
        inside = [-v, sp.S.Zero, v]
    elif upper.is_infinite:
        inside = [lower + v]
    elif lower.is_infinite:
        inside = [upper - v]
    else:
        inside = [(lower + upper * v) / (1 + v)]
    for value in (*ends, *inside):
        yield from _cells(parameters[1:], bases, {**chart, first.symbol: value})


@cache
def _sign(expression: sp.Expr) -> int | None:
    """The one sign of an expression in positive variables, or None if there is no certificate."""
    if expression.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I, sp.Float):
        return None
    if expression.is_Rational:
        return int(sp.sign(expression))
    if expression.is_number and (sign := _sign_of_number(expression)):
        return sign
    if any(_sign(base) != 1 for base in in_exponents(expression)):
        return None
    generators = Generators(expression)
    try:
        above, below = map(_sign_of_coefficients, as_fraction(generators.rational(expression)))
        if above and below:  # no need to factor, which is slow at a high degree
            return above * below
        constant, factors = generators.factors(expression)
    except ZeroDivisionError:
        return None
    result = int(sp.sign(constant))
    for factor, power in factors:
        sign = _factor_sign(factor, generators)
        if sign is None or (sign == 0 and power < 0):
            return None
        result *= sign ** abs(power)
    return result


def _sign_of_number(number: sp.Expr) -> int | None:
    """By an enclosure, which can never show that a number is zero."""
    try:
        value = evaluate(number, {}, 8, max_bits=_CONSTANT_BITS)
    except (PrecisionError, SingularPointError):
        return None
    return int(value > 0) - int(value < 0) or None


def _factor_sign(factor: sp.Expr, generators: Generators) -> int | None:
    if (whole := generators.restore(factor)).is_number and (sign := _sign_of_number(whole)):
        return sign
    if isinstance(factor, sp.log):
        return _sign(factor.args[0] - 1)
    if (sign := _sign_of_coefficients(factor)) is not None:
        return sign
    if not all(unknown.is_Symbol for unknown in sp.Poly(factor).gens):
        return None if factor != whole else _sign_of_logarithms(factor)
    terms = generators.terms(factor)
    for variable in ordered({symbol for exponent in terms for symbol in exponent.free_symbols}):
        sign = _sign_by_derivatives(terms, variable)
        if sign is not None:
            return sign
    return None


def _sign_of_coefficients(polynomial: sp.Expr) -> int | None:
    """For an expanded polynomial whose unknowns are all positive."""
    if not all(unknown.is_positive for unknown in unknowns(polynomial)):
        return None
    return _shared([int(sp.sign(each.as_coeff_Mul()[0])) for each in sp.Add.make_args(polynomial)])


def _sign_of_logarithms(total: sp.Expr) -> int | None:
    """A polynomial plus small multiples of logarithms has the sign of its exponential less 1."""
    product = sp.S.One
    for term, count in sp.expand(total, log=False).as_coefficients_dict().items():
        if (
            isinstance(term, sp.log)
            and abs(count) <= _MAX_MULTIPLE
            and not term.args[0].has(sp.log)
        ):
            product *= term.args[0] ** count
        elif all(each.is_Symbol for each in unknowns(term)):
            product *= sp.exp(count * term)
        else:
            return None
    return _sign(product - 1)


def _shared(found: list[int | None]) -> int | None:
    nonzero = set(found) - {0}
    return None if len(nonzero) > 1 else next(iter(nonzero), 0)


def by_growth(terms: dict[sp.Expr, sp.Expr], variable: sp.Symbol) -> dict[sp.Expr, sp.Expr] | None:
    """`{z: c}` regrouped as `{a: p}` for the sum of `p(v) exp(a v)`, if it has that form."""
    grouped: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for exponent, coefficient in terms.items():
        rate = sp.cancel(sp.diff(exponent, variable))
        if rate.has(variable) or not coefficient.is_polynomial(variable):
            return None
        grouped[rate] += coefficient * sp.exp(sp.cancel(exponent - rate * variable))
    return dict(grouped)


def _sign_by_derivatives(terms: dict[sp.Expr, sp.Expr], variable: sp.Symbol) -> int | None:
    grouped = by_growth(terms, variable)
    if grouped is None:
        return None
    # Any order of removal is sound. A monotone one is the most likely to succeed.
    rates = sorted(
        ordered(grouped), key=lambda rate: rate.xreplace(dict.fromkeys(rate.free_symbols, 97))
    )
    for order in (rates, rates[::-1]):
        sign = _remove_terms({rate: grouped[rate] for rate in order}, variable)
        if sign is not None:
            return sign
    return None


def _remove_terms(terms: dict[sp.Expr, sp.Expr], variable: sp.Symbol) -> int | None:
    sign: int | None = 0
    while terms and sign is not None:
        sign = _shared([sign, _sign(sp.Add(*terms.values()).xreplace({variable: sp.S.Zero}))])
        removed = next(iter(terms))
        derived = {
            rate: sp.expand(sp.diff(part, variable) + (rate - removed) * part)
            for rate, part in terms.items()
        }
        terms = {rate: part for rate, part in derived.items() if part != 0}
    return sign
