"""The law of the content and the loss before any steady state, through one transform.

It is `E[exp(-θL(T) - φQ(T))]` from an empty start, where `T` is an independent exponential time.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import product

import numpy as np
import sympy as sp

from derive.derivation.equations import require_zero, solve_linear
from derive.derivation.scaling_exponents import eta, kappa
from derive.engine.prove.numeric_agreement import Agrees, Comparison
from derive.models.heavy_traffic import variance
from derive.papers.asymptotic import extrapolated
from derive.papers.pathwise import (
    K,
)
from derive.papers.whitt_2004.printed import U, V, W, move

r, theta, phi = sp.symbols("r theta phi", positive=True)
#: The rate of `T`, written so that the roots of the characteristic equation are rational.
CLOCK = variance * r**2 / 2 + eta * r

#: Given the load, the capacity and a content: the rate, next content and loss of each event.
Events = Callable[[float, int, int], Sequence[tuple[float, int, int]]]


@cache
def brownian_transform() -> sp.Expr:
    """From the backward equation of the reflected motion, for any start `x`."""
    x, *weights = sp.symbols("x. weight.:3")
    shapes = (sp.exp(-phi * x), sp.exp(-r * x), sp.exp((r + 2 * eta / variance) * x))

    def decay(value: sp.Expr) -> sp.Expr:
        return CLOCK * value + eta * value.diff(x) - variance / 2 * value.diff(x, 2)

    require_zero(decay(shapes[1] + shapes[2]), "the backward equation")
    value = sp.Add(*(weight * shape for weight, shape in zip(weights, shapes, strict=True)))
    conditions = [
        weights[0] * decay(shapes[0]).subs(x, 0) - CLOCK,
        value.diff(x).subs(x, 0),
        (value.diff(x) + theta * value).subs(x, kappa),
    ]
    return value.subs(x, 0).xreplace(solve_linear(conditions, weights))


def _chain_transform(events: Events, drift: int, clock: float, root: int) -> float:
    """At `n = root²`, with a capacity of `root`, and with `θ = φ = 1`."""
    stop = clock / root**2
    system = stop * np.eye(root + 1)
    for content in range(root + 1):
        for rate, after, lost in events(1 - drift / root, root, content):
            system[content, content] += rate
            system[content, after] -= rate * np.exp(-lost / root)
    return float(np.linalg.solve(system, stop * np.exp(-np.arange(root + 1) / root))[0])


def _against_the_motion(events: Events, spread: int, case: str = "") -> Agrees:
    def compare() -> list[Comparison]:
        rows: list[Comparison] = []
        for drift in (1, 0, -1):
            at = {eta: drift, variance: spread, kappa: 1, r: 2, theta: 1, phi: 1}
            exact = partial(_chain_transform, events, drift, float(CLOCK.xreplace(at)))
            rows.append(({"η": drift}, extrapolated(exact, 40), brownian_transform().xreplace(at)))
        return rows

    method = "the exact chain (extrapolated from capacities 40, 80 and 160)"
    return Agrees(method, compare, 2e-5, case=case)


@cache
def markov_queue() -> list[Agrees]:
    """M/M/1/K."""

    def events(load: float, top: int, found: int) -> list[tuple[float, int, int]]:
        return [(load, min(found + 1, top), int(found == top)), (1, max(found - 1, 0), 0)]

    return [_against_the_motion(events, 2)]


def recursion(model: int) -> Agrees:
    """A model of Section 6. A service is 0 or 2, of variance 1, and a gap 0 or 3, of variance 2."""
    step: Callable[..., tuple[int, int]] = sp.lambdify((K, W, V, U), move(model)[:2], "math")

    def events(load: float, top: int, content: int) -> list[tuple[float, int, int]]:
        gaps = {0: 1 - 1 / (3 * load), 3: 1 / (3 * load)}
        return [(gaps[u] / 2, *step(top, content, v, u)) for v, u in product((0, 2), gaps)]

    return _against_the_motion(events, 3, f"$i = {model}$")
