"""Section 4: the two-sided exit problem. The paper's level `a` is the capacity here.

Each step is proved for any service, and again from the closed forms for exponential service.
"""

from collections.abc import Callable

import sympy as sp

from derive.derivation.equations import solve_linear
from derive.derivation.volterra import tails
from derive.derivation.volterra.constant_rates import capacity, rho
from derive.derivation.volterra.kernels import x, y, z
from derive.derivation.volterra.tails import STABLE, M, s
from derive.engine.algebra.domain import Parameter
from derive.engine.algebra.normal_form import reduced
from derive.engine.claim import Correction
from derive.engine.findings import FULL, given, special
from derive.engine.prove.antiderivatives import integrated
from derive.engine.prove.integrals import Identity
from derive.engine.prove.statements import Equal, Statement, Tends
from derive.models import mm1_dam, mm1_tail
from derive.papers.cited_steps import (
    CONVOLUTION,
    IDLE_CHANCE,
    STOPPING,
    UNIQUENESS,
)
from derive.papers.ledger import Ledger
from derive.papers.zwart_2003 import any_service, causes
from derive.papers.zwart_2003.any_service import ANY, FAR
from derive.papers.zwart_2003.printed import EXIT_NOTATION, LEVELS, PAPER, Service, exponential_law

LEDGER = Ledger(PAPER, EXIT_NOTATION)
claim = LEDGER.claim

theta = sp.Symbol("theta", positive=True)
_INSIDE = mm1_tail.WITH_CAPACITY.extended(Parameter(x, 0, capacity))
_TRANSFORM = STABLE.extended(Parameter(theta, 0))


def _generator(function: sp.Expr) -> sp.Expr:
    """Of (4.12) with exponential jumps, on a function of `x` that is zero below 0."""
    landing = sp.Integral(function.subs(x, z) * sp.exp(z - x), (z, 0, x))
    return function.diff(x) + rho * (landing - function)


@claim("(4.12)", "The Laplace exponent of this process, and its drift $1 − ρ$", scope=FULL)
def exponent() -> list[Statement]:
    time, service = sp.symbols("t service", positive=True)
    count = sp.Symbol("k", integer=True, nonnegative=True)
    jumps = sp.Sum((rho * time * service) ** count / sp.factorial(count), (count, 0, sp.oo))
    printed = s - rho * (1 - service)
    domain = STABLE.extended(Parameter(s, 0), Parameter(time, 0), Parameter(service, 0, 1))
    # Any service with mean 1 has this generating function, where `error` vanishes with s.
    error = sp.Symbol("error", real=True)
    drift = reduced(tails.for_service(tails.EXPONENT, 1 + s * (1 + error)) / s)
    return [
        Equal(sp.exp(s * time - rho * time) * jumps, sp.exp(time * printed), domain),
        Equal(tails.EXPONENT.subs(M(-s), service), printed, domain),
        Tends(drift, 1 - rho, STABLE, error, sp.S.Zero),
    ]


def _exponent() -> sp.Expr:
    return tails.for_service(tails.EXPONENT, mm1_tail.generating()).subs(s, theta)


@claim(
    "(4.13)",
    "The chance of leaving at the top",
    mm1_dam.first_exit,
    scope=special("the process (4.12)", STOPPING, UNIQUENESS),
    note="For any service the generator takes $W$ to zero.",
)
def exit_at_the_top() -> list[Statement]:
    W = exponential_law().W
    work_empties = 1 - mm1_dam.first_exit(rho, capacity, capacity - x)
    return [
        *any_service.harmonic(),
        Equal(work_empties, W(x) / W(capacity), _INSIDE),
        Identity(_generator(W(x)), 0, _INSIDE),
    ]


@claim(
    "Section 4 the scale function",
    "The $W$ of (3.9) has the transform $1/ψ$",
    scope=given(CONVOLUTION, IDLE_CHANCE),
    note="The text cites (3.9) as (3.1).",
)
def scale_transform() -> list[Statement]:
    kernel, summed = rho * (1 - M(-s)) / s, sp.Symbol("summed")
    solved = solve_linear([summed - kernel - kernel * summed], [summed])[summed]
    transform = sp.Integral(sp.exp(-theta * x) * exponential_law().W(x), (x, 0, sp.oo))
    return [
        Identity((1 + solved) / s, 1 / tails.EXPONENT, STABLE.extended(Parameter(s, 0))),
        Identity(transform, 1 / _exponent(), _TRANSFORM, case="service is exponential"),
    ]


def _before_exit(weight: sp.Expr) -> sp.Expr:
    """The integral of a function of `y` against the bracket of Proposition 4.1."""
    green = exponential_law().green
    below = sp.Integral(green(x, y, True) * weight, (y, 0, x))
    return integrated(below + sp.Integral(green(x, y, False) * weight, (y, x, capacity)))


@claim(
    "Proposition 4.1",
    "The level before the exit and the last jump",
    scope=special("the process (4.12)", STOPPING, UNIQUENESS),
    note="The right side is a density in $y$. Its bracket solves the equation of the mean time "
    "spent at $y$, by Laplace transforms; jumps from there come at the rate $Λ(dz)$.",
)
def occupation() -> list[Statement]:
    time, domain = _before_exit(sp.exp(theta * y)), _INSIDE.extended(Parameter(theta, 1))
    return [
        *any_service.occupation(),
        Identity(-_generator(time), sp.exp(theta * x), domain),
        Identity(time.subs(x, capacity), 0, domain),
    ]


@claim(
    "(4.14)",
    "The density $Q(a, x, y)$ of the level before an exit below 0",
    scope=special("the process (4.12)", STOPPING, UNIQUENESS),
)
def undershoot() -> list[Statement]:
    law = exponential_law()
    example = Identity(_before_exit(law.jumps_over(y)), 1 - law.W(x) / law.W(capacity), _INSIDE)
    return [*any_service.undershoot(), example, *occupation()]


def _levy_measure(sign: int) -> list[Statement]:
    jumps = sp.Integral((sp.exp(sign * theta * z) - 1) * rho * sp.exp(-z), (z, 0, sp.oo))
    return [Identity(_exponent(), theta + jumps, STABLE.extended(Parameter(theta, 0, 1)))]


@claim(
    "Section 4 the Lévy measure",
    "The Lévy measure of (4.12)",
    scope=special("exponential service"),
    correction=Correction(
        lambda: _levy_measure(-1),
        "$Λ(dz) = λ dP(B ≤ z)$.",
        "$Λ(−dz) = λ dP(B ≤ z)$, and (4.14) has $Λ(−∞, −y)$.",
        cause=causes.CONVENTIONS_FOR_JUMPS,
    ),
    note="The witness is $ψ(θ)$ for exponential service.",
)
def levy_measure() -> list[Statement]:
    return _levy_measure(1)


_GIVEN = "For any service under Assumption L."


def _tends(left: sp.Expr, right: sp.Expr) -> Statement:
    """For exponential service."""
    far = left.subs(FAR, sp.exp(-exponential_law().decay * capacity))
    return Tends(reduced(far), right, LEVELS.needed_by(far + right), capacity, sp.oo)


def _limit(sides: Callable[[Service], tuple[sp.Expr, sp.Expr]]) -> list[Statement]:
    """A limit as the interval grows, in which `FAR` stands for `exp(-γa)`."""
    return [_tends(*sides(exponential_law())), *any_service.tends(*sides(ANY))]


def _joint(law: Service) -> sp.Expr:
    """The right side of (4.15), over the rate `λ dP(B <= z)` that both sides share."""
    return (sp.exp(law.decay * y) - 1) / (1 - rho)


@claim(
    "Proposition 4.2 (4.15)",
    "The limit from near the top",
    scope=given("the tail (2.6)", "Proposition 4.1"),
    note="For any service under Assumption L. It holds for $z ≥ y$, as in Proposition 4.1, with "
    "$Λ_T$ read as the jump $Δ_T$.",
)
def joint_limit() -> list[Statement]:
    return _limit(lambda law: (law.given_ruin(), _joint(law)))


def _marginal(least: sp.Expr) -> list[Statement]:
    total = sp.Integral(_joint(exponential_law()) * rho * sp.exp(-z), (z, least, sp.oo))
    return [Identity(exponential_law().first_spare(y), total, LEVELS)]


@claim(
    "Proposition 4.2 the range of the jump",
    "The jumps $z$ to which (4.15) applies",
    scope=special("exponential service"),
    correction=Correction(
        lambda: _marginal(y), "unrestricted.", "$z ≥ y$.", cause=causes.CONVENTIONS_FOR_JUMPS
    ),
    note="The witness is the total over $z$ for exponential service, which must be (4.16).",
)
def range_of_the_jump() -> list[Statement]:
    return _marginal(sp.S.Zero)


@claim(
    "Proposition 4.2 (4.16)",
    "Its marginal, which totals 1",
    scope=given("the tail (2.6)", "Proposition 4.1"),
    note=_GIVEN,
)
def marginal_limit() -> list[Statement]:
    return [
        *_limit(lambda law: (law.given_ruin() * law.jumps_over(y), law.first_spare(y))),
        *any_service.first_total(),
        Identity(sp.Integral(exponential_law().first_spare(y), (y, 0, sp.oo)), 1, STABLE),
    ]


@claim("(4.17)", "The scale function at a large level", scope=given("the tail (2.6)"), note=_GIVEN)
def scale_at_infinity() -> list[Statement]:
    return _limit(lambda law: ((1 / (1 - rho) - law.W(capacity)) / FAR, law.constant / (1 - rho)))


def _denominator(law: Service, factor: sp.Expr = FAR) -> tuple[sp.Expr, sp.Expr]:
    printed = law.constant * (sp.exp(law.decay * x) - 1) / (1 - rho)
    return (law.W(capacity) - law.W(capacity - x)) / factor, printed


@claim(
    "Section 4 proof of Proposition 4.2, the denominator",
    "The asymptote of $W(a) − W(a − x)$",
    scope=given("the tail (2.6)"),
    correction=Correction(
        lambda: _limit(_denominator),
        "$C (e^{γx} − 1)/(1 − ρ)$.",
        "$C e^{−γa} (e^{γx} − 1)/(1 − ρ)$.",
        cause=causes.FACTOR_IN_THE_DENOMINATOR,
    ),
    note="The witness is for exponential service.",
)
def denominator() -> list[Statement]:
    return [_tends(*_denominator(exponential_law(), sp.S.One))]


def _top(law: Service) -> sp.Expr:
    W = law.W
    return W(capacity - x) * W(capacity - y) - W(capacity) * W(capacity - x - y)


@claim(
    "Section 4 proof of Proposition 4.2, the ratio",
    "The numerator, and the ratio's limit",
    scope=given("the tail (2.6)"),
    note=_GIVEN,
)
def numerator() -> list[Statement]:
    def top(law: Service) -> tuple[sp.Expr, sp.Expr]:
        rise_x, rise_y = sp.exp(law.decay * x), sp.exp(law.decay * y)
        bracket = 1 + rise_x * rise_y - rise_x - rise_y
        return _top(law) / FAR, law.constant / (1 - rho) ** 2 * bracket

    def ratio(law: Service) -> tuple[sp.Expr, sp.Expr]:
        rise_x, rise_y = sp.exp(law.decay * x), sp.exp(law.decay * y)
        printed = (rise_y * (rise_x - 1) - (rise_x - 1)) / ((1 - rho) * (rise_x - 1))
        return _top(law) / (law.W(capacity) - law.W(capacity - x)), printed

    return [Identity(ANY.given_ruin(), ratio(ANY)[0], LEVELS), *_limit(top), *_limit(ratio)]


@claim(
    "Proposition 4.3",
    "The limit from a fixed level",
    scope=given("the tail (2.6)", "Proposition 4.1"),
    note=f"{_GIVEN} It has $P(B ≥ y)$ where (3.10) has $P(B > y)$; as densities in $y$ they are "
    "the same.",
)
def fixed_start() -> list[Statement]:
    law = exponential_law()
    examples = [_tends(law.Q_within(x, y, passed), law.Q(x, y, passed)) for passed in (True, False)]
    return [*examples, *any_service.fixed_start()]


LEDGER.cite(
    "Section 4 the last remark",
    "Propositions 4.2 and 4.3 extend to other Lévy processes",
    "Bertoin and Doney (1994). Their proofs here need only the tail (2.6).",
)
