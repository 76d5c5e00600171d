"""Section 8.5: barriers at -1/2 and C + 1/2."""

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.claim import Correction
from derive.engine.findings import FULL, given
from derive.engine.formula import Formula
from derive.engine.language.display.markup import Label
from derive.engine.prove.counterexamples import Unless
from derive.engine.prove.statements import Equal, Less, Statement, Tends, Testable
from derive.models import mm1c, rbm
from derive.papers.berger_whitt_1992 import causes
from derive.papers.berger_whitt_1992.printed import NOTATION, PAPER, WITH_RATE, C, job_rate, mu, rho
from derive.papers.ledger import Ledger

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

_HALF = sp.S.Half
_THETA = -2 * (1 - rho) / (1 + rho)
_CAPACITIES = mm1c.DOMAIN.at(rho, 1)
_LIGHT = mm1c.DOMAIN.below(rho, 1)


def _poisson(formula: Formula, width: sp.Expr) -> sp.Expr:
    """For M/M/1/C, with this distance between the barriers."""
    return formula(job_rate * (rho - 1), job_rate * (rho + 1), width)


@claim(
    "Section 8.5 the mean",
    "The shift removes the error of (88), but can make a mean negative",
    rbm.mean,
    scope=FULL,
)
def shifted_mean() -> list[Testable]:
    shifted = rbm.mean(rho - 1, rho + 1, C + 1) - _HALF
    return [
        Tends(shifted, rho / (1 - rho), Domain(_LIGHT[rho]), C, sp.oo),
        Unless([Less(0, rbm.mean(mu, 1, 2) - _HALF, Domain(Parameter(mu, upper=0)))]),
    ]


@claim(
    "Section 8.5 load 1",
    "The errors at load 1, before and after the shift",
    mm1c.probability,
    mm1c.mean,
    mm1c.overflow_scv,
    scope=FULL,
)
def errors_at_load_one() -> list[Statement]:
    state, scv = mm1c.probability(1, C, mm1c.n), mm1c.overflow_scv(1, C)
    shifted = rbm.cdf(0, 2, C + 1, mm1c.n + 1) - rbm.cdf(0, 2, C + 1, mm1c.n)
    blocking = mm1c.empty_probability(1, C)
    pairs = [
        (rbm.density(0, 2, C, mm1c.n) - state, 1 / (C * (C + 1))),
        (rbm.lower_rate(0, 2, C) - blocking, 1 / (C * (C + 1))),
        (shifted, state),
        (rbm.lower_rate(0, 2, C + 1), blocking),
        (rbm.mean(0, 2, C + 1) - _HALF, mm1c.mean(1, C)),
        (scv - rbm.overflow_scv(0, 2, C), sp.Rational(2, 3) + 1 / (3 * (C + 1))),
        (scv - rbm.overflow_scv(0, 2, C + 1), 1 / (3 * (C + 1))),
    ]
    return [Equal(left, right, mm1c.WITH_STATE.at(rho, 1)) for left, right in pairs]


def _ordered(exact: sp.Expr, brownian: Formula, sign: int, loads: Domain) -> list[Statement]:
    """Each rate is one falling function of its exponent, so the exponents decide the order."""
    power = sp.Symbol("power", positive=True)
    rate = sign * job_rate * (rho - 1) / (sp.exp(power) - 1)
    powers = [sign * each for each in ((C + 1) * sp.log(rho), (C + 1) * _THETA, C * _THETA)]
    values = exact, _poisson(brownian, C + 1), _poisson(brownian, C)
    return [
        *(Equal(v, rate.subs(power, p), loads) for v, p in zip(values, powers, strict=True)),
        Less(rate.diff(power), 0, loads.extended(Parameter(power, 0))),
        Less(0, powers[2], loads),
        Less(powers[2], powers[1], loads),
        Less(powers[1], powers[0], loads),
    ]


def _token_overflow() -> sp.Expr:
    return job_rate * rho * mm1c.blocking_probability.expression


@claim(
    "Theorem 8.1 (a)",
    "Below load 1, the shifted token rate lies between the true and the direct",
    mm1c.blocking_probability,
    rbm.upper_rate,
    scope=FULL,
)
def light_order() -> list[Statement]:
    return _ordered(_token_overflow(), rbm.upper_rate, -1, WITH_RATE.below(rho, 1))


@claim(
    "Theorem 8.1 (b)",
    "Above load 1, the shifted job rate lies between the true and the direct",
    mm1c.empty_probability,
    rbm.lower_rate,
    scope=FULL,
)
def heavy_order() -> list[Statement]:
    jobs = job_rate * mm1c.empty_probability.expression
    return _ordered(jobs, rbm.lower_rate, 1, WITH_RATE.above(rho, 1))


def _series_of(function: sp.Expr, ratio: sp.Expr, first: sp.Expr) -> list[Statement]:
    """`function` is the geometric series in `ratio` that starts with `first`."""
    loads = Domain(_LIGHT[rho])
    return [Equal(function, first + ratio * function, loads), Less(ratio**2, 1, loads)]


@claim("(95)", "The series of $−log ρ$", scope=given("integrating a power series term by term"))
def logarithm_series() -> list[Statement]:
    start = Tends(-sp.log(rho), 0, Domain(), rho, 1)
    return [*_series_of(sp.log(rho).diff(rho), 1 - rho, sp.S.One), start]


@claim("(96)", "The series of $−θ$", scope=FULL)
def theta_series() -> list[Statement]:
    middle = Equal(-_THETA, 2 * (1 - rho) / (2 - (1 - rho)), Domain(_LIGHT[rho]))
    return [middle, *_series_of(-_THETA, (1 - rho) / 2, 1 - rho)]


@claim("(97)", "Their difference, to fifth order in $1 − ρ$", scope=FULL)
def difference_series() -> list[Statement]:
    gap = 1 - rho
    rest = -sp.log(rho) + _THETA - gap**3 / 12 - gap**4 / 8 - 11 * gap**5 / 80
    return [Tends(rest / gap**5, 0, Domain(), rho, 1)]


def _relative_error() -> sp.Expr:
    """The shifted rate is the larger, by Theorem 8.1."""
    return (_poisson(rbm.upper_rate, C + 1) / _token_overflow() - 1).subs(job_rate, 1)


def _error_line(sign: int) -> list[Statement]:
    shifted = sp.exp(-_THETA * (C + 1))
    line = sign * (shifted - rho ** -(C + 1)) / (shifted - 1)
    return [Equal(_relative_error(), line, _LIGHT, name=Label("|r′ − r′_*|/r′"))]


@claim(
    "Theorem 8.2 the closed form",
    "The relative error of the shifted token rate",
    scope=FULL,
    correction=Correction(
        lambda: _error_line(-1),
        "$(e^{−θ(C+1)} − e^{−(C+1) log ρ})/(e^{−θ(C+1)} − 1)$.",
        "$(e^{−(C+1) log ρ} − e^{−θ(C+1)})/(e^{−θ(C+1)} − 1)$.",
        cause=causes.ERROR_SIGN,
    ),
)
def error_form() -> list[Statement]:
    return _error_line(1)


@claim(
    "Theorem 8.2 the leading term", "At a fixed capacity that error is $(1 − ρ)²/12$", scope=FULL
)
def error_order() -> list[Statement]:
    scaled = _relative_error() / (1 - rho) ** 2
    return [Tends(scaled, sp.Rational(1, 12), _CAPACITIES, rho, 1, sides=(-1,))]


@claim(
    "Section 8.5 after Theorem 8.2",
    "So is the error in what a finite capacity takes off the mean",
    mm1c.mean,
    rbm.mean,
    scope=FULL,
)
def mean_error_order() -> list[Statement]:
    unlimited = rho / (1 - rho)
    shifted = unlimited - (rbm.mean(rho - 1, rho + 1, C + 1) - _HALF)
    return [Equal(shifted / (unlimited - mm1c.mean.expression) - 1, _relative_error(), _LIGHT)]
