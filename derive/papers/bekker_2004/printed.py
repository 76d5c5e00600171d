"""The paper's symbols and definitions, and the forms of argument that its claims share."""

import sympy as sp

from derive.derivation.volterra import constant_rates
from derive.derivation.volterra.kernels import K, arrival_rate, b, kernel, service_tail, speed, w, x
from derive.derivation.volterra.workload import (
    DOMAIN,
    EMPTY,
    EXPONENTIAL,
    Place,
    at,
    crossing_chance,
    level_crossing,
    placed,
    ratio,
    resolvent,
    total,
    trend,
)
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.formula import Equation
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.engine.prove.antiderivatives import define
from derive.engine.prove.integrals import Identity
from derive.engine.prove.statements import Statement

PAPER = "bekker-2004"
NOTATION = Notation(constant_rates.NOTATION.labels, ascending=(constant_rates.rho,))
# In Section 5 the paper calls the upper level b.
EXIT_NOTATION = Notation({**NOTATION.labels, K: Label("b")}, ascending=NOTATION.ascending)

lam, r = arrival_rate, speed
crossing = crossing_chance
u = sp.Symbol("u", nonnegative=True)
OTHER_EMPTY = Label("V_2(0)", positive=True)
#: What both rates of a second queue are multiplied by, as a function of the work.
CLOCK = sp.Function("c")

#: For witnesses: a rate that grows with the work, so that mirroring it shows.
EXAMPLE = {lam: lambda level: 1 + level, r: lambda _: 1, **EXPONENTIAL}


def B(size: sp.Expr) -> sp.Expr:
    return 1 - service_tail(size)


def basic(level: sp.Expr, start: sp.Expr) -> sp.Expr:
    """The basic kernel of Section 4."""
    return (1 - B(level - start)) * lam(level) / r(level)


def formal_density(level: sp.Expr = x) -> sp.Expr:
    """(11)."""
    return lam(0) * EMPTY * total(level, 0) / lam(level)


def same(true: sp.Expr, printed: sp.Expr, case: str = "", domain: Domain = DOMAIN) -> Identity:
    return Identity(true, printed, domain, example=EXAMPLE, case=case)


def grow_alike(one: sp.Expr, other: sp.Expr, start: sp.Expr) -> list[Statement]:
    """Two functions of `x` are equal, by their values at `start` and their derivatives."""
    return [
        same(one.subs(x, start), other.subs(x, start)),
        same(one.diff(x), other.diff(x)),
    ]


def true_crossing(rule: str, barrier: Place = "beyond") -> sp.Expr:
    return placed(kernel(rule).crossing, barrier)


def resolvent_residual(volterra: sp.Expr) -> sp.Expr:
    """Zero, by (7) and (9), if `K^*` is the sum of the iterates of `volterra`."""
    later = sp.Integral(at(volterra, x, u) * total(u, 0), (u, 0, x))
    return total(x, 0) - at(volterra, x, 0) - later


def solves_level_crossing(density: sp.Expr, chance: sp.Expr, volterra: sp.Expr) -> Identity:
    """The level-crossing residual of `density` is a multiple of the resolvent equation's."""
    multiple = lam(0) * EMPTY / ratio(x)
    return same(level_crossing(chance, density).residual, multiple * resolvent_residual(volterra))


def is_level_crossing(printed: Equation, chance: sp.Expr) -> Identity:
    """With this chance of crossing, the generator's trend grows in `x` by the printed residual."""
    particular = define(trend(sp.S.One), {crossing: lambda *levels: at(chance, *levels)})
    return same(-particular.diff(x), printed.residual)


def second_queue_solves(chance: sp.Expr, volterra: sp.Expr) -> Identity:
    """With the first queue's `K^*`, (11) solves level crossing in the second queue too."""
    residual = retimed(level_crossing(chance, formal_density()).residual)
    return same(residual, retimed(lam(0) * EMPTY) / ratio(x) * resolvent_residual(volterra))


def work_up_to(density: sp.Expr, level: sp.Expr) -> sp.Expr:
    return EMPTY + sp.Integral(density.subs(x, u), (u, 0, level))


def retimed(expression: sp.Expr) -> sp.Expr:
    """For a second queue, whose two rates are both multiplied by one function of the work."""
    other_rate, other_speed = sp.Function("lambda_2"), sp.Function("r_2")
    renamed = define(expression, {lam: other_rate, r: other_speed}).subs(EMPTY, OTHER_EMPTY)
    return define(
        renamed,
        {other_rate: lambda t: CLOCK(t) * lam(t), other_speed: lambda t: CLOCK(t) * r(t)},
    )


_ROOM = sp.Symbol("d", nonnegative=True)
_EXCESS = sp.Symbol("e", positive=True)
_START = sp.Symbol("w", positive=True)
#: Every way that the work found, the customer's size and the barrier can lie.
ARRIVALS = {
    "the customer fits": {K: w + b + _ROOM},
    "part of the customer fits": {w: _START, K: _START + _ROOM, b: _ROOM + _EXCESS},
    "the work is past the barrier": {w: K + _EXCESS},
}


def on_arrival(expression: sp.Expr, case: str) -> sp.Expr:
    """A rule's value in one of the `ARRIVALS`, where each of its conditions is decided."""
    return sp.expand(expression.xreplace(ARRIVALS[case]))


def arrival_domain(case: str) -> Domain:
    symbols = sorted(sp.Tuple(w, b, K).xreplace(ARRIVALS[case]).free_symbols, key=str, reverse=True)
    return Domain(*(Parameter(each, 0, lower_closed=not each.is_positive) for each in symbols))


def indicator(condition: sp.Basic) -> sp.Expr:
    return sp.Piecewise((1, condition), (0, True))


def for_exponential(expression: sp.Expr) -> sp.Expr:
    """With exponential service, and the resolvent that was derived for it."""
    solved = resolvent().total
    return define(expression, {total: lambda *levels: at(solved, *levels), **EXPONENTIAL})
