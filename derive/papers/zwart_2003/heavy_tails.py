"""Assumption H, Theorem 3.2 and Section 6: heavy-tailed service."""

from collections.abc import Callable
from functools import cache

import sympy as sp

from derive import solve
from derive.derivation.volterra.constant_rates import capacity, rho
from derive.derivation.volterra.kernels import RULES, K, b, w, x
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.high_precision import evaluate
from derive.engine.claim import Correction
from derive.engine.findings import FULL, special
from derive.engine.prove.antiderivatives import antiderivative
from derive.engine.prove.numeric_agreement import Agrees, Comparison
from derive.engine.prove.piecewise_linear import LinearLess
from derive.engine.prove.statements import Equal, Less, Statement, Tends, Verdict
from derive.models import mm1_complete, mm1_dam, mm1_tail
from derive.papers.asymptotic import extrapolated
from derive.papers.ledger import Ledger
from derive.papers.pathwise import from_zero, positive
from derive.papers.zwart_2003 import causes
from derive.papers.zwart_2003.printed import (
    NOTATION,
    PAPER,
)

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

_LOAD, _SERVICE = 0.5, "lomax(alpha=3, scale=2)"
_EXTRAPOLATED = "the solver's limit (extrapolated from capacities 100, 200 and 400)"
_LOMAX = special("Poisson arrivals and one Lomax service law")


def _exact_tail(size: sp.Expr) -> sp.Expr:
    return (1 + size / 2) ** -3


def _tail(size: int) -> float:
    return float(_exact_tail(sp.Integer(size)))


@cache
def _solved(rule: str, level: int) -> "solve.Workload":
    return solve.workload(
        rule=rule, arrivals=_LOAD, service=_SERVICE, capacity=level, tolerance=1e-7
    )


def _tends_to(value: Callable[[int], float], printed: float) -> list[Agrees]:
    def compare() -> list[Comparison]:
        return [({"rho": _LOAD}, extrapolated(value, 100), printed)]

    return [Agrees(_EXTRAPOLATED, compare, 0.005)]


@claim(
    "Section 2.2 Assumption H",
    "Lomax service meets it",
    scope=special("the tail $(1 + x/2)^{−3}$, which has mean 1"),
)
def assumption() -> list[Statement]:
    size = sp.Symbol("y", positive=True)
    integrand = _exact_tail(x - size) * _exact_tail(size) / _exact_tail(x)
    fractions = sp.Add.make_args(sp.apart(integrand, size))
    antiderived = sp.Add(*(antiderivative(each, size) for each in fractions))
    integral = antiderived.subs(size, x) - antiderived.subs(size, 0)
    log_level = sp.Symbol("t", positive=True)  # clears the logarithm of x + 2
    return [Tends(integral.subs(x, sp.exp(log_level) - 2), 2, Domain(), log_level, sp.oo)]


@claim("(2.8)", "The tail of the cycle maximum", scope=_LOMAX, recorded=Verdict.CHECKED)
def maximum_tail() -> list[Agrees]:
    return _tends_to(lambda k: _solved("partial", k).loss_probability / _tail(k), 1 / (1 - _LOAD))


LEDGER.cite(
    "Section 2.2 the converse",
    "Only service under Assumption H satisfies (2.8)",
    "Foss and Zachary (2003). It ranges over all service laws; (2.8) is checked for one.",
)


@claim(
    "Theorem 3.2",
    "The loss is asymptotically $P(B > K)$",
    scope=_LOMAX,
    recorded=Verdict.CHECKED,
    note="The limit is reached slowly, with a relative error of order $1/K$.",
)
def main_theorem() -> list[Agrees]:
    return _tends_to(lambda k: _solved("complete", k).loss_probability / _tail(k), 1)


@claim(
    "(6.30)",
    "A cycle with a loss has just one, in the limit",
    scope=_LOMAX,
    recorded=Verdict.CHECKED,
    note="The display before it writes $C_{max}$ for $V_{max}$.",
)
def one_loss() -> list[Agrees]:
    def losses(level: int) -> float:
        complete, partial = _solved("complete", level), _solved("partial", level)
        return complete.loss_probability / complete.empty_probability / partial.loss_probability

    return _tends_to(losses, 1)


@claim(
    "Section 6 the long tail",
    "A shift by some growing $h(x)$ leaves the tail unchanged",
    scope=special("one Lomax law, with $h(x) = √x$"),
)
def long_tail() -> list[Statement]:
    return [Tends(_exact_tail(x**2 - x) / _exact_tail(x**2), 1, Domain(), x, sp.oo)]


LEDGER.cite(
    "Section 6 renewal arrivals",
    "The bounds on terms I and II, for any renewal arrivals and any service under Assumption H",
    "They rest on Foss and Zachary (2003). Their consequences (2.8), (6.30) and Theorem 3.2 are "
    "checked for one such queue.",
)


@claim(
    "Section 6 the comparison",
    "Partial rejection leaves at least as much work as complete",
    scope=FULL,
    note="By induction from equal starts: an arrival keeps the order, and so does the fall before "
    "the next.",
)
def comparison() -> list[Statement]:
    gap, room = sp.symbols("d e", nonnegative=True)
    excess = sp.Symbol("f", positive=True)
    more = w + gap  # the work under partial rejection, which is at most K
    cases = {
        "the customer fits both queues": {K: more + b + room},
        "the customer fits only the emptier queue": {
            b: room + excess,
            gap: excess + x,
            K: w + x + room + excess,
        },
        "the customer fits neither queue": {K: more + room, b: gap + room + excess},
    }
    domain = Domain(*from_zero(w, gap, room, x), Parameter(b, 0), Parameter(excess, 0))
    less, greater = RULES["complete"], RULES["partial"].subs(w, more)
    arrivals = [
        Less(less.xreplace(at), greater.xreplace(at), domain, strict=False, case=case)
        for case, at in cases.items()
    ]
    fall = LinearLess(positive(w - x), positive(more - x), Domain(*from_zero(w, gap, x)))
    return [*arrivals, fall]


def _partial_losses() -> sp.Expr:
    """After an overflow the dam is full, and another comes first with a chance that stays fixed."""
    return 1 / (1 - mm1_dam.first_exit(rho, capacity, capacity))


def _with_partial_cycles() -> list[Statement]:
    arrivals = 1 / mm1_dam.empty_probability.expression
    return [
        Equal(_partial_losses(), arrivals, mm1_tail.WITH_CAPACITY),
        Less(arrivals, 1 / (1 - rho), mm1_tail.WITH_CAPACITY, strict=False),
    ]


@claim(
    "Section 6 the geometric law",
    "The mean number of losses under partial rejection in a cycle that has one",
    scope=special("exponential service"),
    correction=Correction(
        _with_partial_cycles,
        "$E[N_K]$, which Section 3 defines under complete rejection.",
        "the mean arrivals in a cycle under partial rejection, which is still at most $E[N]$.",
        cause=causes.CYCLE_OF_THE_DAM,
    ),
    note="The witness is for exponential service.",
)
def geometric() -> list[Agrees]:
    def compare() -> list[Comparison]:
        point = {rho: sp.S.Half, capacity: sp.S.One}
        arrivals = 1 / mm1_complete.empty_probability.expression
        true, printed = (evaluate(each, point) for each in (_partial_losses(), arrivals))
        return [({"ρ": sp.S.Half, "K": 1}, true, printed)]

    return [Agrees("the first-exit probability", compare, 1e-9)]
