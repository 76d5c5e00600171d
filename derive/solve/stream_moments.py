"""A queue or a throttle as the approximations see it: two streams, by their rates and SCVs."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from derive.laws.distributions import (
    Batch,
    Distribution,
    DistributionLike,
    two_streams,
)
from derive.laws.exact_numbers import Number
from derive.laws.stations import rate_of
from derive.laws.throttle_remarks import unknown_model
from derive.solve.chains.counted_streams import whole_number
from derive.system.errors import InputError

__all__ = ["Traffic", "read_traffic"]

_SUPPLIES = {"queue": "service", "token-bank": "refill", "leaky-bucket": "refill"}


@dataclass(frozen=True)
class Traffic:
    """`supply` is the time for a service or for a token."""

    model: str
    arrivals: Distribution | Batch
    supply: Distribution
    tokens_per_tick: int

    @property
    def arrival_rate(self) -> Fraction:
        return rate_of(self.arrivals, "arrivals")

    @property
    def supply_rate(self) -> Fraction:
        return rate_of(self.supply, _SUPPLIES[self.model])

    @property
    def arrivals_scv(self) -> float:
        return max(float(self.arrivals.scv), 0.0)

    @property
    def supply_scv(self) -> float:
        """The long-run variance over the mean of the count. Tokens in groups vary more."""
        return self.tokens_per_tick * max(self.supply.scv, 0.0)

    @property
    def has_variance(self) -> bool:
        return math.isfinite(self.arrivals_scv + self.supply_scv)

    @property
    def options(self) -> dict[str, Any]:
        """The arguments of the exact solver, less the capacity."""
        ticks = {"tokens_per_tick": self.tokens_per_tick} if self.model == "token-bank" else {}
        return {_SUPPLIES[self.model]: self.supply, "arrivals": self.arrivals, **ticks}


def read_traffic(
    model: str,
    arrivals: DistributionLike | Batch,
    service: DistributionLike | None = None,
    refill: DistributionLike | None = None,
    tokens_per_tick: Number = 1,
) -> Traffic:
    if model not in _SUPPLIES:
        raise unknown_model(str(model), _SUPPLIES)
    label, given = _SUPPLIES[model], {"service": service, "refill": refill}
    supply = given.pop(label)
    ((other, stray),) = given.items()
    if supply is None or stray is not None:
        raise InputError(f"{model} takes {label}, and no {other}: give {label}='det(1)', say.")
    tokens = whole_number(tokens_per_tick, "tokens_per_tick")
    if tokens != 1 and model != "token-bank":
        raise InputError(f"tokens_per_tick={tokens} needs a timer, which only token-bank has.")
    return Traffic(model, *two_streams(arrivals, supply, label), tokens)
