"""Section 6: four recursions for a bounded amount of work."""

from functools import partial

import sympy as sp

from derive.engine.algebra.domain import Parameter
from derive.engine.claim import Correction
from derive.engine.findings import FULL, special
from derive.engine.language.display.markup import Label
from derive.engine.prove.numeric_agreement import Agrees
from derive.engine.prove.piecewise_linear import LinearEqual, LinearLess
from derive.engine.prove.statements import Statement, Verdict
from derive.papers.ledger import Ledger
from derive.papers.pathwise import (
    K,
    capped,
    from_zero,
)
from derive.papers.whitt_2004 import causes, transient
from derive.papers.whitt_2004.printed import (
    ANY_STEP,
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


def _service(model: int) -> sp.Symbol:
    return V_next if model == 4 else V


def _within_barriers(model: int) -> list[Statement]:
    step = move(model)
    bounds = [(0, step.content), (step.content, K), (0, step.upper), (0, step.lower)]
    return [LinearLess(low, high, ANY_STEP) for low, high in bounds]


@claim("(6.1)", "Model 1 is the two-sided reflection map: it pushes only at a barrier", scope=FULL)
def reflection() -> list[Statement]:
    step = move(1)
    return [
        *_within_barriers(1),
        LinearEqual(capped(step.upper, K - step.content), 0, ANY_STEP),
        LinearEqual(capped(step.lower, step.content), 0, ANY_STEP),
    ]


@claim("(6.2)", "Model 2 is the finite dam, seen just before each arrival", scope=FULL)
def dam() -> list[Statement]:
    filled = move(1, W, V, _ZERO).content
    drained = move(1, filled, _ZERO, U)
    return [
        LinearEqual(move(2).content, drained.content, ANY_STEP),
        LinearEqual(move(2).lower, drained.lower, ANY_STEP),
    ]


@claim("(6.3)", "Model 3 is the empty space of model 2, with the two streams exchanged", scope=FULL)
def dual_dam() -> list[Statement]:
    dual, step = move(2, K - W, U, V), move(3)
    pairs = [(K - dual.content, step.content), (dual.lower, step.upper), (dual.upper, step.lower)]
    return [LinearEqual(left, right, ANY_STEP) for left, right in pairs]


@claim("(6.4)", "Model 4 is the sojourn time in the dam of model 2", scope=FULL)
def sojourn() -> list[Statement]:
    """Just after an arrival the dam holds `W`. It is reflected as it drains, and as it fills."""
    drained = move(1, W, _ZERO, U)
    filled = move(1, drained.content, V_next, _ZERO)
    step = move(4, W, V_next)
    pairs = [
        (filled.content, step.content),
        (filled.upper, step.upper),
        (drained.lower, step.lower),
    ]
    return [LinearEqual(left, right, _TWO_SERVICES) for left, right in pairs]


def _first_balance(defined: bool, model: int) -> Statement:
    """(6.6) at `k = 1`. If the recursion does not define `W_2`, it may be anything."""
    step, free = move(model, _ZERO, V1, U2), Label("W_2", real=True)
    net = V1 - U2 - step.upper + step.lower
    domain = FIRST_STEP.extended(Parameter(free, 0, K, True, True))
    return LinearEqual(net, step.content if defined else free, domain)


claim(
    "Section 6 the range of k in (6.1) to (6.4)",
    "The range of each recursion for $W_{k+1}$",
    scope=FULL,
    correction=Correction(
        lambda: [_first_balance(True, model) for model in _MODELS],
        "$k ≥ 2$, which leaves $W_2$ free.",
        "$k ≥ 1$.",
        cause=causes.STARTS,
    ),
    note="(6.6) needs the case $k = 1$. In the witness $W_2$ takes a value that the printed range "
    "allows.",
)(lambda: [_first_balance(False, 1)])


def _equal_starts(defined: bool) -> list[Statement]:
    """The first step of Lemma 6.1, which needs all three models to start empty."""
    first = _ZERO if defined else W
    return [
        LinearLess(move(2, first).content, move(1, _ZERO).content, ANY_STEP),
        LinearLess(move(3, first).content, move(1, _ZERO).content + U, ANY_STEP),
    ]


claim(
    "Section 6 the initial values after (6.2) and (6.3)",
    "The start of models 2 and 3",
    scope=FULL,
    correction=Correction(
        partial(_equal_starts, True),
        "$W_1^1 = 0$, which leaves their own first values free.",
        "$W_1^2 = 0$ and $W_1^3 = 0$.",
        cause=causes.STARTS,
    ),
    note="Lemma 6.1 can fail from a start that is not empty.",
)(partial(_equal_starts, False))


def _first_sojourn(stated: sp.Expr) -> list[Statement]:
    return [LinearEqual(move(4, _ZERO, V1, U2).content, stated, FIRST_STEP)]


claim(
    "Section 6 the initial value after (6.4)",
    "The bounded sojourn time of the first customer",
    scope=FULL,
    correction=Correction(
        partial(_first_sojourn, capped(V1)),
        "$W_1^4 = V_1$.",
        "$W_1^4 = min(V_1, K)$.",
        cause=causes.STARTS,
    ),
    note="A sojourn time in model 4 is at most $K$.",
)(partial(_first_sojourn, V1))


def _increment(model: int, stated_service: sp.Symbol) -> Statement:
    step = move(model, W, _service(model))
    stated = stated_service - U - step.upper + step.lower
    return LinearEqual(step.content - W, stated, _TWO_SERVICES, case=f"$i = {model}$")


def _increments() -> list[Statement]:
    return [_increment(model, _service(model)) for model in _MODELS]


@claim(
    "(6.6)",
    "The balance of one step",
    scope=FULL,
    correction=Correction(
        _increments,
        "$W_{k+1} − W_k = V_k − U_{k+1} − Y_k^u + Y_k^l$ for each $i$.",
        "that for $i = 1, 2, 3$, and with $V_{k+1}$ in place of $V_k$ for $i = 4$.",
        cause=causes.INDEX_OF_MODEL_FOUR,
    ),
)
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
    "(6.7)",
    "The content as a sum of those steps",
    scope=FULL,
    correction=Correction(
        _totals,
        "$W_k = S_{k−1}^v − S_k^u − L_{k−1}^u + L_{k−1}^l$.",
        "$W_k = S_{k−1}^v − S_k^u + U_1 − L_{k−1}^u + L_{k−1}^l$, with $S_k^v$ for $i = 4$.",
        cause=causes.FIRST_GAP,
    ),
)
def total() -> list[Statement]:
    return [_second_content(model, _ZERO) for model in _MODELS[:3]]


cite(
    "Theorem 6.1, (6.12) to (6.15)",
    "The four models have the limit of Theorem 2.1",
    "Weak convergence of processes. Lemma 6.1, on which it rests, is proved, and the dam's loss "
    "is checked against the Brownian and the stable rates.",
)


@claim(
    "Theorem 6.1 at one time",
    "The limit of each model",
    scope=special("times that take two values, at three drifts"),
    recorded=Verdict.CHECKED,
    note="By the joint transform of the content and the loss after a geometric number of steps. "
    "Model 4 takes the step of model 3.",
)
def at_one_time() -> list[Agrees]:
    return [transient.recursion(model) for model in _MODELS[:3]]


cite(
    "Corollary 6.1, (6.19)",
    "So have their proportions of work lost",
    "Weak convergence of processes. See (6.23) and (6.24) for the dam. In (6.17) the overflow "
    "lacks its time argument.",
)
