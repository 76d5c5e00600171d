"""Sections 1 and 2: the scaling, and the Brownian case."""

import sympy as sp

from derive.derivation import stable_motion
from derive.derivation.scaling_exponents import H, K, drift, eta, gap, indexed_by, kappa, n, rate
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.limits import limit
from derive.engine.findings import FULL, given, special
from derive.engine.prove.statements import Equal, Statement, Tends, Verdict
from derive.models import heavy_traffic, mm1c, rbm
from derive.models.heavy_traffic import BROWNIAN, LOAD, SCALED, blocking, epsilon, variance
from derive.papers.cited_steps import (
    CONTINUITY,
    UNIQUENESS,
)
from derive.papers.ledger import Ledger
from derive.papers.whitt_2004 import transient
from derive.papers.whitt_2004.printed import BELOW_LOAD_1, DECAY, LOSS_RATE, NOTATION, PAPER

LEDGER = Ledger(PAPER, NOTATION)
claim, cite = LEDGER.claim, LEDGER.cite

x = sp.Symbol("x", nonnegative=True)
_ANY_EXPONENT = Domain(
    Parameter(H, 0, 1), *(Parameter(each, 0) for each in (drift, gap, kappa, rate, K, n))
)
_INTERCHANGE = "the interchange of limits behind (1.6)"
_PROCESSES = "Weak convergence of processes."
_AT_A_TIME = (
    "The joint transform of the scaled queue and loss at an exponential time is held against the "
    "reflected motion's. The general case is Corollary 2.1."
)
_LONG_RUN = (
    "At an exponential time $T$ of growing mean, the transform of $L(T)/E[T]$ tends "
    "to that of $πT/E[T]$."
)


def _long_run() -> list[Statement]:
    r, theta = transient.r, transient.theta
    loss = transient.brownian_transform().subs(transient.phi, 0)
    scaled, domain = loss.subs(theta, theta * transient.CLOCK), BELOW_LOAD_1
    stated = 1 / (1 + theta * LOSS_RATE)
    return [Tends(scaled, stated, domain.extended(Parameter(theta, 0)), r, sp.S.Zero, (1,))]


claim(
    "(1.3)",
    "The scaled loss over an interval converges",
    scope=special("M/M/1/K at three drifts"),
    recorded=Verdict.CHECKED,
    note=_AT_A_TIME,
)(transient.markov_queue)
claim(
    "(1.4)",
    "The iterated limit is the steady-state rate of the limit process",
    scope=special("the Brownian case with $η > 0$", "the limit (2.16)", CONTINUITY),
    note=_LONG_RUN,
)(_long_run)


@claim(
    "(1.5)",
    "The limits may be interchanged",
    blocking,
    mm1c.blocking_probability,
    scope=special("M/M/1/K, with any drift"),
)
def interchange() -> list[Statement]:
    cases = [(eta, SCALED.above(eta, sp.S.Zero)), (eta, SCALED.below(eta, sp.S.Zero))]
    return [
        Tends(
            mm1c.blocking_probability(LOAD.subs(eta, at), kappa / epsilon + 1) / epsilon,
            blocking(at, kappa, 2),
            domain,
            epsilon,
            sp.S.Zero,
            (1,),
        )
        for at, domain in (*cases, (sp.S.Zero, SCALED.at(eta, sp.S.Zero)))
    ]


@claim(
    "(1.6)",
    "The approximation $c_nπ/n$ is asymptotically exact",
    blocking,
    scope=special("M/M/1/K, with a drift other than 0"),
)
def approximation() -> list[Statement]:
    exact = mm1c.blocking_probability(LOAD, kappa / epsilon + 1)
    ratio = exact / (epsilon * blocking(eta, kappa, 2))
    return [
        Tends(ratio, 1, domain, epsilon, sp.S.Zero, (1,))
        for domain in (SCALED.above(eta, sp.S.Zero), SCALED.below(eta, sp.S.Zero))
    ]


cite(
    "Theorem 2.1, (2.12)",
    "The queue and its losses converge to a reflected process",
    f"{_PROCESSES} The identities (7.2) to (7.11) behind it are judged, (2.16) checks its law at "
    "one time, and Theorems 4.1 and 5.2 confirm its loss rate.",
)
cite(
    "Corollary 2.1, (2.15)",
    "The scaled loss proportions converge",
    f"{_PROCESSES} Its consequences (2.17) and (2.20) are proved from it.",
)
claim(
    "(2.16)",
    "They converge at each fixed time",
    scope=special("M/M/1/K at three drifts"),
    recorded=Verdict.CHECKED,
    note=_AT_A_TIME,
)(transient.markov_queue)


@claim(
    "(2.17)",
    "The loss over $|1 − ρ|$ tends to the limit's over $|η|$",
    scope=special("the scales $c_n = n^H$", "the limit (2.16)"),
    note="It needs $η ≠ 0$, which Theorem 2.1 does not assume.",
)
def per_spare_capacity() -> list[Statement]:
    scales = indexed_by(n)
    return [Equal(scales.loss / scales.gap, rate / drift, _ANY_EXPONENT)]


claim(
    "(2.18)",
    "The iterated limit is the steady-state rate of the limit process",
    scope=special("the Brownian case with $η > 0$", "the limit (2.16)", CONTINUITY),
    note=_LONG_RUN,
)(_long_run)


@claim("(2.19)", "The scales of time and space, for any exponent $H$", scope=FULL)
def canonical_scales() -> list[Statement]:
    scales = indexed_by(gap)
    return [
        Equal(scales.n, (drift / gap) ** (1 / (1 - H)), _ANY_EXPONENT),
        Equal(scales.c, (drift / gap) ** (H / (1 - H)), _ANY_EXPONENT),
    ]


@claim("(2.20)", "The loss is $|1 − ρ|/|η|$ times the limit's", scope=given("the limit (2.16)"))
def loss_by_load() -> list[Statement]:
    """This is (2.17), indexed by the load."""
    return [*per_spare_capacity(), Equal(indexed_by(gap).loss, gap / drift * rate, _ANY_EXPONENT)]


@claim("(2.21)", "The size of the waiting room, for any exponent $H$", scope=FULL)
def waiting_room() -> list[Statement]:
    return [Equal(indexed_by(gap).K, kappa * (drift / gap) ** (H / (1 - H)), _ANY_EXPONENT)]


@claim("(2.22)", "The loss as a power of the capacity, and its constant", scope=given(_INTERCHANGE))
def loss_by_capacity() -> list[Statement]:
    power = (1 - H) / H
    return [Equal(indexed_by(K).loss, rate * kappa**power / K**power, _ANY_EXPONENT)]


@claim(
    "Remark 2.1",
    "The order of the loss does not depend on $H$; for $H = 1/α$ it is $K^{1−α}$",
    scope=given(_INTERCHANGE),
)
def any_exponent() -> list[Statement]:
    alpha, loss = stable_motion.alpha, indexed_by(K).loss
    return [
        Equal(indexed_by(gap).loss.diff(H), 0, _ANY_EXPONENT),
        Equal(
            (K * loss.diff(K) / loss).subs(H, 1 / alpha),
            1 - alpha,
            _ANY_EXPONENT.extended(Parameter(alpha, 1)),
        ),
    ]


_t, _u, _arrivals, _services = sp.symbols("t u ca2 cs2", positive=True)
_SCVS = Domain(Parameter(eta), *(Parameter(each, 0) for each in (_t, _u, _arrivals, _services)))


def _normal(mean: sp.Expr, spread: sp.Expr, at: sp.Expr) -> sp.Expr:
    """The generating function of a Brownian motion at time `t`."""
    return sp.exp(_t * (mean * at + spread * at**2 / 2))


@claim(
    "(2.23)",
    "The net input is a Brownian motion with drift $−η$",
    scope=given(UNIQUENESS),
    note="Both sides have stationary independent increments, so one time settles it.",
)
def net_input() -> list[Statement]:
    parts = _normal(sp.S.Zero, _services, _u) * _normal(sp.S.Zero, _arrivals, -_u)
    return [Equal(parts * sp.exp(-eta * _t * _u), _normal(-eta, _arrivals + _services, _u), _SCVS)]


@claim("(2.24)", "Its variance is the sum of the SCVs", scope=FULL)
def net_variance() -> list[Statement]:
    spread = sp.log(net_input()[0].left).diff(_u, 2)
    return [Equal(spread, (_arrivals + _services) * _t, _SCVS)]


def _at_level(domain: Domain) -> Domain:
    return domain.extended(Parameter(x, 0, kappa, True, True))


@claim("(2.25)", "The stationary density, which is uniform without drift", rbm.density, scope=FULL)
def density() -> list[Statement]:
    printed = 2 * eta * DECAY.subs(kappa, x) / (variance * (1 - DECAY))
    return [
        Equal(rbm.density(-eta, variance, kappa, x), printed, _at_level(BROWNIAN), case="$η ≠ 0$"),
        Equal(rbm.density(0, variance, kappa, x), 1 / kappa, _at_level(BROWNIAN), case="$η = 0$"),
    ]


def _unbounded_cdf(level: sp.Expr) -> sp.Expr:
    top, inside = sp.symbols("top. inside.", positive=True)
    domain = BELOW_LOAD_1.extended(Parameter(inside, 0))
    value: sp.Expr = limit(rbm.cdf(-eta, variance, top, inside), top, sp.oo, domain)
    return value.subs(inside, level)


@claim("(2.26)", "The law is the unbounded one, conditioned to lie below $κ$", rbm.cdf, scope=FULL)
def conditioned() -> list[Statement]:
    printed = _unbounded_cdf(x) / _unbounded_cdf(kappa)
    return [Equal(rbm.cdf(-eta, variance, kappa, x), printed, _at_level(BELOW_LOAD_1))]


@claim(
    "(2.27)",
    "The loss rate, which is Berger and Whitt's (26)",
    rbm.upper_rate,
    blocking,
    scope=FULL,
)
def loss_rate() -> list[Statement]:
    at_barrier = variance / 2 * rbm.density(-eta, variance, kappa, kappa)
    return [
        Equal(heavy_traffic.brownian_rate(), each, BELOW_LOAD_1) for each in (at_barrier, LOSS_RATE)
    ]


def _brownian_loss() -> sp.Expr:
    return indexed_by(n).loss.subs({H: sp.S.Half, rate: heavy_traffic.brownian_rate()})


@claim("(2.28)", "The Brownian approximation to the loss", blocking, scope=given(_INTERCHANGE))
def brownian_approximation() -> list[Statement]:
    return [Equal(_brownian_loss(), LOSS_RATE / sp.sqrt(n), BELOW_LOAD_1.extended(Parameter(n, 0)))]


@claim("(2.29)", "The tail without an upper barrier", rbm.cdf, scope=FULL)
def unbounded_tail() -> list[Statement]:
    return [Equal(1 - _unbounded_cdf(kappa), DECAY, BELOW_LOAD_1)]


@claim("(2.30)", "The rough approximation by that tail", scope=given(_INTERCHANGE))
def rough_approximation() -> list[Statement]:
    rough = indexed_by(n).loss.subs({H: sp.S.Half, rate: 1 - _unbounded_cdf(kappa)})
    return [Equal(rough, DECAY / sp.sqrt(n), BELOW_LOAD_1.extended(Parameter(n, 0)))]


@claim("Remark 2.2", "The factor between (2.28) and (2.30)", blocking, scope=FULL)
def refinement() -> list[Statement]:
    rough = rough_approximation()[0]
    return [Equal(_brownian_loss() / rough.left, eta / (1 - DECAY), rough.domain)]
