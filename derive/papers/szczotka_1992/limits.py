"""The proof of Theorem 1, from (22) on: the limits, and the law that they lead to."""

from functools import partial

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.claim import Correction
from derive.engine.findings import FULL, given, special
from derive.engine.prove.integrals import Identity
from derive.engine.prove.piecewise_linear import LinearLess
from derive.engine.prove.statements import Equal, Less, Statement, Tends
from derive.models import littles_law as law
from derive.models.littles_law import arrivals, b, m, service_sd, sigma, y
from derive.papers.asymptotic import largest_vanishes
from derive.papers.ledger import Ledger
from derive.papers.szczotka_1992 import causes
from derive.papers.szczotka_1992.paths import (
    LEVEL,
    NOTATION,
    WITH_JUMPS,
    bounds,
    c,
    jumps,
    mean,
    newest,
    older,
    wait,
    x,
)
from derive.papers.szczotka_1992.results import PAPER, PROCESSES

LEDGER = Ledger(PAPER, NOTATION)
claim, cite = LEDGER.claim, LEDGER.cite


@claim(
    "(22)",
    "The shifted processes come together",
    scope=special("the moments of Note 3", "Markov's inequality"),
    note="By (20) and (21), corrected, they are two jumps apart at most, and the bound on the "
    "largest jump vanishes.",
)
def shifted() -> list[Statement]:
    largest = sp.Max(abs(newest - mean), jumps)
    return [LinearLess(abs(older - newest), 2 * largest, WITH_JUMPS), largest_vanishes()]


cite(
    "(23)",
    "The fast processes and the slow walk converge together",
    f"{PROCESSES} See (6) and Note 1.",
)
cite(
    "(24)", "So do the fast processes and the scaled wait", f"{PROCESSES} The law of $M$ is proved."
)

claim(
    "(25)",
    "One scaled service time vanishes",
    scope=special(
        "the moments of Note 3", "(24), by which $θ$ is of order $1/c$", "Markov's inequality"
    ),
    note="By (19), corrected, it is at most its mean and the largest jump, and the bound on that "
    "vanishes.",
)(lambda: [LinearLess(older, mean + jumps, WITH_JUMPS), largest_vanishes()])
cite("(26)", "The sums converge at the random time $λM$", f"{PROCESSES} It rests on (16) to (18).")


@claim(
    "(27)",
    "The two parts of the wait grow without bound",
    scope=special("a path on which $cw$ converges and the scaled sum stays bounded", "(26)"),
    note="By (12).",
)
def unbounded_parts() -> list[Statement]:
    # `m` is the limit of cw, and `y` bounds the scaled sum of the steps.
    least = sp.sqrt(c) * (m / c) - y
    domain = Domain(Parameter(m, 0), Parameter(y, 0))
    return [bounds()[0], Tends(1 / least, 0, domain, c, sp.S.Zero, (1,))]


cite(
    "Section 2 the limit after (27)",
    "The change in the wait and the gaps converge together",
    f"{PROCESSES} It rests on (13) and (27), and the step from it to the theorem is judged.",
)


@claim(
    "Section 2 the slow walk",
    "$σ_1W_{2,1} − σ_2W_{2,2}$ has the variance $σ²$ in unit time",
    scope=FULL,
)
def slow_walk() -> list[Statement]:
    stated = service_sd**2 - 2 * service_sd * law.gap_sd * law.correlation + law.gap_sd**2
    return [Equal(law.walk_variance(), stated, law.STREAMS)]


@claim(
    "Section 2 the law of M",
    "The supremum has the tail $exp(−2x/σ²)$",
    scope=given("that the supremum has the stationary law of the reflected motion"),
)
def supremum() -> list[Statement]:
    domain = Domain(Parameter(sigma, 0), Parameter(x, 0))
    tail = sp.Integral(law.wait_density(), (m, x, sp.oo))
    return [Identity(tail, sp.exp(-2 * x / sigma**2), domain)]


def _rounding(bound: sp.Expr) -> list[Statement]:
    """How far `√c (θ/λ - w)` falls below `x/λ`, where `y` is the fraction that `θ` drops."""
    y = sp.Symbol("y", nonnegative=True)
    below = sp.expand(x / arrivals - sp.sqrt(c) * ((LEVEL / c - y) / arrivals - wait))
    domain = Domain(Parameter(c, 0), Parameter(arrivals, 0), Parameter(y, 0, 1, True))
    return [Less(below, bound, domain, strict=False), Less(0, below, domain, strict=False)]


claim(
    "Section 2 the rounding of θ",
    "The lower bound on $√c(θ/λ_a − w_0)$",
    scope=FULL,
    correction=Correction(
        partial(_rounding, sp.sqrt(c) / arrivals),
        "$x/λ_a − √c$.",
        "$x/λ_a − √c/λ_a$.",
        cause=causes.ROUNDING,
    ),
    note="It fails for $λ_a < 1$. The witness is the distance below $x/λ_a$, when $θ$ drops the "
    "fraction $y$.",
)(partial(_rounding, sp.sqrt(c)))


def _last_limit(level: sp.Expr) -> list[Statement]:
    """`σ₁W(λM)` is Laplace with scale `b/λ`. Is its chance to be below `level` the tail at `x`?"""
    domain = Domain(*(Parameter(each, 0) for each in (arrivals, b, x)))
    return [Equal(law.tail(b, x), law.cdf(b / arrivals, level), domain)]


claim(
    "Section 2 the last limit in the proof of Theorem 1",
    "The limit of the tail at $x$",
    law.tail,
    scope=given("Theorem 1"),
    correction=Correction(
        partial(_last_limit, -x / arrivals),
        "$P(σ_1W_{1,1}(λM) < −λx)$.",
        "$P(σ_1W_{1,1}(λM) < −x/λ)$, as the next line has it.",
        cause=causes.LEVEL_OF_THE_LAST_LIMIT,
    ),
)(partial(_last_limit, -arrivals * x))


@claim(
    "Section 2 the time change",
    "$λσ_1W(λM)$ has the law of $λ^{3/2}σ_1N√M$",
    scope=given("that $M$ is independent of $W$, from (24)"),
    note="Given $M = m$, the density of the first is the heat kernel at time $λm$, rescaled.",
)
def time_change() -> list[Statement]:
    def scaled(density: sp.Expr, factor: sp.Expr) -> sp.Expr:
        return density.subs(level, level / factor) / factor

    level, time = sp.Symbol("x", real=True), sp.Symbol("t", positive=True)
    normal = sp.exp(-(level**2) / 2)  # up to a constant, which both sides share
    heat = scaled(normal, sp.sqrt(time))
    domain = Domain(
        Parameter(level), *(Parameter(each, 0) for each in (time, arrivals, service_sd, m))
    )
    printed = scaled(normal, arrivals ** sp.Rational(3, 2) * service_sd * sp.sqrt(m))
    return [
        Equal(heat.diff(time), heat.diff(level, 2) / 2, domain),
        Equal(scaled(heat.subs(time, arrivals * m), arrivals * service_sd), printed, domain),
    ]
