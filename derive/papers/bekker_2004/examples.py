"""Section 7: constant rates, exponential service and a random barrier."""

import sympy as sp

from derive import solve
from derive.derivation.equations import solve_linear
from derive.derivation.volterra.constant_rates import RATES, capacity, rho, specialised
from derive.derivation.volterra.kernels import (
    RULES,
    K,
    b,
    barrier_density,
    barrier_tail,
    compose,
    kernel,
    w,
    x,
    y,
    z,
)
from derive.derivation.volterra.workload import (
    EXPONENTIAL,
    LAMBDA,
    first_exit,
    mu,
    n,
    over_arrivals,
    placed,
    ratio,
    resolvent,
    total,
    v,
    workload,
)
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.claim import Correction
from derive.engine.prove.integrals import Identity, define, instance, integrated, primitive
from derive.engine.prove.numeric_agreement import Agrees, Comparison
from derive.engine.prove.statements import Equal, Statement, Verdict
from derive.models import mm1_complete, mm1_dam, mm1_impatient
from derive.papers.bekker_2004.dam import STABLE, STABLE_WITH_LEVEL, infinite_queue, up_to_barrier
from derive.papers.bekker_2004.exits import ALPHA, mirrored_density
from derive.papers.bekker_2004.printed import (
    ARRIVALS,
    EXIT_NOTATION,
    NOTATION,
    PAPER,
    B,
    arrival_domain,
    basic,
    distribution,
    for_exponential,
    indicator,
    lam,
    on_arrival,
    r,
    resolvent_residual,
    retimed,
    same,
    true_crossing,
    u,
)
from derive.papers.ledger import Ledger

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

_MEAN, _S = sp.symbols("beta s", positive=True)
_UNSPECIFIED = "For unspecified $λ(x)$ and $r(x)$."


@claim("Section 7.1 unit speed", "A constant factor in both rates leaves the density as it is")
def unit_speed() -> list[Statement]:
    factor, density = sp.Symbol("c", positive=True), workload("none").below
    faster = {lam: lambda _: rho * factor, r: lambda _: factor}
    return [
        same(define(basic(x, y), faster), define(basic(x, y), RATES)),
        same(instance(density, faster), instance(density, RATES), "of exponential service"),
    ]


@claim("(34)", "At constant rates the iterates are convolutions of the residual service law")
def convolutions() -> list[Statement]:
    load, fold = rho * _MEAN, sp.Function("h_n")  # here rho is the arrival rate
    first = define(basic(x, y), RATES)
    following = sp.Integral((1 - B(x - y - u)) / _MEAN * fold(u), (u, 0, x - y))
    return [
        same(first, load * (1 - B(x - y)) / _MEAN),
        same(compose(first, load**n * fold(x - y)), load ** (n + 1) * following),
    ]


@claim("Section 7.1 Pollaczek-Khinchine", "The transform of (34) gives their formula")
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
        Identity(exponential, printed.subs(service, 1 / (1 + _S)), domain, case="of M/M/1"),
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
            define(mass[1], {served: lambda _: _MEAN, **RATES}), rho * _MEAN * distribution(v(x), K)
        ),
    ]


@claim(
    "Section 7.1 Little's law", "The chance of an empty queue under impatience, for any service",
    mm1_impatient.empty_probability, mm1_impatient.loss_probability,
)  # fmt: skip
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
    "Section 7.1 impatience up to K", "Its law is $V(x)/(1 − ρ + ρV(K))$", mm1_impatient.density,
    note="The text calls this distribution function a density.",
)  # fmt: skip
def impatient_law() -> list[Statement]:
    within = sp.Symbol("within", positive=True)
    domain = Domain(Parameter(rho, 0, 1), Parameter(within, 0, 1))
    return [
        Equal(impatient_constant(within), 1 / (1 - rho + rho * within), domain),
        Equal(up_to_barrier("impatient"), _impatient_law(), STABLE_WITH_LEVEL, case="of M/M/1"),
    ]


@claim(
    "Section 7.1 impatience above K", "The range of the formula for $V^{K,i}(x)$",
    mm1_impatient.density,
    correction=Correction(impatient_law, "unrestricted.", "$0 ≤ x ≤ K$.", slip=True),
    note="Above $K$ it grows past 1, and (30) applies instead. The witness is for M/M/1.",
)  # fmt: skip
def impatient_law_above() -> list[Statement]:
    tail = sp.Integral(specialised(workload("impatient").above).subs(x, u), (u, x, sp.oo))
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
    "Section 7.1 impatience with other service", "Both forms of its atom, for three more laws",
    recorded=Verdict.CHECKED,
)  # fmt: skip
def other_service() -> list[Agrees]:
    return [Agrees("the workload solver", _other_service, 1e-10)]


@claim("Section 7.1 Takács", "At constant rates (21) is $v(b)/(λ P(V ≤ b))$", mm1_dam.cycle_maximum)
def takacs() -> list[Statement]:
    summed = sp.Function("k")
    constant = {**RATES, total: sp.Lambda((x, y), summed(x - y))}
    tail = ALPHA * (1 - B(K)) + sp.Integral(mirrored_density(u) * (1 - B(K - u)), (u, 0, K))
    vanishing = ALPHA / rho * resolvent_residual(basic(x, y)).subs(x, K)
    law = infinite_queue().subs(x, capacity)
    return [
        same(define(tail + vanishing, constant), ALPHA * summed(K) / rho),
        Equal(mm1_dam.cycle_maximum.expression, law.diff(capacity) / (rho * law), STABLE),
    ]


@claim(
    "(35)", "The resolvent for exponential service",
    note=f"{_UNSPECIFIED} Proved by induction on the iterates, and by the resolvent equation.",
)  # fmt: skip
def exponential_resolvent() -> list[Statement]:
    printed = lam(x) / r(x) * sp.exp(-mu * (x - y) + LAMBDA(x) - LAMBDA(y))
    first = sp.exp(-mu * (x - y)) * lam(x) / r(x)
    return [
        same(resolvent().total, printed),
        same(resolvent().kernel, first),
        same(first + compose(first, printed), printed),
    ]


@claim("(36)", "The density for exponential service", mm1_dam.density, note=_UNSPECIFIED)
def exponential_density() -> list[Statement]:
    printed = lam(0) / r(x) * sp.exp(-mu * x + LAMBDA(x))
    return [same(workload(rule).below, printed) for rule in ("none", "partial")]


@claim("Corollary 7.1", "The density under impatience", mm1_impatient.density, note=_UNSPECIFIED)
def impatient_density() -> list[Statement]:
    law = workload("impatient")
    return [
        same(true, lam(0) / r(x) * sp.exp(-mu * x + LAMBDA(least)), case)
        for true, least, case in ((law.below, x, "$x ≤ K$"), (law.above, K, "$x > K$"))
    ]


@claim(
    "Corollary 7.2", "The density under complete rejection",
    mm1_complete.density, mm1_complete.empty_probability, note=_UNSPECIFIED,
)  # fmt: skip
def complete_density() -> list[Statement]:
    growth = sp.Integral(lam(y) * (1 - sp.exp(-mu * (K - y))) / r(y), (y, 0, x))
    named = resolvent("complete").growth(x)
    printed = lam(0) * (1 - sp.exp(-mu * (K - x))) / r(x) * sp.exp(-mu * x + named)
    return [same(workload("complete").below, printed), same(named.spelled_out(u), growth)]


@claim("Corollary 7.2 proof", "Complete rejection is the dam at a faster speed")
def faster_dam() -> list[Statement]:
    fitting = 1 - sp.exp(-mu * (K - x))
    true, dam = (define(placed(kernel(g).volterra), EXPONENTIAL) for g in ("complete", "partial"))
    return [
        same(define(true_crossing("complete"), EXPONENTIAL), sp.exp(-mu * (x - y)) * fitting),
        same(true, dam.subs(r(x), r(x) / fitting)),
    ]


@claim(
    "Section 7.2 first exits", "They follow from the dam with rates $λ(b − x)$ and $r(b − x)$",
    mm1_dam.first_exit, note="Its density at arrivals, by (36) and Theorem 3.1, is (22).",
)  # fmt: skip
def exits_from_the_dam() -> list[Statement]:
    growth = LAMBDA(K) - LAMBDA(K - x)
    mirror = {lam(x): lam(K - x), r(x): r(K - x), LAMBDA(x): growth}
    at_arrivals = lam(x) * workload("partial").below / lam(0)
    return [
        same(growth.diff(x), ratio(K - x)),
        same(for_exponential(mirrored_density(x)) / ALPHA, at_arrivals.xreplace(mirror)),
    ]


def _atom() -> sp.Expr:
    inside = lam(u) / r(u) * sp.exp(-mu * (K - u) + LAMBDA(K) - LAMBDA(u))
    return 1 / (1 + sp.Integral(inside, (u, 0, K)))


def _maximum(level: sp.Expr) -> list[Statement]:
    """The printed atom is that of a dam of capacity `K`, whatever the level."""
    true = first_exit().maximum.subs(K, level)
    constant = {lam: lambda _: 1, r: lambda _: 2}
    domain = Domain(Parameter(mu, 0), Parameter(K, 0), Parameter(x, 0))
    printed = _atom() * sp.exp(LAMBDA(level) - mu * level)
    return [Identity(true, printed, domain, example=constant)]


_AT_B = Ledger(PAPER, EXIT_NOTATION, LEDGER.claims)


@_AT_B.claim(
    "Corollary 7.3", "The cycle maximum for exponential service", mm1_dam.cycle_maximum,
    correction=Correction(
        lambda: _maximum(K),
        "$P(C_{max} > x) = Ṽ(0) e^{Λ(x) − μx}$, with $Ṽ(0)$ an integral up to a level $b$.",
        "the same with $x = b$, for unspecified $λ(x)$ and $r(x)$.", slip=True,
    ),
    note="The two letters must be one level. The witness has $λ = 1$ and $r = 2$.",
)  # fmt: skip
def cycle_maximum() -> list[Statement]:
    return _maximum(x)


def _mirrored(level: sp.Expr) -> list[Statement]:
    printed = lam(level) / r(level) * sp.exp(-mu * x + LAMBDA(K) - LAMBDA(K - x))
    domain = Domain(Parameter(mu, 0), Parameter(K, 0), Parameter(x, 0, K))
    return [same(for_exponential(mirrored_density(x)) / ALPHA, printed, domain=domain)]


@_AT_B.claim(
    "Corollary 7.3 proof, the density", "The factor before the exponential in $ṽ(x)/Ṽ(0)$",
    correction=Correction(lambda: _mirrored(K - x), "$λ(x)/r(x)$.", "$λ(b − x)/r(b − x)$."),
    note="The next display uses the right one. The witness has $λ(x) = 1 + x$ and $r = 1$.",
)  # fmt: skip
def mirrored() -> list[Statement]:
    return _mirrored(x)


@claim("Corollary 7.3 proof, the integral", "Each line of it is $e^{Λ(b) − μb}$")
def maximum_integral() -> list[Statement]:
    first = ratio(K - u) * sp.exp(-mu * K + LAMBDA(K) - LAMBDA(K - u))
    second = sp.Integral(ratio(u) * sp.exp(-LAMBDA(u)), (u, 0, K))
    lines = (
        sp.exp(-mu * K) + sp.Integral(first, (u, 0, K)),
        sp.exp(-mu * K) * (1 + sp.exp(LAMBDA(K)) * second),
        sp.exp(-mu * K) * (1 + sp.exp(LAMBDA(K)) * (1 - sp.exp(-LAMBDA(K)))),
    )
    return [same(line, sp.exp(-mu * K + LAMBDA(K))) for line in lines]


def _rule(rule: str, printed: sp.Expr) -> list[Statement]:
    return [
        Equal(on_arrival(RULES[rule], case), on_arrival(printed, case), arrival_domain(case))
        for case in ARRIVALS
    ]


def _partial(kept: sp.Expr) -> list[Statement]:
    printed, roomy = w + sp.Min(kept, sp.Max(K - w, 0)), {K: 2 * (w + b)}
    domain = Domain(Parameter(w, 0), Parameter(b, 0))
    first = Equal(RULES["partial"].xreplace(roomy), printed.xreplace(roomy), domain)
    return [first, *_rule("partial", printed)]


@claim(
    "Section 7.3 the rule f", "The work after an arrival under partial rejection",
    correction=Correction(
        lambda: _partial(b), "$W + min(W + B, (U − W)^+)$.", "$W + min(B, (U − W)^+)$."
    ),
    note="The printed rule adds more than the customer brings; the printed kernel is that of the "
    "right one. In the witness $W = w$, $B = b$ and $U = 2(w + b)$.",
)  # fmt: skip
def random_partial_rule() -> list[Statement]:
    return _partial(w + b)


@claim(
    "Section 7.3 the rules i and c", "They are the fixed rules with $U$ for $K$",
    note="Here an arrival who finds exactly $U$ leaves, but that has chance 0 if $U > 0$.",
)  # fmt: skip
def random_rules() -> list[Statement]:
    gap = sp.Symbol("d", positive=True)
    true, printed = RULES["impatient"], w + b * indicator(w < K)
    cases = ({K: w + gap}, {w: K + gap})
    domain = Domain(*(Parameter(each, 0) for each in (w, b, K, gap)))
    return [
        *(Equal(true.xreplace(case), printed.xreplace(case), domain) for case in cases),
        *_rule("complete", w + b * indicator(w + b <= K)),
    ]


def _random_kernel(rule: str) -> sp.Expr:
    return kernel(rule, random_barrier=True).volterra


@claim("Section 7.3 the kernels", "The three kernels for a random barrier with a density")
def random_kernels() -> list[Statement]:
    fitting = sp.Integral((B(z - y) - B(x - y)) * barrier_density(z), (z, x, sp.oo))
    tail = {barrier_tail: lambda level: sp.Integral(barrier_density(u), (u, level, sp.oo))}
    return [
        same(_random_kernel("partial"), (1 - B(x - y)) * barrier_tail(x) * lam(x) / r(x)),
        same(_random_kernel("impatient"), (1 - B(x - y)) * barrier_tail(y) * lam(x) / r(x)),
        same(define(_random_kernel("complete"), tail), lam(x) / r(x) * fitting),
    ]


@claim(
    "Section 7.3 Theorems 3.1 and 3.2", "These kernels too depend only on $λ/r$",
    note="Those theorems are proved here for any kernel, and the fault in (4) carries over.",
)  # fmt: skip
def random_ratio() -> list[Statement]:
    kernels = map(_random_kernel, ("partial", "impatient", "complete"))
    return [same(each, retimed(each)) for each in kernels]
