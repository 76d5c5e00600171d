"""The least capacity that meets a target for the loss, and the loss at many capacities."""

from __future__ import annotations

import inspect
import math
from bisect import bisect_left
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from derive.laws.distributions import Batch, DistributionLike
from derive.laws.exact_numbers import Number
from derive.laws.stations import read_station
from derive.laws.throttle_remarks import unknown_model
from derive.solve.chains.counted_streams import MAX_CAPACITY, whole_number
from derive.solve.chains.queues import QueueModel
from derive.solve.chains.throttles import BankModel, bucket_model
from derive.solve.chains.work_budget import WorkLimitError
from derive.solve.sizing.fewest_servers import Target, least_room, loss_target
from derive.solve.sizing.limiter_settings import check_limiter
from derive.solve.sizing.model_arguments import given, named_options
from derive.system.array_types import EPSILON, Floats
from derive.system.errors import InputError, PrecisionError, unknown_name

if TYPE_CHECKING:
    from derive.laws.rates import RateLike

__all__ = ["Sizing", "loss_curve", "size"]

_MODELS = ("queue", "token-bank", "leaky-bucket", "workload")

_Model = TypeVar("_Model")

_MARGIN = 1.05  # over an estimate of the capacity, so that one solve is likely to be enough
_WORTH_RETRYING = 1.3  # the least ratio of a capacity that was too large to one that may do
_GEOMETRIC_POWER = 6  # a loss that falls faster than this power of the capacity is geometric
_MOST_GROWTH = 8  # of the capacity, from one solve to the next
_SHARES = {Fraction(1, 2): "half", Fraction(1, 3): "a third", Fraction(2, 3): "two thirds"}


@dataclass(frozen=True)
class Sizing:
    """The least capacity that meets a target for the loss."""

    capacity: int | float
    """A whole number, but for `workload`."""
    loss_probability: float
    """At that capacity."""
    notes: tuple[str, ...] = field(default=(), repr=False)
    """Why the `limiter` needs more than its model, if it does."""


@named_options
def size(
    model: str,
    loss: Number,
    *,
    arrivals: DistributionLike | Batch | RateLike | None = None,
    service: DistributionLike | None = None,
    servers: Number | None = None,
    refill: DistributionLike | None = None,
    tokens_per_tick: Number | None = None,
    rule: str | None = None,
    speed: RateLike | None = None,
    tolerance: Number | None = None,
    limiter: str | None = None,
) -> Sizing:
    """The least capacity at which `model` loses at most the fraction `loss` of its arrivals.

    `model` is `queue`, `token-bank`, `leaky-bucket` or `workload`, and the keywords are those of
    its solver without the capacity. Raises `InputError`, with the reason, for a target that no
    capacity within the solver's limits can meet.

    `limiter` is one that `configure` takes. A leaky bucket's refill is continuous, but for that of
    `nginx`, which comes once a millisecond. For `workload` the capacity is real. It is found to
    about eleven digits by doubling it from one service time, so if the loss is not monotone it is
    the first crossing that is bracketed. That search gives up after 7 s of processor time, and says
    how far it got.
    """
    if limiter is not None:
        check_limiter(limiter, model)
    target = loss_target(loss)
    options = given(
        arrivals=arrivals,
        service=service,
        servers=servers,
        refill=refill,
        tokens_per_tick=tokens_per_tick,
        rule=rule,
        speed=speed,
        tolerance=tolerance,
    )
    if model == "queue" and whole_number(options.pop("servers", 1), "servers") > 1:
        station = _built(model, read_station, options | {"servers": servers})
        _refuse_overload(station.arrival_rate, int(station.servers) * station.service_rate, target)
        return Sizing(*least_room(station, Target("loss_probability", float(target))))
    if model == "workload":
        from derive.solve.sizing.workload_capacity import WorkloadModel

        return Sizing(*_built(model, WorkloadModel, options).least_capacity(float(target)))
    chain = _chain(model, options)
    _refuse_overload(chain.job_rate, chain.token_rate, target, is_queue=model == "queue")
    found = _search(chain, float(target))
    if limiter == "nginx":
        from derive.solve.sizing.nginx_clock import size_on_clock  # which sizes banks by this

        return size_on_clock(found, loss, options["refill"], options["arrivals"])
    return found


@named_options
def loss_curve(
    model: str,
    capacities: Iterable[Number],
    *,
    arrivals: DistributionLike | Batch | RateLike | None = None,
    service: DistributionLike | None = None,
    refill: DistributionLike | None = None,
    tokens_per_tick: Number | None = None,
    rule: str | None = None,
    speed: RateLike | None = None,
    tolerance: Number | None = None,
) -> Floats:
    """The loss at each capacity. All of them cost as much as the largest, but for `workload`."""
    options = given(
        arrivals=arrivals,
        service=service,
        refill=refill,
        tokens_per_tick=tokens_per_tick,
        rule=rule,
        speed=speed,
        tolerance=tolerance,
    )
    if model == "workload":
        from derive.solve.sizing.workload_capacity import WorkloadModel

        return np.array(list(map(_built(model, WorkloadModel, options).loss, capacities)))
    chain = _chain(model, options)
    wanted = np.array([whole_number(each, "capacity") for each in capacities], dtype=np.intp)
    return chain.losses(int(wanted.max(initial=1)))[wanted - 1]


def _chain(model: str, options: dict[str, Any]) -> QueueModel | BankModel:
    builders: dict[str, Callable[..., QueueModel | BankModel]] = {
        "queue": QueueModel.read,
        "token-bank": BankModel,
        "leaky-bucket": bucket_model,
    }
    if model not in builders:
        raise unknown_model(str(model), _MODELS)
    return _built(model, builders[model], options)


def _built(model: str, build: Callable[..., _Model], options: dict[str, Any]) -> _Model:
    parameters = inspect.signature(build).parameters
    takes = f"{model} takes {', '.join(parameters)}."
    for name in options.keys() - parameters.keys():
        raise unknown_name("option", name, parameters, takes)
    for name, parameter in parameters.items():
        if name not in options and parameter.default is parameter.empty:
            raise InputError(f"{name} is missing: {takes}")
    return build(**options)


def _refuse_overload(
    job_rate: Fraction, supply_rate: Fraction, target: Fraction, *, is_queue: bool = True
) -> None:
    unavoidable = 1 - supply_rate / job_rate
    supply = "the service rate" if is_queue else "refill"
    more_servers = " `lossq size servers` finds how many servers are needed." if is_queue else ""
    if target <= unavoidable:
        share = _SHARES.get(unavoidable, f"{float(100 * unavoidable):.6g}%")
        raise InputError(
            f"loss={float(target):.15g} cannot be met: arrivals at rate "
            f"{float(job_rate):.15g} exceed {supply}, {float(supply_rate):.15g}, so "
            f"more than {share} of them are lost at any capacity. Raise {supply} above "
            f"{float(job_rate * (1 - target)):.15g}, or allow more loss.{more_servers}"
        )


def _ruled_out(chain: QueueModel | BankModel, target: float) -> int:
    """The largest capacity whose floor alone misses the target, or 0."""

    def may_meet(capacity: int) -> bool:
        return 0.999 * chain.loss_floor(capacity) <= target  # room for the floor's own error

    return bisect_left(range(1, MAX_CAPACITY + 1), True, key=may_meet)


def _search(chain: QueueModel | BankModel, target: float) -> Sizing:
    """Each solve gives the loss at all smaller capacities too, so only an upper bound is sought."""
    too_small = _ruled_out(chain, target)
    reached, least, refused = chain.loss_floor(too_small), too_small + 1.0, math.inf
    capacity = min(int(_MARGIN * least) + 63 + getattr(chain, "tokens_per_tick", 0), MAX_CAPACITY)
    while least <= MAX_CAPACITY and _WORTH_RETRYING * least < refused:
        try:
            losses = chain.losses(capacity)
        except (WorkLimitError, PrecisionError):
            if not too_small:
                raise
            refused = capacity
        else:
            # A loss that equals the target, as 1/10 does at load 1, may be rounded either way.
            if (meeting := np.flatnonzero(losses <= target * (1 + 4 * EPSILON))).size:
                return Sizing(int(meeting[0]) + 1, min(float(losses[meeting[0]]), target))
            too_small, reached = capacity, float(losses[-1])
            least, likely = _outlook(losses, target, chain.job_rate == chain.token_rate)
            capacity = int(min(likely, MAX_CAPACITY))
        if capacity >= refused:
            capacity = int(math.sqrt(least * refused))
    reach = f"a capacity of {MAX_CAPACITY:,}" if least > MAX_CAPACITY else "this model's size limit"
    raise InputError(
        f"loss={target:.15g} cannot be met within the solver's limits: at capacity {too_small:,} "
        f"the loss is still {reached:.3g} or more, and it falls too slowly to get there within "
        f"{reach}. Allow more loss, or lower the load."
    )


def _outlook(losses: Floats, target: float, critical: bool) -> tuple[float, float]:
    """A capacity below which the target is not met, and one to try next."""
    capacity = len(losses)
    earlier = 7 * capacity // 8
    power = math.log(losses[earlier - 1] / losses[-1]) / math.log(capacity / earlier)
    if critical and abs(power - 1) < 0.02:  # at load 1 the loss ends up as 1 / capacity
        needed = capacity * float(losses[-1]) / target
        return max(0.95 * needed, capacity + 1), _MARGIN * needed + 8
    growth = math.log(losses[-1] / target) / max(power, 1e-9)
    # A geometric decay goes on in a straight line.
    factor = 1 + growth if power > _GEOMETRIC_POWER else math.exp(min(growth, 2))
    return capacity + 1, _MARGIN * min(factor, _MOST_GROWTH) * capacity + 8
