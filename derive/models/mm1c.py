"""The M/M/1/C queue: a birth-death chain with constant rates."""

from collections.abc import Callable
from dataclasses import replace

import sympy as sp

from derive.derivation.equations import Solution, require_zero
from derive.derivation.markov.axis import Axis
from derive.derivation.markov.birth_death import Chain
from derive.derivation.markov.servers import Servers
from derive.derivation.measures import Measure, add_formulas, in_closed_form
from derive.engine.algebra.calls import callee, value_at
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import reduced
from derive.engine.formula import Derivation, Equation, Model, Step
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.sources import Source

rho = sp.Symbol("rho", positive=True)
capacity = sp.Symbol("capacity", positive=True)
n = sp.Symbol("n", nonnegative=True)
k = sp.Symbol("k", integer=True)
p = sp.Function("p")

DOMAIN = Domain(
    Parameter(rho, 0, meaning="the load: arrival rate over service rate"),
    Parameter(
        capacity,
        1,
        lower_closed=True,
        integer=True,
        meaning="the most customers in the system, the one in service included",
    ),
)
WITH_STATE = DOMAIN.extended(
    Parameter(n, 0, capacity, True, True, integer=True, meaning="a number of customers")
)
NOTATION = Notation({rho: Label("ρ"), capacity: Label("C")}, ascending=(rho,))
MODEL = Model(
    "mm1c",
    "The M/M/1/C queue",
    "Customers arrive as a Poisson stream of rate $ρ$ and are served at rate 1. At most $C$ are "
    "present, the one in service included. Read as a token bank, the customers are tokens and "
    "each potential service is a job, which overflows if it finds no token.",
    NOTATION,
)
_STATES = Axis(DOMAIN, n, capacity, is_discrete=True)
QUEUE = Chain(_STATES, births=rho, deaths=sp.S.One, notation=NOTATION, process="T")
#: The free places of a token bank. A job that finds no token is a lost birth of this chain.
FREE_PLACES = Chain(_STATES, births=sp.S.One, deaths=rho, notation=NOTATION)


def _source(place: str) -> Source:
    return Source("berger-whitt-1992", place)


@MODEL.formula(
    "Stationary distribution of the number in the system", p(n), WITH_STATE, _source("(3)")
)
def probability() -> Derivation:
    return in_closed_form(QUEUE.probability())


def stationary() -> tuple[Solution, tuple[Step, ...]]:
    """The law `p(k)` and its steps, for a further formula to be derived from by hand."""
    found = QUEUE.probability()
    return Solution(p(k), found.expression.xreplace({n: k})), found.steps


@MODEL.formula("Probability that the system is empty", p(0), DOMAIN, _source("(5)"))
def empty_probability() -> Derivation:
    return in_closed_form(QUEUE.empty_probability())


@MODEL.formula("Probability that an arrival is turned away", p(capacity), DOMAIN, _source("(5)"))
def blocking_probability() -> Derivation:
    return in_closed_form(QUEUE.blocking_probability(p(capacity)))


@MODEL.formula("Mean number in the system", Label("E[T]"), DOMAIN, _source("(4)"))
def mean() -> Derivation:
    text = "Let $T$ be the number present. Sum over the stationary distribution."
    return in_closed_form(QUEUE.mean_of(n, Label("E[T]"), text))


@MODEL.formula("Mean busy period", Label("E[B]"), DOMAIN, _source("Section 3"))
def busy_period_mean() -> Derivation:
    return in_closed_form(QUEUE.busy_period_mean())


@MODEL.formula("Second moment of the busy period", Label("E[B²]"), DOMAIN, _source("(15)"))
def busy_period_second_moment() -> Derivation:
    return QUEUE.busy_period_second_moment(Label("E[B²]"))


@MODEL.formula(
    "Squared coefficient of variation of the time between overflows",
    Label("c_J²"),
    DOMAIN,
    _source("Theorem 3.1"),
)
def overflow_scv() -> Derivation:
    of_jobs, of_tokens = Label("c_J²"), Label("c_T²")
    jobs, tokens = FREE_PLACES.overflow_scv(of_jobs), QUEUE.overflow_scv(of_tokens)
    require_zero(jobs.expression - tokens.expression, "the equality of the two overflow SCVs")
    agreement = Step(
        "Read the queue as a token bank: those arrivals are tokens, and each potential service is "
        "a job, which overflows in the state 0. The number of free places is the same chain with "
        "its two rates exchanged, so it gives the SCV for jobs. The two are equal.",
        Equation(of_jobs, of_tokens, tokens.expression),
    )
    return Derivation(tokens.expression, (*tokens.steps, agreement))


def _call(name: str, closed: sp.Expr, domain: Domain = DOMAIN) -> sp.Expr:
    words = f"The {name.replace('_', ' ')}, for inputs that are known to be in its domain."
    return callee(f"{MODEL.name}.{name}", domain, closed, private=False, words=words)(rho, capacity)


def _throughput() -> sp.Expr:
    """The share of the time in busy periods, each of which is followed by a wait for an arrival."""
    busy = _call("busy_period_mean", busy_period_mean.expression)
    return _call("throughput", rho / (rho + 1 / busy))


def _waiting_time() -> sp.Expr:
    """With one place nobody waits, and the terms cancel exactly. A form that is accurate there too
    takes five times as long, so that capacity has a case of its own."""
    closed = _MEASURES["waiting_time"].derive().written_out
    several = DOMAIN.replacing(replace(DOMAIN[capacity], lower=sp.Integer(2)))
    alone = reduced(closed.xreplace({capacity: sp.S.One}))
    wait = _call("wait_with_several_places", closed, several)
    return _call("waiting_time", sp.Piecewise((alone, sp.Eq(capacity, 1)), (wait, True)))


def _computed_as(name: str, form: Callable[[], sp.Expr]) -> Measure:
    """With code for this form, once it is proved equal."""

    def derive() -> Derivation:
        found, computed = _MEASURES[name].derive(), form()
        for places in (sp.S.One, capacity + 1):
            closed = found.written_out.xreplace({capacity: places})
            gap = value_at(computed, DOMAIN, {capacity: places}) - closed
            require_zero(gap, f"the form in which the {name} is computed")
        return found._replace(computed=computed)

    return _MEASURES[name]._replace(derive=derive)


_MEASURES = Servers(QUEUE, sp.S.One).measures()
_USUAL = {
    # It keeps the chain's code, which loses fewer digits than its closed form's.
    "variance": _MEASURES["variance"],
    "throughput": _computed_as("throughput", _throughput),
    "utilization": _computed_as("utilization", _throughput),
    "mean_waiting": _computed_as("mean_waiting", lambda: _throughput() * _waiting_time()),  # Little
    "response_time": _MEASURES["response_time"].in_closed_form(),
    "waiting_time": _computed_as("waiting_time", _waiting_time),
}
add_formulas(MODEL, _USUAL, _source("from (3)"))
