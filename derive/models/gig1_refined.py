"""The Brownian approximation of a throttle, its exponent fitted to the mean of a GI/G/1 queue."""

from functools import cache

import sympy as sp

from derive.derivation import throttle_streams as streams
from derive.derivation.equations import solve_linear
from derive.derivation.throttle_streams import (
    DRIFT,
    JOBS,
    LOAD,
    SLOW_TOKENS,
    TOKENS,
    arrivals,
    arrivals_scv,
    capacity,
    refill,
    refill_scv,
    reflected,
)
from derive.engine.algebra.calls import callee, value_at
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import reduced
from derive.engine.algebra.polynomials import factor
from derive.engine.formula import Equation, Model, Step
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.models import rbm
from derive.models.mm1c_refined import (
    DOMAIN,
    STEEP,
    Excess,
    Refinement,
    refined_formulas,
    step_ratio,
)

h = sp.Symbol("h", nonnegative=True)
multiplier = sp.Symbol("factor", nonnegative=True)
base = sp.Symbol("base", positive=True)
z = sp.Symbol("z", real=True)

MODEL = Model(
    "gig1_refined",
    "A throttle as reflected Brownian motion: the GI/G/1 refinement",
    "As the M/M/1/C refinement, but the Brownian motion is fitted so that, without its upper "
    "barrier, it has Kraemer and Langenbach-Belz's mean for the GI/G/1 queue. With bursty streams "
    "and a large capacity, an overflow rate can exceed the rate of its stream, and even the "
    "largest double.",
    Notation({**streams.LABELS, multiplier: Label("a")}),
)
_FLAT = "the capacity is large and growth is near 0"
_GIVES = streams.Quantities(
    MODEL, DOMAIN, ("Section 4.4",) * 4, conditioned={JOBS: _FLAT, TOKENS: _FLAT}
)
_WITH_H = SLOW_TOKENS.extended(Parameter(h, 0, lower_closed=True))

# Kraemer and Langenbach-Belz fitted these to data, so they define the refinement: (35) and (36).
_QUEUE_MEAN = LOAD + LOAD**2 * h / (1 - LOAD)
_TOTAL = refill_scv + arrivals_scv
_SMOOTH = -2 * (1 - LOAD) / (3 * LOAD) * (1 - refill_scv) ** 2 / _TOTAL
_BURSTY = -(1 - LOAD) * (refill_scv - 1) / (refill_scv + 4 * arrivals_scv)


@cache
def _variability() -> sp.Expr:
    """Half the sum of the two SCVs, times the correction g."""
    smooth, bursty = (_TOTAL / 2 * sp.exp(factor(each)) for each in (_SMOOTH, _BURSTY))
    body = sp.Piecewise((0, sp.Eq(_TOTAL, 0)), (smooth, refill_scv <= 1), (bursty, True))
    domain = SLOW_TOKENS.extended(streams.REFILL_SCV, streams.ARRIVALS_SCV)
    words = "Half the sum of the two SCVs, times Kraemer and Langenbach-Belz's correction."
    return callee("variability", domain, body, words=words)(*domain.symbols)


def _unbounded_mean() -> sp.Expr:
    return streams.limit_below(rbm.mean, capacity, sp.oo).subs(rbm.drift, DRIFT)


@cache
def _fitted_variance() -> sp.Expr:
    return solve_linear([_unbounded_mean() - _QUEUE_MEAN], [rbm.variance])[rbm.variance]


@cache
def _refinement() -> Refinement:
    both_one = value_at(_variability(), DOMAIN, {refill_scv: sp.S.One, arrivals_scv: sp.S.One})
    words = "The Brownian variance that gives the mean of a GI/G/1 queue of variability h."
    fitted = callee("fit", _WITH_H, _fitted_variance(), words=words)
    poisson_variance = reduced(_fitted_variance().subs(h, both_one))
    variance = fitted(refill, arrivals, h)
    estimate = Step(
        "For $r < λ$ and no capacity, the tokens form a GI/G/1 queue. Its mean $m$ is estimated "
        "from the variability $h$ of the two streams, by Kraemer and Langenbach-Belz's formula.",
        Equation(Label("m"), _QUEUE_MEAN),
        Equation(h, _variability()),
    )
    fit = Step(
        "Take a Brownian motion with drift $r − λ$, and choose its variance $σ²$ so that rbm.mean "
        f"tends to $m$ as $C → ∞$. Poisson streams have $h = {both_one}$.",
        Equation(Label("m"), _unbounded_mean()),
        Equation(rbm.variance, variance, _fitted_variance()),
        Equation(rbm.variance, poisson_variance, when=f"h = {both_one}"),
    )
    return Refinement(_WITH_H[h], _variability(), variance, poisson_variance, (estimate, fit))


@cache
def _excess() -> Excess:
    refinement = _refinement()
    theta, poisson_theta = (
        2 * DRIFT / v for v in (_fitted_variance(), refinement.poisson_variance)
    )
    strictly_slower = Domain(streams.REFILL, Parameter(arrivals, refill), _WITH_H[h])
    growth = callee("growth", strictly_slower, sp.log(LOAD) + factor(theta - poisson_theta))
    any_level = Parameter(multiplier, 0, lower_closed=True)
    grown = callee("times_exp", Domain(any_level, Parameter(z)), multiplier * sp.exp(z))
    larger = reflected(rbm.lower_rate)(DRIFT, refinement.variance, capacity)
    level = callee("level", refinement.domain, larger * refinement.weight())(
        *refinement.domain.symbols
    )
    rate = growth(refill, arrivals, h)
    powered = callee(
        "times_power",
        Domain(any_level, Parameter(base, 0, 1), streams.WHOLE_CAPACITY),
        multiplier * base**capacity,
    )
    equal, other = (level, sp.Eq(refill, arrivals)), (grown(level, capacity * rate), True)
    steep = (powered(level, step_ratio(rate), capacity), rate < STEEP)
    return refinement.excess(sp.Piecewise(equal, other), sp.Piecewise(equal, steep, other))


mean_tokens, job_overflow_rate, token_overflow_rate, overflow_scv = refined_formulas(
    _GIVES, _refinement, _excess
)
