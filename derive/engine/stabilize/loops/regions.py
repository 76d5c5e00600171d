"""A part of a domain, with sample points at which to compare equal forms of an integrand."""

from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from derive.engine.algebra.binders import BINDERS
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.polynomials import coefficients, ordered
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import has_kind, symbols_in
from derive.engine.floats import operations as ops
from derive.engine.floats.as_written import as_written
from derive.engine.floats.chance import Chance
from derive.engine.floats.error_bounds import Estimate, Mask, Samples
from derive.engine.floats.portable_values import Array
from derive.engine.floats.sample_points import sample
from derive.engine.functions.held import Held
from derive.system.errors import StabilizeError

__all__ = ["Region", "narrowed_by"]

_DRAWS, _FEWEST = 3000, 20
_SPREADS = np.array([2, 8, 60, 200])  # in powers of two
_FAR = 1e30
_BISECTIONS = (256, 128, 64, 32, 16, 8, 4, 2, 1)
_HOLDS = {
    sp.Lt: np.less,
    sp.Le: np.less_equal,
    sp.Gt: np.greater,
    sp.Ge: np.greater_equal,
    sp.Eq: np.equal,
    sp.Ne: np.not_equal,
}


def narrowed_by(condition: sp.Basic, domain: Domain) -> Domain:
    """The part where it holds, if it compares one real parameter with a number; or else all."""
    if not isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge):
        return domain
    gap = condition.gts - condition.lts
    for each in domain:
        line = coefficients(gap, each.symbol) if symbols_in(gap) == {each.symbol} else None
        if line and len(line) == 2 and not each.integer and {-1, 1} <= signs(gap, domain):
            end, is_closed = -line[1] / line[0], isinstance(condition, sp.Le | sp.Ge)
            if line[0] > 0 and each.lower.is_number:
                return domain.replacing(replace(each, lower=end, lower_closed=is_closed))
            if line[0] < 0 and each.upper.is_number:
                return domain.replacing(replace(each, upper=end, upper_closed=is_closed))
    return domain


def _has_no_tree(node: sp.Expr) -> bool:
    return not isinstance(node, Held) or isinstance(node.operation, ops.Integral | ops.RoutineCall)


@dataclass(frozen=True)
class Region:
    """The points of `domain` at which each of the `known` relations holds."""

    domain: Domain
    samples: Samples
    known: frozenset[sp.Basic] = frozenset()

    @classmethod
    def of(cls, domain: Domain) -> "Region":
        return cls(domain, sample(domain, (), {}, draws=_DRAWS))

    def estimate(self, expression: sp.Expr) -> Estimate:
        """Of the expression as it is written. What has no such form counts as a constant."""
        if isinstance(expression, sp.Piecewise):
            rows = [(self.holds(test), self.estimate(value)) for value, test in expression.args]
            taken = [mask for mask, _ in rows]
            return Estimate(*(np.select(taken, [row[k] for _, row in rows]) for k in (0, 1)))
        inner = [x for x in ordered(expression.atoms(sp.Piecewise, Held)) if _has_no_tree(x)]
        marks = {each: sp.Symbol(f"inner.{k}", real=True) for k, each in enumerate(inner)}
        constant = Estimate(np.ones(self.samples.size), np.zeros(self.samples.size))
        samples = self.samples
        if marks:
            known = {
                mark.name: self.estimate(each) if isinstance(each, sp.Piecewise) else constant
                for each, mark in marks.items()
            }
            samples = Samples({**samples.inputs, **known}, samples.size, {})
        try:
            return samples.estimate(as_written(expression.xreplace(marks)))
        except (StabilizeError, KeyError):  # the second for a choice inside a sum or an integral
            return constant

    def values(self, expression: sp.Expr) -> Array:
        return self.estimate(expression).value

    def holds(self, condition: sp.Basic) -> Mask:
        """One that the samples cannot tell may hold anywhere."""
        is_opaque = has_kind(condition, *BINDERS) or any(map(_has_no_tree, condition.atoms(Held)))
        if is_opaque or type(condition) not in _HOLDS:
            return np.ones(self.samples.size, dtype=bool)
        return np.asarray(_HOLDS[type(condition)](*map(self.values, condition.args)))

    def only(self, keep: Mask) -> "Region":
        """With all its samples, if too few would be left to judge by."""
        return replace(self, samples=self.samples.only(keep)) if keep.sum() >= _FEWEST else self

    def where(self, condition: sp.Basic) -> "Region":
        found, known = self.only(self.holds(condition)), self.known | {condition}
        return replace(found, domain=narrowed_by(condition, self.domain), known=known)

    def is_positive(self, gap: sp.Expr) -> bool | None:
        """As far as that is proved: None if it may vary."""
        if gap.is_infinite:
            return bool(gap == sp.oo)
        possible = signs(gap, self.domain)
        if possible == {1} or sp.Gt(gap, 0, evaluate=False) in self.known:
            return True
        return False if 1 not in possible or sp.Le(gap, 0, evaluate=False) in self.known else None

    def with_values(self, values: dict[sp.Symbol, Array]) -> "Region":
        """Each is rounded once."""
        more = {symbol.name: Estimate(each, abs(each)) for symbol, each in values.items()}
        samples = Samples({**self.samples.inputs, **more}, self.samples.size, {})
        return replace(self, samples=samples)

    def focused(self, exponent: sp.Expr, t: sp.Symbol, rest: sp.Symbol) -> "Region":
        """With every other `t` moved back to where the exponent is about 1, if it is larger."""
        given, whole = self.values(t), self.values(t) + self.values(rest)
        near, is_moved = given, np.arange(self.samples.size) % 2 == 0
        for bits in _BISECTIONS:
            trial = self.with_values({t: np.ldexp(near, -bits)})
            is_large = ~(abs(trial.values(exponent)) < 1)
            near = np.where(is_moved & is_large, trial.values(t), near)
        return self.with_values(
            {t: near, rest: np.where(near == given, self.values(rest), whole - near)}
        )

    def towards(self, t: sp.Symbol, rest: sp.Symbol, start: sp.Expr, end: sp.Expr) -> "Region":
        """With `t`, any share of the way from `start` to `end`, and `rest = -start - t`."""
        chance, size = Chance(len(self.samples.inputs)), self.samples.size
        shares = np.ldexp(1.0, -chance.below(_SPREADS[chance.below(len(_SPREADS) - 1, size)], size))
        part = self.values(end - start) * shares
        place = np.where(shares == 1, self.values(end), self.values(start) + part)
        domain = Domain.part(
            *self.domain, Parameter(t), Parameter(rest), assumed=self.domain.assumed
        )
        return replace(self, domain=domain).with_values({t: part, rest: -place})

    def along(self, t: sp.Symbol, rest: sp.Symbol, length: sp.Expr) -> "Region":
        """With the distances from the two ends of a range, each of all sizes."""
        chance, size = Chance(len(self.samples.inputs)), self.samples.size
        whole = np.full(size, _FAR) if length == sp.oo else self.values(length)
        spread = _SPREADS[chance.below(len(_SPREADS), size)]
        near = np.ldexp(whole * (1 + chance.shares(size)) / 4, -chance.below(spread, size))
        is_turned = (chance.below(4, size) == 0) & (length != sp.oo)
        sides = np.where(is_turned, [whole - near, near], [near, whole - near])
        end = length if symbols_in(length) <= set(self.domain.symbols) else sp.oo
        added = Parameter(t, 0, end), Parameter(rest, 0, end)
        domain = Domain.part(*self.domain, *added, assumed=self.domain.assumed)
        found = replace(self, domain=domain).with_values({t: sides[0], rest: sides[1]})
        return found.only(whole > 0)
