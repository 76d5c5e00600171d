"""What both refinements do: scale an M/M/1/C value by the ratio of two Brownian values.

Each is stated for tokens no faster than jobs. The other side is the dual, with the streams swapped.
"""

from functools import cache
from typing import NamedTuple

import sympy as sp

from derive.models import fluid, poisson, rbm, streams
from derive.models.solving import require_zero
from derive.models.streams import (
    DRIFT,
    JOBS,
    LOAD,
    MEAN,
    SCV,
    SLOW_TOKENS,
    SWAP,
    TOKENS,
    arrivals,
    capacity,
    refill,
    reflected,
    stated,
)
from derive.prove.calls import Call, callee, value_at
from derive.records import Derivation, Equation, Formula, Step

DOMAIN = streams.STREAMS.extended(streams.WHOLE_CAPACITY)
ONE_SIDE = SLOW_TOKENS.extended(*DOMAIN.parameters[2:])
_SCALE = "Scale the M/M/1/C value by the Brownian value over the one for Poisson streams."
_DUAL = "For $r > λ$ swap the two streams"


class Refinement(NamedTuple):
    """The variance for the real streams and the one for Poisson streams, where `r <= λ`."""

    variance: sp.Expr
    poisson_variance: sp.Expr
    steps: tuple[Step, ...]

    def scaled(self, exact: Formula, brownian: Formula) -> sp.Expr:
        real = reflected(brownian)(DRIFT, self.variance, capacity)
        both_one = streams.called(brownian)(DRIFT, self.poisson_variance, capacity)
        return streams.called(exact)(refill, arrivals, capacity) * real / both_one

    def mean(self) -> Derivation:
        lower = _one_side("mean_below", self.scaled(poisson.mean_tokens, rbm.mean))
        value = sp.Piecewise((lower, refill <= arrivals), (capacity - lower.xreplace(SWAP), True))
        return stated(MEAN, value, f"{_SCALE} {_DUAL}, and count the empty places.", *self.steps)

    def scv(self) -> Derivation:
        lower = _one_side("scv_below", self.scaled(poisson.overflow_scv, rbm.overflow_scv))
        return stated(SCV, _either_side(lower), f"{_SCALE} {_DUAL}.", *self.steps)

    def weight(self) -> sp.Expr:
        """The M/M/1/C token overflow over the Brownian one, less the factor that can underflow."""
        return _weight()(refill, arrivals, self.poisson_variance, capacity)

    def smaller_rate(self, rearranged: sp.Expr, free: dict[sp.Expr, sp.Expr]) -> "SmallerRate":
        """The token overflow for `r <= λ`, in a form that is proved equal to its definition.

        `free` puts a symbol for each part whose value the proof does not need.
        """
        definition = self.scaled(poisson.token_overflow_rate, rbm.upper_rate)
        difference = value_at((rearranged - definition).xreplace(free), ONE_SIDE, {})
        require_zero(difference, "the rearranged overflow rate")
        step = Step(
            f"{_SCALE} Do so for the smaller overflow, which for $r ≤ λ$ is that of the tokens. "
            "Each of the three values may underflow, so their exponents are added first.",
            Equation(TOKENS, definition),
        )
        return SmallerRate(rearranged, (*self.steps, step))


class SmallerRate(NamedTuple):
    value: sp.Expr
    steps: tuple[Step, ...]

    def _above(self, symbol: sp.Expr, surplus: Formula) -> Derivation:
        excess = callee("excess", DOMAIN, _either_side(_one_side("excess_below", self.value)))
        value = streams.called(surplus)(refill, arrivals) + excess(*DOMAIN.symbols)
        text = f"{_DUAL}. By conservation, both overflows exceed their fluid values equally."
        return stated(symbol, value, text, *self.steps)

    def jobs(self) -> Derivation:
        return self._above(JOBS, fluid.job_overflow_rate)

    def tokens(self) -> Derivation:
        return self._above(TOKENS, fluid.token_overflow_rate)


@cache
def _weight() -> type[Call]:
    exact = streams.called(poisson.job_overflow_rate)(refill, arrivals, capacity)
    domain = SLOW_TOKENS.extended(rbm.DOMAIN[rbm.variance], streams.WHOLE_CAPACITY)
    return callee(
        "weight",
        domain,
        LOAD * exact / streams.called(rbm.lower_rate)(DRIFT, rbm.variance, capacity),
    )


def _one_side(name: str, body: sp.Expr) -> sp.Expr:
    return callee(name, ONE_SIDE, body)(*ONE_SIDE.symbols)


def _either_side(lower: sp.Expr) -> sp.Expr:
    return sp.Piecewise((lower, refill <= arrivals), (lower.xreplace(SWAP), True))
