"""Lemma 6.1 and its proof. Each induction step is decided for all real inputs."""

from functools import partial
from itertools import pairwise

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.claim import Correction
from derive.engine.findings import FULL
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.engine.prove.piecewise_linear import LinearEqual, LinearLess
from derive.engine.prove.statements import Statement
from derive.papers.ledger import Ledger
from derive.papers.pathwise import (
    K,
    between,
    clipped,
    excess,
    from_zero,
    positive,
    shortfall,
)
from derive.papers.whitt_2004 import causes, printed
from derive.papers.whitt_2004.printed import ANY_STEP, FIRST_STEP, U2, V1, V2, U, V, W, move

#: The content of model 2 or 3, beside `W` for model 1, and the largest `V` or `U` so far.
other, largest = sp.symbols("other largest", real=True)
LEDGER = Ledger(
    printed.PAPER, Notation({**printed.NOTATION.labels, other: Label("W′_k"), largest: Label("M")})
)
claim = LEDGER.claim

_ZERO = sp.S.Zero
_BELOW = ANY_STEP.extended(between(other, 0, W))
_ABOVE = ANY_STEP.extended(between(other, W, K))
_JUST_BELOW = _BELOW.extended(Parameter(largest, W - other, lower_closed=True))
_JUST_ABOVE = _ABOVE.extended(Parameter(largest, other - W, lower_closed=True))


def _rising(domain: Domain, *chain: sp.Expr) -> list[Statement]:
    return [LinearLess(low, high, domain) for low, high in pairwise(chain)]


def _difference(model: int) -> Statement:
    """Between this model and model 1, a step changes the content by the pushing alone."""
    first, second = move(1), move(model, other)
    pushed = (second.lower - first.lower) - (second.upper - first.upper)
    domain = ANY_STEP.extended(between(other, 0, K))
    return LinearEqual(second.content - first.content, other - W + pushed, domain)


@claim("(6.8)", "The differences between the models, by induction from empty", scope=FULL)
def differences() -> list[Statement]:
    return [_difference(2), _difference(3)]


@claim(
    "Lemma 6.1, (6.9)",
    "The contents and the overflows of models 1, 2 and 3 are ordered",
    scope=FULL,
    note="By induction from empty. One overflow is ordered step by step, and the other follows by "
    "(6.8). In the copy, the largest $U$ lacks its index $k$ where it is defined.",
)
def lemma() -> list[Statement]:
    first, second, third = move(1), move(2, other), move(3, other)
    return [
        *_rising(_JUST_BELOW, _ZERO, first.content - second.content, sp.Max(largest, V)),
        *_rising(_JUST_ABOVE, _ZERO, third.content - first.content, sp.Max(largest, U)),
        LinearLess(first.lower, second.lower, _BELOW),
        LinearLess(first.upper, third.upper, _ABOVE),
        *differences(),
        *_first_overflows(corrected=True),
    ]


@claim(
    "(6.10)", "The dam loses at least what model 1 does, and at most all the work more", scope=FULL
)
def overflow_bounds() -> list[Statement]:
    return [*upper_total(), LinearLess(move(2, other).upper, move(1).upper + V, _BELOW)]


@claim(
    "Remark 6.1 no two-sided bound",
    "Models 2 and 3 can lose at every step while model 1 never does",
    scope=FULL,
)
def unbounded_ratio() -> list[Statement]:
    domain = Domain(Parameter(K, 0), Parameter(V, K), between(W, 0, K))
    return [
        LinearEqual(move(1, W, V, V).upper, 0, domain),
        *(LinearLess(V - K, move(model, W, V, V).upper, domain) for model in (2, 3)),
    ]


@claim(
    "Remark 6.1 the bound by the input",
    "The bound on the loss by the work offered",
    scope=FULL,
    correction=Correction(
        lambda: [LinearLess(move(model).upper, V, ANY_STEP) for model in (1, 2, 3, 4)],
        "$L_k^{u,i} ≤ S_k^v$ for all $i$.",
        "that for $i = 1, 2, 3$, and $S_{k+1}^v$ for $i = 4$.",
        cause=causes.INDEX_OF_MODEL_FOUR,
    ),
)
def input_bound() -> list[Statement]:
    domain = FIRST_STEP.extended(*from_zero(V2))
    return [LinearLess(move(4, V1, V2, U2).upper, V1, domain, case="$i = 4$, $k = 1$")]


@claim("(7.23)", "A step keeps the dam below model 1", scope=FULL)
def dam_below() -> list[Statement]:
    return _rising(_BELOW, move(2, other).content, move(2).content, move(1).content)


@claim("(7.24)", "A step keeps the dam within the largest service time of model 1", scope=FULL)
def dam_close() -> list[Statement]:
    fresh = positive(V - largest)
    last = clipped(W + V - U) - largest - fresh
    return [
        *_rising(
            _JUST_BELOW,
            last,
            clipped(W - largest + V - U) - fresh,
            move(2, W - largest).content,
            move(2, other).content,
        ),
        LinearEqual(last, move(1).content - sp.Max(largest, V), _JUST_BELOW),
    ]


@claim("(7.25)", "A step keeps model 3 above model 1", scope=FULL)
def dual_above() -> list[Statement]:
    return _rising(_ABOVE, move(1).content, move(3).content, move(3, other).content)


@claim(
    "(7.26)",
    "A step keeps model 3 within the largest interarrival time of model 1",
    scope=FULL,
    note="The copy has a bracket too many in the third line.",
)
def dual_close() -> list[Statement]:
    fresh = positive(U - largest)
    last = clipped(W + V - U) + largest + fresh
    return [
        *_rising(
            _JUST_ABOVE,
            move(3, other).content,
            move(3, W + largest).content,
            clipped(W + largest - U + V) + fresh,
            last,
        ),
        LinearEqual(last, move(1).content + sp.Max(largest, U), _JUST_ABOVE),
    ]


def _first_overflows(corrected: bool) -> list[Statement]:
    first, second, third = (move(model, _ZERO, V1, U2) for model in (1, 2, 3))
    stated = excess(V1 - U2 + (third.lower if corrected else -second.lower))
    equal = [
        (third.lower, U2),
        (second.lower, shortfall(V1 - U2 - excess(V1))),
        (third.upper, stated),
        (second.upper, excess(V1)),
    ]
    return [
        *(LinearEqual(left, right, FIRST_STEP) for left, right in equal),
        *(LinearLess(first.lower, each.lower, FIRST_STEP) for each in (second, third)),
        *(LinearLess(first.upper, each, FIRST_STEP) for each in (stated, second.upper)),
    ]


claim(
    "(7.27)",
    "The third line's first overflow of model 3",
    scope=FULL,
    correction=Correction(
        partial(_first_overflows, True),
        "$λ^K(V_1 − U_2 − Y_1^{l,2})$.",
        "$λ^K(V_1 − U_2 + Y_1^{l,3})$, as in (7.32).",
        cause=causes.FIRST_OVERFLOW,
    ),
)(partial(_first_overflows, False))


@claim("(7.28)", "While the dam is below model 1, its lead in idle time never falls", scope=FULL)
def idle_lead() -> list[Statement]:
    return [LinearLess(move(1).lower, move(2, other).lower, _BELOW)]


@claim("(7.29)", "The dam's idle time in one step", scope=FULL)
def idle_step() -> list[Statement]:
    second = move(2, other)
    stated = shortfall(other + V - U - second.upper)
    return [LinearEqual(second.lower, stated, _BELOW), *_rising(_BELOW, move(1).lower, stated)]


def _lead(model: int, after: bool) -> Statement:
    """(7.30) or (7.33) at `k = 1`, with the contents before or after the step."""
    first, second = move(1, _ZERO, V1, U2), move(model, _ZERO, V1, U2)
    upper, lower = second.upper - first.upper, second.lower - first.lower
    apart = second.content - first.content if after else _ZERO
    sides = (upper, lower - apart) if model == 2 else (lower, upper + apart)
    return LinearEqual(*sides, FIRST_STEP, case="$k = 1$")


def upper_total() -> list[Statement]:
    return [_lead(2, after=True), _difference(2), *dam_below(), *idle_lead()]


claim(
    "(7.30)",
    "The dam's lead in lost work",
    scope=FULL,
    correction=Correction(
        upper_total,
        "$W_k^1 − W_k^2 + L_k^{l,2} − L_k^{l,1}$.",
        "$W_{k+1}^1 − W_{k+1}^2 + L_k^{l,2} − L_k^{l,1}$.",
        cause=causes.LATE_CONTENTS,
    ),
)(lambda: [_lead(2, after=False)])


@claim("(7.31)", "While model 3 is above model 1, its lead in lost work never falls", scope=FULL)
def loss_lead() -> list[Statement]:
    return [LinearLess(move(1).upper, move(3, other).upper, _ABOVE)]


@claim("(7.32)", "Model 3's loss in one step", scope=FULL)
def loss_step() -> list[Statement]:
    third = move(3, other)
    stated = excess(other + V - U + third.lower)
    return [LinearEqual(third.upper, stated, _ABOVE), *_rising(_ABOVE, move(1).upper, stated)]


claim(
    "(7.33)",
    "Model 3's lead in idle time",
    scope=FULL,
    correction=Correction(
        lambda: [_lead(3, after=True), _difference(3), *dual_above(), *loss_lead()],
        "$W_k^3 − W_k^1 + L_k^{u,3} − L_k^{u,1}$.",
        "$W_{k+1}^3 − W_{k+1}^1 + L_k^{u,3} − L_k^{u,1}$.",
        cause=causes.LATE_CONTENTS,
    ),
)(lambda: [_lead(3, after=False)])
