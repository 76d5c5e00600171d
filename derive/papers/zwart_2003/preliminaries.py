"""Sections 1 and 2: the model, and the constants of the infinite queue."""

import sympy as sp

from derive.derivation.volterra import tails
from derive.derivation.volterra.constant_rates import RATES, capacity, rho, specialised
from derive.derivation.volterra.kernels import (
    RULES,
    K,
    arrival_rate,
    b,
    kernel,
    service_tail,
    w,
    x,
    y,
)
from derive.derivation.volterra.tails import DECAY, STABLE, M, gamma, s
from derive.derivation.volterra.workload import merged, mu, placed, stationary_law
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import reduced
from derive.engine.findings import FULL, given, special
from derive.engine.prove.antiderivatives import instance
from derive.engine.prove.integrals import Identity
from derive.engine.prove.piecewise_linear import LinearEqual
from derive.engine.prove.statements import Equal, Less, Statement, Tends
from derive.models import md1_tail, mm1_complete, mm1_dam, mm1_impatient, mm1_tail
from derive.papers.bekker_2004 import exits
from derive.papers.bekker_2004.constant_rates import impatient_constant
from derive.papers.bekker_2004.dam import infinite_queue
from derive.papers.bekker_2004.printed import ARRIVALS, arrival_domain, indicator, on_arrival
from derive.papers.cited_steps import (
    IDLE_CHANCE,
    STOPPING,
)
from derive.papers.ledger import Ledger
from derive.papers.pathwise import between, from_zero, positive
from derive.papers.zwart_2003.printed import (
    LEVELS,
    NOTATION,
    PAPER,
    any_loss,
    at_large_capacity,
    exponential_law,
)

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

_GAP = sp.Symbol("A", positive=True)
_GENERAL = DECAY.extended(*STABLE)


def _is_complete_rejection(printed: sp.Expr) -> list[Statement]:
    true = sp.Max(RULES["complete"] - _GAP, 0)
    return [
        Equal(
            on_arrival(true, case),
            on_arrival(printed, case),
            arrival_domain(case).extended(Parameter(_GAP, 0)),
            case=case,
        )
        for case in ARRIVALS
    ]


@claim("(1.1)", "The recursion is that of complete rejection, and is not monotone", scope=FULL)
def recursion() -> list[Statement]:
    printed = sp.Piecewise((sp.Max(w + b - _GAP, 0), w + b <= K), (sp.Max(w - _GAP, 0), w + b > K))
    less, more = (RULES["complete"].xreplace({w: start, K: b}) for start in (sp.S.Zero, b / 2))
    return [*_is_complete_rejection(printed), Less(more, less, Domain(Parameter(b, 0)))]


@claim(
    "Section 1 partial rejection",
    "In M/G/1 its loss probability is $P(V_{max} > K)$",
    mm1_dam.loss_probability,
    scope=given(STOPPING),
    note="This is Bekker's Lemma 5.2 at constant rates.",
)
def partial_rejection() -> list[Statement]:
    return exits.duality()


@claim(
    "Section 1 impatience",
    "Its loss probability",
    mm1_impatient.loss_probability,
    scope=given("Little's law for the server, as in Bekker's Section 7.1", IDLE_CHANCE),
)
def impatience() -> list[Statement]:
    tail = sp.Symbol("tail", positive=True)
    printed = (1 - rho) * tail / (1 - rho * tail)
    example = printed.subs(tail, 1 - infinite_queue().subs(x, capacity))
    general = 1 - impatient_constant(1 - tail) * (1 - tail)
    return [
        Equal(general, printed, STABLE.extended(Parameter(tail, 0, 1))),
        Equal(mm1_impatient.loss_probability.expression, example, mm1_tail.WITH_CAPACITY),
    ]


@claim(
    "(1.2)",
    "The M/M/1 asymptote, as a limit of Bekker's Corollary 7.2",
    mm1_complete.loss_probability,
    mm1_tail.loss_probability,
    scope=FULL,
    note="The service rate $μ$ only sets the unit of $K$.",
)
def exponential_asymptote() -> list[Statement]:
    printed = (1 - rho) * sp.exp(-rho) * sp.exp(-(1 - rho) * capacity)
    law = stationary_law("complete")
    rescaled = instance(law.below, {**RATES, arrival_rate: sp.Lambda(x, rho * mu)})
    in_units = mu * specialised(law.below).subs({x: mu * x, capacity: mu * K})
    return [
        at_large_capacity(mm1_complete.loss_probability.expression / printed, 1),
        Equal(mm1_tail.loss_probability.expression, printed, mm1_tail.WITH_CAPACITY),
        Identity(
            merged(rescaled), merged(in_units), LEVELS.extended(Parameter(mu, 0), Parameter(K, 0))
        ),
    ]


@claim(
    "Section 1 the lower bound", "At any work, rejection has chance at least $P(B > K)$", scope=FULL
)
def lower_bound() -> list[Statement]:
    loss = placed(kernel("complete").loss)
    domain = Domain(Parameter(K, 0), Parameter(y, 0, K))
    example = instance(loss, {service_tail: lambda size: sp.exp(-size)})
    return [
        Identity(loss, service_tail(K - y), domain),
        Less(K - y, K, domain, strict=False),
        Less(sp.exp(-K), example, domain, strict=False, case="service is exponential"),
    ]


@claim("(2.3)", "Seen just before each arrival, this workload follows (1.1)", scope=FULL)
def workload_process() -> list[Statement]:
    """The process is followed to any time between the arrivals, and from there to the next."""
    after_arrival, time, gap = sp.symbols("V t A", real=True)
    domain = Domain(*from_zero(after_arrival, gap), between(time, 0, gap))
    in_two_parts = positive(positive(after_arrival - time) - (gap - time))
    return [
        LinearEqual(in_two_parts, positive(after_arrival - gap), domain),
        *_is_complete_rejection(sp.Max(w + b * indicator(w + b <= K) - _GAP, 0)),
    ]


@claim(
    "(2.4)",
    "The adjustment coefficient is a pole of $1/ψ$",
    mm1_tail.decay_rate,
    md1_tail.load,
    scope=FULL,
)
def adjustment() -> list[Statement]:
    printed = rho / (rho + gamma) * M(gamma) - 1
    example = tails.for_service(printed, mm1_tail.generating()).subs(gamma, exponential_law().decay)
    deterministic = tails.for_service(printed, sp.exp(s)).subs(rho, md1_tail.load.expression)
    return [
        Identity(tails.EXPONENT.subs(s, -gamma) / (rho + gamma), printed, _GENERAL),
        Equal(example, 0, STABLE),
        Equal(deterministic, 0, DECAY),
    ]


@claim(
    "(2.5)",
    "Exponential service meets this condition: the mean is $1/ρ²$",
    mm1_tail.decay_rate,
    scope=FULL,
)
def finite_mean() -> list[Statement]:
    mean = sp.Integral(x * sp.exp(exponential_law().decay * x - x), (x, 0, sp.oo))
    return [Identity(mean, 1 / rho**2, STABLE)]


def _printed_constant() -> sp.Expr:
    return (1 - rho) / (rho * sp.Subs(M(s).diff(s), s, gamma) - 1)


def _for_exponential(general: sp.Expr) -> sp.Expr:
    return tails.for_service(general, mm1_tail.generating()).subs(gamma, exponential_law().decay)


_RESIDUE = "For any service the constant is the residue at the pole $−γ$."


@claim(
    "(2.6)",
    "The tail of the waiting time",
    mm1_tail.waiting_prefactor,
    scope=special("exponential service, and the constant for any service"),
    note=_RESIDUE,
)
def waiting_tail() -> list[Statement]:
    scaled = reduced((1 - infinite_queue()) * sp.exp(exponential_law().decay * x))
    return [
        Identity(tails.constants().waiting, _printed_constant(), _GENERAL),
        Tends(scaled, _for_exponential(_printed_constant()), STABLE, x, sp.oo),
    ]


@claim(
    "(2.7)",
    "The tail of the cycle maximum",
    mm1_tail.cycle_prefactor,
    scope=special("exponential service, and the constant for any service"),
    note=_RESIDUE,
)
def maximum_tail() -> list[Statement]:
    printed = _printed_constant() * (M(gamma) - 1)
    at_the_root = printed.xreplace({M(gamma): sp.solve(tails.ADJUSTMENT.residual, M(gamma))[0]})
    scaled = any_loss() * sp.exp(exponential_law().decay * capacity)
    return [
        Identity(tails.constants().cycle, at_the_root, _GENERAL),
        Tends(scaled, _for_exponential(printed), STABLE, capacity, sp.oo),
    ]
