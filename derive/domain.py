"""Parameters and the sets that they range over."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product

import sympy as sp

from derive.errors import InputError

__all__ = ["Domain", "Parameter", "Point"]

Point = Mapping[sp.Symbol, sp.Rational]

_SIMPLE_VALUES = tuple(map(sp.Rational, "1 2 1/2 0 3 -1 1/3 5 -2 -1/2 10".split()))  # noqa: SIM905


@dataclass(frozen=True)
class Parameter:
    """A symbol and its interval. A bound may mention the parameters before this one."""

    symbol: sp.Symbol
    lower: sp.Expr = -sp.oo
    upper: sp.Expr = sp.oo
    lower_closed: bool = False
    upper_closed: bool = False
    integer: bool = False
    meaning: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "lower", sp.sympify(self.lower, strict=True))
        object.__setattr__(self, "upper", sp.sympify(self.upper, strict=True))

    @property
    def name(self) -> str:
        return str(self.symbol.name)

    @property
    def interval(self) -> str:
        """Such as `integer [1, inf)`."""
        lower, upper = (str(end).replace("oo", "inf") if end.is_infinite else str(end)
                        for end in (self.lower, self.upper))  # fmt: skip
        return (
            f"{'integer ' if self.integer else ''}{'[' if self.lower_closed else '('}"
            f"{lower}, {upper}{']' if self.upper_closed else ')'}"
        )

    @property
    def rule(self) -> str:
        """Such as `an integer >= 1`, to follow the words "must be"."""
        bounds = []
        if not self.lower.is_infinite:
            bounds.append(f"{'>=' if self.lower_closed else '>'} {self.lower}")
        if not self.upper.is_infinite:
            bounds.append(f"{'<=' if self.upper_closed else '<'} {self.upper}")
        kind = "a finite number" if len(bounds) < 2 else "a number"
        return f"{'an integer' if self.integer else kind} {' and '.join(bounds)}".strip()

    def admits(self, value: sp.Rational, earlier: Point) -> bool:
        lower, upper = self.lower.xreplace(earlier), self.upper.xreplace(earlier)
        if lower.has(sp.nan, sp.zoo) or upper.has(sp.nan, sp.zoo):
            return False
        return bool(
            (value >= lower if self.lower_closed else value > lower)
            and (value <= upper if self.upper_closed else value < upper)
            and (not self.integer or value.is_integer)
        )

    def simple_values(self, earlier: Point) -> list[sp.Rational]:
        """Admissible values, those that a person would try first at the front."""
        lower, upper = self.lower.xreplace(earlier), self.upper.xreplace(earlier)
        ends = [lower, upper, (lower + upper) / 2, (2 * lower + upper) / 3, lower + 1, upper - 1]
        if self.integer:
            ends = [sp.ceiling(end) for end in ends if end.is_Rational]
        values = dict.fromkeys([*_SIMPLE_VALUES, *(end for end in ends if end.is_Rational)])
        return [value for value in values if self.admits(value, earlier)]


@dataclass(frozen=True, init=False)
class Domain:
    """Parameters in order. It always contains a point: an empty one would prove anything."""

    parameters: tuple[Parameter, ...]

    def __init__(self, *parameters: Parameter) -> None:
        object.__setattr__(self, "parameters", parameters)
        if next(self.simple_points(), None) is None:
            raise InputError(f"the domain {self} has no point in it: check its bounds.")

    def __iter__(self) -> Iterator[Parameter]:
        return iter(self.parameters)

    def __getitem__(self, symbol: sp.Symbol) -> Parameter:
        return {parameter.symbol: parameter for parameter in self}[symbol]

    def __str__(self) -> str:
        return ", ".join(f"{parameter.name} in {parameter.interval}" for parameter in self)

    @property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        return tuple(parameter.symbol for parameter in self)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self)

    def extended(self, *parameters: Parameter) -> "Domain":
        return Domain(*self.parameters, *parameters)

    def at(self, symbol: sp.Symbol, value: sp.Expr) -> "Domain":
        """The domain of the other parameters when `symbol` is fixed at `value`."""
        fixed = {symbol: value}
        return Domain(*(
            replace(each, lower=each.lower.subs(fixed), upper=each.upper.subs(fixed))
            for each in self if each.symbol != symbol
        ))  # fmt: skip

    def below(self, symbol: sp.Symbol, value: sp.Expr) -> "Domain":
        """The part where `symbol < value`, for a value inside its interval."""
        return self._with(replace(self[symbol], upper=value, upper_closed=False))

    def above(self, symbol: sp.Symbol, value: sp.Expr) -> "Domain":
        """The part where `symbol > value`, for a value inside its interval."""
        return self._with(replace(self[symbol], lower=value, lower_closed=False))

    def _with(self, changed: Parameter) -> "Domain":
        return Domain(*(changed if each.symbol == changed.symbol else each for each in self))

    def contains(self, point: Point) -> bool:
        return all(parameter.admits(point[parameter.symbol], point) for parameter in self)

    def exact_point(self, values: Mapping[str, Fraction], typed: Mapping[str, str]) -> Point:
        """The point with these values, or an error that quotes the offender as `typed`."""
        point = {each.symbol: sp.Rational(values[each.name]) for each in self}
        for each in self:
            if not each.admits(point[each.symbol], point):
                raise InputError(
                    f"{each.name}={typed[each.name]} is outside the domain: "
                    f"{each.name} must be {each.rule}."
                )
        return point

    def simple_points(self) -> Iterator[Point]:
        """Points with small rational coordinates, the simplest first."""
        most = len(_SIMPLE_VALUES)
        for depth in range(most):
            for ranks in product(range(depth + 1), repeat=len(self.parameters)):
                if max(ranks, default=0) == depth and (point := self._point(ranks)) is not None:
                    yield point

    def _point(self, ranks: tuple[int, ...]) -> Point | None:
        point: dict[sp.Symbol, sp.Rational] = {}
        for parameter, rank in zip(self, ranks, strict=True):
            values = parameter.simple_values(point)
            if rank >= len(values):
                return None
            point[parameter.symbol] = values[rank]
        return point
