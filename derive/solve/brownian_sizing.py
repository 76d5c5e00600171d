"""The capacity by Berger and Whitt's (98), and how it and the loss respond to the traffic."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from derive.errors import InputError, quoted, unknown_name
from derive.installed import function
from derive.solve.distributions import DistributionLike, Number, distribution, exact_number
from derive.solve.traffic import read_traffic

__all__ = ["BrownianSizing", "Elasticities", "brownian_size"]

_SMALLEST_SCV = 1e-30


class Elasticities(NamedTuple):
    """The percentage by which each grows when a cause grows by one percent, to first order."""

    capacity: float
    """With the loss held fixed."""
    loss: float
    """With the capacity held fixed."""


@dataclass(frozen=True)
class BrownianSizing:
    capacity: float
    """Not rounded."""
    by_rate: Elasticities
    """The response to the arrival rate."""
    by_burstiness: Elasticities
    """The response to the SCV of the arrivals; for `workload`, to the service's second moment."""


def brownian_size(model: str, loss: Number, **options: Any) -> BrownianSizing:
    """The Brownian estimate of what `size` gives exactly, for the same arguments.

    It needs no exact solver. Raises `InputError`, with the reason, where there is no estimate.
    """
    target = exact_number(loss, "loss")
    if not 1e-240 <= float(min(target, Fraction(1))) < 1:
        raise InputError(f"loss={quoted(str(loss))} is out of range: give 1e-240 or more, below 1.")
    if model == "workload":
        return _workload(target, **options)
    traffic = read_traffic(model, **options)
    if not traffic.has_variance:
        raise InputError("a stream has infinite variance.")
    load = traffic.arrival_rate / traffic.supply_rate
    return _estimate(load, traffic.supply_scv, traffic.arrivals_scv, target)


def _estimate(
    load: Fraction, supply_scv: float, arrivals_scv: float, lost: Fraction, unit: float = 1
) -> BrownianSizing:
    excess = lost - max(1 - 1 / load, Fraction(0))
    if excess <= 0:
        raise InputError("in the Brownian model, overload alone loses more than the target.")
    if lost >= 1:
        raise InputError("in the Brownian model, every capacity meets the target.")
    ratio = float(1 / load)
    streams = ratio, 1.0, supply_scv, max(arrivals_scv, _SMALLEST_SCV)
    capacity = function("design.capacity")(*streams, float(excess))
    by_variance = function("design.variance_elasticity")(*streams, capacity)
    # The loss depends on the two rates through their ratio, and on the capacity over the variance.
    by_rate = -ratio * function("design.capacity_slope")(*streams, capacity) / capacity
    share = arrivals_scv / (ratio * supply_scv + streams[3])
    return BrownianSizing(
        unit * capacity,
        Elasticities(by_rate, by_rate * by_variance),
        Elasticities(share, share * by_variance),
    )


def _workload(
    target: Fraction,
    *,
    rule: str,
    arrivals: Any,
    service: DistributionLike,
    speed: Any = 1,
    tolerance: Number | None = None,
) -> BrownianSizing:
    """The formula gives the share of work that is lost, so a loss needs a mean size."""
    from derive.solve.rates import rate

    jobs, drain = rate(arrivals, "arrivals").constant, rate(speed, "speed").constant
    law = distribution(service, "service")
    if not jobs or not drain:
        raise InputError("the formula needs constant rates.")
    if law.moment(2) == float("inf"):
        raise InputError("the service time has infinite variance.")
    mean = Fraction(law.moment(1))
    second = Fraction(law.moment(2)) / mean**2
    # In mean jobs: the overshoot of a distant level, any job, and a job that straddles that level.
    sizes = {"partial": second / 2, "impatient": Fraction(1), "complete": second}
    if rule not in sizes:
        raise unknown_name("rule", str(rule), sizes)
    load = Fraction(jobs) * mean / Fraction(drain)
    return _estimate(load, 0.0, float(second), target * sizes[rule], float(mean))
