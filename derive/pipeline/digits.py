"""A formula's value at exact inputs, to any number of digits."""

import math
from collections.abc import Mapping
from fractions import Fraction

import mpmath

from derive import catalogue
from derive.accuracy.reference import reference

__all__ = ["to_digits"]

_GUARD_BITS = 64


def to_digits(
    name: str, values: Mapping[str, Fraction], typed: Mapping[str, str], digits: int
) -> str:
    formula = catalogue.formula(name)
    formula.domain.exact_point(values, typed)
    bits = math.ceil(digits * math.log2(10)) + _GUARD_BITS
    value = reference(formula, [values[each] for each in formula.domain.names], bits, negligible=0)
    text = str(mpmath.nstr(value, digits, strip_zeros=False, min_fixed=-5))
    return text.replace(".e", "e").removesuffix(".") if value else "0"
