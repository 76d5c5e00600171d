"""The GI/M^X/1/C chain just before tokens, built as Section 5 describes it.

It is dense, and meant for small capacities and no tiny probabilities. The solvers, which it is
compared with, use none of it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from derive.solve.chains.throttles import LeakyBucket, TokenBank, leaky_bucket, token_bank
from derive.system.array_types import Floats

__all__ = ["EVEN", "Chain", "chains"]

#: Evenly spaced tokens are the limit of a gamma law of growing shape.
EVEN = np.inf


@dataclass(frozen=True)
class Chain:
    """Tokens at rate `load` with gamma intervals, and jobs at rate 1, in batches."""

    shape: float
    batch: int
    """The mean size of a batch, which is geometric."""
    load: float
    capacity: int

    @property
    def inputs(self) -> dict[str, float | str]:
        tokens = "even" if self.shape == EVEN else f"gamma(shape={self.shape:g})"
        return {"tokens": tokens, "mean batch": self.batch, "ρ": self.load, "C": self.capacity}

    @property
    def batch_load(self) -> float:
        return self.load * self.batch

    def size(self, jobs: int) -> float:
        """The chance that a batch has this many jobs."""
        return (1 - 1 / self.batch) ** (jobs - 1) / self.batch if jobs else 0.0

    @cached_property
    def _batches(self) -> Floats:
        """The chances of 0 to C batches between two tokens."""
        n, mean = np.arange(1, self.capacity + 1), 1 / self.batch_load
        if self.shape == EVEN:
            return np.cumprod([np.exp(-mean), *(mean / n)])
        odds = mean / self.shape
        ratios = (n + self.shape - 1) / n * odds / (1 + odds)
        return np.cumprod([(1 + odds) ** -self.shape, *ratios])

    @cached_property
    def moves(self) -> Floats:
        """The law of the content after one token, and then the batches before the next."""
        top = self.capacity
        sizes = np.array([self.size(jobs) for jobs in range(top + 1)])
        jobs, together = np.zeros(top + 1), np.eye(top + 1)[0]
        for chance in self._batches:
            jobs += chance * together
            together = np.convolve(together, sizes)[: top + 1]
        rows = np.zeros((top + 1, top + 1))
        for found, row in enumerate(rows):
            held = min(found + 1, top)
            row[1 : held + 1] = jobs[:held][::-1]
            row[0] = 1 - row.sum()
        return rows

    @cached_property
    def law(self) -> Floats:
        ones = np.ones(self.capacity + 1)
        return np.asarray(np.linalg.solve((np.diag(ones) - self.moves + 1).T, ones))

    def passage(self, start: int, end: int) -> float:
        """The mean number of steps, at least one."""
        avoiding = self.moves.copy()
        avoiding[:, end] = 0
        identity = np.eye(len(avoiding))
        return float(np.linalg.solve(identity - avoiding, identity.sum(axis=1))[start])

    def _streams(self) -> tuple[str, str]:
        even, spread = f"det(rate={self.load})", f"gamma(shape={self.shape}, rate={self.load})"
        jobs = f"batch(rate=1, scv={2 * self.batch - 1})" if self.batch > 1 else "1"
        return even if self.shape == EVEN else spread, jobs

    def bank(self) -> TokenBank:
        return token_bank(*self._streams(), self.capacity)

    def bucket(self) -> LeakyBucket:
        return leaky_bucket(*self._streams(), self.capacity)


def chains(
    shapes: Sequence[float] = (EVEN, 2, 0.5),
    batches: Sequence[int] = (1, 3),
    loads: Sequence[float] = (1, 0.5, 2),
    capacities: Sequence[int] = (1, 2, 3, 6),
) -> Iterator[Chain]:
    """Every combination, the simplest first."""
    return (Chain(*each) for each in product(shapes, batches, loads, capacities))
