"""Linear recurrences and differential equations with constant coefficients, by their roots.

The forcing may be any sum of polynomials times exponentials. Nothing is proved here: `equations`
puts each answer back.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import reduce
from itertools import count
from math import comb, factorial, perm

import sympy as sp

from derive.engine.algebra.normal_form import (
    exponent_of,
    exponential,
    exponentials,
    is_zero,
    reduced,
)
from derive.engine.algebra.polynomials import cancel, coefficients, factor_list, ordered
from derive.engine.algebra.walks import slope, substituted, symbols_in
from derive.system.errors import DerivationError

__all__ = ["Operator", "shapes_of"]

Shapes = dict[tuple[sp.Expr, int], sp.Expr]
"""`{(a, n): c}`, for the sum of `c * x**n * exp(a*x)`."""


def shapes_of(node: sp.Expr, variable: sp.Symbol) -> Shapes | None:
    """None if it is no sum of polynomials times exponentials."""
    if variable not in symbols_in(node):
        return {(sp.S.Zero, 0): node}
    if node == variable:
        return {(sp.S.Zero, 1): sp.S.One}
    if exponentials(node) == [node]:
        rate = cancel(slope(exponent_of(node), variable))
        if variable in symbols_in(rate):
            return None
        return {(rate, 0): substituted(node, {variable: sp.S.Zero})}
    if node.is_Pow and node.exp.is_Integer and node.exp > 0:
        operands = [node.base] * int(node.exp)
    elif node.is_Add or node.is_Mul:
        operands = list(node.args)
    else:
        return None
    parts = [found for each in operands if (found := shapes_of(each, variable)) is not None]
    if len(parts) < len(operands):
        return None
    return reduce(_sum if node.is_Add else _product, parts)


def _sum(left: Shapes, right: Shapes) -> Shapes:
    return left | {shape: left.get(shape, 0) + c for shape, c in right.items()}


def _product(left: Shapes, right: Shapes) -> Shapes:
    found: Shapes = defaultdict(lambda: sp.S.Zero)
    for (a, n), c in left.items():
        for (b, m), d in right.items():
            found[cancel(a + b), n + m] += c * d
    return dict(found)


@dataclass(frozen=True)
class Operator:
    """The sum of `weights[j]` times `f(x + j)` if it is discrete, and else times the derivative."""

    variable: sp.Symbol
    weights: dict[int, sp.Expr]
    is_discrete: bool

    def kernel(self) -> list[sp.Expr]:
        """Independent functions that it takes to zero, as many as its order."""
        x, root = self.variable, sp.Symbol("root.")
        lowest = min(self.weights) if self.is_discrete else 0
        characteristic = sp.Add(*(c * root ** (j - lowest) for j, c in self.weights.items()))
        found = []
        for part, repeats in factor_list(characteristic)[1]:
            for value in _roots(part, root):
                shape = value**x if self.is_discrete else sp.exp(value * x)
                found += [x**power * shape for power in range(repeats)]
        return ordered(found)

    def inverse(self, shapes: Shapes) -> sp.Expr:
        """A function that it takes to these."""
        x, found = self.variable, []
        for rate in dict.fromkeys(rate for rate, _ in shapes):
            wanted = {power: c for (a, power), c in shapes.items() if a == rate}
            growth = exponential(rate * x)
            found += [c * x**power * growth for power, c in self._polynomial(rate, wanted).items()]
        return sp.Add(*found)

    def _polynomial(self, rate: sp.Expr, wanted: dict[int, sp.Expr]) -> dict[int, sp.Expr]:
        """The `q` for which `q(x) exp(rate*x)` goes to `wanted` times that, from its top term."""
        repeats = next(m for m in count() if not is_zero(self._beside(rate, m)))
        found: dict[int, sp.Expr] = {}
        for power in range(max(wanted), -1, -1):
            known = (
                c * perm(n, n - power) * self._beside(rate, n - power) for n, c in found.items()
            )
            pivot = perm(power + repeats, repeats) * self._beside(rate, repeats)
            found[power + repeats] = reduced((wanted.get(power, 0) - sp.Add(*known)) / pivot)
        return found

    def _beside(self, rate: sp.Expr, order: int) -> sp.Expr:
        """The weight of this derivative of `q`, in what it makes of `q(x) exp(rate*x)`."""
        weights = self.weights.items()
        if self.is_discrete:
            root = exponential(rate)
            return sp.Add(*(c * root**j * j**order for j, c in weights)) / factorial(order)
        return sp.Add(*(c * comb(j, order) * rate ** (j - order) for j, c in weights if j >= order))


def _roots(irreducible: sp.Expr, root: sp.Symbol) -> list[sp.Expr]:
    match coefficients(irreducible, root):
        case [_]:
            return []
        case [a, b]:
            return [reduced(-b / a)]
        case [a, b, c]:
            return [(side * sp.sqrt(cancel(b**2 - 4 * a * c)) - b) / (2 * a) for side in (-1, 1)]
    raise DerivationError(f"the roots of {irreducible} have no short closed form.")
