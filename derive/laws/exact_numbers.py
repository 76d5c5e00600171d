"""A model's numbers, read exactly and held to the range of the accuracy promise."""

import numbers
from fractions import Fraction

from derive.engine.floats import promise
from derive.system.errors import InputError, quoted
from derive.system.numerals import parse_number
from derive.system.units import Kind, read_quantity

__all__ = [
    "GREATEST_INPUT",
    "GREATEST_TEXT",
    "INPUT_RANGE",
    "LEAST_INPUT",
    "Number",
    "as_given",
    "exact_number",
    "positive_number",
    "whole_between",
    "zero_or_positive",
]

Number = str | float | Fraction

LEAST_INPUT, GREATEST_INPUT = Fraction(repr(promise.SMALLEST)), Fraction(repr(promise.LARGEST))
GREATEST_TEXT = repr(promise.LARGEST).replace("e+", "e")
INPUT_RANGE = f"from {promise.SMALLEST!r} to {GREATEST_TEXT}"


def exact_number(source: object, label: str, kind: Kind | None = None) -> Fraction:
    """A finite number. A float stands for the shortest decimal that rounds to it.

    Text may carry a unit of the given `kind`. A rate is then a second, and a time in seconds.
    """
    if kind and isinstance(source, str):
        return read_quantity(label, source, kind).value
    if isinstance(source, bool) or not isinstance(source, str | numbers.Real):
        raise InputError(f"{label}={quoted(repr(source))} is not a number: give one like 0.9.")
    if isinstance(source, numbers.Rational):
        return Fraction(int(source.numerator), int(source.denominator))
    return parse_number(label, source if isinstance(source, str) else repr(float(source)))


def positive_number(source: object, label: str, kind: Kind | None = None) -> Fraction:
    value = exact_number(source, label, kind)
    if not LEAST_INPUT <= value <= GREATEST_INPUT:
        rule = "must be positive" if value <= 0 else "is out of range"
        raise InputError(f"{label}={as_given(source, value)} {rule}: give a number {INPUT_RANGE}.")
    return value


def zero_or_positive(source: object, label: str, kind: Kind | None = None) -> Fraction:
    is_zero = exact_number(source, label, kind) == 0
    return Fraction(0) if is_zero else positive_number(source, label, kind)


def whole_between(source: object, label: str, least: int, most: int, or_else: str = "") -> int:
    value = exact_number(source, label)
    if value.denominator != 1 or not least <= value <= most:
        raise InputError(
            f"{label}={as_given(source, value)} must be a whole number from {least} to "
            f"{most:.3g}{or_else}."
        )
    return int(value)


def as_given(source: object, value: Fraction) -> str:
    """The number for a message. Python refuses to print an integer of thousands of digits."""
    return quoted(str(source)) if abs(value) < 10**1000 else "a huge number"
