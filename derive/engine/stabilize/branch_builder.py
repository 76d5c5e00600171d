"""One branch under construction: its factors, its common exponential, and their product."""

from collections.abc import Iterator
from itertools import combinations_with_replacement

import numpy as np
import sympy as sp

from derive.engine.algebra.polynomials import as_fraction, cancel, factor, ordered
from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.cheaper_calls import orient, reuse_functions
from derive.engine.floats.tree import Node, Op, applies, rewrite
from derive.engine.stabilize.coordinates import Space
from derive.engine.stabilize.factors import Terms
from derive.engine.stabilize.lowering import Lowering

__all__ = ["BranchBuilder", "basis"]

_Powers = list[tuple[sp.Expr, int]]

# Times a cofactor this large, the rounding of a subnormal exponential would break the promise.
_LARGE_COFACTOR = 1e64


class BranchBuilder:
    def __init__(self, exponent: sp.Expr, space: Space, lowering: Lowering) -> None:
        self.exponent, self.space, self.lowering = exponent, space, lowering
        self.factors: _Powers = []
        self.far_decays: dict[Node, Node] = {}
        self._decays: dict[sp.Expr, sp.Symbol] = {}
        self._inverses: dict[sp.Symbol, sp.Symbol] = {}
        for base in space.bases:
            lowering.complements.setdefault(base, build.sub(build.ONE, lowering.atom(base)))

    def invert(self, base: sp.Symbol) -> None:
        """Above 1 a base is itself a growing exponential, so work with its reciprocal."""
        inverse = self._inverses[base] = sp.Symbol(f"inverse.{base.name}", positive=True)
        self.lowering.atoms[inverse] = build.reciprocal(self.lowering.atom(base))
        excess = build.neg(self.lowering.complements[base])
        self.lowering.complements[inverse] = Op(ops.DIV, excess, self.lowering.atom(base))

    def multiply(self, rational: sp.Expr, power: int) -> None:
        """The top power of each large base, and any base by itself, joins the exponential."""
        if rational in self.space.bases and self.exponent.has(sp.log(rational)):
            self.exponent += power * sp.log(rational)
            return
        for polynomial, count in _powers(rational, power):
            for base, inverse in self._inverses.items():
                logs = ordered(polynomial.atoms(sp.log))
                hide = {log: sp.Symbol(f"log.{index}") for index, log in enumerate(logs)}
                hidden = polynomial.xreplace(hide)
                hidden, lowest = as_fraction(hidden.xreplace({base: 1 / inverse}))
                scale, inverse_power = lowest.as_coeff_Mul()
                hidden, degree = hidden / scale, inverse_power.as_coeff_exponent(inverse)[1]
                polynomial = hidden.xreplace({symbol: log for log, symbol in hide.items()})
                self.exponent += count * degree * sp.log(base)
            self.factors.append((polynomial, count))

    def decaying(self, terms: Terms) -> sp.Expr:
        """A sum of exponentials, none of them large, as a polynomial in a few of them."""
        parts = basis([z for z, _ in terms], self.space)
        return sp.Add(*(c * sp.Mul(*map(self.decay, parts[z])) for z, c in terms))

    def decay(self, exponent: sp.Expr) -> sp.Symbol:
        if exponent not in self._decays:
            symbol = sp.Symbol(f"decay.{len(self._decays)}", positive=True)
            self._decays[exponent] = symbol
            power = self.lowering.atoms[symbol] = self.lowering.exponential(exponent)
            expm1: Node = Op(ops.EXPM1, self.lowering.rational(exponent))
            if applies(power, ops.ADD) and build.ONE in power.args:  # as for log(1 + x)
                expm1 = build.less_one(power)
            self.lowering.complements[symbol] = Op(ops.NEG, expm1)
        return self._decays[exponent]

    def tree(self) -> Node:
        samples = self.lowering.samples
        cofactor = samples.best([*map(self.lowering.product, self._in_terms_of_switches())])
        tree = reuse_functions(self._scaled(cofactor), self.far_decays)
        # A power that only corrects a larger term can take the cheaper `exp` of its rounded log.
        atoms = self.lowering.atoms
        rounded = {
            atoms[s]: Op(ops.EXP, self.lowering.rational(z)) for z, s in self._decays.items()
        }
        powers: dict[Node, Node] = {
            old: new for old, new in rounded.items() if applies(old, ops.POW)
        }
        if powers and samples.is_as_good(cheaper := rewrite(tree, powers), tree):
            tree = cheaper
        return orient(tree, samples, set(self.lowering.fixed.values()))

    def _in_terms_of_switches(self) -> Iterator[_Powers]:
        """The factors as they are, and with a switch in place of one of its parameters."""
        yield self.factors
        for index, switch in enumerate(self.lowering.fixed):
            if switch.has(sp.log, sp.Add) or any(part.has(sp.log) for part, _ in self.factors):
                continue
            name = sp.Symbol(f"switch.{index}")
            self.lowering.atoms[name] = self.lowering.rational(switch)
            for symbol in ordered(switch.free_symbols):
                rest = switch / symbol
                if not rest.has(symbol) and rest != 1 and 0 not in self.space.signs(rest):
                    moved = [(f.xreplace({symbol: name / rest}), k) for f, k in self.factors]
                    yield [pair for part, power in moved for pair in _powers(part, power)]

    def _scaled(self, cofactor: Node) -> Node:
        """Times the common exponential, in two halves if it alone could leave the doubles."""
        samples, exponent = self.lowering.samples, factor(self.exponent)
        whole = self.lowering.power(exponent)
        size, scale = np.abs(samples.values(cofactor)), samples.values(whole)
        overflows = (scale > 1e100).any() and (size < 0.99).any()
        underflows = (scale < 1e-100).any() and (size > _LARGE_COFACTOR).any()
        if not (applies(whole, *ops.POWERS) and (overflows or underflows)):
            return build.times(whole, cofactor)
        half = self.lowering.power(exponent / 2)
        if overflows and (size == 0).any():  # an exact zero times infinity would be NaN
            half = Op(ops.MIN, half, build.LARGEST)
        return build.mul(build.mul(cofactor, half), half)


def _powers(rational: sp.Expr, power: int) -> _Powers:
    above, below = as_fraction(rational)
    return [(above, power), (below, -power)]


def basis(exponents: list[sp.Expr], space: Space) -> dict[sp.Expr, tuple[sp.Expr, ...]]:
    """Each exponent as a sum of a few smaller ones, so that `exp(2 z)` is a square."""
    nonzero = [z for z in ordered(exponents) if z != 0]
    nonzero.sort(key=lambda z: sum(space.within(other, z) for other in exponents))
    chosen: list[sp.Expr] = []
    parts: dict[sp.Expr, tuple[sp.Expr, ...]] = {sp.S.Zero: ()}
    for z in nonzero:
        smaller = [each for each in chosen if space.within(each, z)]
        sums = (each for size in (2, 3, 4) for each in combinations_with_replacement(smaller, size))
        parts[z] = next((each for each in sums if cancel(sp.Add(*each) - z) == 0), (z,))
        if len(parts[z]) == 1:
            chosen.append(z)
    return parts
