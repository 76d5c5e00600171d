"""sin, cos and tan from IEEE arithmetic alone, with a dozen right digits at any angle."""

from functools import cache
from math import factorial, pi

import numpy as np
from flint import arb, ctx

from derive.system.array_types import Floats

__all__ = ["cos", "sin", "tan"]

_DIGITS, _LARGEST_EXPONENT = 53, 1024  # of a double
_PIECE, _PIECES = 26, 6  # a piece of so many bits times half a double is exact
_TERMS = 9  # which reach pi / 4


@cache
def _quarter_turns() -> Floats:
    """In column `e`, those of the last bit of a double below `2**e`, less whole turns."""
    bits = _PIECE * _PIECES - 2
    with ctx.workprec(2 * _LARGEST_EXPONENT):
        scaled = arb(2) ** (_LARGEST_EXPONENT + bits + 1) / arb.pi()
        whole = int(scaled.floor().unique_fmpz())
    fixed = [whole >> (_LARGEST_EXPONENT + _DIGITS - e) for e in range(_LARGEST_EXPONENT + 1)]
    shifts = range(_PIECE * (_PIECES - 1), -1, -_PIECE)
    return np.array([[(x >> k) % 2**_PIECE * 2.0 ** (k - bits) for x in fixed] for k in shifts])


def _reduced(size: Floats) -> tuple[Floats, Floats]:
    """The nearest number of quarter turns, up to whole turns, and the angle that is left."""
    fraction, exponent = np.frexp(size)
    digits, pieces = np.ldexp(fraction, _DIGITS), _quarter_turns()[:, np.maximum(exponent, 0)]
    low = np.mod(digits, 2.0**_PIECE)
    count, rest = np.zeros_like(size), np.zeros_like(size)
    for k in range(_PIECES - 1):
        for part in (low * pieces[k], (digits - low) * pieces[k + 1]):
            count, rest = count + np.rint(part), rest + (part - np.rint(part))
        count, rest = count + np.rint(rest), rest - np.rint(rest)
    is_small = size < pi / 4
    return np.where(is_small, 0, count), np.where(is_small, size, rest * (pi / 2))


def _shifted_sine(size: Floats, quarters: int) -> Floats:
    with np.errstate(all="ignore"):
        count, angle = _reduced(size)
        count = np.mod(count + quarters, 4)
        is_odd, square, total = (count == 1) | (count == 3), -angle * angle, np.zeros_like(size)
        for k in reversed(range(0, 2 * _TERMS, 2)):
            total = total * square + np.where(is_odd, 1 / factorial(k), 1 / factorial(k + 1))
        return np.where(count < 2, 1, -1) * np.where(is_odd, total, total * angle)


def sin(x: Floats) -> Floats:
    return np.sign(x) * _shifted_sine(abs(x), 0)


def cos(x: Floats) -> Floats:
    return _shifted_sine(abs(x), 1)


def tan(x: Floats) -> Floats:
    return sin(x) / cos(x)
