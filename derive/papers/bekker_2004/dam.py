"""Section 4: the finite dam, and its proportionality to the infinite queue."""

from functools import cache

import sympy as sp

from derive.derivation.equations import require_zero, solve_linear
from derive.derivation.volterra import constant_rates
from derive.derivation.volterra.constant_rates import capacity, rho, specialised
from derive.derivation.volterra.kernels import RULES, K, b, kernel, kernel_of, w, x, y, z
from derive.derivation.volterra.workload import (
    EMPTY,
    EXPONENTIAL,
    LAMBDA,
    level_crossing,
    over_arrivals,
    placed,
    stationary_law,
    v,
)
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import reduced
from derive.engine.claim import Correction
from derive.engine.findings import FULL, special
from derive.engine.formula import Equation
from derive.engine.prove.antiderivatives import define, integrated
from derive.engine.prove.piecewise_linear import LinearEqual
from derive.engine.prove.statements import Equal, Less, Statement
from derive.models import mm1_dam, mm1_impatient
from derive.papers.bekker_2004 import causes
from derive.papers.bekker_2004.model import decrement
from derive.papers.bekker_2004.printed import (
    ARRIVALS,
    NOTATION,
    PAPER,
    B,
    arrival_domain,
    basic,
    formal_density,
    is_level_crossing,
    lam,
    on_arrival,
    r,
    same,
    solves_level_crossing,
    true_crossing,
    u,
    work_up_to,
)
from derive.papers.cited_steps import (
    UNIQUENESS,
)
from derive.papers.ledger import Ledger
from derive.papers.pathwise import between, capped

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

theta = sp.Symbol("theta", negative=True)
STABLE = Domain(Parameter(rho, 0, 1), Parameter(capacity, 0))
STABLE_WITH_LEVEL = constant_rates.with_level(STABLE)
_TRANSFORM = STABLE.extended(Parameter(theta, upper=0))


@claim("Lemma 4.1", "The work done between arrivals has no memory", scope=FULL)
def memoryless() -> list[Statement]:
    def survival(start: sp.Expr, done: sp.Expr) -> sp.Expr:
        return sp.exp(LAMBDA(start - done) - LAMBDA(start))

    return [same(survival(x + y, y + u) / survival(x + y, y), survival(x, u)), *decrement()]


def proportional(rule: str) -> list[Statement]:
    """Up to `K`, any multiple of the infinite queue's law solves this rule's level crossing."""
    factor = sp.Symbol("c", positive=True)

    def multiple(expression: sp.Expr) -> sp.Expr:
        return define(expression, {v: lambda level: factor * v(level)}).subs(EMPTY, factor * EMPTY)

    infinite = basic_level_crossing(x)
    finite = level_crossing(true_crossing(rule), v(x))
    in_time = work_up_to(v(x), x) / work_up_to(v(x), K)
    at_arrivals = over_arrivals(sp.S.One, v(x), x) / over_arrivals(sp.S.One, v(x), K)
    return [
        is_level_crossing(infinite, true_crossing("none")),
        same(multiple(finite.residual), factor * infinite.residual),
        same(multiple(in_time), in_time),
        same(multiple(at_arrivals), at_arrivals),
    ]


@cache
def infinite_queue() -> sp.Expr:
    """P(V <= x) for the M/M/1 queue below load 1."""
    density = specialised(stationary_law("none").below)
    shape, mass = (1 + sp.Integral(density.subs(x, u), (u, 0, end)) for end in (x, sp.oo))
    return integrated(shape / mass, _TRANSFORM)


def up_to_barrier(rule: str) -> sp.Expr:
    """P(V <= x) for `x <= capacity`, in the M/M/1 queue with this rule."""
    shape = 1 + sp.Integral(specialised(stationary_law(rule).below).subs(x, u), (u, 0, x))
    return integrated(shape) * constant_rates.empty(rule).expression


@claim(
    "Theorem 4.1 (12)",
    "The dam is the infinite queue, truncated; in time and at arrivals",
    mm1_dam.density,
    scope=FULL,
    note="Up to $K$, any multiple $c$ of the infinite queue's law solves the dam's level "
    "crossing, and the dam has no work above $K$.",
)
def truncation() -> list[Statement]:
    return [
        *proportional("partial"),
        same(true_crossing("partial", "between"), 0),
        Equal(up_to_barrier("partial"), _truncated(), STABLE_WITH_LEVEL, case="the queue is M/M/1"),
    ]


def _truncated() -> sp.Expr:
    return infinite_queue() / infinite_queue().subs(x, capacity)


@cache
def _below(exponent: sp.Expr) -> sp.Expr:
    """The mean integral of `exp(exponent V)` from work `K` until a jump passes `K`, in M/M/1."""
    unknowns = sp.symbols("c:3")
    particular = sp.exp(exponent * x) if exponent else x
    trial = unknowns[0] + unknowns[1] * sp.exp((1 - rho) * x) + unknowns[2] * particular
    jumps = integrated(sp.Integral(trial.subs(x, z) * sp.exp(x - z), (z, x, capacity)))
    residual = sp.exp(exponent * x) - trial.diff(x) + rho * (jumps - trial)
    at_rest = trial.diff(x).subs(x, 0)
    found = solve_linear([at_rest, residual.subs(x, 0), residual.diff(x).subs(x, 0)], unknowns)
    require_zero(residual.xreplace(found), "the backward equation of a cycle")
    return trial.xreplace(found).subs(x, capacity)


def _above(exponent: sp.Expr) -> sp.Expr:
    """The same from that jump until the work is back at `K`, by Dynkin's formula."""
    test = sp.exp(exponent * x) if exponent else x

    def after_a_jump(start: sp.Expr) -> sp.Expr:
        jump = sp.Integral(test.subs(x, start + z) * sp.exp(-z), (z, 0, sp.oo))
        return integrated(jump, _TRANSFORM)

    growth = reduced((rho * (after_a_jump(x) - test) - test.diff(x)) / sp.exp(exponent * x))
    return (test.subs(x, capacity) - after_a_jump(capacity)) / growth


def _transform(law: sp.Expr, end: sp.Expr) -> sp.Expr:
    rest = sp.Integral(sp.exp(theta * x) * law.diff(x), (x, 0, end))
    return law.subs(x, 0) + integrated(rest, _TRANSFORM)


_CYCLES = "Both sides are compared as Laplace transforms. At a fixed rate arrivals see the same."


@claim(
    "(13)",
    "The law of the work as a mean over a cycle from $K$",
    scope=special("M/M/1", UNIQUENESS),
    note=_CYCLES,
)
def infinite_cycle() -> list[Statement]:
    weighted, length = (_below(each) + _above(each) for each in (theta, sp.S.Zero))
    return [Equal(_transform(infinite_queue(), sp.oo), weighted / length, _TRANSFORM)]


@claim(
    "(14)",
    "The law of the work in the dam as a mean over such a cycle",
    mm1_dam.density,
    scope=special("M/M/1", UNIQUENESS),
    note=_CYCLES,
)
def finite_cycle() -> list[Statement]:
    true = _transform(up_to_barrier("partial"), capacity)
    return [Equal(true, _below(theta) / _below(sp.S.Zero), _TRANSFORM)]


@claim(
    "Theorem 4.1 proof",
    "The ratio of the mean cycles is $P(V ≤ K)$",
    scope=special("M/M/1"),
    note="At a fixed rate the mean numbers of arrivals in a cycle have the same ratio.",
)
def cycle_ratio() -> list[Statement]:
    finite, cut_out = _below(sp.S.Zero), _above(sp.S.Zero)
    return [Equal(infinite_queue().subs(x, capacity), finite / (finite + cut_out), STABLE)]


def _unseen_below() -> Statement:
    """Under (15), a customer who does not fit crosses every level below `K`, as with no barrier."""
    barrier, offered, kept = sp.symbols("K offered kept", real=True)
    domain = Domain(
        Parameter(barrier, 0), Parameter(offered, barrier), between(kept, barrier, offered)
    )
    return LinearEqual(capped(kept, barrier), capped(offered, barrier), domain)


def _conditioned() -> list[Statement]:
    law = up_to_barrier("impatient")
    example = Equal(law / law.subs(x, capacity), _truncated(), STABLE_WITH_LEVEL)
    return [example, _unseen_below(), *proportional("impatient")]


@claim(
    "Remark 4.1",
    "The reach of Theorem 4.1",
    mm1_impatient.empty_probability,
    scope=special("impatience, and one arrival under any other rule that meets (15)"),
    correction=Correction(
        _conditioned,
        "every rule that satisfies (15), with (12) unchanged.",
        "for such a rule (12) gives $P(V^g ≤ x | V^g ≤ K)$.",
        cause=causes.REACH_OF_TRUNCATION,
    ),
    note="The witness is impatience in M/M/1.",
)
def any_rule() -> list[Statement]:
    return [Equal(up_to_barrier("impatient"), _truncated(), STABLE_WITH_LEVEL)]


@claim(
    "(15)", "The dam and impatience meet this condition, which leaves the basic kernel", scope=FULL
)
def condition() -> list[Statement]:
    fits, *others = ARRIVALS
    half_kept = sp.Piecewise((w + b, w + b <= K), ((w + b + K) / 2, True))
    found = [_unseen_below()]
    for rule in (RULES["partial"], RULES["impatient"], half_kept):
        found.append(same(placed(kernel_of(rule).crossing), 1 - B(x - y)))
        found.append(Equal(on_arrival(rule, fits), w + b, arrival_domain(fits)))
        found += [
            Less(on_arrival(K, case), on_arrival(rule, case), arrival_domain(case), strict=False)
            for case in others
        ]
    return found


def basic_level_crossing(end: sp.Expr) -> Equation:
    inside = sp.Integral(lam(y) * v(y) * (1 - B(x - y)), (y, 0, end))
    return Equation(r(x) * v(x), lam(0) * EMPTY * (1 - B(x)) + inside)


@claim(
    "(16)",
    "Level crossing in the dam",
    scope=FULL,
    note="The general case that the text then cites as (16) is (5).",
)
def dam_level_crossing() -> list[Statement]:
    return [is_level_crossing(basic_level_crossing(x), true_crossing("partial"))]


@claim("(17)", "The density in the dam", mm1_dam.density, mm1_dam.empty_probability, scope=FULL)
def dam_density() -> list[Statement]:
    return [solves_level_crossing(formal_density(), true_crossing("partial"), basic(x, y))]


@claim(
    "Corollary 4.1 (18)",
    "The loss probability of the dam",
    mm1_dam.loss_probability,
    scope=FULL,
    note="Its divisor is the mean arrival rate of Theorem 3.1, whose bar the copy lacks.",
)
def dam_loss() -> list[Statement]:
    offered = over_arrivals(sp.S.One, v(x), K)
    true = over_arrivals(placed(kernel("partial").loss), v(x), K) / offered
    inside = sp.Integral(lam(y) * v(y) * (1 - B(K - y)), (y, 0, K))
    printed = (lam(0) * EMPTY * (1 - B(K)) + inside) / offered
    density = EMPTY * stationary_law("partial").below
    exponential = define(printed, {v: lambda level: density.subs(x, level), **EXPONENTIAL})
    example = specialised(exponential.subs(EMPTY, 1))
    return [
        same(true, printed),
        Equal(mm1_dam.loss_probability.expression, example, STABLE, case="the queue is M/M/1"),
    ]
