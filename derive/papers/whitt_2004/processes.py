"""Section 7: the sample-path identities behind the limit theorems, and the cited limits."""

from functools import partial

import sympy as sp

from derive.claim import Correction, Ledger
from derive.display.markup import Label
from derive.display.notation import Notation
from derive.domain import Domain, Parameter
from derive.papers.whitt_2004 import printed
from derive.papers.whitt_2004.printed import K, between, capped, from_zero, positive
from derive.prove.polyhedra import LinearEqual, LinearLess
from derive.prove.statements import Equal, Statement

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


def _scaled_move(size: int) -> tuple[sp.Expr, sp.Expr]:
    """The content and the loss after one reflected step, with every length times `size`."""
    free = size * (Q + change)
    return capped(positive(free), size * K), positive(free - size * K)


def _commutes(part: int) -> list[Statement]:
    domain = Domain(Parameter(K, 0), between(Q, 0, K), Parameter(change))
    return [LinearEqual(_scaled_move(2)[part], 2 * _scaled_move(1)[part], domain), *scaled_input()]


_HOMOGENEOUS = (
    "Given (7.5) and (7.6), whose barrier it shares. A piecewise linear map that commutes with "
    "doubling commutes with every change of scale."
)
claim("(7.2)", "The scaled queue is the reflected scaled input", note=_HOMOGENEOUS)(
    partial(_commutes, 0)
)
claim("(7.3)", "The scaled loss is its upper regulator", note=_HOMOGENEOUS)(partial(_commutes, 1))


@claim("(7.5) the balance", "The queue is the net input, plus the idle time, less the losses")
def balance() -> list[Statement]:
    return [Equal(A - N - L, _NET + (n * t - B) - L, _COUNTS)]


def _arrival(barrier: sp.Expr, lost: bool) -> list[Statement]:
    """What an arrival does, if it finds room and if it does not, beside what the map does."""
    places = Parameter(K, 0, lower_closed=True, integer=True)
    cases = [
        (Q, 1, Domain(places, Parameter(Q, 0, K, True, True, integer=True))),
        (K + 1, 0, Domain(places)),
    ]
    return [
        LinearEqual(1 - admitted, positive(found + 1 - barrier), domain)
        if lost
        else LinearEqual(found + admitted, capped(found + 1, barrier), domain)
        for found, admitted, domain in cases
    ]


for _place, _title, _lost in (
    ("(7.5) the upper barrier", "The barrier at which the number in system is reflected", False),
    ("(7.6)", "The barrier whose regulator counts the losses", True),
):
    claim(
        _place, _title,
        correction=Correction(partial(_arrival, K + 1, _lost), "$K_n$.", "$K_n + 1$.", slip=True),
        note="$K_n$ counts the waiting places, but $Q_n$ includes the customer in service. The "
        "witness is one arrival that finds $Q$. The limit is the same.",
    )(partial(_arrival, K, _lost))  # fmt: skip


def _scaled_input(arrivals: sp.Expr) -> sp.Expr:
    """The left side of (7.7), from (2.4), (2.7) and (7.4)."""
    return (arrivals - rho * n * t) / c - (N - B) / c - n * (1 - rho) / c * t


@claim("(7.7)", "The scaled net input, at a whole time")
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


@claim("(7.10)", "The idle time is the lower regulator")
def idle_time() -> list[Statement]:
    # While the queue is empty, the net input falls by the time that passes.
    falls = (_NET - _NET.subs(t, 0)).subs(n, 1)
    return [LinearEqual(t, printed.shortfall(falls), Domain(*from_zero(t)))]


@claim("(7.11)", "The scaled idle time is the scaled input's lower regulator", note=_HOMOGENEOUS)
def scaled_idle_time() -> list[Statement]:
    doubled = printed.shortfall(2 * change)
    regulator = LinearEqual(doubled, 2 * printed.shortfall(change), Domain(Parameter(change)))
    return [regulator, *scaled_input()]


for _place, _title, _note in (
    ("(7.12)", "Joint convergence along a subsequence", "It rests on (7.8)."),
    ("(7.13)", "The scaled idle time converges along it", "It rests on (7.11)."),
    ("(7.14)", "The idle fraction vanishes", "(4.8) gives its order in the steady state."),
    (
        "(7.15)",
        "The reflection map is Lipschitz in the $M_1$ metric",
        "For the uniform metric, see Theorem 4.2(a) of Berger and Whitt (1992).",
    ),
    ("(7.16)", "The losses and the arrival rate converge together", "See (2.17)."),
    ("(7.34)", "The scaled contents of the models come together", "It rests on Lemma 6.1."),
    ("(7.35)", "So do those of models 3 and 4", "They share one step, as (6.6) shows."),
):
    cite(_place, _title, f"{_PROCESSES} {_note}")
