"""Section 3: level crossing, its iterated kernels and their sum, for any rule."""

import sympy as sp

from derive.derivation.volterra import kernels
from derive.derivation.volterra.kernels import K, compose, x, y, z
from derive.derivation.volterra.workload import (
    EMPTY,
    LAMBDA,
    at,
    n,
    ratio,
    resolvent,
    separable,
    total,
    trend,
    v,
)
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.findings import FULL
from derive.engine.formula import Equation
from derive.engine.prove.antiderivatives import define
from derive.engine.prove.integrals import Identity
from derive.engine.prove.statements import Less, Statement
from derive.papers.bekker_2004.model import forward_residual
from derive.papers.bekker_2004.printed import (
    NOTATION,
    PAPER,
    B,
    crossing,
    formal_density,
    grow_alike,
    lam,
    r,
    same,
    solves_level_crossing,
    true_crossing,
    u,
    work_up_to,
)
from derive.papers.ledger import Ledger

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim
_FINDS = sp.Function("z")


def printed_level_crossing() -> Equation:
    inside = sp.Integral(lam(y) * v(y) * crossing(x, y), (y, 0, x))
    return Equation(r(x) * v(x), lam(0) * EMPTY * crossing(x, 0) + inside)


@claim(
    "(5)",
    "The work crosses each level as often downwards as upwards",
    scope=FULL,
    note="Derived from the generator, for any rates, service law and rule. Take a function "
    "of the work with any slope $f$ up to $x$, and constant from there. In the steady state "
    "its mean has no trend, and (5) is the derivative of that in $x$. The chance that a jump "
    "from $y$ passes $x$ is $P(x, y)$.",
)
def level_crossing_equation() -> list[Statement]:
    """For a function with any slope, the trend is 0 at every `x` just if the printed form holds."""
    slope = sp.Function("f")(x)
    return [
        same(trend(slope).subs(x, 0), 0),
        same(trend(slope).diff(x), -slope * printed_level_crossing().residual),
        same(forward_residual(), printed_level_crossing().residual),
    ]


def _same_equation(right: sp.Expr, unknown: sp.Expr, multiple: sp.Expr) -> Identity:
    """`z(x) = right` is (5) times `multiple`, when `z` stands for `unknown`."""
    printed = define(_FINDS(x) - right, {_FINDS: sp.Lambda(x, unknown)})
    return same(multiple * forward_residual(), printed)


@claim("(6)", "Level crossing in terms of $z = λv$", scope=FULL)
def in_terms_of_arrivals() -> list[Statement]:
    inside = sp.Integral(lam(x) / r(x) * _FINDS(y) * crossing(x, y), (y, 0, x))
    right = lam(x) / r(x) * lam(0) * EMPTY * crossing(x, 0) + inside
    return [_same_equation(right, lam(x) * v(x), ratio(x))]


_KERNEL = crossing(x, y) * ratio(x)
#: Any iterate, and the sum of those before it.
_ITERATE, _EARLIER = sp.Function("K_n"), sp.Function("S_n")


def _associative(last: sp.Expr, middle: sp.Expr, initial: sp.Expr) -> list[Statement]:
    """Two orders of the double integral over `y < z < u < x`, which ends at a fixed level `K`."""
    outer, step, inner = at(last, K, u), at(middle, u, z), at(initial, z, y)
    from_above = sp.Integral(sp.Integral(outer * step, (u, z, x)) * inner, (z, y, x))
    from_below = sp.Integral(outer * sp.Integral(step * inner, (z, y, u)), (u, y, x))
    return grow_alike(from_above, from_below, y)


@claim(
    "(7)",
    "The iterated kernels are the same from whichever end they are built",
    scope=FULL,
    note="Composition is associative: both orders of integration start at 0, and have the "
    "same derivative in their upper end $x$.",
)
def iterates() -> list[Statement]:
    solved = resolvent()
    following = solved.iterate.subs(n, n + 1)
    return [
        *volterra(),
        *_associative(_KERNEL, _ITERATE(x, y), _KERNEL),
        same(compose(solved.kernel, solved.iterate), following, "service is exponential"),
        same(compose(solved.iterate, solved.kernel), following, "service is exponential"),
    ]


@claim("(8)", "The Volterra equation", scope=FULL)
def volterra() -> list[Statement]:
    general = crossing(x, y) * lam(x) / r(x)
    right = lam(0) * EMPTY * general.subs(y, 0) + sp.Integral(_FINDS(y) * general, (y, 0, x))
    return [
        _same_equation(right, lam(x) * v(x), ratio(x)),
        same(true_crossing("none"), 1 - B(x - y)),
    ]


@claim(
    "Section 3 the iteration",
    "The remainder after $N$ substitutions",
    scope=FULL,
    note="By induction from (8): each remainder is the next term plus the next remainder.",
)
def remainder() -> list[Statement]:
    """Put (8) into the remainder at the level `K`, and build the next iterate from below."""
    start = lam(0) * EMPTY
    later = sp.Integral(at(_KERNEL, u, y) * _FINDS(y), (y, 0, u))
    substituted = sp.Integral(_ITERATE(K, u) * (start * at(_KERNEL, u, 0) + later), (u, 0, x))

    def following(level: sp.Expr) -> sp.Expr:
        return sp.Integral(_ITERATE(K, u) * at(_KERNEL, u, level), (u, level, x))

    printed = start * following(sp.S.Zero) + sp.Integral(_FINDS(y) * following(y), (y, 0, x))
    return [*grow_alike(substituted, printed, sp.S.Zero), *iterates()]


def _bound(order: sp.Expr) -> sp.Expr:
    return (LAMBDA(x) - LAMBDA(y)) ** order * lam(x) / (r(x) * sp.factorial(order))


@claim(
    "Section 3 the bound on the iterates",
    "It holds for any kernel, and its sum is finite",
    scope=FULL,
    note="By induction: the integrand of (7) is at most that of the two bounds, whose integral is "
    "the next bound. The largest kernel, $λ/r$, meets it exactly.",
)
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
        *volterra(),
    ]


@claim(
    "(9)",
    "The sum of the iterates solves the resolvent equation",
    scope=FULL,
    note="By induction, the sum $S_n$ of $n − 1$ iterates misses it by just the next one. "
    "The bound on the iterates has a finite sum, which also bounds what is left out.",
)
def sum_of_iterates() -> list[Statement]:
    def gap(partial_sum: sp.Expr) -> sp.Expr:
        equation = kernels.resolvent_equation(_KERNEL, partial_sum)
        return equation.rhs - equation.lhs

    earlier, iterate = _EARLIER(x, y), _ITERATE(x, y)
    following = sp.Integral(crossing(x, z) * lam(x) / r(x) * _ITERATE(z, y), (z, y, x))
    return [
        same(gap(sp.S.Zero), crossing(x, y) * lam(x) / r(x), "no iterate is summed"),
        same(gap(earlier + iterate) - following, gap(earlier) - iterate, "one more is added"),
        *bound(),
    ]


_CANCEL = "Where $λ(x) = 0$ it reads 0/0: cancel $λ(x)$ against the factor in $K^*$ first."


@claim("(10)", "The formal solution for the density", scope=FULL, note=_CANCEL)
def formal_solution() -> list[Statement]:
    return [solves_level_crossing(formal_density(), crossing(x, y), crossing(x, y) * ratio(x))]


@claim("Lemma 3.1 (11)", "The density, and the chance of an empty queue", scope=FULL, note=_CANCEL)
def density_and_atom() -> list[Statement]:
    empty = 1 / (1 + lam(0) * sp.Integral(total(x, 0) / lam(x), (x, 0, sp.oo)))
    mass = work_up_to(formal_density(), sp.oo) / EMPTY
    return [*formal_solution(), same(1 / mass, empty)]


@claim("Remark 3.1", "Both $v$ and $rv$ solve Volterra equations too", scope=FULL)
def other_unknowns() -> list[Statement]:
    start = lam(0) * EMPTY * crossing(x, 0)
    for_density = sp.Integral(_FINDS(y) * crossing(x, y) * lam(y) / r(x), (y, 0, x))
    for_flow = sp.Integral(_FINDS(y) * crossing(x, y) * ratio(y), (y, 0, x))
    return [
        _same_equation(start / r(x) + for_density, v(x), 1 / r(x)),
        _same_equation(start + for_flow, r(x) * v(x), sp.S.One),
    ]
