"""Proofs that an expression is positive, by reducing the goal to sign certificates.

Each tactic offers lists of simpler goals that together imply its own. Sampled values only choose
among them and abandon false ones; they never prove anything.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import combinations, islice
from typing import NamedTuple

import mpmath
import sympy as sp
from sympy.polys.polyerrors import BasePolynomialError

from derive.engine.algebra.domain import Domain, Parameter, Point
from derive.engine.algebra.enclosures import is_positive_by_enclosure
from derive.engine.algebra.high_precision import SingularPointError, evaluate
from derive.engine.algebra.limit_rules import limit_by_parts
from derive.engine.algebra.limits import Locus
from derive.engine.algebra.normal_form import (
    Generators,
    as_fraction,
    exponent_of,
    exponential,
    exponentials,
    ordered,
)
from derive.engine.algebra.signs import in_exponents, signs
from derive.engine.algebra.smooth_cases import Case, NoValueError, cut, smooth_cases, zeros_of
from derive.system.errors import PrecisionError

__all__ = ["Goal", "holds", "require_smooth"]

_SAMPLES = 40
_MAX_RADICAL = 6
_MAX_TERMS_IN_LOG = 3
_MAX_ORDERED = 3
_MAX_DEGREE = 5000


class Goal(NamedTuple):
    """`expression > 0` on the whole domain, or `>= 0` if it is not strict."""

    expression: sp.Expr
    domain: Domain
    strict: bool


_Ways = Iterator[list[Goal]]


@lru_cache(maxsize=20_000)
def holds(goal: Goal, depth: int) -> bool:
    """True if it is proved, removable singularities included, in `depth` steps or fewer."""
    if not _is_plausible(goal) or _is_too_large(goal.expression):
        return False
    try:
        cases = require_smooth(goal.expression, goal.domain, depth)
    except NoValueError:
        return False
    return all(_holds_where_smooth(Goal(*case, goal.strict), depth) for case in cases)


def require_smooth(expression: sp.Expr, domain: Domain, depth: int) -> list[tuple[sp.Expr, Domain]]:
    def is_positive(divisor: sp.Expr, part: Domain, strict: bool) -> bool:
        return depth > 0 and holds(Goal(divisor, part, strict), depth - 1)

    return list(smooth_cases(expression, domain, is_positive))


def _holds_where_smooth(goal: Goal, depth: int) -> bool:
    if signs(goal.expression, goal.domain) <= _allowed(goal):
        return True
    if depth == 0 or not _is_plausible(goal):
        return False
    for tactic in _TACTICS:
        with suppress(NoValueError, BasePolynomialError, ValueError):
            for way in tactic(goal):
                if all(map(_is_plausible, way)) and all(holds(each, depth - 1) for each in way):
                    return True
    return False


def _is_too_large(expression: sp.Expr) -> bool:
    """`exp(1e9*x)` beside `exp(x)` is a polynomial of degree 1e9."""
    powers = Generators(expression).rational(expression).atoms(sp.Pow)
    return any(each.exp.is_Integer and abs(each.exp) > _MAX_DEGREE for each in powers)


def _allowed(goal: Goal) -> set[int]:
    return {1} if goal.strict else {0, 1}


def _is_plausible(goal: Goal) -> bool:
    return _sampled(goal.expression, goal.domain) <= _allowed(goal)


@lru_cache(maxsize=1024)
def _samples(domain: Domain) -> list[Point]:
    points = list(islice(domain.simple_points(), 5 * _SAMPLES))
    return points[:: 1 + len(points) // (_SAMPLES + 1)]


@lru_cache(maxsize=4096)
def _sampled(expression: sp.Expr, domain: Domain) -> frozenset[int]:
    found = set()
    for point in _samples(domain.needed_by(expression)):
        with suppress(PrecisionError, SingularPointError):
            found.add(int(mpmath.sign(evaluate(expression, point, 4, max_bits=200))))
    return frozenset(found)


def _likely_sign(expression: sp.Expr, domain: Domain) -> int | None:
    found = _sampled(expression, domain) - {0}
    return None if len(found) > 1 else min(found, default=1)


def _in_cases(goal: Goal, cases: list[Case] | None) -> _Ways:
    if cases is not None:
        yield [Goal(case.restrict(goal.expression), case.domain, goal.strict) for case in cases]


def _by_factors(goal: Goal) -> _Ways:
    expression, domain, strict = goal
    generators = Generators(expression)
    constant, factors = generators.factors(expression)
    if [power for _, power in factors] == [1] and sp.denom(sp.together(expression)).is_number:
        return
    way, product = [], int(sp.sign(constant))
    for factor, power in factors:
        may_vanish = power < 0 or not strict  # a divisor is known not to
        if power % 2 == 0 and may_vanish:
            continue
        whole = generators.restore(factor)
        if (sign := _likely_sign(whole, domain)) is None:
            yield from _in_cases(goal, cut(domain, zeros_of(whole, domain)))
            return
        product *= sign ** abs(power)
        way.append(Goal(sign * whole, domain, not may_vanish))
    if product == 1:
        yield way


def _by_real_roots(goal: Goal) -> _Ways:
    """A polynomial in one variable keeps its sign between roots, which Sturm's theorem counts."""
    if len(goal.domain.parameters) != 1:
        return
    (parameter,) = goal.domain
    polynomial = goal.expression.as_poly(parameter.symbol)
    if polynomial is None or not all(each.is_Rational for each in polynomial.coeffs()):
        return
    ends = [None if end.is_infinite else end for end in (parameter.lower, parameter.upper)]
    if not all(end is None or end.is_Rational for end in ends):
        return
    if polynomial.count_roots(*ends) == 0:
        inside = _samples(goal.domain)[:1]
        yield from ([Goal(goal.expression.xreplace(each), Domain(), True)] for each in inside)
    elif parameter.integer:
        near = [sp.floor(high) for (_, high), _ in polynomial.intervals(eps=sp.Rational(1, 4))]
        yield from _in_cases(goal, cut(goal.domain, (Locus(parameter.symbol, n) for n in near)))


def _by_enclosure(goal: Goal) -> _Ways:
    if _is_enclosed(goal):
        yield []


@lru_cache(maxsize=1024)
def _is_enclosed(goal: Goal) -> bool:
    return is_positive_by_enclosure(*goal)


def _polynomial(goal: Goal) -> tuple[sp.Poly | None, Generators]:
    """The goal as a polynomial in symbols, generators and logarithms, if it has no divisor."""
    generators = Generators(goal.expression)
    numerator, denominator = as_fraction(generators.rational(goal.expression))
    if not denominator.is_Rational or numerator.is_number:
        return None, generators
    return sp.Poly(numerator / denominator), generators


def _by_discriminant(goal: Goal) -> _Ways:
    polynomial, generators = _polynomial(goal)
    for unknown in polynomial.gens if polynomial else ():
        if polynomial and polynomial.degree(unknown) == 2:
            a, b, c = map(generators.restore, sp.Poly(polynomial.as_expr(), unknown).all_coeffs())
            yield [Goal(a, goal.domain, True), goal._replace(expression=4 * a * c - b**2)]


def _by_clearing_a_root(goal: Goal) -> _Ways:
    """The sign of `a + b * c**(1/q)` follows from those of `a`, `b` and their `q`-th powers."""
    polynomial, generators = _polynomial(goal)
    for generator in generators.exponents if polynomial else ():
        root = generators.restore(generator)
        base, exponent = root.as_base_exp()
        if not (polynomial and exponent.is_Rational and 1 < exponent.q <= _MAX_RADICAL):
            continue
        order = exponent.q
        relation = generator**order - sp.Dummy()
        (power,) = relation.free_symbols - {generator}
        remainder = sp.Poly(sp.rem(polynomial.as_expr(), relation, generator), generator)
        parts = {
            degree: generators.restore(part).xreplace({power: base**exponent.p})
            for (degree,), part in remainder.terms()
        }
        a = parts.pop(0, sp.S.Zero)
        if not parts:
            yield [goal._replace(expression=a)]
        elif len(parts) == 1:
            ((degree, b),) = parts.items()
            raised = sp.expand(b**order * base ** (exponent.p * degree))
            if order % 2:
                yield [goal._replace(expression=a**order + raised)]
            else:
                for larger, sign in ((a, 1), (b, -1)):
                    gap = sign * (a**order - raised)
                    yield [Goal(larger, goal.domain, False), goal._replace(expression=gap)]


def _by_logarithms(goal: Goal) -> _Ways:
    """`p - q` has the sign of `log(p) - log(q)`, which is simpler if either is one exponential."""
    polynomial, generators = _polynomial(goal)
    terms = generators.terms(polynomial.as_expr()) if polynomial else {}
    if any(each.has(sp.log) for each in terms.values()):
        return
    way, gap = [], sp.S.Zero
    groups = {
        sign: {z: sign * c for z, c in terms.items() if _likely_sign(c, goal.domain) == sign}
        for sign in (1, -1)
    }
    sizes = sorted(map(len, groups.values()))
    if sizes[0] == 1 and sum(sizes) == len(terms) <= _MAX_TERMS_IN_LOG:
        for sign, group in groups.items():
            first = next(iter(group))
            rest = sp.Add(*(c * exponential(z - first) for z, c in group.items()))
            way.append(Goal(rest, goal.domain, True))
            gap += sign * (first + sp.log(rest))
        yield [*way, goal._replace(expression=gap)]


def _by_a_base_as_variable(goal: Goal) -> _Ways:
    """Take a base such as `1 + r` or `p/(1 - p)` for the variable, on a side of 1."""
    expression, domain, _ = goal
    for base in ordered(in_exponents(expression)):
        symbol = next((each for each in reversed(domain.symbols) if base.has(each)), None)
        lines = [each.as_poly(symbol) for each in as_fraction(base)] if symbol else [None]
        if any(line is None or line.degree() > 1 for line in lines):
            continue
        (a, b), (c, d) = ((line.nth(1), line.nth(0)) for line in lines if line is not None)
        side = signs(base - 1, domain)
        new = sp.Symbol(f"{symbol}.", positive=True)
        parameter = Parameter(
            new, 0 if -1 in side else 1, sp.oo if 1 in side else 1,
            -1 not in side and 0 in side, 1 not in side and 0 in side,
        )  # fmt: skip
        old = domain[symbol]
        is_new = base != symbol or (old.lower, old.upper) != (parameter.lower, parameter.upper)
        if is_new and 0 not in signs(a * d - b * c, domain):
            yield [_in_variable(goal, old, parameter, (d * new - b) / (a - c * new))]


def _by_a_ratio(goal: Goal) -> _Ways:
    """With `b` in `(0, a)` or `(a, inf)`, take `b/a` for the variable: the scale may factor out."""
    domain = goal.domain
    for old in domain:
        scale = old.lower if old.upper == sp.oo else old.upper if old.lower == 0 else sp.S.One
        if not scale.is_number and signs(scale, domain) == {1}:
            new = sp.Symbol(f"{old.name}.", nonnegative=True)
            lower, upper = (1, sp.oo) if old.upper == sp.oo else (0, 1)
            ratio = Parameter(new, lower, upper, old.lower_closed, old.upper_closed)
            yield [_in_variable(goal, old, ratio, ratio.symbol * scale)]


def _in_variable(goal: Goal, old: Parameter, new: Parameter, value: sp.Expr) -> Goal:
    """The goal where the old parameter has this value in terms of the new one."""
    change = {old.symbol: value}
    others = (new if each == old else each.substituted(change) for each in goal.domain)
    return Goal(_tidy_bases(goal.expression.xreplace(change)), Domain.part(*others), goal.strict)


def _tidy_bases(expression: sp.Expr) -> sp.Expr:
    return expression.replace(
        lambda node: isinstance(node, sp.log) or (node.is_Pow and not node.exp.is_Integer),
        lambda node: node.func(sp.factor(node.args[0]), *node.args[1:]),
    )


def _by_slope(goal: Goal) -> _Ways:
    """A function that starts at or above zero and rises stays there."""
    expression, domain, _ = goal
    yield from _rising(goal, [])
    for logarithm in ordered(expression.atoms(sp.log)):  # alone, it goes with one derivative
        line = expression.xreplace({logarithm: (unknown := sp.Dummy())}).as_poly(unknown)
        weight = line.LC() if line is not None and line.degree() == 1 else sp.S.One
        if not weight.is_number and (sign := _likely_sign(weight, domain)):
            divided = sign * (logarithm + line.nth(0) / weight)
            condition = Goal(sign * weight, _as_reals(domain), True)
            yield from _rising(goal._replace(expression=divided), [condition])


def _as_reals(domain: Domain) -> Domain:
    return Domain.part(*(replace(each, integer=False) for each in domain))


def _rising(goal: Goal, conditions: list[Goal]) -> _Ways:
    expression, domain, strict = goal
    for parameter in reversed(domain.parameters):
        if any(parameter.symbol in each.depends_on for each in domain):
            continue
        line = domain.replacing(replace(parameter, integer=False))
        slope = sp.diff(expression, parameter.symbol)
        if (sign := _likely_sign(slope, line)) is None:
            continue
        end = parameter.lower if sign == 1 else parameter.upper
        closed = parameter.lower_closed if sign == 1 else parameter.upper_closed
        rest = domain.without(parameter.symbol, end)
        start = limit_by_parts(expression, parameter.symbol, end, rest, sign)
        if start is None or start.is_infinite:
            continue
        yield [*conditions, Goal(start, rest, strict), Goal(sign * slope, line, False)]
        if strict and not closed:
            yield [*conditions, Goal(start, rest, False), Goal(sign * slope, line, True)]


def _by_ordering(goal: Goal) -> _Ways:
    """With its variables in order, a symmetric polynomial often has positive coefficients."""
    if goal.expression.is_polynomial() and 1 < len(goal.domain.names) <= _MAX_ORDERED:
        way = list(_in_every_order(goal, 2 * _MAX_ORDERED))
        yield from [way] * (len(way) > 1)


def _in_every_order(goal: Goal, cuts: int) -> Iterator[Goal]:
    ways = list(_in_cases(goal, cut(goal.domain, _ties(goal.domain)) if cuts else None))
    yield from (
        (each for part in ways[0] for each in _in_every_order(part, cuts - 1)) if ways else [goal]
    )


def _ties(domain: Domain) -> list[Locus]:
    return [Locus(later, earlier) for earlier, later in combinations(domain.symbols, 2)]


def _by_cases(goal: Goal) -> _Ways:
    """Cut at a base of 1 or an exponent of 0, a turning point, an integer's start, or a tie."""
    expression, domain, _ = goal
    marks = [base - 1 for base in ordered(in_exponents(expression))]
    marks += [exponent_of(power) for power in exponentials(expression)]
    groups = [
        [locus for mark in marks for locus in zeros_of(mark, domain)],
        [at for s in domain.symbols[:1] for at in zeros_of(sp.diff(expression, s), domain)],
        [Locus(p.symbol, p.lower) for p in domain if p.integer and not p.lower.is_infinite],
        _ties(domain),
        [Locus(symbol, sp.Integer(value)) for value in (0, 1) for symbol in domain.symbols],
    ]
    for loci in groups:
        yield from _in_cases(goal, cut(domain, loci))


_TACTICS = (
    _by_real_roots,
    _by_factors,
    _by_discriminant,
    _by_ordering,
    _by_a_ratio,
    _by_clearing_a_root,
    _by_a_base_as_variable,
    _by_enclosure,
    _by_logarithms,
    _by_slope,
    _by_cases,
)
