"""The paper's definitions, for service of mean 1, so that `λ` is the load."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import sympy as sp

from derive.derivation.volterra import tails
from derive.derivation.volterra.constant_rates import capacity, rho
from derive.derivation.volterra.kernels import x, y, z
from derive.derivation.volterra.tails import STABLE
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import reduced
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.engine.prove.dominated_convergence import Dominated
from derive.engine.prove.statements import Statement
from derive.models import mm1_dam, mm1_tail
from derive.papers.bekker_2004.dam import infinite_queue

PAPER = "zwart-2003"
NOTATION = tails.NOTATION
# In Section 4 the interval is (0, a).
EXIT_NOTATION = Notation({**NOTATION.labels, capacity: Label("a")}, ascending=(rho,))
LEVELS = STABLE.extended(Parameter(x, 0), Parameter(y, 0))


class Service(NamedTuple):
    """A service law, by its `W` of (3.9), `λ P(B > y)`, `γ` of (2.4) and `C` of (2.6)."""

    W: Callable[[sp.Expr], sp.Expr]
    jumps_over: Callable[[sp.Expr], sp.Expr]
    decay: sp.Expr
    constant: sp.Expr

    def green(self, start: sp.Expr, level: sp.Expr, passed: bool) -> sp.Expr:
        """The bracket of Proposition 4.1. `passed` is its indicator: is `start >= level`?"""
        W = self.W
        return W(start) * W(capacity - level) / W(capacity) - self._shifted(start, level, passed)

    def _shifted(self, start: sp.Expr, level: sp.Expr, passed: bool) -> sp.Expr:
        return self.W(start - level) if passed else sp.S.Zero

    def Q_within(self, start: sp.Expr, level: sp.Expr, passed: bool) -> sp.Expr:
        """(4.14)."""
        return self.green(start, level, passed) * self.jumps_over(level)

    def Q(self, start: sp.Expr, level: sp.Expr, passed: bool) -> sp.Expr:
        """(3.10)."""
        return (self.W(start) - self._shifted(start, level, passed)) * self.jumps_over(level)

    def first_spare(self, level: sp.Expr) -> sp.Expr:
        """The `p_1` of (5.25)."""
        return (sp.exp(self.decay * level) - 1) / (1 - rho) * self.jumps_over(level)

    def given_ruin(self) -> sp.Expr:
        """From `x` below the top and given ruin, the density of the last jump over its rate."""
        start = capacity - x
        return self.green(start, y, True) / (1 - self.W(start) / self.W(capacity))


@cache
def exponential_law() -> Service:
    scale = reduced(infinite_queue() / (1 - rho))
    return Service(
        lambda level: scale.subs(x, level),
        lambda level: rho * sp.exp(-level),
        mm1_tail.decay_rate.expression,
        mm1_tail.waiting_prefactor.expression,
    )


def after(density: sp.Expr, finite: bool) -> sp.Expr:
    """One more exponential rejection: a density in `y` carried by `Q` or, if `finite`, (4.14)."""
    kernel, end = (exponential_law().Q_within, capacity) if finite else (exponential_law().Q, sp.oo)
    source = density.subs(y, z)
    return sp.Integral(source * kernel(z, y, False), (z, 0, y)) + sp.Integral(
        source * kernel(z, y, True), (z, y, end)
    )


def any_loss() -> sp.Expr:
    """`P(V_max > K)`, for exponential service."""
    return mm1_dam.cycle_maximum.expression


def at_large_capacity(left: sp.Expr, right: sp.Expr, domain: Domain = STABLE) -> Statement:
    """Below load 1, complete rejection only lowers the infinite queue's density."""
    bound = rho * sp.exp(-exponential_law().decay * y)
    return Dominated(left, right, domain, capacity, sp.oo, bound=bound)
