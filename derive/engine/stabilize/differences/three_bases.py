"""Three bases to one power, as in `a x^n + b y^n + c z^n`: divided differences of `t^n`.

Where the bases meet, such a sum can vanish to second order, and for `n = 1` at any distance.
Newton's formula puts all of that into three weights, which have no `n` in them.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial, reduce
from itertools import pairwise, permutations

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.normal_form import Generators, exponential, is_zero, reduced
from derive.engine.algebra.polynomials import coefficients, ordered
from derive.engine.algebra.signs import signs
from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.piece import Role
from derive.engine.floats.tree import Condition, Form, Node, Op, Test, Var, rewrite
from derive.engine.stabilize.parts.nested_parts import is_nested
from derive.engine.stabilize.problem import Attempt, Problem

__all__ = ["power_difference_forms", "three_bases"]

_n, _u, _v = sp.symbols("n u v", real=True)
_FIRST = (sp.exp(_n * _u) - 1) / (sp.exp(_u) - 1)
#: The second divided difference of `t^n` at 1, `exp(u)` and `exp(v)`.
_SECOND = (_FIRST - _FIRST.xreplace({_u: _v})) / (sp.exp(_u) - sp.exp(_v))
# Its forms are equal to it everywhere, and accurate where `v <= u <= 0`.
_LOGARITHMS = Domain.part(Parameter(_n, 0, lower_closed=True), Parameter(_u), Parameter(_v))
_COMMENT = "Newton's form in the three bases, with the largest power factored out."


def three_bases(problem: Problem) -> Iterator[Attempt]:
    expression = problem.expression
    if problem.role in (Role.TERM, Role.OUTER) or is_nested(expression):
        return
    generators = Generators(expression)
    constant, factors = generators.factors(expression)
    for count in problem.domain.symbols:
        for total, power in factors:
            by_base = _by_base(generators.terms(total), count) if power == 1 else {}
            if _suits(by_base, count, problem.domain):
                rest = sp.Mul(constant, *(each**k for each, k in factors if each != total))
                yield partial(_forms, problem, count, by_base, generators.restore(rest))


def _suits(by_base: dict[sp.Expr, sp.Expr], count: sp.Symbol, domain: Domain) -> bool:
    """A real exponent has no special value 1, unless the sum vanishes there."""
    if len(by_base) != 3 or -1 in signs(count, domain):
        return False
    at_one = sp.Add(*(c * exponential(logarithm) for logarithm, c in by_base.items()))
    return domain[count].integer or (is_zero(at_one) and is_zero(sp.Add(*by_base.values())))


def _by_base(terms: dict[sp.Expr, sp.Expr], count: sp.Symbol) -> dict[sp.Expr, sp.Expr]:
    """The coefficient of each `count`-th power, by the logarithm of its base."""
    found: dict[sp.Expr, sp.Expr] = {}
    for exponent, coefficient in terms.items():
        line = coefficients(exponent, count)
        if line is None or len(line) > 2 or coefficient.has(count):
            return {}
        logarithm = line[0] if len(line) == 2 else sp.S.Zero
        found[logarithm] = found.get(logarithm, 0) + coefficient * exponential(line[-1])
    return found


def _forms(
    problem: Problem, count: sp.Symbol, by_base: dict[sp.Expr, sp.Expr], rest: sp.Expr
) -> list[Form]:
    """One for each order of the bases that can occur."""
    forms = []
    for order in permutations(ordered(by_base)):
        gaps = [higher - lower for higher, lower in pairwise(order)]
        held = [
            problem.samples.values(problem.call(each, problem.domain, Role.GAP)) for each in gaps
        ]
        if ((held[0] > 0) & (held[1] > 0)).any():
            conditions = tuple(
                Condition(problem.call(gap, problem.domain, Role.GAP), Test.NOT_NEGATIVE)
                for gap, values in zip(gaps, held, strict=True)
                if (values < 0).any()
            )
            forms.append(Form(conditions, _newton(problem, count, order, by_base, rest), _COMMENT))
    return forms


def _newton(
    problem: Problem,
    count: sp.Symbol,
    order: tuple[sp.Expr, ...],
    by_base: dict[sp.Expr, sp.Expr],
    rest: sp.Expr,
) -> Node:
    n = Var(count.name)
    u, v = (problem.call(each - order[0], problem.domain, Role.GAP) for each in order[1:])
    second = problem.call(_SECOND, _LOGARITHMS, Role.POWER_DIFFERENCE)
    differences = (
        build.ONE,
        _geometric_sum(n, u),
        rewrite(second, {Var("n"): n, Var("u"): u, Var("v"): v}),
    )
    bases, terms = [*map(exponential, order)], []
    for k, difference in enumerate(differences):
        weight = sp.Add(
            *(
                by_base[logarithm] * sp.Mul(*(base - earlier for earlier in bases[:k]))
                for logarithm, base in zip(order, bases, strict=True)
            )
        )
        if (weight := reduced(weight * rest * exponential((count - k) * order[0]))) != 0:
            terms.append(build.mul(problem.call(weight, problem.domain, Role.TERM), difference))
    return reduce(build.add, terms)


def _phi(z: Node) -> Node:
    return Op(ops.PHI1, z)


def _geometric_sum(n: Node, u: Node) -> Node:
    """`(exp(n u) - 1)/(exp(u) - 1)`."""
    return build.product(Fraction(1), [(n, 1), (_phi(build.mul(n, u)), 1), (_phi(u), -1)])


def power_difference_forms() -> list[Form]:
    """For `_SECOND`."""
    n, u, v, zero = Var("n"), Var("u"), Var("v"), build.const(0)
    nu, nv, gap = build.mul(n, u), build.mul(n, v), build.sub(v, u)
    numerator = build.sub(
        build.mul(build.mul(n, Op(ops.EXPDD, zero, nu, nv)), _phi(v)),
        build.mul(Op(ops.EXPDD, zero, u, v), _phi(nv)),
    )
    divisors = (_phi(u), _phi(v), _phi(gap), Op(ops.EXP, u))
    near = build.product(Fraction(1), [(n, 1), (numerator, 1), *((each, -1) for each in divisors)])
    lower = build.mul(Op(ops.EXP, build.mul(build.sub(n, build.ONE), u)), _geometric_sum(n, gap))
    far = Op(ops.DIV, build.sub(lower, _geometric_sum(n, u)), Op(ops.EXPM1, v))
    is_near = Condition(build.add(nv, v), Test.NEAR_ZERO)
    return [
        Form((Condition(build.sub(n, build.ONE), Test.ZERO),), zero, "A line has no curvature."),
        Form((is_near,), near, "The bases are close: by divided differences of exp."),
        Form((), far, "The outer bases are far enough apart to divide by their distance."),
    ]
