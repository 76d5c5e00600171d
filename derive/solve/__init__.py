"""Numbers for the models that have no closed form.

The names in `__all__` are the public interface; the modules behind them may change. Each is
imported on first use.
"""

from typing import TYPE_CHECKING

from derive.lazy import imported

if TYPE_CHECKING:
    from derive.errors import PrecisionError
    from derive.solve.approximations import Approximation, Comparison, compare
    from derive.solve.asymptote import Tail, tail
    from derive.solve.brownian_sizing import BrownianSizing, Sensitivity, brownian_size
    from derive.solve.distributions import Distribution, distribution
    from derive.solve.exits import cycle_maximum, first_exit
    from derive.solve.limiters import Configuration, configure
    from derive.solve.plotting import plot_loss
    from derive.solve.queues import Queue, queue
    from derive.solve.refine import Estimate
    from derive.solve.sizing import Sizing, loss_curve, size
    from derive.solve.stable import Stable, stable_limit
    from derive.solve.steady_state import Workload, workload
    from derive.solve.throttles import LeakyBucket, TokenBank, leaky_bucket, token_bank

__all__ = [
    "Approximation",
    "BrownianSizing",
    "Comparison",
    "Configuration",
    "Distribution",
    "Estimate",
    "LeakyBucket",
    "PrecisionError",
    "Queue",
    "Sensitivity",
    "Sizing",
    "Stable",
    "Tail",
    "TokenBank",
    "Workload",
    "brownian_size",
    "compare",
    "configure",
    "cycle_maximum",
    "distribution",
    "first_exit",
    "leaky_bucket",
    "loss_curve",
    "plot_loss",
    "queue",
    "size",
    "stable_limit",
    "tail",
    "token_bank",
    "workload",
]

_HOMES = {
    ".approximations": ("Approximation", "Comparison", "compare"),
    ".brownian_sizing": ("BrownianSizing", "Sensitivity", "brownian_size"),
    ".plotting": ("plot_loss",),
    "derive.errors": ("PrecisionError",),
    ".asymptote": ("Tail", "tail"),
    ".distributions": ("Distribution", "distribution"),
    ".exits": ("cycle_maximum", "first_exit"),
    ".refine": ("Estimate",),
    ".steady_state": ("Workload", "workload"),
    ".limiters": ("Configuration", "configure"),
    ".queues": ("Queue", "queue"),
    ".sizing": ("Sizing", "loss_curve", "size"),
    ".stable": ("Stable", "stable_limit"),
    ".throttles": ("LeakyBucket", "TokenBank", "leaky_bucket", "token_bank"),
}


def __getattr__(name: str) -> object:
    return imported(name, __name__, _HOMES)


def __dir__() -> list[str]:
    return list(__all__)
