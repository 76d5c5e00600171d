"""Sections 2 and 3: the M/M/1/C queue and its overflow streams."""

from functools import cache

import sympy as sp

from derive.derivation.equations import Solution, solve_boundary
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import reduced
from derive.engine.claim import Correction
from derive.engine.findings import FULL, given
from derive.engine.formula import Equation
from derive.engine.language.display.markup import Label
from derive.engine.prove.statements import Equal, Less, Statement, Tends
from derive.models import fluid, mm1c, rbm
from derive.models.mm1c import k
from derive.papers.berger_whitt_1992 import causes, first_steps
from derive.papers.berger_whitt_1992.printed import (
    FORMS,
    NOTATION,
    PAPER,
    WITH_RATE,
    C,
    Printed,
    against_printed,
    as_printed,
    job_rate,
    mu,
    rho,
    token_rate,
)
from derive.papers.cited_steps import CONTINUITY
from derive.papers.ledger import Ledger
from derive.papers.pathwise import between

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

_UP, _DOWN = rho / (1 + rho), 1 / (1 + rho)
_LIGHT, _HEAVY = mm1c.DOMAIN.below(rho, 1), mm1c.DOMAIN.above(rho, 1)

# Transforms are taken at s(z), which keeps the roots rational. It covers every s above 1, and
# those values fix a law.
_Z = sp.Symbol("z", positive=True)
_S = rho * _Z + 1 / _Z - 1 - rho
_WITH_Z = mm1c.DOMAIN.extended(Parameter(_Z, 0, 1 / (1 + rho)))


def _busy_moments() -> tuple[sp.Expr, sp.Expr]:
    """With jobs at rate λ rather than 1."""
    first, second = mm1c.busy_period_mean.expression, mm1c.busy_period_second_moment.expression
    return first / job_rate, second / job_rate**2


def _overflow_moments() -> tuple[sp.Expr, sp.Expr]:
    """Of J, as the passage from 0 to -1: a route that does not use (7)."""
    first, second = first_steps.passage(sp.S.NegativeOne, C, C + 1)
    return first(0) / job_rate, second(0) / job_rate**2


def _walk(f: sp.FunctionClass) -> sp.Expr:
    """The expectation of `f` one step on from `k` in the uniformized chain."""
    return _UP * f(k + 1) + _DOWN * f(k - 1)


def _absorbed(f: sp.FunctionClass, state: int, value: int) -> list[Equation]:
    return [Equation(f(state), value), Equation(f(C + 1), f(C))]


@cache
def _step_moments() -> tuple[Solution, Solution]:
    """Of the number of steps to state 0, from state `k`."""
    d1, d2 = sp.Function("d_1"), sp.Function("d_2")
    first = solve_boundary(d1(k), Equation(d1(k), 1 + _walk(d1)), _absorbed(d1, 0, 0))
    square = Equation(d2(k), 1 + 2 * _walk(d1) + _walk(d2))
    return first, solve_boundary(d2(k), square, _absorbed(d2, 0, 0), given=[first])


@cache
def _descent(target: int) -> Solution:
    """The Laplace transform of the time to go down to `target`, from state `k`."""
    f = sp.Function("f")
    equation = Equation(first_steps.generator(f), _S * f(k))
    return solve_boundary(f(k), equation, _absorbed(f, target, 1))


def _passage_transform(target: int) -> sp.Expr:
    """From the state just above."""
    return _descent(target)(target + 1)


@claim(
    "(1)",
    "The fluid rates are those of a large bank, and satisfy (2)",
    fluid.job_overflow_rate,
    fluid.token_overflow_rate,
    scope=FULL,
    note="The smaller of the two rates is called slow, and the larger exceeds it by the surplus.",
)
def fluid_rates() -> list[Statement]:
    slow, surplus = sp.Symbol("slow", positive=True), sp.Symbol("surplus", nonnegative=True)
    domain = Domain(Parameter(slow, 0), Parameter(surplus, 0, lower_closed=True))
    statements: list[Statement] = []
    cases = {"$r ≤ λ$": (slow, slow + surplus), "$r ≥ λ$": (slow + surplus, slow)}
    for case, (r, jobs) in cases.items():
        lost, spilled = fluid.job_overflow_rate(r, jobs), fluid.token_overflow_rate(r, jobs)
        statements += [
            Equal(lost, jobs - slow, domain, name=Label("λ′"), case=case),
            Equal(spilled, r - slow, domain, name=Label("r′"), case=case),
            Equal(jobs - lost, r - spilled, domain, name=Label("λ − λ′"), case=case),
        ]
    return statements


@claim(
    "(2)",
    "Jobs and tokens are admitted at the same rate",
    mm1c.empty_probability,
    mm1c.blocking_probability,
    rbm.lower_rate,
    rbm.upper_rate,
    scope=FULL,
    note="In any bank the two counts differ by the change in its content. Both models agree.",
)
def conservation() -> list[Statement]:
    jobs = job_rate * (1 - mm1c.empty_probability.expression)
    tokens = token_rate * (1 - mm1c.blocking_probability.expression)
    brownian = rbm.upper_rate.expression - rbm.lower_rate.expression
    t, first, last = sp.symbols("t first last", real=True)
    contents = Domain(mm1c.DOMAIN[C], between(first, 0, C), between(last, 0, C))
    return [
        Tends((last - first) / t, 0, contents, t, sp.oo),
        Equal(jobs, tokens, WITH_RATE),
        Equal(brownian, mu, rbm.DOMAIN),
    ]


@claim("(3)", "The stationary distribution", mm1c.probability, scope=FULL)
def distribution() -> list[Statement]:
    return as_printed(mm1c.probability)


@claim("(4)", "The stationary mean", mm1c.mean, scope=FULL)
def mean() -> list[Statement]:
    return as_printed(mm1c.mean)


@claim(
    "(5)",
    "The two overflow probabilities, each the other's value at $1/ρ$",
    mm1c.empty_probability,
    mm1c.blocking_probability,
    scope=FULL,
)
def overflow_probabilities() -> list[Statement]:
    dual = Equal(mm1c.blocking_probability(rho, C), mm1c.empty_probability(1 / rho, C), mm1c.DOMAIN)
    return [*as_printed(mm1c.empty_probability), *as_printed(mm1c.blocking_probability), dual]


@claim(
    "Theorem 3.1 (6)",
    "Job and token overflows have one SCV, the same at $1/ρ$",
    mm1c.overflow_scv,
    scope=FULL,
)
def overflow_scv() -> list[Statement]:
    printed = FORMS["mm1c.overflow_scv"]
    jobs, tokens = (each.overflow_scv().expression for each in (mm1c.FREE_PLACES, mm1c.QUEUE))
    return [
        *against_printed(jobs, printed, mm1c.DOMAIN, Label("c_J²")),
        *against_printed(tokens, printed, mm1c.DOMAIN, Label("c_T²")),
        Equal(printed.general, printed.general.subs(rho, 1 / rho), mm1c.DOMAIN),
    ]


@claim(
    "(7)",
    "The law of the time $J$ between job overflows, by transforms",
    mm1c.overflow_scv,
    scope=FULL,
)
def first_event() -> list[Statement]:
    overflow, busy = _passage_transform(-1), _passage_transform(0)
    wait = (1 + rho) / (1 + rho + _S)
    return [Equal(overflow, wait * (_DOWN + _UP * busy * overflow), _WITH_Z)]


@claim(
    "Section 3 after (7)",
    "With no limit on the bank, $J$ has the law of $B$",
    scope=given(CONTINUITY),
)
def unlimited_bank() -> list[Statement]:
    # The other root of the recurrence is 1/(ρz), which is larger than z.
    roots = Domain(Parameter(_Z, 0, 1), Parameter(rho, 0, 1 / _Z))
    ratio = sp.Symbol("ratio", positive=True)  # (ρz²)^C, which vanishes as C grows
    return [
        Less(rho * _Z**2, 1, roots),
        *(
            Tends(_in_powers(_passage_transform(target), ratio), _Z, roots, ratio, 0, sides=(1,))
            for target in (-1, 0)
        ),
    ]


def _in_powers(transform: sp.Expr, ratio: sp.Symbol) -> sp.Expr:
    """With `ratio` for (ρz²)^C."""
    return reduced(sp.expand_power_exp(transform).subs(rho**C, ratio / _Z ** (2 * C)))


@claim("(8)", "$E[J]$ from the busy period", mm1c.busy_period_mean, scope=FULL)
def overflow_mean() -> list[Statement]:
    return [
        Equal(job_rate * _overflow_moments()[0], 1 + token_rate * _busy_moments()[0], WITH_RATE)
    ]


@claim("(9)", "$E[J²]$ from the busy period", mm1c.busy_period_second_moment, scope=FULL)
def overflow_second_moment() -> list[Statement]:
    first, second = _busy_moments()
    r = token_rate
    printed = r * job_rate * second + 2 * r**2 * first**2 + 4 * r * first + 2
    return [Equal(job_rate**2 * _overflow_moments()[1], printed, WITH_RATE)]


@claim("(10)", "The busy period is a sum of $D$ exponential steps, by transforms", scope=FULL)
def uniformization() -> list[Statement]:
    """The transform solves the equations of the generating function of D, at that of one step."""
    busy, step = _descent(0), (1 + rho) / (1 + rho + _S)
    states = _WITH_Z.extended(Parameter(k, 1, C, True, True, integer=True))
    return [
        Equal(busy(k), step * (_UP * busy(k + 1) + _DOWN * busy(k - 1)), states),
        Equal(busy(0), 1, _WITH_Z),
        Equal(busy(C + 1), busy(C), _WITH_Z),
    ]


@claim(
    "(11)",
    "The moments of $B$ from those of $D$",
    mm1c.busy_period_mean,
    mm1c.busy_period_second_moment,
    scope=FULL,
)
def busy_from_steps() -> list[Statement]:
    first, second = (moment(1) for moment in _step_moments())
    rate = job_rate + token_rate
    return [
        Equal(_busy_moments()[0], first / rate, WITH_RATE),
        Equal(_busy_moments()[1], (second + first) / rate**2, WITH_RATE),
    ]


@claim("(12)", "The moments of $D$ from the fundamental matrix", scope=FULL)
def fundamental_matrix() -> list[Statement]:
    """With N the inverse of I - Q, (12) says (I - Q) d1 = 1 and (I - Q) d2 = 2 d1 - 1."""
    first, second = _step_moments()
    rows = mm1c.DOMAIN.extended(Parameter(k, 1, C, True, True, integer=True))
    statements: list[Statement] = []
    for d, right in ((first, sp.S.One), (second, 2 * first.value - 1)):
        statements += [
            Equal(d(k) - _UP * d(k + 1) - _DOWN * d(k - 1), right, rows),
            Equal(d(1) - _UP * d(2), right.subs(k, 1), mm1c.DOMAIN),
            Equal(d(C) - _UP * d(C) - _DOWN * d(C - 1), right.subs(k, C), mm1c.DOMAIN),
        ]
    return statements


def _steps(order: int, printed: Printed) -> list[Statement]:
    name = Label(("E[D]", "E[D²]")[order - 1])
    return against_printed(_step_moments()[order - 1](1), printed, WITH_RATE, name)


def _corrected_mean_steps() -> list[Statement]:
    return _steps(1, Printed(2 * C, (1 + rho) * (1 - rho**C) / (1 - rho)))


@claim(
    "(13)",
    "The mean number of steps in a busy period",
    mm1c.busy_period_mean,
    scope=FULL,
    correction=Correction(_corrected_mean_steps, cause=causes.STEP_MOMENTS),
    note="The line for $ρ ≠ 1$ gives $E[B]$, not $E[D]$.",
)
def mean_steps() -> list[Statement]:
    return _steps(1, Printed(2 * C, (1 - rho**C) / ((1 - rho) * job_rate)))


_BRACKET = 1 - (2 * C + 1) * rho**C + (2 * C + 1) * rho ** (C + 1) - rho ** (2 * C + 1)


def _corrected_square_steps() -> list[Statement]:
    general = 2 * (1 + rho) ** 2 / (1 - rho) ** 3 * _BRACKET - (1 + rho) * (1 - rho**C) / (1 - rho)
    return _steps(2, Printed(2 * C * (4 * C**2 + 6 * C - 1) / 3, general))


@claim(
    "(14)",
    "The second moment of that number of steps",
    mm1c.busy_period_second_moment,
    scope=FULL,
    correction=Correction(_corrected_square_steps, cause=causes.STEP_MOMENTS),
    note="The line for $ρ ≠ 1$ gives $E[D²] + E[D]$, and the line for $ρ = 1$ is wrong too.",
)
def square_steps() -> list[Statement]:
    balanced = (4 * C + 1) * (2 * C + 1) / (3 * (2 * job_rate) ** 2)
    return _steps(2, Printed(balanced, 2 * (1 + rho) ** 2 / (1 - rho) ** 3 * _BRACKET))


@claim("(15)", "The second moment of the busy period", mm1c.busy_period_second_moment, scope=FULL)
def busy_second_moment() -> list[Statement]:
    printed = FORMS["mm1c.busy_period_second_moment"].general / job_rate**2
    return against_printed(_busy_moments()[1], Printed(None, printed), WITH_RATE, Label("E[B²]"))


@claim(
    "Theorem 3.1 corollary, capacity", "The SCV increases with $C$", mm1c.overflow_scv, scope=FULL
)
def increasing_in_capacity() -> list[Statement]:
    slope = mm1c.overflow_scv.expression.diff(C)
    balanced = mm1c.overflow_scv(1, C).diff(C)
    return [Less(0, slope, _LIGHT), Less(0, balanced, mm1c.DOMAIN), Less(0, slope, _HEAVY)]


@claim(
    "Theorem 3.1 corollary, load",
    "The SCV rises with $ρ$ up to 1, and then falls",
    mm1c.overflow_scv,
    scope=FULL,
)
def peak_at_load_one() -> list[Statement]:
    scv = mm1c.overflow_scv.expression
    continuous = Tends(scv, mm1c.overflow_scv(1, C), mm1c.DOMAIN.at(rho, 1), rho, 1)
    return [Less(0, scv.diff(rho), _LIGHT), continuous, Less(scv.diff(rho), 0, _HEAVY)]


@claim(
    "Theorem 3.1 corollary, limits",
    "The SCV as $C → ∞$, as $ρ → 0$ and as $ρ → ∞$",
    mm1c.overflow_scv,
    scope=FULL,
)
def scv_limits() -> list[Statement]:
    scv, capacities = mm1c.overflow_scv.expression, Domain(mm1c.DOMAIN[C])
    return [
        Tends(scv, (1 + rho) / (1 - rho), Domain(_LIGHT[rho]), C, sp.oo),
        Tends(scv, (1 + rho) / (rho - 1), Domain(_HEAVY[rho]), C, sp.oo),
        Tends(scv, 1, capacities, rho, 0, sides=(1,)),
        Tends(scv, 1, capacities, rho, sp.oo),
    ]
