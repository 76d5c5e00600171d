"""Brownian motion reflected at 0 and C, from its generator and boundary conditions."""

from functools import cache
from typing import NamedTuple

import sympy as sp

from derive.derivation import brownian_parameters
from derive.derivation.equations import Solution, require_zero, slope_at, solve_boundary
from derive.engine.algebra.domain import Parameter
from derive.engine.algebra.normal_form import reduced
from derive.engine.formula import Derivation, Equation, Model, Step
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.sources import Source

DOMAIN = brownian_parameters.DOMAIN
drift, variance, capacity = DOMAIN.symbols
x = sp.Symbol("x", nonnegative=True)
y = sp.Symbol("y", nonnegative=True)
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


_SETTING = Step(
    "Let $W$ be a standard Brownian motion, and $t$ the time. The level $Z$ moves as $μt + σW(t)$, "
    "and is held between 0 and $C$ by the total pushing $L(t)$ upwards at 0 and $U(t)$ downwards "
    "at $C$. Take $μ ≠ 0$ for now, and put $θ = 2μ/σ²$."
)


def _source(place: str) -> Source:
    return Source("berger-whitt-1992", place)


@cache
def stationary() -> tuple[Solution, tuple[Step, ...]]:
    forward = Equation(variance / 2 * p(x).diff(x, 2), drift * p(x).diff(x), when="0 < x < C")
    walls = [Equation(variance / 2 * slope_at(p(x), end), drift * p(end)) for end in (0, capacity)]
    mass = Equation(sp.Integral(p(x), (x, 0, capacity)), 1)
    law = solve_boundary(p(x), forward, [*walls, mass])
    return law, (
        _SETTING,
        Step(
            "The stationary density $p(x)$ solves the forward equation, and no probability flows "
            "through either barrier.",
            forward,
            *walls,
        ),
        Step(
            "The forward equation is solved by these, for any constants $a_0$ and $a_1$.",
            Equation(p(x), law.general),
        ),
        Step("The barriers and the total mass fix the constants.", mass, Equation(p(x), law.value)),
    )


def _from_density(text: str, name: sp.Expr, definition: sp.Expr) -> Derivation:
    law, steps = stationary()
    value = reduced(law.put_into(definition))
    return Derivation(value, (*steps, Step(text, Equation(name, definition, value))))


@MODEL.formula("Stationary density", p(x), WITH_LEVEL, _source("(23)"))
def density() -> Derivation:
    law, steps = stationary()
    return Derivation(law.value, steps)


@MODEL.formula("Stationary distribution function", Label("P(Z ≤ x)"), WITH_LEVEL, _source("(23)"))
def cdf() -> Derivation:
    return _from_density("Integrate the density.", Label("P(Z ≤ x)"), sp.Integral(p(y), (y, 0, x)))


@MODEL.formula("Stationary mean", Label("E[Z]"), DOMAIN, _source("(24)"))
def mean() -> Derivation:
    definition = sp.Integral(x * p(x), (x, 0, capacity))
    return _from_density("Integrate against the density.", Label("E[Z]"), definition)


class Barrier(NamedTuple):
    """The long-run rate of pushing at a barrier, and its variance over its mean."""

    rate: Derivation
    scv: Derivation


def _poisson_equation(pushing: str, rate: Label, slopes: tuple[int, int]) -> Barrier:
    h = sp.Function(f"h_{pushing}")
    poisson = Equation(variance / 2 * h(x).diff(x, 2) + drift * h(x).diff(x), -rate)
    walls = [Equation(slope_at(h(x), end), s) for end, s in zip((0, capacity), slopes, strict=True)]
    anchor = Equation(h(0), 0)  # h matters only up to a constant
    solution = solve_boundary(h(x), poisson, [*walls, anchor], constants=[rate])
    rate_steps = (
        _SETTING,
        Step(
            f"Let $h_{pushing}(x)$ and the constant ${rate}$ solve this Poisson equation. By Itô's "
            f"formula, ${pushing}(t) − {rate}t$ is then a bounded term plus the martingale "
            f"$−σ ∫ h_{pushing}′(Z) dW$, so ${rate}$ is the long-run rate of ${pushing}$.",
            poisson,
            *walls,
        ),
        Step(
            f"Solve it, with constants $a_0$ and $a_1$. The two slopes fix $a_1$ and ${rate}$.",
            Equation(h(x), solution.general),
            Equation(rate, solution.constants[rate]),
            Equation(h(x).diff(x), reduced(solution.value.diff(x))),
        ),
    )
    spread = Label(f"σ_{pushing}²")
    variation = variance * sp.Integral(h(x).diff(x) ** 2 * p(x), (x, 0, capacity))
    law, _ = stationary()
    scv = reduced(law.put_into(solution.put_into(variation / rate)))
    scv_step = Step(
        f"The variance of ${pushing}(t)$ grows at the rate ${spread}$, which is the mean rate of "
        "its martingale's quadratic variation.",
        Equation(spread, variation),
        Equation(spread / rate, scv),
    )
    return Barrier(
        Derivation(solution.constants[rate], rate_steps), Derivation(scv, (*rate_steps, scv_step))
    )


@cache
def lower_barrier() -> Barrier:
    return _poisson_equation("L", Label("α"), (1, 0))


@cache
def upper_barrier() -> Barrier:
    return _poisson_equation("U", Label("β"), (0, -1))


@MODEL.formula("Rate of pushing at the lower barrier", Label("α"), DOMAIN, _source("(25)"))
def lower_rate() -> Derivation:
    return lower_barrier().rate


@MODEL.formula("Rate of pushing at the upper barrier", Label("β"), DOMAIN, _source("(26)"))
def upper_rate() -> Derivation:
    return upper_barrier().rate


@MODEL.formula(
    "Asymptotic variance over mean of the pushing at either barrier",
    Label("σ_L²") / Label("α"),
    DOMAIN,
    _source("Theorem 4.1"),
)
def overflow_scv() -> Derivation:
    lower, upper = lower_barrier().scv, upper_barrier().scv
    require_zero(lower.expression - upper.expression, "the equality of the two barriers' SCVs")
    agreement = Step(
        "Their difference, as a rational function of the parameters and $e^{θC}$, is zero.",
        Equation(Label("σ_L²") / Label("α"), Label("σ_U²") / Label("β")),
    )
    _, density_steps = stationary()
    steps = dict.fromkeys([*density_steps, *lower.steps, *upper.steps, agreement])
    return Derivation(lower.expression, tuple(steps))
