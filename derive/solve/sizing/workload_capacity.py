"""The least real capacity at which the workload model meets a target for the loss."""

import math

from scipy.optimize import brentq

from derive.laws.distributions import DistributionLike, distribution
from derive.laws.exact_numbers import LEAST_INPUT, Number
from derive.laws.rates import RateLike, rate
from derive.solve.error_estimates import LEAST_REPORTED, TOLERANCE
from derive.solve.volterra.rate_pair import MAX_SERVICE_TIMES
from derive.solve.volterra.steady_state import workload
from derive.system.errors import InputError, PrecisionError

__all__ = ["WorkloadModel"]

_DIGITS = 11  # of the capacity
_SETTLED = 1e-9  # a loss that changes by less as the capacity doubles has reached its limit


class WorkloadModel:
    """A workload model of any capacity."""

    def __init__(
        self,
        rule: str,
        arrivals: RateLike,
        service: DistributionLike,
        speed: RateLike = 1,
        tolerance: Number = TOLERANCE,
    ) -> None:
        if rule == "none":
            raise InputError(
                "the rule none has no capacity to size: choose partial, impatient or complete."
            )
        self._rule, self._tolerance = rule, tolerance
        self._arrivals, self._speed = rate(arrivals, "arrivals"), rate(speed, "speed")
        self._service = distribution(service, "service")
        self._losses: dict[Number, float] = {}

    def loss(self, capacity: Number) -> float:
        if capacity not in self._losses:
            self._losses[capacity] = workload(
                rule=self._rule,
                arrivals=self._arrivals,
                service=self._service,
                speed=self._speed,
                capacity=capacity,
                tolerance=self._tolerance,
            ).loss_probability
        return self._losses[capacity]

    def least_capacity(self, target: float) -> tuple[float, float]:
        """The first crossing that doubling the capacity brackets, and the loss there."""
        meeting: list[float] = []

        def shortfall(capacity: float) -> float:
            loss = self.loss(capacity)
            if loss <= target:
                meeting.append(capacity)
            return math.log(max(loss, LEAST_REPORTED) / target) or loss - target

        start = self._service.scale
        low, high = (
            self._below(start, target) if shortfall(start) <= 0 else self._above(start, target)
        )
        brentq(shortfall, low, high, xtol=1e-300, rtol=10.0 ** -(_DIGITS + 1), maxiter=200)
        # Where the loss jumps, as at the size of a fixed job, the round number is the answer.
        rounded = float(f"{min(meeting):.{_DIGITS}g}")
        if rounded < min(meeting):
            shortfall(rounded)
        return min(meeting), self.loss(min(meeting))

    def _below(self, high: float, target: float) -> tuple[float, float]:
        while high > max(1e-18 * self._service.scale, 10 * float(LEAST_INPUT)):
            if self.loss(high / 4) > target:
                return high / 4, high
            # Near zero the loss changes like a power, so this much is all that is left to come.
            rise = self.loss(high / 4) - self.loss(high)
            high /= 4
            if high < 1e-3 * self._service.scale and 0 < 100 * rise < target - self.loss(high):
                break
        raise InputError(
            f"loss={target:.15g} is met by every capacity, so none is the least: as the capacity "
            f"shrinks, the loss rises only to about {self.loss(high):.3g}. Ask for less loss."
        )

    def _above(self, low: float, target: float) -> tuple[float, float]:
        service = self._service
        limit = MAX_SERVICE_TIMES * service.scale
        # Until the jobs fit and the rates have made their last change, a level loss says nothing.
        unsettled = max(self._arrivals.last_landmark, self._speed.last_landmark, *service.corners)
        while low < limit:
            high = min(2 * low, limit)
            try:
                loss = self.loss(high)
            except (InputError, PrecisionError) as error:
                raise InputError(f"{self._unmet(low, target)} At {high:.6g}, {error}") from None
            if loss <= target:
                return low, high
            if low > 4 * unsettled and abs(loss / self.loss(low) - 1) < _SETTLED:
                raise InputError(
                    f"loss={target:.15g} cannot be met: work arrives faster than it is served, "
                    f"and the loss settles at {loss:.6g} however large the capacity. "
                    "Raise the speed, or lower the arrivals."
                )
            low = high
        raise InputError(f"{self._unmet(low, target)} Allow more loss, or lower the load.")

    def _unmet(self, capacity: float, target: float) -> str:
        return (
            f"loss={target:.15g} cannot be met within the solver's limits: at capacity "
            f"{capacity:.6g} the loss is still {self.loss(capacity):.3g}."
        )
