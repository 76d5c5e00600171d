"""Where no step shows a sign: the cases that would settle it."""

from collections.abc import Iterator, Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.engine.algebra.polynomials import ordered
from derive.engine.certificates.checker_text import NotShownError
from derive.engine.certificates.search.signs import factors, log_difference, show
from derive.engine.certificates.search.state import (
    NONZERO,
    Facts,
    Search,
    Signs,
    SplitError,
    compared,
    corners_in,
)

__all__ = ["blockers", "cases_of", "decide", "split_at", "split_at_ends"]

_THREE = ({1}, {-1}, {0})


def blockers(search: Search, facts: Facts, gap: sp.Expr) -> Iterator[sp.Expr]:
    """The simplest values whose signs are open and would settle its own."""
    for each in factors(gap):
        with search.trial(facts, is_kept=False):
            if any(show(search, facts, each, sign) for sign in _THREE):
                continue
        if all(isinstance(term, sp.log) for term in each.as_coefficients_dict()):
            yield from blockers(search, facts, sp.exp(each) - 1)
        elif isinstance(each, sp.asin | sp.atan | sp.erf) or (
            isinstance(each, AppliedUndef) and each.name == "power"
        ):
            yield from blockers(search, facts, each.args[0])
        elif (simpler := log_difference(search, facts, each)) is not None and len(
            factors(simpler)
        ) > 1:
            yield from blockers(search, facts, simpler)
        else:
            yield each if simpler is None or simpler.has(sp.log) else simpler


def cases_of(search: Search, facts: Facts, gap: sp.Expr, options: Sequence[Signs]) -> list[sp.Rel]:
    """With a symbol alone on the left if there is one to solve for, a real one by choice."""
    cases = [search.relation(facts, gap, each) for each in options]
    gap = search.written(facts, gap)
    order = [key for key in facts if isinstance(key, sp.Symbol)]
    symbols = ordered(gap.free_symbols)
    symbols.sort(key=lambda x: (not x.is_integer, order.index(x) if x in order else len(order)))
    for x in symbols if {0} in options or NONZERO in options else []:
        if gap.is_polynomial(x) and (slope := sp.expand(gap.diff(x))).is_Rational and slope:
            place, side = sp.expand(x - gap / slope), int(sp.sign(slope))
            cases = [compared(x, place, {side * s for s in each}) for each in options]
    return cases


def split_at(search: Search, facts: Facts, gap: sp.Expr, options: Sequence[Signs] = _THREE) -> None:
    """Raises the split, unless the facts leave only one of these options."""
    if "quiet" in search.modes or gap.is_number:
        return
    if corners := corners_in(gap):
        gap, options = corners[0], [{0, 1}, {-1}]
    with search.trial(facts, is_kept=False):
        possible = [x for x in options if not show(search, facts, gap, {-1, 0, 1} - x)]
    if len(possible) > 1:
        cases = cases_of(search, facts, gap, possible)
        scopes = facts["scope"].and_parents()
        if not any(x in cases for each in scopes for x in each.statement.get("domain", [])):
            raise SplitError(cases)


def split_at_ends(search: Search, facts: Facts, gap: sp.Expr) -> None:
    """At a fact about its symbols that allows two signs, such as a closed end of an interval."""
    related = [
        (0 in known, key)
        for key, known in facts.items()
        if isinstance(key, sp.Expr) and len(known) == 2 and key.is_polynomial()
        if key.free_symbols <= gap.free_symbols and not key.has(sp.Dummy)
    ]
    for _, key in sorted(related, key=lambda pair: pair[0]):
        split_at(search, facts, key)


def decide(search: Search, facts: Facts, gap: sp.Expr) -> int:
    """Its sign, which may take a split."""
    for sign in _THREE:
        if show(search, facts, gap, sign):
            return sum(sign)
    for each in blockers(search, facts, gap):
        if not each.is_polynomial():
            split_at_ends(search, facts, each)
        split_at(search, facts, each)
    raise NotShownError(f"the sign of {gap} is not shown")
