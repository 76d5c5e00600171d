"""An expression in plain doubles or NumPy arrays, with no care for rounding."""

import math
import operator
from collections.abc import Mapping
from functools import reduce
from importlib import import_module
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq

from derive.engine.algebra.evaluator import Arithmetic
from derive.engine.functions import Function

__all__ = ["Doubles"]

_COMPARISONS = {
    sp.Lt: operator.lt,
    sp.Le: operator.le,
    sp.Gt: operator.gt,
    sp.Ge: operator.ge,
    sp.Eq: operator.eq,
    sp.Ne: operator.ne,
}


class Doubles(Arithmetic[Any]):
    """Where there is no value the result is NaN, and NumPy may warn."""

    def rational(self, number: fmpq) -> Any:
        return _rounded(number)

    def constant(self, node: sp.Expr) -> Any:
        return np.float64(float(node) if node.is_extended_real else math.nan)

    def power(self, base: Any, exponent: Any) -> Any:
        return base**exponent

    def apply(self, function: Function, arguments: list[Any]) -> Any:
        if name := function.spelling("numpy"):
            return getattr(np, name)(*arguments)
        if name := function.spelling("scipy"):
            return getattr(import_module("scipy.special"), name)(*arguments)
        names, _, definition = function.generic
        return self.value(definition, dict(zip(names, arguments, strict=True)))

    def pieces(self, node: sp.Piecewise, point: Mapping[Any, Any]) -> Any:
        """Every piece is computed. Nested `where` is several times faster than `select`."""
        chosen: Any = math.nan
        for piece, condition in reversed(node.args):
            value = self.value(piece, point)
            is_last = condition is sp.true
            chosen = value if is_last else np.where(self.where(condition, point), value, chosen)
        return chosen

    def where(self, condition: sp.Basic, point: Mapping[Any, Any]) -> Any:
        """Whether it holds, for each element."""
        if condition.is_Relational:
            sides = (self.value(side, point) for side in condition.args)
            return _COMPARISONS[condition.func](*sides)
        if isinstance(condition, sp.And | sp.Or):
            join = np.logical_and if isinstance(condition, sp.And) else np.logical_or
            return reduce(join, (self.where(part, point) for part in condition.args))
        if condition.is_Atom:
            return bool(condition)
        return self.where(sp.to_nnf(condition, simplify=False), point)


def _rounded(number: fmpq) -> np.float64:
    try:
        return np.float64(int(number.p) / int(number.q))
    except OverflowError:
        return np.float64(math.inf if number > 0 else -math.inf)
