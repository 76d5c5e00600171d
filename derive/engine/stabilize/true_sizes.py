"""Whether a formula really overflows or vanishes at a sample point.

A running error bound cannot tell: after an overflow or an underflow it has nothing left to bound.
"""

from fractions import Fraction

import mpmath
import numpy as np
import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.high_precision import SingularPointError, evaluate
from derive.engine.floats.error_bounds import Mask, Samples
from derive.engine.floats.portable_functions import Array
from derive.engine.floats.promise import ABSOLUTE
from derive.system.errors import PrecisionError

__all__ = ["Truth"]

_SPOT_CHECKS = 16
_SMALL, _LARGE = ABSOLUTE, 1e305


class Truth:
    """Unless it is `thorough`, a few right answers vouch for the rest."""

    def __init__(
        self, expression: sp.Expr, domain: Domain, samples: Samples, thorough: bool
    ) -> None:
        self.thorough = thorough
        self.expression, self.domain, self.samples = expression, domain, samples
        self._sizes: dict[int, mpmath.mpf | None] = {}

    def refutes(self, values: Array, rows: Mask) -> Mask:
        """Which of these zeros or infinities are wrong."""
        indices = np.flatnonzero(rows).tolist()
        wrong = np.zeros_like(rows)
        if self.thorough or any(self._is_wrong(values[k], k) for k in indices[:_SPOT_CHECKS]):
            wrong[indices] = [self._is_wrong(values[k], k) for k in indices]
        return wrong

    def vanishes(self, rows: Mask) -> Mask:
        found = np.zeros_like(rows)
        found[rows] = [self._known_size(k) == 0 for k in np.flatnonzero(rows).tolist()]
        return found

    def _known_size(self, index: int) -> mpmath.mpf | None:
        if index not in self._sizes:
            self._sizes[index] = self._size(index)
        return self._sizes[index]

    def _is_wrong(self, value: float, index: int) -> bool:
        size = self._known_size(index)
        return size is not None and bool(size > _SMALL if value == 0 else size < _LARGE)

    def _size(self, index: int) -> mpmath.mpf | None:
        inputs = self.samples.inputs
        point = {each.symbol: Fraction(inputs[each.name].value[index]) for each in self.domain}
        try:
            return abs(evaluate(self.expression, point, 8, negligible=_SMALL, max_bits=2000))
        except (SingularPointError, PrecisionError):
            return None
