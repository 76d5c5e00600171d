"""Stable Lévy motion reflected at 0 and kappa: the heavy-traffic limit under heavy-tailed service.

With b = alpha - 1, c = gamma Gamma(2 - alpha)/b and z(x) = -eta x^b/c, the distribution function is
proportional to W(x) = x^b E_{b,alpha}(z(x))/c, and the loss rate is E_b(z(kappa))/W(kappa).
`derive.derivation.stable_motion` derives both.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import mpmath
import numpy as np
from mpmath import mpf

from derive.laws.exact_numbers import (
    GREATEST_INPUT,
    GREATEST_TEXT,
    Number,
    exact_number,
    positive_number,
)
from derive.laws.law import precise
from derive.solve.error_estimates import TOLERANCE, Attempt, checked_tolerance, refine
from derive.solve.stable.mittag_leffler import MittagLeffler, decay, mittag_leffler
from derive.system.array_types import EPSILON
from derive.system.errors import InputError, quoted

__all__ = ["Level", "Stable", "stable_limit"]

_DIGITS = 50
_MARGIN = Fraction(1, 10**9)


@dataclass(frozen=True)
class _Motion:
    b: Fraction
    gamma: Fraction
    eta: Fraction
    kappa: Fraction
    tolerance: float

    def _at(self, level: Fraction, order: int) -> tuple[mpf, MittagLeffler]:
        """`x^b/c`, and the functions of `z(x)`."""
        b = precise(self.b)
        span = precise(level) ** b * b / (precise(self.gamma) * mpmath.gamma(1 - b))
        return span, mittag_leffler(self.b, -precise(self.eta) * span, order)

    def summary(self, order: int) -> list[mpf]:
        span, full = self._at(self.kappa, order)
        scale = span * full.integral
        mean = precise(self.kappa) * full.moment / full.integral
        return [full.plain / scale, decay(full.growth) / scale, mean]

    def distribution(self, level: Fraction, order: int) -> list[mpf]:
        (full_span, full), (span, part) = self._at(self.kappa, order), self._at(level, order)
        # Growth is proportional to the level, so two huge exponents are subtracted exactly.
        lag = full.growth * precise(1 - level / self.kappa) if part.growth else full.growth
        share = decay(lag) * span / (full_span * full.integral)
        return [min(share * part.integral, 1), share * part.slope / precise(level)]

    def refined(self, values: Callable[[int], Sequence[mpf]]) -> tuple[list[float], float]:
        def run(order: int) -> Attempt:
            with mpmath.workdps(_DIGITS):
                span, _ = self._at(self.kappa, order)
                # The bump's place is rounded to a double, and the error grows with its distance.
                distance = float(mpmath.log1p(abs(precise(self.eta)) * span))
                return Attempt(np.array(values(order), dtype=float), EPSILON * (16 + 2 * distance))

        found, error = refine(lambda effort: run(effort.order), self.tolerance)
        return found.tolist(), error


class Level(NamedTuple):
    """The stationary distribution at one level, and the larger relative error of the two."""

    cdf: float
    density: float
    error_estimate: float


@dataclass(frozen=True)
class Stable:
    """A result below 1e-250 is given as zero."""

    loss_rate: float
    """The content lost at `kappa`, per unit time."""
    idle_rate: float
    """The pushing at 0, per unit time. It is `loss_rate + eta`."""
    mean_content: float
    error_estimate: float
    """The largest relative error of the three."""
    _motion: _Motion = field(repr=False, compare=False)

    def at(self, x: Number) -> Level:
        """The distribution function and the density of the content. At 0 the density is inf."""
        level, motion = exact_number(x, "x"), self._motion
        if not 0 < level <= motion.kappa:
            return Level(float(level > 0), math.inf if level == 0 else 0.0, 0.0)
        (cdf, density), error = motion.refined(lambda order: motion.distribution(level, order))
        return Level(cdf, density, error)

    @property
    def asymptote(self) -> float | None:
        """Theorem 3.3, corrected: the loss rate for a large `kappa`. It needs `eta > 0`."""
        motion = self._motion
        if motion.eta <= 0:
            return None
        return float(motion.gamma / motion.b) / math.pow(motion.kappa, motion.b)


def stable_limit(
    *, alpha: Number, gamma: Number, eta: Number, kappa: Number, tolerance: Number = TOLERANCE
) -> Stable:
    """The limit of a queue whose service times have mean 1 and a tail like `gamma * t**-alpha`.

    With `c = n**(1/alpha)`, the load is `1 - eta*c/n` and the capacity `kappa*c`. The fraction
    lost is then near `loss_rate * c/n`. Raises `InputError` for a bad model, and `PrecisionError`
    if the relative error may exceed `tolerance`.
    """
    index, drift = exact_number(alpha, "alpha"), exact_number(eta, "eta")
    if not 1 + _MARGIN <= index <= 2 - _MARGIN:
        advice = (
            "For a finite variance, use `lossq eval heavy_traffic.blocking`."
            if index > 1.5
            else "At 1 or below, the mean service time is infinite."
        )
        raise InputError(
            f"alpha={quoted(str(alpha))} is out of range: give a number between 1 and 2, "
            f"at least 1e-9 from each. {advice}"
        )
    if abs(drift) > GREATEST_INPUT:
        raise InputError(
            f"eta={quoted(str(eta))} is out of range: "
            f"give a number from -{GREATEST_TEXT} to {GREATEST_TEXT}."
        )
    motion = _Motion(
        index - 1,
        positive_number(gamma, "gamma"),
        drift,
        positive_number(kappa, "kappa"),
        checked_tolerance(tolerance),
    )
    (loss, idle, mean), error = motion.refined(motion.summary)
    return Stable(loss, idle, mean, error, motion)
