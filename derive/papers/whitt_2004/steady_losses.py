"""Section 6: the steady-state losses of its four models, and two heuristics for them."""

import sympy as sp

from derive.derivation.equations import solve_linear
from derive.derivation.scaling_exponents import eta, kappa
from derive.derivation.volterra import constant_rates, kernels
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import reduced
from derive.engine.findings import FULL, given, special
from derive.engine.prove.antiderivatives import integrated
from derive.engine.prove.integrals import Identity
from derive.engine.prove.piecewise_linear import LinearEqual, LinearLess
from derive.engine.prove.statements import Equal, Less, Statement, Tends
from derive.models import heavy_traffic, mm1_dam, rbm
from derive.models.heavy_traffic import BROWNIAN, variance
from derive.papers.bekker_2004.dam import infinite_queue, proportional
from derive.papers.cited_steps import (
    IDLE_CHANCE,
)
from derive.papers.ledger import Ledger
from derive.papers.pathwise import (
    K,
    positive,
)
from derive.papers.whitt_2004.printed import (
    ANY_STEP,
    BELOW_LOAD_1,
    DECAY,
    NOTATION,
    PAPER,
    U,
    V,
    W,
    move,
)

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim


x, y = sp.symbols("x y", positive=True)


@claim(
    "(6.20)",
    "The mean of the stationary excess is $E[V²]/2EV$",
    scope=special("a fixed $V$"),
    note="Both moments are linear in the law of $V$, so Fubini's theorem gives the rest.",
)
def excess_mean() -> list[Statement]:
    return [Identity(sp.Integral(y, (y, 0, x)), x**2 / 2, Domain(Parameter(x, 0)))]


@claim(
    "(6.21)",
    "The steady-state loss of each model, through the excess service time",
    scope=given("that a mean is the integral of a tail", "that the steady state exists"),
    note="Each overflow is the part of $V$ beyond a room that is not negative.",
)
def steady_losses() -> list[Statement]:
    rooms = {1: K - W + U, 2: K - W, 3: K - positive(W - U), 4: K - positive(W - U)}
    tail, room = sp.Function("G"), sp.Symbol("d", positive=True)
    return [
        *(LinearEqual(move(i).upper, positive(V - each), ANY_STEP) for i, each in rooms.items()),
        *(LinearLess(0, each, ANY_STEP) for each in rooms.values()),
        Identity(
            sp.Integral(tail(room + x), (x, 0, sp.oo)),
            sp.Integral(tail(y), (y, room, sp.oo)),
            Domain(Parameter(room, 0)),
        ),
    ]


_rho, _capacity = constant_rates.rho, constant_rates.capacity
_STABLE_DAM = Domain(Parameter(_rho, 0, 1), Parameter(_capacity, 0))


def _unbounded(level: sp.Expr) -> sp.Expr:
    return infinite_queue().subs(kernels.x, level)


@claim(
    "(6.22)",
    "The dam's law is the unbounded one, conditioned",
    mm1_dam.density,
    scope=FULL,
    note="For any service it is Theorem 4.1 of Bekker (2004), whose proof is repeated here.",
)
def dam_law() -> list[Statement]:
    spread = sp.Integral(mm1_dam.density(_rho, _capacity, y), (y, 0, x))
    below = mm1_dam.empty_probability.expression + integrated(spread)
    domain = _STABLE_DAM.extended(Parameter(x, 0, _capacity))
    example = Equal(below, _unbounded(x) / _unbounded(_capacity), domain, case="the queue is M/M/1")
    return [*proportional("partial"), example]


def _dam_loss(below: sp.Expr) -> sp.Expr:
    """(6.23), where the unbounded wait is at most `K` with probability `below`."""
    return (1 - _rho) * (1 - below) / (_rho * below)


@claim(
    "(6.23)",
    "The work that the dam loses",
    mm1_dam.loss_probability,
    scope=given("the conservation of work", IDLE_CHANCE),
    note="From (6.22) and the conservation of work; and directly for exponential service, where "
    "an overflow has mean 1.",
)
def dam_loss() -> list[Statement]:
    lost = sp.Symbol("lost.")
    conserved = solve_linear([_rho * (1 - lost) - (1 - (1 - _rho) / y)], [lost])[lost]
    return [
        Equal(conserved, _dam_loss(y), _STABLE_DAM.extended(Parameter(y, 0, 1))),
        Equal(mm1_dam.loss_probability.expression, _dam_loss(_unbounded(_capacity)), _STABLE_DAM),
    ]


@claim(
    "Section 6 the dam in heavy traffic",
    "(6.23) tends to the Brownian rate",
    scope=given("that the tail of the unbounded wait tends to (2.29)"),
)
def dam_limit() -> list[Statement]:
    small = heavy_traffic.epsilon
    scaled = _dam_loss(1 - DECAY).subs(_rho, heavy_traffic.LOAD) / small
    return [Tends(scaled, heavy_traffic.brownian_rate(), BELOW_LOAD_1, small, sp.S.Zero, (1,))]


def _heuristic(overshoot: sp.Expr) -> sp.Expr:
    """The density at the barrier times a mean overshoot, over the true Brownian rate."""
    return rbm.density(-eta, variance, kappa, kappa) * overshoot / heavy_traffic.brownian_rate()


@claim(
    "(6.24)",
    "The heuristic for the dam gives the Brownian rate only if $c_a² = 1$",
    scope=FULL,
    note="The paper says as much. Its guess that a law with another scaling has no density is at "
    "odds with Theorem 3.1.",
)
def dam_heuristic() -> list[Statement]:
    gaps, services = sp.symbols("ca2 cs2", positive=True)
    ratio = _heuristic((services + 1) / 2).subs(variance, gaps + services)
    domain = heavy_traffic.SCALED.extended(Parameter(gaps, 0), Parameter(services, 0))
    return [Equal(ratio - 1, (1 - gaps) / (gaps + services), domain)]


@claim(
    "(6.25)",
    "The heuristic for model 1 misses the Brownian rate, as the paper says",
    scope=special("M/M/1"),
    note="For M/M/1 it gives half of it, since it overlooks the atom at $K$. Its left side has "
    "$L$ for $Y$.",
)
def waiting_heuristic() -> list[Statement]:
    beyond = sp.Integral((x - y) * sp.exp(-x), (x, y, sp.oo))
    mean = sp.Integral(sp.exp(-y) * integrated(beyond, Domain(Parameter(y, 0))), (y, 0, sp.oo))
    ratio = reduced(_heuristic(integrated(mean, Domain())).subs(variance, 2))
    return [Less(ratio, 1, BROWNIAN), Equal(ratio, sp.S.Half, BROWNIAN)]
