"""The search for a point where a claim fails: simple points, roots, extremes and narrow dips."""

import random
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from decimal import Context
from functools import lru_cache
from itertools import islice, pairwise

import mpmath
import sympy as sp
from mpmath import mpf

from derive.engine.algebra.domain import Domain, Parameter, Point
from derive.engine.algebra.high_precision import SingularPointError, evaluate
from derive.engine.algebra.limits import Locus
from derive.engine.algebra.normal_form import is_zero, ordered
from derive.engine.algebra.smooth_cases import NoValueError, value_on
from derive.system.errors import PrecisionError

__all__ = ["easy_first", "exact_value", "hard_points", "simplest", "value_at"]

_TEN = sp.Integer(10)
_LADDER = [_TEN**k for k in (1, 2, 3, 6, 9, 12, 18, 30, 45, 70, 120, 320, 990)]
_STEPS = [sp.Rational(k, 4) for k in range(1, 13)] + list(map(sp.Integer, range(4, 21)))
_STEPS += map(sp.Integer, (25, 30, 40, 50, 70, 150, 200, 300, 500, 10**4, 10**5))
_QUICK_BITS, _MOST_BITS = 500, 12_000
_COSTLY_POINTS = 30
_FEW_HALVINGS, _HALVINGS = 16, 240
# Each dip of a tight inequality goes all the way down to zero, so only some are followed there.
_DEEP_DIPS = 4
_RANDOM_POINTS = 400
_MAX_DEGREE = 40


def _is_small(point: Point) -> bool:
    """Exact powers are safe here."""
    return all(abs(value) <= 1000 and value.q <= 10**6 for value in point.values())


def exact_value(expression: sp.Expr, point: Point, domain: Domain) -> sp.Expr | None:
    """With the limit at a removable singularity. None if there is no value, or it is too long."""
    exponents = {s for each in expression.atoms(sp.Pow) for s in each.exp.free_symbols}
    if not _is_small({symbol: value for symbol, value in point.items() if symbol in exponents}):
        return None
    with suppress(NoValueError):
        for each in domain:
            value = point[each.symbol]
            ends = {-1: each.lower.xreplace(point), 1: each.upper.xreplace(point)}
            sides = tuple(side for side, end in ends.items() if end != value) or (-1, 1)
            domain = domain.without(each.symbol, value)
            expression = value_on(expression, Locus(each.symbol, value), domain, sides)
        return expression
    return None


@lru_cache(maxsize=4096)
def _quick_value(expression: sp.Expr, point: tuple[tuple[sp.Symbol, sp.Rational], ...]) -> mpf:
    with suppress(PrecisionError, SingularPointError):
        return evaluate(expression, dict(point), 30, max_bits=_QUICK_BITS)
    return mpmath.nan


def easy_first(expression: sp.Expr, points: Iterable[Point]) -> Iterator[Point]:
    """The points where it is cheap to evaluate, and then the shortest few of the others."""
    costly = {}
    for point in points:
        if not mpmath.isnan(_quick_value(expression, key := tuple(point.items()))):
            yield point
        elif all(abs(value) <= _TEN**18 for value in point.values()):
            costly[key] = point
    yield from sorted(costly.values(), key=_length)[:_COSTLY_POINTS]


def _length(point: Point) -> int:
    return sum(abs(value.p).bit_length() + value.q.bit_length() for value in point.values())


def value_at(expression: sp.Expr, point: Point, domain: Domain, bits: int = 8) -> mpf | None:
    """A value whose sign is certain, even if it is zero; or None."""
    if bits <= 30 and not mpmath.isnan(value := _quick_value(expression, tuple(point.items()))):
        return value
    with suppress(PrecisionError, SingularPointError):
        return evaluate(expression, point, bits, max_bits=4 * _QUICK_BITS)
    exact = exact_value(expression, point, domain)
    if exact is not None and not exact.has(sp.I) and is_zero(exact):
        return mpf(0)
    with suppress(PrecisionError, SingularPointError):
        return evaluate(expression if exact is None else exact, point, bits, max_bits=_MOST_BITS)
    return None


def _moved(point: Point, symbol: sp.Symbol, value: sp.Rational, domain: Domain) -> Point | None:
    """The point with one new coordinate. Later ones follow if their intervals leave them."""
    moved = {**point, symbol: value}
    for each in domain:
        is_affected = each.symbol == symbol or each.depends_on
        if is_affected and not each.admits(moved[each.symbol], moved):
            if each.symbol == symbol or not (values := each.simple_values(moved)):
                return None
            moved[each.symbol] = values[0]
    return moved


def _rational(number: sp.Expr) -> sp.Rational:
    return number if number.is_Rational else sp.Rational(str(number.evalf(90)))


def _marks(expression: sp.Expr, parameter: Parameter, point: Point) -> set[sp.Rational]:
    """The roots and turning points, along one line, of every part that is a rational function."""
    symbol, found = parameter.symbol, set()
    others = {each: value for each, value in point.items() if each != symbol}
    parts = [node for node in ordered(expression.atoms(sp.Add)) if node.has(symbol)]
    for part in parts[:60]:
        powers = (each.exp.free_symbols for each in part.atoms(sp.Pow))
        if not part.is_rational_function(symbol) or (any(powers) and not _is_small(others)):
            continue
        line = part.xreplace(others)
        if line.has(sp.nan, sp.zoo, sp.I):
            continue
        for curve in (line, sp.diff(line, symbol)):
            polynomial = sp.numer(sp.together(curve)).as_poly(symbol)
            if polynomial is not None and 0 < polynomial.degree() <= _MAX_DEGREE:
                found |= set(_roots(sp.Poly(map(_rational, polynomial.all_coeffs()), symbol)))
    return found


def _roots(polynomial: sp.Poly) -> Iterator[sp.Rational]:
    for factor, _ in polynomial.factor_list()[1]:
        if factor.degree() == 1:
            yield -factor.nth(0) / factor.nth(1)
        else:
            yield from (low for (low, _), _ in factor.intervals(eps=_TEN**-70, fast=True))


def _grid(parameter: Parameter, point: Point, marks: set[sp.Rational]) -> list[sp.Rational]:
    bounds = (end.xreplace(point) for end in (parameter.lower, parameter.upper))
    ends = [_rational(end) for end in bounds if end.is_real]
    distances = [sp.S.Zero, *_LADDER, *(1 / each for each in _LADDER)]
    values = {at + sign * step for at in (*ends, 0, 1) for step in distances for sign in (1, -1)}
    values |= {at + sign * step for at in ends or [0] for step in _STEPS for sign in (1, -1)}
    values |= {at + sign * step for at in marks for step in distances[::4] for sign in (1, -1)}
    values |= {(low + high) / 2 for low, high in pairwise(sorted({*marks, *ends}))}
    if len(ends) == 2:
        values |= {ends[0] + (ends[1] - ends[0]) * sp.Rational(k, 16) for k in range(16)}
    if parameter.integer:
        values = {whole for value in values for whole in (sp.floor(value), sp.ceiling(value))}
    return sorted(value for value in values if parameter.admits(value, point))


def hard_points(margin: sp.Expr, domain: Domain) -> Iterator[Point]:
    """Points of the domain where `margin` is most likely to be zero or below, or not zero."""
    search = _Search(margin, domain)
    for start in islice(domain.simple_points(), 0, 9 if len(domain.names) > 1 else 1, 4):
        for parameter in domain:
            yield from search.line(start, parameter)
    for parameter in (*domain, *reversed(domain.parameters)) if len(domain.names) > 1 else ():
        if search.lowest is not None:
            yield from search.line(search.lowest[1], parameter)
    yield from search.mixtures() if len(domain.names) > 1 else ()


class _Search:
    """Lines through a few points, the dips along them, and random mixtures of their values."""

    def __init__(self, margin: sp.Expr, domain: Domain) -> None:
        self.margin, self.domain = margin, domain
        self.marks: dict[sp.Symbol, set[sp.Rational]] = {each: set() for each in domain.symbols}
        self.deep = 0
        self.lowest: tuple[mpf, Point] | None = None

    def value(self, point: Point | None) -> mpf:
        return mpmath.nan if point is None else _quick_value(self.margin, tuple(point.items()))

    def line(self, start: Point, parameter: Parameter) -> Iterator[Point]:
        def at(value: sp.Rational) -> Point | None:
            return _moved(start, parameter.symbol, value, self.domain)

        marks = _marks(self.margin, parameter, start)
        self.marks[parameter.symbol] |= marks
        curve = []
        for place in _grid(parameter, start, marks):
            if (point := at(place)) is not None:
                curve.append((place, self.value(point)))
                yield point
        dips = [t for t in zip(curve, curve[1:], curve[2:], strict=False)
                if t[0][1] > t[1][1] <= t[2][1] and t[1][1] > 0]  # fmt: skip
        for dip in sorted(dips, key=lambda each: each[1][1])[:4]:
            place, value = self._bottom(list(dip), at, parameter.integer)
            if (point := at(place)) is not None:
                if self.lowest is None or value < self.lowest[0]:
                    self.lowest = value, point
                yield point

    def _bottom(
        self,
        bracket: list[tuple[sp.Rational, mpf]],
        at: Callable[[sp.Rational], Point | None],
        whole: bool,
    ) -> tuple[sp.Rational, mpf]:
        """Narrow three points around a minimum, until it is negative or plainly will not be."""
        for step in range(_HALVINGS if self.deep < _DEEP_DIPS else _FEW_HALVINGS):
            self.deep += step == _FEW_HALVINGS
            (low, left), (middle, value), (high, right) = bracket
            places = {(low + middle) / 2, (middle + high) / 2}
            places = {sp.floor(each) for each in places} - {low, middle} if whole else places
            is_level = max(left, right) < value * 1.001 and high - middle < 4 * (middle - low)
            if value <= 0 or not places or (is_level and middle - low < 4 * (high - middle)):
                break
            curve = sorted([*bracket, *((each, self.value(at(each))) for each in places)])
            best = min(range(1, len(curve) - 1), key=lambda index: curve[index][1])
            bracket = curve[best - 1 : best + 2]
        return bracket[1]

    def mixtures(self) -> Iterator[Point]:
        """Every coordinate unusual at once. The seed is fixed, so the witness is too."""
        chance = random.Random(0)
        grids: dict[tuple[object, ...], list[sp.Rational]] = {}
        for _ in range(_RANDOM_POINTS):
            point: dict[sp.Symbol, sp.Rational] = {}
            for each in self.domain:
                marks = self.marks[each.symbol]
                key = (each, *(point[symbol] for symbol in ordered(each.depends_on)))
                if key not in grids:
                    grids[key] = _grid(each, point, marks)
                inside = [value for value in grids[key] if value in marks]
                inside += [tie for tie in point.values() if each.admits(tie, point)]
                if not (values := inside if inside and chance.random() < 0.3 else grids[key]):
                    break
                point[each.symbol] = chance.choice(values)
            else:
                yield point


def simplest(point: Point, domain: Domain, fails: Callable[[Point], bool]) -> Point:
    """A point that still fails, with coordinates as short as could be found."""
    for each in domain:
        for value in _simpler(point[each.symbol], each, point):
            if value == point[each.symbol]:
                break
            moved = _moved(point, each.symbol, value, domain)
            if moved is not None and fails(moved):
                point = moved
                break
    return point


def _simpler(value: sp.Rational, parameter: Parameter, point: Point) -> Iterator[sp.Rational]:
    yield from parameter.simple_values(point)
    yield from (each + sp.S.Half for each in parameter.simple_values(point)[:2])
    yield from (sp.Rational(n) for n in range(21) if n == value)
    yield from (sp.sign(value) * each for each in _LADDER if each < abs(value))
    yield from (sp.sign(value) / each for each in _LADDER if each * abs(value) < 10**20)
    for digits in range(1, 90):
        yield sp.Rational(str(Context(prec=digits).divide(value.p, value.q)))
