"""Hand the search something simpler: each factor, the logarithm, or fewer parameters or bounds.

So a constant factor or a narrower domain, which cannot make a formula harder, does not.
"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.polynomials import ordered
from derive.engine.algebra.signs import signs
from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.piece import Form, Role
from derive.engine.floats.tree import Node, Op
from derive.engine.stabilize.direct.identities import logarithm_of
from derive.engine.stabilize.parts.nested_parts import Composition, is_nested, is_transcendental
from derive.engine.stabilize.problem import Attempt, Problem

__all__ = [
    "by_factors",
    "by_logarithm",
    "by_one_quantity",
    "by_open_logarithms",
    "with_fewer_bounds",
    "with_open_logarithms",
]


def by_one_quantity(problem: Problem) -> Iterator[Attempt]:
    """Parameters that occur only in an argument such as `(x - m)/s` become one."""
    expression = problem.expression
    for argument in ordered({each.args[0] for each in expression.atoms(sp.Function)}):
        is_fit = isinstance(argument, sp.Expr) and argument.is_rational_function()
        if is_fit and len(argument.free_symbols) > 1 and argument.has(sp.Add):
            rest = expression.xreplace({argument: sp.Dummy()})
            if not rest.free_symbols & argument.free_symbols:
                yield partial(_around, problem, argument)


def _around(problem: Problem, argument: sp.Expr) -> list[Form]:
    composition = Composition(problem.domain, problem.call)
    outer = problem.expression.xreplace({argument: composition.inner(Role.INNER, argument)})
    return [Form((), composition.whole(outer, Role.FACTOR))]


def by_open_logarithms(problem: Problem) -> Iterator[Attempt]:
    """That of a product is a sum, in which no power is left to overflow."""
    opened = with_open_logarithms(problem.expression, problem.domain)
    if opened != problem.expression:
        role = Role.SIDE if problem.role is Role.FORMULA else problem.role
        yield lambda: [Form((), problem.call(opened, problem.domain, role))]


def with_open_logarithms(expression: sp.Expr, domain: Domain) -> sp.Expr:
    """Only those of nested powers: from any other, `shifted_forms` takes the exponents."""
    opened = {}
    for each in expression.atoms(sp.log):
        factors = sp.Mul.make_args(each.args[0])
        powers, plain = sp.sift(factors, lambda x: is_transcendental(x) or is_nested(x), True)
        if any(is_nested(power) and not power.is_Add for power in powers):
            total = logarithm_of(sp.Mul(*powers), domain)
            if total is not None and -1 not in signs(sp.Mul(*plain), domain):
                opened[each] = total + sp.log(sp.Mul(*plain))
    return expression.xreplace(opened)


def by_factors(problem: Problem) -> Iterator[Attempt]:
    """Plain factors and all the rest; and then every factor by itself."""
    factors = sp.Mul.make_args(problem.expression)
    plain = [each for each in factors if each.is_number or _is_monomial(each)]
    others = [each for each in factors if each not in plain]
    if plain and others:
        yield partial(_product, problem, [sp.Mul(*plain), sp.Mul(*others)])
    if len(others) > 1:
        yield partial(_product, problem, [sp.Mul(*plain), *others])


def _is_monomial(part: sp.Expr) -> bool:
    base, exponent = part.as_base_exp()
    return bool(base.is_Symbol and exponent.is_Rational)


def _product(problem: Problem, factors: list[sp.Expr]) -> list[Form]:
    return [Form((), _tree(problem, factors))]


def _tree(problem: Problem, factors: list[sp.Expr]) -> Node:
    pairs = []
    for each in factors:
        base, count = each.args if each.is_Pow and each.exp.is_Integer else (each, 1)
        pairs.append((problem.call(base, problem.domain, Role.FACTOR), int(count)))
    return build.product(Fraction(1), pairs)


def by_logarithm(problem: Problem) -> Iterator[Attempt]:
    """A product of powers, any of which may leave the doubles, as one exponential."""
    factors = sp.Mul.make_args(problem.expression)
    powers = [each for each in factors if not each.as_base_exp()[1].is_number]
    is_plain = all(isinstance(each, sp.exp) for each in powers) and len(powers) < 2
    exponent = logarithm_of(sp.Mul(*powers), problem.domain)
    if not is_plain and exponent is not None:
        rest = sp.Mul(*(each for each in factors if each not in powers))
        yield partial(_exponential, problem, exponent, rest)


def _exponential(problem: Problem, exponent: sp.Expr, rest: sp.Expr) -> list[Form]:
    whole = problem.call(exponent, problem.domain, Role.EXPONENT)
    if rest == 1:
        return [Form((), Op(ops.EXP, whole))]
    half = Op(ops.MIN, Op(ops.EXP, Op(ops.DIV, whole, build.const(2))), build.LARGEST)
    tree = build.mul(build.mul(_tree(problem, [rest]), half), half)
    return [Form((), tree, "The exponential is in two halves, since it alone could overflow.")]


def with_fewer_bounds(problem: Problem) -> Iterator[Attempt]:
    """Only each parameter's sign is kept. A form that is proved there is proved here."""
    domain = problem.domain
    wider = Domain.part(*(_by_sign(each, domain) for each in domain))
    if problem.role is Role.FORMULA and wider != domain:
        yield lambda: [Form((), problem.call(problem.expression, wider, Role.SIDE))]


def _by_sign(parameter: Parameter, domain: Domain) -> Parameter:
    possible = signs(parameter.symbol, domain)
    lower, upper = (side * sp.oo if side in possible else sp.S.Zero for side in (-1, 1))
    closed = [0 in possible and end == 0 for end in (lower, upper)]
    if parameter.lower.is_Integer and parameter.lower in (-1, 1):  # where a base often ends
        lower, closed[0] = parameter.lower, parameter.lower_closed
    return replace(
        parameter, lower=lower, upper=upper, lower_closed=closed[0], upper_closed=closed[1]
    )
