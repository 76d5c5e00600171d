"""Split a formula into factors, and find the exponent that decides each factor's regime."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import sympy as sp

from derive.domain import Domain
from derive.errors import StabilizeError
from derive.prove.generators import Generators, as_fraction, is_zero, ordered
from derive.prove.limits import Locus, loci
from derive.prove.sign import in_exponents, signs

__all__ = ["ExponentialSum", "Factored", "Space", "factorize"]


class Space:
    """A domain in coordinates where every base of a power is a symbol: `b` for `1 + r`."""

    def __init__(self, expression: sp.Expr, domain: Domain) -> None:
        self.domain = domain
        self.definitions: dict[sp.Symbol, sp.Expr] = {}
        bases = [base for base in ordered(in_exponents(expression)) if not base.is_number]
        self.bases = [base for base in bases if base.is_Symbol]
        for base in bases:
            if signs(base, domain) != {1}:
                raise StabilizeError(f"the base {base} is not positive on the whole domain.")
            symbol = sp.Symbol(f"b.{len(self.definitions)}", positive=True)
            free = [s for s in ordered(base.free_symbols) if s not in self.bases]
            linear = [s for s in free if expression.has(s) and base.diff(s).is_number]
            if not base.is_Symbol and linear:
                expression = expression.subs(linear[0], sp.solve(base - symbol, linear[0])[0])
                self.definitions[symbol] = base
                self.bases.append(symbol)
        self.expression = expression

    def signs(self, expression: sp.Expr) -> frozenset[int]:
        return signs(expression.xreplace(self.definitions), self.domain)

    def direction(self, exponent: sp.Expr) -> sp.Expr:
        """The part of an exponent that can change sign; the rest is never negative."""
        result = sp.S.One
        for part in as_fraction(exponent):
            constant, factors = sp.factor_list(part)
            result *= sp.sign(constant)
            for factor, power in factors:
                possible = self.signs(factor) - {0}
                result *= (factor if len(possible) > 1 else max(possible, default=1)) ** (power % 2)
        return result

    def within(self, smaller: sp.Expr, larger: sp.Expr) -> bool:
        """Is it proved that `smaller` lies between 0 and `larger`?"""
        direction = self.direction(larger)
        parts = smaller, larger - smaller
        return all(-1 not in self.signs(sp.cancel(part / direction)) for part in parts)

    def loci(self, exponent: sp.Expr) -> list[Locus]:
        """Where an exponent vanishes, the places where it changes sign first."""
        found = []
        for part in (self.direction(exponent), exponent):
            for base in self.bases:
                if sp.numer(sp.factor(part)).subs(base, 1) == 0:
                    found.append(Locus(base, sp.S.One))
            algebraic = sp.factor(part).replace(sp.log, lambda _: sp.S.One)
            found += loci(algebraic, self.domain) if algebraic != 0 else []
        return list(dict.fromkeys(found))


@dataclass(frozen=True)
class ExponentialSum:
    """The sum of `c * exp(z)` over `terms`, to a power. Each `z` lies between 0 and `width`."""

    terms: tuple[tuple[sp.Expr, sp.Expr], ...]
    width: sp.Expr
    power: int

    @property
    def is_expm1(self) -> bool:
        return len(self.terms) == 2 and sp.expand(self.terms[0][1] + self.terms[1][1]) == 0


@dataclass(frozen=True)
class Factored:
    """`exp(exponent)` times powers of polynomials times sums of exponentials."""

    exponent: sp.Expr
    polynomials: tuple[tuple[sp.Expr, int], ...]
    sums: tuple[ExponentialSum, ...]
    #: The bases whose value 1 is handled by a branch of its own.
    limits_at_one: tuple[sp.Symbol, ...]


def factorize(space: Space, limits: Sequence[Locus]) -> Factored:
    generators = Generators(space.expression)
    generators.absorb_bases(space.expression)
    constant, factors = generators.factors(space.expression)
    exponent, polynomials, sums = sp.S.Zero, [(constant, 1)], []
    for factor, power in factors:
        terms = generators.terms(factor)
        if len(terms) == 1:
            ((lowest, coefficient),) = terms.items()
            polynomials.append((coefficient, power))
        else:
            lowest, highest = _extremes(list(terms), space)
            shifted = tuple((sp.factor(z - lowest), c) for z, c in terms.items())
            sums.append(ExponentialSum(shifted, sp.factor(highest - lowest), power))
        exponent += power * lowest
    at_one = [
        base
        for base in space.bases
        if any(is_zero(space.definitions.get(base, base) - 1 - locus.gap) for locus in limits)
    ]
    return Factored(exponent, tuple(polynomials), tuple(sums), tuple(at_one))


def _extremes(exponents: list[sp.Expr], space: Space) -> tuple[sp.Expr, sp.Expr]:
    """Two exponents between which all the others lie."""
    for lowest, highest in permutations(ordered(exponents), 2):
        width = highest - lowest
        if not space.direction(width).could_extract_minus_sign() and all(
            space.within(z - lowest, width) for z in exponents
        ):
            return lowest, highest
    listed = ", ".join(str(z.xreplace(space.definitions)) for z in exponents)
    raise StabilizeError(f"no two of the exponents {listed} enclose the others on the domain.")
