"""Cut the domain into regions, in each of which every factor has one good form."""

from dataclasses import dataclass
from itertools import product

import sympy as sp

from derive.prove.generators import ordered
from derive.stabilize.factors import ExponentialSum, Factored, Space
from derive.tree import Test

__all__ = ["Region", "regions"]

_SIDES = {Test.FAR_BELOW: -1, Test.NEGATIVE: -1, Test.FAR_ABOVE: 1, Test.NOT_NEGATIVE: 1}


@dataclass(frozen=True)
class Region:
    """The outcome of the test on each switch, and the switch that each sum follows."""

    tests: dict[sp.Expr, Test]
    switches: dict[ExponentialSum, sp.Expr]

    def side(self, factor: ExponentialSum) -> int:
        """The sign of the factor's width; 0 where the width is small."""
        return _SIDES.get(self.tests[self.switches[factor]], 0)

    def is_far(self, factor: ExponentialSum) -> bool:
        """Is the factor's own width known to be large?"""
        switch = self.switches[factor]
        return switch == factor.width and self.tests[switch] in (Test.FAR_BELOW, Test.FAR_ABOVE)

    def sides_of_bases(self, space: Space) -> dict[sp.Symbol, int]:
        """The sign of each base's logarithm, where a switch settles it."""
        return {
            base: _SIDES[test]
            for switch, test in self.tests.items()
            for base in space.bases
            if test in _SIDES and _follows(switch, base, space)
        }


def _follows(switch: sp.Expr, base: sp.Symbol, space: Space) -> bool:
    return switch.has(sp.log(base)) and -1 not in space.signs(sp.cancel(switch / sp.log(base)))


def regions(factored: Factored, space: Space) -> list[Region]:
    """Every combination of regimes that can occur, those near a singularity first."""
    own = {factor: _switch(factor, space) for factor in factored.sums}
    switches = {factor: _shared_switch(factor, own, factored, space) for factor in own}
    distinct = ordered(set(switches.values()))
    options = [
        _tests(
            switch,
            any(_needs_near(f, factored, space) for f in own if switches[f] == switch),
            space,
        )
        for switch in distinct
    ]
    outcomes = (dict(zip(distinct, tests, strict=True)) for tests in product(*options))
    return [Region(tests, switches) for tests in outcomes if _feasible(tests, space)]


def _switch(factor: ExponentialSum, space: Space) -> sp.Expr:
    """An exponent that bounds all of the factor's, those hidden in powers of a base included."""
    for base in space.bases:
        hidden = any(coefficient.has(base) for _, coefficient in factor.terms)
        follows = hidden and _follows(factor.width, base, space)
        if follows and not space.within(sp.log(base), factor.width):
            return sp.factor(factor.width + sp.log(base))
    return _unit(factor, space)


def _unit(factor: ExponentialSum, space: Space) -> sp.Expr:
    """The width, or half of it for a sum in `1`, `exp(z)` and `exp(2 z)`."""
    half = sp.factor(factor.width / 2)
    halves = all(sp.cancel(z / half) in (0, 1, 2) for z, _ in factor.terms)
    hides_more = any(
        _follows(half, base, space) and not space.within(sp.log(base), half) for base in space.bases
    )
    return half if halves and len(factor.terms) == 3 and not hides_more else factor.width


def _shared_switch(
    factor: ExponentialSum, own: dict[ExponentialSum, sp.Expr], factored: Factored, space: Space
) -> sp.Expr:
    """`expm1` is accurate at any size, so it may follow a larger switch unless 0/0 can result."""
    if not factor.is_expm1:
        return own[factor]
    for other, switch in own.items():
        if switch != own[factor] and space.within(own[factor], switch):
            share = sp.numer(sp.cancel(own[factor] / switch))
            divisors = [part for part, power in factored.polynomials if power < 0]
            divisors += [each.width for each in factored.sums if each.power < 0]
            apart = factor.power > 0 and all(sp.gcd(share, each).is_number for each in divisors)
            if (apart or 0 not in space.signs(share)) and not _narrower(other, own, space):
                return switch
    return own[factor]


def _narrower(factor: ExponentialSum, own: dict[ExponentialSum, sp.Expr], space: Space) -> bool:
    return factor.is_expm1 and any(
        switch != own[factor] and space.within(own[factor], switch) for switch in own.values()
    )


def _needs_near(factor: ExponentialSum, factored: Factored, space: Space) -> bool:
    """Can its terms cancel? `expm1` needs no help if the limit has a branch to itself, and the
    exponent, like `C log(rho)`, cannot underflow beside it."""
    if all(each.is_expm1 for each in factored.sums) and any(
        _follows(factor.width, base, space) and space.within(sp.log(base), factor.width)
        for base in factored.limits_at_one
    ):
        return False
    return len(set().union(*(space.signs(c) for _, c in factor.terms)) - {0}) > 1


def _tests(switch: sp.Expr, can_cancel: bool, space: Space) -> list[Test]:
    both_signs = -1 in space.signs(switch)
    if can_cancel:
        return [Test.NEAR_ZERO, *[Test.FAR_BELOW] * both_signs, Test.FAR_ABOVE]
    return [*[Test.NEGATIVE] * both_signs, Test.NOT_NEGATIVE]


def _feasible(tests: dict[sp.Expr, Test], space: Space) -> bool:
    far = (Test.FAR_BELOW, Test.FAR_ABOVE)
    for (a, test_a), (b, test_b) in product(tests.items(), repeat=2):
        if a != b and test_a in far:
            if test_b is Test.NEAR_ZERO and space.within(a, b):
                return False
            opposed = test_b in far and test_a is not test_b
            if opposed and space.direction(a) == space.direction(b):
                return False
    return True
