"""Refuse rates that make no model, naming a state and parameters at which they fail."""

from collections.abc import Iterator
from itertools import chain, islice
from typing import Literal

import sympy as sp

from derive.derivation.markov.axis import Axis
from derive.engine.algebra.domain import ALLOWED_SIGNS, Domain, Point, exact_sign
from derive.engine.algebra.polynomials import coefficients, ordered
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import substituted
from derive.engine.functions import Need
from derive.engine.prove.discharge import USUAL_DEPTH, is_met
from derive.engine.prove.obligations import obligations_of
from derive.engine.prove.pieces import is_nonzero, is_positive
from derive.system.errors import InputError
from derive.system.numerals import exact_text

__all__ = ["require_at_end", "require_everywhere"]

Demand = Literal["positive", "nonnegative", "finite"]

_TRIAL_POINTS = 150
_TRIAL_PARAMETERS = 12


def require_everywhere(
    axis: Axis, rate: sp.Expr, demand: Demand, name: str, if_zero: str = "", shift: int = 0
) -> None:
    """At each state `n` above 0, and at 0 too if the states are continuous.

    In a message, the state is `n - shift`. `if_zero` says what follows from a rate of 0.
    """
    shifted = substituted(rate, {axis.state: axis.state - shift})
    spans = axis.split(shifted)
    for depth in (0, USUAL_DEPTH):
        spans = [
            span
            for span in spans
            if not any(_is_proved(span.forms[0], demand, each, depth) for each in axis.ranges(span))
        ]
        if not spans:
            return
        if depth == 0:
            _refuse_at_a_point(axis, rate, demand, name, if_zero, shift)
    raise _undecided(name, demand, "in every state")


def require_at_end(axis: Axis, rate: sp.Expr, end: sp.Expr, demand: Demand, name: str) -> None:
    value = substituted(rate, {axis.state: end})
    if _is_proved(value, demand, axis.tight, USUAL_DEPTH):
        return
    for point in _suspects(value, demand, axis.domain):
        at = {**point, axis.state: substituted(end, point)}
        if fault := _fault(rate, demand, at):
            raise _refusal(axis, name, fault, at)
    raise _undecided(name, demand, f"at {axis.state} = {end}")


def _is_proved(form: sp.Expr, demand: Demand, domain: Domain, depth: int) -> bool:
    if form.has(sp.nan, sp.zoo):
        return False
    for each in obligations_of(form, domain):
        if each.kind == "divisor":  # a rate takes no limit
            if not is_nonzero(each.expression, each.domain or domain, depth):
                return False
        elif not is_met(each, domain, depth):
            return False
    if demand == "finite" or signs(form, domain) <= ALLOWED_SIGNS[demand]:
        return True
    return is_positive(form, domain, depth, strict=demand == "positive")


def _refuse_at_a_point(
    axis: Axis, rate: sp.Expr, demand: Demand, name: str, if_zero: str, shift: int
) -> None:
    first = 1 - shift if axis.is_discrete else 0
    state = axis.between(sp.Integer(first), axis.capacity - shift)
    states = Domain.part(*axis.domain, state, assumed=axis.domain.assumed)
    near = list(_beside_zeros(axis, rate, states, shift))
    # A rate that turns negative is 0 on its way there, and the sign is the plainer fault.
    negative = (point for point in near if _fault(rate, demand, point) == "is negative")
    for point in chain(negative, near, _suspects(rate, demand, states)):
        if (fault := _fault(rate, demand, point)) is None:
            continue
        consequence = if_zero.format(above=point[axis.state] + 1) if fault == "is 0" else ""
        raise _refusal(axis, name, fault, point, consequence)


def _beside_zeros(axis: Axis, rate: sp.Expr, states: Domain, shift: int) -> Iterator[Point]:
    """For simple parameters, the states where a polynomial in the rate vanishes or has just done.

    The capacity is raised to hold each state, if it is a parameter.
    """
    gaps = (each.lhs - each.rhs for each in rate.atoms(sp.Rel))
    polynomials = ordered({*rate.atoms(sp.Add), *gaps})
    for point in islice(axis.domain.simple_points(), _TRIAL_PARAMETERS):
        zeros = {x for each in polynomials for x in _zeros(substituted(each, point), axis.state)}
        past = {sp.floor(each) + 1 for each in zeros}
        for state in sorted(past | (set(map(sp.floor, zeros)) if axis.is_discrete else zeros)):
            wider = dict(point)
            if axis.capacity in point:
                wider[axis.capacity] = max(point[axis.capacity], sp.ceiling(state) + shift)
            if states.contains(at := {**wider, axis.state: state}):
                yield at


def _zeros(polynomial: sp.Expr, state: sp.Symbol) -> list[sp.Expr]:
    found = coefficients(polynomial, state) or []
    is_plain = 2 <= len(found) <= 3 and all(each.is_Rational for each in found)
    return list(sp.Poly(found, state).real_roots()) if is_plain else []


def _suspects(rate: sp.Expr, demand: Demand, domain: Domain) -> Iterator[Point]:
    """Points where it is negative, then where it or a divisor is 0, and then simple ones."""
    searches = []
    if demand != "finite":
        searches += [[Need(-rate, "positive")], [Need(-rate, "nonnegative")]]
    for each in obligations_of(rate, domain):
        if each.kind == "divisor" and each.domain is None:
            searches.append([Need(side * each.expression, "nonnegative") for side in (1, -1)])
    parts = (Domain.part(*domain, assumed=[*domain.assumed, *needs]) for needs in searches)
    found = (point for part in parts for point in islice(part.simple_points(), 1))
    return chain(found, islice(domain.simple_points(), _TRIAL_POINTS))


def _fault(rate: sp.Expr, demand: Demand, point: Point) -> str | None:
    roots = {symbol: value for symbol, value in point.items() if not value.is_Rational}
    sign = exact_sign(substituted(rate, roots), {x: point[x] for x in point.keys() - roots.keys()})
    if sign is None:
        return "has no finite real value"
    if demand == "finite" or sign in ALLOWED_SIGNS[demand]:
        return None
    return "is negative" if sign < 0 else "is 0"


def _refusal(axis: Axis, name: str, fault: str, point: Point, consequence: str = "") -> InputError:
    def written(symbol: sp.Symbol) -> str:
        value = point[symbol]
        return f"{symbol} = {exact_text(value) if value.is_Rational else value}"

    parameters = ", ".join(map(written, axis.domain.symbols))
    when = f" when {parameters}" if parameters else ""
    return InputError(
        f"{name} {fault} in the state {written(axis.state)}{when}{consequence}: change it, or "
        "narrow the parameters or the capacity."
    )


def _undecided(name: str, demand: Demand, where: str) -> InputError:
    return InputError(
        f"{name} could not be proved {demand} {where}, and no counterexample was found: narrow the "
        "parameters, or state what they satisfy in `assume`."
    )
