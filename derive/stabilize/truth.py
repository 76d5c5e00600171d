"""Whether a formula really overflows or vanishes at a sample point.

A running error bound cannot tell: after an overflow or an underflow it has nothing left to bound.
"""

from fractions import Fraction

import mpmath
import numpy as np
import sympy as sp

from derive.domain import Domain
from derive.errors import PrecisionError
from derive.precise import SingularPointError, evaluate
from derive.stabilize.elementary import Array
from derive.stabilize.rounding import Mask, Samples

__all__ = ["Truth"]

_SPOT_CHECKS = 16
_SMALL, _LARGE = 1e-250, 1e305


class Truth:
    def __init__(self, expression: sp.Expr, domain: Domain, samples: Samples) -> None:
        self.expression, self.domain, self.samples = expression, domain, samples
        self._sizes: dict[int, mpmath.mpf | None] = {}

    def refutes(self, values: Array, rows: Mask) -> Mask:
        """Which of these zeros or infinities are wrong. All are tried if one of a few is."""
        indices = np.flatnonzero(rows).tolist()
        wrong = np.zeros_like(rows)
        if any(self._is_wrong(values[k], k) for k in indices[:_SPOT_CHECKS]):
            wrong[indices] = [self._is_wrong(values[k], k) for k in indices]
        return wrong

    def _is_wrong(self, value: float, index: int) -> bool:
        if index not in self._sizes:
            self._sizes[index] = self._size(index)
        size = self._sizes[index]
        return size is not None and bool(size > _SMALL if value == 0 else size < _LARGE)

    def _size(self, index: int) -> mpmath.mpf | None:
        inputs = self.samples.inputs
        point = {each.symbol: Fraction(inputs[each.name].value[index]) for each in self.domain}
        try:
            return abs(evaluate(self.expression, point, 8, negligible=_SMALL, max_bits=2000))
        except (SingularPointError, PrecisionError):
            return None
