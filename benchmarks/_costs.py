"""The processor time and the memory of a call, for the solvers' and the simulator's benchmarks."""

import time
import timeit
import tracemalloc
from collections.abc import Callable

_SHORTEST_BATCH, _WHOLE = 0.01, 0.3  # seconds
_MOST_BATCHES = 5


def best_time(call: Callable[[], object]) -> float:
    """Quick calls are timed in batches, and a slow one runs only once."""
    timer = timeit.Timer(call, timer=time.process_time)
    first = max(timer.timeit(1), 1e-6)
    number = max(1, int(_SHORTEST_BATCH / first))
    batches = timer.repeat(min(int(_WHOLE / first), _MOST_BATCHES), number)
    return min([first, *(each / number for each in batches)])


def peak_bytes(call: Callable[[], object]) -> int:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
