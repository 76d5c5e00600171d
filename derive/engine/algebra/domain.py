"""Parameters and the sets that they range over."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

import sympy as sp

from derive.system.errors import InputError

__all__ = ["Domain", "Parameter", "Point"]

Point = Mapping[sp.Symbol, sp.Rational]

_SIMPLE_VALUES = tuple(map(sp.Rational, "1 2 1/2 0 3 -1 1/3 5 -2 -1/2 10".split()))  # noqa: SIM905
# For a domain such as `n in [1, inf), k in [20, n]`, which has no point among those.
_FAR_VALUES = tuple(s * sp.Integer(10) ** k for k in (3, -3, 12, -12, 30, -30) for s in (1, -1))
_MAX_DEAD_ENDS = 300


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

    @property
    def depends_on(self) -> set[sp.Symbol]:
        return set(self.lower.free_symbols | self.upper.free_symbols)

    def substituted(self, values: Mapping[sp.Symbol, sp.Expr]) -> "Parameter":
        """With these values in its bounds."""
        return replace(self, lower=self.lower.subs(values), upper=self.upper.subs(values))

    def admits(self, value: sp.Rational, earlier: Point) -> bool:
        lower, upper = self.lower.xreplace(earlier), self.upper.xreplace(earlier)
        if not (lower.is_extended_real and upper.is_extended_real):
            return False
        return bool(
            (lower is -sp.oo or (value >= lower if self.lower_closed else value > lower))
            and (upper is sp.oo or (value <= upper if self.upper_closed else value < upper))
            and (not self.integer or value.is_integer)
        )

    def simple_values(self, earlier: Point) -> list[sp.Rational]:
        """Admissible values, those that a person would try first at the front."""
        lower, upper = self.lower.xreplace(earlier), self.upper.xreplace(earlier)
        ends = [lower, upper, (lower + upper) / 2, (2 * lower + upper) / 3, lower + 1, upper - 1]
        ends = [sp.Rational(str(end.evalf(4))) if _is_irrational(end) else end for end in ends]
        if self.integer:
            ends = [sp.ceiling(end) for end in ends if end.is_Rational]
        values = dict.fromkeys([*_SIMPLE_VALUES, *(end for end in ends if end.is_Rational)])
        return [value for value in values if self.admits(value, earlier)]


def _is_irrational(value: sp.Expr) -> bool:
    return bool(not value.is_Rational and value.is_number and value.is_real)


@dataclass(frozen=True, init=False)
class Domain:
    """Parameters in order. It always contains a point: an empty one would prove anything."""

    parameters: tuple[Parameter, ...]

    def __init__(self, *parameters: Parameter) -> None:
        object.__setattr__(self, "parameters", parameters)
        if next(self.simple_points(), None) is None:
            raise InputError(f"the domain {self} has no point in it: check its bounds.")

    @classmethod
    def part(cls, *parameters: Parameter) -> "Domain":
        """One case of a proof. Unlike the whole, it may be empty."""
        domain = cls.__new__(cls)
        object.__setattr__(domain, "parameters", parameters)
        return domain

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
        return Domain(*self.without(symbol, value))

    def without(self, symbol: sp.Symbol, value: sp.Expr) -> "Domain":
        """As `at`, but it may be empty."""
        others = (each for each in self if each.symbol != symbol)
        return Domain.part(*(each.substituted({symbol: value}) for each in others))

    def replacing(self, changed: Parameter) -> "Domain":
        """With another interval for one parameter. It may be empty."""
        return Domain.part(*(changed if each.symbol == changed.symbol else each for each in self))

    def needed_by(self, expression: sp.Expr) -> "Domain":
        """The expression's own parameters, and those in their bounds."""
        needed = set(expression.free_symbols)
        for each in reversed(self.parameters):
            needed |= each.depends_on if each.symbol in needed else set()
        return Domain.part(*(each for each in self if each.symbol in needed))

    def below(self, symbol: sp.Symbol, value: sp.Expr) -> "Domain":
        """The part where `symbol < value`, for a value inside its interval."""
        return self.changed(replace(self[symbol], upper=value, upper_closed=False))

    def above(self, symbol: sp.Symbol, value: sp.Expr) -> "Domain":
        """The part where `symbol > value`, for a value inside its interval."""
        return self.changed(replace(self[symbol], lower=value, lower_closed=False))

    def changed(self, parameter: Parameter) -> "Domain":
        """With this parameter in place of the one that has its symbol."""
        return Domain(*self.replacing(parameter))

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
        found = False
        for point in _Ranking(self.parameters, ()).points():
            found = True
            yield point
        if not found:
            yield from _Ranking(self.parameters, _FAR_VALUES).points()


class _Ranking:
    """Points in order of their least simple coordinate. It gives up on a nearly empty domain."""

    def __init__(self, parameters: tuple[Parameter, ...], first: tuple[sp.Rational, ...]) -> None:
        self.parameters, self.first = parameters, first
        self.known: dict[tuple[object, ...], list[sp.Rational]] = {}
        self.dead_ends = 0

    def points(self) -> Iterator[Point]:
        for rank in range(len(_SIMPLE_VALUES)):
            self.dead_ends = 0
            yield from self._extended({}, rank, reached=rank == 0)

    def _extended(self, point: Point, rank: int, reached: bool) -> Iterator[Point]:
        if len(point) == len(self.parameters):
            self.dead_ends = 0 if reached else self.dead_ends
            yield from [point] * reached
            return
        parameter = self.parameters[len(point)]
        values = self._values(parameter, point)
        self.dead_ends += not values
        for index, value in enumerate(values[: rank + 1]):
            if self.dead_ends < _MAX_DEAD_ENDS:
                extended = {**point, parameter.symbol: value}
                yield from self._extended(extended, rank, reached or index == rank)

    def _values(self, parameter: Parameter, point: Point) -> list[sp.Rational]:
        key = (len(point), parameter.lower.xreplace(point), parameter.upper.xreplace(point))
        if key not in self.known:
            first = [value for value in self.first if parameter.admits(value, point)]
            self.known[key] = first + parameter.simple_values(point)
        return self.known[key]
