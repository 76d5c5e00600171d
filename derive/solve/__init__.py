"""Numbers for the models that have no closed form.

The names in `__all__` are the public interface; the modules behind them may change. Each is
imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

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

# No module here may share a public name, which importing it would overwrite.
_HOMES = {
    "derive.solve.approximations": ("Approximation", "Comparison", "compare"),
    "derive.solve.brownian_sizing": ("BrownianSizing", "Sensitivity", "brownian_size"),
    "derive.solve.plotting": ("plot_loss",),
    "derive.errors": ("PrecisionError",),
    "derive.solve.asymptote": ("Tail", "tail"),
    "derive.solve.distributions": ("Distribution", "distribution"),
    "derive.solve.exits": ("cycle_maximum", "first_exit"),
    "derive.solve.refine": ("Estimate",),
    "derive.solve.steady_state": ("Workload", "workload"),
    "derive.solve.limiters": ("Configuration", "configure"),
    "derive.solve.queues": ("Queue", "queue"),
    "derive.solve.sizing": ("Sizing", "loss_curve", "size"),
    "derive.solve.stable": ("Stable", "stable_limit"),
    "derive.solve.throttles": ("LeakyBucket", "TokenBank", "leaky_bucket", "token_bank"),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
