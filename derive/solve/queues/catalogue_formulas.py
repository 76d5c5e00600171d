"""The measures that the catalogue has a derived formula for are taken from that formula.

The chain is still solved, for the whole law and for the other measures. It also stands in where a
formula cannot keep the tolerance, because its input is a rounded load: the relative error of that
rounding is multiplied by up to the capacity, or by the inverse of the spare capacity.
"""

import math
from dataclasses import replace
from typing import Any

from derive.laws.exact_numbers import GREATEST_INPUT, LEAST_INPUT
from derive.laws.stations import Station
from derive.solve.queues.measures import Queue
from derive.system.generated_package import function

__all__ = ["with_catalogue_formulas"]

_MOST_AMPLIFICATION = 10_000
_LEAST_VALUE = 1e-230  # below this, a formula's absolute error of 1e-250 would show
#: The name in the catalogue, and the power of the mean service time that the result is in.
_FINITE = {
    "blocking_probability": ("blocking_probability", 0),
    "empty_probability": ("empty_probability", 0),
    "mean_in_system": ("mean", 0),
    "mean_waiting": ("mean_waiting", 0),
    "utilization": ("utilization", 0),
    "throughput": ("throughput", -1),
    "waiting_time": ("waiting_time", 1),
    "response_time": ("response_time", 1),
}


def with_catalogue_formulas(station: Station, queue: Queue) -> Queue:
    """For a queue whose number present is a birth-death chain."""
    is_impatient = station.patience is not None and station.can_wait
    if is_impatient or not LEAST_INPUT <= station.erlangs <= GREATEST_INPUT:
        return queue
    model, values = _evaluated(station)
    chosen: dict[str, Any] = {name: value for name, value in values.items() if value > _LEAST_VALUE}
    return replace(queue, method=f"the formulas of lossq.{model}", **chosen) if chosen else queue


def _evaluated(station: Station) -> tuple[str, dict[str, float]]:
    erlangs, servers, capacity = float(station.erlangs), station.servers, station.capacity
    if station.sources is not None:
        if station.can_wait or not capacity < min(station.sources, _MOST_AMPLIFICATION):
            return "", {}
        blocking = function("engset.blocking_probability")(erlangs, station.sources, servers)
        return "engset", {"blocking_probability": blocking}
    if capacity <= _MOST_AMPLIFICATION:
        model, sizes = ("mm1c", [capacity]) if servers == 1 else ("mmck", [servers, capacity])
        values = {
            field: function(f"{model}.{name}")(erlangs, *sizes) * station.service.mean**power
            for field, (name, power) in _FINITE.items()
        }
        delay = function("mmck.delay_probability")(erlangs, servers, capacity)
        return model, values | {"delay_probability": delay}
    if capacity < math.inf or servers > _MOST_AMPLIFICATION * min(1, servers - erlangs):
        return "", {}
    values = {"delay_probability": function("erlang.c")(erlangs, servers)}
    services = (station.within or 0) * station.service_rate
    if LEAST_INPUT <= services <= GREATEST_INPUT:
        level = function("erlang.service_level")(erlangs, servers, float(services))
        values["service_level"] = level
    return "erlang", values
