"""Section 5: the spare capacity at successive rejections.

The closed forms are for exponential service. The limits are proved for any service too.
"""

from functools import cache

import sympy as sp

from derive.derivation.volterra.constant_rates import capacity, rho, specialised
from derive.derivation.volterra.kernels import x, y, z
from derive.derivation.volterra.tails import STABLE
from derive.derivation.volterra.workload import merged, stationary_law
from derive.engine.algebra.domain import Parameter
from derive.engine.algebra.normal_form import reduced
from derive.engine.claim import Correction
from derive.engine.findings import given, special
from derive.engine.prove.antiderivatives import integrated
from derive.engine.prove.integrals import Identity
from derive.engine.prove.statements import Equal, Statement, Tends
from derive.models import mm1_complete, mm1_tail
from derive.papers.cited_steps import (
    SCHEFFE,
)
from derive.papers.ledger import Ledger
from derive.papers.zwart_2003 import any_service, causes, exits
from derive.papers.zwart_2003.printed import (
    LEVELS,
    NOTATION,
    PAPER,
    after,
    any_loss,
    at_large_capacity,
    exponential_law,
)

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

_SPARE = STABLE.extended(Parameter(y, 0))
_WITHIN = mm1_tail.WITH_CAPACITY.extended(Parameter(y, 0, capacity))
_TOO_LARGE = sp.exp(-capacity)  # the first customer is rejected, and the cycle ends
_LATER = special(
    "exponential service, and for any service the first limit and the bounds that the induction "
    "needs",
    "the tails (2.6) and (2.7)",
    SCHEFFE,
)
_SECOND = special(
    "the second rejection for exponential service, and for any service the first limit and the "
    "bounds that the induction needs",
    *_LATER.cites,
)
_INDUCTION = (
    "By (5.26), $p_{K,1}$ converges in the mean. The kernels converge under one of mass at most "
    "$ρ$, which carries that to each $n$, and to the sum."
)


def _losses() -> sp.Expr:
    """`E[L_K]`, from the exact density."""
    return specialised(stationary_law("complete").lost) / rho


@cache
def _first() -> sp.Expr:
    """The right side of (5.22)."""
    size = sp.exp(-z)
    near = sp.Integral(
        exponential_law().Q_within(capacity - z, y, True) * size, (z, 0, capacity - y)
    )
    far = sp.Integral(
        exponential_law().Q_within(capacity - z, y, False) * size, (z, capacity - y, capacity)
    )
    return reduced(integrated(near + far))


def _all() -> sp.Expr:
    """The mean number of rejections in a cycle at spare capacity `y`, from the exact density."""
    return merged(specialised(stationary_law("complete").below).subs(x, capacity - y) * sp.exp(-y))


@claim(
    "(5.18)",
    "The mean number of losses in a cycle that has one tends to $D_0$",
    mm1_tail.losses_per_cycle,
    scope=_LATER,
    note=_INDUCTION,
)
def mean_losses() -> list[Statement]:
    example = at_large_capacity(_losses() / any_loss(), mm1_tail.losses_per_cycle.expression)
    return [example, *any_service.later_limits()]


@claim(
    "(5.20) with (5.19)",
    "The spare capacity moves between rejections by $Q(K, x, y)$",
    mm1_complete.density,
    scope=special("exponential service"),
    note="The exact density of Bekker's Corollary 7.2 solves the renewal equation that this gives.",
)
def transition() -> list[Statement]:
    return [Identity(_all(), _first() + after(_all(), finite=True), _WITHIN)]


def _first_rejection(divisor: sp.Expr) -> list[Statement]:
    """Given a loss there is a first one, so the density and the atom at `K` must total 1."""
    mass = integrated(sp.Integral(_first() / divisor, (y, 0, capacity)))
    return [Equal(1 - _TOO_LARGE / any_loss(), mass, mm1_tail.WITH_CAPACITY)]


@claim(
    "(5.22)",
    "The density (5.21) of the spare capacity at the first rejection",
    scope=special("exponential service"),
    correction=Correction(
        lambda: [*_first_rejection(any_loss()), *transition()],
        "the integral of $Q(K, K − u, y) dP(B ≤ u)$.",
        "that integral over $P(L_K ≥ 1)$, beside an atom at $K$ for a first customer who is too "
        "large.",
        cause=causes.CONDITION_ON_A_LOSS,
    ),
    note="The witness is its total, for exponential service.",
)
def first_rejection() -> list[Statement]:
    return _first_rejection(sp.S.One)


@claim(
    "(5.23)",
    "The totals of these densities are the chances of $n$ losses or more",
    mm1_complete.loss_probability,
    scope=special("their sum over $n$, for exponential service"),
)
def total_losses() -> list[Statement]:
    losses = _TOO_LARGE + sp.Integral(_all(), (y, 0, capacity))
    exact = mm1_complete.loss_probability.expression / mm1_complete.empty_probability.expression
    return [Identity(exact, losses, mm1_tail.WITH_CAPACITY), *transition()]


@claim(
    "(5.24)", "The transition density tends to $Q(x, y)$", scope=given("the tail (2.6)", "(5.20)")
)
def transition_limit() -> list[Statement]:
    return exits.fixed_start()


@claim(
    "(5.25)",
    "What tends to $p_1(y)$",
    scope=given("the tail (2.6)", "Proposition 4.1"),
    correction=Correction(
        exits.marginal_limit,
        "$Q(K, K − u, y)$.",
        "$Q(K, K − u, y)$ over the chance $1 − W(K − u)/W(K)$ of a rejection, as in (4.16).",
        cause=causes.CONDITION_ON_A_LOSS,
    ),
    note="In the witness $u = x$.",
)
def unconditioned_limit() -> list[Statement]:
    return [
        Tends(
            reduced(exponential_law().Q_within(capacity - x, y, True)),
            exponential_law().first_spare(y),
            LEVELS,
            capacity,
            sp.oo,
        )
    ]


@claim(
    "Section 5 the bound on Q",
    "$Q(K, x, y)$ is bounded in $K$ and $x$, by $λ/(1 − ρ)$",
    scope=given("the form (4.14) of $Q$"),
)
def bounded() -> list[Statement]:
    return any_service.bounded()


@claim(
    "(5.26)",
    "The density (5.21) at the first rejection tends to $p_1(y)$",
    scope=given("the tail (2.6)", "the tail (2.7)", "(4.13) and (4.14)"),
    note="For any service under Assumption L, with (5.22) corrected.",
)
def first_limit() -> list[Statement]:
    example = Tends(
        _first() / any_loss(), exponential_law().first_spare(y), _SPARE, capacity, sp.oo
    )
    return [example, *any_service.first_limit()]


@cache
def _second() -> tuple[sp.Expr, sp.Expr]:
    """The density at the second rejection: at capacity `K`, and by (5.27)."""
    exact = integrated(after(_first() / any_loss(), finite=True))
    return exact, integrated(after(exponential_law().first_spare(y), finite=False), _SPARE)


@claim(
    "(5.27)", "The density at each later rejection has this limit", scope=_SECOND, note=_INDUCTION
)
def later_limits() -> list[Statement]:
    exact, printed = _second()
    total = exponential_law().jumps_over(y) * mm1_tail.spare()
    return [
        Tends(exact, printed, _SPARE, capacity, sp.oo),
        at_large_capacity(_all() / any_loss(), total, _SPARE),
        *any_service.later_limits(),
    ]


@claim(
    "(5.28)",
    "The chance of $n$ rejections tends to the total of $p_n$",
    scope=_SECOND,
    note=f"{_INDUCTION} Its condition has $L$ for $L_K$.",
)
def second_chance() -> list[Statement]:
    exact, printed = _second()
    chance = integrated(sp.Integral(exact, (y, 0, capacity)))
    total = integrated(sp.Integral(printed, (y, 0, sp.oo)), STABLE)
    return [Tends(chance, total, STABLE, capacity, sp.oo), *any_service.later_limits()]


@claim(
    "(5.29)",
    "The mean number of losses tends to the total of all $p_n$",
    scope=_LATER,
    note=_INDUCTION,
)
def sum_of_limits() -> list[Statement]:
    density = exponential_law().jumps_over(y) * mm1_tail.spare()
    total = integrated(sp.Integral(density, (y, 0, sp.oo)), STABLE)
    return [
        at_large_capacity(_losses() / any_loss(), total),
        Identity(density, exponential_law().first_spare(y) + after(density, finite=False), LEVELS),
        *any_service.later_limits(),
    ]
