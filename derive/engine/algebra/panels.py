"""Adaptive quadrature in numbers that never underflow, so that a far tail still points to its peak.

A stretch is tried whole. If that fails, each half is measured from its own end, and in the
logarithm of the distance, which makes a thin layer or a power of that distance smooth.
"""

import heapq
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from itertools import repeat
from typing import Literal

from flint import arb, ctx, fmpq

from derive.system.errors import PrecisionError

__all__ = ["Panels", "limited_effort", "to_rational"]

_GUARD_BITS = 12
_FIRST_LOOK = 4  # gaps between the nodes
_MOST_GAPS = 512
_STEEP = 2**14  # the highest node over the middle one in height
_PROBE = fmpq(1, 2**30)  # of a panel's width
_FURTHEST = 30_000  # binary digits from an end, either way
_VALUES_PER_BIT = 600
_UNLIMITED = repeat(True)
_ALLOWANCE: ContextVar[Iterator[bool]] = ContextVar("allowance", default=_UNLIMITED)


@contextmanager
def limited_effort(values: int | None) -> Iterator[None]:
    """Inside, all integrals together give up after this many values of their integrands."""
    token = _ALLOWANCE.set(_UNLIMITED if values is None else repeat(True, values))
    try:
        yield
    finally:
        _ALLOWANCE.reset(token)


def to_rational(number: fmpq | arb) -> fmpq:
    """The middle of a ball."""
    if isinstance(number, fmpq):
        return number
    mantissa, exponent = number.mid().man_exp()
    if abs(exponent) > 4 * _FURTHEST:
        raise PrecisionError("a number in an integral is too large or too small.")
    return fmpq(mantissa) * fmpq(2) ** int(exponent)


@cache
def _rule(gaps: int, bits: int) -> tuple[list[fmpq], list[arb]]:
    """Clenshaw and Curtis's nodes and weights on [0, 1]. Each rule has the nodes of the last."""
    with ctx.workprec(bits):
        cosines = [arb.cos_pi_fmpq(fmpq(k, gaps)) for k in range(2 * gaps)]
        moments = [arb(2) / (1 - 4 * j * j) for j in range(gaps // 2 + 1)]
        moments[0], moments[-1] = moments[0] / 2, moments[-1] / 2
        weights = [
            sum((m * cosines[2 * j * k % (2 * gaps)] for j, m in enumerate(moments)), arb(0)) / gaps
            for k in range(gaps + 1)
        ]
        weights[0], weights[-1] = weights[0] / 2, weights[-1] / 2
        return [to_rational((1 - each) / 2) for each in cosines[: gaps + 1]], weights


@dataclass
class _Panel:
    """The places `anchor + length * 2**u`, for `u` from `low` to `high`.

    An `inner` panel runs from the anchor itself to `high`, and is not logarithmic. A `whole` one
    does so across its stretch. An `endless` one runs on past `high`, which is only sampled.
    """

    anchor: fmpq
    length: fmpq
    kind: Literal["whole", "inner", "logarithmic", "endless"]
    low: fmpq = field(default_factory=fmpq)
    high: fmpq = field(default_factory=fmpq)
    #: By numerator and denominator, since FLINT's rationals are slow to hash.
    values: dict[tuple[int, int], arb] = field(default_factory=dict)
    size: arb = field(default_factory=arb)

    @property
    def is_linear(self) -> bool:
        return self.kind in ("whole", "inner")

    def __lt__(self, other: "_Panel") -> bool:
        """The largest comes first."""
        return bool(self.size > other.size)


class Panels:
    """The integral of `function`. No feature of it is smaller than `2**-spread`, or the inverse."""

    def __init__(self, function: Callable[[fmpq], arb], bits: int, spread: int) -> None:
        self.function, self.bits, self.spread = function, bits + _GUARD_BITS, spread
        self.precision = 64 * (self.bits // 64 + 2)
        self.budget = _VALUES_PER_BIT * max(bits, 64)
        self.waiting: list[_Panel] = []
        self.size = arb(0)

    def add_stretch(self, start: fmpq, end: fmpq) -> None:
        self._add(_Panel(start, end - start, "whole"))

    def add_ray(self, start: fmpq, side: int) -> None:
        self._add(_Panel(start, fmpq(side), "inner"))
        self._add(_Panel(start, fmpq(side), "endless", high=fmpq(1)))

    def total(self) -> arb:
        total = arb(0)
        while self.waiting:
            panel = heapq.heappop(self.waiting)
            if panel.size <= self._tolerance(self.size) and not self._may_hide_more(panel):
                continue
            if (value := self._integral(panel)) is None:
                for part in _halves(panel):
                    self._add(part)
            else:
                total += value
        return total + arb(0, self._tolerance(self.size) * 2**_GUARD_BITS)

    def _tolerance(self, size: arb) -> arb:
        return (size * arb((1, -self.bits))).mid()

    def _add(self, panel: _Panel) -> None:
        if abs(panel.high) > _FURTHEST:
            raise PrecisionError("an integral did not settle: it may diverge.")
        panel.size = max(self._heights(panel))
        heapq.heappush(self.waiting, panel)

    def _heights(self, panel: _Panel) -> list[arb]:
        return [abs(self._value(panel, x)) for x in _rule(_FIRST_LOOK, self.precision)[0]]

    def _is_steep(self, panel: _Panel) -> bool:
        return bool(panel.size > _STEEP * sorted(self._heights(panel))[_FIRST_LOOK // 2])

    def _may_hide_more(self, panel: _Panel) -> bool:
        """Could it hold much more than its nodes show?"""
        if panel.kind == "endless":
            return bool(panel.low < self.spread)
        if not self._is_steep(panel):
            return False
        if panel.is_linear:
            return bool(abs(panel.length) * fmpq(2) ** int(panel.high + self.spread) > 1)
        first, *middle, last = self._heights(panel)
        heights = [first, abs(self._value(panel, _PROBE)), *middle]
        heights += [abs(self._value(panel, 1 - _PROBE)), last]
        return any(a < b > c for a, b, c in zip(heights, heights[1:], heights[2:], strict=False))

    def _integral(self, panel: _Panel) -> arb | None:
        """None unless the rules agree, or close in so fast that the next would."""
        if panel.kind == "endless" or self._is_steep(panel):
            return None
        scale, gaps = max(self.size, panel.size), _FIRST_LOOK
        previous, earlier_change = self._by_rule(panel, gaps), None
        while gaps < min(self.bits // 2, _MOST_GAPS) or gaps < 64:
            gaps *= 2
            value = self._by_rule(panel, gaps)
            change = abs(value - previous).mid()
            # Twice the nodes square a smooth integrand's error. Only the power 3/2 is claimed.
            is_fast = earlier_change is not None and change**2 * panel.size <= earlier_change**3
            error = (change**3 / panel.size).sqrt() if is_fast and panel.size else change
            if error <= self._tolerance(scale) and (
                gaps > 2 * _FIRST_LOOK or self._is_level(panel)
            ):
                self.size = (self.size + self._by_rule(panel, gaps, abs)).mid()
                return value
            if gaps >= 32 and change * 50 > earlier_change:
                return None
            previous, earlier_change = value, change
        return None

    def _is_level(self, panel: _Panel) -> bool:
        return bool(panel.size <= 2 * min(map(abs, panel.values.values())))

    def _by_rule(self, panel: _Panel, gaps: int, change: Callable[[arb], arb] = arb) -> arb:
        terms = (
            weight * change(self._value(panel, node))
            for node, weight in zip(*_rule(gaps, self.precision), strict=True)
        )
        return sum(terms, arb(0)).mid()

    def _value(self, panel: _Panel, node: fmpq) -> arb:
        """The integrand over [0, 1] that has the panel's integral. An end itself is never used."""
        if (key := (int(node.p), int(node.q))) in panel.values:
            return panel.values[key]
        self.budget -= 1
        if self.budget < 0 or next(_ALLOWANCE.get(), None) is None:
            raise PrecisionError("an integral did not settle.")
        if panel.is_linear:
            width = panel.length * fmpq(2) ** int(panel.high)
            inset = fmpq(1, 2 ** (self.bits + 2 * self.spread))
            share = (
                inset if node == 0 else 1 - inset if node == 1 and panel.kind == "whole" else node
            )
            distance, stretch = width * share, arb(abs(width))
        else:
            span = panel.high - panel.low
            with ctx.workprec(self.precision + span.q.bit_length()):
                distance = panel.length * to_rational(arb(2) ** arb(panel.low + span * node))
            stretch = arb(abs(distance) * span) * arb.const_log2()
        panel.values[key] = (stretch * self.function(panel.anchor + distance)).mid()
        return panel.values[key]


def _halves(panel: _Panel) -> list[_Panel]:
    """Towards an anchor or infinity, each step is twice as long as the one before."""
    anchor, length, low, high = panel.anchor, panel.length, panel.low, panel.high

    def between(start: fmpq, end: fmpq) -> _Panel:
        return _Panel(anchor, length, "logarithmic", start, end)

    if panel.kind == "whole":
        return [_Panel(anchor, length / 2, "inner"), _Panel(anchor + length, -length / 2, "inner")]
    if panel.kind == "inner":
        nearer = 2 * high - 2
        return [_Panel(anchor, length, "inner", high=nearer), between(nearer, high)]
    if panel.kind == "endless":
        further = 2 * low + 2
        return [between(low, further), _Panel(anchor, length, "endless", further, further + 1)]
    return [between(low, (low + high) / 2), between((low + high) / 2, high)]
