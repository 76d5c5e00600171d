"""The commands of `lossq simulate`."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from derive import simulate
from derive.cli import model_options as options
from derive.cli.group import json_option
from derive.cli.printing import note, print_json, print_pairs
from derive.laws.throttle_remarks import capped_throughput

if TYPE_CHECKING:
    from derive.simulate.runs import Progress, Result

__all__ = [
    "simulate_leaky_bucket",
    "simulate_little",
    "simulate_queue",
    "simulate_token_bank",
    "simulate_whitt",
    "simulate_workload",
]

_REDRAW = 0.1  # seconds

_run_options = options.stacked(
    click.option(
        "--count", default="1_000_000", show_default=True, metavar="N", help="How many arrivals."
    ),
    click.option(
        "--seed",
        default="0",
        show_default=True,
        metavar="S",
        help="The same seed, the same result.",
    ),
    json_option,
)
_lag_option = click.option(
    "--dispersion",
    "lag",
    metavar="LAG",
    help="Also give the SCV of the overflow and accepted streams, and their index of dispersion "
    "over LAG intervals, such as 100.",
)


@click.command("queue")
@options.station_options
@click.option(
    "--all",
    "in_full",
    is_flag=True,
    help="Print every result. Any of --servers, --waiting-room, --sources, --patience, --within "
    "and an unlimited capacity does so too.",
)
@_lag_option
@_run_options
def simulate_queue(
    in_full: bool, lag: str | None, count: str, seed: str, as_json: bool, **model: Any
) -> None:
    """Simulate a queue with any laws. At a tie, the departure comes first.

    For one server and a finite capacity it prints three results, unless you give --all. The JSON
    always has them all.
    """
    from derive.cli.queue_words import MEASURES, describe, note_readings, unit_after
    from derive.laws.stations import read_station

    given = {name: value for name, value in model.items() if value is not None}
    station = read_station(**given)
    found = _run(simulate.queue, given | {"lag": lag, "count": count, "seed": seed})
    note_readings(station)
    is_plain = given.keys() == {"arrivals", "service", "capacity"} and station.capacity < math.inf
    if is_plain and not (in_full or as_json):
        further = set(MEASURES) - {"blocking_probability", "mean_in_system", "empty_probability"}
        _report({name: each for name, each in found.items() if name not in further}, as_json)
        note("--all adds the waiting times, the throughput and the utilization.")
        return
    if not as_json:
        print(*describe(station), "", sep="\n")
    ordered = {name: found[name] for name in MEASURES if name in found} | found
    _report(ordered, as_json, {name: unit_after(station, name) for name in found})


@click.command("token-bank")
@options.token_bank_options
@options.capacity_option
@_lag_option
@_run_options
def simulate_token_bank(as_json: bool, **model: Any) -> None:
    """Simulate a token bank, whose refill runs on when it is full."""
    _report(_run(simulate.token_bank, model), as_json)
    for warning in capped_throughput(model["capacity"], model["tokens_per_tick"]):
        note(warning)


@click.command("leaky-bucket")
@options.leaky_bucket_options
@options.capacity_option
@_lag_option
@_run_options
def simulate_leaky_bucket(as_json: bool, **model: Any) -> None:
    """Simulate a leaky bucket, whose refill stops when it is full."""
    _report(_run(simulate.leaky_bucket, model), as_json)


@click.command("workload")
@options.workload_options
@options.barrier_options
@click.option(
    "--density", multiple=True, metavar="X[,X...]", help="Also give the density at these workloads."
)
@options.exit_options
@_run_options
def simulate_workload(
    density: tuple[str, ...],
    cycle_maximum: str | None,
    first_exit: tuple[str, str, str] | None,
    as_json: bool,
    **model: Any,
) -> None:
    """Simulate a queue whose arrival rate and speed depend on its workload x."""
    found = _run(simulate.workload, model | {"density": options.listed(density)})
    free = {name: model[name] for name in ("arrivals", "speed", "service", "count", "seed")}
    if cycle_maximum is not None:
        with _bar("Busy periods") as bar:
            found["cycle_maximum"] = simulate.cycle_maximum(cycle_maximum, progress=bar, **free)
    if first_exit is not None:
        lower, start, upper = first_exit
        with _bar("Exits") as bar:
            found["first_exit"] = simulate.first_exit(
                start, lower=lower, upper=upper, progress=bar, **free
            )
    _report(found, as_json)


@click.command("whitt")
@click.option("--model", required=True, type=int, metavar="1|2|3|4", help="Which recursion.")
@options.queue_options
@click.option("--capacity", required=True, metavar="K", help="The most work.")
@_run_options
def simulate_whitt(as_json: bool, **model: Any) -> None:
    """Simulate one of the recursions (6.1)-(6.4) of Whitt (2004).

    V is a service time and U a gap between arrivals. Work that does not fit is lost.

    \b
    1 bounds the waiting time:  W = min(max(W + V - U, 0), K)
    2 is the finite dam:        W = max(min(W + V, K) - U, 0)
    3 is the dam's dual:        W = min(max(W - U, 0) + V, K)
    4 bounds the sojourn time:  model 3 with the next V, so the same steady state

    loss_proportion is a share of the work, overflow_probability is a share of the customers, and
    mean_content is the mean of W.
    """
    _report(_run(simulate.whitt, model), as_json)


@click.command("little")
@options.queue_options
@click.option(
    "--cdf", multiple=True, metavar="D[,D...]", help="Also give the chance of a difference up to D."
)
@click.option("--tail", multiple=True, nargs=2, metavar="X K", help="Also give P(w >= X, l > K).")
@_run_options
def simulate_little(cdf: tuple[str, ...], as_json: bool, **model: Any) -> None:
    """Simulate the waiting time w and the queue l that an arrival meets, without a capacity.

    l counts the new customer. The difference is that of Szczotka (1992): l less the arrival rate
    times w, scaled by the root of the mean gap less the mean service time.
    """
    _report(_run(simulate.little, model | {"cdf": options.listed(cdf)}), as_json)


def _run(
    function: Callable[..., "Result"], model: dict[str, Any]
) -> dict[str, "simulate.Interval"]:
    with _bar("Arrivals") as bar:
        return function(progress=bar, **model).intervals()


@contextmanager
def _bar(title: str) -> Iterator["Progress"]:
    from derive.cli.terminal import progress
    from derive.simulate.numba_loops import SPEED_UP, is_compiled

    drawn = 0.0
    with progress() as advance:

        def show(done: int, total: int) -> None:
            nonlocal drawn
            if not drawn and title == "Arrivals" and not is_compiled():
                note(SPEED_UP)
            if done == total or time.monotonic() > drawn + _REDRAW:
                advance(title, done, total)
                drawn = time.monotonic()

        yield show


def _report(
    found: dict[str, "simulate.Interval"], as_json: bool, units: dict[str, str] | None = None
) -> None:
    doubted: dict[str, list[str]] = {}
    for name, interval in found.items():
        if interval.caution:
            doubted.setdefault(interval.caution, []).append(name)
    if as_json:
        print_json(
            {
                name: {key: value for key, value in interval._asdict().items() if value != ""}
                for name, interval in found.items()
            }
        )
    else:
        print_pairs(
            {name: _shown(each, units[name] if units else "") for name, each in found.items()}
        )
    for caution, names in doubted.items():
        note(f"{', '.join(names)}: {caution}. A larger --count helps.")


def _shown(interval: "simulate.Interval", unit: str) -> str:
    """The estimate has the digits that its half-width, at two, makes worth reading."""
    estimate, width, caution = interval
    if math.isnan(estimate):
        return "unknown"
    digits = 6
    if estimate and 0 < width < math.inf:
        digits = 2 + math.floor(math.log10(abs(estimate))) - math.floor(math.log10(width))
    shown = f"{_rounded(estimate, min(max(digits, 2), 12))} ± {_rounded(width, 2)}{unit}"
    return f"{shown}  (see the note)" if caution else shown


def _rounded(value: float, digits: int) -> str:
    return f"{value:#.{digits}g}".rstrip(".") if value else "0"
