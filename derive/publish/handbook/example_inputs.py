"""The inputs that a formula's calculator opens with."""

import math
from collections.abc import Iterator
from itertools import islice

import sympy as sp

from derive.engine.accuracy.doubles import Values
from derive.engine.accuracy.trials import Implementation
from derive.engine.algebra.domain import Domain, Point

__all__ = ["example"]

# A queue a little under its full load.
_USUAL = {
    "rho": "0.9",
    "refill": "0.9",
    "arrivals": "1",
    "capacity": "10",
    "drift": "-0.1",
    "variance": "2",
    "refill_scv": "0",
    "arrivals_scv": "4",
    "excess_loss": "0.001",
    "x": "2",
    "p": "0.95",
    "erlangs": "2.7",
    "servers": "3",
    "sources": "20",
}
_WHOLE = ("10", "3", "5", "2")
_REAL = ("0.9", "2", "1.5", "3", "0.5", "5", "0.25", "10")
_TRIES = 50


def example(domain: Domain, function: Implementation) -> Values:
    """A point that is no special case: its coordinates differ, and its value is not 0."""
    points = [
        {symbol: float(value) for symbol, value in point.items()}
        for point in islice(_candidates(domain), _TRIES)
    ]
    return next((each for each in points if _is_telling(function, each)), points[0])


def _is_telling(function: Implementation, point: Values) -> bool:
    try:
        return 0 < abs(function(*point.values())) < math.inf
    except (ArithmeticError, ValueError):
        return False


def _candidates(domain: Domain) -> Iterator[Point]:
    point: dict[sp.Symbol, sp.Rational] = {}
    for each in domain:
        is_lower_bound = any(other.lower.has(each.symbol) for other in domain)
        whole = _WHOLE[1:] if is_lower_bound else _WHOLE
        generic = map(sp.Rational, whole if each.integer else _REAL)
        values = [sp.Rational(_USUAL[each.name])] if each.name in _USUAL else []
        values += [value for value in generic if value not in point.values()]
        values = [value for value in values if each.admits(value, point)]
        if not (values := values or each.simple_values(point)):
            break
        point[each.symbol] = values[0]
    else:
        yield point
    yield from domain.simple_points()
