"""The one walk over a SymPy expression. An `Arithmetic` says what its operations mean."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from enum import Enum, auto
from functools import cached_property, lru_cache, reduce
from operator import add, mul
from typing import Any, Generic, NamedTuple, TypeVar

import sympy as sp
from flint import fmpq

from derive.engine.functions import Function, function_of
from derive.system.errors import PrecisionError

__all__ = ["MAX_TERMS", "Arithmetic", "SingularPointError"]

MAX_TERMS = 10_000_000  # of a sum or a product
_SIGNS_OF_GAP = {"<": {-1}, "<=": {-1, 0}, "==": {0}, "!=": {-1, 1}, ">=": {0, 1}, ">": {1}}
_T = TypeVar("_T")


class SingularPointError(ArithmeticError):
    """The expression has no real value at this point, as written."""


class Arithmetic(ABC, Generic[_T]):
    """A kind of number. Sums, products and quotients use its own operators, unless overridden."""

    def value(self, expression: sp.Expr, point: Mapping[Any, _T]) -> _T:
        """Each distinct part is computed once. Of a `Piecewise`, only the piece that applies."""
        results: list[_T] = []
        for kind, subject, places in _plan(expression):
            parts = [results[place] for place in places]
            if kind is _Kind.MULTIPLY:
                results.append(self.multiply(parts))
            elif kind is _Kind.SYMBOL:
                results.append(point[subject])
            elif kind is _Kind.RATIONAL:
                results.append(self.rational(subject))
            elif kind is _Kind.ADD:
                results.append(self.add(parts))
            elif kind is _Kind.DIVIDE:
                results.append(self.divide(*parts))
            elif kind is _Kind.POWER:
                results.append(self.power(*parts))
            elif kind is _Kind.FUNCTION:
                results.append(self.apply(subject, parts))
            elif kind is _Kind.WAVE:
                results.append(self.wave(subject, *parts))
            else:
                results.append(self._unusual(subject, parts, point))
        return results[-1]

    def _unusual(self, node: sp.Expr, parts: list[_T], point: Mapping[Any, _T]) -> _T:
        if isinstance(node, sp.Piecewise):
            return self.pieces(node, point)
        if isinstance(node, sp.Integral):
            return self.integral(node, point)
        if isinstance(node, sp.Sum | sp.Product):
            return self.repeated(node, point)
        if node.is_Atom:
            return self.constant(node)
        if definition := getattr(node, "definition", None):  # a call to another formula
            parameters, body = definition
            return self.value(body, dict(zip(parameters, parts, strict=True)))
        return self.unknown(node, parts, point)

    @abstractmethod
    def rational(self, number: fmpq) -> _T: ...

    @abstractmethod
    def constant(self, node: sp.Expr) -> _T:
        """Such as pi. It may also be infinite, imaginary or NaN."""

    @abstractmethod
    def power(self, base: _T, exponent: _T) -> _T: ...

    @abstractmethod
    def apply(self, function: Function, arguments: list[_T]) -> _T: ...

    def wave(self, function: Function, angle: _T, half_turns: _T) -> _T:
        """The sine or the cosine of `angle`, which is pi times `half_turns`."""
        return self.apply(function, [angle])

    def add(self, terms: list[_T]) -> _T:
        return reduce(add, terms)

    def multiply(self, factors: list[_T]) -> _T:
        return reduce(mul, factors)

    def divide(self, dividend: Any, divisor: _T) -> _T:
        quotient: _T = dividend / divisor
        return quotient

    def sign(self, number: Any) -> int:
        return int(number > 0) - int(number < 0)

    def pieces(self, node: sp.Piecewise, point: Mapping[Any, _T]) -> _T:
        for piece, condition in node.args:
            if self.holds(condition, point):
                return self.value(piece, point)
        raise SingularPointError

    def holds(self, condition: sp.Basic, point: Mapping[Any, _T]) -> bool:
        if condition in (sp.true, sp.false):
            return bool(condition)
        if condition.is_Relational:
            left, right = (self.value(side, point) for side in condition.args)
            gap = self.add([left, self.multiply([self.rational(fmpq(-1)), right])])
            return self.sign(gap) in _SIGNS_OF_GAP[condition.rel_op]
        if isinstance(condition, sp.And | sp.Or):
            join = all if isinstance(condition, sp.And) else any
            return join(self.holds(part, point) for part in condition.args)
        if isinstance(condition, sp.Not):
            return not self.holds(condition.args[0], point)
        return self.holds(sp.to_nnf(condition, simplify=False), point)

    def repeated(self, node: sp.Sum | sp.Product, point: Mapping[Any, _T]) -> _T:
        """A sum or a product, term by term. It is empty if it ends just before it starts."""
        *inner, (index, *ends) = node.limits
        if ends[1] == sp.oo:
            is_sum = isinstance(node, sp.Sum)
            return self.series(node, point) if is_sum else self.unknown(node, [], point)
        body = node.func(node.function, *inner) if inner else node.function
        first, last = (self.whole_number(self.value(end, point)) for end in ends)
        if last < first - 1:
            raise SingularPointError
        if last - first >= MAX_TERMS:
            raise PrecisionError(f"{last - first + 1} terms are more than the limit, {MAX_TERMS}.")
        join, start = (self.add, 0) if isinstance(node, sp.Sum) else (self.multiply, 1)
        # Inside a sum, a product up to its index only gains a factor each time.
        inputs = {symbol: point[symbol] for symbol in _free_symbols(body) if symbol != index}
        run = self._runs.get((node.func, body, index))
        if run is None or not run.leads_to(inputs, first, last):
            run = _Run(inputs, first, first - 1, self.rational(fmpq(start)))
        for place in range(run.last + 1, last + 1):
            term = self.value(body, {**inputs, index: self.rational(fmpq(place))})
            run = _Run(inputs, first, place, self.shortened(join([run.total, term])))
        self._runs[node.func, body, index] = run
        total: _T = run.total
        return total

    @cached_property
    def _runs(self) -> dict[object, "_Run"]:
        return {}

    def whole_number(self, number: Any) -> int:
        if number != int(number):
            raise SingularPointError
        return int(number)

    def shortened(self, number: _T) -> _T:
        """A running total, kept from growing without bound if it is exact."""
        return number

    def series(self, node: sp.Sum, point: Mapping[Any, _T]) -> _T:
        """A sum with no last term."""
        return self.unknown(node, [], point)

    def integral(self, node: sp.Integral, point: Mapping[Any, _T]) -> _T:
        return self.unknown(node, [], point)

    def unknown(self, node: sp.Expr, arguments: list[_T], point: Mapping[Any, _T]) -> _T:
        """A node that is not in the table of functions."""
        raise PrecisionError(f"cannot evaluate {node}.")


class _Run(NamedTuple):
    """The terms from `first` to `last` of a sum or a product, at these inputs."""

    inputs: Mapping[Any, Any]
    first: int
    last: int
    total: Any

    def leads_to(self, inputs: Mapping[Any, Any], first: int, last: int) -> bool:
        is_same = all(self.inputs[symbol] is value for symbol, value in inputs.items())
        return is_same and self.first == first and self.last <= last


@lru_cache(maxsize=1024)
def _free_symbols(expression: sp.Expr) -> frozenset[sp.Symbol]:
    return frozenset(expression.free_symbols)


class _Kind(Enum):
    SYMBOL = auto()
    RATIONAL = auto()
    ADD = auto()
    MULTIPLY = auto()
    DIVIDE = auto()
    POWER = auto()
    FUNCTION = auto()
    WAVE = auto()
    UNUSUAL = auto()


class _Step(NamedTuple):
    """One operation, on the results of the steps in these places."""

    kind: _Kind
    subject: Any
    places: tuple[int, ...]


@lru_cache(maxsize=8192)
def _plan(expression: sp.Expr) -> list[_Step]:
    """SymPy's nodes are slow to inspect, and most expressions are evaluated many times."""
    planner = _Planner()
    planner.place(expression)
    return planner.steps


class _Planner:
    def __init__(self) -> None:
        self.steps: list[_Step] = []
        self.places: dict[sp.Basic, int] = {}

    def place(self, node: sp.Basic) -> int:
        if node not in self.places:
            self.places[node] = self._planned(node)
        return self.places[node]

    def _step(self, kind: _Kind, subject: object, *places: int) -> int:
        self.steps.append(_Step(kind, subject, places))
        return len(self.steps) - 1

    def _planned(self, node: sp.Basic) -> int:
        if node.is_Symbol:
            return self._step(_Kind.SYMBOL, node)
        if node.is_Rational or node.is_Float:
            exact = sp.Rational(node)
            return self._step(_Kind.RATIONAL, fmpq(int(exact.p), int(exact.q)))
        if node.is_Add:
            return self._step(_Kind.ADD, None, *map(self.place, node.args))
        if node.is_Mul or node.is_Pow:
            return self._fraction(sp.Mul.make_args(node))
        if (function := function_of(node)) is None:
            if isinstance(node, sp.Function) and not isinstance(node, sp.Piecewise):
                return self._step(_Kind.UNUSUAL, node, *map(self.place, node.args))
            return self._step(_Kind.UNUSUAL, node)
        places = [self.place(part) for part in node.args]
        if isinstance(node, sp.sin | sp.cos) and node.has(sp.pi):
            half_turns = sp.expand_mul(node.args[0] / sp.pi)
            if not half_turns.has(sp.pi):
                return self._step(_Kind.WAVE, function, *places, self.place(half_turns))
        found = self._step(_Kind.FUNCTION, function, *places[: function.arity])
        for further in places[function.arity :]:  # of a minimum or a maximum
            found = self._step(_Kind.FUNCTION, function, found, further)
        return found

    def _fraction(self, factors: tuple[sp.Expr, ...]) -> int:
        """With one division, as a fraction is read."""
        above, below = [], []
        for factor in factors:
            if factor.is_Pow and factor.exp.is_Rational and factor.exp.p < 0:
                below.append(self._power(factor.base, -factor.exp))
            elif factor.is_Pow:
                above.append(self._power(factor.base, factor.exp))
            else:
                above.append(self.place(factor))
        dividend = self._product(above or [self.place(sp.S.One)])
        return self._step(_Kind.DIVIDE, None, dividend, self._product(below)) if below else dividend

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> int:
        if exponent == 1:
            return self.place(base)
        key = sp.Tuple(base, exponent)
        if key not in self.places:
            self.places[key] = self._step(_Kind.POWER, None, self.place(base), self.place(exponent))
        return self.places[key]

    def _product(self, places: list[int]) -> int:
        return places[0] if len(places) == 1 else self._step(_Kind.MULTIPLY, None, *places)
