"""Exact Laurent series in a small positive variable.

Coefficients are rational functions of the other symbols and of their exponentials, so a zero
coefficient is recognised as zero. SymPy's own series is far slower and does not say what it
divided by; here every such pivot is returned, for the caller to prove non-zero.
"""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import sympy as sp
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from derive.engine.algebra.normal_form import Generators, ordered, unknowns
from derive.system.errors import DerivationError

__all__ = ["Expansion", "NoSeriesError", "series"]

_MAX_EXTRA_TERMS = 24
_Coefficient = Any  # an element of a SymPy field of rational functions


class NoSeriesError(DerivationError):
    """The expression has no Laurent series that this module can find."""


@dataclass(frozen=True)
class Expansion:
    """Coefficients by power, valid where no pivot is zero and every base is positive."""

    coefficients: dict[int, sp.Expr]
    pivots: tuple[sp.Expr, ...]
    bases: tuple[sp.Expr, ...]


def series(expression: sp.Expr, small: sp.Symbol, order: int) -> Expansion:
    """Every term of the expansion about `small = 0`, up to `small**order`."""
    constants = ordered(expression.free_symbols - {small})
    extra = 1
    while extra <= _MAX_EXTRA_TERMS:
        expander = _Expander(small, constants, max(order, 0) + 1 + extra)
        try:
            return expander.expansion(expression, order)
        except _NewConstantError as found:
            constants.append(found.args[0])
        except _TooFewTermsError:
            extra += 1 + extra // 2
    raise NoSeriesError(f"no series of {expression} about {small} = 0 was found.")


class _NewConstantError(Exception):
    """The field lacks this constant; start again with it."""


class _TooFewTermsError(Exception):
    """Cancellation used up the terms; start again with more."""


@dataclass(frozen=True)
class _Series:
    """The sum of `terms[k] * small**k`, plus `O(small**known)`. No term is zero."""

    terms: dict[int, _Coefficient]
    known: int

    @staticmethod
    def of(terms: dict[int, _Coefficient], known: int) -> "_Series":
        return _Series({k: c for k, c in sorted(terms.items()) if k < known and c != 0}, known)

    @property
    def lowest(self) -> int:
        return min(self.terms, default=self.known)

    def shifted(self, power: int) -> "_Series":
        return _Series({k + power: c for k, c in self.terms.items()}, self.known + power)

    def __add__(self, other: "_Series") -> "_Series":
        total = dict(self.terms)
        for power, coefficient in other.terms.items():
            total[power] = total[power] + coefficient if power in total else coefficient
        return _Series.of(total, min(self.known, other.known))

    def __mul__(self, other: "_Series") -> "_Series":
        known = min(self.known + other.lowest, other.known + self.lowest)
        total: dict[int, _Coefficient] = {}
        for i, a in self.terms.items():
            for j, b in other.terms.items():
                if i + j < known:
                    total[i + j] = total[i + j] + a * b if i + j in total else a * b
        return _Series.of(total, known)


class _Expander:
    def __init__(self, small: sp.Symbol, constants: list[sp.Expr], terms: int) -> None:
        self.small = small
        self.length = terms
        self.generators = Generators(*constants)
        rational = {each: self.generators.rational(each) for each in constants}
        atoms = {atom for each in rational.values() for atom in unknowns(each)}
        self.field = sp.QQ.frac_field(small, *ordered(atoms)).field
        self.constants = {each: self.field.from_expr(value) for each, value in rational.items()}
        self.pivots: list[sp.Expr] = []
        self.bases: list[sp.Expr] = []
        self.done: dict[sp.Expr, _Series] = {}

    def expansion(self, expression: sp.Expr, order: int) -> Expansion:
        numerator, denominator = map(self.expand, sp.fraction(sp.together(expression)))
        coefficients = self._quotient(numerator, denominator, order)
        return Expansion(coefficients, tuple(self.pivots), tuple(self.bases))

    def _quotient(self, top: _Series, bottom: _Series, order: int) -> dict[int, sp.Expr]:
        """Long division with the pivot's powers kept apart, which avoids every costly gcd."""
        pivot = self._pivot(bottom)
        first = top.lowest - bottom.lowest
        count = order + 1 - first
        if count > min(top.known - top.lowest, bottom.known - bottom.lowest):
            raise _TooFewTermsError
        zero = self.field.zero
        weights = [bottom.terms.get(bottom.lowest + j, zero) * pivot ** max(j - 1, 0)
                   for j in range(count)]  # fmt: skip
        scaled: list[_Coefficient] = []
        for k in range(count):
            earlier = sum((weights[j] * scaled[k - j] for j in range(1, k + 1)), zero)
            scaled.append(top.terms.get(top.lowest + k, zero) * pivot**k - earlier)
        divisor = sp.factor(pivot.as_expr())
        return {
            first + k: self.generators.restore(sp.factor_terms(c.as_expr()) / divisor ** (k + 1))
            for k, c in enumerate(scaled)
            if c != 0
        }

    def _expression(self, coefficient: _Coefficient) -> sp.Expr:
        return self.generators.restore(coefficient.as_expr())

    def _constant(self, value: sp.Expr) -> _Coefficient:
        if value.is_Rational:
            return self.field(value.p) / value.q
        if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I, sp.Float):
            raise NoSeriesError(f"{value} is not an exact real number.")
        if value not in self.constants:
            raise _NewConstantError(value)
        return self.constants[value]

    def _pivot(self, divisor: _Series) -> _Coefficient:
        if not divisor.terms:
            raise _TooFewTermsError
        pivot = divisor.terms[divisor.lowest]
        self.pivots.append(self._expression(pivot))
        return pivot

    def expand(self, node: sp.Expr) -> _Series:
        if node not in self.done:
            self.done[node] = self._expand(node)
        return self.done[node]

    def _expand(self, node: sp.Expr) -> _Series:
        if node == self.small:
            return _Series({1: self.field.one}, self.length + 1)
        if node.is_Add:
            return reduce(_Series.__add__, map(self.expand, node.args))
        if node.is_Mul:
            return reduce(_Series.__mul__, map(self.expand, node.args))
        if node.is_Pow and node.exp.is_Integer:
            base = self.expand(node.base)
            base = base if node.exp > 0 else self._reciprocal(base)
            return reduce(_Series.__mul__, [base] * abs(int(node.exp)))
        if not node.has(self.small):
            return _Series.of({0: self._constant(node)}, self.length)
        if node.is_Pow and node.exp.is_Rational:
            return self._root(self.expand(node.base), node.exp)
        if node.is_Pow:
            return self._exp(self.expand(node.exp) * self.expand(sp.log(node.base)))
        if isinstance(node, sp.exp):
            return self._exp(self.expand(node.args[0]))
        if isinstance(node, sp.log):
            return self._log(self.expand(node.args[0]))
        if isinstance(node, HyperbolicFunction):
            return self.expand(node.rewrite(sp.exp, deep=False))
        raise NoSeriesError(f"no series is known for {node}.")

    def _reciprocal(self, divisor: _Series) -> _Series:
        pivot, shift = self._pivot(divisor), divisor.lowest
        inverse = [1 / pivot]
        for k in range(1, divisor.known - shift):
            earlier = (c * inverse[k - j + shift] for j, c in divisor.terms.items()
                       if 0 < j - shift <= k)  # fmt: skip
            inverse.append(-sum(earlier, self.field.zero) / pivot)
        return _Series.of(dict(enumerate(inverse, -shift)), divisor.known - 2 * shift)

    def _root(self, base: _Series, exponent: sp.Rational) -> _Series:
        """A rational power, which may have a whole power of the small variable as a factor."""
        if not base.terms:
            raise _TooFewTermsError
        shift = base.lowest * exponent
        if not shift.is_Integer:
            raise NoSeriesError("a root has a fractional order.")
        unit = self._exp(self.expand(exponent) * self._log(base.shifted(-base.lowest)))
        return unit.shifted(int(shift))

    def _exp(self, argument: _Series) -> _Series:
        if argument.known < 1:
            raise _TooFewTermsError
        if argument.lowest < 0:
            raise NoSeriesError("an exponent grows without bound.")
        start = self._expression(argument.terms.get(0, self.field.zero))
        result = [self._constant(sp.exp(start))]
        for k in range(1, argument.known):  # from f' = z' f
            earlier = (j * c * result[k - j] for j, c in argument.terms.items() if 0 < j <= k)
            result.append(sum(earlier, self.field.zero) / k)
        return _Series.of(dict(enumerate(result)), argument.known)

    def _log(self, argument: _Series) -> _Series:
        if not argument.terms:
            raise _TooFewTermsError
        if argument.lowest != 0:
            raise NoSeriesError("a logarithm grows without bound.")
        start = self._expression(argument.terms[0])
        self.bases.append(start)
        slope = _Series.of({k - 1: k * c for k, c in argument.terms.items()}, argument.known - 1)
        ratio = slope * self._reciprocal(argument)
        terms = {k + 1: c / (k + 1) for k, c in ratio.terms.items()}
        return _Series.of({0: self._constant(sp.log(start)), **terms}, ratio.known + 1)
