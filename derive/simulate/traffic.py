"""The rate of a trace, and how bursty it is."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from derive.reading.traces import Trace

__all__ = ["Traffic", "measure"]

_FEWEST_WINDOWS = 30


class Traffic(NamedTuple):
    rate: float
    """Requests a second."""
    scv: float
    """Of the gaps between requests."""
    dispersion: float
    """The variance over the mean of the count in a window. It is 1 for a Poisson stream."""
    window: float
    """In seconds."""


def measure(trace: Trace, window: Fraction) -> Traffic | None:
    """None if the trace is too short. The window is stretched to hold ten requests on average."""
    gaps, duration = len(trace) - 1, trace.duration
    if gaps < 2 * _FEWEST_WINDOWS or duration < _FEWEST_WINDOWS * trace.step:
        return None
    window = min(max(window, 10 * duration / gaps), duration / _FEWEST_WINDOWS)
    # Whole steps of the clock, or some windows would hold one step more than others.
    step = trace.step
    window = max(window // step, 1) * step
    times = trace.seconds()
    edges = np.arange(math.floor(duration / window) + 1) * float(window) - float(step / 2)
    counts = np.diff(np.searchsorted(times, edges))
    rate = float(gaps / duration)
    scv = float(np.diff(times).var(ddof=1)) * rate**2
    return Traffic(rate, scv, float(counts.var(ddof=1) / counts.mean()), float(window))
