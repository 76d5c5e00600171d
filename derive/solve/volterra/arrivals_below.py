"""The arrivals at the levels solved so far, and the crossings that they cause further up.

The arrival density is a polynomial on each panel. Where a kernel is not smooth across a panel,
the integral is split at the cells of the service tail and the polynomial is interpolated, so a
panel may be far wider than a service time, and the tail may jump or be singular.
"""

from typing import NamedTuple

import numpy as np

from derive.laws.gauss_legendre import Gauss
from derive.solve.volterra.jump_kernel import Jumps, KernelFunction
from derive.system.array_types import Floats, Indices

__all__ = ["ArrivalsBelow", "Targets"]

_FEW_PANELS = 16  # too few to be worth forgetting any
_PIECES_AT_ONCE = 64  # so that the Lagrange basis stays in the cache
_FORGOTTEN = 1e-20  # a panel's crossings, relative to those of the panel that causes most
_FINEST_CUT = 2.0**-36  # of a panel or a service time: no integral is split closer to its end


class Targets(NamedTuple):
    """Levels within one panel. They are kept as offsets, so that short distances stay exact."""

    left: float
    right: float
    offsets: Floats
    levels: Floats


class ArrivalsBelow:
    """`source` arrivals find the level `start`; the rest are spread over the panels."""

    def __init__(self, jumps: Jumps, rule: Gauss, start: float, source: float) -> None:
        self.jumps, self.rule, self.start, self.source = jumps, rule, start, source
        self.count = 0
        self.pairs = 0
        """How often one panel has been integrated for another: a measure of the work done."""
        self._table = np.empty((64, 4))  # left, right, arrivals, and those within the barrier
        self._density = np.empty((64, rule.order))
        service = jumps.service
        self._cells = service.cells
        self._ranks = np.arange(self._cells.size, dtype=float)
        # From each cell, the one beyond which the tail's integral is too small to need splitting.
        sizes = service.tail(self._cells) * np.maximum(self._cells, service.scale)
        bounds = np.maximum.accumulate(sizes[::-1])[::-1]
        self._horizons = np.searchsorted(-bounds, -1e-4 * _FORGOTTEN * sizes, side="right") + 1
        self._corners = np.array(service.corners) if service.analytic else self._cells

    @property
    def edges(self) -> Floats:
        """The left and the right end of each panel."""
        return self._table[: self.count, :2]

    @property
    def arrivals(self) -> Floats:
        """The number in each panel."""
        return self._table[: self.count, 2]

    def append(self, left: float, right: float, density: Floats) -> None:
        if self.count == len(self._table):
            self._table = np.concatenate([self._table, self._table])
            self._density = np.concatenate([self._density, self._density])
        arrivals = (right - left) * (self.rule.weights @ density)
        within = abs(arrivals) * self.jumps.within_barrier(np.array(left))
        self._table[self.count] = left, right, arrivals, within
        self._density[self.count] = density
        self.count += 1

    def rescale(self, factor: float) -> None:
        self.source *= factor
        self._table[: self.count, 2:] *= factor
        self._density[: self.count] *= factor

    def crossings_at(self, kernel: KernelFunction, level: float, *, forget: bool = True) -> float:
        """The integral of the kernel at one level, which may lie among the solved panels."""
        panel = int(np.searchsorted(self.edges[:, 1], level))
        inside = panel < self.count and self._table[panel, 0] < level
        left, right = self._table[panel, :2] if inside else (level, np.nextafter(level, np.inf))
        targets = Targets(left, right, np.array([level - left]), np.array([level]))
        known, own = self.crossings(kernel, targets, panel, forget=forget)
        return float(known[0] + (own[0] @ self._density[panel] if inside else 0))

    def crossings(
        self,
        kernel: KernelFunction,
        targets: Targets,
        count: int | None = None,
        *,
        forget: bool = True,
    ) -> tuple[Floats, Floats]:
        """At each target, the integral over the past, and weights for the panel's own nodes.

        `forget` drops panels that are too far down to matter, if the kernel decays with the tail.
        """
        rule, capacity = self.rule, self.jumps.capacity
        count = self.count if count is None else count
        past = self._remembered(targets, count) if forget else np.arange(count)
        self.pairs += past.size
        lefts, rights = self._table[past, :2].T
        offsets, levels = targets.offsets, targets.levels

        start = np.full(offsets.shape, self.start)
        lags = (targets.left - self.start) + offsets
        known = self.source * kernel(lags, capacity - start, levels, start)

        widths = rights - lefts
        nearest = (targets.left - rights) + offsets[:, None]
        rough = self._rough(nearest, nearest + widths)
        smooth = ~rough.all(axis=0)
        if smooth.any():
            right, width = rights[smooth, None], widths[smooth, None]
            below = width * rule.nodes[::-1]
            chances = kernel(
                nearest[:, smooth, None] + below,
                (capacity - right) + below,
                levels[:, None, None],
                lefts[smooth, None] + width * rule.nodes,
            )
            masses = self._density[past[smooth]] * (width * rule.weights)
            shares = np.einsum("ijk,jk->ij", chances, masses)
            known = known + np.where(rough[:, smooth], 0, shares).sum(axis=1)

        row, column = np.nonzero(rough)
        own = np.ones(offsets.size)
        weights = self._split(
            kernel,
            np.concatenate([levels, levels[row]]),
            np.concatenate([0 * own, nearest[row, column]]),
            np.concatenate([offsets, widths[column]]),
            np.concatenate([targets.left * own, lefts[column]]),
            np.concatenate([(targets.right - targets.left) * own, widths[column]]),
            forget,
        )
        shares = np.einsum("ij,ij->i", weights[own.size :], self._density[past[column]])
        return known + np.bincount(row, shares, own.size), weights[: own.size]

    def _remembered(self, targets: Targets, count: int) -> Indices:
        if count <= _FEW_PANELS:
            return np.arange(count)
        live = np.flatnonzero(self._table[:count, 3])
        lefts, rights, _, within = self._table[live].T
        tail = self.jumps.service.tail
        typical = (within * tail(targets.right - lefts)).max(initial=0.0)
        return np.extract(within * tail(targets.left - rights) > _FORGOTTEN * typical, live)

    def _rough(self, nearest: Floats, farthest: Floats) -> np.typing.NDArray[np.bool_]:
        """Do the lags span more than one cell's worth of the tail, or hold a corner?"""
        low, high = (np.interp(lags, self._cells, self._ranks) for lags in (nearest, farthest))
        rough = high - low > 1
        if self._corners.size:
            after = np.searchsorted(self._corners, nearest, side="right")
            rough |= after < np.searchsorted(self._corners, farthest, side="left")
        return np.asarray(rough)

    def _split(
        self,
        kernel: KernelFunction,
        level: Floats,
        nearest: Floats,
        span: Floats,
        left: Floats,
        width: Floats,
        forget: bool,
    ) -> Floats:
        """Weights at the nodes, for the first `span` of each panel that ends `nearest` below."""
        rule, cells = self.rule, self._cells
        finest = _FINEST_CUT * np.minimum(span, self.jumps.service.scale)
        first = np.searchsorted(cells, np.maximum(nearest, finest), side="right")
        last = np.searchsorted(cells, nearest + span, side="left")
        if forget:
            last = np.minimum(last, self._horizons[first - 1])
        counts = np.maximum(last - first, 0) + 1
        starts = np.cumsum(counts) - counts
        owner = np.repeat(np.arange(counts.size), counts)
        cell = np.arange(owner.size) + (first - starts)[owner]

        low = cells[cell - 1]
        low[starts] = nearest
        top = span[owner] - (low - nearest[owner])
        length = cells.take(cell, mode="clip") - low
        ends = starts + counts - 1
        length[ends] = top[ends]

        below = length[:, None] * rule.nodes
        offset, origin = top[:, None] - below, left[owner, None]
        room = (self.jumps.capacity - origin - top[:, None]) + below
        chances = kernel(low[:, None] + below, room, level[owner, None], origin + offset)
        chances = chances * (length[:, None] * rule.weights)
        offset /= width[owner, None]
        for start in range(0, owner.size, _PIECES_AT_ONCE):
            pieces = slice(start, start + _PIECES_AT_ONCE)
            chances[pieces] = (chances[pieces, None, :] @ rule.basis(offset[pieces]))[:, 0]
        return np.add.reduceat(chances, starts, axis=0)
