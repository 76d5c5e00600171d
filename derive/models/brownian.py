"""The direct Brownian approximation of a throttle."""

import sympy as sp

from derive.derivation import throttle_streams as streams
from derive.derivation.throttle_streams import (
    DRIFT,
    JOBS,
    MATCHING,
    MEAN,
    SCV,
    TOKENS,
    VARIANCE,
    capacity,
)
from derive.engine.formula import Derivation, Formula, Model
from derive.models import rbm

MODEL = Model(
    "brownian",
    "A throttle as reflected Brownian motion: the direct approximation",
    "Tokens come at rate $r$ to a bank that holds $C$, and jobs at rate $λ$. The gaps between them "
    "have squared coefficients of variation $c_r²$ and $c_λ²$. The tokens are taken for a Brownian "
    "motion between barriers at 0 and $C$.",
    streams.NOTATION,
)
DOMAIN = streams.STREAMS.extended(streams.CAPACITY)
_GIVES = streams.Quantities(MODEL, DOMAIN, ("(24)", "(25)", "(26)", "(28)"))


def _direct(symbol: sp.Expr, formula: Formula, text: str) -> Derivation:
    value = streams.reflected(formula)(DRIFT, VARIANCE, capacity)
    return streams.stated(symbol, value, text, MATCHING)


@_GIVES.mean
def mean_tokens() -> Derivation:
    return _direct(MEAN, rbm.mean, "The tokens are the reflected motion.")


@_GIVES.jobs
def job_overflow_rate() -> Derivation:
    return _direct(JOBS, rbm.lower_rate, "The pushing at the lower barrier loses jobs.")


@_GIVES.tokens
def token_overflow_rate() -> Derivation:
    return _direct(TOKENS, rbm.upper_rate, "The pushing at the upper barrier loses tokens.")


@_GIVES.scv
def overflow_scv() -> Derivation:
    text = "For a renewal stream, the SCV of a gap is the long-run variance over the mean count."
    return _direct(SCV, rbm.overflow_scv, text)
