"""The simulator beside Ciw, and `lossq replay` beside a bare pass of the `csv` module.

Times are CPU times. The number of rows to replay may be given; it is a million by default.
"""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from derive import simulate
from derive.simulate.numba_loops import is_compiled

COUNT = 10_000_000
CIW_COUNT = 50_000
MODELS: dict[str, Callable[..., object]] = {
    "queue, M/M/1/10": partial(simulate.queue, arrivals=0.9, service="exp(1)", capacity=10),
    "token bank, D/H2/1/10": partial(
        simulate.token_bank, refill=1, arrivals="h2(rate=0.9, scv=4)", capacity=10
    ),
    "leaky bucket, Poisson": partial(simulate.leaky_bucket, refill=1, arrivals=0.9, capacity=10),
    "workload, rates vary": partial(
        simulate.workload, rule="complete", arrivals="2/(1+x)", service="exp(1)", capacity=5
    ),
}


def arrivals_a_second(run: Callable[..., object], count: int) -> float:
    """The best of three, after a short run that loads the compiled code."""
    run(count=1000)
    seconds = []
    for _ in range(3):
        start = time.process_time()
        run(count=count)
        seconds.append(time.process_time() - start)
    return count / min(seconds)


def run_ciw(count: int) -> None:
    import ciw

    ciw.seed(0)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(0.9)],
        service_distributions=[ciw.dists.Exponential(1)],
        number_of_servers=[1],
        queue_capacities=[9],  # Ciw does not count the customer in service
    )
    ciw.Simulation(network).simulate_until_max_customers(count, method="Arrive")


def peak_megabytes(run: Callable[..., object], count: int) -> float:
    tracemalloc.start()
    run(count=count)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def simulator() -> None:
    count = COUNT if is_compiled() else COUNT // 100
    print()
    if not is_compiled():
        print("NUMBA IS NOT INSTALLED, so these are the plain loops: pip install numba")
    try:
        peer = arrivals_a_second(run_ciw, CIW_COUNT)
        print(f"{'Ciw, M/M/1/10':24}{peer:>12,.0f} arrivals a second")
    except ImportError:
        peer = None
        print("CIW IS NOT INSTALLED, so there is no comparison: pip install ciw")
    for name, run in MODELS.items():
        speed = arrivals_a_second(run, count)
        ratio = f", {speed / peer:,.0f} times Ciw" if peer and name.startswith("queue") else ""
        print(f"{name:24}{speed:>12,.0f} arrivals a second{ratio}")
    short, long = (peak_megabytes(MODELS["queue, M/M/1/10"], each) for each in (count // 10, count))
    print(f"Memory for the queue: {short:.1f} MB, and {long:.1f} MB for ten times the arrivals")


def cost(*command: str) -> tuple[float, float]:
    """CPU seconds and peak megabytes."""
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, command)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def in_seconds(times: np.ndarray) -> list[str]:
    return [f"{each!r}\n" for each in times.tolist()]


def as_stamps(times: np.ndarray) -> list[str]:
    stamps = np.datetime64("2024-03-01") + (times * 1e6).astype("m8[us]")
    return [f"{each}Z,/index.html,200\n" for each in np.datetime_as_string(stamps).tolist()]


def as_log(times: np.ndarray) -> list[str]:
    dates = [
        time.strftime("%d/%b/%Y:%H:%M:%S", time.gmtime(1.7e9 + each)) for each in times.tolist()
    ]
    return [f'10.0.0.1 - - [{each} +0000] "GET / HTTP/1.1" 200 512 "-" "curl"\n' for each in dates]


def traces(rows: int) -> None:
    print(f"lossq replay on {rows:,} unsorted rows")
    bare = "import csv, sys\nfor row in csv.reader(open(sys.argv[1])): pass"
    forms = {"17-digit seconds": in_seconds, "ISO stamps in a CSV": as_stamps, "access log": as_log}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trace")
        for name, written in forms.items():
            random = np.random.default_rng(0)
            with path.open("w") as file:
                for start in range(0, rows, 100_000):
                    file.writelines(
                        written(random.uniform(0, rows / 9, min(100_000, rows - start)))
                    )
            limiter = "leaky-bucket", str(path), "--refill", "9.7", "--capacity", "20"
            seconds, megabytes = cost(sys.executable, "-m", "derive", "replay", *limiter)
            ratio = seconds / cost(sys.executable, "-c", bare, str(path))[0]
            print(f"{name:24}{seconds:6.1f} s, {ratio:4.1f} times csv.reader, {megabytes:4.0f} MB")


if __name__ == "__main__":
    # First, since a child's peak memory is never less than its parent's.
    traces(int(float(sys.argv[1])) if sys.argv[1:] else 1_000_000)
    simulator()
