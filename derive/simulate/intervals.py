"""Confidence intervals from the totals of consecutive slices of one run."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import scipy

from derive.system.array_types import Floats

__all__ = ["Interval", "Tallies"]

_UPPER = 0.975  # the quantile at the top of a 95% interval
_FEW_SLICES = 30  # an event that shows in fewer slices than this is rare
_FEW_INTERVALS = 200
# The most batches that a correlation between neighbouring slices allows.
_BATCHES = ((0.25, 32), (0.5, 16), (math.inf, 8))
_UNSETTLED = 0.7  # a correlation between neighbouring slices that shows a run is too short


class Interval(NamedTuple):
    """A 95% confidence interval. `caution` is empty unless there is a reason to doubt it."""

    estimate: float
    half_width: float
    caution: str = ""

    def covers(self, value: float, widths: float = 1) -> bool:
        """Is `value` within that many half-widths of the estimate?"""
        return abs(value - self.estimate) <= widths * self.half_width


class Tallies:
    """For each name, one total from every slice. `caution` applies to every interval."""

    def __init__(self, slices: Mapping[str, Floats], caution: str = "") -> None:
        self._slices, self._caution = slices, caution

    def total(self, name: str) -> float:
        return float(self._slices[name].sum())

    def mean(self, top: str, bottom: str, scale: float = 1) -> Interval:
        return self.smooth(lambda above, below: scale * above / below, top, bottom)

    def smooth(
        self, function: Callable[..., Floats], *names: str, signed: bool = False
    ) -> Interval:
        """A function of totals. The jackknife linearizes it, and batches absorb correlation."""
        estimate, batches, correlation = self._jackknife(function, names)
        with np.errstate(all="ignore"):
            error = float(batches.std(ddof=1)) / math.sqrt(len(batches))
        if not math.isfinite(estimate + error):
            return Interval(estimate, math.inf, "too little was seen to give an interval")
        width = _quantile(batches) * error if error else 0.0
        if not signed and estimate > 0 and error > 0:
            width = max(width, _skewed(estimate, error, error**2 / estimate))
        if correlation > _UNSETTLED and error > 1e-9 * abs(estimate):
            return Interval(estimate, width, "the run is too short for the system to settle")
        return Interval(estimate, width, self._caution)

    def chance(
        self,
        top: str,
        bottom: str,
        what: str,
        trials: float,
        most: float | None = None,
        scale: float = 1,
    ) -> Interval:
        """A probability, or a rate of up to `most`, of events that may be rare and clustered.

        `trials` counts the fresh starts, from each of which a cluster might have come. Too few
        clusters do not show their own size, so one is taken to fill a whole trial.
        """
        interval = self.mean(top, bottom, scale)
        estimate, width, _ = interval
        events = self._slices[top]
        enough = min(_FEW_SLICES, len(events))
        if np.count_nonzero(events) < enough:
            distance, seen = estimate, f"too few {what} were seen"
            if estimate == 0:
                seen += " (none)"
        elif most is None and np.count_nonzero(self._slices[bottom] - events) < enough:
            distance, seen = 1 - estimate, f"almost nothing but {what} was seen"
        else:
            return interval
        most = max(most or 1, estimate)
        error = width / 2
        cluster = max(most / max(trials, enough), error**2 / distance if distance > 0 else 0)
        width = min(_skewed(distance, error, cluster), most) if math.isfinite(width) else most
        return Interval(estimate, width, f"{seen}, so the interval is only a rough bound")

    def dispersion(self, prefix: str, lag: int) -> Interval:
        """`lag` times the SCV of the spans whose number, sum and squares were tallied."""
        names = [f"{prefix} {part}" for part in ("spans", "sum", "squares")]
        spans = self.total(names[0])
        if spans < 10:
            return Interval(math.nan, math.inf, "too few events were seen to estimate it")
        interval = self.smooth(
            lambda n, total, squares: lag * np.maximum(n * squares / total**2 - 1, 0) * n / (n - 1),
            *names,
        )
        if spans < _FEW_INTERVALS:
            return interval._replace(caution="too few events were seen for a reliable interval")
        return interval

    def _jackknife(
        self, function: Callable[..., Floats], names: tuple[str, ...]
    ) -> tuple[float, Floats, float]:
        """The estimate, each batch's pull on it, and the correlation of neighbouring slices."""
        columns = [self._slices[name] for name in names]
        with np.errstate(all="ignore"):
            estimate = float(function(*(column.sum() for column in columns)))
            without = function(*(column.sum() - column for column in columns))
            influence = (without.mean() - without) * (len(without) - 1)
            spread = float(np.square(influence).sum())
            correlation = float((influence[1:] * influence[:-1]).sum()) / spread if spread else 0.0
            batches = next((most for limit, most in _BATCHES if correlation < limit), 8)
            batches = min(batches, len(influence))
            return estimate, influence.reshape(batches, -1).mean(axis=1), correlation


def _quantile(batches: Floats) -> float:
    """Student's, moved outwards by the Cornish-Fisher term for the batches' skewness."""
    count, scores = len(batches), (batches - batches.mean()) / batches.std(ddof=1)
    student = float(scipy.special.stdtrit(count - 1, _UPPER))
    skewness = float((scores**3).sum()) * count / ((count - 1) * (count - 2))
    return student + abs(skewness) * (2 * student**2 + 1) / (6 * math.sqrt(count))


def _skewed(estimate: float, error: float, cluster: float) -> float:
    """The distance to the upper limit of a gamma law that holds one cluster more than was seen.

    For clusters of one size this is the exact Poisson limit; with many, it is the normal one.
    """
    mean, variance = estimate + cluster, error**2 + cluster**2
    shape = mean**2 / variance if variance else math.inf
    if shape > 1e6:
        return 0.0
    return float(scipy.special.gammaincinv(shape, _UPPER)) * mean / shape - estimate
