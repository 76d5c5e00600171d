"""The options that describe a model, the same for `solve`, `size` and `simulate`.

Every value reaches the command as the text that was typed, so that numbers stay exact.
"""

import re
from collections.abc import Callable
from typing import Any

import click

from derive.cli.printing import note

__all__ = [
    "arrivals_option",
    "barrier_options",
    "capacity_option",
    "customer_options",
    "exit_options",
    "leaky_bucket_options",
    "listed",
    "queue_options",
    "refill_option",
    "room_options",
    "servers_option",
    "stacked",
    "station_options",
    "token_bank_options",
    "tokens_per_tick_option",
    "tolerance_option",
    "workload_options",
]

_Command = Callable[..., Any]
_Decorator = Callable[[_Command], _Command]


def stacked(*options: _Decorator) -> _Decorator:
    """Several options as one decorator, which `--help` lists in this order."""

    def decorate(command: _Command) -> _Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def listed(given: tuple[str, ...]) -> list[str]:
    """The items of an option that may be repeated, and may hold commas."""
    return [item for text in given for item in text.split(",")]


def arrivals_option(*, required: bool = True) -> _Decorator:
    return click.option(
        "--arrivals",
        required=required,
        metavar="STREAM",
        help="A Poisson rate such as 0.9 or 600/min, or the gaps, such as 'h2(rate=0.9, scv=4)'.",
    )


def _note_constant_exp(_context: click.Context, _option: click.Parameter, text: str) -> str:
    """Every other model reads `exp(2)` as a distribution."""
    if found := re.fullmatch(r"\s*exp\s*\(\s*([\d._/]+)\s*\)\s*", text):
        note(
            f"--arrivals {text.strip()} is the constant rate e^({found[1]}), not a distribution. "
            "For Poisson arrivals, give their rate as a number."
        )
    return text


_service_option = click.option(
    "--service",
    required=True,
    metavar="LAW",
    help="The service time, such as 'exp(mean=250ms)', 'det(1)' or 'data(times.csv)'.",
)
refill_option = click.option(
    "--refill",
    required=True,
    metavar="STREAM",
    help="The rate of evenly spaced tokens, such as 10/s, or gaps such as 'erlang(k=2, rate=1)'.",
)
tokens_per_tick_option = click.option(
    "--tokens-per-tick",
    default="1",
    show_default=True,
    metavar="N",
    help="How many tokens come at once. The refill rate still counts tokens.",
)
capacity_option = click.option(
    "--capacity", required=True, metavar="C", help="The most tokens that the bucket holds."
)
tolerance_option = click.option(
    "--tolerance",
    default="1e-11",
    show_default=True,
    metavar="ERROR",
    help="Refuse to answer if the relative error may be larger.",
)
servers_option = click.option(
    "--servers", metavar="N", help="How many customers are served at once (default 1), or inf."
)
room_options = stacked(
    click.option(
        "--capacity", metavar="C", help="The most customers, with those in service, or inf."
    ),
    click.option(
        "--waiting-room", metavar="W", help="The places to wait in, in place of --capacity."
    ),
)
customer_options = stacked(
    click.option(
        "--sources",
        metavar="N",
        help="A finite population; --arrivals is then for each source that is idle.",
    ),
    click.option(
        "--patience",
        metavar="LAW",
        help="How long a customer waits before giving up, such as 'exp(mean=2min)'.",
    ),
    click.option(
        "--within", metavar="T", help="Also give the chance to wait at most this long, such as 20s."
    ),
)

# Each model, less its capacity.
queue_options = stacked(arrivals_option(), _service_option)
station_options = stacked(queue_options, servers_option, room_options, customer_options)
leaky_bucket_options = stacked(refill_option, arrivals_option())
token_bank_options = stacked(refill_option, arrivals_option(), tokens_per_tick_option)
workload_options = stacked(
    click.option(
        "--rule", required=True, metavar="RULE", help="partial, impatient, complete or none."
    ),
    click.option(
        "--arrivals",
        required=True,
        metavar="RATE",
        callback=_note_constant_exp,
        help="The arrival rate at workload x, such as 0.8 or '2/(1+x)'.",
    ),
    click.option(
        "--speed", default="1", show_default=True, metavar="RATE", help="The speed at workload x."
    ),
    _service_option,
)
barrier_options = stacked(
    click.option("--capacity", metavar="K", help="A fixed barrier."),
    click.option("--barrier", metavar="LAW", help="A barrier drawn afresh for each arrival."),
)

exit_options = stacked(
    click.option(
        "--cycle-maximum",
        metavar="LEVEL",
        help="Also give the chance that a busy period exceeds LEVEL, were there no barrier.",
    ),
    click.option(
        "--first-exit",
        nargs=3,
        metavar="LOWER START UPPER",
        help="Also give the chance to exceed UPPER before falling to LOWER, were there no barrier.",
    ),
)
