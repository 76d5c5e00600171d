"""The M/M/1/C formulas in heavy traffic: load `1 + mu/sqrt(n)` and capacity `c*sqrt(n)`."""

from dataclasses import dataclass

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.series import series
from derive.engine.algebra.signs import signs
from derive.engine.formula import Formula
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.system.errors import DerivationError, InputError

__all__ = ["MAX_ORDER", "NOTATION", "HeavyTraffic", "expand"]

MAX_ORDER = 16

mu = sp.Symbol("mu", real=True)
c = sp.Symbol("c", positive=True)
n = sp.Symbol("n", positive=True)
x = sp.Symbol("x", nonnegative=True)
_SMALL = sp.Symbol("small", positive=True)

DOMAIN = Domain(Parameter(mu), Parameter(c, 0), Parameter(x, 0, c, True, True))
NOTATION = Notation({mu: Label("μ")})


@dataclass(frozen=True)
class HeavyTraffic:
    """`n**exponent` times the formula is the sum of `coefficients[k] * n**(-k/2)`.

    The state of `mm1c.probability` is scaled as `x*sqrt(n)`.
    """

    formula: Formula
    exponent: sp.Rational
    coefficients: tuple[sp.Expr, ...]
    at_zero_drift: tuple[sp.Expr, ...]

    def latex(self) -> str:
        limit, *corrections = self.coefficients
        terms = [NOTATION.latex(NOTATION.tidy(limit))]
        for k, value in enumerate(corrections, 1):
            terms.append(rf"n^{{{-sp.Rational(k, 2)}}} \left({NOTATION.latex(value)}\right)")
        symbol = self.formula.notation.latex(self.formula.symbol)
        return rf"n^{{{self.exponent}}} \, {symbol} = {' + '.join(terms)} + \cdots"

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex()}$"


def expand(formula: Formula, order: int) -> HeavyTraffic:
    """The scaling that gives a finite limit, the limit, and its first `order` corrections."""
    if not _is_of_a_chain(formula):
        raise InputError(
            f"{formula.name} has no heavy-traffic expansion: only the mm1c formulas do, "
            "and the rbm formulas are their limits."
        )
    if not 0 <= order <= MAX_ORDER:
        raise InputError(f"order={order} is out of range: it must be from 0 to {MAX_ORDER}.")
    sizes = (c / _SMALL, x / _SMALL)[: len(formula.domain.names) - 1]
    drifting, level = formula(1 + mu * _SMALL, *sizes), formula(1, *sizes)
    lowest = min(series(level, _SMALL, 1).coefficients)
    halves = [DOMAIN.below(mu, 0), DOMAIN.above(mu, 0)]
    return HeavyTraffic(
        formula,
        sp.Rational(lowest, 2),
        _coefficients(drifting / _SMALL**lowest, order, halves),
        _coefficients(level / _SMALL**lowest, order, [DOMAIN]),
    )


def _is_of_a_chain(formula: Formula) -> bool:
    """Are its parameters a load and a whole capacity, and then perhaps a state?"""
    parameters = list(formula.domain)[:2]
    return [each.name for each in parameters] == ["rho", "capacity"] and parameters[1].integer


def _coefficients(scaled: sp.Expr, order: int, domains: list[Domain]) -> tuple[sp.Expr, ...]:
    expansion = series(scaled, _SMALL, order)
    divides_by_zero = any(0 in signs(p, domain) for p in expansion.pivots for domain in domains)
    if divides_by_zero or min(expansion.coefficients) < 0:
        raise DerivationError(f"the expansion of {scaled} does not hold on the whole domain.")
    return tuple(expansion.coefficients.get(k, sp.S.Zero) for k in range(order + 1))
