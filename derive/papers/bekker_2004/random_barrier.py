"""Section 7.3: a fresh random barrier for each arrival."""

import sympy as sp

from derive.derivation.volterra.kernels import (
    RULES,
    K,
    Kernel,
    b,
    barrier_density,
    barrier_tail,
    kernel,
    kernel_of,
    w,
    x,
    y,
    z,
)
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.claim import Correction
from derive.engine.findings import FULL, special
from derive.engine.prove.antiderivatives import define
from derive.engine.prove.statements import Equal, Statement
from derive.papers.bekker_2004 import causes
from derive.papers.bekker_2004.printed import (
    ARRIVALS,
    NOTATION,
    PAPER,
    B,
    arrival_domain,
    lam,
    on_arrival,
    r,
    same,
    u,
)
from derive.papers.bekker_2004.two_queues import arrival_law
from derive.papers.ledger import Ledger

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim


def _printed_kernels() -> dict[str, sp.Expr]:
    fitting = sp.Integral((B(z - y) - B(x - y)) * barrier_density(z), (z, x, sp.oo))
    return {
        "partial": (1 - B(x - y)) * barrier_tail(x) * lam(x) / r(x),
        "impatient": (1 - B(x - y)) * barrier_tail(y) * lam(x) / r(x),
        "complete": lam(x) / r(x) * fitting,
    }


def _has_printed_kernel(rule: str, derived: Kernel) -> Statement:
    tail = {barrier_tail: lambda level: sp.Integral(barrier_density(u), (u, level, sp.oo))}
    return same(define(derived.volterra, tail), define(_printed_kernels()[rule], tail))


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
    "Section 7.3 the rule f",
    "The work after an arrival under partial rejection",
    scope=FULL,
    correction=Correction(
        lambda: _partial(b),
        "$W + min(W + B, (U − W)^+)$.",
        "$W + min(B, (U − W)^+)$.",
        cause=causes.RANDOM_PARTIAL_RULE,
    ),
    note="In the witness $W = w$, $B = b$ and $U = 2(w + b)$.",
)
def random_partial_rule() -> list[Statement]:
    return _partial(w + b)


@claim(
    "Section 7.3 the rules i and c",
    "These two rules lead to the printed kernels",
    scope=special("a barrier with a density"),
    note="Here an arrival who finds exactly $U$ leaves, but that has chance 0 if $U > 0$.",
)
def random_rules() -> list[Statement]:
    rules = {
        "impatient": sp.Piecewise((w + b, w < K), (w, True)),
        "complete": sp.Piecewise((w + b, w + b <= K), (w, True)),
    }
    return [
        _has_printed_kernel(name, kernel_of(g, random_barrier=True)) for name, g in rules.items()
    ]


@claim(
    "Section 7.3 the kernels",
    "The three kernels for a random barrier",
    scope=special("a barrier with a density"),
)
def random_kernels() -> list[Statement]:
    return [_has_printed_kernel(g, kernel(g, random_barrier=True)) for g in _printed_kernels()]


@claim(
    "Section 7.3 Theorems 3.1 and 3.2",
    "Both theorems hold for a random barrier",
    scope=FULL,
    note="They are proved for any chance $P(x, y)$ of crossing a level. The fault in (4) carries "
    "over.",
)
def random_ratio() -> list[Statement]:
    return [*arrival_law(), *random_kernels()]
