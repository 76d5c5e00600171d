"""Recurrences that take their steps together, and so become one loop."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from derive.engine.algebra.cell_signs import Signs
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import is_zero
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import symbols_in
from derive.engine.floats.loops import loop_variable

__all__ = ["Run", "Total", "Weight"]


class Weight(NamedTuple):
    """It starts at 1, and each step multiplies it by `ratio`."""

    symbol: sp.Symbol
    ratio: sp.Expr


class Total(NamedTuple):
    """Each step adds `term`, at the place that it leaves if `is_early`, or else that it reaches."""

    symbol: sp.Symbol
    start: sp.Expr
    term: sp.Expr
    is_early: bool
    #: Is it held in other bits than its term?
    has_peak: bool


@dataclass(eq=False)
class Run:
    """The places from `anchor` to `end`. The `index` counts the steps taken, from 0."""

    anchor: sp.Expr
    end: sp.Expr
    domain: Domain
    numbers: Iterator[int]
    weights: list[Weight] = field(default_factory=list)
    #: Each after those that its term reads.
    totals: list[Total] = field(default_factory=list)
    #: Code holds a weight or a total as a double times 2 to this power.
    bits: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    #: For the bits of a term, which rise and fall, the variable that keeps the most so far.
    peaks: dict[sp.Expr, sp.Symbol] = field(default_factory=dict)

    @cached_property
    def steps(self) -> sp.Expr:
        return self.end - self.anchor

    @cached_property
    def index(self) -> sp.Symbol:
        return sp.Symbol(loop_variable("k", next(self.numbers)), integer=True, nonnegative=True)

    @cached_property
    def inside(self) -> Domain:
        """With the index of any one step."""
        index = Parameter(self.index, 1, self.steps, True, self.end != sp.oo, integer=True)
        return Domain.part(*map(self._with_a_step, self.domain), index, assumed=self.domain.assumed)

    def _with_a_step(self, parameter: Parameter) -> Parameter:
        """Without the lowest values, if at those the run takes no step."""
        fewest = self.steps.xreplace({parameter.symbol: parameter.lower})
        is_slack = fewest.is_Integer and fewest < 1 and parameter.lower_closed
        if is_slack and parameter.symbol not in symbols_in(self.steps - parameter.symbol):
            return replace(parameter, lower=parameter.lower + 1 - fewest)
        return parameter

    def signs(self, expression: sp.Expr) -> Signs:
        """Those that it may have at a step."""
        endless = replace(self.inside[self.index], upper=sp.oo, upper_closed=False)
        found = signs(expression, self.inside.replacing(endless))
        return found if len(found) == 1 else found & signs(expression, self.inside)

    def variable(self, word: str) -> sp.Symbol:
        return sp.Symbol(loop_variable(word, next(self.numbers)), real=True)

    def known_weight(self, ratio: sp.Expr) -> sp.Expr | None:
        """A power of a weight that the run has already, with this ratio."""
        for each in self.weights:
            for power in (1, -1, 2):
                if is_zero(ratio - each.ratio**power):
                    return each.symbol**power
        return None

    def weight(self, ratio: sp.Expr) -> sp.Expr:
        if ratio == 1:
            return sp.S.One
        if (known := self.known_weight(ratio)) is not None:
            return known
        symbol = self.variable("weight")
        self.weights.append(Weight(symbol, ratio))
        self.bits[symbol] = self.variable("weight_bits")
        return symbol

    def total(self, start: sp.Expr, term: sp.Expr, bits: sp.Expr, is_early: bool) -> sp.Symbol:
        """`bits` are those of each part of the term."""
        for each in self.totals:
            if (each.start, each.term, each.is_early) == (start, term, is_early):
                return each.symbol
        is_nested = any(each.symbol in symbols_in(term) for each in self.totals)
        plain = "earlier_total" if is_early else "total"
        is_weighted = not term.is_Atom and any(x in symbols_in(term) for x, _ in self.weights)
        word = "nested" if is_nested else "weighted" if is_weighted else plain
        symbol = self.variable(word)
        if not self._never_falls(bits) and bits not in self.peaks:
            self.peaks[bits] = self.variable(f"{word}_peak_bits" if self.peaks else "peak_bits")
        self.totals.append(Total(symbol, start, term, is_early, bits in self.peaks))
        self.bits[symbol] = self.peaks.get(bits, bits)
        return symbol

    def _never_falls(self, bits: sp.Expr) -> bool:
        counts = bits.as_coefficients_dict()
        return all(each in self.peaks.values() and counts[each] > 0 for each in symbols_in(bits))

    def bits_of(self, monomial: sp.Expr) -> sp.Expr:
        """Of a product of powers of its variables."""
        powers = monomial.as_powers_dict().items()
        return sp.Add(*(power * self.bits[base] for base, power in powers if base in self.bits))

    def at_start(self, expression: sp.Expr) -> sp.Expr:
        starts = {each.symbol: each.start for each in self.totals}
        starts |= {each.symbol: sp.S.One for each in self.weights}
        return expression.xreplace({**starts, self.index: sp.S.Zero})
