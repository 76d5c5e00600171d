"""Formulas in heavy traffic. That of M/M/1/C has load `1 + mu/sqrt(n)` and capacity `c*sqrt(n)`."""

from dataclasses import dataclass, field
from functools import cached_property

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.series import NoSeriesError
from derive.engine.algebra.signs import ANY_SIGN, narrowed, signs
from derive.engine.asymptotics.expansions import Case, Expansion, Scaling, expansion
from derive.engine.formula import Formula
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.system.errors import InputError

__all__ = ["MAX_ORDER", "NOTATION", "HeavyTraffic", "chain_scaling", "expand"]

MAX_ORDER = 16

mu = sp.Symbol("mu", real=True)
c = sp.Symbol("c", positive=True)
n = sp.Symbol("n", positive=True)
x = sp.Symbol("x", nonnegative=True)

DOMAIN = Domain(Parameter(mu), Parameter(c, 0), Parameter(x, 0, c, True, True))
NOTATION = Notation({mu: Label("μ")})


@dataclass(frozen=True)
class HeavyTraffic(Expansion):
    """`n**exponent` times the formula is the sum of `coefficients[k] * n**(-k * step)`.

    `cases` has the coefficients for every value of the other symbols, with the conditions on them.
    """

    formula: Formula
    scaling: Scaling = field(repr=False)

    @cached_property
    def coefficients(self) -> tuple[sp.Expr, ...]:
        """Those away from special values, such as a drift of 0. They may be in pieces."""
        return _in_pieces([each for each in self.cases if not each.is_thin])

    @cached_property
    def at_zero_drift(self) -> tuple[sp.Expr, ...]:
        """Those where every drift is 0. It is empty if the scaling has none that can be."""
        zeros = dict.fromkeys(self._drifts(), sp.S.Zero)
        if not zeros:
            return ()
        cases = []
        for each in self.cases:
            conditions = tuple(
                one.func(*sp.Tuple(*one.args).subs(zeros)) for one in each.conditions
            )
            if sp.false not in conditions:
                cases.append(Case(conditions, tuple(a.subs(zeros) for a in each.coefficients)))
        return _in_pieces([each for each in cases if not each.is_thin])

    def _drifts(self) -> list[sp.Symbol]:
        """Symbols of the scaling that mark a special case, or else those of either sign."""
        used = sp.Tuple(*self.scaling.values.values()).free_symbols
        possible = {s: signs(s, narrowed(self.domain)) for s in self.domain.symbols if s in used}
        equations = (x for each in self.cases for x in each.conditions if isinstance(x, sp.Eq))
        zeros = {s: sp.S.Zero for s in possible if 0 in possible[s]}
        met = sp.Tuple(*(x for x in equations if (x.lhs - x.rhs).subs(zeros) == 0))
        return [s for s in zeros if met.has(s)] or [s for s in zeros if possible[s] == ANY_SIGN]

    def latex(self) -> str:
        limit, *corrections = self.coefficients
        terms = [NOTATION.latex(NOTATION.tidy(limit))]
        for k, value in enumerate(corrections, 1):
            terms.append(rf"n^{{{-k * self.step}}} \left({NOTATION.latex(value)}\right)")
        symbol = self.formula.notation.latex(self.formula.symbol)
        power = self.exponent if self.exponent.is_Rational else NOTATION.latex(self.exponent)
        return rf"n^{{{power}}} \, {symbol} = {' + '.join(terms)} + \cdots"

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex()}$"


def _in_pieces(cases: list[Case]) -> tuple[sp.Expr, ...]:
    known = [each for each in cases if each.coefficients]
    if len(cases) == 1:
        return cases[0].coefficients
    conditions = [sp.And(*each.conditions) for each in known]
    columns = zip(*(each.coefficients for each in known), strict=True)
    return tuple(sp.Piecewise(*zip(each, conditions, strict=True)) for each in columns)


def chain_scaling(formula: Formula) -> Scaling | None:
    """That of Theorem 4.5, if its parameters are a load, a whole capacity and perhaps a state."""
    parameters = list(formula.domain)
    names = [each.name for each in parameters]
    if names not in (["rho", "capacity"], ["rho", "capacity", "n"]) or not parameters[1].integer:
        return None
    values = (1 + mu / sp.sqrt(n), c * sp.sqrt(n), x * sp.sqrt(n))
    return Scaling(dict(zip(formula.domain.symbols, values, strict=False)), n, DOMAIN)


def expand(formula: Formula, order: int, scaling: Scaling | None = None) -> HeavyTraffic:
    """The power of `n` that gives a finite limit, the limit, and its first `order` corrections."""
    scaling = scaling or chain_scaling(formula)
    if scaling is None:
        last = formula.domain.names[-1] if formula.domain.names else "K"
        raise InputError(
            f"only the mm1c formulas have a scaling of their own: say how the parameters of "
            f"{formula.name} ({', '.join(formula.domain.names)}) move, as in "
            f'--scale "{last}=c*sqrt(n)".'
        )
    if not 0 <= order <= MAX_ORDER:
        raise InputError(f"order={order} is out of range: it must be from 0 to {MAX_ORDER}.")
    try:
        found = expansion(formula.expression, formula.domain, scaling, order)
    except NoSeriesError as error:
        reason = str(error).rstrip(".")
        raise InputError(f"{formula.name} has no series in powers of n: {reason}.") from None
    return HeavyTraffic(**vars(found), formula=formula, scaling=scaling)
