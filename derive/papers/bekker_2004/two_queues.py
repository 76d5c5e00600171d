"""Theorems 3.1 and 3.2: what arrivals find, and two queues with one ratio of their rates."""

import sympy as sp

from derive.derivation.volterra.kernels import x, y
from derive.derivation.volterra.workload import (
    EMPTY,
    EXPONENTIAL,
    level_crossing,
    mu,
    v,
)
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.claim import Correction
from derive.engine.findings import FULL
from derive.engine.language.display.markup import Label
from derive.engine.prove.antiderivatives import define, instance
from derive.engine.prove.statements import Equal, Statement
from derive.papers.bekker_2004 import causes
from derive.papers.bekker_2004.formal_solution import formal_solution, printed_level_crossing
from derive.papers.bekker_2004.model import MEAN_RATE, forward_residual, recursion
from derive.papers.bekker_2004.printed import (
    CLOCK,
    NOTATION,
    OTHER_EMPTY,
    PAPER,
    crossing,
    formal_density,
    lam,
    r,
    retimed,
    same,
    second_queue_solves,
    true_crossing,
)
from derive.papers.ledger import Ledger

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim
_OTHER_RATE = Label("m_2", positive=True)


@claim(
    "Theorem 3.1",
    "Arrivals find the work $x$ in proportion to $λ(x) v(x)$",
    scope=FULL,
    note="This law has total 1, and by (5) the recursion (2) keeps it. The paper assumes "
    "that there is just one steady state. The symbols are those of the row for (2).",
)
def arrivals_see() -> list[Statement]:
    mean_rate = sp.Integral(lam(x) * v(x), (x, 0, sp.oo)) + lam(0) * EMPTY
    mass = lam(0) * EMPTY / mean_rate + sp.Integral(lam(y) * v(y) / MEAN_RATE, (y, 0, sp.oo))
    return [*recursion(), same(mass.subs(MEAN_RATE, mean_rate), 1)]


def second_queue() -> list[Statement]:
    """The second queue's law is a multiple of the first's over the clock, atom or no atom.

    Its arrivals come in the same proportions, so the factor is the ratio of the mean rates.
    """
    factor = _OTHER_RATE / MEAN_RATE

    def in_the_second(expression: sp.Expr) -> sp.Expr:
        other = define(retimed(expression), {v: lambda level: factor * v(level) / CLOCK(level)})
        return other.subs(OTHER_EMPTY, factor * EMPTY / CLOCK(0))

    return [
        same(in_the_second(forward_residual()), factor * printed_level_crossing().residual),
        same(in_the_second(lam(x) * v(x)) / _OTHER_RATE, lam(x) * v(x) / MEAN_RATE),
        same(in_the_second(lam(0) * EMPTY) / _OTHER_RATE, lam(0) * EMPTY / MEAN_RATE),
        same(v(x) / in_the_second(v(x)), MEAN_RATE / _OTHER_RATE * retimed(r(x)) / r(x)),
    ]


@claim(
    "Theorem 3.2 (3)",
    "The work at arrivals depends on the rates only through $λ/r$",
    scope=FULL,
    note="The second queue has both rates multiplied by $c(x)$. With $m$ and $m_2$ the mean "
    "arrival rates, $m_2v/(mc)$ solves its level crossing, and Theorem 3.1 does the rest.",
)
def arrival_law() -> list[Statement]:
    return [*second_queue(), *arrivals_see()]


@claim(
    "Theorem 3.2 (4) with an atom at 0",
    "The ratio of the two densities",
    scope=FULL,
    note="The second queue has both rates multiplied by $c(x)$, and the atom $V_2(0)$. One $K^*$ "
    "gives both densities.",
)
def density_ratio() -> list[Statement]:
    constant = lam(0) * EMPTY / retimed(lam(0) * EMPTY)
    true = formal_density() / retimed(formal_density())
    return [
        *formal_solution(),
        second_queue_solves(crossing(x, y), crossing(x, y) * lam(x) / r(x)),
        same(true, constant * retimed(r(x)) / r(x)),
    ]


def _without_atom(corrected: bool) -> list[Statement]:
    """Two queues with `λ/r = 1/x` and exponential service, which never empty."""
    checks: list[Statement] = []
    densities, speeds, mean_rates = [], [], []
    for clock in (sp.S.One, 1 / (1 + x)):
        rates = {lam: sp.Lambda(x, clock), r: sp.Lambda(x, x * clock), **EXPONENTIAL}
        shape = sp.exp(-mu * x) / clock
        positive = Domain(Parameter(mu, 0))
        density = shape / instance(sp.Integral(shape, (x, 0, sp.oo)), {}, positive)
        balance = level_crossing(true_crossing("none"), density).residual.subs(EMPTY, 0)
        checks.append(same(define(balance, rates), 0))
        densities.append(density)
        speeds.append(x * clock)
        mean_rates.append(instance(sp.Integral(clock * density, (x, 0, sp.oo)), {}, positive))
    constant = mean_rates[0] / mean_rates[1] if corrected else 1
    domain = Domain(Parameter(mu, 0), Parameter(x, 0))
    return [Equal(densities[0] / densities[1], constant * speeds[1] / speeds[0], domain), *checks]


def _any_constant() -> list[Statement]:
    return [*_without_atom(corrected=True), *second_queue()]


@claim(
    "Theorem 3.2 (4) with no atom at 0",
    "The constant in $v_1/v_2 = C r_2/r_1$ for infinite $Λ$",
    scope=FULL,
    correction=Correction(
        _any_constant,
        "$C = 1$.",
        "$C$ is the mean arrival rate of the first queue over that of the second, with or "
        "without an atom.",
        cause=causes.CONSTANT_WITHOUT_ATOM,
    ),
    note="The witness has exponential service, $λ_1 = 1$ and $r_1 = x$, and the second queue has "
    "both rates divided by $1 + x$.",
)
def density_ratio_without_atom() -> list[Statement]:
    return _without_atom(corrected=False)
