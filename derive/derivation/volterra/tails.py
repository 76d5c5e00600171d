"""Complete rejection at a large capacity, where the loss falls as `D exp(-γ K)` (Zwart 2003).

The constants come from the pole of the scale function's transform, and `D` from the Fredholm
equation for the spare capacity at successive rejections.
"""

from functools import cache
from typing import NamedTuple

import sympy as sp

from derive.derivation.equations import require_zero
from derive.derivation.volterra import constant_rates
from derive.derivation.volterra.constant_rates import rho
from derive.derivation.volterra.kernels import service_tail, x, y
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.formula import Equation, Step
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.engine.prove.antiderivatives import define, far_limit
from derive.system.errors import DerivationError

gamma = sp.Symbol("decay_rate", positive=True)
s = sp.Symbol("s", real=True)
M, W, f, psi = map(sp.Function, "MWfψ")
C, C0, D0, D = map(Label, ("C", "C_0", "D_0", "D"))

STABLE = Domain(Parameter(rho, 0, 1, meaning="the load, with mean service 1"))
DECAY = Domain(Parameter(gamma, 0, meaning="the decay rate of the loss, with service time 1"))
NOTATION = Notation({**constant_rates.NOTATION.labels, gamma: Label("γ")}, ascending=(rho,))

#: The Laplace exponent of the spare capacity, for service with mean 1 and generating function M.
EXPONENT = s - rho * (1 - M(-s))
ADJUSTMENT = Equation(rho * (M(gamma) - 1), gamma)


class Constants(NamedTuple):
    """The prefactors of the waiting time's tail and of the cycle maximum's, for any `M`."""

    waiting: sp.Expr
    cycle: sp.Expr
    steps: tuple[Step, ...]


@cache
def constants() -> Constants:
    slope = sp.Subs(M(s).diff(s), s, gamma)
    require_zero(EXPONENT.subs(s, -gamma) - ADJUSTMENT.residual, "the pole at -γ")
    # The tail of the waiting time has the transform 1/s - (1 - ρ)/ψ(s). Its residue is C.
    waiting = (1 - rho) / EXPONENT.subs(s, -s).diff(s).subs(M(s).diff(s), slope)
    scale = (1 - C * sp.exp(-gamma * x)) / (1 - rho)
    maximum = scale.diff(x) / (rho * scale)
    cycle = far_limit(maximum * sp.exp(gamma * x), x, DECAY.extended(*STABLE))
    if cycle is None:
        raise DerivationError("the tail of the cycle maximum has no limit.")
    steps = (
        Step(
            "Customers arrive as a Poisson stream of rate $ρ$, below 1. A service time $B$ has "
            "mean 1 and the generating function $M(s) = E[e^{sB}]$. In the queue without a "
            "capacity, let $W(x)$ be the chance of a wait of at most $x$, over $1 − ρ$. By the "
            "Pollaczek-Khinchine formula, which is cited, its Laplace transform is $1/ψ(s)$. The "
            "decay rate $γ$ places the first pole left of 0, at $s = −γ$.",
            Equation(psi(s), EXPONENT),
            ADJUSTMENT,
        ),
        Step(
            "The residue there gives the tail $C e^{−γx}$ of the waiting time. The chance that the "
            "work passes $x$ in a busy cycle is $W′(x)/(ρW(x))$, which falls as $C_0 e^{−γx}$.",
            Equation(C, waiting),
            Equation(C0, cycle),
        ),
    )
    return Constants(waiting, cycle.subs(C, waiting), steps)


def fredholm(spare: sp.Expr, scale: sp.Expr, tail: sp.Expr, end: sp.Expr) -> Equation:
    """For a function `spare` of `y`. Service has the tail `tail` in `x`, and is at most `end`."""
    weight = rho * tail * spare.subs(y, x)
    later = sp.Integral(weight * scale, (x, 0, end))
    later -= sp.Integral(weight * scale.subs(x, x - y), (x, y, end))
    return Equation(spare, (sp.exp(gamma * y) - 1) / (1 - rho) + later)


@cache
def fredholm_steps() -> tuple[Step, ...]:
    losses = sp.Integral(rho * service_tail(y) * f(y), (y, 0, sp.oo))
    return (
        *constants().steps,
        Step(
            "Now reject whoever would take the work above a large capacity $K$. Let $S(y)$ be the "
            "chance that a service exceeds $y$. In a cycle with a loss, let $ρ S(y) f(y)$ be the "
            "mean number of rejections at spare capacity $y$. Each is the first or follows "
            "another. The kernel has mass at most $ρ$, so this equation has one solution.",
            fredholm(f(y), W(x), service_tail(x), sp.oo),
        ),
        Step(
            "Their total is $D_0$. A cycle has a loss with probability $C_0 e^{−γK}$, and holds "
            "$1/(1 − ρ)$ arrivals on average. So the loss probability falls as $D e^{−γK}$.",
            Equation(D0, losses),
            Equation(D, (1 - rho) * C0 * D0),
        ),
    )


def for_service(general: sp.Expr, generating: sp.Expr) -> sp.Expr:
    return define(general, {M: lambda at: generating.subs(s, at)})
