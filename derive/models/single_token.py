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
from derive.engine.language.display.notation import Notation
from derive.engine.prove.antiderivatives import integrated

batches, batch_size, _t = sp.symbols("b batch_size t", positive=True)

MODEL = Model(
    "single_token",
    "Throttles that hold one token",
    "Tokens come evenly spaced at rate $r$. Jobs come at rate $λ$, in Poisson batches of geometric "
    "size, so that the gaps between jobs have squared coefficient of variation $c_λ²$. These "
    "values are exact.",
    Notation({**streams.LABELS, batch_size: Label("m")}),
)
DOMAIN = streams.RATES.extended(
    Parameter(
        arrivals_scv,
        1,
        lower_closed=True,
        meaning="the squared coefficient of variation of the gaps between jobs, 1 for no batches",
    )
)
_LOSS = Label("λ′/λ")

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


@cache
def _batch_steps() -> tuple[Step, ...]:
    rate, scv = batch_stream()
    return (
        Step(
            "The limiter holds one token, and tokens come evenly spaced. Jobs come in Poisson "
            "batches at rate $b$, of geometric size with mean $m$. So a gap between jobs is "
            "exponential with probability $1/m$, and otherwise 0.",
            Equation(arrivals, rate),
            Equation(arrivals_scv, scv),
        ),
        Step("Eliminate $m$.", Equation(batches, _batch_rate())),
    )


def _loss(text: str, admitted: sp.Expr) -> Derivation:
    value = reduced(1 - closed_form(admitted).subs(batches, _batch_rate()) / arrivals)
    admission = Step(
        f"Let $λ′$ be the rate of lost jobs. {text}", Equation(Label("λ − λ′"), admitted)
    )
    loss = Step("Put in $b$, and solve for the share that is lost.", Equation(_LOSS, value))
    return Derivation(value, (*_batch_steps(), admission, loss))


@MODEL.formula("Share of jobs that a token bank rejects", _LOSS, DOMAIN, source("Theorem 7.2"))
def token_bank_loss() -> Derivation:
    text = "Each refill leaves one token, which admits a job if a batch comes before the next."
    return _loss(text, refill * sp.Integral(_WAIT, (_t, 0, 1 / refill)))


@MODEL.formula("Share of jobs that a leaky bucket rejects", _LOSS, DOMAIN, source("Theorem 7.2"))
def leaky_bucket_loss() -> Derivation:
    text = "One job is admitted in each cycle of a whole refill time and then a wait for a batch."
    return _loss(text, 1 / (1 / refill + _wait_moment(1)))
