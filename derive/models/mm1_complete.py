"""The M/M/1 queue that turns away a customer who does not fit whole."""

from derive.derivation.volterra import constant_rates, workload
from derive.derivation.volterra.constant_rates import LOSS, NOTATION, with_level
from derive.derivation.volterra.kernels import x
from derive.engine.formula import Derivation, Model
from derive.sources import Source

DOMAIN = constant_rates.domain("the most work in the system")
MODEL = Model(
    "mm1_complete",
    "The M/M/1 queue with complete rejection",
    "Customers arrive as a Poisson stream of rate $ρ$ and need exponential service of mean 1. One "
    "whose service would take the work above $K$ is turned away whole.",
    NOTATION,
)


def _source(place: str) -> Source:
    return Source("bekker-2004", place)


@MODEL.formula(
    "Probability that the queue is empty", workload.EMPTY, DOMAIN, _source("Corollary 7.2")
)
def empty_probability() -> Derivation:
    return constant_rates.empty("complete")


@MODEL.formula(
    "Stationary density of the work, beside the atom at 0",
    workload.v(x),
    with_level(DOMAIN),
    _source("Corollary 7.2"),
)
def density() -> Derivation:
    return constant_rates.work_density("complete")


@MODEL.formula("Probability that a customer is turned away", LOSS, DOMAIN, _source("(33)"))
def loss_probability() -> Derivation:
    return constant_rates.loss("complete")
