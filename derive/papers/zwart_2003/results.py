"""Section 3: the main result for light tails, and the form that its proof starts from."""

import sympy as sp

from derive import solve
from derive.derivation.volterra.constant_rates import RATES, capacity, rho
from derive.derivation.volterra.kernels import (
    x,
    y,
)
from derive.derivation.volterra.tails import DECAY, STABLE, gamma
from derive.derivation.volterra.workload import LAMBDA, mu, resolvent
from derive.engine.algebra.domain import Parameter
from derive.engine.claim import Correction
from derive.engine.findings import given, special
from derive.engine.prove.antiderivatives import define
from derive.engine.prove.integrals import Identity
from derive.engine.prove.numeric_agreement import Agrees, Comparison
from derive.engine.prove.statements import Equal, Statement, Verdict
from derive.models import md1_tail, mm1_complete, mm1_tail
from derive.papers.bekker_2004 import exits
from derive.papers.bekker_2004.dam import infinite_queue
from derive.papers.cited_steps import (
    CONVOLUTION,
    MONOTONE,
    UNIQUENESS,
)
from derive.papers.ledger import Ledger
from derive.papers.zwart_2003 import any_service, causes, light_tails
from derive.papers.zwart_2003.printed import (
    LEVELS,
    NOTATION,
    PAPER,
    after,
    at_large_capacity,
    exponential_law,
)

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim


@claim(
    "(3.9)",
    "$W$ is 1 plus the integral of Bekker's resolvent",
    scope=special("exponential service"),
)
def scale_function() -> list[Statement]:
    summed = define(resolvent().total.xreplace({LAMBDA(x): rho * x, LAMBDA(y): rho * y}), RATES)
    integral = sp.Integral(summed.subs(mu, 1), (y, 0, x))
    return [Identity(1 + integral, exponential_law().W(x), LEVELS)]


@claim(
    "(3.10)", "$Q(x, y)$ totals the chance of ruin from $x$", scope=given(CONVOLUTION, UNIQUENESS)
)
def ruin() -> list[Statement]:
    Q = exponential_law().Q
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
    scaled = mm1_complete.loss_probability.expression * sp.exp(exponential_law().decay * capacity)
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
    total = exponential_law().jumps_over(y) * mm1_tail.spare()
    printed = 1 + sp.Integral(total - exponential_law().first_spare(y), (y, 0, sp.oo))
    return [
        Identity(total, exponential_law().first_spare(y) + after(total, finite=False), LEVELS),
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
