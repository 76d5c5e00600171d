"""The abstract, Section 1, Theorem 1 and Note 3."""

from functools import partial

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.signs import signs
from derive.engine.claim import Correction
from derive.engine.findings import FULL, given, special
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.engine.prove.antiderivatives import integrated
from derive.engine.prove.piecewise_linear import LinearEqual, LinearLess
from derive.engine.prove.statements import Equal, Less, Statement, Tends
from derive.models import littles_law as law
from derive.models.littles_law import (
    SCALE,
    STREAMS,
    arrivals,
    b,
    correlation,
    gap_sd,
    m,
    rho,
    s,
    service_sd,
    sigma,
    t,
    y,
)
from derive.papers.cited_steps import (
    CONTINUITY,
    UNIQUENESS,
)
from derive.papers.ledger import Ledger
from derive.papers.szczotka_1992 import causes

PAPER = "szczotka-1992"
PROCESSES = "Weak convergence of processes."

small, t1, t2 = sp.symbols("epsilon t1 t2", positive=True)
v1, u1, v2, u2 = sp.symbols("v1 u1 v2 u2", real=True)
_LABELS = {each: Label(f"{each.name[0]}_{each.name[1]}") for each in (t1, t2, v1, u1, v2, u2)}
LEDGER = Ledger(PAPER, Notation({**law.NOTATION.labels, **_LABELS, small: Label("ε")}))
claim, cite = LEDGER.claim, LEDGER.cite

_STRIP = Domain(Parameter(s, -1, 1))
_TRANSFORMS = (
    "The exact transform tends to the limit's near 0. The same series holds at $s = it$, for the "
    "characteristic functions."
)


def _in_heavy_traffic(transform: sp.Expr, scale: sp.Expr, limit: sp.Expr | int) -> Statement:
    """An M/M/1 transform at `scale * s` tends to `limit`, as `1 - rho = small**2` falls."""
    scaled = transform.subs(s, scale * s).subs(rho, 1 - small**2)
    return Tends(scaled, limit, _STRIP, small, sp.S.Zero, (1,))


@claim(
    "Section 1 the first-order limit",
    "$(1 − ρ)(l − λw)$ vanishes",
    scope=special("M/M/1", CONTINUITY),
    note=_TRANSFORMS,
)
def first_order() -> list[Statement]:
    return [_in_heavy_traffic(law.mm1_transform(), 1 - rho, 1)]


@claim(
    "Section 1 the scaled wait",
    "$|a|w$ tends to the exponential law of $M$",
    scope=special("M/M/1", CONTINUITY),
    note=_TRANSFORMS,
)
def scaled_wait() -> list[Statement]:
    # A geometric number of exponential services lie ahead.
    waits = (1 - rho) / (1 - rho / (1 - s))
    limit = sp.Integral(sp.exp(s * m) * law.wait_density().subs(sigma**2, 2), (m, 0, sp.oo))
    return [_in_heavy_traffic(waits, 1 / rho - 1, integrated(limit, _STRIP))]


@claim(
    "Section 1 the abstract's limit",
    "$(1 − ρ)^{1/2}(l − λw)$ tends to $bN√M$",
    law.load_scale,
    scope=special("M/M/1", CONTINUITY),
    note=f"{_TRANSFORMS} This $b$ is the theorem's times $√λ$.",
)
def abstract() -> list[Statement]:
    scale = law.load_scale(arrivals, 1 / arrivals, 1 / arrivals, 0)
    return [_in_heavy_traffic(law.mm1_transform(), small, law.generating_function().subs(b, scale))]


def _with_condition_ab() -> list[Statement]:
    """Condition AB makes the sum up to `n - k` at most 0, and the last `k` terms sum far below."""
    start, early, late = sp.symbols("w1 early late", real=True)
    domain = Domain(
        Parameter(start, 0, lower_closed=True),
        Parameter(early, upper=0, upper_closed=True),
        Parameter(late, upper=-start, upper_closed=True),
    )
    return [LinearLess(early + late + start, 0, domain)]


@claim(
    "Section 1 the limits for any initial wait",
    "The distant past ceases to affect the wait",
    scope=special("the last step, on one path"),
    correction=Correction(
        _with_condition_ab,
        "that asymptotic stationarity and a negative drift suffice.",
        "that they do with condition AB, which the theorem that follows assumes.",
        cause=causes.CONDITION_AB,
    ),
    note="Let $u_i = 1$, and independently let $v_i = 2i$ with chance $1/i$, or else 0. The "
    "stationary representation has $v = 0$. Yet one long service after customer $n$ makes "
    "$S_{2n} > 0$, and the witness is the chance of that.",
)
def any_start() -> list[Statement]:
    i, n = sp.symbols("i n", integer=True, positive=True)
    none_long = sp.gammasimp(sp.product((i - 1) / i, (i, n + 1, 2 * n)))
    return [Tends(1 - none_long, 0, Domain(), n, sp.oo)]


cite(
    "Section 1 asymptotic stationarity",
    "Conditions under which the stationary laws exist",
    "Ergodic theory, from the author's earlier papers. The forms (1) and (2) are judged.",
)


def _lindley(wait: sp.Expr | int, service: sp.Expr, gap: sp.Expr) -> sp.Expr:
    return sp.Max(wait + service - gap, 0)


_TWO_CUSTOMERS = Domain(*(Parameter(each, 0, lower_closed=True) for each in (v1, u1, v2, u2)))


def _supremum() -> list[Statement]:
    """By induction: the recursion adds one term to each partial sum, and a new empty sum."""
    one, another = sp.symbols("p q", real=True)
    extended = sp.Max(0, one + v2 - u2, another + v2 - u2)
    domain = _TWO_CUSTOMERS.extended(Parameter(one), Parameter(another))
    return [LinearEqual(_lindley(sp.Max(one, another), v2, u2), extended, domain)]


@claim(
    "(1)",
    "The stationary waiting time",
    scope=special("the step from one customer to the next"),
    correction=Correction(
        _supremum,
        "the supremum of the sums of $v_i − u_i$ that end at $i = k$.",
        "the supremum of those that end at $i = k − 1$.",
        cause=causes.INDEX_OF_THE_WAIT,
    ),
    note="The witness is $w_2$, when customer 1 finds nobody.",
)
def waiting_time() -> list[Statement]:
    stated = sp.Max(0, v2 - u2, v1 - u1 + v2 - u2)
    return [LinearEqual(_lindley(0, v1, u1), stated, _TWO_CUSTOMERS)]


def leaving_in_order() -> list[Statement]:
    """The recursion starts a service once its customer has come and the one before has left.

    So whoever came after a customer who is still present is present too.
    """
    wait = sp.Symbol("w", real=True)
    queue = _TWO_CUSTOMERS.extended(Parameter(wait, 0, lower_closed=True))
    starts = u1 + _lindley(wait, v1, u1)
    return [
        LinearEqual(sp.Max(u1, wait + v1), starts, queue),
        LinearLess(wait + v1, starts + v2, queue),
    ]


@claim(
    "(2)",
    "The queue exceeds $k$ when the customer $k$ places back has not yet left",
    scope=special("the order in which customers leave, and M/M/1 at $x = 0$"),
    note="Customers leave in order. For M/M/1 both sides at $x = 0$ are $ρ^k$. It takes $w$ with "
    "the index that (1) should have.",
)
def joint_law() -> list[Statement]:
    k = sp.Symbol("k", integer=True, positive=True)
    load = Domain(Parameter(rho, 0, 1))
    # The sojourn is exponential with rate 1 - ρ, and must outlast k gaps.
    outlasts = sp.Integral(rho * sp.exp(-rho * y) * sp.exp(-(1 - rho) * y), (y, 0, sp.oo))
    return [
        *leaving_in_order(),
        Equal(
            rho**k, integrated(outlasts, load) ** k, load.extended(Parameter(k, 0, integer=True))
        ),
    ]


_WEIGHTS = Domain(Parameter(t1, 0), Parameter(t2, 0), Parameter(correlation, -1, 1, True, True))


def _quadratic(sign: int) -> sp.Expr:
    return t1**2 + sign * 2 * t1 * t2 * correlation + t2**2


@claim("Section 2 the quadratic form", "$t_1² − 2t_1t_2σ_{1,2} + t_2²$ is not negative", scope=FULL)
def quadratic_form() -> list[Statement]:
    square, rest = (t1 - t2) ** 2, 2 * t1 * t2 * (1 - correlation)
    return [Equal(_quadratic(-1), square + rest, _WEIGHTS), Less(0, rest, _WEIGHTS, strict=False)]


def _degenerate(sign: int) -> list[Statement]:
    stated = _quadratic(sign).subs({correlation: 1, t2: t1})
    return [Equal((t1 - t2).subs(t2, t1) ** 2, stated, Domain(Parameter(t1, 0)))]


claim(
    "Section 2 the degenerate case",
    "The form that vanishes when $σ_{1,2} = 1$ and $t_1 = t_2$",
    scope=FULL,
    correction=Correction(
        partial(_degenerate, -1),
        "$t_1² + 2t_1t_2σ_{1,2} + t_2²$.",
        "$t_1² − 2t_1t_2σ_{1,2} + t_2²$.",
        cause=causes.SIGN_IN_THE_SQUARE,
    ),
)(partial(_degenerate, 1))


def _uncorrelated(terms: sp.Expr) -> list[Statement]:
    """For independent services and `c = 1/y²`: `V_a(1)`, and a sum from `v_0` with these terms."""
    first, domain = y**2, Domain(Parameter(y, 2))
    shared = first if signs(terms - 1 - first, domain) == {1} else terms - 1
    return [Tends(shared / sp.sqrt(first * terms), 0, Domain(), y, sp.oo)]


claim(
    "(6)",
    "The pair whose limit is independent of the first pair's",
    scope=special("the correlation, for independent services"),
    correction=Correction(
        partial(_uncorrelated, y**4),
        "$Ṽ_a$ and its partner for the gaps, on the first's scale.",
        "$Ṽ_b$ and its partner, with $b = a²$, as the proof has them.",
        cause=causes.SUBSCRIPTS,
    ),
    note="By (22) the printed pairs have the same limit, so no queue would meet the condition. The "
    "witness is the limit of their correlation.",
)(partial(_uncorrelated, y**2))


def _variance_with(stated: sp.Expr) -> list[Statement]:
    form = service_sd**2 - 2 * service_sd * gap_sd * stated + gap_sd**2
    return [Equal(law.walk_variance(), form, STREAMS.at(arrivals, sp.S.One))]


claim(
    "Section 2 the correlation in Theorem 1",
    "The definition of $σ_{1,2}$",
    law.scale,
    scope=FULL,
    correction=Correction(
        partial(_variance_with, correlation),
        "$E[W_1(1)W_2(1)]$, which is 0 there, as those two processes are independent.",
        "$E[W_{1,1}(1)W_{1,2}(1)]$, the correlation of the two coordinates.",
        cause=causes.NAMES_OF_THE_PROCESSES,
    ),
    note="The witness is $σ²$ for correlated streams.",
)(partial(_variance_with, sp.S.Zero))

cite(
    "Theorem 1",
    "$|a|^{1/2}(l − λw)$ tends to $λ^{3/2}σ_1N√M$",
    f"{PROCESSES} Its transform is proved to converge for M/M/1, and it is checked by "
    "simulation for other queues and for correlated streams.",
)


@claim(
    "Theorem 1 for M/M/1",
    "$|a|^{1/2}(l − λw)$ tends to $λ^{3/2}σ_1N√M$",
    law.scale,
    scope=special("M/M/1", CONTINUITY),
    note=_TRANSFORMS,
)
def exponential_case() -> list[Statement]:
    # With service rate λ, |a| is (1 - ρ)/(ρλ). Both sides take s √λ, to stay within the strip.
    scale = law.scale(arrivals, 1 / arrivals, 1 / arrivals, 0) * sp.sqrt(arrivals)
    limit = law.generating_function().subs(b, scale)
    return [_in_heavy_traffic(law.mm1_transform(), small / sp.sqrt(rho), limit)]


@claim(
    "Theorem 1 the law of the limit",
    "Beyond the paper: $λ^{3/2}σ_1N√M$ is Laplace, with scale $λ^{3/2}σ_1σ/2$",
    *(law.characteristic, law.density, law.cdf, law.tail, law.variance, law.fourth_moment),
    scope=given(UNIQUENESS),
)
def laplace_law() -> list[Statement]:
    scale = arrivals ** sp.Rational(3, 2) * service_sd * sigma / 2
    domain = Domain(*(Parameter(each, 0) for each in (arrivals, service_sd, sigma)), Parameter(t))
    level = SCALE.extended(Parameter(y, 0))
    return [
        Equal(law.mixture(), 1 / (1 + scale**2 * t**2), domain),
        Equal(law.density(b, y), sp.exp(-y / b) / (2 * b), level),
        *(Equal(side * law.cdf(b, side * y).diff(y), law.density(b, y), level) for side in (1, -1)),
        Equal(law.tail(b, y) + law.cdf(b, y), 1, level),
        *(
            Equal(formula.expression, law.generating_function().diff(s, order).subs(s, 0), SCALE)
            for formula, order in ((law.variance, 2), (law.fourth_moment, 4))
        ),
    ]


@claim(
    "Theorem 1 the bias for M/M/1",
    "Beyond the paper: for M/M/1, $l − λw$ has mean $1 + ρ$",
    scope=FULL,
    note="So the scaled law is off centre by order $(1 − ρ)^{1/2}$.",
)
def bias() -> list[Statement]:
    mean = law.mm1_transform().diff(s).subs(s, 0)
    return [Equal(mean, 1 + rho, Domain(Parameter(rho, 0, 1)))]


def _independent_streams(power: int) -> list[Statement]:
    domain = Domain(Parameter(service_sd, 0), Parameter(gap_sd, 0))
    true = sp.sqrt(sp.expand(law.walk_variance().subs(correlation, 0))) ** power
    return [Equal(true, service_sd**2 + gap_sd**2, domain, name=sigma**power)]


claim(
    "Note 3",
    "The variance parameter for GI/GI/1",
    law.scale,
    scope=special("the variance, and not that GI/GI/1 meets the conditions of Theorem 1"),
    correction=Correction(partial(_independent_streams, 2), cause=causes.MISSING_SQUARE),
)(partial(_independent_streams, 1))
