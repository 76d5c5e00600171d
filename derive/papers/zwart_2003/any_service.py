"""The steps of Sections 4 and 5 for any service of mean 1, with the scale function unspecified.

The limits take the classical tails (2.6) and (2.7) as given. Each `o(1)` is a symbol of its own.
"""

from collections.abc import Callable

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.derivation.equations import solve_linear
from derive.derivation.volterra import tails
from derive.derivation.volterra.constant_rates import capacity, rho
from derive.derivation.volterra.kernels import K, kernel, service_tail, x, y
from derive.derivation.volterra.tails import DECAY, STABLE, M, W, gamma, s
from derive.derivation.volterra.workload import placed
from derive.engine.algebra.domain import Parameter
from derive.engine.algebra.normal_form import ordered, reduced
from derive.engine.prove.antiderivatives import integrated
from derive.engine.prove.integrals import Identity
from derive.engine.prove.statements import Equal, Less, Statement, Tends
from derive.papers.pathwise import between
from derive.papers.zwart_2003.printed import Service

#: `C` of (2.6) and `C_0` of (2.7); `exp(-γa)`; and the service time's transform at `s`.
_waiting, _cycle, FAR, _beta = sp.symbols("C C_0 far beta", positive=True)
ANY = Service(W, lambda size: rho * service_tail(size), gamma, _waiting)
#: `P(V_max > level)`.
_maximum = sp.Function("m")

_TRANSFORMS = STABLE.extended(Parameter(s, 0), Parameter(_beta, 0, 1), Parameter(y, 0))
_LEVELS = STABLE.extended(*DECAY, *(Parameter(each, 0) for each in (_waiting, _cycle, x, y)))
_SCALE_TRANSFORM = 1 / tails.EXPONENT.subs(M(-s), _beta)


def _generator(transform: sp.Expr, at_zero: sp.Expr | int) -> sp.Expr:
    """The transform of `f′(x) + λ (E[f(x - B)] - f(x))`, for an `f` that is zero below 0."""
    return s * transform - at_zero + rho * (_beta - 1) * transform


def harmonic() -> list[Statement]:
    """`W(0) = 1`, and the generator takes `W` to zero."""
    return [
        Equal(_generator(_SCALE_TRANSFORM, 1), 0, _TRANSFORMS),
        Tends(s * _SCALE_TRANSFORM, 1, STABLE.extended(_TRANSFORMS[_beta]), s, sp.oo),
    ]


def occupation() -> list[Statement]:
    """In `x`, the generator takes the bracket to minus a unit mass at `y`; and it is 0 at `a`."""

    def bracket(own: sp.Expr, shifted: sp.Expr) -> sp.Expr:
        return ANY.green(x, y, True).xreplace({W(x): own, W(x - y): shifted})

    transform = bracket(_SCALE_TRANSFORM, sp.exp(-s * y) * _SCALE_TRANSFORM)
    return [
        Identity(_generator(transform, bracket(sp.S.One, sp.S.Zero)), -sp.exp(-s * y), _TRANSFORMS),
        Identity(ANY.green(capacity, y, True), 0, _LEVELS),
        *harmonic(),
    ]


def _renewal(level: sp.Expr) -> sp.Expr:
    """Zero, as its transform shows."""
    return 1 + sp.Integral(W(level - y) * ANY.jumps_over(y), (y, 0, level)) - W(level)


def _totals(
    density: Callable[[sp.Expr, sp.Expr, bool], sp.Expr], end: sp.Expr, chance: sp.Expr
) -> list[Statement]:
    """The density's total over `y` is `chance`, which holds the residuals that vanish."""
    passed = density(x, y, True) - density(x, y, False)
    total = sp.Integral(density(x, y, False), (y, 0, end)) + sp.Integral(passed, (y, 0, x))
    renewed = 1 / s + _SCALE_TRANSFORM * rho * (1 - _beta) / s
    return [Identity(total, chance, _LEVELS), Equal(renewed, _SCALE_TRANSFORM, _TRANSFORMS)]


def undershoot() -> list[Statement]:
    """(4.14) totals the complement of (4.13)."""
    top = W(x) / W(capacity)
    return _totals(ANY.Q_within, capacity, 1 - top + top * _renewal(capacity) - _renewal(x))


def ruin() -> list[Statement]:
    """(3.10) totals the tail of the waiting time."""
    mean = sp.Integral(service_tail(y), (y, 0, sp.oo))
    return _totals(ANY.Q, sp.oo, 1 - (1 - rho) * W(x) + rho * W(x) * (mean - 1) - _renewal(x))


def tends(left: sp.Expr, right: sp.Expr | int) -> list[Statement]:
    """As the capacity grows: `left` is a ratio of polynomials in quantities that vanish."""
    calls = ordered(each for each in left.atoms(AppliedUndef) if each.has(capacity))
    errors = sp.symbols(f"error:{len(calls)}", real=True)
    known = {}
    for call, error in zip(calls, errors, strict=True):
        tail = FAR * sp.exp(sp.expand(gamma * (capacity - call.args[0]))) * (1 + error)
        known[call] = {W: (1 - _waiting * tail) / (1 - rho), _maximum: _cycle * tail}[call.func]
    fraction = sp.fraction(sp.together(reduced(left.xreplace(known))))
    above, below = (each.xreplace(dict.fromkeys((FAR, *errors), sp.S.Zero)) for each in fraction)
    return [Identity(above / below, right, _LEVELS), Less(0, below**2, _LEVELS)]


def first_total() -> list[Statement]:
    """`p_1` totals 1. The total is linear in the service law, so a fixed size gives its form."""
    size = sp.Symbol("size", positive=True)
    density = ANY.first_spare(y).subs(service_tail(y), 1)
    fixed = integrated(sp.Integral(density, (y, 0, size)))
    generating = sp.Symbol("generating", positive=True)
    mean = sp.expand(fixed).subs(sp.exp(gamma * size), generating).subs(size, 1)
    root = solve_linear([tails.ADJUSTMENT.residual.subs(M(gamma), generating)], [generating])
    return [Equal(mean.xreplace(root), 1, _LEVELS)]


def first_limit() -> list[Statement]:
    """(5.26). By (4.13), the mean of `W(level - B)` is `W(level) P(V_max <= level)`."""
    averaged = {W(x - d): W(capacity - d) * (1 - _maximum(capacity - d)) for d in (0, y)}
    first = ANY.Q_within(x, y, True).xreplace(averaged) / _maximum(capacity)
    return [*tends(first, ANY.first_spare(y)), *first_total()]


def fixed_start() -> list[Statement]:
    return [
        statement
        for passed in (True, False)
        for statement in tends(ANY.Q_within(x, y, passed), ANY.Q(x, y, passed))
    ]


def bounded() -> list[Statement]:
    """`W` is a distribution function over `1 - ρ`, and starts at 1."""
    own, top, lower, shifted, tail = sp.symbols("own top lower shifted tail", nonnegative=True)
    domain = STABLE.extended(
        between(own, 1, 1 / (1 - rho)),
        between(top, 1, 1 / (1 - rho)),
        between(lower, 0, top),
        between(shifted, 0, own),
        between(tail, 0, 1),
    )
    values = {W(x): own, W(capacity): top, W(capacity - y): lower, W(x - y): shifted}
    within, free = (
        each(x, y, True).xreplace({**values, service_tail(y): tail})
        for each in (ANY.Q_within, ANY.Q)
    )
    pairs = (within, free), (free, rho / (1 - rho)), (1 - (1 - rho) * own, rho)
    return [Less(low, high, domain, strict=False) for low, high in pairs]


def later_limits() -> list[Statement]:
    """What the induction from (5.26) needs: the kernels converge under one of mass at most `ρ`."""
    return [*first_limit(), *fixed_start(), *bounded(), *ruin()]


def arrivals_in_a_cycle() -> list[Statement]:
    """The kernel falls short of the infinite queue's by a tail, and `W` tends to `1/(1 - ρ)`."""
    short = placed(kernel("none").crossing) - placed(kernel("complete").crossing)
    error = sp.Symbol("error", real=True)  # of the mean 1, in the transform near 0
    total = reduced((s * _SCALE_TRANSFORM).subs(_beta, 1 - s * (1 + error)))
    return [
        Identity(short, service_tail(K - y), _LEVELS),
        Tends(total, 1 / (1 - rho), STABLE, error, 0),
    ]
