"""The barriers and levels of a workload model, as the solver and the simulator both read them."""

import math
from collections.abc import Iterable

from derive.laws.distributions import (
    Distribution,
    DistributionLike,
    distribution,
    require_same_clock,
)
from derive.laws.exact_numbers import Number, exact_number, positive_number, zero_or_positive
from derive.system.errors import InputError

__all__ = ["exit_levels", "read_barrier", "read_levels"]


def read_barrier(
    rule: str, capacity: Number | None, barrier: DistributionLike | None
) -> float | Distribution:
    """A fixed level, infinite for the rule `none`, or the law of a random one."""
    if rule == "none":
        if capacity is not None or barrier is not None:
            raise InputError(
                "the rule none rejects nobody: leave out the capacity and the barrier."
            )
        return math.inf
    if capacity is not None and barrier is None:
        return float(positive_number(capacity, "capacity", "time"))
    if barrier is not None and capacity is None:
        return distribution(barrier, "barrier")
    raise InputError(
        f"the rule {rule} needs either a capacity, such as 5, or a random barrier, such as "
        "exp(mean=3): give exactly one."
    )


def read_levels(levels: Iterable[Number], label: str, service: Distribution) -> list[float]:
    """Amounts of work, on the clock of the service."""
    found = []
    for level in levels:
        found.append(float(zero_or_positive(level, label, "time")))
        require_same_clock(**{"service": service, label: level})
    return found


def exit_levels(lower: Number, start: Number, upper: Number) -> tuple[float, float, float]:
    top = positive_number(upper, "upper", "time")
    bottom, level = exact_number(lower, "lower", "time"), exact_number(start, "start", "time")
    if not (0 <= bottom <= level <= top and float(bottom) < float(top)):
        raise InputError(
            f"lower={lower}, start={start} and upper={upper} are out of order: "
            "give 0 <= lower <= start <= upper, with lower below upper."
        )
    return float(bottom), float(level), float(top)
