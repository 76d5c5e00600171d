"""A throttle of large capacity, as the limit of reflected Brownian motion."""

import sympy as sp

from derive.derivation import throttle_streams as streams
from derive.derivation.throttle_streams import (
    DRIFT,
    JOBS,
    MATCHING,
    RATES,
    SCV,
    TOKENS,
    VARIANCE,
    arrivals,
    capacity,
    limits_by_side,
    refill,
    source,
    stated,
)
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.signs import signs
from derive.engine.formula import Derivation, Equation, Formula, Model, Step
from derive.engine.language.display.markup import Label
from derive.models import rbm
from derive.system.errors import DerivationError

MODEL = Model(
    "fluid",
    "A throttle of large capacity: the fluid approximation",
    "Tokens come at rate $r$ and jobs at rate $λ$. As the capacity grows, only the surplus of the "
    "faster stream overflows. The variability of that overflow is the variability of the "
    "difference of the two streams.",
    streams.NOTATION,
)
_MATCHED = {rbm.drift: DRIFT, rbm.variance: VARIANCE}
_SCVS = streams.REFILL_SCV, streams.ARRIVALS_SCV
_MORE_JOBS = Parameter(arrivals, refill, meaning=streams.ARRIVALS.meaning)
_FEWER_JOBS = Parameter(arrivals, 0, refill, meaning=streams.ARRIVALS.meaning)


def _surplus(symbol: sp.Expr, rate: Formula) -> Derivation:
    below, above = limits_by_side(rate, capacity, sp.oo)
    halves = rbm.DOMAIN.below(rbm.drift, 0), rbm.DOMAIN.above(rbm.drift, 0)
    if [signs(below - above, half) for half in halves] != [{1}, {-1}]:
        raise DerivationError(f"the limit of {rate.name} is not the larger of its two sides.")
    value = sp.Max(below, above).xreplace(_MATCHED)
    limits = Step(
        f"The overflow rate is {rate.name}. Let $C → ∞$ in it, for each sign of $μ$.",
        Equation(symbol, rate.expression),
        Equation(symbol, below, when="C → ∞, μ < 0"),
        Equation(symbol, above, when="C → ∞, μ > 0"),
    )
    return stated(symbol, value, "In each case that is the larger of the two.", MATCHING, limits)


@MODEL.formula("Rate at which jobs overflow", JOBS, RATES, source("(1)"))
def job_overflow_rate() -> Derivation:
    return _surplus(JOBS, rbm.lower_rate)


@MODEL.formula("Rate at which tokens overflow", TOKENS, RATES, source("(1)"))
def token_overflow_rate() -> Derivation:
    return _surplus(TOKENS, rbm.upper_rate)


def _dominant(symbol: sp.Expr, side: int, sign: str) -> Derivation:
    limit = limits_by_side(rbm.overflow_scv, capacity, sp.oo)[side]
    step = Step(
        f"The overflow has the SCV rbm.overflow_scv. Let $C → ∞$ in it, for $μ {sign} 0$.",
        Equation(symbol, rbm.overflow_scv.expression),
        Equation(symbol, limit, when="C → ∞"),
    )
    return stated(symbol, limit.xreplace(_MATCHED), "Put in the streams.", MATCHING, step)


@MODEL.formula(
    "Squared coefficient of variation of the time between job overflows, when jobs are faster",
    SCV,
    Domain(streams.REFILL, _MORE_JOBS, *_SCVS),
    source("(76)"),
)
def job_overflow_scv() -> Derivation:
    return _dominant(SCV, 0, "<")


@MODEL.formula(
    "Squared coefficient of variation of the time between token overflows, when tokens are faster",
    Label("c_T²"),
    Domain(streams.REFILL, _FEWER_JOBS, *_SCVS),
    source("(74)"),
)
def token_overflow_scv() -> Derivation:
    return _dominant(Label("c_T²"), 1, ">")
