"""Steps that show how a value ends: its limit, and its sign near the point."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import sympy as sp

from derive.engine.algebra.polynomials import ordered
from derive.engine.certificates.checker_text import NotShownError
from derive.engine.certificates.search.signs import OF_MOVING, show, side_of
from derive.engine.certificates.search.splits import decide
from derive.engine.certificates.search.state import LEFT, NONZERO, Facts, Search, Signs

__all__ = ["composed", "ending", "limit"]

_LENGTHS = (1, 2, 3, 4, 5, 7, 10, 14)
_MOST_REWRITINGS = 8
_TAYLOR_ORDERS = (0, 1, 2, 3)


class Ending(NamedTuple):
    """The value over `size` tends to `weight`, by the rule with these hints."""

    weight: sp.Expr
    size: sp.Expr
    rule: str
    hints: tuple[Any, ...]


class _TooShortError(NotShownError):
    """Cancellation has used up the terms of a series."""


def composed(search: Search, original: Callable[..., Any], facts: Facts, *rest: Any) -> Any:
    order, terms = rest[2]
    if order <= 0 and not terms:
        raise _TooShortError
    with search.mode("hinting"):
        return original(facts, *rest)


def limit(search: Search, original: Callable[..., sp.Expr], facts: Facts, node: sp.Expr) -> sp.Expr:
    if "continuity" in search.modes:
        return original(facts, node)
    if (question := f"the limit of {hash(node)}") in search.modes:
        raise NotShownError(f"no step shows how {search.written(facts, node)} ends")
    with search.mode(question):
        return _limit(search, original, facts, node)


def _limit(
    search: Search, original: Callable[..., sp.Expr], facts: Facts, node: sp.Expr
) -> sp.Expr:
    for prepare in (None, _settle_factors, _settle_exponent):
        with suppress(NotShownError), search.trial(facts, "hinting"):
            if prepare:
                prepare(search, facts, node)
            with search.mode("continuity", "quiet"):
                return original(facts, node)
    with search.mode("hinting"):
        found = ending(search, facts, node, is_leading=False)
        if _order(search, facts, found.size) > 0 and decide(search, facts, found.weight) != 0:
            raise NotShownError(f"{search.written(facts, node)} is not bounded")
        search.checker.limit(facts, found.size)
        _describe(search, facts, node, found)
        with search.mode("continuity"):
            return original(facts, node)


def _factors(facts: Facts, node: sp.Expr) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """Those that move: powers and exponentials, and the others."""
    large = facts["large"]
    moving = [each for each in sp.Mul.make_args(node) if each.has(large)]
    scales = (sp.E, large, sp.log(large))
    sizes = [each for each in moving if each.as_base_exp()[0] in scales]
    return sizes, [each for each in moving if each not in sizes]


def _settle_others(search: Search, facts: Facts, node: sp.Expr) -> list[sp.Expr]:
    sizes, others = _factors(facts, node)
    for each in others:
        base, n = each.as_base_exp()
        if (base.is_Add and n.is_Integer) or base.has(sp.Lambda):
            raise NotShownError
        if base.func != search.plain.small:
            search.checker.limit(facts, base if base.is_Add else base.args[0])
    return sizes


def _settle_factors(search: Search, facts: Facts, node: sp.Expr) -> None:
    sizes = _settle_others(search, facts, node)
    plain = [each for each in sizes if _rates(search, facts, each) is not None]
    if _order(search, facts, sp.Mul(*plain)) > 0:
        raise NotShownError
    for each in (x for x in sizes if x not in plain):
        search.checker.limit(facts, each.exp)


def _settle_exponent(search: Search, facts: Facts, node: sp.Expr) -> None:
    size = sp.Mul(*_settle_others(search, facts, node))
    if _rates(search, facts, size) is None:
        z = search.plain.cancel(search.checker.logarithm(facts, size))
        _describe(search, facts, z, found := ending(search, facts, z, is_leading=False))
        if _order(search, facts, found.size) > 0:
            decide(search, facts, found.weight)
            _describe(search, facts, 1 / z, ending(search, facts, 1 / z, is_leading=False))


def _rates(search: Search, facts: Facts, size: sp.Expr) -> sp.Poly | None:
    """Its logarithm, if that is a polynomial in `large` and its logarithms."""
    large = facts["large"]
    z = sp.Add(*(n * sp.log(base) for base, n in size.as_powers_dict().items() if base != 1))
    return search.plain.cancel(z).as_poly(large, sp.log(large), sp.log(sp.log(large)))


def _order(search: Search, facts: Facts, size: sp.Expr) -> int:
    """1 if this product of powers and exponentials grows, -1 if it vanishes, or else 0."""
    size = sp.Mul(*_factors(facts, size)[0])
    if (rates := _rates(search, facts, size)) is not None:
        return 0 if rates.is_ground else decide(search, facts, rates.LC())
    z = sp.Add(*(n * sp.log(base) for base, n in size.as_powers_dict().items()))
    found = ending(search, facts, search.plain.cancel(z), is_leading=False)
    return decide(search, facts, found.weight) if _order(search, facts, found.size) > 0 else 0


def _describe(search: Search, facts: Facts, node: sp.Expr, found: Ending) -> None:
    with search.mode(without="continuity"):
        search.take(facts, found.rule, _name(search, facts, node), *found.hints)


def _name(search: Search, facts: Facts, node: sp.Expr) -> sp.Expr:
    left = facts["scope"].statement["left"]
    is_own = not any(each.variable for each in facts["scope"].and_parents())
    if is_own and node.count_ops() > 8:
        for name, value in ((LEFT, node), (1 / LEFT, 1 / node)):
            if facts["scope"].as_written.get(value) is left:
                return name
    return search.written(facts, node)


def ending(search: Search, facts: Facts, node: sp.Expr, is_leading: bool) -> Ending:
    """With a weight that is not 0, unless only the limit is wanted. No step is taken."""
    if any(each.has(facts["large"]) for each in node.atoms(sp.Lambda)):
        raise NotShownError("no step takes this limit inside a sum or an integral")
    methods = [_by_series, _by_continuity, _by_greatest_terms]
    if "series" not in search.modes:
        methods = [_by_continuity, _by_greatest_terms, _by_series]
    for method in methods:
        with (
            suppress(NotShownError),
            search.trial(facts, "hinting", is_kept=False),
            search.mode(without="continuity"),
        ):
            return method(search, facts, node, is_leading)
    raise NotShownError(f"no step shows how {search.written(facts, node)} ends")


def _by_continuity(search: Search, facts: Facts, node: sp.Expr, is_leading: bool) -> Ending:
    with search.mode("continuity", "quiet"):
        weight = search.checker.limit(facts, node)
    if search.plain.cancel(weight) == 0:
        raise NotShownError
    return Ending(weight, sp.S.One, "by_continuity", ())


def _by_series(search: Search, facts: Facts, node: sp.Expr, is_leading: bool) -> Ending:
    large = facts["large"]
    for length in _LENGTHS:
        with suppress(_TooShortError):
            order, terms = search.checker.series(facts, node, length)
            if terms and not terms[0].has(large):
                if order < 0:
                    decide(search, facts, terms[0])
                return Ending(terms[0], large**-order, "by_series", (length,))
            if order > 1 and not is_leading:
                return Ending(sp.S.Zero, large ** (1 - order), "by_series", (length,))
            if terms:
                break
    raise NotShownError


def _by_greatest_terms(search: Search, facts: Facts, node: sp.Expr, is_leading: bool) -> Ending:
    near: list[tuple[Any, ...]] = []

    def rewritten(form: sp.Expr, atom: sp.Expr, *hint: Any) -> sp.Expr:
        near.append((search.formula(facts, atom), *hint))
        kept = {each: each for each in form.atoms(sp.exp)}
        return form.xreplace(kept | {atom: search.checker.in_the_end(facts, atom, *hint)})

    for _ in range(_MOST_REWRITINGS):
        hints = ((x, _unsettled(search, facts, x)) for x in ordered(set(_atoms(facts, node))))
        if (first := next((each for each in hints if each[1]), None)) is None:
            break
        node = rewritten(node, first[0], *first[1])
    count = len(near)
    for order in _TAYLOR_ORDERS:
        form, near[count:] = node, []
        for atom in ordered(set(_atoms(facts, node))) if order else []:
            if not isinstance(atom, sp.exp) or _order(search, facts, atom) == 0:
                form = rewritten(form, atom, "Taylor", order)
        parts = sp.fraction(search.plain.cancel(form))
        (top, above), (bottom, below) = (_greatest(search, facts, each) for each in parts)
        is_enough = top != 0 or (not is_leading and _order(search, facts, above / below) <= 0)
        if bottom != 0 and is_enough:
            if not show(search, facts, bottom, NONZERO):
                decide(search, facts, bottom)
            sizes = (search.formula(facts, each) for each in (above, below))
            weight = search.plain.cancel(top / bottom)
            return Ending(weight, above / below, "by_greatest_terms", (*sizes, *near))
    raise NotShownError


def _atoms(facts: Facts, node: sp.Expr) -> Iterator[sp.Expr]:
    """The functions of what moves that it is a rational function of, but for the scales."""
    large = facts["large"]
    if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
        for each in node.args:
            yield from _atoms(facts, each)
        return
    is_scale = _factors(facts, node)[0] and not isinstance(node, sp.exp)
    if node.has(large) and node.func.__name__ != "small" and not is_scale:
        yield node


def _unsettled(search: Search, facts: Facts, atom: sp.Expr) -> tuple[Any, ...]:
    """The hint that rewrites a function whose argument leaves every place where it is smooth."""
    if isinstance(atom, sp.exp):
        return ()
    needs_sign = isinstance(atom, sp.log | sp.Pow)
    found = ending(search, facts, atom.args[0], is_leading=needs_sign)
    order = _order(search, facts, found.size)
    if needs_sign:
        return ("over", search.formula(facts, found.size)) if order else ()
    if order <= 0:
        return ()
    decide(search, facts, found.weight)
    return ("bounded",) if isinstance(atom, sp.sin | sp.cos) else ("far",)


def _greatest(search: Search, facts: Facts, polynomial: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The weight and the size of its greatest terms."""
    terms = sp.Add.make_args(polynomial)
    sizes = dict.fromkeys(
        sp.Mul(*(x for x in _factors(facts, term)[0] if not _is_tame(search, facts, x)))
        for term in ordered(terms)
    )
    best, *others = sizes
    for size in others:
        best = size if _order(search, facts, size / best) > 0 else best
    weight = sp.Add(*(search.checker.limit(facts, term / best) for term in terms))
    return search.plain.cancel(weight), best


def _is_tame(search: Search, facts: Facts, size: sp.Expr) -> bool:
    return _rates(search, facts, size) is None and _order(search, facts, size) == 0


def _in_the_end(search: Search, facts: Facts, node: sp.Expr, wanted: Signs) -> None:
    if wanted != {0}:
        found = ending(search, facts, node, is_leading=True)
        weight = search.plain.factor_terms(found.weight)
        if wanted != NONZERO or not show(search, facts, weight, NONZERO):
            side_of(search, facts, weight)
        _describe(search, facts, node, found)


OF_MOVING.append(_in_the_end)
