"""The chain of Section 5 at every capacity, by generating functions: (66) to (68), and Section 7.

Write t(C) for τ(C - 1, C), which is the same in every bank that holds C tokens or more, and h(j)
for the chance of more than j jobs between two tokens. `tails` stands for the sum of h(j) z^j, so
what is proved for it holds for any tokens and any batches.
"""

import sympy as sp

from derive.derivation.equations import solve_linear
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.polynomials import cancel
from derive.engine.findings import given
from derive.engine.prove.statements import Equal, Less, Statement, Tends
from derive.models import mm1c
from derive.papers.berger_whitt_1992 import cited
from derive.papers.berger_whitt_1992.leaky_bucket import NOTATION, bucket_blocking, rho_b, tau
from derive.papers.berger_whitt_1992.printed import PAPER, C, rho
from derive.papers.ledger import Ledger
from derive.papers.pathwise import from_zero

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

z, tails, _QUIET, _UNKNOWN = sp.symbols("z tails quiet unknown", positive=True)
_MORE = sp.Symbol("more", nonnegative=True)
_SERIES = Domain(Parameter(z, 0, 1), Parameter(_QUIET, 0, 1), Parameter(tails, 0, 1))
_ABEL = "Abel's theorem, for the sum of the increments"


def passages() -> sp.Expr:
    """The sum of t(C) z^(C - 1).

    The chain climbs one state at a time, so more than j jobs cost a further t(C - j) steps.
    """
    return solve_linear([1 / (1 - z) + tails * _UNKNOWN - _UNKNOWN], [_UNKNOWN])[_UNKNOWN]


def level_weights() -> sp.Expr:
    """The sum of π(C - n) z^n/π(C), from the flows up and down across each level.

    A token that finds C does as one that finds C - 1. `quiet` is 1 - h(0).
    """
    below = _UNKNOWN - 1
    up, down = _QUIET * below, z * tails + below * (tails - (1 - _QUIET))
    return solve_linear([up - down], [_UNKNOWN])[_UNKNOWN]


def _increments() -> sp.Expr:
    """The sum of (t(C) - t(C - 1)) z^(C - 1), with t(0) = 0."""
    return cancel((1 - z) * passages())


def _rising() -> Statement:
    """The increments are a geometric series in `tails`, so none is negative."""
    return Equal(_increments(), 1 + tails * _increments(), _SERIES)


def _after_a_token() -> sp.Expr:
    """The same sum for the content that a token leaves."""
    return 1 + (level_weights() - 1) / z


@claim(
    "(66) and (67)",
    "Both blocking probabilities from the chain",
    scope=given(cited.SERIES),
    note="A token is lost just if it finds $C$. A bank of $n$ tokens then admits the sum of the "
    "chances of more than $j$ jobs, for $j < n$. The mean of that has the generating function of "
    "$1 − π(C)$, for any tokens and batches.",
)
def both_blockings() -> list[Statement]:
    jobs, tokens = _after_a_token() * tails / (1 - z), (level_weights() - 1) / (z * (1 - z))
    return [Equal(jobs, tokens, _SERIES)]


@claim(
    "(68)",
    "The law at an arbitrary time, for Poisson jobs",
    scope=given(cited.SERIES, "the mean time at each level between two tokens"),
    note="Between two tokens, the mean time with just $j$ jobs come is the chance of more than $j$ "
    "over $λ$. Both sides then have the same generating function in $C − k$.",
)
def arbitrary_time() -> list[Statement]:
    domain = _SERIES.extended(Parameter(rho, 0))
    return [Equal(rho * _after_a_token() * tails, rho * (level_weights() - 1) / z, domain)]


@claim(
    "Theorem 7.1 (77)",
    "The token bank's blocking from a passage time",
    scope=given(cited.SERIES),
    note="The balance equations and the first-step equations give $1/π(C)$ and $τ(C − 1, C)$ the "
    "same generating function in $C$, for any tokens and batches.",
)
def bank_blocking() -> list[Statement]:
    return [Equal(level_weights() / (1 - z), 1 + z * passages(), _SERIES)]


def _one_fewer(loads: Parameter, passage: Parameter) -> Statement:
    """A bucket needs τ(C - 2, C - 1) tokens to make good one job, and `more` for the others."""
    domain = Domain(loads, passage, *from_zero(_MORE))
    return Less(bucket_blocking(tau + _MORE), 1 / tau, domain, strict=False)


@claim(
    "Theorem 7.3 (a)",
    "For $ρ_b < 1$, a bucket loses no more than a bank with one token fewer",
    scope=given("(77)", cited.CYCLE),
    note="From (77) and the bucket's cycle, in which a batch of any size takes at least "
    "$τ(C − 2, C − 1)$ tokens to make good. The fault in (78) does not reach it.",
)
def one_fewer_with_batches() -> list[Statement]:
    loads = Parameter(rho_b, 0, 1, upper_closed=True)
    return [_one_fewer(loads, Parameter(tau, 1, lower_closed=True))]


@claim(
    "(84)",
    "A bound on the bucket's blocking, and the order of the passage times",
    scope=given(cited.SERIES, cited.CYCLE),
    note="It is drawn from (78), but needs only the bucket's cycle: a larger batch takes no fewer "
    "tokens to make good than one job does.",
)
def bucket_bound() -> list[Statement]:
    domain = Domain(Parameter(rho_b, 0), Parameter(tau, 1, lower_closed=True), *from_zero(_MORE))
    bound = Less(bucket_blocking(tau + _MORE), rho_b / (rho_b + tau), domain, strict=False)
    return [bound, _rising()]


def _longest_passage() -> list[Statement]:
    """At z = 1, `tails` is the mean number of jobs for each token."""
    spare = Domain(Parameter(rho, 1))
    return [_rising(), Tends(_increments(), rho / (rho - 1), spare, tails, 1 / rho)]


@claim(
    "Theorem 7.3 (b)",
    "So it does at every load for Poisson jobs",
    scope=given(cited.SERIES, cited.CYCLE, _ABEL),
    note="As in (a), with the bound (86) on the passage time above load 1.",
)
def one_fewer() -> list[Statement]:
    bounded = Parameter(tau, 0, rho_b / (rho_b - 1), upper_closed=True)
    return [
        *one_fewer_with_batches(),
        *_longest_passage(),
        _one_fewer(Parameter(rho_b, 1), bounded),
    ]


@claim(
    "Theorem 7.3 (c) and (86)",
    "Above load 1, a bank's token blocking falls to the fluid value",
    scope=given(cited.SERIES, _ABEL),
    note="By (77): the increments of $τ(C − 1, C)$ are not negative, and sum to $ρ/(ρ − 1)$. It "
    "holds for batches too.",
)
def fluid_bound() -> list[Statement]:
    return _longest_passage()


@claim(
    "Theorem 7.4 and (87)",
    "In D/M/1/C a bank loses no more than a bucket",
    scope=given(cited.SERIES, cited.CYCLE, "summing the bound on each Poisson term"),
    note="By another route than the printed one, which has a gap. The left side of (87) is a sum "
    "of increments of $τ(C − 1, C)$, and no weight in it is negative.",
)
def bank_is_better() -> list[Statement]:
    """The weight of an increment is h(0) h(i)/(1 - h(0)) - g(i), where g(i) sums h(j) for j > i."""
    x, n, i = sp.symbols("x n i", positive=True)  # x is 1/ρ
    means = Domain(Parameter(x, 0))
    excesses = (x - tails) / (1 - z)  # the sum of g(i) z^i
    odds = (1 - _QUIET) / _QUIET
    later = odds * (tails - (1 - _QUIET)) - (excesses - (x - 1 + _QUIET))  # i from 1
    margins = passages() - 1 / (1 - z) - x * z * passages()
    poisson = sp.exp(-x) * x**n / sp.factorial(n)
    ratio = sp.combsimp(poisson / poisson.subs(n, n - 1))
    counts = means.extended(Parameter(i, 1, lower_closed=True), Parameter(n, i + 1))
    return [
        _rising(),
        Equal(margins, odds + later * _increments(), _SERIES.extended(*means)),
        # Summed over n > i + 1 jobs, this is g(i) < x h(i).
        Less((n - i - 1) * ratio, x, counts),
        # It is also the theorem for C = 1.
        Less(x, odds.subs(_QUIET, poisson.subs(n, 0)), means),
        Equal(
            (rho / (rho + tau) - 1 / _UNKNOWN) * _UNKNOWN * (rho + tau) / rho,
            _UNKNOWN - 1 - tau / rho,
            Domain(*(Parameter(each, 0) for each in (rho, tau, _UNKNOWN))),
        ),
    ]


@claim(
    "Section 7 after (87), the first bounds",
    "Two bounds on passage times",
    scope=given(cited.SERIES),
    note="The first keeps two terms of the first-step equation, whose others are not negative. "
    "The second holds since the passage times rise.",
)
def first_bounds() -> list[Statement]:
    x = sp.Symbol("x", positive=True)
    over_none = 1 - sp.exp(-x)
    over_one = over_none - x * sp.exp(-x)
    first_step = 1 + over_none * _UNKNOWN + over_one * tau + _MORE - _UNKNOWN
    passage = solve_linear([first_step], [_UNKNOWN])[_UNKNOWN]
    domain = Domain(Parameter(x, 0), Parameter(tau, 0), *from_zero(_MORE))
    return [
        Less(sp.exp(x) + (sp.exp(x) - 1 - x) * tau, passage, domain, strict=False),
        Equal(passages().subs({z: 0, tails: over_none}), sp.exp(x), domain),
        _rising(),
    ]


@claim(
    "Section 1 the related models",
    "With Poisson streams the bank, the bucket and the queue agree",
    mm1c.blocking_probability,
    scope=given(cited.SERIES, cited.CYCLE),
    note="By (77) and the bucket's cycle, both block as M/M/1/C does, at every capacity.",
)
def related_models() -> list[Statement]:
    another = 1 / (1 + rho)  # the chance that a job comes before the next token
    poisson = cancel(passages().subs(tails, another / (1 - another * z)))
    blocking = mm1c.blocking_probability
    bucket = bucket_blocking(1 / blocking(rho, C - 1)).subs(rho_b, rho)
    return [
        # So t(C) = 1 + t(C - 1)/ρ from t(0) = 1, which the queue's value satisfies too.
        Equal(poisson, 1 / (1 - z) + (1 + z * poisson) / rho, _SERIES.extended(Parameter(rho, 0))),
        Equal(1 / blocking(rho, C), 1 + 1 / (rho * blocking(rho, C - 1)), mm1c.DOMAIN),
        Equal(1 / blocking(rho, 1), 1 + 1 / rho, mm1c.DOMAIN),
        Equal(bucket, blocking(rho, C), mm1c.DOMAIN),
    ]
