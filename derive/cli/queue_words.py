"""A queue in words, as it was read, and its results with their units."""

import math
from fractions import Fraction

from derive.cli.printing import note, shown_number
from derive.laws.distributions import Batch, Distribution
from derive.laws.stations import Station, is_exponential, is_poisson
from derive.system.units import BARE, SECONDS

__all__ = ["MEASURES", "describe", "note_readings", "shown_measure", "unit_after"]

#: In the order of printing, the likeliest answer first.
MEASURES = (
    "blocking_probability",
    "abandon_probability",
    "service_level",
    "late_probability",
    "delay_probability",
    "waiting_time",
    "response_time",
    "mean_waiting",
    "mean_in_system",
    "empty_probability",
    "throughput",
    "utilization",
    "load",
)
_TIMES = ("waiting_time", "response_time")


def describe(station: Station) -> list[str]:
    """A sentence for each part. Every rate comes with its mean, so that a mix-up shows."""
    service, gaps = station.service, station.arrivals
    rate, gap = (
        _rate(station, float(station.arrival_rate)),
        _time(station, 1 / station.arrival_rate),
    )
    if station.sources is not None:
        assert isinstance(gaps, Distribution)
        arrivals = (
            f"Each of {station.sources:,} sources calls at rate {rate} while idle: its idle time "
            f"has mean {gap} and is {_shape(gaps)}."
        )
    elif is_poisson(gaps):
        arrivals = f"Arrivals are Poisson at rate {rate}, so the mean gap is {gap}."
    elif isinstance(gaps, Batch):
        size = f"{float(gaps.mean_size):.6g}"
        arrivals = f"Arrivals come at rate {rate}, in Poisson batches of mean size {size}."
    else:
        arrivals = f"Arrivals come at rate {rate}: the gap has mean {gap} and is {_shape(gaps)}."
    lines = [
        arrivals,
        f"A service has mean {_time(station, service.mean)} and is {_shape(service)}, so a server "
        f"works at rate {_rate(station, float(station.service_rate))}.",
        _places(station),
    ]
    if (patience := station.patience) is not None:
        lines.append(
            f"A waiting customer's patience has mean {_time(station, patience.mean)} and is "
            f"{_shape(patience)}."
        )
    if station.within is not None:
        lines.append(f"A wait of over {_time(station, station.within)} is late.")
    return lines


def _places(station: Station) -> str:
    servers, room = station.servers, station.waiting_room
    erlangs = float(station.erlangs)
    if servers == math.inf:
        return "Every customer has a server at once."
    staff = "There is 1 server" if servers == 1 else f"There are {servers:,} servers"
    if room == math.inf:
        places = "unlimited waiting room"
    elif room:
        places = f"room for {room:,} more to wait"
    else:
        places = "no waiting room"
    if station.sources is not None:
        return f"{staff} and {places}."
    total = "" if servers == 1 else f" for each, or {erlangs:.6g} erlangs in all"
    return f"{staff} and {places}. The load is {erlangs / servers:.6g}{total}."


def _shape(law: Distribution) -> str:
    if is_exponential(law):
        return "exponential"
    if law.support[0] == law.support[1]:
        return "constant"
    return f"drawn from {law.text}, with SCV {law.scv:.3g}"


def _time(station: Station, seconds: float | Fraction) -> str:
    value = float(seconds)
    if not station.has_units or value == math.inf:
        return f"{value:.6g}"
    unit = _fitting_unit(value)
    return f"{value / SECONDS[unit]:.6g} {unit}"


def _rate(station: Station, rate: float) -> str:
    """In the unit that the arrivals were typed in, so that the two rates can be compared."""
    if not station.has_units:
        return f"{rate:.6g}"
    unit = _rate_unit(station)
    return f"{rate * SECONDS[unit]:.6g}/{unit}"


def _rate_unit(station: Station) -> str:
    return max(("s", *station.arrivals.units - {BARE}), key=SECONDS.__getitem__)


def _fitting_unit(seconds: float) -> str:
    fitting = [unit for unit in ("us", "ms", "s", "min", "h", "day") if seconds >= SECONDS[unit]]
    return fitting[-1] if fitting else "s"


def unit_after(station: Station, name: str) -> str:
    """What follows a result's number. With units, a time is in seconds and a rate a second."""
    if not station.has_units:
        return ""
    return " s" if name in _TIMES else " /s" if name == "throughput" else ""


def shown_measure(station: Station, name: str, value: float) -> str:
    shown = shown_number(value) + unit_after(station, name)
    if station.has_units and name in _TIMES and _fitting_unit(value) != "s" and value < math.inf:
        return f"{shown}  ({_time(station, value)})"
    if station.has_units and name == "throughput" and _rate_unit(station) != "s":
        return f"{shown}  ({_rate(station, value)})"
    return shown


def note_readings(station: Station) -> None:
    """Say what was assumed in reading measured times."""
    for law in (station.arrivals, station.service, station.patience):
        for text in getattr(law, "notes", ()):
            note(text)
