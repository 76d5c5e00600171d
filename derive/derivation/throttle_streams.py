"""What the approximations for a throttle share: two streams, and a Brownian motion for them."""

from collections.abc import Mapping
from functools import cache

import sympy as sp

from derive.derivation import brownian_parameters as motion
from derive.engine.algebra.calls import Call, callee
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.limits import limit
from derive.engine.formula import Derivation, Equation, Formula, Model, Step
from derive.engine.language.display.markup import Label
from derive.engine.language.display.notation import Notation
from derive.sources import Source
from derive.system.errors import DerivationError

refill = sp.Symbol("refill", positive=True)
arrivals = sp.Symbol("arrivals", positive=True)
refill_scv = sp.Symbol("refill_scv", nonnegative=True)
arrivals_scv = sp.Symbol("arrivals_scv", nonnegative=True)
capacity = motion.capacity

LOAD = refill / arrivals
DRIFT = refill - arrivals
VARIANCE = refill * refill_scv + arrivals * arrivals_scv
#: The dual: tokens and jobs change places, and the bank is read from the top.
SWAP = {refill: arrivals, arrivals: refill, refill_scv: arrivals_scv, arrivals_scv: refill_scv}

REFILL = Parameter(refill, 0, meaning="the rate of tokens")
ARRIVALS = Parameter(arrivals, 0, meaning="the rate of jobs")
_SCV = "the squared coefficient of variation of the gaps between {}, 0 if they are even"
REFILL_SCV = Parameter(refill_scv, 0, lower_closed=True, meaning=_SCV.format("tokens"))
ARRIVALS_SCV = Parameter(arrivals_scv, 0, lower_closed=True, meaning=_SCV.format("jobs"))
_HOLDS = "the most tokens that the bank holds"
CAPACITY = Parameter(capacity, 0, meaning=_HOLDS)
WHOLE_CAPACITY = Parameter(capacity, 1, lower_closed=True, integer=True, meaning=_HOLDS)
ANY_VARIANCE = Parameter(sp.Symbol("variance", nonnegative=True), 0, lower_closed=True)
RATES = Domain(REFILL, ARRIVALS)
SLOW_TOKENS = Domain(REFILL, Parameter(arrivals, refill, lower_closed=True))
STREAMS = RATES.extended(REFILL_SCV, ARRIVALS_SCV)

LABELS = {
    refill: Label("r"),
    arrivals: Label("λ"),
    refill_scv: Label("c_r²"),
    arrivals_scv: Label("c_λ²"),
    capacity: Label("C"),
    motion.drift: Label("μ"),
    motion.variance: Label("σ") ** 2,
    ANY_VARIANCE.symbol: Label("σ") ** 2,
}
NOTATION = Notation(LABELS)
MEAN, JOBS, TOKENS, SCV = map(Label, ("E[T]", "λ′", "r′", "c_J²"))
_TITLES = {
    MEAN: "Mean number of tokens",
    JOBS: "Rate at which jobs overflow",
    TOKENS: "Rate at which tokens overflow",
    SCV: "Squared coefficient of variation of the time between overflows",
}

MATCHING = Step(
    "The gaps between tokens and between jobs have the squared coefficients of variation (SCVs) "
    "$c_r²$ and $c_λ²$. Tokens less jobs is taken for a Brownian motion with the same long-run "
    "drift and variance, reflected at 0 and at the capacity $C$. Where the variance is 0, each "
    "Brownian formula stands for its limit.",
    Equation(motion.drift, DRIFT),
    Equation(motion.variance, VARIANCE),
)


def source(place: str) -> Source:
    return Source("berger-whitt-1992", place)


def limits_by_side(formula: Formula, variable: sp.Symbol, point: sp.Expr) -> list[sp.Expr]:
    """The limit of an `rbm` formula for negative drift, and for positive drift."""
    halves = motion.DOMAIN.below(motion.drift, 0), motion.DOMAIN.above(motion.drift, 0)
    return [_limit(formula.expression, variable, point, half) for half in halves]


def limit_below(formula: Formula, variable: sp.Symbol, point: sp.Expr) -> sp.Expr:
    return _limit(formula.expression, variable, point, motion.DOMAIN.below(motion.drift, 0))


@cache
def _limit(expression: sp.Expr, variable: sp.Symbol, point: sp.Expr, domain: Domain) -> sp.Expr:
    value = limit(expression, variable, point, domain)
    if value is None:
        raise DerivationError(f"{expression} has no proved limit as {variable} tends to {point}.")
    return value


@cache
def as_call(formula: Formula) -> type[Call]:
    """The formula as a function for another formula's expression, where it keeps its name."""
    return callee(formula.name, formula.domain, formula.expression, private=False)


@cache
def reflected(formula: Formula) -> type[Call]:
    """An `rbm` formula that also takes variance 0, as when both streams are deterministic."""
    drift, variance = motion.drift, ANY_VARIANCE.symbol
    level = _limit(formula(0, motion.variance, capacity), motion.variance, sp.S.Zero, motion.DOMAIN)
    below, above = limits_by_side(formula, motion.variance, sp.S.Zero)
    still = sp.Piecewise((level, sp.Eq(drift, 0)), (below, drift < 0), (above, True))
    body = sp.Piecewise(
        (still, sp.Eq(variance, 0)), (as_call(formula)(drift, variance, capacity), True)
    )
    domain = Domain(Parameter(drift), ANY_VARIANCE, CAPACITY)
    words = f"{formula.name}, or its limit where the variance is 0."
    extended = callee(f"{formula.name}_or_limit", domain, body, private=False, words=words)
    extended.title = formula.name
    return extended


def stated(symbol: sp.Expr, value: sp.Expr, text: str, *before: Step) -> Derivation:
    return Derivation(value, (*before, Step(text, Equation(symbol, value))))


class Quantities:
    """Decorators for the four quantities that every approximation gives."""

    def __init__(
        self,
        model: Model,
        domain: Domain,
        places: tuple[str, str, str, str],
        conditioned: Mapping[sp.Expr, str] | None = None,
    ) -> None:
        where = conditioned or {}
        self.mean, self.jobs, self.tokens, self.scv = (
            model.formula(title, symbol, domain, source(place), conditioned=where.get(symbol, ""))
            for (symbol, title), place in zip(_TITLES.items(), places, strict=True)
        )
