"""The two rates together: how they behave at zero, and where they overload the server."""

import math
from typing import NamedTuple

import numpy as np

from derive.laws.law import Distribution
from derive.laws.rates import Rate
from derive.solve.volterra.jump_kernel import Jumps
from derive.system.array_types import EPSILON, Floats
from derive.system.errors import InputError, PrecisionError

__all__ = ["MAX_SERVICE_TIMES", "Origin", "RatePair", "check_range"]

MAX_SERVICE_TIMES = 10_000
"""In mean service times."""
_MAX_GROWTH = 20_000
"""The integral of `lambda / r`, less the service rate, over the levels where it is positive."""

# Where overload is looked for: at these multiples of a service time, and parts of the range.
_OUTLOOK = 2.0 ** np.arange(-10, 24, 1 / 16)
_EVEN = np.linspace(0, 1, 257)[1:]


class Origin(NamedTuple):
    """The levels below `width`, which are so low that no job tells them from zero.

    `lambda / r` is like `x**-power` there, and integrates to `exposure`.
    """

    width: float = 0.0
    exposure: float = 0.0
    power: float = 0.0

    @property
    def rounding_error(self) -> float:
        """The exposure is very sensitive to a power near 1."""
        return 4 * EPSILON * self.exposure / (1 - self.power)


def check_range(shown: str, level: float, service: Distribution, advice: str = "") -> None:
    if level > MAX_SERVICE_TIMES * service.scale * (1 + 1e-15):
        raise InputError(
            f"{shown} is {level / service.scale:.6g} typical service times, and the limit is "
            f"{MAX_SERVICE_TIMES:,}: lower it.{advice}"
        )


class RatePair(NamedTuple):
    """The arrival rate `lambda` and the speed `r`, as functions of the workload."""

    arrivals: Rate
    speed: Rate

    def rates(self, levels: Floats) -> tuple[Floats, Floats]:
        """`lambda / r` and `1 / r`."""
        speed = self.speed(levels)
        return np.maximum(self.arrivals(levels), 0) / speed, 1 / speed

    def survey(self, low: float, high: float) -> Floats:
        """The landmarks of both rates, which are first checked over this range."""
        return np.concatenate([rate.survey(low, high) for rate in self])

    def arrival_rate_when_empty(self) -> float:
        value = float(self.arrivals(np.zeros(1))[0])
        if not 0 < value < math.inf:
            fault = "is undefined" if math.isnan(value) else f"is {value + 0:g}"
            raise InputError(
                f"{self.arrivals.shown} {fault} at x = 0, and an empty system needs a positive, "
                "finite arrival rate: give one, as in Piecewise((1, x <= 0), (..., True))."
            )
        return value

    def require_atom(self) -> None:
        power = self.speed.power_at_zero
        if max(power, power - self.arrivals.power_at_zero) > 1 - 1e-9:
            raise InputError(
                f"with {self.speed.shown} and {self.arrivals.shown} the system never empties, so "
                "there is no atom at zero, which the solver needs: 1/speed and arrivals/speed "
                "must be integrable at x = 0. A speed such as sqrt(x) or 0.01 + x is."
            )

    def origin(self, jumps: Jumps, length: float) -> Origin:
        """Where the speed vanishes like a power, no panel can reach down to zero."""
        if self.speed.power_at_zero < 0.05 or abs(self.arrivals.power_at_zero) > 1e-9:
            return Origin()
        # Take the widest of these, ten octaves apart, below which the ratio is a pure power.
        widths = length * 2.0 ** -np.arange(20, 960, 10)
        ratio, slowness = self.rates(widths)
        powers = np.log2(ratio[1:] / ratio[:-1]) / 10
        exposure = widths[:-1] * ratio[:-1] / (1 - powers)
        arrivals = ratio / slowness
        drift = np.abs(np.diff(powers)) / (1 - powers[:-1]) + np.abs(np.diff(np.log(arrivals)))[1:]
        widths, exposure = widths[:-2], exposure[:-1]
        drift += widths / length + jumps.service.cdf(widths)
        if jumps.barrier is not None:
            drift += jumps.barrier.cdf(widths)
        good = (exposure > 0) & (np.minimum(exposure, 1) * drift < 1e-15 / (1 - powers[:-1]) ** 2)
        good &= (exposure < 500) & (widths < self.survey(0.0, length).min(initial=math.inf))
        if not good.any():
            raise PrecisionError(
                f"{self.speed.shown} vanishes at x = 0 in a way that cannot be integrated "
                "accurately, and there may be no atom at zero. Add a small constant to it."
            )
        best = int(np.argmax(good))
        return Origin(float(widths[best]), float(exposure[best]), float(powers[best]))

    def overloads(self, jumps: Jumps, low: float, high: float) -> tuple[float, float]:
        """The first and the last level where acceptable work arrives as fast as it is served.

        Without any, they are `high` and `low`.
        """
        service = jumps.service
        levels = service.scale * _OUTLOOK
        if high < math.inf:
            levels = np.union1d(
                levels[(low < levels) & (levels < high)], low + (high - low) * _EVEN
            )
        steps = np.diff(levels, prepend=low)
        size = service.mean if service.mean < math.inf else np.cumsum(steps * service.tail(levels))
        offered = self.rates(levels)[0] * jumps.within_barrier(levels - steps / 1e6)
        excess = np.nan_to_num(offered - (1 - 1e-12) / np.maximum(size, service.scale), posinf=0)
        overloaded = np.flatnonzero(excess > 0)
        if not overloaded.size:
            return high, low
        last = overloaded[-1]
        if high == math.inf and levels[last] > 2 * MAX_SERVICE_TIMES * service.scale:
            raise InputError(
                f"with {self.arrivals.shown} and {self.speed.shown}, accepted work still arrives "
                f"as fast as it is served beyond {MAX_SERVICE_TIMES:,} service times, so there "
                "is no steady state within the solver's range: lower the arrivals, or set a "
                "capacity."
            )
        growth = float(steps[overloaded] @ excess[overloaded])
        if growth > _MAX_GROWTH * 1.001:
            raise InputError(
                f"{self.arrivals.shown} overloads {self.speed.shown} too much: the density would "
                f"grow by about exp({growth:.3g}), and the limit is exp({_MAX_GROWTH}). "
                "Lower the capacity or the arrivals."
            )
        return float(levels[overloaded[0]]), float(levels[min(last + 1, levels.size - 1)])
