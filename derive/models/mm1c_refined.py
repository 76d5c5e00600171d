"""The Brownian approximation of a throttle, scaled to be exact for Poisson streams."""

from functools import cache

import sympy as sp

from derive.derivation.throttles import streams
from derive.derivation.throttles.refinement import DOMAIN, Excess, Refinement
from derive.derivation.throttles.streams import (
    DRIFT,
    VARIANCE,
    arrivals,
    arrivals_scv,
    capacity,
    refill,
    refill_scv,
)
from derive.engine.algebra.calls import callee
from derive.engine.formula import Derivation, Model
from derive.models import half_step, rbm

MODEL = Model(
    "mm1c_refined",
    "A throttle as reflected Brownian motion: the M/M/1/C refinement",
    "Each M/M/1/C value is multiplied by the direct Brownian value, and divided by the direct "
    "Brownian value for two Poisson streams. So it is exact when $c_r² = c_λ² = 1$.",
    streams.NOTATION,
)
_GIVES = streams.Quantities(MODEL, DOMAIN, ("(30)", "(32)", "(31)", "(34)"))
_SIGMA = streams.ANY_VARIANCE
_REFINEMENT = Refinement(
    _SIGMA,
    VARIANCE,
    _SIGMA.symbol,
    VARIANCE.subs({refill_scv: 1, arrivals_scv: 1}),
    (streams.MATCHING,),
)


@cache
def _excess() -> Excess:
    direct = streams.reflected(rbm.upper_rate)(DRIFT, _SIGMA.symbol, capacity)
    error = streams.called(half_step.exponent_error)(arrivals, refill)
    decay = callee(
        "decay",
        streams.SLOW_TOKENS.extended(streams.WHOLE_CAPACITY),
        sp.exp(capacity * error),
    )
    return _REFINEMENT.excess(direct * _REFINEMENT.weight() * decay(refill, arrivals, capacity))


@_GIVES.mean
def mean_tokens() -> Derivation:
    return _REFINEMENT.mean()


@_GIVES.jobs
def job_overflow_rate() -> Derivation:
    return _excess().jobs()


@_GIVES.tokens
def token_overflow_rate() -> Derivation:
    return _excess().tokens()


@_GIVES.scv
def overflow_scv() -> Derivation:
    return _REFINEMENT.scv()
