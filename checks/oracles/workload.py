"""Workload models in high precision, by methods that share nothing with the solver.

`collocate` solves the level-crossing equation on segments that the caller chooses. Each is mapped
by x = a + (b - a) sin(t)^2, which makes a square-root singularity at either end analytic.
`exponential` integrates the closed forms for exponential service, and `scale_function` inverts a
Laplace transform.
"""

from functools import cache
from itertools import pairwise

import mpmath as mp


@cache
def _rule(count, digits):
    """Gauss-Legendre on (0, 1), as nodes and weights."""
    nodes, weights = mp.gauss_quadrature(count, "legendre")
    return [((node + 1) / 2, weight / 2) for node, weight in zip(nodes, weights, strict=True)]


def _crowded(low, high, t):
    """The point that `t` maps to, and the slope of the map."""
    span = high - low
    return low + span * mp.sinpi(t / 2) ** 2, span * mp.pi / 2 * mp.sinpi(t)


class _Segment:
    def __init__(self, low, high, order):
        self.low, self.high, self.order = low, high, order
        angles = [mp.mpf(2 * k + 1) / (2 * order) for k in range(order)]
        self.nodes = [(1 - mp.cospi(angle)) / 2 for angle in angles]
        self.barycentric = [(-1) ** k * mp.sinpi(angle) for k, angle in enumerate(angles)]
        self.levels = [_crowded(low, high, node)[0] for node in self.nodes]
        self.values = None
        self.samples = cache(self._samples)

    def _samples(self, start, stop):
        """Quadrature from `start` to `stop`: each level, its weight, and the Lagrange basis."""
        first, last = (
            2 / mp.pi * mp.asin(mp.sqrt((end - self.low) / (self.high - self.low)))
            for end in (start, stop)
        )
        found = []
        for node, weight in _rule(self.order + 16, mp.mp.dps):
            t, inner = _crowded(first, last, node)
            level, outer = _crowded(self.low, self.high, t)
            terms = [b / (t - at) for b, at in zip(self.barycentric, self.nodes, strict=True)]
            found.append((level, weight * inner * outer / mp.fsum(terms), terms))
        return found

    def weights(self, function, stop, cuts=()):
        """Of the values at the nodes, in the integral of `function` times the interpolant."""
        edges = sorted({self.low, stop, *(cut for cut in cuts if self.low < cut < stop)})
        samples = [each for piece in pairwise(edges) for each in self.samples(*piece)]
        factors = [weight * function(level) for level, weight, _ in samples]
        return [mp.fdot(factors, [terms[k] for *_, terms in samples]) for k in range(self.order)]

    def integral(self, function, cuts=()):
        return mp.fdot(self.weights(function, self.high, cuts), self.values)


def collocate(crossing, loss, arrivals, speed, edges, corners=(), order=32):
    """The loss probability, the empty probability and the mean workload.

    `crossing(x, y)` is the chance that an arrival at `y` lifts the workload above `x`, and bends
    where `x - y` is among `corners`. `loss(y)` is the chance that it is not accepted in full. The
    solution must be smooth between `edges`, and negligible beyond the last.
    """

    def against(x):
        return lambda y: crossing(x, y) * arrivals(y) / speed(y)

    solved = []
    for low, high in pairwise(map(mp.mpf, edges)):
        segment, matrix, known = _Segment(low, high, order), mp.eye(order), mp.zeros(order, 1)
        for row, x in enumerate(segment.levels):
            cuts = [x - corner for corner in corners]
            known[row] = crossing(x, 0) + mp.fsum(
                each.integral(against(x), cuts) for each in solved
            )
            for column, weight in enumerate(segment.weights(against(x), x, cuts)):
                matrix[row, column] -= weight
        segment.values = list(mp.lu_solve(matrix, known))
        solved.append(segment)

    def total(function):
        return mp.fsum(each.integral(lambda y: function(y) / speed(y)) for each in solved)

    idle = 1 / mp.mpf(arrivals(mp.mpf(0)))
    time = idle + total(lambda y: 1)
    lost = loss(mp.mpf(0)) + total(lambda y: arrivals(y) * loss(y))
    return lost / (1 + total(arrivals)), idle / time, total(lambda y: y) / time


def fixed_barrier(rule, tail, capacity):
    """`crossing` and `loss` for `collocate`, whose edges must end at a capacity that is binding."""
    if rule == "impatient":
        return lambda x, y: tail(x - y) if y <= capacity else 0, lambda y: int(y > capacity)
    if rule == "partial":
        return lambda x, y: tail(x - y), lambda y: tail(capacity - y)
    return lambda x, y: tail(x - y) - tail(capacity - y), lambda y: tail(capacity - y)


def exponential(rule, load, slope, capacity):
    """The three results and the density, for unit exponential service and lambda / r = load.

    The speed is 1 + slope x. These are Bekker's (36) and Corollaries 7.1 and 7.2.
    """

    def crossings(x):
        if rule == "complete":
            fits = -mp.expm1(x - capacity)
            return fits * mp.exp(load * (x - mp.exp(x - capacity) + mp.exp(-capacity)) - x)
        return mp.exp(load * min(x, capacity) - x)

    edges = mp.linspace(0, capacity, 2 + int(capacity * max(1, load) / 6))
    edges += [capacity + step for step in (2, 6, 14, 30, 60) if rule == "impatient"]
    samples = [
        (x := low + (high - low) * node, (high - low) * weight * crossings(x))
        for low, high in pairwise(edges)
        for node, weight in _rule(40, mp.mp.dps)
    ]

    def total(function):
        return mp.fsum(weight * function(x) for x, weight in samples)

    loss = fixed_barrier(rule, lambda t: mp.exp(-t), capacity)[1]
    time = 1 / load + total(lambda x: 1 / (1 + slope * x))
    results = (
        (loss(0) + load * total(loss)) / (1 + load * total(lambda x: 1)),
        1 / load / time,
        total(lambda x: x / (1 + slope * x)) / time,
    )
    return results, lambda x: crossings(x) / (1 + slope * x) / time


def scale_function(rate, transform, x, derivative=False):
    """W(x) or W'(x) for the M/G/1 queue. The service transform must have no delay in it."""

    def image(s):
        exponent = s - rate * (1 - transform(s))
        return s / exponent - 1 if derivative else 1 / exponent

    # The shift puts the pole of an overloaded queue to the left of Talbot's contour.
    return mp.exp(rate * x) * mp.invertlaplace(lambda s: image(s + rate), x, method="talbot")


def deterministic_scale_function(rate, x, derivative=False):
    """W(x) or W'(x) for unit service: Erlang's sum, whose cancellation needs many digits."""
    if derivative:
        return rate * (
            deterministic_scale_function(rate, x) - deterministic_scale_function(rate, x - 1)
        )
    return mp.fsum(
        (rate * (k - x)) ** k / mp.factorial(k) * mp.exp(rate * (x - k))
        for k in range(int(mp.floor(x)) + 1)
    )
