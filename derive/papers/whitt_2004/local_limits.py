"""Sections 4 and 5: the blocking probabilities of M/GI/1/K and GI/M/1/K."""

import sympy as sp

from derive.derivation.equations import solve_linear
from derive.derivation.scaling_exponents import eta
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.series import series
from derive.engine.findings import given
from derive.engine.prove.piecewise_linear import LinearEqual, LinearLess
from derive.engine.prove.statements import Equal, Statement, Tends
from derive.models import heavy_traffic
from derive.models.heavy_traffic import (
    BROWNIAN,
    SCALED,
    blocking,
    epsilon,
    m2,
    rho,
    variance,
)
from derive.papers.cited_steps import (
    CONTINUITY,
)
from derive.papers.ledger import Ledger
from derive.papers.pathwise import (
    K,
    between,
    capped,
    from_zero,
    positive,
)
from derive.papers.whitt_2004.printed import BELOW_LOAD_1, DECAY, LOSS_RATE, NOTATION, PAPER

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

_MOMENTS = "From the transform, with symbolic moments."
_BUSY = "the conservation of work, with Poisson arrivals seeing time averages"
_empty, _scv = sp.symbols("pi0 scv", positive=True)
_left, _arrivals, _level = sp.symbols("i A j", real=True)
_CHAIN = Domain(Parameter(rho, 0), Parameter(_empty, 0, 1), Parameter(epsilon, 0))


def _blocked() -> sp.Expr:
    return heavy_traffic.exact_blocking().subs(heavy_traffic.S, 1 / _empty)


def _next_left(left: sp.Expr, places: sp.Expr) -> sp.Expr:
    """What the next departure leaves in M/GI/1, given the arrivals during its service."""
    return capped(positive(left - 1) + _arrivals, places)


@claim(
    "(4.1)",
    "The blocking probability, from the chance that a departure leaves nobody",
    scope=given(_BUSY),
)
def cooper_gebhardt() -> list[Statement]:
    return [Equal(_blocked(), 1 - 1 / (_empty + rho), _CHAIN)]


def _against_the_chain(places: int) -> Statement:
    """The derived `1/S_K`, beside the finite chain solved with symbolic arrival counts."""
    chances = sp.symbols(f"a:{places + 1}", positive=True)
    law = sp.symbols(f"p:{places + 1}")
    balance = [
        law[j] - sum(law[i] * chances[j - max(i - 1, 0)] for i in range(j + 2))
        for j in range(places)
    ]
    empty = solve_linear([*balance, sp.Add(*law) - 1], law)[law[0]]
    counts = sum(chance * heavy_traffic.z**j for j, chance in enumerate(chances))
    totals = heavy_traffic.weights()[0].subs(heavy_traffic.A, counts)
    total = series(totals, heavy_traffic.z, places).coefficients[places]
    return Equal(empty, 1 / total, Domain(*(Parameter(each, 0, 1) for each in chances)))


@claim(
    "(4.2)",
    "The departure law is proportional to that of the unbounded queue",
    scope=given("that the flows across the cuts of a chain fix its law up to a factor"),
    note="Neither flow across a cut below $K$ involves $K$, or a state beyond the next.",
)
def proportionality() -> list[Statement]:
    cut = Domain(
        Parameter(K, 1, lower_closed=True), between(_level, 0, K - 1), *from_zero(_arrivals)
    )
    free = positive(_left - 1) + _arrivals
    return [
        LinearEqual(
            capped(_next_left(_left, K), _level + 1),
            capped(free, _level + 1),
            cut.extended(*from_zero(_left)),
        ),
        LinearLess(
            _level + 1,
            _next_left(_left, K),
            cut.extended(Parameter(_left, _level + 2, lower_closed=True)),
        ),
        _against_the_chain(3),
    ]


def _limit(terms: heavy_traffic.Terms) -> sp.Expr:
    return terms.leading.subs(m2, variance)


@claim(
    "Theorem 4.1, (4.5)",
    "The local limit for M/GI/1/K",
    blocking,
    scope=given(CONTINUITY, _BUSY),
    note=_MOMENTS,
)
def poisson_arrivals() -> list[Statement]:
    return [Equal(_limit(heavy_traffic.mg1k()), LOSS_RATE, BELOW_LOAD_1)]


def _with_scv(terms: heavy_traffic.Terms) -> list[Statement]:
    domain = SCALED.extended(Parameter(_scv, 0))
    return [Equal(terms.leading.subs(m2, _scv + 1), LOSS_RATE.subs(variance, 1 + _scv), domain)]


@claim("(4.6)", "Its variance is $1 + c_s²$", blocking, scope=given(CONTINUITY, _BUSY))
def service_variance() -> list[Statement]:
    return _with_scv(heavy_traffic.mg1k())


@claim("(4.7)", "The scaled blocking probability", scope=given(_BUSY))
def scaled_blocking() -> list[Statement]:
    stated = (_empty / epsilon - (1 - rho) / epsilon) / (_empty + rho)
    return [Equal(_blocked() / epsilon, stated, _CHAIN)]


@claim(
    "(4.8)",
    "The unbounded queue is left empty with probability $1 − ρ$, and the limit follows",
    scope=given("Abel's theorem", CONTINUITY),
    note="The proof names the unbounded model M/GI/∞ for M/GI/1/∞.",
)
def scaled_emptiness() -> list[Statement]:
    small, second = sp.symbols("u v", positive=True)
    counts = 1 - rho * small + second * small**2
    weights = small * heavy_traffic.weights()[0].subs(
        {heavy_traffic.A: counts, heavy_traffic.z: 1 - small}
    )
    stable = Domain(Parameter(rho, 0, 1), Parameter(second, 0))
    return [
        Tends(1 / weights, 1 - rho, stable, small, sp.S.Zero, (1,)),
        Equal(eta * _limit(heavy_traffic.scaled_weight()), 1 - DECAY, BELOW_LOAD_1),
    ]


@claim(
    "Theorem 5.1, (5.1)",
    "Blocking in GI/M/1/K is emptiness in the dual queue with one more place",
    scope=given("the renewal-reward theorem, for the form $1/ν$"),
    note="The free places that arrivals find follow the dual queue's recursion, path by path.",
)
def duality() -> list[Statement]:
    domain = Domain(*from_zero(K, _arrivals), between(_left, 0, K + 1))
    found = K + 1 - _left
    next_found = positive(capped(found + 1, K + 1) - _arrivals)
    return [LinearEqual(K + 1 - next_found, _next_left(_left, K + 1), domain)]


@claim(
    "Theorem 5.2, (5.3)",
    "The local limit for GI/M/1/K",
    blocking,
    scope=given(CONTINUITY),
    note=f"{_MOMENTS} Here $η$ has the opposite sign, as in (5.2).",
)
def exponential_service() -> list[Statement]:
    limit = _limit(heavy_traffic.gim1k()).subs(eta, -eta)
    return [Equal(limit, eta / DECAY / (1 / DECAY - 1), BELOW_LOAD_1)]


@claim("(5.4)", "Its variance is $c_a² + 1$", blocking, scope=given(CONTINUITY))
def arrival_variance() -> list[Statement]:
    return _with_scv(heavy_traffic.gim1k())


@claim(
    "(5.5)",
    "The limit of the dual queue's emptiness",
    scope=given(CONTINUITY),
    note=f"{_MOMENTS} The proof names that queue M/GI/K + 1 for M/GI/1/K + 1.",
)
def dual_emptiness() -> list[Statement]:
    return [Equal(1 / _limit(heavy_traffic.scaled_weight()), eta / (1 - DECAY), BELOW_LOAD_1)]


@claim(
    "Section 5 both sides of load 1",
    "Beyond the paper: both limits are the Brownian rate, for a drift of either sign",
    blocking,
    scope=given(CONTINUITY, _BUSY),
    note=_MOMENTS,
)
def either_side() -> list[Statement]:
    return [
        Equal(_limit(terms), heavy_traffic.brownian_rate(), BROWNIAN)
        for terms in (heavy_traffic.mg1k(), heavy_traffic.gim1k())
    ]
