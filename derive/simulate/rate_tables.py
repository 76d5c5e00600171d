"""The arrival rate and the speed as tables, through which a workload can fall in one step.

Between arrivals the workload only falls, and the chance of passing from `w` down to `y` without one
is `exp(-(H(w) - H(y)))`, where `H` integrates arrivals over speed. So an exponential draw places
the next arrival. Within a cell of the tables both rates are replaced by their means.
"""

import math

import numpy as np

from derive.laws.rates import Rate
from derive.system.array_types import Floats
from derive.system.errors import InputError

__all__ = ["RateTables"]

_VARIATION = 0.004  # of a rate within a cell; the bias is of the order of its square over 12
_NEGLIGIBLE = 1e-9
_MOST_CELLS = 1 << 19
_HIGHEST = 1e100
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
# The ends of a cell are watched too, though they carry no weight.
_NODES, _WEIGHTS = np.r_[1e-6, (_NODES + 1) / 2, 1 - 1e-6], np.r_[0, _WEIGHTS / 2, 0]


class RateTables:
    """Both rates, averaged over cells of the workload. They grow as the workload does.

    `rows` has a column for each edge. The rows are the level; the hazard, time and area that have
    built up there; and the hazard and time for each unit of work in the cell above.
    """

    def __init__(self, arrivals: Rate, speed: Rate, scale: float, reach: float) -> None:
        self._arrivals, self._speed, self._reach = arrivals, speed, reach
        self._scale = min(scale, reach)
        with np.errstate(all="ignore"):
            self.rate_when_empty = float(arrivals(np.zeros(1))[0])
        if not 0 < self.rate_when_empty < math.inf:
            raise InputError(
                f"{arrivals.shown} must be positive and finite at x = 0, or an empty system has no "
                "next arrival: give it a value there, as in Piecewise((1, x <= 0), (..., True))."
            )
        power = speed.power_at_zero
        self.empties = power < 1 - 1e-9
        """False if the speed vanishes so fast that zero is never reached."""
        # Octaves below a typical level. Where the speed vanishes, go as deep as doubles allow.
        depth = 24 if power < 1e-3 else int(min(900, 600 / power))
        self._edges, self._slopes = np.zeros(1), np.empty((2, 0))
        self._add(self._scale * 2.0 ** np.arange(-max(depth, 24), 1))

    def extend(self, level: float) -> None:
        """Make the tables reach `level`."""
        if not level < _HIGHEST:
            raise InputError(
                f"the workload passed {_HIGHEST:g}: set a capacity, or lighten the load."
            )
        top = self._edges[-1]
        steps = np.arange(1, 4 * math.ceil(math.log2(level / top) + 1e-9) + 1)
        self._add(np.minimum(top * 2.0 ** (steps / 4), max(self._reach, level)))

    def _add(self, edges: Floats) -> None:
        low, high = float(self._edges[-1]), float(edges[-1])
        marks = [rate.survey(low, high) for rate in (self._arrivals, self._speed)]
        edges = np.unique(np.concatenate([[low], edges, *marks]))
        with np.errstate(all="ignore"):
            tops, slopes = self._refined(edges[:-1], edges[1:])
        if not np.isfinite(slopes).all():
            level = tops[~np.isfinite(slopes).all(axis=0)].max()
            raise InputError(
                f"{self._arrivals.shown} over {self._speed.shown} is not finite near "
                f"x = {level:.6g}: add a small constant to the speed."
            )
        self._edges = edges = np.concatenate([self._edges, tops])
        self._slopes = np.concatenate([self._slopes, slopes], axis=1)
        steps = self._slopes[[0, 1, 1]] * np.diff(edges)
        steps[2] *= (edges[1:] + edges[:-1]) / 2
        # Summed outwards from a typical level, since the integrals may be huge near zero.
        middle = int(np.searchsorted(edges, self._scale))
        below = -np.cumsum(steps[:, :middle][:, ::-1], axis=1)[:, ::-1]
        totals = np.hstack([below, np.zeros((3, 1)), np.cumsum(steps[:, middle:], axis=1)])
        self.rows = np.ascontiguousarray(
            np.vstack([edges, totals, np.pad(self._slopes, ((0, 0), (0, 1)))])
        )

    def _refined(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The upper edges and the slopes of cells that were halved until the rates are level."""
        tops, slopes, cells = [], [], len(self._edges)
        while low.size:
            if cells + low.size > _MOST_CELLS:
                raise InputError(
                    f"{self._arrivals.shown} or {self._speed.shown} varies too fast below "
                    f"x = {high.max():.6g} to be tabulated: smooth it, or lower the capacity."
                )
            width = high - low
            levels = low[:, None] + width[:, None] * _NODES
            slowness = 1 / self._speed(levels)
            values = np.array([np.maximum(self._arrivals(levels), 0) * slowness, slowness])
            means, spreads = values @ _WEIGHTS, np.ptp(values, axis=2)
            matters = spreads * width * np.array([[1], [self.rate_when_empty]]) > _NEGLIGIBLE
            is_rough = (matters & (spreads > _VARIATION * means)).any(axis=0)
            is_rough &= width > 1e-7 * np.maximum(self._scale, high)
            tops.append(high[~is_rough])
            slopes.append(means[:, ~is_rough])
            cells += len(tops[-1])
            middle = (low + width / 2)[is_rough]
            low, high = np.r_[low[is_rough], middle], np.r_[middle, high[is_rough]]
        order = np.argsort(np.concatenate(tops))
        return np.concatenate(tops)[order], np.hstack(slopes)[:, order]
