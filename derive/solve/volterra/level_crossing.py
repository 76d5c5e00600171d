"""The level-crossing equation on one panel (Bekker 2004, equation 5).

The unknown `f(x)` is `r(x) v(x)`, scaled to count the crossings of `x` in one busy cycle. With
`u = f lambda / r` arrivals per unit level, `f(x)` is the integral of `u(y)` against the kernel.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from derive.solve.volterra.arrivals_below import ArrivalsBelow, Targets
from derive.solve.volterra.jump_kernel import TailFunction
from derive.system.array_types import EPSILON, Floats

__all__ = ["CrossingEquation", "PanelSolution", "equation_for"]

_MOST_SHRINKAGE = 100  # of a sum that is carried along, before it is computed afresh


class PanelSolution(NamedTuple):
    """`f` at the targets, the rounding noise in it, and any further error that is known."""

    values: Floats
    noise: float = 0.0
    error: float = 0.0


class CrossingEquation:
    """The equation, given the arrivals below. `forcing` adds crossings that they do not cause."""

    def __init__(
        self, history: ArrivalsBelow, forcing: Callable[[Floats], Floats] | None = None
    ) -> None:
        self.history, self._forcing = history, forcing
        self._kernel = history.jumps.crossing()
        self._identity = np.eye(history.rule.order)

    def solve(self, targets: Targets, ratio: Floats) -> PanelSolution:
        """Collocate at the nodes, given `lambda / r`. The probes get what the equation implies."""
        known, own = self.history.crossings(self._kernel, targets)
        if self._forcing is not None:
            known = known + self._forcing(targets.levels)
        return PanelSolution(self._collocate(known, own, ratio))

    def accept(self, targets: Targets, arrivals: Floats) -> None:
        """Keep the panel that was solved last."""
        self.history.append(targets.left, targets.right, arrivals[: self.history.rule.order])

    def rescale(self, factor: float) -> None:
        self.history.rescale(factor)

    def at(self, level: float) -> float:
        return self.history.crossings_at(self._kernel, level)

    def _collocate(self, known: Floats, own: Floats, ratio: Floats) -> Floats:
        order = self.history.rule.order
        matrix = own * ratio[:order]
        try:
            at_nodes = np.linalg.solve(self._identity - matrix[:order], known[:order])
        except np.linalg.LinAlgError:
            return np.full(known.shape, np.nan)
        return known + matrix @ at_nodes


class _AveragedEquation(CrossingEquation):
    """For a kernel that holds an integral over the barrier: complete rejection at a random one.

    That integral's share `Q(x)` of the crossings is dear, but by Leibniz's rule its slope is cheap.
    So `Q` is carried along, and computed afresh once it has shrunk so far that old errors show.
    The kernel depends on differences of the service tail alone, so while most jumps are long the
    tail less one takes its place, which cancels less.
    """

    def __init__(self, history: ArrivalsBelow) -> None:
        super().__init__(history)
        self._shifted = True
        self._carried: float | None = None
        self._largest = 0.0

    def solve(self, targets: Targets, ratio: Floats) -> PanelSolution:
        history, jumps, rule = self.history, self.history.jumps, self.history.rule
        assert jumps.barrier is not None
        tail, forget = self._tail(self._shifted), not self._shifted
        integrand, levels, order = jumps.integrand(tail), targets.levels, rule.order
        if self._carried is None:
            self._carried, self._largest = self._share(targets.left, self._shifted), 0.0
        known, own = history.crossings(jumps.crossing(tail), targets, forget=forget)
        passed, passing = history.crossings(lambda lag, *_: integrand(lag), targets, forget=forget)
        gained, density = jumps.mean_above(integrand, levels, levels), jumps.barrier.density(levels)

        width = targets.right - targets.left
        running = width * rule.running
        values = self._collocate(
            known + self._carried - running @ (density * passed)[:order],
            own + running * gained[:order] - running @ (density[:, None] * passing)[:order],
            ratio,
        )
        arrivals = values * ratio
        convolved = passed + passing @ arrivals[:order]
        slope = arrivals * gained - density * convolved
        sizes = np.abs(known + own @ arrivals[:order]) + np.abs(values)
        self._last = (width * float(rule.weights @ slope[:order]), sizes, abs(convolved[-1]))
        # A steep barrier magnifies the rounding of the level itself.
        steepness = np.abs(levels * density * convolved).max()
        noise = EPSILON * (64 * max(sizes.max(), abs(self._carried)) + 16 * steepness)
        return PanelSolution(values, noise, width * float(rule.misfit(slope)))

    def accept(self, targets: Targets, arrivals: Floats) -> None:
        super().accept(targets, arrivals)
        change, sizes, convolved = self._last
        assert self._carried is not None
        self._carried += change
        self._largest = max(self._largest, sizes.max())
        part = convolved / (self.history.source + self.history.arrivals.sum())
        # Change tails when the one in use has grown large; two bounds, so as not to flip back.
        if part > (0.5 if self._shifted else 0.9):
            self._shifted, self._carried = not self._shifted, None
        elif self._largest > _MOST_SHRINKAGE * sizes[-1]:
            self._carried = None

    def rescale(self, factor: float) -> None:
        super().rescale(factor)
        self._largest *= factor
        if self._carried is not None:
            self._carried *= factor

    def at(self, level: float) -> float:
        history = self.history
        plain = [
            history.crossings_at(history.jumps.crossing(self._tail(shifted)), level, forget=False)
            for shifted in (False, True)
        ]
        shifted = abs(plain[1]) < abs(plain[0])
        return plain[1 if shifted else 0] + self._share(level, shifted)

    def _tail(self, shifted: bool) -> TailFunction:
        service = self.history.jumps.service
        return (lambda lag: -service.cdf(lag)) if shifted else service.tail

    def _share(self, level: float, shifted: bool) -> float:
        jumps = self.history.jumps
        integrand = jumps.integrand(self._tail(shifted))
        return self.history.crossings_at(
            lambda _lag, _room, above, origin: jumps.mean_above(integrand, above, origin),
            level,
            forget=not shifted,
        )


def equation_for(history: ArrivalsBelow) -> CrossingEquation:
    return _AveragedEquation(history) if history.jumps.averaged else CrossingEquation(history)
