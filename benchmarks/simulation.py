"""The simulator beside Ciw. Times are CPU times."""

from collections.abc import Callable
from functools import partial

from _costs import best_time, peak_bytes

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
    """After a short run that loads the compiled code."""
    run(count=1000)
    return count / min(best_time(partial(run, count=count)) for _ in range(3))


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


def simulator() -> None:
    count = COUNT if is_compiled() else COUNT // 100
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
    queue = MODELS["queue, M/M/1/10"]
    short, long = (peak_bytes(partial(queue, count=each)) / 1e6 for each in (count // 10, count))
    print(f"Memory for the queue: {short:.1f} MB, and {long:.1f} MB for ten times the arrivals")


if __name__ == "__main__":
    simulator()
