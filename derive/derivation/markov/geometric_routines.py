"""The totals of a geometric stretch against its peak, as functions that every model's code calls.

The search for accurate code is slow in two variables. So most totals are written in terms of a few
simpler ones, in ways that lose no more than a digit, and each such identity is proved.
"""

from functools import cache

import sympy as sp

from derive.derivation.equations import require_zero
from derive.derivation.markov.geometric import COUNT, LENGTH, RATIO, SLOPE, TotalKind, general_total
from derive.engine.algebra.calls import Call, callee
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import reduced
from derive.engine.algebra.polynomials import factor
from derive.engine.algebra.walks import rebuilt, slope, substituted

__all__ = ["against_peak"]

_DECAY = sp.Symbol("decay", nonnegative=True)
_ANY_DECAY = Parameter(_DECAY, 0, lower_closed=True)
_FALL = sp.Symbol("ratio", positive=True)
_ANY_FALL = Parameter(_FALL, 0, 1, upper_closed=True)
_CUMULANTS = {1: "mean", 2: "variance"}
_OF_RATIO = "The ratio is exp(-decay)."


def against_peak(
    quantity: TotalKind,
    is_discrete: bool,
    is_rising: bool,
    decay: sp.Expr,
    ratio: sp.Expr,
    size: sp.Expr,
) -> sp.Expr:
    """The quantity over its climbs or its descents. Along a chain, `ratio` is `exp(-decay)`."""
    function = _function(quantity, is_discrete, is_rising)
    given = {_DECAY: decay, _FALL: ratio, COUNT: size, LENGTH: size}
    if _is_multiple(function.body):  # whose factor may then cancel
        return substituted(function.body, given)
    return function(*(given[each] for each in function.domain.symbols))


def _is_multiple(body: sp.Expr) -> bool:
    """Of one simpler total."""
    return isinstance(body.as_independent(Call)[1], Call) and not body.is_Add


@cache
def _function(quantity: TotalKind, is_discrete: bool, is_rising: bool) -> type[Call]:
    name = f"{'rising' if is_rising else 'falling'}_{quantity.word}"
    size = COUNT if is_discrete else LENGTH
    domain = Domain(_ANY_DECAY, Parameter(size, 0, lower_closed=True, integer=is_discrete))
    closed = _closed(quantity, is_discrete, is_rising)
    body = _from_simpler(quantity, is_discrete, is_rising)
    words = _in_words(quantity, is_discrete, is_rising)
    if body is not None:
        require_zero(_spelt_out(body) - closed, f"the short form of {name}")
    is_plain = not is_discrete or (quantity.order == 0 and quantity.kind != "spread")
    if is_plain or (body is not None and _is_multiple(body)):
        return callee(name, domain, closed if body is None else body, words=words)
    # With fewer than two states its terms cancel exactly, which floating point would not do.
    if body is None:
        body = callee(f"{name}_of_many", _with_count(2), closed)(_DECAY, COUNT)
    if body.has(_FALL):
        domain, words = domain.extended(_ANY_FALL), f"{words} {_OF_RATIO}"
    return callee(name, domain, _either(COUNT, 2, sp.S.Zero, body), words=words)


def _in_words(quantity: TotalKind, is_discrete: bool, is_rising: bool) -> str:
    power = f"^{quantity.order}" if quantity.order > 1 else ""
    term = {
        "moment": f"x{power} w(x)" if quantity.order else "w(x)",
        "spread": "(x - y)^2 w(x) w(y) over pairs,",
        "resistance": f"(the total of w below x){power} / w(x)" if quantity.order else "1 / w(x)",
    }[quantity.kind]
    last, sign = "count - 1" if is_discrete else "length", "" if is_rising else "-"
    peaks = quantity.climbs if is_rising else -quantity.descents
    scale = f"{'over' if peaks > 0 else 'times'} w({last}){f'^{peaks}' if peaks > 1 else ''}, "
    return (
        f"The {'sum' if is_discrete else 'integral'} of {term} for x from 0 to {last}, "
        f"{scale if peaks else ''}where w(x) = exp({sign}decay x)."
    )


def _closed(quantity: TotalKind, is_discrete: bool, is_rising: bool) -> sp.Expr:
    rate = _DECAY if is_rising else -_DECAY
    peaks = quantity.climbs if is_rising else quantity.descents
    scale = sp.exp(-peaks * _DECAY * (COUNT - 1 if is_discrete else LENGTH))
    general = general_total(quantity, is_discrete, False)
    return reduced(scale * substituted(general, {RATIO: sp.exp(rate), SLOPE: rate}))


def _from_simpler(quantity: TotalKind, is_discrete: bool, is_rising: bool) -> sp.Expr | None:
    size, step, fall = (COUNT, 1, _FALL) if is_discrete else (LENGTH, 0, sp.S.One)

    def moment(order: int, of: sp.Expr = size) -> sp.Expr:
        return against_peak(TotalKind("moment", order), is_discrete, False, _DECAY, _FALL, of)

    match quantity:
        case ("moment", 1) if is_discrete:
            return moment(0) * _cumulant(1)
        case ("moment", 2) if is_discrete:
            return moment(0) * (_cumulant(2) + _cumulant(1) ** 2)
        case ("spread", _):
            return moment(0) ** 2 * _cumulant(2)
        case ("resistance", 0):
            return moment(0)
        case ("resistance", 1) if is_rising:  # the mean place is in the first half
            rest = size - step
            return fall * (rest * moment(0, rest) - moment(1, rest))
        case ("resistance", 1):
            return moment(1) / fall
        case ("resistance", 2) if not is_rising:
            rising = against_peak(quantity, is_discrete, True, _DECAY, _FALL, size)
            return rising / fall**2
    return None


@cache
def _cumulant(order: int) -> sp.Expr:
    """The mean or the variance of the place, where the weights fall.

    It is that of a stretch with no end, less a correction of the same form. For a small decay each
    is taken less its pole, since the two poles cancel.
    """
    name, endless, pole = _CUMULANTS[order], 1 / (sp.exp(_DECAY) - 1), 1 / _DECAY
    for _ in range(order - 1):
        endless, pole = (-slope(each, _DECAY) for each in (endless, pole))
    subject = f"The {name} of x, with the weight exp(-decay x) at each whole x from 0"
    words = f"{subject}, less 1/decay{f'^{order}' if order > 1 else ''}."
    near = callee(
        f"endless_{name}_less_pole", Domain(_ANY_DECAY), reduced(endless - pole), words=words
    )
    by_ratio = reduced(endless).xreplace({sp.exp(_DECAY): 1 / _FALL})
    far = callee(f"endless_{name}", Domain(Parameter(_FALL, 0, sp.S.Half, True)), factor(by_ratio))
    sides = [
        near(_DECAY) - COUNT**order * near(COUNT * _DECAY),
        far(_FALL) - COUNT**order * far(_FALL**COUNT),
    ]
    require_zero(_spelt_out(sides[0] - sides[1]), f"the cancelling of the {name}'s poles")
    domain = _with_count(2).extended(_ANY_FALL)
    words = f"{subject} to count - 1. {_OF_RATIO}"
    return callee(f"{name}_of_place", domain, _either(_DECAY, 1, *sides), words=words)(
        *domain.symbols
    )


def _with_count(fewest: int) -> Domain:
    return Domain(_ANY_DECAY, Parameter(COUNT, fewest, lower_closed=True, integer=True))


def _either(value: sp.Expr, edge: int, below: sp.Expr, above: sp.Expr) -> sp.Expr:
    return sp.Piecewise((below, sp.Lt(value, edge, evaluate=False)), (above, True), evaluate=False)


def _spelt_out(expression: sp.Expr) -> sp.Expr:
    """With no call and no ratio. The two sides of a choice are equal, and it takes the last."""

    def value(call: sp.Expr) -> sp.Expr:
        body = call.body.args[-1].expr if isinstance(call.body, sp.Piecewise) else call.body
        arguments = dict(zip(call.domain.symbols, call.args, strict=True))
        return substituted(rebuilt(body, (Call,), value), arguments)

    return substituted(rebuilt(expression, (Call,), value), {_FALL: sp.exp(-_DECAY)})
