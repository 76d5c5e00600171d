"""What every simulation shares: its length, its random numbers, and its division into slices."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from fractions import Fraction

import numpy as np

from derive.laws.distributions import Batch, Distribution
from derive.laws.exact_numbers import Number, whole_between
from derive.laws.families import Discrete
from derive.simulate.intervals import Interval, Tallies
from derive.system.array_types import Floats

__all__ = [
    "BLOCK",
    "COUNT",
    "MAX_COUNT",
    "GapLaw",
    "Progress",
    "Result",
    "Run",
    "Supply",
    "heavy_tail",
    "time_unit",
]

COUNT = 1_000_000
MAX_COUNT = 10**12
BLOCK = 1 << 14
_SLICES = 256
_FINEST_LATTICE = 1 << 36

Progress = Callable[[int, int], None]
"""Told how many arrivals are done, and how many there will be."""
GapLaw = Distribution | Batch


@dataclass(frozen=True)
class Result:
    def intervals(self) -> dict[str, Interval]:
        """Every estimate, by the name that `lossq simulate` gives it."""
        return dict(self._intervals(""))

    def _intervals(self, prefix: str) -> Iterator[tuple[str, Interval]]:
        for field in fields(self):
            name, value = prefix + field.name, getattr(self, field.name)
            if isinstance(value, Interval):
                yield name, value
            elif isinstance(value, Result):
                yield from value._intervals(f"{name}_")
            elif isinstance(value, Mapping):
                for point, interval in value.items():
                    shown = ", ".join(f"{each:.15g}" for each in np.atleast_1d(point))
                    yield f"{name}({shown})", interval


class Supply:
    """Draws from one law. They are made in fixed blocks, so they depend on the seed alone."""

    def __init__(
        self, law: GapLaw, generator: np.random.Generator, unit: Fraction | None, stretch: int
    ) -> None:
        self._law, self._generator, self._unit, self._stretch = law, generator, unit, stretch
        self._stock = np.empty(0)

    def peek(self, count: int) -> Floats:
        """The next `count` draws, at most a block, which stay in the supply."""
        if len(self._stock) < count:
            self._stock = np.concatenate([self._stock, self._block()])
        return self._stock[:count]

    def take(self, count: int) -> Floats:
        draws = self.peek(count)
        self._stock = self._stock[count:]
        return draws

    def _block(self) -> Floats:
        law = self._law
        if isinstance(law, Discrete) and len(law.atoms) == 1:
            draws = np.full(BLOCK, law.atoms[0][0])
        else:
            draws = law.sample(self._generator, BLOCK)
        if self._unit is not None:
            draws = draws / float(self._unit)
            draws = np.rint(draws) if isinstance(law, Discrete) else draws
        return draws if self._stretch == 1 else draws * self._stretch


class Run:
    """`count` arrivals, which follow a tenth as many that are not counted."""

    def __init__(self, count: Number, seed: Number, progress: Progress | None) -> None:
        self.count = whole_between(count, "count", 10, MAX_COUNT)
        self._seeds = np.random.SeedSequence(whole_between(seed, "seed", 0, 2**128))
        self._progress = progress

    def supply(self, law: GapLaw, unit: Fraction | None = None, stretch: int = 1) -> Supply:
        """Draws measured in `unit`, times `stretch`. Each supply is independent of the others."""
        generator = np.random.Generator(np.random.PCG64(self._seeds.spawn(1)[0]))
        return Supply(law, generator, unit, stretch)

    def tally(self, step: Callable[[int], Mapping[str, float]], caution: str = "") -> Tallies:
        """`step` advances by a number of arrivals, at most a block, and gives its totals."""
        slices = min(_SLICES, 1 << (self.count.bit_length() - 1))
        totals: dict[str, Floats] = defaultdict(lambda: np.zeros(slices))
        warm_up, done = self.count // 10, 0
        for index in range(-1, slices):
            end = warm_up + (index + 1) * self.count // slices
            while done < end:
                size = min(BLOCK, end - done)
                sums = step(size)
                if index >= 0:  # slice -1 is the warm-up
                    for name, value in sums.items():
                        totals[name][index] += value
                done += size
                if self._progress:
                    self._progress(done, warm_up + self.count)
        return Tallies(dict(totals), caution)


def heavy_tail(order: int, *laws: GapLaw) -> str:
    """A caution if a law lacks the moment that the central limit theorem needs."""
    for law in laws:
        if isinstance(law, Distribution) and law.moment(order) == math.inf:
            return f"the tail of {law.text} is so heavy that the interval may be too narrow"
    return ""


def time_unit(laws: Sequence[GapLaw], *others: Fraction) -> Fraction | None:
    """A unit in which every fixed time is whole, so that ties are exact: 0.1 + 0.2 is 0.3."""
    times = [time for law in laws if isinstance(law, Discrete) for time, _ in law.outcomes]
    if not times:
        return None
    times += others
    denominator = math.lcm(*(time.denominator for time in times))
    unit = Fraction(math.gcd(*(int(time * denominator) for time in times)), denominator)
    return unit if max(times) <= unit * _FINEST_LATTICE else None
