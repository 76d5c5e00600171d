"""A throttle whose two streams are taken to be Poisson: M/M/1/C in the two rates."""

import sympy as sp

from derive.derivation import throttle_streams as streams
from derive.derivation.equations import require_zero
from derive.derivation.throttle_streams import (
    JOBS,
    LOAD,
    MEAN,
    SCV,
    TOKENS,
    arrivals,
    capacity,
    refill,
    stated,
)
from derive.engine.algebra.calls import callee
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import reduced
from derive.engine.formula import Derivation, Equation, Formula, Model, Step
from derive.engine.language.display.notation import Notation
from derive.models import mm1c, rbm

MODEL = Model(
    "poisson",
    "A throttle with Poisson streams: the M/M/1/C approximation",
    "Tokens come at rate $r$ to a bank that holds $C$, and jobs at rate $λ$. If both streams are "
    "Poisson, the tokens form an M/M/1/C queue with load $ρ = r/λ$. These formulas take the two "
    "rates, since rounding their ratio would cost digits in heavy traffic.",
    Notation({**streams.LABELS, **mm1c.NOTATION.labels}, ascending=(mm1c.rho,)),
)
DOMAIN = streams.RATES.extended(streams.WHOLE_CAPACITY)
_GIVES = streams.Quantities(MODEL, DOMAIN, ("(4)", "(5)", "(5)", "Theorem 3.1"))


def _recalled(formula: Formula) -> Step:
    return Step(
        "With both streams Poisson, the tokens form an M/M/1/C queue of load $ρ = r/λ$. For "
        f"$ρ ≠ 1$, {formula.name} gives",
        Equation(formula.symbol, formula.expression),
    )


@_GIVES.mean
def mean_tokens() -> Derivation:
    return stated(MEAN, mm1c.mean(LOAD, capacity), "Put in the rates.", _recalled(mm1c.mean))


@_GIVES.jobs
def job_overflow_rate() -> Derivation:
    value = arrivals * mm1c.empty_probability(LOAD, capacity)
    text = "That is the share of jobs that find the bank empty. Multiply by their rate $λ$."
    return stated(JOBS, value, text, _recalled(mm1c.empty_probability))


@_GIVES.tokens
def token_overflow_rate() -> Derivation:
    value = refill * mm1c.blocking_probability(LOAD, capacity)
    text = "That is the share of tokens that find the bank full. Multiply by their rate $r$."
    return stated(TOKENS, value, text, _recalled(mm1c.blocking_probability))


@_GIVES.scv
def overflow_scv() -> Derivation:
    # In one piece, it takes the stabilizer several times as long.
    t = sp.Symbol("t", nonnegative=True)
    whole, smooth = mm1c.overflow_scv(sp.exp(t), capacity), (t, sp.Integer(2), capacity + 1)
    require_zero(whole - whole.subs(t, -t), "that the SCV is even in the logarithm of the load")
    discreteness = callee(
        "rest",
        Domain(Parameter(t, 0, lower_closed=True), streams.WHOLE_CAPACITY),
        reduced(whole - rbm.overflow_scv(*smooth)),
    )
    log_load = callee("log_load", streams.RATES, sp.log(LOAD))
    split = streams.as_call(rbm.overflow_scv)(*smooth) + discreteness(t, capacity)
    value = split.xreplace({t: abs(log_load(refill, arrivals))})
    step = Step(
        "Put $t = log ρ$. The result is even in $t$, so take $t ≥ 0$. It is the Brownian value for "
        "drift $t$, variance 2 and barriers $C + 1$ apart, plus a positive rest.",
        Equation(discreteness(t, capacity), discreteness.body),
        Equation(SCV, split),
    )
    return stated(SCV, value, "Put in the rates.", _recalled(mm1c.overflow_scv), step)
