"""Statements that are linear but for Min, Max and Abs, such as one step of a queue's recursion.

They are decided outright. Each choice of a Min or a Max is a polyhedron, and Fourier-Motzkin
elimination in exact rationals finds a point of it where the statement fails, if there is one.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from operator import mul
from typing import NamedTuple

import sympy as sp
from flint import fmpq

from derive.engine.algebra.domain import Domain, Point
from derive.engine.prove.statements import Equal, Less, Statement, Witness
from derive.system.errors import DerivationError

__all__ = ["LinearEqual", "LinearLess"]

#: A constant, then a coefficient for each parameter.
_Form = tuple[fmpq, ...]
_PREFERRED = tuple(map(fmpq, (1, 2, 3, 0, 4, 5, -1)))


class _Side(NamedTuple):
    """Where a form with coprime whole coefficients is positive or, unless `strict`, zero."""

    form: tuple[int, ...]
    strict: bool

    @staticmethod
    def of(form: Iterable[fmpq | int], strict: bool) -> "_Side":
        terms = list(form)
        scale = math.lcm(*(each.denominator for each in terms))
        whole = [int(each * scale) for each in terms]
        common = math.gcd(*whole) or 1
        return _Side(tuple(each // common for each in whole), strict)

    def value(self, point: tuple[fmpq, ...]) -> fmpq:
        return sum(map(mul, self.form[1:], point), fmpq(self.form[0]))

    def holds(self, point: tuple[fmpq, ...]) -> bool:
        total = self.value(point)
        return bool(total > 0 if self.strict else total >= 0)


@cache
def _point(sides: frozenset[_Side], size: int) -> tuple[fmpq, ...] | None:
    """A point with `size` coordinates on every side, if there is one."""
    if size == 0:
        return () if all(side.holds(()) for side in sides) else None
    floors, ceilings = ([s for s in sides if sign * s.form[-1] > 0] for sign in (1, -1))
    shadow = {_Side(side.form[:-1], side.strict) for side in sides if side.form[-1] == 0}
    for low in floors:
        for high in ceilings:
            pairs = zip(low.form[:-1], high.form[:-1], strict=True)
            form = (b * low.form[-1] - a * high.form[-1] for a, b in pairs)
            shadow.add(_Side.of(form, low.strict or high.strict))
    if (earlier := _point(frozenset(shadow), size - 1)) is None:
        return None

    def end(side: _Side) -> fmpq:
        return -side.value((*earlier, fmpq(0))) / side.form[-1]

    lowest, highest = max(map(end, floors), default=None), min(map(end, ceilings), default=None)
    if lowest is not None and highest is not None:
        inside = (lowest + highest) / 2
    else:
        inside = (lowest or fmpq(0)) + 1 if highest is None else highest - 1
    return next(
        (*earlier, value)
        for value in (*_PREFERRED, inside)
        if all(side.holds((*earlier, value)) for side in (*floors, *ceilings))
    )


@dataclass(frozen=True)
class _Cell:
    """A polyhedron that is not empty, and the expressions known to be linear on it."""

    sides: frozenset[_Side]
    forms: dict[sp.Expr, _Form]
    size: int

    def where(self, *sides: _Side) -> Iterator["_Cell"]:
        if _point(self.sides.union(sides), self.size) is not None:
            yield _Cell(self.sides.union(sides), self.forms, self.size)

    def knowing(self, node: sp.Expr, form: _Form) -> "_Cell":
        return _Cell(self.sides, {**self.forms, node: form}, self.size)

    def split(self, *nodes: sp.Expr) -> Iterator["_Cell"]:
        """Cells that cover this one, on each of which all the nodes are linear."""
        if not nodes:
            yield self
            return
        node = nodes[0]
        if node in self.forms:
            cells: Iterable[_Cell] = [self]
        else:
            cells = (cell for part in self.split(*node.args) for cell in part._resolved(node))
        for cell in cells:
            yield from cell.split(*nodes[1:])

    def _resolved(self, node: sp.Expr) -> Iterator["_Cell"]:
        forms = [self.forms[each] for each in node.args]
        if node.is_Rational:
            yield self.knowing(node, (fmpq(node.p, node.q), *[fmpq(0)] * self.size))
        elif node.is_Add:
            yield self.knowing(node, tuple(sum(each, fmpq(0)) for each in zip(*forms, strict=True)))
        elif node.is_Mul and len(forms) == 2 and node.args[0].is_Rational:
            yield self.knowing(node, tuple(forms[0][0] * each for each in forms[1]))
        elif isinstance(node, sp.Abs):
            yield from self._extreme(node, [forms[0], tuple(-each for each in forms[0])], 1)
        elif isinstance(node, sp.Max | sp.Min):
            yield from self._extreme(node, forms, 1 if isinstance(node, sp.Max) else -1)
        else:
            raise DerivationError(f"{node} is not piecewise linear in the domain's parameters.")

    def _extreme(self, node: sp.Expr, forms: list[_Form], sign: int) -> Iterator["_Cell"]:
        """A tie goes to the first form."""
        for index, chosen in enumerate(forms):
            beats = (
                _Side.of((sign * (a - b) for a, b in zip(chosen, other, strict=True)), rank < index)
                for rank, other in enumerate(forms)
            )
            for cell in self.where(*beats):
                yield cell.knowing(node, chosen)


def _positive(cells: Iterable[_Cell], expression: sp.Expr, strict: bool) -> Iterator[_Cell]:
    for cell in cells:
        for part in cell.split(expression):
            yield from part.where(_Side.of(part.forms[expression], strict))


@cache
def _point_where(expression: sp.Expr, strict: bool, domain: Domain) -> Point | None:
    """A point between the domain's bounds where the expression is positive, or not negative."""
    size = len(domain.symbols)
    units = {
        symbol: tuple(fmpq(int(column == index)) for column in range(-1, size))
        for index, symbol in enumerate(domain.symbols)
    }
    cells: Iterable[_Cell] = [_Cell(frozenset(), units, size)]
    for each in domain:
        if not each.lower.is_infinite:
            cells = _positive(cells, each.symbol - each.lower, not each.lower_closed)
        if not each.upper.is_infinite:
            cells = _positive(cells, each.upper - each.symbol, not each.upper_closed)
    for cell in _positive(cells, expression, strict):
        values = _point(cell.sides, size) or ()
        exact = (sp.Rational(int(each.p), int(each.q)) for each in values)
        return dict(zip(domain.symbols, exact, strict=True))
    return None


class _Decided(Statement):
    def _failure(self) -> Point | None:
        raise NotImplementedError

    def argument(self, depth: int) -> str | None:
        return "linear cases" if self._failure() is None else None

    def witness(self) -> Witness | None:
        """None also if the point found gives an integer parameter a fraction."""
        point = self._failure()
        if point is None or not self.domain.contains(point):
            return None
        return Witness(point, self.left.xreplace(point), self.right.xreplace(point))


@dataclass(frozen=True)
class LinearEqual(_Decided, Equal):
    def _failure(self) -> Point | None:
        gaps = (self.left - self.right, self.right - self.left)
        found = (_point_where(gap, True, self.domain) for gap in gaps)
        return next((point for point in found if point is not None), None)


@dataclass(frozen=True)
class LinearLess(_Decided, Less):
    """Unlike `Less`, it allows equality unless told otherwise."""

    strict: bool = False

    def _failure(self) -> Point | None:
        return _point_where(self.left - self.right, not self.strict, self.domain)
