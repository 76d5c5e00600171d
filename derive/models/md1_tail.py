"""The constants of complete rejection at a large capacity, for service of length 1."""

from functools import cache

import sympy as sp

from derive.derivation.equations import require_zero, solve_linear
from derive.derivation.volterra.constant_rates import RATES, rho
from derive.derivation.volterra.kernels import kernel, service_tail, x, y
from derive.derivation.volterra.tails import (
    ADJUSTMENT,
    C0,
    D0,
    DECAY,
    NOTATION,
    D,
    W,
    constants,
    f,
    for_service,
    fredholm,
    fredholm_steps,
    gamma,
    s,
)
from derive.derivation.volterra.workload import placed, separable
from derive.engine.algebra.normal_form import reduced
from derive.engine.algebra.walks import slope
from derive.engine.formula import Derivation, Equation, Model, Step
from derive.engine.prove.antiderivatives import define, instance, integrated
from derive.sources import Source

MODEL = Model(
    "md1_tail",
    "Complete rejection at a large capacity: deterministic service",
    "Each service takes time 1. The decay rate $γ$ is not elementary in the load, so these "
    "formulas take $γ$ itself.",
    NOTATION,
)


def _source(place: str) -> Source:
    return Source("zwart-2003", place)


@MODEL.formula("Load at which the loss has this decay rate", rho, DECAY, _source("(2.4)"))
def load() -> Derivation:
    value = solve_linear([for_service(ADJUSTMENT.residual, sp.exp(s))], [rho])[rho]
    step = Step(
        "Now let each service take time 1, so that $M(s) = e^s$. Solve for the load.",
        Equation(rho, value),
    )
    return Derivation(value, (constants().steps[0], step))


@cache
def short_scale() -> sp.Expr:
    """The scale function for `x <= 1`, where every service is longer than the jump needs."""
    volterra = define(placed(kernel("none").volterra), {service_tail: lambda _: 1})
    total = sp.Integral(separable(volterra).total, (y, 0, x))
    return reduced(instance(1 + total, RATES))


@cache
def _spare() -> sp.Expr:
    """The solution `f(y)` on (0, 1). One derivative of the equation shows its form."""
    unknowns = sp.symbols("a:3")
    trial = unknowns[0] * sp.exp(gamma * y) + unknowns[1] * y + unknowns[2]
    residual = integrated(fredholm(trial, short_scale(), sp.S.One, sp.S.One).residual)
    free = sp.Symbol("e.", positive=True)
    slopes = [residual, slope(residual, y), slope(slope(residual, y), y)]
    at_zero = [each.subs(y, 0) for each in slopes]
    # At the adjustment coefficient, exp(γ) is rational in ρ and γ.
    root = solve_linear([for_service(ADJUSTMENT.residual, free)], [free])[free]

    def on_root(value: sp.Expr) -> sp.Expr:
        return sp.expand(value).subs(sp.exp(gamma), root)

    found = solve_linear([on_root(each) for each in at_zero], unknowns)
    check = reduced(residual.xreplace(found)).subs(rho, load.expression)
    require_zero(check, "the Fredholm equation for deterministic service")
    return reduced(trial.xreplace(found))


def _losses_per_cycle() -> sp.Expr:
    return integrated(sp.Integral(rho * _spare(), (y, 0, 1)))


def _cycle_prefactor() -> sp.Expr:
    return for_service(constants().cycle, sp.exp(s))


def prefactor_in_load() -> sp.Expr:
    """`D` for deterministic service, in both `rho` and the decay rate."""
    return (1 - rho) * _cycle_prefactor() * _losses_per_cycle()


@MODEL.formula("Prefactor of the loss probability", D, DECAY, _source("Theorem 3.1"))
def prefactor() -> Derivation:
    value = reduced(prefactor_in_load().subs(rho, load.expression))
    solution = Step(
        "Then $S(y)$ is 1 below $y = 1$ and 0 above. Up to there $W$ is one exponential, and $f$ "
        "is a combination of $e^{γy}$, $y$ and 1, whose constants the equation fixes.",
        Equation(W(x), short_scale(), when="x ≤ 1"),
        Equation(f(y), _spare(), when="y ≤ 1"),
    )
    product = Step(
        "Work out the two factors of $D$, multiply, and put in the load.",
        Equation(C0, _cycle_prefactor()),
        Equation(D0, _losses_per_cycle()),
        Equation(D, value),
    )
    return Derivation(value, (*fredholm_steps(), load.steps[-1], solution, product))
