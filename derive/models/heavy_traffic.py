"""Blocking in M/G/1/K and GI/M/1/K near load 1, from the Pollaczek-Khinchine transform."""

from functools import cache
from typing import NamedTuple

import sympy as sp

from derive.derivation import scaling_exponents, stable_motion
from derive.derivation.equations import require_zero, solve_linear
from derive.derivation.scaling_exponents import eta, kappa
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import reduced
from derive.engine.algebra.polynomials import factor
from derive.engine.algebra.series import series
from derive.engine.floats.promise import NEAR_ZERO
from derive.engine.formula import Derivation, Equation, Model, Step
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.models import rbm
from derive.sources import Source

variance = sp.Symbol("variance", positive=True)
m2, m3 = sp.symbols("m2 m3", positive=True)
epsilon = sp.Symbol("epsilon", positive=True)
rho, s, z = sp.symbols("rho s z", positive=True)
#: The generating function of the arrivals in one service, the total weight, and the blocking.
A, S, P = Label("A(z)"), Label("S_K"), Label("P")

SCALED = Domain(
    Parameter(eta, meaning="the spare capacity, such that the load is 1 - eta/sqrt(n)"),
    Parameter(kappa, 0, meaning="the number of waiting places over sqrt(n)"),
)
BROWNIAN = SCALED.extended(
    Parameter(variance, 0, meaning="the sum of the SCVs of the interarrival and service times")
)
MOMENTS = SCALED.extended(
    Parameter(m2, 1, lower_closed=True, meaning="the general law's second raw moment, at mean 1"),
    Parameter(m3, m2**2, lower_closed=True, meaning="its third raw moment, at mean 1"),
)
NOTATION = Notation(
    {
        **scaling_exponents.LABELS,
        **stable_motion.LABELS,
        variance: Label("σ") ** 2,
        m2: Label("m_2"),
        m3: Label("m_3"),
        epsilon: Label("ε"),
        rho: Label("ρ"),
    }
)
MODEL = Model(
    "heavy_traffic",
    "Blocking in heavy traffic",
    "A single server has load $ρ = 1 − ηε$ and $K = κ/ε$ waiting places, where $ε = n^{−1/2}$ is "
    "small and $η$ has either sign. The blocking probability is then $πε + Cε² + …$. One of the "
    "interarrival and service times is exponential; the other, scaled to mean 1, has raw moments "
    "$m_2$ and $m_3$. Each $C$ changes sign.",
    NOTATION,
    theory={
        "Scaling, for any exponent": scaling_exponents.scaling_steps,
        "Heavy-tailed service: reflected stable motion": stable_motion.stable_steps,
    },
)

LOAD = 1 - eta * epsilon


def _source(place: str) -> Source:
    return Source("whitt-2004", place)


@cache
def weights() -> tuple[sp.Expr, tuple[Step, ...]]:
    """The generating function of `S_K`: one over the chance that a departure leaves nobody."""
    unknown = Label("X(z)")
    balance = Equation(unknown, A + (unknown - 1) * A / z)
    total = reduced(solve_linear([balance.residual], [unknown])[unknown] / (1 - z))
    return total, (
        Step(
            "Take the M/G/1/K queue, with load $ρ = 1 − ηε$ and $K = κ/ε$ waiting places, where "
            "$ε$ is small. Its service time has mean 1 and the raw moments $m_2$ and $m_3$. Take "
            "$η ≠ 0$ for now."
        ),
        Step(
            "Give weight $x_j$ to a departure that leaves $j$ behind, with $x_0 = 1$. Let $X(z)$ "
            "be the generating function in $z$ of these weights, and $A(z)$ that of the number of "
            "arrivals during a service. The balance equations below $K$ do not involve $K$, at any "
            "load, so they give the Pollaczek-Khinchine equation.",
            balance,
        ),
        Step(
            "Let $S_K$ be the sum of the weights up to $j = K$. A departure leaves nobody with "
            "probability $1/S_K$. These sums have the generating function",
            Equation(Label("T(z)"), unknown / (1 - z), total),
        ),
    )


def _inverse_transform(transform: sp.Expr) -> sp.Expr:
    """The function of `kappa` with this rational transform in `s`, pole by pole."""
    transform = factor(transform)
    inverse, partial_fractions = sp.S.Zero, sp.S.Zero
    for pole, order in sp.roots(sp.denom(transform), s).items():
        regular = factor(transform * (s - pole) ** order)
        for k in range(order):
            weight = factor(regular.diff(s, k).subs(s, pole) / sp.factorial(k))
            power = order - k - 1
            partial_fractions += weight / (s - pole) ** (power + 1)
            inverse += weight * kappa**power * sp.exp(pole * kappa) / sp.factorial(power)
    require_zero(partial_fractions - transform, "the partial fractions")
    return inverse


class Terms(NamedTuple):
    """A quantity is `leading + following * epsilon`, up to higher powers."""

    leading: sp.Expr
    following: sp.Expr
    steps: tuple[Step, ...]

    @property
    def total(self) -> sp.Expr:
        return self.leading + epsilon * self.following


def _two_terms(expression: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    found = series(expression, epsilon, 1).coefficients
    require_zero(sp.Integer(min(found)), "that the expansion starts with a constant")
    return reduced(found[0]), reduced(found.get(1, sp.S.Zero))


@cache
def scaled_weight() -> Terms:
    """`epsilon * S_K` for M/G/1/K."""
    total, steps = weights()
    rate = rho * (1 - z)
    # The fourth moment stands for the remainder: it must drop out of both terms.
    moments = [1, 1, m2, m3, sp.Symbol("m4")]
    arrivals = sp.Add(*(each * (-rate) ** k / sp.factorial(k) for k, each in enumerate(moments)))
    scaled = epsilon**2 * total.subs(A, arrivals).subs({rho: LOAD, z: sp.exp(-epsilon * s)})
    transforms = _two_terms(scaled)
    require_zero(sp.Add(*transforms).diff(moments[-1]), "that the fourth moment drops out")
    leading, following = (reduced(_inverse_transform(each)) for each in transforms)
    require_zero(leading.subs(kappa, 0), "that the sum's end correction vanishes")
    expansion = Step(
        "Expand $A$ in the moments of the service time, of which only three matter, and put "
        "$z = e^{−εs}$ for a Laplace variable $s$. Let $F_0(κ)$ and $F_1(κ)$ be the terms in "
        "$εS_K = F_0(κ) + εF_1(κ) + …$. Then $ε²T$ is a Riemann sum for its Laplace transform, "
        "whose end correction vanishes with $F_0(0)$. Equal powers of $ε$ give the two transforms.",
        Equation(A, arrivals.subs(moments[-1], 0)),
        *(Equation(Label(f"f_{k}(s)"), factor(each)) for k, each in enumerate(transforms)),
    )
    inversion = Step(
        "Invert them by partial fractions. That the limit of the transforms is the transform "
        "of the limit is the continuity theorem, which is cited. The second term is matched "
        "formally here; the audit proves it from the poles of $T$, for light tails.",
        Equation(Label("F_0(κ)"), leading),
        Equation(Label("F_1(κ)"), following),
    )
    return Terms(leading, following, (*steps, expansion, inversion))


_BUSY = Equation(rho * (1 - P), 1 - (1 - P) / S)


@cache
def exact_blocking() -> sp.Expr:
    """The blocking probability of M/G/1/K, in `rho` and `S`."""
    return solve_linear([_BUSY.residual], [P])[P]


@cache
def mg1k() -> Terms:
    """The blocking probability of M/G/1/K, over `epsilon`."""
    weight, exact = scaled_weight(), exact_blocking()
    terms = _two_terms(exact.subs({rho: LOAD, S: weight.total / epsilon}) / epsilon)
    step = Step(
        "Let $P$ be the blocking probability. Poisson arrivals see time averages, and those "
        "admitted see what departures leave. So the fraction of time that the server is busy can "
        "be written in two ways.",
        _BUSY,
        Equation(P, exact),
    )
    return Terms(*terms, (*weight.steps, step))


@cache
def gim1k() -> Terms:
    """The blocking probability of GI/M/1/K, over `epsilon`."""
    weight = scaled_weight()
    dual = {eta: factor((1 - 1 / LOAD) / epsilon), kappa: kappa + epsilon}
    step = Step(
        "Now turn to GI/M/1/K, and let $m_2$ and $m_3$ be the moments of a gap between arrivals. "
        "The free places that arrivals find move as the customers that departures leave in "
        "M/G/1/K, with load $1/ρ$ and one more place. So the blocking probability $P$ is $1/S_K$ "
        "for that queue, whose scaled parameters are",
        *(Equation(Label(name), dual[old]) for name, old in (("η′", eta), ("κ′", kappa))),
    )
    return Terms(*_two_terms(1 / weight.total.xreplace(dual)), (*weight.steps, step))


def brownian_rate() -> sp.Expr:
    """The rate at which reflected Brownian motion is pushed down from `kappa`."""
    return rbm.upper_rate(-eta, variance, kappa)


@MODEL.formula("Limit of the scaled blocking probability", Label("π"), BROWNIAN, _source("(4.5)"))
def blocking() -> Derivation:
    value = mg1k().leading.subs(m2, variance)
    require_zero(gim1k().leading - mg1k().leading, "that both queues have one limit")
    require_zero(value - brownian_rate(), "that the limit is the Brownian rate")
    step = Step(
        "Put in $ρ$ and $S_K$, and keep the coefficient of $ε$ in $P$. The two SCVs add up to "
        "$σ² = m_2$. GI/M/1/K has the same term, and it is the rate of pushing at the upper "
        "barrier $κ$ of a reflected Brownian motion with drift $−η$.",
        Equation(Label("π"), value),
    )
    return Derivation(value, (*mg1k().steps, step))


def _correction(terms: Terms) -> Derivation:
    step = Step(
        "Put in the two terms of $S_K$, expand $P$, and keep the coefficient of $ε²$.",
        Equation(Label("C"), terms.following),
    )
    return Derivation(terms.following, (*terms.steps, step))


@MODEL.formula(
    "Next term for M/G/1/K",
    Label("C"),
    MOMENTS,
    _source("Theorem 4.1, extended"),
    conditioned=NEAR_ZERO,
)
def mg1k_correction() -> Derivation:
    return _correction(mg1k())


@MODEL.formula(
    "Next term for GI/M/1/K",
    Label("C"),
    MOMENTS,
    _source("Theorem 5.2, extended"),
    conditioned=NEAR_ZERO,
)
def gim1k_correction() -> Derivation:
    return _correction(gim1k())
