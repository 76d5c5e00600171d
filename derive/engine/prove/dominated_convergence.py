"""Limits at infinity of nested exponentials and of integrals that have no closed form."""

from dataclasses import dataclass, field

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import is_zero
from derive.engine.algebra.signs import signs
from derive.engine.prove.antiderivatives import far_limit, integrated
from derive.engine.prove.assertion import with_parameters
from derive.engine.prove.statements import Equal, Tends, Witness, witness_of_instance

__all__ = ["Dominated"]


@dataclass(frozen=True)
class Dominated(Tends):
    """A limit at infinity, taken under the integral sign by dominated convergence.

    Once `variable` exceeds `start`, each integrand must be `bound` times factors between 0 and 1.
    Its range must be fixed, or end at `variable`.
    """

    bound: sp.Expr = field(kw_only=True)
    start: sp.Expr = field(default=sp.S.Zero, kw_only=True)

    @property
    def whole_domain(self) -> Domain:
        return with_parameters(self.domain, *self.domain, Parameter(self.variable, self.start))

    def value(self) -> sp.Expr | None:
        """Each integral is replaced by its limit, once the whole is shown continuous in it."""
        limits = {each: self._under_the_sign(each) for each in self.left.atoms(sp.Integral)}
        if self.point != sp.oo or None in limits.values():
            return None
        names = {each: sp.Dummy(positive=True) for each in limits}
        above, below = sp.fraction(sp.together(self.left.xreplace(names)))
        return self._quotient(above, below, {names[each]: value for each, value in limits.items()})

    def _quotient(
        self, above: sp.Expr, below: sp.Expr, integrals: dict[sp.Symbol, sp.Expr]
    ) -> sp.Expr | None:
        """For polynomials in the integrals. Divided by one coefficient, all others must settle."""
        tables = [
            sp.collect(sp.expand_mul(part), list(integrals), sp.factor_terms, evaluate=False)
            for part in (above, below)
        ]
        scale = tables[1][max(tables[1], key=sp.default_sort_key)]
        totals = []
        for table in tables:
            limits = {m: far_limit(c / scale, self.variable, self.domain) for m, c in table.items()}
            if None in limits.values() or any(c.has(*integrals) for c in table.values()):
                return None
            totals.append(sp.Add(*(m.xreplace(integrals) * c for m, c in limits.items())))
        return None if 0 in signs(totals[1], self.domain) else totals[0] / totals[1]

    def _under_the_sign(self, integral: sp.Integral) -> sp.Expr | None:
        ((level, lower, upper),) = integral.limits
        end = sp.oo if upper == self.variable else upper
        if sp.Tuple(lower, end, self.bound).has(self.variable):
            return None
        region = self.domain.extended(
            Parameter(self.variable, self.start), Parameter(level, lower, upper)
        )
        ratio = sp.powsimp(integral.function / self.bound, combine="exp")
        if not all(_is_fraction(part, region) for part in _parts(ratio)):
            return None
        inside = self.domain.extended(Parameter(level, lower, end))
        pointwise = far_limit(integral.function, self.variable, inside)
        if pointwise is None:
            return None
        total, value = (
            integrated(sp.Integral(each, (level, lower, end)), self.domain)
            for each in (self.bound, pointwise)
        )
        return None if total.has(sp.Integral) or value.has(sp.Integral) else value

    def argument(self, depth: int) -> str | None:
        value = self.value()
        holds = value is not None and is_zero(value - self.right)
        return "dominated convergence" if holds else None

    def witness(self) -> Witness | None:
        value = self.value()
        return None if value is None else witness_of_instance(Equal(value, self.right, self.domain))


def _parts(product: sp.Expr) -> tuple[sp.Expr, ...]:
    """The factors with an exponential, and the product of the rest."""
    factors = sp.Mul.make_args(product)
    rest = sp.Mul(*(each for each in factors if not each.has(sp.exp)))
    return (rest, *(each for each in factors if each.has(sp.exp)))


def _is_fraction(factor: sp.Expr, region: Domain) -> bool:
    if isinstance(factor, sp.exp):
        return signs(factor.exp, region) <= {-1, 0}
    return signs(factor, region) <= {0, 1} and signs(1 - factor, region) <= {0, 1}
