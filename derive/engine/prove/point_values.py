"""The value of an expression at one point of its domain, with the limit at a singular one."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import mpmath
import sympy as sp
from mpmath import mpf

from derive.engine.algebra.balls import ArbBalls
from derive.engine.algebra.domain import Domain, Parameter, Point
from derive.engine.algebra.high_precision import SingularPointError
from derive.engine.algebra.limits import Locus
from derive.engine.algebra.normal_form import is_zero
from derive.engine.algebra.polynomials import ordered
from derive.engine.algebra.relations import with_abs
from derive.engine.algebra.signs import signs
from derive.engine.algebra.values_on_loci import NoValueError, value_on
from derive.engine.algebra.walks import has_kind, is_exact, substituted, symbols_in
from derive.engine.functions import function_of
from derive.engine.prove.assertion import with_parameters
from derive.engine.prove.totals import closed
from derive.system.errors import PrecisionError

__all__ = ["exact_at", "is_small", "neighbours", "number_at", "quick_number"]

_QUICK_BITS, _MORE_BITS, _MOST_BITS = 500, 2000, 12_000
_QUICK_ACCURACY = 30
_LARGEST_EXPONENT, _LARGEST_ROOT = 1000, 10**6
_MOST_TERMS = 50
_STEP = sp.Symbol("step.", positive=True)
_NEAR = sp.Rational(1, 10**100)


def is_small(expression: sp.Expr, point: Point) -> bool:
    """Are its exact powers and factorials short enough to write out here?"""
    values = (point[symbol] for symbol in _exponents(expression) if symbol in point)
    is_short = all(abs(x) <= _LARGEST_EXPONENT and x.q <= _LARGEST_ROOT for x in values)
    return is_short and _has_few_terms(expression, point)


def _has_few_terms(expression: sp.Expr, point: Point) -> bool:
    if not has_kind(expression, sp.Sum, sp.Product):
        return True
    ends = (end for each in expression.atoms(sp.Sum, sp.Product) for end in each.limits[-1][1:])
    return all(abs(point.get(each, 0)) <= _MOST_TERMS for end in ends for each in symbols_in(end))


@lru_cache(maxsize=4096)
def _exponents(expression: sp.Expr) -> frozenset[sp.Symbol]:
    """The symbols in an exponent, or in the argument of a factorial."""
    parts = [each.exp for each in expression.atoms(sp.Pow)]
    parts += [each for each in expression.atoms(sp.exp) if each.has(sp.log)]
    parts += expression.atoms(sp.gamma, sp.loggamma, sp.factorial, sp.binomial)
    return frozenset().union(*map(symbols_in, parts))


def exact_at(expression: sp.Expr, point: Point, domain: Domain) -> sp.Expr | None:
    """None if there is no value, or it is too long. Any further symbol stays, just above 0.

    A limit is taken along lines that stay in the domain, and they must agree.
    """
    if not is_small(expression, point):
        return None
    expression = with_abs(expression)  # SymPy refuses the minimum of numbers that are too close
    further = ordered(symbols_in(expression) - point.keys())
    rest = Domain.part(*(Parameter(symbol, 0, _NEAR) for symbol in further))
    with suppress(NoValueError):
        with suppress(ZeroDivisionError):
            return _substituted(expression, point, rest)
        with suppress(ZeroDivisionError):
            expression = _in_its_pieces(expression, point, rest)
        for lines in _lines(point, domain):
            if limits := list(_limits_along(expression, lines, rest)):
                return limits[0] if all(is_zero(x - limits[0]) for x in limits[1:]) else None
    return None


def _limits_along(expression: sp.Expr, lines: list[Point], rest: Domain) -> Iterator[sp.Expr]:
    """A line on which it is singular throughout says nothing."""
    beside = Domain.part(*rest, Parameter(_STEP, 0, _NEAR))
    for line in lines:
        try:
            along = _substituted(expression, line, beside)
        except ZeroDivisionError:
            continue
        yield value_on(along, Locus(_STEP, sp.S.Zero), rest, (1,))


def _lines(point: Point, domain: Domain) -> Iterator[list[Point]]:
    """Ways out of a point: by one real parameter; else by one integer; else by all at once."""
    reals = with_parameters(domain, *(replace(each, integer=False) for each in domain))
    groups: list[list[Mapping[sp.Symbol, sp.Rational]]] = [
        [{each.symbol: 1} for each in domain if not each.integer],
        [{each.symbol: 1} for each in domain if each.integer],
        [
            {symbol: ratio**index for index, symbol in enumerate(domain.symbols)}
            for ratio in map(sp.Rational, ("3/7", "7/3", "-3/7"))
        ],
    ]
    for directions in groups:
        lines = [
            {symbol: x + side * direction.get(symbol, 0) * _STEP for symbol, x in point.items()}
            for direction in directions
            for side in (1, -1)
        ]
        yield [each for each in lines if reals.contains(_along(each))]


def _along(line: Point) -> Point:
    return {symbol: value.xreplace({_STEP: _NEAR}) for symbol, value in line.items()}


def neighbours(point: Point, domain: Domain) -> list[Point]:
    """Points of the domain very close to this one. An integer may have moved too."""
    return [_along(line) for lines in _lines(point, domain) for line in lines]


def _substituted(node: sp.Expr, point: Point, rest: Domain) -> sp.Expr:
    """All at once, or `ZeroDivisionError`. SymPy would take zero over a disguised zero for 0."""
    if node.is_Symbol:
        return point.get(node, node)
    if symbols_in(node).isdisjoint(point):
        return node
    if isinstance(node, sp.Piecewise):
        return _substituted(_piece(node, point, rest), point, rest)
    if hasattr(node, "bound_symbols"):
        return closed(substituted(node, point), rest)
    parts = [_substituted(part, point, rest) for part in node.args]
    if node.is_Pow and not (node.exp.is_Rational and node.exp.p > 0) and is_zero(parts[0]):
        exponent = signs(parts[1], rest)
        if len(exponent) > 1:
            raise NoValueError
        if exponent == {-1}:
            raise ZeroDivisionError
        return sp.Integer(exponent == {0})
    if node.is_Pow and not parts[1].is_integer and signs(parts[0], rest) == {-1}:
        raise NoValueError
    if (function := function_of(node)) and len(parts) == function.arity:
        needs = function.domain(*parts)
        if any(kind != "nonnegative" and is_zero(gap) for gap, kind in needs):
            raise ZeroDivisionError
        if any(kind != "nonzero" and signs(gap, rest) == {-1} for gap, kind in needs):
            raise NoValueError
    value = node.func(*parts)
    if not is_exact(value) or has_kind(value, type(sp.I)):
        raise NoValueError
    return value


def _in_its_pieces(node: sp.Expr, point: Point, rest: Domain) -> sp.Expr:
    """A limit is that of the pieces that apply at the point, and not of those beside it."""
    if isinstance(node, sp.Piecewise):
        return _in_its_pieces(_piece(node, point, rest), point, rest)
    if node.is_Pow and node.base == 0:  # it is 1 or 0, and so in pieces too
        return _substituted(node, point, rest)
    if (
        not has_kind(node, sp.Piecewise, type(sp.S.Zero))
        or node.is_Atom
        or hasattr(node, "bound_symbols")
    ):
        return node
    return node.func(*(_in_its_pieces(each, point, rest) for each in node.args))


def _piece(node: sp.Piecewise, point: Point, rest: Domain) -> sp.Expr:
    """The one that applies, whatever the further symbols are."""
    for value, condition in node.args:
        if _is_true(condition, point, rest):
            return value
    raise NoValueError


def _is_true(condition: sp.Basic, point: Point, rest: Domain) -> bool:
    if condition.is_Relational:
        gap = _substituted(condition.lhs - condition.rhs, point, rest)
        possible = {0} if is_zero(gap) else signs(gap, rest)
        outcomes = {bool(condition.func(sign, 0)) for sign in possible}
        if len(outcomes) != 1:
            raise NoValueError
        return outcomes.pop()
    if isinstance(condition, sp.And | sp.Or):
        join = all if isinstance(condition, sp.And) else any
        return join(_is_true(part, point, rest) for part in condition.args)
    if condition.is_Atom:
        return bool(condition)
    return _is_true(sp.to_nnf(condition, simplify=False), point, rest)


def quick_number(expression: sp.Expr, point: Point) -> mpf:
    """Its value as it stands, or NaN if that is singular or costly."""
    return _quick_number(expression, tuple(point.items()))


@lru_cache(maxsize=4096)
def _quick_number(expression: sp.Expr, point: tuple[tuple[sp.Symbol, sp.Rational], ...]) -> mpf:
    with suppress(PrecisionError, SingularPointError):
        if _has_few_terms(expression, dict(point)):
            return _Impatient.settled(
                expression, dict(point), _QUICK_ACCURACY, max_bits=_QUICK_BITS
            )
    return mpmath.nan


class _Impatient(ArbBalls):
    """Where a series is slow, another point will serve as a witness."""

    series_terms = 3000


def number_at(expression: sp.Expr, point: Point, domain: Domain, bits: int = 8) -> mpf | None:
    """A value whose sign is certain, even if it is zero; or None."""
    if not _has_few_terms(expression, point):
        return None
    if bits <= _QUICK_ACCURACY and not mpmath.isnan(value := quick_number(expression, point)):
        return value
    with suppress(PrecisionError, SingularPointError):
        return _Impatient.settled(expression, point, bits, max_bits=_MORE_BITS)
    exact = exact_at(expression, point, domain)
    if exact is not None and is_zero(exact):
        return mpf(0)
    with suppress(PrecisionError, SingularPointError):
        shortest = expression if exact is None else exact
        return _Impatient.settled(shortest, point, bits, max_bits=_MOST_BITS)
    return None
