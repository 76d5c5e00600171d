"""Quadrature for generated Python. The emitter copies these helpers where a formula needs them."""

from collections.abc import Callable

import numpy as np

from derive.engine.emit.python.support import _Array

_INTEGRALS = 128  # at a time, each with some hundreds of nodes


def _on_grid(integrand: Callable[..., _Array], nodes: _Array, *arguments: _Array) -> _Array:
    flat = (values.ravel() for values in np.broadcast_arrays(nodes, *arguments))
    return integrand(np, *flat).reshape(nodes.shape)


def _support_end(integrand: Callable[..., _Array], length: _Array, *arguments: _Array) -> _Array:
    """Within a factor of two, where the integrand has died away for good, or else `length`."""
    end = length
    for octaves in (16.0, 1.0):
        probes = end * 2.0 ** (-octaves * np.arange(17.0))
        mass = probes * _on_grid(integrand, probes, *arguments)
        alive = mass >= 1e-19 * mass.max(axis=1, keepdims=True)
        first_dead = np.maximum(alive.argmax(axis=1, keepdims=True) - 1, 0)
        end = np.take_along_axis(probes, first_dead, axis=1)
    return end


def _integral(integrand: Callable[..., _Array], length: _Array, *arguments: _Array) -> _Array:
    """From 0 to `length`, for a positive integrand with one hump, by the tanh-sinh rule.

    Its nodes crowd both ends on a log scale, which is where such an integrand has its features.
    """
    steps = np.arange(-104, 105) / 32.0
    growth = np.exp(np.pi * np.sinh(steps))
    nodes = growth / (1.0 + growth)
    weights = np.pi / 32.0 * np.cosh(steps) * nodes / (1.0 + growth)
    columns = [values.reshape(-1, 1) for values in np.broadcast_arrays(length, *arguments)]
    result = np.empty(len(columns[0]))
    for start in range(0, len(result), _INTEGRALS):
        lengths, *others = (values[start : start + _INTEGRALS] for values in columns)
        end = _support_end(integrand, lengths, *others)
        heights = _on_grid(integrand, end * nodes, *others)
        result[start : start + _INTEGRALS] = end[:, 0] * (heights * weights).sum(axis=1)
    return result
