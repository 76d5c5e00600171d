"""Numbers for the models that have no closed form, in a folder for each method.

Open `queues.choice` first.

The names in `__all__` are the public interface; the modules behind them may change. Each is
imported on first use.
"""

from typing import TYPE_CHECKING

from derive.system.lazy_imports import imported

if TYPE_CHECKING:
    from derive.laws.distributions import Distribution, distribution
    from derive.solve.approximations import Approximation, Comparison, compare
    from derive.solve.chains.throttles import LeakyBucket, TokenBank, leaky_bucket, token_bank
    from derive.solve.error_estimates import Estimate
    from derive.solve.queues.choice import queue
    from derive.solve.queues.measures import Queue
    from derive.solve.sizing.brownian_capacity import BrownianSizing, Sensitivity, brownian_size
    from derive.solve.sizing.fewest_servers import Staffing, fewest_servers
    from derive.solve.sizing.least_capacity import Sizing, loss_curve, size
    from derive.solve.sizing.limiter_settings import Configuration, configure
    from derive.solve.sizing.loss_plot import plot_loss
    from derive.solve.sizing.servers_plot import plot_servers
    from derive.solve.stable.reflected_motion import Stable, stable_limit
    from derive.solve.volterra.exits import cycle_maximum, first_exit
    from derive.solve.volterra.large_capacity import Tail, tail
    from derive.solve.volterra.steady_state import Workload, workload
    from derive.system.errors import PrecisionError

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
    "Staffing",
    "Tail",
    "TokenBank",
    "Workload",
    "brownian_size",
    "compare",
    "configure",
    "cycle_maximum",
    "distribution",
    "fewest_servers",
    "first_exit",
    "leaky_bucket",
    "loss_curve",
    "plot_loss",
    "plot_servers",
    "queue",
    "size",
    "stable_limit",
    "tail",
    "token_bank",
    "workload",
]

_HOMES = {
    ".approximations": ("Approximation", "Comparison", "compare"),
    ".sizing.brownian_capacity": ("BrownianSizing", "Sensitivity", "brownian_size"),
    ".sizing.fewest_servers": ("Staffing", "fewest_servers"),
    ".sizing.servers_plot": ("plot_servers",),
    ".sizing.loss_plot": ("plot_loss",),
    "derive.system.errors": ("PrecisionError",),
    ".volterra.large_capacity": ("Tail", "tail"),
    "derive.laws.distributions": ("Distribution", "distribution"),
    ".volterra.exits": ("cycle_maximum", "first_exit"),
    ".error_estimates": ("Estimate",),
    ".volterra.steady_state": ("Workload", "workload"),
    ".sizing.limiter_settings": ("Configuration", "configure"),
    ".queues.choice": ("queue",),
    ".queues.measures": ("Queue",),
    ".sizing.least_capacity": ("Sizing", "loss_curve", "size"),
    ".stable.reflected_motion": ("Stable", "stable_limit"),
    ".chains.throttles": ("LeakyBucket", "TokenBank", "leaky_bucket", "token_bank"),
}


def __getattr__(name: str) -> object:
    return imported(name, __name__, _HOMES)


def __dir__() -> list[str]:
    return list(__all__)
