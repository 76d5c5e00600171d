"""The M/M/c/K queue: a birth-death chain whose deaths grow until every server is busy."""

import sympy as sp

from derive.derivation.markov.axis import Axis
from derive.derivation.markov.birth_death import Chain
from derive.derivation.markov.servers import Servers
from derive.derivation.measures import add_formulas
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.formula import Model
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.sources import Source

erlangs = sp.Symbol("erlangs", positive=True)
servers, capacity = sp.symbols("servers capacity", positive=True, integer=True)
n = sp.Symbol("n", nonnegative=True, integer=True)

ERLANGS = Parameter(erlangs, 0, meaning="the arrival rate times the mean service time")
DOMAIN = Domain(
    ERLANGS,
    Parameter(servers, 1, lower_closed=True, integer=True, meaning="the number of servers"),
    Parameter(
        capacity,
        servers,
        lower_closed=True,
        integer=True,
        meaning="the most customers in the system, those in service included",
    ),
)
NOTATION = Notation({erlangs: Label("a"), servers: Label("c"), capacity: Label("K")})
MODEL = Model(
    "mmck",
    "The M/M/c/K queue",
    "Customers arrive as a Poisson stream of rate $a$. Each of $c$ servers works at the rate 1, so "
    "times are in mean services. At most $K$ customers are present, those in service included.",
    NOTATION,
)

QUEUE = Chain(Axis(DOMAIN, n, capacity, is_discrete=True), erlangs, sp.Min(n, servers), NOTATION)
add_formulas(
    MODEL,
    Servers(QUEUE, servers).measures(),
    Source("erlang-1918", "extended to a finite waiting room"),
)
