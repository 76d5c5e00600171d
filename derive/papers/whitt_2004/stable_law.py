"""Theorem 3.1: heavy-tailed service, its stable limit and the stationary law of that."""

import math
from functools import cache, partial

import mpmath
import sympy as sp

from derive.derivation import stable_motion
from derive.derivation.scaling_exponents import eta
from derive.derivation.stable_motion import IN_ALPHA, alpha, b, c, gamma, k, s, x, y
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import reduced
from derive.engine.claim import Correction
from derive.engine.findings import given, special
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.engine.prove.antiderivatives import integrated
from derive.engine.prove.numeric_agreement import Agrees, Comparison
from derive.engine.prove.statements import Equal, Statement, Tends, Verdict
from derive.papers.cited_steps import (
    KARAMATA,
)
from derive.papers.ledger import Ledger
from derive.papers.whitt_2004 import causes, printed
from derive.solve.stable.reflected_motion import Stable, stable_limit

xi, sigma, cosine = sp.symbols("xi sigma cosine", positive=True)
_LABELS = {xi: Label("ξ"), sigma: Label("σ"), cosine: Label("|cos(πα/2)|")}
NOTATION = Notation({**printed.NOTATION.labels, **_LABELS})
LEDGER = Ledger(printed.PAPER, NOTATION)
claim, cite = LEDGER.claim, LEDGER.cite

TAIL = Domain(Parameter(alpha, 1, 2), Parameter(gamma, 0))
#: The equation that `stable_motion` starts from.
FLOWS = "the balance of flows past each level in the steady state of the reflected motion"
_LEVY = "that the limit has the Lévy measure (3.13)"


def equal_in_alpha(left: sp.Expr, right: sp.Expr | int) -> Equal:
    """With `b` and `c` spelled out, where every other symbol is positive."""
    sides = [
        sp.S(side).subs(c, stable_motion.coefficient()).subs(IN_ALPHA) for side in (left, right)
    ]
    others = sorted(sp.Tuple(*sides).free_symbols - set(TAIL.symbols), key=str)
    ranges = (Parameter(each, 0, lower_closed=each == k, integer=each == k) for each in others)
    return Equal(sides[0], sides[1], TAIL.extended(*ranges))


@claim(
    "(3.1)",
    "Such a tail has a finite mean and an infinite variance",
    scope=special("a tail that is exactly $γt^{−α}$ from 1 on"),
)
def moments() -> list[Statement]:
    first, second = (
        integrated(sp.Integral(sp.powsimp(y**power * stable_motion.JUMPS), (y, 1, x)))
        for power in (0, 1)
    )
    return [
        Tends(first, gamma / (alpha - 1), TAIL, x, sp.oo),
        Tends(1 / second, 0, TAIL, x, sp.oo),
    ]


cite(
    "Theorem 3.1, (3.3)",
    "The queue and its losses converge to a reflected stable motion",
    "Weak convergence of processes. Its constants and its stationary law, (3.5) to (3.9), are "
    "proved, and its loss rate is checked against the exact dam. In (3.2) the copy has a double "
    "prime for the superscript $u$.",
)

#: (3.6), and `σ^α` from (3.5). The cosine itself is negative.
_C_ALPHA = (alpha - 1) / (sp.gamma(2 - alpha) * cosine)
_SCALE_POWER = gamma / _C_ALPHA


def _exponent() -> sp.Expr:
    """The Laplace exponent of the centred jumps."""
    return 1 / stable_motion.scale_transform() - eta * s


@claim(
    "(3.4)",
    "The scaled sums of service times tend to that stable law",
    scope=special("Pareto service at three values of $α$"),
    recorded=Verdict.CHECKED,
    note="By the logarithms of their Laplace transforms, at $s = 1$.",
)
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
    "(3.5)",
    "The scale of the stable law",
    scope=given(_LEVY),
    note="At $s = −it$ the real part of the Laplace exponent $cs^α$ must be $−σ^αt^α$.",
)
def stable_scale() -> list[Statement]:
    return [equal_in_alpha(_exponent() * cosine, _SCALE_POWER * s**alpha)]


@claim("(3.6)", "The constant $c_α$ is the weight of the tail at unit scale", scope=given(_LEVY))
def tail_constant() -> list[Statement]:
    at_that_weight = _exponent().subs(c, stable_motion.coefficient()).subs(gamma, _C_ALPHA)
    return [equal_in_alpha(at_that_weight * cosine, s**alpha)]


def flows_balance(weight: sp.Expr) -> list[Statement]:
    """Term by term, `ηW` and the integral of `weight (x - y)^(1 - α) dW(y)` add up to 1."""
    term, share = stable_motion.scale_term(), weight / stable_motion.overshoot().subs(x, 1)
    return [
        equal_in_alpha(share * stable_motion.carried(term.subs(k, 0)), 1),
        equal_in_alpha(share * stable_motion.carried(term.subs(k, k + 1)), -eta * term),
    ]


@claim(
    "(3.7)",
    "The stationary law is the unbounded one, conditioned to lie below $κ$",
    scope=given(FLOWS),
    note="One series, which does not involve $κ$, balances the flows past every level.",
)
def conditioned() -> list[Statement]:
    return flows_balance(stable_motion.overshoot().subs(x, 1))


def _transform(scale: sp.Expr, at: sp.Expr = s) -> sp.Expr:
    """(3.8)."""
    return 1 / (1 + (scale * at) ** (alpha - 1))


def _unbounded_transform() -> sp.Expr:
    """The derived one, at the drift that gives it the scale `xi`."""
    return stable_motion.unbounded_transform().subs(eta, c / xi**b)


@claim("(3.8)", "The transform of the unbounded density", scope=given(FLOWS))
def unbounded_transform() -> list[Statement]:
    return [equal_in_alpha(_unbounded_transform(), _transform(xi))]


@claim("(3.9)", "Its scale $ξ$", scope=given(FLOWS))
def transform_scale() -> list[Statement]:
    power = -_SCALE_POWER / (eta * -cosine)
    return [equal_in_alpha(stable_motion.unbounded_transform(), 1 / (1 + power * s**b))]


def _rescaled(factor: sp.Expr) -> list[Statement]:
    """If `H_ξ(x) = H_1(factor x)`, the density's transform is that of `H_1` at `s/factor`."""
    return [equal_in_alpha(reduced(_unbounded_transform()), _transform(sp.S.One, s / factor))]


claim(
    "Section 3 the scale parameter in Theorem 3.1",
    "The rescaling by $ξ$",
    scope=given(FLOWS),
    correction=Correction(
        partial(_rescaled, 1 / xi),
        "$H_ξ(x) = H_1(ξx)$.",
        "$H_ξ(x) = H_1(x/ξ)$.",
        cause=causes.INVERTED_SCALE,
    ),
    note="The witness compares the two transforms.",
)(partial(_rescaled, xi))

cite(
    "(3.10)",
    "The partial sums and the counting process converge together",
    "Weak convergence of processes. The scale of the limit, (3.5), is proved.",
)


@claim("(3.11)", "The stable law has the tail of the service time", scope=given(KARAMATA))
def stable_tail() -> list[Statement]:
    # With y = s^α, the law's transform less 1 is s² times that of its integrated tail, near 0.
    rise = sp.exp(_SCALE_POWER / cosine * y) - 1
    integrated_tail = stable_motion.overshoot().subs(x, 1) * stable_motion.power_transform(-b)
    return [equal_in_alpha(rise.diff(y).subs(y, 0) * s**alpha, s**2 * integrated_tail)]


@claim(
    "(3.12)",
    "Lighter-tailed interarrival times vanish in the limit",
    scope=special(
        "the three bounds, for a tail that is exactly a power", "Kolmogorov's inequality"
    ),
    note="Cut the times at $x = n^{1/α}$. Under a tail $γt^{−α}$, the number that are cut, their "
    "scaled excess and the scaled variance of the rest are at most constants times $γ$, which "
    "(3.12) makes as small as one likes.",
)
def lighter_gaps() -> list[Statement]:
    square = integrated(sp.Integral(sp.powsimp(2 * y * stable_motion.JUMPS), (y, 1, x)))
    return [
        equal_in_alpha(x**alpha * stable_motion.JUMPS.subs(y, x), gamma),
        equal_in_alpha(x**alpha * stable_motion.overshoot() / x, gamma / (alpha - 1)),
        Tends(x**alpha * square / x**2, 2 * gamma / (2 - alpha), TAIL, x, sp.oo),
    ]


@claim(
    "(3.13)",
    "The Lévy measure gives the Laplace exponent of (3.4)",
    scope=given("the Lévy-Khintchine formula"),
    note="The small jumps have no finite sum, so they must be taken less their mean.",
)
def levy_measure() -> list[Statement]:
    return [equal_in_alpha(_exponent(), _SCALE_POWER * s**alpha / cosine)]


@cache
def solved_motion(barrier: float) -> Stable:
    return stable_limit(alpha=1.5, gamma=1, eta=1, kappa=barrier)


def solved_at(barrier: float) -> dict[str, object]:
    return {"α": sp.Rational(3, 2), "γ": 1, "η": 1, "κ": barrier}


def _named_law() -> list[Agrees]:
    def compare() -> list[Comparison]:
        motion = solved_motion(1)
        return [({**solved_at(1), "x": 1}, motion.at(1).cdf, 1 / motion.idle_rate)]

    return [Agrees("the stable solver", compare, 1e-9)]


claim(
    "Section 3 the law named after Theorem 3.1",
    "The stationary law between two barriers",
    scope=given(FLOWS),
    correction=Correction(conditioned, "$H^∞$.", "$H$, as in (3.7).", cause=causes.NAME_OF_THE_LAW),
)(_named_law)
