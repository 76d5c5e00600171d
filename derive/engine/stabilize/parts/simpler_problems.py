"""Hand the search something simpler: each factor, a sum of logarithms, or fewer parameters.

So a constant factor, a location, a scale or a narrower domain does not make a formula harder.
"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np
import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.polynomials import as_fraction, coefficients, factor, ordered, unknowns
from derive.engine.algebra.signs import signs
from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.as_written import as_written
from derive.engine.floats.piece import Role
from derive.engine.floats.tree import Form, Node, Op
from derive.engine.stabilize.direct.identities import logarithm_of
from derive.engine.stabilize.parts.logarithms import logged_sums, shifted_forms
from derive.engine.stabilize.parts.nested_parts import Composition, is_nested, is_transcendental
from derive.engine.stabilize.problem import Attempt, Problem

__all__ = [
    "BEFORE_FULL_EFFORT",
    "by_factors",
    "by_largest_exponents",
    "by_logarithm",
    "by_one_exponential",
    "by_one_quantity",
    "by_open_logarithms",
    "with_fewer_bounds",
]

_QUANTITY = sp.Symbol("quantity.", real=True)


def by_one_quantity(problem: Problem) -> Iterator[Attempt]:
    """Parameters that occur only in a quantity such as `(x - m)/s` become one. So does each long
    exponent in the logarithm of a sum, of which only the size matters."""
    expression = problem.expression
    total = expression.args[0] if isinstance(expression, sp.log) else sp.S.Zero
    exponents = ordered(each.exp for each in total.atoms(sp.exp) if total.is_Add)
    if len(exponents) > 1 and not is_nested(total) and not all(map(_is_linear, exponents)):
        yield partial(_around, problem, expression, {each: each for each in exponents})
    powers = (each for each in expression.atoms(sp.Pow) if not each.exp.is_Rational)
    arguments = {each.args[0] for each in (*expression.atoms(sp.Function), *powers)}
    # Beside a constant, a small quantity would lose its digits.
    for argument in ordered({x.as_coeff_Add()[1] for x in arguments if isinstance(x, sp.Expr)}):
        is_fit = argument.is_rational_function()
        if not (is_fit and len(argument.free_symbols) > 1 and argument.has(sp.Add)):
            continue
        for outer in _in_terms_of(argument, expression):
            if len(outer.free_symbols) < len(expression.free_symbols):
                yield partial(_around, problem, outer, {_QUANTITY: argument})
                return


def _in_terms_of(quantity: sp.Expr, expression: sp.Expr) -> Iterator[sp.Expr]:
    """Where it is written, and then in place of a parameter in which it is linear."""
    yield expression.xreplace({quantity: _QUANTITY})
    above = as_fraction(quantity - _QUANTITY)[0]
    for symbol in ordered(quantity.free_symbols):
        line = coefficients(above, symbol)
        if line is not None and len(line) == 2 and not line[0].has(_QUANTITY):
            yield _tidied(expression.xreplace({symbol: -line[1] / line[0]}))
            return


def _tidied(node: sp.Expr) -> sp.Expr:
    """With its rational parts in lowest terms."""
    if not (node.args and node.has(_QUANTITY)):
        return node
    if not (node.is_Add or node.is_Mul):
        return node.func(*map(_tidied, node.args))
    rational, others = sp.sift(node.args, lambda x: bool(x.is_rational_function()), binary=True)
    return node.func(factor(node.func(*rational)), *map(_tidied, others))


def _is_linear(exponent: sp.Expr) -> bool:
    return all(each.is_Atom for each in exponent.as_coefficients_dict())


def _around(problem: Problem, outer: sp.Expr, parts: dict[sp.Expr, sp.Expr]) -> list[Form]:
    """With a parameter for each of these parts of `outer`, whose value is computed first."""
    composition = Composition(problem.domain, problem.call)
    names = {part: composition.inner(Role.INNER, value) for part, value in parts.items()}
    return [Form((), composition.whole(outer.xreplace(names), Role.FACTOR))]


def by_one_exponential(problem: Problem) -> Iterator[Attempt]:
    """A formula such as `u/(1 - exp(-u))` for `u = exp(x)`, with its limit where `u` underflows."""
    expression = problem.expression.replace(sp.exp, lambda z: sp.expand_power_exp(sp.exp(z)))
    for power in ordered(expression.atoms(sp.exp)):
        outer = expression.xreplace({power: _QUANTITY})
        is_exponent = any(each.has(_QUANTITY) for each in outer.atoms(sp.exp))
        if is_exponent and not outer.free_symbols & power.free_symbols:
            yield partial(_around_exponential, problem, power, outer)


def _around_exponential(problem: Problem, power: sp.Expr, outer: sp.Expr) -> list[Form]:
    composition = Composition(problem.domain, problem.call)
    tree = Op(ops.MIN, problem.call(power, problem.domain, Role.INNER), build.LARGEST)
    symbol = composition.parameter("power", tree, frozenset({0, 1}))
    return [Form((), composition.whole(outer.xreplace({_QUANTITY: symbol}), Role.FACTOR))]


def by_open_logarithms(problem: Problem) -> Iterator[Attempt]:
    """That of a product is a sum, in which no power is left to overflow."""
    opened = _with_open_logarithms(problem.expression, problem.domain)
    if opened != problem.expression:
        role = Role.SIDE if problem.role is Role.FORMULA else problem.role
        yield lambda: [Form((), problem.call(opened, problem.domain, role))]


def _with_open_logarithms(expression: sp.Expr, domain: Domain) -> sp.Expr:
    """Plain factors, and those of unknown sign, stay together."""
    opened = {}
    for each in filter(lambda x: isinstance(x, sp.log), unknowns(expression)):
        (product,) = each.args
        factors = sp.Mul.make_args(product) if product.is_Mul or product.is_Pow else ()
        powers = [x for x in factors if is_transcendental(x) or is_nested(x)]
        parts = {x: total for x in powers if (total := logarithm_of(x, domain)) is not None}
        if parts:
            rest = sp.Mul(*(x for x in factors if x not in parts))
            opened[each] = sp.Add(*parts.values(), sp.log(rest))
    return expression.xreplace(opened)


def by_largest_exponents(problem: Problem) -> Iterator[Attempt]:
    """Where a sum overflows under its logarithm, no one tree will do."""
    totals = [each for each in logged_sums(problem.expression) if each.is_Add]
    if any(np.isposinf(problem.samples.values(as_written(each))).any() for each in totals):
        yield partial(shifted_forms, problem.expression, problem.domain, problem.call, near=False)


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


#: Where one of these applies, it is likelier to succeed than the direct method's full effort.
BEFORE_FULL_EFFORT = (by_one_quantity, by_open_logarithms, by_largest_exponents)
