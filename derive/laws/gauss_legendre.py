"""Polynomials through the Gauss-Legendre nodes of the interval from 0 to 1."""

from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from derive.system.array_types import Floats

__all__ = ["Gauss", "gauss"]

_INSET = 2.0**-26


class Gauss:
    """`points` holds the nodes, then a probe just inside each end, where no node can see."""

    def __init__(self, order: int) -> None:
        self.order = order
        roots, weights = _roots_and_weights(order)
        self.nodes: Floats = ((roots + 1) / 2).astype(float)
        self.weights: Floats = (weights / 2).astype(float)
        self.points: Floats = np.append(self.nodes, [_INSET, 1 - _INSET])
        gaps = self.nodes[:, None] - self.nodes + np.eye(order)
        self._barycentric = 1 / (4 * gaps).prod(axis=1)

        self.running: Floats = self.points[:, None] * (
            self.weights @ self.basis(self.points[:, None] * self.nodes)
        )
        """Takes values at the nodes to the integral from 0 to each of `points`."""

        last_terms = legendre.legvander(2 * self.nodes - 1, order - 1)[:, -2:].T
        last_coefficients = [(2 * order - 1) * last_terms * self.weights, np.zeros((2, 2))]
        errors_at_probes = [self.basis(self.points[order:]), -np.eye(2)]
        self._misfit = np.block([last_coefficients, errors_at_probes]).T

    def basis(self, where: Floats) -> Floats:
        """The Lagrange polynomials at `where`, along a new last axis."""
        terms = where[..., None] - self.nodes
        terms[terms == 0] = 1e-200  # at a node, its own polynomial then outweighs the rest
        np.divide(self._barycentric, terms, out=terms)
        terms /= (terms @ np.ones(self.order))[..., None]
        return terms

    def misfit(self, values: Floats) -> Floats:
        """How far values at `points`, along the last axis, are from a simpler polynomial."""
        worst: Floats = np.abs(values @ self._misfit).max(axis=-1)
        return worst


@cache
def gauss(order: int) -> Gauss:
    return Gauss(order)


def _roots_and_weights(order: int) -> tuple[Floats, Floats]:
    """NumPy's outer weights are off by 1e-14, so Newton steps are taken in long doubles."""
    roots: Any = legendre.leggauss(order)[0].astype(np.longdouble)
    for _ in range(2):
        before, value = np.ones_like(roots), roots
        for degree in range(2, order + 1):
            before, value = (
                value,
                ((2 * degree - 1) * roots * value - (degree - 1) * before) / degree,
            )
        slope = order * (before - roots * value) / ((1 - roots) * (1 + roots))
        roots = roots - value / slope
    return roots, 2 / ((1 - roots) * (1 + roots) * slope**2)
