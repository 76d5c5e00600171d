"""A geometric stretch for code, which takes no step for each of its states."""

from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from derive.derivation.markov.geometric import (
    Geometric,
    Quantity,
    about,
    general_total,
)
from derive.derivation.markov.geometric_routines import against_peak
from derive.derivation.markov.scaled import Height, Routines, Scaled
from derive.engine.algebra.normal_form import reduced

__all__ = ["ScaledGeometric"]


@dataclass(frozen=True)
class ScaledGeometric:
    """Each total is taken from the end where the weight is highest."""

    law: Geometric
    routines: Routines

    @property
    def start(self) -> sp.Expr:
        return self.law.start

    @property
    def end(self) -> sp.Expr:
        return self.law.end

    @cached_property
    def _slope(self) -> sp.Expr:
        rate = self.law.rate
        if not self.law.axis.is_discrete:
            return rate
        return sp.log(rate) if rate.is_Symbol else self.routines.call("log_ratio", sp.log(rate))

    @cached_property
    def _heights(self) -> tuple[sp.Expr, sp.Expr]:
        if self.end in (sp.oo, self.start):
            return sp.S.Zero, sp.S.Zero
        return self.routines.heights((self.end - self.start) * self._slope, self.law.tilt)

    @property
    def growth(self) -> Scaled:
        climb, descent = self._heights
        return Scaled.of(1, climb - descent)

    def weight(self, state: sp.Expr) -> Scaled:
        from_end, from_start = ((state - each) * self._slope for each in (self.end, self.start))
        if self.end == sp.oo:
            return Scaled.of(1, -Height(-from_start))
        return Scaled.of(
            1, self._heights[0] - Height(self._either("depth", -from_end, -from_start))
        )

    def below(self, level: sp.Expr) -> Scaled:
        """While the weight rises, this is measured against the weight at the level."""
        part = replace(self, law=replace(self.law, end=level))
        (coefficient,) = part.total(sp.S.One).terms.values()
        if self.end == sp.oo:
            return Scaled.of(coefficient)
        depth = self._either("depth", (self.end - level) * self._slope, sp.S.Zero)
        return Scaled.of(coefficient, self._heights[0] - Height(depth))

    def total(self, function: sp.Expr) -> Scaled:
        total = Scaled({})
        for law, scale, polynomial in self.law.tilted(function):
            total += ScaledGeometric(law, self.routines)._total(polynomial) * scale
        return total * self.law.density

    def _total(self, polynomial: dict[int, sp.Expr]) -> Scaled:
        law = self.law
        if law.end == sp.oo:
            rows = about(polynomial, law.first, 1).items()
            return sum((self._scaled(Quantity("moment", k)) * c for k, c in rows), Scaled({}))
        if law.axis.is_discrete and law.size == 1:
            return self.growth * about(polynomial, law.end, 1).get(0, sp.S.Zero)

        def from_peak(centre: sp.Expr, side: int) -> sp.Expr:
            moments = (
                c * self._call(Quantity("moment", power), False, -side * self._slope)
                for power, c in about(polynomial, centre, side).items()
            )
            return sp.Add(*moments)

        falling = law.weight(law.first) * from_peak(law.first, 1)
        return Scaled.of(self._either("total", from_peak(law.end, -1), falling), self._heights[0])

    def spread(self) -> Scaled:
        return self._scaled(Quantity("spread"))

    def resistance(self, power: int) -> Scaled:
        scale = self.law.density**power / self.law.conductance
        return self._scaled(Quantity("resistance", power)) * scale

    def _scaled(self, quantity: Quantity) -> Scaled:
        law, is_discrete = self.law, self.law.axis.is_discrete
        step = law.weight(law.first)
        if law.end == sp.oo:
            whole = step**quantity.degree * law.at(general_total(quantity, is_discrete, False))
            return Scaled.of(self.routines.call("tail", reduced(whole)))
        if is_discrete and law.size == 1:
            return self.growth**quantity.degree * law.at(general_total(quantity, True, True))
        rising = step ** (quantity.degree - quantity.climbs) * self._call(
            quantity, True, self._slope
        )
        falling = step ** (quantity.degree + quantity.descents) * self._call(
            quantity, False, -self._slope
        )
        climb, descent = self._heights
        exponent = quantity.climbs * climb + quantity.descents * descent
        return Scaled.of(self._either(quantity.kind, rising, falling), exponent)

    def _call(self, quantity: Quantity, is_rising: bool, decay: sp.Expr) -> sp.Expr:
        is_discrete = self.law.axis.is_discrete
        if self.law.tilt == 0:
            return self.law.at(general_total(quantity, is_discrete, True))
        return against_peak(quantity, is_discrete, is_rising)(decay, self.law.size)

    def _either(self, role: str, rising: sp.Expr, falling: sp.Expr) -> sp.Expr:
        return self.routines.either(role, self._slope, self.law.tilt, rising, falling)
