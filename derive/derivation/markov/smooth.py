"""A stretch of a diffusion whose drift or variance varies: closed integrals, or integrals left."""

from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache

import sympy as sp

from derive.derivation.equations import require_zero
from derive.derivation.markov.axis import Axis, BetweenEnds
from derive.derivation.markov.lettering import Letters
from derive.derivation.markov.scaled import Height, Routines, Scaled
from derive.engine.algebra.calls import callee
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import exponential
from derive.engine.algebra.polynomials import coefficients, factor, factor_list
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import has_kind, slope, substituted, symbols_in
from derive.engine.prove.antiderivatives import integrated

__all__ = ["IntegratedStretch", "ScaledIntegrals", "Smooth"]

_FROM = sp.Symbol("from.", nonnegative=True)
_DISTANCE = sp.Symbol("distance.", nonnegative=True)


@dataclass(frozen=True)
class Smooth:
    """The flow is `exp` of the integral of `rate`, and the weight is that over `variance`."""

    axis: Axis
    letters: Letters
    start: sp.Expr
    end: sp.Expr
    rate: sp.Expr
    variance: sp.Expr

    def at(self, function: sp.Expr, level: sp.Expr) -> sp.Expr:
        return substituted(function, {self.axis.state: level})

    def rise(self, origin: sp.Expr, side: int, distance: sp.Expr) -> sp.Expr:
        """The flow's exponent at this distance from `origin`, less that at `origin`."""
        general = _rise(
            self.rate, self.axis.state, side, self.letters.level("exponent"), self.axis.domain
        )
        is_clamped = has_kind(origin, sp.Min, sp.Max)
        lines = [x for x in general.atoms(sp.Add) if is_clamped and _DISTANCE not in symbols_in(x)]
        values = {each: _at_clamped(each, origin, self.axis.tight) for each in lines}
        return substituted(general.xreplace(values), {_FROM: origin, _DISTANCE: distance})


def _at_clamped(line: sp.Expr, origin: sp.Expr, domain: Domain) -> sp.Expr:
    """A line's value at its own zero is then exactly 0, and not what rounding leaves of it."""
    found = coefficients(line, _FROM)
    extremes = [x for x in sp.Add.make_args(origin) if isinstance(x, sp.Min | sp.Max)]
    if (
        not extremes
        or found is None
        or len(found) != 2
        or signs(found[0], domain) not in ({1}, {-1})
    ):
        return factor(substituted(line, {_FROM: origin}))
    is_largest = isinstance(extremes[0], sp.Max) == (signs(found[0], domain) == {1})
    choices = (_at_clamped(line, each, domain) for each in extremes[0].args)
    return (sp.Max if is_largest else sp.Min)(*choices) + found[0] * (origin - extremes[0])


@lru_cache(maxsize=256)
def _rise(rate: sp.Expr, x: sp.Symbol, side: int, s: sp.Symbol, domain: Domain) -> sp.Expr:
    """In powers of the distance, so that a short one loses no digits."""
    moved = side * substituted(rate, {x: _FROM + side * s})
    found = _rational_integral(rate, x, side)
    if found is None:
        found = integrated(sp.Integral(moved, (s, 0, _DISTANCE)), domain)
        if has_kind(found, sp.Integral, sp.log, type(sp.I)):
            return sp.Integral(moved, (s, 0, _DISTANCE))
    require_zero(
        slope(found, _DISTANCE) - substituted(moved, {s: _DISTANCE}), "the flow's exponent"
    )
    return found


def _rational_integral(rate: sp.Expr, x: sp.Symbol, side: int) -> sp.Expr | None:
    """If its poles are those of linear factors. A checked rate has none on its stretch."""
    lines = [(coefficients(each, x), power) for each, power in factor_list(rate)[1]]
    if any(line is None or (power < 0 and len(line) > 2) for line, power in lines):
        return None
    total, polynomial = sp.S.Zero, sp.S.Zero
    has_poles = any(line and power < 0 and len(line) == 2 for line, power in lines)
    for term in sp.Add.make_args(sp.apart(rate, x) if has_poles else rate):
        scale, shape = factor(term).as_independent(x, as_Add=False)
        base, power = shape.as_base_exp()
        if coefficients(term, x) is not None:
            polynomial += term
            continue
        if not (power.is_Integer and len(coefficients(base, x) or ()) == 2):
            return None
        gradient, first = slope(base, x), substituted(base, {x: _FROM})
        stretched = 1 + side * gradient * _DISTANCE / first
        change = sp.log(stretched) if power == -1 else (stretched ** (power + 1) - 1) / (power + 1)
        total += scale * first ** (power + 1) / gradient * change
    powers = coefficients(substituted(polynomial, {x: _FROM + side * _DISTANCE}), _DISTANCE) or []
    terms = (factor(side * c / k) * _DISTANCE**k for k, c in enumerate(reversed(powers), 1))
    return total + sp.Add(*terms)


@dataclass(frozen=True)
class IntegratedStretch(BetweenEnds):
    """As a textbook writes it."""

    law: Smooth

    def below(self, level: sp.Expr, role: str = "outer") -> sp.Expr:
        return IntegratedStretch(replace(self.law, end=level)).total(sp.S.One, role)

    def _exponent(self, level: sp.Expr) -> sp.Expr:
        return self.law.rise(self.start, 1, level - self.start)

    def weight(self, level: sp.Expr) -> sp.Expr:
        exponent = self._exponent(level)
        return sp.exp(exponent) if has_kind(exponent, sp.Integral) else exponential(exponent)

    @property
    def growth(self) -> sp.Expr:
        return self.weight(self.end)

    def total(self, function: sp.Expr, role: str = "outer") -> sp.Expr:
        law, y = self.law, self.law.letters.level(role)
        scale, shape = factor(law.at(function / law.variance, y)).as_independent(y, as_Add=False)
        if scale == 0:
            return scale
        term = shape * self.weight(y)
        antiderivative = _power_law(shape, self.weight(y), y, self.start, law.axis.tight)
        if antiderivative is not None:
            require_zero(slope(antiderivative, y) - term, "an integral")
            return scale * _between(antiderivative, y, self.start, self.end)
        whole = sp.Integral(term, (y, self.start, self.end))
        found = whole if has_kind(term, sp.Integral) else integrated(whole, law.axis.tight)
        return scale * (whole if has_kind(found, sp.Integral) else _with_erf_together(found))

    def resistance(self, power: int) -> sp.Expr:
        y = self.law.letters.level("outer")
        below = self.below(y, "inner") if power else sp.S.One
        return sp.Integral(below**power / self.weight(y), (y, self.start, self.end))


def _between(antiderivative: sp.Expr, y: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """Term by term, so that a constant factor is written once."""
    total = sp.S.Zero
    for term in sp.Add.make_args(antiderivative):
        scale, shape = term.as_independent(y, as_Add=False)
        total += scale * (substituted(shape, {y: high}) - substituted(shape, {y: low}))
    return total


def _with_erf_together(total: sp.Expr) -> sp.Expr:
    """The area under a bell curve as one factor, in which its two tails can cancel exactly."""
    terms = sp.Add.make_args(total)
    areas = sp.Add(*(each for each in terms if each.has(sp.sqrt(sp.pi))))
    return total - areas + sp.factor_terms(areas)


def _power_law(
    shape: sp.Expr, flow: sp.Expr, y: sp.Symbol, start: sp.Expr, domain: Domain
) -> sp.Expr | None:
    """An antiderivative, if the flow is a power of a line and `shape` a sum of its whole powers."""
    base, power = flow.as_base_exp()
    if flow == 1:
        poles = [each for each, count in factor_list(shape)[1] if count < 0 and each.has(y)]
        base, power = (poles[0] / substituted(poles[0], {y: start}) if poles else y), sp.S.Zero
    line = coefficients(base, y)
    if y in symbols_in(power) or line is None or len(line) != 2 or 0 in signs(line[0], domain):
        return None
    u = sp.Dummy(positive=True)
    above, below = sp.fraction(factor(substituted(shape, {y: (u - line[1]) / line[0]})))
    scale, lowest = below.as_independent(u, as_Add=False)
    powers = coefficients(above / scale, u)
    if powers is None or lowest.as_base_exp()[0] not in (u, 1):
        return None
    total = sp.S.Zero
    for k, c in enumerate(reversed(powers), 1 - sp.degree(lowest, u)):
        order = factor(power + k)
        total += factor(c / line[0]) * (sp.log(base) if order == 0 else base**order / order)
    return total


@cache
def _bell_area() -> sp.FunctionClass:
    """The area under `exp(-t**2)` from an `offset` outwards, over its height there.

    A caller's offset is negative only on an empty stretch, where the length, a factor, is 0.
    """
    offset, length = sp.symbols("offset length", nonnegative=True)
    area = sp.sqrt(sp.pi) / 2 * sp.exp(offset**2) * (sp.erf(offset + length) - sp.erf(offset))
    height = sp.exp(offset**2 - (offset + length) ** 2)
    require_zero(slope(area, length) - height, "the area under a bell curve")
    sizes = (Parameter(each, 0, lower_closed=True) for each in (offset, length))
    return callee("bell_area", Domain(*sizes), area)


@dataclass(frozen=True)
class ScaledIntegrals(BetweenEnds):
    """Each integral runs from the end where the flow is highest.

    `tilt` has the drift's sign, or is None if that may change inside the stretch.
    """

    law: Smooth
    tilt: sp.Expr | None
    routines: Routines

    @cached_property
    def _length(self) -> sp.Expr:
        return self.end - self.start

    @cached_property
    def _rise(self) -> sp.Expr:
        if -1 in self.routines.possible(self.tilt):
            return self.law.rise(self.start, 1, self._length)
        return -self.law.rise(self.end, -1, self._length)

    @cached_property
    def _heights(self) -> tuple[sp.Expr, sp.Expr]:
        if self.end == sp.oo:
            return sp.S.Zero, sp.S.Zero
        climb, descent = self.routines.rises(self._rise, self.tilt)
        return Height(climb), Height(descent)

    @property
    def growth(self) -> Scaled:
        climb, descent = self._heights
        return Scaled.of(1, climb - descent)

    def weight(self, level: sp.Expr) -> Scaled:
        from_start = self.law.rise(self.start, 1, level - self.start)
        return Scaled.of(1, self._heights[0] - self._depth(level, -from_start))

    def below(self, level: sp.Expr) -> Scaled:
        """While the flow rises, this is measured against the flow at the level."""
        t, length = self.law.letters.level("outer"), level - self.start
        rising = self._from(level, -1, length, sp.S.One, t)
        falling = self._from(self.start, 1, length, sp.S.One, t)
        exponent = self._heights[0] - self._depth(level, sp.S.Zero)
        return Scaled.of(self._either("total", rising, falling), exponent)

    def _depth(self, level: sp.Expr, falling: sp.Expr) -> sp.Expr:
        """How far the flow's exponent at a level is below that at the end, if it rises."""
        if self.end == sp.oo:
            return Height(falling)
        return Height(
            self._either("depth", -self.law.rise(self.end, -1, self.end - level), falling)
        )

    def _from(
        self, origin: sp.Expr, side: int, length: sp.Expr, function: sp.Expr, t: sp.Symbol
    ) -> sp.Expr:
        """The weight's total over this length, against the flow at `origin`."""
        law = self.law
        scale, shape = factor(law.at(function / law.variance, origin + side * t)).as_independent(
            t, as_Add=False
        )
        if scale.could_extract_minus_sign() and shape.is_Add:
            scale, shape = -scale, -shape
        rise = law.rise(origin, side, t)
        bend = -slope(slope(rise, t), t) / 2
        is_bell = t not in symbols_in(bend) and signs(bend, law.axis.tight) == {1}
        if not (is_bell and shape == 1 and self.tilt is not None and length != sp.oo):
            return scale * sp.Integral(shape * sp.exp(rise), (t, 0, length))
        root, fall = sp.sqrt(bend), -substituted(slope(rise, t), {t: sp.S.Zero})
        return scale * _bell_area()(fall / (2 * root), root * length) / root

    def total(self, function: sp.Expr) -> Scaled:
        t = self.law.letters.level("outer")
        falling = self._from(self.start, 1, self._length, function, t)
        if self.end == sp.oo:
            return Scaled.of(falling)
        rising = self._from(self.end, -1, self._length, function, t)
        return Scaled.of(self._either("total", rising, falling), self._heights[0])

    def resistance(self, power: int) -> Scaled:
        law, length, one = self.law, self._length, sp.S.One
        t, inner = law.letters.level("outer"), law.letters.level("inner")
        below = self._from(self.start, 1, length - t, one, inner)
        falling = below**power * sp.exp(-law.rise(self.end, -1, t))
        # While the flow rises, the weight below a level is measured against the flow there.
        if power == 0:
            rising = sp.exp(-law.rise(self.start, 1, t))
        else:
            below = self._from(self.end - t, -1, length - t, one, inner)
            rising = below**power * sp.exp((power - 1) * law.rise(self.end, -1, t))
        sides = (sp.Integral(each, (t, 0, length)) for each in (rising, falling))
        climb, descent = self._heights
        return Scaled.of(self._either("resistance", *sides), max(power - 1, 0) * climb + descent)

    def _either(self, role: str, rising: sp.Expr, falling: sp.Expr) -> sp.Expr:
        if self.end == sp.oo:
            return falling
        return self.routines.either(role, self._rise, self.tilt, rising, falling)
