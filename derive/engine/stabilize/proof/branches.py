"""Read a finished program back into SymPy and prove each branch equal to the formula."""

import operator
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from itertools import product
from math import factorial

import sympy as sp

from derive.engine.algebra.cell_signs import symbol_with_signs
from derive.engine.algebra.domain import Domain
from derive.engine.algebra.limits import Locus
from derive.engine.algebra.normal_form import (
    Generators,
    exponential,
    is_zero,
    no_hyperbolics,
)
from derive.engine.algebra.polynomials import as_fraction, ordered
from derive.engine.algebra.signs import is_zero_on, signs
from derive.engine.algebra.values_on_loci import finite_value
from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.exact_sums import unrounded
from derive.engine.floats.piece import Piece
from derive.engine.floats.tree import Form, Node, Program, Routine, Test, fold
from derive.engine.functions import Function
from derive.engine.functions.table import cbrt
from derive.engine.stabilize.coordinates import is_root
from derive.engine.stabilize.parts.corners import corners, without_settled_corners
from derive.engine.stabilize.parts.logarithms import (
    NEAR_UNDERFLOW,
    HeldLog,
    logged_sums,
    with_logarithms,
)
from derive.engine.stabilize.parts.nested_parts import is_transcendental
from derive.engine.stabilize.proof.side_conditions import SideConditions
from derive.engine.stabilize.proof.special_values import (
    MEANINGS,
    are_equal_gammas,
    by_identities,
    sign_unless_zero,
)
from derive.engine.stabilize.singular_places import simple_places, special_values, vanishing_bases
from derive.system.errors import StabilizeError

__all__ = ["Reader", "prove_program"]

_ARITHMETIC: dict[ops.Operation, Callable[..., sp.Expr]] = {
    ops.ADD: operator.add,
    ops.SUB: operator.sub,
    ops.MUL: operator.mul,
    ops.DIV: operator.truediv,
    ops.NEG: operator.neg,
    ops.POW: operator.pow,
}


def _held(value: sp.Expr) -> sp.Expr:
    is_of_sum = isinstance(value, sp.log) and is_transcendental(value.args[0])
    return HeldLog(*value.args) if is_of_sum else value


def _divided_difference(nodes: Sequence[sp.Expr]) -> sp.Expr:
    for index, other in enumerate(nodes[1:], 1):
        if not is_zero(other - nodes[0]):
            without = [*nodes[:index], *nodes[index + 1 :]]
            return (_divided_difference(nodes[1:]) - _divided_difference(without)) / (
                other - nodes[0]
            )
    return sp.exp(nodes[0]) / factorial(len(nodes) - 1)


class Reader:
    """What a tree would compute without rounding. A call means what its routine is proved to."""

    def __init__(
        self, domain: Domain, routines: Mapping[str, Piece], wording: sp.Expr = sp.S.Zero
    ) -> None:
        """An argument that equals one in `wording` is read as it stands there. The zero test would
        not see that two roots are the same once SymPy has taken factors out of one."""
        inner = (each for each in wording.atoms(sp.Pow) if not each.exp.is_Integer)
        self.known_arguments = ordered(
            {each.args[0] for each in (*inner, *wording.atoms(sp.Function))}
        )
        self._has_thirds = any(x.exp.is_Rational and x.exp.q == 3 for x in wording.atoms(sp.Pow))
        self._cube_roots = wording.atoms(cbrt)
        self.symbols = dict(zip(domain.names, domain.symbols, strict=True))
        self.domain, self.routines = domain, routines
        self._known: dict[Node, sp.Expr] = {tree: x for x, tree in build.CONSTANTS.items()}

    def __call__(self, node: Node) -> sp.Expr:
        return fold(unrounded(node), self.symbols, _rational, self.apply, self._known)

    def apply(self, operation: ops.Operation, arguments: list[sp.Expr]) -> sp.Expr:
        match operation:
            case ops.RoutineCall(routine):
                piece = self.routines[routine]
                passed = dict(zip(piece.parameters, arguments, strict=True))
                return _held(piece.expression.xreplace(passed))
            case ops.SUB if (logarithm := _two_sided_log(*arguments)) is not None:
                return _held(logarithm)
            case ops.ADD | ops.SUB if all(each.has(sp.Min, sp.Max) for each in arguments):
                return _with_whole_pairs(_ARITHMETIC[operation](*arguments))
            case ops.POW_BY_LOG:
                base, exponent, logarithm = arguments
                if not _is_zero_on(logarithm - sp.log(base), self.domain):
                    raise StabilizeError(
                        f"{logarithm} is not proved to be the logarithm of {base}."
                    )
                return sp.exp(exponent * logarithm)
            case ops.Remainder(order):
                return _divided_difference([*[sp.S.Zero] * order, *arguments])
            case ops.EXPDD:
                return _divided_difference(arguments)
            case ops.MIN if arguments[1] == sp.Rational(build.LARGEST.value):
                return arguments[0]  # this cap changes nothing unless the result overflows anyway
            case ops.MAX if arguments[1] == sp.Rational(NEAR_UNDERFLOW.value):
                return arguments[0]
            case ops.Expansion():
                return operation.meaning(*arguments)
            case ops.Special() | Function() if operation in MEANINGS:
                return MEANINGS[operation](*arguments)
            case Function(name="cbrt") if not self._has_cbrt(*arguments):
                return self._as_worded(*arguments) ** sp.Rational(1, 3)
            case Function():
                return _held(operation.symbolic(*map(self._as_worded, arguments)))
        return _ARITHMETIC[operation](*arguments)

    def _has_cbrt(self, radicand: sp.Expr) -> bool:
        """Must it be read as the root of any sign, and not as the power that the formula has?"""
        if not self._has_thirds or cbrt(self._as_worded(radicand)) in self._cube_roots:
            return True
        return -1 in signs(radicand, self.domain)

    def _as_worded(self, argument: sp.Expr) -> sp.Expr:
        known = (each for each in self.known_arguments if isinstance(each, sp.Expr))
        return next((each for each in known if _is_zero_on(argument - each, self.domain)), argument)


def _with_whole_pairs(total: sp.Expr) -> sp.Expr:
    """`min(a, b) + max(a, b)` is `a + b`."""
    larger = total.atoms(sp.Max)
    pairs = (m for m in total.atoms(sp.Min) if len(m.args) == 2 and sp.Max(*m.args) in larger)
    return total.xreplace({m: sp.Add(*m.args) - sp.Max(*m.args) for m in pairs})


def _two_sided_log(first: sp.Expr, second: sp.Expr) -> sp.Expr | None:
    """`log(1 + max(r - 1, 0)) - log(1 + max(1/r - 1, 0))` is `log(r)` on both sides of 1."""
    ratios = []
    for each in (first, second):
        inner = each.args[0] - 1 if isinstance(each, sp.log | HeldLog) else each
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
    read, expression = Reader(domain, routines), without_settled_corners(expression, domain)
    side_conditions = SideConditions(read, domain, routines)
    for number, branch in enumerate(body.branches, 1):
        tree, target = unrounded(branch.tree), _target(branch, expression, domain, read)
        readers = (read, Reader(domain, routines, target))
        # The ends at which a base is 0 have branches of their own, or no value.
        region = vanishing_bases(expression, domain)[1] if target == expression else domain
        if not any(_are_equal(each(tree), target, region) for each in readers):
            raise StabilizeError(f"branch {number} is not proved equal to {expression}.")
        side_conditions.require([*branch.conditions], tree, target)


def _are_equal(value: sp.Expr, target: sp.Expr, domain: Domain) -> bool:
    value = by_identities(value, target, lambda each: _is_zero_on(each, domain))
    value, target = (without_settled_corners(each, domain) for each in (value, target))
    if are_equal_gammas(value, target, domain):
        return True
    return _is_zero_on(value - target, domain)


def _is_zero_on(difference: sp.Expr, domain: Domain) -> bool:
    """Logarithms of products split only where each factor is positive, as the domain may show."""
    plain = difference.replace(HeldLog, sp.log)
    if plain == 0 or is_zero(plain) or is_zero_on(plain, domain):
        return True
    if plain.has(sp.log) and is_zero(plain, partial(sign_unless_zero, domain)):
        return True
    if (rootless := _without_roots_of_parameters(plain, domain)) != plain and is_zero(rootless):
        return True
    difference = no_hyperbolics(difference)
    if sums := logged_sums(difference):
        return _is_zero_on(with_logarithms(difference, _logarithms(sums, domain)), domain)
    return (merged := _without_conjugates(difference)) != difference and is_zero(merged)


def _without_roots_of_parameters(expression: sp.Expr, domain: Domain) -> sp.Expr:
    """With `t` as a square, an exponent `sqrt(t) (r sqrt(t) + s)` is seen to be a sum."""
    radicands = {each.base for each in expression.atoms(sp.Pow) if is_root(each)}
    return expression.xreplace(
        {
            each: symbol_with_signs(f"root.{each.name}", signs(each, domain)) ** 2
            for each in domain.symbols
            if each in radicands and -1 not in signs(each, domain)
        }
    )


def _without_conjugates(expression: sp.Expr) -> sp.Expr:
    """One positive unknown for bases with a root that are equal or reciprocal, however written."""
    nodes = [each for each in expression.atoms(sp.Pow) if not each.exp.is_Rational]
    nodes += expression.atoms(sp.log)
    unknown: dict[sp.Expr, sp.Expr] = {}
    found = {}
    for node in ordered(n for n in nodes if any(map(is_root, n.args[0].atoms(sp.Pow)))):
        base = node.args[0]
        known = (u**k for other, u in unknown.items() for k in (1, -1) if is_zero(base - other**k))
        value = next(known, None) or unknown.setdefault(base, sp.Dummy(positive=True))
        found[node] = node.func(value, *node.args[1:])
    return expression.xreplace(found)


def _logarithms(sums: list[sp.Expr], domain: Domain) -> dict[sp.Expr, sp.Expr]:
    """An unknown for the logarithm of each sum, shared by sums whose ratio is an exponential."""
    unknown: dict[sp.Expr, sp.Expr] = {}
    found = {}
    for total in sums:
        for other, logarithm in unknown.items():
            if (shift := _logarithm_of_ratio(total, other, domain)) is not None:
                found[total] = logarithm + shift
                break
            if (shift := _logarithm_of_ratio(total, 1 / other, domain)) is not None:
                found[total] = shift - logarithm
                break
        else:
            found[total] = unknown[total] = sp.Dummy(real=True)
    return found


def _logarithm_of_ratio(total: sp.Expr, other: sp.Expr, domain: Domain) -> sp.Expr | None:
    """Guessed from the ratio of two terms, one from each sum, and then proved."""
    generators = Generators(total, other)
    ours, theirs = (
        [list(generators.terms(part)) for part in as_fraction(generators.rational(each))]
        for each in (total, other)
    )
    guesses = (a - b - c + d for a, b, c, d in product(ours[0][:1], ours[1][:1], *theirs))
    for shift in (sp.S.Zero, *guesses):
        if _is_zero_on(total - other * exponential(shift), domain):
            return shift
    return None


def _target(branch: Form, expression: sp.Expr, domain: Domain, read: Reader) -> sp.Expr:
    """The formula, or what it comes to at a singularity or on one side of a corner."""
    for condition in branch.conditions:
        gap = read(condition.value)
        for corner in corners(expression, domain):
            sides = [side for side, test in corner.tests.items() if test is condition.test]
            if sides and (gap == corner.gap or _is_zero_on(gap - corner.gap, domain)):
                return corner.resolved(expression, sides[0])
        if condition.test is Test.ZERO and (value := _at(gap, expression, domain)) is not None:
            return value
    return expression


def _at(gap: sp.Expr, expression: sp.Expr, domain: Domain) -> sp.Expr | None:
    def is_here(locus: Locus) -> bool:
        return is_zero(gap - locus.gap) or is_zero(gap - as_fraction(locus.gap)[0])

    ends, inside = vanishing_bases(expression, domain)
    for each in (*ends, *special_values(expression, inside)):
        if is_here(each.locus):
            return each.value
    tops = (Locus(each.symbol, each.upper) for each in inside if each.upper_closed)
    place = next(filter(is_here, (*simple_places(inside), *tops)), None)
    return None if place is None else finite_value(expression, inside, place)
