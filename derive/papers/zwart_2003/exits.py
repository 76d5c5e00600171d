"""Section 4: the two-sided exit problem. The paper's level `a` is the capacity here."""

import sympy as sp

from derive.claim import Correction, Ledger
from derive.domain import Domain, Parameter
from derive.models import mm1_dam, mm1_tail, tails
from derive.models.constant_rates import capacity, rho
from derive.models.kernels import x, y, z
from derive.models.solving import solve_linear
from derive.models.tails import STABLE, M, s
from derive.papers.zwart_2003.printed import (
    EXIT_NOTATION,
    LEVELS,
    PAPER,
    Q,
    Q_within,
    W,
    decay,
    first_spare,
    green,
    jumps_over,
)
from derive.prove.calculus import Identity, integrated
from derive.prove.generators import reduced
from derive.prove.statements import Equal, Statement, Tends

LEDGER = Ledger(PAPER, EXIT_NOTATION)
claim = LEDGER.claim

theta = sp.Symbol("theta", positive=True)
_INSIDE = mm1_tail.WITH_CAPACITY.extended(Parameter(x, 0, capacity))
_TRANSFORM = STABLE.extended(Parameter(theta, 0))


def _generator(function: sp.Expr) -> sp.Expr:
    """Of (4.12) with exponential jumps, on a function of `x` that is zero below 0."""
    landing = sp.Integral(function.subs(x, z) * sp.exp(z - x), (z, 0, x))
    return function.diff(x) + rho * (landing - function)


@claim("(4.12)", "The Laplace exponent of this process, and its drift $1 − ρ$")
def exponent() -> list[Statement]:
    time, service = sp.symbols("t service", positive=True)
    count = sp.Symbol("k", integer=True)
    jumps = sp.summation((rho * time * service) ** count / sp.factorial(count), (count, 0, sp.oo))
    printed = s - rho * (1 - service)
    domain = STABLE.extended(Parameter(s, 0), Parameter(time, 0), Parameter(service, 0, 1))
    drift = tails.for_service(tails.EXPONENT, mm1_tail.generating()).diff(s).subs(s, 0)
    return [
        Equal(sp.exp(s * time - rho * time) * jumps, sp.exp(time * printed), domain),
        Equal(tails.EXPONENT.subs(M(-s), service), printed, domain),
        Equal(drift, 1 - rho, STABLE),
    ]


def _exponent() -> sp.Expr:
    return tails.for_service(tails.EXPONENT, mm1_tail.generating()).subs(s, theta)


@claim("(4.13)", "The chance of leaving at the top, for exponential service", mm1_dam.first_exit)
def exit_at_the_top() -> list[Statement]:
    work_empties = 1 - mm1_dam.first_exit(rho, capacity, capacity - x)
    return [
        Equal(work_empties, W(x) / W(capacity), _INSIDE),
        Identity(_generator(W(x)), 0, _INSIDE),
    ]


@claim(
    "Section 4 the scale function", "The $W$ of (3.9) has the transform $1/ψ$",
    note="The text cites (3.9) as (3.1).",
)  # fmt: skip
def scale_transform() -> list[Statement]:
    kernel, summed = rho * (1 - M(-s)) / s, sp.Symbol("summed")
    solved = solve_linear([summed - kernel - kernel * summed], [summed])[summed]
    transform = sp.Integral(sp.exp(-theta * x) * W(x), (x, 0, sp.oo))
    return [
        Identity((1 + solved) / s, 1 / tails.EXPONENT, STABLE.extended(Parameter(s, 0))),
        Identity(transform, 1 / _exponent(), _TRANSFORM, case="of exponential service"),
    ]


def _before_exit(weight: sp.Expr) -> sp.Expr:
    """The integral of a function of `y` against the bracket of Proposition 4.1."""
    below = sp.Integral(green(x, y, True) * weight, (y, 0, x))
    return integrated(below + sp.Integral(green(x, y, False) * weight, (y, x, capacity)))


@claim(
    "Proposition 4.1", "The level before the exit and the last jump, for exponential service",
    note="The right side is a density in $y$. Its bracket is proved to be the mean time spent at "
    "$y$, through its Laplace transform; jumps from there come at the rate $Λ(dz)$.",
)  # fmt: skip
def occupation() -> list[Statement]:
    time, domain = _before_exit(sp.exp(theta * y)), _INSIDE.extended(Parameter(theta, 1))
    return [
        Identity(-_generator(time), sp.exp(theta * x), domain),
        Identity(time.subs(x, capacity), 0, domain),
    ]


@claim("(4.14)", "For exponential service, $Q(a, x, y)$ totals the chance of leaving below 0")
def undershoot() -> list[Statement]:
    return [Identity(_before_exit(jumps_over(y)), 1 - W(x) / W(capacity), _INSIDE), *occupation()]


def _levy_measure(sign: int) -> list[Statement]:
    jumps = sp.Integral((sp.exp(sign * theta * z) - 1) * rho * sp.exp(-z), (z, 0, sp.oo))
    return [Identity(_exponent(), theta + jumps, STABLE.extended(Parameter(theta, 0, 1)))]


@claim(
    "Section 4 the Lévy measure", "The Lévy measure of (4.12)",
    correction=Correction(
        lambda: _levy_measure(-1), "$Λ(dz) = λ dP(B ≤ z)$.",
        "$Λ(−dz) = λ dP(B ≤ z)$, and (4.14) has $Λ(−∞, −y)$.", slip=True,
    ),
    note="The jumps are downward, and Proposition 4.1 takes $z ≤ −y$. The witness is $ψ(θ)$ for "
    "exponential service.",
)  # fmt: skip
def levy_measure() -> list[Statement]:
    return _levy_measure(1)


def given_ruin(rate: sp.Expr) -> sp.Expr:
    """From `x` below the top, the density of a last jump from `y` that comes at this rate."""
    return green(capacity - x, y, True) * rate / (1 - W(capacity - x) / W(capacity))


def _tends(left: sp.Expr, right: sp.Expr, domain: Domain = LEVELS) -> Statement:
    return Tends(reduced(left), right, domain, capacity, sp.oo)


def _joint() -> sp.Expr:
    """The right side of (4.15)."""
    return (sp.exp(decay() * y) - 1) / (1 - rho) * rho * sp.exp(-z)


@claim(
    "Proposition 4.2 (4.15)", "The limit from near the top, for exponential service",
    note="It holds for $z ≥ y$, as in Proposition 4.1, with $Λ_T$ read as the jump $Δ_T$.",
)  # fmt: skip
def joint_limit() -> list[Statement]:
    return [_tends(given_ruin(rho * sp.exp(-z)), _joint(), LEVELS.extended(Parameter(z, y)))]


def _marginal(least: sp.Expr) -> list[Statement]:
    return [Identity(first_spare(y), sp.Integral(_joint(), (z, least, sp.oo)), LEVELS)]


@claim(
    "Proposition 4.2 the range of the jump", "The jumps $z$ to which (4.15) applies",
    correction=Correction(lambda: _marginal(y), "unrestricted.", "$z ≥ y$.", slip=True),
    note="A smaller jump does not pass 0. The witness is the total over $z$, which must be (4.16).",
)  # fmt: skip
def range_of_the_jump() -> list[Statement]:
    return _marginal(sp.S.Zero)


@claim("Proposition 4.2 (4.16)", "Its marginal, which totals 1")
def marginal_limit() -> list[Statement]:
    return [
        _tends(given_ruin(jumps_over(y)), first_spare(y)),
        Identity(sp.Integral(first_spare(y), (y, 0, sp.oo)), 1, STABLE),
    ]


def _constant() -> sp.Expr:
    return mm1_tail.waiting_prefactor.expression


@claim("(4.17)", "The scale function at a large level, for exponential service")
def scale_at_infinity() -> list[Statement]:
    second = _constant() / (1 - rho) * sp.exp(-decay() * capacity)
    return [_tends((1 / (1 - rho) - W(capacity)) / second, 1, STABLE)]


def _denominator(factor: sp.Expr) -> list[Statement]:
    true = (W(capacity) - W(capacity - x)) / factor
    printed = _constant() * (sp.exp(decay() * x) - 1) / (1 - rho)
    return [_tends(true, printed, STABLE.extended(Parameter(x, 0)))]


@claim(
    "Section 4 proof of Proposition 4.2, the denominator", "The asymptote of $W(a) − W(a − x)$",
    correction=Correction(
        lambda: _denominator(sp.exp(-decay() * capacity)), "$C (e^{γx} − 1)/(1 − ρ)$.",
        "$C e^{−γa} (e^{γx} − 1)/(1 − ρ)$.",
    ),
    note="The difference tends to 0. The ratio that follows is right.",
)  # fmt: skip
def denominator() -> list[Statement]:
    return _denominator(sp.S.One)


@claim("Section 4 proof of Proposition 4.2, the ratio", "The numerator, and the ratio's limit")
def numerator() -> list[Statement]:
    top = W(capacity - x) * W(capacity - y) - W(capacity) * W(capacity - x - y)
    ratio = top / (W(capacity) - W(capacity - x))
    rise_x, rise_y = sp.exp(decay() * x), sp.exp(decay() * y)
    printed = _constant() / (1 - rho) ** 2 * (1 + rise_x * rise_y - rise_x - rise_y)
    return [
        Equal(given_ruin(sp.S.One), ratio, LEVELS.extended(Parameter(capacity, x + y))),
        _tends(top * sp.exp(decay() * capacity), printed),
        _tends(ratio, (rise_y * (rise_x - 1) - (rise_x - 1)) / ((1 - rho) * (rise_x - 1))),
    ]


@claim(
    "Proposition 4.3", "The limit from a fixed level, for exponential service",
    note="It has $P(B ≥ y)$ where (3.10) has $P(B > y)$; as densities in $y$ they are the same.",
)  # fmt: skip
def fixed_start() -> list[Statement]:
    return [_tends(Q_within(x, y, passed), Q(x, y, passed)) for passed in (True, False)]
