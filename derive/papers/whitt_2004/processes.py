"""Section 7: the sample-path identities behind the limit theorems, and the cited limits."""

from collections.abc import Callable
from functools import partial

import sympy as sp

from derive.derivation.scaling_exponents import eta
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.claim import Correction
from derive.engine.findings import FULL, special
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
from derive.papers.whitt_2004 import causes, printed
from derive.papers.whitt_2004.comparison import lemma

#: At one time: the queue, and the arrivals, services and busy time so far.
Q, A, N, B, t, change = sp.symbols("Q A N B t d", real=True)
n, c, rho = sp.symbols("n c rho", positive=True)
LEDGER = Ledger(printed.PAPER, Notation({c: Label("c_n"), rho: Label("ρ"), K: Label("K_n")}))
claim, cite = LEDGER.claim, LEDGER.cite

_PROCESSES = "Weak convergence of processes."
_EACH_EVENT = special(
    "one event of each kind: an idle spell, an arrival, a departure and a busy spell"
)
_COUNTS = Domain(*(Parameter(each, 0) for each in (n, c, rho, t, A, N, B)))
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
    "(7.5) the balance",
    "Below its upper barrier, the queue is the reflection of the net input",
    scope=_EACH_EVENT,
)
def balance() -> list[Statement]:
    return [LinearEqual(after, positive(free), where) for free, after, _, where in _below_the_top()]


def _arrivals() -> list[tuple[sp.Expr, sp.Expr, Domain]]:
    """With room and without: the number that an arrival finds, and the number admitted."""
    places = Parameter(K, 0, lower_closed=True, integer=True)
    with_room = Domain(places, Parameter(Q, 0, K, True, True, integer=True))
    return [(Q, sp.S.One, with_room), (K + 1, sp.S.Zero, Domain(places))]


def _content(scale: int, barrier: sp.Expr) -> list[Statement]:
    """The queue after an arrival, beside the content of the map with this barrier."""
    return [
        LinearEqual((found + admitted) / scale, capped((found + 1) / scale, barrier / scale), where)
        for found, admitted, where in _arrivals()
    ]


def _loss(scale: int, barrier: sp.Expr) -> list[Statement]:
    """The loss at an arrival, beside the upper regulator of that map."""
    return [
        LinearEqual((1 - admitted) / scale, positive((found + 1 - barrier) / scale), where)
        for found, admitted, where in _arrivals()
    ]


def _barrier_claim(
    place: str, title: str, at_barrier: Callable[[sp.Expr], list[Statement]], covers: str
) -> None:
    """Enter a statement with the barrier `K_n` as printed, and one place higher as corrected."""
    correction = Correction(
        partial(at_barrier, K + 1), "$K_n$.", "$K_n + 1$.", cause=causes.PLACE_IN_SERVICE
    )
    note = "The witness is an arrival that finds $Q$."
    register = claim(place, title, scope=special(covers), correction=correction, note=note)
    register(partial(at_barrier, K))


_SCALED, _UNSCALED = "one arrival, at $c_n = 2$", "one arrival"
_barrier_claim(
    "(7.2)", "The barrier at which the scaled queue is reflected", partial(_content, 2), _SCALED
)
_barrier_claim(
    "(7.3)", "The barrier whose regulator is the scaled loss", partial(_loss, 2), _SCALED
)
_barrier_claim(
    "(7.5) the upper barrier",
    "The barrier at which the number in system is reflected",
    partial(_content, 1),
    _UNSCALED,
)
_barrier_claim(
    "(7.6)", "The barrier whose regulator counts the losses", partial(_loss, 1), _UNSCALED
)


def _scaled_input(arrivals: sp.Expr) -> sp.Expr:
    """The left side of (7.7), from (2.4), (2.7) and (7.4)."""
    return (arrivals - rho * n * t) / c - (N - B) / c - n * (1 - rho) / c * t


@claim(
    "(7.7)",
    "The scaled net input",
    scope=special("times at which $nt$ and the busy time are whole"),
)
def scaled_input() -> list[Statement]:
    return [Equal(_NET / c, _scaled_input(A), _COUNTS)]


@claim(
    "Section 2 the integer parts in (2.4)",
    "The time at which the scaled counts are taken",
    scope=FULL,
    correction=Correction(
        scaled_input,
        "$⌊nt⌋$.",
        "$nt$, which makes (7.2), (7.3) and (7.7) exact.",
        cause=causes.WHOLE_TIMES,
    ),
    note="The witness is (7.7) with $d$ arrivals since the last whole time.",
)
def whole_times() -> list[Statement]:
    domain = _COUNTS.extended(Parameter(change, 0, A, upper_closed=True))
    return [Equal(_NET / c, _scaled_input(A - change), domain)]


@claim(
    "(7.8)",
    "The scaled busy time is Lipschitz, with constant 1",
    scope=FULL,
    note="By induction on the stretches between arrivals. (7.4) scales both sides alike.",
)
def busy_time() -> list[Statement]:
    # In a time t with no arrival, the server is busy for as long as the work Q lasts.
    stretch = Q - positive(Q - t)
    earlier, busy = sp.symbols("s b", real=True)  # the time before it, and the busy part of that
    domain = Domain(*from_zero(Q, t, earlier), between(busy, 0, earlier))
    return [LinearLess(0, busy + stretch, domain), LinearLess(busy + stretch, earlier + t, domain)]


@claim("(7.10)", "The idle time is the lower regulator", scope=_EACH_EVENT)
def idle_time() -> list[Statement]:
    return [LinearEqual(idle, shortfall(free), where) for free, _, idle, where in _below_the_top()]


@claim(
    "(7.11)",
    "The scaled idle time is the scaled input's lower regulator",
    scope=special("one step of the regulator", "(7.7) and (7.10)"),
)
def scaled_idle_time() -> list[Statement]:
    """The regulator's step scales with the input, whether that ends below 0 or not."""
    size = sp.Symbol("d", nonnegative=True)
    domain = Domain(Parameter(c, 0), *from_zero(size))
    steps = [
        Equal(shortfall(end / c).doit(), shortfall(end).doit() / c, domain) for end in (-size, size)
    ]
    return [*steps, *scaled_input()]


cite("(7.12)", "Joint convergence along a subsequence", f"{_PROCESSES} It rests on (7.8).")
cite("(7.13)", "The scaled idle time converges along it", f"{_PROCESSES} It rests on (7.11).")

_SMALL = sp.Symbol("small", positive=True)


def _over_n(value: sp.Expr, limit: sp.Expr | int) -> list[Statement]:
    """`value/n` as `c_n/n` vanishes. In it, `change` is a scaled process, which stays bounded."""
    domain = Domain(Parameter(eta), Parameter(t, 0), Parameter(change))
    return [Tends(sp.expand(value / n).subs(c, _SMALL * n), limit, domain, _SMALL, 0, (1,))]


@claim(
    "(7.14)",
    "The idle fraction vanishes",
    scope=special("a path on which the scaled idle time stays bounded", "(7.13)"),
)
def idle_fraction() -> list[Statement]:
    return _over_n(c * change, 0)


_other, _bound = sp.symbols("other bound", real=True)


@claim(
    "Section 7 the moving barrier",
    "The reflected path moves no more than the barrier does",
    scope=special("paths that move by steps"),
    note="By induction on the steps. With (7.15), the content converges when $κ_n$ and $x_n$ do.",
)
def moving_barrier() -> list[Statement]:
    domain = Domain(
        Parameter(K, 0),
        Parameter(_bound, 0),
        between(Q, 0, K),
        between(_other, Q, Q + _bound),
        Parameter(change),
    )
    apart = clipped(_other + change, K + _bound) - clipped(Q + change)
    return [LinearLess(0, apart, domain), LinearLess(apart, _bound, domain)]


@claim(
    "(7.15)",
    "The reflection map is Lipschitz, with constant 2 at any barrier",
    scope=special("paths that move by steps, in the uniform metric"),
    note="By induction on the steps: the net pushing on two paths differs by no more than their "
    "inputs ever do. The content is also monotone along a jump, which the metric $M_1$ needs.",
)
def lipschitz() -> list[Statement]:
    domain = Domain(Parameter(K, 0), Parameter(_bound, 0), Parameter(Q))
    return [*lipschitz_step(), LinearLess(clipped(Q), clipped(Q + _bound), domain)]


@claim(
    "(7.16)",
    "The arrivals over $n$ tend to $t$",
    scope=special("a path on which the scaled arrivals stay bounded", "(7.1)"),
)
def arrival_rate() -> list[Statement]:
    return _over_n((1 - eta * c / n) * n * t + c * change, t)


@claim(
    "(7.34)",
    "The scaled contents of models 1, 2 and 3 come together",
    scope=special("$c_n = √n$ with a bounded moment of an order above 2", "Markov's inequality"),
    note="By Lemma 6.1 they differ by at most the largest time so far, and the bound on that "
    "vanishes.",
)
def together() -> list[Statement]:
    return [*lemma(), largest_vanishes()]


cite(
    "(7.35)",
    "So do those of models 3 and 4",
    f"{_PROCESSES} They share one step, as (6.6) shows.",
)


@claim(
    "Section 7 the proof of Theorem 6.1",
    "The dam's lead in lost work grows only when it overflows",
    scope=FULL,
)
def lead_grows() -> list[Statement]:
    V, W = printed.V, printed.W
    domain = printed.ANY_STEP.replacing(between(V, 0, K)).extended(between(_other, 0, K - V))
    return [LinearLess(printed.move(2, _other).upper, printed.move(1, W).upper, domain)]
