"""The dam whose service takes many values, against the finite series of its scale function."""

import math

import numpy as np
import pytest

from derive import solve


def empty_probability(times, rate, capacity):
    """One over the sum of `E[(-z)^k exp(z)] / k!`, where `z = rate (capacity - k services) > 0`."""
    total, left, chances, count = 0.0, np.array([capacity]), np.ones(1), 0
    while left.size:
        z = rate * left
        total += math.fsum(chances * (-z) ** count * np.exp(z)) / math.factorial(count)
        fits = left > times.min()
        left = np.subtract.outer(left[fits], times).ravel()
        chances = np.repeat(chances[fits], times.size)[left > 0] / times.size
        left, count = left[left > 0], count + 1
    return 1 / total


@pytest.mark.parametrize(("values", "capacity", "tolerance"), [(15, 3, 1e-10), (60, 2.35, 1e-6)])
def test_the_error_is_within_its_estimate(values, capacity, tolerance):
    times = 0.6 + np.random.default_rng(values).exponential(0.5, values)
    found = solve.workload(
        rule="partial", arrivals=0.8, service=times, capacity=capacity, tolerance=tolerance
    )
    error = abs(found.empty_probability / empty_probability(times, 0.8, capacity) - 1)
    assert error <= found.error_estimate <= tolerance
