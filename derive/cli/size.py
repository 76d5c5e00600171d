"""`lossq size`."""

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from derive.cli.group import json_option, model_group
from derive.cli.model_options import (
    arrivals_option,
    queue_options,
    refill_option,
    servers_option,
    stacked,
    tokens_per_tick_option,
    tolerance_option,
    workload_options,
)
from derive.cli.plot import plot_option, write_plot
from derive.cli.printing import note, print_json, print_pairs, shown_number
from derive.cli.trace_options import trace_options
from derive.system.errors import InputError, LossqError

if TYPE_CHECKING:
    from derive.solve.sizing.limiter_settings import Configuration
    from derive.traces.layout import Layout

__all__ = ["command"]

_HOMES = {
    "servers": "size_servers",
    "queue": "size:size_queue",
    "token-bank": "size:size_token_bank",
    "leaky-bucket": "size:size_leaky_bucket",
    "workload": "size:size_workload",
}
command = model_group(
    "size", "Find the fewest servers, or a model's least capacity, for a target.", _HOMES
)

_loss_option = click.option(
    "--loss", required=True, metavar="P", help="The largest share to lose, such as 1e-6 or 1%."
)
_for_option = click.option(
    "--for",
    "limiter",
    metavar="LIMITER",
    help="Print the setting for nginx, go, envoy or gcra. Rates are then per second.",
)
# Only a throttle has a limiter, but the refusal can say which model to use.
_no_limiter = click.option("--for", "limiter", hidden=True)
_traffic_options = stacked(
    arrivals_option(required=False),
    click.option(
        "--trace", metavar="FILE", help="Recorded requests, as for replay, in place of --arrivals."
    ),
)
_throttle_options = stacked(_loss_option, _for_option, plot_option, json_option, trace_options)


@click.command("queue")
@queue_options
@stacked(servers_option, _loss_option, _no_limiter, plot_option, json_option)
def size_queue(servers: str | None, **options: Any) -> None:
    """Find the least capacity of a queue, the customers in service included."""
    if servers in (None, "1"):
        _size("queue", **options)
    else:
        _size_room(servers=servers, **options)


def _size_room(
    loss: str, limiter: str | None, plot: Path | None, as_json: bool, **model: Any
) -> None:
    from derive.cli.queue_words import describe
    from derive.laws.stations import read_station
    from derive.solve.sizing.least_capacity import size

    _configuration(limiter, "queue", 1, model)
    if plot is not None:
        raise InputError("--plot draws the capacity of one server: drop it, or drop --servers.")
    result = size("queue", loss, **model)
    station = read_station(capacity=result.capacity, **model)
    numbers = {
        "capacity": result.capacity,
        "waiting_room": station.waiting_room,
        "loss_probability": result.loss_probability,
    }
    if as_json:
        print_json(_document(numbers, None, " ".join(describe(station))))
        return
    print(*describe(station), "", sep="\n")
    print_pairs({name: shown_number(value) for name, value in numbers.items()})


@click.command("token-bank")
@stacked(refill_option, _traffic_options, tokens_per_tick_option, _throttle_options)
def size_token_bank(**options: Any) -> None:
    """Find the least capacity of a bucket that is refilled on a timer, as in Envoy before 1.31."""
    _size_throttle("token-bank", **options)


@click.command("leaky-bucket")
@stacked(refill_option, _traffic_options, _throttle_options)
def size_leaky_bucket(**options: Any) -> None:
    """Find the least capacity of a bucket whose refill stops while it is full, as in nginx."""
    _size_throttle("leaky-bucket", **options)


@click.command("workload")
@workload_options
@stacked(_loss_option, _no_limiter, tolerance_option, json_option)
def size_workload(**options: Any) -> None:
    """Find the lowest barrier on the workload, which need not be a whole number."""
    _size("workload", plot=None, **options)


def _size_throttle(
    model: str, arrivals: str | None, trace: str | None, layout: "Layout", **options: Any
) -> None:
    from derive.traces.layout import Layout

    if (arrivals is None) == (trace is None):
        raise InputError(
            "give exactly one of --arrivals and --trace, such as --arrivals 0.9 or "
            "--trace access.log."
        )
    if trace is not None:
        _size_trace(model, trace, layout, **options)
    elif layout != Layout():
        raise InputError("an option such as --column describes a trace: add --trace, or drop it.")
    else:
        _size(model, arrivals=arrivals, **options)


def _size_trace(
    model: str,
    path: str,
    layout: "Layout",
    *,
    loss: str,
    limiter: str | None,
    plot: Path | None,
    as_json: bool,
    **refill: Any,
) -> None:
    from derive.cli.size_trace import size_trace

    if plot is not None:
        raise InputError("--plot draws a model, not a trace: give --arrivals, or drop --plot.")
    _configuration(limiter, model, 1, refill)
    sized = size_trace(model, Path(path), layout, loss, limiter, as_json=as_json, **refill)
    if as_json:
        print_json(_document(sized.numbers, sized.configuration, sized.assumption))
    else:
        _print_setting(sized.configuration, sized.assumption)


def _size(
    model: str, loss: str, limiter: str | None, plot: Path | None, as_json: bool, **options: Any
) -> None:
    from derive.laws.exact_numbers import exact_number
    from derive.laws.throttle_remarks import capped_throughput
    from derive.solve.sizing.least_capacity import size
    from derive.solve.sizing.limiter_settings import traffic_assumption

    _configuration(limiter, model, 1, options)  # what it refuses, it refuses before the search
    result = size(model, loss, limiter=limiter, **options)
    if plot is not None:
        write_plot(plot, model, int(result.capacity), target=loss, **options)
    configuration = _configuration(limiter, model, result.capacity, options)
    if configuration is not None:
        configuration = replace(configuration, notes=(*result.notes, *configuration.notes))
    if result.notes and plot is not None:
        note("the plot is of a continuous refill, without nginx's clock.")
    for warning in capped_throughput(result.capacity, options.get("tokens_per_tick", 1)):
        note(warning)
    numbers = {"capacity": result.capacity, "loss_probability": result.loss_probability}
    assumption = None if model == "workload" else traffic_assumption(options["arrivals"])
    estimate = None if result.notes else _brownian(model, loss, options)
    if as_json:
        print_json(_document(numbers, configuration, assumption, estimate))
        return
    # The shortest digits that give the same double: fewer might round below the target.
    print_pairs(
        {
            "capacity": repr(result.capacity),
            "loss_probability": shown_number(result.loss_probability),
        }
    )
    _print_setting(configuration, assumption)
    if estimate is not None:
        _print_brownian(estimate)
        if exact_number(options.get("tokens_per_tick", 1), "tokens_per_tick") > 1:
            print("The formula takes the tokens one at a time, and so misses the wait for a tick.")


def _configuration(
    limiter: str | None, model: str, capacity: float, options: dict[str, Any]
) -> "Configuration | None":
    from derive.solve.sizing.limiter_settings import check_limiter, configure

    if limiter is None:
        return None
    check_limiter(limiter, model)
    refill = {name: options[name] for name in ("refill", "tokens_per_tick") if name in options}
    return configure(limiter, model, capacity=capacity, **refill)


def _document(
    numbers: dict[str, Any],
    configuration: "Configuration | None",
    assumption: str | None,
    brownian: dict[str, Any] | None = None,
) -> dict[str, object]:
    return {
        **numbers,
        "setting": configuration and configuration.setting,
        "line": configuration and configuration.line,
        "notes": configuration.notes if configuration else (),
        "assumption": assumption,
        "brownian": brownian,
    }


def _print_setting(configuration: "Configuration | None", assumption: str | None) -> None:
    if configuration is not None:
        print("", configuration.line, sep="\n")
    lines = [assumption] if assumption else []
    if configuration is not None:
        lines += configuration.notes
    if lines:
        print("", *lines, sep="\n")


def _brownian(model: str, loss: str, options: dict[str, Any]) -> dict[str, Any] | None:
    from derive.solve.sizing.brownian_capacity import brownian_size

    try:
        estimate = brownian_size(model, loss, **options)
    except InputError as error:
        note(f"there is no Brownian estimate: {error}")
        return None
    capacity = estimate.capacity if model == "workload" else max(math.ceil(estimate.capacity), 1)
    try:
        actual = _loss_at(model, capacity, options)
    except LossqError:  # the estimate is past the solver's limits
        actual = None
    return {
        "capacity": capacity,
        "unrounded_capacity": estimate.capacity,
        "exact_loss_probability": actual,
        "by_rate": estimate.by_rate._asdict(),
        "by_burstiness": estimate.by_burstiness._asdict(),
    }


def _loss_at(model: str, capacity: float, options: dict[str, Any]) -> float:
    from derive.solve.sizing.least_capacity import loss_curve

    if model != "workload":
        return float(loss_curve(model, [capacity], **options)[0])
    from derive.solve.sizing.workload_capacity import WorkloadModel

    workload = WorkloadModel(**options)
    workload.allow(1.5)  # what the search leaves of the command's ten seconds
    return workload.loss(capacity)


def _print_brownian(estimate: dict[str, Any]) -> None:
    capacity, actual = estimate["capacity"], estimate["exact_loss_probability"]
    shown = capacity if isinstance(capacity, int) else f"{capacity:.6g}"
    outcome = ""
    if actual is not None:
        outcome = f", which would lose {f'{actual:.3g}' if actual else 'less than 1e-250'}"
    print(f"\nThe Brownian formula says {shown}{outcome}. By that formula:")
    for cause, key in (("traffic", "by_rate"), ("burstiness", "by_burstiness")):
        loss, needed = estimate[key]["loss_factor"], estimate[key]["capacity_factor"]
        remedy = f"or {_growth(needed)} capacity"
        if needed == math.inf:
            remedy = "and no capacity meets the target"
        print(f"  1% more {cause} means {_growth(loss)} loss, {remedy}.")


def _growth(factor: float) -> str:
    if math.isclose(factor, 1):
        return "the same"
    if factor >= 2:
        return f"{float(f'{factor:.3g}'):g} times the"
    return f"{float(f'{100 * abs(factor - 1):.2g}'):g}% {'less' if factor < 1 else 'more'}"
