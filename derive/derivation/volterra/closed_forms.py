"""The general workload results, for a user's own arrival rate and speed."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import count
from typing import NamedTuple

import sympy as sp

from derive.derivation.volterra import workload as general
from derive.derivation.volterra.kernels import K, arrival_rate, speed, x
from derive.derivation.volterra.rate_integrals import (
    Ends,
    Guard,
    Integrator,
    nearest_within,
    resolved,
    stretches,
)
from derive.engine.algebra.normal_form import ordered
from derive.engine.prove.antiderivatives import Primitive
from derive.system.errors import InputError, TimeLimitError

__all__ = ["ClosedForm", "DensityPiece", "RateModel"]


@dataclass(frozen=True)
class RateModel:
    """The rates are expressions in `x`. With the rule `none`, the capacity is infinite."""

    rule: str
    arrivals: sp.Expr
    speed: sp.Expr
    service_rate: sp.Expr
    capacity: sp.Expr

    @property
    def parameters(self) -> list[sp.Symbol]:
        """In alphabetical order, with those of the capacity last."""
        parts = sp.Tuple(self.arrivals, self.speed, self.service_rate, self.capacity)
        return sorted(parts.free_symbols - {x}, key=lambda s: (self.capacity.has(s), s.name))


@dataclass(frozen=True)
class DensityPiece:
    """The density is a constant times `shape` up to the level `end`, where no earlier piece is."""

    shape: sp.Expr
    end: sp.Expr


class _Part(NamedTuple):
    """The density's shape between two `ends` within a stretch, on one side of the barrier."""

    shape: sp.Expr
    stretch: Ends
    ends: Ends
    is_above: bool


class ClosedForm:
    """The stationary law. Its density is `pieces` over `mass`, and its atom `atom` over `mass`.

    If it is `for_code`, an integral stays undone rather than bring in a function that lossq lacks.
    """

    def __init__(self, queue: RateModel, guard: Guard, *, for_code: bool = False) -> None:
        self.queue, self._integral = queue, Integrator(guard, for_code)
        taken = {each.name for each in queue.parameters}
        names = (letter + "_" * length for length in count() for letter in "yus")
        free = (sp.Symbol(name, positive=True) for name in names if name not in taken)
        self._outer, self._inner = next(free), next(free)  # the inner one is for the exponent
        self._law = general.stationary_law(queue.rule)
        rates = sp.Tuple(queue.arrivals, queue.speed)
        found = stretches(rates.subs(x, self._outer), self._outer, guard)
        self._stretches, self._is_cut = found or [(sp.S.Zero, sp.oo)], found is not None
        self.has_atom = not self._diverges_at_zero()
        if self.has_atom and (
            self._idle_rate.has(sp.nan, sp.zoo) or self._idle_rate.is_nonpositive
        ):
            shown = "undefined" if self._idle_rate.has(sp.nan, sp.zoo) else self._idle_rate
            raise InputError(
                f"the arrival rate is {shown} at x = 0, where it must be positive for an empty "
                "queue to restart: give it a value there, as in Piecewise((1, x <= 0), (x, True))."
            )

    @property
    def needs(self) -> list[sp.Expr]:
        """What must be positive for the results found so far to hold."""
        return list(dict.fromkeys(self._integral.needs))

    @property
    def may_lack_atom(self) -> bool:
        """Is `Λ` an undone integral whose integrand may be unbounded at 0?"""
        first = self._stretches[0]
        if not self.has_atom or not self._growth[first].has(sp.Integral):
            return False
        at_zero = self._integral.limit(self._slope(first), self._inner, sp.S.Zero)
        return at_zero is None or at_zero.has(sp.oo)

    @property
    def _idle_rate(self) -> sp.Expr:
        return self.queue.arrivals.subs(x, 0)

    def _on(self, stretch: Ends, formula: sp.Expr, level: sp.Symbol) -> sp.Expr:
        """A general formula in `x`, with this queue's values. It keeps any `Λ` unchanged."""
        arrivals, rate = (each.subs(x, level) for each in (self.queue.arrivals, self.queue.speed))
        if self._is_cut:
            arrivals, rate = (resolved(each, level, stretch) for each in (arrivals, rate))
        values = {
            arrival_rate(0): sp.S.One,
            arrival_rate(x): arrivals,
            speed(x): rate,
            x: level,
            general.mu: self.queue.service_rate,
            K: self.queue.capacity,
        }
        return formula.xreplace(values)

    def _slope(self, stretch: Ends) -> sp.Expr:
        return self._on(stretch, general.resolvent(self.queue.rule).growth.slope(x), self._inner)

    def _diverges_at_zero(self) -> bool:
        """Is `Λ` infinite? The factor for complete rejection makes no difference to that."""
        ratio = self._on(self._stretches[0], general.ratio(x), self._inner)
        scaled = self._integral.limit(ratio * self._inner, self._inner, sp.S.Zero)
        return scaled is not None and bool(scaled.is_extended_positive)

    def _rise(self, stretch: Ends, level: sp.Expr) -> sp.Expr:
        """The integral of `Λ′` over a stretch up to `level`, or else any antiderivative."""
        slope, start = self._slope(stretch), stretch[0]
        if start == 0 and not self.has_atom:
            found = self._integral.antiderivative(slope, self._inner, start)
            if found is not None:
                return found.subs(self._inner, level)
            start = sp.Min(1, stretch[1], self.queue.capacity)
        whole = self._integral(slope, self._inner, (start, self._outer))
        return whole.subs(self._outer, level)

    @cached_property
    def _growth(self) -> dict[Ends, sp.Expr]:
        """`Λ` on each stretch that starts below the capacity, in the outer variable."""
        found, before = {}, sp.S.Zero
        for stretch in self._stretches:
            if not (self.queue.capacity - stretch[0]).is_extended_nonpositive:
                found[stretch] = before + self._rise(stretch, self._outer)
                before = found[stretch].subs(self._outer, stretch[1]) if stretch[1] != sp.oo else 0
        return found

    @cached_property
    def _growth_at_capacity(self) -> sp.Expr:
        total = sp.S.Zero
        for stretch, growth in self._growth.items():
            total += growth.subs(self._outer, nearest_within(self.queue.capacity, stretch))
            if stretch[0] != 0:
                total -= growth.subs(self._outer, stretch[0])
        return total

    def _specific(self, formula: sp.Expr, stretch: Ends) -> sp.Expr:
        names = {each: sp.Dummy() for each in formula.atoms(Primitive)}
        values = {
            name: self._growth[stretch] if each.has(x) else self._growth_at_capacity
            for each, name in names.items()
        }
        return _neat(self._on(stretch, formula.xreplace(names), self._outer).xreplace(values))

    @cached_property
    def _parts(self) -> list[_Part]:
        barrier, parts = self.queue.capacity, []
        for stretch in self._growth:
            ends = stretch[0], nearest_within(barrier, stretch)
            parts.append(_Part(self._specific(self._law.below, stretch), stretch, ends, False))
        if self._law.above == 0:
            return parts
        for stretch in self._stretches:
            if not (barrier - stretch[1]).is_extended_nonnegative:
                ends = nearest_within(barrier, stretch), stretch[1]
                parts.append(_Part(self._specific(self._law.above, stretch), stretch, ends, True))
        return parts

    @cached_property
    def pieces(self) -> list[DensityPiece]:
        scale = self._idle_rate if self.has_atom else 1
        return [
            DensityPiece(
                (scale * shape).subs(self._outer, x),
                stretch[1] if is_above else sp.Min(stretch[1], self.queue.capacity),
            )
            for shape, stretch, _, is_above in self._parts
        ]

    def _totals(self, weight: sp.Expr) -> list[sp.Expr]:
        return [
            self._integral(_neat(self._on(stretch, weight, self._outer) * shape), self._outer, ends)
            for shape, stretch, ends, _ in self._parts
        ]

    @cached_property
    def _masses(self) -> list[sp.Expr]:
        return self._totals(sp.S.One)

    @cached_property
    def mass(self) -> sp.Expr:
        total = sp.Add(*self._masses)
        if total.has(sp.oo) and not total.has(sp.Integral):
            raise InputError(
                "these rates have no steady state, since the work grows without bound: lower the "
                "arrivals, or choose a rule with a capacity."
            )
        return self._short(1 + self._idle_rate * total if self.has_atom else total)

    @property
    def empty_probability(self) -> sp.Expr:
        return int(self.has_atom) / self.mass

    @cached_property
    def loss_probability(self) -> sp.Expr:
        if self.queue.rule == "none":
            return sp.S.Zero
        if self.queue.arrivals.has(x):
            rates = self._totals(arrival_rate(x))
        else:
            rates = [self.queue.arrivals * each for each in self._masses]
        lost = sp.Add(
            *(rate for rate, part in zip(rates, self._parts, strict=True) if part.is_above)
        )
        if self._law.above == 0:
            lost = self._specific(self._law.lost, self._stretches[0])
        return self._short(lost) / self._short(int(self.has_atom) + sp.Add(*rates))

    def _short(self, total: sp.Expr) -> sp.Expr:
        forms = [total]
        if not total.has(sp.Integral):
            with suppress(TimeLimitError):
                forms += self._integral.guard(partial(_regrouped, total))
        return min(reversed(forms), key=sp.count_ops)

    @property
    def density(self) -> sp.Expr:
        return self.shape / self.mass

    @property
    def shape(self) -> sp.Expr:
        """The pieces as one expression in `x`, for the range of the work."""
        *inner, last = self.pieces
        cases = [(piece.shape, x <= piece.end) for piece in inner]
        return sp.Piecewise(*cases, (last.shape, True))


def _regrouped(total: sp.Expr) -> list[sp.Expr]:
    """Collected by its exponentials: as a sum, and over one denominator."""
    spread = general.merged(sp.expand_mul(total))
    names = {power: sp.Dummy() for power in ordered(spread.atoms(sp.exp))}
    back = {name: _neat(power) for power, name in names.items()}
    plain = spread.xreplace(names)
    above, below = sp.fraction(sp.factor(plain))

    def collected(form: sp.Expr) -> sp.Expr:
        return sp.collect(sp.expand_mul(form), list(back), sp.factor)

    return [collected(plain).xreplace(back), (collected(above) / below).xreplace(back)]


def _neat(product: sp.Expr) -> sp.Expr:
    """`exp(2 log(1 + x) - x)` as `(1 + x)**2 exp(-x)`."""
    names = {each: sp.Dummy() for each in ordered(product.atoms(sp.Integral))}
    powers, exponent = sp.S.One, sp.S.Zero
    for factor in sp.Mul.make_args(product.xreplace(names)):
        if not isinstance(factor, sp.exp):
            powers *= factor
            continue
        for term in sp.Add.make_args(general.merged(sp.expand_mul(factor.exp))):
            logs = [each for each in sp.Mul.make_args(term) if isinstance(each, sp.log)]
            if len(logs) == 1:
                powers *= logs[0].args[0] ** (term / logs[0])
            else:
                exponent += term
    forms = [exponent, *(sp.collect(exponent, each) for each in ordered(exponent.free_symbols))]
    neat = sp.powsimp(powers, combine="exp") * sp.exp(min(forms, key=sp.count_ops))
    return neat.xreplace({name: each for each, name in names.items()})
