"""The parameters of a Brownian motion between two barriers, which several models are stated in."""

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter

__all__ = ["DOMAIN", "capacity", "drift", "variance"]

drift = sp.Symbol("drift", real=True)
variance = sp.Symbol("variance", positive=True)
capacity = sp.Symbol("capacity", positive=True)

DOMAIN = Domain(
    Parameter(drift, meaning="the mean change per unit time"),
    Parameter(variance, 0, meaning="the variance of the change per unit time"),
    Parameter(capacity, 0, meaning="the upper barrier, the lower one being 0"),
)
