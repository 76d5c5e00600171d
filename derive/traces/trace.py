"""Recorded requests in the order of their arrival, with exact times."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from derive.system.fields.cell_blocks import ONE, Integers

__all__ = ["BLOCK", "Costs", "Keys", "Trace"]

BLOCK = 1 << 15


class Keys(NamedTuple):
    of_request: NDArray[np.int32]
    """An index into `names`."""
    names: Sequence[str]
    field: str
    """`address` for the client's address, whatever the log calls it."""


class Costs(NamedTuple):
    of_request: NDArray[Any]
    """Whole multiples of `unit` tokens."""
    unit: Fraction


@dataclass(frozen=True)
class Trace:
    """Each request came `(whole + fraction / ONE) * unit` seconds after the first."""

    whole: Integers
    fraction: Integers
    unit: Fraction
    warnings: tuple[str, ...] = ()
    start: Fraction = Fraction(0)
    """The time of the first request, in seconds."""
    logged_step: Fraction | None = None
    """The step of the logged times, if durations have been taken from them."""
    time_field: str = ""
    keys: Keys | None = None
    costs: Costs | None = None
    rows: NDArray[np.int32] | None = None
    """The place of each request among the file's rows, if that was asked for."""
    has_other_fields: bool = False

    def __len__(self) -> int:
        return len(self.whole)

    @property
    def duration(self) -> Fraction:
        return (int(self.whole[-1]) + Fraction(int(self.fraction[-1]), ONE)) * self.unit

    @property
    def step(self) -> Fraction:
        """The seconds of which every time is a whole multiple."""
        return Fraction(self._grain, ONE) * self.unit

    @cached_property
    def _grain(self) -> int:
        if self.fraction.any():
            return math.gcd(int(np.gcd.reduce(self.fraction)), ONE)
        return ONE * (int(np.gcd.reduce(self.whole)) or 1)

    def steps(self, factor: int) -> Iterator[NDArray[Any]]:
        """The times in steps, times `factor`, in blocks."""
        for start in range(0, len(self), BLOCK):
            yield self.steps_of(slice(start, start + BLOCK), factor)

    def steps_of(self, requests: slice | NDArray[Any], factor: int) -> NDArray[Any]:
        """Past 62 bits they are Python integers."""
        grain = self._grain
        whole: NDArray[Any] = self.whole[requests]
        if (self.duration / self.step + 1) * factor >= 1 << 62:
            whole = whole.astype(object)
        if grain >= ONE:
            return np.asarray(whole // (grain // ONE) * factor)
        return np.asarray((whole * (ONE // grain) + self.fraction[requests] // grain) * factor)

    def seconds(self) -> NDArray[np.float64]:
        times = self.fraction / ONE
        times += self.whole
        times *= float(self.unit)
        return times

    def on_clock(self, tick: Fraction) -> "Trace":
        """As a limiter sees it whose clock shows only whole ticks."""
        ratio = self.step / tick
        if ratio.denominator == 1:
            return self
        phase = math.floor(self.start / tick % 1 * ratio.denominator)
        is_short = ratio.denominator < 1 << 62
        blocks = (b if is_short else b.astype(object) for b in self.steps(ratio.numerator))
        ticks = np.concatenate(
            [((b + phase) // ratio.denominator).astype(np.int64) for b in blocks]
        )
        return replace(self, whole=ticks, fraction=np.zeros(len(self), np.int64), unit=tick)
