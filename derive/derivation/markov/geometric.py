"""A stretch on which the weight is `r**i`, or `exp(r*t)` if the states are continuous.

Its totals are derived once, for any `r` and any length, and each is proved by its difference or
its derivative.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from math import comb
from typing import Literal, NamedTuple

import sympy as sp

from derive.derivation.constant_coefficients import shapes_of
from derive.derivation.equations import closed_form
from derive.derivation.markov.axis import Axis, BetweenEnds
from derive.derivation.markov.lettering import Letters, Parts
from derive.engine.algebra.normal_form import exponential, exponentials, no_hyperbolics, reduced
from derive.engine.algebra.polynomials import cancel, coefficients, factor, factor_list
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import substituted, symbols_in
from derive.engine.language.display.shortest_form import tidy

__all__ = [
    "COUNT",
    "LENGTH",
    "RATIO",
    "SLOPE",
    "ClosedStretch",
    "Geometric",
    "TotalKind",
    "about",
    "general_total",
    "is_one_fraction",
]

RATIO = sp.Symbol("ratio.", positive=True)
SLOPE = sp.Symbol("slope.", real=True)
COUNT = sp.Symbol("count", positive=True)
LENGTH = sp.Symbol("length", nonnegative=True)
_PLACE, _EARLIER = sp.symbols("place. earlier.", nonnegative=True)
_ORDERS = ("first", "second", "third", "fourth", "fifth", "sixth")
_MAX_DEGREE = len(_ORDERS)


class TotalKind(NamedTuple):
    """A total over the places from 0, where the weight is 1.

    A `moment` weighs `place**order`, the `spread` weighs the squared distance of each pair, and a
    `resistance` is as in `Stretch`.
    """

    kind: Literal["moment", "spread", "resistance"]
    order: int = 0

    @property
    def word(self) -> str:
        """For the names in code."""
        if self.kind == "moment":
            return f"{_ORDERS[self.order - 1]}_moment" if self.order else "mass"
        return f"{_ORDERS[self.order - 1]}_{self.kind}" if self.order else self.kind

    @property
    def degree(self) -> int:
        """In the weights."""
        return {"moment": 1, "spread": 2, "resistance": self.order - 1}[self.kind]

    @property
    def climbs(self) -> int:
        """It is about the stretch's climb to this power, times its descent to `descents`."""
        return max(self.degree, 0)

    @property
    def descents(self) -> int:
        return int(self.kind == "resistance")


@cache
def general_total(quantity: TotalKind, is_discrete: bool, is_flat: bool) -> sp.Expr:
    """In `RATIO` and `COUNT`, or in `SLOPE` and `LENGTH`. If it `is_flat`, every weight is 1."""

    def weight(place: sp.Expr) -> sp.Expr:
        if is_flat:
            return sp.S.One
        return RATIO**place if is_discrete else sp.exp(SLOPE * place)

    def total(term: sp.Expr, place: sp.Symbol, end: sp.Expr) -> sp.Expr:
        if is_discrete:
            return closed_form(sp.Sum(term, (place, 0, end - 1)))
        return closed_form(sp.Integral(term, (place, 0, end)))

    size = COUNT if is_discrete else LENGTH
    if quantity.kind == "moment":
        return reduced(total(_PLACE**quantity.order * weight(_PLACE), _PLACE, size))
    if quantity.kind == "resistance":
        below = total(weight(_EARLIER), _EARLIER, _PLACE)
        return reduced(total(below**quantity.order * weight(-_PLACE), _PLACE, size))
    mass, first, second = (
        general_total(TotalKind("moment", k), is_discrete, is_flat) for k in range(3)
    )
    return reduced(mass * second - first**2)


@dataclass(frozen=True)
class Geometric:
    """The states from `start + skipped` to `end`. `rate` is `r`.

    Each weight is multiplied by `density`, and each flow by `conductance`.
    """

    axis: Axis
    start: sp.Expr
    end: sp.Expr
    rate: sp.Expr
    skipped: int = 0
    density: sp.Expr = sp.S.One
    conductance: sp.Expr = sp.S.One

    @property
    def first(self) -> sp.Expr:
        return self.start + self.skipped

    @property
    def size(self) -> sp.Expr:
        """The number of its states, or its length."""
        return self.end - self.first + int(self.axis.is_discrete)

    @property
    def tilt(self) -> sp.Expr:
        """Positive where the weight rises."""
        return self.rate - 1 if self.axis.is_discrete else self.rate

    def weight(self, state: sp.Expr) -> sp.Expr:
        distance = state - self.start
        return self.rate**distance if self.axis.is_discrete else sp.exp(self.rate * distance)

    def closes(self, function: sp.Expr) -> bool:
        """Is the function a polynomial, or a sum of polynomials times exponentials?"""
        shapes = shapes_of(no_hyperbolics(function), self.axis.state)
        if shapes is None or any(rate.has(sp.I) or k > _MAX_DEGREE for rate, k in shapes):
            return False
        bases = [
            each.as_base_exp()[0] for each in exponentials(function) if each.has(self.axis.state)
        ]
        if any(signs(base, self.axis.tight) != {1} for base in bases):
            return False
        tilts = (stretch.tilt for stretch, _, _ in self.tilted(function))
        return self.end != sp.oo or all(signs(each, self.axis.tight) == {-1} for each in tilts)

    def tilted(
        self, function: sp.Expr
    ) -> Iterator[tuple["Geometric", sp.Expr, dict[int, sp.Expr]]]:
        """Its exponentials join the weight: each stretch, a factor, and a polynomial by powers."""
        shapes = shapes_of(no_hyperbolics(function), self.axis.state) or {}
        for extra in dict.fromkeys(rate for rate, _ in shapes):
            rate = self.rate * exponential(extra) if self.axis.is_discrete else self.rate + extra
            polynomial = {power: c for (rate_of, power), c in shapes.items() if rate_of == extra}
            yield replace(self, rate=rate), exponential(extra * self.start), polynomial

    def at(self, closed: sp.Expr) -> sp.Expr:
        """A general result, for this stretch. Without an end, its powers have died away."""
        if self.end == sp.oo:
            closed = closed.xreplace(dict.fromkeys(exponentials(closed), sp.S.Zero))
        values = {
            RATIO: self.rate,
            SLOPE: self.rate,
            COUNT: self.size,
            LENGTH: self.end - self.start,
        }
        return substituted(closed, values)


def is_one_fraction(laws: Sequence[Geometric | None]) -> bool:
    """Is it one plain stretch, whose results are best shown reduced, each with one limit?"""
    if len(laws) != 1 or (law := laws[0]) is None:
        return False
    lines = (coefficients(p, s) for p in sp.fraction(cancel(law.tilt)) for s in symbols_in(p))
    is_linear = all(each is not None and len(each) <= 2 for each in lines)
    return is_linear and (law.end.is_Symbol or law.end == sp.oo)


def about(polynomial: dict[int, sp.Expr], centre: sp.Expr, side: int) -> dict[int, sp.Expr]:
    """The coefficients by powers of the distance from `centre`, towards this side."""
    found = {}
    for k in range(max(polynomial) + 1):
        terms = (c * comb(n, k) * centre ** (n - k) for n, c in polynomial.items() if n >= k)
        found[k] = factor(side**k * sp.Add(*terms))
    return {k: c for k, c in found.items() if c != 0}


@dataclass(frozen=True)
class ClosedStretch(BetweenEnds):
    """In closed form. With `parts`, each total has a name, and its case for level weights."""

    law: Geometric
    parts: Parts | None

    @property
    def growth(self) -> sp.Expr:
        return self.weight(self.end)

    def weight(self, state: sp.Expr) -> sp.Expr:
        return self._shown(self.law).weight(state)

    def below(self, level: sp.Expr) -> sp.Expr:
        return replace(self, law=replace(self.law, end=level)).total(sp.S.One)

    def total(self, function: sp.Expr) -> sp.Expr:
        terms = [
            scale * c * self._value(law, TotalKind("moment", power))
            for law, scale, polynomial in self.law.tilted(function)
            for power, c in about(polynomial, law.start, 1).items()
        ]
        return self.law.density * sp.Add(*terms)

    def resistance(self, power: int) -> sp.Expr:
        value = self._value(self.law, TotalKind("resistance", power))
        return self.law.density**power / self.law.conductance * value

    def _value(self, law: Geometric, quantity: TotalKind) -> sp.Expr:
        is_discrete, length = law.axis.is_discrete, law.end - law.start

        general, flat = (_from_start(quantity, is_discrete, x, law.skipped) for x in (False, True))
        if cancel(law.tilt) == 0:
            return law.at(flat)
        if is_discrete and length in (0, 1):
            return self._shown(law).at(reduced(substituted(general, {LENGTH: length})))
        if self.parts is None:
            return law.at(general)
        if length == sp.oo:
            return _with_positive_factors(law.at(general), law.axis)
        shown = self._shown(law)
        value = shown.at(_tidy(general))
        if 0 in signs(law.tilt, law.axis.tight):
            above, below = sp.fraction(factor(law.rate))
            is_level = sp.Eq(above, below) if is_discrete else sp.Eq(above.as_coeff_Mul()[1], 0)
            value = sp.Piecewise((law.at(flat), is_level), (value, True))
        return self.parts.named("total", value, _meaning(shown, quantity, self.parts.letters))

    def _shown(self, law: Geometric) -> Geometric:
        """With a name for its rate, which its totals have many times."""
        if self.parts is None or law.end == sp.oo or not symbols_in(law.rate):
            return law
        return replace(law, rate=self.parts.named("rate", law.rate))


def _with_positive_factors(fraction: sp.Expr, axis: Axis) -> sp.Expr:
    """`a/(c - a)` rather than `-a/(a - c)`."""
    scale, factors = factor_list(fraction)
    for base, power in factors:
        side = -1 if signs(base, axis.tight) == {-1} else 1
        scale *= sp.Integer(side) ** power * (side * base) ** power
    return scale


_tidy = cache(tidy)


@cache
def _from_start(quantity: TotalKind, is_discrete: bool, is_flat: bool, skipped: int) -> sp.Expr:
    """With places counted from the start, where the weight is 1, and by the distance to the end."""
    closed = general_total(quantity, is_discrete, is_flat)
    if not is_discrete:
        return closed
    if quantity.kind == "moment":
        at_start = skipped if quantity.order == 0 else 0
        return reduced(substituted(closed, {COUNT: LENGTH + 1}) - at_start)
    first_weight = sp.S.One if is_flat else RATIO**skipped
    closed = substituted(closed, {COUNT: LENGTH + 1 - skipped})
    at_start = 1 - skipped if quantity.order == 0 else 0  # no flow leads to the state 0
    return reduced(first_weight**quantity.degree * closed - at_start)


def _meaning(law: Geometric, quantity: TotalKind, letters: Letters) -> sp.Expr:
    """The sum or the integral that a quantity is the value of."""
    is_discrete, length = law.axis.is_discrete, law.end - law.start
    total, variable = (sp.Sum, letters.index) if is_discrete else (sp.Integral, letters.level)
    place, earlier = variable("outer"), variable("inner")
    weight = law.weight(law.start + place)
    if quantity.kind == "moment":
        return total(place**quantity.order * weight, (place, law.skipped, length))
    below = total(law.weight(law.start + earlier), (earlier, law.skipped, place - int(is_discrete)))
    return total(below**quantity.order / weight, (place, int(is_discrete), length))
