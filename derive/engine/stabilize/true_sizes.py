"""Whether a value that has come through an overflow or an underflow is right.

A running error bound cannot tell: it has nothing left to bound.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import partial

import mpmath
import numpy as np
import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.exact_or_ball import HugeExponentError
from derive.engine.algebra.high_precision import SingularPointError, evaluate
from derive.engine.floats.error_bounds import Mask, Samples
from derive.engine.floats.portable_values import Array
from derive.engine.floats.promise import ABSOLUTE, RELATIVE
from derive.engine.stabilize.nearby_values import numeric_limit
from derive.engine.stabilize.work import spend
from derive.system.errors import PrecisionError

__all__ = ["Truth"]

_FIRST_CHECKS = 24  # the first samples lie beside the edges of overflow
_SPREAD_CHECKS = 24
_SMALL, _LARGE = ABSOLUTE, 1.797e308
_BITS, _MAX_BITS, _NEARBY_BITS = 16, 2000, 1 << 14
_PLAINLY = 2.0**-12  # a relative error
_ALL_BITS, _NEARLY = 53, 2.0**-48
_MAX_LIMITS = 40
_NUDGE_BITS = (80, 320)  # the second is for a value that changes too fast for the first


class Truth:
    """A few dozen right answers vouch for the rest."""

    def __init__(self, expression: sp.Expr, domain: Domain, samples: Samples) -> None:
        self.expression, self.domain, self.samples = expression, domain, samples
        self._values: dict[int, mpmath.mpf | None] = {}
        self._conditions: dict[int, float] = {}
        self._undefined: set[int] = set()
        self._cancelling: set[int] = set()
        self._limits: dict[tuple[Fraction | int, ...], bool] = {}

    def refutes(self, values: Array, rows: Mask) -> Mask:
        """Which of these values are plainly wrong."""
        return _where(lambda index: self._is_wrong(values[index], index), rows)

    def confirms(self, value: float, index: int) -> bool:
        """Is it right to nearly the last bit?"""
        with suppress(SingularPointError, PrecisionError):
            true = self._evaluate(self._point(index), _ALL_BITS, _MAX_BITS)
            return bool(abs(true - value) < _NEARLY * abs(true))
        return False

    def vanishes(self, rows: Mask) -> Mask:
        """Or cancels without end, as an exact zero does."""
        return _where(lambda index: self.value(index) == 0 or index in self._cancelling, rows)

    def has_no_value(self, rows: Mask) -> Mask:
        """Nor a limit. One point vouches for those with its zeros, ones and equal coordinates."""
        found = _where(lambda index: self.value(index) is None and index in self._undefined, rows)
        for index in np.flatnonzero(found).tolist():
            point = self._point(index)
            values = [*point.values()]
            pattern = tuple(x if x in (-1, 0, 1) else -2 - values.index(x) for x in values)
            if pattern not in self._limits and len(self._limits) < _MAX_LIMITS:
                nearby = partial(self._evaluate, bits=_BITS, max_bits=_NEARBY_BITS)
                limit = numeric_limit(self.expression, self.domain, point, _BITS, nearby)
                self._limits[pattern] = limit is not None
            found[index] = not self._limits.get(pattern)
        return found

    def condition(self, index: int) -> float:
        """The condition number, or 0 if it cannot be found."""
        if index not in self._conditions:
            self._conditions[index] = 0.0
            with suppress(SingularPointError, PrecisionError):
                for bits in _NUDGE_BITS:
                    self._conditions[index] = self._slope(self._point(index), bits)
                    if self._conditions[index] < 2.0**bits * _PLAINLY:
                        break
        return self._conditions[index]

    def _slope(self, point: dict[sp.Symbol, Fraction], bits: int) -> float:
        value = partial(self._evaluate, bits=bits + _NUDGE_BITS[0], max_bits=_MAX_BITS)
        reals = [each.symbol for each in self.domain if not each.integer]
        with mpmath.workprec(2 * bits):
            centre, change, step = value(point), mpmath.mpf(0), Fraction(1, 2**bits)
            for symbol in reals:
                for factor in (1 - step, 1 + step):  # one way may lead out of the domain
                    with suppress(SingularPointError):
                        change += abs(value({**point, symbol: point[symbol] * factor}) - centre)
                        break
            return float(mpmath.ldexp(change, bits) / (abs(centre) + _SMALL))

    def _evaluate(
        self, point: dict[sp.Symbol, Fraction], bits: int, max_bits: int, negligible: float = 0
    ) -> mpmath.mpf:
        spend(1)
        return evaluate(self.expression, point, bits, negligible=negligible, max_bits=max_bits)

    def _point(self, index: int) -> dict[sp.Symbol, Fraction]:
        inputs = self.samples.inputs
        return {each.symbol: Fraction(inputs[each.name].value[index]) for each in self.domain}

    def _is_wrong(self, value: float, index: int) -> bool:
        true = self.value(index)
        if true is None:  # where terms cancel without end, an infinity is that of log(0) or 1/0
            return math.isinf(value) and index in self._cancelling
        if math.isinf(value):
            is_turned = (value > 0) != (true > 0)
            return abs(true) < _LARGE or (is_turned and self.condition(index) < 1 / RELATIVE)
        return bool(abs(true - value) > _PLAINLY * abs(true) + _SMALL)

    def value(self, index: int) -> mpmath.mpf | None:
        """Its first few digits, if they can be found."""
        if index not in self._values:
            point, self._values[index] = self._point(index), None
            try:
                value = self._evaluate(point, _BITS, _MAX_BITS, negligible=_SMALL)
                self._values[index] = value if abs(value) >= _SMALL else mpmath.mpf(0)
            except SingularPointError:
                self._undefined.add(index)
            except HugeExponentError:
                pass
            except PrecisionError:
                self._cancelling.add(index)
        return self._values[index]


def _where(holds: Callable[[int], bool], rows: Mask) -> Mask:
    indices = np.flatnonzero(rows).tolist()
    spots = indices[:_FIRST_CHECKS] + indices[:: 1 + len(indices) // _SPREAD_CHECKS]
    found = np.zeros_like(rows)
    if any(map(holds, spots)):
        found[indices] = [*map(holds, indices)]
    return found
