"""Integrals and infinite sums, as wide balls. Unlike all others, their radii are only estimates."""

from collections.abc import Callable, Iterator
from functools import cache

from flint import arb, ctx, fmpq

__all__ = ["estimated_integral", "estimated_series"]

_STEP, _REACH = fmpq(1, 16), 68
_AGREEMENT = 1e-10
_MARGIN = 1e-7
_MOST_TERMS, _QUIET_TERMS = 300, 12


def estimated_integral(height: Callable[[arb], arb], low: arb, high: arb) -> arb | None:
    """By the double-exponential rule, if two sizes of step agree and its ends add nothing."""
    terms = [height(place) * weight for place, weight in _nodes(low, high)]
    size = sum(map(abs, terms), arb(0))
    fine, coarse = sum(terms), 2 * sum(terms[::2])
    error = abs(fine - coarse) + abs(terms[0]) + abs(terms[-1])
    return fine + arb(0, (_MARGIN * size).upper()) if error <= _AGREEMENT * size else None


def _nodes(low: arb, high: arb) -> Iterator[tuple[arb, arb]]:
    for far, weight in _half_line(ctx.prec):
        if low.is_finite() and high.is_finite():
            yield (low + high * far) / (1 + far), (high - low) * weight / (1 + far) ** 2
        elif low.is_finite() or high.is_finite():
            start, end, turn = (low, high, 1) if low.is_finite() else (high, low, -1)
            side = 1 if end > 0 else -1
            yield start + side * far, turn * side * weight
        else:
            yield far - 1 / far, (1 + 1 / far**2) * weight * (int(high > 0) - int(low > 0))


@cache
def _half_line(bits: int) -> list[tuple[arb, arb]]:
    """Places and weights on (0, inf), for the working precision."""
    steps = [arb(k * _STEP) for k in range(-_REACH, _REACH + 1)]
    places = [(2 * each.sinh()).exp() for each in steps]
    return [(x, 2 * x * t.cosh() * _STEP) for t, x in zip(steps, places, strict=True)]


def estimated_series(term: Callable[[int], arb]) -> arb | None:
    """If its terms soon become negligible, and stay so for a while."""
    total, size, quiet = arb(0), arb(0), 0
    for index in range(_MOST_TERMS):
        value = term(index)
        total, size = total + value, size + abs(value)
        quiet = quiet + 1 if abs(value) < _AGREEMENT**2 * size else 0
        if quiet == _QUIET_TERMS:
            return total + arb(0, (_MARGIN * size).upper())
    return None
