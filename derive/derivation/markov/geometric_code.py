"""A geometric stretch for code, which takes no step for each of its states."""

from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from derive.derivation.markov.axis import BetweenEnds
from derive.derivation.markov.geometric import (
    COUNT,
    LENGTH,
    Geometric,
    TotalKind,
    about,
    general_total,
)
from derive.derivation.markov.geometric_routines import against_peak
from derive.derivation.markov.scaled import Height, Routines, Scaled
from derive.engine.algebra.calls import callee
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import reduced

__all__ = ["ScaledGeometric"]


@dataclass(frozen=True)
class ScaledGeometric(BetweenEnds):
    """Each total is taken from the end where the weight is highest."""

    law: Geometric
    routines: Routines

    @cached_property
    def _slope(self) -> sp.Expr:
        rate = self.law.rate
        if not self.law.axis.is_discrete:
            return rate
        if rate.is_Symbol:
            return sp.log(rate)
        return self.routines.call("log_ratio", sp.log(rate), f"log({rate}), accurate near 0 too.")

    def _climb(self, length: sp.Expr) -> sp.Expr:
        return self._height(length, 0, 1 / self.law.rate)

    def _descent(self, length: sp.Expr) -> sp.Expr:
        return self._height(length, 1, self.law.rate)

    def _height(self, length: sp.Expr, side: int, ratio: sp.Expr) -> sp.Expr:
        if length == sp.oo:
            return sp.S.Zero  # it falls, and nothing comes after it
        decay = self.routines.rises(self._slope, self.law.tilt)[side]
        return Height(length, decay, *([ratio] if self.law.axis.is_discrete else []))

    @cached_property
    def _heights(self) -> tuple[sp.Expr, sp.Expr]:
        return self._climb(self.end - self.start), self._descent(self.end - self.start)

    @property
    def growth(self) -> Scaled:
        climb, descent = self._heights
        return Scaled.of(1, climb - descent)

    def weight(self, state: sp.Expr) -> Scaled:
        depth = self._climb(self.end - state) + self._descent(state - self.start)
        return Scaled.of(1, self._heights[0] - depth)

    def below(self, level: sp.Expr) -> Scaled:
        """While the weight rises, this is measured against the weight at the level."""
        part = replace(self, law=replace(self.law, end=level))
        (coefficient,) = part.total(sp.S.One).terms.values()
        return Scaled.of(coefficient, self._heights[0] - self._climb(self.end - level))

    def total(self, function: sp.Expr) -> Scaled:
        total = Scaled({})
        for law, scale, polynomial in self.law.tilted(function):
            total += ScaledGeometric(law, self.routines)._total(polynomial) * scale
        return total.times(self.law.density)

    def _total(self, polynomial: dict[int, sp.Expr]) -> Scaled:
        law = self.law
        if law.end == sp.oo:
            rows = about(polynomial, law.first, 1).items()
            return sum((self._scaled(TotalKind("moment", k)) * c for k, c in rows), Scaled({}))
        if law.axis.is_discrete and law.size == 1:
            return self.growth.times(about(polynomial, law.end, 1).get(0, sp.S.Zero))
        rows = about(polynomial, law.start, 1).items()
        if all(-1 not in self.routines.possible(scale) for _, scale in rows):
            whole = sp.Add(*(scale * self._moment(order) for order, scale in rows))
        else:  # its terms would cancel
            whole = self._from_peak(polynomial, "total")
        return Scaled.of(whole, self._heights[0])

    def _moment(self, order: int) -> sp.Expr:
        """About the start, so that a model's formulas share a few routines."""
        law, state = self.law, self.law.axis.state
        distance = (state - law.start) ** order
        words = (
            f"The total of the weights{f' times {distance}' if order else ''}, for {state} from "
            f"{law.first} to {law.end}, over the largest from {law.start} on."
        )
        polynomial = about({order: sp.S.One}, -law.start, 1)
        return self._from_peak(polynomial, TotalKind("moment", order).word, words)

    def _from_peak(self, polynomial: dict[int, sp.Expr], word: str, words: str = "") -> sp.Expr:
        law = self.law

        def from_end(centre: sp.Expr, side: int) -> sp.Expr:
            moments = (
                c * self._call(TotalKind("moment", power), False, -side)
                for power, c in about(polynomial, centre, side).items()
            )
            return sp.Add(*moments)

        falling = law.weight(law.first) * from_end(law.first, 1)
        return self._either(f"geometric_{word}", from_end(law.end, -1), falling, words)

    def spread(self) -> Scaled:
        return self._scaled(TotalKind("spread"))

    def resistance(self, power: int) -> Scaled:
        scale = self.law.density**power / self.law.conductance
        return self._scaled(TotalKind("resistance", power)).times(scale)

    def _scaled(self, quantity: TotalKind) -> Scaled:
        law, is_discrete = self.law, self.law.axis.is_discrete
        step = law.weight(law.first)
        if law.end == sp.oo:
            whole = step**quantity.degree * law.at(general_total(quantity, is_discrete, False))
            return Scaled.of(self.routines.call("tail", reduced(whole)))
        if is_discrete and law.size == 1:
            return (self.growth**quantity.degree).times(law.at(general_total(quantity, True, True)))
        rising = step ** (quantity.degree - quantity.climbs) * self._call(quantity, True, 1)
        falling = step ** (quantity.degree + quantity.descents) * self._call(quantity, False, -1)
        climb, descent = self._heights
        exponent = quantity.climbs * climb + quantity.descents * descent
        return Scaled.of(self._either(quantity.word, rising, falling), exponent)

    def _call(self, quantity: TotalKind, is_rising: bool, side: int) -> sp.Expr:
        """`side` is the sign that the slope has where this is used."""
        is_discrete = self.law.axis.is_discrete
        if self.law.tilt == 0:
            level = general_total(quantity, is_discrete, True)
            size = COUNT if is_discrete else LENGTH
            domain = Domain(Parameter(size, 0, lower_closed=True, integer=is_discrete))
            return callee(f"level_{quantity.word}", domain, level)(self.law.size)
        decay, ratio = side * self._slope, self.law.rate**-side
        return against_peak(quantity, is_discrete, is_rising, decay, ratio, self.law.size)

    def _either(self, role: str, rising: sp.Expr, falling: sp.Expr, words: str = "") -> sp.Expr:
        return self.routines.either(role, self._slope, self.law.tilt, rising, falling, words)
