"""Brownian motion reflected at 0 and C, by quadrature of its defining equations.

With scale density s and speed density m, the generator is A f = (f'/s)'/m, and the stationary
density is m over its total mass. Let R be the regulator at one barrier, and let f solve the
Poisson equation A f = -rate with inward slope 1 at that barrier and slope 0 at the other. Ito's
formula gives R(t) - rate*t = f(Z(t)) - f(Z(0)) - martingale. So `rate` is the long-run rate of R,
and its asymptotic variance is the martingale's: variance * E[f'(Z)^2].

Positions and exponents are exact rationals, because a boundary layer may be 1e-90 of the
interval. Only the integrals, whose terms are all positive, are rounded.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

import mpmath

Real: TypeAlias = Any  # An mpmath number; mpmath carries no types.

# A private context, so that no caller's precision can change an answer.
_mp = mpmath.MPContext()
_mp.dps = 20

TOLERANCE = 1e-17
_FIRST_PANEL = 4
# Far below the promise's absolute term. As a rational, exp(-1e90) would not fit in memory.
_NEGLIGIBLE = _mp.mpf("1e-400")


class QuadratureError(ArithmeticError):
    """An integral did not settle to the tolerance."""


def integrate(integrand: Callable[[Real], Real], width: Real) -> Real:
    """Integrate over [0, width] a positive function that varies on a scale of 1 or more.

    It must decrease beyond the first panel. Panels double in length, so that none can miss mass
    near 0, and stop once that monotonicity bounds the rest.
    """
    total = start = _mp.zero
    while start < width:
        end = min(_mp.mpf(width), max(2 * start, _mp.mpf(_FIRST_PANEL)))
        total += _panel(integrand, start, end, total or end * integrand(end / 2))
        start = end
        if start < width and integrand(start) * (width - start) < TOLERANCE * total:
            break
    return total


@lru_cache(maxsize=256)  # Nested integrals share all their panels but the last.
def _panel(integrand: Callable[[Real], Real], start: Real, end: Real, size: Real) -> Real:
    # mpmath's stopping rule is absolute, so it is shown a problem of size 1.
    length = end - start
    weight = length / size
    value, error = _mp.quad(
        lambda u: weight * integrand(start + length * u),
        [0, 1],
        method="gauss-legendre",
        error=True,
    )
    if not error <= TOLERANCE:
        raise QuadratureError(f"relative error estimate {error} on [{start}, {end}]")
    return value * size


@dataclass(frozen=True)
class ReflectedBrownianMotion:
    drift: Fraction
    variance: Fraction
    capacity: Fraction

    def density(self, x: Fraction) -> Fraction:
        return _result(self._speed(x) / self._total_mass)

    def cdf(self, x: Fraction) -> Fraction:
        return _result(self._mass(Fraction(0), x) / self._total_mass)

    @property
    def mean(self) -> Fraction:
        mode = self.capacity if self.drift > 0 else Fraction(0)
        moment = self._integrate_from(mode, lambda x: _real(x) * self._speed(x))
        return _result(moment / self._total_mass)

    @property
    def lower_rate(self) -> Fraction:
        return _result(self._rate(Fraction(0)))

    @property
    def upper_rate(self) -> Fraction:
        return _result(self._rate(self.capacity))

    @property
    def lower_scv(self) -> Fraction:
        """The asymptotic variance of the regulator at 0, over its rate."""
        return _result(self._variance_over_rate(Fraction(0)))

    @property
    def upper_scv(self) -> Fraction:
        """The asymptotic variance of the regulator at the capacity, over its rate."""
        return _result(self._variance_over_rate(self.capacity))

    def _scale(self, x: Fraction) -> Real:
        return _exp(-self._growth * x)

    def _speed(self, x: Fraction) -> Real:
        return 2 / (_real(self.variance) * self._scale(x))

    def _rate(self, barrier: Fraction) -> Real:
        # (f'/s)' = -rate*m, integrated from one barrier to the other.
        return 1 / (self._scale(barrier) * self._total_mass)

    def _variance_over_rate(self, barrier: Fraction) -> Real:
        rate = self._rate(barrier)
        other = self.capacity - barrier

        def weighted_square_slope(x: Fraction) -> Real:
            # The same equation, integrated from the barrier where the slope is 0.
            slope = rate * self._scale(x) * self._mass(min(x, other), max(x, other))
            return slope**2 * self._speed(x)

        # This integrand falls away from the barrier, whichever way the drift points.
        mean_square = self._integrate_from(barrier, weighted_square_slope) / self._total_mass
        return _real(self.variance) * mean_square / rate

    def _mass(self, low: Fraction, high: Fraction) -> Real:
        """The integral of the speed density, taken from its heavier end."""
        peak = self._speed(high if self.drift > 0 else low)
        width = _real((high - low) / self._unit)
        return peak * _real(self._unit) * integrate(self._speed_over_peak, width)

    def _integrate_from(self, barrier: Fraction, integrand: Callable[[Fraction], Real]) -> Real:
        step = -self._unit if barrier else self._unit
        width = _real(self.capacity / self._unit)
        return _real(self._unit) * integrate(lambda u: integrand(barrier + step * _exact(u)), width)

    @cached_property
    def _growth(self) -> Fraction:
        """The scale density solves (variance/2) s' + drift s = 0, so this is -s'/s."""
        return 2 * self.drift / self.variance

    @cached_property
    def _unit(self) -> Fraction:
        """A length over which the densities change by a factor of at most e."""
        return self.capacity / max(Fraction(1), abs(self._growth) * self.capacity)

    @cached_property
    def _speed_over_peak(self) -> Callable[[Real], Real]:
        decay = _real(-abs(self._growth) * self._unit)
        return lambda units: _mp.exp(decay * units)

    @cached_property
    def _total_mass(self) -> Real:
        return self._mass(Fraction(0), self.capacity)


def _exp(exponent: Fraction) -> Real:
    # Each bit of the exponent before the point costs one bit of the result.
    with _mp.extraprec(int(exponent).bit_length()):
        return _mp.exp(_real(exponent))


def _real(x: Fraction) -> Real:
    return _mp.mpf(x.numerator) / x.denominator


def _exact(x: Real) -> Fraction:
    return Fraction(*mpmath.libmp.to_rational(x._mpf_))


def _result(x: Real) -> Fraction:
    return Fraction(0) if abs(x) < _NEGLIGIBLE else _exact(x)
