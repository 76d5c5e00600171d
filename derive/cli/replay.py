"""`lossq replay`, and the options and sizing that `lossq size --trace` shares with it."""

import functools
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from derive.cli import model_options
from derive.cli.group import json_option
from derive.cli.printing import note, print_json
from derive.system.errors import LossqError

if TYPE_CHECKING:
    from derive.simulate.trace_replay import Limiter
    from derive.traces.burstiness import Burstiness
    from derive.traces.trace_files import Layout

__all__ = ["Sized", "command", "size_for_trace", "trace_options"]

_LARGEST_SOLVED = 10_000  # for the exact predictions to take about a second
_MOST_PHASES = 10
_LONG = 2_000_000  # requests, from which Numba is worth a mention

_LAYOUT_OPTIONS = {
    "column": ("NAME", "The column of times: its heading, or its number from 1."),
    "unit": ("UNIT", "Of times that are numbers: s, ms, us, ns, min, h, or a spreadsheet's days."),
    "date_order": ("ORDER", "Of a date such as 01/02/2024: dmy, mdy or ymd."),
    "timezone": ("ZONE", "Of times without an offset, such as UTC or Europe/Paris."),
    "decimal": ("MARK", "The decimal mark: point or comma."),
    "encoding": ("NAME", "The file's encoding, if not Unicode or cp1252."),
}


def trace_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """The reader's options, which reach the command as the one argument `layout`."""

    @functools.wraps(command)
    def gathered(**given: Any) -> Any:
        from derive.traces.trace_files import Layout

        layout = Layout(**{name: given.pop(name) for name in (*_LAYOUT_OPTIONS, "skip_unreadable")})
        return command(layout=layout, **given)

    options = [
        click.option(f"--{name.replace('_', '-')}", metavar=metavar, help=text)
        for name, (metavar, text) in _LAYOUT_OPTIONS.items()
    ]
    skip = click.option("--skip-unreadable", is_flag=True, help="Leave out rows without a time.")
    return model_options.stacked(*options, skip)(gathered)


class Sized(NamedTuple):
    capacity: int
    loss_probability: float
    arrivals: int
    rejected: int
    warnings: tuple[str, ...]


def size_for_trace(
    model: str,
    path: Path | str,
    *,
    refill: str,
    loss: str,
    tokens_per_tick: str = "1",
    layout: "Layout | None" = None,
) -> Sized:
    """The least capacity that rejects at most the fraction `loss` of this very trace."""
    from derive.simulate import least_capacity

    found = least_capacity(
        model, path, refill=refill, loss=loss, tokens_per_tick=tokens_per_tick, layout=layout
    )
    warnings = found.warnings
    if found.rejected < 10:
        warnings += ("the capacity rests on this trace's few worst bursts; another may need more.",)
    return Sized(
        int(found.capacity), found.loss_probability, found.arrivals, found.rejected, warnings
    )


@click.command("replay")
@click.argument("model", metavar="token-bank|leaky-bucket")
@click.argument("path", metavar="FILE", type=Path)
@click.option("--refill", required=True, metavar="RATE", help="Tokens a second, evenly spaced.")
@click.option("--capacity", required=True, metavar="C", help="The most tokens.")
@model_options.tokens_per_tick_option
@trace_options
@json_option
def command(
    model: str,
    path: Path,
    refill: str,
    capacity: str,
    tokens_per_tick: str,
    layout: "Layout",
    as_json: bool,
) -> None:
    """Run recorded requests through a limiter that starts full.

    FILE holds a column of seconds or of dates with times, in any order, or an nginx or Apache
    access log. It may be gzipped; - is standard input.
    """
    from derive.simulate.numba_loops import SPEED_UP, is_compiled
    from derive.simulate.trace_replay import Limiter
    from derive.traces.burstiness import Burstiness, measure_burstiness
    from derive.traces.trace_files import read_trace

    limiter = Limiter(model, refill, tokens_per_tick)
    size = limiter.capacity(capacity)
    trace = read_trace(path, layout)
    result = limiter.replay(trace, size)
    traffic = measure_burstiness(trace, size / limiter.refill)
    predictions = _predictions(limiter, size, traffic) if traffic else {}
    for warning in result.warnings:
        note(warning)
    if traffic is None or traffic.window is None:
        note("the trace is too short to say much of its rate and dispersion.")
    elif not {"poisson", "matched"} <= set(predictions):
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
                "warnings": result.warnings,
            }
        )
        return
    print(f"arrivals    {result.arrivals:,} in {float(trace.duration):,.12g} s")
    print(f"rejected    {result.rejected:,} ({result.loss_probability:.3%})")
    if traffic:
        print(f"rate        {traffic.rate:.4g} a second")
        print(f"scv         {round(traffic.scv, 9):.3g}, of the gaps")
    if traffic and traffic.window:
        print(f"dispersion  {traffic.dispersion:.3g}, of the counts in {traffic.window:.4g} s")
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
