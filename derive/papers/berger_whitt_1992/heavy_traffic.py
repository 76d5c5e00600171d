"""Section 4.5: the M/M/1/C formulas tend to the Brownian ones, which were derived without them."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import product

import sympy as sp

from derive.derivation.chain_heavy_traffic import DOMAIN, c, mu, n
from derive.derivation.scaling_exponents import eta, kappa
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.claim import Correction
from derive.engine.findings import FULL, given, special
from derive.engine.prove.statements import Equal, Less, Statement, Tends, Testable, Verdict
from derive.models import heavy_traffic, mm1c, rbm
from derive.papers.berger_whitt_1992 import causes, cited
from derive.papers.berger_whitt_1992.evidence import AtMost, Row
from derive.papers.berger_whitt_1992.printed import (
    NOTATION,
    PAPER,
    WITH_RATE,
    C,
    job_rate,
    rho,
    token_scv,
    x,
)
from derive.papers.ledger import Ledger
from derive.solve.chains.throttles import token_bank

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

# The theorem allows any sequence with these limits. The next term of the load is kept as a symbol,
# and so are the shifts that round the capacity and the state to integers.
_NEXT, _CAPACITY_SHIFT, _STATE_SHIFT = sp.symbols("a b f", real=True)
_SEQUENCES = DOMAIN.extended(Parameter(_NEXT))
_SHIFTS = (Parameter(_CAPACITY_SHIFT, -1, 1), Parameter(_STATE_SHIFT, -1, 1))
_ROOT = sp.sqrt(n)
_NOTE = (
    "Proved for negative, zero and positive drift along $ρ = 1 + μ/√n + a/n$, with any $a$ and "
    "with the capacity and the state rounded either way."
)


def _limits(
    scaled: Callable[[sp.Expr, sp.Expr], sp.Expr], brownian: Callable[[sp.Expr], sp.Expr]
) -> list[Statement]:
    level = _SEQUENCES.at(mu, 0)
    cases: list[tuple[str, sp.Expr, sp.Expr, Domain]] = [
        ("$μ < 0$", mu, _NEXT, _SEQUENCES.below(mu, 0)),
        ("$μ = 0$, $ρ < 1$", 0, _NEXT, level.below(_NEXT, 0)),
        ("$μ = 0$, $ρ = 1$", 0, 0, level.at(_NEXT, 0)),
        ("$μ = 0$, $ρ > 1$", 0, _NEXT, level.above(_NEXT, 0)),
        ("$μ > 0$", mu, _NEXT, _SEQUENCES.above(mu, 0)),
    ]
    statements: list[Statement] = []
    for case, drift, following, domain in cases:
        value = scaled(1 + drift / _ROOT + following / n, c * _ROOT + _CAPACITY_SHIFT)
        shifted = domain.extended(*_SHIFTS)
        statements.append(Tends(value, brownian(drift), shifted, n, sp.oo, case=case))
    return statements


LEDGER.cite(
    "Section 4.5 the heavy-traffic assumption",
    "Renewal streams with bounded third moments satisfy it",
    "A functional central limit theorem. Its constants are proved: (21) and (22).",
)
LEDGER.cite(
    "Theorem 4.3",
    "The scaled token bank converges weakly to reflected Brownian motion",
    "Its stationary consequences for M/M/1/C are proved: (48) to (51).",
)


@claim(
    "(42) to (45)", "The scaled net input, less its drift, is the two scaled streams", scope=FULL
)
def scaled_input() -> list[Statement]:
    tokens, jobs, t, r = sp.symbols("tokens jobs t r", positive=True)
    streams = (tokens - r * n * t) / _ROOT - (jobs - job_rate * n * t) / _ROOT
    domain = Domain(*(Parameter(each, 0) for each in (tokens, jobs, t, r, job_rate, n)))
    return [Equal((tokens - jobs) / _ROOT - _ROOT * (r - job_rate) * t, streams, domain)]


def _proportion(rate: sp.Expr) -> list[Statement]:
    """In the long run for M/M/1/C, where the lost jobs per unit time are known."""
    lost = job_rate * mm1c.empty_probability.expression
    return [Equal(mm1c.empty_probability.expression, lost / rate, WITH_RATE)]


@claim(
    "(46)",
    "What the overflows over $nT$ measure",
    scope=special("M/M/1/C in the long run"),
    correction=Correction(
        lambda: _proportion(job_rate),
        "$O_J(nT)/(nT)$ is the proportion of jobs blocked.",
        "It is their rate, as the text goes on to use it; the proportion is that over $λ$.",
        cause=causes.LOOSE_WORDS,
    ),
)
def proportions() -> list[Statement]:
    return _proportion(sp.S.One)


LEDGER.cite(
    "Theorem 4.3 corollary",
    "The scaled overflows over a finite time converge weakly",
    "The long-run form is proved for M/M/1/C as (50), and checked for other streams as (47).",
)


def _converging(jobs: dict[str, int], quantities: Sequence[str]) -> list[Testable]:
    """With even tokens and `jobs` of these SCVs, ten times √n must leave a fifth of the error."""

    def errors(arrivals: str, drift: int, root: int) -> dict[str, float]:
        bank, at = token_bank(1 + Fraction(drift, root), arrivals, root), (drift, jobs[arrivals], 1)
        ratios = {
            "λ′": root * bank.job_overflow_rate / rbm.lower_rate(*at),
            "r′": root * bank.token_overflow_rate / rbm.upper_rate(*at),
            "c_T²": bank.token_overflow_scv / root / rbm.overflow_scv(*at),
        }
        return {name: abs(float(ratios[name]) - 1) for name in quantities}

    def rows() -> Iterator[Row]:
        for arrivals, drift in product(jobs, (-1, 0, 1)):
            coarse, fine = (errors(arrivals, drift, root) for root in (30, 300))
            for name in quantities:
                yield {"jobs": arrivals, "μ": drift, "quantity": name}, fine[name], coarse[name] / 5

    return [AtMost("the token-bank solver", rows)]


@claim(
    "(47)",
    "The conjecture that the scaled overflow rates tend to $α$ and $β$",
    scope=cited.AT_POINTS,
    recorded=Verdict.CHECKED,
    note="For even tokens. An error of order $1/√n$ falls tenfold from $√n = 30$ to 300, and the "
    "check asks for half of that.",
)
def conjecture() -> list[Testable]:
    return _converging({"1": 1, "h2(rate=1, scv=4)": 4}, ("λ′", "r′"))


@claim(
    "(47) for Poisson jobs",
    "With Poisson jobs, the conjecture holds for any renewal tokens",
    heavy_traffic.blocking,
    scope=given("Theorem 5.2 of Whitt (2004), which rests on the continuity theorem"),
    note="The bank is then GI/M/1/C. The limit holds for either sign of the drift, and (2) gives "
    "the other rate.",
)
def poisson_jobs() -> list[Statement]:
    scaling = {eta: -mu, kappa: c, heavy_traffic.m2: 1 + token_scv}
    tokens = heavy_traffic.gim1k().leading.xreplace(scaling)
    domain = Domain(Parameter(mu), Parameter(c, 0), Parameter(token_scv, 0, lower_closed=True))
    return [
        Equal(tokens, rbm.upper_rate(mu, token_scv + 1, c), domain),
        Equal(tokens - mu, rbm.lower_rate(mu, token_scv + 1, c), domain),
    ]


@claim(
    "Section 4.5 the closing remark",
    "(50) and (51) hold for batches too",
    scope=cited.AT_POINTS,
    recorded=Verdict.CHECKED,
    note="For even tokens and the token overflow SCV, as for (47).",
)
def batches() -> list[Testable]:
    return _converging({"batch(rate=1, scv=4)": 4}, ("λ′", "r′", "c_T²"))


LEDGER.cite(
    "Theorem 4.4",
    "Rates of convergence in Theorem 4.3",
    "For M/M/1/C, the stationary corrections of order $1/√n$ are derived exactly. The bounds "
    "need $C_n/√n$ and the streams' moments to settle as fast, which the copy does not state.",
)


def _vanishing_bound(order: Parameter) -> list[Statement]:
    r = order.symbol
    return [Less(-(r - 2) / (2 * (r + 1)), 0, Domain(order))]


_ORDER = sp.Symbol("r", positive=True)


@claim(
    "Theorem 4.4 (b), the condition",
    "The moments under which the bound tends to 0",
    scope=FULL,
    correction=Correction(
        lambda: _vanishing_bound(Parameter(_ORDER, 2)),
        "Finite moments of some order $r < 2$.",
        "Finite moments of some order $r > 2$.",
        cause=causes.MOMENT_ORDER,
    ),
    note="The witness is the power of $n$ in the bound, which must be below 0.",
)
def moment_condition() -> list[Statement]:
    return _vanishing_bound(Parameter(_ORDER, 0, 2))


@claim(
    "Theorem 4.5 (48)",
    "The scaled distribution tends to the Brownian density",
    mm1c.probability,
    rbm.density,
    scope=given(cited.ANY_SEQUENCE),
    note=f"{_NOTE} It is for $0 ≤ x < C$.",
)
def distribution() -> list[Statement]:
    return _limits(
        lambda rho, size: _ROOT * mm1c.probability(rho, size, x * _ROOT + _STATE_SHIFT),
        lambda drift: rbm.density(drift, 2, c, x),
    )


def _room() -> sp.Expr:
    """How far the state of (48) lies below the capacity."""
    return c * _ROOT + _CAPACITY_SHIFT - x * _ROOT


def _inside() -> list[Statement]:
    domain = Domain(Parameter(c, 0), Parameter(x, 0, c, lower_closed=True), _SHIFTS[0])
    return [Tends(_room() / _ROOT, c - x, domain, n, sp.oo), Less(0, c - x, domain)]


@claim(
    "Section 4.5 the local limit at the upper barrier",
    "The levels at which (48) holds",
    scope=given(cited.ANY_SEQUENCE),
    correction=Correction(
        lambda: [*_inside(), *distribution()],
        "each $x$.",
        "$0 ≤ x < C$, and $x = C$ only if $C_n ≥ [C√n]$.",
        cause=causes.END_POINTS,
    ),
    note="The capacity $C_n = C√n − b$ meets the theorem's condition. At $x = C$ the state then "
    "lies above it, and has probability 0. The witness is its distance above.",
)
def upper_barrier() -> list[Statement]:
    below = Domain(Parameter(_CAPACITY_SHIFT, 0, lower_closed=True, integer=True))
    room = _room().xreplace({x: c, _CAPACITY_SHIFT: -_CAPACITY_SHIFT})
    return [Less(-room, 0, below, strict=False)]


@claim(
    "Theorem 4.5 (49)",
    "The scaled mean tends to $E[Z]$",
    mm1c.mean,
    rbm.mean,
    scope=given(cited.ANY_SEQUENCE),
    note=_NOTE,
)
def mean() -> list[Statement]:
    return _limits(lambda rho, size: mm1c.mean(rho, size) / _ROOT, lambda d: rbm.mean(d, 2, c))


@claim(
    "Theorem 4.5 (50)",
    "The scaled overflow rates tend to $α$ and $β$",
    mm1c.empty_probability,
    mm1c.blocking_probability,
    rbm.lower_rate,
    rbm.upper_rate,
    scope=given(cited.ANY_SEQUENCE),
    note=_NOTE,
)
def rates() -> list[Statement]:
    jobs = _limits(
        lambda rho, size: _ROOT * mm1c.empty_probability(rho, size),
        lambda drift: rbm.lower_rate(drift, 2, c),
    )
    tokens = _limits(
        lambda rho, size: _ROOT * rho * mm1c.blocking_probability(rho, size),
        lambda drift: rbm.upper_rate(drift, 2, c),
    )
    return [*jobs, *tokens]


@claim(
    "Theorem 4.5 (51)",
    "The scaled SCV tends to (29)",
    mm1c.overflow_scv,
    rbm.overflow_scv,
    scope=given(cited.ANY_SEQUENCE),
    note=_NOTE,
)
def overflow_scv() -> list[Statement]:
    return _limits(
        lambda rho, size: mm1c.overflow_scv(rho, size) / _ROOT,
        lambda drift: rbm.overflow_scv(drift, 2, c),
    )


@claim(
    "Section 4.5 after (51), the power",
    "$ρ_n^{√n}$ tends to $e^μ$",
    scope=given(cited.ANY_SEQUENCE),
)
def power_of_the_load() -> list[Statement]:
    return [Tends((1 + mu / _ROOT + _NEXT / n) ** _ROOT, sp.exp(mu), _SEQUENCES, n, sp.oo)]


def _uniform(drift: sp.Expr, domain: Domain) -> list[Statement]:
    scaled = _ROOT * mm1c.probability(1 + drift / _ROOT, c * _ROOT, x * _ROOT)
    return [Tends(scaled, 1 / c, domain, n, sp.oo)]


@claim(
    "Section 4.5 after (51), the second case",
    "Which drift is reached by squeezing, with limit $1/C$",
    scope=special("the distribution, at load 1"),
    correction=Correction(
        lambda: _uniform(0, DOMAIN.at(mu, 0)),
        "$μ ≠ 0$ is reached from the results for $μ ≠ 0$, and $√n (ρ″_n − 1) → μ′ > 0$.",
        "$μ = 0$ is reached from them, and $√n (ρ″_n − 1) → μ″ > 0$.",
        cause=causes.SQUEEZED_CASE,
    ),
)
def squeezed_case() -> list[Statement]:
    return _uniform(mu, DOMAIN.above(mu, 0))


@claim(
    "Section 4.5 after (51), the bounds",
    "A state's probability lies between those of the two ends",
    mm1c.probability,
    scope=FULL,
    note="It is monotone in the state, $p(0)$ falls with the load, and $p(C)$ rises.",
)
def squeeze() -> list[Statement]:
    step = mm1c.probability(rho, C, mm1c.n + 1) / mm1c.probability.expression
    sides = mm1c.DOMAIN.below(rho, 1), mm1c.DOMAIN.above(rho, 1)
    return [
        Equal(step, rho, mm1c.WITH_STATE),
        *(Less(mm1c.empty_probability.expression.diff(rho), 0, side) for side in sides),
        *(Less(0, mm1c.blocking_probability.expression.diff(rho), side) for side in sides),
    ]
