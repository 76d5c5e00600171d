"""Identities with integrals and unspecified functions.

The integrals that cannot be done are brought to a normal form under linearity and affine changes
of variable, and each is then one more unknown to the zero test. As there, zero is a proof and
anything else proves nothing.
"""

from dataclasses import dataclass, field
from functools import lru_cache

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.engine.algebra.normal_form import is_zero
from derive.engine.algebra.walks import has_kind, rebuilt, substituted
from derive.engine.prove.antiderivatives import (
    Example,
    Primitive,
    antiderivative,
    define,
    each_integral,
    far_limit,
    instance,
    integrated,
    is_nested,
    primitive,
    shapes_in,
)
from derive.engine.prove.statements import Equal, Statement, Witness, witness_of_instance

__all__ = [
    "Identity",
    "Primitive",
    "antiderivative",
    "define",
    "far_limit",
    "instance",
    "integrated",
    "is_nested",
    "primitive",
]

_UNIT_INTEGRAL, _HALF_LINE_INTEGRAL = sp.Function("unit."), sp.Function("half_line.")
_POSITION = sp.Symbol("position.", positive=True)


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


@dataclass(frozen=True)
class Identity(Statement):
    """An equality for every choice of its unspecified functions.

    A witness is sought with the functions of `example` in their place.
    """

    example: Example = field(default_factory=dict, kw_only=True, hash=False)

    def argument(self, depth: int) -> str | None:
        gap = integrated(self.left, self.domain) - integrated(self.right, self.domain)
        gap = rebuilt(gap, (sp.factorial,), lambda f: sp.expand_func(sp.gamma(f.args[0] + 1)))
        if not is_zero(_expanded_arguments(each_integral(gap, _standard))):
            return None
        sides = sp.Tuple(self.left, self.right)
        if has_kind(sides, AppliedUndef):
            return "normal form in unspecified functions"
        return "normal form with integrals" if has_kind(sides, sp.Integral) else "normal form"

    def witness(self) -> Witness | None:
        sides = [instance(side, self.example, self.domain) for side in (self.left, self.right)]
        if any(side.has(AppliedUndef, sp.Integral) for side in sides):
            return None
        return witness_of_instance(Equal(sides[0], sides[1], self.domain))
