"""The Mittag-Leffler functions of order 0 < b < 1 that the stable limit needs, for real z.

The power series cancels ruinously for negative z, and is used only near 0. Elsewhere the Laplace
transform is inverted along its branch cut. With t = exp(y) and T = |z|**(1/b),

    E_b(z) = integral of exp(-t) k(y) dy                    for z < 0,
    E_b(z) = 1 + expm1(T)/b + integral of -expm1(-t) k(y) dy    for z > 0,

where k is a positive bump at y = log(T). The other functions have other positive weights.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import mpmath
import numpy as np
import scipy
from mpmath import mpf

from derive.laws.gauss_legendre import gauss
from derive.system.array_types import Floats

__all__ = ["MittagLeffler", "decay", "mittag_leffler"]

_SERIES_RADIUS = 0.5
_SERIES_TERMS = 72
_PANEL_GROWTH = 1.6
#: Beyond this many e-folds from its features, an integrand is below the rounding error.
_REACH = 48
_NEGLIGIBLE_EXPONENT = 10**5


class MittagLeffler(NamedTuple):
    """Each function over `exp(growth)`, which can be far past any double."""

    growth: mpf
    plain: mpf
    """E_b(z)"""
    integral: mpf
    """E_{b,b+1}(z)"""
    slope: mpf
    """E_{b,b}(z)"""
    moment: mpf
    """E_{b,b+1}(z) - E_{b,b+2}(z)"""


def decay(exponent: mpf) -> mpf:
    """`exp(-exponent)`. mpmath would need a bit of precision for each bit of a huge exponent."""
    return mpmath.exp(-exponent) if exponent < _NEGLIGIBLE_EXPONENT else mpf(0)


def mittag_leffler(b: Fraction, z: mpf, order: int) -> MittagLeffler:
    """With `order` Gauss nodes to a panel. Scalars are computed at mpmath's working precision."""
    if abs(z) <= _SERIES_RADIUS:
        return _series(float(b), float(z))
    exact = mpf(b.numerator) / b.denominator
    centre = mpmath.log(abs(z)) / exact
    t, weights = _branch_cut(b, float(centre), b if z > 0 else 1 - b, order)
    falling = np.exp(-t)
    slope, moment = weights @ (t * falling), weights @ (scipy.special.gammainc(2, t) / t)
    if z < 0:
        plain = mpf(weights @ falling)
        return MittagLeffler(mpf(0), plain, (plain - 1) / z, slope / -z, moment / -z)

    growth = mpmath.exp(centre)
    damping = decay(growth)
    if growth < 1:
        rise = -mpmath.expm1(-growth)
        pole_moment = growth * mpmath.hyp1f1(1, 3, -growth) / 2
    else:
        rise = 1 - damping
        pole_moment = 1 - rise / growth
    excess = rise / exact + damping * (weights @ -np.expm1(-t))
    return MittagLeffler(
        growth,
        damping + excess,
        excess / z,
        (growth / exact + damping * slope) / z,
        (pole_moment / exact + damping * moment) / z,
    )


def _series(b: float, z: float) -> MittagLeffler:
    k = np.arange(_SERIES_TERMS)
    before, after = b * k, b * (k + 1)
    coefficients = (
        scipy.special.rgamma(before + 1),
        scipy.special.rgamma(after + 1),
        scipy.special.rgamma(after),
        after * scipy.special.rgamma(after + 2),
    )
    return MittagLeffler(mpf(0), *(mpf(math.fsum(z**k * each)) for each in coefficients))


def _branch_cut(b: Fraction, centre: float, turn: Fraction, order: int) -> tuple[Floats, Floats]:
    """Nodes `t`, and weights that include the bump, whose poles are at `centre ± iπ turn/b`.

    Panels grow away from the two features, y = 0 and y = centre. Each node is measured from the
    nearer one, so that a narrow or distant bump loses no digits.
    """
    power = float(b)
    finest, far = min(0.5, float(turn / b)), _REACH / power
    low, high = sorted((0.0, centre))
    between = (high - low) / 2
    levels, offsets, widths = [], [], []
    for anchor, length in ((low, -far), (low, between), (high, -between), (high, far)):
        distances, shares = _graded(finest, abs(length), order)
        signed = math.copysign(1, length) * distances
        levels.append(anchor + signed)
        offsets.append((anchor - centre) + signed)
        widths.append(shares)
    height = math.sin(math.pi * min(b, 1 - b)) / (4 * math.pi)
    spread = np.sinh(power / 2 * np.concatenate(offsets)) ** 2 + math.sin(math.pi * turn / 2) ** 2
    t = np.exp(np.clip(np.concatenate(levels), -700, 700))
    return t, np.concatenate(widths) * height / spread


def _graded(finest: float, length: float, order: int) -> tuple[Floats, Floats]:
    """Gauss nodes and weights on (0, length), on panels that grow from the width `finest`."""
    count = math.ceil(math.log(max(length / finest, 1), _PANEL_GROWTH))
    edges = np.concatenate([[0], finest * _PANEL_GROWTH ** np.arange(count), [length]])
    rule, widths = gauss(order), np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * rule.nodes).ravel(), (widths * rule.weights).ravel()
