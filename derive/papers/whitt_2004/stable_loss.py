"""Theorems 3.2 and 3.3 and their proofs: the loss rate, and its stray factor `α`."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import sympy as sp

from derive.derivation import stable_motion
from derive.derivation.scaling_exponents import H, K, eta, indexed_by, kappa, n, rate
from derive.derivation.stable_motion import IN_ALPHA, alpha, b, c, gamma, k, s, x, y
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import reduced
from derive.engine.claim import Correction
from derive.engine.findings import FULL, Coverage, given, special
from derive.engine.language.display.markup import Label
from derive.engine.prove.integrals import Identity
from derive.engine.prove.numeric_agreement import Agrees, Comparison
from derive.engine.prove.statements import Equal, Less, Statement, Tends, Verdict
from derive.laws.gauss_legendre import gauss
from derive.papers.asymptotic import extrapolated
from derive.papers.cited_steps import (
    KARAMATA,
)
from derive.papers.ledger import Ledger
from derive.papers.whitt_2004 import causes, printed
from derive.papers.whitt_2004.stable_law import (
    FLOWS,
    NOTATION,
    TAIL,
    equal_in_alpha,
    flows_balance,
    solved_at,
    solved_motion,
)
from derive.solve.stable.reflected_motion import stable_limit
from derive.solve.volterra.steady_state import workload

LEDGER = Ledger(printed.PAPER, NOTATION)
claim = LEDGER.claim


def _printed_integral(barrier: int) -> list[Agrees]:
    """(3.14) times `κ^(α-1)`, beside the loss rate that the conservation of content gives."""

    def compare() -> list[Comparison]:
        motion, rule = solved_motion(barrier), gauss(16)
        # With x = κ sin²θ, neither end is singular at α = 3/2.
        sines = np.sin(math.pi / 2 * rule.nodes)
        density = np.array([motion.at(barrier * each**2).density for each in sines])
        integral = math.pi * math.sqrt(barrier) * float(rule.weights @ (sines * density))
        true, stated = motion.idle_rate - 1, 1.5 / (1.5 - 1) * integral
        return [(solved_at(barrier), math.sqrt(barrier) * true, math.sqrt(barrier) * stated)]

    return [Agrees("the stable solver", compare, 1e-9)]


def _closed_form() -> list[Statement]:
    power = (-eta / c) ** k * kappa ** (b * k)
    plain, integral = (
        stable_motion.mittag_leffler_term(second).subs(stable_motion.z**k, power)
        for second in (sp.S.One, alpha)
    )
    above, below = stable_motion.loss_terms()
    return [
        *flows_balance(gamma / (alpha - 1)),
        equal_in_alpha(above, plain),
        equal_in_alpha(below, kappa**b / c * integral),
    ]


claim(
    "Theorem 3.2, (3.14)",
    "The loss rate of the reflected stable motion",
    scope=given(FLOWS),
    correction=Correction(
        _closed_form,
        "$π = γα(α − 1)^{−1} ∫_0^κ (κ − x)^{1−α} h(x) dx$.",
        "$π = γ(α − 1)^{−1} ∫_0^κ (κ − x)^{1−α} h(x) dx = cκ^{−b}E_b(z)/E_{b,α}(z)$, where "
        "$b = α − 1$, $c = γΓ(2 − α)/b$, $z = −ηκ^b/c$ and $E$ is the Mittag-Leffler function. "
        "This holds for every real $η$.",
        cause=causes.FACTOR_ALPHA,
    ),
    note="The true value is the pushing at 0 less $η$, by the conservation of content.",
)(partial(_printed_integral, 1))


@claim(
    "Section 3 the corrected loss rate",
    "Beyond the paper: the closed form is the limit of the exact dam",
    scope=special("one Lomax law at three drifts"),
    recorded=Verdict.CHECKED,
)
def against_the_dam() -> list[Agrees]:
    def scaled_loss(drift: int, root: int) -> float:
        """At `α = 3/2` and `c_n = root²`. The work lost is the idle time beyond `1 - ρ`."""
        load = 1 - drift / root
        empty = workload(
            rule="partial",
            arrivals=load,
            service="lomax(alpha=1.5, scale=0.5)",
            capacity=root**2,
            tolerance=1e-7,
        ).empty_probability
        return root * (empty - (1 - load)) / load

    def compare() -> list[Comparison]:
        rows: list[Comparison] = []
        for drift in (1, 0, -1):
            limit = stable_limit(alpha=1.5, gamma=0.5**1.5, eta=drift, kappa=1).loss_rate
            rows.append(({"η": drift}, extrapolated(partial(scaled_loss, drift), 10), limit))
        return rows

    return [Agrees("the dam (extrapolated from capacities 100, 400 and 1600)", compare, 1e-3)]


def _queue_loss(limit_rate: sp.Expr) -> sp.Expr:
    return indexed_by(n).loss.subs({H: 1 / alpha, rate: limit_rate})


@claim(
    "(3.15)",
    "The scaling of the loss, given the limit's true rate",
    scope=given("the interchange of limits behind (1.6)"),
    note="With the $π$ of (3.14) as printed, it is too large by the factor $α$.",
)
def loss_scaling() -> list[Statement]:
    return [equal_in_alpha(_queue_loss(rate), rate / n ** ((alpha - 1) / alpha))]


def _far_constant(stray: sp.Expr) -> sp.Expr:
    """The limit in (3.16), where `stray` is printed as `α`."""
    return gamma * stray / (alpha - 1)


def _with_stray_factor(
    place: str, title: str, scope: Coverage, note: str = ""
) -> Callable[[Callable[[sp.Expr], list[Statement]]], object]:
    """Enter statements with the factor `α` as printed, and with 1 as the correction."""

    def enter(statements: Callable[[sp.Expr], list[Statement]]) -> object:
        correction = Correction(partial(statements, sp.S.One), cause=causes.FACTOR_ALPHA)
        register = claim(place, title, scope=scope, correction=correction, note=note)
        return register(partial(statements, alpha))

    return enter


_FAR = given(FLOWS, KARAMATA)
_FAR_QUEUE = given(*_FAR.cites, "the interchange of limits behind (1.6)")


def _named(statement: Equal, name: str) -> list[Statement]:
    return [Equal(statement.left, statement.right, statement.domain, name=Label(name))]


@_with_stray_factor(
    "Theorem 3.3, (3.16)",
    "The loss rate at a large barrier",
    _FAR,
    "The limit is the same for every $η > 0$; it differs at $η = 0$, and is infinite below.",
)
def large_barrier(stray: sp.Expr) -> list[Statement]:
    scaled = reduced(kappa**b * stable_motion.far_loss())
    return _named(equal_in_alpha(scaled, _far_constant(stray)), "lim κ^{α−1} π")


@_with_stray_factor("(3.17)", "The approximation at a large barrier", _FAR)
def far_approximation(stray: sp.Expr) -> list[Statement]:
    return _named(
        equal_in_alpha(stable_motion.far_loss(), _far_constant(stray) / kappa ** (alpha - 1)), "π^κ"
    )


@_with_stray_factor("(3.18)", "That approximation for the queue", _FAR_QUEUE)
def far_queue(stray: sp.Expr) -> list[Statement]:
    stated = _far_constant(stray) / (n ** ((alpha - 1) / alpha) * kappa ** (alpha - 1))
    return _named(equal_in_alpha(_queue_loss(stable_motion.far_loss()), stated), "π_n")


@_with_stray_factor("(3.19)", "That approximation in terms of the capacity", _FAR_QUEUE)
def far_capacity(stray: sp.Expr) -> list[Statement]:
    loss = indexed_by(K).loss.subs({H: 1 / alpha, rate: stable_motion.far_loss()})
    return _named(
        equal_in_alpha(reduced(loss.subs(IN_ALPHA)), _far_constant(stray) / K ** (alpha - 1)), "π_n"
    )


#: The last expression of (3.20).
_FAR_TAIL = gamma / (eta * (alpha - 1) * kappa ** (alpha - 1))


@claim("(3.20)", "The far tail without an upper barrier", scope=given(FLOWS, KARAMATA))
def far_tail() -> list[Statement]:
    middle = c / eta / (sp.gamma(2 - alpha) * kappa ** (alpha - 1))
    # The tail has the transform (1 - h)/s, and the density's transform h tends to 1 with s.
    density = stable_motion.unbounded_transform()
    printed_transform = _FAR_TAIL.subs(kappa, 1) * stable_motion.power_transform(-b)
    derived = stable_motion.far_tail().subs(x, kappa)
    return [
        equal_in_alpha((1 - density) / (s * density), printed_transform),
        *(equal_in_alpha(derived, each) for each in (middle, _FAR_TAIL)),
    ]


def _factor_between(stated: sp.Expr) -> list[Statement]:
    return [
        equal_in_alpha(reduced(_far_constant(alpha) / kappa ** (alpha - 1) / _FAR_TAIL), stated)
    ]


claim(
    "Remark 3.1 the factor between (3.16) and (3.20)",
    "The printed loss rate over the tail",
    scope=FULL,
    correction=Correction(
        partial(_factor_between, alpha * eta),
        "$α/η$.",
        "$αη$, and just $η$ once Theorem 3.3 is corrected.",
        cause=causes.FACTOR_IN_THE_REMARK,
    ),
)(partial(_factor_between, alpha / eta))


@claim(
    "Remark 3.1 the suspected error",
    "Theorem 3.2 is too large by exactly the factor $α$",
    scope=given(FLOWS),
    note="The remark's suspicion is right. Corrected, the two orders of limits agree.",
)
def suspicion() -> list[Statement]:
    overcount = stable_motion.whole_jumps() / stable_motion.overshoot()
    return [equal_in_alpha(overcount, alpha), *flows_balance(_far_constant(alpha) / alpha)]


_JUMP_RATE = stable_motion.JUMPS.subs(y, x)


@claim("(7.18) as the mean jump", "The mean size of a jump that exceeds $x$", scope=FULL)
def mean_jump() -> list[Statement]:
    return [equal_in_alpha(stable_motion.whole_jumps() / _JUMP_RATE, alpha * x / (alpha - 1))]


@_with_stray_factor(
    "(7.18) as the amount lost",
    "The mean loss from a jump that starts $x$ below the barrier and passes it",
    FULL,
    "The printed value is the mean of the whole jump.",
)
def mean_lost(stray: sp.Expr) -> list[Statement]:
    return _named(
        equal_in_alpha(stable_motion.overshoot() / _JUMP_RATE, stray * x / (alpha - 1)), "ℓ(x)"
    )


@_with_stray_factor("(7.19)", "The integrand of the loss rate, at a distance $x$ below $κ$", FULL)
def loss_integrand(stray: sp.Expr) -> list[Statement]:
    return _named(
        equal_in_alpha(stable_motion.overshoot(), _far_constant(stray) / x ** (alpha - 1)), "J(x)"
    )


def _rescaled_integrand() -> list[Statement]:
    scaled = kappa**b * stable_motion.overshoot().subs(x, kappa * y)
    return [equal_in_alpha(scaled, _far_constant(sp.S.One) * y ** (1 - alpha))]


claim(
    "(7.20)",
    "The scaled loss rate as an integral",
    scope=given(FLOWS),
    correction=Correction(
        _rescaled_integrand,
        "an integral with the factor $γα/(α − 1)$.",
        "the same integral with the factor $γ/(α − 1)$.",
        cause=causes.FACTOR_ALPHA,
    ),
)(partial(_printed_integral, 4))


@claim("(7.21)", "Away from the barrier the kernel is bounded, and tends to 1", scope=FULL)
def near_part() -> list[Statement]:
    # The scaled distance to the barrier, 1 - x/κ, is ε exp(y) for some y >= 0.
    small, y = Label("ε", positive=True), sp.Symbol("y", nonnegative=True)
    domain = Domain(Parameter(alpha, 1, 2), Parameter(y, 0, lower_closed=True))
    over_bound = reduced((small * sp.exp(y)) ** (1 - alpha) / small ** (1 - alpha))
    return [
        Less(over_bound, 1, domain, strict=False),
        Tends((1 - x / kappa) ** (1 - alpha), 1, TAIL.extended(Parameter(x, 0)), kappa, sp.oo),
    ]


@claim(
    "(7.22)",
    "The change of variable near the barrier, where the bound vanishes",
    scope=given("that the unbounded density falls as $x^{−α}$"),
)
def far_part() -> list[Statement]:
    h, small = sp.Function("h"), Label("ε", positive=True)
    # Any kernel will do, so h stands for its product with the density.
    before = sp.Integral(h(x / kappa, x), (x, (1 - small) * kappa, kappa))
    after = sp.Integral(h(y, kappa * y) * kappa, (y, 1 - small, 1))
    return [
        Identity(before, after, Domain(Parameter(kappa, 0), Parameter(small, 0, 1))),
        Tends(kappa * kappa**-alpha, 0, TAIL, kappa, sp.oo),
    ]


@claim(
    "Section 7 the far density",
    "The unbounded density falls as $x^{−α}$",
    scope=given(
        FLOWS,
        KARAMATA,
        "that the density of a Mittag-Leffler law is monotone, so that its tail may be "
        "differentiated",
    ),
    note="Its constant is $γ/η$.",
)
def far_density() -> list[Statement]:
    return [equal_in_alpha(-stable_motion.far_tail().diff(x), gamma / eta * x**-alpha)]
