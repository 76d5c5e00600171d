"""The search for a point where a statement is false, or has no meaning."""

from collections.abc import Callable, Iterable, Sequence

import mpmath
import sympy as sp

from derive.engine.algebra.domain import ALLOWED_SIGNS, Domain, Point
from derive.engine.algebra.values_on_loci import NoValueError
from derive.engine.algebra.walks import has_kind
from derive.engine.prove.assertion import Assertion, is_endless
from derive.engine.prove.discharge import USUAL_DEPTH, is_met, obligations_in, unmet
from derive.engine.prove.obligations import Obligation
from derive.engine.prove.pieces import branches
from derive.engine.prove.point_values import exact_at, neighbours, number_at
from derive.engine.prove.singular_points import find_jump, require_finite
from derive.engine.prove.totals import closed
from derive.engine.prove.trial_points import easy_first, hard_points, simplest
from derive.engine.prove.verdicts import Witness
from derive.system.numerals import exact_text

__all__ = [
    "fault_among",
    "first_witness",
    "has_meaning_at",
    "hidden_fault",
    "is_met_at",
    "point_text",
    "sides_at",
    "witness_among",
]

_SHOWN_DIGITS, _SHOWN_BITS = 30, 110


def point_text(point: Point) -> str:
    return ", ".join(f"{symbol} = {exact_text(value)}" for symbol, value in point.items())


def witness_among(claim: Assertion, points: Iterable[Point], *, simplify: bool) -> Witness | None:
    """For a statement with no limit. With `simplify`, its coordinates are then shortened."""
    domain = claim.domain
    left, right = (closed(side, domain) for side in (claim.left, claim.right))
    gap = left - right
    if has_kind(sp.Tuple(left, right), sp.Integral):  # quadrature only estimates its error
        return None

    def witness(point: Point) -> Witness | None:
        value = number_at(gap, point, domain)
        if value is None or claim.allows(int(mpmath.sign(value))):
            return None
        if not has_meaning_at(obligations_in(claim), point, domain):
            return None
        return sides_at(left, right, point, domain)

    return first_witness(easy_first(gap, points), domain, witness, simplify=simplify)


def first_witness(
    points: Iterable[Point],
    domain: Domain,
    witness: Callable[[Point], Witness | None],
    *,
    simplify: bool,
) -> Witness | None:
    def fails(point: Point) -> bool:
        return witness(point) is not None and domain.contains(point)

    found = next(filter(fails, points), None)
    if found is None:
        return None
    return witness(simplest(found, domain, fails) if simplify else found)


def sides_at(left: sp.Expr, right: sp.Expr, point: Point, domain: Domain) -> Witness | None:
    """None if a side has no value at the point, although their difference has."""
    one, other = (_shown(side, point, domain) for side in (left, right))
    if one is None or other is None:
        return None
    if is_endless(one) or is_endless(other):
        return Witness(point, one, other)
    gap = number_at(left - right, point, domain, 30)
    remark = "false" if gap is None else f"left - right is {mpmath.nstr(gap, 3).removesuffix('.0')}"
    return Witness(point, one, other, remark=remark)


def _shown(side: sp.Expr, point: Point, domain: Domain) -> sp.Expr | None:
    exact = side if side in (sp.oo, -sp.oo) else exact_at(side, point, domain)
    if exact is not None and (is_endless(exact) or exact.is_Rational):
        return exact
    value = number_at(side, point, domain, _SHOWN_BITS)
    return None if value is None else sp.Float(value, _SHOWN_DIGITS)


def has_meaning_at(obligations: Iterable[Obligation], point: Point, domain: Domain) -> bool:
    """Whether the sides are finite is left to the caller, who computes them."""
    wanted = (each for each in obligations if each.kind not in ("finite", "unbroken", "smooth"))
    return all(is_met_at(each, point, domain) or is_met(each, domain, 0) for each in wanted)


def is_met_at(obligation: Obligation, point: Point, domain: Domain) -> bool | None:
    """None if one point cannot tell."""
    expression, kind = obligation.expression, obligation.kind
    if not (obligation.is_pointwise or (kind == "divisor" and obligation.domain is None)):
        return None
    if kind == "integer":
        exact = exact_at(expression, point, domain)
        return None if exact is None else exact.is_integer
    value = number_at(expression, point, domain)
    if value is None:
        return None
    if kind != "divisor":
        return int(mpmath.sign(value)) in ALLOWED_SIGNS[kind]
    if value != 0:
        return True
    nearby = {number_at(expression, each, domain) for each in neighbours(point, domain)}
    if nearby - {0, None}:
        return True
    return False if 0 in nearby else None


def fault_among(
    obligations: Sequence[Obligation], domain: Domain, points: Iterable[Point]
) -> str | None:
    """Why a claim with these obligations has no meaning at one of these points."""

    def broken(point: Point) -> list[Obligation]:
        found = [each for each in obligations if is_met_at(each, point, domain) is False]
        return found if found and domain.contains(point) else []

    if not obligations or (point := next(filter(broken, points), None)) is None:
        return None
    point = simplest(point, domain, lambda each: bool(broken(each)))
    place = f"at {point_text(point)}, " if point else ""
    return f"{place}{broken(point)[0].fault}: narrow the claim's parameters"


def hidden_fault(claim: Assertion) -> str | None:
    """A fault that no simple point shows."""
    domain = claim.domain
    for each in unmet(obligations_in(claim), domain, USUAL_DEPTH):
        if each.domain is not None or has_kind(each.expression, sp.Integral, sp.Sum):
            continue
        if each.kind in ("finite", "unbroken"):
            if fault := _singular_place(each, domain):
                return fault
        elif each.is_pointwise:
            points = easy_first(each.expression, hard_points(each.expression, domain))
            if fault := fault_among([each], domain, points):
                return fault
    return None


def _singular_place(obligation: Obligation, domain: Domain) -> str | None:
    for expression, part, _ in branches(obligation.expression, domain):
        locus = None
        if obligation.kind == "unbroken":
            locus = find_jump(expression, part)
        else:
            try:
                require_finite(expression, part, USUAL_DEPTH)
            except NoValueError as error:
                locus = error.locus
        if locus is not None:
            at = f"{locus.symbol} = {locus.value}"
            return f"no finite value was found at {at}: leave that out of the claim's parameters"
    return None
