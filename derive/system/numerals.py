"""Numbers as people type them, read exactly."""

import math
import re
from decimal import Context, Decimal, Inexact
from fractions import Fraction

from derive.system.errors import InputError, quoted

__all__ = ["MAX_DIGITS", "exact_text", "parse_number", "to_double"]

MAX_DIGITS = 1000  # of a result
_MAX_LENGTH = 2000
_MAX_EXPONENT = 1000

_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_DECIMAL = re.compile(
    rf"[+-]?(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE](?P<exponent>[+-]?[0-9]+))?"
)


def parse_number(name: str, text: str) -> Fraction:
    """The exact value of `0.9`, `1e-6`, `1/3` or `10_000`; `name` is for messages."""
    shown = f"{name}={quoted(text)}"
    if len(text) > _MAX_LENGTH:
        raise InputError(f"{shown} is too long: a number has at most {_MAX_LENGTH} characters.")
    parts = [part.strip() for part in text.replace("−", "-").split("/", 1)]
    values = []
    for part in parts:
        match = _DECIMAL.fullmatch(part)
        if match is None:
            raise InputError(
                f"{shown} is not a finite number: write it like 0.9, 1e-6, 1/3 or 10_000."
            )
        if abs(int(match["exponent"] or 0)) > _MAX_EXPONENT:
            raise InputError(
                f"{shown} is out of range: keep the exponent between "
                f"-{_MAX_EXPONENT} and {_MAX_EXPONENT}."
            )
        values.append(Fraction(Decimal(part)))
    if values[1:] == [0]:
        raise InputError(f"{shown} divides by zero: give a finite number.")
    return values[0] / values[1] if len(values) == 2 else values[0]


def to_double(name: str, text: str, value: Fraction) -> float:
    """The nearest double, refusing a value that would turn into zero or infinity."""
    try:
        rounded = float(value)
    except OverflowError:
        rounded = math.inf
    if math.isinf(rounded) or (rounded == 0) != (value == 0):
        raise InputError(
            f"{name}={quoted(text)} is outside the range of a double (5e-324 to 1.8e308): "
            "add --digits to take it exactly."
        )
    return rounded


def exact_text(value: Fraction) -> str:
    """The shortest exact spelling that `parse_number` reads: `1/3`, `1.2345` or `1e-45`."""
    numerator, denominator = int(value.numerator), int(value.denominator)
    ratio = f"{numerator}/{denominator}".removesuffix("/1")
    context = Context(prec=_MAX_LENGTH)
    decimal = context.divide(numerator, denominator).normalize(context)
    if context.flags[Inexact] or len(ratio) <= 4:
        return ratio
    return min(f"{decimal:f}", f"{decimal:e}".replace("e+", "e"), key=len)
