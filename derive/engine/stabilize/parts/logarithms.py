"""Logarithms and powers of sums of exponentials, such as `log(1 + exp(x))`.

The sum may overflow where its logarithm does not. With `top` its largest exponent, the logarithm is
`top` plus that of a moderate number, and `top` can cancel exactly against the rest of the formula.
"""

from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.limits import Locus
from derive.engine.algebra.normal_form import exponent_of, exponential, no_hyperbolics, reduced
from derive.engine.algebra.polynomials import cancel, factor, ordered
from derive.engine.algebra.signs import signs
from derive.engine.algebra.values_on_loci import finite_value
from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.as_written import as_written
from derive.engine.floats.piece import Call, Role
from derive.engine.floats.tree import Condition, Const, Form, Node, Op, Test, Var, rewrite
from derive.engine.stabilize.coordinates import Space
from derive.engine.stabilize.differences.divided_differences import largest_exponents
from derive.engine.stabilize.factors import factorize
from derive.engine.stabilize.parts.corners import side_of
from derive.engine.stabilize.parts.nested_parts import Composition, is_nested, is_transcendental
from derive.system.errors import StabilizeError

__all__ = [
    "NEAR_UNDERFLOW",
    "HeldLog",
    "apart_forms",
    "atanh_forms",
    "divisor_forms",
    "logarithm_forms",
    "logged_sums",
    "shifted_forms",
    "vanishing_forms",
    "with_logarithms",
]

_MAX_REGIONS = 12
_SMALL = sp.Symbol("power", positive=True)
_SMALL_VARIABLE = Var(_SMALL.name)
_TINY = 400  # exp of minus this is small beside any product of a few parameters
_MAX_ORDER = 3
#: A power is raised to this only inside a ratio that is constant there, to the last bit.
NEAR_UNDERFLOW = Const(Fraction(1e-200))


class HeldLog(sp.Function):
    """A logarithm that SymPy does not merge with an exponential around it."""


class _Choice(NamedTuple):
    """Where the conditions hold, `top` is taken out of the logarithm. `sides` are signs there."""

    conditions: tuple[Condition, ...]
    sides: dict[sp.Expr, int]
    top: sp.Expr


class _Vanishing(NamedTuple):
    """`total` is `shape` at `power`, and vanishes with it. `wider` is the shape's domain."""

    total: sp.Expr
    power: sp.Expr
    shape: sp.Expr
    order: int
    wider: Domain


def _takes_logarithm(node: sp.Basic) -> bool:
    return bool(node.is_Pow and not node.exp.is_Integer) or isinstance(node, sp.log | HeldLog)


def logged_sums(expression: sp.Expr) -> list[sp.Expr]:
    """The outermost arguments of logarithms, and bases of powers, that have exponentials."""
    if _takes_logarithm(expression) and is_transcendental(expression.args[0]):
        rest = (found for each in expression.args[1:] for found in logged_sums(each))
        return ordered({expression.args[0], *rest})
    return ordered({found for each in expression.args for found in logged_sums(each)})


def with_logarithms(node: sp.Expr, logarithms: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    """With the given value for the logarithm of each sum, in powers of the sum too."""
    if _takes_logarithm(node) and (value := logarithms.get(node.args[0])) is not None:
        if node.is_Pow:
            return exponential(with_logarithms(node.exp, logarithms) * value)
        return value
    parts = [with_logarithms(each, logarithms) for each in node.args]
    return node.func(*parts) if parts != [*node.args] else node


def _within_half(value: Node) -> Condition:
    return Condition(build.sub(Op(ops.ABS, value), build.const(Fraction(1, 2))), Test.NEGATIVE)


def logarithm_forms(logarithm: sp.Expr, domain: Domain, call: Call) -> Iterator[Form]:
    """For an argument that is neither huge nor tiny."""
    (argument,) = logarithm.args
    excess = call(argument - 1, domain, Role.EXCESS)
    if -1 not in signs(argument - 1, domain):
        yield Form((), Op(ops.LOG1P, excess))
        return
    comment = "Near 1, log1p of the distance from 1 keeps the digits that the argument has lost."
    yield Form((Condition(excess, Test.NEARER_ZERO),), Op(ops.LOG1P, excess), comment)
    yield Form((), Op(ops.LOG, call(argument, domain, Role.INNER)))


def _choices(total: sp.Expr, domain: Domain, call: Call, near: bool) -> Iterator[_Choice]:
    if near:  # there `top` would cancel against what is left
        yield _Choice((_within_half(call(total - 1, domain, Role.EXCESS)),), {}, sp.S.Zero)
    if is_nested(total):
        yield _Choice((), {}, sp.S.Zero)
        return
    space = Space(total, domain)
    factored = factorize(space)
    for tops, directions in largest_exponents([terms for terms, _ in factored.sums], space):
        sides = {space.original(z): sign for z, sign in directions.items()}
        conditions = tuple(
            Condition(call(z, domain, Role.GAP), Test.NOT_NEGATIVE if sign > 0 else Test.NEGATIVE)
            for z, sign in sides.items()
        )
        powers = (power * top for (_, power), top in zip(factored.sums, tops, strict=True))
        yield _Choice(conditions, sides, space.original(sp.Add(factored.exponent, *powers)))


def _regions(
    sums: list[sp.Expr], domain: Domain, call: Call, near: bool
) -> Iterator[tuple[tuple[Condition, ...], Composition, list[tuple[sp.Expr, sp.Expr]]]]:
    """For each choice of largest exponents: its conditions, and each sum's top and what is left."""
    regions = list(product(*(_choices(each, domain, call, near) for each in sums)))
    if len(regions) > _MAX_REGIONS:
        raise StabilizeError("too many exponents can be the largest.")
    for region in regions:
        sides = {pair for choice in region for pair in choice.sides.items()}
        if len(dict(sides)) < len(sides):
            continue
        part = domain
        for gap in ordered(dict(sides)):
            part = side_of(part, gap, dict(sides)[gap])
        # Term by term, since `sinh(x)**2 + exp(y)` would cancel once it was multiplied out.
        split = [
            (top, sp.Add(*(each * exponential(-top) for each in sp.Add.make_args(total))))
            for total, (_, _, top) in zip(sums, region, strict=True)
        ]
        conditions = tuple(dict.fromkeys(c for choice in region for c in choice.conditions))
        yield conditions, Composition(part, call), split


def _comment(split: list[tuple[sp.Expr, sp.Expr]]) -> str:
    if all(top == 0 for top, _ in split):
        return ""
    return "The largest exponential is taken out of the sum, which could overflow."


def shifted_forms(expression: sp.Expr, domain: Domain, call: Call, near: bool) -> list[Form]:
    """A form for each choice of largest exponents. With `near`, a sum near 1 is left whole."""
    expression = no_hyperbolics(expression)
    if expression.has(sp.Abs, sp.Min, sp.Max):
        raise StabilizeError("a corner lies among the logarithms.")
    sums, forms = logged_sums(expression), []
    # Away from 1, a logarithm that is a factor of the whole needs only absolute accuracy.
    is_factor = near and len(sums) == 1 and sp.log(sums[0]) in sp.Mul.make_args(expression)
    for conditions, composition, split in _regions(sums, domain, call, near):
        logarithms = {}
        for total, (top, rest) in zip(sums, split, strict=True):
            logarithm = sp.log(reduced(rest))
            if is_transcendental(reduced(rest)):
                shorter, plain = min(rest, reduced(rest), key=sp.count_ops), None
                if (
                    near
                    and _within_half(excess := call(total - 1, domain, Role.EXCESS)) in conditions
                ):
                    plain = Op(ops.LOG1P, excess)
                elif is_factor:
                    plain = Op(ops.LOG, call(shorter, composition.domain, Role.INNER))
                whole = sp.log(shorter, evaluate=False)
                logarithm = composition.inner(Role.LOGARITHM, whole, plain)
            logarithms[total] = top + logarithm
        tree = composition.tree(with_logarithms(expression, logarithms))
        forms.append(Form(conditions, tree, _comment(split)))
    return forms


def atanh_forms(expression: sp.Expr, domain: Domain, call: Call) -> list[Form]:
    """Near 1 an argument made of exponentials has lost its distance from 1. There atanh is written
    as a logarithm, from which the exponents can be taken."""
    node = ordered(expression.atoms(sp.atanh))[0]
    inside = no_hyperbolics(node.args[0])
    if not is_transcendental(inside):
        raise StabilizeError("atanh has no exponential inside it.")
    opened = expression.xreplace({node: sp.log(factor((1 + inside) / (1 - inside))) / 2})
    small = Form((_within_half(as_written(node.args[0])),), as_written(expression))
    return [small, *shifted_forms(opened, domain, call, near=False)]


def apart_forms(expression: sp.Expr, domain: Domain, call: Call) -> list[Form]:
    """With the logarithm of each sum solved as a formula of its own, at any size of the sum."""
    expression, composition = no_hyperbolics(expression), Composition(domain, call)
    if isinstance(expression, sp.log):
        raise StabilizeError("the logarithm is the whole formula.")
    logarithms = {
        total: composition.inner(Role.INNER, sp.log(total, evaluate=False))
        for total in logged_sums(expression)
    }
    return [Form((), composition.tree(with_logarithms(expression, logarithms)))]


def vanishing_forms(expression: sp.Expr, domain: Domain, call: Call) -> list[Form]:
    """For a logarithm or a power of a quantity such as `1 - exp(-u)`, which underflows with the
    exponential `u` inside it. Its logarithm is then that of `u` plus that of a moderate ratio."""
    expression = no_hyperbolics(expression)
    for node in filter(_takes_logarithm, sp.preorder_traversal(expression)):
        total = node.args[0]
        for power, shape in _shapes(total):
            end = sp.oo if 1 in signs(exponent_of(power), domain) else sp.S.One
            small = Parameter(_SMALL, 0, end, upper_closed=end == 1)
            wider = Domain.part(*domain, small, assumed=domain.assumed)
            if -1 in signs(exponent_of(power), domain) and (order := _order(shape, wider)):
                found = _Vanishing(total, power, shape, order, wider)
                return _tiny_and_usual(expression, found, Composition(domain, call))
    raise StabilizeError("nothing vanishes with an exponential inside it.")


def _shapes(total: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Each exponential in it, or that one's reciprocal, and the total as a function of that."""
    powers = ordered(filter(is_transcendental, total.atoms(sp.exp, sp.Pow)))
    reciprocals = (1 / each for each in powers if isinstance(each, sp.exp))
    for power in dict.fromkeys([*powers, *reciprocals]):
        counts = {each: cancel(exponent_of(each) / exponent_of(power)) for each in powers}
        shape = total.xreplace({each: _SMALL**k for each, k in counts.items() if k.is_Integer})
        if not (shape.is_Mul and _SMALL in shape.args):
            yield power, shape


def _order(shape: sp.Expr, domain: Domain) -> int:
    """To which it vanishes with the power; or 0, if that is not plainly a low one."""
    for order in range(_MAX_ORDER + 1):
        if (value := finite_value(shape / _SMALL**order, domain, Locus(_SMALL, sp.S.Zero))) != 0:
            return 0 if value is None else order
    return 0


def _tiny_and_usual(expression: sp.Expr, found: _Vanishing, composition: Composition) -> list[Form]:
    total, power, shape, order, wider = found
    domain, call, exponent = composition.domain, composition.call, exponent_of(power)
    value = call(power, domain, Role.INNER)

    def whole(top: sp.Expr, rest: sp.Expr, tree: Node, of: Node) -> Node:
        tree = rewrite(tree, {_SMALL_VARIABLE: of})
        logarithm = top + composition.inner(Role.INNER, sp.log(rest, evaluate=False), tree)
        return composition.tree(with_logarithms(expression, {total: logarithm}))

    ratio = Op(ops.LOG, call(shape / _SMALL**order, wider, Role.INNER))
    tiny = whole(order * exponent, total / power**order, ratio, Op(ops.MAX, value, NEAR_UNDERFLOW))
    if shape.free_symbols == {_SMALL} and not shape.has(1 / _SMALL):
        usual = call(sp.log(shape, evaluate=False), wider, Role.INNER)
    else:
        usual = call(sp.log(total, evaluate=False), domain, Role.LOGARITHM)
    gap = build.add(call(exponent, domain, Role.INNER), build.const(_TINY // order))
    comment = "A tiny power may underflow, so its logarithm is taken from its exponent."
    return [
        Form((Condition(gap, Test.NEGATIVE),), tiny, comment),
        Form((), whole(sp.S.Zero, total, usual, value)),
    ]


def divisor_forms(expression: sp.Expr, domain: Domain, call: Call) -> list[Form]:
    """The same for a divisor that is written as a sum of products, which it then stays."""
    expression = no_hyperbolics(expression)
    divisors = ordered(each.base for each in expression.atoms(sp.Pow) if each.exp.is_negative)
    sums = [
        total
        for total in divisors
        if total.is_Add and any(map(is_transcendental, total.atoms(sp.Add) - {total}))
    ][:1]
    if not sums:
        raise StabilizeError("no divisor is a sum of products.")
    forms = []
    for conditions, composition, ((top, rest),) in _regions(sums, domain, call, near=False):
        scaled = exponential(top) * composition.inner(Role.DIVISOR, rest)
        forms.append(
            Form(
                conditions,
                composition.tree(expression.xreplace({sums[0]: scaled})),
                _comment([(top, rest)]),
            )
        )
    return forms
