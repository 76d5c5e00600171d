"""The tests that keep inputs inside a domain, where comparing two doubles would not be exact.

A bound such as `b^2/(3*a)` is rounded, so a comparison with it would refuse some points of the
domain, and let others in at which a radicand is negative. Here the sign of a polynomial decides.
"""

from dataclasses import replace
from functools import lru_cache

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter, as_typed, sides_of
from derive.engine.algebra.polynomials import coefficients, ordered, unknowns
from derive.engine.algebra.signs import signs
from derive.engine.floats import operations as ops
from derive.engine.floats.as_written import as_written
from derive.engine.floats.exact_sums import compensated, is_polynomial
from derive.engine.floats.tree import Condition, Node, Op, Program, Requirement, Test, walk
from derive.engine.functions import Need

__all__ = ["is_tested_exactly", "may_be_undecided", "requirements", "with_exact_guards"]

_TESTS = {"positive": Test.POSITIVE, "nonnegative": Test.NOT_NEGATIVE, "nonzero": Test.NOT_ZERO}


def may_be_undecided(requirement: Requirement) -> bool:
    """Is it a sign whose terms may overflow and leave NaN, beyond the range of the promise?"""
    value, test = requirement.condition.value, requirement.condition.test
    operations = {each.operation for each in walk(value) if isinstance(each, Op)}
    return test in _TESTS.values() and ops.PRODUCT_ERROR in operations


def with_exact_guards(program: Program, domain: Domain) -> Program:
    guards = []
    for guard, parameter in zip(program.guards, domain, strict=True):
        lower = None if is_tested_exactly(parameter.lower, parameter, domain) else guard.lower
        upper = None if is_tested_exactly(parameter.upper, parameter, domain) else guard.upper
        guards.append(replace(guard, lower=lower, upper=upper))
    return replace(program, guards=tuple(guards), requirements=requirements(domain))


@lru_cache(maxsize=1024)
def requirements(domain: Domain) -> tuple[Requirement, ...]:
    """For each bound that would be rounded, and each assumption."""
    found = []
    for each in domain:
        for bound, closed, inward in (
            (each.lower, each.lower_closed, 1),
            (each.upper, each.upper_closed, -1),
        ):
            if is_tested_exactly(bound, each, domain):
                test = Test.NOT_NEGATIVE if closed else Test.POSITIVE
                for gap in _sides(inward * (each.symbol - bound)):
                    tree = _sign_tree(gap, _before(each, domain))
                    found.append(Requirement(each.name, Condition(tree, test), each.rule))
    return (*found, *(each for need in domain.assumed for each in _assumption(need, domain)))


@lru_cache(maxsize=1024)
def is_tested_exactly(bound: sp.Expr, parameter: Parameter, domain: Domain) -> bool:
    """Does a requirement stand in for this bound? A constant stays the double nearest to it."""
    if bound.is_number or bound.is_Symbol or (-bound).is_Symbol:
        return False
    if bound.is_integer and (bound - next(iter(bound.free_symbols))).is_Integer:
        return False
    gap = parameter.symbol - bound if bound == parameter.lower else bound - parameter.symbol
    gaps = (_polynomial(each, _before(parameter, domain)) for each in _sides(gap))
    return all(is_polynomial(as_written(each), domain.names) for each in gaps)


def _sides(gap: sp.Expr) -> list[sp.Expr]:
    """Expressions of which the gap is the least: `c - |g|` is that of `c - g` and `c + g`."""
    for term in sp.Add.make_args(gap):
        scale, part = term.as_coeff_Mul()
        if isinstance(part, sp.Abs) and scale < 0 and not part.args[0].is_Symbol:
            values = part.args[0], -part.args[0]
        elif isinstance(part, sp.Max if scale < 0 else sp.Min):
            values = part.args
        else:
            continue
        gaps = (each for value in values for each in _sides(gap - term + scale * value))
        return [each for each in gaps if not each.is_number]  # which holds, or nothing would
    return [gap]


def _before(parameter: Parameter, domain: Domain) -> Domain:
    """What is known when this parameter is tested. It may itself be anything."""
    earlier = domain.parameters[: domain.parameters.index(parameter)]
    return Domain.part(*earlier, Parameter(parameter.symbol))


def _assumption(need: Need, domain: Domain) -> list[Requirement]:
    last = [each for each in domain if need.expression.has(each.symbol)] or domain.parameters
    gaps = [need.expression] if need.kind == "nonzero" else _sides(need.expression)
    left, relation, right = sides_of(need)
    rule = f"such that {as_typed(left)} {relation} {as_typed(right)}"
    conditions = (Condition(_sign_tree(each, domain.box), _TESTS[need.kind]) for each in gaps)
    return [Requirement(last[-1].name, each, rule) for each in conditions]


def _sign_tree(gap: sp.Expr, known: Domain) -> Node:
    tree = as_written(_polynomial(gap, known))
    return compensated(tree) if is_polynomial(tree, known.names) else as_written(gap)


def _polynomial(gap: sp.Expr, known: Domain) -> sp.Expr:
    """With the sign of the gap, and if possible no division and no square root."""
    above, below = gap.as_numer_denom()
    if signs(below, known) != {1}:
        above *= below
    roots = [each for each in ordered(unknowns(above)) if each.is_Pow and each.exp == sp.S.Half]
    line = coefficients(above, roots[0]) if len(roots) == 1 else None
    if line is None or len(line) != 2:
        return above
    slope, offset = (each * _magnitude(each, known) for each in line)  # t |t| rises with t
    return _polynomial(slope * roots[0].base + offset, known)


def _magnitude(value: sp.Expr, known: Domain) -> sp.Expr:
    scale, rest = value.as_coeff_Mul()
    if rest == known.symbols[-1]:  # SymPy would take its sign for granted, which is not yet tested
        return abs(scale) * sp.Abs(rest, evaluate=False)
    return sp.Abs(value)
