"""Sections 4.2 and 4.3: reflected Brownian motion, and its use as an approximation."""

import sympy as sp

from derive.claim import Correction, Ledger
from derive.display.markup import Label
from derive.domain import Domain, Parameter
from derive.models import mm1c, rbm
from derive.papers.berger_whitt_1992.printed import (
    FORMS,
    NOTATION,
    PAPER,
    WITH_SCVS,
    C,
    as_printed,
    compare,
    job_rate,
    job_scv,
    mu,
    rho,
    theta,
    token_rate,
    token_scv,
    variance,
)
from derive.prove.statements import Equal, Less, Statement, Tends
from derive.records import Formula

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

_FALLING, _RISING = rbm.DOMAIN.below(mu, 0), rbm.DOMAIN.above(mu, 0)
_RATES = (rbm.lower_rate, rbm.upper_rate)
_SPREAD = rho * token_scv + job_scv
_MATCHED = {mu: token_rate - job_rate, variance: token_rate * token_scv + job_rate * job_scv}
_POISSON = {token_scv: 1, job_scv: 1}


def _matched(formula: Formula, *level: sp.Expr) -> sp.Expr:
    """With the drift (19) and the variance (20) of a token bank."""
    return formula(_MATCHED[mu], _MATCHED[variance], C, *level)


@claim("(19) and (20)", "$θ$ in terms of the load and the two SCVs")
def matched_theta() -> list[Statement]:
    return [Equal(theta.xreplace(_MATCHED), 2 * (rho - 1) / _SPREAD, WITH_SCVS)]


@claim("(23)", "The stationary density, a truncated exponential", rbm.density, rbm.cdf)
def density() -> list[Statement]:
    truncated = (1 - sp.exp(theta * rbm.x)) / (1 - sp.exp(theta * C))
    return [*as_printed(rbm.density), Equal(rbm.cdf.expression, truncated, rbm.WITH_LEVEL)]


@claim("(24)", "The stationary mean", rbm.mean)
def mean() -> list[Statement]:
    return as_printed(rbm.mean)


@claim("(25)", "The rate at the lower barrier", rbm.lower_rate)
def lower_rate() -> list[Statement]:
    return as_printed(rbm.lower_rate)


@claim("(26)", "The rate at the upper barrier", rbm.upper_rate)
def upper_rate() -> list[Statement]:
    return as_printed(rbm.upper_rate)


@claim("Section 4.2 after (26)", "Both rates rise with $σ²$ and fall with $C$", *_RATES)
def monotone_rates() -> list[Statement]:
    pieces = [
        piece
        for rate in _RATES
        for piece in (
            (rate.expression, _FALLING),
            (rate(0, variance, C), rbm.DOMAIN),
            (rate.expression, _RISING),
        )
    ]
    return [
        statement
        for value, domain in pieces
        for statement in (Less(0, value.diff(variance), domain), Less(value.diff(C), 0, domain))
    ]


@claim("(27)", "Blocking probabilities from the density at the barriers", rbm.density, *_RATES)
def boundary_density() -> list[Statement]:
    jobs, tokens = _matched(rbm.lower_rate) / job_rate, _matched(rbm.upper_rate) / token_rate
    low, high = _matched(rbm.density, 0), _matched(rbm.density, C)
    return [
        Equal(jobs, _MATCHED[variance] / (2 * job_rate) * low, WITH_SCVS),
        Equal(jobs, _SPREAD / 2 * low, WITH_SCVS),
        Equal(tokens, _MATCHED[variance] / (2 * token_rate) * high, WITH_SCVS),
        Equal(tokens, (token_scv + job_scv / rho) / 2 * high, WITH_SCVS),
    ]


@claim("Theorem 4.1 (29)", "Variance over mean of the pushing, at each barrier", rbm.overflow_scv)
def overflow_scv() -> list[Statement]:
    printed = FORMS["rbm.overflow_scv"]
    return [
        *compare(rbm.lower_barrier().scv.expression, printed, rbm.DOMAIN),
        *compare(rbm.upper_barrier().scv.expression, printed, rbm.DOMAIN),
    ]


@claim(
    "Section 4.2 after (29), shape", "That ratio is even in $θ$, and falls as $|θ|$ grows",
    rbm.overflow_scv,
)  # fmt: skip
def shape_in_theta() -> list[Statement]:
    scv = rbm.overflow_scv.expression
    return [
        Equal(scv, rbm.overflow_scv(-mu, variance, C), rbm.DOMAIN),
        Less(scv.diff(mu), 0, _RISING),
        Tends(scv, rbm.overflow_scv(0, variance, C), rbm.DOMAIN.at(mu, 0), mu, 0),
    ]


@claim("Section 4.2 after (29), limits", "$θ$ as $ρ → 0$ and as $ρ → ∞$")
def extreme_loads() -> list[Statement]:
    scvs = Domain(Parameter(token_scv, 0), Parameter(job_scv, 0))
    matched = sp.cancel(theta.xreplace(_MATCHED))
    return [
        Tends(matched, -2 / job_scv, scvs, rho, 0, sides=(1,)),
        Tends(matched, 2 / token_scv, scvs, rho, sp.oo),
    ]


@claim(
    "(30)", "The dual queue turns $θ$ into $−θ$, and a mean into $C$ less it", mm1c.mean, rbm.mean
)
def dual_queue() -> list[Statement]:
    matched = sp.cancel(theta.xreplace(_MATCHED))
    swapped = matched.xreplace({rho: 1 / rho, token_scv: job_scv, job_scv: token_scv})
    return [
        Equal(swapped, -matched, WITH_SCVS),
        Equal(C - mm1c.mean(1 / rho, C), mm1c.mean.expression, mm1c.DOMAIN),
        Equal(C - rbm.mean(-mu, variance, C), rbm.mean.expression, rbm.DOMAIN),
    ]


def _refined(exact: sp.Expr, brownian: Formula) -> sp.Expr:
    """The M/M/1/C value times the ratio of two Brownian ones."""
    return exact * _matched(brownian) / _matched(brownian).xreplace(_POISSON)


def _refined_jobs() -> sp.Expr:
    return _refined(job_rate * mm1c.empty_probability.expression, rbm.lower_rate)


def _refined_tokens() -> sp.Expr:
    return _refined(token_rate * mm1c.blocking_probability.expression, rbm.upper_rate)


def _ratio(gap: sp.Expr, poisson_factor: sp.Expr) -> sp.Expr:
    return (sp.exp(2 * gap * C * poisson_factor) - 1) / (sp.exp(2 * gap * C / _SPREAD) - 1)


def _token_line(poisson_factor: sp.Expr) -> list[Statement]:
    line = token_rate * (1 - 1 / rho) / (1 - rho ** -(C + 1)) * _ratio(1 - rho, poisson_factor)
    return [Equal(_refined_tokens(), line, WITH_SCVS.below(rho, 1), name=Label("r′"))]


def _job_line(poisson_factor: sp.Expr) -> list[Statement]:
    line = job_rate * (rho - 1) / (rho ** (C + 1) - 1) * _ratio(rho - 1, poisson_factor)
    return [Equal(_refined_jobs(), line, WITH_SCVS.above(rho, 1), name=Label("λ′"))]


_LOST_SLASH = (
    "The upper exponent multiplies by $1 + ρ$ where it should divide. The copy that was checked "
    "is machine-read, and may have lost a slash."
)


@claim(
    "(31)", "The refined token overflow rate",
    correction=Correction(lambda: _token_line(1 / (1 + rho))),
    note=_LOST_SLASH,
)  # fmt: skip
def refined_token_rate() -> list[Statement]:
    return _token_line(1 + rho)


@claim(
    "(32)", "The refined job overflow rate",
    correction=Correction(lambda: _job_line(1 / (1 + rho))),
    note=_LOST_SLASH,
)  # fmt: skip
def refined_job_rate() -> list[Statement]:
    return _job_line(1 + rho)


@claim("(33)", "Both refined rates at load 1")
def refined_at_load_one() -> list[Statement]:
    printed = job_rate * (token_scv + job_scv) / (2 * (C + 1))
    balanced = WITH_SCVS.at(rho, 1)
    return [Tends(rate, printed, balanced, rho, 1) for rate in (_refined_jobs(), _refined_tokens())]


def _large_capacity(printed: sp.Expr, loads: Domain) -> list[Statement]:
    others = Domain(*(parameter for parameter in loads if parameter.symbol != C))
    return [Tends(_matched(rbm.overflow_scv), printed, others, C, sp.oo)]


@claim("(74)", "Above load 1, (29) tends to this SCV as $C$ grows", rbm.overflow_scv)
def token_asymptote() -> list[Statement]:
    return _large_capacity(_SPREAD / (rho - 1), WITH_SCVS.above(rho, 1))


@claim("(76)", "Below load 1, (29) tends to this SCV as $C$ grows", rbm.overflow_scv)
def job_asymptote() -> list[Statement]:
    return _large_capacity(_SPREAD / (1 - rho), WITH_SCVS.below(rho, 1))
