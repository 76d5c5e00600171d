"""M/M/c/K and Erlang C beside pyqueueing and line-solver: CPU time, and the error of each.

The load is about c - sqrt(c) erlangs. The extra `benchmark` installs the peers.
"""

import math
import warnings
from collections.abc import Callable
from functools import partial

import mpmath
from _costs import best_time

from derive.solve import queue
from lossq import erlang, mmck

SERVERS = (10, 100, 1_000, 10_000, 100_000)
SUMMARY = "its summary"  # every result of pyqueueing's, as `solve.queue` gives every one of its own
MOST_FOR_SUMMARY = 100  # servers; its time grows with their square
Program = Callable[[float, int], float]


def true_values(erlangs: float, servers: int) -> tuple[float, float]:
    """The blocking at capacity 2c, and Erlang C."""
    with mpmath.workdps(40):
        inverse, load = mpmath.mpf(1), mpmath.mpf(erlangs) / servers
        for count in range(1, servers + 1):
            inverse = 1 + inverse * count / erlangs
        queued = load * (1 - load**servers) / (1 - load)
        return float(load**servers / (inverse + queued)), float(1 / (load + (1 - load) * inverse))


def programs() -> tuple[dict[str, Program], dict[str, Program]]:
    blocking: dict[str, Program] = {
        "lossq.mmck": lambda a, c: mmck.blocking_probability(a, c, 2 * c),
        "solve.queue": lambda a, c: queue(a, "exp(1)", 2 * c, servers=c).blocking_probability,
    }
    delay: dict[str, Program] = {
        "lossq.erlang": erlang.c,
        "solve.queue": lambda a, c: queue(a, "exp(1)", servers=c).delay_probability,
    }
    try:
        from pyqueueing import ErlangC, MMcK
    except ImportError:
        print("pyqueueing is NOT INSTALLED, so there is no ratio to it")
    else:

        def with_summary(erlangs: float, servers: int) -> float:
            model = MMcK(erlangs, 1, servers, 2 * servers)
            model.summary()
            return float(model.prob_block())

        blocking["pyqueueing"] = lambda a, c: MMcK(a, 1, c, 2 * c).prob_block()
        blocking[SUMMARY] = with_summary
        delay["pyqueueing"] = lambda a, c: ErlangC(a, 1, c).prob_wait()
    try:
        from line_solver.api.lossn.erlang import erlang_c
        from line_solver.api.qsys.basic import qsys_mmck
    except ImportError:
        print("line-solver is NOT INSTALLED, so there is no ratio to it")
    else:
        blocking["line-solver"] = lambda a, c: qsys_mmck(a, 1, c, 2 * c)["lossProbability"]
        delay["line-solver"] = erlang_c
    return blocking, delay


def main() -> None:
    warnings.simplefilter("ignore")
    inputs = [(float(servers - math.isqrt(servers)), servers) for servers in SERVERS]
    truths = [true_values(*each) for each in inputs]
    for index, (title, entrants) in enumerate(
        zip(("M/M/c/2c", "Erlang C"), programs(), strict=True)
    ):
        print(f"\n{title:10}{'servers':>8}  {'':14}{'time':>12}{'ratio':>9}{'error':>10}")
        for (erlangs, servers), truth in zip(inputs, truths, strict=True):
            ours = None
            for name, program in entrants.items():
                if name == SUMMARY and servers > MOST_FOR_SUMMARY:
                    continue
                start = f"{servers:18,}  {name:14}"
                try:
                    error = abs(program(erlangs, servers) / truth[index] - 1)
                except (ArithmeticError, ValueError) as failure:
                    print(f"{start}{type(failure).__name__:>31}")
                    continue
                seconds = best_time(partial(program, erlangs, servers))
                ours = ours or seconds
                print(f"{start}{seconds * 1e6:9.1f} us{seconds / ours:9.2f}{error:10.0e}")


if __name__ == "__main__":
    main()
