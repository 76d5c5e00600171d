"""The M/G/1/K queue at capacities too large for a dense chain, in high precision."""

from decimal import Decimal

import mpmath
import numpy as np

from checks.oracles.dense import in_digits, mean, number, poisson


@in_digits
def by_balance(law, rate, capacity):
    """Each balance equation at departures is solved for its highest state, by subtracting."""
    rate = number(rate)
    chances = np.array([poisson(law, rate, count) for count in range(capacity)])
    left = np.full(capacity, Decimal(1))
    for n in range(capacity - 1):
        inflow = left[0] * chances[n] + np.dot(left[1 : n + 1], chances[n:0:-1])
        left[n + 1] = (left[n] - inflow) / chances[0]
    accepted = left / (1 + rate * mean(law) * left.sum())
    return {"probabilities": np.append(accepted, 1 - accepted.sum())}


def by_residues(law, rate, capacity):
    """The blocking and empty probabilities, for a light tail of mean 1 and a large capacity.

    With A the generating function of the arrivals in a service, the mean number served in a busy
    period is a coefficient of A(z) / (A(z) - z). Only the two real poles count.
    """
    with mpmath.workdps(320):
        rate = mpmath.mpf(rate)

        def arrivals(z):
            s = rate * (z - 1)
            if law[0] == "gamma":
                return (1 - s / mpmath.mpf(law[1])) ** -mpmath.mpf(law[1])
            return mpmath.exp(s) if law[0] == "det" else mpmath.expm1(2 * s) / (2 * s)

        far = 1 + 3 * (1 - rate)
        if law[0] == "gamma":
            far = min(far, 1 + mpmath.mpf(law[1]) / rate * 0.9999)
        bracket = 1 + (far - 1) / 100, far
        pole = mpmath.findroot(
            lambda z: (arrivals(z) - z) / (z - 1), bracket, "ridder", maxsteps=200
        )
        served = 1 / (1 - rate) - pole ** (1 - capacity) / (mpmath.diff(arrivals, pole) - 1)
        return float(1 - served / (1 + rate * served)), float(1 / (1 + rate * served))
