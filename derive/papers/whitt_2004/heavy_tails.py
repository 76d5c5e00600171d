"""Section 3 and its proofs: heavy-tailed service, and the stray factor `α`."""

import math
from collections.abc import Callable
from functools import cache, partial

import mpmath
import numpy as np
import sympy as sp

from derive.derivation import stable_motion
from derive.derivation.scaling_exponents import H, K, eta, indexed_by, kappa, n, rate
from derive.derivation.stable_motion import IN_ALPHA, alpha, b, c, gamma, k, s, with_gammas, x, y
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import reduced
from derive.engine.claim import Correction
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.engine.prove.integrals import Identity, integrated
from derive.engine.prove.numeric_agreement import Agrees, Comparison
from derive.engine.prove.statements import Equal, Less, Statement, Tends, Verdict
from derive.laws.gauss_legendre import gauss
from derive.papers.asymptotic import extrapolated
from derive.papers.ledger import Ledger
from derive.papers.whitt_2004 import printed
from derive.solve.stable.reflected_motion import Stable, stable_limit
from derive.solve.volterra.steady_state import workload

xi, sigma, cosine = sp.symbols("xi sigma cosine", positive=True)
_LABELS = {xi: Label("ξ"), sigma: Label("σ"), cosine: Label("|cos(πα/2)|")}
LEDGER = Ledger(printed.PAPER, Notation({**printed.NOTATION.labels, **_LABELS}))
claim, cite = LEDGER.claim, LEDGER.cite

_TAIL = Domain(Parameter(alpha, 1, 2), Parameter(gamma, 0))
_KARAMATA = "The step from the transform to the tail is Karamata's theorem, which is cited."
_INHERITED = "It inherits the factor $α$ of Theorem 3.2."


def _equal(left: sp.Expr, right: sp.Expr | int) -> Equal:
    """With `b` and `c` spelled out, where every other symbol is positive."""
    sides = [
        with_gammas(sp.S(side).subs(c, stable_motion.coefficient()).subs(IN_ALPHA))
        for side in (left, right)
    ]
    others = sorted(sp.Tuple(*sides).free_symbols - set(_TAIL.symbols), key=str)
    ranges = (Parameter(each, 0, lower_closed=each == k, integer=each == k) for each in others)
    return Equal(sides[0], sides[1], _TAIL.extended(*ranges))


@claim("(3.1)", "Such a tail has a finite mean and an infinite variance")
def moments() -> list[Statement]:
    first, second = (
        integrated(sp.Integral(sp.powsimp(y**power * stable_motion.JUMPS), (y, 1, x)))
        for power in (0, 1)
    )
    return [
        Tends(first, gamma / (alpha - 1), _TAIL, x, sp.oo),
        Tends(1 / second, 0, _TAIL, x, sp.oo),
    ]


cite(
    "Theorem 3.1, (3.3)", "The queue and its losses converge to a reflected stable motion",
    "Weak convergence of processes. Its constants and its stationary law, (3.5) to (3.9), are "
    "proved, and its loss rate is checked against the exact dam. In (3.2) the copy has a double "
    "prime for the superscript $u$.",
)  # fmt: skip

#: (3.6), and `σ^α` from (3.5). The cosine itself is negative.
_C_ALPHA = (alpha - 1) / (sp.gamma(2 - alpha) * cosine)
_SCALE_POWER = gamma / _C_ALPHA


@claim(
    "(3.4)", "The scaled sums of Pareto service times tend to that stable law",
    recorded=Verdict.CHECKED, note="By the logarithms of their Laplace transforms, at $s = 1$.",
)  # fmt: skip
def stable_law() -> list[Agrees]:
    def row(index: float) -> Comparison:
        with mpmath.workdps(90):
            power, terms = mpmath.mpf(index), mpmath.mpf(10) ** 60
            step, least = terms ** (-1 / power), 1 - 1 / power  # for a mean of 1
            one = power * mpmath.expint(power + 1, step * least)
            exponent = float(terms * (mpmath.log(one) + step))
        at = {alpha: index, gamma: float(least**power), cosine: -math.cos(math.pi * index / 2)}
        return {"α": index}, exponent, _SCALE_POWER.subs(at) / at[cosine]

    return [Agrees("the exact transform of 1e60 terms", lambda: [*map(row, (1.2, 1.5, 1.7))], 1e-9)]


@claim(
    "(3.5)", "The scale of the stable law",
    note="At $s = −it$ the real part of the Laplace exponent $cs^α$ must be $−σ^αt^α$.",
)  # fmt: skip
def stable_scale() -> list[Statement]:
    return [_equal(c * cosine, _SCALE_POWER)]


@claim("(3.6)", "The constant $c_α$ is the weight of the tail at unit scale")
def tail_constant() -> list[Statement]:
    return [_equal(gamma / (c * cosine), _C_ALPHA)]


def _balance(weight: sp.Expr) -> list[Statement]:
    """Term by term, `ηW` and the integral of `weight (x - y)^(1 - α) dW(y)` add up to 1."""
    term, share = stable_motion.scale_term(), weight / stable_motion.overshoot().subs(x, 1)
    return [
        _equal(share * stable_motion.carried(term.subs(k, 0)), 1),
        _equal(share * stable_motion.carried(term.subs(k, k + 1)), -eta * term),
    ]


@claim(
    "(3.7)", "The stationary law is the unbounded one, conditioned to lie below $κ$",
    note="One series, which does not involve $κ$, balances the flows past every level.",
)  # fmt: skip
def conditioned() -> list[Statement]:
    return _balance(stable_motion.overshoot().subs(x, 1))


def _transform(scale: sp.Expr, at: sp.Expr = s) -> sp.Expr:
    """(3.8)."""
    return 1 / (1 + (scale * at) ** (alpha - 1))


def _unbounded_transform() -> sp.Expr:
    """The derived one, at the drift that gives it the scale `xi`."""
    return stable_motion.unbounded_transform().subs(eta, c / xi**b)


@claim("(3.8)", "The transform of the unbounded density")
def unbounded_transform() -> list[Statement]:
    return [_equal(_unbounded_transform(), _transform(xi))]


@claim("(3.9)", "Its scale $ξ$")
def transform_scale() -> list[Statement]:
    power = reduced((1 / stable_motion.unbounded_transform() - 1) / s**b)
    return [_equal(power, -_SCALE_POWER / (eta * -cosine))]


def _rescaled(factor: sp.Expr) -> list[Statement]:
    """If `H_ξ(x) = H_1(factor x)`, the density's transform is that of `H_1` at `s/factor`."""
    return [_equal(reduced(_unbounded_transform()), _transform(sp.S.One, s / factor))]


claim(
    "Section 3 the scale parameter in Theorem 3.1", "The rescaling by $ξ$",
    correction=Correction(
        partial(_rescaled, 1 / xi), "$H_ξ(x) = H_1(ξx)$.", "$H_ξ(x) = H_1(x/ξ)$.", slip=True
    ),
    note="The witness compares the two transforms. (3.20) uses the right form.",
)(partial(_rescaled, xi))  # fmt: skip

cite(
    "(3.10)", "The partial sums and the counting process converge together",
    "Weak convergence of processes. The scale of the limit, (3.5), is proved.",
)  # fmt: skip


@claim("(3.11)", "The stable law has the tail of the service time", note=_KARAMATA)
def stable_tail() -> list[Statement]:
    # With y = s^α, the law's transform less 1 is s² times that of its integrated tail, near 0.
    rise = sp.exp(_SCALE_POWER / cosine * y) - 1
    integrated_tail = stable_motion.overshoot().subs(x, 1) * stable_motion.power_transform(-b)
    return [_equal(rise.diff(y).subs(y, 0) * s**alpha, s**2 * integrated_tail)]


@claim(
    "(3.12)", "Lighter-tailed interarrival times vanish in the limit",
    note="Cut the times at $x = n^{1/α}$. Under a tail $γt^{−α}$, the number that are cut, their "
    "scaled excess and the scaled variance of the rest are at most constants times $γ$, which "
    "(3.12) makes as small as one likes. Kolmogorov's inequality, which is cited, does the rest.",
)  # fmt: skip
def lighter_gaps() -> list[Statement]:
    square = integrated(sp.Integral(sp.powsimp(2 * y * stable_motion.JUMPS), (y, 1, x)))
    return [
        _equal(x**alpha * stable_motion.JUMPS.subs(y, x), gamma),
        _equal(x**alpha * stable_motion.overshoot() / x, gamma / (alpha - 1)),
        Tends(x**alpha * square / x**2, 2 * gamma / (2 - alpha), _TAIL, x, sp.oo),
    ]


@claim(
    "(3.13)", "The Lévy measure gives the Laplace exponent of (3.4)",
    note="The small jumps have no finite sum, so they must be taken less their mean.",
)  # fmt: skip
def levy_measure() -> list[Statement]:
    exponent = 1 / stable_motion.scale_transform() - eta * s
    return [_equal(exponent, _SCALE_POWER * s**alpha / cosine)]


@cache
def _solved(barrier: float) -> Stable:
    return stable_limit(alpha=1.5, gamma=1, eta=1, kappa=barrier)


def _where(barrier: float) -> dict[str, object]:
    return {"α": sp.Rational(3, 2), "γ": 1, "η": 1, "κ": barrier}


def _named_law() -> list[Agrees]:
    def compare() -> list[Comparison]:
        motion = _solved(1)
        return [({**_where(1), "x": 1}, motion.at(1).cdf, 1 / motion.idle_rate)]

    return [Agrees("the stable solver", compare, 1e-9)]


claim(
    "Section 3 the law named after Theorem 3.1", "The stationary law between two barriers",
    correction=Correction(conditioned, "$H^∞$.", "$H$, as in (3.7).", slip=True),
)(_named_law)  # fmt: skip


def _printed_integral(barrier: int) -> list[Agrees]:
    """(3.14) times `κ^(α-1)`, beside the loss rate that the conservation of content gives."""

    def compare() -> list[Comparison]:
        motion, rule = _solved(barrier), gauss(16)
        # With x = κ sin²θ, neither end is singular at α = 3/2.
        sines = np.sin(math.pi / 2 * rule.nodes)
        density = np.array([motion.at(barrier * each**2).density for each in sines])
        integral = math.pi * math.sqrt(barrier) * float(rule.weights @ (sines * density))
        true, stated = motion.idle_rate - 1, 1.5 / (1.5 - 1) * integral
        return [(_where(barrier), math.sqrt(barrier) * true, math.sqrt(barrier) * stated)]

    return [Agrees("the stable solver", compare, 1e-9)]


def _closed_form() -> list[Statement]:
    power = (-eta / c) ** k * kappa ** (b * k)
    plain, integral = (
        stable_motion.mittag_leffler_term(second).subs(stable_motion.z**k, power)
        for second in (sp.S.One, alpha)
    )
    above, below = stable_motion.loss_terms()
    return [
        *_balance(gamma / (alpha - 1)),
        _equal(above, plain),
        _equal(below, kappa**b / c * integral),
    ]


claim(
    "Theorem 3.2, (3.14)", "The loss rate of the reflected stable motion",
    correction=Correction(
        _closed_form,
        "$π = γα(α − 1)^{−1} ∫_0^κ (κ − x)^{1−α} h(x) dx$.",
        "$π = γ(α − 1)^{−1} ∫_0^κ (κ − x)^{1−α} h(x) dx = cκ^{−b}E_b(z)/E_{b,α}(z)$, where "
        "$b = α − 1$, $c = γΓ(2 − α)/b$, $z = −ηκ^b/c$ and $E$ is the Mittag-Leffler function. "
        "This holds for every real $η$.",
    ),
    note="It is too large by the factor $α$, which enters at (7.18). The true value is the "
    "pushing at 0 less $η$, by the conservation of content.",
)(partial(_printed_integral, 1))  # fmt: skip


@claim(
    "Section 3 the corrected loss rate",
    "Beyond the paper: the closed form is the limit of the exact dam, for Lomax service",
    recorded=Verdict.CHECKED,
)
def against_the_dam() -> list[Agrees]:
    def scaled_loss(drift: int, root: int) -> float:
        """At `α = 3/2` and `c_n = root²`. The work lost is the idle time beyond `1 - ρ`."""
        load = 1 - drift / root
        empty = workload(
            rule="partial", arrivals=load, service="lomax(alpha=1.5, scale=0.5)",
            capacity=root**2, tolerance=1e-7,
        ).empty_probability  # fmt: skip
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
    "(3.15)", "The scaling of the loss, given the limit's true rate",
    note="With the $π$ of (3.14) as printed, it is too large by the factor $α$.",
)  # fmt: skip
def loss_scaling() -> list[Statement]:
    return [_equal(_queue_loss(rate), rate / n ** ((alpha - 1) / alpha))]


def _far_constant(stray: sp.Expr) -> sp.Expr:
    """The limit in (3.16), where `stray` is printed as `α`."""
    return gamma * stray / (alpha - 1)


def _with_stray_factor(
    place: str, title: str, note: str = _INHERITED
) -> Callable[[Callable[[sp.Expr], list[Statement]]], object]:
    """Enter statements with the factor `α` as printed, and with 1 as the correction."""
    return lambda statements: claim(
        place, title, correction=Correction(partial(statements, sp.S.One)), note=note
    )(partial(statements, alpha))


def _named(statement: Equal, name: str) -> list[Statement]:
    return [Equal(statement.left, statement.right, statement.domain, name=Label(name))]


@_with_stray_factor(
    "Theorem 3.3, (3.16)",
    "The loss rate at a large barrier",
    f"{_INHERITED} {_KARAMATA} The limit is the same for every $η > 0$; it differs at $η = 0$, and "
    "is infinite below.",
)
def far_limit(stray: sp.Expr) -> list[Statement]:
    scaled = reduced(kappa**b * stable_motion.far_loss())
    return _named(_equal(scaled, _far_constant(stray)), "lim κ^{α−1} π")


@_with_stray_factor("(3.17)", "The approximation at a large barrier")
def far_approximation(stray: sp.Expr) -> list[Statement]:
    return _named(
        _equal(stable_motion.far_loss(), _far_constant(stray) / kappa ** (alpha - 1)), "π^κ"
    )


@_with_stray_factor("(3.18)", "That approximation for the queue")
def far_queue(stray: sp.Expr) -> list[Statement]:
    stated = _far_constant(stray) / (n ** ((alpha - 1) / alpha) * kappa ** (alpha - 1))
    return _named(_equal(_queue_loss(stable_motion.far_loss()), stated), "π_n")


@_with_stray_factor("(3.19)", "That approximation in terms of the capacity")
def far_capacity(stray: sp.Expr) -> list[Statement]:
    loss = indexed_by(K).loss.subs({H: 1 / alpha, rate: stable_motion.far_loss()})
    return _named(
        _equal(reduced(loss.subs(IN_ALPHA)), _far_constant(stray) / K ** (alpha - 1)), "π_n"
    )


#: The last expression of (3.20).
_FAR_TAIL = gamma / (eta * (alpha - 1) * kappa ** (alpha - 1))


@claim("(3.20)", "The far tail without an upper barrier", note=_KARAMATA)
def far_tail() -> list[Statement]:
    middle = c / eta / (sp.gamma(2 - alpha) * kappa ** (alpha - 1))
    return [_equal(stable_motion.far_tail().subs(x, kappa), each) for each in (middle, _FAR_TAIL)]


def _factor_between(stated: sp.Expr) -> list[Statement]:
    return [_equal(reduced(_far_constant(alpha) / kappa ** (alpha - 1) / _FAR_TAIL), stated)]


claim(
    "Remark 3.1 the factor between (3.16) and (3.20)", "The printed loss rate over the tail",
    correction=Correction(
        partial(_factor_between, alpha * eta), "$α/η$.",
        "$αη$, and just $η$ once Theorem 3.3 is corrected.",
    ),
)(partial(_factor_between, alpha / eta))  # fmt: skip


@claim(
    "Remark 3.1 the suspected error", "Theorem 3.2 is too large by exactly the factor $α$",
    note="The remark's suspicion is right. Corrected, the two orders of limits agree.",
)  # fmt: skip
def suspicion() -> list[Statement]:
    return [_equal(stable_motion.whole_jumps() / stable_motion.overshoot(), alpha)]


_JUMP_RATE = stable_motion.JUMPS.subs(y, x)


@claim("(7.18) as the mean jump", "The mean size of a jump that exceeds $x$")
def mean_jump() -> list[Statement]:
    return [_equal(stable_motion.whole_jumps() / _JUMP_RATE, alpha * x / (alpha - 1))]


@_with_stray_factor(
    "(7.18) as the amount lost",
    "The mean loss from a jump that starts $x$ below the barrier and passes it",
    "The whole jump is counted as lost, but its first $x$ is kept. This is the error that "
    "Remark 3.1 looks for.",
)
def mean_lost(stray: sp.Expr) -> list[Statement]:
    return _named(_equal(stable_motion.overshoot() / _JUMP_RATE, stray * x / (alpha - 1)), "ℓ(x)")


@_with_stray_factor(
    "(7.19)", "The integrand of the loss rate, at a distance $x$ below $κ$", "It uses (7.18)."
)
def loss_integrand(stray: sp.Expr) -> list[Statement]:
    return _named(
        _equal(stable_motion.overshoot(), _far_constant(stray) / x ** (alpha - 1)), "J(x)"
    )


def _rescaled_integrand() -> list[Statement]:
    scaled = kappa**b * stable_motion.overshoot().subs(x, kappa * y)
    return [_equal(scaled, _far_constant(sp.S.One) * y ** (1 - alpha))]


claim(
    "(7.20)", "The scaled loss rate as an integral",
    correction=Correction(
        _rescaled_integrand, "an integral with the factor $γα/(α − 1)$.",
        "the same integral with the factor $γ/(α − 1)$.",
    ),
    note=_INHERITED,
)(partial(_printed_integral, 4))  # fmt: skip


@claim("(7.21)", "Away from the barrier the kernel is bounded, and tends to 1")
def near_part() -> list[Statement]:
    # The scaled distance to the barrier, 1 - x/κ, is ε exp(y) for some y >= 0.
    small = Label("ε", positive=True)
    domain = Domain(Parameter(alpha, 1, 2), Parameter(y, 0, lower_closed=True))
    over_bound = reduced((small * sp.exp(y)) ** (1 - alpha) / small ** (1 - alpha))
    return [
        Less(over_bound, 1, domain, strict=False),
        Tends((1 - x / kappa) ** (1 - alpha), 1, _TAIL.extended(Parameter(x, 0)), kappa, sp.oo),
    ]


@claim("(7.22)", "The change of variable near the barrier, where the bound vanishes")
def far_part() -> list[Statement]:
    h, small = sp.Function("h"), Label("ε", positive=True)
    # Any kernel will do, so h stands for its product with the density.
    before = sp.Integral(h(x / kappa, x), (x, (1 - small) * kappa, kappa))
    after = sp.Integral(h(y, kappa * y) * kappa, (y, 1 - small, 1))
    return [
        Identity(before, after, Domain(Parameter(kappa, 0), Parameter(small, 0, 1))),
        Tends(kappa * kappa**-alpha, 0, _TAIL, kappa, sp.oo),
    ]


@claim(
    "Section 7 the far density", "The unbounded density falls as $x^{−α}$",
    note=f"Its constant is $γ/η$. {_KARAMATA} The tail may be differentiated, as the density of "
    "a Mittag-Leffler law is monotone.",
)  # fmt: skip
def far_density() -> list[Statement]:
    return [_equal(-stable_motion.far_tail().diff(x), gamma / eta * x**-alpha)]
