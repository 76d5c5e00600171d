"""How many jobs arrive during one interval: a service, or the time between two refills."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from derive.solve.chains.long_doubles import WIDE, Wide, tail_sums

__all__ = ["Counts"]

_UNSEEN = max(WIDE(10) ** -150 * 1e-180, np.finfo(WIDE).tiny)
"""A tail below this cannot change a result that is reported."""

_IMMATERIAL = 1e-26  # of the largest term of the tilted law
_NARROW = 16  # so few counts beyond one tick's worth are not worth trimming
_STEEPEST_TILT = 800.0  # exp(-800) is below every double
_TILT_BISECTIONS = 12


@dataclass(frozen=True)
class Counts:
    """Each array is indexed by the count, and then by the jobs' phase as the interval starts.

    The last count, the `width`, stands for itself and all larger ones. It is either as large as
    the capacity, or too rare to matter.
    """

    chances: Wide
    """The probability of the count, by the phase at the end."""
    times: Wide
    """The mean time for which the count so far has this value."""
    surplus: Wide
    """The mean number of jobs beyond the width, by the starting phase alone."""

    @property
    def width(self) -> int:
        return len(self.chances) - 1

    @property
    def phases(self) -> int:
        return len(self.surplus)

    @cached_property
    def at_least(self) -> Wide:
        return tail_sums(self.chances)

    @cached_property
    def excess(self) -> Wide:
        """The mean number of jobs beyond each count."""
        return tail_sums(np.vstack([self.at_least[1:].sum(axis=2), self.surplus]))

    def resized(self, width: int) -> "Counts":
        """Counts beyond a smaller width are lumped. A larger width adds zeros."""
        if width >= self.width:
            more = (0, width - self.width)
            chances = np.pad(self.chances, (more, (0, 0), (0, 0)))
            return Counts(chances, np.pad(self.times, (more, (0, 0))), self.surplus)
        return Counts(
            np.concatenate([self.chances[:width], self.at_least[width, None]]),
            np.vstack([self.times[:width], self.times[width:].sum(axis=0)]),
            self.excess[width],
        )

    def trimmed(self, width: int) -> "Counts":
        """At most this wide, and without the counts that cannot be seen."""
        seen = int(np.count_nonzero(self.at_least.max(axis=(1, 2)) > _UNSEEN))
        return self.resized(min(width, seen, self.width))

    def material_width(self, tokens: int) -> int:
        """A width beyond which counts matter at no capacity, if an interval brings `tokens`.

        On the way to a rare loss, counts follow the exponentially tilted law. Its tail decides.
        """
        if self.width <= tokens + _NARROW:
            return self.width
        steps = np.arange(self.width + 1) - tokens
        with np.errstate(divide="ignore"):
            logs = np.log(self.chances).astype(float)
            weights = self.chances.sum(axis=2) * np.maximum(steps, 0)[:, None]
            weights[-1] += self.surplus
            tilted = np.log(weights.max(axis=1)).astype(float)
        if tilted.max() == -np.inf:
            return tokens + 1
        tilt = _tilt(logs, steps)
        tilted += tilt * steps
        remaining = tail_sums(np.exp(tilted - tilted.max()))
        # The phases' weights differ by up to the tilt of one job, hence the two spare counts.
        return min(int(np.count_nonzero(remaining > _IMMATERIAL)) + 2, self.width)

    def then(self, other: "Counts", width: int) -> "Counts":
        """The counts of this interval and the next together."""
        size, length = self.phases, other.width + 1
        following = np.concatenate([other.chances, other.times[:, :, None]], axis=2)
        following = np.asfortranarray(following.transpose(1, 0, 2).reshape(size, -1))
        both = np.zeros((size, self.width + length, size + 1), WIDE)
        for count in np.flatnonzero(self.chances.any(axis=(1, 2))).tolist():
            joined = np.dot(self.chances[count], following)
            both[:, count : count + length] += joined.reshape(size, length, size + 1)
        both[:, : self.width + 1, size] += self.times.T
        both = both.transpose(1, 0, 2)
        # Repeated squaring would double an error in the total probability each time.
        chances = both[:, :, :size] / both[:, :, :size].sum(axis=(0, 2))[:, None]
        surplus = self.surplus + self.at_least[0] @ other.surplus
        return Counts(chances, both[:, :, size], surplus).trimmed(width)

    @staticmethod
    def mixture(parts: "list[tuple[Wide, Counts]]") -> "Counts":
        width = max(part.width for _, part in parts)
        even = [(chance, part.resized(width)) for chance, part in parts]
        return Counts(
            np.sum([chance * part.chances for chance, part in even], axis=0),
            np.sum([chance * part.times for chance, part in even], axis=0),
            np.sum([chance * part.surplus for chance, part in even], axis=0),
        )


def _tilt(logs: Wide, steps: Wide) -> float:
    """Slightly more than the rate at which losses fall with the capacity."""
    low, high = 0.1 / len(steps), _STEEPEST_TILT
    for _ in range(_TILT_BISECTIONS):
        middle = (low * high) ** 0.5
        # Clipped so that neither the terms nor their eigenvalues leave the range of a double.
        matrix = np.exp(np.clip(logs + middle * steps[:, None, None], -700, 300)).sum(axis=0)
        growth = matrix[0, 0] if len(matrix) == 1 else np.abs(np.linalg.eigvals(matrix)).max()
        low, high = (low, middle) if growth > 1 + 1e-12 else (middle, high)
    return float(high)
