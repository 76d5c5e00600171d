"""Regimes for sums whose exponents grow together: near their singularity, or on either side."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import permutations, product
from math import lcm

import sympy as sp

from derive.engine.algebra import polynomials
from derive.engine.algebra.limits import Locus
from derive.engine.algebra.normal_form import is_zero
from derive.engine.algebra.polynomials import cancel, gcd, ordered
from derive.engine.floats.tree import Test
from derive.engine.stabilize.coordinates import Space
from derive.engine.stabilize.factors import Factored, Terms
from derive.system.errors import StabilizeError

__all__ = ["ExponentialSum", "Near", "Region", "Regions"]

_SIDES = {Test.FAR_BELOW: -1, Test.NEGATIVE: -1, Test.FAR_ABOVE: 1, Test.NOT_NEGATIVE: 1}
_FAR = (Test.FAR_BELOW, Test.FAR_ABOVE)
_MAX_SWITCHES = 3
_MAX_DEGREE = 8


class Near(Enum):
    """How far the regime near a singularity reaches."""

    NONE = "there is none, since expm1 is accurate on either side"
    USUAL = "while a sum's exponents are small"
    WIDE = "for a polynomial in one exponential, while that one's is, whatever the degree"


@dataclass(frozen=True)
class ExponentialSum:
    """`exp(lowest)` times the terms, all to a power. Their exponents lie between 0 and `width`."""

    lowest: sp.Expr
    terms: Terms
    width: sp.Expr
    power: int

    @property
    def mirrored(self) -> "ExponentialSum":
        """The same sum, taken from its other end."""
        terms = tuple((polynomials.factor(z - self.width), c) for z, c in self.terms)
        return ExponentialSum(self.lowest + self.width, terms, -self.width, self.power)

    @property
    def step(self) -> sp.Expr | None:
        """The exponent that all the others are small multiples of, if there is one."""
        shares = [cancel(z / self.width) for z, _ in self.terms]
        if not all(each.is_Rational for each in shares):
            return None
        degree = lcm(*(each.q for each in shares))
        return polynomials.factor(self.width / degree) if degree <= _MAX_DEGREE else None

    @property
    def is_expm1(self) -> bool:
        return len(self.terms) == 2 and sp.expand(self.terms[0][1] + self.terms[1][1]) == 0


@dataclass(frozen=True)
class Region:
    """The outcome of the test on each switch, the switch that each sum follows, and the bases
    that are then known to exceed 1."""

    tests: dict[sp.Expr, Test]
    switches: dict[ExponentialSum, sp.Expr]
    large_bases: list[sp.Symbol]

    def side(self, factor: ExponentialSum) -> int:
        """The sign of the factor's width; 0 where the width is small."""
        return _SIDES.get(self.tests[self.switches[factor]], 0)

    def is_far(self, factor: ExponentialSum) -> bool:
        """Is the factor's own width known to be large?"""
        switch = self.switches[factor]
        return switch == factor.width and self.tests[switch] in _FAR


class Regions:
    """`limits` are the loci that have a branch to themselves."""

    def __init__(
        self, factored: Factored, space: Space, limits: Sequence[Locus], near: Near = Near.USUAL
    ) -> None:
        self.factored, self.space, self.near = factored, space, near
        self.sums = [self._enclosed(terms, power) for terms, power in factored.sums]
        self.own = {factor: self._switch(factor) for factor in self.sums}
        self.handled_at_one = [
            base
            for base in space.bases
            if any(is_zero(space.original(base) - 1 - locus.gap) for locus in limits)
        ]

    def all(self) -> list[Region]:
        """Every combination of regimes that can occur, those near a singularity first."""
        switches = {factor: self._shared_switch(factor) for factor in self.sums}
        distinct = ordered(set(switches.values()))
        if len(distinct) > _MAX_SWITCHES:
            raise StabilizeError("too many exponents switch regime separately.")
        options = [self._tests(z, [f for f in switches if switches[f] == z]) for z in distinct]
        outcomes = (dict(zip(distinct, tests, strict=True)) for tests in product(*options))
        return [Region(t, switches, self._large_bases(t)) for t in outcomes if self._feasible(t)]

    def are_many_and_simple(self) -> bool:
        """Would near regimes multiply the branches, though no sum is more than an `expm1`?"""
        cancelling = [each for each in self.sums if self._needs_near(each)]
        switches = {self._shared_switch(each) for each in self.sums}
        return len(switches) > 1 and bool(cancelling) and all(x.is_expm1 for x in cancelling)

    def _enclosed(self, terms: Terms, power: int) -> ExponentialSum:
        exponents = ordered(z for z, _ in terms)
        for lowest, highest in permutations(exponents, 2):
            width = highest - lowest
            if not self.space.direction(width).could_extract_minus_sign() and all(
                self.space.within(z - lowest, width) for z in exponents
            ):
                shifted = tuple((polynomials.factor(z - lowest), c) for z, c in terms)
                return ExponentialSum(lowest, shifted, polynomials.factor(width), power)
        raise StabilizeError("no two exponents of a sum enclose the others.")

    def _follows(self, exponent: sp.Expr, base: sp.Symbol) -> bool:
        logarithm = sp.log(base)
        return exponent.has(logarithm) and self.space.never_negative(exponent / logarithm)

    def _outgrown_by(self, exponent: sp.Expr) -> list[sp.Symbol]:
        """The bases whose logarithm shares the exponent's sign but may be larger."""
        bases = (base for base in self.space.bases if self._follows(exponent, base))
        return [base for base in bases if not self.space.within(sp.log(base), exponent)]

    def _switch(self, factor: ExponentialSum) -> sp.Expr:
        """An exponent that bounds all of the factor's, those hidden in powers of a base included.

        Half the width does for a sum in 1, `exp(z)` and `exp(2 z)`.
        """
        for base in self._outgrown_by(factor.width):
            if any(coefficient.has(base) for _, coefficient in factor.terms):
                return polynomials.factor(factor.width + sp.log(base))
        step = factor.step if self.near is Near.WIDE else None
        if step is not None and not self._outgrown_by(step):
            return step
        half = polynomials.factor(factor.width / 2)
        halves = {cancel(z / half) for z, _ in factor.terms} == {0, 1, 2}
        return half if halves and not self._outgrown_by(half) else factor.width

    def _wider(self, factor: ExponentialSum) -> list[ExponentialSum]:
        own = self.own[factor]
        return [f for f, z in self.own.items() if z != own and self.space.within(own, z)]

    def _shared_switch(self, factor: ExponentialSum) -> sp.Expr:
        """`expm1` is accurate at any size, so it may follow a wider switch, unless 0/0 results."""
        if not factor.is_expm1:
            return self.own[factor]
        divisors = [part for part, power in self.factored.polynomials if power < 0]
        divisors += [each.width for each in self.sums if each.power < 0]
        for other in self._wider(factor):
            share = sp.numer(cancel(self.own[factor] / self.own[other]))
            apart = factor.power > 0 and all(gcd(share, each).is_number for each in divisors)
            is_shared = other.is_expm1 and self._wider(other)
            if (apart or 0 not in self.space.signs(share)) and not is_shared:
                return self.own[other]
        return self.own[factor]

    def _needs_near(self, factor: ExponentialSum) -> bool:
        """Can its terms cancel? `expm1` needs no help if the limit has a branch to itself and the
        exponent, like `C log(rho)`, cannot underflow beside it."""
        if all(each.is_expm1 for each in self.sums) and any(
            self._follows(factor.width, base) and base not in self._outgrown_by(factor.width)
            for base in self.handled_at_one
        ):
            return False
        return len(set().union(*(self.space.signs(c) for _, c in factor.terms)) - {0}) > 1

    def _tests(self, switch: sp.Expr, factors: list[ExponentialSum]) -> list[Test]:
        both_signs = not self.space.never_negative(switch)
        if self.near is not Near.NONE and any(map(self._needs_near, factors)):
            return [Test.NEAR_ZERO, *[Test.FAR_BELOW] * both_signs, Test.FAR_ABOVE]
        return [*[Test.NEGATIVE] * both_signs, Test.NOT_NEGATIVE]

    def _feasible(self, tests: dict[sp.Expr, Test]) -> bool:
        for (a, test_a), (b, test_b) in permutations(tests.items(), 2):
            if test_a in _FAR:
                if test_b is Test.NEAR_ZERO and self.space.within(a, b):
                    return False
                opposed = test_b in _FAR and test_a is not test_b
                if opposed and self.space.direction(a) == self.space.direction(b):
                    return False
        sides = {z: _SIDES[test] for z, test in tests.items() if test in _SIDES}
        return not any(
            sides[a] == sides[b] != sides[total] and cancel(a + b - total) == 0
            for a, b, total in permutations(sides, 3)
        )

    def _large_bases(self, tests: dict[sp.Expr, Test]) -> list[sp.Symbol]:
        above = [switch for switch, test in tests.items() if _SIDES.get(test) == 1]
        return [base for base in self.space.bases if any(self._follows(z, base) for z in above)]
