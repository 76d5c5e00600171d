"""Section 7: the sample-path identities behind the limit theorems, and the cited limits."""

from functools import partial

import sympy as sp

from derive.derivation.scaling_exponents import eta
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.claim import Correction
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.engine.prove.piecewise_linear import LinearEqual, LinearLess
from derive.engine.prove.statements import Equal, Statement, Tends
from derive.papers.asymptotic import largest_vanishes
from derive.papers.ledger import Ledger
from derive.papers.pathwise import (
    K,
    between,
    capped,
    clipped,
    from_zero,
    lipschitz_step,
    positive,
    shortfall,
)
from derive.papers.whitt_2004 import printed
from derive.papers.whitt_2004.comparison import lemma

#: At one time: the queue, and the arrivals, services, busy time and losses so far.
Q, A, N, B, L, t, change = sp.symbols("Q A N B L t d", real=True)
n, c, rho = sp.symbols("n c rho", positive=True)
LEDGER = Ledger(printed.PAPER, Notation({c: Label("c_n"), rho: Label("ρ"), K: Label("K_n")}))
claim, cite = LEDGER.claim, LEDGER.cite

_PROCESSES = "Weak convergence of processes."
_COUNTS = Domain(*(Parameter(each, 0) for each in (n, c, rho, t, A, N, B, L)))
#: The input to the reflection map in (7.5), at the time `nt`.
_NET = A - N - (n * t - B)

cite("(7.1)", "The counting processes converge", f"{_PROCESSES} The sign is used in (7.7).")


def _below_the_top() -> list[tuple[sp.Expr, sp.Expr, sp.Expr, Domain]]:
    """For each event: the queue plus the net input's change, the next queue, and the idle time."""
    net, waiting = _NET.subs(n, 1), Domain(Parameter(Q, 1, lower_closed=True), *from_zero(t))

    def free(found: sp.Expr | int, **changes: sp.Expr | int) -> sp.Expr:
        return found + net.xreplace({each: changes.get(each.name, 0) for each in (A, N, B, t)})

    return [
        (free(0, t=t), sp.S.Zero, t, Domain(*from_zero(t))),
        (free(Q, A=1), Q + 1, sp.S.Zero, Domain(*from_zero(Q))),
        (free(Q, N=1), Q - 1, sp.S.Zero, waiting),
        (free(Q, t=t, B=t), Q, sp.S.Zero, waiting),
    ]


@claim(
    "(7.5) the balance", "Below its upper barrier, the queue is the reflection of the net input",
    note="By induction on the events: an idle spell, an arrival, a departure and a busy spell.",
)  # fmt: skip
def balance() -> list[Statement]:
    return [
        Equal(A - N - L, _NET + (n * t - B) - L, _COUNTS),
        *(LinearEqual(after, positive(free), where) for free, after, _, where in _below_the_top()),
    ]


def _arrival(barrier: sp.Expr, lost: bool, scale: int) -> list[Statement]:
    """What an arrival does, if it finds room and if it does not, beside what the map does."""
    places = Parameter(K, 0, lower_closed=True, integer=True)
    cases = [
        (Q, sp.S.One, Domain(places, Parameter(Q, 0, K, True, True, integer=True))),
        (K + 1, sp.S.Zero, Domain(places)),
    ]
    top = barrier / scale
    return [
        LinearEqual((1 - admitted) / scale, positive((found + 1) / scale - top), domain)
        if lost
        else LinearEqual((found + admitted) / scale, capped((found + 1) / scale, top), domain)
        for found, admitted, domain in cases
    ]


_HOMOGENEOUS = "A piecewise linear map that commutes with doubling commutes with every scaling."

for _place, _title, _lost, _scale in (
    ("(7.2)", "The barrier at which the scaled queue is reflected", False, 2),
    ("(7.3)", "The barrier whose regulator is the scaled loss", True, 2),
    ("(7.5) the upper barrier", "The barrier at which the number in system is reflected", False, 1),
    ("(7.6)", "The barrier whose regulator counts the losses", True, 1),
):
    claim(
        _place, _title,
        correction=Correction(
            partial(_arrival, K + 1, _lost, _scale), "$K_n$.", "$K_n + 1$.", slip=True
        ),
        note="$K_n$ counts the waiting places, but $Q_n$ includes the customer in service; if it "
        "counts every place, the printed form holds. The limit is the same. The witness is one "
        "arrival that finds $Q$" + (f", with $c_n = 2$. {_HOMOGENEOUS}" if _scale > 1 else "."),
    )(partial(_arrival, K, _lost, _scale))  # fmt: skip


def _scaled_input(arrivals: sp.Expr) -> sp.Expr:
    """The left side of (7.7), from (2.4), (2.7) and (7.4)."""
    return (arrivals - rho * n * t) / c - (N - B) / c - n * (1 - rho) / c * t


@claim("(7.7)", "The scaled net input, where $nt$ and the busy time are whole")
def scaled_input() -> list[Statement]:
    return [Equal(_NET / c, _scaled_input(A), _COUNTS)]


@claim(
    "Section 2 the integer parts in (2.4)", "The time at which the scaled counts are taken",
    correction=Correction(
        scaled_input, "$⌊nt⌋$.", "$nt$, which makes (7.2), (7.3) and (7.7) exact.", slip=True
    ),
    note="The witness is (7.7) with $d$ arrivals since the last whole time. The limit is the same.",
)  # fmt: skip
def whole_times() -> list[Statement]:
    domain = _COUNTS.extended(Parameter(change, 0, A, upper_closed=True))
    return [Equal(_NET / c, _scaled_input(A - change), domain)]


@claim("(7.8)", "The scaled busy time is Lipschitz, with constant 1")
def busy_time() -> list[Statement]:
    # In a time t with no arrival, the server is busy for as long as the work Q lasts.
    return [LinearLess(abs(Q - positive(Q - t)), t, Domain(*from_zero(Q, t)))]


@claim("(7.10)", "The idle time is the lower regulator", note="By the same induction as (7.5).")
def idle_time() -> list[Statement]:
    return [LinearEqual(idle, shortfall(free), where) for free, _, idle, where in _below_the_top()]


@claim(
    "(7.11)", "The scaled idle time is the scaled input's lower regulator",
    note=f"Given (7.7) and (7.10). {_HOMOGENEOUS}",
)  # fmt: skip
def scaled_idle_time() -> list[Statement]:
    doubled = shortfall(2 * change)
    regulator = LinearEqual(doubled, 2 * shortfall(change), Domain(Parameter(change)))
    return [regulator, *scaled_input()]


cite("(7.12)", "Joint convergence along a subsequence", f"{_PROCESSES} It rests on (7.8).")
cite("(7.13)", "The scaled idle time converges along it", f"{_PROCESSES} It rests on (7.11).")

_SMALL = sp.Symbol("small", positive=True)


def _over_n(value: sp.Expr, limit: sp.Expr | int) -> list[Statement]:
    """`value/n` as `c_n/n` vanishes. In it, `change` is a scaled process, which stays bounded."""
    domain = Domain(Parameter(eta), Parameter(t, 0), Parameter(change))
    return [Tends(sp.expand(value / n).subs(c, _SMALL * n), limit, domain, _SMALL, 0, (1,))]


@claim("(7.14)", "Given (7.13), the idle fraction vanishes")
def idle_fraction() -> list[Statement]:
    return _over_n(c * change, 0)


_other, _bound = sp.symbols("other bound", real=True)


@claim(
    "Section 7 the moving barrier", "The reflected path moves no more than the barrier does",
    note="By induction on the steps. With (7.15), the content converges when $κ_n$ and $x_n$ do.",
)  # fmt: skip
def moving_barrier() -> list[Statement]:
    domain = Domain(
        Parameter(K, 0), Parameter(_bound, 0), between(Q, 0, K), between(_other, Q, Q + _bound),
        Parameter(change),
    )  # fmt: skip
    apart = clipped(_other + change, K + _bound) - clipped(Q + change)
    return [LinearLess(0, apart, domain), LinearLess(apart, _bound, domain)]


@claim(
    "(7.15)", "The reflection map is Lipschitz, with constant 2 at any barrier",
    note="By induction on the steps: the net pushing on two paths differs by no more than their "
    "inputs ever do. The content is monotone along a jump, which carries the bound from the "
    "uniform metric to $M_1$. That step paths are dense is cited.",
)  # fmt: skip
def lipschitz() -> list[Statement]:
    domain = Domain(Parameter(K, 0), Parameter(_bound, 0), Parameter(Q))
    return [*lipschitz_step(), LinearLess(clipped(Q), clipped(Q + _bound), domain)]


@claim("(7.16)", "Given (7.1) and (2.12), the arrivals over $n$ tend to $t$")
def arrival_rate() -> list[Statement]:
    return _over_n((1 - eta * c / n) * n * t + c * change, t)


@claim(
    "(7.34)", "The scaled contents of models 1, 2 and 3 come together, for light tails",
    note="By Lemma 6.1 they differ by at most the largest time so far. This is Markov's bound on "
    "that, for $c_n = √n$ and a bounded moment of an order above 2. The general case is cited.",
)  # fmt: skip
def together() -> list[Statement]:
    return [*lemma(), largest_vanishes()]


cite(
    "(7.35)", "So do those of models 3 and 4",
    f"{_PROCESSES} They share one step, as (6.6) shows.",
)  # fmt: skip


@claim(
    "Section 7 the proof of Theorem 6.1", "The dam's lead in lost work grows only when it overflows"
)
def lead_grows() -> list[Statement]:
    V, W = printed.V, printed.W
    domain = printed.ANY_STEP.replacing(between(V, 0, K)).extended(between(_other, 0, K - V))
    return [LinearLess(printed.move(2, _other).upper, printed.move(1, W).upper, domain)]
