"""Counts of jobs with phase-type gaps, during a fixed or a phase-type interval."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from derive.laws.families import ExponentialMixture, Gamma
from derive.laws.law import Distribution
from derive.solve.chains.job_counts import Counts
from derive.solve.chains.long_doubles import WIDE, Wide, absorb, tail_sums, wide, widened
from derive.solve.chains.poisson_counts import poisson_terms

__all__ = ["Phases", "phase_count"]

_TERMS = 30  # events in one short step of the uniformization


def phase_count(law: Distribution) -> int:
    """How many exponential phases make up the law, or zero if it is not of phase type."""
    if isinstance(law, ExponentialMixture):
        return len(law.phases)
    return int(law.shape) if isinstance(law, Gamma) and law.shape.denominator == 1 else 0


@dataclass(frozen=True)
class Phases:
    """A gap starts in a phase drawn from `start`, moves at the rates `moves`, and `ends`."""

    start: Wide
    moves: Wide
    ends: Wide

    @staticmethod
    def of(law: Distribution) -> "Phases":
        size = phase_count(law)
        if isinstance(law, ExponentialMixture):
            chances, rates = zip(*law.phases, strict=True)
            return Phases(widened(chances), np.zeros((size, size), WIDE), widened(rates))
        assert isinstance(law, Gamma)
        unit, rate = np.eye(size, dtype=WIDE), wide(law.rate)
        return Phases(unit[0], rate * np.eye(size, k=1, dtype=WIDE), rate * unit[-1])

    def waits(self) -> Wide:
        """The mean time in each phase until the next job, from each phase."""
        unit = np.eye(len(self.ends), dtype=WIDE)
        return absorb(np.hstack([self.moves, self.ends[:, None], unit]), 1)[:, 1:]

    def counts(self, interval: Distribution, width: int, *, length_biased: bool = False) -> Counts:
        """A length-biased interval has one more stage."""
        extra_stage = 1 if length_biased else 0
        if isinstance(interval, Gamma):
            return self._erlang(int(interval.shape) + extra_stage, interval.rate, width)
        if isinstance(interval, ExponentialMixture):
            mean, parts = interval.moment(1), []
            for chance, rate in interval.phases:
                weight = chance / (rate * mean) if length_biased else chance
                parts.append((wide(weight), self._erlang(1 + extra_stage, rate, width)))
            return Counts.mixture(parts)
        return self._fixed(Fraction(interval.moment(1)), width)

    def _erlang(self, stages: int, rate: Fraction, width: int) -> Counts:
        """By repeated squaring, along the binary digits of `stages`."""
        counts = one = self._exponential(rate, width)
        for digit in f"{stages:b}"[1:]:
            counts = counts.then(counts, width)
            if digit == "1":
                counts = counts.then(one, width)
        return counts

    def _exponential(self, rate: Fraction, width: int) -> Counts:
        """After the first job, the count is geometric."""
        size = len(self.ends)
        stops = wide(rate) * np.eye(size, dtype=WIDE)
        race = absorb(np.hstack([self.moves, self.ends[:, None], stops]), size + 1)
        job_first, stop_first = race[:, 0], race[:, 1:]
        again, final = self.start @ job_first, self.start @ stop_first
        weights = again ** np.arange(width)
        weights[-1] /= final.sum()
        chances = np.concatenate(
            [[stop_first], weights[:, None, None] * np.outer(job_first, final)]
        )
        surplus = job_first * weights[-1] * again
        return Counts(chances, chances.sum(axis=2) / wide(rate), surplus).trimmed(width)

    def _fixed(self, length: Fraction, width: int) -> Counts:
        """Uniformization over a short step, which is then doubled."""
        leaving = self.moves.sum(axis=1) + self.ends
        fastest, size = leaving.max(), len(leaving)
        events = float(fastest) * float(length)
        # Even on the rarest path that matters, a step then holds only two events on average.
        doublings = math.ceil(math.log2((events + 40 * math.sqrt(events) + 200 + 2 * size) / 2))
        mean = np.array([fastest * wide(length / 2**doublings)])
        weights = poisson_terms(mean, 0, _TERMS + 1)[0]
        quiet = (self.moves + np.diag(fastest - leaving)) / fastest
        paths = np.eye(size, dtype=WIDE)[None]
        chances, times = (
            np.zeros((_TERMS + 1, size, size), WIDE),
            np.zeros((_TERMS + 1, size), WIDE),
        )
        for weight, later in zip(weights[:-1], tail_sums(weights)[1:], strict=True):
            chances[: len(paths)] += weight * paths
            times[: len(paths)] += later / fastest * paths.sum(axis=2)
            with_job = (paths @ self.ends / fastest)[:, :, None] * self.start
            paths = np.concatenate([paths @ quiet, np.zeros_like(paths[:1])])
            paths[1:] += with_job
            paths = paths if paths[-1].any() else paths[:-1]
        counts = Counts(chances, times, np.zeros(size, WIDE)).trimmed(width)
        for _ in range(doublings):
            counts = counts.then(counts, width)
        return counts
