"""Speed of the generated C, as ratios to the printed formulas in plain C in the same program.

All are called through a pointer from another file, so none is inlined into the timing loop.
"""

import ctypes
import subprocess
import tempfile
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import sympy as sp
from formulas import Columns, printed_form, workloads
from sympy.codegen.rewriting import create_expand_pow_optimization

import derive
from derive.engine.emit.c import GCC
from derive.engine.formula import Formula

POINTS = 200_000  # far more than a branch predictor can learn
ROUNDS = 9
TIMER = """
#include <time.h>
typedef double (*Two)(double, double);
typedef double (*Three)(double, double, double);
typedef double (*Four)(double, double, double, double);

double cpu_seconds(void (*f)(void), int arity, int size, const double *x, double *out) {
    const clock_t start = clock();
    for (int i = 0; i < size; i++, x += arity) {
        out[i] = arity == 2 ? ((Two)f)(x[0], x[1])
            : arity == 3 ? ((Three)f)(x[0], x[1], x[2]) : ((Four)f)(x[0], x[1], x[2], x[3]);
    }
    return (double)(clock() - start) / CLOCKS_PER_SEC;
}
"""


def mixes() -> dict[str, dict[str, Columns]]:
    """For each mix, the queue's inputs and those of the Brownian motion that approximates it."""
    queues = workloads()
    rho, capacity, n = queues["light"]
    queues["overload"] = (1 / rho, capacity, n)
    queues["small buffer"] = (queues["mixed"][0], capacity % 10 + 1, n % (capacity % 10 + 2))
    return {
        name: {"mm1c": (rho, capacity, n), "rbm": (rho - 1, rho + 1, capacity, n)}
        for name, (rho, capacity, n) in queues.items()
    }


def baselines(formula: Formula) -> str:
    """The printed form as it stands, and tuned: shared parts named, small powers multiplied."""
    printed = printed_form(formula)
    shared, (result,) = sp.cse(printed, symbols=sp.numbered_symbols("part"))
    multiply_out = create_expand_pow_optimization(3)
    steps = [f"const double {name} = {sp.ccode(multiply_out(value))};" for name, value in shared]
    bodies = {
        "plain": f"return {sp.ccode(printed)};",
        "tuned": " ".join([*steps, f"return {sp.ccode(multiply_out(result))};"]),
    }
    typed = ", ".join(f"double {name}" for name in formula.domain.names)
    return "\n".join(
        f"double {kind}_{formula.identifier}({typed}) {{ {body} }}" for kind, body in bodies.items()
    )


def with_timer(generated: str, baseline: str) -> ctypes.CDLL:
    """One library of both, each compiled by itself."""
    sources = {"generated.c": generated, "baseline.c": baseline, "timer.c": TIMER}
    with tempfile.TemporaryDirectory() as folder:
        for name, text in sources.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        command = [*GCC, "-shared", "-fPIC", *sources, "-o", "both.so", "-lm"]
        subprocess.run(command, cwd=folder, check=True)
        library = ctypes.CDLL(str(Path(folder, "both.so")))
    library.cpu_seconds.restype = ctypes.c_double
    return library


def times(library: ctypes.CDLL, formula: Formula, columns: Columns) -> list[float]:
    """Nanoseconds a call, generated, plain and tuned: the best of several rounds in turns."""
    arity = len(formula.domain.names)
    inputs = np.column_stack([column[:POINTS] for column in columns[:arity]])
    functions = [library[start + formula.identifier] for start in ("", "plain_", "tuned_")]
    outputs = np.empty((3, POINTS))
    rounds = [
        [
            library.cpu_seconds(function, arity, POINTS, inputs.ctypes, out.ctypes)
            for function, out in zip(functions, outputs, strict=True)
        ]
        for _ in range(ROUNDS)
    ]
    assert np.isfinite(outputs[0]).all(), "an input outside the domain would be timed as quick"
    return list(np.min(rounds, axis=0) * 1e9 / POINTS)


def main() -> None:
    formulas, data = derive.formulas("mm1c", "rbm"), mixes()
    printed = "\n".join(["#include <math.h>", *map(baselines, formulas), ""])
    library = with_timer(derive.export(*formulas, to="c"), printed)
    print(f"CPU time over that of the printed form in plain C, with {' '.join(GCC)}")
    print(f"{'':32}" + "".join(f"{name:>15}" for name in (*data, "mixed, ns")))
    plain_ratios, tuned_ratios = [], []
    for formula in formulas:
        model = formula.name.partition(".")[0]
        ours, plain, tuned = np.array([times(library, formula, m[model]) for m in data.values()]).T
        plain_ratios.append(ours / plain)
        tuned_ratios.append(ours / tuned)
        row = "".join(f"{ratio:15.2f}" for ratio in plain_ratios[-1])
        print(f"{formula.name:32}{row}{f'{ours[0]:.0f} vs {plain[0]:.0f}':>15}")
    for label, ratios in {"geometric mean": plain_ratios, "  over tuned C": tuned_ratios}.items():
        means = [*map(geometric_mean, zip(*ratios, strict=True))]
        row = "".join(f"{mean:15.2f}" for mean in means)
        print(f"{label:32}{row}{f'all: {geometric_mean(means):.2f}':>15}")


if __name__ == "__main__":
    main()
