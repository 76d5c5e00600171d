"""Section 2: the model, and the recursion for the work at arrivals."""

import sympy as sp

from derive.derivation.equations import solve_linear
from derive.derivation.volterra.kernels import RULES, K, b, w, x, y, z
from derive.derivation.volterra.workload import (
    EMPTY,
    LAMBDA,
    generator,
    level_crossing,
    ratio,
    v,
)
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.claim import Correction
from derive.engine.findings import FULL, special
from derive.engine.language.display.markup import Label
from derive.engine.prove.antiderivatives import define, instance, integrated, primitive
from derive.engine.prove.statements import Equal, Less, Statement
from derive.papers.bekker_2004 import causes
from derive.papers.bekker_2004.printed import (
    ARRIVALS,
    NOTATION,
    PAPER,
    arrival_domain,
    crossing,
    indicator,
    lam,
    on_arrival,
    r,
    same,
    u,
)
from derive.papers.ledger import Ledger

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

_R = primitive("R", x, 1 / r(x))
_LEVEL = Domain(Parameter(x, 0))
_TIME, _SPEED = sp.symbols("t r", positive=True)
MEAN_RATE = Label("m", positive=True)


def forward_residual() -> sp.Expr:
    """Of level crossing as the generator gives it, for any rule."""
    return level_crossing(crossing(x, y), v(x)).residual


@claim("Section 2 R(x) and Λ(x)", "At a fixed arrival rate, $Λ(x) = λ R(x)$", scope=FULL)
def fixed_rate() -> list[Statement]:
    fixed = define(LAMBDA(x).spelled_out(y), {lam: lambda _: lam(0)})
    return [same(fixed, lam(0) * _R(x).spelled_out(y))]


LEDGER.cite(
    "Section 2 stability",
    "A stable infinite queue makes every rule stable, with an atom at 0 just if $Λ$ is finite",
    "Ergodic theory. Lemma 3.1 gives the atom, and Theorem 3.2 is tested on queues without one.",
)


@claim(
    "Proposition 2.1 (1)",
    "The law of the work done between two arrivals",
    scope=FULL,
    note="The chance of falling from $x$ to $y$ with no arrival solves its backward equation.",
)
def decrement() -> list[Statement]:
    """The chance of falling to `y` with no arrival solves the backward equation in the start `x`.

    An arrival ends the fall, which takes that chance to 0.
    """
    survival = sp.exp(-sp.Integral(lam(z) / r(z), (z, y, x)))
    falling = integrated(generator(survival.diff(x), sp.S.Zero, x, K))
    return [same(falling, lam(x) * survival), same(survival.subs(x, y), 1)]


def _kept_by_the_recursion(found: sp.Expr, atom: sp.Expr) -> list[Statement]:
    """One step of (2) keeps the law with this density and this atom, if (5) holds.

    The next arrival finds more than `y` with the chance that is the integral of the left side over
    `x > y`. That of the right side is the old tail at `y`, once the residual of (5) is 0.
    """
    tail = 1 - atom - primitive("W", x, found)(x)
    crossed = atom * crossing(x, 0) + sp.Integral(found.subs(x, u) * crossing(x, u), (u, 0, x))
    survival = sp.exp(LAMBDA(y) - LAMBDA(x))
    stopped = (tail + crossed) * (1 - survival).diff(x)
    vanishing = ratio(x) * survival / MEAN_RATE * forward_residual()
    return [same(stopped, -(tail * survival).diff(x) - vanishing), *decrement()]


@claim(
    "(2)",
    "The recursion for the work at arrivals, with $A$ the work done, keeps its law",
    scope=FULL,
    note="One step of the chain, a jump and then the fall of Proposition 2.1, is applied to "
    "the law of Theorem 3.1. What it changes is a multiple of the residual of (5). Here $m$ "
    "is the mean arrival rate, and $W(x)$ the integral of $λv/m$ from 0.",
)
def recursion() -> list[Statement]:
    return _kept_by_the_recursion(lam(x) * v(x) / MEAN_RATE, lam(0) * EMPTY / MEAN_RATE)


def _work_done(printed: sp.Expr) -> list[Statement]:
    """At a constant speed, the fall `z` in the work for which `R(y) - R(y - z)` is the time."""
    taken = instance(_R(y) - _R(y - z), {r: lambda _: _SPEED})
    domain = Domain(Parameter(_TIME, 0), Parameter(_SPEED, 0))
    return [Equal(solve_linear([taken - _TIME], [z])[z], printed, domain)]


@claim(
    "Section 2 the term A of the recursion",
    "What the recursion subtracts",
    scope=special("a constant speed"),
    correction=Correction(
        lambda: _work_done(_SPEED * _TIME),
        "the time $t$ between two arrivals.",
        "the work done in that time, as in Proposition 2.1; at a constant speed it is $rt$.",
        cause=causes.NAME_OF_THE_DECREMENT,
    ),
)
def subtracted() -> list[Statement]:
    return _work_done(_TIME)


def _drift(sign: int) -> list[Statement]:
    """The time left to empty, `R(V(t))`, falls at rate 1."""
    return [same(-1 / _R(x).diff(x), sign * r(x), domain=_LEVEL)]


@claim(
    "Section 2 the drift",
    "The motion between jumps",
    scope=FULL,
    correction=Correction(
        lambda: _drift(-1), "$dV/dt = r(V)$.", "$dV/dt = −r(V)$.", cause=causes.SIGN_OF_THE_DRIFT
    ),
)
def drift() -> list[Statement]:
    return _drift(1)


@claim("Section 2 the four rules", "Each rule $g$ leaves between $w$ and $w + b$", scope=FULL)
def rules() -> list[Statement]:
    printed = {
        "none": w + b,
        "partial": sp.Min(w + b, K),
        "impatient": w + b * indicator(w <= K),
        "complete": w + b * indicator(w + b <= K),
    }
    found: list[Statement] = []
    for rule, after in printed.items():
        for case in ARRIVALS:
            if (rule, case) == ("partial", "the work is past the barrier"):
                continue  # a dam never passes K
            true, value, least, most = (on_arrival(g, case) for g in (RULES[rule], after, w, w + b))
            domain = arrival_domain(case)
            found += [
                Equal(true, value, domain, case=case),
                Less(least, value, domain, strict=False, case=case),
                Less(value, most, domain, strict=False, case=case),
            ]
    return found
