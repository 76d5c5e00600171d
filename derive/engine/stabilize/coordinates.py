"""Coordinates in which every base of a power, and every square root, is a symbol."""

from collections.abc import Iterator
from copy import copy
from itertools import combinations

import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.limits import Locus
from derive.engine.algebra.normal_form import no_hyperbolics
from derive.engine.algebra.polynomials import (
    as_fraction,
    coefficients,
    factor,
    factor_list,
    ordered,
)
from derive.engine.algebra.signs import signs

__all__ = ["Space", "is_root"]


def is_root(node: sp.Basic) -> bool:
    return bool(node.is_Pow and node.exp.is_Rational and node.exp.q == 2)


def _bases(expression: sp.Expr) -> list[sp.Expr]:
    """As written: the bases of symbolic powers, and the arguments of logarithms."""
    powers = [each for each in expression.atoms(sp.Pow) if not each.exp.is_Integer]
    found = {each.base for each in powers} | {each.args[0] for each in expression.atoms(sp.log)}
    return sorted(ordered(each for each in found if not each.is_number), key=sp.count_ops)


class Space:
    """`definitions` gives each new symbol in the parameters, such as `1 + r` for a base."""

    def __init__(self, expression: sp.Expr, domain: Domain) -> None:
        self.domain = domain
        self.definitions: dict[sp.Symbol, sp.Expr] = {}
        self.expression = no_hyperbolics(expression)
        self.bases: list[sp.Symbol] = []
        self._directions: dict[sp.Expr, sp.Expr] = {}
        self._name_roots()
        for _ in _bases(self.expression):
            self._name_a_base()

    def _define(self, kind: str, definition: sp.Expr) -> sp.Symbol:
        symbol = sp.Symbol(f"{kind}.{len(self.definitions)}", positive=True)
        self.definitions[symbol] = self.original(definition)
        return symbol

    def _eliminate(self, definition: sp.Expr, value: sp.Expr) -> bool:
        """Solve `definition == value` for a parameter, and put that in its place."""
        residual = as_fraction(definition - value)[0]
        for parameter in sorted(self.domain, key=lambda each: each.integer):
            symbol = parameter.symbol
            line = coefficients(residual, symbol)
            if symbol not in self.bases and line is not None and len(line) == 2:
                slope, offset = line
                if not _in_exponent(symbol, self.expression) or len(definition.free_symbols) == 1:
                    self._substitute({symbol: -offset / slope})
                    return True
        return False

    def _substitute(self, values: dict[sp.Expr, sp.Expr]) -> None:
        def tidied(node: sp.Expr) -> sp.Expr:
            if isinstance(node, sp.log):
                return sp.expand_log(sp.log(factor(node.args[0])))
            return sp.expand_power_base(factor(node.base) ** node.exp)

        self.expression = self.expression.xreplace(values).replace(
            lambda node: isinstance(node, sp.log) or (node.is_Pow and not node.exp.is_Integer),
            tidied,
        )

    def _name_roots(self) -> None:
        while roots := sorted(
            ordered(filter(is_root, self.expression.atoms(sp.Pow))), key=sp.count_ops
        ):
            radicand = roots[0].base
            symbol = self._define("root", sp.sqrt(radicand))
            named = {each: symbol**each.exp.p for each in roots if each.base == radicand}
            self.expression = self.expression.xreplace(named)
            if radicand.is_Symbol and _in_exponent(symbol, self.expression):
                self._substitute({radicand: symbol**2})

    def _name_a_base(self) -> None:
        for base in _bases(self.expression):
            if base not in self.bases and self.signs(base) == {1}:
                if base.is_Symbol:
                    self.bases.append(base)
                    return
                symbol = self._define("base", base)
                if not self._eliminate(base, symbol):
                    self.expression = self.expression.xreplace({base: symbol})
                self.bases.append(symbol)
                return

    def with_ratios(self) -> Iterator["Space"]:
        """The same with one base as a multiple of another, as suits `a**n - b**n`."""
        for first, second in combinations(self.bases, 2):
            other = copy(self)
            other.definitions, other._directions = dict(self.definitions), {}
            ratio = other._define("base", second / first)
            other.bases = [ratio if each == second else each for each in self.bases]
            other._substitute({second: ratio * first})
            yield other

    def original(self, expression: sp.Expr) -> sp.Expr:
        return expression.xreplace(self.definitions)

    def signs(self, expression: sp.Expr) -> frozenset[int]:
        if isinstance(expression, sp.log):
            return self.signs(expression.args[0] - 1)
        return signs(self.original(expression), self.domain)

    def direction(self, exponent: sp.Expr) -> sp.Expr:
        """The part of an exponent that can change sign; the rest is never negative."""
        if exponent not in self._directions:
            constant, factors = factor_list(exponent)
            result = sp.sign(constant)
            for part in (part for part, power in factors if power % 2):
                possible = self.signs(part) - {0}
                result *= part if len(possible) > 1 else max(possible, default=1)
            self._directions[exponent] = result
        return self._directions[exponent]

    def never_negative(self, expression: sp.Expr) -> bool:
        return self.direction(expression) in (0, 1)

    def within(self, smaller: sp.Expr, larger: sp.Expr) -> bool:
        """Is it proved that `smaller` lies between 0 and `larger`?"""
        direction = self.direction(larger)
        return all(self.direction(part) in (0, direction) for part in (smaller, larger - smaller))

    def loci(self, exponent: sp.Expr) -> list[Locus]:
        """Where an exponent vanishes, the places where it changes sign first."""
        symbols = [each.symbol for each in sorted(self.domain, key=lambda each: not each.integer)]
        found = []
        for part in (self.direction(exponent), exponent):
            for each, _ in factor_list(as_fraction(part)[0])[1]:
                if isinstance(each, sp.log):
                    found += [Locus(base, sp.S.One) for base in self.bases if each.args == (base,)]
                    continue
                for symbol in reversed([*self.definitions, *symbols]):
                    line = coefficients(each, symbol)
                    if line is not None and len(line) == 2 and not each.has(sp.log):
                        slope, offset = line
                        found.append(Locus(symbol, factor(-offset / slope)))
                        break
        return list(dict.fromkeys(found))


def _in_exponent(symbol: sp.Symbol, expression: sp.Expr) -> bool:
    return any(each.exp.has(symbol) for each in expression.atoms(sp.Pow, sp.exp))
