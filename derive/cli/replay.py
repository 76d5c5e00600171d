"""`lossq replay`."""

from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

import click

from derive.cli import model_options
from derive.cli.group import json_option
from derive.cli.printing import note, print_json
from derive.cli.trace_options import (
    print_notes,
    print_worst,
    reading_progress,
    trace_json,
    trace_options,
)
from derive.system.errors import LossqError

if TYPE_CHECKING:
    from derive.simulate.trace_replay import Limiter
    from derive.traces.burstiness import Burstiness
    from derive.traces.layout import Layout

__all__ = ["command"]

_LARGEST_SOLVED = 10_000  # for the exact predictions to take about a second
_MOST_PHASES = 10
_LONG = 2_000_000  # requests, from which Numba is worth a mention


@click.command("replay")
@click.argument("model", metavar="token-bank|leaky-bucket")
@click.argument("path", metavar="FILE", type=Path)
@click.option("--refill", required=True, metavar="RATE", help="Tokens a second, evenly spaced.")
@click.option("--capacity", required=True, metavar="C", help="The most tokens.")
@model_options.tokens_per_tick_option
@click.option(
    "--rejected",
    type=Path,
    metavar="FILE",
    help="Write the rejected rows here, in the log's own syntax, or as a table if FILE is *.csv.",
)
@trace_options
@json_option
def command(
    model: str,
    path: Path,
    refill: str,
    capacity: str,
    tokens_per_tick: str,
    rejected: Path | None,
    layout: "Layout",
    as_json: bool,
) -> None:
    """Run recorded requests through a limiter that starts full.

    FILE is a table, an access log, JSON lines or key=value lines, in any order. It may be
    compressed; - is standard input. A FIELD is a heading, a number from 1, a key, or a dotted
    path in JSON.
    """
    from derive.simulate.numba_loops import SPEED_UP, is_compiled
    from derive.simulate.trace_replay import Limiter
    from derive.traces.burstiness import Burstiness, measure_burstiness

    limiter = Limiter(model, refill, tokens_per_tick)
    size = limiter.capacity(capacity)
    with reading_progress() as progress:
        result, trace = limiter.replay(path, layout, size, rejected, progress)
    traffic = measure_burstiness(trace, size / limiter.refill)
    is_modelled = trace.keys is None and trace.costs is None
    predictions = _predictions(limiter, size, traffic) if traffic and is_modelled else {}
    print_notes(result, trace, as_json)
    if traffic is None or traffic.window is None:
        note("the trace is too short to say much of its rate and dispersion.")
    elif is_modelled and not {"poisson", "matched"} <= set(predictions):
        note("a prediction is left out: the exact models need a whole capacity of moderate size.")
    if len(trace) > _LONG and not is_compiled():
        note(SPEED_UP)

    if as_json:
        print_json(
            {
                "arrivals": result.arrivals,
                "rejected": result.rejected,
                "loss_probability": result.loss_probability,
                "duration": float(trace.duration),
                **(traffic._asdict() if traffic else dict.fromkeys(Burstiness._fields)),
                "predictions": {
                    name: {"rejected": loss * result.arrivals, "loss_probability": loss}
                    for name, (_, loss) in predictions.items()
                },
                **trace_json(result),
            }
        )
        return
    print(f"arrivals    {result.arrivals:,} in {float(trace.duration):,.12g} s")
    print(f"rejected    {result.rejected:,} ({result.loss_probability:.3%})")
    if result.oversized:
        print(f"oversized   {result.oversized:,} of those, which cost more than the capacity")
    if result.keys is not None:
        print(f"keys        {result.keys:,}")
    if traffic:
        print(f"rate        {traffic.rate:.4g} a second")
        print(f"scv         {round(traffic.scv, 9):.3g}, of the gaps")
    if traffic and traffic.window:
        print(f"dispersion  {traffic.dispersion:.3g}, of the counts in {traffic.window:.4g} s")
    print_worst(result)
    if predictions:
        print("\nRejections that the models predict, in the steady state")
        for title, loss in predictions.values():
            print(f"  {title:38}{loss * result.arrivals:>12,.1f} ({loss:.3%})")


def _predictions(
    limiter: "Limiter", capacity: Fraction, traffic: "Burstiness"
) -> dict[str, tuple[str, float]]:
    """A title and a loss probability from each model that applies."""
    from derive.solve.chains import throttles
    from lossq import rbm

    rate, dispersion = traffic.rate, traffic.dispersion
    matched = f"batch(rate={rate!r}, scv={dispersion!r})", "Batches with this dispersion"
    if dispersion < 1:
        phases = round(1 / max(dispersion, 1 / _MOST_PHASES))
        matched = (
            f"erlang(k={phases}, rate={rate!r})",
            f"Erlang gaps of dispersion {1 / phases:.2g}",
        )
    streams, found = {}, {}
    if capacity * max(limiter.tokens_per_tick // 10, 1) <= _LARGEST_SOLVED:
        streams = {"poisson": (repr(rate), "Poisson at this rate"), "matched": matched}
    for name, (arrivals, title) in streams.items():
        model = limiter.refill, arrivals, capacity
        try:
            solved = (
                throttles.token_bank(*model, limiter.tokens_per_tick)
                if limiter.is_bank
                else throttles.leaky_bucket(*model)
            )
        except LossqError:  # a fractional capacity, or a model past the solver's limits
            continue
        found[name] = title, solved.loss_probability
    if limiter.tokens_per_tick == 1:
        drift, variance = float(limiter.refill) - rate, rate * dispersion
        lost = rbm.lower_rate(drift, variance, float(capacity)) if variance else max(0.0, -drift)
        found["brownian"] = "Brownian with this dispersion", min(lost / rate, 1.0)
    return found
