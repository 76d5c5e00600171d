"""The capacity by Berger and Whitt's (98), and how it and the loss respond to the traffic."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

from derive.laws.distributions import Batch, DistributionLike
from derive.laws.exact_numbers import LEAST_INPUT, Number
from derive.solve.sizing.fewest_servers import loss_target
from derive.solve.sizing.model_arguments import given, named_options
from derive.solve.stream_moments import read_traffic
from derive.system.errors import InputError, unknown_name
from derive.system.generated_package import function

if TYPE_CHECKING:
    from derive.laws.rates import RateLike

__all__ = ["BrownianSizing", "Sensitivity", "brownian_size"]

_SMALLEST_SCV = float(LEAST_INPUT)  # the derivatives need arrivals that are not quite even
_MORE = Fraction(101, 100)


class Sensitivity(NamedTuple):
    """What follows from one percent more of a cause, all by the Brownian formula.

    The factors multiply the loss at the same capacity, and the capacity for the same loss. The
    elasticities are the derivatives of their logarithms by that of the cause.
    """

    loss_factor: float
    """By how much the loss is multiplied, at the same capacity."""
    capacity_factor: float
    """By how much the capacity must be multiplied for the same loss. Infinite if none will do."""
    loss_elasticity: float
    """The derivative of the logarithm of the loss by that of the cause."""
    capacity_elasticity: float


@dataclass(frozen=True)
class BrownianSizing:
    """The capacity that the Brownian formula gives, and how it responds to the traffic.

    Burstiness is the SCV of the arrivals. For `workload` it is the second moment of a job's size,
    and under complete rejection the estimate is rough.
    """

    capacity: float
    """Not rounded."""
    by_rate: Sensitivity
    """The response to the arrival rate."""
    by_burstiness: Sensitivity
    """The response to the SCV of the arrivals; for `workload`, to the service's second moment."""


@named_options
def brownian_size(
    model: str,
    loss: Number,
    *,
    arrivals: DistributionLike | Batch | RateLike | None = None,
    service: DistributionLike | None = None,
    refill: DistributionLike | None = None,
    tokens_per_tick: Number | None = None,
    rule: str | None = None,
    speed: RateLike | None = None,
    tolerance: Number | None = None,
) -> BrownianSizing:
    """The Brownian estimate of what `size` gives exactly, for the same arguments.

    It needs no exact solver. Raises `InputError`, with the reason, where there is no estimate.
    """
    target = loss_target(loss)
    if model == "workload":
        return _workload(
            target, **given(rule=rule, arrivals=arrivals, service=service, speed=speed)
        )
    streams = given(arrivals=arrivals, service=service, refill=refill)
    traffic = read_traffic(model, **streams, **given(tokens_per_tick=tokens_per_tick))
    if not traffic.has_variance:
        raise InputError("a stream has infinite variance.")
    load = traffic.arrival_rate / traffic.supply_rate
    return _estimate(load, traffic.supply_scv, traffic.arrivals_scv, target)


def _capacity(load: Fraction, scvs: tuple[float, float], lost: Fraction) -> float:
    excess = lost - max(1 - 1 / load, Fraction(0))
    if excess <= 0:
        return math.inf
    return float(function("design.capacity")(float(1 / load), 1.0, *scvs, float(excess)))


def _estimate(
    load: Fraction, supply_scv: float, arrivals_scv: float, lost: Fraction, unit: float = 1
) -> BrownianSizing:
    """Time is counted in arrivals, so that the overflow rate is the loss probability."""
    if float(lost) >= 1:
        raise InputError("in the Brownian model, every capacity meets the target.")
    scvs = supply_scv, max(arrivals_scv, _SMALLEST_SCV)
    capacity = _capacity(load, scvs, lost)
    if capacity == math.inf:
        raise InputError("in the Brownian model, overload alone loses more than the target.")
    ratio = float(1 / load)
    by_capacity = -function("design.capacity_elasticity")(ratio, 1.0, *scvs, capacity)

    def sensitivity(load: Fraction, scvs: tuple[float, float], elasticity: float) -> Sensitivity:
        loss = function("brownian.job_overflow_rate")(float(1 / load), 1.0, *scvs, capacity)
        needed = _capacity(load, scvs, lost)
        return Sensitivity(
            loss / float(lost), needed / capacity, elasticity * by_capacity, elasticity
        )

    by_rate = -ratio * function("design.capacity_slope")(ratio, 1.0, *scvs, capacity) / capacity
    # The capacity is proportional to the variance, of which the arrivals make this share.
    share = arrivals_scv / (ratio * supply_scv + scvs[1])
    return BrownianSizing(
        unit * capacity,
        sensitivity(load * _MORE, scvs, by_rate),
        sensitivity(load, (supply_scv, scvs[1] * float(_MORE)), share),
    )


def _workload(
    target: Fraction,
    *,
    rule: str,
    arrivals: Any,
    service: DistributionLike,
    speed: Any = 1,
) -> BrownianSizing:
    """The formula gives the share of work that is lost, so a loss needs a mean size."""
    from derive.laws.rates import read_dynamics

    inflow, outflow, law = read_dynamics(arrivals, speed, service)
    jobs, drain = inflow.constant, outflow.constant
    if not jobs or not drain:
        raise InputError("the formula needs constant rates.")
    if law.moment(2) == math.inf:
        raise InputError("the service time has infinite variance.")
    mean = Fraction(law.moment(1))
    second = Fraction(law.moment(2)) / mean**2
    # In mean jobs: the overshoot of a distant level, any job, and a job that straddles that level.
    # The last is rough, since complete rejection thins out the workloads near the barrier.
    sizes = {"partial": second / 2, "impatient": Fraction(1), "complete": second}
    if rule not in sizes:
        raise unknown_name("rule", str(rule), sizes)
    load = Fraction(jobs) * mean / Fraction(drain)
    return _estimate(load, 0.0, float(second), target * sizes[rule], float(mean))
