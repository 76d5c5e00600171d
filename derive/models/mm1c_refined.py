"""The Brownian approximation of a throttle, scaled to be exact for Poisson streams."""

from functools import cache

import sympy as sp

from derive.models import half_step, rbm, streams
from derive.models.refinement import DOMAIN, Refinement, SmallerRate
from derive.models.streams import (
    DRIFT,
    VARIANCE,
    arrivals,
    arrivals_scv,
    capacity,
    refill,
    refill_scv,
)
from derive.records import Derivation, Model

MODEL = Model(
    "mm1c_refined",
    "A throttle as reflected Brownian motion: the M/M/1/C refinement",
    "Each M/M/1/C value is multiplied by the direct Brownian value, and divided by the direct "
    "Brownian value for two Poisson streams. So it is exact when $c_r² = c_λ² = 1$.",
    streams.NOTATION,
)
_GIVES = streams.Quantities(MODEL, DOMAIN, ("(30)", "(32)", "(31)", "(34)"))
_REFINEMENT = Refinement(
    VARIANCE, VARIANCE.subs({refill_scv: 1, arrivals_scv: 1}), (streams.MATCHING,)
)


@cache
def _smaller_rate() -> SmallerRate:
    direct = streams.reflected(rbm.upper_rate)(DRIFT, VARIANCE, capacity)
    correction = sp.exp(capacity * streams.called(half_step.exponent_error)(arrivals, refill))
    free = {VARIANCE: rbm.variance}
    return _REFINEMENT.smaller_rate(direct * _REFINEMENT.weight() * correction, free)


@_GIVES.mean
def mean_tokens() -> Derivation:
    return _REFINEMENT.mean()


@_GIVES.jobs
def job_overflow_rate() -> Derivation:
    return _smaller_rate().jobs()


@_GIVES.tokens
def token_overflow_rate() -> Derivation:
    return _smaller_rate().tokens()


@_GIVES.scv
def overflow_scv() -> Derivation:
    return _REFINEMENT.scv()
