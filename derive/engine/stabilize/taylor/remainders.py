"""Taylor remainders near a singularity, decaying exponentials away from it."""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from derive.engine.algebra import polynomials
from derive.engine.algebra.limits import Locus
from derive.engine.algebra.normal_form import is_zero
from derive.engine.algebra.polynomials import cancel
from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.error_bounds import Mask, Samples
from derive.engine.floats.tree import Condition, Form, Node, Op, Test, applies, rewrite, walk
from derive.engine.stabilize.branch_builder import BranchBuilder, basis
from derive.engine.stabilize.coordinates import Space
from derive.engine.stabilize.factors import Factored, factorize
from derive.engine.stabilize.lowering import Lowering
from derive.engine.stabilize.taylor.exact_division import Divided, PhiSymbols, divide_out
from derive.engine.stabilize.taylor.regions import ExponentialSum, Near, Region, Regions
from derive.engine.stabilize.taylor.single_power import by_one_power
from derive.system.errors import StabilizeError

__all__ = ["remainder_forms"]

_SOME_LOSS, _MUCH_LOSS = 32.0, 128.0  # in units of 2**-53
# A narrow near branch is seldom taken, which suits a processor's guesses.
_NARROWED = {
    Test.NEAR_ZERO: Test.NEARER_ZERO,
    Test.FAR_BELOW: Test.NEGATIVE,
    Test.FAR_ABOVE: Test.NOT_NEGATIVE,
}


def remainder_forms(
    space: Space, samples: Samples, limits: Sequence[Locus], near: Near = Near.USUAL
) -> list[Form]:
    factored, everywhere = factorize(space), Lowering(samples, space.definitions)
    regions, forms = Regions(factored, space, limits, near), []
    if near is Near.WIDE and regions.own == Regions(factored, space, limits).own:
        raise StabilizeError("no switch can be widened.")
    if near is Near.NONE and not regions.are_many_and_simple():
        raise StabilizeError("the signs of the exponents will not do.")
    taken = np.zeros(samples.size, dtype=bool)
    for region in regions.all():
        switches = {switch: everywhere.rational(switch) for switch in region.tests}
        conditions = tuple(Condition(switches[z], test) for z, test in region.tests.items())
        rows = samples.holds(conditions)
        if _only_expm1(region) and (test := _NARROWED.get(conditions[0].test)):
            conditions = (Condition(conditions[0].value, test),)
            rows = samples.holds(conditions) & ~taken
        taken |= rows
        lowering = Lowering(samples.only(rows), space.definitions, switches)
        builder = BranchBuilder(factored.exponent, space, lowering)
        tree = _tree(factored, region, builder)
        if [each.test for each in conditions] == [Test.NEAR_ZERO]:
            *below, tree = _better_ends(tree, factored, region, space, lowering)
            is_below = (*conditions, Condition(conditions[0].value, Test.NEGATIVE))
            forms += [Form(is_below, each, _comment(region, each)) for each in below]
        if Test.NEARER_ZERO not in (each.test for each in conditions):
            tree = _with_expm1(tree, lowering.samples)
        if conditions and conditions[0].test is Test.NEARER_ZERO:
            tree = _without_exp(tree, conditions[0].value)
        forms.append(Form(conditions, tree, _comment(region, tree)))
    if _only_expm1(region):
        return by_one_power(forms, next(iter(region.tests)), space, everywhere) or forms
    return forms


def _comment(region: Region, tree: Node) -> str:
    operations = {node.operation for node in walk(tree) if isinstance(node, Op)}
    sides = {region.side(each) for each in region.switches}
    if 0 in sides and any(isinstance(each, ops.Remainder) for each in operations):
        return "The exponent is small: Taylor remainders of exp leave nothing to cancel."
    if sides - {0} and not operations.isdisjoint({ops.EXP, ops.EXPM1, ops.POW, ops.POW_BY_LOG}):
        return "The dominant exponential is factored out, so the others can only decay."
    return ""


def _only_expm1(region: Region) -> bool:
    return len(region.tests) == 1 and all(
        each.is_expm1 and abs(each.power) == 1 for each in region.switches
    )


def _better_ends(
    tree: Node, factored: Factored, region: Region, space: Space, lowering: Lowering
) -> list[Node]:
    """Expanded from its highest exponent a sum may cancel less: `1 + (z - 1) phi2(z)` is
    `exp(z) phi2(-z)`. If each end suits one sign of `z`, both are kept, that for `z < 0` first."""
    samples = lowering.samples

    def worst(node: Node, rows: Mask | slice = slice(None)) -> float:
        return float(samples.estimate(node).relative()[rows].max(initial=0))

    if not _SOME_LOSS < worst(tree) < np.inf:
        return [tree]
    mirrored = {factor.mirrored: -switch for factor, switch in region.switches.items()}
    other = Region({-z: test for z, test in region.tests.items()}, mirrored, region.large_bases)
    fresh = Lowering(samples, space.definitions, lowering.fixed)
    turned = _tree(factored, other, BranchBuilder(factored.exponent, space, fresh))
    one = turned if worst(turned) < 0.7 * worst(tree) else tree
    (switch,) = lowering.fixed.values()
    below = samples.values(switch) < 0
    for first, second in ((tree, turned), (turned, tree)):
        if worst(one) > max(_MUCH_LOSS, 2 * worst(first, below), 2 * worst(second, ~below)):
            return [first, second]
    return [one]


def _with_expm1(tree: Node, samples: Samples) -> Node:
    """For `z phi1(z)`, where no power of `z` has cancelled."""
    for phi in (each for each in build.powers_of([(tree, 1)]) if applies(each, ops.PHI1)):
        quotient = Op(ops.DIV, Op(ops.EXPM1, *phi.args), *phi.args)
        plain = build.cancelled([(rewrite(tree, {phi: quotient}), 1)])
        if build.cost(plain) < build.cost(tree) and samples.is_as_good(plain, tree):
            tree = plain
    return tree


def _without_exp(tree: Node, z: Node) -> Node:
    """This near 0, `1 + z phi1(z)` does not cancel."""
    phi = Op(ops.PHI1, z)
    cheaper = build.add(build.ONE, Op(ops.MUL, z, phi))
    return rewrite(tree, {Op(ops.EXP, z): cheaper}) if phi in walk(tree) else tree


def _tree(factored: Factored, region: Region, builder: BranchBuilder) -> Node:
    phi, logarithms = PhiSymbols(), set()
    for base in region.large_bases:
        builder.invert(base)
    for factor in region.switches:
        builder.exponent += factor.power * factor.lowest
        if side := region.side(factor):
            builder.multiply(_far(factor, side, region.is_far(factor), builder), factor.power)
        else:
            near = _near(factor, region.switches[factor], phi, builder)
            builder.multiply(near.small, near.order * factor.power)
            builder.multiply(near.rest, factor.power)
            logarithms |= {near.small} if near.order else set()
    for polynomial, power in factored.polynomials:
        small = sp.log(polynomial + 1, evaluate=False)
        builder.multiply(small * phi(1, small) if small in logarithms else polynomial, power)
    _define(phi, builder.lowering)
    return builder.tree()


def _near(
    factor: ExponentialSum, switch: sp.Expr, phi: PhiSymbols, builder: BranchBuilder
) -> Divided:
    if switch == factor.step:
        parts = {z: (switch,) * int(cancel(z / switch)) for z, _ in factor.terms}
    else:
        parts = basis([z for z, _ in factor.terms], builder.space)
    polynomial = sp.Add(
        *(c * sp.Mul(*(phi(0, each) for each in parts[z])) for z, c in factor.terms)
    )
    total = sp.Add(*(c for _, c in factor.terms))
    candidates = builder.space.loci(factor.width)
    if not candidates:
        return Divided(sp.S.One, 0, polynomial)
    vanishing = (each for each in candidates if is_zero(total.subs(each.symbol, each.value)))
    locus = next(vanishing, candidates[0])
    logarithmic = locus.value == 1 and factor.width.has(sp.log(locus.symbol))
    forms = list(divide_out(polynomial, locus, logarithmic, phi))
    _define(phi, builder.lowering)
    trees = [builder.lowering.rational(form.rest) for form in forms]
    return forms[trees.index(builder.lowering.samples.best(trees))]


def _define(phi: PhiSymbols, lowering: Lowering) -> None:
    for symbol, (order, exponent) in phi.meanings.items():
        lowering.atoms[symbol] = Op(
            ops.Remainder(order) if order else ops.EXP, lowering.rational(exponent)
        )


def _far(factor: ExponentialSum, side: int, is_far: bool, builder: BranchBuilder) -> sp.Expr:
    """The factor over its dominant exponential, which joins the common one."""
    dominant = factor.width if side > 0 else sp.S.Zero
    builder.exponent += factor.power * dominant
    total = builder.decaying(tuple((polynomials.factor(z - dominant), c) for z, c in factor.terms))
    if is_far:
        decay = builder.decay(polynomials.factor(-side * factor.width))
        _, expm1 = build.unsigned(builder.lowering.complements[decay])
        builder.far_decays[expm1] = builder.lowering.atoms[decay]
    return total
