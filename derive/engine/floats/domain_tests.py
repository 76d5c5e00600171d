"""The tests that keep inputs inside a domain, where comparing two doubles would not be exact.

A bound such as `b^2/(3*a)` is rounded, so a comparison with it would refuse some points of the
domain, and let others in at which a radicand is negative. Here the sign of the gap decides.
"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import sympy as sp

from derive.engine.algebra.domain import ALLOWED_SIGNS, Domain, Parameter, as_typed, sides_of
from derive.engine.algebra.high_precision import exact_value
from derive.engine.algebra.relations import needs_of
from derive.engine.algebra.signs import signs
from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.as_written import as_written
from derive.engine.floats.lenient_signs import is_lenient
from derive.engine.floats.portable_values import rounded, values_of
from derive.engine.floats.sign_trees import nonzero_tree, sign_tree
from derive.engine.floats.tree import Condition, Node, Op, Program, Requirement, Test, applies, walk
from derive.engine.functions import Need

__all__ = [
    "is_tested_exactly",
    "may_be_undecided",
    "nearest_end",
    "requirements",
    "sampled_conditions",
    "with_exact_guards",
]

_TESTS = {"positive": Test.POSITIVE, "nonnegative": Test.NOT_NEGATIVE, "nonzero": Test.NOT_ZERO}
_SAME_EVERYWHERE = (ops.ADD, ops.SUB, ops.MUL, ops.DIV, ops.NEG, ops.SQRT)


def may_be_undecided(requirement: Requirement) -> bool:
    """Is it a sign whose terms may overflow and leave NaN, beyond the range of the promise?"""
    value, test = requirement.condition.value, requirement.condition.test
    operations = {each.operation for each in walk(value) if isinstance(each, Op)}
    return test in _TESTS.values() and ops.PRODUCT_ERROR in operations and not is_lenient(value)


def with_exact_guards(program: Program, domain: Domain) -> Program:
    guards = []
    for guard, each in zip(program.guards, domain, strict=True):
        lower, lower_closed = _end(each.lower, each.lower_closed, 1)
        upper, upper_closed = _end(each.upper, each.upper_closed, -1)
        guard = replace(guard, lower=lower, lower_closed=lower_closed)
        guards.append(replace(guard, upper=upper, upper_closed=upper_closed))
    return replace(program, guards=tuple(guards), requirements=requirements(domain))


@lru_cache(maxsize=1024)
def nearest_end(bound: sp.Expr, inward: int) -> tuple[float, int]:
    """The double nearest to a number, and 1 if that is on the inner side, or -1 on the outer."""
    if (value := exact_value(bound, {})) is None or abs(value) > build.LARGEST.value:
        return float(bound), 0
    nearest = float(rounded(value))
    return nearest, int(sp.sign(sp.Rational(nearest) - bound)) * inward


@lru_cache(maxsize=1024)
def _end(bound: sp.Expr, closed: bool, inward: int) -> tuple[Node | None, bool]:
    """For the guard itself. A closed end takes in the double that a user would type for it."""
    if bound.is_infinite or _is_rounded(bound):
        return None, closed
    tree = as_written(bound)
    if not bound.is_number:
        return tree, closed
    nearest, side = nearest_end(bound, inward)
    is_portable = all(
        each.operation in _SAME_EVERYWHERE for each in walk(tree) if isinstance(each, Op)
    )
    if side and not (is_portable and values_of(tree, {}) == nearest):
        tree = build.const(Fraction(nearest))
    return tree, closed or side == 1


def _is_rounded(bound: sp.Expr) -> bool:
    """Does it depend on parameters in a way that doubles cannot follow?"""
    if bound.is_number or bound.is_Symbol or (-bound).is_Symbol:
        return False
    return not (bound.is_integer and (bound - next(iter(bound.free_symbols))).is_Integer)


@lru_cache(maxsize=1024)
def requirements(domain: Domain) -> tuple[Requirement, ...]:
    """For each bound that would be rounded, and each assumption."""
    found: dict[Condition, Requirement] = {}
    for each in domain:
        for inward in (1, -1):
            for condition in _of_bound(each, inward, domain):
                found.setdefault(condition, Requirement(each.name, condition, each.rule))
    for need in domain.assumed:
        last = [each for each in domain if need.expression.has(each.symbol)] or domain.parameters
        left, relation, right = sides_of(need)
        rule = f"such that {as_typed(left)} {relation} {as_typed(right)}"
        for condition in _conditions(need, domain.box):
            found.setdefault(condition, Requirement(last[-1].name, condition, rule))
    return tuple(found.values())


def is_tested_exactly(parameter: Parameter, inward: int, domain: Domain) -> bool:
    """Do the `sampled_conditions` stand in for its lower (1) or its upper (-1) bound?"""
    conditions = _of_bound(parameter, inward, domain)
    return bool(conditions) and not any(is_lenient(each.value) for each in conditions)


@lru_cache(maxsize=1024)
def sampled_conditions(domain: Domain) -> tuple[Condition, ...]:
    """For drawing points, where a test must not lean outward."""
    found: list[Condition] = []
    for each in domain:
        for inward in (1, -1):
            if is_tested_exactly(each, inward, domain):
                found += _of_bound(each, inward, domain)
    for need in domain.assumed:
        conditions = _conditions(need, domain.box)
        is_exact = not any(is_lenient(each.value) for each in conditions)
        found += (
            conditions if is_exact else [Condition(as_written(need.expression), _TESTS[need.kind])]
        )
    return tuple(found)


@lru_cache(maxsize=1024)
def _of_bound(parameter: Parameter, inward: int, domain: Domain) -> tuple[Condition, ...]:
    bound = parameter.lower if inward == 1 else parameter.upper
    if not _is_rounded(bound):
        return ()
    # SymPy would take the sign of the parameter's own symbol for granted, which is not yet tested.
    symbol = sp.Symbol(parameter.name, real=True, integer=parameter.integer or None)
    untested = replace(parameter, symbol=symbol)
    if not parameter.lower.is_number:
        untested = replace(untested, lower=-sp.oo, lower_closed=False)
    if not parameter.upper.is_number:
        untested = replace(untested, upper=sp.oo, upper_closed=False)
    known = Domain.part(*domain.parameters[: domain.parameters.index(parameter)], untested)
    closed = parameter.lower_closed if inward == 1 else parameter.upper_closed
    gap = inward * (symbol - bound)
    return _conditions(Need(gap, "nonnegative" if closed else "positive"), known)


@lru_cache(maxsize=1024)
def _conditions(need: Need, known: Domain) -> tuple[Condition, ...]:
    """That the expression has a value, and then that it has the sign."""
    inner = (each for part in sp.postorder_traversal(need.expression) for each in _needs(part))
    is_count = need.kind == "positive" and need.expression.is_integer
    if is_count and is_lenient(sign_tree(need.expression, known)):  # its doubt would admit a 0
        need = Need(need.expression - 1, "nonnegative")
    found = []
    for gap, kind in dict.fromkeys([*inner, need]):
        if not signs(gap, known) <= ALLOWED_SIGNS[kind]:
            trees = (
                [nonzero_tree(gap, known)] if kind == "nonzero" else _all_of(sign_tree(gap, known))
            )
            found += [Condition(each, _TESTS[kind]) for each in trees]
    return tuple(found)


def _needs(part: sp.Expr) -> list[Need]:
    """Unlike a proof, code can take a power of 0, and a whole power of anything."""
    if part.is_Pow and not part.exp.is_number:
        return [] if part.exp.is_integer else [Need(part.base, "nonnegative")]
    return needs_of(part)


def _all_of(tree: Node) -> Iterator[Node]:
    if applies(tree, ops.MIN):
        yield from (part for each in tree.args for part in _all_of(each))
    else:
        yield tree
