"""Points that meet the facts, in floating point. They spare the search a sign that is false."""

import math
from random import Random
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

__all__ = ["Point", "points_of"]

_POINTS, _TRIES = 8, 20
_SIZES = (0.05, 0.3, 0.7, 0.95, 1.2, 2.3, 6.0)
_COUNTS = (-2, -1, 0, 1, 1, 2, 3, 5, 9)
_LARGE = 20.0
_CLEARLY = 1e-6
_NAMED = {
    "Abs": abs,
    "Pow": math.pow,
    "Add": lambda *x: math.fsum(x),
    "Mul": lambda *x: math.prod(x),
}


class Point:
    """A symbol or an unknown gets its value when it is first asked for."""

    def __init__(self, seed: int) -> None:
        self.random = Random(seed)
        self.values: dict[sp.Expr, float] = {}

    def sign(self, node: sp.Expr) -> int | None:
        """0 also where it is too small to tell."""
        try:
            found = self._of(node)
        except (ArithmeticError, AttributeError, TypeError, ValueError):
            return None
        return 0 if abs(found) < _CLEARLY else 1 if found > 0 else -1

    def _of(self, node: sp.Expr) -> float:
        if node.is_Symbol or isinstance(node, AppliedUndef):
            if node not in self.values:
                self.values[node] = self._draw(node)
            return self.values[node]
        if not node.args:
            return float(node)
        name = type(node).__name__
        function: Any = _NAMED.get(name) or getattr(math, name)
        return float(function(*map(self._of, node.args)))

    def _draw(self, node: sp.Expr) -> float:
        if node.is_integer:
            return self.random.choice(_COUNTS)
        size = self.random.choice(_SIZES) * self.random.uniform(0.97, 1.03)
        return _LARGE if node.is_positive else size * self.random.choice((1, 1, -1))

    def meets(self, facts: dict[sp.Expr, set[int]]) -> bool:
        """By drawing again whatever these are the first to ask for."""
        before = self.values
        for _ in range(_TRIES):
            self.values = dict(before)
            signs = ((self.sign(key), key, allowed) for key, allowed in facts.items())
            if all(s in allowed and (s or key.is_integer) for s, key, allowed in signs):
                return True
        return False


def points_of(facts: dict[Any, Any]) -> list[Point]:
    groups: dict[object, dict[sp.Expr, set[int]]] = {}
    for key, allowed in facts.items():
        is_sign = isinstance(key, sp.Expr) and not key.is_number
        if is_sign and not any(("value of", each) in facts for each in key.free_symbols):
            groups.setdefault(frozenset(key.free_symbols), {})[key] = allowed
    points = map(Point, range(_POINTS))
    return [point for point in points if all(map(point.meets, groups.values()))]
