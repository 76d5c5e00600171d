"""The M/M/1 queue whose customers leave at once if they would wait too long."""

from derive.derivation.volterra import constant_rates, workload
from derive.derivation.volterra.constant_rates import LOSS, NOTATION
from derive.derivation.volterra.kernels import x
from derive.engine.algebra.domain import Parameter
from derive.engine.formula import Derivation, Model
from derive.engine.language.display.markup import Label
from derive.sources import Source

DOMAIN = constant_rates.domain("the longest wait that a customer accepts")
WITH_LEVEL = DOMAIN.extended(
    Parameter(x, 0, lower_closed=True, meaning="an amount of work, which may exceed the capacity")
)
MODEL = Model(
    "mm1_impatient",
    "The M/M/1 queue with impatient customers",
    "Customers arrive as a Poisson stream of rate $ρ$ and need exponential service of mean 1. One "
    "who finds more than $K$ of work leaves. The rest are served in full, so work can pass $K$.",
    NOTATION,
)


def _source(place: str) -> Source:
    return Source("bekker-2004", place)


@MODEL.formula(
    "Probability that the queue is empty", workload.EMPTY, DOMAIN, _source("Section 7.1")
)
def empty_probability() -> Derivation:
    return constant_rates.empty("impatient")


@MODEL.formula(
    "Stationary density of the work, beside the atom at 0",
    workload.v(x),
    WITH_LEVEL,
    _source("Corollary 7.1"),
)
def density() -> Derivation:
    return constant_rates.work_density("impatient")


@MODEL.formula("Probability that a customer leaves unserved", LOSS, DOMAIN, _source("(31)"))
def loss_probability() -> Derivation:
    return constant_rates.loss("impatient")


@MODEL.formula("Mean work", Label("E[V]"), DOMAIN, _source("Corollary 7.1"))
def mean_workload() -> Derivation:
    return constant_rates.mean("impatient")
