"""The workload formulas in heavy traffic: load `1 + mu/N` and capacity `c*N`, `N = sqrt(n)`."""

from dataclasses import dataclass
from functools import cache

import sympy as sp

from derive.derivation.chain_heavy_traffic import c, mu
from derive.derivation.volterra.constant_rates import capacity
from derive.derivation.volterra.kernels import x
from derive.derivation.volterra.workload import merged
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.limits import limit
from derive.engine.algebra.normal_form import reduced
from derive.engine.formula import Formula
from derive.engine.prove.dominated_convergence import Dominated
from derive.engine.prove.statements import Statement, Tends
from derive.system.errors import DerivationError

__all__ = ["ScaledFormula", "scaled"]

N = sp.Symbol("N", positive=True)
_T = sp.Symbol("t", positive=True)
_INSIDE = Domain(Parameter(mu), Parameter(c, 0), Parameter(x, 0, c))
# The power of N that gives a finite limit, where it is not 1.
_POWERS = {"mean_workload": -1, "first_exit": 0}


@dataclass(frozen=True)
class ScaledFormula:
    """A formula times its power of `N`, for one sign of the drift. Its level `x` is scaled too."""

    expression: sp.Expr
    power: int
    drift: sp.Expr
    domain: Domain
    start: sp.Expr
    case: str

    def limit(self) -> sp.Expr:
        statement = self.tends_to(sp.S.Zero)
        found = (
            statement.value()
            if isinstance(statement, Dominated)
            else limit(self.expression, N, sp.oo, self.domain)
        )
        if found is None:
            raise DerivationError(f"{self.expression} has no limit in heavy traffic.")
        return reduced(found)

    def tends_to(self, value: sp.Expr) -> Statement:
        if not self.expression.has(sp.Integral):
            return Tends(self.expression, value, self.domain, N, sp.oo, case=self.case)
        bound = 2 * sp.exp(self.drift * _T)  # the load is below 2 once N exceeds |mu|
        return Dominated(
            self.expression,
            value,
            self.domain,
            N,
            sp.oo,
            case=self.case,
            bound=bound,
            start=self.start,
        )


def _stretched(integral: sp.Integral) -> sp.Expr:
    ((level, lower, upper),) = integral.limits
    return N * sp.Integral(merged(integral.function.subs(level, _T * N)), (_T, lower, upper / N))


@cache
def scaled(formula: Formula) -> tuple[ScaledFormula, ...]:
    """For negative, zero and positive drift."""
    power = _POWERS.get(formula.name.rpartition(".")[2], 1)
    cases = (
        (mu, _INSIDE.below(mu, 0), -mu, "$μ < 0$"),
        (sp.S.Zero, _INSIDE.at(mu, 0), sp.S.Zero, "$μ = 0$"),
        (mu, _INSIDE.above(mu, 0), mu, "$μ > 0$"),
    )
    found = []
    for drift, domain, start, case in cases:
        at_load = formula(1 + drift / N, *formula.domain.symbols[1:])
        inside = at_load.xreplace({sp.Min(x, capacity): x})
        value = inside.xreplace({capacity: c * N, x: x * N})
        value = value.replace(lambda node: isinstance(node, sp.Integral), _stretched)
        found.append(ScaledFormula(N**power * value, power, drift, domain, start, case))
    return tuple(found)
