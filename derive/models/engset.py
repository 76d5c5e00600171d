"""Engset's loss model: a birth-death chain whose arrivals come from the sources that are idle."""

import sympy as sp

from derive.derivation.markov.axis import Axis
from derive.derivation.markov.birth_death import Chain
from derive.engine.algebra.calls import callee
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.formula import Derivation, Model, Step
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.sources import Source

rate = sp.Symbol("rate", positive=True)
sources, servers = sp.symbols("sources servers", positive=True, integer=True)
n = sp.Symbol("n", nonnegative=True, integer=True)

DOMAIN = Domain(
    Parameter(rate, 0, meaning="the rate at which an idle source asks, in mean services"),
    Parameter(sources, 1, lower_closed=True, integer=True, meaning="the number of sources"),
    Parameter(servers, 1, lower_closed=True, integer=True, meaning="the number of servers"),
)
NOTATION = Notation({rate: Label("r"), sources: Label("N"), servers: Label("c")})
MODEL = Model(
    "engset",
    "Engset's loss model",
    "Each of $N$ sources asks for one of $c$ servers at the rate $r$ while it is idle, and holds "
    "it for a time of mean 1. A request that finds every server busy is lost.",
    NOTATION,
)

_ALL_USED = DOMAIN.changed(Parameter(servers, 1, sources, True, True, integer=True))
LINES = Chain(Axis(_ALL_USED, n, servers, is_discrete=True), (sources - n) * rate, n, NOTATION)
_SOURCE = Source("engset-1918", "the loss formula")


def _with_spare_servers(found: Derivation, name: str) -> Derivation:
    """The chain is derived for the states that it reaches."""
    step = Step(
        "With more servers than sources, the top state is never reached. The result holds there "
        "too, since its binomial coefficient is 0."
    )
    with_all_used = callee(name, _ALL_USED, found.computed)(*DOMAIN.symbols)
    computed = sp.Piecewise((0, sources < servers), (with_all_used, True))
    return found._replace(steps=(*found.steps, step), computed=computed)


@MODEL.formula("Share of the requests that are lost", Label("P_{loss}"), DOMAIN, _SOURCE)
def blocking_probability() -> Derivation:
    return _with_spare_servers(LINES.blocking_probability(), "share_lost")


@MODEL.formula(
    "Share of the time that every server is busy", sp.Function("p")(servers), DOMAIN, _SOURCE
)
def full_probability() -> Derivation:
    return _with_spare_servers(LINES.full_probability(), "share_full")
