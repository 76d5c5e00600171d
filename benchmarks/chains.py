"""The exact solvers beside line-solver, and how their time and memory grow. Times are CPU time."""

from collections.abc import Callable
from functools import partial

import numpy as np
from _costs import best_time, peak_bytes

from derive.solve.chains.throttles import token_bank
from derive.solve.queues.choice import queue
from derive.solve.sizing.least_capacity import size

CAPACITIES = (1_000, 10_000, 100_000)
TRACED = 10_000  # tracing the memory makes a solve several times as slow
Call = Callable[[], object]


def beside_the_peer() -> None:
    ours = best_time(partial(queue, 0.99, "det(1)", 1000))
    print(f"M/D/1/1000 at load 0.99\n  lossq        {ours * 1e3:9.1f} ms")
    try:
        from line_solver.api.qsys.mapg1k import qsys_mapg1k
    except ImportError:
        print("  line-solver  NOT INSTALLED, so there is no ratio: pip install line-solver")
        return

    def peer(load: float, capacity: int) -> float:
        rate = np.array([[load]])
        return float(qsys_mapg1k(-rate, rate, {"type": "det", "d": 1}, capacity)["lossProbability"])

    theirs = best_time(partial(peer, 0.99, 1000))
    print(f"  line-solver  {theirs * 1e3:9.1f} ms, {theirs / ours:.0f} times as long")
    for load, capacity in (0.99, 100), (0.5, 50), (0.5, 200):
        print(
            f"  blocking at load {load}, capacity {capacity}: "
            f"{queue(load, 'det(1)', capacity).blocking_probability:.6e}, "
            f"and line-solver {peer(load, capacity):.6e}"
        )


def everyday_calls() -> None:
    bank = partial(token_bank, capacity=1000)
    sized = partial(size, "token-bank", 1e-6, refill=1.1)
    calls: dict[str, Call] = {
        "bank of 1000, Poisson jobs": partial(bank, 1, 0.99),
        "bank of 1000, batches": partial(bank, 1, "batch(0.99, 4)"),
        "bank of 1000, H2 jobs": partial(bank, 1, "h2(1.01, 4)"),
        "bank of 1000, H2 jobs and tokens": partial(bank, "h2(1, 4)", "h2(1.01, 4)"),
        "bank of 1000, E10 jobs": partial(bank, 1, "erlang(10, 1.01)"),
        "bank of 1000, 100 tokens a tick": partial(bank, 1, 0.99, tokens_per_tick=100),
        "queue of 1000, Lomax service": partial(queue, 0.8, "lomax(2.5, 1.5)", 1000),
        "sizing a bank, Poisson jobs": partial(sized, arrivals=1),
        "sizing a bank, batches": partial(sized, arrivals="batch(1, 2)"),
        "sizing a bank, H2 jobs": partial(sized, arrivals="h2(1, 4)"),
        "sizing a bucket at load 1": partial(size, "leaky-bucket", 1e-6, refill=1, arrivals=1),
        "sizing a workload": partial(
            size, "workload", 1e-6, rule="complete", arrivals=0.8, service="exp(1)"
        ),
    }
    print()
    for name, call in calls.items():
        print(f"{name:34}{best_time(call) * 1e3:9.1f} ms")


def growth() -> None:
    models: dict[str, Callable[[int], object]] = {
        "M/D/1": partial(queue, 1, "det(1)"),
        "M/H2/1": partial(queue, 1, "h2(1, 4)"),
        "bank, batches": partial(token_bank, 1, "batch(1, 4)"),
        "bank, H2 jobs": partial(token_bank, 1, "h2(1, 4)"),
    }
    headings = "".join(f"{capacity:>12,}" for capacity in CAPACITIES)
    print(f"\n{'at load 1':16}{headings}   memory at {TRACED:,}")
    for name, solve in models.items():
        times = "".join(f"{best_time(partial(solve, c)) * 1e3:9.1f} ms" for c in CAPACITIES)
        print(f"{name:16}{times}{peak_bytes(partial(solve, TRACED)) / 1e6:9.1f} MB")


if __name__ == "__main__":
    beside_the_peer()
    everyday_calls()
    growth()
