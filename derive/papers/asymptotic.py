"""Two arguments about large sizes that several of the papers need."""

from collections.abc import Callable

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.prove.statements import Statement, Tends

__all__ = ["extrapolated", "largest_vanishes"]


def extrapolated(value: Callable[[int], float], size: int) -> float:
    """The limit of a series in `1/size`, from `size` and two doublings of it."""
    return (value(size) - 6 * value(2 * size) + 8 * value(4 * size)) / 3


def largest_vanishes() -> Statement:
    """Markov's bound on the chance that one of `nt` terms exceeds `epsilon √n` tends to 0.

    Their moments of order `2 + delta` are at most `m`. They need not be independent.
    """
    n, t, m, epsilon, delta = sp.symbols("n t m epsilon delta", positive=True)
    domain = Domain(*(Parameter(each, 0) for each in (t, m, epsilon, delta)))
    return Tends(n * t * m / (epsilon * sp.sqrt(n)) ** (2 + delta), 0, domain, n, sp.oo)
