"""The M/M/1/C queue, from its balance equations and first-step recurrences."""

from functools import cache
from typing import NamedTuple

import sympy as sp

from derive.derivation.equations import Solution, require_zero, solve_boundary, solve_linear
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import reduced
from derive.engine.formula import Derivation, Equation, Model, Step
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.sources import Source

rho = sp.Symbol("rho", positive=True)
capacity = sp.Symbol("capacity", positive=True)
n = sp.Symbol("n", nonnegative=True)
k = sp.Symbol("k", integer=True)
p = sp.Function("p")

DOMAIN = Domain(
    Parameter(rho, 0, meaning="the load: arrival rate over service rate"),
    Parameter(
        capacity,
        1,
        lower_closed=True,
        integer=True,
        meaning="the most customers in the system, the one in service included",
    ),
)
WITH_STATE = DOMAIN.extended(
    Parameter(n, 0, capacity, True, True, integer=True, meaning="a number of customers")
)
NOTATION = Notation({rho: Label("ρ"), capacity: Label("C")}, ascending=(rho,))
MODEL = Model(
    "mm1c",
    "The M/M/1/C queue",
    "Customers arrive as a Poisson stream of rate $ρ$ and are served at rate 1. At most $C$ are "
    "present, the one in service included. Read as a token bank, the customers are tokens and "
    "each potential service is a job, which overflows if it finds no token.",
    NOTATION,
)


_SETTING = Step(
    "Customers arrive as a Poisson stream of rate $ρ$, and service is exponential with rate 1. "
    "The state $k$ is the number present, at most $C$. Take $ρ ≠ 1$ for now."
)


def _source(place: str) -> Source:
    return Source("berger-whitt-1992", place)


@cache
def stationary() -> tuple[Solution, tuple[Step, ...]]:
    interior = Equation((1 + rho) * p(k), rho * p(k - 1) + p(k + 1), when="0 < k < C")
    empty = Equation(rho * p(0), p(1))
    full = Equation(p(capacity), rho * p(capacity - 1))
    mass = Equation(sp.Sum(p(k), (k, 0, capacity)), 1)
    law = solve_boundary(p(k), interior, [empty, full, mass])
    return law, (
        _SETTING,
        Step(
            "Let $p(k)$ be the stationary probability. The flow out of each state equals the flow "
            "in.",
            empty,
            interior,
            full,
        ),
        Step(
            "The middle equation is solved by these, for any constants $a_0$ and $a_1$.",
            Equation(p(k), law.general),
        ),
        Step(
            "The two boundary equations and the total mass fix the constants.",
            mass,
            Equation(p(k), law.value),
        ),
    )


def _from_stationary(text: str, name: sp.Expr, definition: sp.Expr) -> Derivation:
    law, steps = stationary()
    value = reduced(law.put_into(definition))
    sides = dict.fromkeys([name, definition, value])
    return Derivation(value, (*steps, Step(text, Equation(*sides))))


@MODEL.formula(
    "Stationary distribution of the number in the system", p(n), WITH_STATE, _source("(3)")
)
def probability() -> Derivation:
    law, steps = stationary()
    return Derivation(law(n), steps)


@MODEL.formula("Probability that the system is empty", p(0), DOMAIN, _source("(5)"))
def empty_probability() -> Derivation:
    text = (
        "Put $k = 0$. In a token bank the customers are tokens, and each potential service is a "
        "job. Poisson events see time averages, so this is also the share of jobs that overflow."
    )
    return _from_stationary(text, p(0), p(0))


@MODEL.formula("Probability that an arrival is turned away", p(capacity), DOMAIN, _source("(5)"))
def blocking_probability() -> Derivation:
    text = "An arrival is lost if it finds the system full, and Poisson arrivals see time averages."
    return _from_stationary(text, p(capacity), p(capacity))


@MODEL.formula("Mean number in the system", Label("E[T]"), DOMAIN, _source("(4)"))
def mean() -> Derivation:
    text = "Let $T$ be the number present. Sum over the stationary distribution."
    return _from_stationary(text, Label("E[T]"), sp.Sum(k * p(k), (k, 0, capacity)))


def generator(f: sp.FunctionClass) -> sp.Expr:
    """The chain's generator applied to `f`, at an interior state `k`."""
    return rho * f(k + 1) + f(k - 1) - (1 + rho) * f(k)


class Passage(NamedTuple):
    """The first two moments of a passage time, as functions of the starting state."""

    first: Solution
    second: Solution
    equations: tuple[Equation, ...]


@cache
def passage(target: sp.Expr, wall: sp.Expr, beyond: sp.Expr, letter: str) -> Passage:
    """The time to reach `target`, when a move from `wall` to `beyond` leaves the state alone."""
    moments = [sp.Function(f"{letter}_{order}") for order in (1, 2)]
    solved: list[Solution] = []
    equations: list[Equation] = []
    for f, forcing in zip(moments, (sp.S.One, 2 * moments[0](k)), strict=True):
        recurrence = Equation(generator(f), -forcing)
        ends = [Equation(f(target), 0), Equation(f(beyond), f(wall))]
        solved.append(solve_boundary(f(k), recurrence, ends, given=solved))
        equations += [recurrence, *ends]
    return Passage(solved[0], solved[1], tuple(equations))


def _emptying() -> Passage:
    return passage(sp.S.Zero, capacity, capacity + 1, "m")


@cache
def _busy_mean() -> Derivation:
    first, _, equations = _emptying()
    value = reduced(first(1))
    recurrence = Step(
        "Let $m_1(k)$ be the mean time to empty the system from state $k$. Condition on the first "
        "event, for $1 ≤ k ≤ C$. An arrival in state $C$ changes nothing, which is the last "
        "equation.",
        *equations[:3],
    )
    solution = Step(
        "Solve the recurrence. The two ends fix the constants $a_0$ and $a_1$. A busy period $B$ "
        "starts with one customer.",
        Equation(first.unknown, first.general, first.value),
        Equation(Label("E[B]"), first.unknown.subs(k, 1), value),
    )
    return Derivation(value, (_SETTING, recurrence, solution))


@cache
def _busy_square() -> Derivation:
    _, second, equations = _emptying()
    value = reduced(second(1))
    recurrence = Step(
        "The same conditioning gives the second moment $m_2(k)$ of that time, from the first.",
        *equations[3:],
    )
    solution = Step(
        "Solve it, and start again from one customer.",
        Equation(second.unknown, second.value),
        Equation(Label("E[B²]"), second.unknown.subs(k, 1), value),
    )
    return Derivation(value, (*_busy_mean().steps, recurrence, solution))


@MODEL.formula("Mean busy period", Label("E[B]"), DOMAIN, _source("Section 3"))
def busy_period_mean() -> Derivation:
    return _busy_mean()


@MODEL.formula("Second moment of the busy period", Label("E[B²]"), DOMAIN, _source("(15)"))
def busy_period_second_moment() -> Derivation:
    return _busy_square()


@cache
def job_overflow() -> Derivation:
    """The SCV of the time between job overflows, from the busy period."""
    mean_j, square_j, mean_b, square_b = map(Label, ("E[J]", "E[J²]", "E[B]", "E[B²]"))
    wait, token = 1 / (1 + rho), rho / (1 + rho)
    first = Equation(mean_j, wait + token * (mean_b + mean_j))
    second = Equation(
        square_j, 2 * wait * mean_j + token * (square_b + 2 * mean_b * mean_j + square_j)
    )
    moments = solve_linear([first.residual], [mean_j])
    moments |= solve_linear([second.residual.xreplace(moments)], [square_j])
    busy = {mean_b: busy_period_mean.expression, square_b: busy_period_second_moment.expression}
    definition = square_j / mean_j**2 - 1
    value = reduced(definition.xreplace(moments).xreplace(busy))
    renewal = Step(
        "Read the queue as a token bank: the customers are tokens, and each potential service is "
        "a job, which overflows in state 0. Let $J$ be the time from one job overflow to the next. "
        "The first event comes at rate $1 + ρ$. If it is a job, $J$ ends. If it is a token, a busy "
        "period follows and then an independent copy of $J$.",
        first,
        second,
    )
    solution = Step(
        "Solve for the two moments and put in those of the busy period.",
        *(Equation(name, moment) for name, moment in moments.items()),
        Equation(Label("c_J²"), definition, value),
    )
    return Derivation(value, (*_busy_square().steps, renewal, solution))


@cache
def token_overflow() -> Derivation:
    """The SCV of the time between token overflows, by a recurrence of its own."""
    first, second, equations = passage(capacity + 1, sp.S.Zero, sp.S.NegativeOne, "u")
    definition = (second.unknown / first.unknown**2 - 1).subs(k, capacity)
    value = reduced(second.put_into(first.put_into(definition)))
    recurrences = Step(
        "For the tokens, let $u_1(k)$ and $u_2(k)$ be the first two moments of the time until one "
        "overflows, which is a step up to $C + 1$. Condition as before, for $0 ≤ k ≤ C$. A job in "
        "state 0 changes nothing.",
        *equations,
    )
    solution = Step(
        "Solve the two recurrences in turn.",
        *(Equation(each.unknown, each.value) for each in (first, second)),
    )
    from_full = Step(
        "An overflow leaves the bank full, so the next comes after a passage from $k = C$.",
        *(
            Equation(each.unknown.subs(k, capacity), reduced(each(capacity)))
            for each in (first, second)
        ),
        Equation(Label("c_T²"), definition, value),
    )
    return Derivation(value, (recurrences, solution, from_full))


@MODEL.formula(
    "Squared coefficient of variation of the time between overflows",
    Label("c_J²"),
    DOMAIN,
    _source("Theorem 3.1"),
)
def overflow_scv() -> Derivation:
    jobs, tokens = job_overflow(), token_overflow()
    require_zero(jobs.expression - tokens.expression, "the equality of the two overflow SCVs")
    agreement = Step(
        "Their difference, as a rational function of $ρ$, $C$ and $ρ^C$, is zero.",
        Equation(Label("c_J²"), Label("c_T²")),
    )
    return Derivation(jobs.expression, (*jobs.steps, *tokens.steps, agreement))
