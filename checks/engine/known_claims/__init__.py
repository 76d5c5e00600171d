"""Claims whose truth is known by construction, as a user would type them.

Most are built around one point `a`: they hold everywhere else, and the interval is drawn to hold
that point, to end at it, or to miss it. Sound rewriting then disguises them. Nothing here uses
lossq.
"""

from dataclasses import replace

from hypothesis import strategies as st

from checks.engine.known_claims import comparisons, limits, totals
from checks.engine.known_claims.parts import FLIPPED, POSITIVE, SMOOTH, Truth, one_of, terms

__all__ = ["FAMILIES", "Truth", "known_claims"]

_COMMONEST = [
    comparisons.end,
    comparisons.pole,
    comparisons.hidden_hole,
    comparisons.zero_base,
    comparisons.parity,
    limits.limit_with_parameter,
]
#: Each draws one claim. The commonest kinds of fault are listed twice.
FAMILIES = [
    *_COMMONEST,
    *_COMMONEST,
    comparisons.rewriting,
    comparisons.removable,
    comparisons.integers,
    comparisons.thin_region,
    comparisons.pieces,
    comparisons.dependent_bounds,
    comparisons.corner,
    comparisons.close_numbers,
    limits.limit_from_a_side,
    limits.limit_with_moving_bound,
    limits.limit_at_a_parameter,
    limits.limit_by_parity,
    comparisons.integer_reciprocals,
    totals.telescoping_sum,
    totals.sum_with_an_exception,
    totals.series,
    totals.integral_near_a_pole,
    totals.integral_with_a_layer,
    totals.total_with_a_hidden_pole,
    totals.tail_of_a_series,
    comparisons.inverse_function,
    comparisons.derivative_at_a_break,
]


def disguised(draw, claim):
    """The same claim, with both sides shifted, scaled or exchanged."""
    left, relation, right = claim.left, claim.relation, claim.right
    if claim.limit:
        k, m = draw(st.integers(1, 9)), draw(st.integers(-9, 9))
        right = right if "inf" in right else f"{k}*({right}) + ({m})"
        return replace(claim, left=f"{k}*({left}) + ({m})", right=right)
    variable = next(iter(claim.parameters))
    way = draw(one_of(["plain", "shift", "scale", "both"]))
    if way in ("scale", "both"):
        factor = draw(terms(POSITIVE, variable))
        left, right = f"{factor}*({left})", f"({right})*{factor}"
    if way in ("shift", "both"):
        term = draw(terms(SMOOTH, variable))
        left, right = f"{left} + {term}", f"{term} + ({right})"
    if draw(st.booleans()):
        left, relation, right = right, FLIPPED[relation], left
    return replace(claim, left=left, relation=relation, right=right)


@st.composite
def known_claims(draw, families=tuple(FAMILIES)):
    family = draw(one_of(families))
    return replace(disguised(draw, family(draw)), family=family.__name__)
