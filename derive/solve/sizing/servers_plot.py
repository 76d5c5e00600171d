"""What each further server buys, beside how busy it leaves them all. It needs matplotlib."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from derive.solve.sizing.fewest_servers import Staffing
from derive.solve.sizing.loss_plot import require_matplotlib

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["plot_servers"]

_POINTS = 41
_BLUE = "#0072B2"


def plot_servers(staffing: Staffing) -> Figure:
    """A matplotlib figure of each target's measure and of the utilization, around the answer."""
    require_matplotlib()
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    station, chosen = staffing.station, staffing.servers
    reach = max(5, round(1.5 * math.sqrt(chosen)))
    counts = {chosen, *np.linspace(chosen - reach, chosen + reach, _POINTS).round().astype(int)}
    queues = {n: queue for n in sorted(map(int, counts)) if (queue := staffing.with_servers(n))}
    rows = len(staffing.targets) + 1
    figure = Figure(figsize=(8, 1 + 2.3 * rows), dpi=130, layout="constrained")
    *panels, bottom = figure.subplots(rows, sharex=True, height_ratios=[2] * (rows - 1) + [1])
    seconds = " (s)" if station.has_units else ""
    for axes, target in zip(panels, staffing.targets, strict=True):
        reached = target.value(staffing.queue)
        axes.plot(list(queues), [target.value(each) for each in queues.values()], ".-", c="black")
        axes.axhline(target.bound, c=_BLUE, ls="dashed", lw=1, label=f"target {target.bound:.3g}")
        axes.plot([chosen], [reached], "o", c=_BLUE, ms=9, label=f"{reached:.3g} with {chosen:,}")
        label = target.name.replace("_", " ") + (seconds if target.name == "waiting_time" else "")
        axes.set_ylabel(label)
        if target.name != "service_level":
            axes.set_yscale("log", nonpositive="mask")
        axes.legend(frameon=False)
    bottom.plot(list(queues), [each.utilization for each in queues.values()], ".-", c="black")
    bottom.plot([chosen], [staffing.queue.utilization], "o", c=_BLUE, ms=9)
    bottom.set(xlabel="servers", ylabel="utilization")
    bottom.yaxis.set_major_formatter(PercentFormatter(1, decimals=0 if chosen < 1000 else 1))
    bottom.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    for axes in figure.axes:
        axes.grid(color="0.92")
    title = f"arrivals {station.arrivals.text}, service {station.service.text}"
    if station.within is not None:
        title += f", within {float(station.within):.6g}{' s' if seconds else ''}"
    panels[0].set_title(title, loc="left", fontsize="medium", parse_math=False, wrap=True)
    return figure
