"""Section 6: four recursions for a bounded amount of work, and their steady-state losses."""

from functools import partial

import sympy as sp

from derive.derivation.equations import solve_linear
from derive.derivation.scaling_exponents import eta, kappa
from derive.derivation.volterra import constant_rates, kernels
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.claim import Correction
from derive.engine.language.display.markup import Label
from derive.engine.prove.integrals import Identity, integrated
from derive.engine.prove.numeric_agreement import Agrees
from derive.engine.prove.piecewise_linear import LinearEqual, LinearLess
from derive.engine.prove.statements import Equal, Less, Statement, Tends, Verdict
from derive.models import heavy_traffic, mm1_dam, rbm
from derive.models.heavy_traffic import BROWNIAN, variance
from derive.papers.bekker_2004.dam import infinite_queue, proportional
from derive.papers.ledger import Ledger
from derive.papers.pathwise import (
    K,
    capped,
    from_zero,
    positive,
)
from derive.papers.whitt_2004 import transient
from derive.papers.whitt_2004.printed import (
    ANY_STEP,
    BELOW_LOAD_1,
    DECAY,
    FIRST_STEP,
    NOTATION,
    PAPER,
    U1,
    U2,
    V1,
    V2,
    U,
    V,
    V_next,
    W,
    move,
)

LEDGER = Ledger(PAPER, NOTATION)
claim, cite = LEDGER.claim, LEDGER.cite

_MODELS = (1, 2, 3, 4)
_TWO_SERVICES = ANY_STEP.extended(*from_zero(V_next))
_ZERO = sp.S.Zero
x, y = sp.symbols("x y", positive=True)


def _service(model: int) -> sp.Symbol:
    return V_next if model == 4 else V


def _within_barriers(model: int) -> list[Statement]:
    step = move(model)
    bounds = [(0, step.content), (step.content, K), (0, step.upper), (0, step.lower)]
    return [LinearLess(low, high, ANY_STEP) for low, high in bounds]


@claim("(6.1)", "Model 1 is the two-sided reflection map: it pushes only at a barrier")
def reflection() -> list[Statement]:
    step = move(1)
    return [
        *_within_barriers(1),
        LinearEqual(capped(step.upper, K - step.content), 0, ANY_STEP),
        LinearEqual(capped(step.lower, step.content), 0, ANY_STEP),
    ]


@claim("(6.2)", "Model 2 is the finite dam, seen just before each arrival")
def dam() -> list[Statement]:
    filled = move(1, W, V, _ZERO).content
    drained = move(1, filled, _ZERO, U)
    return [
        LinearEqual(move(2).content, drained.content, ANY_STEP),
        LinearEqual(move(2).lower, drained.lower, ANY_STEP),
    ]


@claim("(6.3)", "Model 3 is the empty space of model 2, with the two streams exchanged")
def dual_dam() -> list[Statement]:
    dual, step = move(2, K - W, U, V), move(3)
    pairs = [(K - dual.content, step.content), (dual.lower, step.upper), (dual.upper, step.lower)]
    return [LinearEqual(left, right, ANY_STEP) for left, right in pairs]


@claim("(6.4)", "Model 4 is the sojourn time in the dam of model 2")
def sojourn() -> list[Statement]:
    after = move(4, capped(W + V), V_next).content
    return [LinearEqual(capped(move(2).content + V_next), after, _TWO_SERVICES)]


def _first_balance(defined: bool, model: int, first: sp.Expr = _ZERO) -> Statement:
    """(6.6) at `k = 1`. If the recursion does not define `W_2`, it may be anything."""
    step, free = move(model, first, V1, U2), Label("W_2", real=True)
    net = first + V1 - U2 - step.upper + step.lower
    domain = FIRST_STEP.extended(Parameter(free, 0, K, True, True))
    return LinearEqual(net, step.content if defined else free, domain)


claim(
    "Section 6 the range of k in (6.1) to (6.4)", "The range of each recursion for $W_{k+1}$",
    correction=Correction(
        lambda: [_first_balance(True, model) for model in _MODELS],
        "$k ≥ 2$, which leaves $W_2$ free.", "$k ≥ 1$.", slip=True,
    ),
    note="(6.6) needs the case $k = 1$.",
)(lambda: [_first_balance(False, 1)])  # fmt: skip


def _equal_starts(defined: bool) -> list[Statement]:
    """The first step of Lemma 6.1, which needs all three models to start empty."""
    first = _ZERO if defined else W
    return [
        LinearLess(move(2, first).content, move(1, _ZERO).content, ANY_STEP),
        LinearLess(move(3, first).content, move(1, _ZERO).content + U, ANY_STEP),
    ]


claim(
    "Section 6 the initial values after (6.2) and (6.3)", "The start of models 2 and 3",
    correction=Correction(
        partial(_equal_starts, True), "$W_1^1 = 0$, which leaves their own first values free.",
        "$W_1^2 = 0$ and $W_1^3 = 0$.", slip=True,
    ),
    note="Lemma 6.1 can fail from another start.",
)(partial(_equal_starts, False))  # fmt: skip


def _first_sojourn(stated: sp.Expr) -> list[Statement]:
    return [LinearEqual(move(4, _ZERO, V1, U2).content, stated, FIRST_STEP)]


claim(
    "Section 6 the initial value after (6.4)", "The bounded sojourn time of the first customer",
    correction=Correction(
        partial(_first_sojourn, capped(V1)), "$W_1^4 = V_1$.", "$W_1^4 = min(V_1, K)$.", slip=True
    ),
    note="A sojourn time in model 4 is at most $K$. The limit theorems are not affected.",
)(partial(_first_sojourn, V1))  # fmt: skip


def _increment(model: int, stated_service: sp.Symbol) -> Statement:
    step = move(model, W, _service(model))
    stated = stated_service - U - step.upper + step.lower
    return LinearEqual(step.content - W, stated, _TWO_SERVICES, case=f"$i = {model}$")


def _increments() -> list[Statement]:
    return [_increment(model, _service(model)) for model in _MODELS]


@claim(
    "(6.6)", "The balance of one step",
    correction=Correction(
        _increments, "$W_{k+1} − W_k = V_k − U_{k+1} − Y_k^u + Y_k^l$ for each $i$.",
        "that for $i = 1, 2, 3$, and with $V_{k+1}$ in place of $V_k$ for $i = 4$.",
    ),
)  # fmt: skip
def balance() -> list[Statement]:
    return [_increment(model, V) for model in _MODELS]


def _second_content(model: int, first_gap: sp.Expr) -> Statement:
    """(6.7) at `k = 2`, with `first_gap` added."""
    step = move(model, _ZERO, V1, U2)
    stated = V1 - (U1 + U2) + first_gap - step.upper + step.lower
    domain = FIRST_STEP.extended(*from_zero(U1))
    return LinearEqual(step.content, stated, domain, case=f"$i = {model}$, $k = 2$")


def _totals() -> list[Statement]:
    step = move(4, V1, V2, U2)
    stated = (V1 + V2) - (U1 + U2) + U1 - step.upper + step.lower
    fourth = LinearEqual(step.content, stated, FIRST_STEP.extended(*from_zero(U1, V2)))
    return [*(_second_content(model, U1) for model in _MODELS[:3]), fourth, *_increments()]


@claim(
    "(6.7)", "The content as a sum of those steps",
    correction=Correction(
        _totals, "$W_k = S_{k−1}^v − S_k^u − L_{k−1}^u + L_{k−1}^l$.",
        "$W_k = S_{k−1}^v − S_k^u + U_1 − L_{k−1}^u + L_{k−1}^l$, with $S_k^v$ for $i = 4$.",
    ),
    note="No recursion subtracts $U_1$. It cancels in (6.8), and vanishes in the limit.",
)  # fmt: skip
def total() -> list[Statement]:
    return [_second_content(model, _ZERO) for model in _MODELS[:3]]


cite(
    "Theorem 6.1, (6.12) to (6.15)", "The four models have the limit of Theorem 2.1",
    "Weak convergence of processes. Lemma 6.1, on which it rests, is proved, and the dam's loss "
    "is checked against the Brownian and the stable rates.",
)  # fmt: skip


@claim(
    "Theorem 6.1 at one time", "The limit of each model, for times that take two values",
    recorded=Verdict.CHECKED,
    note="By the joint transform of the content and the loss after a geometric number of steps. "
    "Model 4 takes the step of model 3.",
)  # fmt: skip
def at_one_time() -> list[Agrees]:
    return [transient.recursion(model) for model in _MODELS[:3]]


cite(
    "Corollary 6.1, (6.19)", "So have their proportions of work lost",
    "Weak convergence of processes. See (6.23) and (6.24) for the dam. In (6.17) the overflow "
    "lacks its time argument.",
)  # fmt: skip


@claim(
    "(6.20)", "The mean of the stationary excess is $E[V²]/2EV$",
    note="Both moments are linear in the law of $V$, so a fixed $V$ settles it.",
)  # fmt: skip
def excess_mean() -> list[Statement]:
    return [Identity(sp.Integral(y, (y, 0, x)), x**2 / 2, Domain(Parameter(x, 0)))]


@claim(
    "(6.21)", "The steady-state loss of each model, through the excess service time",
    note="Each overflow is the part of $V$ beyond a room that is not negative.",
)  # fmt: skip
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
    "(6.22)", "The dam's law is the unbounded one, conditioned",
    mm1_dam.density,
    note="For any service it is Theorem 4.1 of Bekker (2004), whose proof is repeated here.",
)  # fmt: skip
def dam_law() -> list[Statement]:
    spread = sp.Integral(mm1_dam.density(_rho, _capacity, y), (y, 0, x))
    below = mm1_dam.empty_probability.expression + integrated(spread)
    domain = _STABLE_DAM.extended(Parameter(x, 0, _capacity))
    example = Equal(below, _unbounded(x) / _unbounded(_capacity), domain, case="of M/M/1")
    return [*proportional("partial"), example]


def _dam_loss(below: sp.Expr) -> sp.Expr:
    """(6.23), where the unbounded wait is at most `K` with probability `below`."""
    return (1 - _rho) * (1 - below) / (_rho * below)


@claim(
    "(6.23)", "The work that the dam loses", mm1_dam.loss_probability,
    note="From (6.22) and the conservation of work; and directly for exponential service, where "
    "an overflow has mean 1.",
)  # fmt: skip
def dam_loss() -> list[Statement]:
    lost = sp.Symbol("lost.")
    conserved = solve_linear([_rho * (1 - lost) - (1 - (1 - _rho) / y)], [lost])[lost]
    return [
        Equal(conserved, _dam_loss(y), _STABLE_DAM.extended(Parameter(y, 0, 1))),
        Equal(mm1_dam.loss_probability.expression, _dam_loss(_unbounded(_capacity)), _STABLE_DAM),
    ]


@claim(
    "Section 6 the dam in heavy traffic", "With the tail (2.29), (6.23) tends to the Brownian rate"
)
def dam_limit() -> list[Statement]:
    small = heavy_traffic.epsilon
    scaled = _dam_loss(1 - DECAY).subs(_rho, heavy_traffic.LOAD) / small
    return [Tends(scaled, heavy_traffic.brownian_rate(), BELOW_LOAD_1, small, _ZERO, (1,))]


def _heuristic(overshoot: sp.Expr) -> sp.Expr:
    """The density at the barrier times a mean overshoot, over the true Brownian rate."""
    return rbm.density(-eta, variance, kappa, kappa) * overshoot / heavy_traffic.brownian_rate()


@claim(
    "(6.24)", "The heuristic for the dam gives the Brownian rate only if $c_a² = 1$",
    note="The paper says as much. Its guess that a law with another scaling has no density is at "
    "odds with Theorem 3.1.",
)  # fmt: skip
def dam_heuristic() -> list[Statement]:
    gaps, services = sp.symbols("ca2 cs2", positive=True)
    ratio = _heuristic((services + 1) / 2).subs(variance, gaps + services)
    domain = heavy_traffic.SCALED.extended(Parameter(gaps, 0), Parameter(services, 0))
    return [Equal(ratio - 1, (1 - gaps) / (gaps + services), domain)]


@claim(
    "(6.25)", "The heuristic for model 1 misses the Brownian rate, as the paper says",
    note="For M/M/1 it gives half of it, since it overlooks the atom at $K$. Its left side has "
    "$L$ for $Y$.",
)  # fmt: skip
def waiting_heuristic() -> list[Statement]:
    beyond = sp.Integral((x - y) * sp.exp(-x), (x, y, sp.oo))
    mean = sp.Integral(sp.exp(-y) * integrated(beyond, Domain(Parameter(y, 0))), (y, 0, sp.oo))
    ratio = sp.cancel(_heuristic(integrated(mean, Domain())).subs(variance, 2))
    return [Less(ratio, 1, BROWNIAN), Equal(ratio, sp.S.Half, BROWNIAN)]
