"""Remark 5.2: the conjecture that Lemma 5.3 holds for renewal arrivals too."""

import math
from itertools import product

import sympy as sp

from derive.derivation.volterra.kernels import K, x, z
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.findings import special
from derive.engine.prove.numeric_agreement import Agrees, Comparison
from derive.engine.prove.piecewise_linear import LinearEqual, LinearLess
from derive.engine.prove.statements import Statement, Verdict
from derive.papers.bekker_2004.printed import (
    EXIT_NOTATION,
    PAPER,
    r,
    same,
    u,
)
from derive.papers.ledger import Ledger
from derive.papers.pathwise import capped, from_zero

LEDGER = Ledger(PAPER, EXIT_NOTATION)
claim = LEDGER.claim


def _dual_paths() -> list[Comparison]:
    """Every path of five arrivals with two gaps and two sizes, at speed `1 + x` on (0.3, 2.5)."""
    lower, upper, steps = 0.3, 2.5, list(product((0.11, 0.47), (0.37, 1.19)))
    paths = list(product(steps, repeat=5))

    def exits_upwards(work: float, path: tuple[tuple[float, float], ...]) -> bool:
        for gap, size in path:
            work = (1 + work) * math.exp(-gap) - 1
            if work <= lower:
                return False
            work += size
            if work >= upper:
                return True
        return False

    def mirrored_work(path: tuple[tuple[float, float], ...]) -> float:
        work = 0.0
        for gap, size in path:
            work = max(
                0.0, 1 + upper - (1 + upper - min(work + size, upper - lower)) * math.exp(gap)
            )
        return work

    found = [mirrored_work(path) for path in paths]
    return [
        (
            {"x": level},
            sum(work > level for work in found) / len(paths),
            sum(exits_upwards(upper - level, path) for path in paths) / len(paths),
        )
        for level in (0.1, 0.5, 0.9, 1.3, 1.7)
    ]


@claim(
    "Remark 5.2",
    "The conjecture for renewal arrivals",
    scope=special("every path of five arrivals with two gaps and two sizes, at the speed $1 + x$"),
    recorded=Verdict.CHECKED,
    note="The next row proves the step from one arrival to the next, for any speed. The induction "
    "on it, the reversal of the path and the passage to the steady state are not checked.",
)
def conjecture() -> list[Agrees]:
    return [Agrees("an enumeration of the paths", _dual_paths, 1e-12)]


@claim(
    "Remark 5.2 on paths",
    "An arrival in the mirrored dam matches one in the queue, for any speed",
    scope=special("one arrival"),
    note="The mirrored dam falls from $z$ to $x$ in the time that the queue takes from $b − x$ to "
    "$q = b − z$. So its next arrival finds more than $x$ just if $q > a$ and this one finds more "
    "than $b − q − B$. That is the recursion of $U$, with an exit upwards read as passing $b$.",
)
def one_arrival() -> list[Statement]:
    found, size, fallen_to, low, high = sp.symbols("W B q a b", real=True)
    domain = Domain(*from_zero(low, found, size), Parameter(high, low), Parameter(fallen_to))
    mirrored_time = sp.Integral(1 / r(K - u), (u, x, z))
    # Each event is that its margin is positive. The second is the queue's, one arrival on.
    in_the_dam = capped(found + size, high - low) - (high - fallen_to)
    later = found - (high - (fallen_to + size))
    passed = domain.replacing(Parameter(fallen_to, high - size))
    return [
        same(mirrored_time, sp.Integral(1 / r(u), (u, K - z, K - x))),
        LinearEqual(in_the_dam, capped(later, fallen_to - low), domain),
        LinearLess(0, later, passed, strict=True),
    ]
