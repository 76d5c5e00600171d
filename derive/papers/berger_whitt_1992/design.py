"""Section 9: the capacity that a target needs, and the sensitivity of the overflow rate."""

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.claim import Correction
from derive.engine.findings import FULL
from derive.engine.language.display.markup import Label
from derive.engine.prove.counterexamples import Unless
from derive.engine.prove.statements import Equal, Less, Statement, Tends, Testable
from derive.models import rbm
from derive.papers.berger_whitt_1992 import causes
from derive.papers.berger_whitt_1992.printed import (
    NOTATION,
    PAPER,
    C,
    exponent,
    job_rate,
    job_scv,
    mu,
    rho,
    theta,
    variance,
)
from derive.papers.ledger import Ledger

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

_SCVS = Domain(Parameter(job_scv, 0))
_BANKS = Domain(Parameter(rho, 0), Parameter(C, 0), *_SCVS)
_SPARE = Domain(Parameter(rho, 1), *_SCVS)
_SPARE_TARGETS = _SPARE.extended(Parameter(exponent, 0))

_THETA = 2 * (rho - 1) / job_scv
_ODDS = 1 + sp.exp(exponent) * (rho - 1)
#: The line of (98) for a load other than 1.
NEEDED = job_scv * sp.log(_ODDS) / (2 * (rho - 1))


def _blocking() -> sp.Expr:
    """By (25), with evenly spaced tokens, and time in units of a job's mean interval."""
    return rbm.lower_rate(rho - 1, job_scv, C)


def _implicit_slope(of: sp.Symbol, by: sp.Symbol) -> sp.Expr:
    """How one parameter moves with another while (25) stays at its target."""
    return -_blocking().diff(by) / _blocking().diff(of)


def _met(expression: sp.Expr) -> sp.Expr:
    """With the target that this capacity just meets."""
    return expression.subs(exponent, -sp.log(_blocking()))


@claim(
    "Section 9 before (98)",
    "Below load 1 more than $1 − ρ$ is blocked, and that is the limit",
    rbm.lower_rate,
    scope=FULL,
)
def least_blocking() -> list[Statement]:
    blocking, short = _blocking(), _BANKS.below(rho, 1)
    return [
        Less(1 - rho, blocking, short),
        Tends(blocking, 1 - rho, Domain(short[rho], *_SCVS), C, sp.oo),
    ]


@claim(
    "(98)",
    "The capacity at which (25) blocks $e^{−γ}$, in proportion to $c_λ²$",
    rbm.lower_rate,
    scope=FULL,
)
def needed_capacity() -> list[Statement]:
    balanced = job_scv * sp.exp(exponent) / 2
    level = _SCVS.extended(Parameter(exponent, 0))
    return [
        Equal(sp.exp(_THETA * C), _met(_ODDS), _BANKS),
        Equal(sp.log(_ODDS) / _THETA, NEEDED, _SPARE_TARGETS),
        Equal(rbm.lower_rate(0, job_scv, balanced), sp.exp(-exponent), level, case="$ρ = 1$"),
        Equal(NEEDED.diff(job_scv), NEEDED / job_scv, _SPARE_TARGETS),
    ]


def _dominant(sign: int) -> list[Statement]:
    return [Tends(sp.exp(sign * exponent) * (rho - 1) / _ODDS, 1, _SPARE, exponent, sp.oo)]


@claim(
    "Section 9 before (99)",
    "The term that outweighs the 1 in (98) for a small target",
    scope=FULL,
    correction=Correction(
        lambda: _dominant(1),
        "$e^{−γ}(ρ − 1)$ is much greater than 1.",
        "$e^γ (ρ − 1)$ is much greater than 1.",
        cause=causes.DOMINANT_TERM,
    ),
    note="The witness is its share of $1 + e^γ (ρ − 1)$ as $γ → ∞$.",
)
def dominant_term() -> list[Statement]:
    return _dominant(-1)


_LINEAR = job_scv * (sp.log(rho - 1) + exponent) / (2 * (rho - 1))


@claim(
    "(99)",
    "The capacity is linear in $γ$ as $γ → ∞$, and is then $c_λ² γ/2$ at $ρ = 2$",
    scope=FULL,
)
def linear_capacity() -> list[Statement]:
    return [
        # The gap between (98) and (99) vanishes: this is its exponential, in units of 1/θ.
        Tends(sp.exp(_THETA * NEEDED) / sp.exp(_THETA * _LINEAR), 1, _SPARE, exponent, sp.oo),
        Equal(_LINEAR.subs(rho, 2), job_scv * exponent / 2, _SPARE_TARGETS.at(rho, 2)),
    ]


def _rough(rate: sp.Expr) -> list[Statement]:
    """(99) without its logarithm."""
    true = _LINEAR.xreplace({sp.log(rho - 1): 0})
    domain = _SPARE_TARGETS.extended(Parameter(job_rate, 0))
    return [
        Equal(true, job_scv * rate * exponent / (2 * (rho - 1)), domain, name=C),
        Equal(_THETA * true, exponent, domain, name=Label("θ") * C),
    ]


@claim(
    "(100)",
    "The rougher capacity, with $log(ρ − 1)$ dropped from (99)",
    scope=FULL,
    correction=Correction(lambda: _rough(sp.S.One), cause=causes.STRAY_RATE),
)
def rough_capacity() -> list[Statement]:
    return _rough(job_rate)


def _falling() -> list[Statement]:
    slope = _implicit_slope(C, rho)
    return [
        Less(slope, 0, _BANKS.below(rho, 1)),
        Tends(slope, -(C**2) / job_scv, _BANKS.at(rho, 1), rho, 1),
        Less(slope, 0, _BANKS.above(rho, 1)),
    ]


@claim(
    "Section 9 before (101)",
    "Whether the capacity of (98) can rise with $ρ$",
    scope=FULL,
    correction=Correction(
        _falling,
        "$C$ falls as $ρ$ rises typically, but not always.",
        "It always falls: (101) is negative, and tends to $−C²/c_λ²$ at load 1.",
        cause=causes.FALLING_CAPACITY,
    ),
    note="The witness is one value of $∂C/∂ρ$; the corrected form rules out an exception anywhere.",
)
def exception() -> list[Testable]:
    return [Unless(_falling())]


@claim("(101)", "How the capacity moves with the load, in both forms", rbm.lower_rate, scope=FULL)
def capacity_by_load() -> list[Statement]:
    first = (job_scv * sp.exp(exponent) / _ODDS - 2 * C) / (2 * (rho - 1))
    second = (1 - sp.exp(-_THETA * C) - _THETA * C) / (_THETA * (rho - 1))
    return [Equal(_implicit_slope(C, rho), form, _BANKS) for form in (_met(first), second)]


@claim("(102)", "The derivative of (98), and the steps from it to (101)", scope=FULL)
def derivative() -> list[Statement]:
    first = job_scv * sp.exp(exponent) / (2 * (rho - 1) * _ODDS)
    second = job_scv * sp.log(_ODDS) / (2 * (rho - 1) ** 2)
    growth = sp.exp(_THETA * C)
    steps = (
        _met(first - C / (rho - 1)),
        (job_scv * (growth - 1) / (2 * (rho - 1) * growth) - C) / (rho - 1),
        ((growth - 1) / (_THETA * growth) - C) / (rho - 1),
    )
    return [
        Equal(NEEDED.diff(rho), first - second, _SPARE_TARGETS),
        Equal(second, NEEDED / (rho - 1), _SPARE_TARGETS),
        Equal(_blocking(), (rho - 1) / (growth - 1), _BANKS),
        *(Equal(_implicit_slope(C, rho), step, _BANKS) for step in steps),
    ]


@claim("Section 9 after (102)", "For large $θC$, $∂C/∂ρ ≈ −C/(ρ − 1)$", scope=FULL)
def large_capacity_slope() -> list[Statement]:
    return [Tends(_implicit_slope(C, rho) / C, -1 / (rho - 1), _SPARE, C, sp.oo)]


def _load_by_scv(term: sp.Expr) -> list[Statement]:
    printed = (rho - 1) / (job_scv * (1 - job_scv * term))
    return [Equal(_implicit_slope(rho, job_scv), _met(printed), _BANKS.above(rho, 1))]


@claim(
    "(103)",
    "How the load must move with the SCV of the jobs",
    scope=FULL,
    correction=Correction(
        lambda: _load_by_scv(sp.exp(exponent) * sp.exp(-_THETA * C) / (2 * C)),
        "$∂ρ/∂c_λ² = (ρ − 1)/(c_λ² [1 − c_λ² e^{(γ − θC)/2C}])$.",
        "$∂ρ/∂c_λ² = (ρ − 1)/(c_λ² [1 − c_λ² e^{γ − θC}/(2C)])$.",
        cause=causes.RAISED_DIVISOR,
    ),
)
def load_by_scv() -> list[Statement]:
    return _load_by_scv(sp.exp((exponent - _THETA * C) / (2 * C)))


@claim(
    "(104)", "Roughly, $∂ρ/∂c_λ² = γ/(2C)$: from $θC = γ$, and from (103) for large $C$", scope=FULL
)
def rough_load_by_scv() -> list[Statement]:
    (load,) = sp.solve(_THETA * C - exponent, rho)
    domain = Domain(Parameter(exponent, 0), Parameter(C, 0))
    return [
        Equal(load.diff(job_scv), exponent / (2 * C), domain),
        Tends(_implicit_slope(rho, job_scv), _THETA * C / (2 * C), _SPARE, C, sp.oo),
    ]


def elasticity(by: sp.Symbol) -> sp.Expr:
    """Of the job overflow rate (25)."""
    rate = rbm.lower_rate.expression
    return rate.diff(by) * by / rate


@claim(
    "(105)",
    "The sensitivity of both rates to $σ²$ and to $C$",
    rbm.lower_rate,
    rbm.upper_rate,
    scope=FULL,
)
def sensitivities() -> list[Statement]:
    printed = mu * theta * C / variance * sp.exp(theta * C) / (sp.exp(theta * C) - 1) ** 2
    return [
        Equal(slope, printed, rbm.DOMAIN)
        for rate in (rbm.lower_rate.expression, rbm.upper_rate.expression)
        for slope in (rate.diff(variance), -C / variance * rate.diff(C))
    ]


@claim("(106)", "The elasticities with respect to $σ²$ and $C$", rbm.lower_rate, scope=FULL)
def elasticities() -> list[Statement]:
    printed = theta * C * sp.exp(theta * C) / (sp.exp(theta * C) - 1)
    return [Equal(each, printed, rbm.DOMAIN) for each in (elasticity(variance), -elasticity(C))]


@claim("(107)", "The elasticity with respect to $μ$", rbm.lower_rate, scope=FULL)
def drift_elasticity() -> list[Statement]:
    growth = sp.exp(theta * C)
    middle = 1 - mu * theta * C * growth / (rbm.lower_rate.expression * (growth - 1) ** 2)
    return [Equal(elasticity(mu), each, rbm.DOMAIN) for each in (middle, 1 - elasticity(variance))]


@claim("(108)", "The three elasticities at load 1", rbm.lower_rate, scope=FULL)
def balanced_elasticities() -> list[Statement]:
    return [
        Tends(elasticity(by), value, rbm.DOMAIN.at(mu, 0), mu, 0)
        for by, value in ((variance, 1), (C, -1), (mu, 0))
    ]
