"""Parameters and the sets that they range over."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import permutations

import mpmath
import sympy as sp

from derive.engine.algebra.balls import enclosed_sign, sign_of_number
from derive.engine.algebra.high_precision import SingularPointError, evaluate
from derive.engine.algebra.normal_form import is_zero
from derive.engine.algebra.polynomials import TooLargeError, coefficients
from derive.engine.algebra.walks import substituted, symbols_in
from derive.engine.functions import Need
from derive.system.errors import InputError, PrecisionError
from derive.system.numerals import exact_text

__all__ = ["ALLOWED_SIGNS", "Domain", "Parameter", "Point", "as_typed", "exact_sign", "sides_of"]

Point = Mapping[sp.Symbol, sp.Rational]

#: For each kind of `Need`.
ALLOWED_SIGNS = {
    "positive": frozenset({1}),
    "nonnegative": frozenset({0, 1}),
    "nonzero": frozenset({-1, 1}),
}
_RELATIONS = {"positive": ">", "nonnegative": ">=", "nonzero": "!="}

_SIMPLE_VALUES = tuple(map(sp.Rational, "1 2 1/2 0 3 -1 1/3 5 -2 -1/2 10".split()))  # noqa: SIM905
# For a domain such as `n in [1, inf), k in [20, n]`, which has no point among those.
_FAR_VALUES = tuple(s * sp.Integer(10) ** k for k in (3, -3, 12, -12, 30, -30) for s in (1, -1))
_MAX_DEAD_ENDS = 300
_LONG_NUMBER = 10**5
_DIGITS = (4, 60)  # of a value beside an irrational bound; the second is for a thin interval
_LONGEST = mpmath.mpf(10) ** 2000


def exact_sign(expression: sp.Expr, point: Point) -> int | None:
    """At a point. None if it has no real value there, or if its sign cannot be told."""
    try:
        sign = enclosed_sign(expression, point)
    except (SingularPointError, PrecisionError):
        return None
    return 0 if sign is None and is_zero(substituted(expression, point)) else sign


def as_typed(text: object) -> str:
    """SymPy's text, with the signs and names of a formula file."""
    return re.sub(r"\b(Abs|Max|Min)\(", lambda name: name[0].lower(), str(text)).replace("**", "^")


def sides_of(need: Need) -> tuple[sp.Expr, str, sp.Expr]:
    """As a person would write it, with no minus sign: `b`, `">"` and `a`."""
    terms = sp.Add.make_args(need.expression)
    right = sp.Add(*(-each for each in terms if each.could_extract_minus_sign()))
    return need.expression + right, _RELATIONS[need.kind], right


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
        lower, upper = map(_end_text, (self.lower, self.upper))
        return (
            f"{'integer ' if self.integer else ''}{'[' if self.lower_closed else '('}"
            f"{lower}, {upper}{']' if self.upper_closed else ')'}"
        )

    @property
    def rule(self) -> str:
        """Such as `an integer >= 1`, to follow the words "must be"."""
        bounds = []
        if not self.lower.is_infinite:
            bounds.append(f"{'>=' if self.lower_closed else '>'} {_end_text(self.lower)}")
        if not self.upper.is_infinite:
            bounds.append(f"{'<=' if self.upper_closed else '<'} {_end_text(self.upper)}")
        kind = "a finite number" if len(bounds) < 2 else "a number"
        return as_typed(f"{'an integer' if self.integer else kind} {' and '.join(bounds)}".strip())

    @property
    def depends_on(self) -> set[sp.Symbol]:
        return set(symbols_in(self.lower) | symbols_in(self.upper))

    def substituted(self, values: Mapping[sp.Symbol, sp.Expr]) -> "Parameter":
        """With these values in its bounds."""
        if self.depends_on.isdisjoint(values):
            return self
        lower, upper = (substituted(end, values) for end in (self.lower, self.upper))
        return replace(self, lower=lower, upper=upper)

    def admits(self, value: sp.Rational, earlier: Point) -> bool:
        """False too in the rare case that it cannot be told."""
        ends = ((self.lower, self.lower_closed, -1), (self.upper, self.upper_closed, 1))
        for end, closed, side in ends:
            if end is not (sp.oo if side == 1 else sp.S.NegativeInfinity):
                sign = _compared(substituted(end, earlier), sp.S(value))
                if not (sign == side or (closed and sign == 0)):
                    return False
        return bool(not self.integer or value.is_Integer)

    def simple_values(self, earlier: Point) -> list[sp.Rational]:
        """Admissible values, those that a person would try first at the front."""
        return list(_simple_values(self.substituted(earlier)))


def _end_text(end: sp.Expr) -> str:
    if end.is_infinite:
        return str(end).replace("oo", "inf")
    if end.is_Rational and max(abs(end.p), end.q) >= _LONG_NUMBER:
        return min(str(end), exact_text(end), key=len)
    return str(end)


def _compared(left: sp.Expr, right: sp.Expr) -> int | None:
    if left.is_Rational and right.is_Rational:
        gap = left.p * right.q - right.p * left.q
        return int(gap > 0) - int(gap < 0)
    if symbols_in(left) or symbols_in(right):
        return None
    sign = sign_of_number(left - right)
    return 0 if sign is None and is_zero(left - right) else sign


@lru_cache(maxsize=4096)
def _simple_values(parameter: Parameter) -> list[sp.Rational]:
    lower, upper = parameter.lower, parameter.upper
    marks = [lower, upper, (lower + upper) / 2, (2 * lower + upper) / 3, lower + 1, upper - 1]
    for digits in _DIGITS:
        near = [value for each in marks if (value := _rounded(each, digits)) is not None]
        values = dict.fromkeys(
            [*_SIMPLE_VALUES, *(map(sp.ceiling, near) if parameter.integer else near)]
        )
        if found := [value for value in values if parameter.admits(value, {})]:
            return found
    return []


def _rounded(number: sp.Expr, digits: int) -> sp.Rational | None:
    if number.is_Rational:
        return number
    if symbols_in(number) or not sign_of_number(number):
        return None
    try:
        value = evaluate(number, {}, 4 * digits + 8)
    except PrecisionError:
        return None
    return sp.Rational(mpmath.nstr(value, digits)) if 1 / _LONGEST < abs(value) < _LONGEST else None


@dataclass(frozen=True, init=False)
class Domain:
    """Parameters in order, and any further conditions that are `assumed` of them.

    It always contains a point: an empty one would prove anything.
    """

    parameters: tuple[Parameter, ...]
    assumed: tuple[Need, ...]

    def __init__(self, *parameters: Parameter, assumed: Iterable[Need] = ()) -> None:
        object.__setattr__(self, "parameters", parameters)
        object.__setattr__(self, "assumed", tuple(assumed))
        if next(self.simple_points(), None) is None:
            what = "bounds and assumptions" if self.assumed else "bounds"
            raise InputError(f"the domain {self} has no point in it: check its {what}.")

    @classmethod
    def part(cls, *parameters: Parameter, assumed: Iterable[Need] = ()) -> "Domain":
        """One case of a proof. Unlike the whole, it may be empty."""
        domain = cls.__new__(cls)
        object.__setattr__(domain, "parameters", parameters)
        object.__setattr__(domain, "assumed", tuple(assumed))
        return domain

    @cached_property
    def _hash(self) -> int:
        return hash((self.parameters, self.assumed))

    def __hash__(self) -> int:
        return self._hash  # a domain is in the key of most caches

    def __getstate__(self) -> dict[str, object]:
        return {"parameters": self.parameters, "assumed": self.assumed}  # hashes differ by process

    def __iter__(self) -> Iterator[Parameter]:
        return iter(self.parameters)

    def __getitem__(self, symbol: sp.Symbol) -> Parameter:
        return {parameter.symbol: parameter for parameter in self}[symbol]

    def __str__(self) -> str:
        intervals = [f"{parameter.name} in {parameter.interval}" for parameter in self]
        return ", ".join([*intervals, *self.conditions])

    @property
    def conditions(self) -> list[str]:
        """What is assumed, such as `b > a`."""
        return [
            f"{left} {relation} {right}" for left, relation, right in map(sides_of, self.assumed)
        ]

    @property
    def box(self) -> "Domain":
        """With nothing assumed but the intervals."""
        return Domain.part(*self.parameters) if self.assumed else self

    @property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        return tuple(parameter.symbol for parameter in self)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self)

    def extended(self, *parameters: Parameter) -> "Domain":
        return Domain(*self.parameters, *parameters, assumed=self.assumed)

    def at(self, symbol: sp.Symbol, value: sp.Expr) -> "Domain":
        """The domain of the other parameters when `symbol` is fixed at `value`."""
        rest = self.without(symbol, value)
        return Domain(*rest, assumed=rest.assumed)

    def without(self, symbol: sp.Symbol, value: sp.Expr) -> "Domain":
        """As `at`, but it may be empty."""
        others = (each for each in self if each.symbol != symbol)
        return Domain.part(*others, assumed=self.assumed).substituted({symbol: value})

    def substituted(self, values: Mapping[sp.Symbol, sp.Expr]) -> "Domain":
        """With these values in its bounds and assumptions. It may be empty."""
        needs = (Need(substituted(each, values), kind) for each, kind in self.assumed)
        return Domain.part(*(each.substituted(values) for each in self), assumed=needs)

    def replacing(self, changed: Parameter) -> "Domain":
        """With another interval for one parameter. It may be empty."""
        parameters = (changed if each.symbol == changed.symbol else each for each in self)
        return Domain.part(*parameters, assumed=self.assumed)

    def needed_by(self, expression: sp.Expr) -> "Domain":
        """The expression's own parameters, and those in their bounds and assumptions."""
        needed, count = set(symbols_in(expression)), -1
        while count < len(needed):
            count = len(needed)
            for each in reversed(self.parameters):
                needed |= each.depends_on if each.symbol in needed else set()
            needs = [n for n in self.assumed if not needed.isdisjoint(symbols_in(n.expression))]
            needed.update(*(symbols_in(each.expression) for each in needs))
        return Domain.part(*(each for each in self if each.symbol in needed), assumed=needs)

    def free_in(self, expression: sp.Expr) -> list[Parameter]:
        """Its parameters that can move while the others stay, the last first."""
        tied = set().union(*(each.depends_on for each in self))
        tied.update(*(symbols_in(each.expression) for each in self.assumed))
        return [x for x in reversed(self.parameters) if x.symbol in symbols_in(expression) - tied]

    def below(self, symbol: sp.Symbol, value: sp.Expr) -> "Domain":
        """The part where `symbol < value`, for a value inside its interval."""
        return self.changed(replace(self[symbol], upper=value, upper_closed=False))

    def above(self, symbol: sp.Symbol, value: sp.Expr) -> "Domain":
        """The part where `symbol > value`, for a value inside its interval."""
        return self.changed(replace(self[symbol], lower=value, lower_closed=False))

    def changed(self, parameter: Parameter) -> "Domain":
        """With this parameter in place of the one that has its symbol."""
        return Domain(*self.replacing(parameter), assumed=self.assumed)

    def contains(self, point: Point) -> bool:
        is_inside = all(each.admits(point[each.symbol], point) for each in self)
        return is_inside and all(_is_met(each, point) for each in self.assumed)

    def exact_point(self, values: Mapping[str, Fraction], typed: Mapping[str, str]) -> Point:
        """The point with these values, or an error that quotes the offender as `typed`."""
        point = {each.symbol: sp.Rational(values[each.name]) for each in self}
        for each in self:
            if not each.admits(point[each.symbol], point):
                raise InputError(
                    f"{each.name}={typed[each.name]} is outside the domain: "
                    f"{each.name} must be {each.rule}."
                )
        for need, condition in zip(self.assumed, self.conditions, strict=True):
            if not _is_met(need, point):
                used = (each.name for each in self if each.symbol in symbols_in(need.expression))
                given = ", ".join(f"{name}={typed[name]}" for name in used)
                raise InputError(f"{given} is outside the domain, which assumes {condition}.")
        return point

    def simple_points(self) -> Iterator[Point]:
        """Points with small rational coordinates, the simplest first."""
        found = False
        for point in _Ranking(self, ()).points():
            found = True
            yield point
        if not found:
            yield from _Ranking(self, _FAR_VALUES).points()


def _is_met(need: Need, point: Point) -> bool:
    return exact_sign(need.expression, point) in ALLOWED_SIGNS[need.kind]


class _Ranking:
    """Points in order of their least simple coordinate. It gives up on a nearly empty domain."""

    def __init__(self, domain: Domain, first: tuple[sp.Rational, ...]) -> None:
        self.parameters, self.first = domain.parameters, first
        # Each assumption is tested once its last parameter has a value.
        self.needs: dict[int, list[Need]] = defaultdict(list)
        for need in domain.assumed:
            used = symbols_in(need.expression)
            places = (k for k, symbol in enumerate(domain.symbols) if symbol in used)
            if used <= set(domain.symbols):
                self.needs[max(places, default=-1)].append(need)
        self.dead_ends = 0
        self.known: dict[tuple[object, ...], list[sp.Rational]] = {}

    def points(self) -> Iterator[Point]:
        if not all(_is_met(each, {}) for each in self.needs[-1]):
            return
        for rank in range(len(_SIMPLE_VALUES)):
            self.dead_ends = 0
            yield from self._extended({}, rank, reached=rank == 0)

    def _extended(self, point: Point, rank: int, reached: bool) -> Iterator[Point]:
        if len(point) == len(self.parameters):
            if reached:
                self.dead_ends = 0
                yield point
            return
        parameter = self.parameters[len(point)]
        values = self._values(parameter, point)
        self.dead_ends += not values
        for index, value in enumerate(values[: rank + 1]):
            if self.dead_ends < _MAX_DEAD_ENDS:
                extended = {**point, parameter.symbol: value}
                yield from self._extended(extended, rank, reached or index == rank)

    def _values(self, parameter: Parameter, point: Point) -> list[sp.Rational]:
        """They depend on few of the earlier coordinates, and are found once for each of those."""
        needs = self.needs[len(point)]
        used = parameter.depends_on.union(*(symbols_in(each.expression) for each in needs))
        key = (len(point), *(value for symbol, value in point.items() if symbol in used))
        if key not in self.known:
            self.known[key] = self._new_values(parameter, point)
        return self.known[key]

    def _new_values(self, parameter: Parameter, point: Point) -> list[sp.Rational]:
        values = [value for value in self.first if parameter.admits(value, point)]
        values += parameter.simple_values(point)
        if not (needs := self.needs[len(point)]):
            return values
        values += _beside_zeros(parameter.substituted(point), needs, point)
        points = {value: {**point, parameter.symbol: value} for value in values}
        return [value for value, at in points.items() if all(_is_met(each, at) for each in needs)]


def _beside_zeros(parameter: Parameter, needs: list[Need], earlier: Point) -> list[sp.Rational]:
    """Values between the places where assumptions that are linear in it change their signs."""
    marks = [parameter.lower, parameter.upper]
    for need in needs:
        with suppress(ZeroDivisionError, TooLargeError):
            match coefficients(substituted(need.expression, earlier), parameter.symbol):
                case [slope, offset]:
                    marks.append(-offset / slope)
    parts = (
        replace(parameter, lower=a, upper=b, lower_closed=True) for a, b in permutations(marks, 2)
    )
    return [
        value for part in parts for value in _simple_values(part) if parameter.admits(value, {})
    ]
