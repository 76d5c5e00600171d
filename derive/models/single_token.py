"""Throttles that hold one token, with evenly spaced refills and Poisson batches of jobs."""

from functools import cache

import sympy as sp

from derive.derivation import throttle_streams as streams
from derive.derivation.equations import closed_form, solve_linear
from derive.derivation.throttle_streams import arrivals, arrivals_scv, refill, source
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import reduced
from derive.engine.formula import Derivation, Equation, Model, Step
from derive.engine.language.display.markup import Label
from derive.engine.prove.integrals import integrated

MODEL = Model(
    "single_token",
    "Throttles that hold one token",
    "Tokens come evenly spaced at rate $r$. Jobs come at rate $λ$, in Poisson batches of geometric "
    "size, so that the gaps between jobs have squared coefficient of variation $c_λ²$. These "
    "values are exact.",
    streams.NOTATION,
)
DOMAIN = streams.RATES.extended(
    Parameter(
        arrivals_scv, 1, lower_closed=True,
        meaning="the squared coefficient of variation of the gaps between jobs, 1 for no batches",
    )
)  # fmt: skip
_LOSS = Label("λ′/λ")

batches, batch_size, _t = sp.symbols("b batch_size t", positive=True)
_WAIT = batches * sp.exp(-batches * _t)  # the density of the time to the next batch


def _wait_moment(order: int) -> sp.Expr:
    moment = sp.Integral(_t**order * _WAIT, (_t, 0, sp.oo))
    return integrated(moment, Domain(Parameter(batches, 0)))


def batch_stream() -> tuple[sp.Expr, sp.Expr]:
    """The rate and the SCV of the jobs. One in `batch_size` ends its batch, and a wait follows."""
    mean, square = (_wait_moment(order) / batch_size for order in (1, 2))
    return 1 / mean, square / mean**2 - 1


@cache
def _batch_rate() -> sp.Expr:
    rate, scv = batch_stream()
    size = solve_linear([scv - arrivals_scv], [batch_size])
    return solve_linear([rate.xreplace(size) - arrivals], [batches])[batches]


def _loss(text: str, admitted: sp.Expr) -> Derivation:
    value = reduced(1 - closed_form(admitted).subs(batches, _batch_rate()) / arrivals)
    return Derivation(value, (
        Step("Batches come at the rate", Equation(batches, _batch_rate())),
        Step(text, Equation(Label("λ − λ′"), admitted)),
        Step("All other jobs are lost.", Equation(_LOSS, value)),
    ))  # fmt: skip


@MODEL.formula("Share of jobs that a token bank rejects", _LOSS, DOMAIN, source("Theorem 7.2"))
def token_bank_loss() -> Derivation:
    text = "Each refill leaves one token, which admits a job if a batch comes before the next."
    return _loss(text, refill * sp.Integral(_WAIT, (_t, 0, 1 / refill)))


@MODEL.formula("Share of jobs that a leaky bucket rejects", _LOSS, DOMAIN, source("Theorem 7.2"))
def leaky_bucket_loss() -> Derivation:
    text = "One job is admitted in each cycle of a whole refill time and then a wait for a batch."
    return _loss(text, 1 / (1 / refill + _wait_moment(1)))
