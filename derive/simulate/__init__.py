"""Sample paths and simulation: a witness that shares no formula with the solvers.

Open `queues` first.

The names in `__all__` are the public interface; the modules behind them may change. Each is
imported on first use. The same `seed` gives the same result, with or without Numba.
"""

from typing import TYPE_CHECKING

from derive.system.lazy_imports import imported

if TYPE_CHECKING:
    from derive.simulate.counters import LeakyBucket, TokenBank, leaky_bucket, token_bank
    from derive.simulate.dams import Workload, cycle_maximum, first_exit, workload
    from derive.simulate.dispersion import Stream
    from derive.simulate.intervals import Interval
    from derive.simulate.paths import Regulated, Waiting, reflect, waiting_path, whitt_path
    from derive.simulate.queues import Queue, queue
    from derive.simulate.recursions import Little, Whitt, little, whitt
    from derive.simulate.trace_replay import Replay, least_capacity, replay
    from derive.traces.layout import Layout

__all__ = [
    "Interval",
    "Layout",
    "LeakyBucket",
    "Little",
    "Queue",
    "Regulated",
    "Replay",
    "Stream",
    "TokenBank",
    "Waiting",
    "Whitt",
    "Workload",
    "cycle_maximum",
    "first_exit",
    "leaky_bucket",
    "least_capacity",
    "little",
    "queue",
    "reflect",
    "replay",
    "token_bank",
    "waiting_path",
    "whitt",
    "whitt_path",
    "workload",
]

_HOMES = {
    ".counters": ("LeakyBucket", "TokenBank", "leaky_bucket", "token_bank"),
    ".queues": ("Queue", "queue"),
    ".dams": ("Workload", "cycle_maximum", "first_exit", "workload"),
    ".intervals": ("Interval",),
    "derive.traces.layout": ("Layout",),
    ".trace_replay": ("Replay", "least_capacity", "replay"),
    ".paths": ("Regulated", "Waiting", "reflect", "waiting_path", "whitt_path"),
    ".recursions": ("Little", "Whitt", "little", "whitt"),
    ".dispersion": ("Stream",),
}


def __getattr__(name: str) -> object:
    return imported(name, __name__, _HOMES)


def __dir__() -> list[str]:
    return list(__all__)
