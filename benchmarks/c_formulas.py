"""Speed of the generated C, as ratios to the printed formulas in plain C in the same program.

Both are called through a pointer from another file, so neither is inlined into the timing loop.
"""

import ctypes
import subprocess
import tempfile
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import sympy as sp
from formulas import Columns, workloads
from sympy.codegen.rewriting import create_expand_pow_optimization

import derive
from derive.accuracy.compiled import GCC
from derive.papers.berger_whitt_1992.printed import FORMS
from derive.records import Formula

POINTS = 200_000  # far more than a branch predictor can learn
ROUNDS = 15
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


def plainly(formula: Formula) -> str:
    """As a programmer would type it: no guards, shared parts named, no `pow` for a square."""
    printed = FORMS[formula.name].general if formula.name in FORMS else formula.expression
    shared, (result,) = sp.cse(printed, symbols=sp.numbered_symbols("part"))
    multiply_out = create_expand_pow_optimization(3)
    steps = [f"const double {name} = {sp.ccode(multiply_out(value))};" for name, value in shared]
    typed = ", ".join(f"double {name}" for name in formula.domain.names)
    body = " ".join([*steps, f"return {sp.ccode(multiply_out(result))};"])
    return f"double printed_{formula.identifier}({typed}) {{ {body} }}"


def build(formulas: list[Formula]) -> ctypes.CDLL:
    sources = {
        "generated.c": derive.export(*formulas, to="c"),
        "printed.c": "\n".join(["#include <math.h>", *map(plainly, formulas), ""]),
        "timer.c": TIMER,
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, text in sources.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        command = [*GCC, "-shared", "-fPIC", *sources, "-o", "both.so", "-lm"]
        subprocess.run(command, cwd=folder, check=True)
        library = ctypes.CDLL(str(Path(folder, "both.so")))
    library.cpu_seconds.restype = ctypes.c_double
    return library


def times(library: ctypes.CDLL, formula: Formula, columns: Columns) -> tuple[float, float]:
    """Nanoseconds a call, generated and printed: the best of several rounds, taken in turns."""
    arity = len(formula.domain.names)
    inputs = np.column_stack([column[:POINTS] for column in columns[:arity]])
    functions = [library[start + formula.identifier] for start in ("", "printed_")]
    outputs = np.empty((2, POINTS))
    rounds = [
        [
            library.cpu_seconds(function, arity, POINTS, inputs.ctypes, out.ctypes)
            for function, out in zip(functions, outputs, strict=True)
        ]
        for _ in range(ROUNDS)
    ]
    assert np.isfinite(outputs[0]).all(), "an input outside the domain would be timed as quick"
    ours, theirs = np.min(rounds, axis=0) * 1e9 / POINTS
    return ours, theirs


def main() -> None:
    formulas, data = derive.formulas("mm1c", "rbm"), mixes()
    library = build(formulas)
    print(f"CPU time over that of the printed form in plain C, with {' '.join(GCC)}")
    print(f"{'':32}" + "".join(f"{name:>15}" for name in (*data, "mixed, ns")))
    ratios = []
    for formula in formulas:
        model = formula.name.partition(".")[0]
        pairs = [times(library, formula, mix[model]) for mix in data.values()]
        ratios.append([ours / theirs for ours, theirs in pairs])
        row = "".join(f"{ratio:15.2f}" for ratio in ratios[-1])
        print(f"{formula.name:32}{row}{'{:.0f} vs {:.0f}'.format(*pairs[0]):>15}")
    means = map(geometric_mean, zip(*ratios, strict=True))
    print(f"{'geometric mean':32}" + "".join(f"{mean:15.2f}" for mean in means))


if __name__ == "__main__":
    main()
