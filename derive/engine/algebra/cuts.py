"""Where an expression may be zero, and a domain cut into the cases on and beside such a place.

The cases always cover the domain. They may cover more, which can only make a proof fail.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import sympy as sp

from derive.engine.algebra.balls import sign_of_number
from derive.engine.algebra.domain import ALLOWED_SIGNS, Domain
from derive.engine.algebra.limits import Locus
from derive.engine.algebra.normal_form import (
    Generators,
    exponent_of,
    exponential,
    irreducible_factors,
    is_zero,
)
from derive.engine.algebra.polynomials import TooLargeError, coefficients, factor, ordered, unknowns
from derive.engine.algebra.signs import signs
from derive.engine.algebra.values_on_loci import value_on
from derive.engine.algebra.walks import symbols_in
from derive.engine.algebra.whole_numbers import floor_of, tightened
from derive.engine.functions import function_of

__all__ = ["Case", "cases_beside", "cut", "possible_cases", "zeros_of"]

_PLAIN_ARGUMENTS = tuple(map(sp.Integer, (0, 1, -1)))
_PLAIN_ANGLES = tuple(sp.pi * k / 4 for k in (0, 2, -2, 4, -4, 1, -1, 3, -3, 6, -6, 8, -8))


class Case(NamedTuple):
    """A part of a domain. On a `locus`, one parameter is fixed, and `sides` lead away from it."""

    domain: Domain
    locus: Locus | None = None
    sides: tuple[int, ...] = ()

    def restrict(self, expression: sp.Expr) -> sp.Expr:
        if self.locus is None:
            return expression
        return value_on(expression, self.locus, self.domain, self.sides)


def zeros_of(expression: sp.Expr, domain: Domain) -> list[Locus]:
    """Likely zeros: of linear factors, where two exponents in a factor meet, at plain angles."""
    return list(_zeros_of(expression, domain))


@lru_cache(maxsize=4096)
def _zeros_of(expression: sp.Expr, domain: Domain) -> tuple[Locus, ...]:
    try:
        generators = Generators(expression)
        factors = [each for each, _ in generators.factors(expression)[1]]
        marks = [mark for each in factors for mark in _marks(each, generators)]
        found = [at for mark in marks for at in _solved(mark, domain)]
        found += [at for each in factors for at in _by_logarithms(each, generators, domain)]
        return tuple(dict.fromkeys(found))
    except (ZeroDivisionError, TooLargeError):
        return ()


def _marks(part: sp.Expr, generators: Generators) -> list[sp.Expr]:
    """Simpler expressions that may vanish where this factor does."""
    terms = generators.terms(part)
    if len(terms) == 1:
        return [generators.restore(part)]
    gaps = [one - other for one, other in combinations(terms, 2)]
    first, second, *more = terms.values()
    if not more and (ratio := -first / second).is_Rational and ratio > 0:
        return [gaps[0] + sp.log(ratio)]
    return gaps


def _by_logarithms(part: sp.Expr, generators: Generators, domain: Domain) -> Iterator[Locus]:
    """Where two positive terms are equal, if that is linear in the logarithm of a parameter."""
    gap = generators.restore(part)
    if len(terms := generators.terms(part)) == 2:
        (a, c), (b, d) = terms.items()
        if signs(-c / d, domain) != {1}:
            return
        gap = exponent_of(sp.exp(a - b + sp.log(-c / d), evaluate=False))
    if not symbols_in(gap) or not symbols_in(gap) <= set(domain.symbols):
        return
    symbol = max(symbols_in(gap), key=domain.symbols.index)
    for unknown, inverse in ((symbol, factor), (sp.log(symbol), exponential)):
        match coefficients(gap, unknown):
            case [slope, offset] if symbol not in symbols_in(sp.Tuple(slope, offset)):
                if 0 not in signs(slope, domain.box):
                    yield Locus(symbol, inverse(-offset / slope))


def _solved(expression: sp.Expr, domain: Domain) -> Iterator[Locus]:
    for part in irreducible_factors(expression):
        part = sp.logcombine(part, force=True) if len(part.atoms(sp.log)) > 1 else part
        offset, rest = part.as_coeff_Add()
        slope, atom = rest.as_coeff_Mul()
        if isinstance(atom, sp.log):
            yield from _solved(atom.args[0] - sp.exp(-offset / slope), domain)
        elif symbols_in(part) and symbols_in(part) <= set(domain.symbols):
            yield from _for_last_symbol(part, domain)
            yield from _at_plain_arguments(part, domain)


def _for_last_symbol(part: sp.Expr, domain: Domain) -> Iterator[Locus]:
    symbol = max(symbols_in(part), key=domain.symbols.index)
    match coefficients(part, symbol):
        case [slope, offset]:
            if 0 in signs(slope, domain.box):
                yield from _solved(slope, domain)
            else:
                yield Locus(symbol, factor(-offset / slope))
        case [a, b, c] if symbols_in(part) == {symbol} and sign_of_number(b**2 - 4 * a * c) == 1:
            for side in (-1, 1):
                yield Locus(symbol, (side * sp.sqrt(b**2 - 4 * a * c) - b) / (2 * a))


def _at_plain_arguments(part: sp.Expr, domain: Domain) -> Iterator[Locus]:
    """As `sin(u)` is zero at `u = pi`, and `x - atan(x)` at 0."""
    for atom in ordered(unknowns(part)):
        if function_of(atom) and not isinstance(atom, sp.log | sp.exp):
            for value in _plain_arguments(atom, part, domain):
                places = _solved(atom.args[0] - value, domain)
                yield from (each for each in places if is_zero(each.put_into(part)))


def _plain_arguments(atom: sp.Expr, part: sp.Expr, domain: Domain) -> tuple[sp.Expr, ...]:
    if not isinstance(atom, sp.sin | sp.cos | sp.tan):
        return _PLAIN_ARGUMENTS
    if not symbols_in(atom).isdisjoint(unknowns(part)):
        return _PLAIN_ANGLES
    # No number of cuts would part a wave from all its zeros on an endless interval.
    ends = (end for each in domain.needed_by(atom) for end in (each.lower, each.upper))
    return _PLAIN_ANGLES[:1] if any(each.is_infinite for each in ends) else _PLAIN_ANGLES


def cut(domain: Domain, loci: Iterable[Locus]) -> list[Case] | None:
    """The cases on and beside the first locus that meets the domain, or None if none does."""
    for locus in loci:
        parameter = domain[locus.symbol]
        room = []
        for end, closed, gap in (
            (parameter.lower, parameter.lower_closed, locus.value - parameter.lower),
            (parameter.upper, parameter.upper_closed, parameter.upper - locus.value),
        ):
            found = {1} if end.is_infinite else signs(gap, domain.box)
            if found <= ({-1} if closed else {-1, 0}):
                break
            # It is inside the interval for only some of the earlier parameters: cut those first.
            if len(found) > 1 and (earlier := cut(domain, zeros_of(gap, domain))) is not None:
                return earlier
            room.append(1 in found)
        else:
            return cases_beside(domain, locus, *room)
    return None


def possible_cases(cases: list[Case]) -> list[Case]:
    """Without those on which an assumption fails throughout."""

    def is_empty(domain: Domain) -> bool:
        return any(
            signs(x, domain.box).isdisjoint(ALLOWED_SIGNS[kind]) for x, kind in domain.assumed
        )

    return [case for case in cases if not is_empty(case.domain)]


def cases_beside(domain: Domain, locus: Locus, below: bool, above: bool) -> list[Case]:
    """The case on a locus, and one on each side where the interval has room."""
    parameter, value = domain[locus.symbol], locus.value
    parts = {}
    if below:
        parts[-1] = replace(parameter, upper=value, upper_closed=False)
    if above:
        parts[1] = replace(parameter, lower=value, lower_closed=False)
    cases = [Case(domain.replacing(tightened(each, domain))) for each in parts.values()]
    if parameter.integer and (whole := floor_of(value)) is not None and not whole[1]:
        return cases
    return [Case(domain.without(locus.symbol, value), locus, tuple(parts) or (-1, 1)), *cases]
