"""Not in the paper: its M/M/1 formulas in heavy traffic, set against reflected Brownian motion."""

import sympy as sp

from derive.derivation.chain_heavy_traffic import NOTATION, c
from derive.derivation.volterra.heavy_traffic_limits import scaled
from derive.engine.findings import FULL
from derive.engine.formula import Formula
from derive.engine.prove.statements import Statement
from derive.models import mm1_complete, mm1_dam, mm1_impatient, rbm
from derive.papers.bekker_2004.printed import PAPER
from derive.papers.ledger import Ledger

LEDGER = Ledger(PAPER, NOTATION)
claim = LEDGER.claim

_NOTE = (
    "Along $ρ = 1 + μ/√n$ and $K = c√n$, for each sign of $μ$ and for 0. The limit $Z$ is Brownian "
    "motion with drift $μ$ and variance 2, pushed up from 0 at the rate $α$ and down from $c$ at "
    "the rate $β$."
)


def _tend_to(brownian: Formula, *formulas: Formula, factor: sp.Expr = sp.S.One) -> list[Statement]:
    level = [rbm.x] if rbm.x in brownian.domain.symbols else []
    return [
        each.tends_to(factor * brownian(each.drift, 2, c, *level))
        for formula in formulas
        for each in scaled(formula)
    ]


_EMPTY = tuple(each.empty_probability for each in (mm1_dam, mm1_impatient, mm1_complete))
_DENSITY = tuple(each.density for each in (mm1_dam, mm1_impatient, mm1_complete))
_LOSS = (mm1_dam.loss_probability, mm1_impatient.loss_probability, mm1_dam.cycle_maximum)
_MEAN = (mm1_dam.mean_workload, mm1_impatient.mean_workload)


@claim(
    "Section 7.2 heavy traffic, the atom",
    "Beyond the paper: for M/M/1, $√n V(0)$ tends to the lower rate $α$ under each rule",
    *_EMPTY,
    scope=FULL,
    note=_NOTE,
)
def empty() -> list[Statement]:
    return _tend_to(rbm.lower_rate, *_EMPTY)


@claim(
    "Section 7.2 heavy traffic, the density",
    "Beyond the paper: for M/M/1, the scaled density tends to the Brownian one under each rule",
    *_DENSITY,
    scope=FULL,
    note=_NOTE,
)
def density() -> list[Statement]:
    return _tend_to(rbm.density, *_DENSITY)


@claim(
    "Section 7.2 heavy traffic, the mean",
    "Beyond the paper: for M/M/1, the scaled mean work tends to $E[Z]$ in the dam and under "
    "impatience",
    *_MEAN,
    scope=FULL,
    note=_NOTE,
)
def mean() -> list[Statement]:
    return _tend_to(rbm.mean, *_MEAN)


@claim(
    "Section 7.2 heavy traffic, the loss",
    "Beyond the paper: for M/M/1, $√n P_K$ tends to the upper rate $β$ for the dam, impatience "
    "and the cycle maximum",
    *_LOSS,
    scope=FULL,
    note=_NOTE,
)
def loss() -> list[Statement]:
    return _tend_to(rbm.upper_rate, *_LOSS)


@claim(
    "Section 7.2 heavy traffic, complete rejection",
    "Beyond the paper: for M/M/1, $√n P_K$ tends to $β/e$ under complete rejection",
    mm1_complete.loss_probability,
    scope=FULL,
    note=f"{_NOTE} Work is lost at the rate $β$, but the customers who are turned away are large.",
)
def complete_loss() -> list[Statement]:
    return _tend_to(rbm.upper_rate, mm1_complete.loss_probability, factor=sp.exp(-1))


@claim(
    "Section 7.2 heavy traffic, first exit",
    "Beyond the paper: for M/M/1, the first-exit probability tends to Brownian motion's",
    mm1_dam.first_exit,
    scope=FULL,
    note=_NOTE,
)
def first_exit() -> list[Statement]:
    # The scale function of Brownian motion is the distribution function with the drift reversed.
    return [each.tends_to(rbm.cdf(-each.drift, 2, c, rbm.x)) for each in scaled(mm1_dam.first_exit)]
