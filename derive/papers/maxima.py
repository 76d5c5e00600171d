"""A bound that two of the papers use: the largest of many terms is small on the Brownian scale."""

import sympy as sp

from derive.domain import Domain, Parameter
from derive.prove.statements import Statement, Tends

__all__ = ["largest_vanishes"]


def largest_vanishes() -> Statement:
    """Markov's bound on the chance that one of `nt` terms exceeds `epsilon √n` tends to 0.

    Their moments of order `2 + delta` are at most `m`. They need not be independent.
    """
    n, t, m, epsilon, delta = sp.symbols("n t m epsilon delta", positive=True)
    domain = Domain(*(Parameter(each, 0) for each in (t, m, epsilon, delta)))
    return Tends(n * t * m / (epsilon * sp.sqrt(n)) ** (2 + delta), 0, domain, n, sp.oo)
