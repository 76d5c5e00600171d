"""The least real capacity at which the workload model meets a target for the loss."""

import math
import time
from dataclasses import replace

import scipy

from derive.laws.distributions import DistributionLike, require_same_clock
from derive.laws.exact_numbers import LEAST_INPUT, Number, positive_number
from derive.laws.rates import RateLike, read_dynamics
from derive.solve.error_estimates import LEAST_REPORTED, TOLERANCE, checked_tolerance
from derive.solve.volterra.rate_pair import MAX_SERVICE_TIMES, RatePair
from derive.solve.volterra.steady_state import Solves, check_rule, checked_plan
from derive.system.errors import InputError, PrecisionError, TimeLimitError

__all__ = ["WorkloadModel"]

_SECONDS = 7  # of processor time for a search, so that the command ends within ten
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
        check_rule(rule)
        self._rule, self._tolerance = rule, checked_tolerance(tolerance)
        self._arrivals, self._speed, self._service = read_dynamics(arrivals, speed, service)
        self._deadline = math.inf
        self._rough_losses: dict[float, float] = {}

    def allow(self, seconds: float) -> None:
        """From now on, a solve raises `TimeLimitError` once this much processor time is spent."""
        self._deadline = time.process_time() + seconds

    def loss(self, capacity: Number) -> float:
        """A float is taken to be on the model's clock."""
        if not isinstance(capacity, float):
            require_same_clock(arrivals=self._arrivals, service=self._service, capacity=capacity)
        level = float(positive_number(capacity, "capacity", "time"))
        return float(self._solves(level).summary()[0][0])

    def least_capacity(self, target: float) -> tuple[float, float]:
        """The first crossing that doubling the capacity brackets, and the loss there."""
        self.allow(_SECONDS)
        try:
            return self._confirmed(self._crossing(target), target)
        except TimeLimitError:
            missing = [each for each, loss in self._rough_losses.items() if loss > target]
            meeting = [each for each, loss in self._rough_losses.items() if loss <= target]
            known = [self._state(max(missing))] if missing else []
            known += [f"capacity {min(meeting):.10g} is enough"] if meeting else []
            raise InputError(
                f"loss={target:.15g} was not reached in the {_SECONDS} s that a search may take"
                f"{': ' if known else ''}{', and '.join(known)}. Allow more loss, lower the load, "
                "or try single capacities with `lossq solve workload`."
            ) from None

    def _solves(self, capacity: float) -> Solves:
        dynamics = RatePair(self._arrivals, self._speed)
        plan = checked_plan(self._rule, dynamics, self._service, capacity)
        return Solves(replace(plan, deadline=self._deadline), self._tolerance)

    def _rough_loss(self, capacity: float) -> float:
        if capacity not in self._rough_losses:
            self._rough_losses[capacity] = self._solves(capacity).rough_loss()
        return self._rough_losses[capacity]

    def _crossing(self, target: float) -> float:
        meeting: list[float] = []

        def shortfall(capacity: float) -> float:
            loss = self._rough_loss(capacity)
            if loss <= target:
                meeting.append(capacity)
            return math.log(max(loss, LEAST_REPORTED) / target) or loss - target

        start = self._service.scale
        low, high = (
            self._below(start, target) if shortfall(start) <= 0 else self._above(start, target)
        )
        scipy.optimize.brentq(
            shortfall, low, high, xtol=1e-300, rtol=10.0 ** -(_DIGITS + 1), maxiter=200
        )
        # Where the loss jumps, as at the size of a fixed job, the round number is the answer.
        rounded = float(f"{min(meeting):.{_DIGITS}g}")
        if rounded < min(meeting):
            shortfall(rounded)
        return min(meeting)

    def _confirmed(self, capacity: float, target: float) -> tuple[float, float]:
        """The search went by rough losses, so the true one may lie a little above the target."""
        step = 10.0 ** -(_DIGITS + 1)
        while (loss := self.loss(capacity)) > target:
            capacity, step = capacity * (1 + step), 4 * step
        return capacity, loss

    def _below(self, high: float, target: float) -> tuple[float, float]:
        while high > max(1e-18 * self._service.scale, 10 * float(LEAST_INPUT)):
            if self._rough_loss(high / 4) > target:
                return high / 4, high
            # Near zero the loss changes like a power, so this much is all that is left to come.
            rise = self._rough_loss(high / 4) - self._rough_loss(high)
            high /= 4
            is_small = high < 1e-3 * self._service.scale
            if is_small and 0 < 100 * rise < target - self._rough_loss(high):
                break
        raise InputError(
            f"loss={target:.15g} is met by every capacity, so none is the least: as the capacity "
            f"shrinks, the loss rises only to about {self._rough_loss(high):.3g}. "
            "Ask for less loss."
        )

    def _above(self, low: float, target: float) -> tuple[float, float]:
        service = self._service
        limit = MAX_SERVICE_TIMES * service.scale
        # Until the jobs fit and the rates have made their last change, a level loss says nothing.
        unsettled = max(self._arrivals.last_landmark, self._speed.last_landmark, *service.corners)
        while low < limit:
            high = min(2 * low, limit)
            try:
                loss = self._rough_loss(high)
            except (InputError, PrecisionError) as error:
                raise InputError(f"{self._unmet(low, target)} At {high:.6g}, {error}") from None
            if loss <= target:
                return low, high
            if low > 4 * unsettled and abs(loss / self._rough_loss(low) - 1) < _SETTLED:
                raise InputError(
                    f"loss={target:.15g} cannot be met: work arrives faster than it is served, "
                    f"and the loss settles at {loss:.6g} however large the capacity. "
                    "Raise the speed, or lower the arrivals."
                )
            low = high
        raise InputError(f"{self._unmet(low, target)} Allow more loss, or lower the load.")

    def _unmet(self, capacity: float, target: float) -> str:
        return (
            f"loss={target:.15g} cannot be met within the solver's limits: {self._state(capacity)}."
        )

    def _state(self, capacity: float) -> str:
        return f"at capacity {capacity:.10g} the loss is still {self._rough_loss(capacity):.3g}"
