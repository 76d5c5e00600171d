"""Tactics that factor, square or take logarithms."""

from collections.abc import Sequence
from math import lcm

import sympy as sp

from derive.engine.algebra.cuts import zeros_of
from derive.engine.algebra.domain import Domain
from derive.engine.algebra.limits import Locus
from derive.engine.algebra.normal_form import Generators, exponential, no_hyperbolics
from derive.engine.algebra.polynomials import coefficients, ordered, terms, unknowns
from derive.engine.algebra.rate_steps import common_step
from derive.engine.algebra.relations import by_definitions
from derive.engine.algebra.walks import has_kind, substituted
from derive.engine.prove.tactics.goals import Goal, Ways, in_cases, likely_sign, samples

__all__ = [
    "by_clearing_a_root",
    "by_definition",
    "by_discriminant",
    "by_exponentials",
    "by_factors",
    "by_logarithms",
    "by_real_roots",
]

_MAX_RADICAL = 6
_MAX_TERMS_IN_LOG = 3


def by_definition(goal: Goal) -> Ways:
    """With `tan` as a quotient its poles can be cleared, and `acosh` is a logarithm."""
    plain = no_hyperbolics(goal.expression)
    if (defined := by_definitions(plain)) != plain:
        yield [goal.about(defined)]


def by_exponentials(goal: Goal) -> Ways:
    """A sum of small multiples of logarithms has the sign of a product less 1."""
    counts = goal.expression.as_coefficients_dict()
    if all(isinstance(each, sp.log) and k.is_Rational for each, k in counts.items()):
        step = common_step(counts.values())
        if all(abs(each) <= _MAX_RADICAL * step for each in counts.values()):
            yield [
                goal.about(sp.Mul(*(each.args[0] ** (k / step) for each, k in counts.items())) - 1)
            ]


def by_factors(goal: Goal) -> Ways:
    expression, domain, strict = goal
    generators = Generators(expression)
    constant, factors = generators.factors(expression)
    if [power for _, power in factors] == [1] and not _has_divisor(expression):
        return
    way, product = [], int(sp.sign(constant))
    for factor, power in factors:
        may_vanish = power < 0 or not strict  # a divisor is known not to
        if power % 2 == 0 and may_vanish:
            continue
        whole = generators.restore(factor)
        if (sign := likely_sign(whole, domain)) is None:
            yield from in_cases(goal, zeros_of(whole, domain))
            return
        product *= sign ** abs(power)
        way.append(Goal(sign * whole, domain, not may_vanish))
    if product == 1:
        yield way


def _has_divisor(expression: sp.Expr) -> bool:
    if expression.is_Pow and expression.exp.is_Integer:
        return bool(expression.exp < 0) or _has_divisor(expression.base)
    return (expression.is_Add or expression.is_Mul) and any(map(_has_divisor, expression.args))


def by_real_roots(goal: Goal) -> Ways:
    """A polynomial in one variable keeps its sign between roots, which Sturm's theorem counts."""
    if len(goal.domain.parameters) != 1:
        return
    (parameter,) = goal.domain
    found = coefficients(goal.expression, parameter.symbol)
    ends = [None if end.is_infinite else end for end in (parameter.lower, parameter.upper)]
    if found is None or not all(each is None or each.is_Rational for each in (*found, *ends)):
        return
    polynomial = sp.Poly(found, parameter.symbol)
    if polynomial.count_roots(*ends) == 0:
        for inside in samples(goal.domain)[:1]:
            yield [Goal(substituted(goal.expression, inside), Domain(), True)]
    elif parameter.integer:
        near = [sp.floor(high) for (_, high), _ in polynomial.intervals(eps=sp.Rational(1, 4))]
        yield from in_cases(goal, (Locus(parameter.symbol, each) for each in near))


def _polynomial(goal: Goal) -> tuple[sp.Expr, Generators]:
    """A positive multiple of the goal in generators, multiplied out; 0 if it has a divisor."""
    generators = Generators(goal.expression)
    numerator, denominator = generators.fraction(goal.expression)
    return numerator if denominator.is_Rational else sp.S.Zero, generators


def by_discriminant(goal: Goal) -> Ways:
    polynomial, generators = _polynomial(goal)
    for unknown in ordered(unknowns(polynomial)):
        if len(found := coefficients(polynomial, unknown) or []) == 3:
            a, b, c = map(generators.restore, found)
            yield [Goal(a, goal.domain, True), goal.about(4 * a * c - b**2)]


def by_clearing_a_root(goal: Goal) -> Ways:
    """The sign of `a + b * c**(1/q)` follows from those of `a`, `b` and their `q`-th powers."""
    polynomial, generators = _polynomial(goal)
    roots = tuple(each for each in generators.radicals() if 1 < each[1] <= _MAX_RADICAL)
    for chosen in dict.fromkeys([roots, *((each,) for each in roots)]):
        order = lcm(*(each for _, each, _ in chosen))
        groups = _by_root(polynomial, chosen, generators)
        if len(groups) != 2 or order > _MAX_RADICAL:
            continue
        (a, one), (b, other) = (
            (c, c**order * sp.Mul(*(base ** (share * order) for base, share in root)))
            for root, c in groups.items()
        )
        if order % 2:
            yield [goal.about(one + other)]
            continue
        yield [Goal(a, goal.domain, False), goal.about(one - other)]
        yield [Goal(b, goal.domain, False), goal.about(other - one)]
        if not goal.strict:
            yield [goal.about(a), goal.about(b)]
        yield from in_cases(goal, zeros_of(a * b, goal.domain))


def _by_root(
    polynomial: sp.Expr, roots: Sequence[tuple[sp.Symbol, int, sp.Expr]], generators: Generators
) -> dict[tuple[tuple[sp.Expr, sp.Rational], ...], sp.Expr]:
    """The coefficient of each product of these roots, given as bases with exponents below 1."""
    groups: dict[tuple[tuple[sp.Expr, sp.Rational], ...], sp.Expr] = {}
    for powers, c in (terms(polynomial, *(each for each, _, _ in roots)) or {}).items():
        pairs = [(base, k, order) for (_, order, base), k in zip(roots, powers, strict=True)]
        root = tuple((base, sp.Rational(k % order, order)) for base, k, order in pairs)
        whole = sp.Mul(*(base ** (k // order) for base, k, order in pairs))
        groups[root] = groups.get(root, 0) + generators.restore(c) * whole
    return groups


def by_logarithms(goal: Goal) -> Ways:
    """`p - q` has the sign of `log(p) - log(q)`, which is simpler if either is one exponential."""
    polynomial, generators = _polynomial(goal)
    parts = generators.terms(polynomial)
    if any(has_kind(each, sp.log) for each in parts.values()):
        return
    groups = {
        sign: {z: sign * c for z, c in parts.items() if likely_sign(c, goal.domain) == sign}
        for sign in (1, -1)
    }
    sizes = sorted(map(len, groups.values()))
    if sizes[0] != 1 or sum(sizes) != len(parts) or len(parts) > _MAX_TERMS_IN_LOG:
        return
    way = [Goal(base, goal.domain, True) for _, _, base in generators.radicals()]
    gap = sp.S.Zero
    for sign, group in groups.items():
        first = next(iter(group))
        rest = sp.Add(*(c * exponential(z - first) for z, c in group.items()))
        way.append(Goal(rest, goal.domain, True))
        gap += sign * (first + sp.log(rest))
    yield [*way, goal.about(gap)]
