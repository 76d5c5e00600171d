"""Speed of Erlang B, typed as a sum with factorials, over that of the usual recursion by hand."""

import ctypes
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from c_formulas import with_timer
from numpy.typing import NDArray

import derive

ROUNDS = 5
STEPS = 2_000_000  # in one round
SERVERS = (10, 100, 1000, 10_000)
BY_HAND = """
double by_hand(double a, double servers) {
    double b = 1.0;
    for (int k = 1; k <= (int)servers; k++) {
        b = a * b / (k + a * b);
    }
    return b;
}
"""
Array = NDArray[np.float64]


def by_hand(a: Any, servers: int) -> Any:
    b = 1.0
    for k in range(1, servers + 1):
        offered = a * b
        b = offered / (k + offered)
    return b


def in_c(library: ctypes.CDLL, name: str, loads: Array, servers: int) -> Array:
    inputs, out = np.column_stack([loads, np.full_like(loads, servers)]), np.empty_like(loads)
    library.cpu_seconds(library[name], 2, len(loads), inputs.ctypes, out.ctypes)
    return out


def one_by_one(function: Callable[[float, int], float], loads: Array, servers: int) -> Array:
    return np.array([function(each, servers) for each in loads[: 1 + len(loads) // 20].tolist()])


def ratio(ours: Callable[..., Array], theirs: Callable[..., Array], servers: int) -> float:
    """Of the best of several rounds in turns, at loads from half the servers to twice."""
    loads = servers * np.geomspace(0.5, 2, STEPS // servers)
    seconds, results = np.empty((ROUNDS, 2)), {}
    for turn, side in np.ndindex(seconds.shape):
        start = time.process_time()
        results[side] = (ours, theirs)[side](loads, servers)
        seconds[turn, side] = time.process_time() - start
    np.testing.assert_allclose(results[0], results[1], rtol=1e-11, atol=1e-250)
    return float(seconds[:, 0].min() / seconds[:, 1].min())


def main() -> None:
    parameters = {"a": "(0, inf)", "c": "integer [0, inf)"}
    formula = derive.define("erlang_b", "(a^c/c!) / sum(a^k/k!, k, 0, c)", parameters)
    library, module = with_timer(derive.export(formula, to="c"), BY_HAND), dict[str, Any]()
    exec(derive.export(formula, to="python"), module)
    rows = {
        "C": (partial(in_c, library, "erlang_b"), partial(in_c, library, "by_hand")),
        "NumPy, arrays": (module["erlang_b"], by_hand),
        "Python, scalars": (partial(one_by_one, module["erlang_b"]), partial(one_by_one, by_hand)),
    }
    print("CPU time of Erlang B over that of the usual recursion, by the number of servers")
    print(f"{'':16}" + "".join(f"{each:10,}" for each in SERVERS))
    for label, pair in rows.items():
        print(f"{label:16}" + "".join(f"{ratio(*pair, each):10.2f}" for each in SERVERS))


if __name__ == "__main__":
    main()
