"""The functions of the table beyond exp and log, and the special operations, on their whole range.

Each has its true function, the inputs to try, and the most ULP allowed.
"""

import math
import random

import mpmath

RANDOM = random.Random(1)
EITHER = (1, -1)


def spread(low, high, signs=(1,), count=40):
    return [RANDOM.choice(signs) * 10 ** RANDOM.uniform(low, high) for _ in range(count)]


def between(low, high, count=60):
    return [RANDOM.uniform(low, high) for _ in range(count)]


def beside(*places):
    return [at + step for at in places for step in (0, *spread(-15, -1, EITHER, 8))]


def alone(*groups):
    return [(float(value),) for group in groups for value in group]


def with_gap(starts, steps):
    """The ends and their exact difference."""
    pairs = ((start + step, start) for start, step in zip(starts, steps, strict=True))
    return [(a, b, a - b) for a, b in pairs if math.fsum([a, -b, b - a]) == 0]


def stirling(x):
    with mpmath.workprec(600):
        return mpmath.loggamma(x) - (x - 0.5) * mpmath.log(x) + x - mpmath.log(2 * mpmath.pi) / 2


def stirling_slope(x):
    with mpmath.workprec(600):
        return mpmath.digamma(x) - mpmath.log(x) + 0.5 / mpmath.mpf(x)


def erfc(x):
    return mpmath.erfc(max(-100, min(x, 100)))


def erf_difference(a, b, gap):
    return erfc(b) - erfc(a) if b > 0 else erfc(-a) - erfc(-b)


def erf_step(z, h):
    with mpmath.workprec(900):
        return mpmath.exp(z * z) * (mpmath.erfc(z) - mpmath.erfc(z + h))


def erf_moment(z, h):
    with mpmath.workprec(900):
        return -mpmath.expm1(-h * (2 * z + h)) / mpmath.sqrt(mpmath.pi) - z * erf_step(z, h)


STARTS, SHARES = (
    (0.25, 1.0, 3.0, 64.0, 2.0**60),
    (2.0**-40, -0.12109375, 0.12109375, 0.1328125, 8.0),
)
NEAR_AND_FAR = [z for z in STARTS for _ in SHARES]
STEPS = [
    (z, h / (1 + z))
    for z in (0.0, 0.3, 2.0, 40.0, 1e9, 1e30)
    for h in (1e-20, 1e-3, 0.249, 0.251, 1.0, 9.0, 1e9)
]
REAL = alone([0], spread(-300, 300, EITHER), spread(-9, 9, EITHER), between(-4, 4))
WITHIN_ONE = alone([0], spread(-300, 0, EITHER), between(-1, 1), (1 - x for x in spread(-15, 0)))
EXPONENTS = alone([0], spread(-300, 2.85, EITHER), between(-30, 30))
PAIRS = [
    *zip(spread(-300, 300, EITHER), spread(-300, 300, EITHER), strict=True),
    *zip(between(-3, 3), between(-3, 3), strict=True),
    (0.0, 0.0),
    (1e308, 1e308),
]
FROM_ONE = alone([1], spread(0, 30), between(1, 12))
HALF_TURNS = alone(beside(0, 0.5, 1, -1.5, 2), spread(0, 20, EITHER), [2**52 + 1, 2**52 - 0.5])
GAMMAS = alone(
    range(1, 25), spread(-300, 0, EITHER), between(0, 12), between(-170, 171.6), [171.7, 1e30]
) + alone(x for x in beside(-1, -20) if x != round(x))
MEANS = spread(-9, 15, count=120)
LARGE = spread(0.5, 15, count=60)

SPLIT_ANGLES = [(0.0, 0.0), (math.pi, 1e-20), (math.pi / 2, -1e-17), (1e15, 0.03), (-1e30, 0.1)]
PEAK_ANGLES = (0.0, 1e-9, -0.4, 1.0, -1.2, 1.5707, -1.57079632, math.pi / 2)


def past_peak(wave, other):
    if abs(wave) < 0.5:
        return wave
    return mpmath.sign(wave) * (mpmath.sqrt(1 - other**2) - 1)


CASES = {
    "cbrt": (lambda x: mpmath.sign(x) * mpmath.cbrt(abs(x)), REAL, 4),
    "hypot": (mpmath.hypot, PAIRS, 2),
    "sinh": (mpmath.sinh, EXPONENTS, 3),
    "cosh": (mpmath.cosh, EXPONENTS, 3),
    "tanh": (mpmath.tanh, EXPONENTS, 3),
    "asinh": (mpmath.asinh, REAL, 3),
    "acosh": (mpmath.acosh, FROM_ONE + alone(1 + x for x in spread(-15, 0)), 3),
    "atanh": (mpmath.atanh, WITHIN_ONE, 3),
    "sin": (mpmath.sin, REAL, 2),
    "cos": (mpmath.cos, REAL, 2),
    "tan": (mpmath.tan, REAL, 2),
    "asin": (mpmath.asin, WITHIN_ONE, 2),
    "acos": (mpmath.acos, WITHIN_ONE, 2),
    "atan": (mpmath.atan, REAL, 2),
    "atan2": (mpmath.atan2, PAIRS, 2),
    "erf": (lambda x: mpmath.erf(max(-100, min(x, 100))), REAL + alone(beside(1, -1)), 3),
    "erfc": (erfc, REAL + alone(between(0, 27)), 6),
    "gamma": (mpmath.gamma, GAMMAS, 10),
    "lgamma": (mpmath.loggamma, alone(spread(-300, 300), between(0, 12), beside(1, 2, 3)), 8),
    "sinpi": (mpmath.sinpi, HALF_TURNS, 2),
    "cospi": (mpmath.cospi, HALF_TURNS, 2),
    "sinpi_of_ratio": (
        lambda a, b: mpmath.sinpi(a / b),
        [
            (float(k * n + j), float(n))
            for n in (1, 7, 10**14 + 3)
            for k in (-3, 2)
            for j in (0, 1, 5)
        ],
        3,
    ),
    "sin_of_sum": (lambda a, b: mpmath.sin(a + b), SPLIT_ANGLES, 8),
    "cos_of_sum": (lambda a, b: mpmath.cos(a + b), SPLIT_ANGLES, 8),
    "peak": (mpmath.nint, [(x,) for x in (-1.0, -0.6, -0.4, 0.0, 1e-300, 0.4, 0.6, 1.0)], 0),
    "past_peak": (past_peak, [(math.sin(x), math.cos(x)) for x in PEAK_ANGLES], 4),
    "scaled_exp": (
        lambda scale, z: scale * mpmath.exp(z),
        [(1e-9, 720.0), (-1e90, -800.0), (0.0, 1e9), (3.0, 0.5), (1.0, 800.0)],
        4,
    ),
    "erfcx": (
        lambda x: mpmath.exp(x * x) * mpmath.erfc(x),
        alone([0], spread(-20, 30), between(0, 12)),
        6,
    ),
    "ierfcx": (lambda x: erf_moment(x, mpmath.inf), alone([0], spread(-20, 30), between(0, 12)), 8),
    "erfcx_difference": (
        lambda a, b, gap: erf_step(a, mpmath.inf) - erf_step(b, mpmath.inf),
        with_gap(NEAR_AND_FAR, [(1 + z) * s for z in STARTS for s in SHARES]),
        64,
    ),
    "erfc_pair": (
        lambda a, h: erfc(a) - mpmath.exp(h * (2 * mpmath.mpf(a) + h)) * erfc(mpmath.fadd(a, h)),
        [(a, h) for a in (-9.0, -1.0, -1e-9, 0.0, 0.5, 4.0) for h in (1e-20, 1e-3, 0.9, 3.0, 30.0)],
        64,
    ),
    "erf_step": (erf_step, STEPS, 24),
    "erf_moment": (erf_moment, STEPS, 160),
    "erf_difference": (
        erf_difference,
        with_gap(between(-3, 3, 120), spread(-14, 0.7, EITHER, 120)),
        32,
    ),
    "stirling": (stirling, FROM_ONE + alone(spread(-30, 0), between(0, 1)), 40),
    "stirling_from_one": (stirling, FROM_ONE, 3),
    "stirling_slope": (stirling_slope, FROM_ONE + alone(spread(-30, 0), between(0, 1)), 40),
    "stirling_slope_from_one": (stirling_slope, FROM_ONE, 4),
    "stirling_difference": (
        lambda a, b, gap: stirling(a) - stirling(b),
        with_gap(NEAR_AND_FAR, [z * s for z in STARTS for s in SHARES]),
        160,
    ),
    "gamma_from_one": (mpmath.gamma, alone(between(1, 171)), 8),
    "lgamma1p": (lambda t: mpmath.loggamma(1 + t), alone(between(0, 1), spread(-30, 0)), 4),
    "lgamma_difference": (
        lambda a, b, gap: mpmath.loggamma(a) - mpmath.loggamma(b),
        with_gap(LARGE, [x * s for x, s in zip(LARGE, spread(-15, 2, count=60), strict=True)])
        + with_gap([1.0, 2.0, 0.5, 1e-20] * 10, spread(-15, -1))
        + with_gap([1.0, 2.0] * 10, spread(-15, -1, (-1,), 20)),
        40,
    ),
    "deviance": (
        lambda x, mean, gap: x * mpmath.log(x / mean) - gap,
        with_gap(MEANS, [m * math.expm1(s) for m in MEANS for s in spread(-9, 1, EITHER, 1)]),
        8,
    ),
}
