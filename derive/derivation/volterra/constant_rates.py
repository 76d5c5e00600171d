"""The general workload results at arrival rate `rho`, speed 1 and mean service 1."""

from functools import cache

import sympy as sp

from derive.derivation.volterra.kernels import K, arrival_rate, speed, x, y
from derive.derivation.volterra.workload import EMPTY, merged, mu, stationary_law, v
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import reduced
from derive.engine.formula import Derivation, Equation, Step
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.engine.prove.antiderivatives import instance, is_nested

rho = sp.Symbol("rho", positive=True)
capacity = sp.Symbol("capacity", positive=True)
LOSS = Label("P_K")

LOAD = Parameter(rho, 0, meaning="the load: the arrival rate, with mean service 1 and speed 1")
NOTATION = Notation({rho: Label("ρ"), capacity: Label("K"), mu: Label("μ")}, ascending=(rho,))
RATES = {arrival_rate: sp.Lambda(x, rho), speed: sp.Lambda(x, 1)}
CONSTANT_RATES = (
    "Now take constant rates and mean service 1: put $λ(x) = ρ$, $r(x) = 1$ and $μ = 1$"
)

_ANY = Domain(LOAD, Parameter(K, 0))


def domain(meaning: str) -> Domain:
    return Domain(LOAD, Parameter(capacity, 0, meaning=meaning))


def with_level(base: Domain) -> Domain:
    return base.extended(Parameter(x, 0, capacity, True, True, meaning="an amount of work"))


@cache
def specialised(general: sp.Expr) -> sp.Expr:
    value = instance(general, RATES).subs(mu, 1)
    return instance(value, {}, _ANY).subs(K, capacity)


@cache
def empty(rule: str) -> Derivation:
    law = stationary_law(rule)
    below = merged(specialised(law.below))
    if is_nested(below) and law.above == 0:  # its integral has no closed form
        value = 1 / (1 + sp.Integral(below.subs(x, y), (y, 0, capacity)))
    else:
        value = reduced(1 / specialised(law.mass))
    shapes = [Equation(v(x), EMPTY * below, when="x < K")]
    if law.above != 0:
        shapes.append(Equation(v(x), EMPTY * merged(specialised(law.above)), when="x > K"))
    total = EMPTY + sp.Integral(v(x), (x, 0, capacity if law.above == 0 else sp.oo))
    constants = Step(f"{CONSTANT_RATES}.", *shapes)
    normalisation = Step("The total probability is 1.", Equation(total, 1), Equation(EMPTY, value))
    return Derivation(value, (*law.steps, constants, normalisation))


def _times_empty(rule: str, factor: sp.Expr) -> sp.Expr:
    chance = empty(rule).expression
    return merged(factor) * chance if chance.has(sp.Integral) else reduced(factor * chance)


def work_density(rule: str) -> Derivation:
    law = stationary_law(rule)
    shape = specialised(law.below)
    if law.above == 0:
        value = _times_empty(rule, shape)
    else:
        beyond = merged(specialised(law.above) / shape.subs(x, capacity))
        level = sp.Min(x, capacity)
        value = _times_empty(rule, shape.subs(x, level) * beyond.subs(capacity, level))
    step = Step("Put $V(0)$ into the density.", Equation(v(x), value))
    return Derivation(value, (*empty(rule).steps, step))


def loss(rule: str) -> Derivation:
    law = stationary_law(rule)
    value = _times_empty(rule, specialised(law.lost) / rho)
    step = Step("With the constant rates, the denominator is $ρ/V(0)$.", Equation(LOSS, value))
    return Derivation(value, (*empty(rule).steps, law.loss_step, step))


def mean(rule: str) -> Derivation:
    law, name = stationary_law(rule), Label("E[V]")
    moment = sp.Integral(x * specialised(law.below), (x, 0, capacity))
    if law.above != 0:
        moment += sp.Integral(x * specialised(law.above), (x, capacity, sp.oo))
    value = _times_empty(rule, specialised(moment.subs(capacity, K)))
    definition = sp.Integral(x * v(x), (x, 0, capacity if law.above == 0 else sp.oo))
    step = Step("Integrate against the density.", Equation(name, definition, value))
    return Derivation(value, (*empty(rule).steps, step))
