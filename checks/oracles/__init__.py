"""Answers computed from each model's definition, and the accuracy that lossq promises.

Nothing here imports derive, lossq or SymPy, or uses a closed form from a paper, so a mistake in
a derivation cannot reach both sides of a comparison.
"""

import math
import sys
from fractions import Fraction

RELATIVE_ERROR = Fraction(1, 10**12)
ABSOLUTE_ERROR = Fraction(1, 10**250)
SMALLEST_INPUT = 1e-30
LARGEST_INPUT = 1e30
LARGEST_INTEGER = 10**15


def is_promised(*inputs: float) -> bool:
    """Whether the accuracy promise covers inputs of these magnitudes."""
    return all(x == 0 or SMALLEST_INPUT <= abs(x) <= LARGEST_INPUT for x in inputs)


def keeps_promise(computed: float, true: Fraction) -> bool:
    """Whether `computed` is as close as promised to `true`, which is not negative."""
    if computed == math.inf:
        return true > sys.float_info.max
    if not math.isfinite(computed):
        return False
    return abs(Fraction(computed) - true) <= RELATIVE_ERROR * true + ABSOLUTE_ERROR
