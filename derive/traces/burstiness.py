"""The rate of a trace, and how bursty it is."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from derive.traces.trace import Trace

__all__ = ["Burstiness", "measure_burstiness"]

_FEWEST_WINDOWS = 30


class Burstiness(NamedTuple):
    rate: float
    """Requests a second."""
    scv: float
    """Of the gaps between requests."""
    dispersion: float
    """The variance over the mean of the count in a window. It is 1 for a Poisson stream."""
    window: float | None
    """In seconds. None if the trace is too short for windows: the SCV then stands in."""


def measure_burstiness(trace: Trace, window: Fraction) -> Burstiness | None:
    """None if there is no rate. The window is stretched to hold ten requests on average."""
    gaps, duration, step = len(trace) - 1, trace.duration, trace.step
    if not duration:
        return None
    times, rate = trace.seconds(), float(gaps / duration)
    scv = float(np.diff(times).var()) * rate**2
    if gaps < 2 * _FEWEST_WINDOWS or duration < _FEWEST_WINDOWS * step:
        return Burstiness(rate, scv, scv, None)
    window = min(max(window, 10 * duration / gaps), duration / _FEWEST_WINDOWS)
    # Whole steps of the clock, or some windows would hold one step more than others.
    window = max(window // step, 1) * step
    edges = np.arange(math.floor(duration / window) + 1) * float(window) - float(step / 2)
    counts = np.diff(np.searchsorted(times, edges))
    return Burstiness(rate, scv, float(counts.var(ddof=1) / counts.mean()), float(window))
