"""The barriers and levels of a workload model, as the solver and the simulator both read them."""

import math

from derive.laws.distributions import Distribution, DistributionLike, distribution
from derive.laws.exact_numbers import Number, exact_number, positive_number
from derive.system.errors import InputError

__all__ = ["exit_levels", "read_barrier"]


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
        return float(positive_number(capacity, "capacity"))
    if barrier is not None and capacity is None:
        return distribution(barrier, "barrier")
    raise InputError(
        f"the rule {rule} needs either a capacity, such as 5, or a random barrier, such as "
        "exp(mean=3): give exactly one."
    )


def exit_levels(lower: Number, start: Number, upper: Number) -> tuple[float, float, float]:
    top = positive_number(upper, "upper")
    bottom, level = exact_number(lower, "lower"), exact_number(start, "start")
    if not (0 <= bottom <= level <= top and float(bottom) < float(top)):
        raise InputError(
            f"lower={lower}, start={start} and upper={upper} are out of order: "
            "give 0 <= lower <= start <= upper, with lower below upper."
        )
    return float(bottom), float(level), float(top)
