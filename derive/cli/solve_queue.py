"""`lossq solve queue`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from derive.cli.group import json_option
from derive.cli.model_options import station_options
from derive.cli.plot import plot_option, write_plot
from derive.cli.printing import note, print_json, print_pairs
from derive.cli.solve_chains import approximations_json, print_comparison
from derive.system.errors import InputError

if TYPE_CHECKING:
    from derive.laws.stations import Station
    from derive.solve.approximations import Comparison
    from derive.solve.queues.measures import Queue

__all__ = ["command", "measures_of", "print_measures"]

_SHORT_TABLE = ("poisson", "brownian", "gig1_refined", "heavy_traffic", "heavy_traffic_next")


@click.command("queue")
@station_options
@click.option(
    "--approximations",
    "in_full",
    is_flag=True,
    help="For one server and a finite capacity, show every approximation with its doubts.",
)
@plot_option
@json_option
def command(
    servers: str | None, in_full: bool, plot: Path | None, as_json: bool, **options: Any
) -> None:
    """Solve a queue exactly: its losses, waits, length and utilization.

    The service may be exponential, with any of the options. It may have any law if there is no
    waiting room or only one server. Any other queue is refused, with the command that simulates it.
    Rates and times may carry units, as in --arrivals 100/30min --service 'exp(mean=3min)'.
    """
    from derive.cli.queue_words import describe, note_readings
    from derive.laws.stations import is_exponential, is_poisson, read_station
    from derive.solve.approximations import beside_queue
    from derive.solve.queues.choice import solve_station

    station = read_station(servers="1" if servers is None else servers, **options)
    is_classical = station.has_one_plain_server and station.capacity < math.inf
    if (plot or in_full) and not is_classical:
        raise InputError(
            "--plot and --approximations are for one server with a finite capacity. "
            "`lossq size servers --plot FILE` draws the effect of more servers."
        )
    queue = solve_station(station)
    comparison = beside_queue(station, queue) if is_classical else None
    if plot is not None:
        streams = {name: options[name] for name in ("arrivals", "service")}
        write_plot(plot, "queue", int(station.capacity), **streams)
    note_readings(station)
    _note_surprises(station, queue, is_default=servers is None)
    if as_json:
        compared = approximations_json(comparison)
        model = {"model": " ".join(describe(station)), "method": queue.method}
        print_json({**measures_of(queue), **model, **compared})
        return
    print(*describe(station), "", sep="\n")
    print_measures(station, queue)
    is_plain = is_poisson(station.arrivals) and is_exponential(station.service)
    if comparison is not None and (in_full or not is_plain):
        _print_approximations(comparison, in_full)


def measures_of(queue: "Queue") -> dict[str, float]:
    from derive.cli.queue_words import MEASURES

    return {name: value for name in MEASURES if (value := getattr(queue, name)) is not None}


def print_measures(station: "Station", queue: "Queue") -> None:
    from derive.cli.queue_words import shown_measure

    measures = measures_of(queue).items()
    print_pairs({name: shown_measure(station, name, value) for name, value in measures})


def _print_approximations(comparison: "Comparison", in_full: bool) -> None:
    exact = {
        name: getattr(comparison.exact, name) for name in ("blocking_probability", "mean_in_system")
    }
    print()
    print_comparison(exact, comparison, None if in_full else _SHORT_TABLE)
    if not in_full:
        print("--approximations shows every method, and the reasons to doubt it.")


def _note_surprises(station: "Station", queue: "Queue", *, is_default: bool) -> None:
    if is_default and queue.load > 1 and 1 < station.capacity < math.inf:
        note(
            "one server is overloaded. If this is a pool whose places all work at once, add "
            f"--servers {station.capacity}."
        )
    if queue.blocking_probability == 0 and station.capacity < (station.sources or math.inf):
        note("blocking_probability is zero, or below 1e-250.")
    if queue.mean_waiting == math.inf:
        note("the mean queue and the mean wait are infinite, since the service's variance is.")
    if queue.service_level is not None and queue.blocking_probability > 1e-3:
        note("service_level is among those admitted: it leaves out those who are turned away.")
