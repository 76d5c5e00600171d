"""A reflected diffusion with any drift and variance, by shooting its differential equations.

The forward equation says that (v p)'/2 = m p. For the pushing at the upper barrier, the slope g of
the Poisson equation's solution has v g'/2 + m g = -rate, g(0) = 0 and g(C) = -1. Its asymptotic
variance is the stationary mean of v g^2.
"""

from collections.abc import Callable

from scipy.integrate import solve_ivp

Coefficient = Callable[[float], float]


def measures(
    drift: Coefficient, variance: Coefficient, capacity: float, level: float
) -> dict[str, float]:
    """By the names of a model's formulas, to about nine digits. The law is given at `level`."""

    def slopes(x: float, state: list[float]) -> list[float]:
        flow, slope = state[:2]  # v p before it is normalised, and g for a rate of 1
        m, v = drift(x), variance(x)
        return [2 * m * flow / v, -2 * (1 + m * slope) / v, flow / v, x * flow / v, slope**2 * flow]

    path = solve_ivp(
        slopes, (0, capacity), [1, 0, 0, 0, 0], "DOP853", dense_output=True, rtol=1e-12, atol=1e-15
    )
    _, slope, mass, moment, squares = path.y[:, -1]
    flow, _, below, _, _ = path.sol(level)
    rate = -1 / slope
    return {
        "density": flow / variance(level) / mass,
        "cdf": below / mass,
        "mean": moment / mass,
        "lower_rate": 1 / mass / 2,
        "upper_rate": rate,
        "overflow_scv": rate * squares / mass,
    }
