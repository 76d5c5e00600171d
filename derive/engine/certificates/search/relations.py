"""Where the sides do not cancel: relations between their functions, and induction."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from functools import partial
from itertools import permutations

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.engine.algebra.polynomials import coefficients, ordered
from derive.engine.certificates.checker_text import NotShownError
from derive.engine.certificates.search.signs import show
from derive.engine.certificates.search.splits import blockers, split_at, split_at_ends
from derive.engine.certificates.search.state import Facts, Search, SplitError, Step, corners_in
from derive.engine.certificates.search.totals import value_shortest_first

__all__ = ["related", "with_induction"]


def related(search: Search, facts: Facts, gap: sp.Expr) -> bool:
    """Is the gap shown to be 0 as an angle? If not, split where that changes its form."""
    if corners_in(key := search.plain.cancel(gap)):
        split_at(search, facts, key)
    for arc in sorted(ordered(key.atoms(sp.asin, sp.atan)), key=sp.count_ops, reverse=True):
        if len(line := coefficients(key, arc) or []) == 2:
            step = partial(_by_inverse, search, facts, gap, arc, sp.expand(-line[1] / line[0]))
            if search.succeeds(facts, step, "quiet"):
                return True
    if search.checker.IS_REFINED:
        for atom in ordered(key.atoms(sp.Abs, sp.log, sp.Pow, sp.asin, sp.atan)):
            if not (atom.is_Pow and atom.exp.is_Integer) and not atom.has(sp.Dummy):
                for each in blockers(search, facts, atom.args[0]):
                    split_at(search, facts, each, [{0, 1}, {-1}])
        if key.count_ops() < 40 and not key.has(AppliedUndef):
            split_at_ends(search, facts, key)
    return False


def _by_inverse(search: Search, facts: Facts, gap: sp.Expr, arc: sp.Expr, angle: sp.Expr) -> None:
    search.take(facts, "by_inverse", search.formula(facts, arc), search.formula(facts, angle))
    if not show(search, facts, gap, {0}):
        raise NotShownError


def with_induction(search: Search, facts: Facts, conclude: Callable[[], None]) -> None:
    """Conclude as the statement stands, or after steps that relate its parts, or by induction."""
    try:
        with search.trial(facts) if _has_more(facts) else nullcontext():
            return conclude()
    except NotShownError:
        for way in _ways(search, facts, conclude) if _has_more(facts) else []:
            if search.succeeds(facts, way):
                return None
        raise


def _has_more(facts: Facts) -> bool:
    sides = sp.Tuple(*(facts["scope"].statement[key] for key in ("left", "right")))
    return "large" not in facts and bool(
        sides.has(sp.Sum, sp.Product, sp.Integral, sp.gamma, sp.factorial, sp.binomial)
    )


def _ways(
    search: Search, facts: Facts, conclude: Callable[[], None]
) -> Iterator[Callable[[], None]]:
    statement = facts["scope"].statement
    sides = sp.Tuple(statement["left"], statement["right"])

    def after(prepare: Callable[[Search, Facts, sp.Tuple], None]) -> None:
        prepare(search, facts, sides)
        conclude()

    yield from (partial(after, each) for each in (_join_gammas, _cut_integrals))
    counts = {x for each in sides.atoms(sp.Sum, sp.Product) for x in each.limits[-1].free_symbols}
    for n in ordered(counts & sides.free_symbols):
        if n.is_integer and "induction" not in search.modes:
            yield from (partial(_by_induction, search, facts, sides, n, each) for each in (None, 1))


def _join_gammas(search: Search, facts: Facts, sides: sp.Tuple) -> None:
    """By the formulas of duplication and reflection."""
    count = len(steps := facts["scope"].statement["steps"])
    for _ in range(4):
        left, right = (search.checker.value(facts, each) for each in sides)
        places = [
            each.args[0] for each in ordered(search.plain.cancel(left - right).atoms(sp.gamma))
        ]
        pairs = list(permutations(places, 2))
        doubles = [a for a, b in pairs if (a - 2 * b).is_Integer and not (a.is_number and a < b)]
        mirrors = [a for a, b in pairs if (a + b).is_Integer]
        if not doubles + mirrors:
            break
        rule = (
            "by_duplication"
            if doubles and not (mirrors and doubles[0].is_number)
            else "by_reflection"
        )
        search.take(facts, rule, (doubles if rule == "by_duplication" else mirrors)[0])
    if len(steps) == count:
        raise NotShownError("no gamma functions are related")


def _cut_integrals(search: Search, facts: Facts, sides: sp.Tuple) -> None:
    """Those with one body are cut at one place, so that their ranges add up."""
    starts: dict[sp.Expr, sp.Expr] = {}
    count = len(steps := facts["scope"].statement["steps"])
    for total in ordered(sides.atoms(sp.Integral)):
        _, body, lower, upper = search.plain.key_of(total)
        if (start := starts.setdefault(body, lower)) not in (lower, upper):
            search.take(facts, "cut_at", search.plain.evaluated(total), start)
    if len(steps) == count:
        raise NotShownError("no integrals are related")


def _by_induction(
    search: Search, facts: Facts, sides: sp.Tuple, n: sp.Symbol, multiple: int | None
) -> None:
    lows = [n - key for key, known in facts.items() if isinstance(key, sp.Expr) and -1 not in known]
    least = max((each for each in lows if each.is_Integer), default=sp.S.Zero)
    least += int(search.signs(facts, n - least) == {1})
    with search.mode("induction", "hinting"):
        hints: Step = (n, least, multiple or _multiple(search, facts, sides, n, least), [], [])
        search.checker.by_induction(facts, *sides, *hints)
    facts["scope"].statement["steps"].append((search.checker.by_induction, *hints))


def _multiple(
    search: Search, facts: Facts, sides: sp.Tuple, n: sp.Symbol, least: sp.Expr
) -> sp.Expr:
    """The one that makes an unknown sum or product cancel."""
    checker = search.checker
    inner = {key: x for key, x in facts.items() if isinstance(key, sp.Expr) and not key.has(n)}
    checker.prove(
        inner, {"left": 0, "right": 0, "domain": [sp.Ge(n, least, evaluate=False)], "steps": []}
    )
    later = [checker.at(each, n, n + 1) for each in sides]
    try:
        value_shortest_first(search, inner, *sides, *later)
        now, after = (checker.value(inner, a) - checker.value(inner, b) for a, b in (sides, later))
    except SplitError as split:
        if not split.gap.has(n):
            raise
        return sp.S.One
    for unknown in ordered(now.atoms(AppliedUndef)):
        x = sp.Dummy()
        slopes = [each.xreplace({unknown: x}).diff(x) for each in (after, now)]
        with suppress(NotShownError):
            if slopes[1] != 0:
                return search.formula(inner, sp.factor(sp.cancel(slopes[0] / slopes[1])))
    return sp.S.One
