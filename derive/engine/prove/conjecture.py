"""The verdict on a claim whose author has not split it into cases, and may be wrong.

It must hold at every point of its domain, a removable singularity taking its limit. Both sides
must be real there, and each formula must be called inside its own domain. An equality also holds
at a pole that its sides share; an inequality needs finite values.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import Literal, NamedTuple

import mpmath
import sympy as sp

from derive.engine.algebra.domain import Domain, Point
from derive.engine.algebra.high_precision import SingularPointError, evaluate
from derive.engine.algebra.limit_rules import eventual_sign, limit_by_parts
from derive.engine.algebra.limits import Locus
from derive.engine.algebra.normal_form import exponent_of, exponentials, is_zero, ordered
from derive.engine.algebra.signs import in_exponents
from derive.engine.algebra.smooth_cases import (
    Case,
    NoValueError,
    cut,
    is_whole,
    without_negative_base,
    zeros_of,
)
from derive.engine.prove.inequalities import Goal, holds, require_smooth
from derive.engine.prove.statements import Judgement, Verdict, Witness
from derive.engine.prove.witnesses import easy_first, exact_value, hard_points, simplest, value_at
from derive.system.errors import DerivationError, PrecisionError
from derive.system.numerals import exact_text

__all__ = ["Approach", "Conjecture", "Relation", "Requirement", "decide"]

Relation = Literal["=", "<=", "<", ">=", ">"]

_SIMPLE_POINTS = 120
_LIMIT_POINTS = 24
_QUICK_DEPTH, _MAX_DEPTH = 2, 8
_MAX_CUTS = 6
_NUDGE = sp.Rational(1, 10**70)
# How far the variable of a limit is from its point. The dot keeps it apart from users' names.
_DISTANCE = sp.Symbol("distance.", positive=True)


class Requirement(NamedTuple):
    """What a part of a claim must be for the claim to mean anything, and the fault if it is not."""

    expression: sp.Expr
    kind: Literal["positive", "nonnegative", "integer"]
    fault: str

    def is_met_at(self, point: Point, domain: Domain) -> bool | None:
        if self.kind == "integer":
            exact = exact_value(self.expression, point, domain)
            return None if exact is None else exact.is_integer
        value = value_at(self.expression, point, domain)
        return None if value is None else bool(value > 0 if self.kind == "positive" else value >= 0)


class Approach(NamedTuple):
    """`variable` tends to `point`. Of several optional sides, one may lie outside the claim."""

    variable: sp.Symbol
    point: sp.Expr
    sides: tuple[int, ...]
    optional: bool = False


@dataclass(frozen=True)
class Conjecture:
    """With an `approach`, it is about the limit of `left`, and `right` may be infinite."""

    left: sp.Expr
    relation: Relation
    right: sp.Expr
    domain: Domain
    requirements: tuple[Requirement, ...] = ()
    approach: Approach | None = None

    @property
    def margin(self) -> sp.Expr:
        """Positive where an inequality holds."""
        return self.right - self.left if "<" in self.relation else self.left - self.right

    @property
    def strict(self) -> bool:
        return "=" not in self.relation

    def allows(self, margin: mpmath.mpf | sp.Expr) -> bool:
        if self.relation == "=":
            return bool(margin == 0)
        return bool(margin > 0 if self.strict else margin >= 0)

    def restricted(self, case: Case) -> "Conjecture":
        needs = (each._replace(expression=case.restrict(each.expression))
                 for each in self.requirements)  # fmt: skip
        left, right = case.restrict(self.left), case.restrict(self.right)
        return Conjecture(left, self.relation, right, case.domain, tuple(needs))


def decide(claim: Conjecture) -> Judgement:
    """Proved, refuted or undecided. It may take very long, so give it a time limit."""
    if claim.approach is not None:
        return _decide_limit(claim, claim.approach)
    simple = list(islice(claim.domain.simple_points(), _SIMPLE_POINTS))
    is_identity = claim.relation == "=" and is_zero(claim.margin)
    if refutation := _refutation(claim, simple[:3] if is_identity else simple):
        return refutation
    fault = _fault(claim, simple)
    for depth in range(_MAX_DEPTH + 1):
        if not fault and _is_proved(claim, depth):
            nudged = claim.right + _NUDGE if claim.relation == "=" else claim.left
            if _is_proved(replace(claim, relation=_FALSE[claim.relation], right=nudged), 0):
                raise DerivationError("the prover also proves a false variant of this claim.")
            reason = "normal form" if claim.relation == "=" else "sign certificate"
            return Judgement(Verdict.PROVED, reason)
        if depth == 1:  # a false claim must not spend its time on deep proofs
            hard = () if is_identity else hard_points(claim.margin, claim.domain)
            if refutation := _refutation(claim, hard):
                return refutation
            if fault := fault or _hidden_fault(claim):
                return Judgement(Verdict.UNDECIDED, fault)
    return Judgement(Verdict.UNDECIDED, "no proof and no witness found")


_FALSE: dict[Relation, Relation] = {"=": "=", "<": "<", "<=": "<", ">": ">", ">=": ">"}


def _is_proved(claim: Conjecture, depth: int) -> bool:
    margin, domain = claim.margin, claim.domain
    if not all(_is_met(each, domain, depth) for each in claim.requirements):
        return False
    if claim.relation != "=":
        return holds(Goal(margin, domain, claim.strict), depth)
    return is_zero(margin) or all(holds(Goal(s * margin, domain, False), depth) for s in (1, -1))


def _is_met(need: Requirement, domain: Domain, depth: int) -> bool:
    if need.kind == "integer":
        return is_whole(need.expression, domain)
    return holds(Goal(need.expression, domain, need.kind == "positive"), depth)


def _where(point: Point) -> str:
    return ", ".join(f"{symbol} = {exact_text(value)}" for symbol, value in point.items())


def _fault(claim: Conjecture, points: Iterable[Point]) -> str | None:
    """Why the claim has no meaning at one of these points."""
    unproved = [each for each in claim.requirements if not _is_met(each, claim.domain, 0)]

    def unmet(point: Point) -> list[Requirement]:
        return [each for each in unproved if each.is_met_at(point, claim.domain) is False]

    for point in filter(unmet, points if unproved else ()):
        simple = simplest(point, claim.domain, lambda each: bool(unmet(each)))
        return f"at {_where(simple)}, {unmet(simple)[0].fault}: narrow the claim's parameters"
    return None


def _hidden_fault(claim: Conjecture) -> str | None:
    for each in claim.requirements:
        if not _is_met(each, claim.domain, _QUICK_DEPTH):
            alone = replace(claim, requirements=(each,))
            hard = hard_points(each.expression, claim.domain)
            if fault := _fault(alone, easy_first(each.expression, hard)):
                return fault
    try:
        require_smooth(claim.margin, claim.domain, _QUICK_DEPTH)
    except NoValueError as error:
        if error.locus is not None and not is_zero(claim.margin):
            at = f"{error.locus.symbol} = {error.locus.value}"
            return f"no finite value was found at {at}: leave that out of the claim's parameters"
    return None


def _refutation(claim: Conjecture, points: Iterable[Point]) -> Judgement | None:
    margin, domain = claim.margin, claim.domain

    def fails(point: Point) -> bool:
        value = value_at(margin, point, domain)
        if value is None or claim.allows(value):
            return False
        return all(each.is_met_at(point, domain) for each in claim.requirements)

    def witness(point: Point) -> Judgement | None:
        return _refuted(claim.left, claim.right, point, domain)

    return _first(easy_first(margin, points), domain, fails, witness)


def _first(
    points: Iterable[Point],
    domain: Domain,
    fails: Callable[[Point], bool],
    witness: Callable[[Point], Judgement | None],
) -> Judgement | None:
    for point in filter(fails, points):
        if found := witness(simplest(point, domain, fails)) or witness(point):
            return found
    return None


def _refuted(left: sp.Expr, right: sp.Expr, point: Point, domain: Domain) -> Judgement | None:
    """None if a side has no value at the point, although their difference has."""
    sides = [_shown(side, point, domain) for side in (left, right)]
    if None in sides:
        return None
    gap = (
        None if left.is_infinite or right.is_infinite else value_at(left - right, point, domain, 30)
    )
    reason = "false" if gap is None else f"left - right is {mpmath.nstr(gap, 3).removesuffix('.0')}"
    return Judgement(Verdict.REFUTED, reason, Witness(point, *sides))


def _shown(side: sp.Expr, point: Point, domain: Domain) -> sp.Expr | None:
    exact = side if side.is_infinite else exact_value(side, point, domain)
    if exact is not None and (exact.is_infinite or exact.is_Rational):
        return exact
    value = value_at(side, point, domain, 110)
    return None if value is None else sp.Float(value, 30)


def _decide_limit(claim: Conjecture, approach: Approach) -> Judgement:
    sides = {side: _from_side(claim, approach, side) for side in approach.sides}
    simple = list(islice(claim.domain.simple_points(), _LIMIT_POINTS))
    if approach.optional:
        inside = {side: each for side, each in sides.items() if not _is_outside(each)}
        sides = inside or sides
    for depth in (0, _QUICK_DEPTH, _MAX_DEPTH // 2):
        if all(_limit_is_proved(each, depth, _MAX_CUTS) for each in sides.values()):
            one_sided = approach.optional and len(sides) == 1
            where = f" from {'above' if 1 in sides else 'below'}" * one_sided
            return Judgement(Verdict.PROVED, f"exact limit{where}")
        for side, each in sides.items() if depth == 0 else ():
            if found := _limit_refutation(each, simple):
                where = f" from {'above' if side == 1 else 'below'}" * (len(sides) > 1)
                return replace(found, reason=f"in the limit{where}, {found.reason}")
    for each in sides.values():
        for point in simple:
            if unmet := _unmet_near(each, point):
                at = f"at {_where(point)} " * bool(point)
                return Judgement(Verdict.UNDECIDED, f"{at}near the limit, {unmet.fault}")
    return Judgement(Verdict.UNDECIDED, "no proof and no witness found")


def _from_side(claim: Conjecture, approach: Approach, side: int) -> Conjecture:
    """The same claim about a positive distance that tends to zero."""
    point = approach.point
    place = sp.sign(point) / _DISTANCE if point.is_infinite else point + side * _DISTANCE
    moved = {approach.variable: place}
    needs = [each._replace(expression=each.expression.xreplace(moved))
             for each in claim.requirements if each.kind != "integer"]  # fmt: skip
    return Conjecture(
        claim.left.xreplace(moved), claim.relation, claim.right, claim.domain, tuple(needs)
    )


def _sign_near(expression: sp.Expr, domain: Domain) -> int | None:
    return eventual_sign(expression, _DISTANCE, sp.S.Zero, domain, 1)


def _is_outside(claim: Conjecture) -> bool:
    moving = (each.expression for each in claim.requirements if each.expression.has(_DISTANCE))
    return any(_sign_near(each, claim.domain) == -1 for each in moving)


def _is_met_near(need: Requirement, domain: Domain, depth: int) -> bool:
    if not need.expression.has(_DISTANCE):
        return _is_met(need, domain, depth)
    return _sign_near(need.expression, domain) in ((1,) if need.kind == "positive" else (0, 1))


def _limit_is_proved(claim: Conjecture, depth: int, cuts: int) -> bool:
    domain = claim.domain
    # Unless its exponent is whole, a negative base fails one of the requirements.
    if variants := without_negative_base(claim.left, domain, lambda exponent: True):
        return all(_limit_is_proved(replace(claim, left=each), depth, cuts) for each in variants)
    value = limit_by_parts(claim.left, _DISTANCE, sp.S.Zero, domain, 1)
    if value is not None and all(_is_met_near(each, domain, depth) for each in claim.requirements):
        if value.is_infinite or claim.right.is_infinite:
            return _infinite_limit_holds(claim, value) and _is_confirmed(claim, value)
        reached = Conjecture(value, claim.relation, claim.right, domain)
        return _is_proved(reached, depth) and _is_confirmed(claim, value)
    cases = cut(domain, _turning_points(claim)) if cuts else None
    with suppress(NoValueError):
        return cases is not None and all(
            _limit_is_proved(claim.restricted(case), depth, cuts - 1) for case in cases
        )
    return False


def _infinite_limit_holds(claim: Conjecture, value: sp.Expr) -> bool:
    left, right = (sp.sign(x) if x.is_infinite else sp.S.Zero for x in (value, claim.right))
    return claim.allows(replace(claim, left=left, right=right).margin)


def _turning_points(claim: Conjecture) -> Iterator[Locus]:
    """Where the other parameters may change the way in which the limit is reached."""
    marks = []
    for whole in (claim.left, claim.right, *(each.expression for each in claim.requirements)):
        exponents = [exponent_of(each) for part in ordered(whole.atoms(sp.exp, sp.Pow))
                     for each in exponentials(part)]  # fmt: skip
        marks += [whole, *ordered(whole.atoms(sp.Add)), *exponents]
        marks += [base - 1 for base in ordered(in_exponents(whole))]
        marks += [each.args[0] for each in ordered(whole.atoms(sp.Abs))]
    for mark in marks:
        if mark.free_symbols - {_DISTANCE}:
            yield from zeros_of(mark, claim.domain)
    for mark in marks:
        at_point = mark.xreplace({_DISTANCE: sp.S.Zero})
        if at_point.free_symbols and not at_point.has(sp.nan, sp.zoo):
            yield from zeros_of(at_point, claim.domain)
    for each in claim.domain:
        yield from (Locus(each.symbol, sp.Integer(value)) for value in (0, 1))


def _is_confirmed(claim: Conjecture, value: sp.Expr) -> bool:
    """A second opinion from numbers: very near the point, the gap is tiny or still shrinking."""
    gap = 1 / claim.left if value.is_infinite else claim.left - value
    for point in islice(claim.domain.simple_points(), 2):
        with suppress(PrecisionError, SingularPointError):
            near, nearer = (
                abs(
                    evaluate(
                        gap, {**point, _DISTANCE: distance}, 8, negligible=1e-30, max_bits=5000
                    )
                )
                for distance in (_NUDGE, _NUDGE**2)
            )
            if nearer > 1e-6 and nearer > 0.99 * near:
                return False
    return True


def _at(claim: Conjecture, point: Point) -> Conjecture | None:
    """The claim with numbers for all but the distance."""
    wholes = [claim.left, claim.right, *(each.expression for each in claim.requirements)]
    values = [exact_value(each, point, claim.domain) for each in wholes]
    if None in values:
        return None
    left, right, *rest = values
    needs = (n._replace(expression=v) for n, v in zip(claim.requirements, rest, strict=True))
    return Conjecture(left, claim.relation, right, Domain(), tuple(needs))


def _unmet_near(claim: Conjecture, point: Point) -> Requirement | None:
    for each in claim.requirements:
        value = exact_value(each.expression, point, claim.domain)
        sign = None if value is None else _sign_near(value, Domain())
        if sign == -1 or (sign == 0 and each.kind == "positive"):
            return each
    return None


def _limit_refutation(claim: Conjecture, simple: list[Point]) -> Judgement | None:
    def witness(point: Point) -> Judgement | None:
        there = _at(claim, point)
        if there is None or not all(_is_met_near(n, there.domain, 0) for n in there.requirements):
            return None
        value = limit_by_parts(there.left, _DISTANCE, sp.S.Zero, there.domain, 1)
        if value is None:
            return None
        if value.is_infinite or there.right.is_infinite:
            stands = _infinite_limit_holds(there, value)
        else:
            margin = value_at(replace(there, left=value).margin, {}, there.domain)
            stands = margin is None or claim.allows(margin)
        if stands or not _is_confirmed(there, value):
            return None
        return _refuted(value, there.right, point, claim.domain)

    def fails(point: Point) -> bool:
        return witness(point) is not None

    return _first(simple, claim.domain, fails, witness) or _first(
        _suspects(claim), claim.domain, fails, witness
    )


def _suspects(claim: Conjecture) -> Iterator[Point]:
    """Points on the loci where the limit may jump, and those where its formula fails."""
    domain = claim.domain
    for locus in dict.fromkeys(_turning_points(claim)):
        for start in islice(domain.simple_points(), 2):
            for step in (0, 1, -1, _NUDGE, -_NUDGE):
                point = {**start, locus.symbol: locus.value.xreplace(start) + step}
                if point[locus.symbol].is_Rational and domain.contains(point):
                    yield point
    value = limit_by_parts(claim.left, _DISTANCE, sp.S.Zero, domain, 1)
    if value is not None and not (value.is_infinite or claim.right.is_infinite):
        reached = Conjecture(value, claim.relation, claim.right, domain)
        found = _refutation(reached, hard_points(reached.margin, domain))
        yield from [found.witness.point] if found and found.witness else []
