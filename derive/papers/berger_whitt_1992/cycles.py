"""Section 4.5, the partial proof of Theorem 4.1: cycles from 0 to C and back to 0."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import sympy as sp

from derive.derivation.chain_heavy_traffic import c, mu, n
from derive.derivation.equations import Solution, slope_at, solve_boundary, solve_linear
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.limits import singularities
from derive.engine.algebra.normal_form import reduced
from derive.engine.claim import Correction
from derive.engine.findings import FULL, given, special
from derive.engine.formula import Equation
from derive.engine.language.display.markup import Label
from derive.engine.prove.statements import Equal, Less, Statement, Tends
from derive.models import mm1c, rbm
from derive.models.mm1c import k
from derive.papers.berger_whitt_1992 import causes, cited, first_steps
from derive.papers.berger_whitt_1992.printed import NOTATION, PAPER, C, rho, x
from derive.papers.ledger import Ledger

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

_ROOT = sp.sqrt(n)
_DRIFTS = Domain(Parameter(mu), Parameter(c, 0))
_LOADS = Domain(Parameter(rho, 0))


class _Moments(NamedTuple):
    """Of the length of a passage, and of the overflow during it."""

    time: sp.Expr
    time_squared: sp.Expr
    loss: sp.Expr
    loss_squared: sp.Expr
    product: sp.Expr


#: The power of √n that each moment grows with.
_GROWTH = _Moments(2, 4, 1, 2, 3)


def _ascent(
    variable: sp.Symbol,
    top: sp.Symbol,
    generator: Callable[[sp.FunctionClass], sp.Expr],
    push: Callable[[sp.FunctionClass], sp.Expr],
    step: int,
) -> _Moments:
    """From 0 to `top`. `push` is what an overflow at 0 does to a moment; `step` is its size."""
    time, time_squared, loss, loss_squared, product = functions = [
        sp.Function(name) for name in _Moments._fields
    ]
    sources = {
        time: (1, 0),
        time_squared: (2 * time(variable), 0),
        loss: (0, 1),
        loss_squared: (0, 2 * loss(0) + step),
        product: (loss(variable), time(0)),
    }
    solved: list[Solution] = []
    for f in functions:
        inside, at_zero = sources[f]
        ends = [Equation(f(top), 0), Equation(push(f), at_zero)]
        equation = Equation(generator(f), -inside)
        solved.append(solve_boundary(f(variable), equation, ends, given=solved))
    return _Moments(*(reduced(each(0)) for each in solved))


@cache
def _queue_ascent() -> _Moments:
    return _ascent(k, C, first_steps.generator, lambda f: f(-1) - f(0), 1)


@cache
def _brownian_ascent() -> _Moments:
    """With σ² = 2."""
    return _ascent(
        x, c, lambda f: f(x).diff(x, 2) + mu * f(x).diff(x), lambda f: -slope_at(f(x), 0), 0
    )


def _cycle(up: _Moments, down: _Moments) -> _Moments:
    """The two legs are independent, and jobs overflow only on the way up."""
    return up._replace(
        time=up.time + down.time,
        time_squared=up.time_squared + 2 * up.time * down.time + down.time_squared,
        product=up.product + up.loss * down.time,
    )


def _queue_descent() -> _Moments:
    """The ascent of the dual queue, whose clock runs ρ times as fast."""
    dual = (moment.subs(rho, 1 / rho) for moment in _queue_ascent())
    return _Moments(*(each / rho**power for each, power in zip(dual, (1, 2, 0, 0, 1), strict=True)))


def _brownian_cycle() -> _Moments:
    up = _brownian_ascent()
    return _cycle(up, _Moments(*(moment.subs(mu, -mu) for moment in up)))


def _dispersion(cycle: _Moments) -> sp.Expr:
    """The right side of (59)."""
    rate = cycle.loss / cycle.time
    spread = cycle.loss_squared - 2 * rate * cycle.product + rate**2 * cycle.time_squared
    return spread / cycle.loss


def _scaled(expression: sp.Expr) -> sp.Expr:
    return expression.xreplace({rho: 1 + mu / _ROOT, C: c * _ROOT})


def _balanced(expression: sp.Expr, domain: Domain) -> sp.Expr:
    """The value at load 1, or at zero drift."""
    return singularities(expression, domain)[0].value


LEDGER.cite(
    "(52)",
    "A cycle's length and overflows converge weakly",
    "Their moments are proved to converge: (53) to (57).",
)


@claim(
    "(53) to (60)",
    "The moments of a cycle converge, and give both overflow SCVs",
    mm1c.overflow_scv,
    rbm.overflow_scv,
    scope=given("the regenerative formulas for a rate and for (59)", cited.ANY_SEQUENCE),
    note="The paper leaves two gaps here. The moments of the ascent from 0 to $C$ are found in "
    "closed form, for the queue and for the Brownian motion. The descent is the ascent of the dual "
    "queue, which gives (55) and (57).",
)
def moments() -> list[Statement]:
    statements: list[Statement] = []
    for queue, brownian, power in zip(_queue_ascent(), _brownian_ascent(), _GROWTH, strict=True):
        level = _scaled(_balanced(queue, mm1c.DOMAIN)) / _ROOT**power
        statements += [
            Tends(_scaled(queue) / _ROOT**power, brownian, _DRIFTS.below(mu, 0), n, sp.oo),
            Tends(level, _balanced(brownian, _DRIFTS), _DRIFTS.at(mu, 0), n, sp.oo),
            Tends(_scaled(queue) / _ROOT**power, brownian, _DRIFTS.above(mu, 0), n, sp.oo),
        ]
    jobs = _cycle(_queue_ascent(), _queue_descent())
    tokens = _cycle(_queue_descent(), _queue_ascent())
    limit = _brownian_cycle()
    return [
        *statements,
        Equal(jobs.loss / jobs.time, mm1c.empty_probability.expression, mm1c.DOMAIN),
        Equal(tokens.loss / tokens.time, rho * mm1c.blocking_probability.expression, mm1c.DOMAIN),
        Equal(limit.loss, rbm.lower_rate(mu, 2, c) * limit.time, _DRIFTS),
        Equal(_dispersion(jobs), mm1c.overflow_scv.expression, mm1c.DOMAIN),
        Equal(_dispersion(limit), rbm.overflow_scv(mu, 2, c), _DRIFTS),
    ]


def _cumulants(divided: bool) -> list[Statement]:
    t, mean, second, third = sp.symbols("t m_1 m_2 m_3", real=True, cls=Label)
    logarithm = sp.log(1 + mean * t + second * t**2 / 2 + third * t**3 / 6)
    central = {2: second - mean**2, 3: third - 3 * mean * second + 2 * mean**3}
    laws = Domain(Parameter(mean), Parameter(second, mean**2), Parameter(third))
    return [
        Equal(value, logarithm.diff(t, j).subs(t, 0) / (1 if divided else sp.factorial(j)), laws)
        for j, value in central.items()
    ]


@claim(
    "(61) the cumulants",
    "The second and third cumulants are the central moments",
    scope=FULL,
    correction=Correction(
        lambda: _cumulants(True),
        "$β_k$ is the coefficient of $t^k$ in $log E e^{tZ}$.",
        "$β_k$ is the coefficient of $t^k/k!$.",
        cause=causes.LOOSE_WORDS,
    ),
    note="The witness is the variance of a law with moments $m_j$.",
)
def cumulants() -> list[Statement]:
    return _cumulants(False)


def _cycle_length(power: int) -> list[Statement]:
    """At zero drift, where both legs take equally long."""
    ascent = first_steps.passage(C, sp.S.Zero, sp.S.NegativeOne)[0](0)
    length = 2 * _scaled(_balanced(reduced(ascent), mm1c.DOMAIN))
    # Written as a ratio, since the printed product has no finite limit.
    return [Tends(c**2 / (n**power * length), 1, _DRIFTS.at(mu, 0), n, sp.oo)]


@claim(
    "(62) to (63), the length of a cycle",
    "How $Eτ_n$ grows with $n$",
    scope=special("zero drift"),
    correction=Correction(
        lambda: _cycle_length(-1),
        "$n Eτ_n → Eτ(Z)$.",
        "$Eτ_n/n → Eτ(Z)$.",
        cause=causes.CYCLE_LENGTH,
    ),
    note="The witness is the limit of the right side over the left, at $μ = 0$, where "
    "$Eτ(Z) = c²$ for the scaled capacity $c$.",
)
def cycle_length() -> list[Statement]:
    return _cycle_length(1)


def _long_run_cumulants() -> list[sp.Expr]:
    """The first three of the job overflows at C = 1, per unit time.

    Their generating function is the leading eigenvalue of the generator with each overflow
    weighted by `exp(a)`.
    """
    a, *rates = sp.symbols("a k_1 k_2 k_3", real=True)
    eigenvalue = sum(rate * a**j / sp.factorial(j) for j, rate in enumerate(rates, 1))
    weighted = sp.Matrix([[sp.exp(a) - 1 - rho, rho], [1, -1]])
    determinant = (weighted - eigenvalue * sp.eye(2)).det(method="berkowitz")
    found: dict[sp.Symbol, sp.Expr] = {}
    for j, rate in enumerate(rates, 1):
        found |= solve_linear([determinant.diff(a, j).subs(a, 0).xreplace(found)], [rate])
    return list(found.values())


def _regenerative_cumulants(with_covariance: bool) -> list[Statement]:
    a, s = sp.symbols("a s", real=True)
    rate, second, third = _long_run_cumulants()
    # E exp(aY + sτ), where Y is a cycle's overflow less `rate` times its length τ.
    tilt = s - a * rate
    joint = rho / (rho - tilt - (sp.exp(a) - 1)) / (1 - tilt)

    def moment(*variables: sp.Symbol) -> sp.Expr:
        return joint.diff(*variables).subs({a: 0, s: 0})

    missing = 3 * second * moment(a, s) if with_covariance else 0
    return [
        Equal(second, moment(a, a) / moment(s), _LOADS, case="$k = 2$"),
        Equal(third, (moment(a, a, a) - missing) / moment(s), _LOADS, case="$k = 3$"),
    ]


@claim(
    "(64) against (63)",
    "A cycle's cumulant over its mean length is the long-run one",
    scope=special("$C = 1$"),
    correction=Correction(
        lambda: _regenerative_cumulants(True),
        "(63) coincides with (64), for $k = 2$ and 3.",
        "For $k = 3$, with $Y$ the centred overflow of a cycle, the limit in (64) is "
        "$(β_3(Y) − 3 β_2(Y) E[Yτ]/Eτ)/Eτ$.",
        cause=causes.THIRD_CUMULANT,
    ),
)
def regenerative_cumulants() -> list[Statement]:
    return _regenerative_cumulants(False)


@claim(
    "Section 4.5 after (64), the moments of J",
    "The first three moments of $J_n$ grow as $n^{1/2}$, $n^{3/2}$ and $n^{5/2}$",
    scope=special("load 1"),
    note="The third is the paper's second gap.",
)
def interval_moments() -> list[Statement]:
    statements: list[Statement] = []
    previous = sp.S.One
    for order in (1, 2, 3):
        # A polynomial in the state, with no constant term since J ends at -1.
        unknowns = sp.symbols(f"u_1:{2 * order + 1}")
        moment = sp.Add(*(each * (k + 1) ** j for j, each in enumerate(unknowns, 1)))
        inside = moment.subs(k, k + 1) - 2 * moment + moment.subs(k, k - 1) + order * previous
        wall = moment.subs(k, C + 1) - moment.subs(k, C)
        previous = moment.xreplace(solve_linear([*sp.Poly(inside, k).coeffs(), wall], unknowns))
        scaled = _scaled(previous.subs(k, 0)) / _ROOT ** (2 * order - 1)
        leading = sp.Poly(previous.subs(k, 0), C).LC() * c ** (2 * order - 1)
        statements.append(Tends(scaled, leading, _DRIFTS.at(mu, 0), n, sp.oo))
    return statements


@claim(
    "Section 4.5 after (64), the busy period",
    "With no limit on the queue, $E[B²]$ and $E[B³]$ are of order $(1 − ρ)^{−3}$ and "
    "$(1 − ρ)^{−5}$",
    mm1c.busy_period_second_moment,
    scope=FULL,
)
def busy_period_orders() -> list[Statement]:
    s, *moments = sp.symbols("s b_1 b_2 b_3", real=True)
    transform = 1 + sum(each * (-s) ** j / sp.factorial(j) for j, each in enumerate(moments, 1))
    first_event = (1 + rho + s) * transform - 1 - rho * transform**2
    found: dict[sp.Symbol, sp.Expr] = {}
    for j, each in enumerate(moments, 1):
        found |= solve_linear([first_event.diff(s, j).subs(s, 0).xreplace(found)], [each])
    _, second, third = found.values()
    light = mm1c.DOMAIN.below(rho, 1)
    return [
        Tends((1 - rho) ** 3 * second, 2, Domain(), rho, 1, sides=(-1,)),
        Tends((1 - rho) ** 5 * third, 12, Domain(), rho, 1, sides=(-1,)),
        Less(mm1c.busy_period_second_moment.expression, second, light),
    ]
