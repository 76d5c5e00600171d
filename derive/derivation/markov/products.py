"""A stretch of a chain whose ratio of births to deaths varies, so that its totals are sums."""

from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from derive.derivation.equations import closed_form, require_zero
from derive.derivation.markov.axis import Axis
from derive.derivation.markov.lettering import Letters
from derive.engine.algebra.binders import REPEATED
from derive.engine.algebra.normal_form import exponent_of, exponential, exponentials
from derive.engine.algebra.polynomials import coefficients, factor, factor_list, ordered
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import has_kind, outermost, substituted, symbols_in
from derive.engine.algebra.whole_numbers import is_whole

__all__ = ["FactorialStretch", "ProductStretch"]

_MOST_WRITTEN_OUT = 4  # factors of 1e30 in a weight, whose square a double must hold


@dataclass(frozen=True)
class ProductStretch:
    """The states from `start + skipped` to `end`, with the rates between `n - 1` and `n`.

    Each weight is a product of ratios of the rates, which code finds from the weight before it.
    """

    axis: Axis
    letters: Letters
    start: sp.Expr
    end: sp.Expr
    skipped: int
    birth: sp.Expr
    death: sp.Expr

    @cached_property
    def is_short(self) -> bool:
        """Has it so few steps that its sums are written out, and cannot overflow even so?"""
        steps, ratio = self.end - self.start, self.birth / self.death
        parameters = ordered(symbols_in(ratio) - {self.axis.state})
        if not (steps.is_Integer and ratio.is_rational_function()):
            return False
        parts = sp.fraction(sp.together(ratio)) if parameters else ()
        degree = sum(sp.total_degree(each, *parameters) for each in parts)
        return bool(steps * max(degree, 1) <= _MOST_WRITTEN_OUT)

    def _finished(self, total: sp.Expr) -> sp.Expr:
        return _written_out(total) if self.is_short else total

    def weight(self, state: sp.Expr) -> sp.Expr:
        if not self.is_short:
            return self._weight(state)
        places = (self.start + step for step in range(self.skipped, self.end - self.start))
        rows = [(_written_out(self._weight(each)), state <= each) for each in places]
        return sp.Piecewise(*rows, (self.growth, True))

    def _weight(self, state: sp.Expr, role: str = "factor") -> sp.Expr:
        return self._product(self.birth / self.death, state, role)

    def _product(self, ratio: sp.Expr, state: sp.Expr, role: str) -> sp.Expr:
        if ratio == 1:
            return ratio
        k = self.letters.index(role)
        return sp.Product(substituted(ratio, {self.axis.state: k}), (k, self.start + 1, state))

    @property
    def growth(self) -> sp.Expr:
        return self._finished(self._weight(self.end))

    def total(self, function: sp.Expr) -> sp.Expr:
        n, j = self.axis.state, self.letters.index("outer")
        scale, shape = function.as_independent(n, as_Add=False)
        term = substituted(shape, {n: j}) * self._weight(j)
        return scale * self._finished(sp.Sum(term, (j, self.start + self.skipped, self.end)))

    def resistance(self, power: int) -> sp.Expr:
        j, i = self.letters.index("outer"), self.letters.index("inner")
        below = sp.Sum(self._weight(i, "inner_factor"), (i, self.start + self.skipped, j - 1))
        flow = substituted(self.death, {self.axis.state: j}) * self._weight(j)
        return self._finished(sp.Sum(below**power / flow, (j, self.start + 1, self.end)))

    def spread(self) -> sp.Expr:
        """The total over its pairs of states of their weights times their squared distance."""
        j, i = self.letters.index("outer"), self.letters.index("inner")
        first = self.start + self.skipped
        below = sp.Sum((j - i) ** 2 * self._weight(i, "inner_factor"), (i, first, j))
        return self._finished(sp.Sum(self._weight(j) * below, (j, first, self.end)))


def _written_out(node: sp.Expr) -> sp.Expr:
    """Each of its sums and products has a fixed number of terms, once the outer ones are done."""
    if isinstance(node, REPEATED):
        term, index, first, last = outermost(node)
        terms = (substituted(term, {index: first + step}) for step in range(last - first + 1))
        return (sp.Add if isinstance(node, sp.Sum) else sp.Mul)(*map(_written_out, terms))
    return node.func(*map(_written_out, node.args)) if has_kind(node, *REPEATED) else node


class FactorialStretch(ProductStretch):
    """As a textbook writes it: with powers and factorials where they serve."""

    def weight(self, state: sp.Expr) -> sp.Expr:
        return self._weight(state)

    def _weight(self, state: sp.Expr, role: str = "factor") -> sp.Expr:
        closed, rest = self._factored
        return substituted(closed, {self.axis.state: state}) * self._product(rest, state, role)

    @cached_property
    def _factored(self) -> tuple[sp.Expr, sp.Expr]:
        """The part of the weight that closes, and the ratio of the part that does not."""
        n, ratio = self.axis.state, self.birth / self.death
        constant, factors = factor_list(ratio)
        closed, rest = sp.S.One, sp.S.One
        for base, power in factors:
            if n not in symbols_in(base):
                constant *= base**power
            elif (found := self._product_of(base)) is None:
                rest *= base**power
            else:
                constant, closed = constant * found[0] ** power, closed * found[1] ** power
        if closed == 1 and rest != 1:  # the rates read best as they were given
            return closed, ratio
        if signs(constant, self.axis.tight) != {1}:
            constant, rest = sp.S.One, constant * rest
        closed = _with_binomial(closed) * constant ** (n - self.start)
        step = closed / substituted(closed, {n: n - 1})
        require_zero(step * rest - ratio, "the balance between two states")
        return closed, rest

    def _product_of(self, base: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
        """A constant, and the product of `base` over that from the start to the state."""
        axis, n, k = self.axis, self.axis.state, self.letters.index("factor")
        if exponentials(base) == [base]:
            if base.is_Pow and signs(base.base, axis.tight) != {1}:
                return None
            term = substituted(exponent_of(base), {n: k})
            if not term.is_polynomial(k):
                return None
            total = closed_form(sp.Sum(term, (k, 1, n)))
            return sp.S.One, exponential(factor(total - substituted(total, {n: self.start})))
        line = coefficients(base, n)
        if line is None or len(line) != 2 or not is_whole(shift := line[1] / line[0], axis.domain):
            return None
        if axis.at_most(sp.S.Zero, self.start + shift):
            return line[0], sp.factorial(n + shift) / sp.factorial(self.start + shift)
        if axis.at_most(self.end + 1, -shift):
            return -line[0], sp.factorial(-shift - self.start - 1) / sp.factorial(-shift - n - 1)
        return None


def _with_binomial(product: sp.Expr) -> sp.Expr:
    """`N!/(n! (N - n)!)` as a binomial coefficient."""
    above, below = (
        [each.args[0] for each in sp.Mul.make_args(part) if isinstance(each, sp.factorial)]
        for part in sp.fraction(product)
    )
    whole = sp.Add(*below)
    if len(below) != 2 or not (whole in above or whole.is_Integer):
        return product
    chosen = min(below, key=sp.count_ops)
    spelt_out = sp.factorial(whole) / (sp.factorial(below[0]) * sp.factorial(below[1]))
    return product / spelt_out * sp.binomial(whole, chosen)
