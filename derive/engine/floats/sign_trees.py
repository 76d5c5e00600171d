"""A tree with the sign of an expression, where computing the expression would lose that sign.

Quotients, magnitudes and roots are taken apart until the signs of polynomials decide, and an
exponential is compared by its logarithm. `min` and `max` then serve as "and" and "or".
"""

from functools import reduce

import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.polynomials import ordered, unknowns
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import with_parts
from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.as_written import as_written
from derive.engine.floats.exact_sums import (
    compensated,
    corrected,
    inherited_part,
    is_polynomial,
    low_part,
)
from derive.engine.floats.lenient_signs import is_lenient, lenient_sign
from derive.engine.floats.tree import Node, Op, applies, walk
from derive.engine.functions import function_of

__all__ = ["nonzero_tree", "sign_tree"]

_YES, _NO = build.ONE, build.const(-1)
_HIGHEST_ROOT = 4  # a higher power could overflow within the range of the promise


def sign_tree(gap: sp.Expr, known: Domain) -> Node:
    """It has the sign of the gap, if that has a value, or a higher one if it `is_lenient`."""
    if (sign := signs(gap, known)) in ({1}, {-1}):
        return _YES if 1 in sign else _NO
    above, below = _as_fraction(gap)
    if below != 1:
        return _of_product([above, below], known)
    if above.is_Mul and any(not each.is_Atom for each in above.args):
        return _of_product(above.as_ordered_factors(), known)
    if is_polynomial(as_written(above), known.names):
        return _of_polynomial(_with_accurate_factors(as_written(_without_equal_terms(above))))
    if above.is_Mul:
        return _of_product(above.as_ordered_factors(), known)
    if above.is_Pow and above.exp.is_Rational:
        return _of_product([above.base] * (2 if above.exp.is_even else 1), known)
    if isinstance(above, sp.log):
        return sign_tree(above.args[0] - 1, known)
    if above.is_integer and all(each.is_Symbol or each.is_Pow for each in unknowns(above)):
        return as_written(above)  # a power such as 2^n is exact as far as the integers are
    return _taken_apart(above, known) or lenient_sign(as_written(_with_offsets(gap)))


def nonzero_tree(gap: sp.Expr, known: Domain) -> Node:
    """It is 0 only where the gap is."""
    if not is_lenient(tree := sign_tree(gap, known)):
        return tree
    return _either(tree, sign_tree(-gap, known))


def _both(*trees: Node) -> Node:
    left = [each for each in dict.fromkeys(trees) if each != _YES]
    return _NO if _NO in left else reduce(lambda a, b: Op(ops.MIN, a, b), left or [_YES])


def _either(*trees: Node) -> Node:
    left = [each for each in dict.fromkeys(trees) if each != _NO]
    return _YES if _YES in left else reduce(lambda a, b: Op(ops.MAX, a, b), left or [_NO])


def _as_fraction(gap: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """SymPy alone would take `exp(-x)` for a quotient too."""
    masks = {each: sp.Dummy() for each in ordered(unknowns(gap)) if _is_exponential(each)}
    originals = {mask: each for each, mask in masks.items()}
    above, below = gap.xreplace(masks).as_numer_denom()
    return above.xreplace(originals), below.xreplace(originals)


def _without_equal_terms(total: sp.Expr) -> sp.Expr:
    """Multiplied out if terms then cancel, as in `(b + x)^2 - b^2`. They might hide the others."""
    if not total.is_Add or any(
        x.exp.is_Integer and x.exp > _HIGHEST_ROOT for x in total.atoms(sp.Pow)
    ):
        return total
    terms = [sp.expand(each) for each in total.args]
    expanded = sp.Add(*terms)
    left = expanded.as_coefficients_dict().keys()
    return total if all(x.as_coefficients_dict().keys() <= left for x in terms) else expanded


def _with_offsets(node: sp.Expr) -> sp.Expr:
    """With the table's forms for such sums as `1 - cos(x)` and `1 - erf(x)`."""
    if not node.args:
        return node
    constant = node.as_coeff_Add()[0]
    for term in ordered(node.args) if constant else ():
        scale, call = term.as_coeff_Mul()
        function = function_of(call)
        for level, form in function.offsets(*call.args) if function and function.arity == 1 else ():
            if scale * level == -constant:
                return _with_offsets(node - term - constant) + scale * form
    return with_parts(node, *map(_with_offsets, node.args))


def _of_polynomial(tree: Node) -> Node:
    """Two large roundings may cancel and hide a third, so a long sum is corrected twice."""
    once = compensated(tree)
    if not applies(tree, ops.ADD, ops.SUB) or (low := inherited_part(tree)) is None:
        return once
    errors = [each for each in walk(low) if applies(each, ops.SUM_ERROR, ops.PRODUCT_ERROR)]
    has_three_terms = any(applies(build.unsigned(x)[1], ops.ADD, ops.SUB) for x in tree.args)
    return corrected(once, low_part(low)) if has_three_terms and len(errors) > 2 else once


def _with_accurate_factors(node: Node) -> Node:
    """The product of two low parts is left out, so neither may be large beside its factor."""
    if not isinstance(node, Op):
        return node
    arguments = [*map(_with_accurate_factors, node.args)]
    if node.operation is ops.MUL and all(map(low_part, arguments)):
        arguments = [compensated(x) if applies(x, ops.ADD, ops.SUB) else x for x in arguments]
    return Op(node.operation, *arguments)


def _of_product(factors: list[sp.Expr], known: Domain) -> Node:
    first, rest = factors[0], factors[1:]
    if not rest:
        return sign_tree(first, known)
    a, b = sign_tree(first, known), _of_product(rest, known)
    if not is_lenient(a) and not is_lenient(b):
        return build.mul(a, b)
    if _YES in (a, b):
        return _both(a, b)
    turned = sign_tree(-first, known), _of_product([-rest[0], *rest[1:]], known)
    return _either(_both(a, b), _both(*turned))


def _is_root(part: sp.Expr) -> bool:
    return bool(part.is_Pow and part.exp.is_Rational and 1 < part.exp.q <= _HIGHEST_ROOT)


def _is_exponential(part: sp.Expr) -> bool:
    return isinstance(part, sp.exp) or (part.is_Pow and not _is_root(part))


def _line(gap: sp.Expr, part: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """The slope and the offset, if the gap is linear in this part."""
    mask = sp.Dummy()
    for is_expanded in (False, True):
        masked = (sp.expand_multinomial(gap) if is_expanded else gap).xreplace({part: mask})
        if masked.has(mask) and not (slope := masked.diff(mask)).has(mask):
            return slope, masked.xreplace({mask: sp.S.Zero})
    return None


def _taken_apart(gap: sp.Expr, known: Domain) -> Node | None:
    """From the signs of expressions that lack one of its parts."""
    parts = [each for each in ordered(unknowns(gap)) if not each.is_Symbol]
    parts = [each for each in parts if not isinstance(each, sp.Abs) or not each.args[0].is_Symbol]
    for part in (each for each in parts if isinstance(each, sp.Abs | sp.Min | sp.Max)):
        if line := _line(gap, part):
            return _of_corner(part, *line, known)
    # Each squaring doubles the degree, and no power removes one of two cube roots.
    is_few = len(parts) == 1 or (
        len(parts) == 2 and all(_is_root(x) and x.exp.q == 2 for x in parts)
    )
    for part in parts:
        if _is_root(part) and is_few and (line := _line(gap, part)):
            slope, offset = line
            degree = part.exp.q
            excess = slope**degree * part.base**part.exp.p - (-offset) ** degree
            if degree % 2:  # an odd power keeps the order
                return sign_tree(excess, known)
            return _of_sum(slope * part, offset, excess, known)
        if _is_exponential(part) and (line := _line(gap, part)):
            slope, offset = line
            if (excess := _excess_of_logarithm(part, -offset / slope, known)) is not None:
                return _of_sum(slope * part, offset, excess, known)
    return None


def _of_corner(corner: sp.Expr, slope: sp.Expr, offset: sp.Expr, known: Domain) -> Node | None:
    values = (corner.args[0], -corner.args[0]) if isinstance(corner, sp.Abs) else corner.args
    sides = [sign_tree(slope * each + offset, known) for each in values]
    rising, falling = (_both, _either) if isinstance(corner, sp.Min) else (_either, _both)
    if signs(slope, known) <= {0, 1}:
        return rising(*sides)
    if signs(slope, known) <= {-1, 0}:
        return falling(*sides)
    # With the slope's sign in its favour one side is enough, and else all are needed.
    favour = -slope if isinstance(corner, sp.Min) else slope
    nowhere_zero = _both(sign_tree(favour, known), _either(*sides))
    return _either(nowhere_zero, _both(*sides))


def _excess_of_logarithm(power: sp.Expr, level: sp.Expr, known: Domain) -> sp.Expr | None:
    """`log(power) - log(level)`, unless the level cancels against an exponential of its own."""
    base, exponent = power.as_base_exp()
    if not signs(base, known) <= {0, 1}:
        return None
    excess, rest = exponent * sp.log(base), []
    for factor in sp.Mul.make_args(level):
        if isinstance(factor, sp.exp):
            excess -= factor.args[0]
        else:
            rest.append(factor)
    level = sp.Mul(*rest)
    if any(each.free_symbols and not each.is_Symbol for each in unknowns(level)):
        return None
    if signs(level, known) <= {-1, 0}:  # the terms have one sign, and their sizes do not matter
        return sp.S.One
    return excess - sp.log(level)


def _of_sum(term: sp.Expr, offset: sp.Expr, excess: sp.Expr, known: Domain) -> Node:
    """Where the two differ in sign, `excess` is positive if the term is the larger."""
    of_term, of_offset = signs(term, known), signs(offset, known)
    by_offset = sign_tree(offset, known)
    if of_term <= {0, 1}:
        outweighs = sign_tree(excess, known)
        return outweighs if of_offset <= {-1, 0} else _either(by_offset, outweighs)
    outweighed = sign_tree(-excess, known)
    if of_term <= {-1, 0}:
        return outweighed if of_offset <= {0, 1} else _both(by_offset, outweighed)
    by_term = sign_tree(term, known)
    return _either(
        _both(by_term, _either(by_offset, sign_tree(excess, known))), _both(by_offset, outweighed)
    )
