"""Section 7.2: exponential service, and any rates."""

import sympy as sp

from derive.derivation.volterra.kernels import (
    K,
    compose,
    kernel,
    x,
    y,
)
from derive.derivation.volterra.workload import (
    EMPTY,
    EXPONENTIAL,
    LAMBDA,
    exit_law,
    level_crossing,
    mu,
    placed,
    ratio,
    resolvent,
    stationary_law,
)
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.claim import Correction
from derive.engine.findings import FULL, given
from derive.engine.prove.antiderivatives import define
from derive.engine.prove.integrals import Identity
from derive.engine.prove.statements import Statement
from derive.models import mm1_complete, mm1_dam, mm1_impatient
from derive.papers.bekker_2004 import causes
from derive.papers.bekker_2004.exits import ALPHA, mirrored_density
from derive.papers.bekker_2004.printed import (
    EXIT_NOTATION,
    NOTATION,
    PAPER,
    for_exponential,
    lam,
    r,
    same,
    true_crossing,
    u,
)
from derive.papers.cited_steps import (
    STOPPING,
)
from derive.papers.ledger import Ledger

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim
_UNSPECIFIED = "For unspecified $λ(x)$ and $r(x)$."


def _balances(shape: sp.Expr, rule: str) -> Statement:
    """`V(0)` times this shape solves level crossing below the barrier."""
    flows = level_crossing(define(true_crossing(rule), EXPONENTIAL), EMPTY * shape)
    return same(flows.sides[0], flows.sides[1])


@claim(
    "(35)",
    "The resolvent for exponential service",
    scope=FULL,
    note=f"{_UNSPECIFIED} Proved by induction on the iterates, and by the resolvent equation.",
)
def exponential_resolvent() -> list[Statement]:
    printed = lam(x) / r(x) * sp.exp(-mu * (x - y) + LAMBDA(x) - LAMBDA(y))
    first = sp.exp(-mu * (x - y)) * lam(x) / r(x)
    return [
        same(resolvent().total, printed),
        same(resolvent().kernel, first),
        same(first + compose(first, printed), printed),
    ]


@claim(
    "(36)", "The density for exponential service", mm1_dam.density, scope=FULL, note=_UNSPECIFIED
)
def exponential_density() -> list[Statement]:
    printed = lam(0) / r(x) * sp.exp(-mu * x + LAMBDA(x))
    derived = [same(stationary_law(rule).below, printed) for rule in ("none", "partial")]
    return [*derived, _balances(printed, "none")]


@claim(
    "Corollary 7.1",
    "The density under impatience",
    mm1_impatient.density,
    scope=FULL,
    note=_UNSPECIFIED,
)
def impatient_density() -> list[Statement]:
    law = stationary_law("impatient")
    below, above = (lam(0) / r(x) * sp.exp(-mu * x + LAMBDA(least)) for least in (x, K))
    return [
        same(law.below, below, "$x ≤ K$"),
        same(law.above, above, "$x > K$"),
        _balances(below, "impatient"),
    ]


@claim(
    "Corollary 7.2",
    "The density under complete rejection",
    mm1_complete.density,
    mm1_complete.empty_probability,
    scope=FULL,
    note=_UNSPECIFIED,
)
def complete_density() -> list[Statement]:
    growth = sp.Integral(lam(y) * (1 - sp.exp(-mu * (K - y))) / r(y), (y, 0, x))
    named = resolvent("complete").growth(x)
    printed = lam(0) * (1 - sp.exp(-mu * (K - x))) / r(x) * sp.exp(-mu * x + named)
    return [same(stationary_law("complete").below, printed), same(named.spelled_out(u), growth)]


@claim("Corollary 7.2 proof", "Complete rejection is the dam at a faster speed", scope=FULL)
def faster_dam() -> list[Statement]:
    fitting = 1 - sp.exp(-mu * (K - x))
    true, dam = (define(placed(kernel(g).volterra), EXPONENTIAL) for g in ("complete", "partial"))
    return [
        same(define(true_crossing("complete"), EXPONENTIAL), sp.exp(-mu * (x - y)) * fitting),
        same(true, dam.subs(r(x), r(x) / fitting)),
    ]


@claim(
    "Section 7.2 first exits",
    "They follow from the dam with rates $λ(b − x)$ and $r(b − x)$",
    mm1_dam.first_exit,
    scope=given(STOPPING),
    note="Its density at arrivals, by (36) and Theorem 3.1, is (22).",
)
def exits_from_the_dam() -> list[Statement]:
    growth = LAMBDA(K) - LAMBDA(K - x)
    mirror = {lam(x): lam(K - x), r(x): r(K - x), LAMBDA(x): growth}
    at_arrivals = lam(x) * stationary_law("partial").below / lam(0)
    return [
        same(growth.diff(x), ratio(K - x)),
        same(for_exponential(mirrored_density(x)) / ALPHA, at_arrivals.xreplace(mirror)),
    ]


def _atom() -> sp.Expr:
    inside = lam(u) / r(u) * sp.exp(-mu * (K - u) + LAMBDA(K) - LAMBDA(u))
    return 1 / (1 + sp.Integral(inside, (u, 0, K)))


def _maximum(level: sp.Expr) -> list[Statement]:
    """The printed atom is that of a dam of capacity `K`, whatever the level."""
    true = exit_law().maximum.subs(K, level)
    constant = {lam: lambda _: 1, r: lambda _: 2}
    domain = Domain(Parameter(mu, 0), Parameter(K, 0), Parameter(x, 0))
    printed = _atom() * sp.exp(LAMBDA(level) - mu * level)
    return [Identity(true, printed, domain, example=constant)]


_AT_B = Ledger(PAPER, EXIT_NOTATION, LEDGER.claims)


@_AT_B.claim(
    "Corollary 7.3",
    "The cycle maximum for exponential service",
    mm1_dam.cycle_maximum,
    scope=given(STOPPING),
    correction=Correction(
        lambda: _maximum(K),
        "$P(C_{max} > x) = Ṽ(0) e^{Λ(x) − μx}$, with $Ṽ(0)$ an integral up to a level $b$.",
        "the same with $x = b$, for unspecified $λ(x)$ and $r(x)$.",
        cause=causes.COROLLARY_LEVELS,
    ),
    note="The witness has $λ = 1$ and $r = 2$.",
)
def cycle_maximum() -> list[Statement]:
    return _maximum(x)


def _mirrored(level: sp.Expr) -> list[Statement]:
    printed = lam(level) / r(level) * sp.exp(-mu * x + LAMBDA(K) - LAMBDA(K - x))
    domain = Domain(Parameter(mu, 0), Parameter(K, 0), Parameter(x, 0, K))
    return [same(for_exponential(mirrored_density(x)) / ALPHA, printed, domain=domain)]


@_AT_B.claim(
    "Corollary 7.3 proof, the density",
    "The factor before the exponential in $ṽ(x)/Ṽ(0)$",
    scope=FULL,
    correction=Correction(
        lambda: _mirrored(K - x),
        "$λ(x)/r(x)$.",
        "$λ(b − x)/r(b − x)$.",
        cause=causes.MIRRORED_RATES,
    ),
    note="The witness has $λ(x) = 1 + x$ and $r = 1$.",
)
def mirrored() -> list[Statement]:
    return _mirrored(x)


@claim("Corollary 7.3 proof, the integral", "Each line of it is $e^{Λ(b) − μb}$", scope=FULL)
def maximum_integral() -> list[Statement]:
    first = ratio(K - u) * sp.exp(-mu * K + LAMBDA(K) - LAMBDA(K - u))
    second = sp.Integral(ratio(u) * sp.exp(-LAMBDA(u)), (u, 0, K))
    lines = (
        sp.exp(-mu * K) + sp.Integral(first, (u, 0, K)),
        sp.exp(-mu * K) * (1 + sp.exp(LAMBDA(K)) * second),
        sp.exp(-mu * K) * (1 + sp.exp(LAMBDA(K)) * (1 - sp.exp(-LAMBDA(K)))),
    )
    return [same(line, sp.exp(-mu * K + LAMBDA(K))) for line in lines]
