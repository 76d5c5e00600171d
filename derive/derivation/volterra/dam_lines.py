"""A workload model on the lines of a diffusion, whose density it has beside an atom at 0.

The speed times the density is the exponential of an integral, as a diffusion's variance times its
density is. So the same stretches total it: for code, and in closed form if the rates are steps.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import sympy as sp

from derive.derivation.equations import require_zero
from derive.derivation.markov.axis import Axis
from derive.derivation.markov.diffusion_lines import LETTERS, VARIANCE, DiffusionLines
from derive.derivation.markov.lettering import Letters
from derive.derivation.markov.line import Line
from derive.derivation.volterra import workload as general
from derive.derivation.volterra.closed_forms import RateModel
from derive.derivation.volterra.kernels import K, arrival_rate, speed, x
from derive.engine.algebra.signs import signs
from derive.engine.language.display.notation import Notation

__all__ = ["DamLines", "OnLine"]

#: The lines that a measure needs, and its value on one of them.
OnLine = tuple[DiffusionLines, Callable[[Line], sp.Expr]]

# The general theory has taken S.
_LETTERS = {**LETTERS, "total": "IJW"}


@dataclass(frozen=True)
class DamLines:
    """`axis` has all the levels that the work can reach."""

    queue: RateModel
    axis: Axis

    @staticmethod
    def of(queue: RateModel, axis: Axis) -> "DamLines | None":
        """None if the speed may vanish at 0, or the rule is that of complete rejection."""
        if queue.rule == "complete" or signs(axis.at(queue.speed, sp.S.Zero), axis.tight) != {1}:
            return None
        _prove_the_flows(queue.rule)
        return DamLines(queue, axis)

    def density(self) -> OnLine:
        idle = self._idle_rate

        def value(line: Line) -> sp.Expr:
            rows = zip(line.weights(x), line.forms[VARIANCE], strict=True)
            values = [line.ratio(idle / rate * flow, 1 + idle * line.mass) for flow, rate in rows]
            return line.by_stretch(x, values)

        return self.lines(), value

    def empty_probability(self) -> OnLine:
        return self.lines(), lambda line: line.ratio(1, 1 + self._idle_rate * line.mass)

    def loss_probability(self) -> OnLine:
        arrivals = self.queue.arrivals
        if self.queue.rule == "partial":
            return self.lines(arrivals), lambda line: line.ratio(line.top, 1 + line.total())
        lines = self.lines(arrivals, self._by_side(sp.S.Zero, arrivals))
        return lines, lambda line: line.ratio(line.total(1), 1 + line.total(0))

    def lines(self, *functions: sp.Expr) -> DiffusionLines:
        queue, letters = self.queue, Letters(self.axis.with_state, Notation(), **_LETTERS)
        accepted = self._by_side(queue.arrivals, sp.S.Zero)
        drift = _drift(accepted, queue.service_rate, queue.speed)
        return DiffusionLines(self.axis, drift, queue.speed, letters, functions)

    @property
    def _idle_rate(self) -> sp.Expr:
        return self.axis.at(self.queue.arrivals, sp.S.Zero)

    def _by_side(self, below: sp.Expr, above: sp.Expr) -> sp.Expr:
        """Only an impatient customer who is lost finds the work above the capacity."""
        if self.queue.rule != "impatient":
            return below
        return sp.Piecewise((below, x <= self.queue.capacity), (above, True))


def _drift(accepted: sp.Expr, service_rate: sp.Expr, rate: sp.Expr) -> sp.Expr:
    return (accepted - service_rate * rate) / 2


@cache
def _prove_the_flows(rule: str) -> None:
    """The general law is that diffusion's, for any rates."""
    law = general.stationary_law(rule)
    below, above = (speed(x) * each / arrival_rate(0) for each in (law.below, law.above))
    for flow, accepted in ((below, arrival_rate(x)), (above, sp.S.Zero)):
        drift = _drift(accepted, general.mu, speed(x))
        require_zero(speed(x) * flow.diff(x) / 2 - drift * flow, "the dam's forward equation")
    require_zero(below.subs(x, 0) - 1, "the flow at 0")
    if rule != "none":
        at_barrier = law.lost / arrival_rate(0) if rule == "partial" else above.subs(x, K)
        require_zero(at_barrier - below.subs(x, K), "the flow at the barrier")
