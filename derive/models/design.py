"""What the Brownian job overflow rate says about choosing a throttle's parameters."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import sympy as sp

from derive.derivation import throttle_streams as streams
from derive.derivation.equations import require_zero, solve_linear
from derive.derivation.throttle_streams import (
    DRIFT,
    MATCHING,
    VARIANCE,
    arrivals,
    refill_scv,
    source,
    stated,
)
from derive.engine.algebra.calls import callee, value_at
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import exponentials, reduced
from derive.engine.algebra.polynomials import factor
from derive.engine.floats.promise import NEAR_ZERO
from derive.engine.formula import Derivation, Equation, Formula, Model, Step
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.models import rbm

excess_loss = sp.Symbol("excess_loss", positive=True)
gap = sp.Symbol("gap", nonnegative=True)
rate = sp.Symbol("rate", positive=True)

MODEL = Model(
    "design",
    "Choosing a throttle's parameters",
    "The direct Brownian job overflow rate $λ′$, inverted and differentiated. An elasticity "
    "$e(y, x)$ is the percentage by which $y$ grows when $x$ grows by one percent. The derivatives "
    "need jobs that are not evenly spaced. "
    "With uneven tokens, a derivative by the load can pass through zero.",
    Notation({**streams.LABELS, excess_loss: Label("ε"), gap: Label("d"), rate: Label("α")}),
)
_EXCESS = Parameter(
    excess_loss,
    0,
    1,
    meaning="the share of jobs that may be lost, beyond the 1 - refill/arrivals that overload "
    "makes certain; without overload, simply the loss probability",
)
_UNEVEN = replace(
    streams.ARRIVALS_SCV,
    lower_closed=False,
    meaning="the squared coefficient of variation of the gaps between jobs",
)
DOMAIN = streams.RATES.extended(streams.REFILL_SCV, _UNEVEN, streams.CAPACITY)
_BROWNIAN = (DRIFT, VARIANCE, streams.capacity)


@MODEL.formula(
    "Capacity at which the Brownian loss probability meets a target",
    streams.capacity,
    streams.STREAMS.extended(_EXCESS),
    source("(98)"),
)
def capacity() -> Derivation:
    overflow = rbm.lower_rate(gap, rbm.variance, rbm.capacity)
    (power,) = exponentials(overflow)
    unknown = sp.Symbol("power.", positive=True)
    root = solve_linear([overflow.xreplace({power: unknown}) - rate], [unknown])[unknown]
    inverse = sp.log(root) * rbm.capacity / power.exp
    require_zero(overflow.subs(rbm.capacity, inverse) - rate, "the inverse of the overflow rate")
    require_zero(
        rbm.lower_rate(-gap, rbm.variance, rbm.capacity) - gap - overflow, "the overload's excess"
    )
    per_variance = callee(
        "per_variance",
        Domain(Parameter(gap, 0, lower_closed=True), Parameter(rate, 0)),
        inverse / rbm.variance,
    )
    inversion = Step(
        "Put $d = |μ|$. For either sign of $μ$, rbm.lower_rate exceeds the fluid overflow "
        "$max(0, −μ)$ by the same rate $α$. Solve for the capacity; at $d = 0$, take the limit.",
        Equation(rate, overflow),
        Equation(rbm.capacity, inverse, rbm.variance * per_variance(gap, rate)),
    )
    value = VARIANCE * per_variance(abs(DRIFT), arrivals * excess_loss)
    text = "A share $ε$ of the jobs is the rate $α = λε$."
    return stated(streams.capacity, value, text, MATCHING, inversion)


@cache
def _overflow_step() -> Step:
    return Step(
        "Jobs overflow at the rate rbm.lower_rate. At $μ = 0$, it and all that follows from it "
        "stand for their limits.",
        Equation(streams.JOBS, rbm.lower_rate.expression),
    )


@cache
def _slope(variable: sp.Symbol) -> sp.Expr:
    return reduced(rbm.lower_rate.expression.diff(variable))


def _elasticity(variable: sp.Symbol) -> sp.Expr:
    return reduced(_slope(variable) * variable / rbm.lower_rate.expression)


def _elasticity_text(variable: str) -> str:
    return f"Differentiate by ${variable}$, and multiply by ${variable}/λ′$ for the elasticity."


def _differentiated(
    title: str, label: str, place: str, text: str
) -> Callable[[Callable[[], sp.Expr]], Formula]:
    """Decorate a function that gives a derivative in the drift, the variance and the capacity."""

    def register(derivative: Callable[[], sp.Expr]) -> Formula:
        def derive() -> Derivation:
            part = callee(f"rbm_{derivative.__name__}", rbm.DOMAIN, derivative())
            steps = MATCHING, _overflow_step(), Step(text, Equation(Label(label), part.body))
            return stated(Label(label), part(*_BROWNIAN), "Put in the streams.", *steps)

        derive.__name__ = derivative.__name__
        return MODEL.formula(title, Label(label), DOMAIN, source(place))(derive)

    return register


@_differentiated(
    "Derivative of the job overflow rate by the variance",
    "∂λ′/∂σ²",
    "(105)",
    "Differentiate by $σ²$.",
)
def variance_sensitivity() -> sp.Expr:
    return _slope(rbm.variance)


@_differentiated(
    "Derivative of the job overflow rate by the capacity",
    "∂λ′/∂C",
    "(105)",
    "Differentiate by $C$.",
)
def capacity_sensitivity() -> sp.Expr:
    return _slope(rbm.capacity)


@_differentiated(
    "Elasticity of the job overflow rate in the variance",
    "e(λ′, σ²)",
    "(106)",
    _elasticity_text("σ²"),
)
def variance_elasticity() -> sp.Expr:
    return _elasticity(rbm.variance)


@_differentiated(
    "Elasticity of the job overflow rate in the drift", "e(λ′, μ)", "(107)", _elasticity_text("μ")
)
def drift_elasticity() -> sp.Expr:
    return _elasticity(rbm.drift)


_CAPACITY_ELASTICITY = Label("e(λ′, C)")


@MODEL.formula(
    "Elasticity of the job overflow rate in the capacity",
    _CAPACITY_ELASTICITY,
    DOMAIN,
    source("(106)"),
)
def capacity_elasticity() -> Derivation:
    require_zero(_elasticity(rbm.capacity) + _elasticity(rbm.variance), "the two elasticities' sum")
    step = Step(_elasticity_text("C"), Equation(_CAPACITY_ELASTICITY, _elasticity(rbm.capacity)))
    value = -streams.as_call(variance_elasticity)(*DOMAIN.symbols)
    text = (
        "The rate depends on $C$ and $σ²$ only through $C/σ²$, so their elasticities are opposite."
    )
    return stated(_CAPACITY_ELASTICITY, value, text, MATCHING, _overflow_step(), step)


_CAPACITY_SLOPE = Label("∂C/∂ρ")


@MODEL.formula(
    "Derivative of the required capacity by refill/arrivals, the loss probability held fixed",
    _CAPACITY_SLOPE,
    DOMAIN,
    source("(101)"),
    conditioned=NEAR_ZERO,
)
def capacity_slope() -> Derivation:
    by_drift, by_variance = (
        reduced(-_slope(each) / _slope(rbm.capacity)) for each in (rbm.drift, rbm.variance)
    )
    # Where θC is large those two terms cancel in part. There, σ² − μ c_r² stands for both SCVs.
    total = refill_scv + streams.arrivals_scv
    combined = reduced(by_drift + by_variance * rbm.variance / rbm.drift)
    drift, variance = (factor(each / arrivals) for each in (DRIFT, VARIANCE))
    near, far = (
        (callee(name, domain, body)(*rbm.DOMAIN.symbols) + weight * by_variance).xreplace(
            {rbm.drift: drift, rbm.variance: variance}
        )
        for name, domain, body, weight in (
            ("by_drift", rbm.DOMAIN, by_drift, refill_scv),
            ("by_both", rbm.DOMAIN.above(rbm.drift, 0), combined, -total / rbm.drift),
        )
    )
    require_zero(value_at(near - far, DOMAIN, {}), "that the slope's two forms agree")
    value = sp.Piecewise((far, sp.Gt(drift * rbm.capacity, variance)), (near, True))
    per_job = Step(
        "Tokens less jobs is taken for a Brownian motion, reflected at 0 and $C$. Measure time in "
        "jobs, so that the overflow rate is the loss probability. Then $ρ = r/λ$ moves the drift "
        "at rate 1, and the variance at rate $c_r²$.",
        Equation(rbm.drift, drift),
        Equation(rbm.variance, variance),
    )
    drift_slope, variance_slope = Label("∂C/∂μ"), Label("∂C/∂σ²")
    implicit = Step(
        "Hold $λ′$ fixed, and differentiate implicitly.",
        Equation(drift_slope, by_drift),
        Equation(variance_slope, by_variance),
        Equation(_CAPACITY_SLOPE, drift_slope + refill_scv * variance_slope),
    )
    regrouped = Step(
        "Where $μC > σ²$ those two terms cancel in part. There the formula regroups them, by "
        "$σ² − μc_r² = c_r² + c_λ²$, into a form that is proved equal.",
        Equation(_CAPACITY_SLOPE, far, when="μC > σ²"),
        Equation(_CAPACITY_SLOPE, near, when="μC ≤ σ²"),
    )
    return Derivation(value, (per_job, _overflow_step(), implicit, regrouped))
