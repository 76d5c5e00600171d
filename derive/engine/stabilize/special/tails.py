"""In a tail, `erf(z)` is `1 - exp(-z^2) erfcx(z)`, and `erfcx` neither vanishes nor overflows.

The 1 and the exponential can then cancel symbolically, against a constant, another exponential or
a logarithm.
"""

from collections.abc import Iterator

import numpy as np
import sympy as sp

from derive.engine.algebra import polynomials
from derive.engine.algebra.normal_form import ordered, unknowns
from derive.engine.algebra.polynomials import factor
from derive.engine.algebra.signs import signs
from derive.engine.floats import build
from derive.engine.floats.tree import Condition, Test
from derive.engine.functions.held import Held
from derive.engine.stabilize.problem import Problem
from derive.engine.stabilize.special.equal_forms import ERFCX
from derive.engine.stabilize.special.rewrites import Rewritten, best_form, values_at, within

__all__ = ["ERROR_FUNCTIONS", "gathered", "tails"]

ERROR_FUNCTIONS = (sp.erf, sp.erfc)
_COMMENT = "In the tail, erfc(u) is exp(-u^2) erfcx(u), of which only the first factor underflows."


def tails(problem: Problem, start: int) -> Iterator[Rewritten]:
    """For the first argument of an error function, where it is beyond `-start` and `start`."""
    z = ordered(each.args[0] for each in problem.expression.atoms(*ERROR_FUNCTIONS))[0]
    tree, possible = best_form(z, problem).tree, signs(z, problem.domain)
    bound = build.const(start)
    lower = Condition(build.add(tree, bound) if start else tree, Test.NEGATIVE)
    upper = Condition(build.sub(tree, bound) if start else tree, Test.NOT_NEGATIVE)
    for side, condition in ((-1, lower), (1, upper)):
        if side in possible:
            conditions = (condition,) if start or -side in possible else ()
            erf = side * (1 - sp.exp(-(z**2)) * ERFCX(side * z))
            opened = problem.expression.xreplace({sp.erf(z): erf, sp.erfc(z): 1 - erf})
            there = within(problem, problem.samples.holds(conditions))
            yield Rewritten(conditions, gathered(opened, there), _COMMENT)


def gathered(node: sp.Expr, problem: Problem) -> sp.Expr:
    """With the exponentials of each product joined, and moved as far out as they go."""
    if not node.has(Held, sp.exp) or isinstance(node, Held):
        return node
    node = node.func(*(gathered(each, problem) for each in node.args))
    if node.is_Add:
        return _sum(node, problem)
    if isinstance(node, sp.log):
        exponent, rest = _split(node.args[0])
        return exponent + sp.log(rest)
    if node.is_Pow:
        exponent, rest = _split(node.base)
        if rest.is_Add and not (node.exp.is_number or (values_at(rest, problem) < 0).any()):
            return sp.exp(node.exp * (exponent + sp.log(rest)))
        return sp.exp(exponent * node.exp) * rest**node.exp
    exponent, rest = _split(node)
    return sp.exp(exponent) * rest


def _split(product: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The exponent of its exponentials, and its other factors."""
    powers, others = sp.sift(sp.Mul.make_args(product), lambda f: isinstance(f, sp.exp), True)
    exponents = [each.exp for each in powers]
    return factor(sp.Add(*exponents)) if powers[1:] else sp.Add(*exponents), sp.Mul(*others)


def _sum(total: sp.Expr, problem: Problem) -> sp.Expr:
    scaled = ordered(each for each in unknowns(total) if isinstance(each, Held))
    terms = list(total.args)
    is_nested = any(f.is_Add and f.has(Held) for each in terms for f in sp.Mul.make_args(each))
    if is_nested and scaled and (by_tail := polynomials.terms(total, *scaled)):
        terms = [
            factor(weight) * sp.Mul(*map(sp.Pow, scaled, powers))
            for powers, weight in by_tail.items()
        ]
    exponents, rests = zip(*map(_split, terms), strict=True)
    top = sp.S.Zero
    if 0 not in exponents:  # the one that is most often the largest is taken out
        largest = np.argmax([values_at(each, problem) for each in exponents], axis=0)
        top = exponents[int(np.bincount(largest, minlength=1).argmax())]
    pairs = zip(exponents, rests, strict=True)
    return sp.exp(top) * sp.Add(*(sp.exp(factor(z - top) if top else z) * c for z, c in pairs))
