"""Enclosures of numbers, by Arb. The true value is always inside."""

from contextlib import AbstractContextManager
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import arb, ctx, fmpq
from mpmath import mp, mpf
from mpmath.libmp import from_man_exp

from derive.engine.algebra.evaluator import SingularPointError
from derive.engine.algebra.exact_or_ball import (
    MAX_EXPONENT_BITS,
    CoarseExponentError,
    ExactOrBall,
    ExactPoint,
    HugeExponentError,
    TooCoarseError,
    to_rationals,
)
from derive.engine.functions import FUNCTIONS, Function
from derive.system.errors import PrecisionError

__all__ = ["ArbBalls", "enclose", "enclosed_sign", "sign_of_number"]

_SIGN_BITS = (64, 500, 8000)  # the last sees past the 2000 digits that a number may have
_HUGE = arb((1, MAX_EXPONENT_BITS))


class ArbBalls(ExactOrBall):
    def precision(self) -> AbstractContextManager[object]:
        manager: AbstractContextManager[object] = ctx.workprec(self.working)
        return manager

    def ball(self, number: Any) -> arb:
        return arb(number) if type(number) is fmpq else number

    def around(self, middle: mpf, radius: mpf) -> arb:
        return arb(_exactly(middle), _exactly(radius))

    def middle_and_radius(self, ball: arb) -> tuple[mpf, mpf]:
        if not ball.is_finite():
            raise TooCoarseError
        return _to_mpmath(ball.mid()), _to_mpmath(ball.rad())

    def sign_of_ball(self, ball: arb) -> int:
        if not (ball > 0 or ball < 0 or ball.is_zero()):
            raise TooCoarseError
        return int(ball > 0) - int(ball < 0)

    def apply_to_balls(self, function: Function, balls: list[arb]) -> arb:
        if function is FUNCTIONS["exp"]:
            if balls[0] > _HUGE:
                raise HugeExponentError
            if balls[0].rad() > 1 and not balls[0] < 0:
                raise CoarseExponentError
        value = function.enclosure(*balls)
        if not value.is_finite():
            raise TooCoarseError
        return value


class _Rigorous(ArbBalls):
    estimates_integrals = False


def _exactly(number: mpf) -> tuple[int, int]:
    negative, mantissa, exponent, _ = number._mpf_
    return -int(mantissa) if negative else int(mantissa), int(exponent)


def _to_mpmath(exact: arb) -> mpf:
    return mp.make_mpf(from_man_exp(*map(int, exact.man_exp())))


def enclose(expression: sp.Expr, point: ExactPoint, bits: int) -> fmpq | arb:
    """The exact value if it is plainly rational, and otherwise a ball computed with these bits.

    It raises `SingularPointError` where there is no value, `TooCoarseError` where more bits are
    needed to tell, and `PrecisionError` where they would not help.
    """
    arithmetic = _Rigorous(bits, bits)
    with arithmetic.precision():
        return arithmetic.value(expression, to_rationals(point))


def enclosed_sign(expression: sp.Expr, point: ExactPoint) -> int | None:
    """None if it is too close to 0 to tell. Otherwise it raises what `enclose` does."""
    for bits in _SIGN_BITS:
        try:
            return _Rigorous(bits, bits).sign(enclose(expression, point, bits))
        except TooCoarseError:
            continue
    return None


@lru_cache(maxsize=4096)
def sign_of_number(number: sp.Expr) -> int | None:
    """None if it has no real value, or is a zero in disguise."""
    try:
        return enclosed_sign(number, {})
    except (SingularPointError, PrecisionError):
        return None
