"""Where a formula changes with the sign of something: a smooth formula on each side.

That is so between the pieces of a Piecewise, at Abs, Min and Max, where the base of a whole power
turns negative, and for `(-1)**n`.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from derive.engine.algebra.domain import ALLOWED_SIGNS, Domain, Parameter
from derive.engine.algebra.limits import loci
from derive.engine.algebra.normal_form import exponentials, irreducible_factors
from derive.engine.algebra.polynomials import as_fraction, cancel, coefficients, ordered
from derive.engine.algebra.signs import signs
from derive.engine.floats.as_written import as_written
from derive.engine.floats.piece import Call, Role
from derive.engine.floats.tree import Condition, Form, Test
from derive.engine.functions import Need, function_of
from derive.engine.stabilize.coordinates import is_root
from derive.system.errors import InputError

__all__ = [
    "Corner",
    "corner_forms",
    "corners",
    "root_cuts",
    "side_of",
    "without_settled_corners",
]


class Corner(NamedTuple):
    """What to put for each node where `gap < 0`, and elsewhere."""

    gap: sp.Expr
    negative: dict[sp.Expr, sp.Expr]
    otherwise: dict[sp.Expr, sp.Expr]
    #: For an equality in a `Piecewise` it is `ZERO`, and `negative` is for where that holds.
    test: Test = Test.NEGATIVE

    @property
    def tests(self) -> dict[int, Test]:
        """For each side."""
        return {-1: self.test, 1: Test.NOT_ZERO if self.test is Test.ZERO else Test.NOT_NEGATIVE}

    def resolved(self, expression: sp.Expr, side: int) -> sp.Expr:
        return expression.xreplace(self.negative if side < 0 else self.otherwise)


def corners(expression: sp.Expr, domain: Domain) -> list[Corner]:
    powers = ordered(each for each in expression.atoms(sp.Pow) if not each.exp.is_number)
    whole = [each for each in powers if each.exp.is_integer]
    return [
        *_pieces(expression),
        *_kinks(expression),
        *_powers_of_zero(powers, expression, domain),
        *_empty_binomials(expression, domain),
        *_parities(whole),
        *_negative_bases(whole, domain),
    ]


def without_settled_corners(expression: sp.Expr, domain: Domain) -> sp.Expr:
    """With each Abs, Min and Max resolved that the domain keeps to one side."""
    for corner in _kinks(expression):
        possible = signs(corner.gap, domain)
        if not {-1, 1} <= possible:
            resolved = corner.resolved(expression, -1 if -1 in possible else 1)
            return without_settled_corners(resolved, domain)
    return expression


def _pieces(expression: sp.Expr) -> Iterator[Corner]:
    """The first comparison of each `Piecewise`: a later one may need it to have a value."""
    for node in sp.preorder_traversal(expression):
        if isinstance(node, sp.Piecewise):
            relation = ordered(node.args[0].cond.atoms(sp.Rel))[0]
            if isinstance(relation, sp.Eq | sp.Ne):
                gap, test, holds = relation.lhs - relation.rhs, Test.ZERO, relation.rel_op == "=="
            else:
                test, holds = Test.NEGATIVE, relation.rel_op in ("<", ">")
                gap = relation.lts - relation.gts if holds else relation.gts - relation.lts
            yield Corner(gap, {relation: sp.S(holds)}, {relation: sp.S(not holds)}, test)


def _kinks(expression: sp.Expr) -> Iterator[Corner]:
    for node in ordered(expression.atoms(sp.Abs, sp.Min, sp.Max)):
        first, *rest = node.args
        if isinstance(node, sp.Abs):
            gap, sides = first, [-first, first]
        else:
            smaller, larger = (rest[0], first) if isinstance(node, sp.Min) else (first, rest[0])
            gap, sides = rest[0] - first, [node.func(each, *rest[1:]) for each in (smaller, larger)]
        if (gap := _with_same_sign(gap)).is_rational_function():
            yield Corner(gap, {node: sides[0]}, {node: sides[1]})


def _with_same_sign(gap: sp.Expr) -> sp.Expr:
    """Without the monotonic functions around its two sides: `x - y` for `exp(x) - exp(y)`."""
    if gap.is_Add and len(gap.args) == 2:
        first, second = sorted(gap.args, key=lambda term: term.could_extract_minus_sign())
    else:
        first, second = gap, sp.S.Zero
    for side, call, other in ((1, first, -second), (-1, -second, first)):
        function = function_of(call)
        if function and function.direction and function.arity == 1:
            places = (*other.args[:1], sp.S.Zero, sp.S.One)
            for place in (each for each in places if call.func(each) == other):
                return _with_same_sign(side * function.direction * (call.args[0] - place))
    return gap


def _powers_of_zero(powers: list[sp.Expr], expression: sp.Expr, domain: Domain) -> Iterator[Corner]:
    """Beside no other exponential, `0**n` is as well left to `pow`."""
    for node in (each for each in powers if each.base == 0):
        others = any(each.as_base_exp()[0] != 0 for each in exponentials(expression))
        is_beside_gamma = expression.has(sp.gamma, sp.factorial, sp.binomial)
        if (others or is_beside_gamma) and -1 not in signs(node.exp, domain):
            at_zero = {node: sp.S.One}
            if is_beside_gamma and (line := loci(node.exp, domain)) and _is_linear(node.exp):
                at_zero[line[0].symbol] = line[0].value
            yield Corner(-node.exp, {node: sp.S.Zero}, at_zero)


def _is_linear(total: sp.Expr) -> bool:
    return all(each.is_Symbol or each == 1 for each in total.as_coefficients_dict())


def _empty_binomials(expression: sp.Expr, domain: Domain) -> Iterator[Corner]:
    """There is no way to choose a negative number of things, or to leave one."""
    for node in ordered(expression.atoms(sp.binomial)):
        n, k = node.args
        for gap in (k, n - k):
            corner = Corner(gap, {node: sp.S.Zero}, {})
            may_be_negative = gap.is_integer and -1 in signs(gap, domain)
            if may_be_negative and -1 not in signs(gap, _assuming(domain, corner, 1)):
                yield corner


def _parities(whole: list[sp.Expr]) -> Iterator[Corner]:
    """One term of the exponent at a time, since a double may not hold the last digit of a sum."""
    for node in (each for each in whole if each.base == -1):
        terms = sp.expand(node.exp).as_ordered_terms()
        term = terms[0] if all(each.is_integer for each in terms) else node.exp
        rest = sp.S.NegativeOne ** sp.expand(node.exp - term)
        yield Corner(sp.S.NegativeOne**term, {node: -rest}, {node: rest})


def _negative_bases(whole: list[sp.Expr], domain: Domain) -> Iterator[Corner]:
    for base in ordered({each.base for each in whole} - {sp.S.NegativeOne}):
        if base.is_rational_function() and -1 in signs(base, domain):
            sides = (side for side in (-1, 1) if side in signs(base, domain))
            if all(-side not in signs(base, side_of(domain, base, side)) for side in sides):
                powers = (each for each in whole if each.base == base)
                turned = {p: sp.S.NegativeOne**p.exp * (-base) ** p.exp for p in powers}
                yield Corner(base, turned, {})


def corner_forms(expression: sp.Expr, domain: Domain, call: Call) -> Iterator[Form]:
    corner = corners(expression, domain)[0]
    is_parity = corner.gap.is_Pow and corner.gap.base == -1
    gap = as_written(corner.gap) if is_parity else call(corner.gap, domain, Role.GAP)
    for side, test in corner.tests.items():
        is_whole = is_parity or corner.test is Test.ZERO
        # A binomial's bounds must all be kept, and `side_of` would put one in another's place.
        is_binomial = any(isinstance(each, sp.binomial) for each in corner.negative)
        part = domain if is_whole or is_binomial else side_of(domain, corner.gap, side)
        if is_binomial or expression.has(sp.Piecewise):  # it may have no value beyond its side
            part = _assuming(part, corner, side)
        if side < 0 or corner.otherwise or -1 not in signs(corner.gap, part):
            tree = call(corner.resolved(expression, side), part, Role.SIDE)
            yield Form((Condition(gap, test),), tree)
        elif 0 in signs(corner.gap, domain):  # a base that is never positive
            zero = {each: sp.S.Zero**each.exp for each in corner.negative}
            yield Form((Condition(gap, test),), as_written(expression.xreplace(zero)))


def _assuming(domain: Domain, corner: Corner, side: int) -> Domain:
    if corner.test is Test.ZERO:
        need = Need(corner.gap, "nonzero") if side > 0 else None
    else:
        need = Need(side * corner.gap, "positive" if side < 0 else "nonnegative")
    if need is None or signs(need.expression, domain) <= ALLOWED_SIGNS[need.kind]:
        return domain
    return Domain.part(*domain, assumed=(*domain.assumed, need))


def root_cuts(expression: sp.Expr, domain: Domain) -> list[sp.Expr]:
    """Where `a` or `b` changes sign in a factor `a + b sqrt(c)`. On one side it then cancels, and
    on the other its conjugate does."""
    found = []
    roots, hidden = [*filter(is_root, expression.atoms(sp.Pow))], sp.Symbol("root.", positive=True)
    for radicand in {each.base for each in roots}:
        powers = {each: hidden**each.exp.p for each in roots if each.base == radicand}
        named = expression.xreplace(powers)
        inner = [each.args[0] for each in named.atoms(sp.Function, sp.Pow) if each.has(hidden)]
        for part in (part for each in (named, *inner) for part in as_fraction(each)):
            for factor in irreducible_factors(part):
                line = coefficients(factor, hidden) or []
                if len(line) == 2:
                    rational = (each for each in line if each.is_rational_function())
                    found += [gap for each in rational for gap in irreducible_factors(each)]
    return [
        gap
        for gap in sorted(ordered(set(found)), key=sp.count_ops)
        if {-1, 1} <= signs(gap, domain)
        and all(-side not in signs(gap, side_of(domain, gap, side)) for side in (-1, 1))
    ]


def side_of(domain: Domain, gap: sp.Expr, side: int) -> Domain:
    """A domain that holds every point where `side * gap >= 0`, and if possible few others."""
    if -side not in signs(gap, domain) or side not in signs(gap, domain):
        return domain
    numerator = as_fraction(gap)[0]

    def rank(each: Parameter) -> tuple[bool, bool]:
        """The new bound takes the place of an old one, so an endless interval is better."""
        return each.integer, bool(each.lower.is_finite and each.upper.is_finite)

    last_first = domain.parameters[::-1]
    for parameter in sorted(last_first, key=rank):
        for locus in loci(numerator, Domain.part(parameter)):
            slope = signs(cancel(gap / locus.gap), domain)
            end = "lower" if side in slope else "upper"
            narrowed = replace(parameter, **{end: locus.value, f"{end}_closed": True})
            if slope in ({1}, {-1}) and (part := _with(domain, narrowed)):
                return part
    return domain


def _with(domain: Domain, changed: Parameter) -> Domain | None:
    """The parameter moves to the end if its new bound needs a later one."""
    with suppress(InputError):
        if changed.depends_on <= set(domain.symbols[: domain.symbols.index(changed.symbol)]):
            return domain.changed(changed)
        if not any(changed.symbol in each.depends_on for each in domain):
            others = (each for each in domain if each.symbol != changed.symbol)
            return Domain(*others, changed, assumed=domain.assumed)
    return None
