"""Section 5: first exits, the cycle maximum, and the dam with its rates mirrored.

The paper's upper level `b` is `K` here. The service law is arbitrary unless a claim says otherwise.
"""

import math
from itertools import product

import sympy as sp

from derive.derivation.volterra.constant_rates import LOAD, RATES, rho
from derive.derivation.volterra.kernels import K, kernel, x, y, z
from derive.derivation.volterra.workload import (
    EMPTY,
    LAMBDA,
    a,
    backward_equation,
    first_exit,
    h,
    level_crossing,
    mu,
    over_arrivals,
    placed,
    ratio,
    total,
    v,
)
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.claim import Correction
from derive.engine.prove.integrals import define, instance
from derive.engine.prove.numeric_agreement import Agrees, Comparison
from derive.engine.prove.piecewise_linear import LinearEqual, LinearLess
from derive.engine.prove.statements import Equal, Statement, Verdict
from derive.models import md1_tail, mm1_dam
from derive.papers.bekker_2004.dam import infinite_queue
from derive.papers.bekker_2004.printed import (
    EXIT_NOTATION,
    PAPER,
    B,
    basic,
    for_exponential,
    lam,
    r,
    retimed,
    same,
    true_crossing,
    u,
)
from derive.papers.ledger import Ledger
from derive.papers.pathwise import capped, from_zero

LEDGER = Ledger(PAPER, EXIT_NOTATION)
claim = LEDGER.claim

ALPHA = sp.Symbol("alpha", positive=True)
_ITERATE = sp.Function("K_n")
_NO_ATOM = "If service has an atom at $b$, read $C_{max} > b$."


def _alpha(lower: sp.Expr) -> sp.Expr:
    """(19)."""
    return 1 / (1 + r(K) / lam(K) * sp.Integral(lam(z) / r(z) * total(K, z), (z, lower, K)))


def _slope(level: sp.Expr) -> sp.Expr:
    """The `u` of Lemma 5.1."""
    return ALPHA * r(K) * lam(level) * total(K, level) / (lam(K) * r(level))


def _upper(level: sp.Expr, lower: sp.Expr) -> sp.Expr:
    return sp.Integral(_slope(u), (u, lower, level))


def mirrored_density(level: sp.Expr) -> sp.Expr:
    """(22)."""
    return ALPHA * r(K) * total(K, K - level) * lam(K - level) / (lam(K) * r(K - level))


def _downward_residual(start: sp.Expr) -> sp.Expr:
    """Zero, as the resolvent equation read from `K` down to `start`; scaled as `h` is."""
    later = sp.Integral(total(K, u) * basic(u, start), (u, start, K))
    return ALPHA * (total(K, start) - basic(K, start) - later) / ratio(K)


def _in_the_mirror(general: sp.Expr) -> sp.Expr:
    """In the dam with arrival rate 1 and speed `r/λ` read from `K` down, at the density (22)."""
    speed = sp.Function("mirrored")
    plain = define(general, {lam: lambda _: 1, r: speed}).subs(EMPTY, ALPHA)
    return define(plain, {speed: lambda level: 1 / ratio(K - level), v: mirrored_density})


def _true_maximum() -> sp.Expr:
    """`h(0)`, the mean of `U` after the first arrival, by the backward equation."""
    gain = _slope(x) / ratio(x)
    return backward_equation(gain, ALPHA).sides[1].subs(x, 0)


@claim(
    "Section 5 arrival rate 1", "Exits depend on the rates only through $λ/r$",
    note="The result that the text cites for this is Theorem 3.2, not 3.1.",
)  # fmt: skip
def unit_rate() -> list[Statement]:
    residual = backward_equation(h(x), ALPHA).residual
    return [same(residual, retimed(residual))]


@claim("(19)", "The chance of falling from $b$ to $a$ before passing $b$", mm1_dam.first_exit)
def escape() -> list[Statement]:
    return [
        same(ALPHA / (ALPHA + _upper(K, a)), _alpha(a)),
        same(first_exit().escape, for_exponential(_alpha(a)), "of exponential service"),
    ]


@claim("Lemma 5.1", "The first-exit probability solves the backward equation", mm1_dam.first_exit)
def exit_probability() -> list[Statement]:
    residual = backward_equation(_slope(x) / ratio(x), ALPHA).residual
    return [same(residual, _downward_residual(x)), *escape()]


@claim("Remark 5.1", "A lower level $a > 0$ is a shift of the speed")
def shift() -> list[Statement]:
    unit = {lam: lambda _: 1}
    shifted = define(basic(x + a, y + a), unit)
    composed = sp.Integral(basic(x + a, z + a) * _ITERATE(z + a, y + a), (z, y, x))
    return [
        same((1 - B(x - y)) / r(x + a), shifted),
        same(composed, sp.Integral(basic(x + a, z) * _ITERATE(z, y + a), (z, y + a, x + a))),
        same(sp.Integral(_slope(u + a), (u, 0, x - a)), _upper(x, a)),
    ]


@claim(
    "Lemma 5.2", "The cycle maximum's tail is the loss of the mirrored dam",
    mm1_dam.cycle_maximum, mm1_dam.loss_probability, note=_NO_ATOM,
)  # fmt: skip
def duality() -> list[Statement]:
    loss = _in_the_mirror(over_arrivals(placed(kernel("partial").loss), v(x), K))
    constant = Equal(
        mm1_dam.cycle_maximum.expression, mm1_dam.loss_probability.expression, mm1_dam.DOMAIN
    )
    return [same(_true_maximum(), loss), *mirrored(), constant]


def service_at_the_level(strict: bool) -> list[Statement]:
    """Every service takes `b = 1`. The work passes 1 just if an arrival comes before it drains."""
    passes = 1 - instance(sp.exp(-LAMBDA(1)), RATES)
    loss = 1 - 1 / md1_tail.scale().subs(x, 1)  # an arrival to a dam that is not empty overflows
    return [Equal(passes if strict else 1, loss, Domain(LOAD))]


@claim(
    "Section 5 at an atom of the service law", "The event whose chance is the mirrored loss",
    correction=Correction(
        lambda: service_at_the_level(strict=True), "$C_{max} ≥ b$.", "$C_{max} > b$.", slip=True
    ),
    note="They differ only if service has an atom at $b$. In the witness it always takes $b = 1$.",
)  # fmt: skip
def at_an_atom() -> list[Statement]:
    return service_at_the_level(strict=False)


@claim("Section 5 the mirrored kernel", "It is the basic kernel with its ends swapped")
def mirrored_kernel() -> list[Statement]:
    unit = {lam: lambda _: 1}
    backward = sp.Integral(basic(K - y, K - z) * _ITERATE(K - z, K - x), (z, y, x))
    return [
        same((1 - B(x - y)) / r(K - y), define(basic(K - y, K - x), unit)),
        same(1 - B(x), define(basic(K, K - x), unit) * r(K)),
        same(backward, sp.Integral(basic(K - y, z) * _ITERATE(z, K - x), (z, K - x, K - y))),
    ]


@claim("(20)", "The density of the mirrored dam at arrival rate 1")
def mirrored_at_unit_rate() -> list[Statement]:
    printed = ALPHA * r(K) * total(K, K - x) / r(K - x)
    return [same(define(mirrored_density(x), {lam: lambda _: 1}), printed), *mirrored()]


@claim("Theorem 5.1 (21)", "The law of the cycle maximum", mm1_dam.cycle_maximum, note=_NO_ATOM)
def cycle_maximum() -> list[Statement]:
    printed = ALPHA * (1 - B(K)) + sp.Integral(mirrored_density(x) * (1 - B(K - x)), (x, 0, K))
    return [same(_true_maximum(), printed)]


@claim("Theorem 5.1 (22)", "The density of the mirrored dam, and its atom", mm1_dam.cycle_maximum)
def mirrored() -> list[Statement]:
    residual = _in_the_mirror(level_crossing(true_crossing("partial"), v(x)).residual)
    inside = r(K) * total(K, K - x) * lam(K - x) / (lam(K) * r(K - x))
    return [
        same(residual, _downward_residual(K - x)),
        same(_alpha(sp.S.Zero), 1 / (1 + sp.Integral(inside, (x, 0, K)))),
    ]


@claim("Theorem 5.1 second proof", "Conditioning on the first customer gives the same")
def second_proof() -> list[Statement]:
    conditioned = sp.Integral(_slope(y) * (B(K) - B(y)), (y, 0, K)) + 1 - B(K)
    last = sp.Integral(_slope(y) * (1 - B(y)), (y, 0, K)) + ALPHA * (1 - B(K))
    normalised = {ALPHA: _alpha(sp.S.Zero)}
    return [
        same(conditioned.xreplace(normalised), last.xreplace(normalised)),
        same(_true_maximum(), last),
    ]


@claim("(23)", "The mirrored dam's tail is the first-exit probability", mm1_dam.first_exit)
def tail_is_exit() -> list[Statement]:
    return [same(sp.Integral(mirrored_density(y), (y, x, K)), _upper(K - x, sp.S.Zero))]


def _is_alpha(atom: sp.Expr) -> list[Statement]:
    """For M/M/1 with `b = 1`."""
    alpha = instance(for_exponential(_alpha(sp.S.Zero)), RATES).subs({mu: 1, K: 1})
    return [Equal(atom, alpha, Domain(Parameter(rho, 0, 1)))]


@claim(
    "Section 5 the atom after (23)", "The atom that equals $α(0, b)$",
    correction=Correction(
        lambda: [*_is_alpha(mm1_dam.empty_probability(rho, 1)), *mirrored()],
        "$V(0)$, which is the infinite queue's.", "$Ṽ(0)$, the mirrored dam's.", slip=True,
    ),
    note="The witness is for M/M/1 with $b = 1$.",
)  # fmt: skip
def atom_is_alpha() -> list[Statement]:
    return _is_alpha(infinite_queue().subs(x, 0))


@claim("Lemma 5.3", "The same for a lower level $a > 0$")
def tail_is_exit_above_zero() -> list[Statement]:
    tail = sp.Integral(mirrored_density(y), (y, x, K - a))
    return [same(tail, _upper(K - x, a)), *atom_above_zero()]


@claim("(24)", "The atom of the mirrored dam of capacity $b − a$")
def atom_above_zero() -> list[Statement]:
    inside = total(K, K - x) * ratio(K - x) / ratio(K)
    return [same(_alpha(a), 1 / (1 + sp.Integral(inside, (x, 0, K - a))))]


@claim(
    "Remark 5.2", "The conjecture for renewal arrivals holds, for any speed",
    note="The mirrored dam falls from $z$ to $x$ in the time that the queue takes from $b − x$ to "
    "$q = b − z$. So its next arrival finds more than $x$ just if $q > a$ and this one finds more "
    "than $b − q − B$. That is the recursion of $U$, and induction from an empty dam does the "
    "rest. An exit upwards is read as passing $b$.",
)  # fmt: skip
def conjecture() -> list[Statement]:
    found, size, fallen_to, low, high = sp.symbols("W B q a b", real=True)
    domain = Domain(*from_zero(low, found, size), Parameter(high, low), Parameter(fallen_to))
    mirrored_time = sp.Integral(1 / r(K - u), (u, x, z))
    # Each event is that its margin is positive. The second is the queue's, one arrival on.
    in_the_dam = capped(found + size, high - low) - (high - fallen_to)
    later = found - (high - (fallen_to + size))
    passed = domain.replacing(Parameter(fallen_to, high - size))
    return [
        same(mirrored_time, sp.Integral(1 / r(u), (u, K - z, K - x))),
        LinearEqual(in_the_dam, capped(later, fallen_to - low), domain),
        LinearLess(0, later, passed, strict=True),
    ]


def _dual_paths() -> list[Comparison]:
    """Every path of five arrivals with two gaps and two sizes, at speed `1 + x` on (0.3, 2.5)."""
    lower, upper, steps = 0.3, 2.5, list(product((0.11, 0.47), (0.37, 1.19)))
    paths = list(product(steps, repeat=5))

    def exits_upwards(work: float, path: tuple[tuple[float, float], ...]) -> bool:
        for gap, size in path:
            work = (1 + work) * math.exp(-gap) - 1
            if work <= lower or (work := work + size) >= upper:
                return work >= upper
        return False

    def mirrored_work(path: tuple[tuple[float, float], ...]) -> float:
        work = 0.0
        for gap, size in path:
            work = max(
                0.0, 1 + upper - (1 + upper - min(work + size, upper - lower)) * math.exp(gap)
            )
        return work

    found = [mirrored_work(path) for path in paths]
    return [
        (
            {"x": level},
            sum(work > level for work in found) / len(paths),
            sum(exits_upwards(upper - level, path) for path in paths) / len(paths),
        )
        for level in (0.1, 0.5, 0.9, 1.3, 1.7)
    ]


@claim(
    "Remark 5.2 on paths", "The same over five arrivals, at the speed $1 + x$",
    recorded=Verdict.CHECKED,
)  # fmt: skip
def conjecture_on_paths() -> list[Agrees]:
    return [Agrees("an enumeration of the paths", _dual_paths, 1e-12)]
