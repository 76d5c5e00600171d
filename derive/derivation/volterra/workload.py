"""The workload of a queue whose arrival rate `λ(x)` and speed `r(x)` are left unspecified.

Its generator gives level crossing, a Volterra equation for any service law. For exponential service
the kernel separates, and the iterates, the density, the loss and the first exit have closed forms.
"""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import sympy as sp

from derive.derivation.equations import closed_form
from derive.derivation.volterra.kernels import (
    K,
    arrival_rate,
    compose,
    kernel,
    resolvent_equation,
    service_tail,
    speed,
    x,
    y,
    z,
)
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import is_zero, reduced
from derive.engine.algebra.walks import substituted
from derive.engine.formula import Equation, Step
from derive.engine.language.display.markup import Label
from derive.engine.prove.antiderivatives import Example, define, integrated, primitive
from derive.engine.prove.integrals import Identity
from derive.system.errors import DerivationError

mu = sp.Symbol("mu", positive=True)
n = sp.Symbol("n", positive=True, integer=True)
a = sp.Symbol("a", nonnegative=True)
EMPTY = Label("V(0)", positive=True)
v, U, h = map(sp.Function, "vUh")
first, total = sp.Function("K_1"), sp.Function("K^*")
#: `P(x, y)`, the chance that an arrival who finds `y` takes the work above `x`, under any rule.
crossing_chance = sp.Function("P")

DOMAIN = Domain(
    Parameter(mu, 0), Parameter(K, 0), Parameter(x, 0, K), Parameter(y, 0, x, lower_closed=True)
)
EXPONENTIAL = {service_tail: lambda size: sp.exp(-mu * size)}

#: Where the barrier lies: beyond the level crossed, between it and the start, or before both.
Place = Literal["beyond", "between", "before"]
# A barrier in each place, for the start `y = 1` and the level `x = 3`.
_BARRIERS = {"beyond": 4, "between": 2, "before": sp.S.Half}


def ratio(level: sp.Expr) -> sp.Expr:
    """Arrivals per unit of work done."""
    return arrival_rate(level) / speed(level)


LAMBDA = primitive("Λ", x, ratio(x))


def placed(expression: sp.Expr, barrier: Place = "beyond") -> sp.Expr:
    """The case of a kernel that holds for `0 <= y < x` with the barrier there."""
    sample = {y: 1, x: 3, K: _BARRIERS[barrier]}
    return expression.replace(
        sp.Piecewise, lambda *cases: next(value for value, when in cases if when.subs(sample))
    )


def at(function: sp.Expr, level: sp.Expr, start: sp.Expr) -> sp.Expr:
    """A function of `x` and `y`, at other arguments."""
    return substituted(function, {x: level, y: start})


def merged(expression: sp.Expr) -> sp.Expr:
    """One exponential to a product, with its exponent multiplied out."""
    return sp.powsimp(expression, combine="exp", deep=True).replace(
        sp.exp, lambda power: sp.exp(sp.powsimp(sp.expand_mul(power), combine="exp"))
    )


def require(equation: Equation, what: str, domain: Domain = DOMAIN) -> None:
    if not Identity(equation.residual, 0, domain).proof():
        raise DerivationError(f"{what} is not proved.")


def over_arrivals(weight: sp.Expr, density: sp.Expr, end: sp.Expr) -> sp.Expr:
    """The rate of arrivals who find work `y` up to `end`, each counted `weight` times."""
    inside = arrival_rate(y) * density.subs(x, y) * weight
    return arrival_rate(0) * EMPTY * weight.subs(y, 0) + sp.Integral(inside, (y, 0, end))


def mean_change(slope: sp.Expr, crossing: sp.Expr, start: sp.Expr, top: sp.Expr) -> sp.Expr:
    """What an arrival at `start` adds to a function with this `slope` in `x`, up to `top`.

    A jump gains the slope at each level that it crosses.
    """
    return sp.Integral(slope.subs(x, z) * at(crossing, z, start), (z, start, top))


def generator(slope: sp.Expr, crossing: sp.Expr, start: sp.Expr, top: sp.Expr) -> sp.Expr:
    """The rate at which that function's mean changes, from work `start` between 0 and `top`.

    This defines the process: it jumps at the rate `λ`, and otherwise falls at the speed `r`.
    """
    jumps = arrival_rate(start) * mean_change(slope, crossing, start, top)
    return jumps - speed(start) * slope.subs(x, start)


def trend(slope: sp.Expr) -> sp.Expr:
    """The generator's mean in the steady state, for a function that is constant from `x` on.

    The forward equation says that it is 0. An empty queue does not fall.
    """
    chance = crossing_chance(x, y)
    when_empty = arrival_rate(0) * mean_change(slope, chance, sp.S.Zero, x)
    return EMPTY * when_empty + sp.Integral(v(y) * generator(slope, chance, y, x), (y, 0, x))


@cache
def _flows() -> tuple[sp.Expr, sp.Expr]:
    """The flows down and up through `x`: the two parts of the derivative of a ramp's trend."""
    net = trend(sp.S.One).diff(x)
    net = net.xreplace({each: 0 for each in net.atoms(sp.Integral) if each.limits[0][1:] == (x, x)})
    upwards, downwards = net.as_independent(speed, as_Add=True)
    return -downwards, upwards


def level_crossing(crossing: sp.Expr, density: sp.Expr, end: sp.Expr = x) -> Equation:
    """The forward equation for one rule and one density. No jump past `x` starts above `end`."""
    particular: Example = {
        crossing_chance: lambda level, start: at(crossing, level, start),
        v: lambda level: density.subs(x, level),
    }
    downwards, upwards = _flows()
    (inside,) = upwards.atoms(sp.Integral)
    upwards = upwards.xreplace({inside: sp.Integral(inside.function, (y, 0, end))})
    return Equation(define(downwards, particular), define(upwards, particular))


@cache
def volterra_steps() -> tuple[Step, ...]:
    """From a rule to the resolvent, for any service law."""
    chance = crossing_chance
    rules = {"partial": "f", "impatient": "i", "complete": "c"}
    crossings = [
        Equation(sp.Function(f"P_{letter}")(x, y), placed(kernel(rule).crossing))
        for rule, letter in rules.items()
    ]
    following = sp.Integral(first(x, z) * sp.Function("K_n")(z, y), (z, y, x))
    return (
        Step(
            "With work $x$ present, customers arrive at rate $λ(x)$ and the server works at speed "
            "$r(x)$. Let $V(0)$ be the chance of no work, $v$ the density of the rest, and "
            "$P(x, y)$ the chance that an arrival who finds $y$ takes the work above $x$. "
            "Cut the work off at $x$. From $y$ below $x$, arrivals and the server change its mean "
            "at the rate $A(x, y)$; an empty queue does not fall. In the steady state that mean "
            "has no trend.",
            Equation(sp.Function("A")(x, y), generator(sp.S.One, chance(x, y), y, x)),
            Equation(trend(sp.S.One), 0),
        ),
        Step(
            "Differentiate in $x$. The work crosses each level as often downwards as upwards.",
            level_crossing(chance(x, y), v(x)),
        ),
        Step(
            "Let $S(y)$ be the chance that a service exceeds $y$. Below the capacity $K$, "
            "partial rejection, impatience and complete rejection give $P$ as, in turn,",
            *crossings,
        ),
        Step(
            "So $λ(x) v(x)$ solves a Volterra equation. Substituting it into itself gives the "
            "iterates $K_n$ of its kernel, for each whole $n$ from 1. Their sum $K^*$ solves it.",
            Equation(first(x, y), ratio(x) * chance(x, y)),
            Equation(sp.Function("K_{n+1}")(x, y), following),
            Equation(v(x), arrival_rate(0) * EMPTY * total(x, 0) / arrival_rate(x)),
        ),
    )


@dataclass(frozen=True)
class Resolvent:
    """A kernel in `x` and `y`, its `n`-th iterate, and the sum of all iterates."""

    kernel: sp.Expr
    growth: sp.FunctionClass
    iterate: sp.Expr
    total: sp.Expr
    steps: tuple[Step, ...]


@cache
def separable(volterra: sp.Expr) -> Resolvent:
    """The resolvent of a kernel that is a function of `x` times a function of `y`."""
    diagonal = volterra.subs(y, x)
    shape = diagonal * merged(reduced(volterra / diagonal))
    is_basic = is_zero(diagonal - ratio(x))
    growth = LAMBDA if is_basic else primitive("Λ_c", x, diagonal)
    gap, free = growth(x) - growth(y), sp.Dummy(positive=True)
    coefficient = free ** (n - 1) / sp.factorial(n - 1)
    series = closed_form(sp.Sum(coefficient, (n, 1, sp.oo)))
    iterate, summed = (shape * each.subs(free, gap) for each in (coefficient, series))
    summed = merged(summed)
    require(Equation(iterate.subs(n, 1), volterra), "the first iterate")
    require(Equation(compose(shape, iterate), iterate.subs(n, n + 1)), "the induction step")
    require(Equation(*resolvent_equation(shape, summed).args), "the resolvent equation")
    case = "$P(x, y) = S(x − y)$" if is_basic else "$P = P_c$, for complete rejection"
    steps = (
        Step(
            f"Take {case}. From here on let service be exponential with rate $μ$, so that "
            "$S(y) = e^{−μy}$. The kernel is then a function of $x$ times one of $y$.",
            Equation(first(x, y), shape),
            Equation(growth(x), growth(x).spelled_out(y)),
        ),
        Step(
            "Each composition then integrates a power, so induction gives the iterates. Their sum "
            "is proved again by putting it into the resolvent equation.",
            Equation(sp.Function("K_n")(x, y), iterate),
            Equation(total(x, y), summed),
        ),
    )
    return Resolvent(shape, growth, iterate, summed, steps)


def resolvent(rule: str = "none") -> Resolvent:
    """Below the barrier, for exponential service."""
    return separable(define(placed(kernel(rule).volterra), EXPONENTIAL))


@dataclass(frozen=True)
class StationaryLaw:
    """The stationary law for exponential service, in units of the chance of an empty queue.

    The density is `below` up to the barrier and `above` past it. `offered` and `lost` are the
    rates of all arrivals and of those who are not fully accepted.
    """

    below: sp.Expr
    above: sp.Expr
    mass: sp.Expr
    offered: sp.Expr
    lost: sp.Expr
    steps: tuple[Step, ...]
    loss_step: Step


def _per_empty(rate: sp.Expr) -> sp.Expr:
    return merged(reduced(integrated(rate.subs(EMPTY, 1))))


@cache
def stationary_law(rule: str) -> StationaryLaw:
    crossing, loss = (
        define(each, EXPONENTIAL) for each in (kernel(rule).crossing, kernel(rule).loss)
    )
    solved = resolvent(rule)
    below = arrival_rate(0) * solved.total.subs(y, 0) / arrival_rate(x)
    require(level_crossing(placed(crossing), EMPTY * below), "the level-crossing equation")
    if rule == "none":
        above, end = sp.S.Zero, sp.oo
    elif placed(crossing, "before") == 0:
        above, end = _per_empty(over_arrivals(placed(crossing, "between"), below, K)) / speed(x), K
    else:
        raise DerivationError(f"under the rule {rule} work is accepted above the barrier.")

    def past(weight: sp.Expr) -> sp.Expr:
        return sp.S.Zero if above == 0 else sp.Integral(weight * above.subs(x, y), (y, K, sp.oo))

    mass = 1 + sp.Integral(below.subs(x, y), (y, 0, end)) + past(sp.S.One)
    offered = over_arrivals(sp.S.One, below, end).subs(EMPTY, 1) + past(arrival_rate(y))
    lost = past(arrival_rate(y) * placed(loss, "before"))
    if placed(loss) != 0:
        lost += _per_empty(over_arrivals(placed(loss), below, end))
    text = "The density follows."
    cases = [Equation(v(x), EMPTY * below, when="" if rule == "none" else "x < K")]
    if above != 0:
        text = "Only arrivals who find at most $K$ add work, which gives the density above $K$ too."
        cases.append(Equation(v(x), EMPTY * above, when="x > K"))
    loss_step = Step(
        "Arrivals find work $y$ in proportion to $λ(y) v(y)$. The loss probability is the rate of "
        "those who are not fully accepted, over the rate of all. Both are divided by $V(0)$.",
        Equation(Label("P_K"), lost / offered),
    )
    steps = (*volterra_steps(), *solved.steps, Step(text, *cases))
    return StationaryLaw(below, above, mass, offered, lost, steps, loss_step)


def backward_equation(gain: sp.Expr, escape: sp.Expr) -> Equation:
    """For `gain = E[U(x + B)] - U(x)`, where `U` has a jump of `escape` to 1 at the level `K`.

    The generator takes `U` to 0, so its slope is `λ/r` times the gain.
    """
    crossing = placed(kernel("none").crossing)
    below = mean_change(ratio(x) * gain, crossing, x, K)
    return Equation(gain, escape * at(crossing, K, x) + below)


@dataclass(frozen=True)
class ExitLaw:
    """With no barrier: the chance `upper` of passing `K` before falling to `a`, from work `x`.

    `escape` is the chance of falling from `K` to `a` first, and `maximum` the chance that the
    work passes `K` in a busy cycle.
    """

    escape: sp.Expr
    slope: sp.Expr
    upper: sp.Expr
    maximum: sp.Expr
    steps: tuple[Step, ...]
    maximum_step: Step


@cache
def exit_law() -> ExitLaw:
    alpha = Label("α")
    gain = at(resolvent().total, K, x) / ratio(K)
    residual = define(backward_equation(gain, sp.S.One).residual, EXPONENTIAL)
    require(Equation(residual, 0), "the backward equation")
    rise = ratio(y) * gain.subs(x, y)
    escape = 1 / (1 + sp.Integral(rise, (y, a, K)))
    maximum = gain.subs(x, 0) * escape.subs(a, 0)
    steps = (
        *volterra_steps(),
        *resolvent().steps,
        Step(
            "With no barrier, let $U(x)$ be the chance of passing $K$ before falling to $a$, and "
            "$h(x)$ the mean change in it at an arrival. Conditioning on the next instant gives "
            "$r(x) U′(x) = λ(x) h(x)$. With $α = 1 − U(K)$,",
            backward_equation(h(x), alpha),
        ),
        Step(
            "This is the Volterra equation read from $K$ downwards, and $U(a) = 0$ fixes $α$.",
            Equation(h(x), alpha * gain),
            Equation(alpha, escape),
            Equation(U(x), alpha * sp.Integral(rise, (y, a, x))),
        ),
    )
    maximum_step = Step(
        "Let $C_{max}$ be the most work in a busy cycle. A cycle starts with an arrival at an "
        "empty queue, so take $a = 0$.",
        Equation(Label("P(C_{max} > K)"), h(0), maximum),
    )
    upper = escape * sp.Integral(rise, (y, a, x))
    return ExitLaw(escape, escape * rise.subs(y, x), upper, maximum, steps, maximum_step)
