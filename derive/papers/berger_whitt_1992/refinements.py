"""Sections 4.3 and 4.4: the Brownian formulas, adjusted to fit simpler queues."""

import sympy as sp

from derive.derivation.equations import solve_linear
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.polynomials import cancel
from derive.engine.claim import Correction
from derive.engine.findings import FULL, given, special
from derive.engine.formula import Formula
from derive.engine.language.display.markup import Label
from derive.engine.prove.counterexamples import Unless
from derive.engine.prove.statements import Equal, Less, Statement, Tends, Testable
from derive.models import mm1c, rbm
from derive.papers.berger_whitt_1992 import causes
from derive.papers.berger_whitt_1992.printed import (
    MATCHED,
    NOTATION,
    PAPER,
    SCVS,
    SPREAD,
    WITH_RATE,
    WITH_SCVS,
    C,
    at_bank,
    job_rate,
    job_scv,
    mu,
    rho,
    theta,
    token_rate,
    token_scv,
    variance,
)
from derive.papers.ledger import Ledger

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

_POISSON = {token_scv: 1, job_scv: 1}
_STABLE = Domain(Parameter(rho, 0, 1), *SCVS)


@claim(
    "(30)",
    "The dual queue turns $θ$ into $−θ$, and a mean into $C$ less it",
    mm1c.mean,
    rbm.mean,
    scope=FULL,
)
def dual_queue() -> list[Statement]:
    matched = cancel(theta.xreplace(MATCHED))
    swapped = matched.xreplace({rho: 1 / rho, token_scv: job_scv, job_scv: token_scv})
    return [
        Equal(swapped, -matched, WITH_SCVS),
        Equal(C - mm1c.mean(1 / rho, C), mm1c.mean.expression, mm1c.DOMAIN),
        Equal(C - rbm.mean(-mu, variance, C), rbm.mean.expression, rbm.DOMAIN),
    ]


def _refined(exact: sp.Expr, brownian: Formula) -> sp.Expr:
    """The M/M/1/C value times the ratio of two Brownian ones."""
    return exact * at_bank(brownian) / at_bank(brownian).xreplace(_POISSON)


def _refined_jobs() -> sp.Expr:
    return _refined(job_rate * mm1c.empty_probability.expression, rbm.lower_rate)


def _refined_tokens() -> sp.Expr:
    return _refined(token_rate * mm1c.blocking_probability.expression, rbm.upper_rate)


def _ratio(gap: sp.Expr, poisson_factor: sp.Expr) -> sp.Expr:
    return (sp.exp(2 * gap * C * poisson_factor) - 1) / (sp.exp(2 * gap * C / SPREAD) - 1)


def _token_line(poisson_factor: sp.Expr) -> list[Statement]:
    line = token_rate * (1 - 1 / rho) / (1 - rho ** -(C + 1)) * _ratio(1 - rho, poisson_factor)
    return [Equal(_refined_tokens(), line, WITH_SCVS.below(rho, 1), name=Label("r′"))]


def _job_line(poisson_factor: sp.Expr) -> list[Statement]:
    line = job_rate * (rho - 1) / (rho ** (C + 1) - 1) * _ratio(rho - 1, poisson_factor)
    return [Equal(_refined_jobs(), line, WITH_SCVS.above(rho, 1), name=Label("λ′"))]


@claim(
    "(31)",
    "The refined token overflow rate",
    scope=FULL,
    correction=Correction(lambda: _token_line(1 / (1 + rho)), cause=causes.LOST_SLASH),
)
def refined_token_rate() -> list[Statement]:
    return _token_line(1 + rho)


@claim(
    "(32)",
    "The refined job overflow rate",
    scope=FULL,
    correction=Correction(lambda: _job_line(1 / (1 + rho)), cause=causes.LOST_SLASH),
)
def refined_job_rate() -> list[Statement]:
    return _job_line(1 + rho)


@claim("(33)", "Both refined rates at load 1", scope=FULL)
def refined_at_load_one() -> list[Statement]:
    printed = job_rate * (token_scv + job_scv) / (2 * (C + 1))
    balanced = WITH_SCVS.at(rho, 1)
    return [Tends(rate, printed, balanced, rho, 1) for rate in (_refined_jobs(), _refined_tokens())]


@claim(
    "Section 4.3 after (33)",
    "The rates of the dual queue, and which rate is the smaller",
    mm1c.empty_probability,
    mm1c.blocking_probability,
    rbm.lower_rate,
    rbm.upper_rate,
    scope=FULL,
)
def dual_rates() -> list[Statement]:
    jobs = job_rate * mm1c.empty_probability.expression
    tokens = token_rate * mm1c.blocking_probability.expression
    return [
        Equal(jobs, job_rate * mm1c.blocking_probability(1 / rho, C), WITH_RATE),
        Equal(rbm.lower_rate.expression, rbm.upper_rate(-mu, variance, C), rbm.DOMAIN),
        Less(tokens, jobs, WITH_RATE.below(rho, 1)),
        Less(jobs, tokens, WITH_RATE.above(rho, 1)),
    ]


@claim(
    "(34)",
    "The refined SCV is that of the dual queue too",
    mm1c.overflow_scv,
    rbm.overflow_scv,
    scope=FULL,
    note="The sentence before it lists the two SCVs in the other order.",
)
def refined_scv() -> list[Statement]:
    dual = {rho: 1 / rho, token_scv: job_scv, job_scv: token_scv}
    brownian = rbm.overflow_scv(rho - 1, SPREAD, C)
    return [
        Equal(factor, factor.xreplace(dual), WITH_SCVS)
        for factor in (mm1c.overflow_scv.expression, brownian, brownian.xreplace(_POISSON))
    ]


_SMOOTH = sp.exp(-2 * (1 - rho) / (3 * rho) * (1 - token_scv) ** 2 / (token_scv + job_scv))
_BURSTY = sp.exp(-(1 - rho) * (token_scv - 1) / (token_scv + 4 * job_scv))


def _unlimited_mean(g: sp.Expr) -> sp.Expr:
    """(35), with a line of (36)."""
    return rho + rho**2 * (token_scv + job_scv) / (2 * (1 - rho)) * g


def _poisson_mean() -> sp.Expr:
    """Of M/G/1, from the first two moments of `N = max(N - 1, 0) + A` at departures."""
    mean, empty = sp.symbols("mean empty", real=True)
    square = rho + rho**2 * (1 + job_scv)  # of A, the arrivals during a service
    found = solve_linear([rho - (1 - empty)], [empty])
    left = mean - (1 - empty)
    steady = -2 * mean + (1 - empty) + 2 * left * rho + square
    return solve_linear([steady.xreplace(found)], [mean])[mean]


@claim(
    "(35)",
    "It is the exact mean of M/G/1",
    scope=given("that departures from M/G/1 see the time average"),
)
def exact_for_poisson() -> list[Statement]:
    domain = _STABLE.at(token_scv, 1)
    return [
        Equal(_poisson_mean(), _unlimited_mean(g).subs(token_scv, 1), domain)
        for g in (_SMOOTH, _BURSTY)
    ]


@claim("(36)", "The factor $g$ is at most 1, and is not symmetric in the SCVs", scope=FULL)
def correction_factor() -> list[Testable]:
    smooth = _STABLE.below(token_scv, 1)
    swapped = _SMOOTH.xreplace({token_scv: job_scv, job_scv: token_scv})
    return [
        Less(_SMOOTH.exp, 0, smooth),
        Equal(_SMOOTH.subs(token_scv, 1), 1, _STABLE.at(token_scv, 1), name=Label("g")),
        Less(_BURSTY.exp, 0, _STABLE.above(token_scv, 1)),
        Unless([Equal(_SMOOTH, swapped, smooth.below(job_scv, 1))]),
    ]


@claim(
    "Section 4.4 after (36)",
    "At the same load, D/M/1 has a smaller mean than M/D/1",
    scope=given("the geometric law of GI/M/1", "the mean of M/G/1, as in (35)"),
)
def place_of_the_variability() -> list[Statement]:
    # An arrival to D/M/1 finds a geometric number with ratio σ = exp(-(1 - σ)/ρ).
    t = sp.Symbol("t", positive=True)
    ratio = sp.exp(-t)
    load = (1 - ratio) / t
    poisson = _poisson_mean().subs({job_scv: 0, rho: load})
    return [Less(load / (1 - ratio), poisson, Domain(Parameter(t, 0)))]


@claim(
    "Section 4.4 load 1",
    "At load 1 this refinement meets that of Section 4.3",
    scope=special("the ratio of the two values of $θ$"),
    note="The last sentence of the section has $c_r²$ and $c_λ²$ in the copy for the overflow "
    "SCVs, $c_T²$ and $c_J²$.",
)
def meeting_at_load_one() -> list[Statement]:
    direct = cancel(theta.xreplace(MATCHED))
    limit = cancel(direct / direct.xreplace(_POISSON)).subs(rho, 1)
    poisson = _unlimited_mean(_SMOOTH).xreplace(_POISSON)
    return [
        Tends(poisson / _unlimited_mean(g), limit, _STABLE.at(rho, 1), rho, 1, sides=(-1,))
        for g in (_SMOOTH, _BURSTY)
    ]
