"""`lossq size --trace`: the least capacity for the very requests of a log."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from derive.cli.printing import print_pairs, shown_number
from derive.cli.trace_options import print_notes, print_worst, reading_progress, trace_json
from derive.simulate.trace_replay import Limiter, loss_target
from derive.system.errors import InputError
from derive.system.units import SECONDS
from derive.traces.layout import Layout
from derive.traces.trace import Trace
from derive.traces.trace_files import read_trace

if TYPE_CHECKING:
    from derive.solve.sizing.limiter_settings import Configuration

__all__ = ["size_trace"]

_FEW_REJECTIONS = 10
_CHARGING = {
    "go": "Call AllowN with the cost of each request.",
    "gcra": "A request of cost n counts as n requests that pass or fail together.",
    "envoy": "Envoy takes one token a request, unless it is set to charge the cost.",
}


class Sized(NamedTuple):
    numbers: dict[str, Any]
    configuration: "Configuration | None"
    assumption: str


def size_trace(
    model: str,
    path: Path,
    layout: Layout,
    loss: str,
    limiter: str | None,
    *,
    as_json: bool,
    **refill: str,
) -> Sized:
    """Prints the notes, and the numbers unless they are wanted as JSON."""
    if limiter == "nginx" and layout.cost is not None:
        raise InputError("nginx takes one token for every request: drop --cost, or use --for go.")
    clock = SECONDS["ms"] if limiter == "nginx" else None
    bucket = Limiter(model, refill["refill"], refill.get("tokens_per_tick", 1), clock)
    target = loss_target(loss)
    with reading_progress() as progress:
        trace = read_trace(path, layout, progress)
        found = bucket.least(trace, target)
    if found.rejected < _FEW_REJECTIONS:
        doubt = "the capacity rests on this trace's few worst bursts; another may need more."
        found = replace(found, warnings=(*found.warnings, doubt))
    capacity = int(found.capacity)
    configuration = limiter and _configuration(limiter, model, capacity, trace, layout, refill)
    print_notes(found, trace, as_json)
    if not as_json:
        print_pairs(
            {
                "capacity": str(capacity),
                "loss_probability": shown_number(found.loss_probability),
                "rejected": f"{found.rejected:,} of {found.arrivals:,}",
                **({} if found.keys is None else {"keys": f"{found.keys:,}"}),
            }
        )
        print_worst(found)
    numbers = {
        "capacity": capacity,
        "loss_probability": found.loss_probability,
        "arrivals": found.arrivals,
        "rejected": found.rejected,
        **trace_json(found),
    }
    buckets = "a bucket that starts" if trace.keys is None else "a bucket for each key that starts"
    assumption = (
        f"Assumes traffic like these {found.arrivals:,} recorded requests, {buckets} full, and no "
        "retries."
    )
    return Sized(numbers, configuration or None, assumption)


def _configuration(
    limiter: str, model: str, capacity: int, trace: Trace, layout: Layout, refill: dict[str, Any]
) -> "Configuration":
    from derive.solve.sizing.limiter_settings import configure

    key, keys = (trace.keys.field, len(trace.keys.names)) if trace.keys else (None, 1)
    found = configure(limiter, model, capacity=capacity, key=key, keys=keys, **refill)
    notes = list(found.notes)
    if limiter == "nginx" and trace.step % SECONDS["ms"]:
        notes.append("The times were cut to whole milliseconds, which is all that nginx sees.")
    if limiter != "nginx" and key is not None:
        notes.append(f"This is one bucket. Keep one like it for each value of {key!r}.")
    if layout.cost is not None:
        notes.append(_CHARGING[limiter])
    if layout.conditions:
        notes.append("Apply it only to the requests that --where chose.")
    return replace(found, notes=tuple(notes))
