"""Section 7.1: constant rates, and any service."""

import sympy as sp

from derive import solve
from derive.derivation.equations import solve_linear
from derive.derivation.volterra.constant_rates import RATES, capacity, rho, specialised
from derive.derivation.volterra.kernels import (
    K,
    compose,
    kernel,
    x,
    y,
)
from derive.derivation.volterra.workload import (
    level_crossing,
    n,
    over_arrivals,
    placed,
    stationary_law,
    total,
    v,
)
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.claim import Correction
from derive.engine.findings import FULL, given, special
from derive.engine.prove.antiderivatives import define, instance, integrated, primitive
from derive.engine.prove.integrals import Identity
from derive.engine.prove.numeric_agreement import Agrees, Comparison
from derive.engine.prove.statements import Equal, Statement, Verdict
from derive.models import mm1_dam, mm1_impatient
from derive.papers.bekker_2004 import causes
from derive.papers.bekker_2004.dam import (
    STABLE,
    STABLE_WITH_LEVEL,
    basic_level_crossing,
    infinite_queue,
    up_to_barrier,
)
from derive.papers.bekker_2004.exits import ALPHA, escape_chance, mirrored_density
from derive.papers.bekker_2004.printed import (
    NOTATION,
    PAPER,
    B,
    basic,
    formal_density,
    lam,
    r,
    resolvent_residual,
    same,
    true_crossing,
    u,
    work_up_to,
)
from derive.papers.cited_steps import (
    CONVOLUTION,
    IDLE_CHANCE,
    MONOTONE,
)
from derive.papers.ledger import Ledger

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

_MEAN, _S = sp.symbols("beta s", positive=True)


@claim(
    "Section 7.1 unit speed",
    "A constant factor in both rates leaves the density as it is",
    scope=FULL,
)
def unit_speed() -> list[Statement]:
    factor, density = sp.Symbol("c", positive=True), stationary_law("none").below
    faster = {lam: lambda _: rho * factor, r: lambda _: factor}
    balance = level_crossing(true_crossing("none"), v(x)).residual
    return [
        same(define(balance, faster), factor * define(basic_level_crossing(x).residual, RATES)),
        same(instance(density, faster), instance(density, RATES), "service is exponential"),
    ]


@claim(
    "(34)",
    "At constant rates the iterates are convolutions of the residual service law",
    scope=FULL,
)
def convolutions() -> list[Statement]:
    load, fold = rho * _MEAN, sp.Function("h_n")  # here rho is the arrival rate
    first = define(placed(kernel("none").volterra), RATES)
    following = sp.Integral((1 - B(x - y - u)) / _MEAN * fold(u), (u, 0, x - y))
    return [
        same(first, load * (1 - B(x - y)) / _MEAN),
        same(compose(first, load**n * fold(x - y)), load ** (n + 1) * following),
    ]


@claim(
    "Section 7.1 Pollaczek-Khinchine",
    "The transform of (34) gives their formula",
    scope=given(CONVOLUTION, IDLE_CHANCE),
)
def pollaczek_khinchine() -> list[Statement]:
    service, summed = sp.symbols("service summed", positive=True)
    first = rho * (1 - service) / _S  # the transform of the kernel, with mean service 1
    solved = solve_linear([summed - first - first * summed], [summed])[summed]
    printed = (1 - rho) * _S / (_S - rho * (1 - service))
    domain = Domain(Parameter(rho, 0, 1), Parameter(_S, 0), Parameter(service, 0, 1))
    density = sp.Integral(sp.exp(-_S * x) * infinite_queue().diff(x), (x, 0, sp.oo))
    exponential = infinite_queue().subs(x, 0) + density
    return [
        Equal((1 - rho) * (1 + solved), printed, domain),
        Identity(
            exponential, printed.subs(service, 1 / (1 + _S)), domain, case="the queue is M/M/1"
        ),
    ]


def _busy() -> list[Statement]:
    """Level crossing, integrated once: each accepted arrival adds its mean size to `P(V > 0)`."""
    served = primitive("S", x, 1 - B(x))  # tends to the mean service time
    mass = [over_arrivals(served(x - y), v(x), end) for end in (x, K)]
    flow = [over_arrivals(1 - B(x - y), v(x), end) for end in (x, K)]
    return [
        *(same(true, each.diff(x)) for true, each in zip(flow, mass, strict=True)),
        same(mass[0].subs(x, 0), 0),
        same(
            define(mass[1], {served: lambda _: _MEAN, **RATES}), rho * _MEAN * work_up_to(v(x), K)
        ),
    ]


@claim(
    "Section 7.1 Little's law",
    "The chance of an empty queue under impatience, for any service",
    mm1_impatient.empty_probability,
    mm1_impatient.loss_probability,
    scope=given(MONOTONE),
)
def little() -> list[Statement]:
    empty, loss = mm1_impatient.empty_probability, mm1_impatient.loss_probability
    within = up_to_barrier("impatient").subs(x, capacity)
    return [
        *_busy(),
        Equal(empty.expression, 1 - rho * (1 - loss.expression), mm1_impatient.DOMAIN),
        Equal(empty.expression, 1 - rho * within, mm1_impatient.DOMAIN),
    ]


def _impatient_law() -> sp.Expr:
    return infinite_queue() / (1 - rho + rho * infinite_queue().subs(x, capacity))


def impatient_constant(within: sp.Expr) -> sp.Expr:
    """The constant of (25) from Little's law, for any service with `P(V <= K) = within`."""
    constant = sp.Symbol("c")
    little_law = constant * (1 - rho) - (1 - rho * constant * within)
    return solve_linear([little_law], [constant])[constant]


@claim(
    "Section 7.1 impatience up to K",
    "Its law is $V(x)/(1 − ρ + ρV(K))$",
    mm1_impatient.density,
    scope=given(MONOTONE, IDLE_CHANCE),
    note="The text calls this distribution function a density.",
)
def impatient_law() -> list[Statement]:
    within = sp.Symbol("within", positive=True)
    domain = Domain(Parameter(rho, 0, 1), Parameter(within, 0, 1))
    return [
        Equal(impatient_constant(within), 1 / (1 - rho + rho * within), domain),
        Equal(
            up_to_barrier("impatient"),
            _impatient_law(),
            STABLE_WITH_LEVEL,
            case="the queue is M/M/1",
        ),
    ]


@claim(
    "Section 7.1 impatience above K",
    "The range of the formula for $V^{K,i}(x)$",
    mm1_impatient.density,
    scope=given(MONOTONE, IDLE_CHANCE),
    correction=Correction(
        impatient_law, "unrestricted.", "$0 ≤ x ≤ K$.", cause=causes.RANGE_UNDER_IMPATIENCE
    ),
    note="Above $K$ it grows past 1, and (30) applies instead. The witness is for M/M/1.",
)
def impatient_law_above() -> list[Statement]:
    tail = sp.Integral(specialised(stationary_law("impatient").above).subs(x, u), (u, x, sp.oo))
    true = 1 - mm1_impatient.empty_probability.expression * integrated(tail, STABLE)
    return [Equal(true, _impatient_law(), STABLE.extended(Parameter(x, capacity)))]


def _other_service() -> list[Comparison]:
    """The dam's atom is `V(0)/V(K)`, by Theorem 4.1, which gives the infinite queue's `V(K)`."""
    rows: list[Comparison] = []
    for service in ("det(1)", "erlang(k=2, mean=1)", "h2(mean=1, scv=4)"):
        load = 0.8
        dam, impatient = (
            solve.workload(rule=rule, arrivals=load, service=service, capacity=2.5)
            for rule in ("partial", "impatient")
        )
        within, inputs = (1 - load) / dam.empty_probability, {"service": service}
        by_little = 1 - load * (1 - impatient.loss_probability)
        rows.append(({**inputs}, impatient.empty_probability, by_little))
        rows.append(
            ({**inputs}, impatient.empty_probability, (1 - load) / (1 - load + load * within))
        )
    return rows


@claim(
    "Section 7.1 impatience with other service",
    "Both forms of its atom, for three more laws",
    scope=special("the listed points"),
    recorded=Verdict.CHECKED,
)
def other_service() -> list[Agrees]:
    return [Agrees("the workload solver", _other_service, 1e-10)]


@claim(
    "Section 7.1 Takács",
    "At constant rates (21) is $v(b)/(λ P(V ≤ b))$",
    mm1_dam.cycle_maximum,
    scope=FULL,
)
def takacs() -> list[Statement]:
    summed = sp.Function("k")
    constant = {**RATES, total: sp.Lambda((x, y), summed(x - y))}
    tail = ALPHA * (1 - B(K)) + sp.Integral(mirrored_density(u) * (1 - B(K - u)), (u, 0, K))
    vanishing = ALPHA / rho * resolvent_residual(basic(x, y)).subs(x, K)
    atom = escape_chance(sp.S.Zero)
    printed = formal_density(K) / (rho * work_up_to(formal_density(), K))
    law = infinite_queue().subs(x, capacity)
    return [
        same(define(tail + vanishing, constant), ALPHA * summed(K) / rho),
        same(define(atom * total(K, 0) / rho, constant), define(printed, constant)),
        Equal(mm1_dam.cycle_maximum.expression, law.diff(capacity) / (rho * law), STABLE),
    ]
