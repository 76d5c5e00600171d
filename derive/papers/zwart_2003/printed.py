"""The paper's definitions, for exponential service of mean 1, so that `λ` is the load."""

from functools import cache

import sympy as sp

from derive.display.markup import Label
from derive.display.notation import Notation
from derive.domain import Domain, Parameter
from derive.models import mm1_dam, mm1_tail, tails
from derive.models.constant_rates import capacity, rho
from derive.models.kernels import x, y, z
from derive.models.tails import STABLE
from derive.papers.bekker_2004.dam import infinite_queue
from derive.prove.dominated import Dominated
from derive.prove.generators import reduced
from derive.prove.statements import Statement

PAPER = "zwart-2003"
NOTATION = tails.NOTATION
# In Section 4 the interval is (0, a).
EXIT_NOTATION = Notation({**NOTATION.labels, capacity: Label("a")}, ascending=(rho,))
LEVELS = STABLE.extended(Parameter(x, 0), Parameter(y, 0))


def decay() -> sp.Expr:
    return mm1_tail.decay_rate.expression


@cache
def W(level: sp.Expr) -> sp.Expr:
    """(3.9)."""
    return reduced(infinite_queue() / (1 - rho)).subs(x, level)


def jumps_over(level: sp.Expr) -> sp.Expr:
    """`λ P(B > level)`."""
    return rho * sp.exp(-level)


def green(start: sp.Expr, level: sp.Expr, passed: bool) -> sp.Expr:
    """The bracket of Proposition 4.1. `passed` is its indicator: is `start >= level`?"""
    return W(start) * W(capacity - level) / W(capacity) - int(passed) * W(start - level)


def Q_within(start: sp.Expr, level: sp.Expr, passed: bool) -> sp.Expr:
    """(4.14)."""
    return green(start, level, passed) * jumps_over(level)


def Q(start: sp.Expr, level: sp.Expr, passed: bool) -> sp.Expr:
    """(3.10)."""
    return (W(start) - int(passed) * W(start - level)) * jumps_over(level)


def first_spare(level: sp.Expr) -> sp.Expr:
    """The `p_1` of (5.25)."""
    return (sp.exp(decay() * level) - 1) / (1 - rho) * jumps_over(level)


def after(density: sp.Expr, finite: bool) -> sp.Expr:
    """One more rejection: a density in `y`, carried by `Q` or, if `finite`, by (4.14)."""
    kernel, end = (Q_within, capacity) if finite else (Q, sp.oo)
    source = density.subs(y, z)
    return sp.Integral(source * kernel(z, y, False), (z, 0, y)) + sp.Integral(
        source * kernel(z, y, True), (z, y, end)
    )


def any_loss() -> sp.Expr:
    """`P(V_max > K)`."""
    return mm1_dam.cycle_maximum.expression


def at_large_capacity(left: sp.Expr, right: sp.Expr, domain: Domain = STABLE) -> Statement:
    """Below load 1, complete rejection only lowers the infinite queue's density."""
    bound = rho * sp.exp(-decay() * y)
    return Dominated(left, right, domain, capacity, sp.oo, bound=bound)
