"""Arithmetic on numbers that are each a double times a power of 2, so that none is out of range."""

from collections import defaultdict
from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.polynomials import ordered
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import symbols_in
from derive.engine.stabilize.loops.induction import prove_scaling
from derive.engine.stabilize.loops.marks import EXP_BITS, EXP_REST, LARGER, shifted

__all__ = ["WideArithmetic"]


class _Wide(NamedTuple):
    double: sp.Expr
    bits: sp.Expr = sp.S.Zero


class WideArithmetic:
    """Each symbol of `bits` stands for the variable of its name times 2 to that power."""

    def __init__(self, bits: Mapping[sp.Symbol, sp.Expr], domain: Domain) -> None:
        self._bits = {symbol: each for symbol, each in bits.items() if each != 0}
        self._domain = domain
        #: Stand-ins for the parts that are not rational, and the doubles that they stand for.
        self._names: dict[sp.Expr, sp.Symbol] = {}
        self._doubles: dict[sp.Symbol, sp.Expr] = {}

    def _is_scaled(self, node: sp.Basic) -> bool:
        return not symbols_in(node).isdisjoint(self._bits)

    def double(self, expression: sp.Expr) -> sp.Expr:
        """Its value, in terms of the variables."""
        if not self._is_scaled(expression):
            return expression
        if (choice := self._first_choice(expression)) is not None:
            return sp.Piecewise(
                *(
                    (self.double(expression.xreplace({choice: value})), self._test(condition))
                    for value, condition in choice.args
                )
            )
        return shifted(*self._proved(expression))

    def _first_choice(self, node: sp.Basic) -> sp.Piecewise | None:
        for each in sp.preorder_traversal(node):
            if isinstance(each, sp.Piecewise) and self._is_scaled(each):
                return each
        return None

    def _test(self, condition: sp.Basic) -> sp.Basic:
        if not self._is_scaled(condition):
            return condition
        if condition.is_Relational:
            return condition.func(*map(self.double, condition.args), evaluate=False)
        return condition.func(*map(self._test, condition.args))

    def _proved(self, expression: sp.Expr) -> _Wide:
        rational = self._rational(expression)
        found = self._wide(rational)
        prove_scaling(shifted(*found), rational, self._bits)
        return _Wide(*(each.xreplace(self._doubles) for each in found))

    def _rational(self, node: sp.Expr) -> sp.Expr:
        """A rational function of scaled symbols."""
        base, power = node.as_base_exp()
        if node.is_Add and self._is_scaled(node):
            return sp.Add(*map(self._rational, node.args))
        if node.is_Mul or self._is_power(node):
            factors = sp.Mul.make_args(node)
            others = (self._rational(each) for each in factors if not self._is_power(each))
            return sp.Mul(*others, self._powers([each for each in factors if self._is_power(each)]))
        if power.is_Integer and power != 1 and not node.is_Atom:
            return self._rational(base) ** power
        if self._is_scaled(node) and not node.is_Atom:
            return self._named(node, _Wide(self._of_doubles(node)))
        return node

    def _is_power(self, node: sp.Expr) -> bool:
        base, power = node.as_base_exp()
        return not (power.is_number or self._is_scaled(node)) and signs(base, self._domain) == {1}

    def _of_doubles(self, node: sp.Expr) -> sp.Expr:
        if not isinstance(node, sp.log):
            return node.func(*map(self.double, node.args))
        double, bits = self._proved(node.args[0])
        return sp.log(double) + bits * sp.log(2)

    def _powers(self, factors: list[sp.Expr]) -> sp.Expr:
        """Exponents that differ by a number, or in their sign, share one rounding."""
        found, bases = sp.S.One, defaultdict[sp.Expr, sp.Expr](lambda: sp.S.One)
        for base, power in (each.as_base_exp() for each in factors):
            number, rest = (sp.S.Zero, power) if base is sp.E else power.as_coeff_Add()
            sign = -1 if rest.could_extract_minus_sign() else 1
            found *= base**number
            bases[sign * rest] *= base**sign
        for power, base in bases.items():
            above, below = sp.fraction(base)
            sign = 1 if ordered([above, below])[-1] == above else -1
            z = power * sp.log(base**sign)
            found *= self._named(sp.Tuple(z), _Wide(EXP_REST(z), EXP_BITS(z))) ** sign
        return found

    def _named(self, meaning: sp.Basic, value: _Wide) -> sp.Symbol:
        if meaning not in self._names:
            name = self._names[meaning] = sp.Symbol(f"wide.{len(self._names)}", real=True)
            self._doubles[name] = value.double
            if value.bits != 0:
                self._bits[name] = value.bits
        return self._names[meaning]

    def _wide(self, node: sp.Expr) -> _Wide:
        if not self._is_scaled(node):
            return _Wide(node)
        if node.is_Symbol:
            return _Wide(node, self._bits[node])
        if node.is_Pow:
            double, bits = self._wide(node.base)
            return _Wide(double**node.exp, bits * node.exp)
        doubles, all_bits = zip(*map(self._wide, node.args), strict=True)
        if node.is_Mul:
            return _Wide(sp.Mul(*doubles), sp.Add(*all_bits))
        groups: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for double, bits in zip(doubles, all_bits, strict=True):
            groups[bits] += double
        most = reduce(LARGER, ordered(groups))
        return _Wide(sp.Add(*(shifted(each, bits - most) for bits, each in groups.items())), most)
