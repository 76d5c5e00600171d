"""Assumption H, Theorem 3.2 and Section 6: heavy-tailed service."""

from collections.abc import Callable
from functools import cache

import sympy as sp

from derive import solve
from derive.derivation.volterra.constant_rates import capacity, rho
from derive.derivation.volterra.kernels import RULES, K, b, w, x
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.claim import Correction
from derive.engine.prove.integrals import antiderivative
from derive.engine.prove.numeric_agreement import Agrees, Comparison
from derive.engine.prove.statements import Equal, Less, Statement, Tends, Verdict
from derive.models import mm1_complete, mm1_dam, mm1_tail
from derive.papers.asymptotic import extrapolated
from derive.papers.ledger import Ledger
from derive.papers.zwart_2003.printed import (
    NOTATION,
    PAPER,
)

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

_LOAD, _SERVICE = 0.5, "lomax(alpha=3, scale=2)"
_EXTRAPOLATED = "the solver's limit (extrapolated from capacities 100, 200 and 400)"
_LOMAX = "for Poisson arrivals and Lomax service"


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


@claim("Section 2.2 Assumption H", "Lomax service with mean 1 meets it")
def assumption() -> list[Statement]:
    size = sp.Symbol("y", positive=True)
    integrand = _exact_tail(x - size) * _exact_tail(size) / _exact_tail(x)
    fractions = sp.Add.make_args(sp.apart(integrand, size))
    antiderived = sp.Add(*(antiderivative(each, size) for each in fractions))
    integral = antiderived.subs(size, x) - antiderived.subs(size, 0)
    log_level = sp.Symbol("t", positive=True)  # clears the logarithm of x + 2
    return [Tends(integral.subs(x, sp.exp(log_level) - 2), 2, Domain(), log_level, sp.oo)]


@claim("(2.8)", f"The tail of the cycle maximum, {_LOMAX}", recorded=Verdict.CHECKED)
def maximum_tail() -> list[Agrees]:
    return _tends_to(lambda k: _solved("partial", k).loss_probability / _tail(k), 1 / (1 - _LOAD))


LEDGER.cite(
    "Section 2.2 the converse",
    "Only service under Assumption H satisfies (2.8)",
    "Foss and Zachary (2003). It ranges over all service laws; (2.8) is checked for one.",
)


@claim(
    "Theorem 3.2", f"The loss is asymptotically $P(B > K)$, {_LOMAX}", recorded=Verdict.CHECKED,
    note="The limit is reached slowly, with a relative error of order $1/K$.",
)  # fmt: skip
def main_theorem() -> list[Agrees]:
    return _tends_to(lambda k: _solved("complete", k).loss_probability / _tail(k), 1)


@claim(
    "(6.30)", f"A cycle with a loss has just one, in the limit, {_LOMAX}",
    recorded=Verdict.CHECKED, note="The display before it writes $C_{max}$ for $V_{max}$.",
)  # fmt: skip
def one_loss() -> list[Agrees]:
    def losses(level: int) -> float:
        complete, partial = _solved("complete", level), _solved("partial", level)
        return complete.loss_probability / complete.empty_probability / partial.loss_probability

    return _tends_to(losses, 1)


@claim("Section 6 the long tail", "For Lomax service, $h(x) = √x$ leaves the tail unchanged")
def long_tail() -> list[Statement]:
    return [Tends(_exact_tail(x**2 - x) / _exact_tail(x**2), 1, Domain(), x, sp.oo)]


LEDGER.cite(
    "Section 6 renewal arrivals",
    "The bounds on terms I and II, for any renewal arrivals and any service under Assumption H",
    "They rest on Foss and Zachary (2003). Their consequences (2.8), (6.30) and Theorem 3.2 are "
    "checked for one such queue.",
)


@claim("Section 6 the comparison", "Partial rejection leaves at least as much work as complete")
def comparison() -> list[Statement]:
    gap, room, excess = sp.symbols("d e f", positive=True)
    more = w + gap
    # The larger work is at most K. The customer fits both queues, only the emptier one, or neither.
    cases = [{K: more + b + room}, {b: room + excess, gap: excess + x, K: w + x + room + excess}]
    cases.append({K: more + room, b: gap + room + excess})
    domain = Domain(*(Parameter(each, 0) for each in (w, b, gap, room, excess, x)))
    return [
        Less(
            RULES["complete"].xreplace(case), RULES["partial"].subs(w, more).xreplace(case),
            domain, strict=False,
        )
        for case in cases
    ]  # fmt: skip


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
    correction=Correction(
        _with_partial_cycles, "$E[N_K]$, which Section 3 defines under complete rejection.",
        "the mean arrivals in a cycle under partial rejection, which is still at most $E[N]$.",
        slip=True,
    ),
    note="The paper needs only that bound. The witness and the proof here are for exponential "
    "service.",
)  # fmt: skip
def geometric() -> list[Agrees]:
    def compare() -> list[Comparison]:
        point = {rho: sp.S.Half, capacity: 1}
        arrivals = 1 / mm1_complete.empty_probability.expression
        true, printed = (sp.N(each.subs(point)) for each in (_partial_losses(), arrivals))
        return [({"ρ": sp.S.Half, "K": 1}, true, printed)]

    return [Agrees("the first-exit probability", compare, 1e-9)]
