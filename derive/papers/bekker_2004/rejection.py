"""Section 6: impatience and complete rejection."""

from typing import get_args

import sympy as sp

from derive.derivation.volterra.constant_rates import capacity, specialised
from derive.derivation.volterra.kernels import K, b, kernel, w, x, y, z
from derive.derivation.volterra.workload import (
    EMPTY,
    Place,
    level_crossing,
    over_arrivals,
    placed,
    ratio,
    stationary_law,
    total,
    v,
)
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import reduced
from derive.engine.claim import Correction
from derive.engine.findings import FULL
from derive.engine.formula import Equation
from derive.engine.prove.statements import Equal, Less, Statement
from derive.models import mm1_complete, mm1_impatient
from derive.papers.bekker_2004 import causes
from derive.papers.bekker_2004.dam import (
    STABLE,
    STABLE_WITH_LEVEL,
    basic_level_crossing,
    infinite_queue,
    proportional,
    up_to_barrier,
)
from derive.papers.bekker_2004.printed import (
    NOTATION,
    PAPER,
    B,
    basic,
    formal_density,
    indicator,
    is_level_crossing,
    lam,
    r,
    resolvent_residual,
    retimed,
    same,
    second_queue_solves,
    solves_level_crossing,
    true_crossing,
    work_up_to,
)
from derive.papers.ledger import Ledger

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim


def _above() -> sp.Expr:
    """The density above the barrier under impatience, from level crossing."""
    return over_arrivals(true_crossing("impatient", "between"), formal_density(), K) / r(x)


def _complete_kernel() -> sp.Expr:
    return (B(K - y) - B(x - y)) * lam(x) / r(x)


def _at_the_barrier(accepted: sp.Basic) -> list[Statement]:
    after = (w + b * indicator(accepted)).subs(w, K)
    return [Equal(after, K + b, Domain(Parameter(K, 0), Parameter(b, 0)))]


@claim(
    "Section 6 the rule of impatience",
    "It gives $w + b$ for all $0 ≤ w ≤ K$",
    scope=FULL,
    correction=Correction(
        lambda: _at_the_barrier(w <= K),
        "$g = w + b I(w < K)$.",
        "$g = w + b I(w ≤ K)$, as in Section 2.",
        cause=causes.TIES,
    ),
    note="The witness has $w = K$.",
)
def impatient_rule() -> list[Statement]:
    return _at_the_barrier(w < K)


@claim(
    "Corollary 6.1 (25)",
    "Up to $K$, impatience is proportional to the infinite queue",
    mm1_impatient.density,
    scope=FULL,
)
def impatience_is_proportional() -> list[Statement]:
    return proportional("impatient")


@claim(
    "Corollary 6.1 the bounds",
    "The bounds on its constant",
    mm1_impatient.empty_probability,
    scope=FULL,
    note="The constant's reciprocal is $P(V ≤ K)$ plus the mass above $K$. At a level $x$ there, "
    "the density rises with $K$, and is the infinite queue's once $K = x$.",
)
def constant_bounds() -> list[Statement]:
    reciprocal = infinite_queue().subs(x, 0) / mm1_impatient.empty_probability.expression
    arrivals = lam(K) * formal_density(K) * (1 - B(x - K))  # no factor is negative
    vanishing = lam(0) * EMPTY / lam(x) * resolvent_residual(basic(x, y))
    return [
        same(_above().diff(K), arrivals / r(x)),
        same(_above().subs(K, x), formal_density() - vanishing),
        Less(infinite_queue().subs(x, capacity), reciprocal, STABLE, strict=False),
        Less(reciprocal, 1, STABLE, strict=False),
    ]


@claim("Remark 6.1 (26)", "Ratios of the three distributions agree up to $K$", scope=FULL)
def ratios() -> list[Statement]:
    infinite, *others = (
        law / law.subs(x, y)
        for law in (infinite_queue(), up_to_barrier("impatient"), up_to_barrier("partial"))
    )
    domain = STABLE_WITH_LEVEL.extended(Parameter(y, 0, capacity))
    examples = [Equal(each, infinite, domain, case="the queue is M/M/1") for each in others]
    return [*proportional("impatient"), *proportional("partial"), *examples]


@claim("(27)", "Level crossing under impatience, below and above $K$", scope=FULL)
def impatient_level_crossing() -> list[Statement]:
    above = level_crossing(true_crossing("impatient", "between"), v(x), K)
    return [
        is_level_crossing(basic_level_crossing(x), true_crossing("impatient")),
        same(above.residual, basic_level_crossing(K).residual, "$x > K$"),
        same(true_crossing("impatient", "before"), 0),
    ]


@claim(
    "Section 6 the kernel of impatience",
    "It is the basic kernel for $y < K$, and otherwise 0",
    scope=FULL,
)
def impatient_kernel() -> list[Statement]:
    printed = indicator(y < K) * (1 - B(x - y)) * lam(x) / r(x)
    true = kernel("impatient").volterra
    return [
        *(same(placed(true, each), placed(printed, each)) for each in get_args(Place)),
        solves_level_crossing(formal_density(), true_crossing("impatient"), placed(printed)),
    ]


@claim("(28)", "The density up to $K$ under impatience", mm1_impatient.density, scope=FULL)
def impatient_below() -> list[Statement]:
    density = lam(0) * EMPTY * total(x, 0) / lam(x)
    return [solves_level_crossing(density, true_crossing("impatient"), basic(x, y))]


@claim("(29)", "Level crossing above $K$, in terms of $z = λv$", scope=FULL)
def impatient_above() -> list[Statement]:
    true = level_crossing(true_crossing("impatient", "between"), v(x), K).residual
    right = lam(0) * EMPTY * basic(x, 0) + sp.Integral(lam(y) * v(y) * basic(x, y), (y, 0, K))
    return [same(ratio(x) * true, lam(x) * v(x) - right)]


@claim(
    "Section 6 the normalising constant", "The constant of Corollary 6.1, for any rates", scope=FULL
)
def normalising_constant() -> list[Statement]:
    above = sp.Integral(_above().subs(x, z), (z, K, sp.oo))
    true = work_up_to(formal_density(), sp.oo) / (work_up_to(formal_density(), K) + above)
    shape = lam(0) / lam(x) * total(x, 0)
    inner = sp.Integral(lam(0) / r(x) * (1 - B(x - y)) * total(y, 0), (y, 0, K))
    beyond = sp.Integral(lam(0) / r(x) * (1 - B(x)) + inner, (x, K, sp.oo))
    whole, below = (1 + sp.Integral(shape, (x, 0, end)) for end in (sp.oo, K))
    return [same(true, whole / (below + beyond))]


@claim(
    "Remark 6.2 (30)",
    "The density under impatience at every level",
    mm1_impatient.density,
    scope=FULL,
)
def impatient_density() -> list[Statement]:
    def printed(end: sp.Expr) -> sp.Expr:
        later = sp.Integral(basic(x, y) * total(y, 0), (y, 0, end))
        return lam(0) * EMPTY / lam(x) * (basic(x, 0) + later)

    vanishing = lam(0) * EMPTY / lam(x) * resolvent_residual(basic(x, y))
    return [
        same(formal_density() - vanishing, printed(x), "$x ≤ K$"),
        same(_above(), printed(K), "$x > K$"),
    ]


@claim("(31)", "The loss probability under impatience", mm1_impatient.loss_probability, scope=FULL)
def impatient_loss() -> list[Statement]:
    loss = kernel("impatient").loss
    beyond = sp.Integral(lam(y) * v(y) * placed(loss, "before"), (y, K, sp.oo))
    true = over_arrivals(placed(loss), v(x), K) + beyond
    offered = over_arrivals(sp.S.One, v(x), sp.oo)
    return [same(true / offered, sp.Integral(lam(x) * v(x), (x, K, sp.oo)) / offered)]


@claim(
    "Section 6 no proportionality",
    "Theorem 4.1 fails under complete rejection: in M/M/1 the density falls faster",
    mm1_complete.density,
    scope=FULL,
)
def not_proportional() -> list[Statement]:
    share = specialised(stationary_law("complete").below / stationary_law("none").below)
    domain = mm1_complete.DOMAIN.extended(Parameter(x, 0, capacity))
    return [Less(reduced(share.diff(x) / share), 0, domain)]


@claim("(32)", "Level crossing under complete rejection", scope=FULL)
def complete_level_crossing() -> list[Statement]:
    inside = sp.Integral(lam(y) * v(y) * (B(K - y) - B(x - y)), (y, 0, x))
    printed = Equation(r(x) * v(x), lam(0) * EMPTY * (B(K) - B(x)) + inside)
    return [
        is_level_crossing(printed, true_crossing("complete")),
        same(true_crossing("complete", "between"), 0),
    ]


@claim(
    "Section 6 complete rejection", "Its kernel and its density", mm1_complete.density, scope=FULL
)
def complete_density() -> list[Statement]:
    return [solves_level_crossing(formal_density(), true_crossing("complete"), _complete_kernel())]


@claim(
    "(33)",
    "The loss probability under complete rejection",
    mm1_complete.loss_probability,
    scope=FULL,
)
def complete_loss() -> list[Statement]:
    inside = sp.Integral(lam(x) * v(x) * (1 - B(K - x)), (x, 0, K))
    true = over_arrivals(placed(kernel("complete").loss), v(x), K)
    offered = over_arrivals(sp.S.One, v(x), K)
    return [same(true / offered, (lam(0) * EMPTY * (1 - B(K)) + inside) / offered)]


@claim("Remark 6.3", "Both loss probabilities depend on the rates only through $λ/r$", scope=FULL)
def only_the_ratio() -> list[Statement]:
    within = over_arrivals(sp.S.One, formal_density(), K)
    beyond = sp.Integral((lam(x) * _above()).subs(x, z), (z, K, sp.oo))
    rejected = over_arrivals(placed(kernel("complete").loss), formal_density(), K)
    return [
        second_queue_solves(true_crossing("impatient"), basic(x, y)),
        second_queue_solves(true_crossing("complete"), _complete_kernel()),
        *(same(loss, retimed(loss)) for loss in (beyond / (within + beyond), rejected / within)),
    ]
