"""`lossq size servers`."""

from pathlib import Path
from typing import Any

import click

from derive.cli.group import json_option
from derive.cli.model_options import customer_options, queue_options, room_options
from derive.cli.plot import drawing_option, write_figure
from derive.cli.printing import note, print_json
from derive.cli.solve_queue import measures_of, print_measures

__all__ = ["command"]


@click.command("servers")
@queue_options
@click.option("--loss", metavar="P", help="The largest share to turn away or lose, such as 1%.")
@click.option(
    "--service-level", metavar="P", help="The least share to serve --within a time, such as 80%."
)
@click.option("--waiting-time", metavar="T", help="The longest mean wait, such as 30s.")
@room_options
@customer_options
@drawing_option("each target and the utilization against the servers")
@json_option
def command(plot: Path | None, as_json: bool, **options: Any) -> None:
    """Find the fewest servers that meet a loss, a service level or a mean wait.

    Unless a room is given, there is none for --loss (Erlang B). It is unlimited for a target on the
    waits (Erlang C), and with --patience (Erlang A).
    """
    from derive.cli.queue_words import describe, note_readings, shown_measure
    from derive.solve.sizing.fewest_servers import fewest_servers

    found = fewest_servers(**options)
    station, queue, fewer = found.station, found.queue, found.one_fewer
    if plot is not None:
        from derive.solve.sizing.servers_plot import plot_servers

        write_figure(plot, plot_servers(found))
    note_readings(station)
    if options["loss"] is None and queue.blocking_probability > 1e-3:
        note(
            f"the target is among those admitted, and {queue.blocking_probability:.1%} are turned "
            "away: add --loss to bound that too."
        )
    if as_json:
        reached = {target.name: target.value(queue) for target in found.targets}
        others = {"one_fewer": fewer and measures_of(fewer), "model": " ".join(describe(station))}
        print_json({"servers": found.servers, **reached, **measures_of(queue), **others})
        return
    print(*describe(station), "", f"servers  {found.servers}", "", sep="\n")
    print_measures(station, queue)
    if fewer is not None:
        missed = next(target for target in found.targets if not target.is_met(fewer))
        value = shown_measure(station, missed.name, float(f"{missed.value(fewer):.6g}"))
        print(
            f"\nWith {found.servers - 1:,}, the {missed.name.replace('_', ' ')} would be {value}."
        )
    elif found.servers > 1:
        print(f"\nWith {found.servers - 1:,}, the queue would grow for ever.")
