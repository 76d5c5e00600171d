"""The reflected stable motion from its Laplace exponent `eta s + c s^alpha`, by series alone.

The scale function W has the transform one over that. It is summed in powers of `1/s` at whatever
precision the cancellation needs or, far out, in powers of `s` up to the smallest term.
"""

from fractions import Fraction
from itertools import count

import mpmath
from mpmath import mpf

_FAR = 90
_DIGITS = 45


def _real(value):
    value = Fraction(value)
    return mpf(value.numerator) / value.denominator


class Motion:
    def __init__(self, alpha, gamma, eta, kappa):
        self._inputs = alpha, gamma, eta, kappa
        with mpmath.workdps(30):
            self._load()
            # Enough digits for the alternating series, and to subtract two huge exponents.
            reach = self.root * self.kappa
            self._digits = _DIGITS + 10 + int(min(reach, _FAR) / 2 + mpmath.log10(1 + reach))

    def _load(self):
        self.alpha, gamma, self.eta, self.kappa = map(_real, self._inputs)
        self.b = self.alpha - 1
        self.c = self.alpha * gamma * mpmath.gamma(-self.alpha)
        self.root = abs(self.eta / self.c) ** (1 / self.b)

    def _scale(self, x, integrals):
        """W integrated so many times; -1 gives its derivative."""
        ratio, tiny = self.eta * x**self.b / self.c, mpf(10) ** -_DIGITS
        total, reach = mpf(0), self.root * x
        if reach < _FAR:
            for k in count():
                term = (-ratio) ** k * mpmath.rgamma(self.b * (k + 1) + 1 + integrals)
                total += term
                if self.b * k > reach and abs(term) < tiny * abs(total):
                    return total * x ** (self.b + integrals) / self.c
        for k in range(int(min(reach, _FAR) / self.b)):
            total += (-ratio) ** -k * mpmath.rgamma(1 + integrals - self.b * k)
            if k > 2 and abs(ratio) ** -k * mpmath.gamma(2 + self.b * k) < tiny * abs(total):
                break
        total *= x**integrals / self.eta
        if self.eta < 0:
            total += mpmath.exp(reach) / (self.root**integrals * -self.eta * self.b)
        return total

    def summary(self):
        """The loss rate, the idle rate and the mean content."""
        with mpmath.workdps(self._digits):
            self._load()
            full = self._scale(self.kappa, 0)
            return 1 / full - self.eta, 1 / full, self.kappa - self._scale(self.kappa, 1) / full

    def at(self, x):
        """The distribution function and the density."""
        with mpmath.workdps(self._digits):
            self._load()
            full = self._scale(self.kappa, 0)
            return self._scale(_real(x), 0) / full, self._scale(_real(x), -1) / full
