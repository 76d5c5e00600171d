"""The logarithm of a sum of products of exponentials, as in `log(1 + y*(exp(x) - 1))`.

Away from 1, the argument is a moderate number times its largest exponential. The exponent is then
added to that number's logarithm, which needs only absolute accuracy.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial, reduce

import sympy as sp

from derive.engine.algebra.normal_form import no_hyperbolics
from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.as_written import as_written
from derive.engine.floats.piece import Role
from derive.engine.floats.tree import Condition, Form, Node, Op, Test, applies
from derive.engine.functions import FUNCTIONS
from derive.engine.stabilize.coordinates import Space
from derive.engine.stabilize.differences.divided_differences import difference_forms
from derive.engine.stabilize.parts.nested_parts import is_nested, is_transcendental
from derive.engine.stabilize.problem import Attempt, Problem

__all__ = ["logged_products"]

_OUTSIDE = "The largest exponent is added to the logarithm, so that nothing overflows."


def logged_products(problem: Problem) -> Iterator[Attempt]:
    """For such a logarithm, or an `atanh`, times a rational function."""
    for call in sp.Mul.make_args(problem.expression):
        if (
            isinstance(call, sp.log | sp.atanh)
            and (problem.expression / call).is_rational_function()
        ):
            inside = no_hyperbolics(call.args[0])
            inner_sums = inside.atoms(sp.Add) - {inside}
            if not is_nested(inside) and any(map(is_transcendental, inner_sums)):
                yield partial(_forms, problem, call, inside)


def _forms(problem: Problem, call: sp.Expr, inside: sp.Expr) -> list[Form]:
    weight = problem.expression / call
    if isinstance(call, sp.log):
        total, far_weight, function = inside, weight, ops.LOG1P
        small = problem.call(call.args[0] - 1, problem.domain, Role.EXCESS)
    else:
        total, far_weight, function = (1 + inside) / (1 - inside), weight / 2, FUNCTIONS["atanh"]
        small = problem.call(call.args[0], problem.domain, Role.EXCESS)
    is_near = Condition(build.sub(Op(ops.ABS, small), build.const(Fraction(1, 2))), Test.NEGATIVE)
    far = problem.samples.only(~problem.samples.holds([is_near]))
    return [
        Form((is_near,), _times(weight, Op(function, small))),
        *(
            Form(each.conditions, _times(far_weight, _logarithm(each.tree)), _OUTSIDE)
            for each in difference_forms(Space(total, problem.domain), far)
        ),
    ]


def _times(weight: sp.Expr, tree: Node) -> Node:
    return build.product(1, [*build.powers_of([(as_written(weight), 1)]).items(), (tree, 1)])


def _logarithm(product: Node) -> Node:
    exponents, others = [], []
    for factor, count in build.powers_of([(product, 1)]).items():
        power = factor.args[0] if applies(factor, ops.MIN) else factor  # without its cap
        if applies(power, ops.EXP):
            exponents.append(build.cancelled([(build.const(count), 1), (power.args[0], 1)]))
        else:
            others.append((factor, count))
    return reduce(build.add, [*exponents, Op(ops.LOG, build.product(1, others))])
