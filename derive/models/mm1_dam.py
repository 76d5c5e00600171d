"""The M/M/1 dam, where work beyond the capacity overflows, and its twin, the cycle maximum."""

from derive.derivation.volterra import constant_rates, workload
from derive.derivation.volterra.constant_rates import LOSS, NOTATION, specialised, with_level
from derive.derivation.volterra.kernels import x
from derive.engine.algebra.normal_form import reduced
from derive.engine.formula import Derivation, Equation, Model, Step
from derive.engine.language.display.markup import Label
from derive.sources import Source

DOMAIN = constant_rates.domain("the most work that the dam holds")
NO_BARRIER = constant_rates.domain("a level of work, in a queue that accepts everyone")
MODEL = Model(
    "mm1_dam",
    "The M/M/1 dam",
    "Work arrives in exponential amounts of mean 1, as a Poisson stream of rate $ρ$, and drains at "
    "speed 1. Whatever would take it above $K$ overflows, and the rest of that arrival is kept.",
    NOTATION,
    theory={
        "Level crossing, for any rates and any service": workload.volterra_steps,
        "Exponential service, for any rates": lambda: (
            *workload.stationary_law("partial").steps,
            workload.stationary_law("partial").loss_step,
        ),
        "First exit and cycle maximum, for any rates": lambda: (
            *workload.exit_law().steps,
            workload.exit_law().maximum_step,
        ),
    },
)


def _source(place: str) -> Source:
    return Source("bekker-2004", place)


@MODEL.formula("Probability that the dam is empty", workload.EMPTY, DOMAIN, _source("(17)"))
def empty_probability() -> Derivation:
    return constant_rates.empty("partial")


@MODEL.formula(
    "Stationary density of the work, beside the atom at 0",
    workload.v(x),
    with_level(DOMAIN),
    _source("(36)"),
)
def density() -> Derivation:
    return constant_rates.work_density("partial")


@MODEL.formula("Probability that an arrival overflows", LOSS, DOMAIN, _source("(18)"))
def loss_probability() -> Derivation:
    return constant_rates.loss("partial")


@MODEL.formula("Mean work", Label("E[V]"), DOMAIN, _source("(17)"))
def mean_workload() -> Derivation:
    return constant_rates.mean("partial")


@MODEL.formula(
    "Probability that the work passes the capacity before the queue empties, starting from x",
    workload.U(x),
    with_level(NO_BARRIER),
    _source("Lemma 5.1"),
)
def first_exit() -> Derivation:
    general = workload.exit_law()
    value = reduced(specialised(general.upper.subs(workload.a, 0)))
    step = Step(f"{constant_rates.CONSTANT_RATES}, with $a = 0$.", Equation(workload.U(x), value))
    return Derivation(value, (*general.steps, step))


@MODEL.formula(
    "Probability that the work passes the capacity in a busy cycle",
    Label("P(C_{max} > K)"),
    NO_BARRIER,
    _source("Corollary 7.3"),
)
def cycle_maximum() -> Derivation:
    general = workload.exit_law()
    value = reduced(specialised(general.maximum))
    step = Step(f"{constant_rates.CONSTANT_RATES}.", Equation(Label("P(C_{max} > K)"), value))
    return Derivation(value, (*general.steps, general.maximum_step, step))
