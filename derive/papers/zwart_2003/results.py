"""Sections 1 to 3: the model, the constants of the infinite queue, and the main results."""

import sympy as sp

from derive import solve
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
from derive.derivation.volterra.workload import merged, mu, placed, workload
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import reduced
from derive.engine.claim import Correction
from derive.engine.findings import FULL, given, special
from derive.engine.prove.integrals import Identity, instance
from derive.engine.prove.numeric_agreement import Agrees, Comparison
from derive.engine.prove.piecewise_linear import LinearEqual
from derive.engine.prove.statements import Equal, Less, Statement, Tends, Verdict
from derive.models import md1_tail, mm1_complete, mm1_dam, mm1_impatient, mm1_tail
from derive.papers.bekker_2004 import exits
from derive.papers.bekker_2004.constant_rates import impatient_constant
from derive.papers.bekker_2004.dam import infinite_queue
from derive.papers.bekker_2004.printed import ARRIVALS, arrival_domain, indicator, on_arrival
from derive.papers.cited_steps import (
    CONVOLUTION,
    IDLE_CHANCE,
    MONOTONE,
    STOPPING,
    UNIQUENESS,
)
from derive.papers.ledger import Ledger
from derive.papers.pathwise import between, from_zero, positive
from derive.papers.zwart_2003 import any_service, causes, light_tails
from derive.papers.zwart_2003.printed import (
    LEVELS,
    NOTATION,
    PAPER,
    after,
    any_loss,
    at_large_capacity,
    exponential,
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
    law = workload("complete")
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
        Less(K - y, K, domain, strict=False, case="of the argument, in which a tail never rises"),
        Less(sp.exp(-K), example, domain, strict=False, case="of exponential service"),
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
    example = tails.for_service(printed, mm1_tail.generating()).subs(gamma, exponential().decay)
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
    mean = sp.Integral(x * sp.exp(exponential().decay * x - x), (x, 0, sp.oo))
    return [Identity(mean, 1 / rho**2, STABLE)]


def _printed_constant() -> sp.Expr:
    return (1 - rho) / (rho * sp.Subs(M(s).diff(s), s, gamma) - 1)


def _for_exponential(general: sp.Expr) -> sp.Expr:
    return tails.for_service(general, mm1_tail.generating()).subs(gamma, exponential().decay)


_RESIDUE = "For any service the constant is proved to be the residue, and the limit is cited."


@claim(
    "(2.6)",
    "The tail of the waiting time",
    mm1_tail.waiting_prefactor,
    scope=special("exponential service, and the constant for any service"),
    note=_RESIDUE,
)
def waiting_tail() -> list[Statement]:
    scaled = reduced((1 - infinite_queue()) * sp.exp(exponential().decay * x))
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
    scaled = any_loss() * sp.exp(exponential().decay * capacity)
    return [
        Identity(tails.constants().cycle, at_the_root, _GENERAL),
        Tends(scaled, _for_exponential(printed), STABLE, capacity, sp.oo),
    ]


@claim(
    "(3.9)",
    "$W$ is 1 plus the integral of Bekker's resolvent",
    scope=special("exponential service"),
)
def scale_function() -> list[Statement]:
    return [Equal(mm1_tail.scale(), exponential().W(x), LEVELS)]


@claim(
    "(3.10)", "$Q(x, y)$ totals the chance of ruin from $x$", scope=given(CONVOLUTION, UNIQUENESS)
)
def ruin() -> list[Statement]:
    Q = exponential().Q
    total = sp.Integral(Q(x, y, True), (y, 0, x)) + sp.Integral(Q(x, y, False), (y, x, sp.oo))
    example = Identity(total, 1 - infinite_queue(), STABLE.extended(Parameter(x, 0)))
    return [*any_service.ruin(), example]


@claim(
    "Theorem 3.1",
    "The loss falls as $(1 − ρ) C_0 D_0 e^{−γK}$",
    mm1_tail.prefactor,
    mm1_complete.loss_probability,
    scope=special("exponential service"),
    note="For other service, Section 5 has the steps that are proved.",
)
def main_theorem() -> list[Statement]:
    printed = (1 - rho) * mm1_tail.cycle_prefactor.expression * mm1_tail.losses_per_cycle.expression
    scaled = mm1_complete.loss_probability.expression * sp.exp(exponential().decay * capacity)
    return [at_large_capacity(scaled, printed), Equal(printed, (1 - rho) * sp.exp(-rho), STABLE)]


def _against_the_exact_loss() -> list[Comparison]:
    rows: list[Comparison] = []
    for service in ("det(1)", "erlang(k=2, mean=1)", "uniform(0, 2)"):
        found, level = solve.tail(arrivals=0.5, service=service), 40
        exact = solve.workload(rule="complete", arrivals=0.5, service=service, capacity=level)
        rows.append(({"service": service}, exact.loss_probability, found.asymptote(level)))
        if service == "det(1)":
            rate = sp.Rational(found.decay_rate)
            closed = md1_tail.prefactor(rate) * sp.exp(-rate * level)
            rows.append(({"service": service}, exact.loss_probability, closed))
    return rows


@claim(
    "Theorem 3.1 for other service",
    "The same for deterministic, Erlang and uniform service",
    md1_tail.prefactor,
    scope=special("the listed points"),
    recorded=Verdict.CHECKED,
)
def other_service() -> list[Agrees]:
    return [Agrees("the exact loss at capacity 40", _against_the_exact_loss, 1e-7)]


@claim(
    "(3.11)",
    "The constant $D_0$",
    mm1_tail.losses_per_cycle,
    scope=special("exponential service, where it is $e^{−ρ}/(1 − ρ)$"),
    note="The sum of the iterates, applied to $p_1$, is the one solution of a Fredholm equation.",
)
def losses_per_cycle() -> list[Statement]:
    total = exponential().jumps_over(y) * mm1_tail.spare()
    printed = 1 + sp.Integral(total - exponential().first_spare(y), (y, 0, sp.oo))
    return [
        Identity(total, exponential().first_spare(y) + after(total, finite=False), LEVELS),
        Identity(printed, sp.exp(-rho) / (1 - rho), STABLE),
        Identity(mm1_tail.losses_per_cycle.expression, printed, STABLE),
    ]


@claim(
    "(3.11) for deterministic service",
    "It gives $D = (1 − ρ)² e^γ/(ρe^γ − 1)$",
    md1_tail.prefactor,
    scope=given("Theorem 3.1, with $D_0$ from the one solution of its Fredholm equation"),
    note="Not in the paper.",
)
def deterministic() -> list[Statement]:
    closed = (1 - rho) ** 2 * sp.exp(gamma) / (rho * sp.exp(gamma) - 1)
    return [Equal(md1_tail.prefactor.expression, closed.subs(rho, md1_tail.load.expression), DECAY)]


@claim(
    "Section 3 the regenerative form",
    "$P_K = E[L_K]/E[N_K]$",
    mm1_complete.loss_probability,
    scope=special("exponential service"),
    note="The losses in a cycle are found by following them one by one, as in Section 5.",
)
def regenerative_form() -> list[Statement]:
    return light_tails.total_losses()


def _first_loss(strict: bool) -> list[Statement]:
    """As in Bekker's Section 5, but here the loss is given and the maximum is stated."""
    return [Equal(each.right, each.left, STABLE) for each in exits.service_at_the_level(strict)]


@claim(
    "Section 3 at an atom of the service law",
    "The chance of a loss in a cycle",
    scope=special("service that always takes $K$"),
    correction=Correction(
        lambda: _first_loss(strict=True),
        "$P(V_{max} ≥ K)$.",
        "$P(V_{max} > K)$, as in Section 1.",
        cause=causes.TIES,
    ),
    note="In the witness service always takes $K = 1$.",
)
def at_an_atom() -> list[Statement]:
    return _first_loss(strict=False)


@claim(
    "Section 3 arrivals in a cycle",
    "$E[N_K]$ rises to $1/(1 − ρ)$",
    mm1_complete.empty_probability,
    scope=given(MONOTONE, "the final value theorem for Laplace transforms"),
    note="It is the mass in Bekker's Lemma 3.1, whose kernel rises with $K$ to the infinite "
    "queue's.",
)
def arrivals_in_a_cycle() -> list[Statement]:
    example = at_large_capacity(1 / mm1_complete.empty_probability.expression, 1 / (1 - rho))
    return [example, *any_service.arrivals_in_a_cycle()]
