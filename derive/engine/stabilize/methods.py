"""The methods, in the order in which the search tries them. A new one joins `METHODS`."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial, reduce

import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.normal_form import Generators, no_hyperbolics
from derive.engine.algebra.polynomials import as_fraction
from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.piece import Role
from derive.engine.floats.tree import Condition, Form, Node, Op, Test
from derive.engine.functions import Need
from derive.engine.stabilize.coordinates import Space, is_root
from derive.engine.stabilize.differences.divided_differences import centres, difference_forms
from derive.engine.stabilize.differences.logged_products import logged_products
from derive.engine.stabilize.differences.three_bases import three_bases
from derive.engine.stabilize.direct.beats import beats
from derive.engine.stabilize.direct.large_inputs import large_inputs
from derive.engine.stabilize.direct.short_forms import direct, direct_after_all
from derive.engine.stabilize.parts.corners import root_cuts, side_of
from derive.engine.stabilize.parts.logarithms import (
    apart_forms,
    atanh_forms,
    divisor_forms,
    logged_sums,
    shifted_forms,
    vanishing_forms,
)
from derive.engine.stabilize.parts.nested_parts import (
    has_mixed_exponents,
    is_nested,
    is_transcendental,
    nested_forms,
    splittings,
    two_sided_forms,
)
from derive.engine.stabilize.parts.simpler_problems import (
    BEFORE_FULL_EFFORT,
    by_factors,
    by_largest_exponents,
    by_logarithm,
    by_one_exponential,
    by_one_quantity,
    by_open_logarithms,
    with_fewer_bounds,
)
from derive.engine.stabilize.problem import Attempt, Method, Problem
from derive.engine.stabilize.special.regions import expansion_forms, special_forms
from derive.engine.stabilize.taylor.regions import Near
from derive.engine.stabilize.taylor.remainders import remainder_forms
from derive.system.errors import StabilizeError

__all__ = ["CONCLUSIVE", "LAST_RESORTS", "METHODS"]

# Over one denominator, more than these are slow to treat as one sum, and seldom need to be.
_MANY_EXPONENTIALS = 8
_MAX_SPACES = 4


def _free_terms(problem: Problem) -> Iterator[Attempt]:
    """A term with a real factor of its own, as `a` is in `a + f(x)`, cancels the rest only where
    the formula is ill-conditioned. So each can be computed by itself."""
    total, domain = problem.expression, problem.domain

    def is_free(term: sp.Expr) -> bool:
        factors = [each for each in sp.Mul.make_args(term) if each.is_Symbol]
        reals = (each for each in factors if not domain[each].integer)
        is_own = any(not (total - term).has(x) and not (term / x).has(x) for x in reals)
        return is_own and not is_transcendental(no_hyperbolics(term))

    free = [*filter(is_free, total.as_ordered_terms())] if total.is_Add else []
    if free and (rest := total - sp.Add(*free)).has(sp.Function, sp.Pow):
        trees = (problem.call(each, domain, Role.FACTOR) for each in (*free, rest))
        yield lambda: [Form((), reduce(build.add, trees))]


def _many_terms(problem: Problem) -> Iterator[Attempt]:
    generators = Generators(problem.expression)
    numerator = as_fraction(generators.rational(problem.expression))[0]
    if len(generators.terms(numerator)) > _MANY_EXPONENTIALS:
        yield from _term_by_term(problem)


def _sums_of_exponentials(problem: Problem) -> Iterator[Attempt]:
    """Taylor remainders, and then divided differences."""
    if is_nested(problem.expression):
        return
    space, samples = Space(problem.expression, problem.domain), problem.samples
    if not space.bases:
        yield partial(remainder_forms, space, samples, problem.limits, Near.NONE)
    for each in (*space.with_ratios(), space)[-_MAX_SPACES:]:
        yield partial(remainder_forms, each, samples, problem.limits)
    yield partial(remainder_forms, space, samples, problem.limits, Near.WIDE)
    yield partial(difference_forms, space, samples)
    for centre in centres(space):
        yield partial(difference_forms, space, samples, centre)


def _in_parts(problem: Problem) -> Iterator[Attempt]:
    expression, role = problem.expression, problem.role
    given = expression, problem.domain, problem.call
    if not is_nested(expression):
        if role not in (Role.OUTER, Role.TERM) and has_mixed_exponents(expression):
            yield partial(nested_forms, *given, mixed=True)
        if role not in (Role.OUTER, Role.TERM, Role.DIVISOR):
            yield partial(divisor_forms, *given)
        return
    if isinstance(expression, sp.log):
        yield partial(vanishing_forms, *given)
    if expression.has(sp.atanh):
        yield partial(atanh_forms, *given)
    # A square root is more accurate than the exponential of half a logarithm.
    has_root = any(map(is_root, expression.atoms(sp.Pow)))
    if has_root:
        yield partial(nested_forms, *given)
    if logged_sums(no_hyperbolics(expression)):
        yield partial(shifted_forms, *given, near=False)
        yield partial(shifted_forms, *given, near=True)
    if not has_root:
        yield partial(nested_forms, *given)
    yield partial(nested_forms, *given, apart=True)
    yield partial(two_sided_forms, *given)
    if logged_sums(no_hyperbolics(expression)):
        yield partial(apart_forms, *given)
    if not isinstance(expression, sp.log):
        yield partial(vanishing_forms, *given)


def _by_halves(problem: Problem) -> Iterator[Attempt]:
    if problem.role is not Role.TERM:
        for gap in root_cuts(problem.expression, problem.domain)[:1]:
            yield partial(_halves, problem, gap)


def _halves(problem: Problem, gap: sp.Expr) -> list[Form]:
    """The same formula, stabilized on each side by itself. The border goes with the upper side,
    unless it needs a branch of its own there and none on the lower."""
    expression, call = problem.expression, problem.call
    tested = call(gap, problem.domain, Role.GAP)
    below, above = (side_of(problem.domain, gap, side) for side in (-1, 1))
    lower, upper = (call(expression, each, Role.SIDE) for each in (below, above))
    tests = Test.NEGATIVE, Test.NOT_NEGATIVE
    if _has_cases(upper, problem) and not _has_cases(lower, problem):
        inside = Domain.part(*above, assumed=(*above.assumed, Need(gap, "positive")))
        upper, tests = call(expression, inside, Role.SIDE), (Test.NOT_POSITIVE, Test.POSITIVE)
    return [
        Form((Condition(tested, test),), tree)
        for test, tree in zip(tests, (lower, upper), strict=True)
    ]


def _has_cases(side: Node, problem: Problem) -> bool:
    """Does it call a routine that has a branch for an equality?"""
    if not (isinstance(side, Op) and isinstance(side.operation, ops.RoutineCall)):
        return False
    forms = problem.samples.routines[side.operation.routine].forms
    return any(each.test is Test.ZERO for form in forms for each in form.conditions)


def _algebraic_halves(problem: Problem) -> Iterator[Attempt]:
    """With no exponential, nothing shorter will come."""
    if not is_transcendental(no_hyperbolics(problem.expression)):
        yield from _by_halves(problem)


def _term_by_term(problem: Problem) -> Iterator[Attempt]:
    if problem.role is not Role.TERM:
        with suppress(StabilizeError):
            for tree in splittings(problem.expression, problem.domain, problem.call):
                yield partial(list, [Form((), tree)])


#: No later method does better than one of these that keeps the promise.
CONCLUSIVE: tuple[Method, ...] = (special_forms, *BEFORE_FULL_EFFORT)
#: These start the search afresh, so they are tried only if nothing else keeps the promise.
LAST_RESORTS: tuple[Method, ...] = (by_factors, by_logarithm, with_fewer_bounds)
METHODS: tuple[Method, ...] = (
    direct,
    beats,
    by_one_quantity,
    by_open_logarithms,
    _free_terms,
    special_forms,
    by_largest_exponents,
    large_inputs,
    _algebraic_halves,
    three_bases,
    _many_terms,
    _sums_of_exponentials,
    logged_products,
    direct_after_all,
    _in_parts,
    _by_halves,
    _term_by_term,
    by_one_exponential,
    expansion_forms,
    *LAST_RESORTS,
)
