"""Integrals that cannot be done, as unknowns that are the same if the integrals plainly are.

One form knows linearity and affine changes of variable, and the other that ranges add up. As in the
zero test, a difference that cancels is a proof, and anything else proves nothing.
"""

from functools import lru_cache

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.engine.algebra.normal_form import is_zero
from derive.engine.algebra.walks import rebuilt, substituted
from derive.engine.prove.antiderivatives import each_integral, shapes_in

__all__ = ["integrals_cancel"]

_UNIT_INTEGRAL, _HALF_LINE_INTEGRAL = sp.Function("unit."), sp.Function("half_line.")
_PRIMITIVE = sp.Function("primitive.")
_POSITION = sp.Symbol("position.", positive=True)


def integrals_cancel(gap: sp.Expr) -> bool:
    gap = rebuilt(gap, (sp.factorial,), lambda each: sp.expand_func(sp.gamma(each.args[0] + 1)))
    return any(
        is_zero(_expanded_arguments(each_integral(gap, form)))
        for form in (_standard, _between_ends)
    )


@lru_cache(maxsize=4096)
def _expanded_arguments(expression: sp.Expr) -> sp.Expr:
    return rebuilt(
        expression, (AppliedUndef, sp.exp), lambda node: node.func(*map(sp.expand, node.args))
    )


def _anonymous(name: sp.FunctionClass, shape: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """An integral as an unknown, its variable named by how many others lie inside."""
    depth = sum(each.name.startswith("t.") for each in shape.atoms(sp.Symbol))
    bound = sp.Symbol(f"t.{depth}", positive=True)
    return name(shape.xreplace({variable: bound}), bound)


@lru_cache(maxsize=4096)
def _standard(integrand: sp.Expr, limits: sp.Tuple) -> sp.Expr:
    """As a combination of integrals over (0, 1), averaged with its mirror image, or over (0, ∞)."""
    variable, lower, upper = limits
    if lower.is_infinite or upper == -sp.oo:
        return sp.Integral(integrand, limits)
    t = _POSITION
    if upper == sp.oo:
        name, weight, points = _HALF_LINE_INTEGRAL, sp.S.One, [lower + t]
    else:
        width = upper - lower
        name, weight, points = _UNIT_INTEGRAL, width / 2, [lower + width * t, upper - width * t]
    terms = []
    for point in points:
        moved = _expanded_arguments(substituted(integrand, {variable: point}))
        terms += [scale * _anonymous(name, x, t) for x, scale in shapes_in(moved, t).items()]
    return weight * sp.Add(*terms)


def _between_ends(integrand: sp.Expr, limits: sp.Tuple) -> sp.Expr:
    """As the difference of an unknown antiderivative, which the same integrand always shares."""
    variable, lower, upper = limits
    depth = sum(each.name.startswith("t.") for each in integrand.atoms(sp.Symbol))
    bound = sp.Symbol(f"t.{depth}", real=True)
    shape = substituted(integrand, {variable: bound})
    return _PRIMITIVE(shape, bound, upper) - _PRIMITIVE(shape, bound, lower)
