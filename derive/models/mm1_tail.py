"""The constants of complete rejection at a large capacity, for exponential service."""

from functools import cache

import sympy as sp

from derive.derivation.equations import solve_linear
from derive.derivation.volterra.constant_rates import capacity, rho, specialised
from derive.derivation.volterra.kernels import service_tail, x, y
from derive.derivation.volterra.tails import (
    ADJUSTMENT,
    C0,
    D0,
    NOTATION,
    STABLE,
    C,
    D,
    M,
    W,
    constants,
    f,
    for_service,
    fredholm,
    fredholm_steps,
    gamma,
    s,
)
from derive.derivation.volterra.workload import merged, require, resolvent, stationary_law
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import reduced
from derive.engine.formula import Derivation, Equation, Model, Step
from derive.engine.language.display.markup import Label
from derive.engine.prove.antiderivatives import far_limit, integrated
from derive.sources import Source
from derive.system.errors import DerivationError

WITH_CAPACITY = STABLE.extended(Parameter(capacity, 0, meaning="the most work in the system"))
MODEL = Model(
    "mm1_tail",
    "Complete rejection at a large capacity: exponential service",
    "Below load 1 the loss probability of the queue with complete rejection falls as $D e^{−γK}$. "
    "Service has mean 1.",
    NOTATION,
    theory={"The constants, for any light-tailed service": fredholm_steps},
)


def _source(place: str) -> Source:
    return Source("zwart-2003", place)


@cache
def generating() -> sp.Expr:
    below_one = Domain(Parameter(s, upper=1))
    return reduced(integrated(sp.Integral(sp.exp((s - 1) * x), (x, 0, sp.oo)), below_one))


@MODEL.formula("Decay rate of the loss probability", gamma, STABLE, _source("(2.4)"))
def decay_rate() -> Derivation:
    residual = for_service(ADJUSTMENT.residual, generating())
    value = solve_linear([reduced(residual / gamma)], [gamma])[gamma]
    step = Step(
        "Now take exponential service. The equation for $γ$ then has one positive root.",
        Equation(M(s), generating()),
        Equation(gamma, value),
    )
    return Derivation(value, (constants().steps[0], step))


def _exponential(name: Label, general: sp.Expr) -> Derivation:
    value = for_service(general, generating()).subs(gamma, decay_rate.expression)
    step = Step(f"Put $M$ and $γ$ into ${name}$.", Equation(name, reduced(value)))
    return Derivation(reduced(value), (*constants().steps, decay_rate.steps[-1], step))


@MODEL.formula("Prefactor of the waiting time's tail", C, STABLE, _source("(2.6)"))
def waiting_prefactor() -> Derivation:
    return _exponential(C, constants().waiting)


@MODEL.formula("Prefactor of the cycle maximum's tail", C0, STABLE, _source("(2.7)"))
def cycle_prefactor() -> Derivation:
    return _exponential(C0, constants().cycle)


@cache
def scale() -> sp.Expr:
    """The scale function in `x`: 1 plus the integral of the resolvent."""
    return reduced(specialised(1 + sp.Integral(resolvent().total, (y, 0, x))))


@cache
def spare() -> sp.Expr:
    """The solution `f(y)`. The exact density, seen from the barrier, supplies the candidate."""
    rate = decay_rate.expression
    inside = STABLE.extended(Parameter(y, 0))
    near = specialised(stationary_law("complete").below).subs(x, capacity - y)
    scaled = merged(near * sp.exp(rate * capacity) / cycle_prefactor.expression)
    found = far_limit(scaled, capacity, inside)
    if found is None:
        raise DerivationError("the density beside the barrier has no limit.")
    found = merged(found / rho)
    residual = fredholm(found, scale(), sp.exp(-x), sp.oo).residual.subs(gamma, rate)
    require(Equation(residual, 0), "the Fredholm equation", inside)
    return found


@MODEL.formula("Mean losses in a cycle that has one", D0, STABLE, _source("(3.11)"))
def losses_per_cycle() -> Derivation:
    total = sp.Integral(rho * sp.exp(-y) * spare(), (y, 0, sp.oo))
    value = reduced(integrated(total, STABLE))
    step = Step(
        "The candidate for $f$ is mm1_complete.density at $K − y$, over $ρ V(0) C_0 e^{−γK}$, as "
        "$K → ∞$; $V(0)$ is the chance of an empty queue. It is proved to satisfy the equation.",
        Equation(service_tail(y), sp.exp(-y)),
        Equation(W(x), scale()),
        Equation(f(y), spare()),
        Equation(D0, value),
    )
    return Derivation(value, (*fredholm_steps(), decay_rate.steps[-1], step))


@MODEL.formula("Prefactor of the loss probability", D, STABLE, _source("Theorem 3.1"))
def prefactor() -> Derivation:
    value = reduced((1 - rho) * cycle_prefactor.expression * losses_per_cycle.expression)
    step = Step("Multiply by $(1 − ρ) C_0$.", Equation(D, value))
    return Derivation(value, (*losses_per_cycle.steps, cycle_prefactor.steps[-1], step))


@MODEL.formula(
    "Asymptote of the loss probability",
    D * sp.exp(-gamma * capacity),
    WITH_CAPACITY,
    _source("(1.2)"),
)
def loss_probability() -> Derivation:
    value = prefactor.expression * sp.exp(-decay_rate.expression * capacity)
    step = Step("Put $D$ and $γ$ together.", Equation(D * sp.exp(-gamma * capacity), value))
    return Derivation(value, (*prefactor.steps, step))
