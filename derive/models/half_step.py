"""The Brownian approximation of a throttle with its barriers half a token further out."""

import sympy as sp

from derive.derivation import throttle_streams as streams
from derive.derivation.throttle_streams import (
    DRIFT,
    JOBS,
    LOAD,
    MATCHING,
    MEAN,
    SCV,
    TOKENS,
    VARIANCE,
    arrivals,
    capacity,
    refill,
)
from derive.engine.algebra.normal_form import exponent_of, exponentials
from derive.engine.algebra.polynomials import cancel
from derive.engine.floats.promise import NEAR_ZERO
from derive.engine.formula import Derivation, Equation, Formula, Model, Step
from derive.engine.language.display.markup import Label
from derive.models import mm1c, rbm

MODEL = Model(
    "half_step",
    "A throttle as reflected Brownian motion: barriers half a step out",
    "As the direct approximation, but each whole number of tokens stands for an interval of length "
    "1 around it, which puts the barriers at $−1/2$ and $C + 1/2$. "
    "The mean passes through zero, and may be negative.",
    streams.NOTATION,
)
DOMAIN = streams.STREAMS.extended(streams.WHOLE_CAPACITY)
_GIVES = streams.Quantities(
    MODEL,
    DOMAIN,
    ("Section 8.5", "Theorem 8.1", "Theorem 8.1", "Section 8.5"),
    conditioned={MEAN: NEAR_ZERO},
)
_LOWER, _UPPER = -sp.S.Half, capacity + sp.S.Half
_WIDER = (
    "A whole number of tokens stands for an interval of length 1 around it, so move the barriers "
    "out to $−1/2$ and $C + 1/2$. They are then $C + 1$ apart."
)


def _wider(formula: Formula) -> sp.Expr:
    return streams.reflected(formula)(DRIFT, VARIANCE, _UPPER - _LOWER)


@_GIVES.mean
def mean_tokens() -> Derivation:
    text = f"{_WIDER} Measure from the lower one."
    return streams.stated(MEAN, _LOWER + _wider(rbm.mean), text, MATCHING)


@_GIVES.jobs
def job_overflow_rate() -> Derivation:
    return streams.stated(JOBS, _wider(rbm.lower_rate), _WIDER, MATCHING)


@_GIVES.tokens
def token_overflow_rate() -> Derivation:
    return streams.stated(TOKENS, _wider(rbm.upper_rate), _WIDER, MATCHING)


@_GIVES.scv
def overflow_scv() -> Derivation:
    return streams.stated(SCV, _wider(rbm.overflow_scv), _WIDER, MATCHING)


def _growth(law: sp.Expr, level: sp.Symbol) -> sp.Expr:
    """The slope of the logarithm of a geometric or an exponential law."""
    return cancel(sp.Add(*(exponent_of(each).diff(level) for each in exponentials(law))))


_ERROR = Label("θ − log ρ")


@MODEL.formula(
    "Error of the Brownian exponent for each token, when both streams are Poisson",
    _ERROR,
    streams.RATES,
    streams.source("(97)"),
)
def exponent_error() -> Derivation:
    theta = _growth(rbm.density.expression, rbm.x)
    exact = _growth(mm1c.probability.expression, mm1c.n)
    poisson = {rbm.drift: DRIFT, rbm.variance: refill + arrivals, mm1c.rho: LOAD}
    step = Step(
        "From one token to the next, mm1c.probability grows by the factor $ρ = r/λ$. For the same "
        "two Poisson streams, rbm.density grows by $e^θ$, where",
        Equation(rbm.drift, poisson[rbm.drift]),
        Equation(rbm.variance, poisson[rbm.variance]),
        Equation(Label("θ"), theta),
    )
    error = (theta - exact).xreplace(poisson)
    return streams.stated(_ERROR, error, "Subtract the two exponents.", step)
