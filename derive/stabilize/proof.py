"""Read a finished program back into SymPy and prove each branch equal to the formula."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from math import factorial

import sympy as sp

from derive.domain import Domain
from derive.errors import StabilizeError
from derive.prove.generators import is_zero, reduced
from derive.prove.sign import signs
from derive.stabilize import build
from derive.stabilize.corners import corners
from derive.stabilize.piece import Piece
from derive.stabilize.special import special_values, vanishing_bases
from derive.tree import (
    Branch,
    Node,
    Program,
    Routine,
    Test,
    fold,
    inline,
    phi_order,
)

__all__ = ["prove_program"]

_SIDES = {Test.NEGATIVE: -1, Test.NOT_NEGATIVE: 1}
_OPERATIONS: dict[str, Callable[..., sp.Expr]] = {
    "add": lambda a, b: a + b,
    "sub": lambda a, b: a - b,
    "mul": lambda a, b: a * b,
    "div": lambda a, b: a / b,
    "neg": lambda a: -a,
    "pow": lambda a, b: a**b,
    "exp": sp.exp,
    "expm1": lambda z: sp.exp(z) - 1,
    "log": sp.log,
    "log1p": lambda z: sp.log(1 + z),
    "sqrt": sp.sqrt,
    "abs": sp.Abs,
    # A cap at the largest double changes nothing unless the result overflows anyway.
    "min": lambda a, b: a if b == sp.Rational(build.LARGEST.value) else sp.Min(a, b),
    "max": sp.Max,
}


def _divided_difference(nodes: Sequence[sp.Expr]) -> sp.Expr:
    for index, other in enumerate(nodes[1:], 1):
        if not is_zero(other - nodes[0]):
            without = [*nodes[:index], *nodes[index + 1 :]]
            return (_divided_difference(nodes[1:]) - _divided_difference(without)) / (
                other - nodes[0]
            )
    return sp.exp(nodes[0]) / factorial(len(nodes) - 1)


class _Reader:
    """What a tree would compute without rounding. A call means what its routine is proved to."""

    def __init__(self, domain: Domain, routines: Mapping[str, Piece]) -> None:
        self.symbols = dict(zip(domain.names, domain.symbols, strict=True))
        self.routines = routines

    def __call__(self, node: Node) -> sp.Expr:
        known: dict[Node, sp.Expr] = {tree: value for value, tree in build.CONSTANTS.items()}
        return fold(node, self.symbols, _rational, self._apply, known)

    def _apply(self, name: str, arguments: list[sp.Expr]) -> sp.Expr:
        kind, _, routine = name.partition(":")
        if routine:
            piece = self.routines[routine]
            if kind == "call":
                return piece.expression.xreplace(
                    dict(zip(piece.parameters, arguments, strict=True))
                )
            variable, *others = piece.parameters
            integrand = piece.expression.xreplace(dict(zip(others, arguments[1:], strict=True)))
            return sp.Integral(integrand, (variable, 0, arguments[0]))
        if name == "sub" and (logarithm := _two_sided_log(*arguments)) is not None:
            return logarithm
        if order := phi_order(name):
            return _divided_difference([*[sp.S.Zero] * order, *arguments])
        return _divided_difference(arguments) if name == "expdd" else _OPERATIONS[name](*arguments)


def _two_sided_log(first: sp.Expr, second: sp.Expr) -> sp.Expr | None:
    """`log(1 + max(r - 1, 0)) - log(1 + max(1/r - 1, 0))` is `log(r)` on both sides of 1."""
    ratios = []
    for each in (first, second):
        inner = each.args[0] - 1 if isinstance(each, sp.log) else each
        if inner is each or not isinstance(inner, sp.Max) or inner.args[:-1] != (0,):
            return None
        ratios.append(1 + inner.args[-1])
    return sp.log(ratios[0]) if is_zero(ratios[0] * ratios[1] - 1) else None


def _rational(value: Fraction) -> sp.Expr:
    return sp.Rational(value.numerator, value.denominator)


def prove_program(
    program: Program, expression: sp.Expr, domain: Domain, routines: Mapping[str, Piece]
) -> None:
    for routine in program.routines:
        piece = routines[routine.name]
        _prove(routine, piece.expression, piece.domain, routines)
    _prove(program, expression, domain, routines)


def _prove(
    body: Program | Routine, expression: sp.Expr, domain: Domain, routines: Mapping[str, Piece]
) -> None:
    read = _Reader(domain, routines)
    for branch in body.branches:
        value = read(inline(branch.result, body.prelude + branch.assignments))
        target = _target(branch, body, expression, domain, read)
        if not any(
            _is_zero_on(each - target, domain) for each in _changes_of_variable(value, target)
        ):
            raise StabilizeError(f"the branch {branch.name} is not proved equal to {expression}.")


def _is_zero_on(difference: sp.Expr, domain: Domain) -> bool:
    """Logarithms of products split only where each factor is positive, as the domain may show."""
    return (
        difference == 0
        or is_zero(difference)
        or is_zero(difference, lambda each: _sole_sign(each, domain))
    )


def _sole_sign(expression: sp.Expr, domain: Domain) -> int | None:
    possible = signs(expression, domain) - {0}
    return next(iter(possible)) if len(possible) == 1 else None


def _target(
    branch: Branch, body: Program | Routine, expression: sp.Expr, domain: Domain, read: _Reader
) -> sp.Expr:
    """The formula, or what it comes to at a singularity or on one side of a corner."""
    for condition in branch.conditions:
        gap = read(inline(condition.value, body.prelude))
        ends, inside = vanishing_bases(expression, domain)
        for each in (*ends, *special_values(expression, inside)):
            if condition.test is Test.ZERO and is_zero(gap - sp.numer(sp.together(each.locus.gap))):
                return each.value
        for corner in corners(expression) if condition.test in _SIDES else ():
            if is_zero(gap - corner.gap):
                return corner.resolved(expression, _SIDES[condition.test])
    return expression


def _changes_of_variable(value: sp.Expr, target: sp.Expr) -> list[sp.Expr]:
    """`value`, with its integral as a multiple of the target's if one is the other shifted or
    reflected."""
    if not value.has(sp.Integral):
        return [value]
    (ours,), (theirs,) = value.atoms(sp.Integral), target.atoms(sp.Integral)
    ((distance, _, length),), ((variable, lower, upper),) = ours.limits, theirs.limits
    found = []
    for position in (lower + distance, upper - distance):
        moved = theirs.function.subs(variable, position)
        scale = reduced(ours.function / moved)
        if is_zero(length - upper + lower) and is_zero(scale.diff(distance)):
            found.append(value.xreplace({ours: scale.subs(distance, 0) * theirs}))
    return found
