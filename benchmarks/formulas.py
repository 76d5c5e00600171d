"""Speed and memory of the generated Python, as ratios to the printed formulas in the same run."""

import os
import subprocess
import sys
import time
import timeit
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import sympy as sp
from numpy.typing import NDArray

import derive
import lossq
from derive.engine.formula import Formula
from derive.papers.berger_whitt_1992.printed import FORMS

POINTS = 1_000_000
Columns = tuple[NDArray[np.float64], ...]


def workloads() -> dict[str, Columns]:
    """Loads, capacities and states, shuffled so that neighbours take different branches."""
    random = np.random.default_rng(0)
    gaps = random.choice([-1, 1], POINTS) * 10 ** random.uniform(-12, -3, POINTS)
    loads = {
        "mixed": (random.uniform(0.5, 1.5, POINTS), 100),
        "light": (random.uniform(0.1, 0.9, POINTS), 100),
        "heavy traffic": (1 + gaps, 1000),
    }
    columns: dict[str, Columns] = {}
    for name, (rho, most) in loads.items():
        capacity = random.integers(1, most + 1, POINTS)
        columns[name] = (rho, capacity.astype(float), random.integers(capacity + 1).astype(float))
    return columns


def printed_form(formula: Formula) -> sp.Expr:
    """As its paper has it, or else as lossq derives it."""
    return FORMS[formula.name].general if formula.name in FORMS else formula.expression


def processor_time() -> float:
    """With that of the commands that have ended."""
    spent = os.times()
    return time.process_time() + spent.children_user + spent.children_system


def best_times(*calls: Callable[[], object], number: int = 1, repeat: int = 5) -> list[float]:
    """Taken in turns, so that a busy moment slows every contender alike."""
    timers = [timeit.Timer(call, timer=processor_time) for call in calls]
    rounds = [[each.timeit(number) for each in timers] for _ in range(repeat)]
    return [min(times) / number for times in zip(*rounds, strict=True)]


def peak_arrays(call: Callable[[], object]) -> float:
    tracemalloc.start()
    call()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / (8 * POINTS)


def arrays_and_scalars() -> None:
    data = workloads()
    print("Processor time over that of sympy.lambdify of the printed form; peak memory in arrays")
    print(f"{'':32}" + "".join(f"{name:>15}" for name in (*data, "memory", "scalar, us")))
    ratios: dict[str, list[float]] = {name: [] for name in data}
    for formula in derive.formulas("mm1c"):
        generated = getattr(lossq.mm1c, formula.name.partition(".")[2])
        printed = sp.lambdify(formula.domain.symbols, printed_form(formula), "numpy")
        count = len(formula.domain.names)
        for name, columns in data.items():
            calls = [partial(each, *columns[:count]) for each in (generated, printed)]
            ours, theirs = best_times(*calls)
            ratios[name].append(ours / theirs)
        memory = "{:.1f} vs {:.1f}".format(*map(peak_arrays, calls))
        scalars = [partial(generated, *(rho, 10, 3)[:count]) for rho in (0.5, 0.99, 2.0)]
        slowest = max(best_times(*scalars, number=5000))
        row = "".join(f"{each[-1]:15.2f}" for each in ratios.values())
        print(f"{formula.name:32}{row}{memory:>15}{slowest * 1e6:15.2f}")
    print(f"{'geometric mean':32}" + "".join(f"{geometric_mean(r):15.2f}" for r in ratios.values()))


def commands() -> None:
    command = str(Path(sys.executable).with_name("lossq"))
    run = partial(subprocess.run, check=True, capture_output=True)
    evaluate, baseline = best_times(
        partial(run, [command, "eval", "mm1c.mean", "rho=0.9", "capacity=10"]),
        partial(run, [sys.executable, "-c", "import numpy"]),
        number=5,
    )
    print(f"\nlossq eval: {evaluate / baseline:.2f} times `import numpy` ({evaluate * 1e3:.0f} ms)")


if __name__ == "__main__":
    arrays_and_scalars()
    commands()
