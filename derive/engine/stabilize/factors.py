"""Split a formula into a common exponential, polynomials, and sums of exponentials."""

from dataclasses import dataclass
from functools import cache
from math import gcd

import sympy as sp

from derive.engine.algebra.normal_form import Generators
from derive.engine.algebra.polynomials import as_fraction, coefficients
from derive.engine.stabilize.coordinates import Space
from derive.system.errors import StabilizeError

__all__ = ["Factored", "Terms", "absorbed", "factorize"]

#: The sum of `c * exp(z)` over pairs `(z, c)`.
Terms = tuple[tuple[sp.Expr, sp.Expr], ...]


@dataclass(frozen=True)
class Factored:
    """`exp(exponent)` times powers of polynomials times powers of sums of exponentials."""

    exponent: sp.Expr
    polynomials: tuple[tuple[sp.Expr, int], ...]
    sums: tuple[tuple[Terms, int], ...]


def factorize(space: Space) -> Factored:
    return _factorized(space.expression, tuple(space.bases))


@cache
def _factorized(expression: sp.Expr, bases: tuple[sp.Symbol, ...]) -> Factored:
    generators = Generators(expression)
    generators.absorb_bases(expression)
    common, rational = _deflated(generators.rational(expression), generators)
    constant, factors = generators.factors(rational)
    # Beside its own logarithm, a base is one more exponential: b - 1 - log(b) is exp(t) - 1 - t.
    logged = [base for base in bases if any(f.has(sp.log(base)) for f, _ in factors)]
    exponent, polynomials, sums = common, [(constant, 1)], []
    for factor, power in factors:
        terms: Terms = tuple(generators.terms(factor).items())
        if len(terms) == 1 and len(spread := absorbed(terms, logged)) > 1:
            terms = spread
        if len(terms) == 1:
            exponent += power * terms[0][0]
            polynomials.append((terms[0][1], power))
        else:
            sums.append((terms, power))
    return Factored(exponent, tuple(polynomials), tuple(sums))


def _deflated(rational: sp.Expr, generators: Generators) -> tuple[sp.Expr, sp.Expr]:
    """Take `exp(2 x)` for the generator if only its powers differ, as in `coth(x)`.

    Returns the exponent that this leaves outside, and the rest.
    """
    common = sp.S.Zero
    for generator, exponent in list(generators.exponents.items()):
        parts = [_by_powers(each, generator) for each in as_fraction(rational)]
        lowest = [min(terms) for terms in parts]
        step = gcd(*(k - low for terms, low in zip(parts, lowest, strict=True) for k in terms))
        if step > 1:
            above, below = (
                sp.Add(*(c * generator ** ((k - low) // step) for k, c in terms.items()))
                for terms, low in zip(parts, lowest, strict=True)
            )
            rational, common = above / below, common + (lowest[0] - lowest[1]) * exponent
            generators.exponents[generator] = step * exponent
    return common, rational


def _by_powers(polynomial: sp.Expr, variable: sp.Symbol) -> dict[int, sp.Expr]:
    found = coefficients(polynomial, variable)
    if found is None:
        raise StabilizeError(f"{polynomial} is not a polynomial in its exponentials.")
    return {power: c for power, c in enumerate(reversed(found)) if c != 0} or {0: sp.S.Zero}


def absorbed(terms: Terms, bases: list[sp.Symbol]) -> Terms:
    """The same sum with the powers of these bases moved from coefficients to exponents."""
    grouped: dict[sp.Expr, sp.Expr] = {}
    for exponent, coefficient in terms:
        for monomial in sp.Add.make_args(sp.expand(coefficient, log=False)):
            powers = monomial.as_powers_dict()
            shift = sp.Add(*(powers[base] * sp.log(base) for base in bases if base in powers))
            rest = monomial / sp.Mul(*(base ** powers[base] for base in bases if base in powers))
            key = sp.expand(exponent + shift, log=False)
            grouped[key] = grouped.get(key, 0) + rest
    return tuple((z, c) for z, c in grouped.items() if c != 0)
