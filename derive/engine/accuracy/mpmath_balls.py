"""mpmath's numbers, each with a bound on its error. The reference computes with these."""

from contextlib import AbstractContextManager
from typing import Any

import mpmath
from flint import fmpq
from mpmath import mp, mpf
from mpmath.libmp import (
    fone,
    from_man_exp,
    from_rational,
    fzero,
    mpf_abs,
    mpf_add,
    mpf_div,
    mpf_exp,
    mpf_log,
    mpf_lt,
    mpf_mul,
    mpf_neg,
    mpf_shift,
    mpf_sign,
    to_int,
)

from derive.engine.algebra.exact_or_ball import (
    MAX_EXPONENT_BITS,
    CoarseExponentError,
    ExactOrBall,
    HugeExponentError,
    TooCoarseError,
)
from derive.engine.functions import FUNCTIONS, Function
from derive.engine.stabilize.work import spend

__all__ = ["MpmathBalls"]

# The raw form of an `mpf`. Its own operators would take three times as long.
_Raw = tuple[int, int, int, int]
_RADIUS_BITS = 30
_QUICK_BITS = 1500  # beyond these, the arithmetic costs more than the walk over the formula
_QUICK_FUNCTION_BITS = 300  # the same for gamma and its like
_NARROW = 2.0**-20  # a radius within which no function of the table turns more than once


def _plus(first: _Raw, second: _Raw) -> Any:
    return mpf_add(first, second, _RADIUS_BITS, "u")


def _times(first: _Raw, second: _Raw) -> Any:
    return mpf_abs(mpf_mul(first, second, _RADIUS_BITS, "u"))


def _ratio(first: _Raw, second: _Raw) -> Any:
    return mpf_abs(mpf_div(first, second, _RADIUS_BITS, "u"))


class _Ball:
    __slots__ = ("middle", "radius")

    def __init__(self, middle: _Raw, radius: _Raw) -> None:
        self.middle, self.radius = middle, radius

    @staticmethod
    def rounded(middle: _Raw, radius: _Raw) -> "_Ball":
        """Four units in the last place cover mpmath's own error."""
        return _Ball(middle, _plus(radius, mpf_shift(mpf_abs(middle), 3 - mp.prec)))

    def __add__(self, other: "_Ball") -> "_Ball":
        total = mpf_add(self.middle, other.middle, mp.prec, "n")
        return _Ball.rounded(total, _plus(self.radius, other.radius))

    def __mul__(self, other: "_Ball") -> "_Ball":
        reach = _plus(mpf_abs(other.middle), other.radius)
        spread = _plus(_times(self.middle, other.radius), _times(reach, self.radius))
        return _Ball.rounded(mpf_mul(self.middle, other.middle, mp.prec, "n"), spread)

    def __truediv__(self, other: "_Ball") -> "_Ball":
        """For a divisor that keeps half its size across its ball."""
        quotient = mpf_div(self.middle, other.middle, mp.prec, "n")
        spread = _ratio(_plus(self.radius, _times(quotient, other.radius)), other.middle)
        return _Ball.rounded(quotient, mpf_shift(spread, 1))


_VANISHED = _Ball(fzero, mpf_shift(fone, -(2 ** (MAX_EXPONENT_BITS - 4))))


class MpmathBalls(ExactOrBall):
    def precision(self) -> AbstractContextManager[object]:
        spend(1 + (self.working // _QUICK_BITS) ** 2)
        manager: AbstractContextManager[object] = mp.workprec(self.working)
        return manager

    def ball(self, number: Any) -> _Ball:
        if isinstance(number, _Ball):
            return number
        assert isinstance(number, fmpq)
        above, below = int(number.p), int(number.q)
        if below.bit_count() == 1 and above.bit_length() <= self.working:
            return _Ball(from_man_exp(above, 1 - below.bit_length()), fzero)
        return _Ball.rounded(from_rational(above, below, self.working, "n"), fzero)

    def around(self, middle: mpf, radius: mpf) -> _Ball:
        return _Ball.rounded(middle._mpf_, radius._mpf_)

    def middle_and_radius(self, ball: _Ball) -> tuple[mpf, mpf]:
        return mp.make_mpf(ball.middle), mp.make_mpf(ball.radius)

    def sign_of_ball(self, ball: _Ball) -> int:
        if ball.radius != fzero and not mpf_lt(mpf_shift(ball.radius, 1), mpf_abs(ball.middle)):
            raise TooCoarseError
        return int(mpf_sign(ball.middle))

    def apply_to_balls(self, function: Function, balls: list[_Ball]) -> _Ball:
        if function is FUNCTIONS["exp"]:
            return self._exp(balls[0])
        if function is FUNCTIONS["log"]:
            spread = mpf_shift(_ratio(balls[0].radius, balls[0].middle), 1)
            return _Ball.rounded(mpf_log(balls[0].middle, self.working, "n"), spread)
        try:
            return self._by_its_ends(function, balls)
        except OverflowError:
            raise HugeExponentError from None

    def _exp(self, ball: _Ball) -> _Ball:
        _, _, exponent, bits = ball.middle
        if exponent + bits > MAX_EXPONENT_BITS + 1:
            if self.sign_of_ball(ball) > 0:
                raise HugeExponentError
            return _VANISHED
        if mpf_lt(fone, ball.radius):
            if mpf_lt(mpf_shift(ball.radius, 1), mpf_neg(ball.middle)):  # a bound may be enough
                return _Ball(fzero, mpf_shift(fone, to_int(ball.middle) // 2))
            raise CoarseExponentError
        middle = mpf_exp(ball.middle, self.working, "n")
        return _Ball.rounded(middle, mpf_shift(_times(middle, ball.radius), 1))

    def _by_its_ends(self, function: Function, balls: list[_Ball]) -> _Ball:
        """Twice the change from the middle to the ends, which also covers a turn between them."""
        middles, radii = zip(*map(self.middle_and_radius, balls), strict=True)
        if any(mpmath.mag(each) > MAX_EXPONENT_BITS for each in middles if not function.direction):
            raise HugeExponentError
        is_far_out = middles[0] > 2 * radii[0] and 2 * mpmath.mag(middles[0]) > MAX_EXPONENT_BITS
        if function is FUNCTIONS["erfc"] and is_far_out:
            return _VANISHED
        if not (function.direction or function.has_corners) and max(radii) > _NARROW:
            raise TooCoarseError
        spend((self.working // _QUICK_FUNCTION_BITS) ** 2)
        value, spread = function.precise(*middles), mpf(0)
        for index, radius in enumerate(radii):
            for step in (radius, -radius):
                if step:
                    moved = [*middles]
                    moved[index] = mpmath.fadd(middles[index], step, prec=2 * self.working)
                    spread += abs(function.precise(*moved) - value)
        return self.around(value, 2 * spread)
