"""Section 5: first exits, the cycle maximum, and the dam with its rates mirrored.

The paper's upper level `b` is `K` here. The service law is arbitrary unless a claim says otherwise.
"""

import sympy as sp

from derive.derivation.volterra.constant_rates import LOAD, RATES, rho
from derive.derivation.volterra.kernels import K, kernel, x, y, z
from derive.derivation.volterra.workload import (
    EMPTY,
    LAMBDA,
    a,
    at,
    backward_equation,
    exit_law,
    generator,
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
from derive.engine.findings import FULL, given, special
from derive.engine.prove.antiderivatives import define, instance
from derive.engine.prove.statements import Equal, Statement
from derive.models import md1_tail, mm1_dam
from derive.papers.bekker_2004 import causes
from derive.papers.bekker_2004.dam import infinite_queue
from derive.papers.bekker_2004.printed import (
    EXIT_NOTATION,
    PAPER,
    B,
    basic,
    for_exponential,
    lam,
    r,
    same,
    true_crossing,
    u,
    work_up_to,
)
from derive.papers.cited_steps import (
    STOPPING,
)
from derive.papers.ledger import Ledger

LEDGER = Ledger(PAPER, EXIT_NOTATION)
claim = LEDGER.claim

ALPHA = sp.Symbol("alpha", positive=True)
_ITERATE = sp.Function("K_n")
_NO_ATOM = "If service has an atom at $b$, read $C_{max} > b$."


def escape_chance(lower: sp.Expr) -> sp.Expr:
    """(19)."""
    return 1 / (1 + r(K) / lam(K) * sp.Integral(lam(z) / r(z) * total(K, z), (z, lower, K)))


def _at_unit_rate(level: sp.Expr, start: sp.Expr) -> sp.Expr:
    """The derived kernel with no barrier, at arrival rate 1."""
    return define(at(placed(kernel("none").volterra), level, start), {lam: lambda _: 1})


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
    "Section 5 arrival rate 1",
    "Exits depend on the rates only through $λ/r$",
    scope=given(STOPPING),
    note="The result that the text cites for this is Theorem 3.2, not 3.1.",
)
def unit_rate() -> list[Statement]:
    """The generator is `λ` times that of the queue with arrival rate 1 and speed `r/λ`."""
    slope = sp.Function("u")
    jumps = sp.Integral(slope(z) * (1 - B(z - x)), (z, x, K))
    at_unit_rate = jumps - r(x) / lam(x) * slope(x)
    return [same(generator(slope(x), true_crossing("none"), x, K), lam(x) * at_unit_rate)]


@claim(
    "(19)",
    "The chance of falling from $b$ to $a$ before passing $b$",
    mm1_dam.first_exit,
    scope=given(STOPPING),
)
def escape() -> list[Statement]:
    residual = backward_equation(_slope(x) / ratio(x), ALPHA).residual
    return [
        same(residual, _downward_residual(x)),
        same(ALPHA / (ALPHA + _upper(K, a)), escape_chance(a)),
        same(exit_law().escape, for_exponential(escape_chance(a)), "service is exponential"),
    ]


@claim(
    "Lemma 5.1",
    "The chance of passing $b$ before falling to $a$",
    mm1_dam.first_exit,
    scope=given(STOPPING),
)
def exit_probability() -> list[Statement]:
    passing = lam(x) * ALPHA * (1 - B(K - x))  # U jumps to 1 there
    change = generator(_slope(x), true_crossing("none"), x, K) + passing
    return [same(change, -lam(x) * _downward_residual(x)), *escape()]


@claim("Remark 5.1", "A lower level $a > 0$ is a shift of the speed", scope=FULL)
def shift() -> list[Statement]:
    composed = sp.Integral(basic(x + a, z + a) * _ITERATE(z + a, y + a), (z, y, x))
    return [
        same(_at_unit_rate(x + a, y + a), (1 - B(x - y)) / r(x + a)),
        same(composed, sp.Integral(basic(x + a, z) * _ITERATE(z, y + a), (z, y + a, x + a))),
        same(sp.Integral(_slope(u + a), (u, 0, x - a)), _upper(x, a)),
    ]


@claim(
    "Lemma 5.2",
    "The cycle maximum's tail is the loss of the mirrored dam",
    mm1_dam.cycle_maximum,
    mm1_dam.loss_probability,
    scope=given(STOPPING),
    note=_NO_ATOM,
)
def duality() -> list[Statement]:
    loss = _in_the_mirror(over_arrivals(placed(kernel("partial").loss), v(x), K))
    constant = Equal(
        mm1_dam.cycle_maximum.expression, mm1_dam.loss_probability.expression, mm1_dam.DOMAIN
    )
    return [same(_true_maximum(), loss), *mirrored(), *escape(), constant]


def service_at_the_level(strict: bool) -> list[Statement]:
    """Every service takes `b = 1`. The work passes 1 just if an arrival comes before it drains."""
    passes = 1 - instance(sp.exp(-LAMBDA(1)), RATES)
    loss = 1 - 1 / md1_tail.short_scale().subs(
        x, 1
    )  # an arrival to a dam that is not empty overflows
    return [Equal(passes if strict else 1, loss, Domain(LOAD))]


@claim(
    "Section 5 at an atom of the service law",
    "The event whose chance is the mirrored loss",
    scope=special("service that always takes $b$"),
    correction=Correction(
        lambda: service_at_the_level(strict=True),
        "$C_{max} ≥ b$.",
        "$C_{max} > b$.",
        cause=causes.TIES,
    ),
    note="In the witness service always takes $b = 1$.",
)
def at_an_atom() -> list[Statement]:
    return service_at_the_level(strict=False)


@claim("Section 5 the mirrored kernel", "It is the basic kernel with its ends swapped", scope=FULL)
def mirrored_kernel() -> list[Statement]:
    backward = sp.Integral(basic(K - y, K - z) * _ITERATE(K - z, K - x), (z, y, x))
    return [
        same(_at_unit_rate(K - y, K - x), (1 - B(x - y)) / r(K - y)),
        same(_at_unit_rate(K, K - x) * r(K), 1 - B(x)),
        same(backward, sp.Integral(basic(K - y, z) * _ITERATE(z, K - x), (z, K - x, K - y))),
    ]


@claim("(20)", "The density of the mirrored dam at arrival rate 1", scope=FULL)
def mirrored_at_unit_rate() -> list[Statement]:
    printed = ALPHA * r(K) * total(K, K - x) / r(K - x)
    return [same(define(mirrored_density(x), {lam: lambda _: 1}), printed), *mirrored()]


@claim(
    "Theorem 5.1 (21)",
    "The law of the cycle maximum",
    mm1_dam.cycle_maximum,
    scope=given(STOPPING),
    note=_NO_ATOM,
)
def cycle_maximum() -> list[Statement]:
    printed = ALPHA * (1 - B(K)) + sp.Integral(mirrored_density(x) * (1 - B(K - x)), (x, 0, K))
    return [same(_true_maximum(), printed), *escape()]


@claim(
    "Theorem 5.1 (22)",
    "The density of the mirrored dam, and its atom",
    mm1_dam.cycle_maximum,
    scope=FULL,
)
def mirrored() -> list[Statement]:
    residual = _in_the_mirror(level_crossing(true_crossing("partial"), v(x)).residual)
    inside = r(K) * total(K, K - x) * lam(K - x) / (lam(K) * r(K - x))
    return [
        same(residual, _downward_residual(K - x)),
        same(escape_chance(sp.S.Zero), 1 / (1 + sp.Integral(inside, (x, 0, K)))),
    ]


@claim(
    "Theorem 5.1 second proof",
    "Conditioning on the first customer gives the same",
    scope=special("the last two lines, after the order of integration is changed", STOPPING),
)
def second_proof() -> list[Statement]:
    conditioned = sp.Integral(_slope(y) * (B(K) - B(y)), (y, 0, K)) + 1 - B(K)
    last = sp.Integral(_slope(y) * (1 - B(y)), (y, 0, K)) + ALPHA * (1 - B(K))
    normalised = {ALPHA: escape_chance(sp.S.Zero)}
    return [
        same(conditioned.xreplace(normalised), last.xreplace(normalised)),
        same(_true_maximum(), last),
    ]


@claim(
    "(23)",
    "The mirrored dam's tail is the first-exit probability",
    mm1_dam.first_exit,
    scope=given(STOPPING),
)
def tail_is_exit() -> list[Statement]:
    return [
        same(sp.Integral(mirrored_density(y), (y, x, K)), _upper(K - x, sp.S.Zero)),
        *mirrored(),
        *escape(),
    ]


def _is_alpha(atom: sp.Expr) -> list[Statement]:
    """For M/M/1 with `b = 1`."""
    alpha = instance(for_exponential(escape_chance(sp.S.Zero)), RATES).subs({mu: 1, K: 1})
    return [Equal(atom, alpha, Domain(Parameter(rho, 0, 1)))]


@claim(
    "Section 5 the atom after (23)",
    "The atom that equals $α(0, b)$",
    scope=FULL,
    correction=Correction(
        lambda: [*_is_alpha(mm1_dam.empty_probability(rho, 1)), *mirrored()],
        "$V(0)$, which is the infinite queue's.",
        "$Ṽ(0)$, the mirrored dam's.",
        cause=causes.MISSING_TILDE,
    ),
    note="The witness is for M/M/1 with $b = 1$.",
)
def atom_is_alpha() -> list[Statement]:
    return _is_alpha(infinite_queue().subs(x, 0))


@claim(
    "Lemma 5.3",
    "The mirrored dam's tail is the first-exit probability, for a lower level $a > 0$",
    scope=given(STOPPING),
)
def tail_is_exit_above_zero() -> list[Statement]:
    tail = sp.Integral(mirrored_density(y), (y, x, K - a))
    return [same(tail, _upper(K - x, a)), *atom_above_zero(), *escape()]


@claim("(24)", "The atom of the mirrored dam of capacity $b − a$", scope=FULL)
def atom_above_zero() -> list[Statement]:
    inside = total(K, K - x) * ratio(K - x) / ratio(K)
    mass = _in_the_mirror(work_up_to(v(x), K - a)) / ALPHA
    printed = 1 / (1 + sp.Integral(inside, (x, 0, K - a)))
    return [same(1 / mass, printed), same(escape_chance(a), printed), *mirrored()]
