"""Speed and memory of the workload solver, as ratios within one run. Times are CPU times."""

import json
from functools import partial
from itertools import pairwise
from pathlib import Path
from statistics import median

import numpy as np
from _costs import best_time, peak_bytes

from derive import solve

EXAMPLES = Path(__file__).parents[1] / "checks" / "solve" / "workload_examples.json"
STEPS = 4000
CAPACITIES = (10, 100, 1000)
GROWING = {
    "erlang, load 0.9": {"arrivals": 0.9, "service": "erlang(k=2, mean=1)"},
    "erlang, load 2": {"arrivals": 2, "service": "erlang(k=2, mean=1)"},
    "deterministic, load 1": {"arrivals": 1, "service": "det(1)"},
    "lomax, load 0.8": {"arrivals": 0.8, "service": "lomax(alpha=2.5, scale=1.5)"},
}


def trapezoid_loss(rate: float, capacity: float) -> float:
    """The baseline: the textbook method on an even grid, for a dam with exponential service."""
    step = capacity / STEPS
    tail = np.exp(-step * np.arange(STEPS + 1))
    crossings = np.ones(STEPS + 1)
    for n in range(1, STEPS + 1):
        past = crossings[1:n] @ tail[n - 1 : 0 : -1] + tail[n] / 2
        crossings[n] = (tail[n] + rate * step * past) / (1 - rate * step / 2)
    arrivals = 1 + rate * step * (crossings.sum() - (crossings[0] + crossings[-1]) / 2)
    return float(crossings[-1] / arrivals)


def main() -> None:
    cases = json.loads(EXAMPLES.read_text())
    times, errors = [], []
    for case in cases:
        call = partial(solve.workload, **case["model"])
        result = call()  # the first call compiles the rates
        times.append(best_time(call))
        found = [result.loss_probability, result.empty_probability, result.mean_workload]
        errors.append(np.abs(np.divide(found, case["values"]) - 1).max())
    print(
        f"{len(cases)} examples: median {median(times) * 1e3:.1f} ms, slowest "
        f"{max(times) * 1e3:.1f} ms, worst relative error {max(errors):.1e}"
    )

    dam = cases[0]
    baseline = partial(trapezoid_loss, float(dam["model"]["arrivals"]), dam["model"]["capacity"])
    print(
        f"The first takes {times[0] / best_time(baseline):.2f} times as long as {STEPS} trapezoid "
        f"steps, whose error is {abs(baseline() / dam['values'][0] - 1):.1e}"
    )

    print(f"\n{'complete rejection':24}{'capacity':>14}{'time':>8}{'memory':>8}")
    for name, model in GROWING.items():
        solved = partial(solve.workload, rule="complete", **model)
        calls = {size: partial(solved, capacity=size) for size in CAPACITIES}
        costs = {size: (best_time(call), peak_bytes(call)) for size, call in calls.items()}
        for small, large in pairwise(CAPACITIES):
            slower, larger = np.divide(costs[large], costs[small])
            print(f"{name:24}{f'{small} to {large}':>14}{slower:7.1f}x{larger:7.1f}x")


if __name__ == "__main__":
    main()
