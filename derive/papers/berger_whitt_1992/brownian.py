"""Section 4.2: reflected Brownian motion, and its use as an approximation."""

import sympy as sp

from derive.derivation.equations import solve_linear
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.polynomials import cancel
from derive.engine.algebra.series import series
from derive.engine.claim import Correction
from derive.engine.findings import FULL, given
from derive.engine.prove.statements import Equal, Less, Statement, Tends
from derive.models import rbm
from derive.papers.berger_whitt_1992 import causes, cited
from derive.papers.berger_whitt_1992.printed import (
    FORMS,
    MATCHED,
    NOTATION,
    PAPER,
    SPREAD,
    WITH_SCVS,
    C,
    against_printed,
    as_printed,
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

_FALLING, _RISING = rbm.DOMAIN.below(mu, 0), rbm.DOMAIN.above(mu, 0)
_RATES = (rbm.lower_rate, rbm.upper_rate)


@claim("(19) and (20)", "$θ$ in terms of the load and the two SCVs", scope=FULL)
def matched_theta() -> list[Statement]:
    return [Equal(theta.xreplace(MATCHED), 2 * (rho - 1) / SPREAD, WITH_SCVS)]


TIME, _THIRD = sp.symbols("t third", positive=True)
RENEWAL_LAWS = Domain(Parameter(job_rate, 0), Parameter(job_scv, 0), Parameter(_THIRD, 0))


def renewal_counts() -> tuple[sp.Expr, sp.Expr]:
    """The mean and the variance of the count by `TIME`, less terms that vanish."""
    s = sp.Symbol("s", positive=True)
    interval = 1 - s / job_rate + (1 + job_scv) * (s / job_rate) ** 2 / 2 - _THIRD * s**3 / 6

    def growth(transform: sp.Expr) -> sp.Expr:
        poles = series(transform, s, -1).coefficients
        return sum(c * TIME ** (-j - 1) / sp.factorial(-j - 1) for j, c in poles.items() if j < 0)

    renewals = interval / (1 - interval)
    count, pairs = growth(renewals / s), growth(2 * renewals**2 / s)
    return count, pairs + count - count**2


@claim(
    "(21) and (22)",
    "A renewal stream's mean and variance grow as $λt$ and $λc²t$",
    scope=cited.BY_RENEWAL_THEOREM,
    note="From the poles at 0 of their transforms, for any first three moments.",
)
def renewal_growth() -> list[Statement]:
    rates = zip(renewal_counts(), (job_rate, job_rate * job_scv), strict=True)
    return [Tends(moment / TIME, rate, RENEWAL_LAWS, TIME, sp.oo) for moment, rate in rates]


@claim("(23)", "The stationary density, a truncated exponential", rbm.density, rbm.cdf, scope=FULL)
def density() -> list[Statement]:
    truncated = (1 - sp.exp(theta * rbm.x)) / (1 - sp.exp(theta * C))
    return [*as_printed(rbm.density), Equal(rbm.cdf.expression, truncated, rbm.WITH_LEVEL)]


@claim(
    "Section 4.2 after (23), the exponential",
    "From the nearer barrier, it is the exponential law of mean $σ²/(2|μ|)$ cut at $C$",
    rbm.density,
    scope=FULL,
)
def conditioned_exponential() -> list[Statement]:
    def cut(scale: sp.Expr) -> sp.Expr:
        return sp.exp(-rbm.x / scale) / scale / (1 - sp.exp(-C / scale))

    from_the_top = rbm.density(mu, variance, C, C - rbm.x)
    return [
        Equal(rbm.density.expression, cut(-variance / (2 * mu)), rbm.WITH_LEVEL.below(mu, 0)),
        Equal(from_the_top, cut(variance / (2 * mu)), rbm.WITH_LEVEL.above(mu, 0)),
    ]


def _drift_at_load_one(value: int) -> list[Statement]:
    return [Equal(MATCHED[mu].subs(rho, 1), value, Domain(Parameter(job_rate, 0)), name=mu)]


@claim(
    "Section 4.2 after (23), load 1",
    "The drift at $ρ = 1$",
    scope=FULL,
    correction=Correction(lambda: _drift_at_load_one(0), "$μ = 1$.", cause=causes.BALANCED_DRIFT),
)
def drift_at_load_one() -> list[Statement]:
    return _drift_at_load_one(1)


@claim("(24)", "The stationary mean", rbm.mean, scope=FULL)
def mean() -> list[Statement]:
    return as_printed(rbm.mean)


@claim("(25)", "The rate at the lower barrier", rbm.lower_rate, scope=FULL)
def lower_rate() -> list[Statement]:
    return as_printed(rbm.lower_rate)


@claim("(26)", "The rate at the upper barrier", rbm.upper_rate, scope=FULL)
def upper_rate() -> list[Statement]:
    return as_printed(rbm.upper_rate)


@claim(
    "Section 4.2 after (26), in equilibrium",
    "From a stationary start, $EL(1) = α$ and $EU(1) = β$",
    *_RATES,
    scope=given("Itô's formula, for the means of $Z$ and $Z²$"),
)
def stationary_pushing() -> list[Statement]:
    low, high = sp.symbols("low high", real=True)
    steady = [mu + low - high, variance + 2 * mu * rbm.mean.expression - 2 * C * high]
    found = solve_linear(steady, [low, high]).values()
    return [Equal(a, rate.expression, rbm.DOMAIN) for a, rate in zip(found, _RATES, strict=True)]


@claim("Section 4.2 after (26)", "Both rates rise with $σ²$ and fall with $C$", *_RATES, scope=FULL)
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


@claim(
    "(27)",
    "Blocking probabilities from the density at the barriers",
    rbm.density,
    *_RATES,
    scope=FULL,
)
def boundary_density() -> list[Statement]:
    jobs, tokens = at_bank(rbm.lower_rate) / job_rate, at_bank(rbm.upper_rate) / token_rate
    low, high = at_bank(rbm.density, 0), at_bank(rbm.density, C)
    return [
        Equal(jobs, MATCHED[variance] / (2 * job_rate) * low, WITH_SCVS),
        Equal(jobs, SPREAD / 2 * low, WITH_SCVS),
        Equal(tokens, MATCHED[variance] / (2 * token_rate) * high, WITH_SCVS),
        Equal(tokens, (token_scv + job_scv / rho) / 2 * high, WITH_SCVS),
    ]


@claim(
    "Section 4.2 after (27)",
    "At load 1 the density ignores the SCVs, and blocking does not",
    rbm.density,
    *_RATES,
    scope=FULL,
)
def insensitive_density() -> list[Statement]:
    level = rbm.DOMAIN.at(mu, 0)
    return [
        Equal(rbm.density(0, variance, C, rbm.x).diff(variance), 0, rbm.WITH_LEVEL.at(mu, 0)),
        *(Less(0, rate(0, variance, C).diff(variance), level) for rate in _RATES),
    ]


@claim(
    "Theorem 4.1 (29)",
    "Variance over mean of the pushing, at each barrier",
    rbm.overflow_scv,
    scope=FULL,
)
def overflow_scv() -> list[Statement]:
    printed = FORMS["rbm.overflow_scv"]
    return [
        *against_printed(rbm.MIRRORED.overflow_scv().expression, printed, rbm.DOMAIN),
        *against_printed(rbm.MOTION.overflow_scv().expression, printed, rbm.DOMAIN),
    ]


@claim(
    "Section 4.2 after (29), shape",
    "That ratio is even in $θ$, and falls as $|θ|$ grows",
    rbm.overflow_scv,
    scope=FULL,
)
def shape_in_theta() -> list[Statement]:
    scv = rbm.overflow_scv.expression
    return [
        Equal(scv, rbm.overflow_scv(-mu, variance, C), rbm.DOMAIN),
        Less(scv.diff(mu), 0, _RISING),
        Tends(scv, rbm.overflow_scv(0, variance, C), rbm.DOMAIN.at(mu, 0), mu, 0),
    ]


@claim(
    "Section 4.2 after (29), the variance",
    "That ratio depends on the variance only if $μ ≠ 0$",
    rbm.overflow_scv,
    scope=FULL,
    note="The copy has $σ_U²$ for $σ²$. At $μ = 0$, one is a third of the other.",
)
def dependence_on_variance() -> list[Statement]:
    slope = rbm.overflow_scv.expression.diff(variance)
    return [
        Equal(rbm.overflow_scv(0, variance, C).diff(variance), 0, rbm.DOMAIN.at(mu, 0)),
        *(Less(0, slope, side) for side in (_FALLING, _RISING)),
    ]


@claim(
    "Section 4.2 after (29), limits",
    "As $ρ → 0$ and as $ρ → ∞$, $θ$ has these limits, and $2/|θ|$ tends to $c_λ²$ and $c_r²$",
    scope=FULL,
)
def extreme_loads() -> list[Statement]:
    scvs = Domain(Parameter(token_scv, 0), Parameter(job_scv, 0))
    matched = cancel(theta.xreplace(MATCHED))
    return [
        Tends(matched, -2 / job_scv, scvs, rho, 0, sides=(1,)),
        Tends(matched, 2 / token_scv, scvs, rho, sp.oo),
        Tends(-2 / matched, job_scv, scvs, rho, 0, sides=(1,)),
        Tends(2 / matched, token_scv, scvs, rho, sp.oo),
    ]


@claim(
    "Section 4.2 the fitted mixture",
    "Given the short exponential of a mixture, the mean and the SCV fix its weight and the other",
    scope=FULL,
)
def fitted_mixture() -> list[Statement]:
    short, scv, weight, weighted = sp.symbols("short scv weight weighted", positive=True)
    # With mean 1, and `weighted` the long mean's excess over the short one times its weight.
    long = short + weighted / weight
    first = solve_linear([(1 - weight) * short + weight * long - 1], [weighted])
    square = 2 * (1 - weight) * short**2 + 2 * weight * long**2
    (found,) = solve_linear([square.xreplace(first) - 1 - scv], [weight]).values()
    fits = Domain(Parameter(short, 0, 1), Parameter(scv, 1))
    return [Less(0, found, fits), Less(found, 1, fits)]
