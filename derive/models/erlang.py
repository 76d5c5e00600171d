"""Erlang's loss and delay formulas, and their limits under square-root staffing."""

from functools import cache

import sympy as sp

from derive.derivation.equations import solve_linear
from derive.derivation.markov.axis import Axis
from derive.derivation.markov.birth_death import Chain
from derive.derivation.markov.diffusion import Diffusion
from derive.engine.algebra.calls import callee
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.limits import limit
from derive.engine.algebra.polynomials import cancel
from derive.engine.formula import Derivation, Equation, Model, Step
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.models.mmck import ERLANGS, erlangs, n
from derive.sources import Source
from derive.system.errors import DerivationError

servers = sp.Symbol("servers", nonnegative=True, integer=True)
t, x = sp.symbols("t x", nonnegative=True)
beta = sp.Symbol("beta", real=True)
_B, _C, _B_LIMIT, _C_LIMIT = map(Label, ("B", "C", "B_∞", "C_∞"))

_MEANING = "the number of servers"
LOSS = Domain(ERLANGS, Parameter(servers, 0, lower_closed=True, integer=True, meaning=_MEANING))
DELAY = Domain(ERLANGS, Parameter(servers, erlangs, integer=True, meaning=_MEANING))
_WITH_TIME = DELAY.extended(Parameter(t, 0, lower_closed=True, meaning="a wait, in mean services"))
_SPARE = "the spare servers, over the square root of the erlangs"
_ANY_STAFFING = Domain(Parameter(beta, meaning=_SPARE))
_STABLE_STAFFING = Domain(Parameter(beta, 0, meaning=_SPARE))
NOTATION = Notation(
    {erlangs: Label("a"), servers: Label("c"), beta: Label("β")}, ascending=(erlangs,)
)
MODEL = Model(
    "erlang",
    "Erlang's formulas",
    "Customers arrive as a Poisson stream of rate $a$, and each of $c$ servers works at the rate "
    "1. One who finds every server busy is lost in Erlang B, and waits without limit in Erlang C.",
    NOTATION,
)

LINES = Chain(Axis(LOSS, n, servers, is_discrete=True), erlangs, n, NOTATION)
QUEUE = Chain(Axis(DELAY, n, sp.oo, is_discrete=True), erlangs, sp.Min(n, servers), NOTATION)
_DELAY_FORMULA = Source("erlang-1918", "the delay formula")


@MODEL.formula(
    "Erlang B: the share of arrivals that are lost",
    _B,
    LOSS,
    Source("erlang-1918", "the loss formula"),
)
def b() -> Derivation:
    return LINES.blocking_probability(_B)


@cache
def _share_who_find(states: sp.Basic, symbol: sp.Expr) -> Derivation:
    """`states` are those that the arrivals move the chain to."""
    text = (
        "An arrival waits if it takes the chain above $c$. By the balance equation, such arrivals "
        "come as often as the deaths from those states."
    )
    deaths = sp.Piecewise((QUEUE.deaths, states), (0, True))
    return QUEUE.mean_of(deaths / erlangs, symbol, text)


@MODEL.formula("Erlang C: the share of arrivals that wait", _C, DELAY, _DELAY_FORMULA)
def c() -> Derivation:
    return _share_who_find(n > servers, _C)


@MODEL.formula(
    "Share of arrivals that wait no longer than t", Label("P(W ≤ t)"), _WITH_TIME, _DELAY_FORMULA
)
def service_level() -> Derivation:
    s, transform, load = Label("s"), Label("F"), erlangs / servers
    first_step = Equation(transform, servers / (servers + s) * (1 - load + load * transform))
    solved = solve_linear([first_step.residual], [transform])[transform]
    decay = cancel(s * solved / (1 - solved))
    if decay.has(s):
        raise DerivationError("the wait of a delayed arrival is not exponential.")
    delayed, at_once = _share_who_find(n > servers, _C), _share_who_find(n <= servers, _C)
    value = 1 - _C * sp.exp(-decay * t)
    step = Step(
        "Let $F$ be the Laplace transform at $s$ of the wait $W$ of an arrival who is delayed. "
        "Departures come at the rate $c$. The weights above $c$ are geometric, so after each "
        "departure another is needed with the chance $a/c$. The solution is an exponential law.",
        Equation(*first_step.sides, solved),
        Equation(Label("P(W ≤ t)"), value),
    )
    in_time = callee("served_in_time", _WITH_TIME, 1 - sp.exp(-decay * t))(*_WITH_TIME.symbols)
    computed = at_once.computed + delayed.computed * in_time
    parts = {_C: delayed.expression, **delayed.parts}
    return Derivation(value, (*delayed.steps, step), parts, computed)


def _when_staffed(expression: sp.Expr, domain: Domain) -> sp.Expr:
    """Its limit as the load grows, with `x` square roots of it in idle servers."""
    root = sp.Symbol("root.", positive=True)
    staff = root**2 + beta * root
    scaled = expression.xreplace({erlangs: root**2, servers: staff, n: staff - x * root})
    if (found := limit(scaled, root, sp.oo, domain)) is None:
        raise DerivationError(f"{expression} has no limit under square-root staffing.")
    return found


@cache
def _idle_servers() -> Derivation:
    with_level = _ANY_STAFFING.extended(Parameter(x, 0, lower_closed=True))
    moves = (
        (LINES.deaths - LINES.births) / sp.sqrt(erlangs),
        (LINES.deaths + LINES.births) / erlangs,
    )
    drift, variance = (_when_staffed(each, with_level) for each in moves)
    levels = Axis(_ANY_STAFFING, x, sp.oo, is_discrete=False)
    pushing = Diffusion(levels, drift, variance, NOTATION).lower_rate()
    value = pushing.written_out
    opening = Step(
        "Let the load $a$ grow, with $c = a + β√a$ servers. In units of $√a$, the number of idle "
        "servers then has a drift and a variance with these limits."
    )
    closing = Step(
        "That pushing stands for the lost arrivals, in the same units. So $√a B$ tends to it. This "
        "last step takes the chain's law to tend to the diffusion's, which is checked, not proved.",
        Equation(_B_LIMIT, value),
    )
    return Derivation(value, (opening, *pushing.steps, closing))


@MODEL.formula(
    "Limit of Erlang B times the square root of the erlangs, under square-root staffing",
    _B_LIMIT,
    _ANY_STAFFING,
    Source("jagerman-1974", "the leading term"),
)
def b_limit() -> Derivation:
    return _idle_servers()


def delay_from_loss(loss: sp.Expr) -> sp.Expr:
    """Erlang C from B. The two chains have the same weights up to the number of servers."""
    return servers * loss / (servers - erlangs + erlangs * loss)


@MODEL.formula(
    "Limit of Erlang C under square-root staffing",
    _C_LIMIT,
    _STABLE_STAFFING,
    Source("halfin-whitt-1981", "the delay function"),
)
def c_limit() -> Derivation:
    loss, scaled = _idle_servers(), sp.Symbol("loss.", positive=True)
    domain = _STABLE_STAFFING.extended(Parameter(scaled, 0))
    found = _when_staffed(delay_from_loss(scaled / sp.sqrt(erlangs)), domain)
    step = Step(
        "Erlang C is a function of Erlang B, as a law of this model proves. Take its limit.",
        Equation(_C, delay_from_loss(_B)),
        Equation(_C_LIMIT, found.xreplace({scaled: _B_LIMIT})),
    )
    value = found.xreplace({scaled: _B_LIMIT})
    computed = found.xreplace(
        {scaled: callee("erlang.b_limit", _ANY_STAFFING, loss.expression, private=False)(beta)}
    )
    return Derivation(value, (*loss.steps, step), {_B_LIMIT: loss.expression}, computed)
