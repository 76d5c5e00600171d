"""The laws that join the catalogue's queues. They are lossq's own claims, and no paper's."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.high_precision import evaluate
from derive.engine.claim import Claim, Statements
from derive.engine.formula import Formula, Model
from derive.engine.language.display.notation import Notation
from derive.engine.prove.numeric_agreement import Agrees, Comparison
from derive.engine.prove.statements import Equal, Statement, Verdict
from derive.models import engset, erlang, mm1c, mmck

__all__ = ["LAWS"]

LAWS: list[Claim] = []

_MODELS = (mm1c, mmck, erlang, engset)
_NOTATION = Notation({name: label for x in _MODELS for name, label in x.NOTATION.labels.items()})
_ROOTS = (4, 8, 16, 32)  # of the loads from which a staffing limit is extrapolated
_EXTRAPOLATED = "an extrapolation of the exact formula from 16, 64, 256 and 1024 erlangs"


def _law(
    name: str, title: str, *about: Formula, recorded: Verdict = Verdict.PROVED
) -> Callable[[Statements], Statements]:
    def register(statements: Statements) -> Statements:
        names = tuple(each.name for each in about)
        LAWS.append(Claim(name, title, statements, _NOTATION, about=names, recorded=recorded))
        return statements

    return register


def _named(model: Model, *names: str) -> list[Formula]:
    by_name = {each.name: each for each in model.formulas}
    return [by_name[f"{model.name}.{name}"] for name in names]


def _little(formulas: list[Formula], servers: sp.Expr) -> list[Statement]:
    """The wait is derived from what an arrival finds, and the throughput from the departures."""
    lost, rate, busy, waiting, wait, present, stay = (each.expression for each in formulas)
    domain = formulas[0].domain
    admitted = domain.symbols[0] * (1 - lost)
    laws = (
        (rate, admitted),
        (busy, rate / servers),
        (waiting, rate * wait),
        (present, rate * (wait + 1)),
        (stay, wait + 1),
    )
    return [Equal(left, right, domain) for left, right in laws]


_IN_LITTLES_LAW = (
    "blocking_probability",
    "throughput",
    "utilization",
    "mean_waiting",
    "waiting_time",
    "mean",
    "response_time",
)
for _model, _servers in ((mm1c.MODEL, sp.S.One), (mmck.MODEL, mmck.servers)):
    _formulas = _named(_model, *_IN_LITTLES_LAW)
    _title = (
        "Little's law: the mean number in a place is the admitted rate times the mean stay there"
    )
    _law(f"{_model.name} little", _title, *_formulas)(partial(_little, _formulas, _servers))

_OF_BOTH = (*_IN_LITTLES_LAW, "empty_probability", "variance", "busy_period_mean", "overflow_scv")
_ONE_SERVER = _named(mm1c.MODEL, *_OF_BOTH)
_MANY_SERVERS = _named(mmck.MODEL, *_OF_BOTH)


@_law("mmck one-server", "M/M/c/K with one server is M/M/1/C", *_MANY_SERVERS)
def one_server() -> list[Statement]:
    return [
        Equal(many(mm1c.rho, 1, mm1c.capacity), one.expression, mm1c.DOMAIN, name=many.symbol)
        for many, one in zip(_MANY_SERVERS, _ONE_SERVER, strict=True)
    ]


_WITHOUT_ROOM = _named(
    mmck.MODEL, "blocking_probability", "mean", "mean_waiting", "delay_probability"
)
_a, _c = mmck.erlangs, mmck.servers
_SOME_SERVERS = Domain(mmck.ERLANGS, mmck.DOMAIN[_c])


@_law("mmck no-waiting-room", "M/M/c/K with no waiting room is Erlang B", *_WITHOUT_ROOM, erlang.b)
def no_waiting_room() -> list[Statement]:
    lost = erlang.b(_a, _c)
    return [
        Equal(formula(_a, _c, _c), value, _SOME_SERVERS, name=formula.symbol)
        for formula, value in zip(_WITHOUT_ROOM, (lost, _a * (1 - lost), 0, 0), strict=True)
    ]


@_law("erlang recursion", "Erlang B follows from its value with one server fewer", erlang.b)
def recursion() -> list[Statement]:
    overflow = _a * erlang.b(_a, _c - 1)
    return [Equal(erlang.b(_a, _c), overflow / (_c + overflow), _SOME_SERVERS)]


@_law("erlang c-from-b", "Erlang C follows from Erlang B", erlang.b, erlang.c)
def c_from_b() -> list[Statement]:
    return [Equal(erlang.c.expression, erlang.delay_from_loss(erlang.b.expression), erlang.DELAY)]


@_law(
    "engset arrivals",
    "A request sees the time averages of the system without its own source",
    engset.blocking_probability,
    engset.full_probability,
)
def arrivals() -> list[Statement]:
    rate, sources, servers = engset.DOMAIN.symbols
    more_sources = Parameter(sources, servers + 1, lower_closed=True, integer=True)
    domain = Domain(engset.DOMAIN[rate], engset.DOMAIN[servers], more_sources)
    seen = engset.full_probability(rate, sources - 1, servers)
    return [Equal(engset.blocking_probability.expression, seen, domain)]


def _staffed(exact: Formula, power: int, limit: Formula, *betas: sp.Expr) -> list[Comparison]:
    """The exact formula times this power of the load's square root, as the load grows."""

    def values(beta: sp.Expr) -> Iterator[float]:
        for root in map(sp.Integer, _ROOTS):
            point = dict(zip(exact.domain.symbols, (root**2, root**2 + beta * root), strict=True))
            yield float(root**power * evaluate(exact.expression, point, 53))

    return [
        ({"beta": beta}, _extrapolated(list(values(beta))), evaluate(limit(beta), {}, 53))
        for beta in betas
    ]


def _extrapolated(values: list[float]) -> float:
    """By Richardson, for an error in powers of a step that halves each time."""
    for order in range(1, len(values)):
        values = [(2**order * b - a) / (2**order - 1) for a, b in pairwise(values)]
    return values[0]


@_law(
    "erlang b-limit",
    "With erlangs + beta sqrt(erlangs) servers, sqrt(erlangs) times Erlang B tends to b_limit",
    erlang.b_limit,
    recorded=Verdict.CHECKED,
)
def loss_limit() -> list[Agrees]:
    betas = map(sp.Rational, ("-1", "0", "3/2"))
    return [Agrees(_EXTRAPOLATED, partial(_staffed, erlang.b, 1, erlang.b_limit, *betas), 1e-5)]


@_law(
    "erlang c-limit",
    "With erlangs + beta sqrt(erlangs) servers, Erlang C tends to c_limit",
    erlang.c_limit,
    recorded=Verdict.CHECKED,
)
def delay_limit() -> list[Agrees]:
    betas = map(sp.Rational, ("1/4", "1", "3/2"))
    return [Agrees(_EXTRAPOLATED, partial(_staffed, erlang.c, 0, erlang.c_limit, *betas), 1e-5)]
