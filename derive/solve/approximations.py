"""The approximations of Berger and Whitt (1992) and Whitt (2004), beside the exact values."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from derive.laws.distributions import Batch, Distribution, DistributionLike
from derive.laws.exact_numbers import Number
from derive.laws.stations import Station, is_poisson
from derive.solve.chains.counted_streams import whole_number
from derive.solve.chains.throttles import LeakyBucket, TokenBank, leaky_bucket, token_bank
from derive.solve.queues.choice import queue
from derive.solve.queues.measures import Queue
from derive.solve.stream_moments import Traffic, read_traffic
from derive.system.generated_package import function

__all__ = ["QUANTITIES", "Approximation", "Comparison", "approximate", "beside_queue", "compare"]

#: What each model reports, its loss first.
QUANTITIES = {
    "queue": ("blocking_probability", "mean_in_system"),
    "token-bank": (
        "loss_probability",
        "job_overflow_rate",
        "token_overflow_rate",
        "mean_tokens",
        "token_overflow_scv",
    ),
    "leaky-bucket": ("loss_probability", "job_overflow_rate", "token_overflow_rate"),
}

_Exact = Queue | TokenBank | LeakyBucket
_SOLVERS: dict[str, Callable[..., _Exact]] = {
    "queue": queue,
    "token-bank": token_bank,
    "leaky-bucket": leaky_bucket,
}
_BROWNIAN = ("brownian", "half_step", "mm1c_refined", "gig1_refined")
#: Berger and Whitt, Section 8.2: beyond this |1 - ρ| C, small overflows are hard to estimate.
_HEAVY_TRAFFIC = 10


@dataclass(frozen=True)
class Approximation:
    """One method's value for one quantity."""

    value: float
    relative_error: float | None
    """`value / exact - 1`. None if the exact value is zero, below 1e-250 or not finite."""
    notes: tuple[str, ...]
    """Reasons not to trust it. They do not draw on the exact value."""


@dataclass(frozen=True)
class Comparison:
    """An exact result, and the approximations beside it."""

    exact: _Exact
    approximations: dict[str, dict[str, Approximation]]
    """By method, then by the name of the exact result's field."""
    notes: tuple[str, ...]
    """Why a method is missing, or what all of them overlook."""


def compare(
    model: str,
    capacity: Number,
    *,
    arrivals: DistributionLike | Batch,
    service: DistributionLike | None = None,
    refill: DistributionLike | None = None,
    tokens_per_tick: Number = 1,
) -> Comparison:
    """Solve `queue`, `token-bank` or `leaky-bucket`, and set each approximation beside the result.

    The methods are `fluid`, `poisson`, `brownian`, `half_step`, `mm1c_refined` and `gig1_refined`;
    for M/G/1/K and GI/M/1/K also `heavy_traffic` and `heavy_traffic_next`. Raises `InputError`
    wherever the exact solver does.
    """
    traffic = read_traffic(model, arrivals, service, refill, tokens_per_tick)
    size = whole_number(capacity, "capacity")
    return _beside(traffic, size, _SOLVERS[model](capacity=size, **traffic.options))


def beside_queue(station: Station, exact: Queue) -> Comparison:
    """For a queue with one server and a finite capacity, which is solved already."""
    traffic = Traffic("queue", station.arrivals, station.service, 1)
    return _beside(traffic, int(station.capacity), exact)


def _beside(traffic: Traffic, size: int, exact: _Exact) -> Comparison:
    approximations = {
        method: {
            name: Approximation(
                value,
                _relative_error(value, getattr(exact, name)),
                tuple(_doubts(traffic, size, method, name, value)),
            )
            for name, value in values.items()
        }
        for method, values in approximate(traffic, size).items()
    }
    return Comparison(exact, approximations, tuple(_remarks(traffic)))


def _relative_error(value: float, exact: float) -> float | None:
    return value / exact - 1 if 0 < exact < math.inf else None


def approximate(traffic: Traffic, capacity: int) -> dict[str, dict[str, float]]:
    """Each method that applies, and its value for each quantity that it covers."""
    rates = float(traffic.supply_rate), float(traffic.arrival_rate)
    scvs = traffic.supply_scv, traffic.arrivals_scv
    if traffic.model == "queue":  # its customers are the tokens, and its services the jobs
        rates, scvs = rates[::-1], scvs[::-1]
    found = {
        "fluid": _fluid(rates, scvs if traffic.has_variance else None),
        "poisson": _evaluated("poisson", *rates, capacity),
    }
    if traffic.has_variance:
        for method in _BROWNIAN:
            found[method] = _evaluated(method, *rates, *scvs, capacity)
    named = {method: _named(traffic, values) for method, values in found.items()}
    return named | _heavy_traffic(traffic, capacity)


def _evaluated(method: str, *arguments: float) -> dict[str, float]:
    names = "job_overflow_rate", "token_overflow_rate", "mean_tokens", "overflow_scv"
    return {name: function(f"{method}.{name}")(*arguments) for name in names}


def _fluid(rates: tuple[float, float], scvs: tuple[float, float] | None) -> dict[str, float]:
    names = "job_overflow_rate", "token_overflow_rate"
    values = {name: function(f"fluid.{name}")(*rates) for name in names}
    if scvs is not None and rates[0] > rates[1]:
        values["overflow_scv"] = function("fluid.token_overflow_scv")(*rates, *scvs)
    return values


def _named(traffic: Traffic, values: dict[str, float]) -> dict[str, float]:
    rate = float(traffic.arrival_rate)
    known = {
        **values,
        "loss_probability": values["job_overflow_rate"] / rate,
        "blocking_probability": values["token_overflow_rate"] / rate,
        "mean_in_system": values.get("mean_tokens"),
        "token_overflow_scv": values.get("overflow_scv"),
    }
    wanted = ((name, known.get(name)) for name in QUANTITIES[traffic.model])
    return {name: value for name, value in wanted if value is not None}


def _general_law(traffic: Traffic) -> tuple[Distribution, str] | None:
    """For M/G/1/K and GI/M/1/K, the law that need not be exponential, and the queue's name."""
    if traffic.model == "queue" and is_poisson(traffic.arrivals):
        return traffic.supply, "mg1k"
    if traffic.model == "queue" and is_poisson(traffic.supply):
        return (traffic.arrivals, "gim1k") if isinstance(traffic.arrivals, Distribution) else None
    return None


def _heavy_traffic(traffic: Traffic, capacity: int) -> dict[str, dict[str, float]]:
    general = _general_law(traffic)
    if general is None or capacity == 1 or not traffic.has_variance:
        return {}
    law, kind = general
    # Neither term depends on the choice of n, so take n = 1.
    scaled = float(1 - traffic.arrival_rate / traffic.supply_rate), capacity - 1
    m2 = 1 + max(law.scv, 0.0)
    limit = function("heavy_traffic.blocking")(*scaled, m2)
    values = {"heavy_traffic": limit}
    if math.isfinite(m3 := _third_moment(law)):
        following = function(f"heavy_traffic.{kind}_correction")(*scaled, m2, max(m3, m2 * m2))
        values["heavy_traffic_next"] = limit + following
    return {method: {"blocking_probability": value} for method, value in values.items()}


def _third_moment(law: Distribution) -> float:
    """At mean 1."""
    third = law.moment(3)
    return math.inf if third == math.inf else float(Fraction(third) / Fraction(law.moment(1)) ** 3)


def _doubts(traffic: Traffic, capacity: int, method: str, name: str, value: float) -> Iterator[str]:
    supply, arrivals = traffic.supply_rate, traffic.arrival_rate
    is_token_rate = name == "token_overflow_rate"
    if name.endswith(("_probability", "_rate")):
        stream_rate = supply if is_token_rate else arrivals
        most = 1 if name.endswith("_probability") else stream_rate
        if value > float(most) * (1 + 1e-12):
            yield "Impossible: it loses more than arrives."
        if value < 0:
            yield "Impossible: it is negative."
        # The larger overflow is mostly its stream's surplus, which only Whitt's limit misses.
        is_smaller = supply <= arrivals if is_token_rate else arrivals <= supply
        if is_smaller or method.startswith("heavy_traffic"):
            yield from _doubts_of_small_overflow(traffic, capacity, method)
    elif name.startswith("mean") and not 0 <= value <= capacity:
        yield "Impossible: the mean is not between 0 and the capacity."
    if method == "poisson" and (traffic.supply_scv, traffic.arrivals_scv) != (1, 1):
        yield "Takes both streams to be Poisson, which they are not."


def _doubts_of_small_overflow(traffic: Traffic, capacity: int, method: str) -> Iterator[str]:
    if method == "fluid":
        yield "Only a lower bound: without overload, a fluid loses nothing."
    if method in ("fluid", "poisson"):
        return
    # The paper's ρ is the rate of whatever the capacity counts, over that of the other stream.
    load = traffic.arrival_rate / traffic.supply_rate
    distance = abs(1 - (load if traffic.model == "queue" else 1 / load)) * capacity
    if distance > _HEAVY_TRAFFIC:
        yield (
            f"Far from heavy traffic: |1 - rho| * capacity is {float(distance):.4g}, above "
            f"{_HEAVY_TRAFFIC}. The error may be very large."
        )
    if traffic.supply.tail_rate == 0 and traffic.arrival_rate < traffic.supply_rate:
        yield "A heavy tail makes the loss fall more slowly than this exponential does."


def _remarks(traffic: Traffic) -> Iterator[str]:
    general = _general_law(traffic)
    if not traffic.has_variance:
        yield "A stream has infinite variance, so no Brownian approximation applies."
    elif general is not None and _third_moment(general[0]) == math.inf:
        yield "The third moment is infinite, so the heavy-traffic limit has no next term."
    if traffic.tokens_per_tick > 1:
        yield (
            "The approximations take the tokens one at a time. They miss the loss that comes "
            f"from waiting for {traffic.tokens_per_tick} at once."
        )
    if traffic.model == "token-bank":
        yield "The exact mean is taken just before a refill; the others are averages over time."
