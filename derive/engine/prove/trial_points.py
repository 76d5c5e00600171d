"""Points at which to try a claim: ends, roots, extremes and narrow dips."""

import random
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from decimal import Context
from itertools import islice, pairwise

import mpmath
import sympy as sp
from flint import ctx, fmpq, fmpq_poly
from mpmath import mpf
from sympy.core.relational import Relational

from derive.engine.algebra.domain import Domain, Parameter, Point
from derive.engine.algebra.high_precision import SingularPointError, evaluate
from derive.engine.algebra.polynomials import (
    TooLargeError,
    as_fraction,
    coefficients,
    ordered,
    unknowns,
)
from derive.engine.algebra.walks import is_exact, slope, symbols_in
from derive.engine.prove.point_values import is_small, quick_number
from derive.system.errors import PrecisionError

__all__ = ["easy_first", "hard_points", "simplest"]

_TEN = sp.Integer(10)
_LADDER = [_TEN**k for k in (1, 2, 3, 6, 9, 12, 18, 30, 45, 70, 120, 320, 990)]
_STEPS = [sp.Rational(k, 4) for k in range(1, 13)] + list(map(sp.Integer, range(4, 21)))
_STEPS += map(sp.Integer, (25, 30, 40, 50, 70, 150, 200, 300, 500, 10**4, 10**5))
_TINY = mpf("1e-1000")
_COSTLY_POINTS = 30
_FEW_HALVINGS, _HALVINGS = 16, 240
# Each dip of a tight inequality goes all the way down to zero, so only some are followed there.
_DEEP_DIPS = 4
_RANDOM_POINTS = 400
_MAX_DEGREE = 40
_MAX_PARTS = 60


def easy_first(expression: sp.Expr, points: Iterable[Point]) -> Iterator[Point]:
    """The points where it is cheap to evaluate, and then the shortest few of the others."""
    costly = {}
    for point in points:
        if not mpmath.isnan(quick_number(expression, point)):
            yield point
        elif all(abs(value) <= _TEN**18 for value in point.values()):
            costly[tuple(point.items())] = point
    yield from sorted(costly.values(), key=_length)[:_COSTLY_POINTS]


def _length(point: Point) -> int:
    return sum(abs(value.p).bit_length() + value.q.bit_length() for value in point.values())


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


def _rational(number: sp.Expr) -> sp.Rational | None:
    """Itself, or a close approximation. None if it is infinite, not real or huge."""
    if number.is_Rational:
        return number
    try:
        value = evaluate(number, {}, 300, negligible=_TINY, max_bits=4000)
    except (PrecisionError, SingularPointError):
        return None
    return sp.Rational(mpmath.nstr(value, 90)) if abs(value) < 1 / _TINY else None


def _marks(expression: sp.Expr, parameter: Parameter, point: Point) -> set[sp.Rational]:
    """The roots and turning points, along one line, of every part that is a rational function."""
    symbol = parameter.symbol
    found: set[sp.Rational] = set()
    others = {each: value for each, value in point.items() if each != symbol}
    parts = [each.lhs - each.rhs for each in ordered(expression.atoms(Relational))]
    parts += ordered(expression.atoms(sp.Add))
    free = [each for each in parts if {symbol} <= symbols_in(each) <= point.keys()]
    for part in free[:_MAX_PARTS]:
        if any(each != symbol and symbol in symbols_in(each) for each in unknowns(part)):
            continue
        if is_small(part, others) and is_exact(line := part.xreplace(others)):
            with suppress(ZeroDivisionError, TooLargeError):
                found.update(*(_roots(curve, symbol) for curve in (line, slope(line, symbol))))
    return found


def _roots(curve: sp.Expr, symbol: sp.Symbol) -> list[sp.Rational]:
    """Exact if they are rational, and otherwise to 70 digits."""
    numbers = [_rational(each) for each in coefficients(as_fraction(curve)[0], symbol) or []]
    if not 1 < len(numbers) <= _MAX_DEGREE + 1 or None in numbers:
        return []
    polynomial = fmpq_poly([fmpq(each.p, each.q) for each in reversed(numbers)])
    roots = []
    for factor, _ in polynomial.factor()[1]:
        if factor.degree() == 1:
            roots.append(sp.Rational(str(-factor[0] / factor[1])))
            continue
        with ctx.workprec(300):
            real = [root.real for root, _ in factor.complex_roots() if root.imag.is_zero()]
            roots += [sp.Rational(each.mid().str(70, radius=False)) for each in real]
    return roots


def _grid(parameter: Parameter, point: Point, marks: set[sp.Rational]) -> list[sp.Rational]:
    bounds = (end.xreplace(point) for end in (parameter.lower, parameter.upper))
    ends = [end for end in map(_rational, bounds) if end is not None]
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
    is_a_line = len(domain.names) <= 1
    starts = list(islice(domain.simple_points(), 1 if is_a_line else 9))
    for start in starts[::4]:
        for parameter in domain:
            yield from search.line(start, parameter)
    if is_a_line:
        return
    for parameter in (*domain, *reversed(domain.parameters)):
        if search.lowest is not None:
            yield from search.line(search.lowest[1], parameter)
    yield from search.mixtures()


class _Search:
    """Lines through a few points, the dips along them, and random mixtures of their values."""

    def __init__(self, margin: sp.Expr, domain: Domain) -> None:
        self.margin, self.domain = margin, domain
        self.marks: dict[sp.Symbol, set[sp.Rational]] = {each: set() for each in domain.symbols}
        self.deep = 0
        self.lowest: tuple[mpf, Point] | None = None

    def value(self, point: Point | None) -> mpf:
        return mpmath.nan if point is None else quick_number(self.margin, point)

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
        triples = zip(curve, curve[1:], curve[2:], strict=False)
        dips = [(a, b, c) for a, b, c in triples if a[1] > b[1] <= c[1] and b[1] > 0]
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
