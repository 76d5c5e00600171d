"""Loss against capacity, exact and approximate. It needs matplotlib, which is an extra."""

from __future__ import annotations

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

from derive.laws.distributions import Batch, Distribution, DistributionLike
from derive.laws.exact_numbers import Number, positive_number
from derive.solve.approximations import QUANTITIES, approximate
from derive.solve.chains.counted_streams import MAX_CAPACITY, stream_text, whole_number
from derive.solve.chains.work_budget import WorkLimitError
from derive.solve.sizing.least_capacity import loss_curve
from derive.solve.sizing.model_arguments import given, named_options
from derive.solve.stream_moments import Traffic, read_traffic
from derive.system.array_types import Floats
from derive.system.errors import InputError, PrecisionError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["plot_loss", "require_matplotlib"]

_POINTS = 200
# Okabe and Ito's colours, which stay apart for colour-blind readers; the dashes do so in print.
_STYLES = {
    "fluid": ("#999999", "solid"),
    "poisson": ("#999999", "dotted"),
    "brownian": ("#0072B2", "dashed"),
    "half_step": ("#56B4E9", "dotted"),
    "mm1c_refined": ("#009E73", "dashdot"),
    "gig1_refined": ("#D55E00", (0, (6, 2))),
    "heavy_traffic": ("#E69F00", (0, (2, 2))),
    "heavy_traffic_next": ("#CC79A7", (0, (5, 1, 1, 1, 1, 1))),
}


def require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise InputError("a plot needs matplotlib: install it with pip install matplotlib.")


@named_options
def plot_loss(
    model: str,
    capacity: Number,
    *,
    target: Number | None = None,
    arrivals: DistributionLike | Batch | None = None,
    service: DistributionLike | None = None,
    refill: DistributionLike | None = None,
    tokens_per_tick: Number = 1,
) -> Figure:
    """A matplotlib figure of the loss from capacity 1 to about twice `capacity`, which is marked.

    The arguments are those of `compare`. `target` draws a level line at that loss.
    """
    require_matplotlib()
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    options = given(
        arrivals=arrivals, service=service, refill=refill, tokens_per_tick=tokens_per_tick
    )
    traffic, marked = read_traffic(model, **options), whole_number(capacity, "capacity")
    capacities, exact = _exact_curve(traffic, marked)
    name = QUANTITIES[model][0]
    figure = Figure(figsize=(8.5, 5), dpi=130, layout="constrained")
    axes = figure.add_subplot(yscale="log", xlabel="capacity", ylabel=name.replace("_", " "))
    axes.plot(capacities, _positive(exact), color="black", linewidth=2, label="exact")
    found = [approximate(traffic, each) for each in capacities]
    for method, (colour, dashes) in _STYLES.items():
        values = np.array([each.get(method, {}).get(name, 0.0) for each in found])
        if (values > 0).any():
            axes.plot(capacities, _positive(values), c=colour, ls=dashes, lw=1.3, label=method)
    shown = exact[exact > 0].tolist() or [1e-250]
    if target is not None:
        shown.append(float(positive_number(target, "target", "share")))
        axes.axhline(shown[-1], color="black", linewidth=0.7, label=f"target {shown[-1]:.3g}")
    if (loss := exact[capacities.index(marked)]) > 0:
        axes.plot([marked], [loss], "o", color="black", label=f"{loss:.3g} at {marked:,}")
    # The exact curve sets the scale: an approximation may be off by hundreds of decades.
    margin = max((max(shown) / min(shown)) ** 0.05, 1.2)
    axes.set(xlim=(0, capacities[-1]), ylim=(min(shown) / margin, max(shown) * margin))
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    axes.grid(color="0.92")
    axes.set_title(
        _title(traffic, options), loc="left", fontsize="medium", parse_math=False, wrap=True
    )
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def _exact_curve(traffic: Traffic, marked: int) -> tuple[list[int], Floats]:
    def curve(largest: int) -> tuple[list[int], Floats]:
        # Loss falls fastest at the start, so the points crowd there too.
        spread = (*np.linspace(1, largest, _POINTS), *np.geomspace(1, largest, _POINTS // 4))
        capacities = sorted({marked, *(round(each) for each in spread)})
        return capacities, loss_curve(traffic.model, capacities, **traffic.options)

    try:
        return curve(min(max(2 * marked, 10), MAX_CAPACITY))
    except (WorkLimitError, PrecisionError):
        return curve(marked)


def _positive(values: Floats) -> Floats:
    """A gap where a log scale has no place for the value."""
    return np.where((values > 0) & (values < 1e100), values, np.nan)


def _title(traffic: Traffic, options: dict[str, Any]) -> str:
    """Numbers and text are shown as they were given."""
    parts = []
    for name, read in sorted(traffic.options.items()):
        typed = options.get(name, read)
        if isinstance(read, Distribution | Batch) and not isinstance(typed, str | int | float):
            typed = stream_text(read)
        if read != 1:
            parts.append(f"{name.replace('_', ' ')} {' '.join(str(typed).split())}")
    return f"{traffic.model}: {', '.join(parts)}"
