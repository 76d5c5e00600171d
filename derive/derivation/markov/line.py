"""Stretches joined end to end. The same sums serve the textbook's form and the scaled one."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from operator import mul
from typing import Any, Protocol, TypeAlias

import sympy as sp

from derive.derivation.markov.lettering import Parts
from derive.derivation.markov.scaled import (
    Routines,
    Scaled,
    least_power,
    product_of_falls,
    with_plain_corners,
)
from derive.engine.algebra.binders import REPEATED
from derive.engine.algebra.calls import callee
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import reduced
from derive.engine.algebra.walks import has_kind
from derive.engine.formula import Derivation, Equation, Step

__all__ = ["ExactLine", "Line", "ScaledLine", "Stretch"]

#: A SymPy expression, or on a `ScaledLine` perhaps a `Scaled`.
Amount: TypeAlias = Any


class Stretch(Protocol):
    """Some states in a row, with weights relative to that at their start."""

    @property
    def start(self) -> sp.Expr: ...

    @property
    def end(self) -> sp.Expr: ...

    @property
    def growth(self) -> Amount:
        """The factor by which the next stretch starts higher."""

    def weight(self, state: sp.Expr) -> Amount:
        """In one of its states. For a diffusion it is that of the variance times the density."""

    def total(self, function: sp.Expr) -> Amount:
        """Of the weight times a function of the state."""

    def resistance(self, power: int) -> Amount:
        """The total of `g**power` over the flow, where `g` is its own weight below the state."""


@dataclass
class Line(ABC):
    """`forms` has, for each function of the state that was asked for, its form on each stretch.

    For code a chain's stretches also have `spread`, and a diffusion's always have `below`.
    """

    stretches: Sequence[Any]
    forms: Sequence[Sequence[sp.Expr]]

    @abstractmethod
    def ratio(self, above: Amount, below: Amount, power: int = 1) -> sp.Expr:
        """`above` over this power of `below`."""

    def share(self, amount: Amount, power: int = 1) -> sp.Expr:
        return self.ratio(amount, self.mass, power)

    @cached_property
    def levels(self) -> list[Amount]:
        """The weight at the start of each stretch."""
        growths = (each.growth for each in self.stretches[:-1])
        return list(accumulate(growths, mul, initial=sp.S.One))

    @property
    def top(self) -> Amount:
        return self.levels[-1] * self.stretches[-1].growth

    def weights(self, state: sp.Expr) -> list[Amount]:
        """In a state, if it lies in each stretch in turn."""
        rows = zip(self.levels, self.stretches, strict=True)
        return [level * stretch.weight(state) for level, stretch in rows]

    def total(self, place: int = 0) -> Amount:
        """Of the weight times the function that has this place in `forms`."""
        rows = zip(self.levels, self.stretches, self.forms[place], strict=True)
        return sum(level * stretch.total(form) for level, stretch, form in rows)

    @cached_property
    def masses_below(self) -> list[Amount]:
        """The weight below each stretch, and then the whole."""
        rows = zip(self.levels, self.stretches, strict=True)
        masses = (level * stretch.total(sp.S.One) for level, stretch in rows)
        return list(accumulate(masses, initial=sp.S.Zero))

    @property
    def mass(self) -> Amount:
        return self.masses_below[-1]

    def resistance(self, power: int = 2) -> Amount:
        """The total, over the states, of this power of the weight below each, over its flow."""
        total = self.stretches[0].resistance(power)
        for place, stretch in enumerate(self.stretches[1:], 1):
            level, below = self.levels[place], self._mass_below(place)
            for own in range(power + 1):
                scale = sp.binomial(power, own) * below ** (power - own) * level ** (own - 1)
                total += scale * stretch.resistance(own)
        return total

    def _mass_below(self, place: int) -> Amount:
        return self.masses_below[place]

    def by_stretch(self, state: sp.Symbol, values: Sequence[sp.Expr]) -> sp.Expr:
        """One value for each stretch, as one function of the state."""
        *rows, (last, _) = zip(values, self.stretches, strict=True)
        return sp.Piecewise(*((value, state <= each.end) for value, each in rows), (last, True))


@dataclass
class ScaledLine(Line):
    """For code. If the weight `has_one_hump`, it never climbs again once it has fallen."""

    routines: Routines
    has_one_hump: bool = False

    def ratio(self, above: Amount, below: Amount, power: int = 1) -> sp.Expr:
        """Both are divided by the divisor's highest peak, so that nothing in it overflows."""
        above, below = self._for_code(above), self._for_code(below)
        if self.has_one_hump:
            scaled = above.below(power * self._peak)
            return with_plain_corners(scaled / below.below(self._peak) ** power)
        scaled = above.against([power * each for each in below.peaks])
        return with_plain_corners(scaled / below.against(below.peaks) ** power)

    def quotient(self, amount: Amount, divisor: sp.Expr) -> sp.Expr:
        """A total over a plain expression. It overflows only if the result does."""
        whole = self._for_code(Scaled.of(amount) * (1 / divisor))
        if self.has_one_hump:
            return _over_square(whole.below(self._peak), product_of_falls(-self._peak / 2))
        if has_kind(sp.Tuple(*whole.terms.values()), *REPEATED):
            # Beside a sum, code carries its own exponent.
            return with_plain_corners(whole.against([sp.S.Zero]))
        root = least_power([-each / 2 for each in whole.peaks])
        return _over_square(whole.against(whole.peaks), root)

    def _for_code(self, amount: Amount) -> Scaled:
        terms = Scaled.of(amount).terms.items()
        return Scaled({exponent: self.routines.without_pieces(c) for exponent, c in terms})

    @property
    def _peak(self) -> sp.Expr:
        return Scaled.of(self.top).climbs


def _over_square(total: sp.Expr, root: sp.Expr) -> sp.Expr:
    """In two divisions, since the square may underflow. A call keeps SymPy from joining them."""
    above, below = sp.symbols("dividend divisor", positive=True)
    divided = callee("divided", Domain(Parameter(above, 0), Parameter(below, 0)), above / below)
    return with_plain_corners(total if root == 1 else divided(total, root) / root)


@dataclass
class ExactLine(Line):
    """As a textbook writes it. If it `is_one_fraction`, its results need none of their `parts`.

    `uncut` is the same line without the cuts that only `forms` need, if there are any.
    """

    parts: Parts
    is_one_fraction: bool
    uncut: "ExactLine | None" = None

    def ratio(self, above: Amount, below: Amount, power: int = 1) -> sp.Expr:
        return above / below**power

    @property
    def plain(self) -> "ExactLine":
        return self.uncut or self

    @property
    def mass(self) -> Amount:
        return self.parts.named("mass", self.plain.masses_below[-1], numbered=False)

    def _mass_below(self, place: int) -> Amount:
        return self.parts.named("mass", self.masses_below[place])

    def new_definitions(self, value: sp.Expr, earlier: Sequence[Step] = ()) -> list[Equation]:
        """Of the parts that it uses, unless an earlier step has given them."""
        shown = {each.sides[0] for step in earlier for each in step.equations}
        return [self.parts.equation(x) for x in self.parts.used_by([value]) if x not in shown]

    def mass_step(self, definition: sp.Expr, law: Equation, earlier: Sequence[Step]) -> Step:
        whole = self.plain.masses_below[-1]
        parts = self.new_definitions(whole, earlier)
        total = Equation(*dict.fromkeys([self.parts.letters.label("mass"), definition, whole]))
        return Step(
            "The probabilities add up to 1, so divide by the total weight.", *parts, total, law
        )

    def concluded(
        self, value: sp.Expr, steps: Sequence[Step], text: str, *sides: sp.Expr
    ) -> Derivation:
        """The last step says `text`, and that the `sides` are equal to `value`."""
        names, definitions = self.parts.used_by([value]), self.new_definitions(value, steps)
        whole = self.parts.written_out(value)
        if self.is_one_fraction and not has_kind(whole, sp.Piecewise):
            value, names = reduced(whole), []
        last = Step(text, *definitions, Equation(*dict.fromkeys([*sides, value])))
        parts = {name: self.parts.values[name] for name in reversed(names)}
        return Derivation(value, (*steps, last), parts)
