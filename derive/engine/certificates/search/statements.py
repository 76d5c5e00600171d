"""Take over the checker's functions, so that each seeks steps where it would have stopped."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.engine.algebra.limits import loci
from derive.engine.algebra.walks import has_kind
from derive.engine.certificates.checker_text import NotShownError
from derive.engine.certificates.search import limits, totals
from derive.engine.certificates.search.relations import related, with_induction
from derive.engine.certificates.search.signs import show
from derive.engine.certificates.search.splits import (
    blockers,
    cases_of,
    decide,
    split_at,
    split_at_ends,
)
from derive.engine.certificates.search.state import (
    CORNERS,
    NONZERO,
    TOTALS,
    Facts,
    ProvisoError,
    Scope,
    Search,
    Signs,
    SplitError,
    corners_in,
)
from derive.engine.prove.statements import Less

__all__ = ["ZeroDivisorError", "find_steps"]

_MOST_NESTED = 24


class ZeroDivisorError(NotShownError):
    """A divisor of the statement is 0 all over a case."""


def find_steps(search: Search, statement: dict[str, Any]) -> None:
    """Fill in its `steps`, and `nonzero` if it needs that."""
    hooks: dict[str, Callable[..., Any]] = {
        "prove": _prove,
        "value": _value,
        "require": _require,
        "holds": _holds,
        "is_shown": _is_shown,
        "size_of": _size_of,
        "power": _power,
        "derivative": _derivative,
        "limit": limits.limit,
        "composed": limits.composed,
        "total_of": totals.total_of,
    }
    originals = {name: getattr(search.checker, name) for name in hooks}
    try:
        for name, hook in hooks.items():
            setattr(search.checker, name, partial(hook, search, originals[name]))
        statement.update(steps=[], nonzero=[])
        search.checker.prove({"nonzero": statement["nonzero"]}, statement)
    finally:
        vars(search.checker).update(originals)


def _prove(search: Search, original: Callable[..., None], facts: Facts, statement: Any) -> None:
    parent = facts.get("scope")
    scope = facts["scope"] = Scope(facts, statement, parent)
    if parent:
        scope.unknowns, scope.as_written = dict(parent.unknowns), dict(parent.as_written)
        is_case = statement["left"] is parent.statement["left"] and "variable" not in statement
        ranges = [each.lhs for each in statement.get("domain", [])]
        scope.variable = None if is_case else statement.get("variable", next(iter(ranges), None))
        scope.is_case = is_case
    if len(list(scope.and_parents())) > _MOST_NESTED:
        raise NotShownError("there are too many cases")
    _assume(search, facts, statement)
    sides = {"left": statement["left"], "right": statement["right"]}

    def conclude() -> None:
        totals.value_shortest_first(search, facts, *sides.values())
        original(facts, sides)

    try:
        if not parent or scope.is_case:
            with_induction(search, facts, conclude)
        else:
            conclude()
    except SplitError as split:
        is_inner = parent and not scope.is_case
        if is_inner and not (scope.variable and split.gap.has(scope.variable)):
            raise
        cases: dict[sp.Rel, list[Any]] = {each: [] for each in split.cases}
        try:
            search.checker.by_cases(facts, *sides.values(), cases)
        except ZeroDivisorError:
            if sp.Eq(*split.cases[0].args, evaluate=False) not in cases or is_inner:
                raise
            raise ProvisoError(sp.Ne(*split.cases[0].args, evaluate=False)) from None
        statement["steps"].append((search.checker.by_cases, cases))


def _assume(search: Search, facts: Facts, statement: dict[str, Any]) -> None:
    """No step comes before the conditions, so what one needs to have a value joins them."""
    for key in ("domain", "provided"):
        conditions, done = statement.get(key, []), 0
        while done < len(conditions):
            try:
                with search.mode("frozen"):
                    search.checker.assume(facts, conditions[done])
                done += 1
            except ProvisoError as proviso:
                if facts["scope"].parent or proviso.condition in conditions:
                    raise NotShownError(
                        f"{conditions[done]} is not shown to have a value"
                    ) from None
                conditions.insert(done, proviso.condition)
    if "variable" in statement:
        search.checker.approach(facts, statement)
        x, point, large = statement["variable"], sp.S(statement["point"]), facts["large"]
        point = search.plain.evaluated(point)
        side = -1 if point == -sp.oo or (point.is_finite and statement.get("sides") == "-") else 1
        far = side * x if point in (sp.oo, -sp.oo) else 1 / (side * (x - point))
        facts["scope"].unknowns[large] = far ** sp.Rational(1, statement.get("order_of_roots", 1))


def _value(search: Search, original: Callable[..., sp.Expr], facts: Facts, node: Any) -> sp.Expr:
    """It notes how the statement writes each value, and each new unknown."""
    found, scope = original(facts, node), facts["scope"]
    if not isinstance(node, sp.Expr) or not node.args or has_kind(node, sp.Dummy, sp.Lambda):
        return found
    if isinstance(node, sp.Derivative | sp.Subs) and isinstance(found, AppliedUndef):
        scope.unknowns[found] = node
    is_unknown = has_kind(found, sp.Dummy, sp.Lambda, sp.exp)
    if node is scope.statement["left"] or (is_unknown and not has_kind(node, *CORNERS)):
        scope.as_written.setdefault(found, node)
        if node is scope.statement["left"]:
            scope.as_written[found] = node
    if is_unknown and not (node.is_Add or node.is_Mul):
        calls = {x for x in found.atoms(AppliedUndef) if x.name in ("small", "sum", "product")}
        new = (calls or found.atoms(sp.Dummy)) - scope.unknowns.keys()
        if len(new) == 1 and (line := found.as_poly(x := new.pop())) and line.degree() == 1:
            with suppress(NotShownError):
                slope, rest = (search.formula(facts, each) for each in line.all_coeffs())
                scope.unknowns[x] = (search.plain.evaluated(node) - rest) / slope
    return found


def _is_shown(search: Search, _: object, facts: Facts, gap: sp.Expr, allowed: Signs) -> bool:
    return show(search, facts, gap, allowed)


def _holds(
    search: Search, _: object, facts: Facts, gap: sp.Expr, allowed: Signs, otherwise: Signs
) -> bool:
    for option in (allowed, otherwise):
        if search.signs(facts, gap) <= option:
            return option is allowed
    for option in (allowed, otherwise):
        if show(search, facts, gap, option):
            return option is allowed
    if _is_moving(facts, gap):
        _split_at_weight(search, facts, gap)
    elif len(found := list(blockers(search, facts, gap))) > 1 or not gap.is_polynomial():
        for each in found:
            split_at(
                search,
                facts,
                each,
                [allowed, otherwise] if {0} in (allowed, otherwise) else [{1}, {-1}, {0}],
            )
    if not _is_moving(facts, gap):
        split_at(search, facts, gap, [allowed, otherwise - allowed])
    raise NotShownError(f"the sign of {search.written(facts, gap)} is not shown")


def _size_of(
    search: Search, original: Callable[..., sp.Expr], facts: Facts, node: sp.Expr
) -> sp.Expr:
    """It may cancel, so it is left for later, unless it is in a limit, a sum or an integral."""
    if "variable" in facts or not all(x.is_case for x in facts["scope"].and_parents() if x.parent):
        search.checker.holds(facts, node, {0, 1}, {-1, 0})
    elif search.signs(facts, node) == {-1, 0, 1} and not show(search, facts, node, {0, 1}):
        show(search, facts, node, {-1, 0})
    return original(facts, node)


def _is_moving(facts: Facts, gap: sp.Expr) -> bool:
    return "large" in facts and bool(gap.has(facts["large"]))


def _split_at_weight(search: Search, facts: Facts, gap: sp.Expr) -> None:
    if "quiet" not in search.modes:
        decide(search, facts, limits.ending(search, facts, gap, is_leading=True).weight)


def _require(search: Search, _: object, facts: Facts, gap: sp.Expr, allowed: Signs) -> None:
    if show(search, facts, gap, allowed):
        return
    if "frozen" in search.modes and search.signs(facts, gap) & allowed:
        raise ProvisoError(search.relation(facts, gap, allowed))
    if "quiet" not in search.modes and allowed:
        if allowed == {0}:
            if related(search, facts, gap):
                return
        elif search.signs(facts, gap) & allowed:
            if _side_condition(search, facts, gap, allowed):
                return
        elif allowed == NONZERO and "hinting" not in search.modes:
            raise ZeroDivisorError("a divisor is 0")
    raise NotShownError("" if "quiet" in search.modes else f"the sign of {gap} is not in {allowed}")


def _side_condition(search: Search, facts: Facts, gap: sp.Expr, allowed: Signs) -> bool:
    """By cases, or else as a proviso: a divisor is not 0, or the prover has shown the sign."""
    if _is_moving(facts, gap):
        _split_at_weight(search, facts, gap)
        return False
    if corners_in(gap):
        split_at(search, facts, gap)
    may_provide = "hinting" not in search.modes and not any(
        each.variable and gap.has(each.variable) for each in facts["scope"].and_parents()
    )
    if may_provide and allowed == NONZERO and has_kind(gap, sp.Lambda):
        if (divisor := search.written(facts, gap)) not in facts["nonzero"]:
            facts["nonzero"].append(divisor)
        search.take(facts, "as_stated", facts["nonzero"].index(divisor))
        return search.signs(facts, gap) <= allowed
    found = [
        x
        for x in blockers(search, facts, gap)
        if search.signs(facts, x) != NONZERO or allowed != NONZERO
    ]
    if may_provide and allowed == NONZERO:
        for each in _zeros(search, found):
            if not show(search, facts, each, NONZERO):
                raise ProvisoError(*cases_of(search, facts, each, [NONZERO]))
    for each in found:
        if each.is_polynomial():
            split_at(
                search, facts, each, [NONZERO, {0}] if allowed == NONZERO else [{1}, {-1}, {0}]
            )
        elif not has_kind(each, AppliedUndef):
            split_at_ends(search, facts, each)
    if may_provide and allowed == NONZERO and found:
        raise ProvisoError(search.relation(facts, gap if len(found) > 1 else found[0], NONZERO))
    if may_provide and search.checker.IS_REFINED and not has_kind(gap, AppliedUndef):
        margin = search.for_prover(sum(allowed) * search.formula(facts, gap))
        if Less(0, margin, search.domain, strict=0 not in allowed).proof(2):
            raise ProvisoError(search.relation(facts, gap, allowed))
    return False


def _zeros(search: Search, found: list[sp.Expr]) -> Iterator[sp.Expr]:
    """The plainest conditions that keep these from 0."""
    for each in found:
        if each.is_polynomial() or has_kind(each, AppliedUndef):
            yield each
        else:
            places = loci(1 / search.for_prover(each), search.domain)
            yield from (search.from_prover(place.gap) for place in places)


def _power(
    search: Search, original: Callable[..., sp.Expr], facts: Facts, node: sp.Pow, *parts: sp.Expr
) -> sp.Expr:
    """A base is split by its sign, unless the power is a root or can stay an unknown."""
    base, z = parts
    if not show(search, facts, base, {1}):
        is_whole = (node.exp.is_integer or z.is_integer) and show(search, facts, z, {0, 1})
        can_stay = is_whole and not search.checker.IS_REFINED and not _is_moving(facts, z)
        is_bound = any(x.variable and base.has(x.variable) for x in facts["scope"].and_parents())
        if _is_moving(facts, base):
            _split_at_weight(search, facts, base)
        elif z.is_Rational and z < 0:
            search.checker.require(facts, base, {1})
        elif not (z.is_Rational or can_stay or (is_whole and is_bound)):
            decide(search, facts, base)
    return original(facts, node, base, z)


def _derivative(
    search: Search, original: Callable[..., sp.Expr], facts: Facts, node: sp.Derivative
) -> sp.Expr:
    try:
        with search.trial(facts):
            return original(facts, node)
    except NotShownError:
        if not has_kind(node, *CORNERS, *TOTALS):
            raise
    search.checker.value(facts, node.expr)
    search.take(facts, "by_neighbourhood", search.plain.evaluated(node), [])
    return original(facts, node)
