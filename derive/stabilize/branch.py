"""The form of a formula in one region: Taylor remainders near a singularity, and only decaying
exponentials away from it."""

from collections.abc import Iterator
from itertools import combinations_with_replacement

import numpy as np
import sympy as sp

from derive.prove.generators import as_fraction, is_zero, ordered
from derive.prove.limits import Locus
from derive.stabilize import build
from derive.stabilize.factors import ExponentialSum, Factored, Space
from derive.stabilize.lowering import Lowering
from derive.stabilize.polish import orient, reuse_functions
from derive.stabilize.regions import Region
from derive.stabilize.taylor import Divided, PhiSymbols, divide_out
from derive.tree import Node, Op

__all__ = ["branch_tree"]

_Powers = list[tuple[sp.Expr, int]]

# Times a cofactor this large, the rounding of a subnormal exponential would break the promise.
_LARGE_COFACTOR = 1e64


def branch_tree(factored: Factored, region: Region, space: Space, lowering: Lowering) -> Node:
    return _Branch(factored, region, space, lowering).tree()


class _Branch:
    def __init__(
        self, factored: Factored, region: Region, space: Space, lowering: Lowering
    ) -> None:
        self.factored, self.region, self.space, self.lowering = factored, region, space, lowering
        self.phi = PhiSymbols()
        self.decays: dict[sp.Expr, sp.Symbol] = {}
        self.exponent = factored.exponent
        self.far_decays: dict[Node, Node] = {}
        self.inverses: dict[sp.Symbol, sp.Symbol] = {}
        for base in space.bases:
            lowering.complements.setdefault(base, build.sub(build.ONE, lowering.atom(base)))
        for base, side in region.sides_of_bases(space).items():
            if side > 0:
                self._invert(base)

    def _invert(self, base: sp.Symbol) -> None:
        """Above 1 a base is itself a growing exponential, so work with its reciprocal."""
        inverse = self.inverses[base] = sp.Symbol(f"inverse.{base.name}", positive=True)
        self.lowering.atoms[inverse] = Op("div", build.ONE, self.lowering.atom(base))
        excess = build.neg(self.lowering.complements[base])
        self.lowering.complements[inverse] = Op("div", excess, self.lowering.atom(base))

    def tree(self) -> Node:
        factors: _Powers = []
        logarithmic: set[Locus] = set()
        for factor in self.factored.sums:
            if side := self.region.side(factor):
                factors += self._inverted(self._far(factor, side), factor.power)
                continue
            near = self._near(factor)
            factors += _powers(near.small, near.order * factor.power)
            factors += _powers(near.rest, factor.power)
            if isinstance(near.small, sp.log) and near.order:
                logarithmic.add(Locus(near.small.args[0], sp.S.One))
        for polynomial, power in self.factored.polynomials:
            if polynomial in self.space.bases and self.factored.exponent.has(sp.log(polynomial)):
                self.exponent += power * sp.log(polynomial)
                continue
            for locus in (locus for locus in logarithmic if polynomial == locus.gap):
                small = sp.log(locus.symbol)
                polynomial = small * self.phi(1, small)
            factors += self._inverted(polynomial, power)
        self._define_phis()
        cofactor = self.lowering.samples.best(
            [self.lowering.product(each) for each in self._in_terms_of_switches(factors)]
        )
        tree = reuse_functions(self._scaled(cofactor), self.far_decays)
        return orient(tree, self.lowering.samples, set(self.lowering.fixed.values()))

    def _near(self, factor: ExponentialSum) -> Divided:
        basis = _basis([z for z, _ in factor.terms], self.space)
        polynomial = sp.Add(*(
            c * sp.Mul(*(self.phi(0, each) for each in basis[z])) for z, c in factor.terms
        ))  # fmt: skip
        total = sp.Add(*(c for _, c in factor.terms))
        candidates = self.space.loci(factor.width)
        if not candidates:
            return Divided(sp.S.One, 0, polynomial)
        locus = next(
            (each for each in candidates if is_zero(total.subs(each.symbol, each.value))),
            candidates[0],
        )
        logarithmic = locus.value == 1 and factor.width.has(sp.log(locus.symbol))
        forms = list(divide_out(polynomial, locus, logarithmic, self.phi))
        self._define_phis()
        trees = [self.lowering.rational(form.rest) for form in forms]
        return forms[trees.index(self.lowering.samples.best(trees))]

    def _define_phis(self) -> None:
        for symbol, (order, exponent) in self.phi.meanings.items():
            argument = self.lowering.rational(exponent)
            self.lowering.atoms[symbol] = Op(f"phi{order}" if order else "exp", argument)

    def _far(self, factor: ExponentialSum, side: int) -> sp.Expr:
        """The factor over its dominant exponential, which joins the common one."""
        dominant = factor.width if side > 0 else sp.S.Zero
        self.exponent += factor.power * dominant
        decaying = [(sp.factor(z - dominant), c) for z, c in factor.terms]
        basis = _basis([z for z, _ in decaying], self.space)
        total = sp.Add(*(c * sp.Mul(*map(self._decay, basis[z])) for z, c in decaying))
        if self.region.is_far(factor):
            decay = self._decay(sp.factor(-side * factor.width))
            _, expm1 = build.unsigned(self.lowering.complements[decay])
            self.far_decays[expm1] = self.lowering.atoms[decay]
        return total

    def _decay(self, exponent: sp.Expr) -> sp.Symbol:
        if exponent not in self.decays:
            symbol = self.decays[exponent] = sp.Symbol(f"decay.{len(self.decays)}", positive=True)
            self.lowering.atoms[symbol] = self.lowering.exponential(exponent)
            expm1 = Op("expm1", self.lowering.rational(exponent))
            self.lowering.complements[symbol] = Op("neg", expm1)
        return self.decays[exponent]

    def _inverted(self, polynomial: sp.Expr, power: int) -> _Powers:
        """The polynomial over the top power of each large base, which joins the exponential."""
        for base, inverse in self.inverses.items():
            logs = {
                log: sp.Symbol(f"log.{i}")
                for i, log in enumerate(ordered(polynomial.atoms(sp.log)))
            }
            hidden = polynomial.xreplace(logs)
            degree = sp.degree(hidden, base)
            hidden = sp.expand(hidden.xreplace({base: 1 / inverse}) * inverse**degree)
            polynomial = hidden.xreplace({symbol: log for log, symbol in logs.items()})
            self.exponent += power * degree * sp.log(base)
        return [(polynomial, power)]

    def _in_terms_of_switches(self, factors: _Powers) -> Iterator[_Powers]:
        """The factors as they are, and with a switch in place of one of its parameters."""
        yield factors
        for index, switch in enumerate(self.region.tests):
            if switch.has(sp.log, sp.Add) or any(factor.has(sp.log) for factor, _ in factors):
                continue
            name = sp.Symbol(f"switch.{index}")
            self.lowering.atoms[name] = self.lowering.rational(switch)
            for symbol in ordered(switch.free_symbols):
                rest = switch / symbol
                if not rest.has(symbol) and 0 not in self.space.signs(rest):
                    yield [
                        pair
                        for factor, power in factors
                        for pair in _powers(factor.xreplace({symbol: name / rest}), power)
                    ]

    def _scaled(self, cofactor: Node) -> Node:
        """Times the common exponential, in two halves if it alone could leave the doubles."""
        samples, exponent = self.lowering.samples, sp.factor(self.exponent)
        whole = self.lowering.exponential(exponent)
        size, scale = np.abs(samples.values(cofactor)), samples.values(whole)
        overflows = (scale > 1e100).any() and (size < 0.99).any()
        underflows = (scale < 1e-100).any() and (size > _LARGE_COFACTOR).any()
        if isinstance(whole, Op) and whole.name in ("exp", "pow") and (overflows or underflows):
            half = self.lowering.exponential(exponent / 2)
            return build.mul(build.mul(cofactor, half), half)
        return build.times(whole, cofactor)


def _powers(rational: sp.Expr, power: int) -> _Powers:
    above, below = as_fraction(rational)
    return [(above, power), (below, -power)]


def _basis(exponents: list[sp.Expr], space: Space) -> dict[sp.Expr, tuple[sp.Expr, ...]]:
    """Each exponent as a sum of a few smaller ones, so that `exp(2 z)` is a square."""
    nonzero = [z for z in ordered(exponents) if z != 0]
    nonzero.sort(key=lambda z: sum(space.within(other, z) for other in ordered(exponents)))
    chosen: list[sp.Expr] = []
    parts: dict[sp.Expr, tuple[sp.Expr, ...]] = {sp.S.Zero: ()}
    for z in nonzero:
        sums = (each for size in (2, 3, 4) for each in combinations_with_replacement(chosen, size))
        parts[z] = next((each for each in sums if is_zero(sp.Add(*each) - z)), (z,))
        chosen += [z] * (len(parts[z]) == 1)
    return parts
