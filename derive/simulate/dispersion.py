"""How irregular a stream of events is: the index (94) of Berger and Whitt (1992)."""

from dataclasses import dataclass

import numpy as np

from derive.laws.exact_numbers import Number, whole_between
from derive.simulate.intervals import Interval, Tallies
from derive.simulate.numba_loops import Loop
from derive.simulate.runs import Result
from derive.system.array_types import Floats

__all__ = ["Stream", "StreamWatch", "checked_lag"]


@dataclass(frozen=True)
class Stream(Result):
    """Events at one instant are separated by intervals of length zero.

    `scv` is that of one interval between events. `dispersion` is the index (94) of Berger and Whitt
    (1992): `lag` times the SCV of `lag` consecutive intervals. The two are equal for a renewal
    stream, and as `lag` grows the second tends to the variance over the mean of a long count.
    """

    scv: Interval
    dispersion: Interval | None


def checked_lag(lag: Number | None) -> int | None:
    return None if lag is None else whole_between(lag, "lag", 1, 10**9)


@Loop
def _spans(gaps: Floats, events: Floats, lag: float, state: Floats) -> tuple[float, float, float]:
    """The number, sum and squares of the times that each `lag` events take."""
    elapsed, seen = state[0], state[1]
    spans = total = squares = 0.0
    for k in range(len(gaps)):
        elapsed += gaps[k]
        seen += events[k]
        if seen >= lag:
            ended = seen // lag if seen > lag else 1.0
            spans += ended
            total += elapsed
            squares += elapsed * elapsed
            elapsed, seen = 0.0, seen - ended * lag
    state[0], state[1] = elapsed, seen
    return spans, total, squares


class StreamWatch:
    """Follows one stream through a run."""

    def __init__(self, name: str, lag: int | None) -> None:
        self._name, self._lag = name, lag
        self._states = {each: np.zeros(2) for each in (1, lag or 1)}

    def see(self, gaps: Floats, events: Floats) -> dict[str, float]:
        """`events[k]` events happen at the end of `gaps[k]`."""
        return {
            f"{self._name} {lag} {part}": value
            for lag, state in self._states.items()
            for part, value in zip(
                ("spans", "sum", "squares"), _spans(gaps, events, float(lag), state), strict=True
            )
        }

    def result(self, tallies: Tallies) -> Stream:
        index = {lag: tallies.dispersion(f"{self._name} {lag}", lag) for lag in self._states}
        return Stream(index[1], None if self._lag is None else index[self._lag])
