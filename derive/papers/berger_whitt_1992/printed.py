"""The closed forms as the paper prints them, and its notation."""

from typing import NamedTuple

import sympy as sp

from derive.derivation import chain_heavy_traffic
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.limits import singularities
from derive.engine.formula import Formula
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.engine.prove.statements import Equal, Statement
from derive.models import mm1c, rbm
from derive.system.errors import DerivationError

PAPER = "berger-whitt-1992"

rho, C, n, x = mm1c.rho, mm1c.capacity, mm1c.n, rbm.x
mu, variance = rbm.drift, rbm.variance
theta = 2 * mu / variance
job_rate = sp.Symbol("job_rate", positive=True)
token_rate = rho * job_rate
job_scv = sp.Symbol("job_scv", positive=True)
token_scv = sp.Symbol("token_scv", nonnegative=True)
exponent = sp.Symbol("exponent", positive=True)

WITH_RATE = mm1c.DOMAIN.extended(Parameter(job_rate, 0))
#: Evenly spaced tokens have an SCV of 0.
SCVS = Domain(Parameter(token_scv, 0, lower_closed=True), Parameter(job_scv, 0))
WITH_SCVS = WITH_RATE.extended(*SCVS)
NOTATION = Notation(
    {
        **mm1c.NOTATION.labels,
        **rbm.NOTATION.labels,
        **chain_heavy_traffic.NOTATION.labels,
        job_rate: Label("λ"),
        job_scv: Label("c_λ") ** 2,
        token_scv: Label("c_r") ** 2,
        exponent: Label("γ"),
    },
    rbm.NOTATION.abbreviations,
    ascending=(rho,),
)

SPREAD = rho * token_scv + job_scv
#: The drift (19) and the variance (20) of a token bank.
MATCHED = {mu: token_rate - job_rate, variance: token_rate * token_scv + job_rate * job_scv}


def at_bank(formula: Formula, *level: sp.Expr) -> sp.Expr:
    """A Brownian formula with that drift and variance."""
    return formula(MATCHED[mu], MATCHED[variance], C, *level)


class Printed(NamedTuple):
    """A two-line formula: at load 1 (zero drift), and elsewhere."""

    balanced: sp.Expr | None
    general: sp.Expr


#: The printed form of each formula that has one, with service rate 1.
FORMS = {
    "mm1c.probability": Printed(1 / (C + 1), (1 - rho) * rho**n / (1 - rho ** (C + 1))),
    "mm1c.empty_probability": Printed(1 / (C + 1), (1 - rho) / (1 - rho ** (C + 1))),
    "mm1c.blocking_probability": Printed(1 / (C + 1), (1 - 1 / rho) / (1 - rho ** -(C + 1))),
    "mm1c.mean": Printed(C / 2, rho / (1 - rho) - (C + 1) * rho ** (C + 1) / (1 - rho ** (C + 1))),
    # The second line of (13), which is printed as E[D].
    "mm1c.busy_period_mean": Printed(None, (1 - rho**C) / (1 - rho)),
    "mm1c.busy_period_second_moment": Printed(
        None, 2 / (1 - rho) ** 3 * (1 - (2 * C + 1) * rho**C * (1 - rho) - rho ** (2 * C + 1))
    ),
    "mm1c.overflow_scv": Printed(
        (2 * C**2 + 4 * C + 3) / (3 * C + 3),
        ((1 + rho) * (1 - rho ** (2 * C + 2)) - 4 * (C + 1) * (1 - rho) * rho ** (C + 1))
        / ((1 - rho) * (1 - rho ** (C + 1)) ** 2),
    ),
    "rbm.density": Printed(1 / C, theta * sp.exp(theta * x) / (sp.exp(theta * C) - 1)),
    "rbm.mean": Printed(C / 2, C / (1 - sp.exp(-theta * C)) - 1 / theta),
    "rbm.lower_rate": Printed(variance / (2 * C), mu / (sp.exp(theta * C) - 1)),
    "rbm.upper_rate": Printed(variance / (2 * C), mu / (1 - sp.exp(-theta * C))),
    "rbm.overflow_scv": Printed(
        2 * C / 3,
        (2 * (1 - sp.exp(2 * theta * C)) + 4 * theta * C * sp.exp(theta * C))
        / (-theta * (1 - sp.exp(theta * C)) ** 2),
    ),
}


def against_printed(
    derived: sp.Expr, printed: Printed, domain: Domain, name: sp.Expr | None = None
) -> list[Statement]:
    """Each printed line against the derived expression, whose balanced value is its limit."""
    symbol, value, letter = (rho, 1, "ρ") if rho in domain.symbols else (mu, 0, "μ")
    lines: list[Statement] = [
        Equal(derived, printed.general, domain, name=name, case=f"${letter} ≠ {value}$")
    ]
    if printed.balanced is not None:
        limits = [s.value for s in singularities(derived, domain) if s.locus.symbol == symbol]
        if not limits:
            raise DerivationError(f"{derived} has no limit at {symbol} = {value}.")
        at = domain.at(symbol, value)
        lines.append(
            Equal(limits[0], printed.balanced, at, name=name, case=f"${letter} = {value}$")
        )
    return lines


def as_printed(formula: Formula) -> list[Statement]:
    return against_printed(formula.expression, FORMS[formula.name], formula.domain, formula.symbol)
