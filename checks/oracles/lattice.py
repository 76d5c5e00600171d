"""The workload as a Markov chain on a lattice, with geometric jobs for exponential ones.

It knows nothing of level crossing or kernels. Its error is a series in the spacing, which
`refined` extrapolates away.
"""

import numpy as np


def refined(quantity):
    """The limit of `quantity(points per unit of work)`."""
    values = [np.asarray(quantity(points), dtype=float) for points in (10, 20, 40, 80)]
    return (-values[0] + 14 * values[1] - 56 * values[2] + 64 * values[3]) / 21


class Lattice:
    """Mean service 1. The work is cut off at `top`."""

    def __init__(self, points, rule, arrivals, speed, capacity, top=None):
        self.barrier = round(capacity * points)
        states = np.arange(round((top or capacity) * points) + 1)
        self.levels = states / points
        self.rates = np.array([arrivals(level) for level in self.levels], dtype=float)
        stay = 1 - 1 / points
        sizes = states[None, :] - states[:, None]
        jumps = np.where(sizes > 0, (1 - stay) * stay ** np.maximum(sizes - 1, 0), 0.0)
        beyond = stay ** (states[-1] - states)
        if rule != "complete":
            jumps[:, -1] += beyond
        self.lost = beyond
        if rule == "impatient":
            self.lost = (states > self.barrier).astype(float)
            jumps[states > self.barrier] = 0
        moves = self.rates[:, None] * jumps
        moves[states[1:], states[:-1]] += [points * speed(level) for level in self.levels[1:]]
        np.fill_diagonal(moves, 0)
        self.generator = moves - np.diag(moves.sum(axis=1))
        self.jumps = jumps

    def law(self):
        equations = self.generator.T.copy()
        equations[0] = 1
        return np.linalg.solve(equations, np.eye(len(equations))[0])

    def loss(self):
        seen = self.law() * self.rates
        return seen @ self.lost / seen.sum()

    def reaches_top(self):
        """From each level, the chance of the last state before the first."""
        inner = self.generator[1:-1]
        return np.r_[0, np.linalg.solve(inner[:, 1:-1], -inner[:, -1]), 1]
