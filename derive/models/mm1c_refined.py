"""The Brownian approximation of a throttle, scaled to be exact for Poisson streams.

It is stated for tokens no faster than jobs. The other side is the dual, with the streams swapped.
`gig1_refined` is the same `Refinement` with another variance.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import sympy as sp

from derive.derivation import throttle_streams as streams
from derive.derivation.equations import require_zero
from derive.derivation.throttle_streams import (
    DRIFT,
    JOBS,
    LOAD,
    MEAN,
    SCV,
    SLOW_TOKENS,
    SWAP,
    TOKENS,
    VARIANCE,
    arrivals,
    arrivals_scv,
    capacity,
    refill,
    refill_scv,
    reflected,
    stated,
)
from derive.engine.algebra.calls import Call, callee, value_at
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import exponential
from derive.engine.formula import Derivation, Equation, Formula, Model, Step
from derive.models import fluid, half_step, poisson, rbm

MODEL = Model(
    "mm1c_refined",
    "A throttle as reflected Brownian motion: the M/M/1/C refinement",
    "Each M/M/1/C value is multiplied by the direct Brownian value, and divided by the direct "
    "Brownian value for two Poisson streams. So it is exact when $c_r² = c_λ² = 1$.",
    streams.NOTATION,
)
DOMAIN = streams.STREAMS.extended(streams.WHOLE_CAPACITY)
_SCALE = (
    "For $r ≤ λ$, scale the M/M/1/C value by the Brownian value over the one for Poisson streams."
)
_EXCESS = "By how much either overflow rate exceeds its fluid value."
STEEP = -2
_DUAL = "For $r > λ$ swap the two streams"


class Refinement(NamedTuple):
    """For `r <= λ`. The SCVs enter through one parameter, `spread`, whose value is `from_scvs`."""

    spread: Parameter
    from_scvs: sp.Expr
    variance: sp.Expr
    poisson_variance: sp.Expr
    steps: tuple[Step, ...]

    @property
    def domain(self) -> Domain:
        return SLOW_TOKENS.extended(self.spread, streams.WHOLE_CAPACITY)

    def scaled(self, exact: Formula, brownian: Formula) -> sp.Expr:
        real = reflected(brownian)(DRIFT, self.variance, capacity)
        both_one = streams.as_call(brownian)(DRIFT, self.poisson_variance, capacity)
        return streams.as_call(exact)(refill, arrivals, capacity) * real / both_one

    def sides(self, word: str, body: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """A function on `domain`, for the streams as they are and for the streams swapped."""
        words = f"The refined {word.replace('_', ' ')}, where tokens come no faster than jobs."
        scaled = callee(f"scaled_{word}", self.domain, body, words=words)
        plain = scaled(refill, arrivals, self.from_scvs, capacity)
        return plain, plain.xreplace(SWAP)

    def _both_sides(
        self, symbol: sp.Expr, body: sp.Expr, sides: tuple[sp.Expr, sp.Expr], text: str
    ) -> Derivation:
        slow_tokens, fast_tokens = sides
        scaling = Step(_SCALE, Equation(slow_tokens.func(*self.domain.symbols), body))
        cases = Step(
            text,
            Equation(symbol, slow_tokens, when="r ≤ λ"),
            Equation(symbol, fast_tokens, when="r > λ"),
        )
        return Derivation(_by_side(*sides), (*self.steps, scaling, cases))

    def mean(self) -> Derivation:
        body = self.scaled(poisson.mean_tokens, rbm.mean)
        plain, swapped = self.sides("mean", body)
        text = f"{_DUAL}, and count the empty places."
        return self._both_sides(MEAN, body, (plain, capacity - swapped), text)

    def scv(self) -> Derivation:
        body = self.scaled(poisson.overflow_scv, rbm.overflow_scv)
        return self._both_sides(SCV, body, self.sides("scv", body), f"{_DUAL}.")

    def weight(self) -> sp.Expr:
        """The M/M/1/C token overflow over the Brownian one, less the factor that can underflow."""
        return _weight()(refill, arrivals, self.poisson_variance, capacity)

    def excess(self, rearranged: sp.Expr, computed: sp.Expr) -> "Excess":
        """From the token overflow on `domain`, in a form that is proved equal to its definition.
        `computed` is that form with a steep exponential as a power."""
        definition = self.scaled(poisson.token_overflow_rate, rbm.upper_rate)
        require_zero(value_at(rearranged - definition, self.domain, {}), "the rearranged overflow")
        excess, for_code = (
            callee("excess", DOMAIN, _by_side(*self.sides("token_overflow", each)), words=_EXCESS)(
                *DOMAIN.symbols
            )
            for each in (rearranged, computed)
        )
        step = Step(
            f"{_SCALE} Do so for the smaller overflow, that of the tokens, and call the result the "
            "excess. Each of the three values may underflow, so the formula adds their exponents "
            "first, in a form that is proved equal to this one.",
            Equation(excess, definition, when="r ≤ λ"),
        )
        return Excess(excess, for_code, (*self.steps, step))


class Excess(NamedTuple):
    """By how much either overflow rate exceeds its fluid value."""

    value: sp.Expr
    computed: sp.Expr
    steps: tuple[Step, ...]

    def added_to(self, symbol: sp.Expr, surplus: Formula) -> Derivation:
        fluid_value = streams.as_call(surplus)(refill, arrivals)
        text = (
            f"{_DUAL} in the excess. By conservation, both overflows exceed their fluid values "
            "by that much."
        )
        derivation = stated(symbol, fluid_value + self.value, text, *self.steps)
        return derivation._replace(computed=fluid_value + self.computed)


def refined_formulas(
    gives: streams.Quantities, refinement: Callable[[], Refinement], excess: Callable[[], Excess]
) -> tuple[Formula, ...]:
    """The two parts are derived when a formula first needs them."""

    @gives.mean
    def mean_tokens() -> Derivation:
        return refinement().mean()

    @gives.jobs
    def job_overflow_rate() -> Derivation:
        return excess().added_to(JOBS, fluid.job_overflow_rate)

    @gives.tokens
    def token_overflow_rate() -> Derivation:
        return excess().added_to(TOKENS, fluid.token_overflow_rate)

    @gives.scv
    def overflow_scv() -> Derivation:
        return refinement().scv()

    return mean_tokens, job_overflow_rate, token_overflow_rate, overflow_scv


@cache
def _weight() -> type[Call]:
    exact = streams.as_call(poisson.job_overflow_rate)(refill, arrivals, capacity)
    domain = SLOW_TOKENS.extended(rbm.DOMAIN[rbm.variance], streams.WHOLE_CAPACITY)
    return callee(
        "weight",
        domain,
        LOAD * exact / streams.as_call(rbm.lower_rate)(DRIFT, rbm.variance, capacity),
        words="The M/M/1/C token overflow over the Brownian one, less a factor that can underflow.",
    )


def step_ratio(rate: Call) -> sp.Expr:
    """`exp(rate)` in one piece. Below `STEEP`, a power of this loses fewer digits than the
    exponential of a multiple of the rate, which is as large as `log(1e-60)` and is rounded."""
    return callee("step_ratio", rate.domain, exponential(rate.body))(*rate.args)


def _by_side(slow_tokens: sp.Expr, fast_tokens: sp.Expr) -> sp.Expr:
    return sp.Piecewise((slow_tokens, refill <= arrivals), (fast_tokens, True))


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
    direct = reflected(rbm.upper_rate)(DRIFT, _SIGMA.symbol, capacity)
    error = streams.as_call(half_step.exponent_error)(arrivals, refill)
    gentle = sp.exp(capacity * error)
    either = sp.Piecewise((step_ratio(error) ** capacity, error < STEEP), (gentle, True))
    domain = streams.SLOW_TOKENS.extended(streams.WHOLE_CAPACITY)
    decays = (callee("decay", domain, each)(*domain.symbols) for each in (gentle, either))
    return _REFINEMENT.excess(*(direct * _REFINEMENT.weight() * each for each in decays))


mean_tokens, job_overflow_rate, token_overflow_rate, overflow_scv = refined_formulas(
    streams.Quantities(MODEL, DOMAIN, ("(30)", "(32)", "(31)", "(34)")),
    lambda: _REFINEMENT,
    _excess,
)
