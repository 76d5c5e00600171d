"""Sections 2 and 3: the model, level crossing and the formal solution, for any rule."""

import sympy as sp

from derive.derivation.volterra import kernels
from derive.derivation.volterra.kernels import RULES, K, b, w, x, y, z
from derive.derivation.volterra.workload import (
    EMPTY,
    EXPONENTIAL,
    LAMBDA,
    at,
    level_crossing,
    mu,
    n,
    over_arrivals,
    ratio,
    resolvent,
    separable,
    total,
    v,
)
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.claim import Correction
from derive.engine.formula import Equation
from derive.engine.prove.integrals import Identity, define, instance, primitive
from derive.engine.prove.statements import Equal, Less, Statement
from derive.papers.bekker_2004.printed import (
    ARRIVALS,
    NOTATION,
    PAPER,
    B,
    arrival_domain,
    crossing,
    distribution,
    formal_density,
    indicator,
    lam,
    on_arrival,
    r,
    retimed,
    same,
    solves_level_crossing,
    true_crossing,
    u,
)
from derive.papers.ledger import Ledger

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

_R = primitive("R", x, 1 / r(x))
_FINDS = sp.Function("z")
_LEVEL = Domain(Parameter(x, 0))


@claim("Section 2 R(x) and Λ(x)", "At a fixed arrival rate, $Λ(x) = λ R(x)$")
def fixed_rate() -> list[Statement]:
    fixed = define(LAMBDA(x).spelled_out(y), {lam: lambda _: mu})
    return [same(fixed, mu * _R(x).spelled_out(y))]


LEDGER.cite(
    "Section 2 stability",
    "A stable infinite queue makes every rule stable, with an atom at 0 just if $Λ$ is finite",
    "Ergodic theory. Lemma 3.1 gives the atom, and Theorem 3.2 is tested on queues without one.",
)


@claim("Proposition 2.1 (1)", "The law of the work done between two arrivals")
def decrement() -> list[Statement]:
    # Doing du of work at level y - u takes du/r, in which an arrival comes with chance λ du/r.
    survival = sp.exp(-sp.Integral(lam(z) / r(z), (z, y - u, y)))
    return [same(survival.diff(u) / survival, -ratio(y - u)), same(survival.subs(u, 0), 1)]


def _kept_by_the_recursion(found: sp.Expr) -> Identity:
    """One step of (2) maps the law with density `found` to itself.

    By level crossing, the tail of the work after an arrival is that before it plus `r v / λ̄`.
    """
    tail = 1 - primitive("W", x, found)(z)
    after = tail + r(z) * v(z) / _MEAN_RATE
    survival = sp.exp(LAMBDA(x) - LAMBDA(z))
    return same(after * (1 - survival).diff(z), -(tail * survival).diff(z))


_MEAN_RATE = sp.Symbol("mean_rate", positive=True)


@claim("(2)", "The recursion for the work at arrivals, with $A$ the work done, keeps its law")
def recursion() -> list[Statement]:
    return [_kept_by_the_recursion(lam(x) * v(x) / _MEAN_RATE)]


def _work_done(printed: sp.Expr) -> list[Statement]:
    """At a constant speed, the fall `z` in the work for which `R(y) - R(y - z)` is the time."""
    time, constant = sp.symbols("t r", positive=True)
    taken = instance(_R(y) - _R(y - z), {r: lambda _: constant})
    domain = Domain(Parameter(time, 0), Parameter(constant, 0))
    return [Equal(sp.solve(taken - time, z)[0], time * constant**printed, domain)]


@claim(
    "Section 2 the term A of the recursion", "What the recursion subtracts",
    correction=Correction(
        lambda: _work_done(sp.S.One), "the time $t$ between two arrivals.",
        "the work done in that time, as in Proposition 2.1; at a constant speed it is $rt$.",
        slip=True,
    ),
)  # fmt: skip
def subtracted() -> list[Statement]:
    return _work_done(sp.S.Zero)


def _drift(sign: int) -> list[Statement]:
    """The time left to empty, `R(V(t))`, falls at rate 1."""
    return [same(-1 / _R(x).diff(x), sign * r(x), domain=_LEVEL)]


@claim(
    "Section 2 the drift", "The motion between jumps",
    correction=Correction(lambda: _drift(-1), "$dV/dt = r(V)$.", "$dV/dt = −r(V)$.", slip=True),
    note="The server removes work.",
)  # fmt: skip
def drift() -> list[Statement]:
    return _drift(1)


@claim("Section 2 the four rules", "Each rule $g$ leaves between $w$ and $w + b$")
def rules() -> list[Statement]:
    printed = {
        "none": w + b,
        "partial": sp.Min(w + b, K),
        "impatient": w + b * indicator(w <= K),
        "complete": w + b * indicator(w + b <= K),
    }
    found: list[Statement] = []
    for rule, after in printed.items():
        for case in list(ARRIVALS)[: 2 if rule == "partial" else 3]:  # a dam never passes K
            true, value, least, most = (on_arrival(g, case) for g in (RULES[rule], after, w, w + b))
            domain = arrival_domain(case)
            found += [
                Equal(true, value, domain, case=case),
                Less(least, value, domain, strict=False, case=case),
                Less(value, most, domain, strict=False, case=case),
            ]
    return found


@claim("Theorem 3.1", "Arrivals find the work $x$ in proportion to $λ(x) v(x)$")
def arrivals_see() -> list[Statement]:
    mean_rate = sp.Integral(lam(x) * v(x), (x, 0, sp.oo)) + lam(0) * EMPTY
    mass = lam(0) * EMPTY / mean_rate + sp.Integral(lam(y) * v(y) / _MEAN_RATE, (y, 0, sp.oo))
    return [*recursion(), same(mass.subs(_MEAN_RATE, mean_rate), 1)]


@claim("Theorem 3.2 (3)", "The work at arrivals depends on the rates only through $λ/r$")
def arrival_law() -> list[Statement]:
    offered = over_arrivals(sp.S.One, formal_density(), sp.oo)
    parts = crossing(x, y) * ratio(x), lam(x) * formal_density() / offered, lam(0) * EMPTY / offered
    return [same(each, retimed(each)) for each in parts]


@claim("Theorem 3.2 (4) with an atom at 0", "The ratio of the two densities")
def density_ratio() -> list[Statement]:
    constant = lam(0) * EMPTY / retimed(lam(0) * EMPTY)
    true = formal_density() / retimed(formal_density())
    return [same(true, constant * retimed(r(x)) / r(x))]


def _without_atom(corrected: bool) -> list[Statement]:
    """Two queues with `λ/r = 1/x` and exponential service, which never empty."""
    checks: list[Statement] = []
    densities, speeds, mean_rates = [], [], []
    for clock in (sp.S.One, 1 / (1 + x)):
        rates = {lam: sp.Lambda(x, clock), r: sp.Lambda(x, x * clock), **EXPONENTIAL}
        shape = sp.exp(-mu * x) / clock
        positive = Domain(Parameter(mu, 0))
        density = shape / instance(sp.Integral(shape, (x, 0, sp.oo)), {}, positive)
        balance = level_crossing(true_crossing("none"), density).residual.subs(EMPTY, 0)
        checks.append(same(define(balance, rates), 0))
        densities.append(density)
        speeds.append(x * clock)
        mean_rates.append(instance(sp.Integral(clock * density, (x, 0, sp.oo)), {}, positive))
    constant = mean_rates[0] / mean_rates[1] if corrected else 1
    domain = Domain(Parameter(mu, 0), Parameter(x, 0))
    return [Equal(densities[0] / densities[1], constant * speeds[1] / speeds[0], domain), *checks]


def _any_constant() -> list[Statement]:
    """Theorem 3.1 and (3) give each density as its mean rate times one `w(x)/λ(x)`."""
    other_rate = sp.Symbol("other_rate", positive=True)
    density = _MEAN_RATE * sp.Function("w")(x) / lam(x)
    true = density / retimed(density).subs(_MEAN_RATE, other_rate)
    general = same(true, _MEAN_RATE / other_rate * retimed(r(x)) / r(x))
    return [*_without_atom(corrected=True), general]


@claim(
    "Theorem 3.2 (4) with no atom at 0", "The constant in $v_1/v_2 = C r_2/r_1$ for infinite $Λ$",
    correction=Correction(
        _any_constant, "$C = 1$.",
        "$C$ is the mean arrival rate of the first queue over that of the second, with or "
        "without an atom.",
    ),
    note="Each density must have total 1. The witness has exponential service, $λ_1 = 1$ and "
    "$r_1 = x$, and the second queue has both rates divided by $1 + x$.",
)  # fmt: skip
def density_ratio_without_atom() -> list[Statement]:
    return _without_atom(corrected=False)


def _level_crossing() -> Equation:
    inside = sp.Integral(lam(y) * v(y) * crossing(x, y), (y, 0, x))
    return Equation(r(x) * v(x), lam(0) * EMPTY * crossing(x, 0) + inside)


@claim("(5)", "Level crossing is the forward equation, integrated once")
def level_crossing_equation() -> list[Statement]:
    landing = -crossing(x, y).diff(x)
    leaving = lam(x) * v(x) * crossing(x, x)
    forward = (r(x) * v(x)).diff(x) - leaving + over_arrivals(landing, v(x), x)
    return [same(forward, _level_crossing().residual.diff(x))]


def _same_equation(right: sp.Expr, unknown: sp.Expr, multiple: sp.Expr) -> Identity:
    """`z(x) = right` is (5) times `multiple`, when `z` stands for `unknown`."""
    printed = define(_FINDS(x) - right, {_FINDS: sp.Lambda(x, unknown)})
    return same(multiple * _level_crossing().residual, printed)


@claim("(6)", "Level crossing in terms of $z = λv$")
def in_terms_of_arrivals() -> list[Statement]:
    inside = sp.Integral(lam(x) / r(x) * _FINDS(y) * crossing(x, y), (y, 0, x))
    right = lam(x) / r(x) * lam(0) * EMPTY * crossing(x, 0) + inside
    return [_same_equation(right, lam(x) * v(x), ratio(x))]


@claim("(7)", "The iterated kernels, for exponential service")
def iterates() -> list[Statement]:
    solved = resolvent()
    following = kernels.compose(solved.kernel, solved.iterate)
    second = solved.kernel * sp.Integral(ratio(z), (z, y, x))
    return [
        same(solved.iterate.subs(n, n + 1), following),
        same(second, kernels.iterated(solved.kernel, 2)),
    ]


@claim("(8)", "The Volterra equation")
def volterra() -> list[Statement]:
    general = crossing(x, y) * lam(x) / r(x)
    right = lam(0) * EMPTY * general.subs(y, 0) + sp.Integral(_FINDS(y) * general, (y, 0, x))
    return [
        _same_equation(right, lam(x) * v(x), ratio(x)),
        same(true_crossing("none"), 1 - B(x - y)),
    ]


@claim("Section 3 the iteration", "The remainder after $N$ substitutions, for exponential service")
def remainder() -> list[Statement]:
    # Two successive remainders differ by the next term: their integrands by its derivative.
    solved = resolvent()
    finds, following = at(solved.total, y, 0), solved.iterate.subs(n, n + 1)
    term = finds / ratio(y) * following
    return [
        same(finds * (solved.iterate - following), -term.diff(y)),
        same(term.subs(y, 0) - term.subs(y, x), following.subs(y, 0)),
    ]


def _bound(order: sp.Expr) -> sp.Expr:
    return (LAMBDA(x) - LAMBDA(y)) ** order * lam(x) / (r(x) * sp.factorial(order))


@claim(
    "Section 3 the bound on the iterates", "It holds for any kernel, and its sum is finite",
    note="By induction: the integrand of (7) is at most that of the two bounds, whose integral is "
    "the next bound. The largest kernel, $λ/r$, meets it exactly.",
)  # fmt: skip
def bound() -> list[Statement]:
    chance, share, rate, earlier = sp.symbols("chance share rate earlier", positive=True)
    # The kernel is a chance times `λ/r`, and the last iterate is a share of its bound.
    factors = Domain(
        *(Parameter(each, 0, 1, upper_closed=True) for each in (chance, share)),
        *(Parameter(each, 0) for each in (rate, earlier)),
    )
    following = sp.Integral(ratio(x) * at(_bound(n - 1), z, y), (z, y, x))
    largest = separable(ratio(x))
    return [
        same(ratio(x), _bound(sp.S.Zero)),
        Less(chance * rate * share * earlier, rate * earlier, factors, strict=False),
        same(following, _bound(n)),
        same(largest.iterate.subs(n, n + 1), _bound(n)),
        same(largest.total, ratio(x) * sp.exp(LAMBDA(x) - LAMBDA(y))),
    ]


@claim("(9)", "The sum of the iterates solves the resolvent equation, for exponential service")
def sum_of_iterates() -> list[Statement]:
    equations = (
        kernels.resolvent_equation(resolvent(rule).kernel, resolvent(rule).total)
        for rule in ("none", "complete")
    )
    return [same(each.lhs, each.rhs) for each in equations]


_CANCEL = "Where $λ(x) = 0$ it reads 0/0: cancel $λ(x)$ against the factor in $K^*$ first."


@claim("(10)", "The formal solution for the density", note=_CANCEL)
def formal_solution() -> list[Statement]:
    return [solves_level_crossing(formal_density(), crossing(x, y), crossing(x, y) * ratio(x))]


@claim("Lemma 3.1 (11)", "The density, and the chance of an empty queue", note=_CANCEL)
def density_and_atom() -> list[Statement]:
    empty = 1 / (1 + lam(0) * sp.Integral(total(x, 0) / lam(x), (x, 0, sp.oo)))
    mass = distribution(formal_density(), sp.oo) / EMPTY
    return [*formal_solution(), same(1 / mass, empty)]


@claim("Remark 3.1", "Both $v$ and $rv$ solve Volterra equations too")
def other_unknowns() -> list[Statement]:
    start = lam(0) * EMPTY * crossing(x, 0)
    for_density = sp.Integral(_FINDS(y) * crossing(x, y) * lam(y) / r(x), (y, 0, x))
    for_flow = sp.Integral(_FINDS(y) * crossing(x, y) * ratio(y), (y, 0, x))
    return [
        _same_equation(start / r(x) + for_density, v(x), 1 / r(x)),
        _same_equation(start + for_flow, r(x) * v(x), sp.S.One),
    ]
