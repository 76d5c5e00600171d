"""Brownian motion reflected at 0 and C: a diffusion with a constant drift and variance."""

import sympy as sp

from derive.derivation import brownian_parameters
from derive.derivation.equations import require_zero
from derive.derivation.markov.axis import Axis
from derive.derivation.markov.diffusion import Diffusion
from derive.derivation.measures import in_closed_form
from derive.engine.algebra.domain import Parameter
from derive.engine.formula import Derivation, Equation, Model, Step
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.sources import Source

DOMAIN = brownian_parameters.DOMAIN
drift, variance, capacity = DOMAIN.symbols
x = sp.Symbol("x", nonnegative=True)
theta = sp.Symbol("theta", real=True)
p = sp.Function("p")

WITH_LEVEL = DOMAIN.extended(
    Parameter(x, 0, capacity, True, True, meaning="a level between the barriers")
)
NOTATION = Notation(
    {drift: Label("μ"), variance: Label("σ") ** 2, capacity: Label("C"), theta: Label("θ")},
    abbreviations={theta: 2 * drift / variance},
)
MODEL = Model(
    "rbm",
    "Reflected Brownian motion",
    "A Brownian motion with drift $μ$ and variance $σ²$ is held between 0 and $C$. The result is "
    "$Z$; the total pushing at the lower barrier is $L$, and at the upper one $U$. For a token "
    "bank, $Z$ stands for the tokens, $L$ for the lost jobs and $U$ for the lost tokens.",
    NOTATION,
)
_LEVELS = Axis(DOMAIN, x, capacity, is_discrete=False)
MOTION = Diffusion(_LEVELS, drift, variance, NOTATION)
#: The distance from the upper barrier. Its own upper barrier is the motion's lower one.
MIRRORED = Diffusion(_LEVELS, -drift, variance, NOTATION)


def _source(place: str) -> Source:
    return Source("berger-whitt-1992", place)


@MODEL.formula("Stationary density", p(x), WITH_LEVEL, _source("(23)"))
def density() -> Derivation:
    return in_closed_form(MOTION.density())


@MODEL.formula("Stationary distribution function", Label("P(Z ≤ x)"), WITH_LEVEL, _source("(23)"))
def cdf() -> Derivation:
    return in_closed_form(MOTION.cdf())


@MODEL.formula("Stationary mean", Label("E[Z]"), DOMAIN, _source("(24)"))
def mean() -> Derivation:
    return in_closed_form(MOTION.mean_of(x, Label("E[Z]")))


@MODEL.formula("Rate of pushing at the lower barrier", Label("α"), DOMAIN, _source("(25)"))
def lower_rate() -> Derivation:
    return in_closed_form(MOTION.lower_rate())


@MODEL.formula("Rate of pushing at the upper barrier", Label("β"), DOMAIN, _source("(26)"))
def upper_rate() -> Derivation:
    return in_closed_form(MOTION.upper_rate())


@MODEL.formula(
    "Asymptotic variance over mean of the pushing at either barrier",
    Label("σ_L²") / Label("α"),
    DOMAIN,
    _source("Theorem 4.1"),
)
def overflow_scv() -> Derivation:
    lower, upper = MIRRORED.overflow_scv(), MOTION.overflow_scv()
    require_zero(lower.expression - upper.expression, "the equality of the two barriers' SCVs")
    agreement = Step(
        "The distance from the upper barrier is the same motion with the drift $−μ$, so it gives "
        "that ratio at the lower barrier. The two are equal.",
        Equation(Label("σ_L²") / Label("α"), Label("σ_U²") / Label("β"), upper.expression),
    )
    return Derivation(upper.expression, (*upper.steps, agreement))
