"""A ratio with `b**n - 1` in it, by one call of `pow` in place of a logarithm, `expm1` and `pow`.

`pow` of an exact base is accurate, so 1 can be subtracted from it unless it is close to 1.
"""

from collections.abc import Sequence
from fractions import Fraction

import sympy as sp

from derive.engine.algebra.polynomials import cancel
from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.tree import Condition, Form, Node, Op, Test, Var, rewrite, walk
from derive.engine.stabilize.coordinates import Space
from derive.engine.stabilize.lowering import Lowering

__all__ = ["by_one_power"]

_SIGNS = [Test.NEGATIVE, Test.NOT_NEGATIVE]
_UNIT = Fraction(1)
_NEAR_ONE = "The power is close to 1, so expm1 takes its place."
_FAR_FROM_ONE = "The power is not close to 1, so 1 can be taken from it."
_LARGE = "The power is large, so it is taken out last, lest it overflow too soon."
_MODERATE = build.const(256)  # a bound on the logarithm of a power


def by_one_power(
    forms: Sequence[Form], switch: sp.Expr, space: Space, lowering: Lowering
) -> list[Form] | None:
    """From the forms for the two signs of `switch`, if that is `n log(b)` with `n >= 1`."""
    bases = [b for b in space.bases if b not in space.definitions and switch.has(sp.log(b))]
    if len(bases) != 1 or [c.test for form in forms for c in form.conditions] != _SIGNS:
        return None
    base, count = Var(bases[0].name), cancel(switch / sp.log(bases[0]))
    if count.has(sp.log) or -1 in space.signs(count - 1):
        return None
    z = lowering.rational(switch)
    far = [
        _far(forms[0].tree, base, count, z, lowering),
        _far(forms[1].tree, base, -count, Op(ops.NEG, z), lowering),
    ]
    if far[0] is None or far[1] is None:
        return None
    # This is known sooner than the switch, which is at least 0.22 in size wherever this is 0.25.
    excess = Op(ops.SUB, base, build.ONE)
    gap = build.mul(lowering.rational(count), excess)
    near = Condition(gap, Test.NEARER_ZERO)
    # The form for a base below 1 often serves above it too, and one case is quicker than two.
    moderate = Condition(Op(ops.SUB, gap, _MODERATE), Test.NEGATIVE)
    samples = lowering.samples
    above = samples.holds([moderate, Condition(excess, Test.POSITIVE)]) & ~samples.holds([near])
    serves = above.any() and samples.only(above).is_as_good(far[0], far[1])
    edge = moderate.value if serves else excess
    return [
        Form((near,), _near(forms[0].tree, base, count, z, lowering), _NEAR_ONE),
        Form((Condition(edge, Test.NEGATIVE),), far[0], _FAR_FROM_ONE),
        Form((Condition(edge, Test.NOT_NEGATIVE),), far[1], _LARGE if serves else _FAR_FROM_ONE),
    ]


def _related(base: Node, count: sp.Expr, lowering: Lowering) -> dict[Node, tuple[int, int]]:
    """The powers `p` for which `base**count` is `p**sign * base**shift`."""
    return {
        Op(ops.POW, base, lowering.rational(sign * (count - shift))): (sign, shift)
        for sign in (1, -1)
        for shift in (0, 1, -1)
    }


def _far(tree: Node, base: Node, count: sp.Expr, z: Node, lowering: Lowering) -> Node | None:
    related = _related(base, count, lowering)
    power = next((each for each in walk(tree) if each in related), next(iter(related)))
    sign, shift = related[power]
    whole = power if sign > 0 else build.reciprocal(power)  # first, or the product could overflow
    whole = Op(ops.MUL if shift > 0 else ops.DIV, whole, base) if shift else whole
    tree = rewrite(tree, {Op(ops.EXPM1, z): Op(ops.SUB, whole, build.ONE)})
    calls = {n for n in walk(tree) if isinstance(n, Op) and not ops.is_cheap(n.operation)}
    return tree if calls == {power} else None


def _near(tree: Node, base: Node, count: sp.Expr, z: Node, lowering: Lowering) -> Node:
    whole = build.add(Op(ops.EXPM1, z), build.ONE)
    powers = _related(base, count, lowering).items()
    return rewrite(
        tree,
        {p: build.product(_UNIT, [(whole, s), (base, -s * shift)]) for p, (s, shift) in powers},
    )
