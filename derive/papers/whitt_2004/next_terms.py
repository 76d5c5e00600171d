"""Beyond the paper: the terms after the limits of Theorems 4.1 and 5.2, from two poles.

The model finds them by matching transforms, which bounds no remainder. Here `S_K` is read from the
poles of its generating function `A/(A - z)` near 1. With an exponential moment, Rouché's theorem
leaves just two within a fixed circle beyond 1, and the rest of `S_K` falls geometrically in `K`.
Each Taylor remainder is a symbol of its own, so a proved term is free of them all.
"""

from collections.abc import Callable

import sympy as sp

from derive.derivation.equations import require_zero, solve_linear
from derive.derivation.scaling_exponents import eta, kappa
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import as_fraction, reduced
from derive.engine.algebra.series import series
from derive.engine.algebra.signs import signs
from derive.engine.findings import given
from derive.engine.formula import Formula
from derive.engine.prove.statements import Equal, Statement
from derive.models import heavy_traffic
from derive.models.heavy_traffic import LOAD, MOMENTS, A, S, epsilon, m2, m3, rho, z
from derive.papers.ledger import Ledger
from derive.papers.whitt_2004.printed import NOTATION, PAPER
from derive.system.errors import DerivationError

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

_NOTE = (
    "For any moments and either sign of $η$, or 0, if the general law has an exponential moment. "
    "The generating function of $S_K$ then has two poles near 1, whose residues are expanded "
    "exactly."
)
_ROUCHE = "Rouché's theorem, by which the other poles stay away"
_u = sp.Symbol("u", positive=True)  # z - 1
_REMAINDERS = sp.symbols("remainder:3", real=True)
_UNKNOWN = Domain(*map(Parameter, _REMAINDERS))

#: `S_K`, as a function of the load and of `K`.
_Weight = Callable[[sp.Expr, sp.Expr], sp.Expr]


def _counts(remainder: sp.Symbol) -> sp.Expr:
    """`A(1 + u)`, the mean of `exp(ρuB)`."""
    moments = 1, 1, m2, m3, remainder
    return sum(moment * (rho * _u) ** k / sp.factorial(k) for k, moment in enumerate(moments))


def _terms(value: sp.Expr, small: sp.Symbol, order: int, *domains: Domain) -> dict[int, sp.Expr]:
    found = series(value, small, order)
    if any(0 in signs(pivot, domain) for pivot in found.pivots for domain in domains):
        raise DerivationError(f"the series of {value} does not hold on the whole domain.")
    return found.coefficients


def _second_pole(load: sp.Expr) -> sp.Expr:
    """The `u` other than 0 at which `A(z) = z`, to second order."""
    first, second = sp.symbols("first second", real=True)
    root = first * epsilon + second * epsilon**2 + _REMAINDERS[1] * epsilon**3
    equation = reduced((_counts(_REMAINDERS[0]) - 1 - _u) / _u).subs({rho: load, _u: root})
    orders = series(equation, epsilon, 2).coefficients
    require_zero(orders.get(0, sp.S.Zero), "that the pole tends to 1")
    found = solve_linear([orders[1]], [first])
    return root.xreplace(found | solve_linear([orders[2].xreplace(found)], [second]))


def _two_poles(load: sp.Expr, places: sp.Expr) -> sp.Expr:
    """`S_K` off load 1: each simple pole `ζ` adds its residue times `-ζ^(-K-1)`."""
    top, bottom = as_fraction(heavy_traffic.weights()[0])
    slope = bottom.diff(z) + bottom.diff(A) * _counts(_REMAINDERS[2]).diff(_u)
    share = reduced(-(top / slope).subs(A, z) / z).subs(z, 1 + _u).subs(rho, load)
    return sum(share.subs(_u, at) * (1 + at) ** -places for at in (sp.S.Zero, _second_pole(load)))


def _double_pole(load: sp.Expr, places: sp.Expr) -> sp.Expr:
    """`S_K` at load 1, where the two poles meet."""
    total = heavy_traffic.weights()[0].subs({A: _counts(_REMAINDERS[0]).subs(rho, load), z: 1 + _u})
    return -_terms(total * (1 + _u) ** (-places - 1), _u, -1, MOMENTS)[-1]


def _poisson_arrivals(weight: _Weight, load: sp.Expr) -> sp.Expr:
    """By (4.1)."""
    return heavy_traffic.exact_blocking().subs({rho: load, S: weight(load, kappa / epsilon)})


def _exponential_service(weight: _Weight, load: sp.Expr) -> sp.Expr:
    """By Theorem 5.1."""
    return 1 / weight(1 / load, kappa / epsilon + 1)


def _expansion(
    blocking: Callable[[_Weight, sp.Expr], sp.Expr], correction: Formula
) -> list[Statement]:
    statements: list[Statement] = []
    for drift, weight, domains, case in (
        (eta, _two_poles, (MOMENTS.below(eta, 0), MOMENTS.above(eta, 0)), "$η ≠ 0$"),
        (sp.S.Zero, _double_pole, (MOMENTS.at(eta, 0),), "$η = 0$"),
    ):
        scaled = blocking(weight, LOAD.subs(eta, drift)) / epsilon
        stated = heavy_traffic.blocking(drift, kappa, m2), correction(drift, kappa, m2, m3)
        found = _terms(scaled, epsilon, 1, *domains)
        require_zero(sp.Integer(min(found)), "that the expansion starts with a constant")
        domain = MOMENTS.extended(*_UNKNOWN)
        statements += [Equal(found[k], term, domain, case=case) for k, term in enumerate(stated)]
    return statements


@claim(
    "Section 4 the next term",
    "Beyond the paper: the correction for M/GI/1/K, with a light tail",
    heavy_traffic.mg1k_correction,
    scope=given(_ROUCHE, "(4.1)"),
    note=_NOTE,
)
def next_term() -> list[Statement]:
    return _expansion(_poisson_arrivals, heavy_traffic.mg1k_correction)


@claim(
    "Section 5 the next term",
    "Beyond the paper: the correction for GI/M/1/K, with a light tail",
    heavy_traffic.gim1k_correction,
    scope=given(_ROUCHE),
    note=_NOTE,
)
def dual_next_term() -> list[Statement]:
    return _expansion(_exponential_service, heavy_traffic.gim1k_correction)
