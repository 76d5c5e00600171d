"""Routines for a number that is held as a double times a power of 2. Such scaling is exact."""

import math
from collections.abc import Callable

from derive.engine.floats import operations as ops
from derive.engine.floats.operations import Scaling
from derive.engine.floats.special.drafts import Draft, Value, call

__all__ = ["SCALINGS"]

_ROUNDER = 1.5 * 2.0**52  # doubles of this size are whole
_MOST_BITS = 2040  # two factors that a double can hold
_VAST = 1e15  # an exponent whose count of bits is still exact when others are added to it
# The first part has 21 bits, so its product with a count below 2**32 is exact.
_LOG2_HIGH, _LOG2_LOW = float.fromhex("0x1.62e43p-1"), float.fromhex("-0x1.05c610ca86c39p-29")


def _clamped(value: Value, size: float) -> Value:
    return call(ops.MAX, call(ops.MIN, value, size), -size)


def _nearest() -> Draft:
    draft = Draft("The whole number nearest to x, for |x| < 2^51.", "x")
    (x,) = draft.parameters
    return draft.case((x + _ROUNDER) - _ROUNDER)


def _bits_of() -> Draft:
    draft = Draft("The exponent of a power of 2 near |x|, but not below that of 1e-300.", "x")
    (x,) = draft.parameters
    return draft.case(call(Scaling.NEAREST, call(ops.LOG, abs(x) + 1e-300) / math.log(2)))


def _shifted() -> Draft:
    draft = Draft("x * 2^bits, even if that power is too large or small for a double.", "x bits")
    x, bits = draft.parameters
    whole = draft.let("whole", _clamped(bits, _MOST_BITS))
    half = draft.let("half", call(Scaling.NEAREST, whole / 2))
    return draft.case(x * call(ops.POW, 2, half) * call(ops.POW, 2, whole - half))


def _exp_bits() -> Draft:
    draft = Draft("The exponent of a power of 2 near exp(z).", "z")
    (z,) = draft.parameters
    return draft.case(call(Scaling.NEAREST, _clamped(z, _VAST) / math.log(2)))


def _exp_rest() -> Draft:
    draft = Draft("exp(z) over the power of 2 near it whose exponent is exp_bits(z).", "z")
    (z,) = draft.parameters
    bits = draft.let("bits", call(Scaling.EXP_BITS, z))
    rest = draft.let("rest", _clamped(z, _VAST) - bits * _LOG2_HIGH + bits * -_LOG2_LOW)
    return draft.case(call(ops.EXP, rest))


SCALINGS: dict[ops.Operation, Callable[[], Draft]] = {
    Scaling.NEAREST: _nearest,
    Scaling.BITS_OF: _bits_of,
    Scaling.SHIFTED: _shifted,
    Scaling.EXP_BITS: _exp_bits,
    Scaling.EXP_REST: _exp_rest,
}
